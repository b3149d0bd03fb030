/-! Cuts a MINION file into words, numbers and signs, up to `**EOF**`. It is trusted, with `ModelReader.lean`. -/
namespace Minion

inductive Token where
  | word (text : String)
  /-- Its spelling matters where it is a name: `01` is not `1`. -/
  | number (value : Int) (text : String)
  | sign (character : Char)
  /-- `**NAME**`. -/
  | section_ (name : String)
  deriving BEq, Inhabited

instance : ToString Token where
  toString
    | .word text => text
    | .number _ text => text
    | .sign character => toString character
    | .section_ name => s!"**{name}**"

@[inline] def charAt (bytes : ByteArray) (place : Nat) : Char := if h : place < bytes.size then Char.ofUInt8 bytes[place] else '\x00'

@[inline] def isLetter (character : Char) : Bool := character.isAlphanum || character == '_'

/-- The first place from `place` on that fails the test. -/
@[specialize] def skipWhile (bytes : ByteArray) (test : Nat → Bool) (place : Nat) : Nat :=
  if place < bytes.size ∧ test place then skipWhile bytes test (place + 1) else place
termination_by bytes.size - place

def textOf (bytes : ByteArray) (start stop : Nat) : String :=
  (stop - start).fold (fun offset _ text => text.push (charAt bytes (start + offset))) ""

def naturalOf (bytes : ByteArray) (start stop : Nat) (before := 0) : Nat :=
  if start < stop then naturalOf bytes (start + 1) stop (10 * before + ((charAt bytes start).toNat - '0'.toNat)) else before
termination_by stop - start

/-- A space, or one of tab, line feed, vertical tab, form feed and CR. -/
@[inline] def isSpace (character : Char) : Bool := character == ' ' || ('\t' ≤ character && character ≤ '\r')

/-- Where the comment at `start` ends. Text after a lone CR would look like a line of its own, so it is refused. -/
def commentEnd (bytes : ByteArray) (start : Nat) (lineEnd : Char) : Except String Nat := do
  let stop := skipWhile bytes (charAt bytes · != lineEnd) start
  let odd := skipWhile bytes (fun place => place < stop && charAt bytes place != '\r' && charAt bytes place != '\x00') start
  if stop ≤ skipWhile bytes (isSpace <| charAt bytes ·) odd then return stop
  throw "a comment holds a NUL, or text after a lone CR"

/-- The tokens, and the line of each. The last is `**EOF**`. -/
def tokenise (bytes : ByteArray) : Except String (Array Token × Array Nat) := do
  let at_ := charAt bytes
  let mut tokens := #[]
  let mut lines := #[]
  let mut line := 1
  let mut place := 0
  -- CR ends a line only in a file that has no line feed.
  let lineEnd := if skipWhile bytes (at_ · != '\n') 0 < bytes.size then '\n' else '\r'
  while place < bytes.size do
    let first := at_ place
    if first == '#' then
      place ← (commentEnd bytes place lineEnd).mapError (s!"line {line}: {·}")
      continue
    if isSpace first then
      line := if first == lineEnd then line + 1 else line
      place := place + 1
      continue
    lines := lines.push line
    let digits := if first == '-' || first == '+' then place + 1 else place
    let afterDigits := skipWhile bytes (at_ · |>.isDigit) digits
    if digits < afterDigits && !isLetter (at_ afterDigits) then
      -- Twenty digits show that a number is past 64 bits.
      let significant := skipWhile bytes (at_ · == '0') digits
      let size : Int := naturalOf bytes significant (min afterDigits (significant + 20))
      tokens := tokens.push (.number (if first == '-' then -size else size) (textOf bytes place afterDigits))
      place := afterDigits
    else if isLetter first then
      -- The name of a constraint may have a hyphen between letters.
      let stop := skipWhile bytes (fun place => isLetter (at_ place) || (at_ place == '-' && (at_ (place + 1)).isAlpha)) place
      tokens := tokens.push (.word (textOf bytes place stop))
      place := stop
    else if first == '*' then
      let stop := skipWhile bytes (isLetter <| at_ ·) (place + 2)
      if textOf bytes place (place + 2) != "**" || textOf bytes stop (stop + 2) != "**" then
        throw s!"line {line}: expected the name of a section between two pairs of stars"
      let name := textOf bytes (place + 2) stop
      tokens := tokens.push (.section_ name)
      if name == "EOF" then return (tokens, lines)
      place := stop + 2
    else if first matches '(' | ')' | '[' | ']' | '{' | '}' | '<' | '>' | ',' | '.' | '=' | '!' then
      tokens := tokens.push (.sign first)
      place := place + 1
    else throw s!"line {line}: byte {first.toNat} is not MINION. This checker reads only plain text, in ASCII or UTF-8"
  throw "it ends before **EOF**, so it may have been cut short"

end Minion
