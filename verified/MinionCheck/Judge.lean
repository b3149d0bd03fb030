import MinionCheck.Translate

/-! Judges one assignment after another. Neighbours differ in few variables, and only the constraints on those are judged again. -/
namespace Minion
variable {σ τ : Assignment}

instance (domain : Domain) (x : Int) : Decidable (domain.Has x) := by
  cases domain <;> unfold Domain.Has <;> infer_instance

/-- Most cases of the specification can be run as they stand. The others go by way of their expressions. -/
@[instance_reducible] def Constraint.decidePlainly (σ : Assignment) (constraint : Constraint) : Decidable (constraint.Holds σ) := by
  cases constraint with
  | pow | frameUpdate | element | lex | not | or | and | reify | reifyImply => exact decidable_of_iff _ (expression_means σ _).iff
  | _ => rw [Holds]; infer_instance

/-- What follows takes the row, since each call of an `Assignment` would go through a closure. -/
abbrev assignmentOf (row : Array Int) : Assignment := (row.getD · 0)

def precedes (row : Array Int) (strict : Bool) : List Operand → List Operand → Bool
  | x :: xs, y :: ys => x.value (assignmentOf row) < y.value (assignmentOf row) || (x.value (assignmentOf row) == y.value (assignmentOf row) && precedes row strict xs ys)
  | _, _ => !strict

theorem precedes_iff (row : Array Int) (strict : Bool) (V W : List Operand) : precedes row strict V W ↔ Precedes strict (values (assignmentOf row) V) (values (assignmentOf row) W) := by
  induction V generalizing W with
  | nil => simp [precedes, Precedes, values]
  | cons x V ih => cases W <;> simp_all [precedes, Precedes, values]

def allDiffer : List Int → Bool
  | [] => true
  | x :: xs => xs.all (x != ·) && allDiffer xs

theorem allDiffer_iff (xs : List Int) : allDiffer xs ↔ xs.Nodup := by
  induction xs <;> grind [allDiffer]

/-- It reads no more of a list than it must. -/
def Constraint.holds (row : Array Int) : Constraint → Bool
  | element first undefZero V i e =>
    match (if first ≤ i.value (assignmentOf row) then V[(i.value (assignmentOf row) - first).toNat]? else none) with
    | some item => e.value (assignmentOf row) == item.value (assignmentOf row)
    | none => undefZero && e.value (assignmentOf row) == 0
  | compare x relation y c => relation.Holds (x.value (assignmentOf row)) (y.value (assignmentOf row) + c)
  | inSet x intervals => let value := x.value (assignmentOf row); intervals.any fun (low, high) => low ≤ value && value ≤ high
  | allDiff V => allDiffer (values (assignmentOf row) V)
  | lex strict V W => precedes row strict V W
  | not inner => !inner.holds row
  | or parts => parts.attach.any fun ⟨part, _⟩ => part.holds row
  | and parts => parts.attach.all fun ⟨part, _⟩ => part.holds row
  | reify inner b => (b.value (assignmentOf row) == 1) == inner.holds row
  | reifyImply inner b => b.value (assignmentOf row) != 1 || inner.holds row
  | other => @decide _ (other.decidePlainly (assignmentOf row))

theorem Constraint.holds_iff (row : Array Int) : ∀ constraint : Constraint, constraint.holds row ↔ constraint.Holds (assignmentOf row)
  | element first undefZero V i e => by
    rw [holds, Holds, itemAt, values, List.getElem?_map]
    by_cases first ≤ i.value (assignmentOf row) <;> cases V[(i.value (assignmentOf row) - first).toNat]? <;> simp [*]
  | compare .. | inSet .. => by simp [holds, Holds]
  | allDiff .. => by rw [holds, Holds, allDiffer_iff]
  | lex .. => by rw [holds, Holds, precedes_iff]
  | not inner => by rw [holds, Holds, ← holds_iff row inner]; simp
  | or parts => by
    have := fun part (_ : part ∈ parts) => holds_iff row part
    rw [holds, Holds]; simp only [List.any_eq_true, List.mem_attach, Subtype.exists]; grind
  | and parts => by
    have := fun part (_ : part ∈ parts) => holds_iff row part
    rw [holds, Holds]; simp only [List.all_eq_true, List.mem_attach, Subtype.forall]; grind
  | reify inner _ | reifyImply inner _ => by rw [holds, Holds, ← holds_iff row inner]; grind
  | constant .. | minusEq .. | difference .. | product .. | div .. | modulo .. | pow .. | sum .. | min .. | max ..
  | allDiffMatrix .. | occurrences .. | nValue .. | pairwise .. | table .. | shortTable ..
  | frameUpdate .. => by simp only [holds, decide_eq_true_eq]

def Model.isSolution (model : Model) (row : Array Int) : Bool :=
  (List.range model.domains.size).all (fun var => model.domains[var]?.all (·.Has (assignmentOf row var))) && model.constraints.all (·.holds row)

theorem Model.isSolution_iff {model : Model} {row : Array Int} : model.isSolution row ↔ model.IsSolution (assignmentOf row) := by
  simp only [isSolution, IsSolution, Bool.and_eq_true, List.all_eq_true, List.mem_range, Constraint.holds_iff]
  exact and_congr_left' (forall₂_congr fun var lt => by simp [lt])

def Constraint.operands : Constraint → List Operand
  | constant _ => []
  | compare x _ y _ | minusEq x y => [x, y]
  | difference x y z | product x y z | div _ x y z | modulo _ x y z | pow x y z => [x, y, z]
  | sum terms _ x => x :: terms.map (·.2)
  | min V x | max V x | nValue V _ x => x :: V
  | element _ _ V i e => i :: e :: V
  | allDiff V | allDiffMatrix _ V _ | table V _ | shortTable V _ => V
  | occurrences V _ counts => V ++ counts.map (·.2)
  | pairwise V _ W _ _ | lex _ V W => V ++ W
  | inSet x _ => [x]
  | frameUpdate V W I J _ => V ++ (W ++ (I ++ J))
  | not inner => inner.operands
  | or parts | and parts => parts.flatMap operands
  | reify inner b | reifyImply inner b => b :: inner.operands

theorem values_congr {V : List Operand} (h : ∀ x ∈ V, x.value σ = x.value τ) : values σ V = values τ V := List.map_congr_left h

theorem cell_congr {V : List Operand} (h : ∀ x ∈ V, x.value σ = x.value τ) (index : Nat) :
    (V.getD index (.constant 0)).value σ = (V.getD index (.constant 0)).value τ := by
  rw [List.getD_eq_getElem?_getD]
  cases at_ : V[index]? with
  | none => rfl
  | some => exact h _ (List.mem_of_getElem? at_)

theorem Constraint.holds_congr : ∀ constraint : Constraint, (∀ x ∈ constraint.operands, x.value σ = x.value τ) →
    (constraint.Holds σ ↔ constraint.Holds τ)
  | constant .., h | compare .., h | minusEq .., h | difference .., h | product .., h | div .., h | modulo .., h | pow .., h
  | inSet .., h => by rw [Holds, Holds] <;> simp_all [operands]
  | sum terms .., h => by
    simp only [operands, List.forall_mem_cons, List.forall_mem_map] at h
    rw [Holds, Holds, h.1, List.map_congr_left (g := fun (weight, term) => weight * Operand.value τ term) fun term mem => by
      simp only [h.2 term mem]]
  | min .., h | max .., h | nValue .., h => by
    simp only [operands, List.forall_mem_cons] at h
    rw [Holds, Holds, h.1, values_congr h.2]
  | element .., h => by
    simp only [operands, List.forall_mem_cons] at h
    rw [Holds, Holds, h.1, h.2.1, values_congr h.2.2]
  | allDiff .., h | table .., h => by rw [operands] at h; rw [Holds, Holds, values_congr h]
  | allDiffMatrix .., h | shortTable .., h => by rw [operands] at h; rw [Holds, Holds]; simp only [cell_congr h]
  | occurrences .., h => by
    simp only [operands, List.forall_mem_append, List.forall_mem_map] at h
    rw [Holds, Holds, values_congr h.1]
    exact forall₂_congr fun pair mem => by rw [h.2 pair mem]
  | pairwise .., h | lex .., h => by
    simp only [operands, List.forall_mem_append] at h
    rw [Holds, Holds, values_congr h.1, values_congr h.2]
  | frameUpdate .., h => by
    simp only [operands, List.forall_mem_append] at h
    rw [Holds, Holds]
    simp only [List.forall_mem_cons, List.not_mem_nil, false_imp_iff, values_congr h.1, values_congr h.2.1, values_congr h.2.2.1,
      values_congr h.2.2.2]
  | not inner, h => by rw [operands] at h; rw [Holds, Holds, holds_congr inner h]
  | or parts, h | and parts, h => by
    rw [operands] at h
    have := fun part (mem : part ∈ parts) => holds_congr part fun x own => h x (List.mem_flatMap.mpr ⟨part, mem, own⟩)
    rw [Holds, Holds]; grind
  | reify inner _, h | reifyImply inner _, h => by
    simp only [operands, List.forall_mem_cons] at h
    rw [Holds, Holds, h.1, holds_congr inner h.2]

def Operand.variable : Operand → Option Nat
  | constant _ => none
  | var number | negation number => some number

def addMentions (index : Array (List Constraint)) (mentions : List (Nat × Constraint)) : Array (List Constraint) :=
  mentions.foldl (fun index mention => index.modify mention.1 (mention.2 :: ·)) index

theorem mem_addMentions {index : Array (List Constraint)} {mentions : List (Nat × Constraint)} {var : Nat} {constraint : Constraint}
    (below : var < index.size) (h : (var, constraint) ∈ mentions ∨ constraint ∈ index.getD var []) :
    constraint ∈ (addMentions index mentions).getD var [] := by
  induction mentions generalizing index with
  | nil => simpa [addMentions] using h
  | cons mention rest ih =>
    refine @ih (index.modify mention.1 (mention.2 :: ·)) (by simpa using below) ?_
    simp only [Array.getD_eq_getD_getElem?, Array.getElem?_modify, Array.getElem?_eq_getElem below] at h ⊢
    grind

/-- By variable, the constraints on it. -/
def Model.mentions (model : Model) : Array (List Constraint) :=
  addMentions (.replicate model.domains.size []) <| model.constraints.flatMap fun constraint =>
    (constraint.operands.filterMap (·.variable)).map (·, constraint)

structure Judge (model : Model) where
  mentions : Array (List Constraint)
  mentions_eq : mentions = model.mentions
  /-- Past so many constraints on the changed variables, judging each constraint once is quicker. -/
  constraintCount : Nat
  mentionCounts : Array Nat

def Judge.of (model : Model) : Judge model :=
  let mentions := model.mentions
  ⟨mentions, rfl, model.constraints.length, mentions.map List.length⟩

structure Solution (model : Model) where
  values : Array Int
  solves : model.IsSolution (values.getD · 0)
  /-- It is made for the second solution, and handed on. -/
  judge : Option (Judge model)

def changed (values : Array Int) (changes : List (Nat × Int)) : Array Int :=
  changes.foldl (fun values change => values.setIfInBounds change.1 change.2) values

theorem getD_changed {values : Array Int} {changes : List (Nat × Int)} {var : Nat} (h : ∀ change ∈ changes, change.1 ≠ var) :
    (changed values changes).getD var 0 = values.getD var 0 := by
  induction changes generalizing values with
  | nil => rfl
  | cons change rest ih =>
    rw [List.forall_mem_cons] at h
    exact (@ih (values.setIfInBounds change.1 change.2) h.2).trans (by simp [h.1])

variable {model : Model}

def Judge.acceptsChange (judge : Judge model) (row : Array Int) (var : Nat) : Bool :=
  model.domains[var]?.any (·.Has (assignmentOf row var)) && (judge.mentions.getD var []).all (·.holds row)

theorem Judge.solves_of_changes (judge : Judge model) {changes : List (Nat × Int)} {row : Array Int} (solves : model.IsSolution τ)
    (is : assignmentOf row = σ) (same : ∀ var, (∀ change ∈ changes, change.1 ≠ var) → σ var = τ var)
    (accepts : changes.all fun change => judge.acceptsChange row change.1) : model.IsSolution σ := by
  have each (var : Nat) : σ var = τ var ∨ ∃ below : var < model.domains.size, model.domains[var].Has (σ var) ∧
      ∀ constraint ∈ model.mentions.getD var [], constraint.Holds σ := by
    by_cases isKept : ∀ change ∈ changes, change.1 ≠ var
    · exact .inl (same var isKept)
    obtain ⟨change, mem, rfl⟩ : ∃ change ∈ changes, change.1 = var := by grind
    have accepted := List.all_eq_true.mp accepts change mem
    simp only [acceptsChange, judge.mentions_eq, Bool.and_eq_true, Option.any_eq_true, List.all_eq_true, Constraint.holds_iff,
      Array.getElem?_eq_some_iff, decide_eq_true_eq, is] at accepted
    obtain ⟨⟨_, ⟨below, rfl⟩, has⟩, hold⟩ := accepted
    exact .inr ⟨below, is ▸ has, hold⟩
  refine ⟨fun var below => (each var).elim (· ▸ solves.1 var below) (·.2.1), fun constraint stated => ?_⟩
  refine Classical.byContradiction fun fails => fails ((constraint.holds_congr fun x own => ?_).mpr (solves.2 _ stated))
  have kept (var : Nat) (is : x.variable = some var) : σ var = τ var := (each var).elim id fun ⟨below, _, hold⟩ =>
    (fails <| hold _ <| mem_addMentions (by simpa using below) <| .inl <|
      List.mem_flatMap.mpr ⟨_, stated, List.mem_map.mpr ⟨var, List.mem_filterMap.mpr ⟨x, own, is⟩, rfl⟩⟩).elim
  cases x <;> simp_all [Operand.value, Operand.variable]

/-- The next solution, by where it differs from the latest, or from all zeros. `none` if it is no solution. -/
def Solution.next (latest : Option (Solution model)) (changes : List (Nat × Int)) : Option (Solution model) :=
  let judgeWhole (values : Array Int) (judge : Option (Judge model)) :=
    if solves : model.isSolution values then some ⟨values, Model.isSolution_iff.mp solves, judge⟩ else none
  if !changes.all (·.1 < model.domains.size) then none else
  match latest with
  | none => judgeWhole (changed (.replicate model.domains.size 0) changes) none
  | some ⟨old, solves, made⟩ =>
    let judge := made.getD (.of model)
    let values := changed old changes
    if judge.constraintCount < changes.foldl (fun total change => total + judge.mentionCounts.getD change.1 0) 0 then
      judgeWhole values judge
    else if accepts : changes.all fun change => judge.acceptsChange values change.1 then
      some ⟨values, judge.solves_of_changes solves rfl (fun _ => getD_changed) accepts, judge⟩
    else none

end Minion
