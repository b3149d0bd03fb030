//! `prove`: a certificate of an UNSAT, of an optimum, or of a list of all solutions.

mod tools;

use std::ffi::OsStr;
use std::io::{self, BufWriter, Write};
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

pub use self::tools::{CHECKERS, SOLVER_FLAGS, name_of};
use crate::answer::{ClaimJudge, push_pairs, read_solution};
use crate::cnf::Cnf;
use crate::engine::{Engine, Solution, SolveOptions, solve};
use crate::error::{Error, Unfinished, at_path};
use crate::model::Model;
use crate::model::text::joined;
use crate::smt::CompileOptions;
use crate::support::files::{pending_file_in, publish};
use crate::support::stop::{EngineFailure, Halt, Limits, Stop, deref_to_limits};

/// The files of a certificate. The last has the best solution, or all, and an UNSAT has none.
pub const FILES: [&str; 3] = ["model.cnf", "proof.drat", "solutions.txt"];
/// Where those files go, within the certificate's folder, if the checker gives no verdict.
const UNCHECKED: &str = "unchecked";
const UNCHECKED_NOTICE: (&str, &str) =
    ("NOT-CHECKED.txt", "No checker has accepted this proof. To check it: rate model.cnf proof.drat\n");

const NO_CHECKER: &str =
    "neither drat-trim nor rate was found to check the proof. `cargo install rate` gets one";

/// Options for [`prove`]. Start from `default()` and set fields.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ProveOptions {
    /// Whether to list every solution, and prove that there is no other. It does not apply to an objective.
    pub all: bool,
    /// A CaDiCaL or Kissat to use in place of the one on PATH.
    pub sat_solver: Option<PathBuf>,
    /// A drat-trim or rate to use in place of the one on PATH.
    pub checker: Option<PathBuf>,
    /// The limits of time and memory, and the flag that cancels.
    pub limits: Limits,
}

deref_to_limits!(ProveOptions);

/// How [`prove`] ended. A certificate has been written in the first three cases, and in no other.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ProofStatus {
    /// There is no solution.
    Unsat,
    /// No solution is better than [`Proof::solution`].
    Optimal,
    /// There is no solution but those in `solutions.txt`.
    Complete,
    /// There is a solution, and so nothing to prove.
    Sat,
    /// The checker rejected the proof, or the SAT solver contradicted our engines.
    Disputed,
    /// A limit was hit, or a tool is missing or gave no verdict.
    Undecided,
}

impl std::fmt::Display for ProofStatus {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad(match self {
            Self::Unsat => "unsat",
            Self::Optimal => "optimal",
            Self::Complete => "complete",
            Self::Sat => "sat",
            Self::Disputed => "disputed",
            Self::Undecided => "undecided",
        })
    }
}

/// What [`prove`] found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Proof<'m> {
    /// How it ended.
    pub status: ProofStatus,
    /// Why it is disputed or undecided.
    pub reason: Option<String>,
    /// How many solutions were listed.
    pub count: u64,
    /// The SAT solver.
    pub sat_solver: PathBuf,
    /// The checker. Without one, a proof is left `unchecked`.
    pub checker: Option<PathBuf>,
    /// The folder in which a finished proof was kept, since its checker gave no verdict. It is no certificate yet.
    pub unchecked: Option<PathBuf>,
    model: &'m Model,
    values: Option<Vec<i64>>,
}

impl Proof<'_> {
    /// The best solution that was found, whether it is proved or not. Without an objective, the SAT solver's.
    pub fn solution(&self) -> Option<Solution<'_>> {
        self.values.as_ref().map(|values| Solution { model: self.model, values, nodes: 0 })
    }
}

/// Has a SAT solver refute the model's Boolean encoding, and a checker check its proof. Only then does it write
/// `model.cnf`, `proof.drat` and, unless the model is UNSAT, `solutions.txt` into `folder`.
pub fn prove<'m>(
    model: &'m Model,
    folder: impl AsRef<Path>,
    options: &ProveOptions,
) -> Result<Proof<'m>, Error> {
    let mut proof = Proof {
        status: ProofStatus::Undecided,
        reason: None,
        count: 0,
        sat_solver: tools::locate_solver(options.sat_solver.as_deref())?,
        checker: tools::locate(options.checker.as_deref(), CHECKERS)?,
        unchecked: None,
        model,
        values: None,
    };
    let search = SolveOptions { limits: options.limits.clone(), limit: None, ..SolveOptions::default() };
    match proof.make(
        folder.as_ref(),
        options.all && model.search.objective.is_none(),
        &search,
        &search.stop(),
    ) {
        Ok(status) => proof.status = status,
        Err(ProofFailure::Disputed(reason)) => {
            proof.status = ProofStatus::Disputed;
            proof.reason = Some(reason);
        }
        Err(ProofFailure::Halted(halt)) => proof.reason = Some(halt.to_string()),
        Err(ProofFailure::Failed(error)) => return Err(error),
    }
    Ok(proof)
}

enum ProofFailure {
    Disputed(String),
    Halted(Halt),
    Failed(Error),
}

impl From<Error> for ProofFailure {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

impl From<Unfinished> for ProofFailure {
    fn from(unfinished: Unfinished) -> Self {
        match unfinished {
            Unfinished::Halted(halt) => Self::Halted(halt),
            Unfinished::Failed(error) => Self::Failed(error),
        }
    }
}

impl From<Halt> for ProofFailure {
    fn from(halt: Halt) -> Self {
        Self::Halted(halt)
    }
}

impl Proof<'_> {
    fn make(
        &mut self,
        folder: &Path,
        lists_all: bool,
        search: &SolveOptions,
        stop: &Stop,
    ) -> Result<ProofStatus, ProofFailure> {
        let model = self.model;
        if model.search.objective.is_some() {
            self.optimise(search)?;
        }
        let paths = FILES.map(|name| folder.join(name));
        let paths = &paths[..if lists_all || self.values.is_some() { 3 } else { 2 }];
        if let Some(taken) = paths.iter().find(|path| path.is_dir()) {
            return Err(at_path(taken)(io::ErrorKind::IsADirectory.into()).into());
        }
        // In full, so that no tool takes a path for a flag.
        let pending_files = std::fs::create_dir_all(folder).and_then(|()| std::path::absolute(folder));
        let pending_files: io::Result<Vec<_>> =
            pending_files.and_then(|folder| paths.iter().map(|_| pending_file_in(&folder)).collect());
        let pending_files = pending_files.map_err(at_path(folder))?;

        let mut options = CompileOptions::default();
        let mut listed = Vec::new();
        let mut status = ProofStatus::Unsat;
        if let Some(best) = self.solution() {
            options.better_than = best.objective();
            status = ProofStatus::Optimal;
            let mut line = String::new();
            push_pairs(model, &model.vars().collect::<Vec<_>>(), best.values, &mut line);
            writeln!(pending_files[2].as_file(), "{line}").map_err(at_path(&paths[2]))?;
        } else if let Some(pending) = pending_files.get(2) {
            self.count = list_solutions(model, search, pending, &paths[2], &mut listed)? as u64;
            options.keep_unused = true;
            status = ProofStatus::Complete;
        }
        let width = model.decision_vars().len();
        let solutions = (0..self.count as usize).map(|index| &listed[index * width..][..width]);
        let mut cnf = Cnf::without_solutions(model, &options, solutions, stop)?;
        if let Some(title) = cnf.comments.first_mut().filter(|_| status == ProofStatus::Complete) {
            *title += &format!(", without the {} solutions in {}", self.count, FILES[2]);
        }
        cnf.write(&mut BufWriter::new(pending_files[0].as_file())).map_err(at_path(&paths[0]))?;

        let files = [pending_files[0].path().as_os_str(), pending_files[1].path().as_os_str()];
        let said = tools::run(&self.sat_solver, &[SOLVER_FLAGS.map(OsStr::new), files].concat(), stop)?;
        if said.has("s SATISFIABLE") {
            return self.take_solution(&cnf, &said.lines, status == ProofStatus::Unsat, stop);
        }
        if !said.has("s UNSATISFIABLE") {
            return Err(said.no_verdict(&self.sat_solver).into());
        }
        let is_whole = tools::reaches_empty_clause(pending_files[1].path()).map_err(at_path(&paths[1]))?;
        let is_whole = is_whole || cnf.clauses().any(<[i32]>::is_empty);
        let checked = match &self.checker {
            Some(checker) => self.check(checker, &files, stop),
            None if is_whole => Err(Halt::Failed(EngineFailure::NoAnswer(NO_CHECKER.to_owned())).into()),
            None => {
                Err(at_path(&paths[1])(io::Error::other("the solver's proof ends before the empty clause"))
                    .into())
            }
        };
        match checked {
            Ok(()) => publish_all(pending_files, folder)?,
            // The proof may have taken days.
            Err(ProofFailure::Halted(halt)) if is_whole => {
                self.unchecked = Some(keep_unchecked(pending_files, folder)?);
                return Err(halt.into());
            }
            Err(failure) => return Err(failure),
        }
        Ok(status)
    }

    fn optimise(&mut self, search: &SolveOptions) -> Result<(), ProofFailure> {
        let outcome = solve(self.model, search, |solution| {
            self.values = Some(solution.values.to_vec());
            ControlFlow::Continue(())
        })?;
        outcome.halt.map_or(Ok(()), |halt| Err(halt.into()))
    }

    /// Only a plain "not verified" is a rejection. A checker that has stopped short says nothing of the proof.
    fn check(&self, checker: &Path, files: &[&OsStr], stop: &Stop) -> Result<(), ProofFailure> {
        let said = tools::run(checker, files, stop)?;
        if said.has("s VERIFIED") {
            Ok(())
        } else if said.has("s NOT VERIFIED") && !said.hit_limit {
            let checker = name_of(checker);
            let solver = name_of(&self.sat_solver);
            Err(ProofFailure::Disputed(format!(
                "{checker} rejected {solver}'s proof{}. No certificate was written",
                said.last_words
            )))
        } else {
            Err(said.no_verdict(checker).into())
        }
    }

    /// Judges the SAT solver's solution. Unless one `was_open`, our engines have claimed that there is none.
    fn take_solution(
        &mut self,
        cnf: &Cnf,
        said: &str,
        was_open: bool,
        stop: &Stop,
    ) -> Result<ProofStatus, ProofFailure> {
        let solver = name_of(&self.sat_solver);
        let claim = read_solution(self.model, cnf, said, stop)
            .map_err(|unreadable| Halt::Failed(EngineFailure::NoAnswer(format!("{solver}: {unreadable}"))))?;
        let claim = claim.ok_or_else(|| {
            Halt::Failed(EngineFailure::NoAnswer(format!("{solver} said sat, but gave no values")))
        })?;
        match ClaimJudge::new(self.model, stop).judge(&claim)? {
            Err(fault) => Err(ProofFailure::Disputed(format!("{solver} returned a wrong solution: {fault}"))),
            Ok(judged) if was_open && self.model.search.objective.is_none() => {
                self.values = Some(judged.values.to_vec());
                Ok(ProofStatus::Sat)
            }
            Ok(_) => Err(ProofFailure::Disputed(format!(
                "{solver} found a solution that our engines missed. Run `check` on the model, and please report it"
            ))),
        }
    }
}

/// None takes its name until all are on the disk.
fn publish_all(pending_files: Vec<NamedTempFile>, folder: &Path) -> Result<(), Error> {
    for (pending, name) in pending_files.iter().zip(FILES) {
        pending.as_file().sync_all().map_err(at_path(&folder.join(name)))?;
    }
    for (pending, name) in pending_files.into_iter().zip(FILES) {
        let path = folder.join(name);
        publish(pending, &path).map_err(at_path(&path))?;
    }
    Ok(())
}

/// Returns the new folder that the files are in.
fn keep_unchecked(pending_files: Vec<NamedTempFile>, folder: &Path) -> Result<PathBuf, Error> {
    let mut kept = folder.join(UNCHECKED);
    for number in 2.. {
        match std::fs::create_dir(&kept) {
            Ok(()) => break,
            Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {
                kept = folder.join(format!("{UNCHECKED}-{number}"))
            }
            Err(error) => return Err(at_path(&kept)(error)),
        }
    }
    let (name, notice) = UNCHECKED_NOTICE;
    std::fs::write(kept.join(name), notice).map_err(at_path(&kept))?;
    publish_all(pending_files, &kept)?;
    Ok(kept)
}

/// Writes one solution a line, and appends the values of its decision variables to `listed`. Returns how many.
fn list_solutions(
    model: &Model,
    search: &SolveOptions,
    pending: &NamedTempFile,
    path: &Path,
    listed: &mut Vec<i64>,
) -> Result<usize, ProofFailure> {
    let deciding = model.decision_vars();
    let printed = model.printed_operands().concat();
    let shown: rustc_hash::FxHashSet<_> = printed.iter().filter_map(|operand| operand.var()).collect();
    // The file must say which solutions the CNF excludes.
    let rows_suffice = deciding.iter().all(|var| shown.contains(var)) && !printed.is_empty();
    let mut out = BufWriter::new(pending.as_file());
    let mut written = Ok(());
    // The same model then gives the same certificate.
    let search = SolveOptions { engine: Engine::Native, sees_only_printed: true, ..search.clone() };
    let outcome = solve(model, &search, |Solution { values, .. }| {
        listed.extend(deciding.iter().map(|var| values[var.index()]));
        let mut line = String::new();
        if rows_suffice {
            line = joined(printed.iter().map(|operand| operand.value(values)), " ");
        } else {
            push_pairs(model, &deciding, values, &mut line);
        }
        written = writeln!(out, "{line}");
        if written.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    })?;
    written.and_then(|()| out.flush()).map_err(at_path(path))?;
    outcome
        .halt
        .map_or(Ok(outcome.total.to_u64().expect("they have been listed") as usize), |halt| Err(halt.into()))
}
