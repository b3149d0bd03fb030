import MinionCheck.CertificateReader
import MinionCheck.ModelReader
import MinionCheck.Sha256

/-! `minion-check`: reads a model, checks a certificate against it, and prints what that proves. -/
open Minion

def usage := "usage: minion-check MODEL FILE [--print] [--no-objective] [--timeout SECONDS]
         checks a certificate, which may be -, and with --print shows the solutions that it proves
       minion-check MODEL --judge
         reads a value for each variable from each line of its input, and prints 1 for a solution and 0 for anything else

Exit: 0 it holds, 1 a step is false, 2 a file is damaged or the certificate is for another model, 3 the time is up."

/-- As `minion2smt verify` writes a count. -/
def withCommas (count : Nat) : String :=
  let digits := (toString count).toList
  let length := digits.length
  .ofList <| digits.zipIdx.flatMap fun (digit, index) => if index > 0 ∧ (length - index) % 3 = 0 then [',', digit] else [digit]

def describe : Claim → String
  | .sat _ => "proved: sat"
  | .unsat => "proved: unsat"
  | .optimal score _ => s!"proved: optimal, objective {score}"
  | .complete [_] => "proved: 1 solution, and no more"
  | .complete rows => s!"proved: {withCommas rows.length} solutions, and no more"
  | .count 1 => "proved: a count of 1 solution"
  | .count count => s!"proved: a count of {withCommas count} solutions"
  | .minimal flags most sets =>
    let named (set : List Operand) := " ".intercalate <| set.map fun
      | .var number => s!"x{number}"
      | .negation number => s!"!x{number}"
      | .constant value => toString value
    let count := if sets.length == 1 then "1 minimal set" else s!"{withCommas sets.length} minimal sets"
    String.join (sets.map (named · ++ "\n")) ++ s!"flags: {named flags}\nproved: {count}, and no more up to size {most}"

/-- As `minion2smt solve` prints them. -/
def printRows (layout : List PrintedLine) (claim : Claim) : IO Unit := do
  let rows := match claim with
    | .sat rows | .complete rows => rows
    | .optimal _ row => [row]
    | _ => []
  for row in rows do
    let mut text := ""
    let mut next := 0
    for (start, operands) in layout do
      text := text ++ start ++ " ".intercalate ((row.extract next (next + operands.length)).toList.map toString) ++ "\n"
      next := next + operands.length
    if !text.isEmpty then IO.println text

def loadModel (path : String) : IO ((Model × List PrintedLine) × ByteArray) := do
  let bytes ← IO.FS.readBinFile path
  -- A byte-order mark is no part of the text.
  let text := if bytes.extract 0 3 == ⟨#[0xef, 0xbb, 0xbf]⟩ then bytes.extract 3 bytes.size else bytes
  match readModel text with
  | .ok model => return (model, bytes)
  | .error cause => throw (.userError s!"{path}: {cause}")

def checkFile (modelPath path : String) (prints keepsObjective : Bool) (onChecked : IO Unit) : IO UInt32 := do
  let ((model, layout), bytes) ← loadModel modelPath
  let model := { model with objective := model.objective.filter fun _ => keepsObjective }
  let lines ← Lines.new (← if path == "-" then IO.getStdin else .ofHandle <$> IO.FS.Handle.mk path .read)
  let verdict ← try
      let stated ← lines.header
      let verdict ← ExceptT.run do
        let preface ← lines.preface
        let claim ← check model (lines.item (preface matches .minimal _)) preface
        if (← lines.nextFilled).isSome then throw (Refusal.damaged "it goes on after its conclusion")
        pure claim
      -- The steps are what is checked. The digest only explains why they fail.
      if verdict matches .error (.false_ _) | .error (.damaged _) then
        let own := s!"model {Sha256.hex bytes}"
        if stated != own then
          lines.number.set 2
          throw (.userError s!"it is for another model: this one would have `{own}`")
      pure verdict
    catch error => pure (.error (.damaged (toString error)))
  let line ← lines.number.get
  onChecked
  match verdict with
  | .ok claim =>
    if prints then printRows layout claim
    IO.println (describe claim); return 0
  | .error (.false_ cause) => IO.println s!"not a proof: the step on line {line} is false: {cause}"; return 1
  | .error (.damaged cause) => IO.eprintln s!"error: {path}: line {line}: {cause}"; return 2
  | .error (.undecided cause) => IO.eprintln s!"note: undecided: {cause}"; return 3

/-- Ends the process after so long, whatever it is doing. The action that it returns calls that off. -/
def startTimer (seconds : Nat) : IO (IO Unit) := do
  let end_ := (← IO.monoMsNow) + 1000 * seconds
  let isCalledOff ← IO.mkRef false
  discard <| IO.asTask (prio := .dedicated) do
    while !(← isCalledOff.get) do
      if end_ ≤ (← IO.monoMsNow) then
        IO.eprintln "note: undecided: the time limit was reached"
        IO.Process.forceExit 3
      IO.sleep 10
  return isCalledOff.set true

/-- Runs what is proved to agree with the specification, so that the specification can be tested. -/
def judge (modelPath : String) : IO UInt32 := do
  let ((model, _), _) ← loadModel modelPath
  for line in ← (← IO.getStdin).lines do
    let words := (line.splitOn " ").filter (!·.isEmpty)
    let some row := (words.mapM String.toInt?).map List.toArray | throw (.userError s!"`{line}` is not a row of integers")
    if row.size != model.domains.size then throw (.userError s!"`{line}` does not have {model.domains.size} values")
    IO.println (if model.isSolution row then "1" else "0")
  return 0

def main (arguments : List String) : IO UInt32 := do
  try
    let prints := arguments.contains "--print"
    let keepsObjective := !arguments.contains "--no-objective"
    match (arguments.erase "--print").erase "--no-objective" with
    | ["--help"] | ["-h"] => IO.println usage; return 0
    | [model, "--judge"] => judge model
    | [model, file] => checkFile model file prints keepsObjective (pure ())
    | [model, file, "--timeout", seconds] =>
      let some seconds := seconds.toNat? | throw (.userError s!"--timeout takes whole seconds, and not `{seconds}`")
      let callOff ← startTimer seconds
      try checkFile model file prints keepsObjective callOff finally callOff
    | _ => IO.eprintln usage; return 2
  catch error => IO.eprintln s!"error: {error}"; return 2
