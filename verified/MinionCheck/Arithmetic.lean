import MinionCheck.Values

/-! Estimates for products, quotients, remainders and powers. -/
namespace Minion
open Values

def Between (a b x : Int) : Prop := min a b ≤ x ∧ x ≤ max a b

@[inline] def corners (function : Int → Int → Int) (x y : Values) : Values :=
  let a := function x.low y.low
  let b := function x.low y.high
  let c := function x.high y.low
  let d := function x.high y.high
  { low := min (min a b) (min c d), high := max (max a b) (max c d) }

theorem corners_has {function : Int → Int → Int} {xs ys : Values} {x y : Int}
    (first : Between (function xs.low y) (function xs.high y) (function x y))
    (second : ∀ end_, Between (function end_ ys.low) (function end_ ys.high) (function end_ y)) :
    (corners function xs ys).Has (function x y) := by
  have := second xs.low
  have := second xs.high
  simp only [corners, has_between, Between] at *
  omega

theorem mul_between {low high x : Int} (h₁ : low ≤ x) (h₂ : x ≤ high) (k : Int) :
    Between (low * k) (high * k) (x * k) := by
  unfold Between
  by_cases sign : 0 ≤ k
  · have := Int.mul_le_mul_of_nonneg_right h₁ sign
    have := Int.mul_le_mul_of_nonneg_right h₂ sign
    omega
  · have := Int.mul_le_mul_of_nonpos_right h₁ (show k ≤ 0 by omega)
    have := Int.mul_le_mul_of_nonpos_right h₂ (show k ≤ 0 by omega)
    omega

def productEstimate (x y : Values) : Values := corners (· * ·) x y

theorem productEstimate_has {xs ys : Values} {x y : Int} (hx : xs.Has x) (hy : ys.Has y) :
    (productEstimate xs ys).Has (x * y) :=
  corners_has (function := (· * ·)) (mul_between hx.1 hx.2.1 y) fun end_ => by
    simpa only [Int.mul_comm end_] using mul_between hy.1 hy.2.1 end_

theorem fdiv_of_pos {x y : Int} (h : 0 < y) : x.fdiv y = x / y := Int.fdiv_eq_ediv_of_nonneg x (by omega)

theorem fdiv_of_neg {x y : Int} (h : y < 0) : x.fdiv y = -x / -y := by
  rw [← Int.neg_fdiv_neg, fdiv_of_pos (by omega)]

/-- A greater divisor brings the quotient nearer to 0. -/
theorem ediv_nearer (x : Int) {y z : Int} (pos : 0 < y) (le : y ≤ z) :
    (0 ≤ x → x / z ≤ x / y) ∧ (x < 0 → x / y ≤ x / z) := by
  have := Int.ediv_mul_le x (show z ≠ 0 by omega)
  have := Int.ediv_mul_le x (show y ≠ 0 by omega)
  constructor <;> intro sign <;> rw [Int.le_ediv_iff_mul_le (by omega)]
  · have := Int.mul_le_mul_of_nonneg_left le (Int.ediv_nonneg sign (show 0 ≤ z by omega))
    omega
  · have := Int.mul_le_mul_of_nonpos_left (Int.le_of_lt (Int.ediv_neg_of_neg_of_pos sign pos)) le
    omega

@[inline] def Values.hasOneSign (set : Values) : Bool := 0 < set.low || set.high < 0

def Values.greatestSize (set : Values) : Nat := max set.low.natAbs set.high.natAbs

def Values.leastSize (set : Values) : Nat := (max set.low (-set.high)).toNat

theorem sizes_of_has {set : Values} {x : Int} (h : set.Has x) :
    set.leastSize ≤ x.natAbs ∧ x.natAbs ≤ set.greatestSize := by
  have := And.intro h.1 h.2.1
  simp only [leastSize, greatestSize]
  omega

def quotientEstimate (x y : Values) : Values :=
  if y.hasOneSign then corners Int.fdiv x y
  else if y.isFixed then single 0
  else { low := -x.greatestSize, high := x.greatestSize }

theorem quotientEstimate_has {xs ys : Values} {x y : Int} (hx : xs.Has x) (hy : ys.Has y) :
    (quotientEstimate xs ys).Has (x.fdiv y) := by
  have ⟨x₁, x₂, _⟩ := hx
  have ⟨y₁, y₂, _⟩ := hy
  unfold quotientEstimate
  split
  next sign =>
    simp only [hasOneSign, Bool.or_eq_true, decide_eq_true_eq] at sign
    rcases sign with pos | neg
    · refine corners_has ?_ fun end_ => ?_
      · have := Int.ediv_le_ediv (show 0 < y by omega) x₁
        have := Int.ediv_le_ediv (show 0 < y by omega) x₂
        simp only [Between, fdiv_of_pos (show 0 < y by omega)]
        omega
      · have := ediv_nearer end_ pos y₁
        have := ediv_nearer end_ (show 0 < y by omega) y₂
        rw [Between, fdiv_of_pos pos, fdiv_of_pos (y := y) (by omega), fdiv_of_pos (y := ys.high) (by omega)]
        omega
    · refine corners_has ?_ fun end_ => ?_
      · have := Int.ediv_le_ediv (show 0 < -y by omega) (Int.neg_le_neg x₁)
        have := Int.ediv_le_ediv (show 0 < -y by omega) (Int.neg_le_neg x₂)
        simp only [Between, fdiv_of_neg (show y < 0 by omega)]
        omega
      · have := ediv_nearer (-end_) (show 0 < -y by omega) (Int.neg_le_neg y₁)
        have := ediv_nearer (-end_) (show 0 < -ys.high by omega) (Int.neg_le_neg y₂)
        rw [Between, fdiv_of_neg neg, fdiv_of_neg (y := y) (by omega), fdiv_of_neg (y := ys.low) (by omega)]
        omega
  next sign =>
    split
    next fixed =>
      have : y = 0 := by grind [hasOneSign, isFixed]
      simp [this]
    next =>
      have := Int.natAbs_fdiv_le_natAbs x y
      have := (sizes_of_has hx).2
      simp only [has_between]
      omega

/-- It is 0 for the divisor 0. -/
def remainder (x y : Int) : Int := if y = 0 then 0 else x - y * x.fdiv y

theorem remainder_bounds (x y : Int) : min (y + 1) 0 ≤ remainder x y ∧ remainder x y ≤ max (y - 1) 0 := by
  unfold remainder
  rcases Int.lt_trichotomy y 0 with neg | zero | pos
  · have := Int.emod_nonneg (-x) (show -y ≠ 0 by omega)
    have := Int.emod_lt_of_pos (-x) (show 0 < -y by omega)
    have := Int.emod_def (-x) (-y)
    have := Int.neg_mul y (-x / -y)
    rw [if_neg (by omega), fdiv_of_neg neg]
    omega
  · simp [zero]
    omega
  · have := Int.emod_nonneg x (show y ≠ 0 by omega)
    have := Int.emod_lt_of_pos x pos
    have := Int.emod_def x y
    rw [if_neg (by omega), fdiv_of_pos pos]
    omega

def remainderEstimate (x y : Values) : Values :=
  let low := min (y.low + 1) 0
  let high := max (y.high - 1) 0
  if y.hasOneSign then
    let whole := productEstimate y (quotientEstimate x y)
    { low := max low (x.low - whole.high), high := min high (x.high - whole.low) }
  else { low, high }

theorem remainderEstimate_has {xs ys : Values} {x y : Int} (hx : xs.Has x) (hy : ys.Has y) :
    (remainderEstimate xs ys).Has (remainder x y) := by
  have ⟨_, _, _⟩ := productEstimate_has hy (quotientEstimate_has hx hy)
  have ⟨_, _, _⟩ := hx
  have ⟨_, _, _⟩ := hy
  have := remainder_bounds x y
  unfold remainderEstimate
  split
  next sign =>
    have : remainder x y = x - y * x.fdiv y := if_neg (by grind [hasOneSign])
    simp only [has_between]
    omega
  next => simp only [has_between]; omega

/-- It never computes a power that is much larger than `z`. -/
def isPower (x y z : Int) : Bool :=
  if x = 0 then if y = 0 then z = 1 else 0 < y ∧ z = 0
  else if x.natAbs = 1 then z = x ^ (y.natAbs % 2)
  else if y < 0 ∨ z.natAbs.log2 < y.natAbs then false
  else z = x ^ y.natAbs

theorem pow_split (x : Int) (n : Nat) : x ^ n = (x * x) ^ (n / 2) * x ^ (n % 2) := by
  rw [show x * x = x ^ 2 by simp [Int.pow_succ], ← Int.pow_mul, ← Int.pow_add, Nat.div_add_mod]

theorem isPower_iff (x y z : Int) : isPower x y z ↔ IsPower x y z := by
  unfold isPower IsPower
  split
  next zero =>
    subst zero
    split
    next zero => simp [zero]
    next => rw [Int.zero_pow (by omega)]; simp; omega
  split
  next unit =>
    have square : x * x = 1 := by rcases (show x = 1 ∨ x = -1 by omega) with rfl | rfl <;> rfl
    rw [pow_split x y.natAbs, square, Int.one_pow, Int.one_mul]
    simp
    omega
  split
  next beyond =>
    simp only [Bool.false_eq_true, false_iff]
    rintro ⟨rfl, _⟩
    have : 2 ^ y.natAbs ≤ (x ^ y.natAbs).natAbs := by
      rw [Int.natAbs_pow]
      exact Nat.pow_le_pow_left (by omega) _
    have := (Nat.le_log2 (by have := Nat.two_pow_pos y.natAbs; omega)).mpr this
    omega
  next => simp; omega

/-- A greater exponent gives a power no upper bound, and no better lower one. -/
def cappedExponent (y : Int) : Nat := min y.toNat 64

def isCapped (x y : Values) : Bool := 64 < y.high && 1 < x.greatestSize

def leastPower (x y : Values) : Nat :=
  if y.high ≤ 0 then 1 else if x.leastSize = 0 then 0 else x.leastSize ^ cappedExponent y.low

def greatestPower (x y : Values) : Nat :=
  max (x.greatestSize ^ cappedExponent y.high) (if y.low ≤ 0 then 1 else 0)

/-- A power must have the right size and the right sign. -/
def powerEstimate (x y z : Values) : Option Bool :=
  if (y.high < 0 ∧ (1 < x.leastSize ∨ x.greatestSize = 0)) ∨ z.greatestSize < leastPower x y
      ∨ (isCapped x y = false ∧ greatestPower x y < z.leastSize)
      ∨ (z.high < 0 ∧ (0 ≤ x.low ∨ (y.isFixed ∧ y.low % 2 = 0)))
      ∨ (0 < z.low ∧ x.high < 0 ∧ y.isFixed ∧ y.low % 2 = 1) then some false
  else if x.isFixed ∧ y.isFixed ∧ z.isFixed ∧ isCapped x y = false then some (isPower x.low y.low z.low)
  else none

theorem power_size {xs ys : Values} {x y z : Int} (hx : xs.Has x) (hy : ys.Has y) (h : IsPower x y z) :
    leastPower xs ys ≤ z.natAbs ∧ (isCapped xs ys = false → z.natAbs ≤ greatestPower xs ys) := by
  have ⟨least, greatest⟩ := sizes_of_has hx
  have ⟨_, _, _⟩ := hy
  have size : z.natAbs = x.natAbs ^ y.natAbs := by rw [h.1, Int.natAbs_pow]
  have one : y ≤ 0 → z.natAbs = 1 := fun _ => by
    by_cases y = 0
    · simp_all
    · rw [size, show x.natAbs = 1 by have := h.2; omega, Nat.one_pow]
  constructor
  · unfold leastPower
    split
    · omega
    split
    · omega
    · rw [size]
      exact Nat.le_trans (Nat.pow_le_pow_left least _) (Nat.pow_le_pow_right (by omega) (by unfold cappedExponent; omega))
  · intro uncapped
    unfold greatestPower
    by_cases y ≤ 0
    · rw [if_pos (by omega)]
      omega
    refine Nat.le_trans ?_ (Nat.le_max_left ..)
    rw [size]
    refine Nat.le_trans (Nat.pow_le_pow_left greatest _) ?_
    rcases (show xs.greatestSize = 0 ∨ xs.greatestSize = 1 ∨ 1 < xs.greatestSize by omega) with small | small | large
    · rw [small, Nat.zero_pow (by omega)]
      exact Nat.zero_le _
    · simp [small]
    · exact Nat.pow_le_pow_right (by omega) (by grind [cappedExponent, isCapped])

theorem power_sign {x y z : Int} (h : IsPower x y z) : (0 ≤ x ∨ y % 2 = 0 → 0 ≤ z) ∧ (x < 0 → y % 2 = 1 → z ≤ 0) := by
  have square : 0 ≤ (x * x) ^ (y.natAbs / 2) := Int.pow_nonneg (by rw [← Int.natAbs_mul_self]; omega)
  rw [h.1]
  refine ⟨?_, fun _ _ => ?_⟩
  · rintro (nonneg | even)
    · exact Int.pow_nonneg nonneg
    · rw [pow_split, show y.natAbs % 2 = 0 by omega]
      simpa using square
  · rw [pow_split, show y.natAbs % 2 = 1 by omega]
    exact Int.mul_nonpos_of_nonneg_of_nonpos square (by rw [Int.pow_one]; omega)

theorem powerEstimate_right {xs ys zs : Values} {x y z : Int} (hx : xs.Has x) (hy : ys.Has y) (hz : zs.Has z)
    (truth : Bool) (known : powerEstimate xs ys zs = some truth) : isPower x y z = truth := by
  unfold powerEstimate at known
  split at known
  next impossible =>
    cases known
    rw [← Bool.not_eq_true, isPower_iff]
    intro h
    have ⟨_, upper⟩ := power_size hx hy h
    have := power_sign h
    have := h.2
    have := sizes_of_has hx
    have := sizes_of_has hz
    have ⟨_, _, _⟩ := hx
    have ⟨_, _, _⟩ := hy
    have ⟨_, _, _⟩ := hz
    simp only [isFixed, beq_iff_eq] at impossible
    rcases impossible with _ | _ | ⟨uncapped, _⟩ | _ | _
    case inr.inr.inl => have := upper uncapped; omega
    all_goals omega
  split at known
  next fixed => rw [eq_low hx fixed.1, eq_low hy fixed.2.1, eq_low hz fixed.2.2.1]; exact Option.some.inj known
  next => cases known

end Minion
