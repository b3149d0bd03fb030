//! The objective as a sum of costs, read off the rows that define it.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use crate::native::relaxation::Row;
use crate::native::store::{Atom, StepId, Store, Var};

/// Weights are not multiplied up beyond this, so that no total can overflow.
const LARGEST_WEIGHT: i128 = 1 << 52;

/// A variable, or its negation, so that less is always better.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Cost {
    pub var: Var,
    pub is_negated: bool,
}

impl Cost {
    /// Its least and greatest value before any choice.
    pub fn bounds(self, store: &Store) -> (i128, i128) {
        let (min, max) = store.root_bounds(self.var);
        if self.is_negated { (-i128::from(max), -i128::from(min)) } else { (min.into(), max.into()) }
    }

    /// `most` must lie within its bounds.
    pub fn at_most(self, most: i128) -> Atom {
        if self.is_negated { self.var.at_least(-most as i64) } else { self.var.at_most(most as i64) }
    }

    /// Its next value after `value`, which must not be the greatest.
    pub fn after(self, store: &Store, value: i128) -> i128 {
        const LONGEST_LOOK: i128 = 1024;
        let sign = if self.is_negated { -1 } else { 1 };
        let last = self.bounds(store).1.min(value + LONGEST_LOOK);
        (value + 1..last).find(|next| store.contains(self.var, (sign * next) as i64)).unwrap_or(last)
    }
}

/// The objective is at least `constant` + Σ weight·cost. Each weight is positive.
#[derive(Debug)]
pub struct CostSum {
    pub terms: BTreeMap<Cost, i128>,
    pub constant: i128,
    /// The multiples of rows that add up to the sum less the objective.
    pub rows: Vec<(i128, StepId)>,
}

impl CostSum {
    /// Replaces a cost by a row's other terms for as long as one bounds it from below.
    pub fn new(store: &Store, objective: Cost, rows: &[Row]) -> Self {
        let mut rows_on: FxHashMap<Var, Vec<usize>> = FxHashMap::default();
        for (index, row) in rows.iter().enumerate() {
            for &(var, _) in
                row.terms.iter().filter(|&&(var, weight)| weight.abs() == 1 && store.span(var) > 1)
            {
                rows_on.entry(var).or_default().push(index);
            }
        }
        let mut sum = Self { terms: BTreeMap::from([(objective, 1)]), constant: 0, rows: Vec::new() };
        let mut is_used = vec![false; rows.len()];
        let mut waiting = vec![objective];
        while let Some(cost) = waiting.pop() {
            let is_equation = |row: &Row| row.range.0 == row.range.1;
            let unused =
                rows_on.remove(&cost.var).unwrap_or_default().into_iter().filter(|&row| !is_used[row]);
            let candidates = unused.filter(|&row| cost == objective || is_equation(&rows[row]));
            let definitions = candidates.map(|row| (row, Self::below(cost, &rows[row])));
            let best = definitions
                .filter(|(_, parts)| cost == objective || parts.least(store) >= cost.bounds(store).0)
                .max_by_key(|(row, parts)| (is_equation(&rows[*row]), parts.terms.len()));
            let Some((row, parts)) = best else { continue };
            let weight = sum.terms[&cost];
            if parts
                .terms
                .values()
                .all(|part| part.checked_mul(weight).is_some_and(|product| product < LARGEST_WEIGHT))
                && sum.constant.abs() < LARGEST_WEIGHT.pow(2)
            {
                is_used[row] = true;
                sum.terms.remove(&cost);
                sum.constant += weight * parts.constant;
                sum.rows.extend(parts.rows.iter().map(|&(sign, step)| (weight * sign, step)));
                for (part, factor) in parts.terms {
                    let total = sum.terms.entry(part).or_default();
                    if *total == 0 {
                        waiting.push(part);
                    }
                    *total += weight * factor;
                }
            }
        }
        sum
    }

    /// What `row` says that `cost` is at least. Its weight there must be 1 or −1.
    fn below(cost: Cost, row: &Row) -> Self {
        let is_positive = row.terms.contains(&(cost.var, 1)) != cost.is_negated;
        let others = row.terms.iter().filter(|&&(var, _)| var != cost.var);
        let terms = others.map(|&(var, weight)| {
            (Cost { var, is_negated: (weight > 0) == is_positive }, weight.abs().into())
        });
        let (sign, constant) = if is_positive { (-1, row.range.0) } else { (1, -row.range.1) };
        Self { terms: terms.collect(), constant: constant.into(), rows: vec![(sign, row.step)] }
    }

    pub fn least(&self, store: &Store) -> i128 {
        self.constant + self.terms.iter().map(|(cost, weight)| weight * cost.bounds(store).0).sum::<i128>()
    }
}
