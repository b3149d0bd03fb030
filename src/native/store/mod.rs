//! The current domains, and the trail that says how they came about.
//!
//! A domain is a pair of bounds, with a bitset between them if it is narrow and a list of holes if it is wide.
//!
//! | File | Holds |
//! |---|---|
//! | `change.rs`, `entry.rs` | the ways to change a domain; a change with its reason |
//! | `trail.rs` | all changes in their order; backtracking |
//! | `literals.rs` | the atoms that have numbers, and their truth |
//! | `past.rs` | the domains as they were at a position on the trail |
//! | `bits.rs`, `holes.rs` | the inside of narrow and of wide domains |
//! | `word.rs` | a shorter way to change small domains, where no reasons are needed |
//! | `watches.rs` | the watches that propagators move |
//! | `trace.rs`, `journal.rs` | the notes from which a proof is written |

mod atom;
mod bits;
mod change;
mod entry;
mod holes;
mod journal;
mod lists;
mod literals;
mod past;
#[cfg(test)]
mod tests;
mod trace;
mod trail;
mod watches;
mod word;

pub use self::atom::{Atom, Literal, Test, Var};
pub use self::bits::ones;
pub use self::entry::{
    ANY, BOUNDS, Cause, Conflict, Entry, Events, FIXED, LOWERED, OrConflict, Position, RAISED, ROOT, Reason,
};
use self::holes::Holes;
pub use self::journal::Journal;
pub use self::lists::{GrowingLists, Lists};
use self::literals::{LiteralTable, Numbered};
pub use self::past::Past;
pub use self::trace::{
    Cut, Edge, EliminatedRow, Elimination, Inference, Overload, RowSource, StepId, Trace, TraceMove,
    TraceStep,
};
use self::trail::LevelMark;
use self::watches::Watches;
use crate::model::{Domain, Interval};
use crate::tuning::{BITSET_VALUES, Tuning};

/// A word of state that backtracking restores.
#[derive(Clone, Copy, Debug)]
pub struct Cell(u32);

impl Cell {
    pub fn plus(self, offset: usize) -> Self {
        Self(self.0 + offset as u32)
    }
}

#[derive(Clone, Copy)]
enum Kind {
    /// The domain {0,1}, with the literal for "it is 1".
    Boolean(Literal),
    /// The index in `Store::bits` of the first word.
    Narrow(u32),
    /// Only `Slot::members` is kept up to date. The index is for turning it into a narrow one.
    Word(u32),
    Wide,
}

/// An index that leaves room for `None`, so that a slot fits a cache line.
#[derive(Clone, Copy)]
struct PackedIndex(std::num::NonZeroU32);

impl PackedIndex {
    fn new(index: usize) -> Self {
        Self(std::num::NonZeroU32::MIN.saturating_add(index as u32))
    }

    #[inline]
    fn index(self) -> usize {
        self.0.get() as usize - 1
    }
}

/// One variable. Invariant: between changes, `min` and `max` are members of the domain.
#[derive(Clone, Copy)]
struct Slot {
    min: i64,
    max: i64,
    /// The least value at the start, which bit 0 stands for.
    base: i64,
    /// If the domain fits a word, its values, and else 0. Unlike the bitset, it has none beyond the bounds.
    members: u64,
    kind: Kind,
    /// Where its holes and literals are noted: in `Store::values` if it is narrow, and in `Store::wide`
    /// if it is wide. Made at the first need.
    notes: Option<PackedIndex>,
    /// Whether any of its atoms has been numbered. If not, a bound moves without reading the notes.
    has_literals: bool,
    /// If not, it is a Boolean whose literal is all that is noted of a change.
    is_recorded: bool,
    /// The entries that last raised the minimum, last lowered the maximum, and fixed it.
    raised_at: Position,
    lowered_at: Position,
    fixed_at: Position,
    /// How many entries have changed it. While this is the same, so is the domain.
    changes: u32,
}

/// What is noted about one value of a narrow domain.
#[derive(Clone, Copy, Default)]
struct ValueNotes {
    /// The entry that cleared its bit. It means nothing while the bit is set.
    removed_at: Position,
    numbered: Numbered,
}

#[derive(Default)]
struct WideNotes {
    holes: Holes,
    numbered: std::collections::BTreeMap<i64, Numbered>,
}

pub struct Store {
    pub tuning: Tuning,
    /// Whether reasons will be asked for.
    pub explains: bool,
    /// `Some` if the answer has to be proved.
    pub trace: Option<Box<Trace>>,
    slots: Vec<Slot>,
    /// Each variable's bounds before any choice.
    root_bounds: Vec<Interval>,
    bits: Vec<u64>,
    values: Vec<ValueNotes>,
    wide: Vec<WideNotes>,
    literals: LiteralTable,
    cells: Vec<u64>,
    saved_cells: Vec<(u32, u64)>,
    trail: Vec<Entry>,
    /// The Booleans that were fixed without an entry.
    unrecorded: Vec<Var>,
    /// How many entries the propagation loop has seen.
    announced: usize,
    /// The atoms of the reasons that were spelt out at once, and where each reason ends.
    listed_atoms: Vec<Atom>,
    listed_ends: Vec<u32>,
    watches: Watches,
    marks: Vec<LevelMark>,
    /// What last failed: the atom that could not hold, if there was one, and why it had to.
    conflict: (Option<Atom>, Reason),
    /// Steps of work so far, each of a few nanoseconds. Unlike the clock, it is the same on every run.
    pub effort: u64,
    /// One value for each variable of the model, for calls to `eval`.
    pub assignment: Vec<i64>,
}

impl Store {
    pub fn new(model_vars: usize, explains: bool, tuning: Tuning) -> Self {
        Self {
            tuning,
            explains,
            trace: None,
            watches: Watches::default(),
            slots: Vec::with_capacity(model_vars),
            root_bounds: Vec::with_capacity(model_vars),
            bits: Vec::new(),
            values: Vec::new(),
            wide: Vec::new(),
            literals: LiteralTable::new(),
            cells: Vec::new(),
            saved_cells: Vec::new(),
            trail: vec![Entry::ROOT],
            unrecorded: Vec::new(),
            announced: 1,
            listed_atoms: Vec::new(),
            listed_ends: vec![0],
            marks: Vec::new(),
            conflict: (None, Reason::Given),
            effort: 0,
            assignment: vec![0; model_vars],
        }
    }

    /// Adds a variable whose domain is not empty.
    pub fn add(&mut self, domain: &Domain) -> Var {
        let var = Var(self.slots.len() as u32);
        let min = domain.min();
        let max = domain.max();
        let span = max.abs_diff(min);
        let has_room = span < 64 || 64 * (self.bits.len() as u64) < BITSET_VALUES;
        let (kind, members) = if (min, max) == (0, 1) {
            (Kind::Boolean(self.literals.add(var.at_least(1))), 0b11)
        } else if span < self.tuning.bitset_span && has_room {
            let first = self.add_bits(domain);
            let members = if span < 64 { self.bits[first as usize] } else { 0 };
            (if members == 0 || self.explains { Kind::Narrow(first) } else { Kind::Word(first) }, members)
        } else {
            (Kind::Wide, 0)
        };
        let raised_at = ROOT;
        let lowered_at = ROOT;
        let fixed_at = ROOT;
        self.slots.push(Slot {
            min,
            max,
            base: min,
            members,
            kind,
            notes: None,
            has_literals: false,
            is_recorded: true,
            raised_at,
            lowered_at,
            fixed_at,
            changes: 0,
        });
        self.root_bounds.push((min, max));
        if matches!(kind, Kind::Wide) {
            for pair in domain.intervals().windows(2) {
                self.wide_notes(var).holes.punch((pair[0].1 + 1, pair[1].0 - 1), ROOT);
            }
        }
        var
    }

    fn wide_notes(&mut self, var: Var) -> &mut WideNotes {
        let index = *self.slots[var.index()].notes.get_or_insert_with(|| {
            self.wide.push(WideNotes::default());
            PackedIndex::new(self.wide.len() - 1)
        });
        &mut self.wide[index.index()]
    }

    /// For a value of a narrow variable that lies within its root bounds.
    #[inline]
    fn value_notes(&mut self, var: Var, value: i64) -> &mut ValueNotes {
        let slot = &mut self.slots[var.index()];
        let first = *slot.notes.get_or_insert_with(|| {
            let first = self.values.len();
            let count = self.root_bounds[var.index()].1.abs_diff(slot.base) as usize + 1;
            self.values.resize(first + count, ValueNotes::default());
            PackedIndex::new(first)
        });
        &mut self.values[first.index() + value.abs_diff(slot.base) as usize]
    }

    /// The holes of a wide variable, if it has ever had one.
    #[inline]
    fn holes(&self, slot: &Slot) -> Option<&Holes> {
        Some(&self.wide[slot.notes?.index()].holes)
    }

    /// Adds consecutive cells, and returns the first.
    pub fn add_cells(&mut self, values: impl IntoIterator<Item = u64>) -> Cell {
        let first = Cell(self.cells.len() as u32);
        self.cells.extend(values);
        first
    }

    #[inline]
    pub fn get(&self, cell: Cell) -> u64 {
        self.cells[cell.0 as usize]
    }

    #[inline]
    pub fn set(&mut self, cell: Cell, value: u64) {
        let old = std::mem::replace(&mut self.cells[cell.0 as usize], value);
        if old != value && !self.marks.is_empty() {
            self.saved_cells.push((cell.0, old));
        }
    }

    pub fn var_count(&self) -> usize {
        self.slots.len()
    }

    #[inline]
    pub fn min(&self, var: Var) -> i64 {
        self.slots[var.index()].min
    }

    /// The least value of each variable.
    pub fn minima(&self) -> impl Iterator<Item = i64> + '_ {
        self.slots.iter().map(|slot| slot.min)
    }

    #[inline]
    pub fn max(&self, var: Var) -> i64 {
        self.slots[var.index()].max
    }

    #[inline]
    pub fn bounds(&self, var: Var) -> Interval {
        let slot = &self.slots[var.index()];
        (slot.min, slot.max)
    }

    #[inline]
    pub fn root_bounds(&self, var: Var) -> Interval {
        self.root_bounds[var.index()]
    }

    /// The greatest value less the least.
    #[inline]
    pub fn span(&self, var: Var) -> u64 {
        self.max(var).abs_diff(self.min(var))
    }

    #[inline]
    pub fn is_fixed(&self, var: Var) -> bool {
        self.min(var) == self.max(var)
    }

    #[inline]
    pub fn value(&self, var: Var) -> Option<i64> {
        self.is_fixed(var).then(|| self.min(var))
    }

    /// Whether it can only be 0 or 1.
    pub fn is_flag(&self, var: Var) -> bool {
        self.min(var) >= 0 && self.max(var) <= 1
    }

    /// Whether it is kept as bounds and holes, so that nothing may walk over its values unasked.
    #[inline]
    pub fn is_wide(&self, var: Var) -> bool {
        matches!(self.slots[var.index()].kind, Kind::Wide)
    }

    /// Whether holes in `var` cost more than they prune: each is a node of a tree, and a literal in reasons.
    pub fn keeps_only_bounds(&self, var: Var) -> bool {
        self.explains && self.is_wide(var)
    }

    /// A number that differs whenever the domain does, along one branch of the search.
    #[inline]
    pub fn changes(&self, var: Var) -> u32 {
        self.slots[var.index()].changes
    }

    #[inline]
    pub fn contains(&self, var: Var, value: i64) -> bool {
        let slot = &self.slots[var.index()];
        if slot.members != 0 {
            let offset = value.wrapping_sub(slot.base) as u64;
            return (offset < 64) & (slot.members.wrapping_shr(offset as u32) & 1 == 1);
        }
        (slot.min..=slot.max).contains(&value) && !self.is_hole(slot, value)
    }

    /// Whether `value`, which lies within the root bounds, was removed other than by a bound.
    #[inline]
    fn is_hole(&self, slot: &Slot, value: i64) -> bool {
        match slot.kind {
            Kind::Boolean(_) => false,
            Kind::Word(_) => slot.members >> (value - slot.base) & 1 == 0,
            Kind::Narrow(first) => !self.bit(first, slot, value),
            Kind::Wide => self.holes(slot).is_some_and(|holes| holes.around(value).is_some()),
        }
    }

    /// What was removed other than by a bound, from `low..=high` within the root bounds.
    pub fn holes_within(&self, var: Var, (low, high): Interval) -> Vec<Interval> {
        let slot = &self.slots[var.index()];
        if self.is_wide(var) {
            let holes = self.holes(slot).into_iter().flat_map(|holes| holes.within((low, high)));
            return holes.map(|hole| hole.values).collect();
        }
        (low..=high).filter(|&value| self.is_hole(slot, value)).map(|value| (value, value)).collect()
    }

    /// The number of values. It saturates, so it cannot tell whether a domain has changed.
    #[inline]
    pub fn size(&self, var: Var) -> u64 {
        let slot = &self.slots[var.index()];
        let span = slot.max.abs_diff(slot.min);
        match slot.kind {
            _ if slot.members != 0 => slot.members.count_ones().into(),
            Kind::Narrow(first) if span > 1 => self.count_bits(first, slot),
            Kind::Wide => {
                let missing = self.holes(slot).map_or(0, |holes| holes.count_within((slot.min, slot.max)));
                (span - missing).saturating_add(1)
            }
            _ => span + 1,
        }
    }

    /// The least value that is not below `value`.
    #[inline]
    pub fn at_or_above(&self, var: Var, value: i64) -> Option<i64> {
        let slot = &self.slots[var.index()];
        (value <= slot.max).then(|| self.skip_holes_up(slot, value.max(slot.min)))
    }

    /// The least value from `value` on that is no hole. There must be one.
    #[inline]
    fn skip_holes_up(&self, slot: &Slot, value: i64) -> i64 {
        match slot.kind {
            Kind::Narrow(first) if slot.members == 0 => self.next_bit(first, slot, value),
            Kind::Wide => self.holes(slot).map_or(value, |holes| holes.skip_up(value)),
            _ => value + i64::from((slot.members >> (value - slot.base)).trailing_zeros()),
        }
    }

    #[inline]
    fn skip_holes_down(&self, slot: &Slot, value: i64) -> i64 {
        match slot.kind {
            Kind::Narrow(first) if slot.members == 0 => self.previous_bit(first, slot, value),
            Kind::Wide => self.holes(slot).map_or(value, |holes| holes.skip_down(value)),
            _ => value - i64::from((slot.members << (63 - (value - slot.base))).leading_zeros()),
        }
    }

    /// The least value above `value`.
    #[inline]
    pub fn above(&self, var: Var, value: i64) -> Option<i64> {
        self.at_or_above(var, value.checked_add(1)?)
    }

    pub fn values(&self, var: Var) -> impl Iterator<Item = i64> + '_ {
        std::iter::successors(Some(self.min(var)), move |&value| self.above(var, value))
    }

    pub fn domain(&self, var: Var) -> Domain {
        let slot = &self.slots[var.index()];
        if !self.is_wide(var) {
            return Domain::from_values(self.values(var));
        }
        let holes = self.holes(slot).into_iter().flat_map(|holes| holes.within((slot.min, slot.max)));
        Domain::range(slot.min, slot.max).difference(&Domain::from_intervals(holes.map(|hole| hole.values)))
    }

    /// Whether the domain has a value within one of `intervals`, which are sorted.
    pub fn meets(&self, var: Var, intervals: &[Interval]) -> bool {
        let (min, max) = self.bounds(var);
        let near = intervals[intervals.partition_point(|&(_, high)| high < min)..].iter();
        near.take_while(|&&(low, _)| low <= max)
            .any(|&(low, high)| self.at_or_above(var, low).is_some_and(|value| value <= high))
    }

    /// Whether every value that is left meets `atom`.
    #[inline]
    pub fn entails(&self, atom: Atom) -> bool {
        let (min, max) = self.bounds(atom.var);
        match atom.test {
            Test::AtLeast => min >= atom.value,
            Test::AtMost => max <= atom.value,
            Test::Equal => min == atom.value && max == atom.value,
            Test::Unequal => !self.contains(atom.var, atom.value),
        }
    }

    /// Whether no value that is left meets `atom`.
    #[inline]
    pub fn refutes(&self, atom: Atom) -> bool {
        match atom.test {
            Test::AtLeast => self.max(atom.var) < atom.value,
            Test::AtMost => self.min(atom.var) > atom.value,
            Test::Equal | Test::Unequal => self.entails(!atom),
        }
    }
}
