//! Runs several engines on one model.
//!
//! SMT solvers come last, because they are given the others' solutions to test. But the first of them also
//! starts at once, on its own. That run stands if it finishes first, or if the others find no solution,
//! since it is then the run that it would have had. So an UNSAT takes only as long as the slower engine.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Instant;

use super::referee::{Referee, Run};
use super::{Answer, CheckOptions, CheckReport};
use crate::engine::{Backend, Engine, Notes, Status, Task, race, rejecting_constraint};
use crate::error::Error;
use crate::model::Model;
use crate::native::{self, Settings};
use crate::smt::CompileOptions;
use crate::stop::{Halt, Stop};
use crate::tuning::Tuning;

/// Past the limit, an SMT solver is still asked for up to this many solutions of its own.
const OWN_SOLUTIONS: usize = 50;
/// One variation in so many has the native solver race against Z3, so that the race is checked too.
const RACES: u64 = 16;

/// Solves a model with each engine, and compares their verdicts, solution sets and optima.
/// The model's own constraints decide who is at fault. See the crate's front page for an example.
pub fn check(model: &Model, options: &CheckOptions) -> Result<CheckReport, Error> {
    Ok(Checker::new(options.clone())?.check(model))
}

/// Engines that have been located, ready for any number of models.
#[derive(Clone)]
pub struct Checker {
    pub options: CheckOptions,
    backends: Vec<(Engine, Backend)>,
}

impl Checker {
    pub fn new(options: CheckOptions) -> Result<Self, Error> {
        let mut engines: Vec<Engine> =
            options.engines.iter().map(|&engine| engine.max(Engine::Native)).collect();
        engines.sort_by_key(|&engine| (matches!(engine, Engine::Z3 | Engine::Cvc5 | Engine::Yices), engine));
        engines.dedup();
        let located =
            engines.into_iter().map(|engine| Ok((engine, Backend::locate(engine, &options.programs)?)));
        Ok(Self { backends: located.collect::<Result<_, Error>>()?, options })
    }

    /// The same engines, with thresholds and methods varied from another seed.
    pub fn with_variation(&self, variation: u64) -> Self {
        Self { options: CheckOptions { variation, ..self.options.clone() }, backends: self.backends.clone() }
    }

    pub fn stop(&self) -> Stop {
        Stop::default().on(self.options.cancel.clone())
    }

    fn backend(&self, engine: Engine) -> Option<&Backend> {
        self.backends.iter().find(|(known, _)| *known == engine).map(|(_, backend)| backend)
    }

    fn task<'a>(&self, model: &'a Model, known: &'a [Vec<i64>]) -> Task<'a> {
        let CheckOptions { encoding, ref without, timeout, memory, variation, .. } = self.options;
        let tuning = Tuning::varied(variation);
        Task {
            model,
            stop: self.stop().after(timeout).within(memory),
            limit: None,
            compile: CompileOptions {
                encoding,
                without: without.clone(),
                tuning,
                ..CompileOptions::default()
            },
            native: Settings { tuning, keeps_order: variation % 2 == 1, ..Settings::default() },
            known,
        }
    }

    pub fn check(&self, model: &Model) -> CheckReport {
        self.check_with(model, |_| model)
    }

    /// Each engine is given the model that `shown_to` returns for it, and is judged by `model`.
    pub(super) fn check_with<'m>(
        &self,
        model: &'m Model,
        shown_to: impl Fn(Engine) -> &'m Model + Sync,
    ) -> CheckReport {
        let rejecting = |engine: Engine, solution: &[i64]| match self.backend(engine)? {
            Backend::Smt(solver) => rejecting_constraint(solver, &self.task(shown_to(engine), &[]), solution),
            _ => None,
        };
        let mut referee = Referee::new(model, &rejecting);
        let mut answers = Vec::new();
        let first_smt = self.backends.iter().position(|(_, backend)| matches!(backend, Backend::Smt(_)));
        let early_place = first_smt.filter(|&place| place > 0 && self.options.parallel);
        std::thread::scope(|scope| {
            let cancel = Arc::new(AtomicBool::new(false));
            let (cancel_start, start) = mpsc::channel::<()>();
            let mut early = early_place.and_then(|place| {
                let ((engine, backend), mut task) =
                    (&self.backends[place], self.task(shown_to(self.backends[place].0), &[]));
                task.stop = task.stop.on(Some(Arc::clone(&cancel)));
                let run = move || {
                    let is_wanted =
                        start.recv_timeout(task.native.tuning.z3_delay) == Err(RecvTimeoutError::Timeout);
                    is_wanted.then(|| self.run(*engine, backend, &task))
                };
                Some((crate::threads::builder().spawn_scoped(scope, run).ok()?, cancel_start))
            });
            for (place, (engine, backend)) in self.backends.iter().enumerate() {
                let known = referee.valid_solutions().to_vec();
                let mut outcome = None;
                if let Some((thread, cancel_start)) = early.take_if(|_| early_place == Some(place)) {
                    cancel.store(!known.is_empty(), Ordering::Relaxed);
                    drop(cancel_start);
                    outcome = thread
                        .join()
                        .ok()
                        .flatten()
                        .filter(|(_, answer)| answer.complete || known.is_empty());
                }
                let (run, answer) = outcome
                    .unwrap_or_else(|| self.run(*engine, backend, &self.task(shown_to(*engine), &known)));
                referee.hear(run);
                answers.push(answer);
            }
        });
        if let Some(answer) = answers.iter_mut().find(|answer| answer.engine == Engine::Native) {
            self.second_native_chance(shown_to(Engine::Native), answer, &mut referee);
        }
        CheckReport::new(answers, referee.findings(), self.options.limit)
    }

    /// The native solver ran first. If it ran out of time, it still tests the others' solutions, as an SMT solver does.
    fn second_native_chance(&self, model: &Model, answer: &mut Answer, referee: &mut Referee) {
        let valid = referee.valid_solutions();
        let known = &valid[..valid.len().min(self.limit())];
        if answer.undecided.is_none() || known.len() as u64 <= answer.count {
            return;
        }
        let Ok(verdicts) = native::accepts(model, known, &self.task(model, &[]).stop) else { return };
        let rejected: Vec<Vec<i64>> = known
            .iter()
            .zip(verdicts)
            .filter(|&(_, is_accepted)| !is_accepted)
            .map(|(values, _)| values.clone())
            .collect();
        if let (Some(objective), None) = (&model.search.objective, &answer.objective) {
            answer.objective = known.last().map(|values| objective.score(values));
        }
        (answer.status, answer.count) = (Status::Sat, (known.len() - rejected.len()) as u64);
        if answer.count >= self.options.limit && model.search.objective.is_none() {
            answer.undecided = None;
        }
        referee.hear(Run { engine: Engine::Native, solutions: Vec::new(), rejected, end: Err(Halt::Enough) });
    }

    fn limit(&self) -> usize {
        usize::try_from(self.options.limit).unwrap_or(usize::MAX)
    }

    fn run(&self, engine: Engine, backend: &Backend, task: &Task) -> (Run, Answer) {
        let (model, limit, started) = (task.model, self.limit(), Instant::now());
        let objective = model.search.objective.as_ref();
        let has_surplus = matches!(backend, Backend::Smt(_)) && task.known.len() > limit;
        // One more than the limit, to tell whether the limit was enough.
        let most =
            if has_surplus { task.known.len() + OWN_SOLUTIONS.min(limit) } else { limit.saturating_add(1) };
        let (mut solutions, mut notes) = (Vec::<Vec<i64>>::new(), Notes::default());
        let mut keep = |values: &[i64], _: u64| {
            // Of the improvements on an objective, only the last and any wrong one matter.
            if objective.is_some() && solutions.last().is_some_and(|last| model.violation(last).is_none()) {
                solutions.pop();
            }
            solutions.push(values.to_vec());
            if solutions.len() >= most { Err(Halt::Enough) } else { Ok(()) }
        };
        let races = engine == Engine::Native && self.options.variation % RACES == 2;
        let end = match self.backend(Engine::Z3).filter(|_| races) {
            Some(Backend::Smt(z3)) => {
                let native = Settings { jobs: 2, ..task.native.clone() };
                race(z3, &Task { native, ..task.clone() }, &mut notes, &mut keep).1
            }
            _ => backend.run(task, &mut notes, &mut keep),
        };
        if let Err(Halt::WrongSolution(values)) = &end {
            solutions.push(values.clone());
        }
        let has_enough = objective.is_none() && solutions.len() >= limit;
        let answer = Answer {
            engine,
            status: Status::new(model, !solutions.is_empty(), end.is_ok()),
            complete: end.is_ok(),
            count: solutions.len() as u64,
            objective: objective.zip(solutions.last()).map(|(objective, last)| objective.score(last)),
            undecided: end.as_ref().err().filter(|_| !has_enough).map(Halt::to_string),
            time: started.elapsed(),
        };
        let rejected = notes.rejected.iter().map(|&place| task.known[place].clone()).collect();
        (Run { engine, solutions, rejected, end }, answer)
    }
}
