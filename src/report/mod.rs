//! The results of checking files, as JSON lines, JUnit XML and an HTML page.

mod attendance;
mod checked;
mod html;
mod junit;
mod markup;
mod plot;

pub use attendance::{Register, Response};
pub use checked::{Checked, Grade, Ruling};
pub use html::html;
pub use junit::junit;
