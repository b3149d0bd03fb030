import MinionCheck.Soundness

namespace Minion

/--
If `check` accepts, then the claim that it returns is true of the model.

`main` calls this very function, and prints that claim. `read` is any action at all, so this holds for every certificate,
however it is read. `Model`, `Claim` and `IsTrueOf` are those of `Specification.lean`.
-/
theorem check_is_sound (model : Model) (read : IO Item) (claim : Claim)
    (accepts : MonadAttach.CanReturn (check model read) (.ok claim)) : claim.IsTrueOf model := by
  unfold check at accepts
  split at accepts
  next prepared _ => exact prepared.start_sound.run accepts
  next => cases eq_of_canReturn_pure accepts

-- The build fails on any other axiom, and so on a hole anywhere in the proof.
/-- info: 'Minion.check_is_sound' depends on axioms: [propext, Classical.choice, Quot.sound] -/
#guard_msgs in
#print axioms check_is_sound

end Minion
