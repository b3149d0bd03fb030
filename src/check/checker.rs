//! The cross-check of one model: first on the whole space, and part by part if that has too many solutions.

use super::comparable::{Comparable, EngineRole, NamedEngine};
use super::referee::RawFinding;
use super::{CheckOptions, CheckReport, Finding, FindingKind, Trial, named_engines};
use crate::engine::{Backend, Engine, SmtSolver, Task, describe, is_accepted_by};
use crate::error::Error;
use crate::model::text::joined;
use crate::model::{FlagSets, Model};
use crate::native::Settings;
use crate::smt::CompileOptions;
use crate::support::stop::{Halt, Stop};
use crate::tuning::Tuning;

/// Solves a model with each engine, and compares their verdicts, solution sets and optima.
/// The model's own constraints decide who is at fault. See the crate's front page for an example.
pub fn check(model: &Model, options: &CheckOptions) -> Result<CheckReport, Error> {
    Checker::new(options.clone())?.check_as_asked(model)
}

/// Engines that have been located, ready for any number of models.
#[derive(Clone)]
pub struct Checker {
    pub options: CheckOptions,
    pub(super) named_engines: Vec<NamedEngine>,
    pub(super) z3: Option<SmtSolver>,
}

/// Why something was not confirmed.
pub enum Unconfirmed {
    Found(Finding),
    Halted(Halt),
}

impl Checker {
    pub fn new(options: CheckOptions) -> Result<Self, Error> {
        if let Some(text) = &options.text {
            text.validate()?;
        }
        let (named_engines, z3) = named_engines::locate(&options)?;
        Ok(Self { options, named_engines, z3 })
    }

    /// In the order in which the engines run.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.named_engines.iter().map(|named| named.name.as_str())
    }

    /// Whether some engine takes Minion's flags.
    pub fn has_minion(&self) -> bool {
        self.names().any(|name| self.is_minion(name))
    }

    pub fn is_minion(&self, name: &str) -> bool {
        self.named_engines.iter().any(|named| named.role == EngineRole::Lists && named.name == name)
    }

    /// With only the engine of that name.
    pub fn alone(&self, name: &str) -> Self {
        let mut alone = self.clone();
        alone.named_engines.retain(|named| named.name == name);
        alone.z3 = None;
        alone
    }

    /// With as few other engines as can show a fault of that one. Any witness will do, since `eval` judges it,
    /// and the native solver finds one soonest.
    pub fn against(&self, name: &str) -> Self {
        if self.named_engines.iter().any(|named| named.name == name && named.role == EngineRole::Cuts) {
            return self.clone();
        }
        let mut pair = self.alone(name);
        pair.named_engines.insert(0, named_engines::native());
        pair
    }

    pub fn stop(&self) -> Stop {
        Stop::default().on(self.options.cancel.clone())
    }

    pub(super) fn named(&self, engine: Engine) -> Option<&NamedEngine> {
        self.named_engines.iter().find(|named| named.engine == engine)
    }

    pub(super) fn jobs(&self) -> usize {
        self.options.jobs.map_or_else(crate::support::cores::available, usize::from)
    }

    /// Its time limit starts now.
    pub(super) fn task<'a>(&'a self, model: &'a Model) -> Task<'a> {
        let options = &self.options;
        let tuning = Tuning::varied(options.variation);
        Task {
            model,
            stop: options.limits.stop(),
            limit: None,
            minimal: None,
            compile: CompileOptions { tuning, ..options.text_for(model) },
            ships_text: options.ships_text(),
            reuses_solver: false,
            transcript: None,
            native: Settings { tuning, keeps_order: options.variation % 2 == 1, ..Settings::default() },
            minion_flags: &options.minion_flags,
        }
    }

    /// Fails if the options ask for minimal sets that the model cannot have.
    pub fn check_as_asked(&self, model: &Model) -> Result<CheckReport, Error> {
        Ok(match &self.options.minimal {
            Some(minimal) => self.check_minimal(model, &FlagSets::new(model, minimal)?),
            None => self.check(model),
        })
    }

    pub fn check(&self, model: &Model) -> CheckReport {
        self.compare_whole(model).unwrap_or_else(|| self.compare_in_parts(model))
    }

    /// Puts findings in words, in the order of the engines.
    pub(super) fn findings(&self, model: &Model, mut raw_findings: Vec<RawFinding>) -> Vec<Finding> {
        raw_findings.sort_by_key(|finding| (finding.named.engine, finding.named.name.clone()));
        raw_findings.into_iter().map(|finding| self.finding(model, finding)).collect()
    }

    fn finding(&self, model: &Model, finding: RawFinding) -> Finding {
        let RawFinding { named, kind, values, mut detail, trial, transcript } = finding;
        if let (FindingKind::Missed, Some(values)) = (kind, &values) {
            detail = self.why_missed(model, &named, values);
        }
        if let Some(Trial::Shuffled(seed)) = trial {
            let flags = format!("that was with -randomiseorder -randomseed {seed}");
            detail = Some(joined(detail.into_iter().chain([flags]), "; "));
        }
        Finding {
            engine: named.engine,
            name: named.name,
            kind,
            witness: values.filter(|values| !values.is_empty()).map(|values| describe(model, &values)),
            detail,
            mode: trial.and_then(Trial::mode),
            dialogue: transcript.and_then(|transcript| transcript.text()),
        }
    }

    fn why_missed(&self, model: &Model, named: &NamedEngine, values: &[i64]) -> Option<String> {
        let task = self.task(model);
        let Some(index) = named.comparable.rejecting_constraint(&task, values) else {
            return model
                .search
                .objective
                .as_ref()
                .map(|objective| format!("it scores {:?}", objective.score(values)));
        };
        Some(match self.second_opinion(named, &task, values) {
            Some(name) => format!(
                "it denies that once it has read {}, but {name} accepts it on the same text, so the solver is at fault",
                model.cite(index)
            ),
            None => format!("it is rejected by the encoding of {}", model.cite(index)),
        })
    }

    /// The name of another SMT solver that accepts `values` on the text with which `named` denies them.
    fn second_opinion(&self, named_engine: &NamedEngine, task: &Task, values: &[i64]) -> Option<String> {
        let first = named_engine.comparable.smt_solver()?;
        let z3 = Backend::locate(Engine::Z3, &self.options.programs).ok();
        let named = self
            .named_engines
            .iter()
            .filter_map(|other| Some((other.name.as_str(), other.comparable.smt_solver()?)));
        let mut others =
            named.chain(z3.as_ref().and_then(Comparable::smt_solver).map(|z3| (Engine::Z3.name(), z3)));
        let second = others
            .find(|&(name, second)| name != named_engine.name && is_accepted_by(first, second, task, values));
        second.map(|(name, _)| name.to_owned())
    }
}
