//! `solve`: one engine or the race, with every solution checked before the caller sees it.

use std::fmt;
use std::num::NonZeroUsize;
use std::ops::ControlFlow;
use std::path::PathBuf;
use std::sync::Arc;

use num_bigint::BigUint;

use super::{Backend, Count, Engine, Notes, Solution, Task, describe, race};
use crate::certificate::Proved;
use crate::error::Error;
use crate::model::{Direction, FlagSets, Judge, Minimal, Model, VariableHeuristic};
use crate::native::{Settings, Statistics, without_unread_functions};
use crate::smt::{CompileOptions, Encoding, Pass};
use crate::support::stop::{EngineFailure, Halt, Limits, deref_to_limits};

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
    /// Asks for one solution for each subset-minimal set of some flags, smaller sets first. The `limit` still applies.
    pub minimal: Option<Minimal>,
    /// The limits of time and memory, and the flag that cancels.
    pub limits: Limits,
    /// The most threads and solver processes that are busy at once. By default, the cores that this process may use.
    pub jobs: Option<NonZeroUsize>,
    /// Executables to use in place of those on PATH.
    pub programs: Vec<(Engine, PathBuf)>,
    /// Whether the caller looks at no values but those of `PRINT`.
    pub(crate) sees_only_printed: bool,
    pub(crate) native: Settings,
}

deref_to_limits!(SolveOptions);

impl Default for SolveOptions {
    fn default() -> Self {
        Self {
            engine: Engine::Auto,
            search: None,
            encoding: Encoding::Auto,
            without: Vec::new(),
            limit: Some(1),
            minimal: None,
            limits: Limits::default(),
            jobs: None,
            sees_only_printed: false,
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
    pub(crate) fn new(model: &Model, has_solution: bool, complete: bool) -> Self {
        match (has_solution, complete) {
            (false, true) => Self::Unsat,
            (false, false) => Self::Unknown,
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
    /// How many solutions were found, whether passed on or only counted.
    pub total: Count,
    /// The optimum, once it is proven.
    pub objective: Option<Vec<i64>>,
    /// With an objective, a score that no solution beats, if one has been proved.
    pub bound: Option<Vec<i64>>,
    /// The engine that answered. It is [`Engine::Auto`] only if a race was left undecided.
    pub engine: Engine,
    /// Why the search ended before it had all that was asked for, if it did.
    pub undecided: Option<String>,
    /// What the certificate proves, once [`certify`](crate::certify()) has written one.
    pub proved: Option<Proved>,
    /// With [`SolveOptions::minimal`]: every minimal set of up to so many flags has been found.
    pub complete_up_to: Option<usize>,
    pub(crate) halt: Option<Halt>,
    pub(crate) statistics: Option<Statistics>,
    /// Why `auto` had no Z3 to race against.
    pub(crate) fallback: Option<String>,
}

impl Outcome {
    /// For a search that is not known to have ended, after `total` solutions.
    pub(crate) fn open(engine: Engine, total: Count) -> Self {
        Self {
            status: if total > Count::default() { Status::Sat } else { Status::Unknown },
            complete: false,
            total,
            objective: None,
            bound: None,
            engine,
            undecided: None,
            proved: None,
            complete_up_to: None,
            halt: None,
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
    solve_with(model, options, Some(&mut on_solution))
}

/// Counts a model's solutions into [`Outcome::total`], whatever the `limit`. The built-in solver need not visit
/// each. Unless the outcome is `complete`, the count is a lower bound. A model with an objective is an error;
/// count [`Model::without_objective`] instead.
///
/// ```
/// use minion2smt::{Model, SolveOptions, count};
///
/// let model = Model::parse("MINION 3 **VARIABLES** BOOL b[80] **CONSTRAINTS** sumleq(b,40) sumgeq(b,40) **EOF**")?;
/// let outcome = count(&model, &SolveOptions::default())?;
/// assert_eq!((outcome.complete, outcome.total.to_string()), (true, "107507208733336176461620".to_owned()));
/// # Ok::<(), minion2smt::Error>(())
/// ```
pub fn count(model: &Model, options: &SolveOptions) -> Result<Outcome, Error> {
    require_countable(model)?;
    solve_with(model, &SolveOptions { limit: None, ..options.clone() }, None)
}

/// Fails for a model with an objective, whose answer is an optimum.
pub fn require_countable(model: &Model) -> Result<(), Error> {
    match model.search.objective {
        Some(_) => Err(Error::objective_lost(model.source.name(), "a count")),
        None => Ok(()),
    }
}

impl SolveOptions {
    pub(crate) fn flag_sets(&self, model: &Model) -> Result<Option<FlagSets>, Error> {
        if self.minimal.is_some() && self.engine == Engine::Minion {
            return Err(Error::unsuitable("--minimal needs another engine than minion"));
        }
        self.minimal.as_ref().map(|minimal| FlagSets::new(model, minimal)).transpose()
    }

    pub(crate) fn task<'a>(&self, model: &'a Model, only_counts: bool) -> Task<'a> {
        let usual_search = if self.engine == Engine::Auto { Search::Free } else { Search::Model };
        let has_objective = model.search.objective.is_some();
        let limit = self.limit.filter(|_| !has_objective);
        let only_counts = only_counts && !has_objective;
        let keeps_order = self.search.unwrap_or(usual_search) == Search::Model && !only_counts;
        // A named engine gives the same answer on every run. Threads keep that only where the answer is the only one.
        let may_share = self.engine == Engine::Auto
            || only_counts
            || (keeps_order && has_one_listing(model, self.sees_only_printed));
        let jobs = match may_share && self.native.node_limit.is_none() {
            true => self.jobs.map_or_else(crate::support::cores::available, usize::from),
            false => 1,
        };
        Task {
            model,
            stop: self.stop(),
            limit,
            minimal: None,
            compile: CompileOptions {
                encoding: self.encoding,
                without: self.without.clone(),
                tuning: self.native.tuning,
                ..CompileOptions::default()
            },
            native: Settings {
                keeps_order,
                only_counts,
                wants_one: limit == Some(1),
                jobs,
                ..self.native.clone()
            },
            ships_text: false,
            reuses_solver: false,
            transcript: None,
            minion_flags: &[],
        }
    }
}

/// Whether the model's order leaves the solutions only one sequence, in all the values that are seen.
fn has_one_listing(model: &Model, sees_only_printed: bool) -> bool {
    let mut orders = model.search.orders.iter().filter(|order| !order.auxiliary);
    let is_static = !model.search.orders.is_empty()
        && orders.all(|order| {
            order.heuristic == VariableHeuristic::Static && !order.directions.contains(&Direction::Random)
        });
    let deciding = model.decision_vars();
    let decides = |var| deciding.binary_search(&var).is_ok();
    let sees_only_decisions = match model.search.print.as_ref().filter(|_| sees_only_printed) {
        Some(rows) => rows.iter().flatten().filter_map(|operand| operand.var()).all(decides),
        None => deciding.len() == model.var_count(),
    };
    is_static && sees_only_decisions && model.search.objective.is_none()
}

pub(super) type OnSolution<'a> = dyn FnMut(Solution) -> ControlFlow<()> + 'a;

/// Without `on_solution`, solutions are only counted.
fn solve_with(
    model: &Model,
    options: &SolveOptions,
    mut on_solution: Option<&mut OnSolution>,
) -> Result<Outcome, Error> {
    let sets = options.flag_sets(model)?;
    let mut task = options.task(model, on_solution.is_none() && sets.is_none());
    task.minimal = sets.as_ref();
    let reduced = match (options.engine, task.native.only_counts) {
        (Engine::Auto | Engine::Native, true) => {
            without_unread_functions(model, &task.native.tuning, &task.stop)
        }
        _ => None,
    };
    task.model = reduced.as_ref().unwrap_or(model);
    let incumbent = Arc::clone(task.native.incumbent.get_or_insert_default());
    let backend = Backend::locate(options.engine, &options.programs)?;
    let mut smt_worker = None;
    let mut fallback = None;
    if options.engine == Engine::Auto && sets.is_none() {
        match Backend::locate_z3_if_any(&options.programs)? {
            Ok(z3) => smt_worker = Some(z3),
            Err(missing) => fallback = Some(missing.to_string()),
        }
    }
    // The native solver and the race judge their solutions where they find them.
    let mut judge = (!matches!(backend, Backend::Native(_)) || sets.is_some()).then(|| Judge::new(model));
    let mut count = 0;
    let mut score = None;
    let mut notes = Notes::default();
    let sink = &mut |values: &[i64], nodes| {
        if judge.as_mut().is_some_and(|judge| !judge.accepts(values)) {
            return Err(Halt::Failed(EngineFailure::WrongSolution(values.to_vec())));
        }
        let solution = Solution { model, values, nodes };
        count += 1;
        score = solution.objective();
        let is_enough = on_solution.as_mut().is_some_and(|on_solution| on_solution(solution).is_break());
        if is_enough || task.limit == Some(count) { Err(Halt::Enough) } else { Ok(()) }
    };
    let (engine, end) = match &smt_worker {
        _ if task.limit == Some(0) => (options.engine, Err(Halt::Enough)),
        Some(Backend::Smt(z3)) => race(z3, &task, &mut notes, sink),
        _ => (options.engine.max(Engine::Native), backend.run(&task, &mut notes, sink)),
    };
    if let Err(Halt::Failed(EngineFailure::WrongSolution(values))) = &end {
        return Err(wrong_solution(task.model, engine, values));
    }
    let complete = end.is_ok();
    let total = notes.counted + count;
    let halt = end.err().filter(|halt| *halt != Halt::Enough);
    Ok(Outcome {
        status: Status::new(model, total != BigUint::ZERO, complete),
        complete,
        total: Count(total),
        bound: if complete { score.clone() } else { incumbent.bound() },
        objective: score.filter(|_| complete),
        engine,
        undecided: halt.as_ref().map(Halt::to_string),
        proved: None,
        complete_up_to: sets
            .as_ref()
            .and_then(|sets| if complete { Some(sets.most_size) } else { notes.next_size.checked_sub(1) }),
        halt,
        statistics: notes.statistics,
        fallback,
    })
}

pub fn wrong_solution(model: &Model, engine: Engine, values: &[i64]) -> Error {
    Error::WrongSolution {
        engine: engine.to_string(),
        assignment: describe(model, values),
        broken: model.violation(values).unwrap_or_default(),
    }
}
