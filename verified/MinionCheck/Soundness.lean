import MinionCheck.Checker

/-! Every step keeps the checker's invariant, and the invariant makes its conclusion true. -/
namespace Minion
open Values
variable {model : Model}

structure State.InQuestion (state : State) (model : Model) (σ : Assignment) : Prop where
  solves : model.IsSolution σ
  unlisted : model.decisions σ ∉ state.listed
  beats : ∀ score objective, state.bestScore = some score → model.objective = some objective → objective.Beats σ score

structure State.Sound (state : State) (model : Model) : Prop where
  admits : ∀ σ, state.InQuestion model σ → state.theory.Admits model.domains.size σ
  listed : ∀ decisions ∈ state.listed, ∃ σ, model.IsSolution σ ∧ model.decisions σ = decisions
  best : ∀ score, state.bestScore = some score →
    ∃ objective, model.objective = some objective ∧ ∃ σ, model.IsSolution σ ∧ values σ objective.terms = score

theorem map_eq_ok {ε α β : Type} {first : Except ε α} {function : α → β} {result : β} (h : first.map function = .ok result) :
    ∃ value, first = .ok value ∧ function value = result := by
  cases first <;> simp_all [Except.map]

theorem stated_holds {count : Nat} {σ τ : Assignment} {constraint : Constraint} (holds : constraint.Holds σ)
    (below : constraint.expression.isBelow count) (agree : Agree count σ τ) : (Equation.stating constraint.expression).Holds τ :=
  (Expression.value_congr agree below).symm.trans ((constraint.expression_means σ).iff.mpr holds)

theorem Prepared.start_sound (prepared : Prepared model) : prepared.start.Sound model := by
  refine ⟨fun σ ⟨solves, _, _⟩ => ?_, by simp [start], by simp [start]⟩
  let τ : Assignment := fun var => if var < model.domains.size then σ var else 0
  have agree : Agree model.domains.size σ τ := fun _ _ => by grind
  refine ⟨by simp [start], τ, agree, rfl, fun var => ?_, fun equation mem later same => ?_, by simp [start]⟩
  · by_cases exists_ : var < model.domains.size
    · simpa [start, valuesAt, exists_, τ] using has_ofDomain (solves.1 var exists_)
    · simp [start, valuesAt, exists_, τ]
  · have below := List.all_eq_true.mp prepared.truths_below
    simp only [start, Array.size_map, prepared.truths_eq, List.mem_toArray, List.map_map, List.forall_mem_map] at mem same below
    obtain ⟨constraint, stated, rfl⟩ := List.mem_map.mp mem
    exact stated_holds (solves.2 _ stated) (below _ stated) fun var lt => (agree var lt).trans (same var lt)

theorem Prepared.solves_of_isSolution (prepared : Prepared model) {σ : Assignment} (h : prepared.isSolution σ) :
    model.IsSolution σ := by
  simp only [isSolution, Bool.and_eq_true, Array.all_eq_true, List.all_eq_true, prepared.truths_eq, List.forall_mem_map,
    decide_eq_true_eq] at h
  exact ⟨fun number lt => by
      have := h.1 number (by simpa using lt)
      rwa [Array.getElem_zipIdx, Nat.zero_add] at this,
    fun constraint mem => (constraint.expression_means σ).iff.mp (h.2 _ mem)⟩

theorem Prepared.unlisted (prepared : Prepared model) {listed : Std.HashSet (List Int)} {σ : Assignment}
    (h : model.decisions σ ∉ listed) : Theory.Unlisted (prepared.isListed listed) model.domains.size σ := by
  intro τ known agree within
  have fit : Fit (model.decisions σ) (prepared.decisionVariables.map (valuesAt known)) := by
    rw [Model.decisions, ← prepared.decisionVariables_eq]
    refine .of_map fun var mem => agree var ?_ ▸ within var
    simpa using List.all_eq_true.mp prepared.decisionVariables_below var mem
  simp only [isListed, Bool.and_eq_false_imp]
  intro fixed
  simpa only [fit.eq_lows fixed, Std.HashSet.contains_eq_false_iff_not_mem] using h

theorem Objective.demand_holds (objective : Objective) (σ : Assignment) (score : List Int) :
    (objective.demand score).Holds σ ↔ objective.Beats σ score := by
  have : values σ (score.map .constant) = score := by simp [values, Function.comp_def, Operand.value]
  unfold demand Beats
  split <;> rw [Constraint.Holds, this]

theorem State.Sound.listSolution {prepared : Prepared model} {state next : State} {changes : List (Nat × Int)}
    (sound : state.Sound model) (h : state.listSolution prepared changes = .ok next) : next.Sound model := by
  simp only [State.listSolution] at h
  split at h
  · cases h
  split at h
  · cases h
  next isSolution =>
  have solves := prepared.solves_of_isSolution (by simpa only [Bool.not_eq_true', Bool.not_eq_false] using isSolution)
  split at h
  next =>
    split at h <;> cases h
    refine ⟨fun σ asked => sound.admits σ ⟨asked.solves, fun mem => asked.unlisted (by simp [mem]), asked.beats⟩, ?_, sound.best⟩
    intro decisions mem
    rcases Std.HashSet.mem_insert.mp mem with new | old
    · exact ⟨_, solves, by simpa [Model.decisions, prepared.decisionVariables_eq] using new⟩
    · exact sound.listed _ old
  next objective hasObjective =>
    split at h
    · cases h
    next isFirst =>
    split at h
    · cases h
    next below =>
    obtain ⟨theory, added, rfl⟩ := map_eq_ok h
    refine ⟨fun σ asked => ?_, sound.listed, fun score is => ⟨objective, hasObjective, _, solves, Option.some.inj is⟩⟩
    refine Theory.add_admits added (sound.admits σ ⟨asked.solves, asked.unlisted, fun _ _ is => by simp [is] at isFirst⟩)
      fun τ agree _ => stated_holds ?_ (by simpa only [Bool.not_eq_true', Bool.not_eq_false] using below) agree
    exact (objective.demand_holds ..).mpr (asked.beats _ _ rfl hasObjective)

theorem Theory.take_admits {isListed : Array Values → Bool} {theory next : Theory} {step : Step} {count : Nat} {σ : Assignment}
    (h : theory.take isListed step = .ok next) (unlisted : Unlisted isListed count σ) (admits : theory.Admits count σ) :
    next.Admits count σ := by
  cases step with
  | define => obtain ⟨⟨_, _⟩, named, rfl⟩ := map_eq_ok h; exact (name_extends named).1.admits _ _ admits
  | open_ => exact open_admits h admits
  | unfold => exact unfold_admits h admits
  | derive => exact derive_admits h unlisted admits
  | gap => exact gap_admits h unlisted admits
  | lemma => exact lemma_admits h unlisted admits
  | solution => cases h; exact admits

theorem State.Sound.take {prepared : Prepared model} {state next : State} {step : Step} (sound : state.Sound model)
    (h : state.take prepared step = .ok next) : next.Sound model := by
  unfold State.take at h
  split at h
  · cases h
  split at h
  · exact sound.listSolution h
  · obtain ⟨theory, taken, rfl⟩ := map_eq_ok h
    exact ⟨fun σ asked => Theory.take_admits taken (prepared.unlisted asked.unlisted)
      (sound.admits σ ⟨asked.solves, asked.unlisted, asked.beats⟩), sound.listed, sound.best⟩

theorem State.Sound.conclude {state : State} {conclusion : Conclusion} {claim : Claim} (sound : state.Sound model)
    (h : state.conclude conclusion = .ok claim) : claim.IsTrueOf model := by
  have noneLeft (refuted : state.theory.isRefuted = true) (σ : Assignment) : ¬state.InQuestion model σ := fun asked => by
    obtain ⟨_, _, _, met⟩ := sound.admits σ asked
    simp [met.open_] at refuted
  have notListed (empty : state.listed.isEmpty = true) (decisions : List Int) : decisions ∉ state.listed :=
    Std.HashSet.not_mem_of_isEmpty empty
  unfold State.conclude at h
  split at h <;> cases h
  · obtain ⟨_, _, σ, solves, _⟩ := sound.best _ ‹_›
    exact ⟨σ, solves⟩
  · obtain ⟨decisions, mem⟩ := Std.HashSet.isEmpty_eq_false_iff_exists_mem.mp ‹_›
    obtain ⟨σ, solves, _⟩ := sound.listed _ mem
    exact ⟨σ, solves⟩
  · exact fun ⟨σ, solves⟩ => noneLeft ‹_› σ ⟨solves, notListed ‹_› _, by simp [*]⟩
  · obtain ⟨objective, hasObjective, reached⟩ := sound.best _ ‹_›
    exact ⟨objective, hasObjective, reached, fun ⟨σ, solves, beats⟩ => noneLeft ‹_› σ ⟨solves, notListed ‹_› _, by grind⟩⟩
  · refine ⟨state.listed.toList, Std.HashSet.length_toList, Std.HashSet.distinct_toList.imp (by simp), fun decisions => ?_⟩
    rw [Std.HashSet.mem_toList]
    refine ⟨sound.listed _, ?_⟩
    rintro ⟨σ, solves, rfl⟩
    exact Classical.byContradiction fun unlisted => noneLeft ‹_› σ ⟨solves, unlisted, by simp [*]⟩

open MonadAttach (CanReturn)

theorem eq_of_canReturn_pure {α : Type} {given returned : α} (h : CanReturn (pure given : IO α) returned) :
    given = returned := by
  obtain ⟨_, _, h⟩ := h
  cases h
  rfl

theorem canReturn_of_bind {α β : Type} {first : IO α} {rest : α → IO β} {returned : β}
    (h : CanReturn (first >>= rest) returned) : ∃ value, CanReturn first value ∧ CanReturn (rest value) returned := by
  obtain ⟨before, after, h⟩ := h
  change EST.bind first rest before = _ at h
  unfold EST.bind at h
  split at h
  · exact ⟨_, ⟨_, _, ‹_›⟩, _, _, h⟩
  · cases h

theorem State.Sound.run {prepared : Prepared model} {read : IO Item} {fuel : Nat} {state : State} {claim : Claim}
    (sound : state.Sound model) (h : CanReturn (state.run prepared read fuel) (.ok claim)) : claim.IsTrueOf model := by
  induction fuel generalizing state with
  | zero => cases eq_of_canReturn_pure h
  | succ fuel ih =>
    obtain ⟨item, _, h⟩ := canReturn_of_bind h
    cases item with
    | refusal => cases eq_of_canReturn_pure h
    | conclusion conclusion =>
      have is := eq_of_canReturn_pure h
      cases concluded : state.conclude conclusion <;> rw [concluded] at is <;> cases is
      exact sound.conclude concluded
    | step step =>
      simp only at h
      split at h
      next next taken => exact ih (sound.take taken) h
      next => cases eq_of_canReturn_pure h

theorem checkSteps_sound {read : IO Item} {claim : Claim} (accepts : CanReturn (checkSteps model read) (.ok claim)) :
    claim.IsTrueOf model := by
  unfold checkSteps at accepts
  split at accepts
  next prepared _ => exact prepared.start_sound.run accepts
  next => cases eq_of_canReturn_pure accepts

end Minion
