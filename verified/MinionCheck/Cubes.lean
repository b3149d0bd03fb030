import MinionCheck.Soundness

/-!
Certificates of a job. A tree of splits cuts the space into *cubes*, which are therefore disjoint and cover it. Each leaf is a
certificate of its own, for the model with the conditions of its cube as further constraints.
-/
namespace Minion

def Atom.constraint (atom : Atom) : Constraint := .compare (.var atom.var) atom.relation (.constant atom.value) 0

def Model.and (model : Model) (constraints : List Constraint) : Model :=
  { model with constraints := model.constraints ++ constraints }

/-- What is true of two disjoint halves together. -/
def Claim.join : Claim → Claim → Checked Claim
  | unsat, unsat => .ok unsat
  | unsat, complete rows | complete rows, unsat => .ok (complete rows)
  | unsat, count n | count n, unsat => .ok (count n)
  | complete first, complete second => .ok (complete (first ++ second))
  | count m, count n => .ok (count (m + n))
  | _, _ => .error "the conclusions of the cubes do not add up"

def Objective.isAsGood (objective : Objective) (best score : List Int) : Bool :=
  let precedes (a b : List Int) := precedes #[] false (a.map .constant) (b.map .constant)
  score.length == objective.terms.length && if objective.maximises then precedes score best else precedes best score

/--
`cube` has the conditions so far, the latest first. Where an optimum is proved, `demand` has the objective and the best score, and
a cube may be refuted under a score that is no better.
-/
def checkCubes (model : Model) (read : Checking Item) (demand : Option (Objective × List Int)) : Nat → List Constraint → Checking Claim
  | 0, _ => throw (.undecided "its cubes are nested too deeply")
  | depth + 1, cube => read >>= fun
    | .split atom =>
      if atom.var ∉ model.decisionVariables then throw (.false_ "that is no decision variable") else
      checkCubes model read demand depth (atom.constraint :: cube) >>= fun left =>
      checkCubes model read demand depth (atom.negated.constraint :: cube) >>= fun right => Checking.of (left.join right)
    | .cube score =>
      match demand, score with
      | none, none => checkSteps (model.and cube.reverse) read
      | none, some _ => throw (.false_ "no best solution has been given")
      | some (objective, best), score =>
        if !score.all (objective.isAsGood best) then throw (.false_ "that score is better than the best") else
        checkSteps (model.and (cube.reverse ++ (score.map objective.demand).toList)) read >>= fun
          | .unsat => pure .unsat
          | _ => throw (.false_ "the cube is not refuted")
    | _ => throw (.false_ "expected a split or a cube")

def checkJob (model : Model) (read : Checking Item) : Option (List (Nat × Int)) → Checking Claim
  | none => checkCubes model read none deepestCount [] >>= fun claim => read >>= fun item =>
    match claim, item with
    | .unsat, .conclusion .unsat | .complete _, .conclusion .complete => pure claim
    | .count count, .conclusion (.count digits) => Checking.of (statedCount digits count)
    | _, _ => throw (.false_ "the cubes do not show that")
  | some changes =>
    match model.objective, Solution.next (model := model) none changes with
    | some objective, some best =>
      let σ : Assignment := (best.values.getD · 0)
      let score := values σ objective.terms
      checkCubes model read (objective, score) deepestCount [] >>= fun claim => read >>= fun item =>
      match claim, item with
      | .unsat, .conclusion .optimal => pure (.optimal score (model.row σ))
      | _, _ => throw (.false_ "the cubes do not show that")
    | _, _ => throw (.false_ "it is no solution, or the model has no objective")

variable {model : Model} {σ : Assignment} {first second : List Constraint}

theorem Model.isSolution_and : (model.and first).IsSolution σ ↔ model.IsSolution σ ∧ ∀ constraint ∈ first, constraint.Holds σ := by
  simp only [IsSolution, Model.and, List.forall_mem_append]
  exact and_assoc.symm

theorem Atom.constraint_holds {atom : Atom} : atom.constraint.Holds σ ↔ atom.holds σ := by
  simp [constraint, Constraint.Holds, Atom.holds, Operand.value]

theorem Atom.holds_negated {atom : Atom} : atom.negated.holds σ = !atom.holds σ := by
  have := (atom.negated_holds σ).2.2
  revert this
  cases atom.negated.holds σ <;> cases atom.holds σ <;> decide

/-- The solutions of `whole` are those of the two halves, and no decisions are those of both. -/
structure AreHalves (model : Model) (whole first second : List Constraint) : Prop where
  either : ∀ σ, (model.and whole).IsSolution σ ↔ (model.and first).IsSolution σ ∨ (model.and second).IsSolution σ
  apart : ∀ σ τ, (model.and first).IsSolution σ → (model.and second).IsSolution τ → model.decisions σ ≠ model.decisions τ

theorem AreHalves.hasExactly {whole : List Constraint} {lefts rights : List Assignment} (halves : AreHalves model whole first second)
    (left : (model.and first).HasExactly lefts) (right : (model.and second).HasExactly rights) :
    (model.and whole).HasExactly (lefts ++ rights) := by
  have decisions (constraints : List Constraint) : (model.and constraints).decisions = model.decisions := rfl
  simp only [Model.HasExactly, decisions, halves.either, List.map_append, List.nodup_append, List.forall_mem_map,
    List.mem_append] at left right ⊢
  exact ⟨fun σ => .imp (left.1 σ) (right.1 σ),
    ⟨left.2.1, right.2.1, fun σ mem₁ τ mem₂ => halves.apart σ τ (left.1 σ mem₁) (right.1 τ mem₂)⟩,
    fun σ => .imp (left.2.2 σ) (right.2.2 σ)⟩

theorem AreHalves.join {whole : List Constraint} {left right claim : Claim} (halves : AreHalves model whole first second)
    (isLeft : left.IsTrueOf (model.and first)) (isRight : right.IsTrueOf (model.and second)) (h : left.join right = .ok claim) :
    claim.IsTrueOf (model.and whole) := by
  have empty {half : Model} (unsat : Claim.unsat.IsTrueOf half) : half.HasExactly [] :=
    ⟨by simp, by simp, fun σ solves => (unsat ⟨σ, solves⟩).elim⟩
  unfold Claim.join at h
  split at h <;> cases h
  · exact fun ⟨σ, solves⟩ => ((halves.either σ).mp solves).elim (isLeft ⟨σ, ·⟩) (isRight ⟨σ, ·⟩)
  · exact isRight.imp fun _ => .imp_left (halves.hasExactly (empty isLeft))
  · exact isLeft.imp fun _ => .imp_left fun has => by simpa using halves.hasExactly has (empty isRight)
  · exact isRight.imp fun _ => .imp_left (halves.hasExactly (empty isLeft))
  · exact isLeft.imp fun _ => .imp_left fun has => by simpa using halves.hasExactly has (empty isRight)
  all_goals
    obtain ⟨_, has₁, rfl⟩ := isLeft
    obtain ⟨_, has₂, rfl⟩ := isRight
    refine ⟨_, halves.hasExactly has₁ has₂, ?_⟩
  · exact List.map_append
  · exact List.length_append

theorem Precedes.trans {p q : Bool} {a b c : List Int} (h₁ : Precedes p a b) (h₂ : Precedes q b c) (strict : p || q)
    (first : a.length = b.length) (second : b.length = c.length) : Precedes true a c := by
  induction a generalizing b c with
  | nil => cases b <;> cases c <;> simp_all [Precedes]
  | cons x a ih =>
    rcases b with _ | ⟨y, b⟩ <;> rcases c with _ | ⟨z, c⟩ <;> simp only [List.length_cons, List.length_nil] at first second <;> try omega
    have := @ih b c
    grind [Precedes]

theorem Objective.beats_of_isAsGood {objective : Objective} {best score : List Int} (h : objective.isAsGood best score)
    (length : best.length = objective.terms.length) (beats : objective.Beats σ best) : objective.Beats σ score := by
  have constants (list : List Int) : values (assignmentOf #[]) (list.map .constant) = list := by simp [values, Function.comp_def, Operand.value]
  have : (values σ objective.terms).length = objective.terms.length := by simp [values]
  simp only [isAsGood, Bool.and_eq_true, beq_iff_eq] at h
  unfold Beats at beats ⊢
  split <;> simp only [*, if_true, if_false, precedes_iff, Bool.false_eq_true] at h beats
  · exact h.2.trans beats rfl (by omega) (by omega)
  · exact beats.trans h.2 rfl (by omega) (by omega)

theorem checkCubes_sound {read : Checking Item} {demand : Option (Objective × List Int)} {depth : Nat} {cube : List Constraint}
    {claim : Claim} (h : Returns (checkCubes model read demand depth cube) claim)
    (length : ∀ pair ∈ demand, pair.2.length = pair.1.terms.length) :
    claim.IsTrueOf (model.and (cube.reverse ++ (demand.map fun pair => pair.1.demand pair.2).toList)) := by
  induction depth generalizing cube claim with
  | zero => exact h.of_throw.elim
  | succ depth ih =>
    obtain ⟨item, _, h⟩ := h.of_bind
    cases item with
    | split atom =>
      simp only at h
      split at h
      · exact h.of_throw.elim
      next decides =>
      obtain ⟨_, left, h⟩ := h.of_bind
      obtain ⟨_, right, h⟩ := h.of_bind
      refine AreHalves.join ⟨fun σ => ?_, fun σ τ => ?_⟩ (ih left) (ih right) h.of_checked
      all_goals simp only [Model.isSolution_and, List.reverse_cons, List.forall_mem_append, List.forall_mem_singleton,
        Atom.constraint_holds, Atom.holds_negated]
      · cases atom.holds σ <;> simp
      · intro left right same
        have := Model.decisions_eq.mp same atom.var (by simpa using decides)
        have := left.2.1.2
        have := right.2.1.2
        simp_all [Atom.holds]
    | cube score =>
      simp only at h
      split at h
      · simpa using checkSteps_sound h
      · exact h.of_throw.elim
      next objective best =>
      split at h
      · exact h.of_throw.elim
      next isAsGood =>
      obtain ⟨_, refutes, h⟩ := h.of_bind
      split at h
      case h_2 => exact h.of_throw.elim
      cases h.of_pure
      refine fun ⟨σ, solves⟩ => checkSteps_sound refutes ⟨σ, ?_⟩
      simp only [Model.isSolution_and, List.forall_mem_append] at solves ⊢
      refine ⟨solves.1, solves.2.1, ?_⟩
      cases score with
      | none => simp
      | some =>
        simpa [Objective.demand_holds] using Objective.beats_of_isAsGood (by simpa using isAsGood) (length _ rfl)
          (by simpa [Objective.demand_holds] using solves.2.2)
    | _ => exact h.of_throw.elim

theorem checkJob_sound {read : Checking Item} {best : Option (List (Nat × Int))} {claim : Claim}
    (h : Returns (checkJob model read best) claim) : claim.IsTrueOf model := by
  cases best with
  | none =>
    obtain ⟨_, cubes, h⟩ := h.of_bind
    obtain ⟨_, _, h⟩ := h.of_bind
    have := checkCubes_sound cubes nofun
    split at h
    case h_3 => cases statedCount_eq h.of_checked; simpa [Model.and] using this
    case h_4 => exact h.of_throw.elim
    all_goals cases h.of_pure; simpa [Model.and] using this
  | some =>
    simp only [checkJob] at h
    split at h
    case h_2 => exact h.of_throw.elim
    next objective best hasObjective _ =>
    obtain ⟨_, cubes, h⟩ := h.of_bind
    obtain ⟨_, _, h⟩ := h.of_bind
    split at h
    case h_2 => exact h.of_throw.elim
    cases h.of_pure
    refine ⟨objective, hasObjective, ⟨_, best.solves, rfl, rfl⟩, fun ⟨σ, solves, beats⟩ => ?_⟩
    exact checkCubes_sound cubes (by simp [values]) ⟨σ, Model.isSolution_and.mpr ⟨solves, by simpa [Objective.demand_holds] using beats⟩⟩

end Minion
