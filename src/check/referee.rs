//! Decides who is at fault. The judge is `eval`, never a majority of engines.

use std::fmt;

use rustc_hash::FxHashSet;

use crate::engine::{Engine, describe};
use crate::model::{Model, VarId};
use crate::stop::Halt;

/// How an engine is at fault.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FindingKind {
    /// It gave an assignment that is no solution.
    Invented,
    /// It denied a solution, or claimed an optimum that a solution beats.
    Missed,
    /// It gave one solution twice.
    Repeated,
    /// It crashed on a model that it should take.
    Crashed,
}

impl fmt::Display for FindingKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Invented => "invented",
            Self::Missed => "missed",
            Self::Repeated => "repeated",
            Self::Crashed => "crashed",
        })
    }
}

/// One fault of one engine. `Display` words it in full.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Finding {
    /// The engine at fault.
    pub engine: Engine,
    /// What it did.
    pub kind: FindingKind,
    /// The assignment that shows it, as `x=1 y=2`. A crash has none.
    pub witness: Option<String>,
    /// The source line that the witness breaks or that wrongly rejects it, or the message of a crash.
    pub detail: Option<String>,
}

impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { engine, kind, witness, detail } = self;
        match witness {
            Some(witness) => write!(f, "{engine} {kind} the solution {witness}")?,
            None => write!(f, "{engine} {kind}")?,
        }
        if let Some(detail) = detail {
            write!(f, "; {detail}")?;
        }
        Ok(())
    }
}

/// A fault that has been found without the referee.
pub enum Fault {
    Invented(Engine, Vec<i64>),
    Missed(Engine, Vec<i64>),
    Repeated(Engine, Vec<i64>),
    /// Its solutions differed from the others', but no second run shows where.
    Erratic(Engine),
}

/// All that one engine claimed.
pub struct Run {
    pub engine: Engine,
    pub solutions: Vec<Vec<i64>>,
    /// Valid solutions that it was shown and denied.
    pub rejected: Vec<Vec<i64>>,
    pub end: Result<(), Halt>,
}

/// Finds the constraint through which an engine denies a solution.
pub type Rejecting<'a> = dyn Fn(Engine, &[i64]) -> Option<usize> + 'a;

pub struct Referee<'m> {
    model: &'m Model,
    rejecting: &'m Rejecting<'m>,
    deciding: Vec<VarId>,
    /// The valid solutions from all engines, one for each key.
    valid: Vec<Vec<i64>>,
    valid_keys: FxHashSet<Vec<i64>>,
    /// The engines that claimed to have found everything, with the keys of what they found.
    exhaustive: Vec<(Engine, FxHashSet<Vec<i64>>)>,
    /// The scores that engines have claimed that no solution beats.
    bounds: Vec<(Engine, Vec<i64>)>,
    findings: Vec<Finding>,
}

impl<'m> Referee<'m> {
    pub fn new(model: &'m Model, rejecting: &'m Rejecting) -> Self {
        Self {
            model,
            rejecting,
            deciding: model.decision_vars(),
            valid: Vec::new(),
            valid_keys: FxHashSet::default(),
            exhaustive: Vec::new(),
            bounds: Vec::new(),
            findings: Vec::new(),
        }
    }

    pub fn valid_solutions(&self) -> &[Vec<i64>] {
        &self.valid
    }

    /// What tells solutions apart: the score, or else the decision variables.
    fn key(&self, values: &[i64]) -> Vec<i64> {
        match &self.model.search.objective {
            Some(objective) => objective.score(values),
            None => self.deciding.iter().map(|var| values[var.index()]).collect(),
        }
    }

    fn has_blamed(&self, engine: Engine, kind: FindingKind) -> bool {
        self.findings.iter().any(|finding| (finding.engine, finding.kind) == (engine, kind))
    }

    fn blame(&mut self, engine: Engine, kind: FindingKind, witness: Option<&[i64]>, detail: Option<String>) {
        if !self.has_blamed(engine, kind) {
            self.findings.push(Finding {
                engine,
                kind,
                witness: witness.map(|values| describe(self.model, values)),
                detail,
            });
        }
    }

    fn blame_for_missing(&mut self, engine: Engine, values: &[i64]) {
        if self.has_blamed(engine, FindingKind::Missed) {
            return;
        }
        let line = (self.rejecting)(engine, values)
            .map(|index| format!("it is rejected by the encoding of {}", self.model.cite(index)));
        let score = self
            .model
            .search
            .objective
            .as_ref()
            .map(|objective| format!("it scores {:?}", objective.score(values)));
        self.blame(engine, FindingKind::Missed, Some(values), line.or(score));
    }

    pub fn convict(&mut self, fault: Fault) {
        match fault {
            Fault::Invented(engine, values) => {
                let detail = self.model.violation(&values).map(|broken| format!("it breaks {broken}"));
                self.blame(engine, FindingKind::Invented, Some(&values), detail);
            }
            Fault::Missed(engine, values) => self.blame_for_missing(engine, &values),
            Fault::Repeated(engine, values) => self.blame(engine, FindingKind::Repeated, Some(&values), None),
            Fault::Erratic(engine) => {
                let detail = "its solutions differed from the others', but a second run did not show where";
                self.blame(engine, FindingKind::Missed, None, Some(detail.to_owned()));
            }
        }
    }

    /// Convicts only if all that has been heard shows no fault.
    pub fn convict_unless_explained(&mut self, fault: Fault) {
        self.find_missing();
        if self.findings.is_empty() {
            self.convict(fault);
        }
    }

    pub fn has_findings(&self) -> bool {
        !self.findings.is_empty()
    }

    pub fn hear_failure(&mut self, engine: Engine, end: &Result<(), Halt>) {
        match end {
            // An SMT solver that fails has only failed to answer: the text that it was given is ours.
            Err(Halt::Crashed(words)) if engine == Engine::Minion => {
                self.blame(engine, FindingKind::Crashed, None, Some(words.clone()))
            }
            Err(Halt::WrongSolution(values)) => self.convict(Fault::Invented(engine, values.clone())),
            _ => {}
        }
    }

    pub fn hear_bound(&mut self, engine: Engine, bound: Option<Vec<i64>>) {
        self.bounds.extend(bound.map(|bound| (engine, bound)));
    }

    pub fn hear(&mut self, run: Run) {
        let Run { engine, solutions, rejected, end } = run;
        let mut keys = FxHashSet::default();
        for values in solutions {
            if self.model.violation(&values).is_some() {
                self.convict(Fault::Invented(engine, values));
                continue;
            }
            let key = self.key(&values);
            if !keys.insert(key.clone()) {
                self.blame(engine, FindingKind::Repeated, Some(&values), None);
            } else if self.valid_keys.insert(key) {
                self.valid.push(values);
            }
        }
        if let Some(values) = rejected.first() {
            self.blame_for_missing(engine, values);
        }
        self.hear_failure(engine, &end);
        if end.is_ok() {
            self.exhaustive.push((engine, keys));
        }
    }

    pub fn findings(mut self) -> Vec<Finding> {
        self.find_missing();
        self.findings.sort_by_key(|finding| finding.engine);
        self.findings
    }

    /// Holds each engine that has claimed to have found everything, or a bound, to what the others have found.
    fn find_missing(&mut self) {
        let objective = self.model.search.objective.as_ref();
        let bounds = self.bounds.drain(..).map(|(engine, bound)| (engine, FxHashSet::from_iter([bound])));
        for (engine, keys) in self.exhaustive.drain(..).chain(bounds).collect::<Vec<_>>() {
            let is_missed = |values: &&Vec<i64>| match objective {
                Some(objective) => keys.iter().all(|score| objective.is_better(&self.key(values), score)),
                None => !keys.contains(&self.key(values)),
            };
            if let Some(values) = self.valid.iter().find(is_missed).cloned() {
                self.blame_for_missing(engine, &values);
            }
        }
    }
}
