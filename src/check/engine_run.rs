//! Puts a question to one engine, and takes down what it says.

use std::time::{Duration, Instant};

use rustc_hash::FxHashSet;

use super::comparable::{EngineRole, NamedEngine, OpenEngine, Question, Searched};
use crate::engine::{CubeClaim, Task, Transcript};
use crate::model::{Model, VarId};
use crate::native::{Region, SolutionSink};
use crate::smt::Questions;
use crate::support::stop::Halt;

/// All that one engine says of one part of the space.
pub struct EngineReply<'a> {
    pub named: &'a NamedEngine,
    /// The solutions of the claim that it takes for solutions too, and those that it does not.
    pub accepted: Vec<&'a [i64]>,
    pub refused: Vec<&'a [i64]>,
    /// Its own. With an objective, only the last and any wrong ones.
    pub found: Vec<Vec<i64>>,
    /// It speaks only of the solutions that beat this score.
    pub to_beat: Option<Vec<i64>>,
    /// `Ok` if it says that there are no others.
    pub end: Result<(), Halt>,
    pub rest: Vec<Region>,
    pub bound: Option<Vec<i64>>,
    pub misreport: Option<String>,
    /// What an SMT solver was told, and what it replied.
    pub transcript: Option<Transcript>,
}

impl<'a> EngineReply<'a> {
    /// That of the engine which has made `claim`.
    pub fn of_claim(named: &'a NamedEngine, claim: &'a CubeClaim) -> Self {
        Self { accepted: claim.solutions.iter().map(Vec::as_slice).collect(), ..Self::silent(named, Ok(())) }
    }

    /// It has nothing to show but how it ended.
    pub fn silent(named: &'a NamedEngine, end: Result<(), Halt>) -> Self {
        Self {
            named,
            accepted: Vec::new(),
            refused: Vec::new(),
            found: Vec::new(),
            to_beat: None,
            end,
            rest: Vec::new(),
            bound: None,
            misreport: None,
            transcript: None,
        }
    }
}

/// The values of the variables that tell solutions apart.
pub fn decisions(deciding: &[VarId], values: &[i64]) -> Vec<i64> {
    deciding.iter().map(|var| values[var.index()]).collect()
}

pub struct EngineRun<'a> {
    pub named: &'a NamedEngine,
    /// How long the engine has taken so far.
    pub time: Duration,
    task: Task<'a>,
    questions: Questions,
    /// `None` until it is needed.
    engine: Option<Box<dyn OpenEngine + 'a>>,
}

impl<'a> EngineRun<'a> {
    pub fn new(named: &'a NamedEngine, mut task: Task<'a>, questions: Questions) -> Self {
        task.transcript = (questions == Questions::Few).then(Transcript::default);
        Self { named, time: Duration::ZERO, task, questions, engine: None }
    }

    /// Which of the claim's solutions does it accept, and which others does it find?
    pub fn ask<'q>(&mut self, question: &Question<'q>) -> EngineReply<'q>
    where
        'a: 'q,
    {
        let mut reply = EngineReply::silent(self.named, Err(Halt::Enough));
        if self.named.role == EngineRole::Confirms {
            reply.transcript.clone_from(&self.task.transcript);
            reply.to_beat.clone_from(&self.task.compile.better_than);
        }
        let claimed = &question.claim.solutions;
        let verdicts = if question.is_accepted || claimed.is_empty() {
            Ok(vec![true; claimed.len()])
        } else {
            self.with_open_engine(|engine| engine.accepts(claimed)).and_then(|verdicts| verdicts)
        };
        let verdicts = match verdicts {
            Ok(verdicts) => verdicts,
            Err(halt) => return EngineReply { end: Err(halt), ..reply },
        };
        for (values, is_accepted) in claimed.iter().zip(verdicts) {
            let list = if is_accepted { &mut reply.accepted } else { &mut reply.refused };
            list.push(values);
        }
        if question.most <= reply.accepted.len() as u64 {
            return reply;
        }
        // What it has refused is no ground for its search to start from.
        let accepted_only =
            (!reply.refused.is_empty() && self.questions == Questions::Few).then(|| CubeClaim {
                solutions: reply.accepted.iter().map(|values| values.to_vec()).collect(),
                ..CubeClaim::default()
            });
        let question = Question { claim: accepted_only.as_ref().unwrap_or(question.claim), ..*question };
        let mut new_solutions = NewSolutions::new(self.task.model, &question);
        let Searched { end, rest, bound, misreport } = self.search(&question, &mut new_solutions);
        // Such a solver sends all that it has accepted again, unless the text as a whole denies it.
        let repeats_all = self.task.ships_text
            && self.named.role == EngineRole::Confirms
            && self.questions == Questions::Few;
        if end.is_ok() && repeats_all {
            reply.refused.extend(reply.accepted.extract_if(.., |values| !new_solutions.has_heard_of(values)));
        }
        EngineReply { found: new_solutions.found, end, rest, bound, misreport, ..reply }
    }

    /// For more solutions than can be kept.
    pub fn search(&mut self, question: &Question, sink: &mut dyn SolutionSink) -> Searched {
        self.with_open_engine(|engine| engine.search(question, sink)).unwrap_or_else(|halt| Err(halt).into())
    }

    fn with_open_engine<T>(&mut self, work: impl FnOnce(&mut dyn OpenEngine) -> T) -> Result<T, Halt> {
        let started = Instant::now();
        let engine = match self.engine.take() {
            Some(engine) => Ok(engine),
            None => self.named.comparable.open(self.task.clone(), self.questions),
        };
        let result = engine.map(|engine| work(&mut **self.engine.insert(engine)));
        self.time += started.elapsed();
        result
    }
}

/// Keeps the solutions that are new, until there are enough.
struct NewSolutions<'a> {
    model: &'a Model,
    question: &'a Question<'a>,
    deciding: Vec<VarId>,
    /// The solutions of the claim that it has not sent yet. To send one a second time is a repeat like any other.
    claimed: FxHashSet<Vec<i64>>,
    found: Vec<Vec<i64>>,
    has_heard: bool,
}

impl<'a> NewSolutions<'a> {
    fn new(model: &'a Model, question: &'a Question<'a>) -> Self {
        Self {
            model,
            question,
            deciding: Vec::new(),
            claimed: FxHashSet::default(),
            found: Vec::new(),
            has_heard: false,
        }
    }

    /// Whether a solution of the claim has been sent, or with an objective any solution.
    fn has_heard_of(&self, values: &[i64]) -> bool {
        self.has_heard && !self.claimed.contains(&decisions(&self.deciding, values))
    }
}

impl SolutionSink for NewSolutions<'_> {
    fn take(&mut self, values: &[i64], _: u64) -> Result<(), Halt> {
        let Question { claim, most, wants_rest, .. } = *self.question;
        let is_first = !self.has_heard;
        self.has_heard = true;
        if self.model.search.objective.is_some() {
            self.found.pop_if(|last| self.model.violation(last).is_none());
            self.found.push(values.to_vec());
            return Ok(());
        }
        if is_first && !claim.solutions.is_empty() {
            self.deciding = self.model.decision_vars();
            self.claimed = claim.solutions.iter().map(|values| decisions(&self.deciding, values)).collect();
        }
        let is_claimed = !self.claimed.is_empty() && self.claimed.remove(&decisions(&self.deciding, values));
        // Its own values for the auxiliary variables may be wrong all the same.
        if !is_claimed || (self.deciding.len() < values.len() && self.model.violation(values).is_some()) {
            self.found.push(values.to_vec());
        }
        let is_enough = (claim.solutions.len() + self.found.len()) as u64 >= most && !wants_rest;
        if is_enough { Err(Halt::Enough) } else { Ok(()) }
    }
}
