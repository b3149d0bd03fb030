//! `certify`: solves as usual, and then has the native solver prove the answer.

use std::io::Write;
use std::ops::ControlFlow;
use std::path::Path;

use super::solve::wrong_solution;
use super::{Engine, Outcome, Solution, SolveOptions, Status, describe, solve};
use crate::certificate::MinimalList;
use crate::error::Error;
use crate::files::{at_path, draft_in, folder_of, publish};
use crate::model::Model;
use crate::native::{Setback, Settings, SolutionLog, Thesis, write_certificate};
use crate::stop::{Halt, Stop};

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
    on_solution: impl FnMut(Solution) -> ControlFlow<()>,
) -> Result<Outcome, Error> {
    certify_with(model, options, path.as_ref(), on_solution, |_| {})
}

/// `on_answer` hears the outcome before its proof is begun.
pub fn certify_with(
    model: &Model,
    options: &SolveOptions,
    path: &Path,
    on_solution: impl FnMut(Solution) -> ControlFlow<()>,
    on_answer: impl FnOnce(&Outcome),
) -> Result<Outcome, Error> {
    let stop = options.stop();
    let target = path.canonicalize().unwrap_or_else(|_| path.to_owned());
    if target.metadata().is_ok_and(|found| !found.is_file()) {
        return Err(at_path(path)(std::io::Error::other("a certificate can only take the place of a file")));
    }
    let folder = folder_of(&target);
    // It is better to hear of a folder that cannot be written before a long run than after it.
    drop(draft_in(folder).map_err(at_path(path))?);
    let answered = Answered::find(model, options, folder, on_solution)?;
    if answered.outcome.undecided.is_some() {
        return Ok(answered.outcome);
    }
    on_answer(&answered.outcome);
    let mut draft = draft_in(folder).map_err(at_path(path))?;
    let outcome = answered.prove(&stop, draft.as_file_mut()).map_err(|error| match error {
        Error::Write(error) => at_path(path)(error),
        other => other,
    })?;
    if outcome.undecided.is_none() {
        publish(draft, &target)?;
    }
    Ok(outcome)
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
        Ok(Self { model, options, outcome, scratch, solutions, best, minimal })
    }

    /// What it has written to `out` is whole unless the outcome is undecided.
    pub fn prove(self, stop: &Stop, out: &mut dyn Write) -> Result<Outcome, Error> {
        let Self { model, options, mut outcome, scratch, mut solutions, best, minimal } = self;
        let thesis = match (outcome.status, &best, &minimal) {
            _ if outcome.undecided.is_some() => return Ok(outcome),
            (_, _, Some(list)) if outcome.complete => Thesis::Minimal(list),
            (Status::Unsat, ..) => Thesis::Unsat,
            (Status::Optimal, Some(best), _) => Thesis::Optimal(best),
            _ if outcome.complete && options.limit != Some(1) => Thesis::Complete,
            _ => Thesis::Sat,
        };
        let settings = Settings { jobs: options.task(model, false).native.jobs, ..options.native.clone() };
        match write_certificate(model, thesis, &mut solutions, &settings, scratch, stop, out) {
            Ok(conclusion) => outcome.proved = conclusion.proved,
            Err(Setback::WrongList(flaw)) => {
                return Err(Error::WrongAnswer {
                    cause: format!("in the list from {}, {flaw}", outcome.engine),
                });
            }
            Err(Setback::Unwritable(error)) => return Err(Error::Write(error)),
            Err(Setback::Contradicted(values)) if model.violation(&values).is_some() => {
                return Err(wrong_solution(model, Engine::Native, &values));
            }
            Err(Setback::Contradicted(values)) => {
                let missed = describe(model, &values);
                let cause = format!("{} answered {}, but missed {missed}", outcome.engine, outcome.status);
                return Err(Error::WrongAnswer { cause });
            }
            Err(setback) => {
                outcome.undecided = Some(uncertified(&setback));
                outcome.halt = Some(match setback {
                    Setback::Halted(halt) => halt,
                    _ => Halt::NoAnswer(setback.to_string()),
                });
            }
        }
        Ok(outcome)
    }
}

/// Why an answer that has been found is undecided all the same.
pub fn uncertified(cause: &dyn std::fmt::Display) -> String {
    format!("no certificate was written: {cause}")
}
