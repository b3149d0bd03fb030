import MinionCheck.Counting
import MinionCheck.Judge

/-!
Takes the steps of a certificate one after another.

A solution is *in question* unless its decisions have been listed, or it fails to beat the score that has been given.
The theory admits every solution in question. So once it is refuted, there is none.
-/
namespace Minion
open Values

/-- What need be worked out of a model only once. -/
structure Prepared (model : Model) where
  decisionVariables : Array Nat
  decisionVariables_eq : decisionVariables = model.decisionVariables.toArray
  decisionVariables_below : model.decisionVariables.all (· < model.domains.size)

def prepare (model : Model) : Option (Prepared model) :=
  let decisionVariables := model.decisionVariables
  if below : decisionVariables.all (· < model.domains.size) then some ⟨decisionVariables.toArray, rfl, below⟩ else none

structure State (model : Model) where
  theory : Theory
  latest : Option (Solution model) := none
  /-- Those of the solutions so far, the latest first. -/
  rows : List (Array Int) := []
  listed : Std.HashSet (Array Int) := ∅
  bestScore : Option (List Int) := none

variable {model : Model}

/-- A constraint on a variable that does not exist says nothing. No model that has been read has one. -/
def Constraint.truthBelow (count : Nat) (constraint : Constraint) : Expression :=
  let truth := constraint.expression
  if truth.isBelow count then truth else .constant 1

def Constraint.hasShortTable : Constraint → Bool
  | shortTable .. => true
  | not inner | reify inner _ | reifyImply inner _ => inner.hasShortTable
  | or parts | and parts => parts.attach.any fun ⟨part, _⟩ => part.hasShortTable
  | _ => false

/-- Lean counts the references to a delayed value atomically, which is slow. So nothing but a short table is delayed. -/
def Constraint.equation (count : Nat) (constraint : Constraint) : Equation :=
  if constraint.hasShortTable then ⟨.mk fun _ => constraint.truthBelow count, .constant 1⟩
  else .stating (constraint.truthBelow count)

theorem Constraint.equation_eq (count : Nat) (constraint : Constraint) :
    constraint.equation count = .stating (constraint.truthBelow count) := ite_self _

def State.start (model : Model) : State model :=
  { theory := { known := model.domains.map ofDomain, equations := (model.constraints.map (·.equation model.domains.size)).toArray } }

def Prepared.isListed (prepared : Prepared model) (listed : Std.HashSet (Array Int)) (known : Array Values) : Bool :=
  prepared.decisionVariables.all (valuesAt known · |>.isFixed) &&
  listed.contains (prepared.decisionVariables.map (valuesAt known · |>.low))

def Objective.demand (objective : Objective) (score : List Int) : Constraint :=
  if objective.maximises then .lex true (score.map .constant) objective.terms
  else .lex true objective.terms (score.map .constant)

def State.listSolution (prepared : Prepared model) (changes : List (Nat × Int)) : State model → Checked (State model)
  | ⟨theory, latest, rows, listed, bestScore⟩ =>
    match Solution.next latest changes with
    | none => .error "it is no solution"
    | some solution =>
      let σ : Assignment := (solution.values.getD · 0)
      match model.objective with
      | none =>
        let decisions := prepared.decisionVariables.map σ
        if listed.contains decisions then .error "its decisions have been listed before"
        else .ok ⟨theory, some solution, model.row σ :: rows, listed.insert decisions, bestScore⟩
      | some objective =>
        let score := values σ objective.terms
        let demand := (objective.demand score).expression
        if bestScore.isSome then .error "a model with an objective has only its best solution given"
        else if !demand.isBelow model.domains.size then .error "the objective has a variable that does not exist"
        else (theory.add (.stating demand)).map (⟨·, some solution, model.row σ :: rows, listed, some score⟩)

def Theory.take (isListed : Array Values → Bool) (theory : Theory) : Step → Checked Theory
  | .define operator terms => (theory.name (.apply operator (terms.map .term))).map (·.1)
  | .open_ number => theory.open_ number
  | .unfold number => theory.unfold number
  | .confine var number => theory.confine var number
  | .derive hints => theory.derive isListed hints
  | .gap var low high hints => theory.gap isListed var low high hints
  | .lemma slot atoms hints => theory.lemma isListed slot atoms hints
  | .solution _ => .ok theory

def State.take (prepared : Prepared model) (state : State model) (step : Step) : Checked (State model) :=
  if state.theory.isRefuted then .error "only the conclusion may follow a contradiction" else
  match step, state with
  | .solution changes, state => state.listSolution prepared changes
  | step, ⟨theory, latest, rows, listed, bestScore⟩ =>
    (theory.take (prepared.isListed listed) step).map (⟨·, latest, rows, listed, bestScore⟩)

def statedCount (digits : String) (count : Nat) : Checked Claim :=
  if digits = toString count then .ok (.count count) else .error s!"the steps count {count} solutions"

theorem statedCount_eq {digits : String} {count : Nat} {claim : Claim} (h : statedCount digits count = .ok claim) :
    claim = .count count := by
  unfold statedCount at h
  split at h <;> cases h
  rfl

def State.conclude (state : State model) (conclusion : Conclusion) : Checked Claim :=
  match conclusion, state.theory.isRefuted, state.bestScore, state.rows with
  | .sat, _, _, _ :: _ => .ok (.sat state.rows.reverse)
  | .unsat, true, none, [] => .ok .unsat
  | .optimal, true, some score, row :: _ => .ok (.optimal score row)
  | .complete, true, none, _ :: _ => .ok (.complete state.rows.reverse)
  | .count digits, true, none, _ :: _ => statedCount digits state.rows.length
  | _, _, _, _ => .error "the steps do not show that"

def Model.scope (model : Model) : Scope := ⟨List.range model.domains.size, model.constraints.map (.of ·.expression)⟩

/-- The last two tests hold for every model that has been read. -/
def State.canCount (state : State model) (scope : Scope) : Bool :=
  state.rows.isEmpty && !state.theory.isRefuted && scope.truths.all (·.vars.all (· < model.domains.size)) &&
  (List.finRange model.domains.size).all fun var => (valuesAt state.theory.known var).liesIn model.domains[var]

def State.count (prepared : Prepared model) (read : Checking Item) (state : State model) : Checking Claim :=
  let scope := model.scope
  if !state.canCount scope then throw (.false_ "a count may not follow a solution or a contradiction") else
  Scope.count (Std.HashSet.ofList prepared.decisionVariables.toList).contains read deepestCount state.theory none scope ∅ >>= fun (count, _) =>
  read >>= fun
    | .conclusion (.count digits) => Checking.of (statedCount digits count)
    | _ => throw (.false_ "only `conclude count` may follow a count")

def State.run (prepared : Prepared model) (read : Checking Item) : Nat → State model → Checking Claim
  | 0, _ => throw (.undecided "it has too many steps")
  | fuel + 1, state => read >>= fun
    | .conclusion conclusion => Checking.of (state.conclude conclusion)
    | .step step => Checking.of (state.take prepared step) >>= fun next => next.run prepared read fuel
    | .count => state.count prepared read
    | _ => throw (.false_ "that step has no place here")

def Model.prepared (model : Model) : Checking (Prepared model) :=
  match prepare model with
  | some prepared => pure prepared
  | none => throw (.damaged "the model names a variable that it does not have")

/-- Takes the items that `read` gives, one for each call, up to a conclusion. -/
def checkSteps (model : Model) (read : Checking Item) : Checking Claim :=
  model.prepared >>= fun prepared => (State.start model).run prepared read (2 ^ 60)

end Minion
