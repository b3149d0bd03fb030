//! The current domains, and the trail that restores them.
//!
//! A narrow domain is a bitset and a wide one a list of holes, each read between the current bounds.
//! Every removal goes through [`Store::record`], which notes its cause.

mod bits;
mod holes;
mod literal;
#[cfg(test)]
mod tests;

pub use self::bits::ones;
use self::holes::Holes;
pub use self::literal::{Literal, Var};
use crate::model::{Domain, Interval};

/// Domains that span more values than this are kept as interval lists.
pub const BITSET_SPAN: u64 = 1024;

/// A word of state that the trail restores.
#[derive(Clone, Copy, Debug)]
pub struct Cell(u32);

impl Cell {
    pub fn plus(self, offset: usize) -> Self {
        Self(self.0 + offset as u32)
    }
}

/// What happened to a domain, as a set of bits.
pub type Events = u8;
pub const RAISED: Events = 1;
pub const LOWERED: Events = 2;
pub const PUNCTURED: Events = 4;
pub const FIXED: Events = 8;
pub const BOUNDS: Events = RAISED | LOWERED;
pub const ANY: Events = BOUNDS | PUNCTURED;

/// What is removing values, or has failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cause {
    /// A choice, its refutation, or the bound on the objective.
    Search,
    Filter(u32),
    Clause(u32),
    /// A clause of two literals, whose other one is this.
    Pair(Literal),
    Counter(u32),
    Elimination,
}

/// A domain would have become empty. [`Store::cause`] says through what.
#[derive(Debug, PartialEq, Eq)]
pub struct Conflict;

pub type Outcome<T = ()> = Result<T, Conflict>;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    Boolean,
    Bits,
    Holes,
}

#[derive(Clone, Copy)]
struct Slot {
    min: i64,
    max: i64,
    /// For bits, the value of bit 0. For holes, where on the trail the bounds were last saved.
    base: i64,
    /// The first cell of the bits, or the index of the holes.
    storage: u32,
    kind: Kind,
    /// What has happened since the propagation loop last looked.
    events: Events,
}

/// One removal: the bounds before it, and its cause.
struct Change {
    var: Var,
    #[expect(dead_code, reason = "invariant 7: the trail carries what a proof of UNSAT needs")]
    cause: Cause,
    min: i64,
    max: i64,
}

#[derive(Clone, Copy)]
struct Mark {
    changes: usize,
    cells: usize,
    holes: usize,
}

pub struct Store {
    slots: Vec<Slot>,
    /// For each literal of a Boolean variable, whether it holds.
    truths: Vec<bool>,
    cells: Vec<u64>,
    holes: Holes,
    changes: Vec<Change>,
    saved_cells: Vec<(u32, u64)>,
    marks: Vec<Mark>,
    /// The variables with pending events, in order.
    pub touched: Vec<Var>,
    pub cause: Cause,
    /// One value for each variable of the model, for calls to `eval`.
    pub assignment: Vec<i64>,
}

impl Store {
    pub fn new(model_vars: usize) -> Self {
        Self {
            slots: Vec::with_capacity(model_vars),
            truths: Vec::with_capacity(2 * model_vars),
            cells: Vec::new(),
            holes: Holes::default(),
            changes: Vec::new(),
            saved_cells: Vec::new(),
            marks: Vec::new(),
            touched: Vec::new(),
            cause: Cause::Search,
            assignment: vec![0; model_vars],
        }
    }

    /// Adds a variable whose domain is not empty.
    pub fn add(&mut self, domain: &Domain) -> Var {
        let (min, max) = (domain.min(), domain.max());
        let (kind, base, storage) = match max.abs_diff(min) {
            _ if min >= 0 && max <= 1 => (Kind::Boolean, 0, 0),
            span if span < BITSET_SPAN => (Kind::Bits, min, self.add_bits(domain)),
            _ => (Kind::Holes, -1, self.holes.add(domain)),
        };
        self.slots.push(Slot { min, max, base, storage, kind, events: 0 });
        self.truths.extend([min == 1 && max == 1, min == 0 && max == 0]);
        Var(self.slots.len() as u32 - 1)
    }

    /// Adds consecutive cells, and returns the first.
    pub fn add_cells(&mut self, values: impl IntoIterator<Item = u64>) -> Cell {
        let first = Cell(self.cells.len() as u32);
        self.cells.extend(values);
        first
    }

    pub fn var_count(&self) -> usize {
        self.slots.len()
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

    #[inline]
    pub fn min(&self, var: Var) -> i64 {
        self.slots[var.index()].min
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

    /// The greatest value less the least.
    #[inline]
    pub fn span(&self, var: Var) -> u64 {
        self.max(var).abs_diff(self.min(var))
    }

    #[inline]
    pub fn is_fixed(&self, var: Var) -> bool {
        self.span(var) == 0
    }

    #[inline]
    pub fn value(&self, var: Var) -> Option<i64> {
        self.is_fixed(var).then(|| self.min(var))
    }

    #[inline]
    pub fn is_boolean(&self, var: Var) -> bool {
        self.slots[var.index()].kind == Kind::Boolean
    }

    #[inline]
    pub fn holds(&self, literal: Literal) -> bool {
        self.truths[literal.index()]
    }

    #[inline]
    pub fn contains(&self, var: Var, value: i64) -> bool {
        let slot = &self.slots[var.index()];
        (slot.min..=slot.max).contains(&value)
            && match slot.kind {
                Kind::Boolean => true,
                Kind::Bits => self.bit(slot, value),
                Kind::Holes => self.holes.around(slot.storage, value).is_none(),
            }
    }

    /// The number of values. It saturates for the one domain that has 2^64.
    #[inline]
    pub fn size(&self, var: Var) -> u64 {
        let slot = &self.slots[var.index()];
        let span = slot.max.abs_diff(slot.min);
        match slot.kind {
            Kind::Bits if span > 1 => self.count_bits(slot),
            Kind::Holes => {
                (span - self.holes.count_within(slot.storage, slot.min, slot.max)).saturating_add(1)
            }
            _ => span + 1,
        }
    }

    /// The least value that is not below `value`.
    #[inline]
    pub fn at_or_above(&self, var: Var, value: i64) -> Option<i64> {
        let slot = &self.slots[var.index()];
        match slot.kind {
            _ if value <= slot.min => Some(slot.min),
            _ if value > slot.max => None,
            Kind::Boolean => Some(value),
            Kind::Bits => Some(self.next_bit(slot, value)),
            Kind::Holes => Some(self.holes.around(slot.storage, value).map_or(value, |(_, end)| end + 1)),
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

    /// Whether the domain has a value within one of `intervals`.
    pub fn meets(&self, var: Var, intervals: &[Interval]) -> bool {
        let (min, max) = self.bounds(var);
        let near = intervals[intervals.partition_point(|&(_, high)| high < min)..].iter();
        near.take_while(|&&(low, _)| low <= max)
            .any(|&(low, high)| self.at_or_above(var, low).is_some_and(|value| value <= high))
    }

    #[inline]
    pub fn set_min(&mut self, var: Var, min: i64) -> Outcome {
        if min <= self.min(var) {
            return Ok(());
        }
        let min = self.at_or_above(var, min).ok_or(Conflict)?;
        self.record(var, min, self.max(var), RAISED);
        Ok(())
    }

    #[inline]
    pub fn set_max(&mut self, var: Var, max: i64) -> Outcome {
        let slot = &self.slots[var.index()];
        let max = match slot.kind {
            _ if max >= slot.max => return Ok(()),
            _ if max < slot.min => return Err(Conflict),
            Kind::Boolean => max,
            Kind::Bits => self.previous_bit(slot, max),
            Kind::Holes => self.holes.around(slot.storage, max).map_or(max, |(start, _)| start - 1),
        };
        self.record(var, slot.min, max, LOWERED);
        Ok(())
    }

    /// Keeps `low..=high`, which may reach beyond 64 bits.
    #[inline]
    pub fn confine(&mut self, var: Var, low: i128, high: i128) -> Outcome {
        let (low, high) = (low.max(self.min(var).into()), high.min(self.max(var).into()));
        if low > high {
            return Err(Conflict);
        }
        self.set_min(var, low as i64)?;
        self.set_max(var, high as i64)
    }

    #[inline]
    pub fn assign(&mut self, var: Var, value: i64) -> Outcome {
        if !self.contains(var, value) {
            return Err(Conflict);
        }
        let (min, max) = self.bounds(var);
        if min != max {
            self.record(
                var,
                value,
                value,
                if value > min { RAISED } else { 0 } | if value < max { LOWERED } else { 0 },
            );
        }
        Ok(())
    }

    #[inline]
    pub fn make_true(&mut self, literal: Literal) -> Outcome {
        if self.holds(!literal) {
            return Err(Conflict);
        }
        if !self.holds(literal) {
            let value = i64::from(literal.is_positive());
            self.record(literal.var(), value, value, if literal.is_positive() { RAISED } else { LOWERED });
        }
        Ok(())
    }

    #[inline]
    pub fn remove(&mut self, var: Var, value: i64) -> Outcome {
        if self.contains(var, value) { self.remove_range(var, value, value) } else { Ok(()) }
    }

    pub fn remove_range(&mut self, var: Var, low: i64, high: i64) -> Outcome {
        let slot = self.slots[var.index()];
        match (low <= slot.min, high >= slot.max) {
            _ if low > high => return Ok(()),
            (true, true) => return Err(Conflict),
            (true, false) => return self.set_min(var, high + 1),
            (false, true) => return self.set_max(var, low - 1),
            (false, false) if self.at_or_above(var, low).is_some_and(|value| value > high) => return Ok(()),
            (false, false) if slot.kind == Kind::Bits => self.clear_bits(&slot, low, high),
            (false, false) => self.holes.punch(slot.storage, (low, high), !self.marks.is_empty()),
        }
        self.record(var, slot.min, slot.max, PUNCTURED);
        Ok(())
    }

    /// Keeps what lies in `intervals`, which are sorted by their start and may overlap.
    pub fn keep(&mut self, var: Var, intervals: &[Interval]) -> Outcome {
        let &(start, mut reached) = intervals.first().ok_or(Conflict)?;
        self.set_min(var, start)?;
        for &(low, high) in intervals {
            if low > reached {
                self.remove_range(var, reached + 1, low - 1)?;
            }
            reached = reached.max(high);
        }
        self.set_max(var, reached)
    }

    /// The one place where a removal takes effect: it is trailed with its cause, and announced.
    #[inline]
    fn record(&mut self, var: Var, min: i64, max: i64, events: Events) {
        let slot = &mut self.slots[var.index()];
        if let Some(mark) = self.marks.last() {
            // Wide bounds can move very often, so they are saved once a level: memory must not grow with width.
            let saved = |place: usize| {
                place >= mark.changes && self.changes.get(place).is_some_and(|change| change.var == var)
            };
            if slot.kind != Kind::Holes || !saved(slot.base as usize) {
                if slot.kind == Kind::Holes {
                    slot.base = self.changes.len() as i64;
                }
                self.changes.push(Change { var, cause: self.cause, min: slot.min, max: slot.max });
            }
        }
        (slot.min, slot.max) = (min, max);
        if slot.events == 0 {
            self.touched.push(var);
        }
        slot.events |= events | if min == max { FIXED } else { 0 };
        if slot.kind == Kind::Boolean {
            self.truths[Literal::new(var, min == 1).index()] = true;
        }
    }

    #[inline]
    pub fn take_events(&mut self, var: Var) -> Events {
        std::mem::take(&mut self.slots[var.index()].events)
    }

    pub fn level(&self) -> usize {
        self.marks.len()
    }

    pub fn push_level(&mut self) {
        self.marks.push(Mark {
            changes: self.changes.len(),
            cells: self.saved_cells.len(),
            holes: self.holes.trail_length(),
        });
    }

    /// Undoes everything above `level`, and forgets pending events.
    pub fn backtrack(&mut self, level: usize) {
        self.touched.drain(..).for_each(|var| self.slots[var.index()].events = 0);
        let Some(&mark) = self.marks.get(level) else { return };
        self.marks.truncate(level);
        for Change { var, min, max, .. } in self.changes.drain(mark.changes..).rev() {
            let slot = &mut self.slots[var.index()];
            if slot.kind == Kind::Boolean {
                self.truths[Literal::new(var, slot.min == 1).index()] = false;
            }
            (slot.min, slot.max) = (min, max);
        }
        self.saved_cells
            .drain(mark.cells..)
            .rev()
            .for_each(|(cell, value)| self.cells[cell as usize] = value);
        self.holes.undo_to(mark.holes);
    }
}
