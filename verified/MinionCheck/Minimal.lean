import MinionCheck.Soundness

/-!
Certificates of minimal sets. One starts with a solution for each set. Its steps then refute what is left: a solution
with few enough flags that contains none of those sets.
-/
namespace Minion
variable {model : Model}

structure Listing where
  flags : List Operand
  most : Nat
  /-- Each by where it differs from the one before. -/
  solutions : List (List (Nat × Int))

def Model.setsOf (model : Model) (flags : List Operand) :
    List (List (Nat × Int)) → Option (Solution model) → List (List Operand) → Checked (List (List Operand))
  | [], _, sets => .ok sets.reverse
  | changes :: rest, latest, sets =>
    match Solution.next latest changes with
    | some solution => model.setsOf flags rest (some solution) (ones (solution.values.getD · 0) flags :: sets)
    | none => .error s!"solution {sets.length + 1} is none"

def atMostOnes (flags : List Operand) (most : Int) : Constraint := .occurrences flags .atMost [(1, .constant most)]

def Model.remainder (model : Model) (flags : List Operand) (most : Nat) (sets : List (List Operand)) : Model :=
  { model with constraints := model.constraints ++ atMostOnes flags most :: sets.map fun set => atMostOnes set (set.length - 1) }

def AreApart (most : Nat) (sets : List (List Operand)) : Prop :=
  sets.Nodup ∧ (∀ set ∈ sets, set.length ≤ most) ∧ ∀ inner ∈ sets, ∀ outer ∈ sets, (∀ flag ∈ inner, flag ∈ outer) → inner = outer

instance (most : Nat) (sets : List (List Operand)) : Decidable (AreApart most sets) := by
  unfold AreApart
  infer_instance

def Listing.sets (listing : Listing) (model : Model) : Checked (List (List Operand)) := do
  let sets ← model.setsOf listing.flags listing.solutions none []
  if AreApart listing.most sets then .ok sets else .error "a set is too large, or lies within another"

def Listing.check (listing : Listing) (model : Model) (read : Checking Item) : Checking Claim :=
  Checking.of (listing.sets model) >>= fun sets =>
  checkSteps (model.remainder listing.flags listing.most sets) read >>= fun
    | .unsat => pure (.minimal listing.flags listing.most sets)
    | _ => throw (.false_ "the steps do not show that")

variable {flags : List Operand} {most : Nat} {sets : List (List Operand)} {σ τ : Assignment}

def AreReached (model : Model) (flags : List Operand) (sets : List (List Operand)) : Prop :=
  ∀ set ∈ sets, ∃ σ, model.IsSolution σ ∧ ones σ flags = set

theorem Model.setsOf_reached {solutions : List (List (Nat × Int))} {latest : Option (Solution model)}
    {earlier : List (List Operand)} (h : model.setsOf flags solutions latest earlier = .ok sets)
    (reached : AreReached model flags earlier) : AreReached model flags sets := by
  induction solutions generalizing latest earlier with
  | nil => cases h; exact fun set mem => reached set (List.mem_reverse.mp mem)
  | cons changes rest ih =>
    simp only [setsOf] at h
    split at h
    next solution _ =>
      refine ih h fun set mem => ?_
      rcases List.mem_cons.mp mem with rfl | old
      · exact ⟨_, solution.solves, rfl⟩
      · exact reached set old
    next => cases h

theorem atMostOnes_holds {list : List Operand} {bound : Int} :
    (atMostOnes list bound).Holds σ ↔ (ones σ list).length ≤ bound := by
  have : (values σ list).count 1 = (ones σ list).length := by
    simp only [values, ones, List.count_eq_countP, List.countP_map, ← List.countP_eq_length_filter]
    exact List.countP_congr (by simp)
  rw [atMostOnes, Constraint.Holds]
  simp [Relation.Holds, Operand.value, this]

theorem ones_sublist (h : ones τ flags ⊆ ones σ flags) : (ones τ flags).Sublist (ones σ flags) := by
  have : ones τ flags = (ones σ flags).filter (·.value τ = 1) := by
    simp only [ones, List.filter_filter]
    refine List.filter_congr fun flag mem => ?_
    have := @h flag
    simp only [ones, List.mem_filter] at this
    grind
  exact this ▸ List.filter_sublist

/-- If nothing is left, each solution with few enough flags contains one of the sets. -/
theorem contains_a_set (reached : AreReached model flags sets) (noneLeft : ¬∃ σ, (model.remainder flags most sets).IsSolution σ)
    (solves : model.IsSolution σ) (small : (ones σ flags).length ≤ most) : ∃ set ∈ sets, set ⊆ ones σ flags := by
  refine Classical.byContradiction fun none => noneLeft ⟨σ, solves.1, fun constraint mem => ?_⟩
  simp only [Model.remainder, List.mem_append, List.mem_cons, List.mem_map] at mem
  rcases mem with old | rfl | ⟨set, listed, rfl⟩
  · exact solves.2 _ old
  · exact atMostOnes_holds.mpr (by omega)
  · refine atMostOnes_holds.mpr ?_
    have notAll : (ones σ set).length ≠ set.length := fun all => none ⟨set, listed, fun flag mem => by
      obtain ⟨τ, _, rfl⟩ := reached set listed
      exact List.mem_filter.mpr ⟨(List.mem_filter.mp mem).1, List.length_filter_eq_length_iff.mp all flag mem⟩⟩
    have : (ones σ set).length ≤ set.length := List.length_filter_le ..
    omega

theorem minimal_of_noneLeft (reached : AreReached model flags sets) (apart : AreApart most sets)
    (noneLeft : ¬∃ σ, (model.remainder flags most sets).IsSolution σ) : (Claim.minimal flags most sets).IsTrueOf model := by
  obtain ⟨distinct, small, unnested⟩ := apart
  refine ⟨distinct, fun set => ⟨fun listed => ⟨small set listed, reached set listed, fun τ solves within => ?_⟩, ?_⟩⟩
  · obtain ⟨σ, _, rfl⟩ := reached set listed
    have sublist := ones_sublist within
    obtain ⟨inner, isListed, inside⟩ := contains_a_set reached noneLeft solves (Nat.le_trans sublist.length_le (small _ listed))
    cases unnested inner isListed _ listed fun _ mem => within (inside mem)
    exact sublist.eq_of_length_le (ones_sublist inside).length_le
  · rintro ⟨isSmall, ⟨σ, solves, rfl⟩, least⟩
    obtain ⟨inner, isListed, inside⟩ := contains_a_set reached noneLeft solves isSmall
    obtain ⟨τ, alsoSolves, rfl⟩ := reached inner isListed
    exact least τ alsoSolves inside ▸ isListed

theorem Listing.sets_sound {listing : Listing} (h : listing.sets model = .ok sets) :
    AreReached model listing.flags sets ∧ AreApart listing.most sets := by
  obtain ⟨found, listed, h⟩ := bind_eq_ok.mp h
  split at h <;> cases h
  exact ⟨Model.setsOf_reached listed (by simp [AreReached]), ‹_›⟩

theorem Listing.check_sound {listing : Listing} {read : Checking Item} {claim : Claim} (h : Returns (listing.check model read) claim) :
    claim.IsTrueOf model := by
  obtain ⟨_, listed, h⟩ := h.of_bind
  obtain ⟨_, refutes, h⟩ := h.of_bind
  have ⟨reached, apart⟩ := Listing.sets_sound listed.of_checked
  split at h
  · cases h.of_pure
    exact minimal_of_noneLeft reached apart (checkSteps_sound refutes)
  · exact h.of_throw.elim

end Minion
