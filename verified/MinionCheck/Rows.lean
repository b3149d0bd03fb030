import MinionCheck.Values

/-! Finds the rows of a table that fit some sets. Where a column has many values, only the rows within its bounds are read. -/
namespace Minion
open Values

def fitsRow : List Values → List Int → Bool
  | set :: sets, x :: xs => set.contains x && fitsRow sets xs
  | [], [] => true
  | _, _ => false

theorem fitsRow_of_fit {xs : List Int} {sets : List Values} (fit : Fit xs sets) : fitsRow sets xs := by
  induction fit with
  | nil => rfl
  | cons has _ ih => simp [fitsRow, ih, contains_of_has has]

theorem eq_lows_of_fitsRow {sets : List Values} {row : List Int} (fits : fitsRow sets row) (fixed : sets.all isFixed) :
    row = sets.map (·.low) := by
  fun_induction fitsRow sets row <;> grind [contains, isFixed]

theorem bounds_of_fitsRow {sets : List Values} {row : List Int} (fits : fitsRow sets row) (column : Nat) :
    (sets.getD column (single 0)).low ≤ row.getD column 0 ∧ row.getD column 0 ≤ (sets.getD column (single 0)).high := by
  fun_induction fitsRow sets row generalizing column with
  | case1 set sets x xs ih =>
    simp only [Bool.and_eq_true] at fits
    cases column with
    | zero => have := fits.1; simp only [List.getD_cons_zero]; grind [contains]
    | succ column => simpa using ih fits.2 column
  | case2 => simp [single]
  | case3 => cases fits

inductive RowTree where
  | leaf (rows : List (List Int))
  /-- By whether a row's value in the column is above `middle`. -/
  | split (middle : Int) (below above : RowTree)

def columnBounds (column : Nat) (rows : List (List Int)) : Interval :=
  let first := (rows.headD []).getD column 0
  (rows.foldl (min · <| ·.getD column 0) first, rows.foldl (max · <| ·.getD column 0) first)

def RowTree.build (column : Nat) : (depth : Nat) → List (List Int) → RowTree
  | 0, rows => .leaf rows
  | depth + 1, rows =>
    let bounds := columnBounds column rows
    let middle := (bounds.1 + bounds.2) / 2
    if bounds.2 ≤ bounds.1 ∨ (rows.drop 8).isEmpty then .leaf rows
    else .split middle (build column depth (rows.filter (·.getD column 0 ≤ middle)))
      (build column depth (rows.filter (middle < ·.getD column 0)))

def RowTree.hasFit (set : Values) (sets : List Values) : RowTree → Bool
  | leaf rows => rows.any (fitsRow sets)
  | split middle below above => (set.low ≤ middle && below.hasFit set sets) || (middle < set.high && above.hasFit set sets)

theorem RowTree.hasFit_build (sets : List Values) (column depth : Nat) (rows : List (List Int)) :
    (build column depth rows).hasFit (sets.getD column (single 0)) sets = rows.any (fitsRow sets) := by
  induction depth generalizing rows with
  | zero => rfl
  | succ depth ih =>
    simp only [build]
    split
    · rfl
    have := fun row fits => @bounds_of_fitsRow sets row fits column
    rw [hasFit, ih, ih, Bool.eq_iff_iff]
    simp only [Bool.or_eq_true, Bool.and_eq_true, List.any_eq_true, List.mem_filter, decide_eq_true_eq]
    grind

structure ColumnTree (rows : List (List Int)) where
  column : Nat
  span : Int
  tree : Thunk RowTree
  tree_eq : tree.get = .build column 64 rows

structure Table where
  rows : List (List Int)
  /-- Those of the columns that span many values. -/
  trees : Thunk (List (ColumnTree rows))

def Table.of (rows : List (List Int)) : Table :=
  ⟨rows, .mk fun _ => if (rows.drop 256).isEmpty then [] else
    (List.range (rows.headD []).length).filterMap fun column =>
      let (low, high) := columnBounds column rows
      if high - low < 256 then none else some ⟨column, high - low, .mk fun _ => .build column 64 rows, rfl⟩⟩

/-- The tree of the column whose set spans the least share of it. -/
def Table.narrowest (table : Table) (sets : List Values) : Option (ColumnTree table.rows) :=
  let width (tree : ColumnTree table.rows) := let set := sets.getD tree.column (single 0); set.high - set.low + 1
  table.trees.get.foldl (init := none) fun best tree =>
    if best.all fun best => width tree * best.span < width best * tree.span then some tree else best

def Table.hasFit (table : Table) (sets : List Values) : Bool :=
  match table.narrowest sets with
  | some tree => tree.tree.get.hasFit (sets.getD tree.column (single 0)) sets
  | none => table.rows.any (fitsRow sets)

theorem Table.hasFit_eq (table : Table) (sets : List Values) : table.hasFit sets = table.rows.any (fitsRow sets) := by
  unfold hasFit
  split
  next tree _ => rw [tree.tree_eq, RowTree.hasFit_build]
  next => rfl

def rowEstimate (table : Table) (sets : List Values) : Option Bool :=
  if !table.hasFit sets then some false else if sets.all isFixed then some true else none

theorem rowEstimate_right {xs : List Int} {sets : List Values} (fit : Fit xs sets) (table : Table) (truth : Bool)
    (h : rowEstimate table sets = some truth) : decide (xs ∈ table.rows) = truth := by
  have := fitsRow_of_fit fit
  rw [rowEstimate, table.hasFit_eq] at h
  split at h
  · grind
  next hasFit =>
  split at h <;> cases h
  next fixed =>
  obtain ⟨row, mem, fits⟩ : ∃ row ∈ table.rows, fitsRow sets row := by simpa using hasFit
  rw [eq_lows_of_fitsRow fits fixed, fit.eq_lows fixed] at mem
  simpa using mem

end Minion
