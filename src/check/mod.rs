//! Comparing engines on one model.
//!
//! Every engine is a [`Comparable`](comparable::Comparable), is put a [`Question`](comparable::Question) on a part of the
//! space, and gives an [`EngineReply`](engine_run::EngineReply). The [`Referee`](referee::Referee) compares those on one part.
//!
//! | File | Its parts |
//! |---|---|
//! | `whole.rs` | one, the whole space. That is all for most models |
//! | `cubes.rs` | the cubes that the native solver cuts, where there are too many solutions to hold |
//! | `streams.rs` | the bucket in which an engine that knows no cubes differs |
//! | `minion.rs`, `consistency.rs` | the whole space again, for a Minion that is run in other ways |
//! | `minimal.rs` | one, on which each engine lists its minimal sets |
//! | `bounds.rs` | the cubes of a job with an objective |

mod backends;
mod bounds;
mod checker;
mod comparable;
mod consistency;
mod cubes;
mod default_text;
mod engine_run;
mod fingerprint;
mod minimal;
mod minion;
mod named_engines;
mod options;
mod pool;
mod referee;
mod report;
mod streams;
#[cfg(test)]
mod tests;
mod trial;
mod whole;

pub use bounds::ConfirmBound;
pub use checker::{Checker, Unconfirmed, check};
pub use options::CheckOptions;
pub use report::{Answer, CheckReport, Finding, FindingKind, Silence, Verdict};
pub use trial::Trial;
