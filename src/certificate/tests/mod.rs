//! Attempts to fool the checker.

mod counts;
mod forgeries;
mod rules;
mod twin;

use super::{Conclusion, Refusal, check, header};
use crate::model::Model;
use crate::support::stop::Stop;

/// A certificate for `model`, with these lines after its header.
fn with_header(model: &Model, steps: &str) -> String {
    format!("{}\n{steps}\n", header(model).join("\n"))
}

fn check_steps(model: &Model, steps: &str) -> Result<Conclusion, Refusal> {
    check(model, with_header(model, steps).as_bytes(), &Stop::default())
}
