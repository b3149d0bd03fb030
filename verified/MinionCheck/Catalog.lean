import MinionCheck.Specification

/-! The constraint that each of the 82 names stands for, given its arguments. It is trusted, with `ModelReader.lean`. -/
namespace Minion

/-- What each use of a short table must know of it is worked out once. -/
structure ShortTable where
  rows : List (List (Nat × Int))
  /-- The least length of a list that has all its positions. -/
  leastLength : Nat := rows.flatten.foldl (fun length pair => max length (pair.1 + 1)) 0
  repeatsPosition : Bool := !rows.all fun row => (row.map (·.1)).Nodup

/-- An argument whose names have been looked up. -/
inductive Argument where
  /-- `isFlag`: whether it can only be 0 or 1. -/
  | operand (operand : Operand) (isFlag : Bool)
  | list (operands : List Operand)
  | table (rows : List (List Int))
  | shortTable (table : ShortTable)
  | constraint (constraint : Constraint)
  | constraints (parts : List Constraint)
  deriving Inhabited

def tableNames := ["table", "gacschema", "lighttable", "mddc", "str2plus"]
def negativeTableNames := ["negativetable", "negativemddc"]
def shortTableNames := ["haggisgac", "haggisgac-stable", "shortstr2", "shortctuplestr2"]

def constants (list : List Operand) : Except String (List Int) :=
  list.mapM fun | .constant value => pure value | _ => throw "expected a list of constants"

def require (holds : Bool) (cause : String) : Except String Unit := if holds then pure () else throw cause

def equallyLong {α β : Type} (first : List α) (second : List β) : Except String Unit :=
  require (first.length == second.length) "two lists differ in length"

def intervalsOf : List Int → Except String (List (Int × Int))
  | [] => pure []
  | low :: high :: rest => return (low, high) :: (← intervalsOf rest)
  | [_] => throw "each interval is two constants"

def pairwise (V : List Operand) (relation : Relation) (W : List Operand) (offset c : Int) : Except String Constraint := do
  equallyLong V W
  return .pairwise V relation W offset c

def weighted (K V : List Operand) (relation : Relation) (x : Operand) : Except String Constraint := do
  equallyLong K V
  return .sum ((← constants K).zip V) relation x

def onOperands : String → List Operand → Option Constraint
  | "true", [] => some (.constant true)
  | "false", [] => some (.constant false)
  | "eq", [x, y] | "gaceq", [x, y] => some (.compare x .equal y 0)
  | "diseq", [x, y] | "watchneq", [x, y] => some (.compare x .unequal y 0)
  | "watchless", [x, y] => some (.compare x .atMost y (-1))
  | "ineq", [x, y, .constant c] => some (.compare x .atMost y c)
  | "minuseq", [x, y] => some (.minusEq x y)
  | "abs", [z, x] => some (.difference x (.constant 0) z)
  | "difference", [x, y, z] => some (.difference x y z)
  | "product", [x, y, z] => some (.product x y z)
  | "div", [x, y, z] => some (.div false x y z)
  | "div_undefzero", [x, y, z] => some (.div true x y z)
  | "modulo", [x, y, z] => some (.modulo false x y z)
  | "modulo_undefzero", [x, y, z] => some (.modulo true x y z)
  | "pow", [x, y, z] => some (.pow x y z)
  | "w-literal", [x, .constant c] => some (.inSet x [(c, c)])
  | "w-notliteral", [x, .constant c] => some (.not (.inSet x [(c, c)]))
  | _, _ => none

def onListAndOperands (V : List Operand) : String → List Operand → Option Constraint
  | "sumleq", [x] | "watchsumleq", [x@(.constant _)] => some (.sum (V.map (1, ·)) .atMost x)
  | "sumgeq", [x] | "watchsumgeq", [x@(.constant _)] => some (.sum (V.map (1, ·)) .atLeast x)
  | "min", [x] => some (.min V x)
  | "max", [x] => some (.max V x)
  | "element", [i, e] | "watchelement", [i, e] => some (.element 0 false V i e)
  | "element_one", [i, e] | "watchelement_one", [i, e] => some (.element 1 false V i e)
  | "element_undefzero", [i, e] | "watchelement_undefzero", [i, e] => some (.element 0 true V i e)
  | "watchelement_one_undefzero", [i, e] => some (.element 1 true V i e)
  | "alldiff", [] | "gacalldiff", [] => some (.allDiff V)
  | "alldiffmatrix", [.constant c] =>
    ((List.range (V.length + 1)).find? fun side => side * side == V.length).map (.allDiffMatrix · V c)
  | "occurrence", [.constant c, x] => some (.occurrences V .equal [(c, x)])
  | "occurrenceleq", [.constant c, n@(.constant _)] => some (.occurrences V .atMost [(c, n)])
  | "occurrencegeq", [.constant c, n@(.constant _)] => some (.occurrences V .atLeast [(c, n)])
  | "nvalueleq", [x] => some (.nValue V .atMost x)
  | "nvaluegeq", [x] => some (.nValue V .atLeast x)
  | _, _ => none

def unknown {α : Type} (name : String) : Except String α := throw s!"there is no constraint `{name}` with such arguments"

def onTwoLists (V W : List Operand) : String → List Operand → Except String Constraint
  | "weightedsumleq", [x] => weighted V W .atMost x
  | "weightedsumgeq", [x] => weighted V W .atLeast x
  | "litsumgeq", [.constant c] => constants W *> pairwise V .equal W 0 c
  | "hamming", [.constant c] => pairwise V .unequal W 0 c
  | "not-hamming", [.constant c] => .not <$> pairwise V .unequal W 0 c
  | "watchvecneq", [] => pairwise V .unequal W 0 1
  | "watchvecexists_less", [] => pairwise V .atMost W (-1) 1
  | "lexleq", [] | "lexleq[rv]", [] | "lexleq[quick]", [] => equallyLong V W *> pure (.lex false V W)
  | "lexless", [] | "lexless[quick]", [] => equallyLong V W *> pure (.lex true V W)
  | name, _ => unknown name

def onSet (x : Operand) : String → List Int → Except String Constraint
  | "w-inset", K => pure (.inSet x (K.map fun c => (c, c)))
  | "w-notinset", K => pure (.not (.inSet x (K.map fun c => (c, c))))
  | "w-inrange", [a, b] => pure (.inSet x [(a, b)])
  | "w-notinrange", [a, b] => pure (.not (.inSet x [(a, b)]))
  | "w-inintervalset", K => .inSet x <$> intervalsOf K
  | name, _ => unknown name

/-- The names of Minion's manual and of its older versions. -/
def currentName : String → String
  | "mod_undefzero" => "modulo_undefzero"
  | "lexless[rv]" => "lexless"
  | "gacelement" | "gacelement-deprecated" => "watchelement"
  | "staticvecneq" => "watchvecneq"
  | name => name

def constraintNamed (name : String) (arguments : List Argument) : Except String Constraint := do
  let operands (arguments : List Argument) := arguments.mapM fun | .operand operand _ => pure operand | _ => unknown name
  let known (found : Option Constraint) := found.elim (unknown name) pure
  match currentName name, arguments with
  | "watched-or", [.constraints parts] => return .or parts
  | "watched-and", [.constraints parts] => return .and parts
  | "reify", [.constraint inner, .operand b true] => return .reify inner b
  | "reifyimply", [.constraint inner, .operand b true] | "reifyimply-quick", [.constraint inner, .operand b true] =>
    return .reifyImply inner b
  | "check[assign]", [.constraint inner] | "check[gsa]", [.constraint inner] | "forwardchecking", [.constraint inner] =>
    return inner
  | "__reify_eq", [.operand x _, .operand y _, .operand b true] => return .reify (.compare x .equal y 0) b
  | "__reify_diseq", [.operand x _, .operand y _, .operand b true] => return .reify (.compare x .unequal y 0) b
  | "__reify_minuseq", [.operand x _, .operand y _, .operand b true] => return .reify (.minusEq x y) b
  | "gcc", [.list V, .list K, .list W] | "gccweak", [.list V, .list K, .list W] =>
    equallyLong K W
    return .occurrences V .equal ((← constants K).zip W)
  | "frameupdate", [.list V, .list W, .list I, .list J, .operand (.constant size) _] =>
    equallyLong V W
    require (0 < size && V.length % size == 0) "the lists cannot be cut into such blocks"
    return .frameUpdate V W I J size.toNat
  | name, [.list V, .table rows] =>
    require (rows.head?.all (·.length == V.length)) "the table's rows are not as long as the list"
    return if name ∈ negativeTableNames then .not (.table V rows) else .table V rows
  | name, [.list V, .shortTable table] =>
    require (table.leastLength ≤ V.length) "a row names a position outside the list"
    require (name == "shortctuplestr2" || !table.repeatsPosition) "a row names a position twice"
    return .shortTable V table.rows
  | name, [.operand x _, .list K] => onSet x name (← constants K)
  | name, .list V :: .list W :: rest => onTwoLists V W name (← operands rest)
  | name, .list V :: rest => known (onListAndOperands V name (← operands rest))
  | name, _ => known (onOperands name (← operands arguments))

end Minion
