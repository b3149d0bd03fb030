//! The way back: reads what a solver has printed, and judges it against the model.
//!
//! An answer is read as a stream, and may join any of the forms. Invariant: every line is judged, or is known to hold
//! no value, or is refused by its number. `reader.rs` hands each line to its form, and `remarks.rs` has the last word
//! on the others.

mod dimacs;
mod json;
mod judge;
mod lines;
mod named;
mod reader;
mod reading;
mod remarks;
mod rows;
mod smt;
mod symbols;
mod terms;
#[cfg(test)]
mod tests;
mod verify;

pub use self::dimacs::read_solution;
pub use self::judge::ClaimJudge;
pub use self::named::push_pairs;
pub use self::verify::{Verification, VerifyOptions, verify, verify_showing};
