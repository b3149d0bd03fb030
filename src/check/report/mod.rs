//! The results of a check as JSON lines, JUnit XML and an HTML page.

mod html;
mod junit;
mod markup;
mod plot;

pub use html::html;
pub use junit::junit;
use serde_json::{Value, json};

use super::folders::Checked;

pub fn json_line(checked: &Checked) -> Value {
    let mut line = json!({"file": checked.file, "result": checked.result(), "summary": checked.summary()});
    if let Ok(report) = &checked.report {
        let answers = report.answers.iter().map(|answer| {
            json!({
                "engine": answer.engine.to_string(),
                "status": answer.status.to_string(),
                "complete": answer.complete,
                "count": answer.count,
                "objective": answer.objective,
                "undecided": answer.undecided,
                "seconds": answer.time.as_micros() as f64 / 1e6,
            })
        });
        let findings = report.findings.iter().map(|finding| {
            json!({"engine": finding.engine.to_string(), "kind": finding.kind.to_string(), "witness": finding.witness, "detail": finding.detail})
        });
        line["complete"] = report.complete.into();
        line["engines"] = answers.collect();
        line["findings"] = findings.collect();
    }
    line
}
