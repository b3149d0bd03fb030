/-!
# What a MINION model means

This file says what a model is, when each of the 82 constraints holds, and what an answer claims. It imports nothing.
`Theorem.lean` speaks of these definitions alone, so they are all that a reader has to believe.

All integers are unbounded. The variables are numbered from 0 in the order of their declaration, and the cells of a
matrix with the last index running fastest.
-/
namespace Minion

/-- A value for each variable. -/
abbrev Assignment := Nat → Int

inductive Operand where
  | constant (value : Int)
  | var (number : Nat)
  /-- `!b`, for a `BOOL`. -/
  | negation (number : Nat)
  deriving DecidableEq, Hashable, Inhabited

@[inline] def Operand.value (σ : Assignment) : Operand → Int
  | constant value => value
  | var number => σ number
  | negation number => if σ number = 0 then 1 else 0

@[inline] def values (σ : Assignment) (list : List Operand) : List Int :=
  list.map (·.value σ)

/-! ## A few notions -/

inductive Relation where
  | atMost | atLeast | equal | unequal
  deriving DecidableEq, Inhabited

def Relation.Holds : Relation → Int → Int → Prop
  | atMost, x, y => x ≤ y
  | atLeast, x, y => x ≥ y
  | equal, x, y => x = y
  | unequal, x, y => x ≠ y

instance (relation : Relation) (x y : Int) : Decidable (relation.Holds x y) :=
  match relation with
  | .atMost => inferInstanceAs (Decidable (x ≤ y))
  | .atLeast => inferInstanceAs (Decidable (x ≥ y))
  | .equal => inferInstanceAs (Decidable (x = y))
  | .unequal => inferInstanceAs (Decidable (x ≠ y))

/-- How many different values a list has. Each is counted where it stands last. -/
def differentValues : List Int → Nat
  | [] => 0
  | value :: rest => if value ∈ rest then differentValues rest else differentValues rest + 1

/-- The item that `index` names, if the items are numbered from `first`. -/
def itemAt (list : List Int) (first index : Int) : Option Int :=
  if first ≤ index then list[(index - first).toNat]? else none

/-- z = xʸ, where 0⁰ = 1. A negative power is an integer only for x = ±1. -/
def IsPower (x y z : Int) : Prop :=
  z = x ^ y.natAbs ∧ (y < 0 → x = 1 ∨ x = -1)

/-- The first list comes before the second in a dictionary, or unless `strict` they are equal. -/
def Precedes (strict : Bool) : List Int → List Int → Prop
  | x :: xs, y :: ys => x < y ∨ (x = y ∧ Precedes strict xs ys)
  | _, _ => strict = false

/-- The rows and the columns of a square matrix whose cells are listed row by row. -/
def lines {α : Type} (side : Nat) (cell : Nat → α) : List (List α) :=
  (List.range side).flatMap fun line =>
    [(List.range side).map fun place => cell (line * side + place),
     (List.range side).map fun place => cell (line + place * side)]

/-- What is left of a list once some blocks are dropped. The blocks have `size` items, and are numbered from 1. -/
def withoutBlocks {α : Type} (size : Nat) (dropped : List Int) (list : List α) : List α :=
  (list.zipIdx.filter fun (_, place) => ((place / size + 1 : Nat) : Int) ∉ dropped).map (·.1)

/-! ## Constraints

Each case has the names that it stands for above it. x, y, z, i, e and b are operands, and V, W, I and J are lists of
them. c and n are constants, and K is a list of those.
-/

inductive Constraint where
  | constant (truth : Bool)
  | compare (x : Operand) (relation : Relation) (y : Operand) (c : Int)
  | minusEq (x y : Operand)
  | difference (x y z : Operand)
  | product (x y z : Operand)
  | div (undefZero : Bool) (x y z : Operand)
  | modulo (undefZero : Bool) (x y z : Operand)
  | pow (x y z : Operand)
  | sum (terms : List (Int × Operand)) (relation : Relation) (x : Operand)
  | min (V : List Operand) (x : Operand)
  | max (V : List Operand) (x : Operand)
  | element (first : Int) (undefZero : Bool) (V : List Operand) (i e : Operand)
  | allDiff (V : List Operand)
  | allDiffMatrix (side : Nat) (V : List Operand) (c : Int)
  | occurrences (V : List Operand) (relation : Relation) (counts : List (Int × Operand))
  | nValue (V : List Operand) (relation : Relation) (x : Operand)
  | pairwise (V : List Operand) (relation : Relation) (W : List Operand) (offset c : Int)
  | lex (strict : Bool) (V W : List Operand)
  | table (V : List Operand) (rows : List (List Int))
  | shortTable (V : List Operand) (rows : List (List (Nat × Int)))
  | inSet (x : Operand) (intervals : List (Int × Int))
  | frameUpdate (V W I J : List Operand) (size : Nat)
  | not (inner : Constraint)
  | or (parts : List Constraint)
  | and (parts : List Constraint)
  | reify (inner : Constraint) (b : Operand)
  | reifyImply (inner : Constraint) (b : Operand)
  deriving Inhabited

def Constraint.Holds (σ : Assignment) : Constraint → Prop
  -- `true()`, `false()`
  | constant truth => truth = true
  -- With c = 0: `eq` and `gaceq` (=), `diseq` and `watchneq` (≠). `ineq(x,y,c)` (≤). `watchless` (≤, with c = −1).
  | compare x relation y c => relation.Holds (x.value σ) (y.value σ + c)
  -- `minuseq`
  | minusEq x y => x.value σ = -y.value σ
  -- `difference`. `abs(z,x)` is the case y = 0.
  | difference x y z => z.value σ = (x.value σ - y.value σ).natAbs
  -- `product`
  | product x y z => z.value σ = x.value σ * y.value σ
  -- `div`, `div_undefzero`. `fdiv` rounds down.
  | div undefZero x y z =>
    if y.value σ = 0 then undefZero = true ∧ z.value σ = 0 else z.value σ = (x.value σ).fdiv (y.value σ)
  -- `modulo`, `modulo_undefzero`
  | modulo undefZero x y z =>
    if y.value σ = 0 then undefZero = true ∧ z.value σ = 0
    else z.value σ = x.value σ - y.value σ * (x.value σ).fdiv (y.value σ)
  -- `pow`
  | pow x y z => IsPower (x.value σ) (y.value σ) (z.value σ)
  -- `weightedsumleq`, `weightedsumgeq`. With weights of 1: `sumleq`, `sumgeq`, `watchsumleq`, `watchsumgeq`.
  | sum terms relation x => relation.Holds (terms.map fun (weight, term) => weight * term.value σ).sum (x.value σ)
  -- `min`
  | min V x => x.value σ ∈ values σ V ∧ ∀ item ∈ values σ V, x.value σ ≤ item
  -- `max`
  | max V x => x.value σ ∈ values σ V ∧ ∀ item ∈ values σ V, item ≤ x.value σ
  -- From 0: `element`, `watchelement`, `element_undefzero`, `watchelement_undefzero`.
  -- From 1: `element_one`, `watchelement_one`, `watchelement_one_undefzero`.
  | element first undefZero V i e =>
    match itemAt (values σ V) first (i.value σ) with
    | some item => e.value σ = item
    | none => undefZero = true ∧ e.value σ = 0
  -- `alldiff`, `gacalldiff`
  | allDiff V => (values σ V).Nodup
  -- `alldiffmatrix`, where V has side × side cells
  | allDiffMatrix side V c => ∀ line ∈ lines side fun place => (V.getD place (.constant 0)).value σ, line.count c = 1
  -- With one pair: `occurrence` (=), `occurrenceleq` (≤), `occurrencegeq` (≥). With several: `gcc`, `gccweak` (=).
  | occurrences V relation counts => ∀ pair ∈ counts, relation.Holds ((values σ V).count pair.1) (pair.2.value σ)
  -- `nvalueleq`, `nvaluegeq`
  | nValue V relation x => relation.Holds (differentValues (values σ V)) (x.value σ)
  -- With offset 0: `litsumgeq` (=), `hamming` (≠), and `watchvecneq` (≠, with c = 1).
  -- `watchvecexists_less` (≤, with offset −1 and c = 1).
  | pairwise V relation W offset c =>
    c ≤ ((values σ V).zip (values σ W)).countP fun (x, y) => relation.Holds x (y + offset)
  -- `lexleq`, `lexleq[rv]`, `lexleq[quick]`. If strict: `lexless`, `lexless[quick]`.
  | lex strict V W => Precedes strict (values σ V) (values σ W)
  -- `table`, `gacschema`, `lighttable`, `mddc`, `str2plus`
  | table V rows => values σ V ∈ rows
  -- `haggisgac`, `haggisgac-stable`, `shortstr2`, `shortctuplestr2`. A row is pairs of a position and a value.
  -- Only the last may have several for one position, which are alternatives.
  | shortTable V rows => ∃ row ∈ rows, ∀ pair ∈ row, (pair.1, (V.getD pair.1 (.constant 0)).value σ) ∈ row
  -- `w-inintervalset`. With one interval: `w-inrange`. With intervals of one value: `w-literal`, `w-inset`.
  | inSet x intervals => ∃ interval ∈ intervals, interval.1 ≤ x.value σ ∧ x.value σ ≤ interval.2
  -- `frameupdate`
  | frameUpdate V W I J size =>
    (∀ drops ∈ [I, J], (values σ drops).Nodup ∧ ∀ block ∈ values σ drops, 1 ≤ block ∧ block ≤ V.length) ∧
    ∀ pair ∈ (withoutBlocks size (values σ I) (values σ V)).zip (withoutBlocks size (values σ J) (values σ W)),
      pair.1 = pair.2
  -- `not-hamming`, `negativetable`, `negativemddc`, `w-notliteral`, `w-notinset`, `w-notinrange`
  | not inner => ¬inner.Holds σ
  -- `watched-or`
  | or parts => ∃ (part : Constraint) (_ : part ∈ parts), part.Holds σ
  -- `watched-and`
  | and parts => ∀ part ∈ parts, part.Holds σ
  -- `reify`. Around `eq`, `diseq` and `minuseq`: `__reify_eq`, `__reify_diseq`, `__reify_minuseq`.
  | reify inner b => (b.value σ = 1 ↔ inner.Holds σ)
  -- `reifyimply`, `reifyimply-quick`
  | reifyImply inner b => b.value σ = 1 → inner.Holds σ
  -- `check[assign]`, `check[gsa]` and `forwardchecking` are the constraint inside them.

/-! ## Models -/

inductive Domain where
  /-- `BOOL`, `DISCRETE` and `BOUND`. -/
  | range (low high : Int)
  /-- `SPARSEBOUND`. -/
  | listed (members : List Int)

def Domain.Has : Domain → Int → Prop
  | range low high, value => low ≤ value ∧ value ≤ high
  | listed members, value => value ∈ members

/-- One `VARORDER`. -/
structure Order where
  isAuxiliary : Bool
  operands : List Operand

structure Objective where
  maximises : Bool
  terms : List Operand

structure Model where
  /-- One for each variable. -/
  domains : Array Domain
  constraints : List Constraint
  orders : List Order
  objective : Option Objective
  /-- What `PRINT` shows of a solution. -/
  printed : List Operand

def Model.IsSolution (model : Model) (σ : Assignment) : Prop :=
  (∀ number (_ : number < model.domains.size), model.domains[number].Has (σ number)) ∧
  ∀ constraint ∈ model.constraints, constraint.Holds σ

/-- With no `VARORDER`, all variables. Otherwise those in a `VARORDER` without `AUX`. -/
def Model.decisionVariables (model : Model) : List Nat :=
  if model.orders.isEmpty then List.range model.domains.size
  else (model.orders.filter (!·.isAuxiliary)).flatMap fun order => order.operands.filterMap fun
    | .constant _ => none
    | .var number | .negation number => some number

/-- Two solutions count as one if these are the same. -/
def Model.decisions (model : Model) (σ : Assignment) : List Int :=
  model.decisionVariables.map σ

def Model.row (model : Model) (σ : Assignment) : Array Int :=
  (values σ model.printed).toArray

def Objective.Beats (objective : Objective) (σ : Assignment) (score : List Int) : Prop :=
  if objective.maximises then Precedes true score (values σ objective.terms)
  else Precedes true (values σ objective.terms) score

/-! ## Answers -/

/-- Those of `flags` that are 1. -/
def ones (σ : Assignment) (flags : List Operand) : List Operand :=
  flags.filter (·.value σ = 1)

inductive Claim where
  | sat (rows : List (Array Int))
  | unsat
  | optimal (score : List Int) (row : Array Int)
  | complete (rows : List (Array Int))
  | count (count : Nat)
  | minimal (flags : List Operand) (most : Nat) (sets : List (List Operand))

/-- These are solutions, no two of which have the same decisions. Every solution has the decisions of one of them. -/
def Model.HasExactly (model : Model) (solutions : List Assignment) : Prop :=
  (∀ σ ∈ solutions, model.IsSolution σ) ∧ (solutions.map model.decisions).Nodup ∧
  ∀ σ, model.IsSolution σ → model.decisions σ ∈ solutions.map model.decisions

def Claim.IsTrueOf (model : Model) : Claim → Prop
  -- There are rows, and each shows a solution.
  | sat rows => rows ≠ [] ∧ ∀ row ∈ rows, ∃ σ, model.IsSolution σ ∧ model.row σ = row
  | unsat => ¬∃ σ, model.IsSolution σ
  -- The row shows a solution with this score, and none beats that.
  | optimal score row => ∃ objective, model.objective = some objective ∧
    (∃ σ, model.IsSolution σ ∧ model.row σ = row ∧ values σ objective.terms = score) ∧
    ¬∃ σ, model.IsSolution σ ∧ objective.Beats σ score
  | complete rows => ∃ solutions, model.HasExactly solutions ∧ solutions.map model.row = rows
  | count n => ∃ solutions, model.HasExactly solutions ∧ solutions.length = n
  -- The list has once each set of up to `most` flags that some solution has, and of which no solution has only a part.
  | minimal flags most sets => sets.Nodup ∧ ∀ set, set ∈ sets ↔
    set.length ≤ most ∧ (∃ σ, model.IsSolution σ ∧ ones σ flags = set) ∧
    ∀ τ, model.IsSolution τ → ones τ flags ⊆ set → ones τ flags = set

end Minion
