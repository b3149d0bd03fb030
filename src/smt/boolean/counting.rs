//! Constraints on how many literals hold: "at most one", `alldiff`, `gcc` and the like.

use std::collections::BTreeMap;

use super::BooleanEncoder;
use super::sums::WeightedSum;
use crate::model::{Operand, Relation};
use crate::smt::Pass;
use crate::smt::symbol::SmtLiteral;

impl BooleanEncoder<'_> {
    pub(super) fn at_most_one_by_pairs(&mut self, literals: &[SmtLiteral], unless: &[SmtLiteral]) {
        for (index, &first) in literals.iter().enumerate() {
            for &second in &literals[index + 1..] {
                self.clause(unless, &[!first, !second]);
            }
        }
    }

    /// Chen's product encoding (2010): the literals stand in a square, each implies its row and its
    /// column, and at most one row and one column are taken. That is about two clauses a literal.
    pub(super) fn at_most_one(&mut self, literals: &[SmtLiteral], unless: &[SmtLiteral]) {
        if literals.len() <= self.options.tuning.pairwise_literals.max(4) {
            return self.at_most_one_by_pairs(literals, unless);
        }
        let width = literals.len().isqrt();
        let mut lines = |count: usize| -> Vec<SmtLiteral> { (0..count).map(|_| self.new_helper()).collect() };
        let rows = lines(literals.len().div_ceil(width));
        let columns = lines(width);
        for (index, &literal) in literals.iter().enumerate() {
            self.clause(&[], &[!literal, rows[index / width]]);
            self.clause(&[], &[!literal, columns[index % width]]);
        }
        self.at_most_one(&rows, unless);
        self.at_most_one(&columns, unless);
    }

    /// All of `sums` hold, or with `positive` false some does not.
    pub(super) fn post_sums(&mut self, sums: &[WeightedSum], positive: bool, unless: &[SmtLiteral]) {
        if positive || sums.len() == 1 {
            for sum in sums {
                self.post_sum(&sum.clone().signed(positive), unless);
            }
            return;
        }
        let failures: Vec<SmtLiteral> = sums.iter().map(|sum| self.sum_literal(sum, false)).collect();
        self.clause(unless, &failures);
    }

    /// For each value, the literals of the items that can take it.
    pub(super) fn takers(&mut self, list: &[Operand]) -> BTreeMap<i64, Vec<SmtLiteral>> {
        let mut takers: BTreeMap<i64, Vec<SmtLiteral>> = BTreeMap::new();
        for &item in list {
            for &value in self.values(item).iter() {
                takers.entry(value).or_default().push(self.is(item, value));
            }
        }
        takers
    }

    /// At most one item has each value, and exactly one if every value must be used.
    pub(super) fn all_different(&mut self, list: &[Operand]) -> Vec<WeightedSum> {
        let takers = self.takers(list);
        let is_tight = takers.len() <= list.len() && list.len() > 2 && self.applies(Pass::PerValue);
        if is_tight && takers.len() < list.len() {
            return vec![WeightedSum::new(Relation::Unequal, 0)];
        }
        let relation = if is_tight { Relation::Equal } else { Relation::AtMost };
        takers.into_values().map(|literals| WeightedSum::count(literals, relation, 1)).collect()
    }

    pub(super) fn occurrences(
        &mut self,
        list: &[Operand],
        relation: Relation,
        value: i64,
        count: Operand,
    ) -> WeightedSum {
        let mut sum = WeightedSum::count(list.iter().map(|&item| self.is(item, value)), relation, 0);
        self.add_operand(&mut sum, -1, count);
        sum
    }

    pub(super) fn once_per_line(&mut self, cells: &[Operand], value: i64) -> Vec<WeightedSum> {
        let side = cells.len().isqrt();
        let columns = (0..side).map(|column| cells[column..].iter().copied().step_by(side).collect());
        let lines: Vec<Vec<Operand>> = cells.chunks(side.max(1)).map(<[_]>::to_vec).chain(columns).collect();
        lines
            .iter()
            .map(|line| self.occurrences(line, Relation::Equal, value, Operand::Constant(1)))
            .collect()
    }

    /// Counts the values that some item has.
    pub(super) fn distinct_values(
        &mut self,
        list: &[Operand],
        relation: Relation,
        count: Operand,
    ) -> WeightedSum {
        let mut sum = WeightedSum::new(relation, 0);
        for takers in self.takers(list).into_values() {
            let is_taken = WeightedSum::count(takers, Relation::AtLeast, 1);
            self.sum_literal(&is_taken, false);
            sum.add_literal(1, self.sum_literal(&is_taken, true));
        }
        self.add_operand(&mut sum, -1, count);
        sum
    }
}
