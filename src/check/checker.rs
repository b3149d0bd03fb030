//! Runs several engines on one model.
//!
//! SMT solvers come last, because they are given the others' solutions to test. But the first of them also
//! starts at once, on its own. That run stands if it finishes first, or if the others find no solution,
//! since it is then the run that it would have had. So an UNSAT takes only as long as the slower engine.
//!
//! One engine's optimum is a question for the next: does it accept this solution, and can it refute a better one?

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use super::referee::{Referee, Run};
use super::{Answer, CheckOptions, CheckReport};
use crate::engine::{Backend, Engine, Notes, Status, Task, race, rejecting_constraint};
use crate::error::Error;
use crate::model::Model;
use crate::native::{self, Incumbent, Settings};
use crate::smt::CompileOptions;
use crate::stop::{Halt, Stop};
use crate::tuning::{OWN_SOLUTIONS, RARE_ROUTES, Tuning};

/// Solves a model with each engine, and compares their verdicts, solution sets and optima.
/// The model's own constraints decide who is at fault. See the crate's front page for an example.
pub fn check(model: &Model, options: &CheckOptions) -> Result<CheckReport, Error> {
    Ok(Checker::new(options.clone())?.check(model))
}

/// Engines that have been located, ready for any number of models.
#[derive(Clone)]
pub struct Checker {
    pub options: CheckOptions,
    pub(super) backends: Vec<(Engine, Backend)>,
}

/// A model, and what each engine is shown of it. Tests show an engine another, to plant a fault.
pub struct Views<'m> {
    pub model: &'m Model,
    pub misread: Option<(Engine, &'m Model)>,
    #[cfg(test)]
    pub tamper: &'m super::cubes::Tamper<'m>,
}

impl<'m> Views<'m> {
    pub fn faithful(model: &'m Model) -> Self {
        Self {
            model,
            misread: None,
            #[cfg(test)]
            tamper: &|_, _| {},
        }
    }

    pub fn of(&self, engine: Engine) -> &'m Model {
        self.misread.filter(|&(misled, _)| misled == engine).map_or(self.model, |(_, other)| other)
    }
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

    pub(super) fn backend(&self, engine: Engine) -> Option<&Backend> {
        self.backends.iter().find(|(known, _)| *known == engine).map(|(_, backend)| backend)
    }

    pub(super) fn jobs(&self) -> usize {
        if self.options.parallel {
            self.options.jobs.map_or_else(crate::threads::cores, usize::from)
        } else {
            1
        }
    }

    pub(super) fn task<'a>(&self, model: &'a Model, known: &'a [Vec<i64>]) -> Task<'a> {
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
        self.check_views(&Views::faithful(model))
    }

    pub(super) fn check_views(&self, views: &Views) -> CheckReport {
        let rejecting = |engine: Engine, solution: &[i64]| match self.backend(engine)? {
            Backend::Smt(solver) => rejecting_constraint(solver, &self.task(views.of(engine), &[]), solution),
            _ => None,
        };
        let mut referee = Referee::new(views.model, &rejecting);
        let Some(mut answers) = self.run_each(views, &mut referee) else {
            return self.check_many(views, Referee::new(views.model, &rejecting));
        };
        if let Some(place) = answers.iter().position(|answer| answer.engine == Engine::Native) {
            let others = answers.iter().filter(|answer| answer.engine != Engine::Native);
            let time_left = self
                .options
                .timeout
                .map(|timeout| timeout.saturating_sub(others.map(|other| other.time).sum()));
            self.second_native_chance(views.of(Engine::Native), &mut answers[place], time_left, &mut referee);
        }
        if self.options.variation % RARE_ROUTES == 3 {
            self.ask_as_clauses(views.of(Engine::Z3), &mut referee);
        }
        CheckReport::new(answers, referee.findings(), &self.options, None)
    }

    /// `None` as soon as there turn out to be more solutions to compare than are held at once.
    fn run_each(&self, views: &Views, referee: &mut Referee) -> Option<Vec<Answer>> {
        let first_smt = self.backends.iter().position(|(_, backend)| matches!(backend, Backend::Smt(_)));
        let early_place = first_smt.filter(|&place| place > 0 && self.jobs() > 1);
        // Only a whole run's optimum goes in here, never a bound.
        let question = Arc::new(Incumbent::default());
        let cancel = Arc::new(AtomicBool::new(false));
        std::thread::scope(|scope| {
            let (cancel_start, start) = mpsc::channel::<()>();
            let mut early = early_place.and_then(|place| {
                let ((engine, backend), question) = (&self.backends[place], &question);
                let mut task = self.task(views.of(*engine), &[]);
                task.stop = task.stop.on(Some(Arc::clone(&cancel)));
                let run = move || {
                    let is_wanted =
                        start.recv_timeout(task.native.tuning.z3_delay) == Err(RecvTimeoutError::Timeout);
                    let (run, answer) = is_wanted.then(|| self.run(*engine, backend, &task))?;
                    if let (Ok(()), Some(objective), Some(best)) =
                        (&run.end, &views.model.search.objective, run.solutions.last())
                        && views.model.violation(best).is_none()
                        && native::accepts(views.of(Engine::Native), std::slice::from_ref(best), &task.stop)
                            == Ok(vec![true])
                    {
                        question.offer(objective, best, 0);
                    }
                    Some((run, answer))
                };
                Some((crate::threads::builder().spawn_scoped(scope, run).ok()?, cancel_start))
            });
            let mut answers = Vec::new();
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
                let mut task = self.task(views.of(*engine), &known);
                if *engine == Engine::Native {
                    task.native.incumbent = Some(Arc::clone(&question));
                    task.native.jobs = self.jobs() - usize::from(early.is_some());
                }
                let (run, answer) = outcome.unwrap_or_else(|| self.run(*engine, backend, &task));
                let has_more =
                    run.end == Err(Halt::Enough) && self.options.most_solutions() > self.limit() as u64;
                referee.hear(run);
                answers.push(answer);
                if has_more && !referee.has_findings() {
                    cancel.store(true, Ordering::Relaxed);
                    return None;
                }
            }
            referee.hear_bound(Engine::Native, question.bound());
            Some(answers)
        })
    }

    /// The native solver ran first. If it ran out of time, it still tests the others' solutions, as an SMT solver
    /// does, and has the time that they left to refute a better one.
    fn second_native_chance(
        &self,
        model: &Model,
        answer: &mut Answer,
        time_left: Option<Duration>,
        referee: &mut Referee,
    ) {
        let valid = referee.valid_solutions();
        let known = &valid[..valid.len().min(self.limit())];
        if answer.undecided.is_none() || known.len() as u64 <= answer.count {
            return;
        }
        let mut task = self.task(model, &[]);
        let Ok(verdicts) = native::accepts(model, known, &task.stop) else { return };
        let those = |wanted: bool| {
            known.iter().zip(&verdicts).filter(move |&(_, &is_accepted)| is_accepted == wanted)
        };
        let mut run = Run {
            engine: Engine::Native,
            solutions: Vec::new(),
            rejected: Vec::new(),
            end: Err(Halt::Enough),
        };
        if let Some(objective) = &model.search.objective {
            let incumbent = task.native.incumbent.insert(Arc::default());
            for (values, _) in those(true) {
                incumbent.offer(objective, values, 0);
            }
            (task.stop, task.native.jobs) = (task.stop.after(time_left), self.jobs());
            let first_time = answer.time;
            (run, *answer) = self.run(Engine::Native, &Backend::Native(task.native.listing), &task);
            answer.time += first_time;
        } else {
            (answer.status, answer.count) = (Status::Sat, those(true).count() as u64);
            answer.undecided.take_if(|_| answer.count >= self.options.most_solutions());
        }
        run.rejected = those(false).map(|(values, _)| values.clone()).collect();
        referee.hear(run);
    }

    /// Asks Z3 for one solution as `solve` does, so that the route by way of CNF is checked too.
    fn ask_as_clauses(&self, model: &Model, referee: &mut Referee) {
        if let Some(z3) = self.backend(Engine::Z3).filter(|_| model.search.objective.is_none()) {
            let mut solutions = Vec::new();
            let task = Task { limit: Some(1), ..self.task(model, &[]) };
            let end = z3.run(&task, &mut Notes::default(), &mut |values: &[i64], _| {
                solutions.push(values.to_vec());
                Err(Halt::Enough)
            });
            referee.hear(Run { engine: Engine::Z3, solutions, rejected: Vec::new(), end });
        }
    }

    /// How many solutions are held and compared at once.
    fn limit(&self) -> usize {
        let at_once = Tuning::varied(self.options.variation).compared_at_once;
        self.options.most_solutions().min(at_once) as usize
    }

    fn run(&self, engine: Engine, backend: &Backend, task: &Task) -> (Run, Answer) {
        let (model, limit, started) = (task.model, self.limit(), Instant::now());
        let objective = model.search.objective.as_ref();
        let has_surplus = matches!(backend, Backend::Smt(_)) && task.known.len() > limit;
        // One more than the limit, to tell whether the limit was enough.
        let most = if has_surplus { task.known.len() + OWN_SOLUTIONS.min(limit) } else { limit + 1 };
        let (mut solutions, mut notes) = (Vec::<Vec<i64>>::new(), Notes::default());
        let mut keep = |values: &[i64], _: u64| {
            // Of the improvements on an objective, only the last and any wrong one matter.
            if objective.is_some() && solutions.last().is_some_and(|last| model.violation(last).is_none()) {
                solutions.pop();
            }
            solutions.push(values.to_vec());
            if solutions.len() >= most && objective.is_none() { Err(Halt::Enough) } else { Ok(()) }
        };
        let races = engine == Engine::Native && self.options.variation % RARE_ROUTES == 2;
        let end = match self.backend(Engine::Z3).filter(|_| races) {
            Some(Backend::Smt(z3)) => {
                let native = Settings { jobs: 2, ..task.native.clone() };
                race(z3, &Task { native, ..task.clone() }, &mut notes, &mut keep).1
            }
            _ => backend.run(task, &mut notes, &mut keep),
        };
        let has_enough = objective.is_none() && solutions.len() as u64 >= self.options.most_solutions();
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
