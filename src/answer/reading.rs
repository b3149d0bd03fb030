//! What every reader of an answer produces.

use std::io;

use crate::model::{Condition, Operand, Relation};
use crate::stop::Halt;

/// One solution, as what it says of some variables.
pub struct Claim {
    pub conditions: Vec<Condition>,
    /// The answer ends right after its last digit, on this line, and that value could have had more.
    pub may_be_cut_on: Option<usize>,
}

impl From<Vec<Condition>> for Claim {
    fn from(conditions: Vec<Condition>) -> Self {
        Self { conditions, may_be_cut_on: None }
    }
}

pub type Take<'a> = dyn FnMut(Claim) -> Result<(), Unreadable> + 'a;

/// What a reader has to add, once it has passed on all claims.
pub struct Remarks {
    /// Why there is no solution in the answer, should there be none.
    pub if_empty: String,
    /// What to know about the solutions, should there be some.
    pub otherwise: Option<&'static str>,
}

impl Remarks {
    pub fn if_empty(why: impl Into<String>) -> Self {
        Self { if_empty: why.into(), otherwise: None }
    }
}

/// Why an answer cannot be judged to its end.
#[derive(Debug, thiserror::Error)]
pub enum Unreadable {
    #[error("the answer is cut short: {0}")]
    CutShort(String),
    #[error("the answer belongs to another model: {0}")]
    OtherModel(String),
    #[error("line {0} of the answer cannot be read: {1}")]
    Garbled(usize, String),
    #[error("the answer cannot be read: {0}")]
    Io(#[from] io::Error),
    #[error(transparent)]
    Halted(#[from] Halt),
}

pub fn garbled(line: usize, found: &str, expected: &str) -> Unreadable {
    Unreadable::Garbled(
        line,
        format!("expected {expected}, found `{}`", crate::syntax::clipped(found.trim())),
    )
}

/// What it says that the operands of `PRINT` have these values. `place` is where they stand, as "by line 7".
pub fn printed_claim(
    printed: &[Operand],
    values: &[i64],
    place: impl Fn() -> String,
) -> Result<Claim, Unreadable> {
    if values.len() != printed.len() {
        let (found, wanted) = (values.len(), printed.len());
        return Err(Unreadable::OtherModel(format!(
            "{} a solution has {found} values, but this model prints {wanted}",
            place()
        )));
    }
    let mut conditions = Vec::with_capacity(printed.len());
    for (&operand, &value) in printed.iter().zip(values) {
        let (var, value) = match operand {
            Operand::Var(var) => (var, value),
            Operand::Not(var) => (var, 1_i64.saturating_sub(value)),
            Operand::Constant(constant) if constant == value => continue,
            Operand::Constant(constant) => {
                let words =
                    format!("{} it has {value} where this model prints the constant {constant}", place());
                return Err(Unreadable::OtherModel(words));
            }
        };
        conditions.push(Condition { var, relation: Relation::Equal, value });
    }
    Ok(conditions.into())
}
