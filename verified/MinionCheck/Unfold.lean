import MinionCheck.Expression

/-! The step `unfold`: what an equation says about differences, which no estimate can see. -/
namespace Minion
open Expression

def pairsOf {α : Type} : List α → List (α × α)
  | [] => []
  | first :: rest => rest.map (first, ·) ++ pairsOf rest

theorem pairsOf_pairwise {α : Type} (related : α → α → Prop) (list : List α) :
    (∀ pair ∈ pairsOf list, related pair.1 pair.2) ↔ list.Pairwise related := by
  induction list with
  | nil => simp [pairsOf]
  | cons first rest ih => rw [pairsOf, List.forall_mem_append, List.forall_mem_map, ih, List.pairwise_cons]

theorem pairsOf_differ {α : Type} (value : α → Int) (list : List α) :
    (∀ pair ∈ pairsOf list, value pair.1 ≠ value pair.2) ↔ (list.map value).Nodup :=
  (pairsOf_pairwise (value · ≠ value ·) list).trans List.pairwise_map.symm

def doNotOverlap (x y : Expression × Expression) : Expression :=
  let precedes (x y : Expression × Expression) := (sum [(1, x.1), (1, x.2), (-1, y.1)]).test .atMost 0
  any [x.2.test .atMost 0, y.2.test .atMost 0, precedes x y, precedes y x]

theorem doNotOverlap_means (τ : Assignment) (x y : Expression × Expression) :
    (doNotOverlap x y).Means τ (DoNotOverlap (x.1.value τ, x.2.value τ) (y.1.value τ, y.2.value τ)) :=
  ((Means.test ..).any_cons ((Means.test ..).any_cons ((Means.test ..).either (Means.test ..)))).congr
    (by simp [Relation.Holds, DoNotOverlap]; omega)

def parity (x : Expression) : Expression := apply .remainder [x, constant 2]

theorem parity_mul (x y : Int) : remainder x 2 * remainder y 2 = remainder (x * y) 2 := by
  have (z : Int) : remainder z 2 = z % 2 := by simp [remainder, Int.fdiv_eq_ediv_of_nonneg, Int.emod_def]
  rw [this, this, this, Int.mul_emod x y]
  rcases Int.emod_two_eq x with is | is <;> simp [is]

/-- Where y ≠ 0, x − y·quotient − remainder = 0. -/
def divides (x y quotient remainder : Expression) : Equation :=
  .stating (any [y.test .equal 0, (sum [(1, x), (-1, apply .product [y, quotient]), (-1, remainder)]).test .equal 0])

theorem divides_holds {τ : Assignment} {x y quotient rest : Expression} (h₁ : quotient.value τ = (x.value τ).fdiv (y.value τ))
    (h₂ : rest.value τ = remainder (x.value τ) (y.value τ)) : (divides x y quotient rest).Holds τ := by
  refine ((Means.test ..).either (Means.test ..)).iff.mpr ?_
  simp only [Relation.Holds, value_sum, List.map, List.sum_cons, List.sum_nil, value_apply, Operator.apply, h₁, h₂, remainder]
  grind

def Equation.unfolded (equation : Equation) : Option Equation :=
  let result := term equation.value
  match equation.expression with
  | term _ => none
  | apply operator arguments =>
    if !arguments.all isTerm then none else
    match operator, arguments with
    | .equal, [x, y] => some (.of ((x.minus y).test .equal 0) equation.value)
    | .min, items@(_ :: _) => some (.of (apply .min (items.map (·.minus result))) (.constant 0))
    | .max, items@(_ :: _) => some (.of (apply .max (items.map (·.minus result))) (.constant 0))
    | .quotient, [x, y] => some (divides x y result (apply .remainder [x, y]))
    | .remainder, [x, y] => some (divides x y (apply .quotient [x, y]) result)
    | .distinct, items =>
      if 1000 < items.length then none else
      let differ := all ((pairsOf items).map fun pair => (pair.1.minus pair.2).test .unequal 0)
      some (.stating (differ.equals (result.test .atLeast items.length)))
    | .product, [x, y] => some (.stating ((apply .product [parity x, parity y]).equals (parity result)))
    | .apart, tasks =>
      if 2000 < tasks.length then none else
      some (.of (all ((pairsOf (tasksOf tasks)).map fun pair => doNotOverlap pair.1 pair.2)) equation.value)
    | _, _ => none

theorem foldl_shift {function : Int → Int → Int} {shift : Int}
    (h : ∀ a b, function (a - shift) (b - shift) = function a b - shift) {α : Type} (value : α → Int) (first : Int)
    (rest : List α) :
    (rest.map (value · - shift)).foldl function (first - shift) = (rest.map value).foldl function first - shift := by
  induction rest generalizing first <;> simp_all

theorem Equation.unfolded_holds {τ : Assignment} {equation result : Equation} (holds : equation.Holds τ)
    (h : equation.unfolded = some result) : result.Holds τ := by
  simp only [unfolded] at h
  split at h
  · cases h
  next _ arguments is =>
  split at h
  · cases h
  simp only [Holds, is, value_apply] at holds
  clear is
  generalize equation.value = named at holds h
  split at h
  · cases h
    simp only [Holds, expression_of, value_of, ← holds, value_test, value_minus, List.map, Operator.apply]
    congr 1
    rw [decide_eq_decide]
    simp only [Relation.Holds]
    omega
  · cases h
    simp only [List.map_cons, Operator.apply] at holds
    simp only [Holds, expression_of, value_of, value_apply, List.map_cons, List.map_map, Function.comp_def, value_minus, value_term, Operator.apply]
    rw [foldl_shift (by omega), holds]
    simp [Term.value]
  · cases h
    simp only [List.map_cons, Operator.apply] at holds
    simp only [Holds, expression_of, value_of, value_apply, List.map_cons, List.map_map, Function.comp_def, value_minus, value_term, Operator.apply]
    rw [foldl_shift (by omega), holds]
    simp [Term.value]
  · cases h
    exact divides_holds (by simpa [Operator.apply] using holds.symm) (by simp [Operator.apply])
  · cases h
    exact divides_holds (by simp [Operator.apply]) (by simpa [Operator.apply] using holds.symm)
  · split at h <;> cases h
    have differ := Means.all (τ := τ) (list := pairsOf arguments) fun pair _ => Means.test (pair.1.minus pair.2) .unequal 0
    have counted := Means.test (τ := τ) (term named) .atLeast arguments.length
    have := pairsOf_differ (·.value τ) arguments
    have := length_le_differentValues (arguments.map (·.value τ))
    simp only [Operator.apply] at holds
    simp only [Relation.Holds, value_minus, value_term, ← holds, ne_eq, Int.sub_eq_zero] at differ counted
    refine (Means.equals ..).iff.mpr ?_
    grind [Means]
  · cases h
    exact (Means.equals ..).iff.mpr (by simp [parity, Operator.apply, ← holds, parity_mul])
  · split at h <;> cases h
    have apart := (Means.all (list := pairsOf (tasksOf arguments)) fun pair _ => doNotOverlap_means τ pair.1 pair.2).congr
      ((pairsOf_pairwise (fun x y : Expression × Expression => DoNotOverlap (x.1.value τ, x.2.value τ) (y.1.value τ, y.2.value τ)) _).trans
        (List.pairwise_map (f := fun task : Expression × Expression => (task.1.value τ, task.2.value τ))).symm)
    simp only [Holds, expression_of, value_of, ← holds, Operator.apply, tasksOf_map]
    rcases apart with ⟨truth, is⟩ | ⟨truth, is⟩ <;> simp [truth, is]
  · cases h

end Minion
