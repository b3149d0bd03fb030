import MinionCheck.Theory
import MinionCheck.Translate

/-!
Takes the steps of a certificate one after another.

A solution is *in question* unless its decisions have been listed, or it fails to beat the score that has been given.
The theory admits every solution in question. So once it is refuted, there is none.
-/
namespace Minion
open Values

inductive Conclusion where
  | sat | unsat | optimal | complete

inductive Step where
  | define (operator : Operator) (terms : List Term)
  | open_ (number : Nat)
  | unfold (number : Nat)
  | derive (hints : List Hint)
  | gap (var : Nat) (low high : Int) (hints : List Hint)
  | lemma (slot : Nat) (atoms : List Atom) (hints : List Hint)
  | solution (changes : List (Nat × Int))

/-- What need be worked out of a model only once. -/
structure Prepared (model : Model) where
  truths : List Expression
  decisionVariables : List Nat
  truths_eq : truths = model.constraints.map (·.expression)
  decisionVariables_eq : decisionVariables = model.decisionVariables
  truths_below : truths.all (·.isBelow model.domains.size)
  decisionVariables_below : decisionVariables.all (· < model.domains.size)

def prepare (model : Model) : Option (Prepared model) :=
  let truths := model.constraints.map (·.expression)
  let decisionVariables := model.decisionVariables
  if below : truths.all (·.isBelow model.domains.size) ∧ decisionVariables.all (· < model.domains.size) then
    some ⟨truths, decisionVariables, rfl, rfl, below.1, below.2⟩
  else none

structure State where
  theory : Theory
  latest : Array Int
  listed : Std.HashSet (List Int) := ∅
  bestScore : Option (List Int) := none

variable {model : Model}

def Prepared.start (prepared : Prepared model) : State :=
  { theory := { known := model.domains.map ofDomain, equations := (prepared.truths.map .stating).toArray },
    latest := .replicate model.domains.size 0 }

def Prepared.isSolution (prepared : Prepared model) (σ : Assignment) : Bool :=
  (model.domains.zipIdx.all fun (domain, number) => domain.Has (σ number)) && prepared.truths.all (·.value σ = 1)

def Prepared.isListed (prepared : Prepared model) (listed : Std.HashSet (List Int)) (known : Array Values) : Bool :=
  let sets := prepared.decisionVariables.map (valuesAt known)
  sets.all isFixed && listed.contains (sets.map (·.low))

def Objective.demand (objective : Objective) (score : List Int) : Constraint :=
  if objective.maximises then .lex true (score.map .constant) objective.terms
  else .lex true objective.terms (score.map .constant)

def State.listSolution (prepared : Prepared model) (changes : List (Nat × Int)) : State → Checked State
  | ⟨theory, latest, listed, bestScore⟩ =>
    if !changes.all (·.1 < latest.size) then .error "it names a variable that is not the model's" else
    let latest := changes.foldl (fun latest (var, value) => latest.setIfInBounds var value) latest
    let σ : Assignment := (latest.getD · 0)
    if !prepared.isSolution σ then .error "it is no solution" else
    match model.objective with
    | none =>
      let decisions := prepared.decisionVariables.map σ
      if listed.contains decisions then .error "its decisions have been listed before"
      else .ok ⟨theory, latest, listed.insert decisions, bestScore⟩
    | some objective =>
      let score := values σ objective.terms
      let demand := (objective.demand score).expression
      if bestScore.isSome then .error "a model with an objective has only its best solution given"
      else if !demand.isBelow model.domains.size then .error "the objective has a variable that does not exist"
      else (theory.add (.stating demand)).map (⟨·, latest, listed, some score⟩)

def Theory.take (isListed : Array Values → Bool) (theory : Theory) : Step → Checked Theory
  | .define operator terms => (theory.name (.apply operator (terms.map .term))).map (·.1)
  | .open_ number => theory.open_ number
  | .unfold number => theory.unfold number
  | .derive hints => theory.derive isListed hints
  | .gap var low high hints => theory.gap isListed var low high hints
  | .lemma slot atoms hints => theory.lemma isListed slot atoms hints
  | .solution _ => .ok theory

def State.take (prepared : Prepared model) (state : State) (step : Step) : Checked State :=
  if state.theory.isRefuted then .error "only the conclusion may follow a contradiction" else
  match step, state with
  | .solution changes, state => state.listSolution prepared changes
  | step, ⟨theory, latest, listed, bestScore⟩ => (theory.take (prepared.isListed listed) step).map (⟨·, latest, listed, bestScore⟩)

def State.conclude (state : State) (conclusion : Conclusion) : Checked Claim :=
  match conclusion, state.theory.isRefuted, state.bestScore, state.listed.isEmpty with
  | .sat, _, some _, _ | .sat, _, _, false => .ok .sat
  | .unsat, true, none, true => .ok .unsat
  | .optimal, true, some score, true => .ok (.optimal score)
  | .complete, true, none, false => .ok (.complete state.listed.size)
  | _, _, _, _ => .error "the steps do not show that"

inductive Refusal where
  /-- It is no whole certificate for this model. -/
  | damaged (cause : String)
  | false_ (cause : String)
  | undecided (cause : String)

/-- What a reader finds next. No reader has to be trusted. -/
inductive Item where
  | step (step : Step)
  | conclusion (conclusion : Conclusion)
  | refusal (refusal : Refusal)

def State.run (prepared : Prepared model) (read : IO Item) : Nat → State → IO (Except Refusal Claim)
  | 0, _ => pure (.error (.undecided "it has too many steps"))
  | fuel + 1, state => read >>= fun
    | .refusal refusal => pure (.error refusal)
    | .conclusion conclusion => pure ((state.conclude conclusion).mapError .false_)
    | .step step =>
      match state.take prepared step with
      | .ok next => next.run prepared read fuel
      | .error cause => pure (.error (.false_ cause))

/-- Takes the items that `read` gives, one for each call. -/
def checkSteps (model : Model) (read : IO Item) : IO (Except Refusal Claim) :=
  match prepare model with
  | some prepared => prepared.start.run prepared read (2 ^ 60)
  | none => pure (.error (.damaged "the model names a variable that it does not have"))

end Minion
