//! One change to a domain: the atom that became true, and its reason.

use super::{Atom, Literal, StepId, Test, Var};
use crate::model::Interval;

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
    /// This literal holds, and is reason enough for a clause of two literals, or for a counter.
    Pair {
        literal: Literal,
        step: StepId,
    },
    Counter(u32),
    /// A propagator, with a note to itself.
    Propagator {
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

/// The propagator that is being revised, from which it makes its reasons.
#[derive(Clone, Copy)]
pub struct Cause(pub u32);

impl Cause {
    /// `detail` comes back to the propagator if it is asked to explain.
    #[inline]
    pub fn with(self, detail: usize) -> Reason {
        Reason::Propagator { index: self.0, detail: detail as u32 }
    }

    #[inline]
    pub fn plain(self) -> Reason {
        self.with(0)
    }
}

/// A constraint cannot hold. [`Store::conflict`] says why.
#[derive(Debug, PartialEq, Eq)]
pub struct Conflict(pub(super) ());

pub type OrConflict<T = ()> = Result<T, Conflict>;

#[derive(Clone, Copy)]
pub struct Entry {
    pub(super) value: i64,
    /// If a bound moved: where it was, and the entry that had put it there.
    pub(super) old_bound: i64,
    pub(super) previous: Position,
    pub var: Var,
    pub level: u32,
    pub reason: Reason,
    pub(super) test: Test,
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
        let before = self.old_bound.cast_unsigned();
        let after = self.value.cast_unsigned();
        // Only the entry of a word has both a bound's move and a hole among its events.
        match (self.events & PUNCTURED != 0, is_min) {
            (true, true) => (after.trailing_zeros() - before.trailing_zeros()).into(),
            (true, false) => (after.leading_zeros() - before.leading_zeros()).into(),
            _ if self.events & FIXED != 0 => 1,
            _ => self.value.abs_diff(self.old_bound),
        }
    }
}
