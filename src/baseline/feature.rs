//! What a model can have beside its innermost constraints and Minion's flags. No constraint has such a name.

use crate::model::catalog::Parameter;
use crate::model::{Argument, Call, Domain, SearchSection};

pub const NESTED: &str = "nested";
pub const BOUND_VARIABLE: &str = "bound-variable";
pub const ALIAS: &str = "alias";
/// A list that is paired with counts, as that of `gcc`, has a value twice.
pub const REPEATED_VALUE: &str = "repeated-value";
pub const VARORDER: &str = "varorder";
pub const OBJECTIVE: &str = "objective";
pub const LEXICOGRAPHIC: &str = "lexicographic";
/// There is a `VARORDER`, and the objective has a variable that is in none but an auxiliary one.
pub const AUXILIARY_OBJECTIVE: &str = "auxiliary-objective";
/// A finding with neither a constraint nor an objective must not excuse all others.
pub const NO_CONSTRAINT: &str = "no-constraint";
/// It has so many assignments that an engine may fairly fail to finish.
pub const LARGE: &str = "large";
/// The symptom did not show a second time.
pub const ERRATIC: &str = "erratic";

/// Those that say how a diagnosis ended, and that no model has by itself.
pub const OF_OUTCOMES: [&str; 3] = [NO_CONSTRAINT, LARGE, ERRATIC];
pub const ALL: [&str; 11] = [
    NESTED,
    BOUND_VARIABLE,
    ALIAS,
    REPEATED_VALUE,
    VARORDER,
    OBJECTIVE,
    LEXICOGRAPHIC,
    AUXILIARY_OBJECTIVE,
    NO_CONSTRAINT,
    LARGE,
    ERRATIC,
];

/// The features that narrow down a cause. Format 1 did not record them, so they are also derived from its examples.
pub fn of_causes(calls: &[Call], search: &SearchSection) -> impl Iterator<Item = &'static str> {
    let mut has_repeat = false;
    for call in calls {
        call.for_each_call(&mut |call| {
            if let ([Parameter::List, Parameter::Constants, _], [_, Argument::List(values), _]) =
                (call.spec.parameters, &call.arguments[..])
            {
                let distinct = Domain::from_values(values.iter().map(|value| value.value(&[])));
                has_repeat |= distinct.size() < values.len() as u128;
            }
        });
    }
    let deciding = || search.orders.iter().filter(|order| !order.auxiliary).flat_map(|order| &order.operands);
    let mut goals = search.objective.iter().flat_map(|objective| objective.goals());
    let is_auxiliary = !search.orders.is_empty()
        && goals.any(|(var, _)| deciding().all(|operand| operand.var() != Some(var)));
    [has_repeat.then_some(REPEATED_VALUE), is_auxiliary.then_some(AUXILIARY_OBJECTIVE)].into_iter().flatten()
}
