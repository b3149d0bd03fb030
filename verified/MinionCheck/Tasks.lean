import MinionCheck.Different

/-! Tasks that do not overlap cannot take longer than a window within which they all lie. -/
namespace Minion

/-- Each task is a start and a duration. -/
def tasksOf {α : Type} : List α → List (α × α)
  | start :: duration :: rest => (start, duration) :: tasksOf rest
  | _ => []

theorem tasksOf_map {α β : Type} (value : α → β) (list : List α) :
    tasksOf (list.map value) = (tasksOf list).map fun task => (value task.1, value task.2) := by
  fun_induction tasksOf list with
  | case1 _ _ _ ih => simp [tasksOf, ih]
  | case2 list short =>
    match list, short with
    | [], _ | [_], _ => rfl
    | _ :: _ :: _, short => exact (short _ _ _ rfl).elim

abbrev DoNotOverlap (x y : Int × Int) : Prop := x.2 ≤ 0 ∨ y.2 ≤ 0 ∨ x.1 + x.2 ≤ y.1 ∨ y.1 + y.2 ≤ x.1

/-- The least durations of the tasks that must run within the moments of `window`. -/
def workWithin (window : Interval) : List Values → Nat
  | start :: duration :: rest =>
    if window.1 ≤ start.low ∧ start.high + duration.high ≤ window.2 + 1 then duration.low.toNat + workWithin window rest
    else workWithin window rest
  | _ => 0

def momentsFrom (first : Int) (count : Nat) : List Int := (List.range count).map fun step : Nat => first + step

theorem mem_momentsFrom {first x : Int} {count : Nat} : x ∈ momentsFrom first count ↔ first ≤ x ∧ x < first + count := by
  simp only [momentsFrom, List.mem_map, List.mem_range]
  exact ⟨by omega, fun _ => ⟨(x - first).toNat, by omega, by omega⟩⟩

theorem busy_moments (window : Interval) : ∀ {xs : List Int} {sets : List Values}, Fit xs sets →
    (tasksOf xs).Pairwise DoNotOverlap → ∃ busy : List Int, busy.Nodup ∧ busy.length = workWithin window sets ∧
      ∀ x ∈ busy, window.1 ≤ x ∧ x ≤ window.2 ∧ ∃ task ∈ tasksOf xs, task.1 ≤ x ∧ x < task.1 + task.2
  | _, _, .nil, _ | _, _, .cons _ .nil, _ => ⟨[], by simp [workWithin]⟩
  | start :: duration :: _, _ :: durations :: _, .cons ⟨_, _, _⟩ (.cons ⟨_, _, _⟩ rest), apart => by
    rw [tasksOf, List.pairwise_cons] at apart
    obtain ⟨busy, distinct, length, runs⟩ := busy_moments window rest apart.2
    have own := fun x => @mem_momentsFrom start x durations.low.toNat
    rw [workWithin, tasksOf]
    split
    · refine ⟨momentsFrom start durations.low.toNat ++ busy, List.nodup_append.mpr ⟨?_, distinct, ?_⟩, ?_, ?_⟩
      · exact List.pairwise_map.mpr (List.nodup_range.imp (by omega))
      · intro x isOwn y isBusy
        obtain ⟨_, _, task, mem, _⟩ := runs y isBusy
        have := apart.1 task mem
        have := (own x).mp isOwn
        simp only [DoNotOverlap] at *
        omega
      · simp [momentsFrom, length]
      · intro x mem
        rcases List.mem_append.mp mem with isOwn | isBusy
        · have := (own x).mp isOwn
          exact ⟨by omega, by omega, _, List.mem_cons_self, by simp only; omega⟩
        · obtain ⟨after, before, task, mem, within⟩ := runs x isBusy
          exact ⟨after, before, task, List.mem_cons_of_mem _ mem, within⟩
    · refine ⟨busy, distinct, length, fun x isBusy => ?_⟩
      obtain ⟨after, before, task, mem, within⟩ := runs x isBusy
      exact ⟨after, before, task, List.mem_cons_of_mem _ mem, within⟩

theorem workWithin_le {xs : List Int} {sets : List Values} (fit : Fit xs sets) (apart : (tasksOf xs).Pairwise DoNotOverlap)
    (window : Interval) : workWithin window sets ≤ (window.2 + 1 - window.1).toNat := by
  obtain ⟨busy, distinct, length, runs⟩ := busy_moments window fit apart
  have := (length_le_differentValues busy).mpr distinct
  have := differentValues_mono (xs := busy) (ys := momentsFrom window.1 (window.2 + 1 - window.1).toNat) fun x mem =>
    mem_momentsFrom.mpr (by have := runs x mem; omega)
  have := differentValues_le_length (momentsFrom window.1 (window.2 + 1 - window.1).toNat)
  have : (momentsFrom window.1 (window.2 + 1 - window.1).toNat).length = (window.2 + 1 - window.1).toNat := by simp [momentsFrom]
  omega

end Minion
