//! `certify`: solves as usual, and then has the native solver prove the answer.

use std::io::Write;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use super::solve::{OnSolution, wrong_solution};
use super::{Engine, Outcome, Solution, SolveOptions, Status, count, describe, solve};
use crate::certificate::{MinimalList, header};
use crate::error::{Error, at_path};
use crate::model::Model;
use crate::native::{ProofFailure, ProofGoal, Settings, SolutionLog, write_steps};
use crate::support::files::{folder_of, pending_file_in, publish};
use crate::support::stop::{EngineFailure, Halt, Stop};

/// Like [`solve`], and also writes a certificate to `path`, which [`verify`](crate::verify()) can check.
///
/// It proves that there is no solution, that the last is optimal, or with a `limit` of `None` that there are no
/// others. [`Outcome::proved`] says which. Any other answer is its own certificate, so its solutions are written. The
/// file appears whole or not at all. If a limit ends the proof, the outcome keeps the answer, and is `undecided`.
///
/// ```
/// use std::ops::ControlFlow;
/// use minion2smt::{Model, Proved, SolveOptions, VerifyOptions, certify, verify};
///
/// let model = Model::parse("MINION 3 **VARIABLES** DISCRETE v[4] {1..3} **CONSTRAINTS** alldiff(v) **EOF**")?;
/// let folder = tempfile::tempdir()?;
/// let path = folder.path().join("pigeons.certificate");
/// certify(&model, &SolveOptions::default(), &path, |_| ControlFlow::Continue(()))?;
/// let found = verify(&model, std::fs::File::open(path)?, &VerifyOptions::default(), |_| ControlFlow::Continue(()))?;
/// assert_eq!(found.proved, Some(Proved::Unsat));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn certify(
    model: &Model,
    options: &SolveOptions,
    path: impl AsRef<Path>,
    mut on_solution: impl FnMut(Solution) -> ControlFlow<()>,
) -> Result<Outcome, Error> {
    certify_with(model, options, path.as_ref(), Some(&mut on_solution), |_| {})
}

/// Like [`count`], and also writes a certificate of the count to `path`, as [`certify`] does.
///
/// The proof follows the counter's components and its cache, so its size follows the work and not the count.
///
/// ```
/// use std::ops::ControlFlow;
/// use minion2smt::{Model, Proved, SolveOptions, VerifyOptions, certify_count, verify};
///
/// let model = Model::parse("MINION 3 **VARIABLES** BOOL b[80] **CONSTRAINTS** sumleq(b,40) sumgeq(b,40) **EOF**")?;
/// let folder = tempfile::tempdir()?;
/// let path = folder.path().join("halves.certificate");
/// certify_count(&model, &SolveOptions::default(), &path)?;
/// let found = verify(&model, std::fs::File::open(path)?, &VerifyOptions::default(), |_| ControlFlow::Continue(()))?;
/// assert_eq!((found.proved, found.total.to_string()), (Some(Proved::Count), "107507208733336176461620".to_owned()));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn certify_count(
    model: &Model,
    options: &SolveOptions,
    path: impl AsRef<Path>,
) -> Result<Outcome, Error> {
    certify_with(model, options, path.as_ref(), None, |_| {})
}

/// Without `on_solution`, it counts. `on_answer` hears the outcome before its proof is begun.
pub fn certify_with(
    model: &Model,
    options: &SolveOptions,
    path: &Path,
    on_solution: Option<&mut OnSolution>,
    on_answer: impl FnOnce(&Outcome),
) -> Result<Outcome, Error> {
    let stop = options.stop();
    let target = certificate_target(path)?;
    let folder = folder_of(&target);
    let unlimited = SolveOptions { limit: None, ..options.clone() };
    let answered = match on_solution {
        Some(on_solution) => Answered::find(model, options, folder, on_solution),
        None => Answered::count(model, &unlimited, folder),
    }?;
    if answered.outcome.undecided.is_some() {
        return Ok(answered.outcome);
    }
    on_answer(&answered.outcome);
    let mut pending = pending_file_in(folder).map_err(at_path(path))?;
    let outcome = answered.prove(&stop, pending.as_file_mut()).map_err(|error| match error {
        Error::Write(error) => at_path(path)(error),
        other => other,
    })?;
    if outcome.undecided.is_none() {
        publish(pending, &target).map_err(at_path(path))?;
    }
    Ok(outcome)
}

/// The file behind `path`. It is better to hear that it cannot be written before a long run than after it.
pub fn certificate_target(path: &Path) -> Result<PathBuf, Error> {
    let target = path.canonicalize().unwrap_or_else(|_| path.to_owned());
    if target.metadata().is_ok_and(|found| !found.is_file()) {
        return Err(at_path(path)(std::io::Error::other("a certificate can only take the place of a file")));
    }
    drop(pending_file_in(folder_of(&target)).map_err(at_path(path))?);
    Ok(target)
}

/// An answer that has yet to be proved.
pub struct Answered<'a> {
    model: &'a Model,
    options: &'a SolveOptions,
    outcome: Outcome,
    /// Where long lists wait, in files without a name.
    scratch: &'a Path,
    /// With an objective, only the best.
    solutions: SolutionLog,
    best: Option<Vec<i64>>,
    minimal: Option<MinimalList>,
    /// Whether the solutions have only been counted.
    is_count: bool,
}

impl<'a> Answered<'a> {
    pub fn find(
        model: &'a Model,
        options: &'a SolveOptions,
        scratch: &'a Path,
        mut on_solution: impl FnMut(Solution) -> ControlFlow<()>,
    ) -> Result<Self, Error> {
        let mut solutions = SolutionLog::new(model, &options.native.tuning, scratch);
        let mut best = None;
        let mut minimal =
            options.flag_sets(model)?.map(|question| MinimalList { question, sets: Vec::new() });
        let outcome = solve(model, options, |solution| {
            if let Some(list) = &mut minimal {
                list.sets.push(list.question.set_in(solution.values));
            }
            match model.search.objective {
                Some(_) => best = Some(solution.values.to_vec()),
                None => solutions.push(solution.values),
            }
            on_solution(solution)
        })?;
        if let Some(values) = &best {
            solutions.push(values);
        }
        Ok(Self { model, options, outcome, scratch, solutions, best, minimal, is_count: false })
    }

    pub fn count(model: &'a Model, options: &'a SolveOptions, scratch: &'a Path) -> Result<Self, Error> {
        // Minimal sets are counted by listing them.
        if options.minimal.is_some() {
            return Self::find(model, options, scratch, |_| ControlFlow::Continue(()));
        }
        let solutions = SolutionLog::new(model, &options.native.tuning, scratch);
        let outcome = count(model, options)?;
        Ok(Self { model, options, outcome, scratch, solutions, best: None, minimal: None, is_count: true })
    }

    /// What it has written to `out` is whole unless the outcome is undecided.
    pub fn prove(self, stop: &Stop, out: &mut dyn Write) -> Result<Outcome, Error> {
        let Self { model, options, mut outcome, scratch, mut solutions, best, minimal, is_count } = self;
        let goal = match (outcome.status, &best, &minimal) {
            _ if outcome.undecided.is_some() => return Ok(outcome),
            (_, _, Some(list)) if outcome.complete => ProofGoal::Minimal(list),
            (Status::Unsat, ..) => ProofGoal::Unsat,
            _ if is_count => ProofGoal::Count(&outcome.total.0),
            (Status::Optimal, Some(best), _) => ProofGoal::Optimal(best),
            _ if outcome.complete && options.limit != Some(1) => ProofGoal::Complete,
            _ => ProofGoal::Sat,
        };
        let settings = Settings { jobs: options.task(model, false).native.jobs, ..options.native.clone() };
        writeln!(out, "{}", header(model).join("\n")).map_err(Error::Write)?;
        match write_steps(model, goal, &mut solutions, &settings, scratch, stop, out) {
            Ok(conclusion) => outcome.proved = conclusion.proved,
            Err(failure) => {
                let halt = halt_or_error(failure, model, outcome.engine, &outcome.status)?;
                outcome.undecided = Some(uncertified(&halt));
                outcome.halt = Some(halt);
            }
        }
        Ok(outcome)
    }
}

/// What has kept the `answer` of `engine` from being proved: a limit, or else a fault.
pub fn halt_or_error(
    failure: ProofFailure,
    model: &Model,
    engine: Engine,
    answer: &dyn std::fmt::Display,
) -> Result<Halt, Error> {
    match failure {
        ProofFailure::Halted(halt) => Ok(halt),
        ProofFailure::Unjustified(_) | ProofFailure::Finished => {
            Ok(Halt::Failed(EngineFailure::NoAnswer(failure.to_string())))
        }
        ProofFailure::Unwritable(error) => Err(Error::Write(error)),
        ProofFailure::WrongList(flaw) => {
            Err(Error::WrongAnswer { cause: format!("in the answer from {engine}, {flaw}") })
        }
        ProofFailure::Contradicted(values) if model.violation(&values).is_some() => {
            Err(wrong_solution(model, Engine::Native, &values))
        }
        ProofFailure::Contradicted(values) => {
            let cause = format!("{engine} answered {answer}, but missed {}", describe(model, &values));
            Err(Error::WrongAnswer { cause })
        }
    }
}

/// Why an answer that has been found is undecided all the same.
pub fn uncertified(cause: &dyn std::fmt::Display) -> String {
    format!("no certificate was written: {cause}")
}
