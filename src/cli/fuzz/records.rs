//! `--json` and `--junit` for `fuzz`: one record for each model, as `check` has.

use std::io::{self, Write};
use std::path::PathBuf;

use crate::baseline::Regression;
use crate::cli::gate::Gate;
use crate::cli::{arguments, files, findings};
use crate::error::Error;
use crate::fuzz::{Case, Certified};
use crate::report::{self, Checked, Grade, TotalsByEngine};

pub struct CaseRecords<'a> {
    arguments: &'a arguments::Fuzz,
    /// All of them for JUnit, and else only the last. That one is not yet printed, since it may get the totals.
    kept: Vec<Checked>,
}

impl<'a> CaseRecords<'a> {
    pub fn new(arguments: &'a arguments::Fuzz) -> Self {
        Self { arguments, kept: Vec::new() }
    }

    pub fn add(&mut self, case: &Case, saved_as: Option<PathBuf>, gate: &mut Gate) -> Result<(), Error> {
        if !self.arguments.json && self.arguments.junit.is_none() {
            return Ok(());
        }
        let name = saved_as.map_or(format!("case {}", case.number + 1), |path| path.display().to_string());
        let mut checked = Checked::new(name, &case.report);
        let finding = case.diagnoses.iter().find(|diagnosis| diagnosis.shown.symptom.trouble.is_finding());
        if let Some(diagnosis) = finding {
            checked.record.summary = findings::headline(diagnosis);
        }
        checked.shown_symptoms = case.diagnoses.iter().map(|diagnosis| diagnosis.shown.clone()).collect();
        gate.rule_on(&mut checked);
        if let Some(Certified::Refused(cause)) = &case.certified {
            checked.record.result = Grade::Disagree;
            checked.record.summary = format!("native is not certified: {cause}");
            checked.record.gate = None;
        }
        self.push(checked)
    }

    fn push(&mut self, checked: Checked) -> Result<(), Error> {
        self.print_last()?;
        if self.arguments.junit.is_none() {
            self.kept.clear();
        }
        self.kept.push(checked);
        Ok(())
    }

    fn print_last(&self) -> Result<(), Error> {
        let Some(last) = self.kept.last().filter(|_| self.arguments.json) else { return Ok(()) };
        let line = serde_json::to_string(&last.record).expect("it has only strings and numbers");
        writeln!(io::stdout(), "{line}").map_err(Error::Write)
    }

    pub fn finish(mut self, regressions: &[Regression], totals: &TotalsByEngine) -> Result<(), Error> {
        for regression in regressions {
            let mut checked = Checked::undecided("the whole run".to_owned(), regression.words.clone());
            checked.record.result = Grade::Disagree;
            self.push(checked)?;
        }
        if let Some(last) = self.kept.last_mut() {
            last.record.totals = Some(totals.clone());
        }
        self.print_last()?;
        let Some(path) = &self.arguments.junit else { return Ok(()) };
        files::write_text(path, &report::junit("fuzz", &self.kept, totals))
    }
}
