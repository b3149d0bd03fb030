//! What an equation says about differences, which no estimate can see.

use super::expression::{Equation, Expression, Operator, Term};
use super::integer::Integer;
use crate::model::Relation::{AtLeast, Equal, Unequal};

/// The pairs of a longer list would fill the memory.
pub const MOST_UNFOLDED_ITEMS: usize = 1000;

/// An equation that follows from one whose arguments are terms.
pub fn unfold(equation: &Equation) -> Option<Equation> {
    let Expression::Apply(operator, arguments) = &equation.expression else { return None };
    if arguments.iter().any(|argument| argument.term().is_none()) {
        return None;
    }
    let result = || Expression::from(equation.value.clone());
    let argument = |place: usize| arguments[place].clone();
    let is_zero = |expression| Equation { expression, value: Term::Constant(Integer::ZERO) };
    // Where y ≠ 0, x − y·quotient − remainder = 0.
    let divides = |quotient, remainder| {
        let whole = Expression::apply(Operator::Product, [argument(1), quotient]);
        let rest = Expression::sum([(1, argument(0)), (-1, whole), (-1, remainder)]);
        Equation::stating(Expression::any([argument(1).test(Equal, 0), rest.test(Equal, 0)]))
    };
    let with = |operator| Expression::apply(operator, arguments.iter().cloned());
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
            let pairs = (0..arguments.len()).flat_map(|x| (x + 1..arguments.len()).map(move |y| (x, y)));
            let differ = Expression::all(pairs.map(|(x, y)| argument(x).minus(argument(y)).test(Unequal, 0)));
            Equation::stating(differ.equals(result().test(AtLeast, arguments.len() as i64)))
        }
        _ => return None,
    })
}
