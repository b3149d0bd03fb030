//! The way back: reads what a solver has printed, and judges it against the model.
//!
//! An answer is read as a stream, one solution at a time. Lines that are no part of it, such as a scheduler's
//! report, are passed over. One that may be a damaged part of it is an error, never a guess.

mod dimacs;
mod form;
mod json;
mod judge;
mod lines;
mod named;
mod reading;
mod rows;
mod smt;
mod symbols;
mod terms;
mod verify;

pub use self::dimacs::read_solution;
pub use self::judge::ClaimJudge;
pub use self::named::push_pairs;
pub use self::verify::{Verification, VerifyOptions, verify};
