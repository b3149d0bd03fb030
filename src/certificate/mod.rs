//! Checks a certificate against the model itself. docs/certificates.md gives the format and the rules.
//!
//! Invariant: this folder knows nothing of any solver. All that it takes on trust is the [`Model`](crate::Model).
//!
//! | File | Holds |
//! |---|---|
//! | `integer.rs`, `values.rs` | exact integers, and sets of them |
//! | `expression.rs`, `translate.rs` | expressions, and the one that each constraint stands for |
//! | `estimate.rs` | the values that an expression can have |
//! | `count.rs`, `sum.rs`, `identities.rs`, `confine.rs` | the rules `c`, `s`, `unfold` and `confine` |
//! | `cases.rs` | what is known of each variable, in the case at hand |
//! | `step.rs`, `checker.rs` | the steps, and when each is right |
//! | `minimal.rs` | the list of minimal sets, and what is left to refute after it |
//! | `reader.rs` | the text |

mod cases;
mod checker;
mod confine;
mod count;
mod estimate;
mod expression;
mod identities;
mod integer;
mod minimal;
mod reader;
mod step;
mod sum;
#[cfg(test)]
mod tests;
mod translate;
mod values;

pub use self::cases::Cases;
pub use self::checker::{CertificateChecker, Conclusion};
pub use self::confine::intervals_of;
pub use self::expression::{Equation, Expression, Operator, Term};
pub use self::identities::MOST_UNFOLDED_ITEMS;
pub use self::integer::Integer;
pub use self::minimal::{MinimalList, changes_from};
pub use self::reader::{Refusal, TITLE, check, check_and_show, header};
pub use self::step::{Hint, Proved, Step};
pub use self::sum::LinearForm;
pub use self::values::Values;
