import MinionCheck.Specification

/-! A set of integers: two bounds, and gaps between them. Each operation keeps every member that it should. -/
namespace Minion

abbrev Interval := Int × Int

/-- The gaps rise by their lower ends, and the bounds are members. No proof needs that: it only makes tests exact. -/
structure Values where
  low : Int
  high : Int
  gaps : List Interval := []

def Avoids (gaps : List Interval) (x : Int) : Prop :=
  ∀ gap ∈ gaps, x < gap.1 ∨ gap.2 < x

@[simp] theorem avoids_nil (x : Int) : Avoids [] x := by simp [Avoids]

@[simp] theorem avoids_cons (gap : Interval) (gaps : List Interval) (x : Int) :
    Avoids (gap :: gaps) x ↔ (x < gap.1 ∨ gap.2 < x) ∧ Avoids gaps x := by simp [Avoids]

def skipUp (x : Int) : List Interval → Int
  | [] => x
  | gap :: gaps => if x < gap.1 then x else skipUp (if x ≤ gap.2 then gap.2 + 1 else x) gaps

def skipDown (x : Int) : List Interval → Int
  | [] => x
  | gap :: gaps =>
    if x < gap.1 then x else
    let lower := skipDown x gaps
    if gap.1 ≤ lower ∧ lower ≤ gap.2 then gap.1 - 1 else lower

def avoids (gaps : List Interval) (x : Int) : Bool := gaps.all fun gap => x < gap.1 || gap.2 < x

instance (gaps : List Interval) (x : Int) : Decidable (Avoids gaps x) := decidable_of_iff (avoids gaps x) (by simp [avoids, Avoids])

def isInGap (x : Int) : List Interval → Bool
  | [] => false
  | gap :: gaps => if x < gap.1 then false else x ≤ gap.2 || isInGap x gaps

def insertGap (new : Interval) : List Interval → List Interval
  | [] => [new]
  | gap :: gaps => if new.1 ≤ gap.1 then new :: gap :: gaps else gap :: insertGap new gaps

theorem skipUp_le {gaps : List Interval} {x y : Int} (h : Avoids gaps y) (le : x ≤ y) : skipUp x gaps ≤ y := by
  induction gaps generalizing x <;> grind [skipUp, avoids_cons]

theorem le_skipDown {gaps : List Interval} {x y : Int} (h : Avoids gaps y) (le : y ≤ x) : y ≤ skipDown x gaps := by
  induction gaps <;> grind [skipDown, avoids_cons]

theorem not_isInGap {gaps : List Interval} {x : Int} (h : Avoids gaps x) : isInGap x gaps = false := by
  induction gaps <;> grind [isInGap, avoids_cons]

theorem avoids_insertGap {gaps : List Interval} {new : Interval} {x : Int} (h : Avoids gaps x)
    (outside : x < new.1 ∨ new.2 < x) : Avoids (insertGap new gaps) x := by
  induction gaps <;> grind [insertGap, avoids_cons]

namespace Values

def Has (set : Values) (x : Int) : Prop :=
  set.low ≤ x ∧ x ≤ set.high ∧ Avoids set.gaps x

instance (set : Values) (x : Int) : Decidable (set.Has x) := by unfold Has; infer_instance

@[inline] def single (x : Int) : Values := { low := x, high := x }

/-- 1 for what is true, 0 for what is false, and both for what is not known. -/
def ofTruth : Option Bool → Values
  | some true => single 1
  | some false => single 0
  | none => { low := 0, high := 1 }

@[simp] theorem has_between (low high x : Int) : Has { low, high } x ↔ low ≤ x ∧ x ≤ high := by simp [Has]

@[simp] theorem has_single (x y : Int) : (single x).Has y ↔ y = x := by simp [single]; omega

theorem has_ofTruth {known : Option Bool} {truth : Bool} (h : ∀ b, known = some b → truth = b) :
    (ofTruth known).Has truth.toInt := by
  rcases known with _ | _ | _ <;> cases truth <;> simp_all [ofTruth]

@[inline] def isFixed (set : Values) : Bool := set.low == set.high

theorem eq_low {set : Values} {x : Int} (h : set.Has x) (fixed : set.isFixed) : x = set.low := by
  grind [Has, isFixed]

@[inline] def contains (set : Values) (x : Int) : Bool :=
  set.low ≤ x && x ≤ set.high && !isInGap x set.gaps

theorem contains_of_has {set : Values} {x : Int} (h : set.Has x) : set.contains x := by
  grind [Has, contains, not_isInGap]

/-- Its least member from `x` on, or something beyond its bounds. -/
@[inline] def atOrAbove (set : Values) (x : Int) : Int := skipUp (max x set.low) set.gaps

theorem atOrAbove_le {set : Values} {x y : Int} (h : set.Has y) (le : x ≤ y) : set.atOrAbove x ≤ y :=
  skipUp_le h.2.2 (by have := h.1; omega)

@[inline] def startingAt (set : Values) (x : Int) : Option Values :=
  let low := set.atOrAbove x
  if low ≤ set.high then some { set with low } else none

@[inline] def endingAt (set : Values) (x : Int) : Option Values :=
  let high := skipDown (min x set.high) set.gaps
  if set.low ≤ high then some { set with high } else none

/-- Some member is left, and it is `x`. -/
def Keeps (result : Option Values) (x : Int) : Prop := ∃ set, result = some set ∧ set.Has x

theorem startingAt_keeps {set : Values} {x y : Int} (h : set.Has y) (le : x ≤ y) : Keeps (set.startingAt x) y := by
  have low := atOrAbove_le h le
  have fits : set.atOrAbove x ≤ set.high := by have := h.2.1; omega
  exact ⟨{ set with low := set.atOrAbove x }, by simp [startingAt, fits], low, h.2⟩

theorem endingAt_keeps {set : Values} {x y : Int} (h : set.Has y) (le : y ≤ x) : Keeps (set.endingAt x) y := by
  have high : y ≤ skipDown (min x set.high) set.gaps := le_skipDown h.2.2 (by have := h.2.1; omega)
  have fits : set.low ≤ skipDown (min x set.high) set.gaps := by have := h.1; omega
  exact ⟨{ set with high := skipDown (min x set.high) set.gaps }, by simp [endingAt, fits], h.1, high, h.2.2⟩

def without (set : Values) (low high : Int) : Option Values :=
  if high < low then some set
  else if low ≤ set.low then set.startingAt (high + 1)
  else if set.high ≤ high then set.endingAt (low - 1)
  else some { set with gaps := insertGap (low, high) set.gaps }

theorem without_keeps {set : Values} {low high x : Int} (h : set.Has x) (outside : x < low ∨ high < x) :
    Keeps (set.without low high) x := by
  have bounds := And.intro h.1 h.2.1
  unfold without
  split
  · exact ⟨set, rfl, h⟩
  split
  · exact startingAt_keeps h (by omega)
  split
  · exact endingAt_keeps h (by omega)
  · exact ⟨_, rfl, h.1, h.2.1, avoids_insertGap h.2.2 outside⟩

/-- The members for which relating so to `value` is `truth`. -/
def those (set : Values) (relation : Relation) (value : Int) (truth : Bool) : Option Values :=
  match relation, truth with
  | .atLeast, true => set.startingAt value
  | .atLeast, false => set.endingAt (value - 1)
  | .atMost, true => set.endingAt value
  | .atMost, false => set.startingAt (value + 1)
  | .equal, true | .unequal, false => if set.Has value then some (single value) else none
  | .equal, false | .unequal, true => if set.contains value then set.without value value else some set

theorem those_keeps {set : Values} {relation : Relation} {value x : Int} {truth : Bool} (h : set.Has x)
    (is : decide (relation.Holds x value) = truth) : Keeps (set.those relation value truth) x := by
  have equal : x = value → Keeps (if set.Has value then some (single value) else none) x := by
    rintro rfl
    exact ⟨single x, by simp [h], by simp⟩
  have unequal : x ≠ value → Keeps (if set.contains value then set.without value value else some set) x := by
    intro
    split
    · exact without_keeps h (by omega)
    · exact ⟨set, rfl, h⟩
  cases relation <;> cases truth <;> simp only [decide_eq_true_eq, decide_eq_false_iff_not] at is <;>
    simp only [Relation.Holds] at is <;> simp only [those]
  all_goals first
    | exact startingAt_keeps h (by omega)
    | exact endingAt_keeps h (by omega)
    | exact equal (by omega)
    | exact unequal (by omega)

/-- Whether all members relate so to `value`, or none does. -/
@[inline] def settles (set : Values) (relation : Relation) (value : Int) : Option Bool :=
  match relation with
  | .atLeast => if value ≤ set.low then some true else if set.high < value then some false else none
  | .atMost => if set.high ≤ value then some true else if value < set.low then some false else none
  | .equal => if !set.contains value then some false else if set.isFixed then some true else none
  | .unequal => if !set.contains value then some true else if set.isFixed then some false else none

theorem settles_right {set : Values} {relation : Relation} {value x : Int} (h : set.Has x) (truth : Bool)
    (known : set.settles relation value = some truth) : decide (relation.Holds x value) = truth := by
  have := contains_of_has h
  have : relation.Holds x value ↔ truth = true := by
    cases relation <;> simp only [Relation.Holds, settles] at known ⊢ <;> grind [Has, isFixed, contains]
  cases truth <;> simp_all

def meetsFrom (first second : Values) : Nat → Int → Bool
  | 0, _ => true
  | fuel + 1, candidate =>
    let own := first.atOrAbove candidate
    let others := second.atOrAbove own
    own ≤ first.high && others ≤ second.high && (own == others || meetsFrom first second fuel others)

/-- Each round passes a gap, so the fuel never runs out. -/
def meets (first second : Values) : Bool := meetsFrom first second 0xFFFFFFFF second.low

theorem meetsFrom_of_has {first second : Values} {x : Int} (h₁ : first.Has x) (h₂ : second.Has x) (fuel : Nat)
    {candidate : Int} (le : candidate ≤ x) : meetsFrom first second fuel candidate := by
  induction fuel generalizing candidate with
  | zero => rfl
  | succ fuel ih =>
    have own := atOrAbove_le h₁ le
    have others := atOrAbove_le h₂ own
    have := h₁.2.1
    have := h₂.2.1
    simp only [meetsFrom, ih others, Bool.or_true, Bool.and_true, Bool.and_eq_true, decide_eq_true_eq]
    omega

theorem meets_of_has {first second : Values} {x : Int} (h₁ : first.Has x) (h₂ : second.Has x) : first.meets second :=
  meetsFrom_of_has h₁ h₂ _ h₂.1

def gapsAfter (last : Int) : List Int → List Interval
  | [] => []
  | next :: rest => if last + 1 < next then (last + 1, next - 1) :: gapsAfter next rest else gapsAfter next rest

theorem avoids_gapsAfter {last x : Int} {rest : List Int} (sorted : (last :: rest).Pairwise (· ≤ ·))
    (h : x ≤ last ∨ x ∈ rest) : Avoids (gapsAfter last rest) x := by
  induction rest generalizing last with
  | nil => simp [gapsAfter]
  | cons next rest ih =>
    have := @ih next (List.Pairwise.of_cons sorted)
    simp only [List.pairwise_cons, List.forall_mem_cons] at sorted
    grind [gapsAfter, avoids_cons]

def ofDomain : Domain → Values
  | .range low high => { low, high }
  | .listed members =>
    match members.mergeSort with
    | [] => single 0
    | first :: rest => { low := first, high := rest.foldl max first, gaps := gapsAfter first rest }

end Values

theorem foldl_max_le (first bound : Int) (rest : List Int) :
    rest.foldl max first ≤ bound ↔ ∀ x ∈ first :: rest, x ≤ bound := by
  induction rest generalizing first with
  | nil => simp
  | cons next rest ih => simp only [List.foldl_cons, ih, List.forall_mem_cons]; grind

theorem le_foldl_min (first bound : Int) (rest : List Int) :
    bound ≤ rest.foldl min first ↔ ∀ x ∈ first :: rest, bound ≤ x := by
  induction rest generalizing first with
  | nil => simp
  | cons next rest ih => simp only [List.foldl_cons, ih, List.forall_mem_cons]; grind

theorem foldl_max_eq (first result : Int) (rest : List Int) :
    rest.foldl max first = result ↔ result ∈ first :: rest ∧ ∀ x ∈ first :: rest, x ≤ result := by
  induction rest generalizing first with
  | nil => grind
  | cons next rest ih => simp only [List.foldl_cons, ih, List.mem_cons, forall_eq_or_imp]; grind

theorem foldl_min_eq (first result : Int) (rest : List Int) :
    rest.foldl min first = result ↔ result ∈ first :: rest ∧ ∀ x ∈ first :: rest, result ≤ x := by
  induction rest generalizing first with
  | nil => grind
  | cons next rest ih => simp only [List.foldl_cons, ih, List.mem_cons, forall_eq_or_imp]; grind

theorem Values.has_ofDomain {domain : Domain} {x : Int} (h : domain.Has x) : (ofDomain domain).Has x := by
  cases domain with
  | range => simpa [ofDomain, Domain.Has] using h
  | listed members =>
    have mem : x ∈ members.mergeSort := List.mem_mergeSort.mpr h
    have sorted := List.pairwise_mergeSort (le := fun a b : Int => decide (a ≤ b)) (by grind) (by grind) members
    simp only [decide_eq_true_eq] at sorted
    simp only [ofDomain]
    split
    next empty => simp [empty] at mem
    next first rest eq =>
      rw [eq] at mem sorted
      refine ⟨?_, (foldl_max_le ..).mp (Int.le_refl _) x mem, avoids_gapsAfter sorted (by grind)⟩
      simp only [List.pairwise_cons] at sorted
      grind

/-- Each number lies in the set at its place. -/
inductive Fit : List Int → List Values → Prop
  | nil : Fit [] []
  | cons {x : Int} {set : Values} {xs : List Int} {sets : List Values} :
    set.Has x → Fit xs sets → Fit (x :: xs) (set :: sets)

theorem Fit.of_map {α : Type} {list : List α} {value : α → Int} {set : α → Values}
    (h : ∀ item ∈ list, (set item).Has (value item)) : Fit (list.map value) (list.map set) := by
  induction list with
  | nil => exact .nil
  | cons item rest ih => exact .cons (h item (by simp)) (ih fun other mem => h other (by simp [mem]))

theorem Fit.length_eq {xs : List Int} {sets : List Values} (h : Fit xs sets) : sets.length = xs.length := by
  induction h <;> simp_all

theorem Fit.eq_lows {xs : List Int} {sets : List Values} (h : Fit xs sets) (fixed : sets.all Values.isFixed) :
    sets.map (·.low) = xs := by
  induction h with
  | nil => rfl
  | cons has _ ih =>
    simp only [List.all_cons, Bool.and_eq_true] at fixed
    simp [ih fixed.2, Values.eq_low has fixed.1]

theorem Fit.take {xs : List Int} {sets : List Values} (h : Fit xs sets) (count : Nat) :
    Fit (xs.take count) (sets.take count) := by
  induction h generalizing count with
  | nil => simpa using .nil
  | cons has _ ih => cases count with
    | zero => exact .nil
    | succ count => exact .cons has (ih count)

theorem Fit.drop {xs : List Int} {sets : List Values} (h : Fit xs sets) (count : Nat) :
    Fit (xs.drop count) (sets.drop count) := by
  induction h generalizing count with
  | nil => simpa using .nil
  | cons has rest ih => cases count with
    | zero => exact .cons has rest
    | succ count => exact ih count

end Minion
