//! Compares what engines say of one part of the space. The judge is `eval`, never a majority of engines.

use rustc_hash::FxHashSet;

use super::comparable::{EngineRole, NamedEngine};
use super::engine_run::{EngineReply, decisions};
use super::report::FindingKind;
use super::trial::Trial;
use crate::engine::Transcript;
use crate::model::{Judge, Model, VarId};
use crate::support::stop::{EngineFailure, Halt};

/// A fault, before it is put in words.
pub struct RawFinding {
    pub named: NamedEngine,
    pub kind: FindingKind,
    /// The assignment that shows it.
    pub values: Option<Vec<i64>>,
    pub detail: Option<String>,
    /// The run of a Minion that showed it, unless that was the usual one.
    pub trial: Option<Trial>,
    pub transcript: Option<Transcript>,
}

impl RawFinding {
    pub fn new(
        named: &NamedEngine,
        kind: FindingKind,
        values: Option<&[i64]>,
        detail: Option<String>,
    ) -> Self {
        let values = values.map(<[i64]>::to_vec);
        Self { named: named.clone(), kind, values, detail, trial: None, transcript: None }
    }
}

/// An engine's word that it has found everything.
struct Exhaustive {
    named: NamedEngine,
    /// Its solutions, or with an objective the scores that it says nothing beats.
    keys: FxHashSet<Vec<i64>>,
    transcript: Option<Transcript>,
}

pub struct Referee<'m> {
    model: &'m Model,
    judge: Judge<'m>,
    deciding: Vec<VarId>,
    /// The valid solutions from all engines, one for each key.
    valid: Vec<Vec<i64>>,
    valid_keys: FxHashSet<Vec<i64>>,
    exhaustive: Vec<Exhaustive>,
    raw_findings: Vec<RawFinding>,
    /// That of the reply in hand.
    transcript: Option<Transcript>,
}

impl<'m> Referee<'m> {
    pub fn new(model: &'m Model) -> Self {
        Self {
            model,
            judge: Judge::new(model),
            deciding: model.decision_vars(),
            valid: Vec::new(),
            valid_keys: FxHashSet::default(),
            exhaustive: Vec::new(),
            raw_findings: Vec::new(),
            transcript: None,
        }
    }

    pub fn valid_solutions(&self) -> &[Vec<i64>] {
        &self.valid
    }

    pub fn has_charges(&self) -> bool {
        !self.raw_findings.is_empty()
    }

    /// What tells solutions apart: the score, or else the decision variables.
    fn key(&self, values: &[i64]) -> Vec<i64> {
        match &self.model.search.objective {
            Some(objective) => objective.score(values),
            None => decisions(&self.deciding, values),
        }
    }

    fn beats(&self, values: &[i64], score: &[i64]) -> bool {
        self.model
            .search
            .objective
            .as_ref()
            .is_some_and(|objective| objective.is_better(&objective.score(values), score))
    }

    /// Only the first of each kind against an engine is kept.
    pub fn blame(
        &mut self,
        named: &NamedEngine,
        kind: FindingKind,
        values: Option<&[i64]>,
        detail: Option<String>,
    ) {
        if !self.raw_findings.iter().any(|finding| finding.named.name == named.name && finding.kind == kind) {
            let transcript = self.transcript.clone();
            self.raw_findings.push(RawFinding { transcript, ..RawFinding::new(named, kind, values, detail) });
        }
    }

    fn charge_invented(&mut self, named: &NamedEngine, values: &[i64]) {
        let detail = self.model.violation(values).map(|broken| format!("it breaks {broken}"));
        self.blame(named, FindingKind::Invented, Some(values), detail);
    }

    pub fn hear(&mut self, reply: &EngineReply) {
        let EngineReply { named, accepted, refused, found, to_beat, end, bound, .. } = reply;
        self.transcript.clone_from(&reply.transcript);
        if reply.misreport.is_some() {
            self.blame(named, FindingKind::Misreported, None, reply.misreport.clone());
        }
        let mut keys = FxHashSet::default();
        for values in accepted {
            keys.insert(self.note_valid(values));
        }
        if self.model.search.objective.is_some() && !found.is_empty() {
            // Its optimum is the solution that it ends on, whatever it has accepted.
            keys.clear();
        }
        for values in found {
            if !self.judge.accepts(values) {
                self.charge_invented(named, values);
                continue;
            }
            let is_new = keys.insert(self.note_valid(values));
            if !is_new && self.model.search.objective.is_none() {
                self.blame(named, FindingKind::Repeated, Some(values), None);
            }
        }
        let is_asked_for = |values: &[i64]| to_beat.as_ref().is_none_or(|score| self.beats(values, score));
        let missed = refused.iter().find(|values| is_asked_for(values));
        let unasked = accepted
            .iter()
            .copied()
            .chain(found.iter().map(Vec::as_slice))
            .find(|values| !is_asked_for(values));
        if let Some(values) = missed {
            self.blame(named, FindingKind::Missed, Some(values), None);
        }
        if let (Some(values), Some(score)) = (unasked, to_beat) {
            self.blame(
                named,
                FindingKind::Invented,
                Some(values),
                Some(format!("it does not beat {score:?}")),
            );
        }
        match end {
            Ok(()) => {
                keys.extend(to_beat.clone());
                self.exhaustive.push(Exhaustive {
                    named: (*named).clone(),
                    keys,
                    transcript: self.transcript.clone(),
                });
            }
            // An SMT solver that fails has only failed to answer: the text that it was given is ours.
            Err(Halt::Failed(EngineFailure::Crashed(words))) if named.role == EngineRole::Lists => {
                self.blame(named, FindingKind::Crashed, None, Some(words.clone()));
            }
            Err(Halt::Failed(EngineFailure::WrongSolution(values))) => self.charge_invented(named, values),
            Err(_) => {}
        }
        if let Some(bound) = bound {
            self.exhaustive.push(Exhaustive {
                named: (*named).clone(),
                keys: FxHashSet::from_iter([bound.clone()]),
                transcript: None,
            });
        }
    }

    /// Returns its key.
    pub fn note_valid(&mut self, values: &[i64]) -> Vec<i64> {
        let key = self.key(values);
        if !self.valid_keys.contains(&key) {
            self.valid_keys.insert(key.clone());
            self.valid.push(values.to_vec());
        }
        key
    }

    /// Holds each engine that has claimed to have found everything to what the others have found. The referee is
    /// then ready for another part.
    pub fn close(&mut self) -> Vec<RawFinding> {
        let valid = std::mem::take(&mut self.valid);
        for Exhaustive { named, keys, transcript } in std::mem::take(&mut self.exhaustive) {
            self.transcript = transcript;
            let is_missed = |values: &&Vec<i64>| match self.model.search.objective {
                Some(_) => keys.iter().all(|score| self.beats(values, score)),
                None => !keys.contains(&self.key(values)),
            };
            if let Some(values) = valid.iter().find(is_missed) {
                self.blame(&named, FindingKind::Missed, Some(values), None);
            }
        }
        self.valid_keys.clear();
        std::mem::take(&mut self.raw_findings)
    }
}
