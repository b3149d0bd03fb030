import MinionCheck.Translate

/-! The step `confine`: takes all the gaps of a set out of a variable's values at once. -/
namespace Minion
open Values Expression

def intervalOf (var : Nat) : Expression → Option Interval
  | term (.atom ⟨own, .equal, value⟩) => if own = var then some (value, value) else none
  | apply .min [term (.constant 1), term (.atom ⟨own, .atLeast, low⟩), term (.atom ⟨other, .atMost, high⟩)] =>
    if own = var ∧ other = var then some (low, high) else none
  | _ => none

theorem intervalOf_means (τ : Assignment) {var : Nat} {part : Expression} {interval : Interval}
    (h : intervalOf var part = some interval) : part.Means τ (interval.1 ≤ τ var ∧ τ var ≤ interval.2) := by
  unfold intervalOf at h
  split at h
  · split at h <;> cases h
    subst_vars
    exact (Means.test (term (.var _)) .equal _).congr (by simp [Relation.Holds, Term.value]; omega)
  · split at h <;> cases h
    next same =>
    obtain ⟨rfl, rfl⟩ := same
    exact ((Means.test (term (.var _)) .atLeast _).both (Means.test (term (.var _)) .atMost _)).congr
      (by simp [Relation.Holds, Term.value])
  · cases h

/-- `none` unless the expression says that `var` lies in one of some intervals. -/
def setOn (var : Nat) : Expression → Option (List Interval)
  | apply .max (term (.constant 0) :: parts) =>
    if parts.all fun part => (intervalOf var part).isSome then some (normalised (parts.filterMap (intervalOf var))) else none
  | _ => none

theorem setOn_means (τ : Assignment) {var : Nat} {expression : Expression} {intervals : List Interval}
    (h : setOn var expression = some intervals) : expression.Means τ (Covers intervals (τ var)) := by
  unfold setOn at h
  split at h
  next parts =>
    split at h <;> cases h
    next each =>
    have any := Means.any (τ := τ) (list := parts) (truth := id)
      (claim := fun part => ∃ interval, intervalOf var part = some interval ∧ interval.1 ≤ τ var ∧ τ var ≤ interval.2)
      fun part mem => by
        obtain ⟨interval, is⟩ := Option.isSome_iff_exists.mp (List.all_eq_true.mp each part mem)
        exact (intervalOf_means τ is).congr (by grind)
    rw [List.map_id] at any
    refine any.congr (Iff.trans ?_ (covers_normalised ..).symm)
    simp only [Covers, List.mem_filterMap]
    grind
  next => cases h

def Values.withoutAll (set : Values) (gaps : List Interval) : Option Values :=
  (({ set with gaps := set.gaps.merge gaps (·.1 ≤ ·.1) } : Values).startingAt set.low).bind (·.endingAt set.high)

theorem withoutAll_keeps {set : Values} {gaps : List Interval} {x : Int} (h : set.Has x) (avoids : Avoids gaps x) :
    Keeps (set.withoutAll gaps) x := by
  obtain ⟨kept, is, has⟩ := startingAt_keeps (set := { set with gaps := set.gaps.merge gaps (·.1 ≤ ·.1) }) (x := set.low)
    ⟨h.1, h.2.1, fun gap mem => (List.mem_merge.mp mem).elim (h.2.2 gap) (avoids gap)⟩ h.1
  simpa only [withoutAll, is, Option.bind_some] using endingAt_keeps has h.2.1

/-- What rising intervals leave of the values from `next` to `last`. -/
def gapsAround (next last : Int) : List Interval → List Interval
  | [] => [(next, last)]
  | interval :: rest => (next, interval.1 - 1) :: gapsAround (interval.2 + 1) last rest

theorem le_of_covers {floor x : Int} {intervals : List Interval} (rises : risesFrom floor intervals)
    (covers : Covers intervals x) : floor ≤ x := by
  fun_induction risesFrom floor intervals <;> grind [Covers]

theorem avoids_gapsAround {next last x : Int} {intervals : List Interval} (rises : risesFrom next intervals)
    (h : x < next ∨ Covers intervals x) : Avoids (gapsAround next last intervals) x := by
  induction intervals generalizing next with
  | nil => simp_all [gapsAround, Covers]
  | cons interval rest ih =>
    simp only [risesFrom, Bool.and_eq_true, decide_eq_true_eq] at rises
    have := le_of_covers (x := x) rises.2
    have h : x < next ∨ (interval.1 ≤ x ∧ x ≤ interval.2) ∨ Covers rest x := by
      simpa only [Covers, List.mem_cons, exists_eq_or_imp] using h
    exact (avoids_cons ..).mpr ⟨by grind, ih rises.2 (by grind)⟩

/-- The members that lie in the intervals, or unless `isInside` those that do not. -/
def Values.confined (set : Values) (intervals : List Interval) (isInside : Bool) : Option Values :=
  let first := min set.low (intervals.headD (set.low, 0)).1
  if !isInside then set.withoutAll intervals
  else if risesFrom first intervals then set.withoutAll (gapsAround first set.high intervals)
  else some set

theorem confined_keeps {set : Values} {intervals : List Interval} {isInside : Bool} {x : Int} (h : set.Has x)
    (covers : Covers intervals x ↔ isInside) : Keeps (set.confined intervals isInside) x := by
  simp only [confined]
  split
  · exact withoutAll_keeps h (by grind [Avoids, Covers])
  split
  · exact withoutAll_keeps h (avoids_gapsAround ‹_› (by grind))
  · exact ⟨set, rfl, h⟩

end Minion
