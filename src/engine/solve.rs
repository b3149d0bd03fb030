//! `solve`: one engine or the race, with every solution checked before the caller sees it.

use std::fmt;
use std::ops::ControlFlow;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use super::race::{race, take_turns};
use super::sprint;
use super::{Backend, Engine, Notes, Solution, Task, describe};
use crate::error::Error;
use crate::model::Model;
use crate::native::{Settings, Statistics};
use crate::smt::{CompileOptions, Encoding, Pass};
use crate::stop::{Halt, Stop};

/// Options for [`solve`]. Start from `default()` and set fields.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SolveOptions {
    /// The solver.
    pub engine: Engine,
    /// Whether the built-in solver follows the model's order. By default it does if it is named, and
    /// not under [`Engine::Auto`].
    pub search: Option<Search>,
    /// The encoding that an SMT solver is given.
    pub encoding: Encoding,
    /// The optimisations to leave out of that encoding.
    pub without: Vec<Pass>,
    /// The most solutions to find: 1 by default, `None` for all. It does not apply to an objective.
    pub limit: Option<u64>,
    /// The longest time to spend.
    pub timeout: Option<Duration>,
    /// The most memory to use, in bytes: that of this whole process, and of a solver process that works
    /// for it. Past it, the answer is undecided. It is enforced on Linux only.
    pub memory: Option<u64>,
    /// Setting this flag, from any thread, ends the search.
    pub cancel: Option<Arc<AtomicBool>>,
    /// Whether [`Engine::Auto`] may use a second core. On by default.
    pub parallel: bool,
    /// Executables to use in place of those on PATH.
    pub programs: Vec<(Engine, PathBuf)>,
    pub(crate) native: Settings,
}

impl Default for SolveOptions {
    fn default() -> Self {
        Self {
            engine: Engine::Auto,
            search: None,
            encoding: Encoding::Auto,
            without: Vec::new(),
            limit: Some(1),
            timeout: None,
            memory: None,
            cancel: None,
            parallel: true,
            programs: Vec::new(),
            native: Settings::default(),
        }
    }
}

/// The order in which the built-in solver finds solutions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Search {
    /// Follow the model's VARORDER and VALORDER
    Model,
    /// Whatever is quickest
    Free,
}

/// What is known about a model.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Status {
    /// There is a solution.
    Sat,
    /// There is none.
    Unsat,
    /// The last solution found is proven best.
    Optimal,
    /// The search ended before it could tell.
    Unknown,
}

impl Status {
    pub(crate) fn new(model: &Model, count: u64, complete: bool) -> Self {
        match (count, complete) {
            (0, true) => Self::Unsat,
            (0, false) => Self::Unknown,
            (_, true) if model.search.objective.is_some() => Self::Optimal,
            _ => Self::Sat,
        }
    }
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Sat => "sat",
            Self::Unsat => "unsat",
            Self::Optimal => "optimal",
            Self::Unknown => "unknown",
        })
    }
}

/// How [`solve`] ended.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Outcome {
    /// What is known.
    pub status: Status,
    /// Whether the search space was exhausted.
    pub complete: bool,
    /// How many solutions were passed on.
    pub count: u64,
    /// The optimum, once it is proven.
    pub objective: Option<Vec<i64>>,
    /// The engine that answered. It is [`Engine::Auto`] only if a race was left undecided.
    pub engine: Engine,
    /// Why the search ended before it had all that was asked for, if it did.
    pub undecided: Option<String>,
    pub(crate) halt: Option<Halt>,
    pub(crate) statistics: Option<Statistics>,
    /// Why `auto` had no Z3 to race against.
    pub(crate) fallback: Option<String>,
}

impl Outcome {
    /// For a search that was given up from outside, after `count` solutions.
    pub(crate) fn halted(engine: Engine, count: u64, halt: Halt) -> Self {
        Self {
            status: if count > 0 { Status::Sat } else { Status::Unknown },
            complete: false,
            count,
            objective: None,
            engine,
            undecided: Some(halt.to_string()),
            halt: Some(halt),
            statistics: None,
            fallback: None,
        }
    }
}

/// Solves a model, passing each solution to `on_solution` as it is found. With an objective, each
/// is better than the last.
///
/// ```
/// use std::ops::ControlFlow;
/// use minion2smt::{Model, SolveOptions, Status, solve};
///
/// let model = Model::parse("MINION 3 **VARIABLES** DISCRETE v[3] {1..3} **CONSTRAINTS** alldiff(v) **EOF**")?;
/// let mut options = SolveOptions::default();
/// options.limit = None;
/// let mut orders = Vec::new();
/// let outcome = solve(&model, &options, |solution| {
///     orders.extend(solution.values("v").map(<[i64]>::to_vec));
///     ControlFlow::Continue(())
/// })?;
/// assert_eq!((outcome.status, outcome.complete, orders.len()), (Status::Sat, true, 6));
/// # Ok::<(), minion2smt::Error>(())
/// ```
pub fn solve(
    model: &Model,
    options: &SolveOptions,
    mut on_solution: impl FnMut(Solution) -> ControlFlow<()>,
) -> Result<Outcome, Error> {
    solve_with(model, options, &mut on_solution)
}

fn solve_with(
    model: &Model,
    options: &SolveOptions,
    on_solution: &mut dyn FnMut(Solution) -> ControlFlow<()>,
) -> Result<Outcome, Error> {
    let usual_search = if options.engine == Engine::Auto { Search::Free } else { Search::Model };
    let task = Task {
        model,
        stop: Stop::default().after(options.timeout).on(options.cancel.clone()).within(options.memory),
        limit: options.limit.filter(|_| model.search.objective.is_none()),
        compile: CompileOptions {
            encoding: options.encoding,
            without: options.without.clone(),
            tuning: options.native.tuning,
            ..CompileOptions::default()
        },
        native: Settings {
            keeps_order: options.search.unwrap_or(usual_search) == Search::Model,
            ..options.native.clone()
        },
        known: &[],
    };
    let (mut count, mut score, mut wrong) = (0, None, None);
    let mut deliver = |engine: Engine, values: &[i64], nodes| {
        if let Some(broken) = model.violation(values) {
            wrong = Some(Error::WrongSolution {
                engine: engine.to_string(),
                assignment: describe(model, values),
                broken,
            });
            return Err(Halt::Enough);
        }
        let solution = Solution { model, values, nodes };
        (count, score) = (count + 1, solution.objective());
        if on_solution(solution).is_break() || task.limit == Some(count) { Err(Halt::Enough) } else { Ok(()) }
    };
    let (mut notes, mut fallback) = (Notes::default(), None);
    let backend = Backend::locate(options.engine, &options.programs)?;
    let mut rival = None;
    if options.engine == Engine::Auto {
        match Backend::locate(Engine::Z3, &options.programs) {
            Ok(z3) => rival = Some(z3),
            Err(missing) if options.programs.iter().any(|(engine, _)| *engine == Engine::Z3) => {
                return Err(missing);
            }
            Err(missing) => fallback = Some(missing.to_string()),
        }
    }
    let (engine, end) = match rival {
        _ if task.limit == Some(0) => (options.engine, Err(Halt::Enough)),
        Some(z3) if options.parallel => race(&z3, &task, &mut notes, &mut deliver),
        Some(z3) => take_turns(&z3, &task, &mut notes, &mut deliver),
        None => {
            let engine = options.engine.max(Engine::Native);
            let sink = &mut |values: &[i64], nodes| deliver(engine, values, nodes);
            if options.engine == Engine::Auto && options.parallel {
                (engine, sprint::run(&task, &mut notes, sink))
            } else {
                (engine, backend.run(&task, &mut notes, sink))
            }
        }
    };
    if let Some(wrong) = wrong {
        return Err(wrong);
    }
    let complete = end.is_ok();
    let halt = end.err().filter(|halt| *halt != Halt::Enough);
    Ok(Outcome {
        status: Status::new(model, count, complete),
        complete,
        count,
        objective: score.filter(|_| complete),
        engine,
        undecided: halt.as_ref().map(Halt::to_string),
        halt,
        statistics: notes.statistics,
        fallback,
    })
}
