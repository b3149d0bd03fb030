import MinionCheck.Expression

/-! An estimate holds every value that its expression can have, and may hold more. -/
namespace Minion
open Values

/-- A variable that does not exist yet is 0. -/
@[inline] def valuesAt (known : Array Values) (var : Nat) : Values := known.getD var (single 0)

def Within (τ : Assignment) (known : Array Values) : Prop := ∀ var, (valuesAt known var).Has (τ var)

@[inline] def Atom.settled (known : Array Values) (atom : Atom) : Option Bool :=
  (valuesAt known atom.var).settles atom.relation atom.value

theorem Atom.settled_right {τ : Assignment} {known : Array Values} (within : Within τ known) {atom : Atom} (truth : Bool)
    (h : atom.settled known = some truth) : atom.holds τ = truth := settles_right (within _) truth h

@[inline] def Term.estimate (known : Array Values) : Term → Values
  | constant value => single value
  | var number => valuesAt known number
  | atom it => ofTruth (it.settled known)

def WithinOn (vars : List Nat) (τ : Assignment) (known : Array Values) : Prop := ∀ var ∈ vars, (valuesAt known var).Has (τ var)

theorem WithinOn.argument {τ : Assignment} {known : Array Values} {operator : Operator} {arguments : List Expression}
    (within : WithinOn (Expression.apply operator arguments).variables τ known) {argument : Expression} (mem : argument ∈ arguments) :
    WithinOn argument.variables τ known := fun var own => within var (by simpa using ⟨_, mem, own⟩)

theorem Term.estimate_has_on {τ : Assignment} {known : Array Values} {term : Term} (within : WithinOn term.variables τ known) :
    (term.estimate known).Has (term.value τ) := by
  cases term with
  | constant => simp [estimate, value]
  | var number => exact within number (.head _)
  | atom it => exact has_ofTruth (settles_right (within it.var (.head _)))

theorem Term.estimate_has {τ : Assignment} {known : Array Values} (within : Within τ known) (term : Term) :
    (term.estimate known).Has (term.value τ) := estimate_has_on fun var _ => within var

def sumEstimate (low high : Int) : List Int → List Values → Values
  | weight :: weights, set :: sets =>
    if weight < 0 then sumEstimate (low + weight * set.high) (high + weight * set.low) weights sets
    else sumEstimate (low + weight * set.low) (high + weight * set.high) weights sets
  | _, _ => { low, high }

theorem weighted_bounds {set : Values} {x : Int} (h : set.Has x) (weight : Int) :
    if weight < 0 then weight * set.high ≤ weight * x ∧ weight * x ≤ weight * set.low
    else weight * set.low ≤ weight * x ∧ weight * x ≤ weight * set.high := by
  split
  · exact ⟨Int.mul_le_mul_of_nonpos_left (by omega) h.2.1, Int.mul_le_mul_of_nonpos_left (by omega) h.1⟩
  · exact ⟨Int.mul_le_mul_of_nonneg_left h.1 (by omega), Int.mul_le_mul_of_nonneg_left h.2.1 (by omega)⟩

theorem sumEstimate_has {xs : List Int} {sets : List Values} (fit : Fit xs sets) (weights : List Int) {low high total : Int}
    (h : low ≤ total ∧ total ≤ high) : (sumEstimate low high weights sets).Has (total + weightedSum weights xs) := by
  induction fit generalizing weights low high total with
  | nil => simpa [sumEstimate, weightedSum] using h
  | cons has _ ih =>
    cases weights with
    | nil => simpa [sumEstimate, weightedSum] using h
    | cons weight weights =>
      have := weighted_bounds has weight
      rw [sumEstimate, weightedSum, ← Int.add_assoc]
      split <;> exact ih weights (by grind)

/-- Folds the lower bounds of some sets, and the upper. -/
@[specialize] def join (ofLows ofHighs : Int → Int → Int) (low high : Int) : List Values → Values
  | [] => { low, high }
  | set :: sets => join ofLows ofHighs (ofLows low set.low) (ofHighs high set.high) sets

theorem join_has {function : Int → Int → Int} (monotone : ∀ a b c d, a ≤ b → c ≤ d → function a c ≤ function b d)
    {xs : List Int} {sets : List Values} (fit : Fit xs sets) {low high first : Int} (h₁ : low ≤ first) (h₂ : first ≤ high) :
    (join function function low high sets).Has (xs.foldl function first) := by
  induction fit generalizing low high first with
  | nil => simpa [join] using ⟨h₁, h₂⟩
  | cons has _ ih => exact ih (monotone _ _ _ _ h₁ has.1) (monotone _ _ _ _ h₂ has.2.1)

def hull : List Values → Values
  | [] => single 0
  | set :: sets => join min max set.low set.high sets

theorem hull_has {sets : List Values} {x : Int} (h : ∃ set ∈ sets, set.Has x) : (hull sets).Has x := by
  have folded (rest : List Values) : ∀ low high, (low ≤ x ∧ x ≤ high) ∨ (∃ set ∈ rest, set.Has x) →
      (join min max low high rest).Has x := by
    induction rest with
    | nil => simp [join]
    | cons set rest ih =>
      rintro low high (within | ⟨other, _ | ⟨_, member⟩, has⟩)
      · exact ih _ _ (.inl (by omega))
      · exact ih _ _ (.inl (by have := has.1; have := has.2.1; omega))
      · exact ih _ _ (.inr ⟨other, member, has⟩)
  cases sets with
  | nil => simp at h
  | cons set sets =>
    obtain ⟨other, _ | ⟨_, member⟩, has⟩ := h
    · exact folded _ _ _ (.inl ⟨has.1, has.2.1⟩)
    · exact folded _ _ _ (.inr ⟨other, member, has⟩)

/-- The items that the index may name. They are numbered from `number`. -/
def namedItems {α : Type} (index : Values) (number : Int) : List α → List α
  | [] => []
  | item :: items =>
    if index.high < number then []
    else if index.contains number then item :: namedItems index (number + 1) items
    else namedItems index (number + 1) items

theorem mem_namedItems {α : Type} {index : Values} {number : Int} {place : Nat} {items : List α} {item : α}
    (has : index.Has (number + place)) (at_ : items[place]? = some item) : item ∈ namedItems index number items := by
  induction items generalizing number place with
  | nil => simp at at_
  | cons head items ih =>
    rw [namedItems, if_neg (by have := has.2.1; omega)]
    cases place with
    | zero => simp_all [contains_of_has]
    | succ place =>
      have := @ih (number + 1) place (by rwa [show number + 1 + place = number + (place + 1 : Nat) by omega]) (by simpa using at_)
      split <;> simp [this]

/-- Those, and 0 if it may name none. -/
@[inline] def reachableItems {α : Type} (zero : α) (index : Values) (first : Int) (items : List α) : List α :=
  if index.low < first ∨ first + items.length ≤ index.high then zero :: namedItems index first items
  else namedItems index first items

theorem mem_reachableItems {α : Type} (zero : α) {index : Values} {first x : Int} (items : List α) (has : index.Has x) :
    (if first ≤ x then items[(x - first).toNat]? else none).getD zero ∈ reachableItems zero index first items := by
  have ⟨_, _, _⟩ := has
  unfold reachableItems
  by_cases inside : first ≤ x ∧ (x - first).toNat < items.length
  · have := mem_namedItems (index := index) (number := first) (by rwa [show first + (x - first).toNat = x by omega])
      (List.getElem?_eq_getElem inside.2)
    simp only [inside.1, if_true, List.getElem?_eq_getElem inside.2, Option.getD_some]
    split <;> simp [this]
  · rw [if_pos (c := _ ∨ _) (by omega)]
    split
    · rw [List.getElem?_eq_none (by omega)]; simp
    · simp

theorem Fit.getD {xs : List Int} {sets : List Values} (fit : Fit xs sets) (place : Nat) :
    (sets[place]?.getD (single 0)).Has (xs[place]?.getD 0) := by
  induction fit generalizing place with
  | nil => simp
  | cons has _ ih => cases place with
    | zero => simpa using has
    | succ place => simpa using ih place

def areEqual (x y : Values) : Option Bool :=
  if !x.meets y then some false else if x.isFixed && y.isFixed then some (x.low == y.low) else none

theorem areEqual_right {xs ys : Values} {x y : Int} (hx : xs.Has x) (hy : ys.Has y) (truth : Bool)
    (h : areEqual xs ys = some truth) : decide (x = y) = truth := by
  have := eq_low hx
  have := eq_low hy
  have : x = y → xs.meets ys := fun same => meets_of_has hx (same ▸ hy)
  grind [areEqual]

def firstSignEstimate (mayBeNegative mayBePositive : Bool) : List Values → Values
  | [] => { low := if mayBeNegative then -1 else 0, high := if mayBePositive then 1 else 0 }
  | set :: sets =>
    let mayBeNegative := mayBeNegative || set.low < 0
    let mayBePositive := mayBePositive || 0 < set.high
    if set.contains 0 then firstSignEstimate mayBeNegative mayBePositive sets
    else { low := if mayBeNegative then -1 else 1, high := if mayBePositive then 1 else -1 }

theorem firstSignEstimate_has {xs : List Int} {sets : List Values} (fit : Fit xs sets) (negative positive : Bool) {x : Int}
    (h : (negative ∧ x = -1) ∨ (positive ∧ x = 1) ∨ x = firstSign xs) : (firstSignEstimate negative positive sets).Has x := by
  induction fit generalizing negative positive with
  | nil => simp only [firstSignEstimate, has_between]; grind [firstSign]
  | cons has _ ih =>
    have ⟨_, _, _⟩ := has
    have := contains_of_has has
    rw [firstSign] at h
    simp only [firstSignEstimate]
    split
    · exact ih _ _ (by grind)
    · simp only [has_between]; grind

def allEqual (pairs : List (Values × Values)) : Option Bool :=
  if pairs.any fun (x, y) => areEqual x y == some false then some false
  else if pairs.all fun (x, y) => areEqual x y == some true then some true
  else none

theorem allEqual_right {xs ys : List Int} {first second : List Values} (fit₁ : Fit xs first) (fit₂ : Fit ys second) :
    (((first.zip second).any fun (x, y) => areEqual x y == some false) → ((xs.zip ys).all fun (x, y) => x = y) = false) ∧
    (((first.zip second).all fun (x, y) => areEqual x y == some true) → ((xs.zip ys).all fun (x, y) => x = y) = true) := by
  induction fit₁ generalizing ys second with
  | nil => simp
  | cons has _ ih =>
    cases fit₂ with
    | nil => simp
    | cons other rest =>
      have := ih rest
      have := areEqual_right has other true
      have := areEqual_right has other false
      simp only [List.zip_cons_cons, List.any_cons, List.all_cons]
      grind

theorem Fit.withoutBlocks {xs : List Int} {sets : List Values} (fit : Fit xs sets) (size : Nat) (dropped : List Int) :
    Fit (withoutBlocks size dropped xs) (withoutBlocks size dropped sets) := by
  have (test : Nat → Bool) : ∀ start, Fit (((xs.zipIdx start).filter (test ·.2)).map (·.1))
      (((sets.zipIdx start).filter (test ·.2)).map (·.1)) := by
    induction fit with
    | nil => exact fun _ => .nil
    | cons has _ ih =>
      intro start
      simp only [List.zipIdx_cons, List.filter_cons]
      split
      · exact .cons has (ih _)
      · exact ih _
  exact this (fun place => ((place / size + 1 : Nat) : Int) ∉ dropped) 0

/-- Nothing is known until every drop is. -/
def agreeEstimate (source target size drops : Nat) (sets : List Values) : Option Bool :=
  let dropped := sets.drop (source + target)
  if dropped.all isFixed then allEqual (keptPairs source target size drops sets (dropped.map (·.low))) else none

theorem agreeEstimate_right {xs : List Int} {sets : List Values} (fit : Fit xs sets) (source target size drops : Nat)
    (truth : Bool) (h : agreeEstimate source target size drops sets = some truth) :
    ((keptPairs source target size drops xs (xs.drop (source + target))).all fun (x, y) => x = y) = truth := by
  simp only [agreeEstimate] at h
  split at h
  next fixed =>
    rw [(fit.drop _).eq_lows fixed] at h
    have ⟨differ, agree⟩ := allEqual_right ((fit.take source).withoutBlocks size ((xs.drop (source + target)).take drops))
      (((fit.drop source).take target).withoutBlocks size ((xs.drop (source + target)).drop drops))
    unfold allEqual at h
    split at h
    · cases h; exact differ ‹_›
    split at h <;> cases h
    exact agree ‹_›
  next => cases h

def Operator.estimate : Operator → List Values → Values
  | sum weights, sets => sumEstimate 0 0 weights sets
  | min, set :: sets => join Min.min Min.min set.low set.high sets
  | max, set :: sets => join Max.max Max.max set.low set.high sets
  | test relation value, [x] => ofTruth (x.settles relation value)
  | equal, [x, y] => ofTruth (areEqual x y)
  | element first, index :: items => hull (reachableItems (single 0) index first items)
  | firstSign, sets => firstSignEstimate false false sets
  | product, [x, y] => productEstimate x y
  | quotient, [x, y] => quotientEstimate x y
  | remainder, [x, y] => remainderEstimate x y
  | isPower, [x, y, z] => ofTruth (powerEstimate x y z)
  | distinct, sets =>
    if sets.all isFixed then single (differentValues (sets.map (·.low))) else { low := 0, high := sets.length }
  | apart, _ => ofTruth none
  | isRow table, sets => ofTruth (rowEstimate table sets)
  | agree source target size drops, sets => ofTruth (agreeEstimate source target size drops sets)
  | _, _ => single 0

theorem Operator.estimate_has (operator : Operator) {xs : List Int} {sets : List Values} (fit : Fit xs sets) :
    (operator.estimate sets).Has (operator.apply xs) := by
  have zero : (single 0).Has 0 := by simp
  cases operator with
  | sum weights => simpa [estimate, apply] using sumEstimate_has fit weights (low := 0) (high := 0) (total := 0) (by omega)
  | min | max =>
    cases fit with
    | nil => exact zero
    | cons has rest => exact join_has (by omega) rest has.1 has.2.1
  | test =>
    rcases fit with _ | ⟨hx, _ | _⟩
    case cons.nil => exact has_ofTruth (settles_right hx)
    all_goals exact zero
  | equal =>
    rcases fit with _ | ⟨hx, _ | ⟨hy, _ | _⟩⟩
    case cons.cons.nil => exact has_ofTruth (areEqual_right hx hy)
    all_goals exact zero
  | element first =>
    cases fit with
    | nil => exact zero
    | cons has rest =>
      refine hull_has ⟨_, mem_reachableItems (first := first) (single 0) _ has, ?_⟩
      simp only [apply, itemAt]
      split
      · exact rest.getD _
      · exact zero
  | firstSign => simpa [estimate, apply] using firstSignEstimate_has fit false false (.inr (.inr rfl))
  | product =>
    rcases fit with _ | ⟨hx, _ | ⟨hy, _ | _⟩⟩
    case cons.cons.nil => exact productEstimate_has hx hy
    all_goals exact zero
  | quotient =>
    rcases fit with _ | ⟨hx, _ | ⟨hy, _ | _⟩⟩
    case cons.cons.nil => exact quotientEstimate_has hx hy
    all_goals exact zero
  | remainder =>
    rcases fit with _ | ⟨hx, _ | ⟨hy, _ | _⟩⟩
    case cons.cons.nil => exact remainderEstimate_has hx hy
    all_goals exact zero
  | isPower =>
    rcases fit with _ | ⟨hx, _ | ⟨hy, _ | ⟨hz, _ | _⟩⟩⟩
    case cons.cons.cons.nil => exact has_ofTruth (powerEstimate_right hx hy hz)
    all_goals exact zero
  | distinct =>
    simp only [estimate, apply]
    split
    · simp [fit.eq_lows ‹_›]
    · simpa [fit.length_eq] using differentValues_le_length xs
  | apart => simpa only [estimate, apply] using has_ofTruth (known := none) (by simp)
  | isRow table => simpa only [estimate, apply] using has_ofTruth (rowEstimate_right fit table)
  | agree => simpa only [estimate, apply] using has_ofTruth (agreeEstimate_right fit _ _ _ _)

/-- Whether it is an element of terms, none of whose reachable items has one of the `wanted` values. -/
def missesItems (known : Array Values) (wanted : Values) : Expression → Bool
  | .apply (.element first) (.term index :: items) =>
    (reachableItems (.constant 0) (index.estimate known) first items).all fun
      | .term item => !(item.estimate known).meets wanted
      | .apply .. => false
  | _ => false

theorem not_has_of_missesItems {τ : Assignment} {known : Array Values} {wanted : Values} {expression : Expression}
    (within : WithinOn expression.variables τ known) (misses : missesItems known wanted expression) : ¬wanted.Has (expression.value τ) := by
  unfold missesItems at misses
  split at misses
  next first index items =>
    have missed := List.all_eq_true.mp misses _ (mem_reachableItems _ items
      (Term.estimate_has_on (by simpa using within.argument (.head _))))
    have same : (Expression.apply (.element first) (.term index :: items)).value τ =
        ((if first ≤ index.value τ then items[(index.value τ - first).toNat]? else none).getD (.constant 0)).value τ := by
      simp only [Expression.value_apply, List.map_cons, Operator.apply, itemAt, Expression.value_term, List.getElem?_map]
      split
      · cases items[(index.value τ - first).toNat]? <;> simp
      · simp
    rw [same]
    split at missed
    next item is =>
      rw [is, Expression.value_term]
      have own : WithinOn item.variables τ known := by
        have : .term item = Expression.constant 0 ∨ .term item ∈ items := by grind
        rcases this with zero | mem
        · cases zero; simp [WithinOn, Term.variables]
        · simpa using within.argument (.tail _ mem)
      exact fun has => by simp [meets_of_has (Term.estimate_has_on own) has] at missed
    next => cases missed
  next => cases misses

/-- An element that is compared with a term is judged item by item. -/
@[inline] def isMissedElement (known : Array Values) : Operator → List Expression → Bool
  | .equal, [element, .term result] => missesItems known (result.estimate known) element
  | _, _ => false

def Expression.estimate (known : Array Values) : Expression → Values
  | term it => it.estimate known
  | apply operator arguments =>
    if isMissedElement known operator arguments then single 0
    else operator.estimate (arguments.map (estimate known))

theorem Expression.estimate_has_on {τ : Assignment} {known : Array Values} {expression : Expression}
    (within : WithinOn expression.variables τ known) : (expression.estimate known).Has (expression.value τ) := by
  induction expression using Expression.induction with
  | onTerm it => rw [estimate, value_term]; exact Term.estimate_has_on (by simpa using within)
  | onApply operator arguments ih =>
    rw [estimate, value_apply]
    split
    next missed =>
      unfold isMissedElement at missed
      split at missed
      next element result =>
        have : element.value τ ≠ result.value τ := fun same =>
          not_has_of_missesItems (within.argument (.head _)) missed
            (same ▸ Term.estimate_has_on (by simpa using within.argument (.tail _ (.head _))))
        simp [Operator.apply, this]
      next => cases missed
    next => exact operator.estimate_has (.of_map fun argument mem => ih argument mem (within.argument mem))

theorem Expression.estimate_has {τ : Assignment} {known : Array Values} (within : Within τ known) (expression : Expression) :
    (expression.estimate known).Has (expression.value τ) := estimate_has_on fun var _ => within var

theorem Expression.fit {τ : Assignment} {known : Array Values} (within : Within τ known) (arguments : List Expression) :
    Fit (arguments.map (value τ)) (arguments.map (estimate known)) :=
  .of_map fun argument _ => argument.estimate_has within

/-- The hint `e`. -/
def Equation.isRefuted (known : Array Values) (equation : Equation) : Bool :=
  let wanted := equation.value.estimate known
  missesItems known wanted equation.expression || !(equation.expression.estimate known).meets wanted

theorem Equation.not_isRefuted {τ : Assignment} {known : Array Values} (within : Within τ known) {equation : Equation}
    (holds : equation.Holds τ) : equation.isRefuted known = false := by
  have wanted : (equation.value.estimate known).Has (equation.expression.value τ) := holds ▸ equation.value.estimate_has within
  have := meets_of_has (equation.expression.estimate_has within) wanted
  have := mt (not_has_of_missesItems fun var _ => within var) (not_not_intro wanted)
  simp_all [isRefuted]

/-- The hint `c`. -/
def Equation.isRefutedByCount (known : Array Values) (intervals : List Interval) (equation : Equation) : Bool :=
  match equation.expression with
  | .apply .distinct items =>
    (countEstimate (·.estimate known) items intervals).any fun count => !count.meets (equation.value.estimate known)
  | .apply .apart tasks =>
    !(equation.value.estimate known).contains 0 && intervals.length = 1 && intervals.any fun window =>
      (window.2 + 1 - window.1).toNat < workWithin window (tasks.map (·.estimate known))
  | _ => false

theorem Equation.not_isRefutedByCount {τ : Assignment} {known : Array Values} (within : Within τ known) {equation : Equation}
    (holds : equation.Holds τ) (intervals : List Interval) : equation.isRefutedByCount known intervals = false := by
  have wanted : (equation.value.estimate known).Has (equation.expression.value τ) := holds ▸ equation.value.estimate_has within
  unfold isRefutedByCount
  split
  next items is =>
    simp only [is, Expression.value_apply, Operator.apply] at wanted
    cases count : countEstimate (·.estimate known) items intervals with
    | none => rfl
    | some _ => simp [meets_of_has (countEstimate_has (Expression.fit within items) count) wanted]
  next tasks is =>
    simp only [is, Expression.value_apply, Operator.apply] at wanted
    by_cases apart : (tasksOf (tasks.map (·.value τ))).Pairwise DoNotOverlap
    · simp only [Bool.and_eq_false_imp, List.any_eq_false, decide_eq_true_eq, Nat.not_lt]
      exact fun _ window _ => workWithin_le (Expression.fit within tasks) apart window
    · rw [decide_eq_false apart] at wanted
      simp [show (equation.value.estimate known).contains 0 from contains_of_has wanted]
  next => rfl

end Minion
