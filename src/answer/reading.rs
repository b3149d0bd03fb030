//! What every reader of an answer produces.

use std::io;

use crate::model::{Condition, Operand, Relation};
use crate::support::stop::Halt;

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

/// The last verdict of an SMT or a SAT solver, as far as it bears on the values that follow.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum LastVerdict {
    /// Values are claimed to be a solution.
    #[default]
    Claims,
    /// It has said "unknown", so values are only what it had come to.
    Guesses,
    /// It has said so, but other text has come since. Values may be its guess or another's claim.
    Doubtful,
}

impl LastVerdict {
    /// Whether the values on this line are to be judged.
    pub fn claims_on(self, line: usize) -> Result<bool, Unreadable> {
        if self == Self::Doubtful {
            let words =
                "these values follow an `unknown` and then other text, so they may be a claim or none";
            return Err(Unreadable::Garbled(line, words.to_owned()));
        }
        Ok(self == Self::Claims)
    }
}

/// What stands for one printed operand. Minion gives bounds for a variable that it has left open.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Printed {
    pub low: i64,
    pub high: i64,
}

impl From<i64> for Printed {
    fn from(value: i64) -> Self {
        Self { low: value, high: value }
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

impl Unreadable {
    /// Adds the place to a misfit that was found without it.
    pub fn on_line(self, line: usize) -> Self {
        match self {
            Self::OtherModel(words) => Self::OtherModel(format!("by the reply on line {line}, {words}")),
            other => other,
        }
    }

    pub fn breaks_off(line: usize, found: usize, wanted: usize) -> Self {
        Self::CutShort(format!("a solution breaks off on line {line}, at value {found} of {wanted}"))
    }
}

pub fn garbled(line: usize, found: &str, expected: &str) -> Unreadable {
    Unreadable::Garbled(
        line,
        format!("expected {expected}, found `{}`", crate::syntax::clipped(found.trim())),
    )
}

/// What it says that the operands of `PRINT` have these values. `index` is where they stand, as "by line 7".
pub fn printed_claim(
    printed: &[Operand],
    values: &[Printed],
    index: impl Fn() -> String,
) -> Result<Claim, Unreadable> {
    if values.len() != printed.len() {
        let found = values.len();
        let wanted = printed.len();
        return Err(Unreadable::OtherModel(format!(
            "{} a solution has {found} values, but this model prints {wanted}",
            index()
        )));
    }
    let mut conditions = Vec::with_capacity(printed.len());
    for (&operand, &Printed { low, high }) in printed.iter().zip(values) {
        match (Condition::that_gives(operand, low), Condition::that_gives(operand, high)) {
            (Some(only), _) if low == high => conditions.push(only),
            (Some(first), Some(second)) => conditions.extend([
                Condition { relation: Relation::AtLeast, value: first.value.min(second.value), ..first },
                Condition { relation: Relation::AtMost, value: first.value.max(second.value), ..first },
            ]),
            _ if low == high && operand == Operand::Constant(low) => {}
            _ => {
                let constant = operand.value(&[]);
                let words =
                    format!("{} it has {low} where this model prints the constant {constant}", index());
                return Err(Unreadable::OtherModel(words));
            }
        }
    }
    Ok(conditions.into())
}
