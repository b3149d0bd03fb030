//! `--encoding auto`: picks integers or bit-vectors from a model's features.
//! docs/performance.md has the measurements behind the rule.

use super::{Dialect, Encoding};
use crate::model::{Constraint, Model};

/// Up to this many values, a variable is better searched by its bits.
const NARROW: u128 = 256;
/// The same holds up to here if the model is about values, not about arithmetic.
const SYMBOLIC: u128 = 4096;

/// The encoding, and the reason for it.
pub fn choose(model: &Model, dialect: Dialect) -> (Encoding, String) {
    let widest = model.declarations.iter().map(|declared| declared.domain.size()).max().unwrap_or(0);
    let any = |test: fn(&Constraint) -> bool| model.constraints.iter().any(|stated| test(&stated.constraint));
    let is_long_sum =
        |constraint: &Constraint| matches!(constraint, Constraint::Sum { terms, .. } if terms.len() > 16);
    let is_symbolic = |constraint: &Constraint| {
        matches!(constraint, Constraint::AllDifferent { .. } | Constraint::Table { .. })
    };
    match widest {
        ..=2 if dialect == Dialect::Z3 && any(is_long_sum) => {
            (Encoding::Int, "Z3 counts Booleans best with its own operators".to_owned())
        }
        ..=NARROW => (Encoding::Bv, format!("no domain has more than {widest} values")),
        ..=SYMBOLIC if any(is_symbolic) => {
            (Encoding::Bv, format!("it has alldiff or tables over at most {widest} values"))
        }
        _ => (Encoding::Int, format!("a domain has {widest} values")),
    }
}
