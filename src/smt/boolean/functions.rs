//! Constraints that give a result: arithmetic, `min`, `max` and `element`.
//!
//! Each says "in this case the result is v", and its negation says "in this case the result is not v".

use std::collections::BTreeMap;

use super::BooleanEncoder;
use super::sums::WeightedSum;
use crate::model::{Operand, Operation, Relation};
use crate::smt::symbol::SmtLiteral;

/// For each value of a result, the literals of which one must hold for it.
type Supports = BTreeMap<i128, Vec<SmtLiteral>>;

impl BooleanEncoder<'_> {
    /// One clause for each pair of values, or for a whole value of x or y if the other then does not matter.
    pub(super) fn post_function(
        &mut self,
        operation: Operation,
        [x, y, z]: [Operand; 3],
        positive: bool,
        unless: &[SmtLiteral],
    ) {
        let xs = self.values(x);
        let ys = self.values(y);
        let mut supports = [Supports::new(), Supports::new()];
        let mut outcomes = vec![Vec::with_capacity(ys.len()); xs.len()];
        for (row, &a) in outcomes.iter_mut().zip(xs.iter()) {
            for &b in ys.iter() {
                let is_possible = x != y || a == b;
                let result = operation.apply(a, b).filter(|_| is_possible);
                let is_result = result.map_or(SmtLiteral::FALSE, |result| self.is(z, result));
                row.push(if is_possible { is_result.signed(positive) } else { SmtLiteral::TRUE });
                if let Some(result) = result.filter(|_| is_result != SmtLiteral::FALSE) {
                    supports[0].entry(result).or_default().push(self.is(x, a));
                    supports[1].entry(result).or_default().push(self.is(y, b));
                }
            }
        }
        let is_even_row = |i: usize| outcomes[i].iter().all(|&outcome| outcome == outcomes[i][0]);
        let is_even_column: Vec<bool> =
            (0..ys.len()).map(|j| outcomes.iter().all(|row| row[j] == outcomes[0][j])).collect();
        for (j, &b) in ys.iter().enumerate().filter(|&(j, _)| is_even_column[j]) {
            let is_b = self.is(y, b);
            self.clause(unless, &[!is_b, outcomes[0][j]]);
        }
        for (i, &a) in xs.iter().enumerate() {
            let is_a = self.is(x, a);
            if is_even_row(i) {
                self.clause(unless, &[!is_a, outcomes[i][0]]);
                continue;
            }
            for (j, &b) in ys.iter().enumerate().filter(|&(j, _)| !is_even_column[j]) {
                let is_b = self.is(y, b);
                self.clause(unless, &[!is_a, !is_b, outcomes[i][j]]);
            }
        }
        if positive && self.values(z).len() > 2 {
            let [by_x, by_y] = supports;
            self.post_supports(z, by_x, xs.len(), unless);
            self.post_supports(z, by_y, ys.len(), unless);
        }
    }

    /// Each value of `result` needs one of its supports. With all `case_count` of them, that says nothing.
    fn post_supports(
        &mut self,
        result: Operand,
        mut supports: Supports,
        case_count: usize,
        unless: &[SmtLiteral],
    ) {
        for &value in self.values(result).iter() {
            let mut options = supports.remove(&value.into()).unwrap_or_default();
            options.sort_unstable();
            options.dedup();
            if options.len() < case_count {
                options.insert(0, !self.is(result, value));
                self.clause(unless, &options);
            }
        }
    }

    pub(super) fn post_extreme(
        &mut self,
        greatest: bool,
        list: &[Operand],
        result: Operand,
        positive: bool,
        unless: &[SmtLiteral],
    ) {
        let step = if greatest { 1 } else { -1 };
        let reaches = |encoder: &mut Self, operand: Operand, value: i128| {
            if greatest { encoder.at_least(operand, value) } else { encoder.at_most(operand, value) }
        };
        let results = self.values(result);
        for value in results.iter().map(|&value| i128::from(value)) {
            let passing: Vec<SmtLiteral> =
                list.iter().map(|&item| reaches(self, item, value + step)).collect();
            let reaching: Vec<SmtLiteral> = list.iter().map(|&item| reaches(self, item, value)).collect();
            if positive {
                // The result passes whatever an item passes, and reaches only what some item reaches.
                let passes = reaches(self, result, value + step);
                let reached = reaches(self, result, value);
                for &item in &passing {
                    self.clause(unless, &[!item, passes]);
                }
                self.clause(unless, &[&[!reached], &reaching[..]].concat());
            } else {
                let is_value = self.is(result, value);
                let is_passed = self.sum_literal(&WeightedSum::count(passing, Relation::AtLeast, 1), true);
                for &item in &reaching {
                    self.clause(unless, &[!is_value, !item, is_passed]);
                }
            }
        }
    }

    pub(super) fn post_element(
        &mut self,
        list: &[Operand],
        [index, result]: [Operand; 2],
        first: i64,
        zero_outside: bool,
        positive: bool,
        unless: &[SmtLiteral],
    ) {
        let indices = self.values(index);
        let mut supports = Supports::new();
        for &position in indices.iter() {
            let is_chosen = self.is(index, position);
            let item = position
                .checked_sub(first)
                .and_then(|position| list.get(usize::try_from(position).ok()?))
                .copied();
            let Some(item) = item.or(zero_outside.then_some(Operand::Constant(0))) else {
                self.clause(unless, &[!is_chosen, SmtLiteral::truth(!positive)]);
                continue;
            };
            for &value in self.values(item).iter() {
                supports.entry(value.into()).or_default().push(is_chosen);
            }
            let is_result = self.comparison(item, Relation::Equal, result, 0).signed(positive);
            self.post_sum(&is_result, &[unless, &[!is_chosen]].concat());
        }
        if positive {
            self.post_supports(result, supports, indices.len(), unless);
        }
    }
}
