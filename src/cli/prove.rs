//! `minion2smt prove`. The SAT solver and the checker are other people's: that is the point.

use std::ffi::OsStr;
use std::io::{self, BufWriter, Write};
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use super::compile::cnf_title;
use super::files::{self, Protected, at_path};
use super::signals::{self, Manner};
use super::{Exit, Failure, arguments, console, solutions};
use crate::answer::{Answer, judge};
use crate::cnf::Cnf;
use crate::engine::{Child, SolveOptions, find_program, solve};
use crate::error::Error;
use crate::model::Model;
use crate::smt::CompileOptions;
use crate::stop::{Halt, Stop};
use crate::syntax::clipped;

const SOLVERS: [&str; 2] = ["cadical", "kissat"];
const CHECKERS: [&str; 2] = ["drat-trim", "rate"];
/// Both solvers take these. Every checker reads a proof in text.
const SOLVER_FLAGS: [&str; 2] = ["-q", "--no-binary"];

pub fn run(arguments: &arguments::Prove) -> Result<Exit, Failure> {
    let paths = ["model.cnf", "proof.drat"].map(|name| arguments.out_dir.join(name));
    for path in &paths {
        Protected::new([arguments.file.as_path()]).allow(path)?;
    }
    let advice = "Install it with your package manager, or name it or Kissat with --sat-solver PATH";
    let solver = locate(arguments.sat_solver.as_deref(), SOLVERS)?
        .ok_or_else(|| missing(Path::new(SOLVERS[0]), advice))?;
    let checker = locate(arguments.checker.as_deref(), CHECKERS)?;
    let stop = Stop::default().after(arguments.timeout).within(arguments.memory.bytes(1));
    let model = files::load(&arguments.file)?;
    let stop = stop.on(Some(signals::interrupt_flag(Manner::Ours)));

    let best = best_solution(&model, arguments, &stop)?;
    let score =
        model.search.objective.as_ref().zip(best.as_ref()).map(|(objective, values)| objective.score(values));
    let cnf = Cnf::new(&model, &CompileOptions::default(), best.as_deref(), &stop)?;
    let title = cnf_title(&model)
        + &score.as_ref().map_or(String::new(), |score| format!(", with an objective better than {score:?}"));
    let drafts = write_drafts(&arguments.out_dir, &cnf, &title)?;
    let draft_paths = drafts.each_ref().map(|draft| draft.path().as_os_str());

    let (said, last_words) =
        run_tool(&solver, &[&SOLVER_FLAGS.map(OsStr::new)[..], &draft_paths].concat(), &stop)?;
    if said.contains("s SATISFIABLE") {
        return report_solution(&model, &cnf, &said, &solver, &stop);
    }
    if !said.contains("s UNSATISFIABLE") {
        return Err(Halt::GaveUp(format!("{} gave no verdict{last_words}", name_of(&solver))).into());
    }
    if let Some(checker) = &checker {
        let (said, last_words) = run_tool(checker, &draft_paths, &stop)?;
        if !said.lines().any(|line| line.trim() == "s VERIFIED") {
            if last_words.contains("signal") && !said.contains("NOT VERIFIED") {
                return Err(Halt::GaveUp(format!("{} gave no verdict{last_words}", name_of(checker))).into());
            }
            console::error(format_args!(
                "{} rejected {}'s proof{last_words}. No certificate was written",
                name_of(checker),
                name_of(&solver)
            ));
            return Ok(Exit::Disagreement);
        }
    }
    if let Some(folder) = paths.iter().find(|path| path.is_dir()) {
        return Err(at_path(folder)(io::ErrorKind::IsADirectory.into()).into());
    }
    for (draft, path) in drafts.into_iter().zip(&paths) {
        draft.persist(path).map_err(|failed| at_path(path)(failed.error))?;
    }
    report_certificate(&model, best.zip(score), &paths, &solver, checker.as_deref())?;
    Ok(Exit::Answered)
}

fn missing(program: &Path, advice: &str) -> Error {
    Error::MissingEngine { program: program.display().to_string(), advice: advice.to_owned() }
}

fn locate(named: Option<&Path>, usual: [&str; 2]) -> Result<Option<PathBuf>, Error> {
    match named {
        Some(path) => which::which(path).map(Some).map_err(|_| missing(path, "Name an executable file")),
        None => Ok(usual.into_iter().find_map(find_program)),
    }
}

fn name_of(program: &Path) -> String {
    console::one_line(&program.file_name().unwrap_or_default().to_string_lossy())
}

/// The optimum by our own engines, if the model has an objective and a solution.
fn best_solution(
    model: &Model,
    arguments: &arguments::Prove,
    stop: &Stop,
) -> Result<Option<Vec<i64>>, Failure> {
    if model.search.objective.is_none() {
        return Ok(None);
    }
    let (timeout, memory, cancel) =
        (arguments.timeout, stop.memory.map(|memory| memory.bytes), Some(signals::flag_if_caught()));
    let mut best = None;
    let outcome =
        solve(model, &SolveOptions { timeout, memory, cancel, ..SolveOptions::default() }, |solution| {
            best = Some(solution.values.to_vec());
            ControlFlow::Continue(())
        })?;
    outcome.halt.map_or(Ok(best), |halt| Err(halt.into()))
}

/// The CNF and an empty proof, under hidden names. They take the certificate's place only once all has gone well.
fn write_drafts(folder: &Path, cnf: &Cnf, title: &str) -> Result<[NamedTempFile; 2], Error> {
    let write = || {
        std::fs::create_dir_all(folder)?;
        // In full, so that no tool takes a path for a flag.
        let folder = std::path::absolute(folder)?;
        let drafts = [files::temporary_in(&folder)?, files::temporary_in(&folder)?];
        cnf.write(Some(title), &mut BufWriter::new(drafts[0].as_file()))?;
        Ok(drafts)
    };
    write().map_err(at_path(folder))
}

/// Returns a tool's `s` and `v` lines, and how it ended.
fn run_tool(program: &Path, arguments: &[&OsStr], stop: &Stop) -> Result<(String, String), Halt> {
    let mut child = Child::spawn(program, arguments)?;
    child.close_input();
    let mut said = String::new();
    while let Some(line) = child.read_line(stop)? {
        // drat-trim starts its lines with a carriage return.
        let line = line.rsplit('\r').find(|part| !part.trim().is_empty()).unwrap_or_default().trim();
        if line.starts_with("s ") || line.starts_with("v ") {
            said.extend([line, "\n"]);
        }
    }
    let ending = child.finish();
    let complaint = ending.complaints.last().map_or(String::new(), |line| format!(": {}", clipped(line)));
    Ok((said, ending.in_brackets() + &complaint))
}

fn report_solution(
    model: &Model,
    cnf: &Cnf,
    said: &str,
    solver: &Path,
    stop: &Stop,
) -> Result<Exit, Failure> {
    let solver = name_of(solver);
    let answer = Answer::from_dimacs(model, cnf, said)
        .map_err(|unreadable| Halt::GaveUp(format!("{solver}: {unreadable}")))?;
    match judge(model, answer.claims, stop)?.pop() {
        None => return Err(Halt::GaveUp(format!("{solver} said sat, but gave no values")).into()),
        Some(Err(fault)) => console::error(format_args!("{solver} returned a wrong solution: {fault}")),
        Some(Ok(_)) if model.search.objective.is_some() => {
            console::error(format_args!(
                "{solver} found a solution that our engines missed. Run `check` on the model, and please report it"
            ));
        }
        Some(Ok(judged)) => {
            let mut text = Vec::new();
            solutions::push_text(model, &judged.values, &mut text);
            writeln!(
                text,
                "sat: {solver} found this solution, and it meets every constraint. There is nothing to prove"
            )?;
            io::stdout().write_all(&text)?;
            return Ok(Exit::Answered);
        }
    }
    Ok(Exit::Disagreement)
}

/// A path as one word of a shell command.
fn quoted(path: &Path) -> String {
    let text = console::one_line(&path.to_string_lossy());
    let text = if text.starts_with('-') { format!("./{text}") } else { text };
    let is_plain = text.chars().all(|c| c.is_ascii_alphanumeric() || "/._-+".contains(c));
    if is_plain { text } else { format!("'{}'", text.replace('\'', r"'\''")) }
}

/// A program by its name alone, if that finds it.
fn command_for(program: &Path) -> String {
    let name = name_of(program);
    quoted(if which::which(&name).is_ok_and(|found| found == program) { Path::new(&name) } else { program })
}

fn report_certificate(
    model: &Model,
    best: Option<(Vec<i64>, Vec<i64>)>,
    paths: &[PathBuf; 2],
    solver: &Path,
    checker: Option<&Path>,
) -> io::Result<()> {
    let mut text = Vec::new();
    let [cnf, proof] = paths.each_ref().map(|path| quoted(path));
    if let Some((values, score)) = best {
        solutions::push_text(model, &values, &mut text);
        writeln!(text, "optimal: objective {score:?}. The solution above meets every constraint")?;
        writeln!(text, "{cnf} says that a better one exists, and {} refuted it in {proof}", name_of(solver))?;
    } else {
        writeln!(text, "unsat: {cnf} is the model, and {} refuted it in {proof}", name_of(solver))?;
    }
    match checker {
        Some(checker) => writeln!(text, "{} checked the proof, and accepted it", name_of(checker))?,
        None => writeln!(
            text,
            "The proof is NOT CHECKED: neither drat-trim nor rate was found. `cargo install rate` gets one"
        )?,
    }
    writeln!(text, "To check it again, or to make it again and check that:")?;
    let check = format!("{} {cnf} {proof}", checker.map_or(CHECKERS[1].to_owned(), command_for));
    writeln!(text, "  {check}\n  {} {} {cnf} {proof}; {check}", command_for(solver), SOLVER_FLAGS.join(" "))?;
    io::stdout().write_all(&text)
}
