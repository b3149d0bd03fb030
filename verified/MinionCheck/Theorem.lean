import MinionCheck.Minimal

namespace Minion

/--
If `check` accepts, then the claim that it returns is true of the model.

`main` calls this very function, and prints that claim. `listing` is any list and `read` any action at all, so this holds for
every certificate, however it is read. `Model`, `Claim` and `IsTrueOf` are those of `Specification.lean`.
-/
theorem check_is_sound (model : Model) (listing : Option Listing) (read : IO Item) (claim : Claim)
    (accepts : MonadAttach.CanReturn (check model listing read) (.ok claim)) : claim.IsTrueOf model := by
  unfold check at accepts
  split at accepts
  · exact checkSteps_sound accepts
  split at accepts
  next listed =>
    obtain ⟨_, _, listed⟩ := Option.map_eq_some_iff.mp listed
    have ⟨reached, apart⟩ := Listing.sets_sound listed
    obtain ⟨verdict, refutes, returns⟩ := canReturn_of_bind accepts
    have is := eq_of_canReturn_pure returns
    unfold Listing.claim at is
    split at is <;> cases is
    exact minimal_of_noneLeft reached apart (checkSteps_sound refutes)
  all_goals cases eq_of_canReturn_pure accepts

-- The build fails on any other axiom, and so on a hole anywhere in the proof.
/-- info: 'Minion.check_is_sound' depends on axioms: [propext, Classical.choice, Quot.sound] -/
#guard_msgs in
#print axioms check_is_sound

end Minion
