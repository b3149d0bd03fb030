//! How much of a model the linear relaxation can see.

use crate::model::{Constraint, Model, Stated};
use crate::tuning::ROW_MAJORITY;

pub fn has_sums(model: &Model) -> bool {
    model.constraints.iter().any(is_sum)
}

fn is_sum(stated: &Stated) -> bool {
    matches!(stated.constraint, Constraint::Sum { .. })
}

/// Whether nearly all constraints are linear.
pub fn is_linear(model: &Model) -> bool {
    let is_other = |stated: &&Stated| {
        !matches!(
            stated.constraint,
            Constraint::Sum { .. } | Constraint::Compare { .. } | Constraint::InSet(..)
        )
    };
    let count = |test: fn(&&Stated) -> bool| model.constraints.iter().filter(test).count();
    count(|stated| is_sum(stated)) > ROW_MAJORITY * count(is_other)
}
