//! Runs several engines on one model.

use std::fmt;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

use super::referee::{Finding, Referee, Run};
use crate::engine::{Backend, Engine, Notes, Status, Task, rejecting_constraint};
use crate::limits::with_commas;
use crate::native::Settings;
use crate::smt::{CompileOptions, Encoding, Pass};
use crate::stop::{Halt, Stop};
use crate::{Error, Model};

/// Past the limit, an SMT solver is still asked for up to this many solutions of its own.
const OWN_SOLUTIONS: usize = 50;

/// Options for [`check`]. Start from `default()` and set fields.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CheckOptions {
    /// The engines to compare: native and Z3 by default. [`Engine::Auto`] counts as native.
    pub engines: Vec<Engine>,
    /// The encoding that SMT solvers are given.
    pub encoding: Encoding,
    /// The optimisations to leave out of that encoding.
    pub without: Vec<Pass>,
    /// How many solutions are compared: 1,000 by default.
    pub limit: u64,
    /// The longest time for each engine.
    pub timeout: Option<Duration>,
    /// Setting this flag, from any thread, ends the check.
    pub cancel: Option<Arc<AtomicBool>>,
    /// Executables to use in place of those on PATH.
    pub programs: Vec<(Engine, PathBuf)>,
}

impl Default for CheckOptions {
    fn default() -> Self {
        let engines = vec![Engine::Native, Engine::Z3];
        Self {
            engines,
            encoding: Encoding::Auto,
            without: Vec::new(),
            limit: 1000,
            timeout: None,
            cancel: None,
            programs: Vec::new(),
        }
    }
}

/// The result of a cross-check.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Verdict {
    /// At least two engines answered, and no engine was found at fault.
    Agree,
    /// An engine is at fault.
    Disagree,
    /// Fewer than two engines answered.
    Undecided,
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Agree => "agree",
            Self::Disagree => "disagree",
            Self::Undecided => "undecided",
        })
    }
}

/// What one engine said.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Answer {
    /// The engine.
    pub engine: Engine,
    /// Its claim, right or wrong.
    pub status: Status,
    /// Whether it exhausted the search space.
    pub complete: bool,
    /// How many solutions it gave.
    pub count: u64,
    /// Its best score, if the model has an objective.
    pub objective: Option<Vec<i64>>,
    /// Why it gave no full answer, if it did not.
    pub undecided: Option<String>,
    /// How long it took.
    pub time: Duration,
}

impl fmt::Display for Answer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let solutions =
            format!("{} solution{}", with_commas(self.count), if self.count == 1 { "" } else { "s" });
        match (self.status, &self.objective) {
            (Status::Optimal, Some(score)) => write!(f, "optimum {score:?}")?,
            (_, Some(score)) => write!(f, "best so far {score:?}")?,
            (Status::Sat, _) if self.complete => write!(f, "sat, {solutions}")?,
            (Status::Sat, _) => write!(f, "sat, at least {solutions}")?,
            (status, _) => write!(f, "{status}")?,
        }
        self.undecided.iter().try_for_each(|reason| write!(f, " ({reason})"))
    }
}

/// What [`check`] found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CheckReport {
    /// The result.
    pub verdict: Verdict,
    /// Whether two engines exhausted the search space, so that everything was compared.
    pub complete: bool,
    /// One line on what was compared, or on why it could not be.
    pub summary: String,
    /// One for each engine, in the order in which they ran.
    pub answers: Vec<Answer>,
    /// The faults, at most one of each kind for each engine.
    pub findings: Vec<Finding>,
}

/// Solves a model with each engine, and compares their verdicts, solution sets and optima.
/// The model's own constraints decide who is at fault. See the crate's front page for an example.
pub fn check(model: &Model, options: &CheckOptions) -> Result<CheckReport, Error> {
    Ok(Checker::new(options.clone())?.check(model))
}

/// Engines that have been located, ready for any number of models.
pub struct Checker {
    pub options: CheckOptions,
    pub(super) backends: Vec<(Engine, Backend)>,
}

impl Checker {
    pub fn new(options: CheckOptions) -> Result<Self, Error> {
        let mut engines: Vec<Engine> =
            options.engines.iter().map(|&engine| engine.max(Engine::Native)).collect();
        // SMT solvers run last, because they are given the others' solutions to test.
        engines.sort_by_key(|&engine| (matches!(engine, Engine::Z3 | Engine::Cvc5 | Engine::Yices), engine));
        engines.dedup();
        let located =
            engines.into_iter().map(|engine| Ok((engine, Backend::locate(engine, &options.programs)?)));
        Ok(Self { backends: located.collect::<Result<_, Error>>()?, options })
    }

    pub fn stop(&self) -> Stop {
        Stop::default().on(self.options.cancel.clone())
    }

    fn task<'a>(&self, model: &'a Model, known: &'a [Vec<i64>]) -> Task<'a> {
        let CheckOptions { encoding, without, timeout, .. } = &self.options;
        let compile =
            CompileOptions { encoding: *encoding, without: without.clone(), ..CompileOptions::default() };
        Task {
            model,
            stop: self.stop().after(*timeout),
            limit: None,
            compile,
            native: Settings::default(),
            known,
        }
    }

    pub fn check(&self, model: &Model) -> CheckReport {
        let mut referee = Referee::new(model);
        let mut answers = Vec::new();
        for (engine, backend) in &self.backends {
            let known = referee.valid_solutions().to_vec();
            let (run, answer) = self.run(*engine, backend, &self.task(model, &known));
            let rejecting = |solution: &[i64]| match backend {
                Backend::Smt(solver) => rejecting_constraint(solver, &self.task(model, &[]), solution),
                _ => None,
            };
            referee.hear(run, rejecting);
            answers.push(answer);
        }
        self.report(answers, referee.findings())
    }

    fn run(&self, engine: Engine, backend: &Backend, task: &Task) -> (Run, Answer) {
        let (model, started) = (task.model, Instant::now());
        // One more than the limit, to tell whether the limit was enough.
        let limit = usize::try_from(self.options.limit).unwrap_or(usize::MAX);
        let has_surplus = matches!(backend, Backend::Smt(_)) && task.known.len() > limit;
        let most =
            if has_surplus { task.known.len() + OWN_SOLUTIONS.min(limit) } else { limit.saturating_add(1) };
        let (mut solutions, mut notes) = (Vec::<Vec<i64>>::new(), Notes::default());
        let end = backend.run(task, &mut notes, &mut |values, _| {
            // Of the improvements on an objective, only the last and any wrong one matter.
            if model.search.objective.is_some()
                && solutions.last().is_some_and(|last| model.violation(last).is_none())
            {
                solutions.pop();
            }
            solutions.push(values.to_vec());
            if solutions.len() >= most && (model.search.objective.is_none() || solutions.len() > 1) {
                Err(Halt::Enough)
            } else {
                Ok(())
            }
        });
        let answer = Answer {
            engine,
            status: Status::new(model, solutions.len() as u64, end.is_ok()),
            complete: end.is_ok(),
            count: solutions.len() as u64,
            objective: model
                .search
                .objective
                .as_ref()
                .zip(solutions.last())
                .map(|(objective, last)| objective.score(last)),
            undecided: end.as_ref().err().filter(|_| solutions.len() <= limit).map(Halt::to_string),
            time: started.elapsed(),
        };
        let rejected = notes.rejected.iter().map(|&place| task.known[place].clone()).collect();
        (Run { engine, solutions, rejected, end }, answer)
    }

    fn report(&self, answers: Vec<Answer>, findings: Vec<Finding>) -> CheckReport {
        let answered: Vec<&Answer> = answers.iter().filter(|answer| answer.undecided.is_none()).collect();
        let exhaustive: Vec<&Answer> = answers.iter().filter(|answer| answer.complete).collect();
        let names = |answers: &[&Answer]| {
            answers.iter().map(|answer| answer.engine.to_string()).collect::<Vec<_>>().join(", ")
        };
        let (verdict, summary) = if !findings.is_empty() {
            let mut culprits: Vec<String> =
                findings.iter().map(|finding| finding.engine.to_string()).collect();
            culprits.dedup();
            (Verdict::Disagree, format!("at fault: {}", culprits.join(", ")))
        } else if let [first, _, ..] = exhaustive[..] {
            (Verdict::Agree, format!("{first} ({})", names(&exhaustive)))
        } else if answered.len() >= 2 {
            let limit = with_commas(self.options.limit);
            (
                Verdict::Agree,
                format!("sat; compared only the first {limit} of its solutions ({})", names(&answered)),
            )
        } else {
            (Verdict::Undecided, "fewer than two engines answered".to_owned())
        };
        CheckReport { verdict, complete: exhaustive.len() >= 2, summary, answers, findings }
    }
}
