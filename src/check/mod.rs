//! Comparing engines on one model.

mod checker;
mod cubes;
mod fingerprint;
mod many;
mod options;
mod referee;
mod report;
#[cfg(test)]
mod tests;

pub use checker::{Checker, check};
pub use options::CheckOptions;
pub use referee::{Finding, FindingKind};
pub use report::{Answer, CheckReport, Verdict};
