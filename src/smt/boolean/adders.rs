//! A sum over narrow variables as a network of binary adders (Warners, 1998).
//!
//! It serves where a totaliser would be too large and the script has no bit-vectors. As a sum of integers, it would
//! bring a solver's simplex into a search that is otherwise all Boolean.

use std::collections::VecDeque;

use super::BooleanEncoder;
use super::scale::Item;
use super::sums::WeightedSum;
use crate::model::{Operand, Relation, VarId};
use crate::smt::term::{FALSE, TRUE, TermArena, TermId};

/// For each power of two, the formulas that add it to a sum when they hold.
#[derive(Default)]
struct Columns(Vec<VecDeque<TermId>>);

impl Columns {
    fn push(&mut self, power: usize, formula: TermId) {
        if self.0.len() <= power {
            self.0.resize_with(power + 1, VecDeque::new);
        }
        self.0[power].push_back(formula);
    }

    fn add(&mut self, weight: u128, formula: TermId) {
        for power in
            (0..(u128::BITS - weight.leading_zeros()) as usize).filter(|power| weight >> power & 1 == 1)
        {
            self.push(power, formula);
        }
    }

    /// The digits of the sum, from the lowest. Each adder takes up to three formulas from a column, puts their parity
    /// back, and passes its carry on.
    fn into_digits(mut self, terms: &mut TermArena) -> Vec<TermId> {
        let mut digits = Vec::new();
        while digits.len() < self.0.len() {
            let power = digits.len();
            while self.0[power].len() > 1 {
                let [a, b, c] = [(); 3].map(|()| self.0[power].pop_front().unwrap_or(FALSE));
                let are_alike = terms.iff(a, b);
                self.push(power, terms.iff(are_alike, c));
                self.push(
                    power + 1,
                    if c == FALSE { terms.and(&[a, b]) } else { terms.branch(are_alike, a, c) },
                );
            }
            digits.push(self.0[power].pop_front().unwrap_or(FALSE));
        }
        digits
    }
}

/// The number with these digits is at most `bound`.
fn is_at_most(digits: &[TermId], bound: i128, terms: &mut TermArena) -> TermId {
    if bound < 0 || bound >> digits.len() > 0 {
        return TermArena::truth(bound >= 0);
    }
    digits.iter().enumerate().fold(TRUE, |lower_fit, (power, &digit)| {
        let parts = [terms.not(digit), lower_fit];
        if bound >> power & 1 == 1 { terms.or(&parts) } else { terms.and(&parts) }
    })
}

fn is_equal(digits: &[TermId], value: i128, terms: &mut TermArena) -> TermId {
    if value < 0 || value >> digits.len() > 0 {
        return FALSE;
    }
    let agree = |(power, &digit)| terms.signed(digit, value >> power & 1 == 1);
    let agreements: Vec<TermId> = digits.iter().enumerate().map(agree).collect();
    terms.and(&agreements)
}

impl BooleanEncoder<'_> {
    /// The term that is true exactly when `sum` holds.
    pub(super) fn adders(&mut self, sum: &WeightedSum) -> TermId {
        let mut columns = Columns::default();
        let mut bound = sum.bound;
        for term in &sum.terms {
            let digits = match term.item {
                Item::Literal(literal) => vec![self.state.terms.literal(literal)],
                Item::Var(var) => {
                    bound -= term.weight * i128::from(self.costs.domain(var).min());
                    self.digits(var)
                }
            };
            for (power, digit) in digits.into_iter().enumerate() {
                // −w·d is w·¬d − w.
                let weight = term.weight << power;
                bound -= weight.min(0);
                columns.add(weight.unsigned_abs(), self.state.terms.signed(digit, weight > 0));
            }
        }
        let terms = &mut self.state.terms;
        let digits = columns.into_digits(terms);
        let (holds, is_positive) = match sum.relation {
            Relation::AtMost => (is_at_most(&digits, bound, terms), true),
            Relation::AtLeast => (is_at_most(&digits, bound - 1, terms), false),
            relation => (is_equal(&digits, bound, terms), relation == Relation::Equal),
        };
        terms.signed(holds, is_positive)
    }

    /// The binary digits of x − min(x), from the lowest. A digit is set if x lies in one of the runs of values that have it.
    fn digits(&mut self, var: VarId) -> Vec<TermId> {
        let x = Operand::Var(var);
        let values = self.values(x);
        let offset = |value: i64| value.abs_diff(values[0]);
        let digit = |power: u32| {
            let runs = values.split(|&value| offset(value) >> power & 1 == 0).filter(|run| !run.is_empty());
            let is_in_run = |run: &[i64]| {
                let ends = [self.at_least(x, run[0]), self.at_most(x, run[run.len() - 1])];
                let ends = ends.map(|end| self.state.terms.literal(end));
                self.state.terms.and(&ends)
            };
            let options: Vec<TermId> = runs.map(is_in_run).collect();
            self.state.terms.or(&options)
        };
        (0..u64::BITS - offset(values[values.len() - 1]).leading_zeros()).map(digit).collect()
    }
}
