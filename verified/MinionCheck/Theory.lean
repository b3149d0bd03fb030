import MinionCheck.Cases
import MinionCheck.Confine
import MinionCheck.Unfold

/-!
What is known between steps, and the steps that add to it.

A theory *admits* an assignment of the model's variables if the new variables can be given values with which every
equation and every clause holds. No step makes it admit less.
-/
namespace Minion
open Values

structure Theory where
  known : Array Values
  equations : Array Equation := #[]
  clauses : Array (List Atom) := #[]
  isRefuted : Bool := false

/-- It goes on holding, whatever values later variables get. -/
def Lasting (count : Nat) (τ : Assignment) (claim : Assignment → Prop) : Prop := ∀ later, Agree count τ later → claim later

structure Theory.IsMetBy (theory : Theory) (τ : Assignment) : Prop where
  open_ : theory.isRefuted = false
  within : Within τ theory.known
  equations : ∀ equation ∈ theory.equations, Lasting theory.known.size τ (equation.Holds ·)
  clauses : ∀ clause ∈ theory.clauses, Lasting theory.known.size τ fun later => ∃ atom ∈ clause, atom.holds later

def Theory.Admits (theory : Theory) (count : Nat) (σ : Assignment) : Prop :=
  count ≤ theory.known.size ∧ ∃ τ, Agree count σ τ ∧ theory.IsMetBy τ

theorem Agree.refl {count : Nat} {τ : Assignment} : Agree count τ τ := fun _ _ => rfl

theorem Theory.IsMetBy.hold {theory : Theory} {τ : Assignment} (met : theory.IsMetBy τ) :
    ∀ equation ∈ theory.equations, equation.Holds τ := fun _ mem => met.equations _ mem τ Agree.refl

abbrev Checked := Except String

def Equation.isBelow (count : Nat) (equation : Equation) : Bool :=
  equation.expression.isBelow count && equation.value.isBelow count

theorem Equation.lasting {count : Nat} {τ : Assignment} {equation : Equation} (below : equation.isBelow count)
    (holds : equation.Holds τ) : Lasting count τ (equation.Holds ·) := fun later agree => by
  simp only [isBelow, Bool.and_eq_true] at below
  simp only [Holds] at holds ⊢
  rwa [← Expression.value_congr agree below.1, ← Term.value_congr agree below.2]

namespace Theory

def equation (theory : Theory) (number : Nat) : Checked Equation :=
  match theory.equations[number]? with
  | some equation => .ok equation
  | none => .error s!"there is no equation {number}"

def add (theory : Theory) (equation : Equation) : Checked Theory :=
  if equation.isBelow theory.known.size then .ok { theory with equations := theory.equations.push equation }
  else .error "it names a variable that does not exist"

/-- Else a few lines could square their way out of memory. -/
def isOfModestSize (set : Values) : Bool := set.greatestSize.log2 < 1024

/-- Gives an expression a new variable. -/
def define (theory : Theory) (expression : Expression) : Checked (Theory × Expression) :=
  let var := theory.known.size
  let set := expression.estimate theory.known
  if !expression.isBelow var then .error "it names a variable that does not exist"
  else if !isOfModestSize set then .error "a new variable could have more than 1024 bits"
  else .ok ({ theory with known := theory.known.push set, equations := theory.equations.push (.of expression (.var var)) },
    .term (.var var))

def staysInTest : Expression → Bool
  | .term _ | .apply (.test ..) _ => true
  | _ => false

/-- Puts a new variable in the place of an operator. A test stays, around the name of its argument. -/
def name (theory : Theory) (expression : Expression) : Checked (Theory × Expression) :=
  match expression with
  | .term _ => .ok (theory, expression)
  | .apply (.test relation value) [argument] =>
    if staysInTest argument then theory.define expression
    else (theory.define argument).map fun (theory, named) => (theory, named.test relation value)
  | _ => theory.define expression

def nameAll (theory : Theory) (named : List Expression) : List Expression → Checked (Theory × List Expression)
  | [] => .ok (theory, named.reverse)
  | first :: rest => do
    let (theory, name) ← theory.name first
    theory.nameAll (name :: named) rest

def open_ (theory : Theory) (number : Nat) : Checked Theory := do
  let equation ← theory.equation number
  let .apply operator arguments := equation.expression | .error s!"equation {number} has no arguments"
  let (theory, names) ← theory.nameAll [] arguments
  theory.add (.of (.apply operator names) equation.value)

/-- `none` is a contradiction. -/
def narrow (theory : Theory) (var : Nat) : Option Values → Theory
  | some rest => { theory with known := theory.known.setIfInBounds var rest }
  | none => { theory with isRefuted := true }

def confine (theory : Theory) (var number : Nat) : Checked Theory := do
  let equation ← theory.equation number
  let some intervals := setOn var equation.expression | .error s!"equation {number} is no set of that variable"
  let truth := equation.value.estimate theory.known
  if var < theory.known.size ∧ truth.isFixed then
    .ok (theory.narrow var ((valuesAt theory.known var).confined intervals (truth.low != 0)))
  else .error s!"equation {number} confines nothing"

def unfold (theory : Theory) (number : Nat) : Checked Theory := do
  let some unfolded := (← theory.equation number).unfolded | .error s!"equation {number} does not unfold"
  theory.add unfolded

end Theory

theorem bind_eq_ok {ε α β : Type} {first : Except ε α} {next : α → Except ε β} {result : β} :
    (first >>= next) = .ok result ↔ ∃ value, first = .ok value ∧ next value = .ok result := by
  cases first <;> simp [bind, Except.bind]

/-- The second admits all that the first does, and has all its equations. -/
structure Theory.Extends (first second : Theory) : Prop where
  admits : ∀ count σ, first.Admits count σ → second.Admits count σ
  keeps : ∀ equation ∈ first.equations, equation ∈ second.equations

theorem Theory.Extends.refl (theory : Theory) : theory.Extends theory := ⟨fun _ _ => id, fun _ => id⟩

theorem Theory.Extends.trans {a b c : Theory} (h₁ : a.Extends b) (h₂ : b.Extends c) : a.Extends c :=
  ⟨fun _ _ h => h₂.admits _ _ (h₁.admits _ _ h), fun _ h => h₂.keeps _ (h₁.keeps _ h)⟩

namespace Theory
variable {theory next : Theory} {count : Nat} {σ : Assignment}

theorem equation_mem {number : Nat} {equation : Equation} (h : theory.equation number = .ok equation) :
    equation ∈ theory.equations := by
  unfold Theory.equation at h
  split at h <;> cases h
  exact Array.mem_of_getElem? ‹_›

theorem add_admits {equation : Equation} (h : theory.add equation = .ok next) (admits : theory.Admits count σ)
    (holds : ∀ τ, Agree count σ τ → theory.IsMetBy τ → equation.Holds τ) : next.Admits count σ := by
  unfold add at h
  split at h <;> cases h
  obtain ⟨room, τ, agree, met⟩ := admits
  refine ⟨room, τ, agree, met.open_, met.within, fun other mem => ?_, met.clauses⟩
  rcases Array.mem_push.mp mem with old | rfl
  · exact met.equations _ old
  · exact Equation.lasting ‹_› (holds τ agree met)

/-- The name has the value of the expression, wherever the new equations hold. -/
def Names (next : Theory) (name expression : Expression) : Prop :=
  ∀ τ, (∀ equation ∈ next.equations, equation.Holds τ) → name.value τ = expression.value τ

theorem define_extends {expression name : Expression} (h : theory.define expression = .ok (next, name)) :
    theory.Extends next ∧ next.Names name expression := by
  simp only [define] at h
  split at h
  · cases h
  next below =>
  split at h <;> cases h
  simp only [Bool.not_eq_true', Bool.not_eq_false] at below
  refine ⟨⟨fun count σ ⟨room, τ, agree, met⟩ => ?_, fun _ mem => Array.mem_push_of_mem _ mem⟩,
    fun τ hold => by simpa [Equation.Holds] using (hold _ Array.mem_push_self).symm⟩
  let extended : Assignment := fun var => if var = theory.known.size then expression.value τ else τ var
  have old {later : Assignment} (same : Agree (theory.known.size + 1) extended later) : Agree theory.known.size τ later :=
    fun var lt => by have := same var (by omega); grind
  refine ⟨by simp; omega, extended, fun var lt => by have := agree var lt; grind, met.open_, fun var => ?_, ?_, ?_⟩
  · have := met.within var
    simp only [valuesAt, Array.getD_eq_getD_getElem?, Array.getElem?_push, extended] at this ⊢
    split
    · exact expression.estimate_has met.within
    · exact this
  · intro equation mem later same
    simp only [Array.size_push] at same
    rcases Array.mem_push.mp mem with mem | rfl
    · exact met.equations _ mem later (old same)
    · have := same theory.known.size (by omega)
      have := Expression.value_congr (old same) below
      simp only [Equation.Holds, Equation.expression_of, Equation.value_of, Term.value]
      grind
  · intro clause mem later same
    exact met.clauses _ mem later (old (by simpa using same))

theorem name_extends {expression name : Expression} (h : theory.name expression = .ok (next, name)) :
    theory.Extends next ∧ next.Names name expression := by
  unfold Theory.name at h
  split at h
  · cases h; exact ⟨.refl _, fun _ _ => rfl⟩
  next relation value argument =>
    split at h
    · exact define_extends h
    rcases defined : theory.define argument with _ | ⟨_, named⟩ <;> rw [defined] at h <;> cases h
    have ⟨extends_, names⟩ := define_extends defined
    exact ⟨extends_, fun τ hold => by simp [names τ hold, Operator.apply]⟩
  · exact define_extends h

theorem nameAll_extends {named arguments names : List Expression} (h : theory.nameAll named arguments = .ok (next, names)) :
    theory.Extends next ∧ ∀ τ, (∀ equation ∈ next.equations, equation.Holds τ) →
      names.map (·.value τ) = (named.reverse ++ arguments).map (·.value τ) := by
  induction arguments generalizing theory named with
  | nil => cases h; exact ⟨.refl _, by simp⟩
  | cons first rest ih =>
    obtain ⟨⟨middle, name⟩, isNamed, h⟩ := bind_eq_ok.mp h
    have ⟨extends₁, names₁⟩ := name_extends isNamed
    have ⟨extends₂, names₂⟩ := ih h
    exact ⟨extends₁.trans extends₂, fun τ hold => by
      simp [names₂ τ hold, names₁ τ fun _ mem => hold _ (extends₂.keeps _ mem)]⟩

theorem open_admits {number : Nat} (h : theory.open_ number = .ok next) (admits : theory.Admits count σ) :
    next.Admits count σ := by
  obtain ⟨equation, found, h⟩ := bind_eq_ok.mp h
  cases is : equation.expression with
  | term => rw [is] at h; cases h
  | apply operator arguments =>
    rw [is] at h
    obtain ⟨⟨middle, names⟩, named, h⟩ := bind_eq_ok.mp h
    have ⟨extends_, same⟩ := nameAll_extends named
    refine add_admits h (extends_.admits _ _ admits) fun τ _ met => ?_
    simpa [Equation.Holds, is, same τ met.hold] using met.hold _ (extends_.keeps _ (equation_mem found))

theorem narrow_admits {var : Nat} {rest : Option Values} (admits : theory.Admits count σ)
    (keeps : ∀ τ, Agree count σ τ → theory.IsMetBy τ → Keeps rest (τ var)) : (theory.narrow var rest).Admits count σ := by
  obtain ⟨room, τ, agree, met⟩ := admits
  obtain ⟨_, rfl, has⟩ := keeps τ agree met
  exact ⟨by simpa [narrow] using room, τ, agree, met.open_, met.within.set has,
    by simpa [narrow] using met.equations, by simpa [narrow] using met.clauses⟩

theorem confine_admits {var number : Nat} (h : theory.confine var number = .ok next) (admits : theory.Admits count σ) :
    next.Admits count σ := by
  obtain ⟨equation, found, h⟩ := bind_eq_ok.mp h
  split at h
  next intervals is =>
    simp only at h
    split at h <;> cases h
    next fixed =>
    refine narrow_admits admits fun τ _ met => confined_keeps (met.within var) ?_
    have value := (met.hold _ (equation_mem found)).trans (eq_low (equation.value.estimate_has met.within) fixed.2)
    have := setOn_means τ is
    grind [Expression.Means]
  next => cases h

theorem unfold_admits {number : Nat} (h : theory.unfold number = .ok next) (admits : theory.Admits count σ) :
    next.Admits count σ := by
  obtain ⟨equation, found, h⟩ := bind_eq_ok.mp h
  split at h
  next unfolded is => exact add_admits h admits fun τ _ met => Equation.unfolded_holds (met.hold _ (equation_mem found)) is
  next => cases h

end Theory

/-! ## Steps with hints -/

def followHints (facts : Facts) (cases : Cases) (hints : List Hint) : Checked Cases :=
  match cases.followAll facts 1 hints with
  | .ok last => .ok last
  | .error number => .error s!"hint {number} does not hold"

/-- Supposes that each atom has its truth. If the hints refute that, it returns the values as they were. -/
def refute (facts : Facts) (known : Array Values) (supposed : List (Atom × Bool)) (hints : List Hint) : Checked (Array Values) :=
  if !supposed.all (·.1.var < known.size) then .error "it names a variable that does not exist" else do
  let last ← followHints facts (supposed.foldl (fun cases (atom, truth) => cases.learn atom truth) { known }) hints
  if last.isRefuted then .ok (unwind last.known last.trail) else .error "its hints end without a contradiction"

theorem followHints_sound {τ : Assignment} {root : Array Values} {premise : Prop} {facts : Facts} {cases last : Cases}
    {hints : List Hint} (h : followHints facts cases hints = .ok last) (sound : cases.Sound τ root premise)
    (hold : premise → facts.Hold τ) : last.Sound τ root premise := by
  unfold followHints at h
  split at h <;> cases h
  exact sound.followAll hold ‹_›

theorem refute_sound {τ : Assignment} {facts : Facts} {known after : Array Values} {supposed : List (Atom × Bool)}
    {hints : List Hint} (h : refute facts known supposed hints = .ok after) (within : Within τ known) (hold : facts.Hold τ) :
    after = known ∧ (∀ pair ∈ supposed, pair.1.var < known.size) ∧ ¬∀ pair ∈ supposed, pair.1.holds τ = pair.2 := by
  unfold refute at h
  split at h
  · cases h
  next below =>
  obtain ⟨last, followed, h⟩ := bind_eq_ok.mp h
  split at h <;> cases h
  have start (premise : Prop) (pairs : List (Atom × Bool)) (are : premise → ∀ pair ∈ pairs, pair.1.holds τ = pair.2) :
      ∀ cases : Cases, cases.Sound τ known premise →
        (pairs.foldl (fun cases (atom, truth) => cases.learn atom truth) cases).Sound τ known premise := by
    induction pairs with
    | nil => exact fun _ => id
    | cons pair pairs ih =>
      exact fun _ sound => ih (fun given _ mem => are given _ (by simp [mem])) _ (sound.learn fun given _ => are given pair (by simp))
  have sound := followHints_sound followed (start _ supposed id _ ⟨rfl, fun _ => ⟨rfl, within⟩⟩) fun _ => hold
  exact ⟨sound.unwinds, by simpa [or_imp] using below, fun given => by simp_all [(sound.traced given).1]⟩

def Frame.isSaved : Frame → Bool
  | saved .. => true
  | opened _ => false

namespace Theory

def derive (isListed : Array Values → Bool) (hints : List Hint) : Theory → Checked Theory
  | ⟨known, equations, clauses, _⟩ => do
    let last ← followHints ⟨equations, clauses, isListed⟩ { known } hints
    if last.trail.all Frame.isSaved then .ok ⟨last.known, equations, clauses, last.isRefuted⟩ else .error "a case is left open"

def gap (isListed : Array Values → Bool) (var : Nat) (low high : Int) (hints : List Hint) : Theory → Checked Theory
  | ⟨known, equations, clauses, isRefuted⟩ => do
    let known ← refute ⟨equations, clauses, isListed⟩ known [(⟨var, .atLeast, low⟩, true), (⟨var, .atMost, high⟩, true)] hints
    let rest := (valuesAt known var).without low high
    .ok (narrow ⟨known, equations, clauses, isRefuted⟩ var rest)

def lemma (isListed : Array Values → Bool) (slot : Nat) (atoms : List Atom) (hints : List Hint) : Theory → Checked Theory
  | ⟨known, equations, clauses, isRefuted⟩ => do
    let known ← refute ⟨equations, clauses, isListed⟩ known (atoms.map (·, false)) hints
    if slot < clauses.size then .ok ⟨known, equations, clauses.setIfInBounds slot atoms, isRefuted⟩
    else if slot = clauses.size then .ok ⟨known, equations, clauses.push atoms, isRefuted⟩
    else .error s!"slot {slot} is not the next"

variable {theory next : Theory} {count : Nat} {σ : Assignment} {isListed : Array Values → Bool} {hints : List Hint}

/-- Wherever the model's variables can have the values of `σ`, their decisions are not listed. -/
def Unlisted (isListed : Array Values → Bool) (count : Nat) (σ : Assignment) : Prop :=
  ∀ τ known, Agree count σ τ → Within τ known → isListed known = false

theorem IsMetBy.facts {τ : Assignment} (met : theory.IsMetBy τ) (agree : Agree count σ τ) (unlisted : Unlisted isListed count σ) :
    Facts.Hold τ ⟨theory.equations, theory.clauses, isListed⟩ :=
  ⟨met.hold, fun _ mem => met.clauses _ mem τ Agree.refl, fun known => unlisted τ known agree⟩

theorem derive_met {τ : Assignment} (h : theory.derive isListed hints = .ok next) (met : theory.IsMetBy τ)
    (hold : Facts.Hold τ ⟨theory.equations, theory.clauses, isListed⟩) : next.known.size = theory.known.size ∧ next.IsMetBy τ := by
  obtain ⟨last, followed, h⟩ := bind_eq_ok.mp h
  split at h <;> cases h
  have sound := followHints_sound (premise := True) followed ⟨rfl, fun _ => ⟨rfl, met.within⟩⟩ fun _ => hold
  have supposed (trail : List Frame) : trail.all Frame.isSaved → Supposed τ trail := by
    induction trail with
    | nil => simp [Supposed]
    | cons frame => cases frame <;> simp_all [Supposed, Frame.isSaved]
  have size (trail : List Frame) : ∀ known, (unwind known trail).size = known.size := by
    induction trail with
    | nil => simp [unwind]
    | cons frame _ ih => cases frame <;> simp [unwind, ih]
  have same : last.known.size = theory.known.size := by rw [← size last.trail, sound.unwinds]; rfl
  have ⟨open_, traced⟩ := sound.traced trivial
  exact ⟨same, open_, traced.within (supposed _ ‹_›), same ▸ met.equations, same ▸ met.clauses⟩

theorem derive_admits (h : theory.derive isListed hints = .ok next) (unlisted : Unlisted isListed count σ)
    (admits : theory.Admits count σ) : next.Admits count σ := by
  obtain ⟨room, τ, agree, met⟩ := admits
  have ⟨same, stillMet⟩ := derive_met h met (met.facts agree unlisted)
  exact ⟨same ▸ room, τ, agree, stillMet⟩

theorem gap_admits {var : Nat} {low high : Int} (h : theory.gap isListed var low high hints = .ok next)
    (unlisted : Unlisted isListed count σ) (admits : theory.Admits count σ) : next.Admits count σ := by
  obtain ⟨room, τ, agree, met⟩ := admits
  obtain ⟨known, refuted, h⟩ := bind_eq_ok.mp h
  obtain ⟨rfl, _, outside⟩ := refute_sound refuted met.within (met.facts agree unlisted)
  simp only [List.forall_mem_cons, Atom.holds, decide_eq_true_eq] at outside
  simp [Relation.Holds] at outside
  obtain ⟨rest, is, has⟩ := without_keeps (low := low) (high := high) (met.within var) (by omega)
  simp only [is, narrow] at h
  cases h
  exact ⟨by simpa using room, τ, agree, met.open_, met.within.set has, by simpa using met.equations, by simpa using met.clauses⟩

theorem lemma_admits {slot : Nat} {atoms : List Atom} (h : theory.lemma isListed slot atoms hints = .ok next)
    (unlisted : Unlisted isListed count σ) (admits : theory.Admits count σ) : next.Admits count σ := by
  obtain ⟨room, τ, agree, met⟩ := admits
  obtain ⟨known, refuted, h⟩ := bind_eq_ok.mp h
  obtain ⟨rfl, below, holds⟩ := refute_sound refuted met.within (met.facts agree unlisted)
  have lasting : Lasting theory.known.size τ fun later => ∃ atom ∈ atoms, atom.holds later := fun later same => by
    obtain ⟨atom, mem, holds⟩ : ∃ atom ∈ atoms, atom.holds τ := by simpa only [List.forall_mem_map, Classical.not_forall, Bool.not_eq_false, exists_prop] using holds
    exact ⟨atom, mem, by rwa [Atom.holds, ← same _ (List.forall_mem_map.mp below atom mem)]⟩
  split at h
  · cases h
    exact ⟨room, τ, agree, met.open_, met.within, met.equations, fun clause mem =>
      (Array.mem_or_eq_of_mem_setIfInBounds mem).elim (met.clauses _) (· ▸ lasting)⟩
  split at h <;> cases h
  exact ⟨room, τ, agree, met.open_, met.within, met.equations, fun clause mem =>
    (Array.mem_push.mp mem).elim (met.clauses _) (· ▸ lasting)⟩

end Theory
end Minion
