//! The results of checking files, as JSON lines, JUnit XML and an HTML page.

mod totals;
mod checked;
mod html;
mod junit;
mod markup;
mod plot;

pub use totals::{TotalsByEngine, EngineOutcome};
pub use checked::{Checked, Grade, GateVerdict};
pub use html::html;
pub use junit::junit;
