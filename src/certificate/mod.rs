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
//! | `residual.rs`, `scope.rs`, `tree.rs` | what is left of a constraint, and of a model; the steps that count |
//! | `cubes.rs` | how the pieces of a job add up |
//! | `parser.rs`, `reader.rs` | the text of a line, and of a whole certificate |

mod cases;
mod checker;
mod confine;
mod count;
mod cubes;
mod estimate;
mod expression;
mod identities;
mod integer;
mod minimal;
mod parser;
mod reader;
mod residual;
mod scope;
mod step;
mod sum;
#[cfg(test)]
mod tests;
mod translate;
mod tree;
mod values;

pub use self::cases::Cases;
pub use self::checker::{CertificateChecker, Conclusion};
pub use self::confine::intervals_of;
pub use self::cubes::CubeTotal;
pub use self::expression::{Equation, Expression, Operator, Term};
pub use self::identities::MOST_UNFOLDED_ITEMS;
pub use self::integer::Integer;
pub use self::minimal::{MinimalList, changes_from};
pub use self::reader::{Refusal, TITLE, check, check_and_show, check_piece, conclusion_line, header};
pub use self::scope::CountScope;
pub use self::step::{CountStep, Hint, Proved, Step};
pub use self::sum::LinearForm;
pub use self::tree::CountTree;
pub use self::values::Values;
