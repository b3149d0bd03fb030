import MinionCheck.Theory

/-! What a certificate is made of, and what can be said of an action that has read some of it. -/
namespace Minion

inductive Conclusion where
  | sat | unsat | optimal | complete
  /-- The number is left as text, since it may have any length. -/
  | count (digits : String)

inductive Step where
  | define (operator : Operator) (terms : List Term)
  | open_ (number : Nat)
  | unfold (number : Nat)
  | confine (var number : Nat)
  | derive (hints : List Hint)
  | gap (var : Nat) (low high : Int) (hints : List Hint)
  | lemma (slot : Nat) (atoms : List Atom) (hints : List Hint)
  | solution (changes : List (Nat × Int))

/-- A line of a certificate. -/
inductive Item where
  | step (step : Step)
  | conclusion (conclusion : Conclusion)
  | count
  | reduce (hints : List Hint)
  | split (atom : Atom)
  | part (vars : List Nat)
  | keep (slot : Nat)
  | reuse (slot : Nat)
  | cube (score : Option (List Int))

inductive Refusal where
  /-- It is no whole certificate for this model. -/
  | damaged (cause : String)
  | false_ (cause : String)
  | undecided (cause : String)

abbrev Checking := ExceptT Refusal IO

@[inline] def Checking.of {α : Type} : Checked α → Checking α
  | .ok value => pure value
  | .error cause => throw (.false_ cause)

def Returns {α : Type} (action : Checking α) (value : α) : Prop := MonadAttach.CanReturn action.run (.ok value)

variable {α β : Type} {value : α}

theorem eq_of_canReturn_pure {given : α} (h : MonadAttach.CanReturn (pure given : IO α) value) : given = value := by
  obtain ⟨_, _, h⟩ := h
  cases h
  rfl

theorem Returns.of_pure {given : α} (h : Returns (pure given) value) : given = value := Except.ok.inj (eq_of_canReturn_pure h)

theorem Returns.of_throw {refusal : Refusal} (h : Returns (throw refusal) value) : False := nomatch eq_of_canReturn_pure h

theorem Returns.of_checked {checked : Checked α} (h : Returns (Checking.of checked) value) : checked = .ok value := by
  cases checked with
  | ok => rw [h.of_pure]
  | error => exact h.of_throw.elim

theorem Returns.of_bind {first : Checking β} {rest : β → Checking α} (h : Returns (first >>= rest) value) :
    ∃ middle, Returns first middle ∧ Returns (rest middle) value := by
  obtain ⟨before, after, h⟩ := h
  change EST.bind first.run (ExceptT.bindCont rest) before = _ at h
  unfold EST.bind at h
  split at h
  next middle _ _ =>
    cases middle with
    | ok => exact ⟨_, ⟨_, _, ‹_›⟩, _, _, h⟩
    | error => cases h
  next => cases h

end Minion
