import MinionCheck.Checker

/-! Every step keeps the checker's invariant, and the invariant makes its conclusion true. -/
namespace Minion
open Values
variable {model : Model}

structure State.InQuestion (state : State model) (σ : Assignment) : Prop where
  solves : model.IsSolution σ
  unlisted : (model.decisions σ).toArray ∉ state.listed
  beats : ∀ score objective, state.bestScore = some score → model.objective = some objective → objective.Beats σ score

structure State.Sound (state : State model) : Prop where
  admits : ∀ σ, state.InQuestion σ → state.theory.Admits model.domains.size σ
  found : ∃ solutions : List Assignment, solutions.map model.row = state.rows ∧ (∀ σ ∈ solutions, model.IsSolution σ) ∧
    (state.bestScore = none → (solutions.map model.decisions).Nodup ∧
      ∀ decisions : List Int, decisions.toArray ∈ state.listed ↔ decisions ∈ solutions.map model.decisions) ∧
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
    rw [Constraint.equation_eq]
    change (constraint.truthBelow model.domains.size).value later = 1
    simp only [Constraint.truthBelow]
    split
    · exact stated_holds (solves.2 _ stated) ‹_› fun var lt => (agree var lt).trans (same var lt)
    · simp

theorem Prepared.unlisted (prepared : Prepared model) {listed : Std.HashSet (Array Int)} {σ : Assignment}
    (h : (model.decisions σ).toArray ∉ listed) : Theory.Unlisted (prepared.isListed listed) model.domains.size σ := by
  intro τ known agree within
  have fit : Fit (model.decisions σ) (model.decisionVariables.map (valuesAt known)) := by
    refine .of_map fun var mem => agree var ?_ ▸ within var
    simpa using List.all_eq_true.mp prepared.decisionVariables_below var mem
  simp only [isListed, prepared.decisionVariables_eq, Bool.and_eq_false_imp, List.all_toArray', List.size_toArray]
  intro fixed
  rw [← fit.eq_lows (by simpa using fixed)] at h
  simpa [Function.comp_def] using h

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
      rw [prepared.decisionVariables_eq, List.map_toArray, Std.HashSet.contains_iff_mem, listed] at isNew
      refine ⟨List.nodup_cons.mpr ⟨isNew, distinct⟩, fun decisions => ?_⟩
      simp only [Std.HashSet.mem_insert, listed, List.map_cons, List.mem_cons, prepared.decisionVariables_eq, Model.decisions,
        List.map_toArray]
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
  have exactly (refuted : state.theory.isRefuted = true) (noScore : state.bestScore = none) : model.HasExactly solutions.reverse := by
    have ⟨distinct, listed⟩ := distinct noScore
    refine ⟨by simpa using solve, ((List.reverse_perm solutions).map _).nodup_iff.mpr distinct, fun σ solves => ?_⟩
    rw [List.map_reverse, List.mem_reverse, ← listed]
    exact Classical.byContradiction fun unlisted => noneLeft refuted σ ⟨solves, unlisted, by simp [noScore]⟩
  unfold State.conclude at h
  split at h <;> first | cases statedCount_eq h | cases h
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
  next refuted noScore _ => exact ⟨_, exactly refuted noScore, by simp [rows]⟩
  next refuted noScore _ => exact ⟨_, exactly refuted noScore, by simp [← rows]⟩

theorem Model.decisions_eq {σ τ : Assignment} : model.decisions σ = model.decisions τ ↔ SameOn (· ∈ model.decisionVariables) σ τ :=
  List.map_inj_left

theorem Model.hasExactly_of_counts {count : Nat} (counts : Counts (· ∈ model.decisionVariables) model.IsSolution count) :
    ∃ solutions, model.HasExactly solutions ∧ solutions.length = count := by
  obtain ⟨list, length, solve, differ, cover⟩ := counts
  simp only [← decisions_eq] at differ cover
  exact ⟨list, ⟨solve, List.pairwise_map.mpr differ, by grind⟩, length⟩

theorem State.Sound.count {prepared : Prepared model} {read : Checking Item} {state : State model} {claim : Claim}
    (sound : state.Sound) (h : Returns (state.count prepared read) claim) : claim.IsTrueOf model := by
  simp only [State.count] at h
  split at h
  · exact h.of_throw.elim
  next can =>
  obtain ⟨⟨count, _⟩, counted, h⟩ := h.of_bind
  obtain ⟨_, _, h⟩ := h.of_bind
  split at h
  case h_2 => exact h.of_throw.elim
  cases statedCount_eq h.of_checked
  simp only [canCount, Bool.not_eq_true', Bool.not_eq_false, Bool.and_eq_true, List.all_eq_true, List.isEmpty_iff,
    decide_eq_true_eq] at can
  obtain ⟨⟨⟨noRows, _⟩, below⟩, inDomains⟩ := can
  have admits (σ : Assignment) (solves : model.IsSolution σ) : state.theory.Admits model.domains.size σ := by
    have noScore : state.bestScore = none := Option.eq_none_iff_forall_ne_some.mpr fun score is => by
      simpa [noRows] using sound.best score is
    obtain ⟨solutions, rows, _, distinct, _⟩ := sound.found
    obtain rfl : solutions = [] := by simpa [noRows] using rows
    exact sound.admits σ ⟨solves, by simp [(distinct noScore).2], by simp [noScore]⟩
  have truths (σ : Assignment) : (∀ truth ∈ model.scope.truths, truth.expression.value σ = 1) ↔ ∀ constraint ∈ model.constraints, constraint.Holds σ :=
    List.forall_mem_map.trans (forall₂_congr fun constraint _ => (constraint.expression_means σ).iff)
  have same (σ : Assignment) : model.scope.Holds state.theory.known σ ↔ model.IsSolution σ := by
    refine ⟨fun holds => ⟨fun var lt => ?_, (truths σ).mp holds.2⟩, fun solves => ⟨fun var mem => ?_, (truths σ).mpr solves.2⟩⟩
    · exact has_of_liesIn (inDomains ⟨var, lt⟩ (List.mem_finRange _)) (holds.1 var (List.mem_range.mpr lt))
    · obtain ⟨_, τ, agree, met⟩ := admits σ solves
      exact agree var (List.mem_range.mp mem) ▸ met.within var
  have lies : model.scope.LiesIn state.theory := fun σ holds => by
    obtain ⟨_, τ, agree, met⟩ := admits σ ((same σ).mp holds)
    exact ⟨τ, fun var mem => agree var (List.mem_range.mp mem), met⟩
  have has := (Scope.count_sound (premise := True) counted
    ⟨List.nodup_range, fun truth mem var own => List.mem_range.mpr (below truth mem var own)⟩ (fun _ => lies) (by simp [Cache.IsRight])).1
  refine Model.hasExactly_of_counts ((has.counts trivial).congr (fun var => ?_) same)
  simpa [Model.scope, prepared.decisionVariables_eq] using List.all_eq_true.mp prepared.decisionVariables_below var

theorem State.Sound.run {prepared : Prepared model} {read : Checking Item} {fuel : Nat} {state : State model} {claim : Claim}
    (sound : state.Sound) (h : Returns (state.run prepared read fuel) claim) : claim.IsTrueOf model := by
  induction fuel generalizing state with
  | zero => exact h.of_throw.elim
  | succ fuel ih =>
    obtain ⟨item, _, h⟩ := h.of_bind
    cases item with
    | conclusion => exact sound.conclude h.of_checked
    | step => obtain ⟨_, taken, h⟩ := h.of_bind; exact ih (sound.take taken.of_checked) h
    | count => exact sound.count h
    | _ => exact h.of_throw.elim

theorem checkSteps_sound {read : Checking Item} {claim : Claim} (accepts : Returns (checkSteps model read) claim) :
    claim.IsTrueOf model := by
  obtain ⟨_, _, accepts⟩ := accepts.of_bind
  exact State.start_sound.run accepts

end Minion
