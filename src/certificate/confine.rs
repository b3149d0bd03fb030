//! Takes all the gaps of a long set out of a variable's values at once. Each `gap` step would read the whole set.

use super::cases::Cases;
use super::expression::{Equation, Expression, Operator, Term};
use super::values::Values;
use crate::model::Relation::{AtLeast, AtMost, Equal};
use crate::model::{Condition, Domain, Interval, VarId};

/// `None` unless the expression says that `var` lies in one of some intervals.
pub fn intervals_of(expression: &Expression, var: VarId) -> Option<Vec<Interval>> {
    let Expression::Apply(Operator::Max, arguments) = expression else { return None };
    let (zero, parts) = arguments.split_first()?;
    (*zero.term()? == Term::Constant(0.into())).then_some(())?;
    parts.iter().map(|part| interval_of(part, var)).collect()
}

fn interval_of(part: &Expression, var: VarId) -> Option<Interval> {
    let bound = |test: &Expression, wanted| match *test.term()? {
        Term::Atom(Condition { var: own, relation, value }) if own == var && relation == wanted => {
            Some(value)
        }
        _ => None,
    };
    match part {
        Expression::Apply(Operator::Min, arguments) => match &arguments[..] {
            [one, low, high] if *one.term()? == Term::Constant(1.into()) => {
                bound(low, AtLeast).zip(bound(high, AtMost))
            }
            _ => None,
        },
        _ => bound(part, Equal).map(|value| (value, value)),
    }
}

impl Cases {
    /// The values that `equation` leaves to `var`, if there are any. It is an error if the rule does not apply.
    pub fn confined(&self, equation: &Equation, var: VarId) -> Result<Option<Values>, &'static str> {
        let intervals = intervals_of(&equation.expression, var).ok_or("it is no set of that variable")?;
        let set = Domain::from_intervals(intervals.into_iter().filter(|(low, high)| low <= high));
        let truth = self.values_of(&equation.value);
        let values = self.values(var);
        match truth.value() {
            Some(truth) if *truth == 0 => Ok(values.without_all(&set)),
            Some(_) if set.is_empty() => Ok(None),
            Some(_) => Ok(values
                .those(AtLeast, set.min(), true)
                .and_then(|values| values.those(AtMost, set.max(), true))
                .and_then(|values| values.without_all(&set.complement()))),
            None => Err("its truth is not known"),
        }
    }
}
