//! Finds hints that refute the case in hand, from some premises.
//!
//! It is a small solver: it draws the cheapest conclusions first, and splits the case when none is left. Nearly every
//! inference of a propagator ends at the first estimate.

use super::premises::Premises;
use super::script::{ProofScript, Truth, Written};
use crate::certificate::{Expression, Hint, Integer, Operator, Term, Values};
use crate::model::Relation::{self, AtLeast, AtMost, Equal, Unequal};

/// Bounds may creep. After so many rounds without a split, the case is split.
const MOST_ROUNDS: usize = 16;
/// No inference of the solver needs so many. One that is wrong could need them without end.
const MOST_SPLITS: usize = 1 << 20;

impl ProofScript<'_> {
    pub fn refute(&mut self, premises: &Premises) -> Written {
        let level = self.level();
        for _ in 0..MOST_SPLITS {
            let before = self.level();
            self.deduce(premises)?;
            if self.level() < level {
                return Ok(());
            }
            if self.level() == before {
                let atom = self.split(premises).ok_or_else(|| "its premises allow the case".to_owned())?;
                self.follow(&Hint::Case(atom))?;
            }
        }
        Err("it needs too many cases".to_owned().into())
    }

    /// Goes on until the case is closed, or nothing more follows.
    fn deduce(&mut self, premises: &Premises) -> Written {
        let level = self.level();
        for _ in 0..MOST_ROUNDS {
            if self.close_at_once(premises)? || self.close_by_counting(premises)? {
                return Ok(());
            }
            let has_news = self.raise_estimates(premises)?
                || self.relate_sums(premises, 2)?
                || self.narrow_arguments(premises)?
                || self.relate_sums(premises, 1)?;
            if !has_news || self.level() < level {
                return Ok(());
            }
        }
        self.close_at_once(premises).map(drop)
    }

    /// By the clauses, and one estimate. Says whether the case is closed.
    pub fn close_at_once(&mut self, premises: &Premises) -> Written<bool> {
        let level = self.level();
        let mut has_news = true;
        while has_news {
            has_news = false;
            for &slot in &premises.clauses {
                has_news |= self.attempt_clause(slot)?;
                if self.level() < level {
                    return Ok(true);
                }
            }
        }
        for equation in premises.equations() {
            if self.attempt(&Hint::Equation(equation))? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Shows each of `truths` by `hint`, until the case is closed. Says whether any was new.
    pub fn show_each(&mut self, truths: impl IntoIterator<Item = Truth>, hint: &Hint) -> Written<bool> {
        let level = self.level();
        let mut has_news = false;
        for truth in truths {
            if self.level() >= level && self.decide(truth) != Some(true) {
                self.show(truth, |script| script.follow(hint))?;
                has_news = true;
            }
        }
        Ok(has_news)
    }

    /// Holds the value of an equation to the bounds of its estimate.
    pub fn raise_estimate(&mut self, number: usize) -> Written<bool> {
        let equation = self.equation(number);
        let estimate = self.cases().estimate(&equation.expression);
        let truths =
            [bound(&equation.value, AtLeast, &estimate.low), bound(&equation.value, AtMost, &estimate.high)];
        self.show_each(truths, &Hint::Equation(number))
    }

    fn raise_estimates(&mut self, premises: &Premises) -> Written<bool> {
        let level = self.level();
        let mut has_news = false;
        for number in premises.flat() {
            has_news |= self.raise_estimate(number)?;
            if self.level() < level {
                break;
            }
        }
        Ok(has_news)
    }

    fn narrow_arguments(&mut self, premises: &Premises) -> Written<bool> {
        let level = self.level();
        let mut has_news = false;
        for number in premises.flat().rev() {
            let truths = self.demands_of(number);
            has_news |= self.show_each(truths, &Hint::Equation(number))?;
            if self.level() < level {
                break;
            }
        }
        Ok(has_news)
    }

    /// What the value of an equation over terms demands of them.
    fn demands_of(&self, number: usize) -> Vec<Truth> {
        let equation = self.equation(number);
        let Expression::Apply(operator, arguments) = &equation.expression else { return Vec::new() };
        let terms = arguments.iter().filter_map(Expression::term);
        let values = |term: &Term| self.cases().values_of(term).into_owned();
        let result = values(&equation.value);
        let within =
            |term: &Term, set: &Values| [bound(term, AtLeast, &set.low), bound(term, AtMost, &set.high)];
        match operator {
            // Every item is at least the least, and if only one can be as low, that one is.
            Operator::Min => {
                let candidate = only(terms.clone().filter(|term| values(term).low <= result.high));
                let each = terms.map(|term| bound(term, AtLeast, &result.low));
                each.chain(candidate.map(|term| bound(term, AtMost, &result.high))).collect()
            }
            Operator::Max => {
                let candidate = only(terms.clone().filter(|term| values(term).high >= result.low));
                let each = terms.map(|term| bound(term, AtMost, &result.high));
                each.chain(candidate.map(|term| bound(term, AtLeast, &result.low))).collect()
            }
            Operator::Test(relation, value) if result.value().is_some() => {
                terms.map(|term| Truth::that(term, *relation, *value).signed(result.low == 1)).collect()
            }
            Operator::Equal if result.value().is_some() => {
                let relation = if result.low == 1 { Equal } else { Unequal };
                let mut demands = Vec::new();
                for (term, other) in terms.clone().zip(terms.rev().map(values)) {
                    demands.extend(
                        other
                            .value()
                            .and_then(Integer::small)
                            .map(|value| Truth::that(term, relation, value)),
                    );
                    if relation == Equal {
                        demands.extend(within(term, &other));
                    }
                }
                demands
            }
            // No term can move further from its best value than the sum has room.
            Operator::Sum(weights) => {
                let sum = self.cases().estimate(&equation.expression);
                let rise = &result.high - &sum.low;
                let fall = &sum.high - &result.low;
                let mut demands = Vec::new();
                for (weight, term) in weights.iter().zip(terms).filter(|(weight, _)| **weight != 0) {
                    let own = values(term);
                    let (up, down) = if *weight > 0 { (&rise, &fall) } else { (&fall, &rise) };
                    demands.push(bound(term, AtMost, &(&own.low + &up.floor(&weight.abs()))));
                    demands.push(bound(term, AtLeast, &(&own.high - &down.floor(&weight.abs()))));
                }
                demands
            }
            _ => Vec::new(),
        }
    }
}

/// That `term` is at least, or at most, `value`. Beyond 64 bits it says as much as an atom can.
pub fn bound(term: &Term, relation: Relation, value: &Integer) -> Truth {
    match (value.small(), relation) {
        (Some(value), _) => Truth::that(term, relation, value),
        (None, AtLeast) if *value > 0 => Truth::that(term, AtLeast, i64::MAX),
        (None, AtMost) if *value < 0 => Truth::that(term, AtMost, i64::MIN),
        (None, _) => Truth::Always,
    }
}

fn only<T>(mut items: impl Iterator<Item = T>) -> Option<T> {
    items.next().filter(|_| items.next().is_none())
}
