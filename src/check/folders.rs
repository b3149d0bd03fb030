//! Checks many models on several threads. No one of them can stop the rest.

use std::ops::ControlFlow;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::time::Duration;

use super::{CheckReport, Checker, Verdict, pool};
use crate::{Error, Model};

/// How long a result may wait for a slower model before it, so that output is mostly in order.
const PATIENCE: Duration = Duration::from_secs(1);

/// The result for one file.
pub struct Checked {
    pub file: String,
    pub report: Result<CheckReport, Error>,
}

impl Checked {
    /// `agree`, `disagree`, `undecided` or `invalid`.
    pub fn result(&self) -> String {
        self.report.as_ref().map_or("invalid".to_owned(), |report| report.verdict.to_string())
    }

    /// One line on the result.
    pub fn summary(&self) -> String {
        match &self.report {
            Ok(report) => report.summary.clone(),
            Err(Error::Invalid(invalid)) => {
                format!("line {}: {}", invalid.diagnostics()[0].line, invalid.diagnostics()[0].message)
            }
            Err(error) => error.to_string(),
        }
    }

    /// The findings, and the engines' answers unless they all say the same.
    pub fn details(&self) -> Vec<String> {
        let Ok(report) = &self.report else { return Vec::new() };
        let answers = report
            .answers
            .iter()
            .filter(|answer| report.verdict != Verdict::Agree || answer.undecided.is_some());
        report
            .findings
            .iter()
            .map(ToString::to_string)
            .chain(answers.map(|answer| format!("{}: {answer}", answer.engine)))
            .collect()
    }
}

pub fn check_files(
    checker: &Checker,
    files: &[PathBuf],
    threads: usize,
    load: fn(&Path) -> Result<Model, Error>,
    take: impl FnMut(Checked) -> ControlFlow<()>,
) {
    let work = |number: u64| {
        let path = files.get(number as usize).filter(|_| checker.stop().check().is_ok())?;
        let report = catch_unwind(AssertUnwindSafe(|| load(path).map(|model| checker.check(&model))))
            .unwrap_or_else(|_| {
                let summary = "minion2smt itself failed on this model; please report it".to_owned();
                Ok(CheckReport {
                    verdict: Verdict::Undecided,
                    complete: false,
                    summary,
                    answers: Vec::new(),
                    findings: Vec::new(),
                })
            });
        Some(Checked { file: path.to_string_lossy().into_owned(), report })
    };
    pool::run(threads.min(files.len()), PATIENCE, work, take);
}
