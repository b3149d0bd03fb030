//! Proves an answer that has been found: searches again with a trace, and writes that out as a certificate.
//!
//! For most inferences the trace only names the step behind them, and the writer finds the few hints. A method whose
//! reasoning would be hard to find again hands over its own justification. The writer runs the checker on each hint as it
//! goes. So a certificate that has been written is one that the checker accepts.
//!
//! | File | Holds |
//! |---|---|
//! | `workers.rs` | the traced searches, of which the first to finish wins |
//! | `trim.rs` | which steps of its trace the end rests on |
//! | `script.rs` | the text, and the checker that follows it |
//! | `premises.rs`, `prover.rs` | finding the hints that refute a case |
//! | `linear.rs`, `hall.rs`, `split.rs` | its sums, its counts and its case splits |
//! | `presolve.rs`, `parity.rs`, `machine.rs`, `lex.rs`, `occurrences.rs` | the justifications that methods hand over |
//! | `counting.rs` | the search that proves a count |
//! | `solutions.rs` | the solutions of the answer |
//! | `names.rs` | the certificate's names for the solver's variables, and for the parts of constraints |
//! | `records.rs`, `steps.rs` | the lemmas for the records of the lowering, and for the steps of the search |

mod counting;
mod hall;
mod lex;
mod linear;
mod machine;
mod names;
mod occurrences;
mod parity;
mod premises;
mod presolve;
mod prover;
mod records;
mod script;
mod solutions;
mod split;
mod steps;
#[cfg(test)]
mod tests;
mod trim;
mod workers;

use std::io::{self, BufWriter, Write};
use std::path::Path;

use num_bigint::BigUint;

pub use self::script::ProofFailure;
use self::script::ProofScript;
pub use self::solutions::SolutionLog;
use super::Settings;
use super::network::Network;
use super::reduction::mark_idle_variables;
use super::search::{CountingPlan, Stage};
use crate::certificate::{Conclusion, MinimalList, Proved};
use crate::model::{Model, Operand};
use crate::support::stop::Stop;

/// The answer to prove, of which some solutions have been logged.
#[derive(Clone, Copy)]
pub enum ProofGoal<'a> {
    /// Those are some solutions.
    Sat,
    Unsat,
    Optimal(&'a [i64]),
    /// No solution beats these values, which need not be one.
    NoBetter(&'a [i64]),
    /// There are so many solutions, and none has been logged.
    Count(&'a BigUint),
    /// Those are all the solutions.
    Complete,
    /// Those have these minimal sets, and there are no others.
    Minimal(&'a MinimalList),
}

/// Writes the steps of a certificate, without its header. A long trace waits in a file without a name, in `scratch`.
pub fn write_steps(
    model: &Model,
    goal: ProofGoal,
    solutions: &mut SolutionLog,
    settings: &Settings,
    scratch: &Path,
    stop: &Stop,
    out: &mut dyn Write,
) -> Result<Conclusion, ProofFailure> {
    let narrower;
    // The search may take a bound as its goal, where the checker has it as a constraint.
    let (searched, checked, proved) = match goal {
        ProofGoal::Sat => {
            let mut script = ProofScript::new(model, stop, out)?;
            solutions.replay(|changes| script.solution(changes))?;
            return script.conclude(None);
        }
        ProofGoal::Unsat => (model, model, Proved::Unsat),
        ProofGoal::Optimal(_) => (model, model, Proved::Optimal),
        ProofGoal::Complete => (model, model, Proved::Complete),
        ProofGoal::Count(_) => (model, model, Proved::Count),
        ProofGoal::NoBetter(values) => {
            let score = model.search.objective.as_ref().map(|objective| objective.score(values));
            narrower = model.within(&[], score.as_deref());
            (model, &narrower, Proved::Unsat)
        }
        ProofGoal::Minimal(list) => {
            narrower = list.remainder(model)?;
            write_minimal_sets(list, solutions, out)?;
            (&narrower, &narrower, Proved::Minimal)
        }
    };
    let mut network = Network::new(searched, &settings.tuning, stop)?;
    if let ProofGoal::Optimal(_) | ProofGoal::NoBetter(_) = goal {
        mark_idle_variables(&mut network);
    }
    if let ProofGoal::Count(count) = goal {
        let plan = CountingPlan::new(&network, &settings.tuning, stop)?;
        if plan.falls_apart() || *count > settings.tuning.listed_count.into() {
            settings.progress.begin(Stage::Writing);
            return confirmed(goal, counting::write_count(&network, &plan, settings, scratch, stop, out)?);
        }
    }
    settings.progress.begin(Stage::Proving);
    let (mut journal, ledger) = workers::trace(network, goal, solutions, settings, scratch, stop)?;
    settings.progress.begin(Stage::Writing);
    let last_uses = trim::last_uses(&mut journal, stop)?;
    let mut script = ProofScript::new(checked, stop, out)?;
    if proved != Proved::Minimal {
        solutions.replay(|changes| script.solution(changes))?;
    }
    let mut writer = steps::Writer::new(script, searched, &ledger);
    'pages: for page in 0..journal.page_count() {
        settings.progress.note_written(page as f64 / journal.page_count() as f64);
        for (index, step) in journal.page(page)? {
            match writer.take(index, step, &last_uses) {
                Err(ProofFailure::Finished) => break 'pages,
                taken => taken?,
            }
        }
    }
    confirmed(goal, writer.conclude(proved)?)
}

/// The proof of a count arrives at a number of its own.
fn confirmed(goal: ProofGoal, conclusion: Conclusion) -> Result<Conclusion, ProofFailure> {
    match goal {
        ProofGoal::Count(count) if *count != conclusion.count => {
            Err(ProofFailure::WrongList(format!("there are {} solutions, and not {count}", conclusion.count)))
        }
        _ => Ok(conclusion),
    }
}

fn write_minimal_sets(
    list: &MinimalList,
    solutions: &mut SolutionLog,
    out: &mut dyn Write,
) -> io::Result<()> {
    let mut out = BufWriter::new(out);
    write!(out, "minimal {} {}", list.question.most_size, list.sets.len())?;
    for flag in &list.question.flags {
        let var = flag.var().expect("no flag is a constant");
        write!(out, " x{}={}", var.0, u8::from(*flag == Operand::Var(var)))?;
    }
    solutions.replay(|changes| {
        write!(out, "\nsolution")?;
        changes.iter().try_for_each(|(var, value)| write!(out, " x{}={value}", var.0))
    })?;
    writeln!(out)?;
    out.flush()
}
