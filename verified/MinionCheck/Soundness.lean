import MinionCheck.Checker

/-! Every step keeps the checker's invariant, and the invariant makes its conclusion true. -/
namespace Minion
open Values
variable {model : Model}

structure State.InQuestion (state : State model) (σ : Assignment) : Prop where
  solves : model.IsSolution σ
  unlisted : model.decisions σ ∉ state.listed
  beats : ∀ score objective, state.bestScore = some score → model.objective = some objective → objective.Beats σ score

structure State.Sound (state : State model) : Prop where
  admits : ∀ σ, state.InQuestion σ → state.theory.Admits model.domains.size σ
  found : ∃ solutions : List Assignment, solutions.map model.row = state.rows ∧ (∀ σ ∈ solutions, model.IsSolution σ) ∧
    (state.bestScore = none → (solutions.map model.decisions).Nodup ∧
      ∀ decisions, decisions ∈ state.listed ↔ decisions ∈ solutions.map model.decisions) ∧
    (model.objective.isSome → ∀ decisions, decisions ∉ state.listed)
  best : ∀ score, state.bestScore = some score → ∃ objective, model.objective = some objective ∧
    ∃ σ, model.IsSolution σ ∧ state.rows.head? = some (model.row σ) ∧ values σ objective.terms = score

theorem map_eq_ok {ε α β : Type} {first : Except ε α} {function : α → β} {result : β} (h : first.map function = .ok result) :
    ∃ value, first = .ok value ∧ function value = result := by
  cases first <;> simp_all [Except.map]

theorem stated_holds {count : Nat} {σ τ : Assignment} {constraint : Constraint} (holds : constraint.Holds σ)
    (below : constraint.expression.isBelow count) (agree : Agree count σ τ) : (Equation.stating constraint.expression).Holds τ :=
  (Expression.value_congr agree below).symm.trans ((constraint.expression_means σ).iff.mpr holds)

theorem State.start_sound : (start model).Sound := by
  refine ⟨fun σ ⟨solves, _, _⟩ => ?_, ⟨[], by simp [start]⟩, by simp [start]⟩
  let τ : Assignment := fun var => if var < model.domains.size then σ var else 0
  have agree : Agree model.domains.size σ τ := fun _ _ => by grind
  refine ⟨by simp [start], τ, agree, rfl, fun var => ?_, fun equation mem later same => ?_, by simp [start]⟩
  · by_cases exists_ : var < model.domains.size
    · simpa [start, valuesAt, exists_, τ] using has_ofDomain (solves.1 var exists_)
    · simp [start, valuesAt, exists_, τ]
  · simp only [start, Array.size_map, List.mem_toArray] at mem same
    obtain ⟨constraint, stated, rfl⟩ := List.mem_map.mp mem
    change (constraint.truthBelow model.domains.size).value later = 1
    simp only [Constraint.truthBelow]
    split
    · exact stated_holds (solves.2 _ stated) ‹_› fun var lt => (agree var lt).trans (same var lt)
    · simp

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

theorem State.Sound.listSolution {prepared : Prepared model} {state next : State model} {changes : List (Nat × Int)}
    (sound : state.Sound) (h : state.listSolution prepared changes = .ok next) : next.Sound := by
  obtain ⟨solutions, rows, solve, distinct, unlisted⟩ := sound.found
  simp only [State.listSolution] at h
  split at h
  · cases h
  next solution _ =>
  have allSolve := List.forall_mem_cons.mpr ⟨solution.solves, solve⟩
  split at h
  next noObjective =>
    split at h <;> cases h
    next isNew =>
    refine ⟨fun σ asked => sound.admits σ ⟨asked.solves, fun mem => asked.unlisted (by simp [mem]), asked.beats⟩,
      ⟨_, by simp [rows], allSolve, fun noScore => ?_, by simp [noObjective]⟩, fun score is => ?_⟩
    · have ⟨distinct, listed⟩ := distinct noScore
      rw [prepared.decisionVariables_eq, Std.HashSet.contains_iff_mem, listed] at isNew
      refine ⟨List.nodup_cons.mpr ⟨isNew, distinct⟩, fun decisions => ?_⟩
      simp only [Std.HashSet.mem_insert, listed, List.map_cons, List.mem_cons, prepared.decisionVariables_eq, Model.decisions]
      grind
    · obtain ⟨_, hasObjective, _⟩ := sound.best score is
      simp [noObjective] at hasObjective
  next objective hasObjective =>
    split at h
    · cases h
    next isFirst =>
    split at h
    · cases h
    next below =>
    obtain ⟨theory, added, rfl⟩ := map_eq_ok h
    refine ⟨fun σ asked => ?_, ⟨_, by simp [rows], allSolve, by simp, unlisted⟩,
      fun score is => ⟨objective, hasObjective, _, solution.solves, rfl, Option.some.inj is⟩⟩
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
  | confine => exact confine_admits h admits
  | derive => exact derive_admits h unlisted admits
  | gap => exact gap_admits h unlisted admits
  | lemma => exact lemma_admits h unlisted admits
  | solution => cases h; exact admits

theorem State.Sound.take {prepared : Prepared model} {state next : State model} {step : Step} (sound : state.Sound)
    (h : state.take prepared step = .ok next) : next.Sound := by
  unfold State.take at h
  split at h
  · cases h
  split at h
  · exact sound.listSolution h
  · obtain ⟨theory, taken, rfl⟩ := map_eq_ok h
    exact ⟨fun σ asked => Theory.take_admits taken (prepared.unlisted asked.unlisted)
      (sound.admits σ ⟨asked.solves, asked.unlisted, asked.beats⟩), sound.found, sound.best⟩

theorem State.Sound.conclude {state : State model} {conclusion : Conclusion} {claim : Claim} (sound : state.Sound)
    (h : state.conclude conclusion = .ok claim) : claim.IsTrueOf model := by
  have noneLeft (refuted : state.theory.isRefuted = true) (σ : Assignment) : ¬state.InQuestion σ := fun asked => by
    obtain ⟨_, _, _, met⟩ := sound.admits σ asked
    simp [met.open_] at refuted
  obtain ⟨solutions, rows, solve, distinct, unlisted⟩ := sound.found
  unfold State.conclude at h
  split at h <;> cases h
  · refine ⟨by simp [*], fun row mem => ?_⟩
    obtain ⟨σ, found, is⟩ := List.mem_map.mp (rows ▸ List.mem_reverse.mp mem)
    exact ⟨σ, solve σ found, is⟩
  next refuted noScore noRows =>
    obtain rfl : solutions = [] := by simpa [noRows] using rows
    exact fun ⟨σ, solves⟩ => noneLeft refuted σ ⟨solves, by simp [(distinct noScore).2], by simp [noScore]⟩
  next refuted hasScore hasRow =>
    obtain ⟨objective, hasObjective, σ, solves, row, score⟩ := sound.best _ hasScore
    exact ⟨objective, hasObjective, ⟨σ, solves, by grind, score⟩,
      fun ⟨σ, solves, beats⟩ => noneLeft refuted σ ⟨solves, unlisted (by simp [hasObjective]) _, by grind⟩⟩
  next refuted noScore _ =>
    have ⟨distinct, listed⟩ := distinct noScore
    refine ⟨solutions.reverse, by simp [rows], by simpa using solve, ?_, fun σ solves => ?_⟩
    · exact ((List.reverse_perm solutions).map _).nodup_iff.mpr distinct
    · rw [List.map_reverse, List.mem_reverse, ← listed]
      exact Classical.byContradiction fun unlisted => noneLeft refuted σ ⟨solves, unlisted, by simp [noScore]⟩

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

theorem State.Sound.run {prepared : Prepared model} {read : IO Item} {fuel : Nat} {state : State model} {claim : Claim}
    (sound : state.Sound) (h : CanReturn (state.run prepared read fuel) (.ok claim)) : claim.IsTrueOf model := by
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
  next prepared _ => exact State.start_sound.run accepts
  next => cases eq_of_canReturn_pure accepts

end Minion
