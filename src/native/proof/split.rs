//! Chooses how to split a case that no premise refutes as it stands.

use super::premises::Premises;
use super::prover::bound;
use super::script::{ProofScript, Truth};
use crate::certificate::{Expression, Integer, Operator, Term, Values};
use crate::model::Relation::{AtLeast, AtMost};
use crate::model::{Condition, VarId};

/// The best split so far, which has the least rank.
#[derive(Default)]
struct Choice(Option<(Rank, Condition)>);

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Rank {
    /// It tells which other variables matter.
    Selector,
    /// It is one way in which a disjunction can hold.
    Alternative,
    /// The estimates of functions are good only where signs are known.
    Sign,
    /// It leads to about so many cases.
    Cases(Integer),
}

impl Choice {
    fn offer(&mut self, script: &ProofScript, rank: Rank, truth: Truth) {
        if let Truth::If(atom) = truth
            && script.decide(truth).is_none()
            && self.0.as_ref().is_none_or(|(best, _)| rank < *best)
        {
            self.0 = Some((rank, atom));
        }
    }
}

impl ProofScript<'_> {
    /// An atom that is open. The case that it fails comes first.
    pub fn split(&self, premises: &Premises) -> Option<Condition> {
        let mut choice = Choice::default();
        let wholes_first = premises.parts.iter().rev().chain(premises.definitions.iter().rev());
        for &number in wholes_first.clone() {
            self.offer_alternative(number, &mut choice);
        }
        let defined =
            |var: VarId| premises.flat().any(|number| self.equation(number).value == Term::Variable(var));
        let is_base = |var: VarId| var.index() < self.checker.model_vars() || !defined(var);
        for &number in wholes_first.chain(&premises.nested) {
            let equation = self.equation(number);
            self.offer_within(&equation.expression, &is_base, &mut choice);
            self.offer_halves(&equation.value, None, &is_base, &mut choice);
        }
        choice.0.map(|(_, atom)| atom)
    }

    /// If a `max` must reach a value that no item is known to, one of them does. So for `min`.
    fn offer_alternative(&self, number: usize, choice: &mut Choice) {
        let equation = self.equation(number);
        let result = self.cases().values_of(&equation.value);
        let estimate = self.cases().estimate(&equation.expression);
        let (arguments, relation, value) = match &equation.expression {
            Expression::Apply(Operator::Max, arguments) if estimate.low < result.low => {
                (arguments, AtLeast, &result.low)
            }
            Expression::Apply(Operator::Min, arguments) if estimate.high > result.high => {
                (arguments, AtMost, &result.high)
            }
            _ => return,
        };
        for term in arguments.iter().filter_map(Expression::term) {
            choice.offer(self, Rank::Alternative, !bound(term, relation, value));
        }
    }

    /// Offers the variables on which the value of `expression` still depends.
    fn offer_within(&self, expression: &Expression, is_base: &impl Fn(VarId) -> bool, choice: &mut Choice) {
        let (operator, arguments) = match expression {
            Expression::Term(term) => return self.offer_halves(term, None, is_base, choice),
            _ if self.cases().estimate(expression).value().is_some() => return,
            Expression::Apply(operator, arguments) => (operator, &arguments[..]),
        };
        let is_open = |argument: &&Expression| self.cases().estimate(argument).value().is_none();
        let relevant = match *operator {
            Operator::Element(first) => {
                let index = self.cases().estimate(&arguments[0]);
                if let Some(number) = index.value().and_then(Integer::small) {
                    let position = 1 + (number - first) as usize;
                    &arguments[position..=position]
                } else {
                    let index = arguments[0].term().expect("an index is a term");
                    choice.offer(self, Rank::Selector, Truth::that(index, AtLeast, first));
                    choice.offer(
                        self,
                        Rank::Selector,
                        Truth::that(index, AtMost, first + arguments.len() as i64 - 2),
                    );
                    return self.offer_halves(index, Some(Rank::Selector), &|_| true, choice);
                }
            }
            Operator::Agree { length, .. } if arguments[2 * length..].iter().any(|drop| is_open(&drop)) => {
                &arguments[2 * length..]
            }
            Operator::FirstSign => arguments.iter().find(is_open).map_or(&[][..], std::slice::from_ref),
            Operator::Product | Operator::Quotient | Operator::Remainder | Operator::IsPower => {
                for term in arguments[..2].iter().rev().filter_map(Expression::term) {
                    choice.offer(self, Rank::Sign, Truth::that(term, AtLeast, 0));
                    choice.offer(self, Rank::Sign, Truth::that(term, AtMost, 0));
                }
                arguments
            }
            _ => arguments,
        };
        for argument in relevant {
            self.offer_within(argument, is_base, choice);
        }
    }

    fn offer_halves(
        &self,
        term: &Term,
        rank: Option<Rank>,
        is_base: &impl Fn(VarId) -> bool,
        choice: &mut Choice,
    ) {
        match *term {
            Term::Atom(atom) => choice.offer(self, rank.unwrap_or(Rank::Cases(2.into())), !Truth::If(atom)),
            Term::Variable(var) if self.cases().values(var).value().is_none() && is_base(var) => {
                let (cases, middle) = halves(self.cases().values(var));
                choice.offer(self, rank.unwrap_or(Rank::Cases(cases)), bound(term, AtMost, &middle));
            }
            _ => {}
        }
    }
}

/// Into about how many parts a set falls, and where its lower half ends. A gap is the best place to cut.
fn halves(values: &Values) -> (Integer, Integer) {
    let gaps: Vec<_> = values.gaps().iter().filter(|gap| values.low < gap.0 && values.high > gap.1).collect();
    if let Some(gap) = gaps.get(gaps.len() / 2) {
        return ((gaps.len() as i64 + 1).into(), gap.0.into());
    }
    let span = &values.high - &values.low;
    (&span + &Integer::ONE, &values.low + &span.floor(&2.into()))
}
