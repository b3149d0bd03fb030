import MinionCheck.Specification

/-! When so many assignments have a property, and how such counts add and multiply. -/
namespace Minion

def SameOn (decides : Nat → Prop) (σ τ : Assignment) : Prop := ∀ var, decides var → σ var = τ var

/-- Two assignments count as one if they are the same on the variables that decide. -/
def Counts (decides : Nat → Prop) (holds : Assignment → Prop) (count : Nat) : Prop :=
  ∃ list : List Assignment, list.length = count ∧ (∀ σ ∈ list, holds σ) ∧ list.Pairwise (¬SameOn decides · ·) ∧
    ∀ τ, holds τ → ∃ σ ∈ list, SameOn decides τ σ

namespace Counts
variable {decides : Nat → Prop} {holds first second : Assignment → Prop} {m n : Nat}

theorem zero (none : ∀ τ, ¬holds τ) : Counts decides holds 0 := ⟨[], by simp [none]⟩

theorem none (counts : Counts decides holds 0) (τ : Assignment) : ¬holds τ := by
  obtain ⟨list, empty, _, _, covers⟩ := counts
  simp_all

theorem congr {other : Nat → Prop} (counts : Counts decides first n) (vars : ∀ var, decides var ↔ other var)
    (same : ∀ τ, first τ ↔ second τ) : Counts other second n := by
  rwa [← funext fun var => propext (vars var), ← funext fun τ => propext (same τ)]

theorem add (left : Counts decides first m) (right : Counts decides second n) (either : ∀ τ, holds τ ↔ first τ ∨ second τ)
    (apart : ∀ σ τ, first σ → second τ → ¬SameOn decides σ τ) : Counts decides holds (m + n) := by
  obtain ⟨lefts, rfl, hold₁, differ₁, cover₁⟩ := left
  obtain ⟨rights, rfl, hold₂, differ₂, cover₂⟩ := right
  exact ⟨lefts ++ rights, by simp, by grind, List.pairwise_append.mpr ⟨differ₁, differ₂, by grind⟩, by grind⟩

/-- Where no variable decides, one assignment stands for all. -/
theorem widen (counts : Counts decides first n) (some : 0 < n) (undecided : ∀ var, ¬decides var) (wider : ∀ τ, first τ → holds τ) :
    Counts decides holds n := by
  obtain ⟨list, rfl, hold, differ, _⟩ := counts
  obtain ⟨σ, mem⟩ := List.exists_mem_of_length_pos some
  exact ⟨list, rfl, by grind, differ, fun _ _ => ⟨σ, mem, fun var is => (undecided var is).elim⟩⟩

open Classical in
noncomputable def merge (inside : Nat → Prop) (σ τ : Assignment) : Assignment := fun var => if inside var then σ var else τ var

theorem mul {inside : Nat → Prop} (left : Counts (fun var => decides var ∧ inside var) first m)
    (right : Counts (fun var => decides var ∧ ¬inside var) second n) (both : ∀ τ, holds τ → first τ ∧ second τ)
    (merged : ∀ σ τ, first σ → second τ → holds (merge inside σ τ)) : Counts decides holds (m * n) := by
  obtain ⟨lefts, rfl, hold₁, differ₁, cover₁⟩ := left
  obtain ⟨rights, rfl, hold₂, differ₂, cover₂⟩ := right
  refine ⟨lefts.flatMap fun σ => rights.map (merge inside σ), by simp [List.length_flatMap, List.map_const'], ?_, ?_, ?_⟩
  · simp only [List.forall_mem_flatMap, List.forall_mem_map]
    exact fun σ mem₁ τ mem₂ => merged σ τ (hold₁ σ mem₁) (hold₂ τ mem₂)
  · refine List.pairwise_flatMap.mpr ⟨fun σ _ => List.pairwise_map.mpr (differ₂.imp ?_), differ₁.imp ?_⟩
    · exact fun differ same => differ fun var is => by simpa [merge, is.2] using same var is.1
    · simp only [List.forall_mem_map]
      exact fun differ _ _ _ _ same => differ fun var is => by simpa [merge, is.2] using same var is.1
  · intro τ has
    obtain ⟨σ₁, mem₁, same₁⟩ := cover₁ τ (both τ has).1
    obtain ⟨σ₂, mem₂, same₂⟩ := cover₂ τ (both τ has).2
    exact ⟨merge inside σ₁ σ₂, List.mem_flatMap.mpr ⟨_, mem₁, List.mem_map_of_mem mem₂⟩,
      fun var is => by have := same₁ var; have := same₂ var; grind [merge]⟩

end Counts
end Minion
