import MinionCheck.Counts
import MinionCheck.Narrowing
import MinionCheck.Residual
import Std.Data.HashSet
import Std.Data.TreeMap

/-!
A *scope* is a small model of its own: some variables within their sets, and truths on them that must be 1.

Hints may use the whole model, and so they may refute a case for the sake of another part that has no solution. A count
is therefore right under a *premise*, which is that the other parts have solutions. That it has one itself needs no premise.
-/
namespace Minion
open Values

structure Truth where
  expression : Expression
  vars : List Nat
  vars_eq : vars = expression.variables

def Truth.of (expression : Expression) : Truth := ⟨expression, expression.variables, rfl⟩

structure Scope where
  vars : List Nat
  truths : List Truth

namespace Scope

def Holds (scope : Scope) (known : Array Values) (τ : Assignment) : Prop :=
  WithinOn scope.vars τ known ∧ ∀ truth ∈ scope.truths, truth.expression.value τ = 1

def IsClosed (scope : Scope) : Prop := scope.vars.Nodup ∧ ∀ truth ∈ scope.truths, truth.vars ⊆ scope.vars

/-- Each solution of the scope is part of one that the theory allows. -/
def LiesIn (scope : Scope) (theory : Theory) : Prop :=
  ∀ τ, scope.Holds theory.known τ → ∃ σ, SameOn (· ∈ scope.vars) τ σ ∧ theory.IsMetBy σ

structure Has (scope : Scope) (decides : Nat → Bool) (known : Array Values) (premise : Prop) (count : Nat) : Prop where
  solution : 0 < count → ∃ τ, scope.Holds known τ
  counts : premise → Counts (fun var => decides var ∧ var ∈ scope.vars) (scope.Holds known) count

variable {scope side rest other : Scope} {decides : Nat → Bool} {known narrowed : Array Values} {premise weaker : Prop}
  {m n : Nat} {σ τ : Assignment} {theory : Theory}

theorem IsClosed.holds (closed : scope.IsClosed) (same : SameOn (· ∈ scope.vars) τ σ) (holds : scope.Holds known τ) :
    scope.Holds known σ :=
  ⟨fun var mem => same var mem ▸ holds.1 var mem, fun truth mem =>
    (Expression.value_eq_of_variables fun var own => same var (closed.2 truth mem (truth.vars_eq ▸ own))).symm.trans (holds.2 truth mem)⟩

theorem Has.zero (none : premise → ∀ τ, ¬scope.Holds known τ) : scope.Has decides known premise 0 :=
  ⟨by omega, fun given => .zero (none given)⟩

theorem Has.under (has : scope.Has decides known weaker n) (implies : premise → weaker) : scope.Has decides known premise n :=
  ⟨has.solution, has.counts ∘ implies⟩

theorem Has.transfer (has : other.Has decides narrowed premise n) (vars : other.vars = scope.vars)
    (sound : ∀ τ, other.Holds narrowed τ → scope.Holds known τ)
    (complete : premise → ∀ τ, scope.Holds known τ → other.Holds narrowed τ) : scope.Has decides known premise n :=
  ⟨fun some => (has.solution some).imp sound,
    fun given => (has.counts given).congr (by simp [vars]) fun τ => ⟨sound τ, complete given τ⟩⟩

/-! ## Independent parts -/

structure FallsInto (scope side rest : Scope) : Prop where
  vars : ∀ var, var ∈ scope.vars ↔ var ∈ side.vars ∨ var ∈ rest.vars
  apart : ∀ var ∈ side.vars, var ∉ rest.vars
  truths : ∀ truth, truth ∈ scope.truths ↔ truth ∈ side.truths ∨ truth ∈ rest.truths
  side : side.IsClosed
  rest : rest.IsClosed

theorem FallsInto.symm (falls : FallsInto scope side rest) : FallsInto scope rest side :=
  ⟨by grind [falls.vars], by grind [falls.apart], by grind [falls.truths], falls.rest, falls.side⟩

theorem FallsInto.holds (falls : FallsInto scope side rest) : scope.Holds known τ ↔ side.Holds known τ ∧ rest.Holds known τ := by
  simp only [Holds, WithinOn, falls.vars, falls.truths, or_imp, forall_and]
  exact and_and_and_comm

theorem FallsInto.merged (falls : FallsInto scope side rest) (left : side.Holds known σ) (right : rest.Holds known τ) :
    scope.Holds known (Counts.merge (· ∈ side.vars) σ τ) :=
  falls.holds.mpr ⟨falls.side.holds (fun var mem => by simp_all [Counts.merge]) left,
    falls.rest.holds (fun var mem => by have := falls.apart var; grind [Counts.merge]) right⟩

theorem FallsInto.liesIn (falls : FallsInto scope side rest) (lies : scope.LiesIn theory) (some : ∃ τ, rest.Holds theory.known τ) :
    side.LiesIn theory := fun τ holds => by
  obtain ⟨σ, same, met⟩ := lies _ (falls.merged holds some.choose_spec)
  exact ⟨σ, fun var mem => by simpa [Counts.merge, mem] using same var ((falls.vars var).mpr (.inl mem)), met⟩

theorem FallsInto.mul (falls : FallsInto scope side rest) (left : side.Has decides known premise m)
    (right : rest.Has decides known premise n) : scope.Has decides known premise (m * n) := by
  refine ⟨fun some => ⟨_, falls.merged (left.solution (Nat.pos_of_mul_pos_right some)).choose_spec
    (right.solution (Nat.pos_of_mul_pos_left some)).choose_spec⟩, fun given => ?_⟩
  exact .mul ((left.counts given).congr (by grind [falls.vars]) fun _ => .rfl)
    ((right.counts given).congr (by grind [falls.vars, falls.apart]) fun _ => .rfl) (fun _ => falls.holds.mp) fun _ _ => falls.merged

/-- The variables that are `inside` with the truths on them, and the others. `none` if a truth has some of each. -/
def part (scope : Scope) (inside : Nat → Bool) : Option (Scope × Scope) :=
  let vars := scope.vars.partition inside
  let truths := scope.truths.partition (·.vars.any inside)
  if truths.1.all (·.vars.all inside) then some (⟨vars.1, truths.1⟩, ⟨vars.2, truths.2⟩) else none

theorem part_fallsInto {inside : Nat → Bool} (closed : scope.IsClosed) (h : scope.part inside = some (side, rest)) :
    FallsInto scope side rest := by
  simp only [part, List.partition_eq_filter_filter] at h
  split at h <;> cases h
  next whole =>
  simp only [List.all_eq_true, List.mem_filter] at whole
  refine ⟨by grind, by grind, by grind, ⟨closed.1.filter _, ?_⟩, ⟨closed.1.filter _, ?_⟩⟩
  all_goals
    intro truth mem var own
    have := closed.2 truth (List.mem_filter.mp mem).1 own
    grind

/-! ## Variables that no truth has -/

def freeCount (decides : Nat → Bool) (known : Array Values) (vars : List Nat) : Nat :=
  vars.foldr (fun var count => let size := (valuesAt known var).size; (if decides var then size else min size 1) * count) 1

theorem has_single (var : Nat) : Has ⟨[var], []⟩ decides known premise
    (if decides var then (valuesAt known var).size else min (valuesAt known var).size 1) := by
  have ⟨rises, mem⟩ := (valuesAt known var).members_pieces
  have holds (τ : Assignment) : Holds ⟨[var], []⟩ known τ ↔ τ var ∈ members (valuesAt known var).pieces := by
    simp [Holds, WithinOn, mem]
  rw [size_eq]
  generalize members (valuesAt known var).pieces = list at rises holds
  cases list with
  | nil => simpa using Has.zero (by simp [holds])
  | cons first later =>
    refine ⟨fun _ => ⟨fun _ => first, by simp [holds]⟩, fun _ => ?_⟩
    split
    next isCounted =>
      exact ⟨(first :: later).map fun x _ => x, by simp, List.forall_mem_map.mpr fun x => (holds fun _ => x).mpr,
        List.pairwise_map.mpr (rises.imp fun _ same => by have := same var ⟨isCounted, .head _⟩; grind),
        fun τ has => ⟨_, List.mem_map_of_mem ((holds τ).mp has), by grind [SameOn]⟩⟩
    next => exact ⟨[fun _ => first], by simp, by simp [holds], by simp, fun _ _ => ⟨_, .head _, by grind [SameOn]⟩⟩

theorem has_freeCount {vars : List Nat} (distinct : vars.Nodup) : Has ⟨vars, []⟩ decides known premise (freeCount decides known vars) := by
  induction vars with
  | nil =>
    have holds (τ : Assignment) : Holds ⟨[], []⟩ known τ := by simp [Holds, WithinOn]
    exact ⟨fun _ => ⟨default, holds _⟩, fun _ => ⟨[default], rfl, by simp [holds], by simp, by simp [SameOn]⟩⟩
  | cons var vars ih =>
    have ⟨isNew, distinct⟩ := List.nodup_cons.mp distinct
    exact FallsInto.mul ⟨by simp, by simpa, by simp, ⟨by simp, by simp⟩, ⟨distinct, by simp⟩⟩ (has_single var) (ih distinct)

/-- The variables that no truth has, and the rest. -/
def withoutFree (scope : Scope) : List Nat × Scope :=
  let used := scope.truths.foldl (fun used truth => used.insertMany truth.vars) (Std.HashSet.emptyWithCapacity scope.vars.length)
  let vars := scope.vars.partition used.contains
  (vars.2, ⟨vars.1, scope.truths⟩)

theorem withoutFree_fallsInto (closed : scope.IsClosed) : FallsInto scope ⟨scope.withoutFree.1, []⟩ scope.withoutFree.2 := by
  have used (truths : List Truth) (var : Nat) : ∀ start : Std.HashSet Nat, (var ∈ start ∨ ∃ truth ∈ truths, var ∈ truth.vars) →
      var ∈ truths.foldl (fun used truth => used.insertMany truth.vars) start := by
    induction truths with
    | nil => simp
    | cons truth truths ih => exact fun start h => ih _ (by simp only [Std.HashSet.mem_insertMany_list]; grind)
  simp only [withoutFree, List.partition_eq_filter_filter]
  refine ⟨by grind, by grind, by simp, ⟨closed.1.filter _, by simp⟩, closed.1.filter _, fun truth mem var own => ?_⟩
  exact List.mem_filter.mpr ⟨closed.2 truth mem own, used _ _ _ (.inr ⟨truth, mem, own⟩)⟩

/-! ## What is left of the truths -/

/-- A truth for which `isStale` is false stays as it is, which only saves time. -/
def reduced (scope : Scope) (known : Array Values) (isStale : Truth → Bool) : Scope :=
  let left := scope.truths.map fun truth => if isStale truth then .of (truth.expression.residual known) else truth
  ⟨scope.vars, left.filter (·.expression.constant? != some 1)⟩

theorem reduced_isClosed {isStale : Truth → Bool} (closed : scope.IsClosed) : (scope.reduced known isStale).IsClosed := by
  refine ⟨closed.1, fun left isLeft => ?_⟩
  obtain ⟨truth, mem, rfl⟩ := List.mem_map.mp (List.mem_filter.mp isLeft).1
  split
  · exact (Expression.variables_residual ..).trans (truth.vars_eq ▸ closed.2 truth mem)
  · exact closed.2 truth mem

theorem reduced_holds {isStale : Truth → Bool} (closed : scope.IsClosed) :
    (scope.reduced known isStale).Holds known τ ↔ scope.Holds known τ := by
  refine and_congr_right fun within => ?_
  simp only [reduced, List.mem_filter, and_imp, List.forall_mem_map]
  refine forall₂_congr fun truth mem => ?_
  have := Expression.value_residual (expression := truth.expression) fun var own => within var (closed.2 truth mem (truth.vars_eq ▸ own))
  have isOne (left : Expression) (is : left.constant? = some 1) : left.value τ = 1 := by simp [Expression.eq_constant is]
  grind [Truth.of]

def isBroken (scope : Scope) : Bool := scope.truths.any (·.expression.constant?.any (· != 1))

theorem not_holds_of_isBroken (broken : scope.isBroken) : ¬scope.Holds known τ := fun holds => by
  simp only [isBroken, List.any_eq_true, Option.any_eq_true] at broken
  obtain ⟨truth, mem, _, is, _⟩ := broken
  have := holds.2 truth mem
  simp_all [Expression.eq_constant is]

/-! ## The same scope again -/

def same (scope other : Scope) (known othersKnown : Array Values) : Bool :=
  scope.vars == other.vars && scope.vars.all (fun var => (valuesAt known var).same (valuesAt othersKnown var)) &&
  Expression.allSame (scope.truths.map (·.expression)) (other.truths.map (·.expression))

theorem Has.of_same (has : other.Has decides narrowed premise n) (h : scope.same other known narrowed) :
    scope.Has decides known premise n := by
  simp only [same, Bool.and_eq_true, beq_iff_eq, List.all_eq_true] at h
  have holds (τ : Assignment) : scope.Holds known τ ↔ other.Holds narrowed τ := by
    refine and_congr (h.1.1 ▸ forall₂_congr fun var mem => has_of_same (h.1.2 var mem) _) ?_
    simpa using congrArg (∀ x ∈ ·, x = 1) (Expression.values_of_allSame τ h.2)
  exact has.transfer h.1.1.symm (holds · |>.mpr) fun _ => (holds · |>.mp)

end Scope
end Minion
