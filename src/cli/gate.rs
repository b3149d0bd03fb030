//! `--require`, `--baseline` and `--save-baseline`: which findings and silences fail a run.

use std::collections::BTreeSet;
use std::path::Path;

use super::option_groups::GateFlags;
use super::{Failure, files, signals};
use crate::baseline::{Baseline, Regression, RunCounts, ShownSymptom, Symptom};
use crate::check::Checker;
use crate::error::Error;
use crate::report::{Checked, EngineOutcome, GateVerdict, Grade};
use crate::support::limits::counted;
use crate::syntax::clipped;

pub struct Gate<'a> {
    flags: &'a GateFlags,
    /// As it was loaded.
    pub baseline: Baseline,
    /// With all that this run has met.
    grown: Baseline,
    /// The entries of the baseline that this run has met.
    met: BTreeSet<Symptom>,
    /// The files on which engines were heard.
    files: BTreeSet<String>,
    /// Only `fuzz` takes one, since only its models are drawn alike in each run.
    pub run_counts: RunCounts,
}

impl GateFlags {
    pub fn has_baseline(&self) -> bool {
        self.baseline.is_some() || self.save_baseline.is_some()
    }
}

impl<'a> Gate<'a> {
    pub fn new(flags: &'a GateFlags, checker: &Checker) -> Result<Self, Failure> {
        if let Some(absent) =
            flags.require.iter().find(|required| checker.names().all(|name| name != *required))
        {
            return Err(Failure::Usage(format!(
                "--require names {}, which is not among the engines",
                clipped(absent)
            )));
        }
        if let Some(path) = &flags.save_baseline {
            files::check_writable(path)?;
        }
        let baseline = flags.baseline.as_deref().map_or(Ok(Baseline::default()), Baseline::load)?;
        Ok(Self {
            flags,
            grown: baseline.clone(),
            baseline,
            met: BTreeSet::new(),
            files: BTreeSet::new(),
            run_counts: RunCounts::default(),
        })
    }

    pub fn requires(&self, engine: &str) -> bool {
        self.flags.require.iter().any(|required| required == engine)
    }

    /// Whether all that is met counts as known.
    pub fn is_saving(&self) -> bool {
        self.flags.save_baseline.is_some()
    }

    /// Takes note of a symptom. Returns its kind, and whether the baseline has that.
    pub fn classify(&mut self, shown: &ShownSymptom) -> (Symptom, bool) {
        if let Some(known) = self.baseline.covering(&shown.symptom) {
            self.met.insert(known.clone());
            return (known.clone(), true);
        }
        self.grown.insert(shown);
        (self.grown.covering(&shown.symptom).unwrap_or(&shown.symptom).clone(), false)
    }

    /// Adds the ruling to the result of `check`, unless no flag asks for one.
    pub fn rule_on(&mut self, checked: &mut Checked) {
        if (!self.flags.has_baseline() && self.flags.require.is_empty())
            || checked.record.result == Grade::Invalid
        {
            return;
        }
        if !checked.engines().is_empty() {
            self.files.insert(checked.record.file.clone());
        }
        // Without a baseline there are no symptoms, and nothing is excused.
        let has_new_finding = checked.record.result == Grade::Disagree && !self.flags.has_baseline();
        let mut gate_verdict = GateVerdict { has_new_finding, ..GateVerdict::default() };
        let mut unexcused = Vec::new();
        for shown in &checked.shown_symptoms {
            let (kind, is_known) = self.classify(shown);
            if is_known || self.is_saving() {
                gate_verdict.known.push(kind.to_string());
            } else {
                gate_verdict.new.push(kind.to_string());
                gate_verdict.has_new_finding |= kind.trouble.is_finding();
                unexcused.push(kind.engine);
            }
        }
        let has_answered = |engine: &str| {
            checked
                .engines()
                .iter()
                .any(|record| record.engine == engine && record.outcome == EngineOutcome::Answered)
        };
        // With a baseline, an engine that has no symptom has only stepped aside for one that has.
        let is_excused = |engine: &str| {
            checked.blames(engine)
                || (!checked.shown_symptoms.is_empty() && !unexcused.iter().any(|other| other == engine))
        };
        gate_verdict.unanswered = self
            .flags
            .require
            .iter()
            .filter(|engine| !has_answered(engine) && !is_excused(engine))
            .cloned()
            .collect();
        let is_open = checked.record.result == Grade::Undecided
            && (gate_verdict.known.is_empty() || !gate_verdict.new.is_empty());
        gate_verdict.passes = !gate_verdict.has_new_finding && !is_open && gate_verdict.unanswered.is_empty();
        checked.details.extend(gate_verdict.known.iter().map(|kind| format!("known: {kind}")));
        checked.details.extend(gate_verdict.new.iter().map(|kind| format!("new: {kind}")));
        checked.details.extend(
            gate_verdict.unanswered.iter().map(|engine| format!("{engine} is required, and gave no answer")),
        );
        checked.record.gate = Some(gate_verdict);
    }

    pub fn regressions(&self) -> Vec<Regression> {
        if self.is_saving() { Vec::new() } else { self.run_counts.regressions_from(&self.baseline) }
    }

    /// Saves the baseline if that is asked for. Returns the lines that say so, and what has been mended.
    pub fn close(mut self, checker: &Checker) -> Result<Vec<String>, Error> {
        let mut lines = Vec::new();
        for entry in self.baseline.entries() {
            if self.is_mended(entry, checker) && !signals::was_interrupted() {
                lines.push(format!("mended: {}", entry.symptom));
                self.grown.remove(&entry.symptom);
            }
        }
        let path: Option<&Path> = self.flags.save_baseline.as_deref();
        match path {
            Some(_) if signals::was_interrupted() => {
                lines.push("the run was interrupted, so no baseline was saved".to_owned())
            }
            Some(path) => {
                self.run_counts.record_in(&mut self.grown);
                files::write_text(path, &self.grown.to_text())?;
                lines.push(format!(
                    "saved {} to {}",
                    counted(self.grown.entries().len(), "known kind"),
                    path.display()
                ));
            }
            None => {}
        }
        Ok(lines)
    }

    /// That a run has not met it says little. Its own example, or its own file, must have stopped showing it.
    fn is_mended(&self, ShownSymptom { symptom, example }: &ShownSymptom, checker: &Checker) -> bool {
        if self.met.contains(symptom) || checker.names().all(|name| name != symptom.engine) {
            return false;
        }
        match (example, &symptom.file) {
            (Some(example), _) => crate::fuzz::is_answered_rightly(checker, example, &symptom.engine),
            (None, Some(file)) => self.files.contains(file),
            (None, None) => false,
        }
    }
}
