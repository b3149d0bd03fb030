import MinionCheck.Cubes
import MinionCheck.Minimal

namespace Minion

/-- What a certificate has before its steps. -/
inductive Preface where
  | none
  | minimal (listing : Listing)
  /-- With the best solution, if it proves an optimum. -/
  | cubes (best : Option (List (Nat × Int)))

/-- Checks a certificate: its preface, and then the items that `read` gives, one for each call. -/
def check (model : Model) (read : Checking Item) : Preface → Checking Claim
  | .none => checkSteps model read
  | .minimal listing => listing.check model read
  | .cubes best => checkJob model read best

/--
If `check` accepts, then the claim that it returns is true of the model.

`main` calls this very function, and prints that claim. `preface` is any preface and `read` any action at all, so this holds for
every certificate, however it is read. `Model`, `Claim` and `IsTrueOf` are those of `Specification.lean`.
-/
theorem check_is_sound (model : Model) (read : Checking Item) (preface : Preface) (claim : Claim)
    (accepts : MonadAttach.CanReturn (check model read preface).run (.ok claim)) : claim.IsTrueOf model := by
  cases preface with
  | none => exact checkSteps_sound accepts
  | minimal => exact Listing.check_sound accepts
  | cubes => exact checkJob_sound accepts

-- The build fails on any other axiom, and so on a hole anywhere in the proof.
/-- info: 'Minion.check_is_sound' depends on axioms: [propext, Classical.choice, Quot.sound] -/
#guard_msgs in
#print axioms check_is_sound

end Minion
