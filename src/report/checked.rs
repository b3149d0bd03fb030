//! The result for one file, in words and numbers only, so that it can come from another process.

use serde::{Deserialize, Serialize};

use super::totals::{EngineOutcome, TotalsByEngine};
use crate::baseline::ShownSymptom;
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
    pub record: CheckedModel,
    /// The findings, and the engines' answers unless they all say the same.
    pub details: Vec<String>,
    /// Why the file is invalid, in full, for standard error.
    pub errors: Vec<String>,
    /// The kinds of its findings and silences, if there is a baseline to hold them against.
    pub shown_symptoms: Vec<ShownSymptom>,
}

#[derive(Serialize, Deserialize)]
pub struct CheckedModel {
    pub file: String,
    pub result: Grade,
    pub summary: String,
    /// An invalid model has none.
    #[serde(flatten)]
    comparison: Option<Comparison>,
    /// Only a run with a baseline or a required engine has one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub gate: Option<GateVerdict>,
    /// Only the last line has them.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub totals: Option<TotalsByEngine>,
}

/// What the baseline and the required engines make of a model.
#[derive(Default, Serialize, Deserialize)]
pub struct GateVerdict {
    pub passes: bool,
    #[serde(skip)]
    pub has_new_finding: bool,
    /// In words, the kinds of finding and silence that the baseline has, and those that it has not.
    pub known: Vec<String>,
    pub new: Vec<String>,
    /// The required engines whose silence nothing excuses.
    pub unanswered: Vec<String>,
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
    pub outcome: EngineOutcome,
}

#[derive(Serialize, Deserialize)]
struct FindingRecord {
    engine: String,
    kind: String,
    witness: Option<String>,
    detail: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    mode: Option<String>,
}

impl Checked {
    pub fn new(file: String, report: &CheckReport) -> Self {
        let engines = report.answers.iter().map(|answer| EngineRecord {
            engine: answer.name.clone(),
            status: answer.status.to_string(),
            complete: answer.complete,
            count: answer.count,
            objective: answer.objective.clone(),
            undecided: answer.undecided.clone(),
            seconds: answer.time.as_micros() as f64 / 1e6,
            outcome: EngineOutcome::of(answer),
        });
        let findings = report.findings.iter().map(|finding| FindingRecord {
            engine: finding.name.clone(),
            kind: finding.kind.to_string(),
            witness: finding.witness.clone(),
            detail: finding.detail.clone(),
            mode: finding.mode.map(str::to_owned),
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
        details.extend(notable.map(|answer| format!("{}: {answer}", answer.name)));
        Self { details, ..Self::plain(file, result, report.summary.clone(), Some(comparison)) }
    }

    fn plain(file: String, result: Grade, summary: String, comparison: Option<Comparison>) -> Self {
        let record = CheckedModel { file, result, summary, comparison, gate: None, totals: None };
        Self { record, details: Vec::new(), errors: Vec::new(), shown_symptoms: Vec::new() }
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
        Self { errors, ..Self::plain(file, Grade::Invalid, summary, None) }
    }

    /// A model on which no engine was heard.
    pub fn undecided(file: String, summary: String) -> Self {
        Self::plain(file, Grade::Undecided, summary, Some(Comparison::default()))
    }

    pub fn blames(&self, engine: &str) -> bool {
        self.record
            .comparison
            .iter()
            .flat_map(|comparison| &comparison.findings)
            .any(|finding| finding.engine == engine)
    }

    /// Whether a required engine has left it unanswered, with no excuse.
    pub fn lacks_required_answer(&self) -> bool {
        self.record.gate.as_ref().is_some_and(|gate_verdict| !gate_verdict.unanswered.is_empty())
    }

    /// Whether all that is wrong with it is known.
    pub fn is_excused(&self) -> bool {
        self.record.result != Grade::Agree
            && self.record.gate.as_ref().is_some_and(|gate_verdict| gate_verdict.passes)
    }

    pub fn engines(&self) -> &[EngineRecord] {
        self.record.comparison.as_ref().map_or(&[], |comparison| &comparison.engines)
    }
}
