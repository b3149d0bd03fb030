//! `certify`: solves as usual, and then has the native solver prove the answer.

use std::io::Write;
use std::ops::ControlFlow;
use std::path::Path;

use super::solve::wrong_solution;
use super::{Count, Engine, Outcome, Solution, SolveOptions, Status, describe, solve};
use crate::certificate::{Conclusion, MinimalList, Proved, changes_from};
use crate::error::Error;
use crate::files::{at_path, draft_in, folder_of, publish};
use crate::model::{Model, VarId};
use crate::native::{Setback, Settings, Thesis, write_certificate};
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
    let answered = Answered::find(model, options, on_solution)?;
    if answered.thesis().is_none() {
        return Ok(answered.outcome);
    }
    on_answer(&answered.outcome);
    let mut draft = draft_in(folder).map_err(at_path(path))?;
    let outcome = answered.prove(folder, &stop, draft.as_file_mut()).map_err(|error| match error {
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
    /// The best solution, or those of a list that may be cut off by its limit.
    found: Vec<Vec<i64>>,
    /// Minimal sets, with their solutions by where each differs from the one before.
    minimal: Option<(MinimalList, Vec<Vec<(VarId, i64)>>)>,
}

impl<'a> Answered<'a> {
    pub fn find(
        model: &'a Model,
        options: &'a SolveOptions,
        mut on_solution: impl FnMut(Solution) -> ControlFlow<()>,
    ) -> Result<Self, Error> {
        let is_optimum = model.search.objective.is_some();
        let mut found = Vec::new();
        let list = |question| (MinimalList { question, sets: Vec::new() }, Vec::new());
        let mut minimal = options.flag_sets(model)?.map(list);
        let mut before = vec![0; model.var_count()];
        let outcome = solve(model, options, |solution| {
            if let Some((list, changes)) = &mut minimal {
                list.sets.push(list.question.set_in(solution.values));
                changes.push(changes_from(&before, solution.values));
                before.copy_from_slice(solution.values);
            }
            if is_optimum {
                found.clear();
            }
            if is_optimum || options.limit.is_some() {
                found.push(solution.values.to_vec());
            }
            on_solution(solution)
        })?;
        Ok(Self { model, options, outcome, found, minimal })
    }

    fn thesis(&self) -> Option<Thesis<'_>> {
        match (self.outcome.status, self.found.last()) {
            _ if self.outcome.undecided.is_some() => None,
            _ if self.outcome.complete && self.minimal.is_some() => {
                self.minimal.as_ref().map(|(list, solutions)| Thesis::Minimal(list, solutions))
            }
            (Status::Unsat, _) => Some(Thesis::Unsat),
            (Status::Optimal, Some(best)) => Some(Thesis::Optimal(best)),
            _ if self.outcome.complete && self.options.limit != Some(1) => Some(Thesis::Complete),
            (_, Some(_)) => Some(Thesis::Sat(&self.found)),
            (_, None) => None,
        }
    }

    /// What it has written to `out` is whole unless the outcome is undecided.
    pub fn prove(&self, scratch: &Path, stop: &Stop, out: &mut dyn Write) -> Result<Outcome, Error> {
        let model = self.model;
        let mut outcome = self.outcome.clone();
        let Some(thesis) = self.thesis() else { return Ok(outcome) };
        let settings =
            Settings { jobs: self.options.task(model, false).native.jobs, ..self.options.native.clone() };
        match write_certificate(model, thesis, &settings, scratch, stop, out) {
            Ok(conclusion) => {
                compare(&conclusion, &outcome)?;
                outcome.proved = conclusion.proved;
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

/// The proof lists the solutions again, so it checks the answer too.
fn compare(conclusion: &Conclusion, outcome: &Outcome) -> Result<(), Error> {
    if matches!(conclusion.proved, Some(Proved::Optimal | Proved::Minimal))
        || Count::from(conclusion.count) == outcome.total
    {
        return Ok(());
    }
    let cause =
        format!("{} found {} solutions, but there are {}", outcome.engine, outcome.total, conclusion.count);
    Err(Error::WrongAnswer { cause })
}
