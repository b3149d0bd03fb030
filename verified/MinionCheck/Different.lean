import MinionCheck.Values

/-! How many different values a list has, and how some intervals bound that. This is how a Hall set is named. -/
namespace Minion

theorem differentValues_le_length (xs : List Int) : differentValues xs ≤ xs.length := by
  induction xs <;> grind [differentValues]

theorem length_le_differentValues (xs : List Int) : xs.length ≤ differentValues xs ↔ xs.Nodup := by
  induction xs with
  | nil => simp
  | cons x xs ih => have := differentValues_le_length xs; grind [differentValues]

theorem differentValues_split (test : Int → Bool) (xs : List Int) :
    differentValues xs = differentValues (xs.filter test) + differentValues (xs.filter (!test ·)) := by
  induction xs with
  | nil => rfl
  | cons x xs ih => cases h : test x <;> by_cases x ∈ xs <;> simp [differentValues, *] <;> omega

theorem differentValues_pos {xs : List Int} {x : Int} (h : x ∈ xs) : 0 < differentValues xs := by
  induction xs generalizing x with
  | nil => cases h
  | cons y xs ih => unfold differentValues; split; exact ih ‹_›; omega

theorem differentValues_mono {xs ys : List Int} (h : ∀ x ∈ xs, x ∈ ys) : differentValues xs ≤ differentValues ys := by
  induction xs generalizing ys with
  | nil => simp [differentValues]
  | cons x xs ih =>
    rw [differentValues]
    split
    · exact ih (by grind)
    · have := differentValues_split (· == x) ys
      have := differentValues_pos (xs := ys.filter (· == x)) (x := x) (by grind)
      have := @ih (ys.filter fun y => !y == x) (by grind)
      omega

def risesFrom (floor : Int) : List Interval → Bool
  | [] => true
  | (low, high) :: rest => floor ≤ low && low ≤ high && risesFrom (high + 1) rest

/-- The intervals that hold all of some set. -/
@[inline] def takenCount {α : Type} (setOf : α → Values) (items : List α) (intervals : List Interval) : Nat :=
  intervals.countP fun interval => items.any fun item => let set := setOf item; interval.1 ≤ set.low && set.high ≤ interval.2

theorem Fit.exists_member {xs : List Int} {sets : List Values} (h : Fit xs sets) {set : Values} (mem : set ∈ sets) :
    ∃ x ∈ xs, set.Has x := by
  induction h <;> grind

theorem takenCount_le {xs : List Int} {sets : List Values} (h : Fit xs sets) {intervals : List Interval} {floor : Int}
    (rises : risesFrom floor intervals) : takenCount id sets intervals ≤ differentValues (xs.filter (floor ≤ ·)) := by
  induction intervals generalizing floor with
  | nil => simp [takenCount]
  | cons interval rest ih =>
    obtain ⟨low, high⟩ := interval
    simp only [risesFrom, Bool.and_eq_true, decide_eq_true_eq] at rises
    have := ih rises.2
    have := differentValues_split (· ≤ high) (xs.filter (floor ≤ ·))
    have := differentValues_mono (xs := xs.filter (high + 1 ≤ ·))
      (ys := (xs.filter (floor ≤ ·)).filter fun x => !decide (x ≤ high)) (by grind)
    simp only [takenCount, id, List.countP_cons] at *
    split
    next taken =>
      have ⟨set, mem, inside⟩ := List.any_eq_true.mp taken
      have ⟨x, _, _, _, _⟩ := h.exists_member mem
      have := differentValues_pos (xs := (xs.filter (floor ≤ ·)).filter (· ≤ high)) (x := x) (by grind)
      omega
    next => omega

/-- Whether all its members from `next` on lie in the intervals. -/
def liesWithin (set : Values) (next : Int) : List Interval → Bool
  | [] => false
  | (low, high) :: rest =>
    if high < next then liesWithin set next rest else
    low ≤ next && (set.high < set.atOrAbove (high + 1) || liesWithin set (set.atOrAbove (high + 1)) rest)

def members (intervals : List Interval) : List Int :=
  intervals.flatMap fun (low, high) => (List.range (high + 1 - low).toNat).map fun step : Nat => low + step

def memberCount (intervals : List Interval) : Nat :=
  (intervals.map fun (low, high) => (high + 1 - low).toNat).sum

theorem mem_members {set : Values} {x next : Int} {intervals : List Interval} (h : set.Has x) (le : next ≤ x)
    (within : liesWithin set next intervals) : x ∈ members intervals := by
  induction intervals generalizing next with
  | nil => cases within
  | cons interval rest ih =>
    obtain ⟨low, high⟩ := interval
    simp only [members, List.flatMap_cons, List.mem_append]
    unfold liesWithin at within
    split at within
    · exact .inr (ih le within)
    simp only [Bool.and_eq_true, Bool.or_eq_true, decide_eq_true_eq] at within
    by_cases x ≤ high
    · exact .inl (List.mem_map.mpr ⟨(x - low).toNat, by simp only [List.mem_range]; omega, by omega⟩)
    · have beyond := Values.atOrAbove_le h (show high + 1 ≤ x by omega)
      exact .inr (ih beyond (within.2.resolve_left (by have := h.2.1; omega)))

@[inline] def outsideCount {α : Type} (setOf : α → Values) (items : List α) (intervals : List Interval) : Nat :=
  items.countP fun item => let set := setOf item; !liesWithin set set.low intervals

theorem differentValues_le_count {xs : List Int} {sets : List Values} (h : Fit xs sets) (intervals : List Interval) :
    differentValues xs ≤ memberCount intervals + outsideCount id sets intervals := by
  have : ∃ outside : List Int, outside.length = outsideCount id sets intervals ∧
      ∀ x ∈ xs, x ∈ members intervals ++ outside := by
    induction h with
    | nil => exact ⟨[], rfl, by simp⟩
    | @cons x set _ _ has _ ih =>
      obtain ⟨outside, length, covers⟩ := ih
      cases within : liesWithin set set.low intervals
      · exact ⟨x :: outside, by simpa [outsideCount, within] using length, by grind⟩
      · exact ⟨outside, by simpa [outsideCount, within] using length, by have := mem_members has has.1 within; grind⟩
  obtain ⟨outside, length, covers⟩ := this
  have := Nat.le_trans (differentValues_mono covers) (differentValues_le_length _)
  have : (members intervals).length = memberCount intervals := by simp [members, memberCount, List.length_flatMap]
  grind

/-- `none` unless the intervals rise. It takes `setOf`, so that no list of the sets need be made. -/
@[inline] def countEstimate {α : Type} (setOf : α → Values) (items : List α) (intervals : List Interval) : Option Values :=
  if risesFrom (intervals.headD (0, 0)).1 intervals then
    some { low := takenCount setOf items intervals, high := (memberCount intervals + outsideCount setOf items intervals : Nat) }
  else none

theorem countEstimate_has {α : Type} {xs : List Int} {setOf : α → Values} {items : List α} (h : Fit xs (items.map setOf))
    {intervals : List Interval} {estimate : Values} (is : countEstimate setOf items intervals = some estimate) :
    estimate.Has (differentValues xs) := by
  replace is : countEstimate id (items.map setOf) intervals = some estimate := by
    simpa only [countEstimate, takenCount, outsideCount, List.any_map, List.countP_map, Function.comp_def, id] using is
  unfold countEstimate at is
  split at is <;> cases is
  have := Nat.le_trans (takenCount_le h ‹_›) (differentValues_mono (ys := xs) (by grind))
  have := differentValues_le_count h intervals
  simp only [Values.has_between]
  omega

end Minion
