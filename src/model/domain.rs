//! Finite sets of integers as interval lists, after FaCiLe.

use std::fmt;

use smallvec::{SmallVec, smallvec};

use super::Relation;

/// Inclusive bounds.
pub type Interval = (i64, i64);

/// A set of integers. Its intervals are non-empty, sorted, and neither overlap nor touch, so equal
/// sets have equal representations. Size, minimum and maximum take constant time.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Domain {
    intervals: SmallVec<[Interval; 1]>,
    /// The size less one, since all of `i64` has 2^64 values. Zero for the empty set.
    spread: u64,
}

impl Domain {
    /// `low..=high`; empty if `low > high`.
    pub fn range(low: i64, high: i64) -> Self {
        if low > high {
            return Self::default();
        }
        Self { intervals: smallvec![(low, high)], spread: high.abs_diff(low) }
    }

    pub fn single(value: i64) -> Self {
        Self::range(value, value)
    }

    /// Every 64-bit integer that relates to `bound`.
    pub fn related(relation: Relation, bound: i64) -> Self {
        match relation {
            Relation::AtMost => Self::range(i64::MIN, bound),
            Relation::AtLeast => Self::range(bound, i64::MAX),
            Relation::Equal => Self::single(bound),
            Relation::Unequal => Self::single(bound).complement(),
        }
    }

    pub fn from_values(values: impl IntoIterator<Item = i64>) -> Self {
        Self::from_intervals(values.into_iter().map(|value| (value, value)))
    }

    /// The union of intervals in any order.
    pub fn from_intervals(intervals: impl IntoIterator<Item = Interval>) -> Self {
        let mut sorted: SmallVec<[Interval; 8]> = intervals.into_iter().collect();
        sorted.sort_unstable();
        let mut domain = Self::default();
        for interval in sorted {
            domain.append(interval);
        }
        domain
    }

    /// Adds an interval that starts no earlier than the last one.
    pub fn append(&mut self, (low, high): Interval) {
        if low > high {
            return;
        }
        match self.intervals.last_mut() {
            None => *self = Self::range(low, high),
            Some(last) if low <= last.1.saturating_add(1) => {
                self.spread += high.max(last.1).abs_diff(last.1);
                last.1 = last.1.max(high);
            }
            Some(_) => {
                self.spread += high.abs_diff(low) + 1;
                self.intervals.push((low, high));
            }
        }
    }

    pub fn intervals(&self) -> &[Interval] {
        &self.intervals
    }

    pub fn is_empty(&self) -> bool {
        self.intervals.is_empty()
    }

    pub fn size(&self) -> u128 {
        u128::from(self.spread) + u128::from(!self.is_empty())
    }

    /// The least value of a non-empty set.
    pub fn min(&self) -> i64 {
        self.intervals[0].0
    }

    /// The greatest value of a non-empty set.
    pub fn max(&self) -> i64 {
        self.intervals[self.intervals.len() - 1].1
    }

    /// The only value, if there is exactly one.
    pub fn value(&self) -> Option<i64> {
        (self.size() == 1).then(|| self.min())
    }

    pub fn contains(&self, value: i64) -> bool {
        self.at_or_above(value) == Some(value)
    }

    /// The least member that is not below `value`.
    pub fn at_or_above(&self, value: i64) -> Option<i64> {
        let index = self.intervals.partition_point(|&(_, high)| high < value);
        self.intervals.get(index).map(|&(low, _)| low.max(value))
    }

    /// The greatest member that is not above `value`.
    pub fn at_or_below(&self, value: i64) -> Option<i64> {
        let count = self.intervals.partition_point(|&(low, _)| low <= value);
        self.intervals[..count].last().map(|&(_, high)| high.min(value))
    }

    pub fn values(&self) -> impl Iterator<Item = i64> + '_ {
        self.intervals.iter().flat_map(|&(low, high)| low..=high)
    }

    pub fn intersection(&self, other: &Self) -> Self {
        let (few, many) =
            if self.intervals.len() < other.intervals.len() { (self, other) } else { (other, self) };
        let mut common = Self::default();
        for &(low, high) in few.intervals() {
            let first = many.intervals.partition_point(|&(_, end)| end < low);
            for &(start, end) in many.intervals[first..].iter().take_while(|&&(start, _)| start <= high) {
                common.append((start.max(low), end.min(high)));
            }
        }
        common
    }

    /// Every other 64-bit integer.
    pub fn complement(&self) -> Self {
        let mut rest = Self::default();
        let mut next = Some(i64::MIN);
        for &(low, high) in self.intervals() {
            if let (Some(start), Some(end)) = (next, low.checked_sub(1)) {
                rest.append((start, end));
            }
            next = high.checked_add(1);
        }
        if let Some(start) = next {
            rest.append((start, i64::MAX));
        }
        rest
    }

    pub fn difference(&self, other: &Self) -> Self {
        self.intersection(&other.complement())
    }

    pub fn is_subset(&self, other: &Self) -> bool {
        self.intersection(other).size() == self.size()
    }
}

impl fmt::Display for Domain {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let part =
            |&(low, high): &Interval| if low == high { low.to_string() } else { format!("{low}..{high}") };
        write!(f, "{{{}}}", self.intervals.iter().map(part).collect::<Vec<_>>().join(","))
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    /// Small sets, around zero and at both ends of the 64-bit range.
    fn sets() -> impl Strategy<Value = BTreeSet<i64>> {
        let value = prop_oneof![4 => -9..9_i64, 1 => i64::MIN..i64::MIN + 3, 1 => i64::MAX - 2..=i64::MAX];
        proptest::collection::btree_set(value, 0..14)
    }

    fn assert_is(domain: &Domain, set: &BTreeSet<i64>) {
        assert!(domain.intervals().iter().all(|(low, high)| low <= high));
        assert!(domain.intervals().windows(2).all(|pair| pair[0].1 + 1 < pair[1].0));
        assert_eq!(&domain.values().collect::<BTreeSet<_>>(), set);
        assert_eq!(domain.size(), set.len() as u128);
        if !set.is_empty() {
            assert_eq!((Some(&domain.min()), Some(&domain.max())), (set.first(), set.last()));
        }
    }

    proptest! {
        #![proptest_config(seeded(500))]

        #[test]
        fn every_operation_keeps_the_invariant_and_agrees_with_a_set(a in sets(), b in sets(), value in -10..10_i64) {
            let left = Domain::from_values(a.iter().rev().copied());
            let right = Domain::from_values(b.clone());
            assert_is(&left, &a);
            assert_is(&left.intersection(&right), &(&a & &b));
            assert_is(&Domain::from_intervals([left.intervals(), right.intervals()].concat()), &(&a | &b));
            assert_is(&left.difference(&right), &(&a - &b));
            assert_is(&left.complement().complement(), &a);
            prop_assert_eq!(left.complement().size(), (1 << 64) - left.size());
            prop_assert_eq!(left.is_subset(&right), a.is_subset(&b));
            prop_assert_eq!(left.contains(value), a.contains(&value));
            prop_assert_eq!(left.at_or_above(value), a.range(value..).next().copied());
            prop_assert_eq!(left.at_or_below(value), a.range(..=value).next_back().copied());
        }

        #[test]
        fn overlapping_and_falling_intervals_give_their_union(parts in proptest::collection::vec((-9..9_i64, -9..9_i64), 0..6)) {
            let set = parts.iter().flat_map(|&(low, high)| low..=high).collect();
            assert_is(&Domain::from_intervals(parts), &set);
        }
    }
}
