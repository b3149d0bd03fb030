//! Comparing engines: on one model, on folders, and on random models that are then shrunk.

mod compare;
mod draft;
pub mod folders;
pub mod fuzz;
mod generate;
mod pool;
mod referee;
pub mod report;
mod shrink;
#[cfg(test)]
mod tests;

pub use compare::{Answer, CheckOptions, CheckReport, Checker, Verdict, check};
#[cfg(test)]
pub use generate::Generator;
pub use referee::{Finding, FindingKind};
pub use shrink::{Shrunk, shrink};
