import MinionCheck.Sum

/-!
The values that each variable can have, within a stack of cases, and the hints that narrow them.

A *case* supposes that an atom is false. Once that has led to a contradiction, the case is closed, and the atom is known.
-/
namespace Minion
open Values

inductive Frame where
  /-- What a variable had before it was narrowed. -/
  | saved (var : Nat) (old : Values)
  | opened (atom : Atom)

structure Cases where
  known : Array Values
  trail : List Frame := []
  /-- Whether there has been a contradiction outside every case. -/
  isRefuted : Bool := false

/-- The values as they were before the step. -/
def unwind (known : Array Values) : List Frame → Array Values
  | [] => known
  | .saved var old :: trail => unwind (known.setIfInBounds var old) trail
  | .opened _ :: trail => unwind known trail

/-- Closes the innermost case, and further ones while what it has shown contradicts them too. -/
def contradict (known : Array Values) : List Frame → Cases
  | [] => { known, isRefuted := true }
  | .saved var old :: trail => contradict (known.setIfInBounds var old) trail
  | .opened atom :: trail =>
    let old := valuesAt known atom.var
    match old.those atom.relation atom.value true with
    | some narrowed => { known := known.setIfInBounds atom.var narrowed, trail := .saved atom.var old :: trail }
    | none => contradict known trail

/-- Takes `atom` to have this truth, which may be a contradiction. -/
def Cases.learn : Cases → Atom → Bool → Cases
  | ⟨known, trail, isRefuted⟩, atom, truth =>
    let old := valuesAt known atom.var
    match old.those atom.relation atom.value truth with
    | some narrowed => ⟨known.setIfInBounds atom.var narrowed, .saved atom.var old :: trail, isRefuted⟩
    | none => contradict known trail

/-- The assignment meets all that the open cases suppose. -/
def Supposed (τ : Assignment) : List Frame → Prop
  | [] => True
  | .saved .. :: trail => Supposed τ trail
  | .opened atom :: trail => atom.holds τ = false ∧ Supposed τ trail

/-- At each place on the trail, the assignment has the values that were known there, if it meets what was supposed. -/
def Traced (τ : Assignment) (known : Array Values) : List Frame → Prop
  | [] => Within τ known
  | .saved var old :: trail => (Supposed τ trail → Within τ known) ∧ Traced τ (known.setIfInBounds var old) trail
  | .opened _ :: trail => Traced τ known trail

theorem Traced.within {τ : Assignment} {known : Array Values} {trail : List Frame} (h : Traced τ known trail)
    (supposed : Supposed τ trail) : Within τ known := by
  induction trail with
  | nil => exact h
  | cons frame trail ih => cases frame with
    | saved => exact h.1 supposed
    | opened => exact ih h supposed.2

theorem Within.set {τ : Assignment} {known : Array Values} (within : Within τ known) {var : Nat} {set : Values}
    (has : set.Has (τ var)) : Within τ (known.setIfInBounds var set) := by
  intro other
  have := within other
  simp only [valuesAt, Array.getD_eq_getD_getElem?, Array.getElem?_setIfInBounds] at this ⊢
  split
  next same =>
    subst same
    split
    · exact has
    next outside => rwa [Array.getElem?_eq_none (by omega)] at this
  next => exact this

theorem set_back (known : Array Values) (var : Nat) (set : Values) :
    (known.setIfInBounds var set).setIfInBounds var (valuesAt known var) = known := by
  refine Array.ext_getElem? fun other => ?_
  simp only [Array.setIfInBounds_setIfInBounds, valuesAt, Array.getD_eq_getD_getElem?, Array.getElem?_setIfInBounds]
  split
  next same => subst same; split <;> simp [*]
  next => rfl

/-- What every hint keeps: the step can be taken back to `root`, and if `premise` is true, then so is all that it knows. -/
structure Cases.Sound (τ : Assignment) (root : Array Values) (premise : Prop) (cases : Cases) : Prop where
  unwinds : unwind cases.known cases.trail = root
  traced : premise → cases.isRefuted = false ∧ Traced τ cases.known cases.trail

section
variable {τ : Assignment} {root : Array Values} {premise : Prop}

theorem narrowed_sound {known : Array Values} {trail : List Frame} {isRefuted : Bool} {atom : Atom} {truth : Bool}
    {narrowed : Values} (sound : Cases.Sound τ root premise ⟨known, trail, isRefuted⟩)
    (is : premise → Supposed τ trail → atom.holds τ = truth)
    (h : (valuesAt known atom.var).those atom.relation atom.value truth = some narrowed) :
    Cases.Sound τ root premise
      ⟨known.setIfInBounds atom.var narrowed, .saved atom.var (valuesAt known atom.var) :: trail, isRefuted⟩ := by
  refine ⟨by simpa only [unwind, set_back] using sound.unwinds, fun given => ?_⟩
  have ⟨open_, traced⟩ := sound.traced given
  refine ⟨open_, fun supposed => ?_, by rwa [set_back]⟩
  have within := traced.within supposed
  obtain ⟨kept, same, has⟩ := those_keeps (within atom.var) (is given supposed)
  exact within.set (Option.some.inj (h.symm.trans same) ▸ has)

theorem not_supposed_of_none {known : Array Values} {trail : List Frame} {atom : Atom} {truth : Bool}
    (traced : Traced τ known trail) (is : Supposed τ trail → atom.holds τ = truth)
    (h : (valuesAt known atom.var).those atom.relation atom.value truth = none) : ¬Supposed τ trail := fun supposed => by
  obtain ⟨_, same, _⟩ := those_keeps (traced.within supposed atom.var) (is supposed)
  simp [h] at same

theorem contradict_sound {known : Array Values} {trail : List Frame} (unwinds : unwind known trail = root)
    (traced : premise → Traced τ known trail ∧ ¬Supposed τ trail) : (contradict known trail).Sound τ root premise := by
  induction trail generalizing known with
  | nil => exact ⟨unwinds, fun given => absurd trivial (traced given).2⟩
  | cons frame trail ih =>
    cases frame with
    | saved => exact ih unwinds fun given => ⟨(traced given).1.2, (traced given).2⟩
    | opened atom =>
      have shown (given : premise) (supposed : Supposed τ trail) : atom.holds τ = true := by
        simpa [Supposed, supposed] using (traced given).2
      simp only [contradict]
      split
      next h => exact narrowed_sound ⟨unwinds, fun given => ⟨rfl, (traced given).1⟩⟩ shown h
      next h => exact ih unwinds fun given => ⟨(traced given).1, not_supposed_of_none (traced given).1 (shown given) h⟩

theorem Cases.Sound.learn {cases : Cases} (sound : cases.Sound τ root premise) {atom : Atom} {truth : Bool}
    (is : premise → Supposed τ cases.trail → atom.holds τ = truth) : (cases.learn atom truth).Sound τ root premise := by
  obtain ⟨known, trail, isRefuted⟩ := cases
  simp only [Cases.learn]
  split
  next h => exact narrowed_sound sound is h
  next h =>
    exact contradict_sound sound.unwinds fun given =>
      ⟨(sound.traced given).2, not_supposed_of_none (sound.traced given).2 (is given) h⟩

theorem Cases.Sound.contradict {cases : Cases} (sound : cases.Sound τ root premise)
    (impossible : premise → ¬Within τ cases.known) : (contradict cases.known cases.trail).Sound τ root premise :=
  contradict_sound sound.unwinds fun given =>
    ⟨(sound.traced given).2, fun supposed => impossible given ((sound.traced given).2.within supposed)⟩

end

inductive Hint where
  | case (atom : Atom)
  | clause (slot : Nat)
  | equation (number : Nat)
  | count (number : Nat) (intervals : List Interval)
  | sum (multiples : List (Int × Nat))
  | listed

/-- What hints can name. -/
structure Facts where
  equations : Array Equation
  clauses : Array (List Atom)
  /-- Whether the decision variables are fixed to the values of a solution that has been listed. -/
  isListed : Array Values → Bool

structure Facts.Hold (τ : Assignment) (facts : Facts) : Prop where
  equations : ∀ equation ∈ facts.equations, equation.Holds τ
  clauses : ∀ clause ∈ facts.clauses, ∃ atom ∈ clause, atom.holds τ
  unlisted : ∀ known, Within τ known → facts.isListed known = false

/-- A clause from its first atom that is not known to be false. -/
def fromOpen (known : Array Values) : List Atom → List Atom
  | [] => []
  | clause@(atom :: rest) => if atom.settled known == some false then fromOpen known rest else clause

theorem fromOpen_holds {τ : Assignment} {known : Array Values} (within : Within τ known) {clause : List Atom}
    (holds : ∃ atom ∈ clause, atom.holds τ) : ∃ atom ∈ fromOpen known clause, atom.holds τ := by
  induction clause with
  | nil => exact holds
  | cons atom rest ih =>
    simp only [fromOpen]
    split
    next isFalse =>
      have := atom.settled_right within false (by simpa using isFalse)
      exact ih (by simpa [this] using holds)
    next => exact holds

def Facts.isContradiction (facts : Facts) (known : Array Values) : Hint → Bool
  | .equation number => facts.equations[number]?.any (·.isRefuted known)
  | .count number intervals => facts.equations[number]?.any (·.isRefutedByCount known intervals)
  | .sum multiples => isPositiveSum known facts.equations multiples
  | .listed => facts.isListed known
  | .case _ | .clause _ => false

theorem Facts.not_isContradiction {τ : Assignment} {facts : Facts} (hold : facts.Hold τ) {known : Array Values}
    (within : Within τ known) (hint : Hint) : facts.isContradiction known hint = false := by
  cases hint with
  | equation number =>
    cases at_ : facts.equations[number]? with
    | none => simp [isContradiction, at_]
    | some => simp [isContradiction, at_, Equation.not_isRefuted within (hold.equations _ (Array.mem_of_getElem? at_))]
  | count number =>
    cases at_ : facts.equations[number]? with
    | none => simp [isContradiction, at_]
    | some => simp [isContradiction, at_, Equation.not_isRefutedByCount within (hold.equations _ (Array.mem_of_getElem? at_))]
  | sum => exact not_isPositiveSum within hold.equations _
  | listed => exact hold.unlisted _ within
  | case | clause => rfl

/-- `none` if the hint is false. -/
@[inline] def Cases.follow (facts : Facts) : Cases → Hint → Option Cases
  | ⟨known, trail, isRefuted⟩, .case atom =>
    if atom.var < known.size then some (Cases.learn ⟨known, .opened atom :: trail, isRefuted⟩ atom false) else none
  | cases, .clause slot =>
    match facts.clauses[slot]?.map (fromOpen cases.known) with
    | none => none
    | some [] => some (contradict cases.known cases.trail)
    | some (atom :: rest) => if (fromOpen cases.known rest).isEmpty then some (cases.learn atom true) else none
  | cases, hint => if facts.isContradiction cases.known hint then some (contradict cases.known cases.trail) else none

/-- Hints after the contradiction that ends a step are passed over. The error is the number of the false hint. -/
def Cases.followAll (facts : Facts) (number : Nat) (cases : Cases) : List Hint → Except Nat Cases
  | [] => .ok cases
  | hint :: hints =>
    if cases.isRefuted then .ok cases else
    match cases.follow facts hint with
    | some next => next.followAll facts (number + 1) hints
    | none => .error number

variable {τ : Assignment} {root : Array Values} {premise : Prop} {facts : Facts}

theorem Cases.Sound.follow {cases next : Cases} (sound : cases.Sound τ root premise) (hold : premise → facts.Hold τ)
    {hint : Hint} (h : cases.follow facts hint = some next) : next.Sound τ root premise := by
  unfold Cases.follow at h
  split at h
  · split at h <;> cases h
    exact Cases.Sound.learn (cases := ⟨_, .opened _ :: _, _⟩) ⟨sound.unwinds, sound.traced⟩ fun _ supposed => supposed.1
  · have left {atoms : List Atom} {slot : Nat} {known : Array Values} (given : premise) (within : Within τ known)
        (is : facts.clauses[slot]?.map (fromOpen known) = some atoms) : ∃ atom ∈ atoms, atom.holds τ := by
      obtain ⟨clause, at_, rfl⟩ := Option.map_eq_some_iff.mp is
      exact fromOpen_holds within ((hold given).clauses _ (Array.mem_of_getElem? at_))
    split at h
    · cases h
    next is => cases h; exact sound.contradict fun given within => by simpa using left given within is
    next atom rest is =>
      split at h <;> cases h
      refine sound.learn fun given supposed => ?_
      have within := (sound.traced given).2.within supposed
      obtain ⟨other, _ | ⟨_, member⟩, holds⟩ := left given within is
      · exact holds
      · obtain ⟨_, isOpen, _⟩ := fromOpen_holds within ⟨other, member, holds⟩
        simp_all
  · split at h <;> cases h
    exact sound.contradict fun given within => by simp_all [Facts.not_isContradiction (hold given) within]

theorem Cases.Sound.followAll {cases last : Cases} (sound : cases.Sound τ root premise) (hold : premise → facts.Hold τ)
    {hints : List Hint} {number : Nat} (h : cases.followAll facts number hints = .ok last) : last.Sound τ root premise := by
  induction hints generalizing cases number with
  | nil => cases h; exact sound
  | cons hint hints ih =>
    rw [Cases.followAll] at h
    split at h
    · cases h; exact sound
    split at h
    next next is => exact ih (sound.follow hold is) h
    next => cases h

end Minion
