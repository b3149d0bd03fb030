//! Bounds the number of different values in a list, by some intervals. This is how a Hall set is named.

use super::cases::Cases;
use super::expression::{Equation, Expression, Operator};
use super::integer::Integer;
use super::values::Values;
use crate::model::Interval;

impl Cases {
    /// Whether an equation on [`Operator::Distinct`] cannot hold. The intervals must rise.
    pub fn count_refutes(&self, equation: &Equation, intervals: &[Interval]) -> bool {
        let Expression::Apply(Operator::Distinct, items) = &equation.expression else { return false };
        let rise = intervals.iter().all(|(low, high)| low <= high)
            && intervals.windows(2).all(|pair| pair[0].1 < pair[1].0);
        if !rise {
            return false;
        }
        // most = the values in the intervals + the items that can lie outside them.
        let mut most = Integer::ZERO;
        for &(low, high) in intervals {
            most = &(&most + &(&Integer::from(high) - &low.into())) + &Integer::ONE;
        }
        // least = the intervals that hold all of some item.
        let mut is_taken = vec![false; intervals.len()];
        for item in items {
            let values = self.estimate(item);
            let place = intervals.partition_point(|&(_, high)| values.low > high);
            match intervals.get(place) {
                Some(&(low, high)) if values.low >= low && values.high <= high => is_taken[place] = true,
                _ if lies_within(&values, &intervals[place..]) => {}
                _ => most = &most + &Integer::ONE,
            }
        }
        let least = is_taken.iter().filter(|&&is_taken| is_taken).count() as i64;
        !Values::between(least.into(), most).meets(&self.values_of(&equation.value))
    }
}

fn lies_within(values: &Values, intervals: &[Interval]) -> bool {
    let mut next = values.low.clone();
    for &(low, high) in intervals {
        if next < low {
            return false;
        }
        match values.at_or_above(&next.max(&Integer::from(high) + &Integer::ONE)) {
            Some(beyond) => next = beyond,
            None => return true,
        }
    }
    false
}
