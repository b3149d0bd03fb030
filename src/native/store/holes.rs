//! The gaps in a wide domain, each with the position on the trail where it was made.

use std::collections::BTreeMap;

use super::{Position, ROOT};
use crate::model::Interval;

#[derive(Clone, Copy)]
pub struct Hole {
    pub values: Interval,
    pub made_at: Position,
}

/// By their first value. Invariant: no two overlap, and one made after a choice has a single value.
#[derive(Default)]
pub struct Holes(BTreeMap<i64, Hole>);

impl Holes {
    /// The hole that `value` lies in.
    #[inline]
    pub fn around(&self, value: i64) -> Option<Hole> {
        self.0.range(..=value).next_back().map(|(_, hole)| *hole).filter(|hole| hole.values.1 >= value)
    }

    pub fn skip_up(&self, mut value: i64) -> i64 {
        while let Some(hole) = self.around(value) {
            value = hole.values.1 + 1;
        }
        value
    }

    pub fn skip_down(&self, mut value: i64) -> i64 {
        while let Some(hole) = self.around(value) {
            value = hole.values.0 - 1;
        }
        value
    }

    /// The holes, cut to `start..=end`, which must not be empty.
    pub fn within(&self, (start, end): Interval) -> impl Iterator<Item = Hole> + '_ {
        let first = self.around(start).map_or(start, |hole| hole.values.0);
        self.0.range(first..=end).map(move |(_, hole)| Hole {
            values: (hole.values.0.max(start), hole.values.1.min(end)),
            made_at: hole.made_at,
        })
    }

    pub fn count_within(&self, range: Interval) -> u64 {
        self.within(range).map(|hole| hole.values.1.abs_diff(hole.values.0) + 1).sum()
    }

    /// Adds a hole that overlaps no other.
    pub fn punch(&mut self, values: Interval, made_at: Position) {
        debug_assert!(self.within(values).next().is_none());
        self.0.insert(values.0, Hole { values, made_at });
    }

    /// Adds a hole before any choice, and takes in those that it overlaps.
    pub fn punch_lastingly(&mut self, (mut low, mut high): Interval) {
        while let Some((_, hole)) = self.0.range(..=high).next_back().filter(|(_, hole)| hole.values.1 >= low)
        {
            let (start, end) = hole.values;
            low = low.min(start);
            high = high.max(end);
            self.0.remove(&start);
        }
        self.punch((low, high), ROOT);
    }

    pub fn fill(&mut self, value: i64) {
        self.0.remove(&value);
    }
}
