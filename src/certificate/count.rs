//! Counts within intervals: the different values of a list, which names a Hall set, and the work of some tasks.

use super::cases::Cases;
use super::expression::{Equation, Expression, Operator};
use super::integer::Integer;
use super::values::Values;
use crate::model::Interval;

impl Cases {
    pub fn count_refutes(&self, equation: &Equation, intervals: &[Interval]) -> bool {
        let value = self.values_of(&equation.value);
        match (&equation.expression, intervals) {
            (Expression::Apply(Operator::Distinct, items), _) => self.is_miscounted(items, intervals, &value),
            (Expression::Apply(Operator::Apart, tasks), &[window]) => {
                !value.contains(0) && self.is_overloaded(tasks, window)
            }
            _ => false,
        }
    }

    /// Whether the tasks that must run within these moments take longer than there are moments.
    fn is_overloaded(&self, tasks: &[Expression], (first, last): Interval) -> bool {
        let end = &Integer::from(last) + &Integer::ONE;
        let mut work = Integer::ZERO;
        for task in tasks.chunks_exact(2) {
            let (start, duration) = (self.estimate(&task[0]), self.estimate(&task[1]));
            if duration.low > 0 && start.low >= first && &start.high + &duration.high <= end {
                work = &work + &duration.low;
            }
        }
        work > 0 && work > &end - &first.into()
    }

    /// Whether the number of different values among `items` cannot be `count`. The intervals must rise.
    fn is_miscounted(&self, items: &[Expression], intervals: &[Interval], count: &Values) -> bool {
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
            let index = intervals.partition_point(|&(_, high)| values.low > high);
            match intervals.get(index) {
                Some(&(low, high)) if values.low >= low && values.high <= high => is_taken[index] = true,
                _ if lies_within(&values, &intervals[index..]) => {}
                _ => most = &most + &Integer::ONE,
            }
        }
        let least = is_taken.iter().filter(|&&is_taken| is_taken).count() as i64;
        !Values::between(least.into(), most).meets(count)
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
