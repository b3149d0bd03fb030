//! The result for one file, in words and numbers only, so that it can come from another process.

use serde::{Deserialize, Serialize};

use crate::check::{CheckReport, Verdict};
use crate::error::Error;

/// In the order in which a reader wants to see them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Grade {
    Disagree,
    Invalid,
    Undecided,
    Agree,
}

impl Grade {
    pub const ALL: [Self; 4] = [Self::Disagree, Self::Invalid, Self::Undecided, Self::Agree];
}

impl std::fmt::Display for Grade {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.serialize(f)
    }
}

#[derive(Serialize, Deserialize)]
pub struct Checked {
    /// The line that `check --json` prints.
    pub record: Record,
    /// The findings, and the engines' answers unless they all say the same.
    pub details: Vec<String>,
    /// Why the file is invalid, in full, for standard error.
    pub errors: Vec<String>,
}

#[derive(Serialize, Deserialize)]
pub struct Record {
    pub file: String,
    pub result: Grade,
    pub summary: String,
    /// An invalid model has none.
    #[serde(flatten)]
    comparison: Option<Comparison>,
}

#[derive(Default, Serialize, Deserialize)]
struct Comparison {
    complete: bool,
    engines: Vec<EngineRecord>,
    findings: Vec<FindingRecord>,
}

#[derive(Serialize, Deserialize)]
pub struct EngineRecord {
    pub engine: String,
    status: String,
    complete: bool,
    count: u64,
    objective: Option<Vec<i64>>,
    pub undecided: Option<String>,
    pub seconds: f64,
}

#[derive(Serialize, Deserialize)]
struct FindingRecord {
    engine: String,
    kind: String,
    witness: Option<String>,
    detail: Option<String>,
}

impl Checked {
    pub fn new(file: String, report: &CheckReport) -> Self {
        let engines = report.answers.iter().map(|answer| EngineRecord {
            engine: answer.engine.to_string(),
            status: answer.status.to_string(),
            complete: answer.complete,
            count: answer.count,
            objective: answer.objective.clone(),
            undecided: answer.undecided.clone(),
            seconds: answer.time.as_micros() as f64 / 1e6,
        });
        let findings = report.findings.iter().map(|finding| FindingRecord {
            engine: finding.engine.to_string(),
            kind: finding.kind.to_string(),
            witness: finding.witness.clone(),
            detail: finding.detail.clone(),
        });
        let comparison = Comparison {
            complete: report.complete,
            engines: engines.collect(),
            findings: findings.collect(),
        };
        let result = match report.verdict {
            Verdict::Agree => Grade::Agree,
            Verdict::Disagree => Grade::Disagree,
            Verdict::Undecided => Grade::Undecided,
        };
        let mut details: Vec<String> = report.findings.iter().map(ToString::to_string).collect();
        let notable =
            report.answers.iter().filter(|answer| result != Grade::Agree || answer.undecided.is_some());
        details.extend(notable.map(|answer| format!("{}: {answer}", answer.engine)));
        let record = Record { file, result, summary: report.summary.clone(), comparison: Some(comparison) };
        Self { record, details, errors: Vec::new() }
    }

    pub fn invalid(file: String, error: &Error) -> Self {
        let (summary, errors) = match error {
            Error::Invalid(invalid) => {
                (invalid.summary(), invalid.diagnostics().iter().map(|each| format!("{each}\n")).collect())
            }
            _ => (
                error.to_string(),
                vec![format!("error: {}", error.to_string().replace(char::is_control, "?"))],
            ),
        };
        Self {
            record: Record { file, result: Grade::Invalid, summary, comparison: None },
            details: Vec::new(),
            errors,
        }
    }

    /// A model on which no engine was heard.
    pub fn undecided(file: String, summary: String) -> Self {
        let record =
            Record { file, result: Grade::Undecided, summary, comparison: Some(Comparison::default()) };
        Self { record, details: Vec::new(), errors: Vec::new() }
    }

    pub fn engines(&self) -> &[EngineRecord] {
        self.record.comparison.as_ref().map_or(&[], |comparison| &comparison.engines)
    }
}
