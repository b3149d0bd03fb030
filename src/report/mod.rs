//! The results of checking files, as JSON lines, JUnit XML and an HTML page.

mod checked;
mod html;
mod junit;
mod markup;
mod plot;

pub use checked::{Checked, Grade};
pub use html::html;
pub use junit::junit;
