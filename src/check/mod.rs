//! Comparing engines on one model.

mod bounds;
mod checker;
mod cubes;
mod fingerprint;
mod many;
mod options;
mod referee;
mod report;
#[cfg(test)]
mod tests;

pub use bounds::ConfirmBound;
pub use checker::{Checker, check};
pub use many::Dissent;
pub use options::CheckOptions;
pub use referee::{Finding, FindingKind};
pub use report::{Answer, CheckReport, Verdict};
