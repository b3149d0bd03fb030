import MinionCheck.Theorem
import MinionCheck.Tokens

/-! Reads the text of a certificate as a stream. The theorem holds for any reader, so nothing here has to be trusted. -/
namespace Minion

/-- A scanner's state is its place in the line. The common scanners are inlined, since each result would be allocated. -/
abbrev Scanner := ReaderT ByteArray (EStateM String Nat)

namespace Scanner

@[inline] def peek : Scanner Char := fun line place => .ok (charAt line place) place

@[inline] def advance : Scanner Unit := modify (· + 1)

@[inline] def accept (character : Char) : Scanner Bool := do
  if (← peek) == character then advance; return true else return false

def expected {α : Type} (wanted : String) : Scanner α := do throw s!"expected {wanted} at column {(← get) + 1}"

@[inline] def expect (character : Char) : Scanner Unit := do
  if !(← accept character) then expected s!"`{character}`"

@[inline] def isBlank (character : Char) : Bool := character.isWhitespace || character == '\x0c'

/-- Passes over the blanks after a word, and says whether another follows. -/
@[inline] def hasWord : Scanner Bool := fun line place =>
  let next := skipWhile line (isBlank <| charAt line ·) place
  if next < line.size ∧ next = place ∧ 0 < place ∧ !isBlank (charAt line (place - 1)) then expected "a blank" line place
  else .ok (next < line.size) next

@[inline] def natural : Scanner Nat := fun line place =>
  let stop := skipWhile line (charAt line · |>.isDigit) place
  if stop = place ∨ place + 300 < stop then expected "a number" line place else .ok (naturalOf line place stop) stop

def digits : Scanner String := fun line place =>
  let stop := skipWhile line (charAt line · |>.isDigit) place
  if stop = place then expected "a number" line place else .ok (textOf line place stop) stop

@[inline] def index : Scanner Nat := do
  let number ← natural
  -- A greater literal would be parsed at each call.
  if number ≤ 0xFFFFFFFF then return number else expected "a number of 32 bits"

@[inline] def integer : Scanner Int := do
  if ← accept '-' then return -(← natural : Nat) else return (← natural : Nat)

@[inline] def smallInteger : Scanner Int := do
  let number ← integer
  if -2 ^ 31 < number ∧ number < 2 ^ 31 - 1 then return number
  if -2 ^ 63 ≤ number ∧ number < 2 ^ 63 then return number else expected "a number of 64 bits"

def word : Scanner String := hasWord *> fun line place =>
  let stop := skipWhile line (fun later => !isBlank (charAt line later)) place
  .ok (textOf line place (min stop (place + 40))) stop

@[inline] def var : Scanner Nat := expect 'x' *> index

@[inline] def equation : Scanner Nat := expect 'e' *> index

@[inline] def relation : Scanner Relation := do
  if ← accept '=' then return .equal
  let found ← match ← peek with
    | '!' => pure .unequal
    | '<' => pure .atMost
    | '>' => pure .atLeast
    | _ => expected "a relation"
  advance; expect '='; return found

@[inline] def atom : Scanner Atom := return ⟨← var, ← relation, ← smallInteger⟩

@[inline] def interval : Scanner Interval := return (← smallInteger, ← expect '.' *> expect '.' *> smallInteger)

def term : Scanner Term := do
  if (← peek) != 'x' then return .constant (← integer)
  let number ← var
  if (← peek) matches '=' | '!' | '<' | '>' then return .atom ⟨number, ← relation, ← smallInteger⟩ else return .var number

@[inline] def multiple {α : Type} (item : Scanner α) : Scanner (Int × α) := return (← integer, ← expect '*' *> item)

/-- Items for as long as `goesOn` says so. -/
@[specialize] def many {α : Type} (goesOn : Scanner Bool) (item : Scanner α) : Scanner (List α) := do
  let mut items := []
  while ← goesOn do items := (← item) :: items
  return items.reverse

@[inline] def hint : Scanner Hint := do
  match ← peek with
  | 'x' => .case <$> atom
  | 'e' => .equation <$> equation
  | 'c' => advance; return .count (← equation) (← many (accept ',') interval)
  | 's' => advance; return .sum ((← multiple equation) :: (← many (accept ',') (multiple equation)))
  | 'l' => advance; return .listed
  | _ => .clause <$> index

def hints : Scanner (List Hint) := many hasWord hint

def definition : Scanner Step := do
  let terms : Scanner (List Term) := return (← hasWord *> term) :: (← many hasWord term)
  match ← word with
  | "sum" => let summands ← many hasWord (multiple term); return .define (.sum (summands.map (·.1))) (summands.map (·.2))
  | "min" => .define .min <$> terms
  | "distinct" => .define .distinct <$> terms
  | "element" => .define (.element 0) <$> terms
  | "quotient" => return .define .quotient [← hasWord *> term, ← hasWord *> term]
  | "apart" =>
    let tasks ← many hasWord term
    if tasks.length % 2 == 0 then return .define .apart tasks else expected "a duration"
  | _ => expected "sum, min, distinct, element, quotient or apart"

/-- After a list of minimal sets, the steps refute what it leaves. -/
def conclusion (isMinimal : Bool) : Scanner Conclusion := do
  if isMinimal then
    if (← word) == "minimal" then return .unsat else expected "minimal"
  else match ← word with
  | "sat" => return .sat
  | "unsat" => return .unsat
  | "optimal" => return .optimal
  | "complete" => return .complete
  | "count" => .count <$> (hasWord *> digits)
  | _ => expected "sat, unsat, optimal, complete or count"

def item (isMinimal : Bool) : Scanner Item := do
  let found : Item ← match ← word with
    | "lemma" => do
      let slot ← hasWord *> index
      let atoms ← many (return (← hasWord) && !(← accept ':')) atom
      pure (.step (.lemma slot atoms (← hints)))
    | "derive" => .step <$> .derive <$> hints
    | "define" => .step <$> definition
    | "open" => .step <$> .open_ <$> (hasWord *> equation)
    | "unfold" => .step <$> .unfold <$> (hasWord *> equation)
    | "confine" => do pure (.step (.confine (← hasWord *> var) (← hasWord *> equation)))
    | "gap" => do
      let var ← hasWord *> var
      let (low, high) ← hasWord *> interval
      pure (.step (.gap var low high (← hasWord *> expect ':' *> hints)))
    | "solution" => .step <$> .solution <$> many hasWord (return (← var, ← expect '=' *> smallInteger))
    | "count" => pure .count
    | "reduce" => .reduce <$> hints
    | "split" => .split <$> (hasWord *> atom)
    | "part" => .part <$> many hasWord var
    | "keep" => .keep <$> (hasWord *> index)
    | "reuse" => .reuse <$> (hasWord *> index)
    | "cube" => (fun score => .cube (Option.guard (!·.isEmpty) score)) <$> many hasWord smallInteger
    | "conclude" => .conclusion <$> conclusion isMinimal
    | _ => expected "a step"
  if ← hasWord then expected "the end of the line" else return found

/-- The size, the count and the flags of a line that starts with `minimal`. -/
def question : Scanner (Nat × Nat × List Operand) := do
  let flag : Scanner Operand := do
    let number ← var
    expect '='
    if ← accept '1' then return .var number else expect '0' *> pure (.negation number)
  return (← word *> hasWord *> index, ← hasWord *> index, ← many hasWord flag)

end Scanner

/-- A stream, and what has been read of it but not yet used. -/
structure Lines where
  stream : IO.FS.Stream
  buffer : IO.Ref (ByteArray × Nat)
  number : IO.Ref Nat
  /-- A line that has been looked at, and is to be read again. -/
  held : IO.Ref (Option ByteArray)

def Lines.new (stream : IO.FS.Stream) : IO Lines := return ⟨stream, ← IO.mkRef (.empty, 0), ← IO.mkRef 0, ← IO.mkRef none⟩

def longestLine := 2 ^ 28

/-- With its line end. It is empty at the end of the stream. -/
def Lines.next (lines : Lines) : IO ByteArray := do
  lines.number.modify (· + 1)
  let mut line := ByteArray.empty
  while line.size < longestLine do
    let (chunk, start) ← lines.buffer.get
    let stop := skipWhile chunk (charAt chunk · != '\n') start
    line := chunk.copySlice start line line.size (stop + 1 - start) (exact := false)
    if stop < chunk.size then
      lines.buffer.set (chunk, stop + 1)
      return line
    let more ← lines.stream.read 65536
    lines.buffer.set (more, 0)
    if more.isEmpty then return line
  throw (.userError "it is longer than 256 MiB")

/-- The next line that is not blank, if there is one. -/
def Lines.nextFilled (lines : Lines) : IO (Option ByteArray) := do
  if let some line ← lines.held.swap none then return some line
  for _ in [:101] do
    let line ← lines.next
    if line.isEmpty then return none
    if skipWhile line (Scanner.isBlank <| charAt line ·) 0 < line.size then return some line
  throw (.userError "too many lines are blank")

/-- Reads the first two lines, and returns the second, which has the digest of a model. -/
def Lines.header (lines : Lines) : IO String := do
  let next : IO String := do
    let line := ((← lines.nextFilled).bind String.fromUTF8?).getD ""
    return (line.dropPrefix "\uFEFF").trimAscii.toString
  let title ← next
  if [1, 2].all (title != s!"minion2smt certificate {·}") then
    throw (.userError "it is not `minion2smt certificate 1` or 2, the formats that this checker reads")
  let line ← next
  if line.startsWith "model " then return line else throw (.userError "expected `model` and the digest of a model")

def Lines.item (lines : Lines) (isMinimal : Bool) : Checking Item := do
  let some line ← lines.nextFilled | throw (.damaged "it ends before its conclusion, so it may have been cut short")
  match Scanner.item isMinimal line 0 with
  | .ok found@(.conclusion _) _ => return found
  | outcome =>
    if charAt line (line.size - 1) != '\n' then throw (.damaged "it has no line end, so the file may have been cut short")
    match outcome with
    | .ok found _ => return found
    | .error cause _ => throw (.damaged cause)

/-- The next line, if it starts with this word. Otherwise it is left to be read. -/
def Lines.startingWith (lines : Lines) (word : String) : IO (Option ByteArray) := do
  let some line ← lines.nextFilled | return none
  if let .ok first _ := Scanner.word line 0 then
    if first == word then return line
  lines.held.set line
  return none

def Lines.solution (lines : Lines) : Checking (List (Nat × Int)) := do
  let .step (.solution changes) ← lines.item true | throw (.damaged "expected a solution")
  return changes

def Lines.preface (lines : Lines) : Checking Preface := do
  if let some line ← lines.startingWith "cubes" then
    let .ok false _ := (Scanner.word *> Scanner.hasWord) line 0 | throw (.damaged "expected the end of the line")
    let some line ← lines.startingWith "solution" | return .cubes none
    lines.held.set line
    return .cubes (← lines.solution)
  let some line ← lines.startingWith "minimal" | return .none
  match Scanner.question line 0 with
  | .error cause _ => throw (.damaged cause)
  | .ok (most, count, flags) _ =>
    let mut solutions := #[]
    for _ in [:count] do solutions := solutions.push (← lines.solution)
    return .minimal ⟨flags, most, solutions.toList⟩

end Minion
