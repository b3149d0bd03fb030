import MinionCheck.Theory

/-! A refutation only needs that no value is lost. A count also needs that none is gained, and the exact members of a set. -/
namespace Minion
open Values

theorem le_skipUp (x : Int) (gaps : List Interval) : x ≤ skipUp x gaps := by
  induction gaps generalizing x <;> grind [skipUp]

theorem skipDown_le (x : Int) (gaps : List Interval) : skipDown x gaps ≤ x := by
  induction gaps <;> grind [skipDown]

theorem avoids_of_insertGap {gaps : List Interval} {new : Interval} {x : Int} (h : Avoids (insertGap new gaps) x) :
    Avoids gaps x ∧ (x < new.1 ∨ new.2 < x) := by
  induction gaps <;> grind [insertGap, avoids_cons, avoids_nil]

namespace Values
variable {set rest : Values} {x y : Int}

theorem of_startingAt (h : set.startingAt y = some rest) (has : rest.Has x) : set.Has x ∧ y ≤ x := by
  have := le_skipUp (max y set.low) set.gaps
  grind [startingAt, atOrAbove, Has]

theorem of_endingAt (h : set.endingAt y = some rest) (has : rest.Has x) : set.Has x ∧ x ≤ y := by
  have := skipDown_le (min y set.high) set.gaps
  grind [endingAt, Has]

theorem of_without (h : set.without y y = some rest) (has : rest.Has x) : set.Has x ∧ x ≠ y := by
  rw [without, if_neg (by omega)] at h
  split at h
  · have := of_startingAt h has; grind
  split at h
  · have := of_endingAt h has; grind
  · cases h
    have := avoids_of_insertGap has.2.2
    grind [Has]

theorem of_those {relation : Relation} {truth : Bool} (h : set.those relation y truth = some rest) (has : rest.Has x) :
    set.Has x ∧ (relation.Holds x y ↔ truth) := by
  have := @contains_of_has set x
  cases relation <;> cases truth <;> simp only [those] at h <;> simp only [Relation.Holds]
  all_goals first
    | have := of_startingAt h has; grind
    | have := of_endingAt h has; grind
    | have := @of_without set rest x y; grind [has_single]

end Values

/-! ## Hints only narrow -/

def Narrower (known root : Array Values) : Prop := ∀ var x, (valuesAt known var).Has x → (valuesAt root var).Has x

theorem Narrower.set {known root : Array Values} (narrower : Narrower known root) {var : Nat} {set : Values}
    (inside : ∀ x, set.Has x → (valuesAt root var).Has x) : Narrower (known.setIfInBounds var set) root := by
  intro other x
  have := narrower other x
  simp only [valuesAt, Array.getD_eq_getD_getElem?, Array.getElem?_setIfInBounds] at this inside ⊢
  grind

structure Cases.Narrows (root : Array Values) (cases : Cases) : Prop where
  known : Narrower cases.known root
  saved : ∀ var old, .saved var old ∈ cases.trail → ∀ x, old.Has x → (valuesAt root var).Has x

variable {root known : Array Values} {trail : List Frame} {isRefuted : Bool}

theorem Cases.Narrows.those {atom : Atom} {truth : Bool} {narrowed : Values} (narrows : Narrows root ⟨known, trail, isRefuted⟩)
    (h : (valuesAt known atom.var).those atom.relation atom.value truth = some narrowed) :
    Narrows root ⟨known.setIfInBounds atom.var narrowed, .saved atom.var (valuesAt known atom.var) :: trail, isRefuted⟩ := by
  refine ⟨narrows.known.set fun x has => narrows.known _ _ (of_those h has).1, fun var old mem => ?_⟩
  rcases mem with _ | ⟨_, mem⟩
  · exact narrows.known _
  · exact narrows.saved _ _ mem

theorem contradict_narrows (narrows : Cases.Narrows root ⟨known, trail, isRefuted⟩) : (contradict known trail).Narrows root := by
  induction trail generalizing known with
  | nil => exact ⟨narrows.known, narrows.saved⟩
  | cons frame trail ih =>
    have older := fun var old mem => narrows.saved var old (.tail _ mem)
    cases frame with
    | saved => exact ih ⟨narrows.known.set (narrows.saved _ _ (.head _)), older⟩
    | opened =>
      simp only [contradict]
      split
      next h => exact .those ⟨narrows.known, older⟩ h
      next => exact ih ⟨narrows.known, older⟩

theorem Cases.Narrows.learn {cases : Cases} (narrows : cases.Narrows root) (atom : Atom) (truth : Bool) :
    (cases.learn atom truth).Narrows root := by
  simp only [Cases.learn]
  split
  next h => exact narrows.those h
  next => exact contradict_narrows narrows

theorem Cases.Narrows.follow {facts : Facts} {cases next : Cases} {hint : Hint} (narrows : cases.Narrows root)
    (h : cases.follow facts hint = some next) : next.Narrows root := by
  unfold Cases.follow at h
  split at h
  · split at h <;> cases h
    exact .learn (cases := ⟨_, .opened _ :: _, _⟩) ⟨narrows.known, fun var old mem => narrows.saved var old (by simpa using mem)⟩ ..
  · split at h
    · cases h
    · cases h; exact contradict_narrows narrows
    · split at h <;> cases h
      exact narrows.learn ..
  · split at h <;> cases h
    exact contradict_narrows narrows

theorem Cases.Narrows.followAll {facts : Facts} {cases last : Cases} {hints : List Hint} {number : Nat}
    (narrows : cases.Narrows root) (h : cases.followAll facts number hints = .ok last) : last.Narrows root := by
  induction hints generalizing cases number with
  | nil => cases h; exact narrows
  | cons hint hints ih =>
    rw [Cases.followAll] at h
    split at h
    · cases h; exact narrows
    split at h
    next is => exact ih (narrows.follow is) h
    next => cases h

theorem Theory.derive_narrows {theory next : Theory} {isListed : Array Values → Bool} {hints : List Hint}
    (h : theory.derive isListed hints = .ok next) : Narrower next.known theory.known := by
  obtain ⟨last, followed, h⟩ := bind_eq_ok.mp h
  split at h <;> cases h
  unfold followHints at followed
  split at followed <;> cases followed
  exact (Cases.Narrows.followAll (cases := { known := theory.known }) ⟨fun _ _ => id, nofun⟩ ‹_›).known

/-! ## The members of a set -/

def span (low high : Int) : List Interval := if low ≤ high then [(low, high)] else []

def piecesFrom (low high : Int) : List Interval → List Interval
  | [] => span low high
  | gap :: gaps =>
    if gap.2 < gap.1 then piecesFrom low high gaps
    else span low (min high (gap.1 - 1)) ++ piecesFrom (max low (gap.2 + 1)) high gaps

/-- The longest intervals of members, rising. -/
def Values.pieces (set : Values) : List Interval := piecesFrom set.low set.high (set.gaps.mergeSort (·.1 ≤ ·.1))

def Values.size (set : Values) : Nat := memberCount set.pieces

theorem members_span (low high : Int) :
    (members (span low high)).Pairwise (· < ·) ∧ ∀ x, x ∈ members (span low high) ↔ low ≤ x ∧ x ≤ high := by
  unfold span
  split
  · simp only [members, List.flatMap_cons, List.flatMap_nil, List.append_nil, List.pairwise_map, List.mem_map, List.mem_range]
    exact ⟨List.pairwise_lt_range.imp (by omega), fun x => ⟨by grind, fun _ => ⟨(x - low).toNat, by omega⟩⟩⟩
  · simp [members]; omega

theorem members_piecesFrom {gaps : List Interval} (sorted : gaps.Pairwise (·.1 ≤ ·.1)) (low high : Int) :
    (members (piecesFrom low high gaps)).Pairwise (· < ·) ∧
    ∀ x, x ∈ members (piecesFrom low high gaps) ↔ low ≤ x ∧ x ≤ high ∧ Avoids gaps x := by
  induction gaps generalizing low with
  | nil => simpa [piecesFrom] using members_span low high
  | cons gap gaps ih =>
    have ⟨first, sorted⟩ := List.pairwise_cons.mp sorted
    rw [piecesFrom]
    split
    · have := ih sorted low
      grind [avoids_cons]
    · have ⟨rises, later⟩ := ih sorted (max low (gap.2 + 1))
      have ⟨alsoRises, early⟩ := members_span low (min high (gap.1 - 1))
      have before (x : Int) (lt : x < gap.1) : Avoids gaps x := fun other mem => .inl (by have := first other mem; omega)
      have append (a b : List Interval) : members (a ++ b) = members a ++ members b := List.flatMap_append
      simp only [append, List.pairwise_append, List.mem_append, early, later, avoids_cons]
      exact ⟨⟨alsoRises, rises, by omega⟩, fun x => by have := before x; constructor <;> intro <;> grind⟩

theorem Values.members_pieces (set : Values) :
    (members set.pieces).Pairwise (· < ·) ∧ ∀ x, x ∈ members set.pieces ↔ set.Has x := by
  have sorted := List.pairwise_mergeSort (le := fun a b : Interval => decide (a.1 ≤ b.1)) (by grind) (by grind) set.gaps
  simp only [decide_eq_true_eq] at sorted
  simpa only [pieces, Has, Avoids, List.mem_mergeSort] using members_piecesFrom sorted set.low set.high

theorem Values.size_eq (set : Values) : set.size = (members set.pieces).length := by
  simp [size, memberCount, members, List.length_flatMap]

def Values.same (first second : Values) : Bool :=
  first.low == second.low && first.high == second.high && (first.gaps == second.gaps || first.pieces == second.pieces)

theorem Values.has_of_same {first second : Values} (h : first.same second) (x : Int) : first.Has x ↔ second.Has x := by
  simp only [same, Bool.and_eq_true, Bool.or_eq_true, beq_iff_eq] at h
  obtain ⟨⟨lows, highs⟩, gaps | pieces⟩ := h
  · simp only [Has, lows, highs, gaps]
  · rw [← first.members_pieces.2, pieces, second.members_pieces.2]

def Values.liesIn (set : Values) : Domain → Bool
  | .range low high => low ≤ set.low && set.high ≤ high
  | .listed listed =>
    let allowed := Std.HashSet.ofList listed
    set.size ≤ listed.length && (members set.pieces).all allowed.contains

theorem Values.has_of_liesIn {set : Values} {domain : Domain} (h : set.liesIn domain) {x : Int} (has : set.Has x) :
    domain.Has x := by
  cases domain with
  | range => grind [liesIn, Has, Domain.Has]
  | listed =>
    simp only [liesIn, Bool.and_eq_true, List.all_eq_true] at h
    simpa [Domain.Has] using h.2 x ((set.members_pieces.2 x).mpr has)

end Minion
