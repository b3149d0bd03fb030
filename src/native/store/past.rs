//! The domains as they were, so that a reason can be worked out long after its removal.

use super::{Atom, Kind, Position, ROOT, Store, Test, Var};
use crate::model::Interval;

/// The domains just before the entry at `time`. A bound may lie on a hole that it had yet to skip.
#[derive(Clone, Copy)]
pub struct Past<'a> {
    pub store: &'a Store,
    time: Position,
}

impl Store {
    pub fn before(&self, time: Position) -> Past<'_> {
        Past { store: self, time }
    }

    /// The domains before any choice.
    pub fn root(&self) -> Past<'_> {
        self.before(ROOT + 1)
    }

    pub fn present(&self) -> Past<'_> {
        self.before(self.now())
    }

    /// The entry that fixed `var`, which must be fixed.
    pub fn fixed_at(&self, var: Var) -> Position {
        self.slots[var.index()].fixed_at
    }

    /// The first entry after which `atom` was true. It must be true now.
    pub(super) fn position_of(&self, atom: Atom) -> Position {
        debug_assert!(self.entails(atom));
        let Atom { var, test, value } = atom;
        let slot = &self.slots[var.index()];
        let mut position = match test {
            Test::Equal => return slot.fixed_at,
            Test::AtLeast => slot.raised_at,
            Test::AtMost => slot.lowered_at,
            Test::Unequal => match self.hole_position(var, value) {
                Some(position) => return position,
                None if value < slot.min => slot.raised_at,
                None => slot.lowered_at,
            },
        };
        // Back along the moves of that bound, while the bound before a move was enough.
        let is_min = test == Test::AtLeast || (test == Test::Unequal && value < slot.min);
        while position != ROOT {
            let entry = self.entry(position);
            let earlier = if is_min { var.at_least(entry.old_bound) } else { var.at_most(entry.old_bound) };
            if !earlier.implies(atom) {
                break;
            }
            position = entry.previous;
        }
        position
    }

    /// The entry that made a hole at `value`, if there is one. It must lie within the root bounds.
    #[inline]
    fn hole_position(&self, var: Var, value: i64) -> Option<Position> {
        let slot = &self.slots[var.index()];
        match (slot.kind, slot.notes) {
            (Kind::Wide, _) => Some(self.holes(slot)?.around(value)?.made_at),
            _ if !self.is_hole(slot, value) => None,
            (_, None) => Some(ROOT),
            (_, Some(first)) => {
                Some(self.values[first.index() + value.abs_diff(slot.base) as usize].removed_at)
            }
        }
    }
}

impl Past<'_> {
    pub fn time(self) -> Position {
        self.time
    }

    #[inline]
    pub fn min(self, var: Var) -> i64 {
        let slot = &self.store.slots[var.index()];
        match slot.kind {
            Kind::Boolean(_) if slot.fixed_at >= self.time => 0,
            _ => self.bound(slot.min, slot.raised_at),
        }
    }

    #[inline]
    pub fn max(self, var: Var) -> i64 {
        let slot = &self.store.slots[var.index()];
        match slot.kind {
            Kind::Boolean(_) if slot.fixed_at >= self.time => 1,
            _ => self.bound(slot.max, slot.lowered_at),
        }
    }

    #[inline]
    fn bound(self, mut bound: i64, mut moved_at: Position) -> i64 {
        while moved_at >= self.time {
            let entry = self.store.entry(moved_at);
            bound = entry.old_bound;
            moved_at = entry.previous;
        }
        bound
    }

    #[inline]
    pub fn bounds(self, var: Var) -> Interval {
        (self.min(var), self.max(var))
    }

    #[inline]
    pub fn value(self, var: Var) -> Option<i64> {
        let slot = &self.store.slots[var.index()];
        (slot.min == slot.max && slot.fixed_at < self.time).then_some(slot.min)
    }

    #[inline]
    pub fn contains(self, var: Var, value: i64) -> bool {
        self.contains_within(var, self.bounds(var), value)
    }

    /// [`Self::contains`], for a caller that has the bounds at hand.
    #[inline]
    pub fn contains_within(self, var: Var, (min, max): Interval, value: i64) -> bool {
        (min..=max).contains(&value)
            && self.store.hole_position(var, value).is_none_or(|made| made >= self.time)
    }

    pub fn entails(self, atom: Atom) -> bool {
        match atom.test {
            Test::AtLeast => self.min(atom.var) >= atom.value,
            Test::AtMost => self.max(atom.var) <= atom.value,
            Test::Equal => self.value(atom.var) == Some(atom.value),
            Test::Unequal => !self.contains(atom.var, atom.value),
        }
    }

    /// Whether `value` was in the domain before any choice.
    pub fn once_contained(self, var: Var, value: i64) -> bool {
        self.store.root().contains_within(var, self.store.root_bounds(var), value)
    }

    /// Visits the values in `low..=high` at which a hole had been made since the first choice.
    pub fn for_each_hole(self, var: Var, (low, high): Interval, mut visit: impl FnMut(i64)) {
        let slot = &self.store.slots[var.index()];
        let (least, greatest) = self.store.root_bounds(var);
        let low = low.max(least);
        let high = high.min(greatest);
        let is_past = |made: Position| made != ROOT && made < self.time;
        if slot.notes.is_none() || low > high {
            return;
        }
        if self.store.is_wide(var) {
            let holes = self.store.holes(slot).into_iter().flat_map(|holes| holes.within((low, high)));
            for hole in holes.filter(|hole| is_past(hole.made_at)) {
                visit(hole.values.0);
            }
        } else {
            (low..=high)
                .filter(|&value| self.store.hole_position(var, value).is_some_and(is_past))
                .for_each(visit);
        }
    }

    /// Appends atoms that say all that was known of `var`.
    pub fn describe(self, var: Var, atoms: &mut Vec<Atom>) {
        if let Some(value) = self.value(var) {
            return atoms.push(var.is(value));
        }
        let (min, max) = self.bounds(var);
        atoms.extend([var.at_least(min), var.at_most(max)]);
        self.for_each_hole(var, (min, max), |value| atoms.push(var.is_not(value)));
    }

    /// Appends atoms that keep `var` among the values of a set that holds its whole domain. The set
    /// lies within `low..=high`, and `is_member` tells the rest.
    pub fn confine(
        self,
        var: Var,
        (low, high): Interval,
        is_member: impl Fn(i64) -> bool,
        atoms: &mut Vec<Atom>,
    ) {
        let (least, greatest) = self.store.root_bounds(var);
        if self.store.is_wide(var) {
            return self.describe(var, atoms);
        }
        let (min, max) = self.bounds(var);
        let low = low.min(min).max(least);
        let high = high.max(max).min(greatest);
        atoms.extend([var.at_least(low), var.at_most(high)]);
        atoms.extend((low..=high).filter(|&value| !is_member(value)).map(|value| var.is_not(value)));
    }
}
