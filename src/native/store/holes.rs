//! The gaps in wide domains, as reversible interval lists: sorted, disjoint and never touching.

use crate::model::{Domain, Interval};

enum Undo {
    Remove,
    Insert(Interval),
}

#[derive(Default)]
pub struct Holes {
    lists: Vec<Vec<Interval>>,
    /// Which list, where in it, and what to do there.
    trail: Vec<(u32, u32, Undo)>,
}

impl Holes {
    pub fn add(&mut self, domain: &Domain) -> u32 {
        self.lists.push(domain.intervals().windows(2).map(|pair| (pair[0].1 + 1, pair[1].0 - 1)).collect());
        self.lists.len() as u32 - 1
    }

    /// The hole that `value` lies in.
    #[inline]
    pub fn around(&self, list: u32, value: i64) -> Option<Interval> {
        let holes = &self.lists[list as usize];
        holes.get(holes.partition_point(|&(_, high)| high < value)).copied().filter(|&(low, _)| low <= value)
    }

    /// The holes, cut to `start..=end`.
    pub fn within(&self, list: u32, start: i64, end: i64) -> impl Iterator<Item = Interval> + '_ {
        let holes = &self.lists[list as usize];
        let near = holes[holes.partition_point(|&(_, high)| high < start)..].iter();
        near.take_while(move |&&(low, _)| low <= end).map(move |&(low, high)| (low.max(start), high.min(end)))
    }

    pub fn count_within(&self, list: u32, start: i64, end: i64) -> u64 {
        self.within(list, start, end).map(|(low, high)| high.abs_diff(low) + 1).sum()
    }

    /// Adds a hole that lies strictly between the domain's bounds.
    pub fn punch(&mut self, list: u32, (mut low, mut high): Interval, reversibly: bool) {
        let holes = &mut self.lists[list as usize];
        let first = holes.partition_point(|&(_, end)| end < low - 1);
        let last = holes.partition_point(|&(start, _)| start <= high + 1);
        for joined in holes.drain(first..last) {
            (low, high) = (low.min(joined.0), high.max(joined.1));
            self.trail.extend(reversibly.then_some((list, first as u32, Undo::Insert(joined))));
        }
        holes.insert(first, (low, high));
        self.trail.extend(reversibly.then_some((list, first as u32, Undo::Remove)));
    }

    pub fn trail_length(&self) -> usize {
        self.trail.len()
    }

    pub fn undo_to(&mut self, length: usize) {
        for (list, place, undo) in self.trail.drain(length..).rev() {
            match undo {
                Undo::Remove => _ = self.lists[list as usize].remove(place as usize),
                Undo::Insert(hole) => self.lists[list as usize].insert(place as usize, hole),
            }
        }
    }
}
