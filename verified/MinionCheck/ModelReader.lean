import MinionCheck.Catalog
import MinionCheck.Tokens
import Std.Data.HashMap

/-! Reads a MINION file as a `Model`. It is trusted and not proved, so it is plain, and refuses what it does not know. -/
namespace Minion

/-- What a name stands for. A scalar has no sizes, and one cell. -/
structure Matrix where
  sizes : List Nat
  cells : Array Operand
  /-- Shared by all constraints that name the whole matrix. -/
  whole : List Operand := cells.toList

/-- One line of a printed solution: some text, and then some values. -/
abbrev PrintedLine := String × List Operand

structure Reading where
  tokens : Array Token
  place : Nat := 0
  names : Std.HashMap String Matrix := ∅
  tables : Std.HashMap String (List (List Int)) := ∅
  shortTables : Std.HashMap String ShortTable := ∅
  domains : Array Domain := #[]
  /-- By variable, whether it is a `BOOL`. -/
  isBool : Array Bool := #[]
  constraints : Array Constraint := #[]
  orders : Array Order := #[]
  objective : Option Objective := none
  /-- Each variable by name, and the rows of the `PRINT` statements. -/
  namedLines : Array PrintedLine := #[]
  printedLines : Array PrintedLine := #[]
  printsAll : Bool := true

abbrev Reader := EStateM String Reading

def mostVariables := 20000000
def deepestNesting := 256

def lift {α : Type} : Except String α → Reader α
  | .ok value => pure value
  | .error cause => throw cause

/-- No token follows `**EOF**`. -/
@[inline] def peek (ahead := 0) : Reader Token := do
  let reading ← get
  return reading.tokens.getD (reading.place + ahead) (.section_ "EOF")

@[inline] def skip (count := 1) : Reader Unit := modify fun reading => { reading with place := reading.place + count }

@[inline] def accept (token : Token) : Reader Bool := do
  if (← peek) == token then skip; return true else return false

def isAtOneOf (words : List String) : Reader Bool := return (words.map .word).contains (← peek)

def expected {α : Type} (wanted : String) : Reader α := do throw s!"expected {wanted}, and found `{← peek}`"

def expect (sign : Char) : Reader Unit := do
  if !(← accept (.sign sign)) then expected s!"`{sign}`"

def number : Reader Int := do
  let .number value text ← peek | expected "an integer"
  if value < -2 ^ 63 || 2 ^ 63 ≤ value then throw s!"the integer {text} does not fit in 64 bits"
  skip; return value

def natural : Reader Nat := do
  let value ← number
  if value < 0 then throw "a size or a position cannot be negative" else return value.toNat

def name : Reader String := do
  match ← peek with
  | .word text => skip; return text
  | .number _ text => if text.all Char.isDigit then skip; return text else expected "a name"
  | _ => expected "a name"

/-- Items up to the sign `close`, with commas between them and perhaps after the last. -/
@[specialize] def itemsUpTo {α : Type} (close : Char) (item : Reader α) : Reader (List α) := do
  let mut items := #[]
  while !(← accept (.sign close)) do
    items := items.push (← item)
    if (← peek) != .sign close then expect ','
  return items.toList

/-- The cells that some indices name, with the last running fastest. `none` is `_`, and stands for each value. -/
def offsets (sizes : List Nat) (indices : List (Option Nat)) : List Nat :=
  (sizes.zip indices).foldl (init := [0]) fun starts (size, index) =>
    starts.flatMap fun start => (index.elim (List.range size) ([·])).map (start * size + ·)

def negated : Operand → Reader Operand
  | .negation var => pure (.var var)
  | .var var => do if (← get).isBool.getD var false then return .negation var else throw "only a BOOL can be negated"
  | .constant _ => throw "only a BOOL can be negated"

def isFlag : Operand → Reader Bool
  | .constant value => pure (value == 0 || value == 1)
  | .var var | .negation var => do
    match (← get).domains[var]? with
    | some (.range low high) => return 0 ≤ low && high ≤ 1
    | some (.listed members) => return members.all fun value => value == 0 || value == 1
    | none => return false

/-- What a reference can stand for. The cell of a matrix is an operand, and also a list of one. -/
inductive Role where
  | operand | list | either
  deriving BEq

/-- An integer, a variable, a cell, a matrix or a slice. -/
def reference : Reader (List Operand × Role) := do
  if (← peek) matches .number .. && (← peek 1) != .sign '[' then return ([.constant (← number)], .operand)
  let isNegated ← accept (.sign '!')
  let text ← name
  let some matrix := (← get).names[text]? | throw s!"there is no variable `{text}`"
  if !isNegated && !matrix.sizes.isEmpty && (← peek) != .sign '[' then return (matrix.whole, .list)
  let mut indices := matrix.sizes.map fun _ => none
  if ← accept (.sign '[') then
    indices ← itemsUpTo ']' do if ← accept (.word "_") then pure none else some <$> natural
    if indices.length != matrix.sizes.length || (matrix.sizes.zip indices).any fun (size, index) => index.any (size ≤ ·) then
      throw s!"`{text}` has no such cell"
  let cells := if matrix.cells.isEmpty then [] else (offsets matrix.sizes indices).map (matrix.cells[·]!)
  if isNegated && 1 < cells.length then throw "`!` negates one BOOL, and not a matrix"
  let role := if indices.isEmpty then .operand else if indices.all (·.isSome) then .either else .list
  return (← if isNegated then cells.mapM negated else pure cells, role)

/-- A reference, or up to `depth` levels of brackets around some, flattened. -/
def operands : (depth : Nat) → Reader (List Operand)
  | 0 => (·.1) <$> reference
  | depth + 1 => do
    if ← accept (.sign '[') then List.flatten <$> itemsUpTo ']' (operands depth) else (·.1) <$> reference

/-- Whether a constraint starts here: `name(`, or `name[variant](`. -/
def isAtCall : Reader Bool := do
  let .word _ ← peek | return false
  return (← peek 1) == .sign '(' || ((← peek 1) == .sign '[' && (← peek 3) == .sign ']' && (← peek 4) == .sign '(')

def tableArgument : Reader Argument := do
  if ← accept (.sign '{') then
    let rows ← itemsUpTo '}' do expect '<'; itemsUpTo '>' number
    if !rows.all (·.length == (rows.headD []).length) then throw "the rows of a table differ in length"
    return .table rows
  let text ← name
  let some rows := (← get).tables[text]? | throw s!"there is no table `{text}`"
  return .table rows

def shortTableArgument : Reader Argument := do
  let text ← name
  let some table := (← get).shortTables[text]? | throw s!"there is no short table `{text}`"
  return .shortTable table

/-- Each way in which the next argument can be read. -/
def argument (inner : Reader Constraint) : Reader (List Argument) := do
  if ← accept (.sign '{') then return [.constraints (← itemsUpTo '}' inner)]
  if ← isAtCall then return [.constraint (← inner)]
  if (← peek) == .sign '[' then return [.list (← operands 1)]
  match ← reference with
  | ([operand], .operand) => return [.operand operand (← isFlag operand)]
  | ([operand], .either) => return [.operand operand (← isFlag operand), .list [operand]]
  | (list, _) => return [.list list]

/-- No name takes two kinds of argument at one position, so at most one reading of its arguments fits. -/
def fittingReading (text : String) (chosen : List Argument) : List (List Argument) → Except String Constraint
  | [] => constraintNamed text chosen.reverse
  | readings :: rest => readings.foldl (init := unknown text) fun found reading =>
    found <|> fittingReading text (reading :: chosen) rest

def constraint : (depth : Nat) → Reader Constraint
  | 0 => throw "constraints are nested too deeply"
  | depth + 1 => do
    let mut text ← name
    if ← accept (.sign '[') then
      text := s!"{text}[{← name}]"
      expect ']'
    expect '('
    let table := if text ∈ tableNames ++ negativeTableNames then some tableArgument
      else if text ∈ shortTableNames then some shortTableArgument else none
    let arguments ← match table with
      | some table => do pure [← argument (constraint depth) <* expect ',', [← table <* expect ')']]
      | none => itemsUpTo ')' (argument (constraint depth))
    lift (if 5 < arguments.length then unknown text else fittingReading text [] arguments)

def domain (kind : String) : Reader Domain := do
  if kind == "BOOL" then return .range 0 1
  expect '{'
  if kind == "SPARSEBOUND" then
    let members ← itemsUpTo '}' number
    if members.isEmpty || (members.zip members.tail).any fun (x, y) => y ≤ x then throw "the values must rise strictly"
    return .listed members
  let low ← number <* expect '.' <* expect '.'
  let high ← number <* expect '}'
  if high < low then throw "this range falls" else return .range low high

/-- Each row must have as many cells as the sizes say. -/
def aliasCells (sizes : List Nat) : Reader (List Operand) := do
  let cells ← match sizes with
    | _ :: inner@(_ :: _) => do
      if ← accept (.sign '[') then List.flatten <$> itemsUpTo ']' (aliasCells inner) else operands 0
    | _ => operands sizes.length
  let count := sizes.foldl (· * ·) 1
  if cells.length == count then return cells else throw s!"the alias needs {count} operands here, but is given {cells.length}"

def rowsOf (sizes : List Nat) (cells : Array Operand) : Array (List Operand) :=
  let width := max 1 (sizes.getLastD 1)
  (Array.range (cells.size / width)).map fun row => (cells.extract (row * width) (row * width + width)).toList

def declaration : Reader Unit := do
  let kind ← name
  if kind ∉ ["BOOL", "DISCRETE", "BOUND", "SPARSEBOUND", "ALIAS"] then throw s!"`{kind}` is no kind of variable"
  let text ← name
  if (← get).names.contains text then throw s!"`{text}` is declared twice"
  let sizes ← if ← accept (.sign '[') then itemsUpTo ']' natural else pure []
  let count := sizes.foldl (· * ·) 1
  let first := (← get).domains.size
  let mut cells := #[]
  if kind == "ALIAS" then
    cells := (← expect '=' *> aliasCells sizes).toArray
  else
    if mostVariables < first + count then throw "there are too many variables"
    let domain ← domain kind
    cells := (Array.range count).map fun offset => .var (first + offset)
    modify fun reading => { reading with
      domains := reading.domains ++ .replicate count domain
      isBool := reading.isBool ++ .replicate count (kind == "BOOL")
      namedLines := reading.namedLines ++ (rowsOf sizes cells).mapIdx fun index row =>
        (if index > 0 then "" else if sizes.length > 1 then s!"{text} =\n" else s!"{text} = ", row) }
  modify fun reading => { reading with names := reading.names.insert text { sizes, cells } }

def repeated {α : Type} (count : Nat) (item : Reader α) : Reader (List α) := do
  let mut items := #[]
  for _ in [:count] do items := items.push (← item)
  return items.toList

def table : Reader Unit := do
  let text ← name
  if (← get).tables.contains text then throw s!"the table `{text}` is declared twice"
  let height ← natural
  let arity ← natural
  -- Rows without columns are all the same row.
  let rows ← repeated (if arity == 0 then min height 1 else height) (repeated arity number)
  modify fun reading => { reading with tables := reading.tables.insert text rows }

def shortTable : Reader Unit := do
  let text ← name
  if (← get).shortTables.contains text then throw s!"the table `{text}` is declared twice"
  let rows ← repeated (← natural) do
    expect '['
    let mut pairs := #[]
    while !(← accept (.sign ']')) do
      pairs := pairs.push (← expect '(' *> natural, ← expect ',' *> number <* expect ')')
      discard (accept (.sign ','))
    return pairs.toList
  modify fun reading => { reading with shortTables := reading.shortTables.insert text { rows } }

/-- The rows for one item of a `PRINT`, and whether it is a scalar. A whole matrix is its rows. -/
def printedItem : Reader (Array (List Operand) × Bool) := do
  if (← peek) == .sign '[' then return (#[← operands deepestNesting], false)
  let isWhole := (← peek 1) != .sign '['
  let sizes ← match ← peek with
    | .word text | .number _ text => pure (((← get).names[text]?.map (·.sizes)).getD [])
    | _ => pure []
  let (cells, role) ← reference
  return (if isWhole && role == .list && sizes.length > 1 then rowsOf sizes cells.toArray else #[cells], role != .list)

/-- Scalars side by side share a row. -/
def printStatement : Reader Unit := do
  if ← accept (.word "ALL") then return ← modify ({ · with printsAll := true })
  let items ← if ← accept (.word "NONE") then pure []
    else if ← accept (.sign '[') then itemsUpTo ']' printedItem else ([·]) <$> printedItem
  let runs := items.splitBy fun first second => first.2 && second.2
  let rows := runs.flatMap fun run => if run.all (·.2) then [run.flatMap (·.1.toList.flatten)] else run.flatMap (·.1.toList)
  modify fun reading => { reading with printsAll := false, printedLines := reading.printedLines ++ rows.map ("", ·) }

def searchStatement : Reader Unit := do
  match ← name with
  | "VARORDER" =>
    let isAuxiliary ← accept (.word "AUX")
    if ← isAtOneOf ["STATIC", "SDF", "SRF", "LDF", "ORIGINAL", "WDEG", "CONFLICT", "DOMOVERWDEG"] then skip
    let order := ⟨isAuxiliary, ← operands 1⟩
    modify fun reading => { reading with orders := reading.orders.push order }
  | sense@"MINIMISING" | sense@"MINIMIZING" | sense@"MAXIMISING" | sense@"MAXIMIZING" =>
    if (← get).objective.isSome then throw "a model can have only one objective"
    let objective := ⟨sense.startsWith "MAX", ← operands 1⟩
    modify fun reading => { reading with objective := some objective }
  | "VALORDER" =>
    expect '['
    discard <| itemsUpTo ']' do if ← isAtOneOf ["a", "d", "r"] then skip else expected "a, d or r"
  | "PRINT" => printStatement
  | "SYMORDER" | "PERMUTATION" | "CONSTRUCTION" => discard (operands 1)
  | other => throw s!"`{other}` is not known in **SEARCH**"

def statements (statement : Reader Unit) : Reader Unit := do
  while !((← peek) matches .section_ _) do statement

def sections : Reader Unit := do
  if !((← accept (.word "MINION")) && (← number) == 3) then expected "`MINION 3`"
  repeat
    let .section_ title ← peek | expected "a section"
    skip
    match title with
    | "EOF" => return
    | "VARIABLES" => statements declaration
    | "TUPLELIST" => statements table
    | "SHORTTUPLELIST" => statements shortTable
    | "CONSTRAINTS" => statements do
      let found ← constraint deepestNesting
      modify fun reading => { reading with constraints := reading.constraints.push found }
    | "SEARCH" => statements searchStatement
    | "MUTEXDETECT" | "MUTEXDETECT2" => statements (discard (operands 1))
    | "GADGET" =>
      while !(← accept (.section_ "GADGET_END")) do
        if (← peek) == .section_ "EOF" then expected "**GADGET_END**" else skip
    | other => throw s!"there is no section **{other}**"

def readModel (bytes : ByteArray) : Except String (Model × List PrintedLine) := do
  let (tokens, lines) ← tokenise bytes
  match sections.run { tokens } with
  | .ok _ reading =>
    let layout := (if reading.printsAll then reading.namedLines else reading.printedLines).toList
    return ({ domains := reading.domains, constraints := reading.constraints.toList, orders := reading.orders.toList,
              objective := reading.objective, printed := layout.flatMap (·.2) }, layout)
  | .error cause reading => throw s!"line {lines.getD (reading.place - 1) 1}: {cause}"

end Minion
