import MinionCheck.Expression
import Std.Data.HashSet

/-! For each constraint, an expression that is 1 where it holds, and 0 elsewhere. -/
namespace Minion
open Expression

@[coe] def Operand.expression : Operand → Expression
  | constant value => .constant value
  | var number => term (.var number)
  | negation number => term (.atom ⟨number, .equal, 0⟩)

instance : Coe Operand Expression := ⟨Operand.expression⟩

def expressions (list : List Operand) : List Expression := list.map Operand.expression

@[simp] theorem Operand.value_expression (σ : Assignment) (operand : Operand) : operand.expression.value σ = operand.value σ := by
  cases operand with
  | constant => simp [expression, value]
  | var => simp [expression, value, Term.value]
  | negation number =>
    have : Relation.equal.Holds (σ number) 0 ↔ σ number = 0 := Iff.rfl
    simp only [expression, value, value_term, Term.value, Atom.holds]
    split <;> simp_all

@[simp] theorem value_expressions (σ : Assignment) (list : List Operand) : (expressions list).map (value σ) = values σ list := by
  simp [expressions, values]

def within (x : Expression) (low high : Int) : Expression :=
  if low = high then x.test .equal low else all [x.test .atLeast low, x.test .atMost high]

theorem within_means (σ : Assignment) (x : Expression) (low high : Int) :
    (within x low high).Means σ (low ≤ x.value σ ∧ x.value σ ≤ high) := by
  unfold within
  split
  · exact (Means.test ..).congr (by simp only [Relation.Holds]; omega)
  · exact (Means.test ..).both (Means.test ..)

def Covers (intervals : List Interval) (x : Int) : Prop := ∃ interval ∈ intervals, interval.1 ≤ x ∧ x ≤ interval.2

/-- Joins neighbours that touch. -/
def joinIntervals (last : Interval) : List Interval → List Interval
  | [] => [last]
  | next :: rest =>
    if last.1 ≤ next.1 ∧ next.1 ≤ last.2 + 1 then joinIntervals (last.1, max last.2 next.2) rest
    else last :: joinIntervals next rest

/-- They rise, none is empty, and no two touch. -/
def normalised (intervals : List Interval) : List Interval :=
  match (intervals.filter fun interval => interval.1 ≤ interval.2).mergeSort (·.1 ≤ ·.1) with
  | [] => []
  | first :: rest => joinIntervals first rest

theorem covers_normalised (intervals : List Interval) (x : Int) : Covers (normalised intervals) x ↔ Covers intervals x := by
  have cons (first : Interval) (rest : List Interval) : Covers (first :: rest) x ↔ (first.1 ≤ x ∧ x ≤ first.2) ∨ Covers rest x := by
    simp only [Covers, List.mem_cons, exists_eq_or_imp]
  have joined (rest : List Interval) : ∀ last, Covers (joinIntervals last rest) x ↔ Covers (last :: rest) x := by
    induction rest with
    | nil => simp [joinIntervals]
    | cons next rest ih => intro last; rw [joinIntervals]; split <;> simp only [cons, ih] <;> grind
  have sorted : Covers ((intervals.filter fun interval => interval.1 ≤ interval.2).mergeSort (·.1 ≤ ·.1)) x ↔ Covers intervals x := by
    simp only [Covers, List.mem_mergeSort, List.mem_filter]
    grind
  rw [← sorted, normalised]
  split <;> simp_all

def member (x : Expression) (intervals : List Interval) : Expression :=
  match normalised intervals with
  | [only] => within x only.1 only.2
  | several => any (several.map fun interval => within x interval.1 interval.2)

theorem member_means (σ : Assignment) (x : Expression) (intervals : List Interval) :
    (member x intervals).Means σ (Covers intervals (x.value σ)) := by
  refine .congr ?_ (covers_normalised ..)
  unfold member
  split
  next only is => exact (within_means ..).congr (by simp [is, Covers])
  next => exact .any fun _ _ => within_means ..

def allDifferent (list : List Operand) : Expression := (apply .distinct (expressions list)).test .atLeast list.length

theorem allDifferent_means (σ : Assignment) (list : List Operand) : (allDifferent list).Means σ (values σ list).Nodup :=
  (Means.test ..).congr (by simp [Relation.Holds, Operator.apply, ← length_le_differentValues, values])

def withoutRepeats (seen : Std.HashSet Operand) : List Operand → List Operand
  | [] => []
  | first :: rest => if first ∈ seen then withoutRepeats seen rest else first :: withoutRepeats (seen.insert first) rest

theorem mem_withoutRepeats (seen : Std.HashSet Operand) (list : List Operand) (operand : Operand) :
    operand ∈ withoutRepeats seen list ↔ operand ∈ list ∧ operand ∉ seen := by
  induction list generalizing seen with
  | nil => simp [withoutRepeats]
  | cons first rest ih => rw [withoutRepeats]; split <;> simp only [List.mem_cons, ih, Std.HashSet.mem_insert] <;> grind

def takers (list : List Operand) (value : Int) : List (Int × Expression) :=
  list.map fun item : Operand => (1, item.expression.test .equal value)

theorem sum_takers (σ : Assignment) (list : List Operand) (value : Int) :
    ((takers list value).map fun summand => summand.1 * summand.2.value σ).sum = (values σ list).count value := by
  have (x : Int) : Relation.equal.Holds x value ↔ x = value := Iff.rfl
  induction list with
  | nil => rfl
  | cons item rest ih =>
    simp only [takers, values, List.map_cons, List.sum_cons, List.count_cons] at ih ⊢
    rw [ih]
    by_cases item.value σ = value <;> simp [*] <;> omega

def differences (left right : List Operand) : List Expression :=
  List.zipWith (fun x y : Operand => x.expression.minus y) left right

theorem firstSign_differences (σ : Assignment) (strict : Bool) (left right : List Operand) :
    firstSign ((differences left right).map (value σ)) ≤ -strict.toInt ↔ Precedes strict (values σ left) (values σ right) := by
  induction left generalizing right with
  | nil => cases strict <;> simp [differences, firstSign, Precedes, values]
  | cons x left ih =>
    cases right with
    | nil => cases strict <;> simp [differences, firstSign, Precedes, values]
    | cons y right =>
      have := ih right
      have : strict.toInt = 0 ∨ strict.toInt = 1 := by cases strict <;> simp
      simp only [differences, values, List.zipWith_cons_cons, List.map_cons, firstSign, Precedes, value_minus,
        Operand.value_expression] at *
      grind

theorem sum_related (σ : Assignment) (relation : Relation) (offset : Int) (left right : List Operand) :
    (sum ((differences left right).map fun apart => (1, apart.test relation offset))).value σ =
      ((values σ left).zip (values σ right)).countP fun (x, y) => relation.Holds x (y + offset) := by
  have (x y : Int) : relation.Holds (x - y) offset ↔ relation.Holds x (y + offset) := by
    cases relation <;> simp only [Relation.Holds] <;> omega
  rw [value_sum]
  induction left generalizing right with
  | nil => rfl
  | cons x left ih =>
    cases right with
    | nil => rfl
    | cons y right =>
      have rest := ih right
      simp only [differences, values, List.zipWith_cons_cons, List.map_cons, List.sum_cons, List.zip_cons_cons,
        List.countP_cons] at rest ⊢
      rw [rest]
      by_cases relation.Holds (x.value σ) (y.value σ + offset) <;> simp [*] <;> omega

/-- One test for each position, in their order. -/
def shortRow (list : List Operand) (row : List (Nat × Int)) : Expression :=
  all ((row.map (·.1)).mergeSort.eraseDups.map fun position =>
    member (list.getD position (.constant 0)) ((row.filter (·.1 = position)).map fun pair => (pair.2, pair.2)))

theorem shortRow_means (σ : Assignment) (list : List Operand) (row : List (Nat × Int)) :
    (shortRow list row).Means σ (∀ pair ∈ row, (pair.1, (list.getD pair.1 (.constant 0)).value σ) ∈ row) := by
  refine (Means.all fun _ _ => member_means ..).congr ?_
  simp only [List.mem_eraseDups, List.mem_mergeSort, List.forall_mem_map, Operand.value_expression]
  refine forall₂_congr fun pair _ => ⟨?_, fun mem => ?_⟩
  · rintro ⟨_, mem, bounds⟩
    obtain ⟨⟨position, x⟩, kept, rfl⟩ := List.mem_map.mp mem
    grind
  · exact ⟨_, List.mem_map.mpr ⟨_, List.mem_filter.mpr ⟨mem, by simp⟩, rfl⟩, by simp⟩

def validDrops (length : Nat) (drops : List Operand) : Expression :=
  all (allDifferent drops :: drops.map fun drop : Operand => within drop 1 length)

theorem validDrops_means (σ : Assignment) (length : Nat) (drops : List Operand) :
    (validDrops length drops).Means σ ((values σ drops).Nodup ∧ ∀ block ∈ values σ drops, 1 ≤ block ∧ block ≤ length) :=
  (allDifferent_means ..).all_cons ((Means.all fun _ _ => within_means ..).congr (by simp [values]))

def givesResult (operator : Operator) (arguments : List Expression) (result : Operand) : Expression :=
  (apply operator arguments).equals result

theorem givesResult_means (σ : Assignment) (operator : Operator) (arguments : List Expression) (result : Operand) :
    (givesResult operator arguments result).Means σ (operator.apply (arguments.map (value σ)) = result.value σ) :=
  (Means.equals ..).congr (by simp)

def division (operator : Operator) (undefZero : Bool) (x y z : Operand) : Expression :=
  if undefZero then givesResult operator [x, y] z else all [y.expression.test .unequal 0, givesResult operator [x, y] z]

theorem division_means (σ : Assignment) (operator : Operator) (undefZero : Bool) (x y z : Operand) :
    (division operator undefZero x y z).Means σ
      ((undefZero ∨ y.value σ ≠ 0) ∧ operator.apply [x.value σ, y.value σ] = z.value σ) := by
  cases undefZero
  · exact ((Means.test ..).both (givesResult_means ..)).congr (by simp [Relation.Holds])
  · exact (givesResult_means ..).congr (by simp)

def Constraint.expression : Constraint → Expression
  | constant truth => .constant truth.toInt
  | compare x relation y c => (Expression.sum [(1, x), (-1, y), (-1, .constant c)]).test relation 0
  | minusEq x y => (Expression.sum [(1, x), (1, y)]).test .equal 0
  | difference x y z => givesResult .max [.constant 0, x.expression.minus y, y.expression.minus x] z
  | product x y z => givesResult .product [x, y] z
  | div undefZero x y z => division .quotient undefZero x y z
  | modulo undefZero x y z => division .remainder undefZero x y z
  | pow x y z => apply .isPower [x, y, z]
  | sum terms relation x =>
    (Expression.sum (terms.map (fun (weight, operand) => (weight, operand.expression)) ++ [(-1, x.expression)])).test relation 0
  | min V x => if V.isEmpty then .constant 0 else givesResult .min (expressions V) x
  | max V x => if V.isEmpty then .constant 0 else givesResult .max (expressions V) x
  | element first undefZero V i e =>
    let isItem := givesResult (.element first) (i :: expressions V) e
    if undefZero then isItem else all [within i first (first + V.length - 1), isItem]
  | allDiff V => allDifferent V
  | allDiffMatrix side V c =>
    all ((lines side fun place => V.getD place (.constant 0)).map fun line => (Expression.sum (takers line c)).test .equal 1)
  | occurrences V relation counts =>
    all (counts.map fun pair => (Expression.sum (takers V pair.1 ++ [(-1, pair.2.expression)])).test relation 0)
  | nValue V relation x => ((apply .distinct (expressions (withoutRepeats ∅ V))).minus x).test relation 0
  | pairwise V relation W offset c =>
    (Expression.sum ((differences V W).map fun apart => (1, apart.test relation offset))).test .atLeast c
  | lex strict V W => (apply .firstSign (differences V W)).test .atMost (-strict.toInt)
  | table V rows => apply (.isRow (.of rows)) (expressions V)
  | shortTable V rows => any (rows.map (shortRow V))
  | inSet x intervals => member x intervals
  | frameUpdate V W I J size =>
    all [validDrops V.length I, validDrops V.length J,
      apply (.agree V.length W.length size I.length) (expressions (V ++ (W ++ (I ++ J))))]
  | not inner => inner.expression.test .equal 0
  | or parts => any (parts.map expression)
  | and parts => all (parts.map expression)
  | reify inner b => inner.expression.equals (b.expression.test .equal 1)
  | reifyImply inner b => any [inner.expression, b.expression.test .unequal 1]

theorem Relation.holds_difference (relation : Relation) {x y apart : Int} (h : apart = x - y) :
    relation.Holds apart 0 ↔ relation.Holds x y := by
  cases relation <;> simp only [Holds] <;> omega

theorem lines_map {α β : Type} (side : Nat) (cell : Nat → α) (value : α → β) :
    lines side (fun place => value (cell place)) = (lines side cell).map (·.map value) := by
  simp [lines, List.map_flatMap, Function.comp_def]

theorem element_means (σ : Assignment) (first : Int) (undefZero : Bool) (V : List Operand) (i e : Operand) :
    (Constraint.element first undefZero V i e).expression.Means σ ((Constraint.element first undefZero V i e).Holds σ) := by
  have named : (itemAt (values σ V) first (i.value σ)).isSome ↔ first ≤ i.value σ ∧ i.value σ ≤ first + V.length - 1 := by
    unfold itemAt
    split <;> simp [values] <;> omega
  rw [Constraint.expression, Constraint.Holds]
  cases undefZero
  · refine ((within_means ..).both (givesResult_means ..)).congr ?_
    simp only [List.map_cons, value_expressions, Operand.value_expression, Operator.apply, ← named]
    cases itemAt (values σ V) first (i.value σ) <;> simp [eq_comm]
  · refine (givesResult_means ..).congr ?_
    simp only [List.map_cons, value_expressions, Operand.value_expression, Operator.apply]
    cases itemAt (values σ V) first (i.value σ) <;> simp [eq_comm]

theorem agree_means (σ : Assignment) (V W I J : List Operand) (size : Nat) :
    (apply (.agree V.length W.length size I.length) (expressions (V ++ (W ++ (I ++ J))))).Means σ
      (∀ pair ∈ (withoutBlocks size (values σ I) (values σ V)).zip (withoutBlocks size (values σ J) (values σ W)),
        pair.1 = pair.2) := by
  refine .of_value (by rw [value_apply, Operator.apply]) ?_
  have length (list : List Operand) : (values σ list).length = list.length := by simp [values]
  have append (first second : List Operand) : values σ (first ++ second) = values σ first ++ values σ second := by simp [values]
  simp only [value_expressions, keptPairs, append, ← List.drop_drop, List.drop_left' (length _), List.take_left' (length _)]
  simp

theorem Constraint.expression_means (σ : Assignment) : ∀ constraint : Constraint, constraint.expression.Means σ (constraint.Holds σ)
  | constant truth => by rw [expression, Holds]; exact .of_value (value_constant ..) Iff.rfl
  | compare x relation y c => by
    rw [expression, Holds]
    exact (Means.test ..).congr (relation.holds_difference (by simp; omega))
  | minusEq x y => by rw [expression, Holds]; exact (Means.test ..).congr (by simp [Relation.Holds]; omega)
  | difference x y z => by rw [expression, Holds]; exact (givesResult_means ..).congr (by simp [Operator.apply]; omega)
  | product x y z => by rw [expression, Holds]; exact (givesResult_means ..).congr (by simp [Operator.apply, eq_comm])
  | div undefZero x y z => by
    rw [expression, Holds]
    exact (division_means ..).congr (by simp only [Operator.apply]; grind)
  | modulo undefZero x y z => by
    rw [expression, Holds]
    exact (division_means ..).congr (by simp only [Operator.apply, remainder]; grind)
  | pow x y z => by rw [expression, Holds]; exact .of_value (by simp [Operator.apply]) (isPower_iff ..)
  | sum terms relation x => by
    rw [expression, Holds]
    exact (Means.test ..).congr (relation.holds_difference (by simp [Function.comp_def]; omega))
  | min V x => by
    rw [expression, Holds]
    cases V with
    | nil => simp [Means, values]
    | cons => exact (givesResult_means ..).congr (by rw [value_expressions]; exact foldl_min_eq ..)
  | max V x => by
    rw [expression, Holds]
    cases V with
    | nil => simp [Means, values]
    | cons => exact (givesResult_means ..).congr (by rw [value_expressions]; exact foldl_max_eq ..)
  | element .. => element_means ..
  | allDiff V => by rw [expression, Holds]; exact allDifferent_means ..
  | allDiffMatrix side V c => by
    rw [expression, Holds, lines_map side (fun place => V.getD place (.constant 0)) (Operand.value σ), List.forall_mem_map]
    refine .all fun line _ => (Means.test ..).congr ?_
    rw [value_sum, sum_takers]
    exact Int.natCast_inj (n := 1)
  | occurrences V relation counts => by
    rw [expression, Holds]
    refine .all fun pair _ => (Means.test ..).congr (relation.holds_difference ?_)
    rw [value_sum, List.map_append, List.sum_append, sum_takers]
    simp
    omega
  | nValue V relation x => by
    have : differentValues (values σ (withoutRepeats ∅ V)) = differentValues (values σ V) := by
      apply Nat.le_antisymm <;> apply differentValues_mono <;> simp only [values, List.mem_map, mem_withoutRepeats] <;> grind
    rw [expression, Holds]
    exact (Means.test ..).congr (relation.holds_difference (by simp [Operator.apply, this]))
  | pairwise V relation W offset c => by
    rw [expression, Holds]
    exact (Means.test ..).congr (by rw [sum_related]; rfl)
  | lex strict V W => by
    rw [expression, Holds]
    exact (Means.test ..).congr (by rw [value_apply]; exact firstSign_differences ..)
  | table V rows => by rw [expression, Holds]; exact .of_value (by rw [value_apply, Operator.apply]) (by simp [Table.of])
  | shortTable V rows => by rw [expression, Holds]; exact .any fun _ _ => shortRow_means ..
  | inSet x intervals => by rw [expression, Holds]; exact (member_means ..).congr (by simp [Covers])
  | frameUpdate V W I J size => by
    rw [expression, Holds]
    refine ((validDrops_means ..).all_cons ((validDrops_means ..).both (agree_means ..))).congr ?_
    simp only [List.forall_mem_cons, List.not_mem_nil, false_imp_iff, implies_true, and_true, and_assoc]
  | not inner => by
    have := inner.expression_means σ
    rw [expression, Holds]
    exact (Means.test ..).congr (by simp only [Relation.Holds]; grind [Means])
  | or parts => by
    rw [expression, Holds]
    exact (Means.any fun part _ => part.expression_means σ).congr (by simp)
  | and parts => by rw [expression, Holds]; exact .all fun part _ => part.expression_means σ
  | reify inner b => by
    have := inner.expression_means σ
    have flag := Means.test (τ := σ) b .equal 1
    simp only [Relation.Holds, Operand.value_expression] at flag
    rw [expression, Holds]
    exact (Means.equals ..).congr (by grind [Means])
  | reifyImply inner b => by
    rw [expression, Holds]
    exact ((inner.expression_means σ).either (Means.test ..)).congr (by simp only [Relation.Holds, Operand.value_expression]; grind)

end Minion
