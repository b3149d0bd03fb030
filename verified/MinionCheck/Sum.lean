import MinionCheck.Estimate

/-! The hint `s`: adds up equations that are linear, each times a multiplier. -/
namespace Minion
open Values

abbrev Summands := List (Int × Term)

def total (τ : Assignment) (summands : Summands) : Int := (summands.map fun (weight, term) => weight * term.value τ).sum

@[simp] theorem total_nil (τ : Assignment) : total τ [] = 0 := rfl

@[simp] theorem total_cons (τ : Assignment) (weight : Int) (term : Term) (rest : Summands) :
    total τ ((weight, term) :: rest) = weight * term.value τ + total τ rest := rfl

theorem total_perm (τ : Assignment) {first second : Summands} (h : first.Perm second) : total τ first = total τ second := by
  induction h with
  | nil => rfl
  | cons _ _ ih => exact congrArg (_ + ·) ih
  | swap => exact Int.add_left_comm ..
  | trans _ _ first second => exact first.trans second

def addWeighted (multiplier : Int) (sum : Summands) : List Int → List Expression → Option Summands
  | weight :: weights, .term term :: arguments => addWeighted multiplier ((multiplier * weight, term) :: sum) weights arguments
  | _ :: _, .apply .. :: _ => none
  | _, _ => some sum

theorem total_addWeighted (τ : Assignment) {multiplier : Int} {sum result : Summands} {weights : List Int}
    {arguments : List Expression} (h : addWeighted multiplier sum weights arguments = some result) :
    total τ result = total τ sum + multiplier * weightedSum weights (arguments.map (·.value τ)) := by
  induction weights generalizing sum arguments with
  | nil => simp_all [addWeighted, weightedSum]
  | cons weight weights ih =>
    match arguments with
    | [] => simp_all [addWeighted, weightedSum]
    | .apply .. :: _ => simp [addWeighted] at h
    | .term term :: arguments => rw [ih h]; simp only [total_cons, List.map_cons, weightedSum, Expression.value_term]; grind

/-- Weights and arguments whose sum is the expression, if it is linear in the case at hand. -/
def Expression.asLinear (known : Array Values) : Expression → Option (List Int × List Expression)
  | apply (.sum weights) arguments => some (weights, arguments)
  | apply .product [x, y] =>
    if (x.estimate known).isFixed then some ([(x.estimate known).low], [y])
    else if (y.estimate known).isFixed then some ([(y.estimate known).low], [x])
    else none
  | apply (.element first) (index :: items) =>
    if (index.estimate known).isFixed ∧ first ≤ (index.estimate known).low then
      items[((index.estimate known).low - first).toNat]?.map fun item => ([1], [item])
    else none
  | _ => none

theorem Expression.value_asLinear {τ : Assignment} {known : Array Values} (within : Within τ known) {expression : Expression}
    {weights : List Int} {arguments : List Expression} (h : expression.asLinear known = some (weights, arguments)) :
    expression.value τ = weightedSum weights (arguments.map (·.value τ)) := by
  have fixed (x : Expression) := eq_low (x.estimate_has within)
  unfold asLinear at h
  split at h
  · cases h; simp [Operator.apply]
  next x y =>
    split at h
    · cases h; simp [Operator.apply, weightedSum, fixed x ‹_›]
    split at h <;> cases h
    simp [Operator.apply, weightedSum, fixed y ‹_›, Int.mul_comm]
  next first index items =>
    split at h
    next is =>
      obtain ⟨item, at_, same⟩ := Option.map_eq_some_iff.mp h
      cases same
      simp [Operator.apply, weightedSum, itemAt, fixed index is.1, is.2, at_]
    next => cases h
  · cases h

/-- Terms that add up to 0. -/
def addUp (known : Array Values) (equations : Array Equation) (sum : Summands) : List (Int × Nat) → Option Summands
  | [] => some sum
  | (multiplier, number) :: rest => do
    let equation ← equations[number]?
    let (weights, arguments) ← equation.expression.asLinear known
    addUp known equations (← addWeighted multiplier ((-multiplier, equation.value) :: sum) weights arguments) rest

theorem total_addUp {τ : Assignment} {known : Array Values} (within : Within τ known) {equations : Array Equation}
    (hold : ∀ equation ∈ equations, equation.Holds τ) {sum result : Summands} {multiples : List (Int × Nat)}
    (h : addUp known equations sum multiples = some result) : total τ result = total τ sum := by
  induction multiples generalizing sum with
  | nil => cases h; rfl
  | cons multiple rest ih =>
    simp only [addUp, Option.bind_eq_bind, Option.bind_eq_some_iff] at h
    obtain ⟨equation, at_, ⟨weights, arguments⟩, linear, added, isAdded, h⟩ := h
    have : _ = _ := hold equation (Array.mem_of_getElem? at_)
    rw [ih h, total_addWeighted τ isAdded, ← Expression.value_asLinear within linear, this, total_cons]
    grind

/-- Whether it is false for every value below its own. -/
@[inline] def Atom.isRising (atom : Atom) : Bool := atom.relation = .equal ∨ atom.relation = .atLeast

@[inline] def Atom.negated (atom : Atom) : Atom :=
  match atom.relation with
  | .equal => { atom with relation := .unequal }
  | .unequal => { atom with relation := .equal }
  | .atLeast => { atom with relation := .atMost, value := atom.value - 1 }
  | .atMost => { atom with relation := .atLeast, value := atom.value + 1 }

theorem Atom.negated_holds (τ : Assignment) (atom : Atom) :
    atom.negated.var = atom.var ∧ (atom.isRising = false → atom.negated.isRising) ∧
      (atom.negated.holds τ).toInt = 1 - (atom.holds τ).toInt := by
  have flipped : atom.negated.holds τ = !atom.holds τ := by
    obtain ⟨_, relation, _⟩ := atom
    have is (atom : Atom) : atom.holds τ = true ↔ atom.relation.Holds (τ atom.var) atom.value := by simp [holds]
    rw [Bool.eq_iff_iff, Bool.not_eq_true', ← Bool.not_eq_true, is, is]
    cases relation <;> simp only [negated, Relation.Holds] <;> omega
  refine ⟨?_, ?_, by rw [flipped]; cases atom.holds τ <;> rfl⟩ <;> obtain ⟨_, relation, _⟩ := atom <;>
    cases relation <;> simp [negated, isRising]

/-- weight·x, and what the atoms on x weigh on each piece of its values. -/
structure Part where
  var : Nat
  weight : Int
  pieces : List (Values × Int)
  /-- The pieces below `ceiling`, which no rising atom from there on changes. -/
  passed : List (Values × Int) := []
  ceiling : Int := 0

namespace Part

def Gives (τ : Assignment) (part : Part) (value : Int) : Prop :=
  ∃ piece, (piece ∈ part.pieces ∨ piece ∈ part.passed ∧ τ part.var < part.ceiling) ∧ piece.1.Has (τ part.var) ∧
    value = part.weight * τ part.var + piece.2

@[inline] def start (known : Array Values) (var : Nat) : Part := { var, weight := 0, pieces := [(valuesAt known var, 0)] }

def least (part : Part) : Int :=
  let ofPiece := fun (set, atoms) => atoms + part.weight * if part.weight < 0 then set.high else Values.low set
  match part.passed ++ part.pieces with
  | [] => 0
  | piece :: pieces => (pieces.map ofPiece).foldl min (ofPiece piece)

def cutPieces (weight : Int) (atom : Atom) (pieces : List (Values × Int)) : List (Values × Int) :=
  pieces.flatMap fun (set, atoms) =>
    ((set.those atom.relation atom.value true).map (·, atoms + weight)).toList ++
    ((set.those atom.relation atom.value false).map (·, atoms)).toList

/-- For a rising atom. It is quick if the atoms come in the order of their values. -/
def cut (part : Part) (weight : Int) (atom : Atom) : Part :=
  let isInOrder := part.ceiling ≤ atom.value
  let pieces := cutPieces weight atom (if isInOrder then part.pieces else part.passed ++ part.pieces)
  { part with
    pieces := pieces.filter (atom.value ≤ ·.1.high)
    passed := pieces.filter (·.1.high < atom.value) ++ if isInOrder then part.passed else []
    ceiling := atom.value }

theorem start_gives {τ : Assignment} {known : Array Values} (within : Within τ known) (var : Nat) (weight : Int) :
    { start known var with weight }.Gives τ (weight * τ var) :=
  ⟨(valuesAt known var, 0), by simp [start], within var, by simp [start]⟩

theorem least_le {τ : Assignment} {part : Part} {value : Int} (h : part.Gives τ value) : part.least ≤ value := by
  obtain ⟨⟨set, atoms⟩, mem, has, rfl⟩ := h
  have := weighted_bounds has part.weight
  have mem : (set, atoms) ∈ part.passed ++ part.pieces := by grind
  unfold least
  generalize part.passed ++ part.pieces = all at mem
  obtain _ | ⟨piece, pieces⟩ := all
  · cases mem
  refine Int.le_trans ((le_foldl_min ..).mp (Int.le_refl _) _ (List.mem_map_of_mem (f := fun ((set, atoms) : Values × Int) =>
    atoms + part.weight * if part.weight < 0 then set.high else set.low) mem)) ?_
  dsimp only at this ⊢
  split at this
  next negative => rw [if_pos negative]; omega
  next other => rw [if_neg other]; omega

theorem cut_gives {τ : Assignment} {part : Part} {value : Int} (h : part.Gives τ value) (weight : Int) {atom : Atom}
    (same : atom.var = part.var) (rising : atom.isRising) : (part.cut weight atom).Gives τ (value + weight * (atom.holds τ).toInt) := by
  obtain ⟨⟨set, atoms⟩, mem, has, rfl⟩ := h
  by_cases isCut : (set, atoms) ∈ if part.ceiling ≤ atom.value then part.pieces else part.passed ++ part.pieces
  · obtain ⟨kept, is, has⟩ := those_keeps (relation := atom.relation) (value := atom.value) (truth := atom.holds τ) has
      (by rw [Atom.holds, same])
    have : (kept, atoms + weight * (atom.holds τ).toInt) ∈
        cutPieces weight atom (if part.ceiling ≤ atom.value then part.pieces else part.passed ++ part.pieces) :=
      List.mem_flatMap.mpr ⟨_, isCut, by cases truth : atom.holds τ <;> rw [truth] at is <;> simp [is]⟩
    refine ⟨(kept, atoms + weight * (atom.holds τ).toInt), ?_, has, by simp [cut]; omega⟩
    have := has.2.1
    simp only [cut, List.mem_filter, List.mem_append, decide_eq_true_eq]
    grind
  · have ⟨isInOrder, isPassed, below⟩ : part.ceiling ≤ atom.value ∧ (set, atoms) ∈ part.passed ∧ τ part.var < part.ceiling := by grind
    have fails : atom.holds τ = false := by
      simp only [Atom.isRising, decide_eq_true_eq] at rising
      rw [Atom.holds, decide_eq_false_iff_not, same]
      rcases rising with is | is <;> simp only [is, Relation.Holds] <;> omega
    exact ⟨(set, atoms), .inr ⟨by simp [cut, isInOrder, isPassed], by simp only [cut]; omega⟩, has, by simp [cut, fails]⟩

end Part

/-- The least value of `rest` and of `part`, and `sum` more. It is exact if the terms on each variable stand together. -/
def leastTotal (known : Array Values) (sum : Int) (part : Part) : Summands → Int
  | [] => sum + part.least
  | (weight, .constant value) :: rest => leastTotal known (sum + weight * value) part rest
  | (weight, .var var) :: rest =>
    if var = part.var then leastTotal known sum { part with weight := part.weight + weight } rest
    else leastTotal known (sum + part.least) { Part.start known var with weight } rest
  | (weight, .atom atom) :: rest =>
    let (sum, part) := if atom.var = part.var then (sum, part) else (sum + part.least, Part.start known atom.var)
    if atom.isRising then leastTotal known sum (part.cut weight atom) rest
    else leastTotal known (sum + weight) (part.cut (-weight) atom.negated) rest

theorem leastTotal_le {τ : Assignment} {known : Array Values} (within : Within τ known) (summands : Summands) (sum : Int)
    {part : Part} {value : Int} (gives : part.Gives τ value) :
    leastTotal known sum part summands ≤ sum + value + total τ summands := by
  induction summands generalizing sum part value with
  | nil => have := Part.least_le gives; simp [leastTotal]; omega
  | cons summand rest ih =>
    have := Part.least_le gives
    obtain ⟨weight, term⟩ := summand
    cases term <;> simp only [leastTotal, total_cons, Term.value]
    next constant => have := ih (sum + weight * constant) gives; omega
    next var =>
      split
      next same =>
        obtain ⟨piece, mem, has, is⟩ := gives
        have := ih sum (part := { part with weight := part.weight + weight }) (value := value + weight * τ var)
          ⟨piece, mem, has, by grind⟩
        omega
      next =>
        have := ih (sum + part.least) (part := { Part.start known var with weight }) (Part.start_gives within var weight)
        dsimp only at this
        omega
    next atom =>
      have step (sum : Int) {part : Part} {value : Int} (gives : part.Gives τ value) (same : atom.var = part.var) :
          (if atom.isRising then leastTotal known sum (part.cut weight atom) rest
            else leastTotal known (sum + weight) (part.cut (-weight) atom.negated) rest) ≤
          sum + value + (weight * (atom.holds τ).toInt + total τ rest) := by
        have ⟨var, rises, flipped⟩ := atom.negated_holds τ
        split
        · have := ih sum (Part.cut_gives gives weight same ‹_›); omega
        · have := ih (sum + weight) (Part.cut_gives gives (-weight) (var.trans same) (rises (by simp_all)))
          rw [flipped, Int.neg_mul, Int.mul_sub] at this
          omega
      by_cases same : atom.var = part.var
      · simpa only [if_pos same] using step sum gives same
      · have := step (sum + part.least) (part := Part.start known atom.var) (Part.start_gives within atom.var 0) rfl
        simp only [if_neg same]
        omega

@[inline] def Term.key : Term → Nat
  | constant _ => 0
  | var number => number
  | atom it => it.var

/-- The terms on one variable come together, and its atoms in the order of their values. -/
def Term.comesFirst : Term → Term → Bool
  | atom x, atom y =>
    let value (it : Atom) := if it.relation = .atMost then it.value + 1 else it.value
    x.var < y.var || (x.var == y.var && value x ≤ value y)
  | atom x, y => x.var < y.key
  | x, y => x.key ≤ y.key

def isPositiveSum (known : Array Values) (equations : Array Equation) (multiples : List (Int × Nat)) : Bool :=
  (addUp known equations [] multiples).any fun summands =>
    0 < leastTotal known 0 (Part.start known 0) (summands.mergeSort (·.2.comesFirst ·.2))

theorem not_isPositiveSum {τ : Assignment} {known : Array Values} (within : Within τ known) {equations : Array Equation}
    (hold : ∀ equation ∈ equations, equation.Holds τ) (multiples : List (Int × Nat)) :
    isPositiveSum known equations multiples = false := by
  unfold isPositiveSum
  cases added : addUp known equations [] multiples with
  | none => rfl
  | some summands =>
    have := leastTotal_le within (summands.mergeSort (·.2.comesFirst ·.2)) 0 (part := Part.start known 0) (Part.start_gives within 0 0)
    rw [total_perm τ (List.mergeSort_perm ..), total_addUp within hold added] at this
    simpa using this

end Minion
