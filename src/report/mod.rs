//! The results of checking files, as JSON lines, JUnit XML and an HTML page.

mod checked;
mod html;
mod junit;
mod markup;
mod plot;
mod totals;

pub use checked::{Checked, GateVerdict, Grade};
pub use html::html;
pub use junit::junit;
pub use totals::{EngineOutcome, TotalsByEngine};
