//! What an equation says about differences, which no estimate can see.

use super::expression::{Equation, Expression, Operator, Term};
use super::integer::Integer;
use crate::model::Relation::{AtLeast, AtMost, Equal, Unequal};

/// The pairs of a longer list would fill the memory.
pub const MOST_UNFOLDED_ITEMS: usize = 1000;

/// An equation that follows from one whose arguments are terms.
pub fn unfold(equation: &Equation) -> Option<Equation> {
    let Expression::Apply(operator, arguments) = &equation.expression else { return None };
    if arguments.iter().any(|argument| argument.term().is_none()) {
        return None;
    }
    let result = || Expression::from(equation.value.clone());
    let argument = |index: usize| arguments[index].clone();
    let is_zero = |expression| Equation { expression, value: Term::Constant(Integer::ZERO) };
    // Where y ≠ 0, x − y·quotient − remainder = 0.
    let divides = |quotient, remainder| {
        let whole = Expression::apply(Operator::Product, [argument(1), quotient]);
        let rest = Expression::sum([(1, argument(0)), (-1, whole), (-1, remainder)]);
        Equation::stating(Expression::any([argument(1).test(Equal, 0), rest.test(Equal, 0)]))
    };
    let with = |operator| Expression::apply(operator, arguments.iter().cloned());
    let pairs = |count: usize| (0..count).flat_map(move |x| (x + 1..count).map(move |y| (x, y)));
    Some(match operator {
        Operator::Equal => Equation {
            expression: argument(0).minus(argument(1)).test(Equal, 0),
            value: equation.value.clone(),
        },
        Operator::Min | Operator::Max => is_zero(Expression::apply(
            operator.clone(),
            arguments.iter().map(|item| item.clone().minus(result())),
        )),
        Operator::Quotient => divides(result(), with(Operator::Remainder)),
        Operator::Remainder => divides(with(Operator::Quotient), result()),
        Operator::Distinct if arguments.len() <= MOST_UNFOLDED_ITEMS => {
            let differ = Expression::all(
                pairs(arguments.len()).map(|(x, y)| argument(x).minus(argument(y)).test(Unequal, 0)),
            );
            Equation::stating(differ.equals(result().test(AtLeast, arguments.len() as i64)))
        }
        Operator::Product => {
            let parity = |number| Expression::apply(Operator::Remainder, [number, 2.into()]);
            let product = Expression::apply(Operator::Product, [parity(argument(0)), parity(argument(1))]);
            Equation::stating(product.equals(parity(result())))
        }
        Operator::Apart if arguments.len() <= 2 * MOST_UNFOLDED_ITEMS => {
            let (start, duration) = (|task: usize| argument(2 * task), |task: usize| argument(2 * task + 1));
            let is_absent = |task| duration(task).test(AtMost, 0);
            let precedes =
                |x, y| Expression::sum([(1, start(x)), (1, duration(x)), (-1, start(y))]).test(AtMost, 0);
            let are_apart =
                |(x, y)| Expression::any([is_absent(x), is_absent(y), precedes(x, y), precedes(y, x)]);
            Equation {
                expression: Expression::all(pairs(arguments.len() / 2).map(are_apart)),
                value: equation.value.clone(),
            }
        }
        _ => return None,
    })
}
