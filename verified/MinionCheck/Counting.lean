import MinionCheck.Steps
import MinionCheck.Scope

/-! The steps that count the solutions of a scope. They form a tree, which is read from its root down, left before right. -/
namespace Minion
open Values

structure Counted where
  scope : Scope
  known : Array Values
  count : Nat

/-- A tree, so that an earlier state costs nothing to keep. -/
abbrev Cache := Std.TreeMap Nat Counted

def Cache.IsRight (cache : Cache) (decides : Nat → Bool) (premise : Prop) : Prop :=
  ∀ (slot : Nat) (entry : Counted), cache[slot]? = some entry → entry.scope.Has decides entry.known premise entry.count

/-- The theory in which `atom` has this truth. `none` if it cannot. -/
def Theory.supposing (theory : Theory) (atom : Atom) (truth : Bool) : Option Theory :=
  ((valuesAt theory.known atom.var).those atom.relation atom.value truth).map fun set => theory.narrow atom.var (some set)

/-- `before` has the sets under which the truths were last reduced. -/
def Truth.isStale (before : Option (Array Values)) (known : Array Values) (truth : Truth) : Bool :=
  before.all fun before => truth.vars.any fun var => !(valuesAt before var).same (valuesAt known var)

/-- The steps that wait for their counts lie on the stack. -/
def deepestCount := 1000000

def Scope.count (decides : Nat → Bool) (read : Checking Item) :
    Nat → Theory → Option (Array Values) → Scope → Cache → Checking (Nat × Cache)
  | 0, _, _, _, _ => throw (.undecided "its count is nested too deeply")
  | depth + 1, theory, before, scope, cache => read >>= fun
    | .reduce hints => Checking.of (theory.derive (fun _ => false) hints) >>= fun theory =>
      if theory.isRefuted then pure (0, cache) else
      let left := scope.reduced theory.known (Truth.isStale before theory.known)
      if left.isBroken then pure (0, cache) else
      let parts := left.withoutFree
      let factor := freeCount decides theory.known parts.1
      if left.truths.isEmpty ∧ parts.2.vars.isEmpty then pure (factor, cache) else
      if factor = 0 then throw (.false_ "a set is empty") else
      count decides read depth theory theory.known parts.2 cache >>= fun (count, cache) => pure (factor * count, cache)
    | .split atom =>
      if atom.var ∉ scope.vars ∨ theory.known.size ≤ atom.var then throw (.false_ "that variable is not in the scope") else
      if !decides atom.var ∧ scope.vars.any decides then throw (.false_ "decision variables must be split first") else
      match theory.supposing atom true, theory.supposing atom false with
      | some left, some right => count decides read depth left before scope cache >>= fun (first, cache) =>
        if !decides atom.var ∧ 0 < first then pure (first, cache) else
        count decides read depth right before scope cache >>= fun (second, cache) => pure (first + second, cache)
      | _, _ => throw (.false_ "the sets decide that atom")
    | .part vars =>
      match scope.part (Std.HashSet.ofList vars).contains with
      | none => throw (.false_ "a constraint joins the part to the rest")
      | some (side, rest) => count decides read depth theory before side cache >>= fun (first, later) =>
        if first = 0 then pure (0, cache) else
        count decides read depth theory before rest later >>= fun (second, later) =>
        pure (if second = 0 then (0, cache) else (first * second, later))
    | .keep slot => count decides read depth theory before scope cache >>= fun (count, cache) =>
      pure (count, cache.insert slot ⟨scope, theory.known, count⟩)
    | .reuse slot =>
      match cache[slot]?.filter fun entry => scope.same entry.scope theory.known entry.known with
      | some entry => pure (entry.count, cache)
      | none => throw (.false_ s!"slot {slot} has no count of this scope")
    | _ => throw (.false_ "the count is not finished")

variable {decides : Nat → Bool} {theory next : Theory} {scope : Scope} {premise : Prop} {τ : Assignment} {atom : Atom} {truth : Bool}

theorem Scope.holds_derived {hints : List Hint} (h : theory.derive (fun _ => false) hints = .ok next) :
    (∀ τ, scope.Holds next.known τ → scope.Holds theory.known τ) ∧
    (scope.LiesIn theory → scope.LiesIn next ∧ ∀ τ, scope.Holds theory.known τ → next.isRefuted = false ∧ scope.Holds next.known τ) := by
  have sound (τ : Assignment) (holds : scope.Holds next.known τ) : scope.Holds theory.known τ :=
    ⟨fun var mem => Theory.derive_narrows h _ _ (holds.1 var mem), holds.2⟩
  have stays {σ : Assignment} (met : theory.IsMetBy σ) : next.IsMetBy σ :=
    (Theory.derive_met h met ⟨met.hold, fun _ mem => met.clauses _ mem σ Agree.refl, fun _ _ => rfl⟩).2
  refine ⟨sound, fun lies => ⟨fun τ holds => (lies τ (sound τ holds)).imp fun _ => .imp_right stays, fun τ holds => ?_⟩⟩
  obtain ⟨σ, same, met⟩ := lies τ holds
  exact ⟨(stays met).open_, fun var mem => same var mem ▸ (stays met).within var, holds.2⟩

theorem Scope.holds_supposing (h : theory.supposing atom truth = some next) (mem : atom.var ∈ scope.vars)
    (exists_ : atom.var < theory.known.size) :
    (∀ τ, scope.Holds next.known τ ↔ scope.Holds theory.known τ ∧ atom.holds τ = truth) ∧ (scope.LiesIn theory → scope.LiesIn next) := by
  obtain ⟨set, is, rfl⟩ := Option.map_eq_some_iff.mp h
  have has (τ : Assignment) : set.Has (τ atom.var) ↔ (valuesAt theory.known atom.var).Has (τ atom.var) ∧ atom.holds τ = truth := by
    refine ⟨fun has => (of_those is has).imp_right (by grind [Atom.holds]), fun ⟨has, holds⟩ => ?_⟩
    obtain ⟨_, same, has⟩ := those_keeps has holds
    exact Option.some.inj (is.symm.trans same) ▸ has
  have at_ (var : Nat) : valuesAt (theory.known.setIfInBounds atom.var set) var = if atom.var = var then set else valuesAt theory.known var := by
    simp only [valuesAt, Array.getD_eq_getD_getElem?, Array.getElem?_setIfInBounds]
    grind
  have holds (τ : Assignment) : scope.Holds (theory.narrow atom.var (some set)).known τ ↔ scope.Holds theory.known τ ∧ atom.holds τ = truth := by
    have := has τ
    simp only [Holds, WithinOn, Theory.narrow, at_]
    grind
  refine ⟨holds, fun lies τ narrowed => ?_⟩
  have ⟨wide, supposed⟩ := (holds τ).mp narrowed
  obtain ⟨σ, same, met⟩ := lies τ wide
  exact ⟨σ, same, met.open_, met.within.set (same _ mem ▸ (has τ).mpr ⟨wide.1 _ mem, supposed⟩),
    by simpa [Theory.narrow] using met.equations, by simpa [Theory.narrow] using met.clauses⟩

theorem Cache.IsRight.under {cache : Cache} {weaker : Prop} (right : cache.IsRight decides weaker) (implies : premise → weaker) :
    cache.IsRight decides premise := fun slot entry is => (right slot entry is).under implies

theorem Scope.count_sound {read : Checking Item} {depth count : Nat} {before : Option (Array Values)} {cache last : Cache}
    (h : Returns (Scope.count decides read depth theory before scope cache) (count, last)) (closed : scope.IsClosed)
    (lies : premise → scope.LiesIn theory) (right : cache.IsRight decides premise) :
    scope.Has decides theory.known premise count ∧ last.IsRight decides premise := by
  induction depth generalizing theory before scope cache last count premise with
  | zero => exact h.of_throw.elim
  | succ depth ih =>
    obtain ⟨item, _, h⟩ := h.of_bind
    cases item with
    | reduce hints =>
      obtain ⟨next, derived, h⟩ := h.of_bind
      have ⟨sound, complete⟩ := scope.holds_derived derived.of_checked
      simp only at h
      split at h
      · cases h.of_pure
        exact ⟨.zero fun given τ holds => by have := (complete (lies given)).2 τ holds; simp_all, right⟩
      have same := fun τ => @reduced_holds scope next.known τ (Truth.isStale before next.known) closed
      have falls := withoutFree_fallsInto (reduced_isClosed (known := next.known) (isStale := Truth.isStale before next.known) closed)
      suffices (scope.reduced next.known (Truth.isStale before next.known)).Has decides next.known premise count ∧ _ from
        this.imp_left (·.transfer rfl (fun τ holds => sound τ ((same τ).mp holds))
          fun given τ holds => (same τ).mpr ((complete (lies given)).2 τ holds).2)
      have free := has_freeCount (decides := decides) (known := next.known) (premise := premise) falls.side.1
      split at h
      · cases h.of_pure
        exact ⟨.zero fun _ _ => not_holds_of_isBroken ‹_›, right⟩
      split at h
      next isEmpty =>
        cases h.of_pure
        have empty : (scope.reduced next.known (Truth.isStale before next.known)).withoutFree.2 = ⟨[], []⟩ := by
          simp only [List.isEmpty_iff] at isEmpty
          rw [← isEmpty.1, ← isEmpty.2]
          rfl
        exact ⟨Nat.mul_one (freeCount ..) ▸ (empty ▸ falls).mul free (has_freeCount .nil), right⟩
      split at h
      · exact h.of_throw.elim
      obtain ⟨⟨_, _⟩, counted, h⟩ := h.of_bind
      cases h.of_pure
      refine (ih counted falls.rest (fun given => falls.symm.liesIn ?_ (free.solution (Nat.pos_of_ne_zero ‹_›))) right).imp_left (falls.mul free)
      exact fun τ holds => (complete (lies given)).1 τ ((same τ).mp holds)
    | split atom =>
      simp only at h
      split at h
      · exact h.of_throw.elim
      next inScope =>
      split at h
      · exact h.of_throw.elim
      next inOrder =>
      split at h
      case h_2 => exact h.of_throw.elim
      next _ _ _ _ isLeft isRight =>
      have ⟨holds₁, lies₁⟩ := scope.holds_supposing isLeft (by grind) (by omega)
      have ⟨holds₂, lies₂⟩ := scope.holds_supposing isRight (by grind) (by omega)
      obtain ⟨⟨first, _⟩, counted, h⟩ := h.of_bind
      have ⟨has₁, right⟩ := ih counted closed (lies₁ ∘ lies) right
      have solution₁ (some : 0 < first) := (has₁.solution some).imp fun τ holds => ((holds₁ τ).mp holds).1
      simp only at h
      split at h
      next found =>
        cases h.of_pure
        exact ⟨⟨solution₁, fun given => (has₁.counts given).widen found.2 (by grind) (by grind)⟩, right⟩
      next goesOn =>
      obtain ⟨⟨second, _⟩, counted, h⟩ := h.of_bind
      cases h.of_pure
      have ⟨has₂, right⟩ := ih counted closed (lies₂ ∘ lies) right
      have solution₂ (some : 0 < second) := (has₂.solution some).imp fun τ holds => ((holds₂ τ).mp holds).1
      refine ⟨⟨fun _ => if some : 0 < first then solution₁ some else solution₂ (by omega), fun given => ?_⟩, right⟩
      refine (has₁.counts given).add (has₂.counts given) (by grind) fun σ τ left right same => ?_
      by_cases isCounted : decides atom.var
      · have := same atom.var ⟨isCounted, by grind⟩
        have := ((holds₁ σ).mp left).2
        have := ((holds₂ τ).mp right).2
        simp_all [Atom.holds]
      · obtain rfl : first = 0 := by grind
        exact (has₁.counts given).none σ left
    | part vars =>
      simp only at h
      split at h
      · exact h.of_throw.elim
      next side rest parted =>
      have falls := part_fallsInto closed parted
      obtain ⟨⟨first, _⟩, counted, h⟩ := h.of_bind
      -- Both parts are counted under the further premise that the rest has a solution.
      have ⟨has₁, later⟩ := ih (premise := premise ∧ ∃ τ, rest.Holds theory.known τ) counted falls.side
        (fun given => falls.liesIn (lies given.1) given.2) (right.under (·.1))
      simp only at h
      split at h
      next none =>
        cases h.of_pure
        exact ⟨.zero fun given τ holds => (none ▸ has₁.counts ⟨given, τ, (falls.holds.mp holds).2⟩).none τ (falls.holds.mp holds).1, right⟩
      obtain ⟨⟨second, _⟩, counted, h⟩ := h.of_bind
      have ⟨has₂, later⟩ := ih counted falls.rest (fun given => falls.symm.liesIn (lies given.1) (has₁.solution (by omega))) later
      have result := h.of_pure
      split at result <;> cases result
      · exact ⟨.zero fun given τ holds => (‹second = 0› ▸ has₂.counts ⟨given, τ, (falls.holds.mp holds).2⟩).none τ (falls.holds.mp holds).2, right⟩
      have implies (given : premise) := And.intro given (has₂.solution (by omega))
      exact ⟨(falls.mul has₁ has₂).under implies, later.under implies⟩
    | keep slot =>
      obtain ⟨⟨_, _⟩, counted, h⟩ := h.of_bind
      cases h.of_pure
      have ⟨has, right⟩ := ih counted closed lies right
      refine ⟨has, fun other entry is => ?_⟩
      rw [Std.TreeMap.getElem?_insert] at is
      split at is
      · cases is; exact has
      · exact right other entry is
    | reuse slot =>
      simp only at h
      split at h
      next entry is =>
        cases h.of_pure
        have ⟨at_, same⟩ := Option.filter_eq_some_iff.mp is
        exact ⟨(right slot entry at_).of_same same, right⟩
      next => exact h.of_throw.elim
    | _ => exact h.of_throw.elim

end Minion
