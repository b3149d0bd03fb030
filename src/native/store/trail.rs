//! Changes to domains. Each is one entry on the trail: an atom that became true, and its reason.
//!
//! Invariant: a reason's atoms all became true at earlier entries. What a change entails within its own
//! variable (a bound that skips holes, bounds that meet) gets entries of its own, so this holds for it too.
//! Before the first choice nothing needs a reason or is ever undone, so those entries are dropped once
//! they have been announced, and everything that they made true has the position [`ROOT`].

use super::bits::mask;
use super::{Atom, Kind, Literal, Store, Test, Var};
use crate::model::{Domain, Interval};

/// An index into the trail.
pub type Position = u32;
pub const ROOT: Position = 0;

/// What happened to a domain, as a set of bits.
pub type Events = u8;
pub const RAISED: Events = 1;
pub const LOWERED: Events = 2;
pub(super) const PUNCTURED: Events = 4;
pub const FIXED: Events = 8;
pub const BOUNDS: Events = RAISED | LOWERED;
pub const ANY: Events = BOUNDS | PUNCTURED;

/// Why an atom holds, in a form from which the atoms that imply it can be worked out when they are wanted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reason {
    /// A choice of the search, or a fact before the first choice.
    Given,
    /// The other literals of this clause are false.
    Clause(u32),
    /// This literal holds, and a clause of two literals has its negation.
    Pair(Literal),
    Counter(u32),
    /// A filter, with a note to itself.
    Filter {
        index: u32,
        detail: u32,
    },
    /// Atoms that were stored by [`Store::listed`].
    Listed(u32),
    /// The bound before this one lay in a run of holes.
    SkippedHoles,
    /// The two bounds are equal.
    BoundsMet,
    /// The variable was given a value.
    Assigned,
}

/// The filter that is being revised, from which it makes its reasons.
#[derive(Clone, Copy)]
pub struct Cause(pub u32);

impl Cause {
    /// `detail` comes back to the filter if it is asked to explain.
    #[inline]
    pub fn with(self, detail: usize) -> Reason {
        Reason::Filter { index: self.0, detail: detail as u32 }
    }

    #[inline]
    pub fn plain(self) -> Reason {
        self.with(0)
    }
}

/// A constraint cannot hold. [`Store::conflict`] says why.
#[derive(Debug, PartialEq, Eq)]
pub struct Conflict(());

pub type Outcome<T = ()> = Result<T, Conflict>;

#[derive(Clone, Copy)]
pub struct Entry {
    value: i64,
    /// If a bound moved: where it was, and the entry that had put it there.
    pub(super) old_bound: i64,
    pub(super) previous: Position,
    pub var: Var,
    pub level: u32,
    pub reason: Reason,
    test: Test,
    pub events: Events,
}

impl Entry {
    pub(super) const ROOT: Self = Self {
        value: 0,
        old_bound: 0,
        previous: ROOT,
        var: Var(0),
        level: 0,
        reason: Reason::Given,
        test: Test::Equal,
        events: 0,
    };

    /// For any change to a [word](super::word). It has the members before and after, and no atom.
    #[inline]
    pub(super) fn of_word(var: Var, before: u64, after: u64, events: Events) -> Self {
        Self { value: after.cast_signed(), old_bound: before.cast_signed(), var, events, ..Self::ROOT }
    }

    #[inline]
    pub fn atom(&self) -> Atom {
        Atom { var: self.var, test: self.test, value: self.value }
    }

    /// The values that a bound moved past, if one did. Some may have been holes.
    pub fn passed_values(&self) -> Option<Interval> {
        let is_boolean = self.events & FIXED != 0;
        match self.events & BOUNDS {
            RAISED if is_boolean => Some((0, 0)),
            LOWERED if is_boolean => Some((1, 1)),
            RAISED => Some((self.old_bound, self.value - 1)),
            LOWERED => Some((self.value + 1, self.old_bound)),
            _ => None,
        }
    }

    /// How far the minimum or the maximum moved, if it did.
    #[inline]
    pub fn distance(&self, is_min: bool) -> u64 {
        let (before, after) = (self.old_bound.cast_unsigned(), self.value.cast_unsigned());
        // Only the entry of a word has both a bound's move and a hole among its events.
        match (self.events & PUNCTURED != 0, is_min) {
            (true, true) => (after.trailing_zeros() - before.trailing_zeros()).into(),
            (true, false) => (after.leading_zeros() - before.leading_zeros()).into(),
            _ if self.events & FIXED != 0 => 1,
            _ => self.value.abs_diff(self.old_bound),
        }
    }
}

/// The lengths of the undo records at the start of a level.
#[derive(Clone, Copy)]
pub(super) struct Mark {
    entries: usize,
    cells: usize,
    listed: usize,
    literals: usize,
    watches: usize,
    unrecorded: usize,
}

impl Store {
    /// Fails with a reason that shows that a constraint cannot hold.
    #[cold]
    pub fn fail<T>(&mut self, reason: Reason) -> Outcome<T> {
        self.conflict = (None, reason);
        Err(Conflict(()))
    }

    /// Fails because `atom` is false, though `reason` implies it.
    #[cold]
    pub(super) fn contradict(&mut self, atom: Atom, reason: Reason) -> Outcome {
        self.conflict = (Some(atom), reason);
        Err(Conflict(()))
    }

    pub fn conflict(&self) -> (Option<Atom>, Reason) {
        self.conflict
    }

    /// A reason made of `atoms`, for those who cannot work it out later.
    pub fn listed(&mut self, atoms: impl IntoIterator<Item = Atom>) -> Reason {
        if self.marks.is_empty() {
            return Reason::Given;
        }
        self.listed_atoms.extend(atoms);
        self.listed_ends.push(self.listed_atoms.len() as u32);
        Reason::Listed(self.listed_ends.len() as u32 - 1)
    }

    pub fn listed_atoms(&self, index: u32) -> &[Atom] {
        let (start, end) = (self.listed_ends[index as usize - 1], self.listed_ends[index as usize]);
        &self.listed_atoms[start as usize..end as usize]
    }

    #[inline]
    pub fn impose(&mut self, atom: Atom, reason: Reason) -> Outcome {
        match atom.test {
            Test::AtLeast => self.set_min(atom.var, atom.value, reason),
            Test::AtMost => self.set_max(atom.var, atom.value, reason),
            Test::Equal => self.assign(atom.var, atom.value, reason),
            Test::Unequal => self.remove(atom.var, atom.value, reason),
        }
    }

    #[inline]
    pub fn make_true(&mut self, literal: Literal, reason: Reason) -> Outcome {
        if self.holds(literal) {
            return Ok(());
        }
        if literal == Literal::FALSE {
            return self.fail(reason);
        }
        if self.holds(!literal) {
            return self.contradict(self.atom(literal), reason);
        }
        // Most literals that clauses force are Booleans, and these need no look at the kind of atom.
        let var = self.var_of(literal);
        if let Kind::Boolean(_) = self.slots[var.index()].kind {
            let atom = if literal.is_positive() { var.at_least(1) } else { var.at_most(0) };
            self.fix_boolean(literal, atom, reason);
        } else {
            self.narrow(self.atom(literal), reason);
        }
        Ok(())
    }

    #[inline]
    pub fn set_min(&mut self, var: Var, min: i64, reason: Reason) -> Outcome {
        let (low, high) = self.bounds(var);
        if min > high {
            // The weakest bound that fails has the most general reason.
            return self.contradict(var.at_least(high + 1), reason);
        }
        if min > low {
            self.narrow(var.at_least(min), reason);
        }
        Ok(())
    }

    #[inline]
    pub fn set_max(&mut self, var: Var, max: i64, reason: Reason) -> Outcome {
        let (low, high) = self.bounds(var);
        if max < low {
            return self.contradict(var.at_most(low - 1), reason);
        }
        if max < high {
            self.narrow(var.at_most(max), reason);
        }
        Ok(())
    }

    #[inline]
    pub fn assign(&mut self, var: Var, value: i64, reason: Reason) -> Outcome {
        if !self.contains(var, value) {
            return self.contradict(var.is(value), reason);
        }
        if !self.is_fixed(var) {
            self.narrow(var.is(value), reason);
        }
        Ok(())
    }

    #[inline]
    pub fn remove(&mut self, var: Var, value: i64, reason: Reason) -> Outcome {
        if !self.contains(var, value) {
            return Ok(());
        }
        if self.is_fixed(var) {
            return self.contradict(var.is_not(value), reason);
        }
        self.narrow(var.is_not(value), reason);
        Ok(())
    }

    /// Keeps only what lies in `set`. This is for lowering: a run of values goes at once, with no reason.
    pub fn restrict(&mut self, var: Var, set: &Domain) -> Outcome {
        debug_assert_eq!(self.level(), 0);
        let set = set.intersection(&Domain::range(self.min(var), self.max(var)));
        if !self.meets(var, set.intervals()) {
            return self.fail(Reason::Given);
        }
        self.set_min(var, set.min(), Reason::Given)?;
        self.set_max(var, set.max(), Reason::Given)?;
        for pair in set.intervals().windows(2) {
            let (low, high) = (pair[0].1 + 1, pair[1].0 - 1);
            if low <= self.min(var) {
                self.set_min(var, high + 1, Reason::Given)?;
            } else if high >= self.max(var) {
                self.set_max(var, low - 1, Reason::Given)?;
            } else if self.is_wide(var) {
                self.wide_notes(var).holes.punch_lastingly((low, high));
                self.rule_out(var, (low, high), ROOT);
                self.record(var.is_not(low), Reason::Given, PUNCTURED);
            } else {
                for value in low..=high {
                    self.remove(var, value, Reason::Given)?;
                }
            }
        }
        Ok(())
    }

    /// Makes `atom` true. It must be neither true nor false yet.
    #[inline]
    fn narrow(&mut self, atom: Atom, reason: Reason) {
        debug_assert!(!self.entails(atom) && !self.refutes(atom));
        match self.slots[atom.var.index()].kind {
            Kind::Word(_) => self.narrow_word(atom),
            _ => self.narrow_in_detail(atom, reason),
        }
    }

    fn narrow_in_detail(&mut self, atom: Atom, reason: Reason) {
        let Atom { var, test, value } = atom;
        if let Kind::Boolean(one) = self.slots[var.index()].kind {
            return self.fix_boolean(one.signed(atom.allows(1)), atom, reason);
        }
        match test {
            Test::AtLeast => self.raise(var, value, reason),
            Test::AtMost => self.lower(var, value, reason),
            Test::Unequal => self.punch(var, value, reason),
            Test::Equal => {
                self.fix(var, value, reason);
                if value > self.min(var) {
                    self.raise(var, value, Reason::Assigned);
                }
                if value < self.max(var) {
                    self.lower(var, value, Reason::Assigned);
                }
                return;
            }
        }
        self.settle_bounds(var);
    }

    /// Moves the bounds off any holes, and notes if they have met.
    #[inline]
    pub(super) fn settle_bounds(&mut self, var: Var) {
        let slot = &self.slots[var.index()];
        let (min, max) = (self.skip_holes_up(slot, slot.min), self.skip_holes_down(slot, slot.max));
        if min > self.min(var) {
            self.raise(var, min, Reason::SkippedHoles);
        }
        if max < self.max(var) {
            self.lower(var, max, Reason::SkippedHoles);
        }
        if min == max {
            self.fix(var, min, Reason::BoundsMet);
        }
    }

    /// `literal` says the same as `atom`.
    #[inline(always)]
    fn fix_boolean(&mut self, literal: Literal, atom: Atom, reason: Reason) {
        let is_one = literal.is_positive();
        let position = if self.slots[atom.var.index()].is_recorded || self.marks.is_empty() {
            self.record(atom, reason, FIXED | if is_one { RAISED } else { LOWERED })
        } else {
            self.unrecorded.push(atom.var);
            self.now()
        };
        let slot = &mut self.slots[atom.var.index()];
        (slot.min, slot.max, slot.fixed_at) = (is_one.into(), is_one.into(), position);
        slot.members = 1 << u8::from(is_one);
        if position == ROOT {
            self.root_bounds[atom.var.index()] = (slot.min, slot.max);
        }
        self.literals.set(literal, position);
    }

    #[inline]
    fn raise(&mut self, var: Var, min: i64, reason: Reason) {
        let (old, previous) = (self.min(var), self.slots[var.index()].raised_at);
        let position = self.record_move(var.at_least(min), reason, RAISED, (old, previous));
        let slot = &mut self.slots[var.index()];
        (slot.min, slot.raised_at) = (min, position);
        slot.members &= u64::MAX.wrapping_shl(min.wrapping_sub(slot.base) as u32);
        if position == ROOT {
            self.root_bounds[var.index()].0 = min;
        }
        self.pass_over(var, (old, min - 1), true, position);
    }

    #[inline]
    fn lower(&mut self, var: Var, max: i64, reason: Reason) {
        let (old, previous) = (self.max(var), self.slots[var.index()].lowered_at);
        let position = self.record_move(var.at_most(max), reason, LOWERED, (old, previous));
        let slot = &mut self.slots[var.index()];
        (slot.max, slot.lowered_at) = (max, position);
        slot.members &= u64::MAX.wrapping_shr(!max.wrapping_sub(slot.base) as u32);
        if position == ROOT {
            self.root_bounds[var.index()].1 = max;
        }
        self.pass_over(var, (max + 1, old), false, position);
    }

    /// Makes a hole, which may be at a bound. [`Self::settle_bounds`] must follow.
    #[inline]
    pub(super) fn punch(&mut self, var: Var, value: i64, reason: Reason) {
        let position = self.record(var.is_not(value), reason, PUNCTURED);
        let slot = self.slots[var.index()];
        if let Kind::Narrow(first) = slot.kind {
            self.flip_bit(first, &slot, value);
            self.slots[var.index()].members &= !1_u64.wrapping_shl((value - slot.base) as u32);
            self.value_notes(var, value).removed_at = position;
        } else {
            self.wide_notes(var).holes.punch((value, value), position);
        }
        self.rule_out(var, (value, value), position);
    }

    #[inline]
    fn fix(&mut self, var: Var, value: i64, reason: Reason) {
        let position = self.record(var.is(value), reason, FIXED);
        self.slots[var.index()].fixed_at = position;
        if let Some(literal) = self.numbered(var, value).equal() {
            self.literals.set(literal, position);
        }
    }

    #[inline]
    fn record(&mut self, atom: Atom, reason: Reason, events: Events) -> Position {
        self.record_move(atom, reason, events, (0, ROOT))
    }

    /// The one place where the trail grows.
    #[inline]
    fn record_move(&mut self, atom: Atom, reason: Reason, events: Events, from: (i64, Position)) -> Position {
        let (Atom { var, test, value }, (old_bound, previous)) = (atom, from);
        let level = self.marks.len() as u32;
        let changes = &mut self.slots[var.index()].changes;
        *changes = changes.wrapping_add(1);
        self.trail.push(Entry { value, old_bound, previous, var, level, reason, test, events });
        if level == 0 { ROOT } else { self.trail.len() as Position - 1 }
    }

    #[inline]
    pub fn entry(&self, position: Position) -> &Entry {
        &self.trail[position as usize]
    }

    /// The position that the next entry will have.
    pub fn now(&self) -> Position {
        self.trail.len() as Position
    }

    /// No filter waits for a change of `var`. So if it is a Boolean, and needs no reasons, it needs no entries either.
    pub fn leave_unrecorded(&mut self, var: Var) {
        self.slots[var.index()].is_recorded = self.explains;
    }

    /// Whether something has changed that the propagation loop has not seen.
    #[inline]
    pub fn has_news(&self) -> bool {
        self.has_new_entries() || self.has_new_literals()
    }

    #[inline]
    pub fn has_new_entries(&self) -> bool {
        self.announced < self.trail.len()
    }

    /// The position of the next entry that the propagation loop has not seen.
    #[inline]
    pub fn next_news(&mut self) -> Option<Position> {
        if self.has_new_entries() {
            self.announced += 1;
            return Some(self.announced as Position - 1);
        }
        if self.marks.is_empty() {
            self.trail.truncate(1);
            self.announced = 1;
        }
        None
    }

    /// How many choices are in force.
    #[inline]
    pub fn level(&self) -> usize {
        self.marks.len()
    }

    /// In the order in which they became true.
    pub fn true_literals(&self) -> &[Literal] {
        self.literals.assigned()
    }

    /// The literals that were true before the choice that opened `level`.
    pub fn literals_before(&self, level: usize) -> &[Literal] {
        &self.true_literals()[..self.marks[level - 1].literals]
    }

    pub fn push_level(&mut self) {
        debug_assert!(!self.has_new_entries(), "a choice is made only at a fixpoint");
        self.marks.push(Mark {
            entries: self.trail.len(),
            cells: self.saved_cells.len(),
            listed: self.listed_ends.len(),
            literals: self.true_literals().len(),
            watches: self.watches.len(),
            unrecorded: self.unrecorded.len(),
        });
    }

    /// Undoes everything above `level`. `freed` hears of each literal that stops being true.
    pub fn backtrack(&mut self, level: usize, freed: impl FnMut(Literal)) {
        let Some(&mark) = self.marks.get(level) else { return };
        self.marks.truncate(level);
        while self.trail.len() > mark.entries {
            let entry = self.trail.pop().expect("the trail is longer than the mark");
            self.undo(&entry);
        }
        self.announced = mark.entries;
        self.watches.truncate(mark.watches);
        for var in self.unrecorded.drain(mark.unrecorded..) {
            let slot = &mut self.slots[var.index()];
            (slot.min, slot.max, slot.members) = (0, 1, 0b11);
        }
        for (cell, value) in self.saved_cells.drain(mark.cells..).rev() {
            self.cells[cell as usize] = value;
        }
        self.listed_ends.truncate(mark.listed);
        self.listed_atoms.truncate(self.listed_ends[mark.listed - 1] as usize);
        self.literals.undo(mark.literals, mark.entries as Position, freed);
    }

    #[inline]
    fn undo(&mut self, entry: &Entry) {
        let slot = &mut self.slots[entry.var.index()];
        slot.changes = slot.changes.wrapping_sub(1);
        match (slot.kind, entry.test) {
            (Kind::Boolean(_), _) => return (slot.min, slot.max, slot.members) = (0, 1, 0b11),
            (Kind::Word(_), _) => {
                slot.members = entry.old_bound.cast_unsigned();
                return (slot.min, slot.max) = slot.bounds_of(slot.members);
            }
            (_, Test::AtLeast) => (slot.min, slot.raised_at) = (entry.old_bound, entry.previous),
            (_, Test::AtMost) => (slot.max, slot.lowered_at) = (entry.old_bound, entry.previous),
            (_, Test::Equal) => return,
            (Kind::Narrow(first), Test::Unequal) => {
                let slot = *slot;
                self.flip_bit(first, &slot, entry.value);
            }
            (Kind::Wide, Test::Unequal) => self.wide_notes(entry.var).holes.fill(entry.value),
        }
        let slot = &mut self.slots[entry.var.index()];
        if let (Kind::Narrow(first), 1..) = (slot.kind, slot.members) {
            slot.members = self.bits[first as usize]
                & mask((slot.min - slot.base) as u64, (slot.max - slot.base) as u64);
        }
    }
}
