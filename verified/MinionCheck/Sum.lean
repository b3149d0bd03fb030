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

/-- weight·x, and what the atoms on x weigh on each piece of its values. -/
structure Part where
  var : Nat
  weight : Int
  pieces : List (Values × Int)

namespace Part

def Gives (τ : Assignment) (part : Part) (value : Int) : Prop :=
  ∃ piece ∈ part.pieces, piece.1.Has (τ part.var) ∧ value = part.weight * τ part.var + piece.2

@[inline] def start (known : Array Values) (var : Nat) : Part := { var, weight := 0, pieces := [(valuesAt known var, 0)] }

def least (part : Part) : Int :=
  let ofPiece := fun (set, atoms) => atoms + part.weight * if part.weight < 0 then set.high else Values.low set
  match part.pieces with
  | [] => 0
  | piece :: pieces => (pieces.map ofPiece).foldl min (ofPiece piece)

def cut (part : Part) (weight : Int) (atom : Atom) : Part :=
  { part with pieces := part.pieces.flatMap fun (set, atoms) =>
      ((set.those atom.relation atom.value true).map (·, atoms + weight)).toList ++
      ((set.those atom.relation atom.value false).map (·, atoms)).toList }

theorem start_gives {τ : Assignment} {known : Array Values} (within : Within τ known) (var : Nat) :
    (start known var).Gives τ 0 := ⟨(valuesAt known var, 0), by simp [start], within var, by simp [start]⟩

theorem least_le {τ : Assignment} {part : Part} {value : Int} (h : part.Gives τ value) : part.least ≤ value := by
  obtain ⟨⟨set, atoms⟩, mem, has, rfl⟩ := h
  have := weighted_bounds has part.weight
  obtain ⟨var, weight, _ | ⟨piece, pieces⟩⟩ := part
  · cases mem
  refine Int.le_trans ((le_foldl_min ..).mp (Int.le_refl _) _ (List.mem_map_of_mem (f := fun ((set, atoms) : Values × Int) =>
    atoms + weight * if weight < 0 then set.high else set.low) mem)) ?_
  dsimp only at this ⊢
  split at this
  next negative => rw [if_pos negative]; omega
  next other => rw [if_neg other]; omega

theorem cut_gives {τ : Assignment} {part : Part} {value : Int} (h : part.Gives τ value) (weight : Int) {atom : Atom}
    (same : atom.var = part.var) : (part.cut weight atom).Gives τ (value + weight * (atom.holds τ).toInt) := by
  obtain ⟨⟨set, atoms⟩, mem, has, rfl⟩ := h
  obtain ⟨kept, is, has⟩ := those_keeps (relation := atom.relation) (value := atom.value) (truth := atom.holds τ) has
    (by rw [Atom.holds, same])
  refine ⟨(kept, atoms + weight * (atom.holds τ).toInt), List.mem_flatMap.mpr ⟨_, mem, ?_⟩, has, by simp [cut]; omega⟩
  cases truth : atom.holds τ <;> rw [truth] at is <;> simp [is]

end Part

/-- The least value of `rest` and of `part`, and `sum` more. It is exact if the terms on each variable stand together. -/
def leastTotal (known : Array Values) (sum : Int) (part : Part) : Summands → Int
  | [] => sum + part.least
  | (weight, .constant value) :: rest => leastTotal known (sum + weight * value) part rest
  | (weight, .var var) :: rest =>
    if var = part.var then leastTotal known sum { part with weight := part.weight + weight } rest
    else leastTotal known (sum + part.least) { Part.start known var with weight } rest
  | (weight, .atom atom) :: rest =>
    if atom.var = part.var then leastTotal known sum (part.cut weight atom) rest
    else leastTotal known (sum + part.least) ((Part.start known atom.var).cut weight atom) rest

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
        have := ih (sum + part.least) (part := { Part.start known var with weight }) (value := weight * τ var)
          ⟨(valuesAt known var, 0), by simp [Part.start], within var, by simp [Part.start]⟩
        dsimp only at this
        omega
    next atom =>
      split
      next same => have := ih sum (Part.cut_gives gives weight same); omega
      next => have := ih (sum + part.least) (Part.cut_gives (Part.start_gives within atom.var) weight rfl); omega

@[inline] def Term.key : Term → Nat
  | constant _ => 0
  | var number => number
  | atom it => it.var

def isPositiveSum (known : Array Values) (equations : Array Equation) (multiples : List (Int × Nat)) : Bool :=
  (addUp known equations [] multiples).any fun summands =>
    0 < leastTotal known 0 (Part.start known 0) (summands.mergeSort (·.2.key ≤ ·.2.key))

theorem not_isPositiveSum {τ : Assignment} {known : Array Values} (within : Within τ known) {equations : Array Equation}
    (hold : ∀ equation ∈ equations, equation.Holds τ) (multiples : List (Int × Nat)) :
    isPositiveSum known equations multiples = false := by
  unfold isPositiveSum
  cases added : addUp known equations [] multiples with
  | none => rfl
  | some summands =>
    have := leastTotal_le within (summands.mergeSort (·.2.key ≤ ·.2.key)) 0 (Part.start_gives within 0)
    rw [total_perm τ (List.mergeSort_perm ..), total_addUp within hold added] at this
    simpa using this

end Minion
