/-! Cuts a MINION file into words, numbers and signs, up to `**EOF**`. It is trusted, with `ModelReader.lean`. -/
namespace Minion

inductive Token where
  | word (text : String)
  | number (value : Int)
  | sign (character : Char)
  /-- `**NAME**`. -/
  | section_ (name : String)
  deriving BEq, Inhabited

instance : ToString Token where
  toString
    | .word text => text
    | .number value => toString value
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

def naturalOf (bytes : ByteArray) (start stop : Nat) : Nat :=
  (stop - start).fold (fun offset _ number => 10 * number + ((charAt bytes (start + offset)).toNat - '0'.toNat)) 0

/-- The tokens, and the line of each. The last is `**EOF**`. -/
def tokenise (bytes : ByteArray) : Except String (Array Token × Array Nat) := do
  let at_ := charAt bytes
  let mut tokens := #[]
  let mut lines := #[]
  let mut line := 1
  -- A byte-order mark is passed over.
  let mut place := if bytes.extract 0 3 == ⟨#[0xef, 0xbb, 0xbf]⟩ then 3 else 0
  while place < bytes.size do
    let first := at_ place
    if first == '#' then
      place := skipWhile bytes (fun place => at_ place != '\n' && at_ place != '\r') place
      continue
    if first.isWhitespace then
      line := if first == '\n' then line + 1 else line
      place := place + 1
      continue
    lines := lines.push line
    let digits := if first == '-' || first == '+' then place + 1 else place
    let afterDigits := skipWhile bytes (at_ · |>.isDigit) digits
    if digits < afterDigits && !isLetter (at_ afterDigits) then
      if digits + 100 < afterDigits then throw s!"line {line}: the number is too long"
      let size : Int := naturalOf bytes digits afterDigits
      tokens := tokens.push (.number (if first == '-' then -size else size))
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
    else if "()[]{}<>,.=!".contains first then
      tokens := tokens.push (.sign first)
      place := place + 1
    else throw s!"line {line}: byte {first.toNat} is not MINION. This checker reads only plain text, in ASCII or UTF-8"
  throw "it ends before **EOF**, so it may have been cut short"

end Minion
