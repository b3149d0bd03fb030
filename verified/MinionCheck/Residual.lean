import MinionCheck.Estimate

/-!
What is left of an expression within some sets. It has the same value there, and no fixed variable.

Different choices should leave the same expression wherever they leave the same problem, so that its count can be reused.
-/
namespace Minion
open Values

def Relation.mirrored : Relation → Relation
  | atMost => atLeast
  | atLeast => atMost
  | other => other

def Operator.same : Operator → Operator → Bool
  | sum a, sum b => a == b
  | test a x, test b y => a == b && x == y
  | element a, element b => a == b
  | isRow a, isRow b => @decide _ (withPtrEqDecEq a.rows b.rows fun _ => inferInstance)
  | agree a b c d, agree w x y z => [a, b, c, d] == [w, x, y, z]
  | min, min | max, max | equal, equal | firstSign, firstSign | product, product | quotient, quotient
  | remainder, remainder | isPower, isPower | distinct, distinct => true
  | _, _ => false

theorem Operator.apply_of_same {a b : Operator} (h : a.same b) (xs : List Int) : a.apply xs = b.apply xs := by
  unfold same at h
  split at h <;> simp_all [apply]

namespace Expression

mutual
def same : Expression → Expression → Bool
  | term a, term b => a == b
  | apply a first, apply b second => a.same b && allSame first second
  | _, _ => false

def allSame : List Expression → List Expression → Bool
  | [], [] => true
  | a :: first, b :: second => a.same b && allSame first second
  | _, _ => false
end

mutual
theorem value_of_same (τ : Assignment) : ∀ {a b : Expression}, a.same b → a.value τ = b.value τ
  | term _, term _, h => by simp_all [same]
  | apply _ _, apply _ _, h => by
    simp only [same, Bool.and_eq_true] at h
    rw [value_apply, value_apply, values_of_allSame τ h.2, Operator.apply_of_same h.1]
  | term _, apply .., h | apply .., term _, h => by simp [same] at h

theorem values_of_allSame (τ : Assignment) : ∀ {a b : List Expression}, allSame a b → a.map (value τ) = b.map (value τ)
  | [], [], _ => rfl
  | _ :: _, _ :: _, h => by
    simp only [allSame, Bool.and_eq_true] at h
    rw [List.map_cons, List.map_cons, value_of_same τ h.1, values_of_allSame τ h.2]
  | [], _ :: _, h | _ :: _, [], h => by simp [allSame] at h
end

@[inline] def constant? : Expression → Option Int
  | term (.constant value) => some value
  | _ => none

theorem eq_constant {expression : Expression} {x : Int} (h : expression.constant? = some x) : expression = constant x := by
  unfold constant? at h
  split at h <;> cases h
  rfl

@[simp] theorem variables_constant (x : Int) : (constant x).variables = [] := by simp [constant, Term.variables]

theorem variables_test (x : Expression) (relation : Relation) (bound : Int) : (x.test relation bound).variables ⊆ x.variables := by
  unfold test
  repeat' split
  all_goals simp [Term.variables]

/-! ## Sums and tests -/

/-- The constants are added up, and come last. -/
def withTotal (total : Int) : List Int → List Expression → List (Int × Expression)
  | weight :: weights, first :: rest =>
    match first.constant? with
    | some x => withTotal (total + weight * x) weights rest
    | none => (weight, first) :: withTotal total weights rest
  | _, _ => [(1, constant total)]

theorem value_withTotal (τ : Assignment) (total : Int) (weights : List Int) (arguments : List Expression) :
    (sum (withTotal total weights arguments)).value τ = total + weightedSum weights (arguments.map (value τ)) := by
  rw [value_sum]
  fun_induction withTotal total weights arguments with
  | case1 _ _ _ _ _ _ is ih => simp [ih, eq_constant is, weightedSum]; omega
  | case2 _ _ _ _ _ _ ih => simp [ih, weightedSum]; omega
  | case3 => rw [weightedSum.eq_def]; split <;> simp_all; obtain ⟨_, _, is, _⟩ := List.map_eq_cons_iff.mp ‹_›; grind

theorem variables_withTotal (total : Int) (weights : List Int) (arguments : List Expression) :
    (sum (withTotal total weights arguments)).variables ⊆ arguments.flatMap variables := by
  rw [sum, variables_apply]
  fun_induction withTotal total weights arguments <;> simp <;> grind

def has64Bits (x : Int) : Bool := (-2 ^ 31 < x ∧ x < 2 ^ 31 - 1) ∨ (-2 ^ 63 ≤ x ∧ x < 2 ^ 63)

/-- A test of ±x + c becomes one of x. -/
def shiftedTest (relation : Relation) (bound : Int) : Expression → Expression
  | whole@(apply (.sum [weight, 1]) [x, term (.constant c)]) =>
    if weight = 1 ∧ has64Bits (bound - c) then shiftedTest relation (bound - c) x
    else if weight = -1 ∧ has64Bits (c - bound) then shiftedTest relation.mirrored (c - bound) x
    else whole.test relation bound
  | other => other.test relation bound

theorem value_shiftedTest (τ : Assignment) (relation : Relation) (bound : Int) (x : Expression) :
    (shiftedTest relation bound x).value τ = (decide (relation.Holds (x.value τ) bound)).toInt := by
  fun_induction shiftedTest relation bound x with
  | case1 relation _ _ _ _ is ih | case2 relation _ _ _ _ _ is ih =>
    rw [ih]
    congr 2
    cases relation <;> simp [is.1, Operator.apply, weightedSum, Term.value, Relation.Holds, Relation.mirrored] <;> omega
  | case3 | case4 => exact value_test ..

theorem variables_shiftedTest (relation : Relation) (bound : Int) (x : Expression) :
    (shiftedTest relation bound x).variables ⊆ x.variables := by
  fun_induction shiftedTest relation bound x with
  | case1 | case2 => simpa [Term.variables]
  | case3 | case4 => exact variables_test ..

/-! ## Constants that do not matter -/

def withoutConstant (x : Int) (arguments : List Expression) : List Expression := arguments.filter (·.constant? != some x)

theorem foldl_withoutConstant (τ : Assignment) {function : Int → Int → Int} {x : Int}
    (stays : ∀ a b, function a x = a → function (function a b) x = function a b) (arguments : List Expression) {start : Int}
    (isAbsorbed : function start x = start) :
    ((withoutConstant x arguments).map (value τ)).foldl function start = (arguments.map (value τ)).foldl function start := by
  induction arguments generalizing start with
  | nil => rfl
  | cons first rest ih =>
    by_cases is : first.constant? = some x
    · rw [withoutConstant, List.filter_cons_of_neg (by simp [is]), ← withoutConstant, ih isAbsorbed]
      simp [eq_constant is, isAbsorbed]
    · rw [withoutConstant, List.filter_cons_of_pos (by simp [is])]
      exact ih (stays _ _ isAbsorbed)

theorem firstSign_withoutConstant (τ : Assignment) (arguments : List Expression) :
    firstSign ((withoutConstant 0 arguments).map (value τ)) = firstSign (arguments.map (value τ)) := by
  induction arguments with
  | nil => rfl
  | cons first rest ih =>
    by_cases is : first.constant? = some 0
    · rw [withoutConstant, List.filter_cons_of_neg (by simp [is]), ← withoutConstant, ih]
      simp [eq_constant is, firstSign]
    · rw [withoutConstant, List.filter_cons_of_pos (by simp [is]), ← withoutConstant]
      simp [firstSign, ih]

theorem variables_filter (test : Expression → Bool) (arguments : List Expression) :
    (arguments.filter test).flatMap variables ⊆ arguments.flatMap variables := by grind

/-! ## Different values -/

def distinctOf : List Expression → Expression
  | [_] => constant 1
  | items => apply .distinct items

theorem value_distinctOf (τ : Assignment) (items : List Expression) :
    (distinctOf items).value τ = differentValues (items.map (value τ)) := by
  unfold distinctOf
  split <;> simp [differentValues, Operator.apply]

theorem variables_distinctOf (items : List Expression) : (distinctOf items).variables ⊆ items.flatMap variables := by
  unfold distinctOf
  split <;> simp

/-- Once no other item can have the value of a constant, only the number of those values matters. -/
def distinctLeft (known : Array Values) (items : List Expression) : Expression :=
  let taken := items.filterMap constant?
  let others := items.filter (·.constant?.isNone)
  if taken.isEmpty then distinctOf items
  else if others.all fun other => let set := other.estimate known; taken.all (!set.contains ·) then
    sum [(1, distinctOf others), (1, constant (differentValues taken))]
  else apply .distinct items

theorem value_distinctLeft {τ : Assignment} {known : Array Values} {items : List Expression}
    (within : ∀ item ∈ items, WithinOn item.variables τ known) :
    (distinctLeft known items).value τ = differentValues (items.map (value τ)) := by
  simp only [distinctLeft]
  split
  · exact value_distinctOf ..
  split
  next apart =>
    simp only [List.all_eq_true, List.mem_filter] at apart
    have isTaken (item : Expression) (mem : item ∈ items) : item.value τ ∈ items.filterMap constant? ↔ item.constant?.isSome := by
      cases is : item.constant? with
      | some x => simpa using ⟨item, mem, by rw [is, eq_constant is, value_constant]⟩
      | none =>
        have := apart item ⟨mem, by simp [is]⟩ (item.value τ)
        have := contains_of_has (estimate_has_on (within item mem))
        grind
    have constants : (items.filter (·.constant?.isSome)).map (value τ) = items.filterMap constant? := by
      clear isTaken apart within ‹¬_›
      induction items with
      | nil => rfl
      | cons first rest ih =>
        cases is : first.constant? with
        | none => simp [is, ih]
        | some => simp only [List.filter_cons, List.filterMap_cons, is]; simp [ih, eq_constant is]
    rw [differentValues_split (· ∈ items.filterMap constant?) (items.map _), List.filter_map, List.filter_map,
      List.filter_congr (p := (fun x => decide (x ∈ _)) ∘ value τ) (q := (·.constant?.isSome))
        fun item mem => by simp only [Function.comp, isTaken item mem, Bool.decide_eq_true], constants,
      List.filter_congr (p := (fun x => !decide (x ∈ _)) ∘ value τ) (q := (·.constant?.isNone))
        fun item mem => by simp only [Function.comp, isTaken item mem, Bool.decide_eq_true, Option.not_isSome]]
    simp [value_distinctOf]
    omega
  · simp [Operator.apply]

theorem variables_distinctLeft (known : Array Values) (items : List Expression) :
    (distinctLeft known items).variables ⊆ items.flatMap variables := by
  simp only [distinctLeft]
  split
  · exact variables_distinctOf _
  split
  · simpa [sum] using (variables_distinctOf _).trans (variables_filter ..)
  · simp

/-! ## The residual -/

/-- The arguments are residuals already. -/
def rewritten (known : Array Values) : Operator → List Expression → Expression
  | .sum weights, arguments => sum (withTotal 0 weights arguments)
  | .test relation bound, [x] => shiftedTest relation bound x
  | .min, term (.constant x) :: rest => apply .min (constant x :: withoutConstant x rest)
  | .max, term (.constant x) :: rest => apply .max (constant x :: withoutConstant x rest)
  | .firstSign, arguments => apply .firstSign (withoutConstant 0 arguments)
  | .element first, term (.constant index) :: items =>
    (if first ≤ index then items[(index - first).toNat]? else none).getD (constant 0)
  | .distinct, items => distinctLeft known items
  | operator, arguments => apply operator arguments

theorem value_rewritten {τ : Assignment} {known : Array Values} (operator : Operator) {arguments : List Expression}
    (within : ∀ argument ∈ arguments, WithinOn argument.variables τ known) :
    (rewritten known operator arguments).value τ = operator.apply (arguments.map (value τ)) := by
  unfold rewritten
  split
  · rw [value_withTotal]; simp [Operator.apply]
  · simp [value_shiftedTest, Operator.apply]
  · simpa [Operator.apply, Term.value] using foldl_withoutConstant τ (by omega) _ (by omega)
  · simpa [Operator.apply, Term.value] using foldl_withoutConstant τ (by omega) _ (by omega)
  · simp [Operator.apply, firstSign_withoutConstant]
  next first index items =>
    simp only [List.map_cons, Operator.apply, itemAt, value_term, Term.value, List.getElem?_map]
    by_cases first ≤ index <;> cases items[(index - first).toNat]? <;> simp [*]
  · simp [value_distinctLeft within, Operator.apply]
  · simp

theorem variables_rewritten (known : Array Values) (operator : Operator) (arguments : List Expression) :
    (rewritten known operator arguments).variables ⊆ arguments.flatMap variables := by
  unfold rewritten
  split
  · exact variables_withTotal ..
  · simpa using variables_shiftedTest ..
  · simpa [Term.variables, withoutConstant] using variables_filter ..
  · simpa [Term.variables, withoutConstant] using variables_filter ..
  · simpa [withoutConstant] using variables_filter ..
  next first index items =>
    cases is : (if first ≤ index then items[(index - first).toNat]? else none) with
    | none => simp
    | some item => have : item ∈ items := by grind
                   grind
  · exact variables_distinctLeft ..
  · simp

def orConstant (known : Array Values) (expression : Expression) : Expression :=
  let set := expression.estimate known
  if set.isFixed then constant set.low else expression

theorem value_orConstant {τ : Assignment} {known : Array Values} {expression : Expression}
    (within : WithinOn expression.variables τ known) : (expression.orConstant known).value τ = expression.value τ := by
  simp only [orConstant]
  split
  · rw [value_constant, ← eq_low (estimate_has_on within) ‹_›]
  · rfl

theorem variables_orConstant (known : Array Values) (expression : Expression) :
    (expression.orConstant known).variables ⊆ expression.variables := by
  simp only [orConstant]
  split <;> simp

def residual (known : Array Values) : Expression → Expression
  | term it => (term it).orConstant known
  | apply operator arguments => (rewritten known operator (arguments.map (residual known))).orConstant known

theorem variables_residual (known : Array Values) (expression : Expression) :
    (expression.residual known).variables ⊆ expression.variables := by
  induction expression using Expression.induction with
  | onTerm => rw [residual]; exact variables_orConstant ..
  | onApply operator arguments ih =>
    rw [residual, variables_apply]
    exact ((variables_orConstant ..).trans (variables_rewritten ..)).trans (by grind)

theorem value_residual {τ : Assignment} {known : Array Values} {expression : Expression}
    (within : WithinOn expression.variables τ known) : (expression.residual known).value τ = expression.value τ := by
  induction expression using Expression.induction with
  | onTerm => rw [residual]; exact value_orConstant within
  | onApply operator arguments ih =>
    have each : ∀ left ∈ arguments.map (residual known), WithinOn left.variables τ known :=
      List.forall_mem_map.mpr fun argument mem var own => within.argument mem var (variables_residual known argument own)
    rw [residual, value_orConstant, value_rewritten operator each, value_apply, List.map_map]
    · exact congrArg _ (List.map_congr_left fun argument mem => ih argument mem (within.argument mem))
    · intro var own
      obtain ⟨left, mem, own⟩ := List.mem_flatMap.mp (variables_rewritten _ _ _ own)
      exact each left mem var own

end Expression
end Minion
