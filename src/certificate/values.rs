//! A set of integers: two bounds, and gaps between them.

use std::rc::Rc;

use super::integer::Integer;
use crate::model::{Domain, Interval, Relation};

/// Invariant: both bounds are members, so it is never empty.
#[derive(Clone, Debug)]
pub struct Values {
    pub low: Integer,
    pub high: Integer,
    /// They rise, and no two touch. Some may lie beyond the bounds.
    gaps: Option<Rc<[Interval]>>,
}

impl Values {
    #[inline]
    pub fn between(low: Integer, high: Integer) -> Self {
        debug_assert!(low <= high);
        Self { low, high, gaps: None }
    }

    #[inline]
    pub fn single(value: Integer) -> Self {
        Self::between(value.clone(), value)
    }

    /// 1 for what is true, 0 for what is false, and both for what is not known.
    #[inline]
    pub fn of_truth(truth: Option<bool>) -> Self {
        Self::between(i64::from(truth == Some(true)).into(), i64::from(truth != Some(false)).into())
    }

    pub fn of_domain(domain: &Domain) -> Self {
        let pairs = domain.intervals().windows(2);
        let gaps = (pairs.len() > 0).then(|| pairs.map(|pair| (pair[0].1 + 1, pair[1].0 - 1)).collect());
        Self { low: domain.min().into(), high: domain.max().into(), gaps }
    }

    #[inline]
    pub fn gaps(&self) -> &[Interval] {
        self.gaps.as_deref().unwrap_or(&[])
    }

    /// Those between its bounds.
    pub fn inner_gaps(&self) -> &[Interval] {
        let gaps = self.gaps();
        &gaps[gaps.partition_point(|gap| self.low > gap.1)..gaps.partition_point(|gap| self.high > gap.1)]
    }

    /// It holds every member that fits 64 bits.
    pub fn hull(&self) -> Interval {
        (self.low.small().unwrap_or(i64::MIN), self.high.small().unwrap_or(i64::MAX))
    }

    /// Its member, if it has only one.
    #[inline]
    pub fn value(&self) -> Option<&Integer> {
        (self.low == self.high).then_some(&self.low)
    }

    #[inline]
    fn gap_around(&self, value: i64) -> Option<Interval> {
        let gaps = self.gaps.as_deref()?;
        let index = gaps.partition_point(|&(_, high)| high < value);
        gaps.get(index).copied().filter(|&(low, _)| low <= value)
    }

    #[inline]
    pub fn contains(&self, value: i64) -> bool {
        self.low <= value && self.high >= value && self.gap_around(value).is_none()
    }

    /// Its least member from `value` on.
    #[inline]
    pub fn at_or_above(&self, value: &Integer) -> Option<Integer> {
        let value = value.max(&self.low);
        let member = match value.small().and_then(|value| self.gap_around(value)) {
            Some((_, high)) => &Integer::from(high) + &Integer::ONE,
            None => value.clone(),
        };
        (member <= self.high).then_some(member)
    }

    #[inline]
    fn at_or_below(&self, value: &Integer) -> Option<Integer> {
        let value = value.min(&self.high);
        let member = match value.small().and_then(|value| self.gap_around(value)) {
            Some((low, _)) => &Integer::from(low) - &Integer::ONE,
            None => value.clone(),
        };
        (member >= self.low).then_some(member)
    }

    /// Whether the two have a member in common.
    #[inline]
    pub fn meets(&self, other: &Self) -> bool {
        let mut candidate = other.low.clone();
        loop {
            let Some(own) = self.at_or_above(&candidate) else { return false };
            let Some(others) = other.at_or_above(&own) else { return false };
            if own == others {
                return true;
            }
            candidate = others;
        }
    }

    /// Whether all members relate so to `value`, or none does.
    #[inline]
    pub fn decide(&self, relation: Relation, value: i64) -> Option<bool> {
        match relation {
            Relation::AtLeast if self.low >= value => Some(true),
            Relation::AtLeast if self.high < value => Some(false),
            Relation::AtMost if self.high <= value => Some(true),
            Relation::AtMost if self.low > value => Some(false),
            Relation::Equal | Relation::Unequal if !self.contains(value) => {
                Some(relation == Relation::Unequal)
            }
            Relation::Equal | Relation::Unequal if self.low == self.high => Some(relation == Relation::Equal),
            _ => None,
        }
    }

    /// The members for which relating so to `value` is `truth`. `None` if there are none.
    #[inline]
    pub fn those(&self, relation: Relation, value: i64, truth: bool) -> Option<Self> {
        let number = Integer::from(value);
        match (relation, truth) {
            (Relation::AtLeast, true) => self.starting_at(&number),
            (Relation::AtLeast, false) => self.ending_at(&(&number - &Integer::ONE)),
            (Relation::AtMost, true) => self.ending_at(&number),
            (Relation::AtMost, false) => self.starting_at(&(&number + &Integer::ONE)),
            (Relation::Equal, true) | (Relation::Unequal, false) => {
                self.contains(value).then(|| Self::single(number))
            }
            (Relation::Equal, false) | (Relation::Unequal, true) => self.without((value, value)),
        }
    }

    #[inline]
    fn starting_at(&self, low: &Integer) -> Option<Self> {
        Some(Self { low: self.at_or_above(low)?, ..self.clone() })
    }

    #[inline]
    fn ending_at(&self, high: &Integer) -> Option<Self> {
        Some(Self { high: self.at_or_below(high)?, ..self.clone() })
    }

    /// The members outside `set`. `None` if there are none.
    pub fn without_all(&self, set: &Domain) -> Option<Self> {
        let gaps = Domain::from_intervals(self.gaps().iter().chain(set.intervals()).copied());
        Self { gaps: Some(gaps.intervals().into()), ..self.clone() }
            .starting_at(&self.low)?
            .ending_at(&self.high)
    }

    /// The members outside `low..=high`. `None` if there are none.
    pub fn without(&self, (low, high): Interval) -> Option<Self> {
        if low > high {
            return Some(self.clone());
        }
        if self.low >= low {
            return self.starting_at(&(&Integer::from(high) + &Integer::ONE));
        }
        if self.high <= high {
            return self.ending_at(&(&Integer::from(low) - &Integer::ONE));
        }
        let gaps = self.gaps();
        let first = gaps.partition_point(|gap| gap.1 < low.saturating_sub(1));
        let end = gaps.partition_point(|gap| gap.0 <= high.saturating_add(1));
        let joined = gaps[first..end].iter().fold((low, high), |a, b| (a.0.min(b.0), a.1.max(b.1)));
        let gaps = gaps[..first].iter().chain([&joined]).chain(&gaps[end..]).copied().collect();
        Some(Self { gaps: Some(gaps), ..self.clone() })
    }
}
