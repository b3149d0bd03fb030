//! `minion2smt prove`.

use std::io::{self, Write};
use std::path::Path;
use std::time::Instant;

use super::console::{command_for, quoted};
use super::files::{self, Protected};
use super::signals::{self};
use super::{Exit, Failure, arguments, console, solutions};
use crate::proof::{CHECKERS, FILES, Proof, ProofStatus, ProveOptions, SOLVER_FLAGS, name_of, prove};
use crate::support::limits::counted;

pub fn run(arguments: &arguments::Prove) -> Result<Exit, Failure> {
    let started = Instant::now();
    let protected = Protected::new([arguments.file.as_path()]);
    FILES.iter().try_for_each(|name| protected.allow(&arguments.out_dir.join(name)))?;
    let model = files::load(&arguments.file)?;
    if arguments.all && model.search.objective.is_some() {
        console::note("--all is ignored: the model has an objective, so only its best solution is proved");
    }
    let options = ProveOptions {
        all: arguments.all,
        sat_solver: arguments.sat_solver.clone(),
        checker: arguments.checker.clone(),
        limits: signals::limits(arguments.timeout, arguments.memory.bytes(1)).since(started),
    };
    let proof = prove(&model, &arguments.out_dir, &options)?;
    io::stdout().write_all(&report(&proof, &arguments.out_dir)?)?;
    if let Some(folder) = &proof.unchecked {
        let [cnf, drat, _] = FILES.map(|name| quoted(&folder.join(name)));
        let checker = proof.checker.as_deref().map_or(CHECKERS[1].to_owned(), command_for);
        writeln!(
            io::stdout(),
            "The proof is finished but NOT CHECKED, and is kept in {}. To check it:",
            quoted(folder)
        )?;
        writeln!(io::stdout(), "  {checker} {cnf} {drat}")?;
    }
    let reason = proof.reason.unwrap_or_default();
    Ok(match proof.status {
        ProofStatus::Disputed => {
            console::error(reason);
            Exit::Disagreement
        }
        ProofStatus::Undecided => {
            console::undecided(reason);
            Exit::Undecided
        }
        _ => Exit::Answered,
    })
}

fn report(found: &Proof, folder: &Path) -> io::Result<Vec<u8>> {
    let [cnf, proof, listed] = FILES.map(|name| quoted(&folder.join(name)));
    let solver = name_of(&found.sat_solver);
    let mut text = Vec::new();
    if let Some(solution) = found.solution() {
        solutions::push_text(solution.model, solution.values, &mut text);
    }
    match (found.status, found.solution().and_then(|solution| solution.objective())) {
        (ProofStatus::Unsat, _) => {
            writeln!(text, "unsat: {cnf} is the model, and {solver} refuted it in {proof}")?
        }
        (ProofStatus::Complete, _) => {
            writeln!(text, "complete: {}, listed in {listed}", counted(found.count, "solution"))?;
            writeln!(text, "{cnf} says that there is another, and {solver} refuted it in {proof}")?;
        }
        (ProofStatus::Optimal, Some(score)) => {
            writeln!(
                text,
                "optimal: objective {score:?}. The solution above meets every constraint, and is in {listed}"
            )?;
            writeln!(text, "{cnf} says that a better one exists, and {solver} refuted it in {proof}")?;
        }
        (_, Some(score)) => {
            writeln!(
                text,
                "sat: objective {score:?}, not proved optimal. The solution above meets every constraint"
            )?;
            return Ok(text);
        }
        (ProofStatus::Sat, _) => {
            writeln!(
                text,
                "sat: {solver} found this solution, and it meets every constraint. There is nothing to prove"
            )?;
            return Ok(text);
        }
        _ => return Ok(text),
    }
    let checker = found.checker.as_deref().expect("only a checked proof is a certificate");
    writeln!(text, "{} checked the proof, and accepted it", name_of(checker))?;
    writeln!(text, "To check it again, or to make it again and check that:")?;
    let check = format!("{} {cnf} {proof}", command_for(checker));
    writeln!(
        text,
        "  {check}\n  {} {} {cnf} {proof}; {check}",
        command_for(&found.sat_solver),
        SOLVER_FLAGS.join(" ")
    )?;
    Ok(text)
}
