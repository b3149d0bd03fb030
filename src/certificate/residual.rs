//! What is left of an expression within the current sets. It has the same value there, and no fixed variable.
//!
//! Different choices should leave the same expression wherever they leave the same problem, so that its count can be
//! reused. Invariant: the residual of a residual is the same, until the set of one of its variables changes.

use std::collections::BTreeSet;

use super::cases::Cases;
use super::expression::{Expression, Operator, Term};
use super::integer::Integer;
use crate::model::Relation;

impl Cases {
    pub fn residual(&self, expression: &Expression) -> Expression {
        let left = match expression {
            Expression::Term(_) => expression.clone(),
            Expression::Apply(operator, arguments) => {
                self.rewritten(operator, arguments.iter().map(|argument| self.residual(argument)).collect())
            }
        };
        match self.estimate(&left).value() {
            Some(value) => Term::Constant(value.clone()).into(),
            None => left,
        }
    }

    /// The arguments are residuals already.
    fn rewritten(&self, operator: &Operator, mut arguments: Vec<Expression>) -> Expression {
        let first_constant = arguments.first().and_then(Expression::constant).cloned();
        match (operator, first_constant) {
            (Operator::Sum(weights), _) => return with_total(weights, arguments),
            (&Operator::Test(relation, bound), _) => {
                return shifted_test(arguments.remove(0), relation, bound);
            }
            (Operator::Distinct, _) => return self.distinct_left(arguments),
            (&Operator::Element(first), Some(index)) => {
                let position =
                    (&index - &first.into()).small().and_then(|offset| usize::try_from(offset).ok());
                return position.and_then(|position| arguments.drain(1..).nth(position)).unwrap_or(0.into());
            }
            (Operator::Min | Operator::Max, Some(first)) => {
                arguments.retain(|argument| argument.constant() != Some(&first));
                arguments.insert(0, Term::Constant(first).into());
            }
            (Operator::FirstSign, _) => {
                arguments.retain(|argument| argument.constant() != Some(&Integer::ZERO))
            }
            _ => {}
        }
        Expression::apply(operator.clone(), arguments)
    }

    /// Once no other item can have the value of a constant, only the number of those values matters.
    fn distinct_left(&self, mut items: Vec<Expression>) -> Expression {
        let taken: BTreeSet<Integer> = items.iter().filter_map(Expression::constant).cloned().collect();
        let may_repeat = |item: &Expression| {
            let values = self.estimate(item);
            taken
                .range(&values.low..=&values.high)
                .any(|value| values.at_or_above(value).as_ref() == Some(value))
        };
        if items.iter().any(|item| item.constant().is_none() && may_repeat(item)) {
            return Expression::apply(Operator::Distinct, items);
        }
        items.retain(|item| item.constant().is_none());
        let others = if items.len() == 1 { 1.into() } else { Expression::apply(Operator::Distinct, items) };
        if taken.is_empty() {
            others
        } else {
            Expression::sum([(1, others), (1, (taken.len() as i64).into())])
        }
    }
}

/// The constants are added up, and come last.
fn with_total(weights: &[Integer], mut arguments: Vec<Expression>) -> Expression {
    let mut total = Integer::ZERO;
    let mut kept = Vec::with_capacity(weights.len());
    for (weight, argument) in weights.iter().zip(&arguments) {
        match argument.constant() {
            Some(value) => total = &total + &(weight * value),
            None => kept.push(weight.clone()),
        }
    }
    kept.push(Integer::ONE);
    arguments.retain(|argument| argument.constant().is_none());
    arguments.push(Term::Constant(total).into());
    Expression::Apply(Operator::Sum(kept.into()), arguments.into())
}

/// A test of ±x + c becomes one of x.
fn shifted_test(tested: Expression, relation: Relation, bound: i64) -> Expression {
    if let Expression::Apply(Operator::Sum(weights), arguments) = &tested
        && let ([sign, Integer::Small(1)], [inner, Expression::Term(Term::Constant(offset))]) =
            (&weights[..], &arguments[..])
        && sign.abs() == 1
        && let Some(shifted) = (sign * &(&bound.into() - offset)).small()
    {
        return shifted_test(inner.clone(), if *sign == 1 { relation } else { relation.mirrored() }, shifted);
    }
    tested.test(relation, bound)
}
