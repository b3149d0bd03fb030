//! Proves an answer that has been found: searches again with a trace, and writes that out as a certificate.
//!
//! The trace only names the step behind each inference. The writer finds the hints, and runs the checker on each as it
//! goes. So a certificate that has been written is one that the checker accepts.
//!
//! | File | Holds |
//! |---|---|
//! | `workers.rs` | the traced searches, of which the first to finish wins |
//! | `trim.rs` | which steps of its trace the end rests on |
//! | `script.rs` | the text, and the checker that follows it |
//! | `premises.rs`, `prover.rs` | finding the hints that refute a case |
//! | `linear.rs`, `hall.rs`, `split.rs` | its sums, its counts and its case splits |
//! | `names.rs` | the certificate's names for the solver's variables, and for the parts of constraints |
//! | `records.rs`, `steps.rs` | the lemmas for the records of the lowering, and for the steps of the search |

mod hall;
mod linear;
mod names;
mod overload;
mod premises;
mod prover;
mod records;
mod script;
mod split;
mod steps;
#[cfg(test)]
mod tests;
mod trim;
mod workers;

use std::io::{self, BufWriter, Write};
use std::path::Path;

use self::script::ProofScript;
pub use self::script::Setback;
use super::Settings;
use super::search::Stage;
use crate::certificate::{Conclusion, MinimalList, Proved, header};
use crate::model::{Model, Operand, VarId};
use crate::stop::Stop;

/// The answer to prove.
#[derive(Clone, Copy)]
pub enum Thesis<'a> {
    /// These are some solutions.
    Sat(&'a [Vec<i64>]),
    Unsat,
    Optimal(&'a [i64]),
    /// The list is made again.
    Complete,
    /// Minimal sets, with a solution for each by where it differs from the one before.
    Minimal(&'a MinimalList, &'a [Vec<(VarId, i64)>]),
}

/// A long trace waits in a file without a name, in `scratch`.
pub fn write_certificate(
    model: &Model,
    thesis: Thesis,
    settings: &Settings,
    scratch: &Path,
    stop: &Stop,
    out: &mut dyn Write,
) -> Result<Conclusion, Setback> {
    let remainder;
    let model = if let Thesis::Minimal(list, solutions) = thesis {
        remainder = list.remainder(model)?;
        write_list(model, list, solutions, out)?;
        &remainder
    } else {
        writeln!(out, "{}", header(model, 1).join("\n"))?;
        model
    };
    if let Thesis::Sat(solutions) = thesis {
        let mut script = ProofScript::new(model, stop, out)?;
        let mut before = None;
        for values in solutions {
            script.whole_solution(values, before)?;
            before = Some(values);
        }
        return script.conclude(None);
    }
    settings.progress.begin(Stage::Proving);
    let (mut journal, ledger) = workers::trace(model, thesis, settings, scratch, stop)?;
    settings.progress.begin(Stage::Writing);
    let last_uses = trim::last_uses(&mut journal, stop)?;
    let best = if let Thesis::Optimal(values) = thesis { Some(values) } else { None };
    let proved = match thesis {
        Thesis::Optimal(_) => Proved::Optimal,
        Thesis::Complete => Proved::Complete,
        Thesis::Minimal(..) => Proved::Minimal,
        _ => Proved::Unsat,
    };
    let mut writer = steps::Writer::new(model, &ledger, best, stop, out)?;
    for page in 0..journal.page_count() {
        settings.progress.note_written(page as f64 / journal.page_count() as f64);
        for (place, step) in journal.page(page)? {
            match writer.take(place, step, &last_uses) {
                Err(Setback::Finished) => return writer.conclude(proved),
                taken => taken?,
            }
        }
    }
    writer.conclude(proved)
}

fn write_list(
    model: &Model,
    list: &MinimalList,
    solutions: &[Vec<(VarId, i64)>],
    out: &mut dyn Write,
) -> io::Result<()> {
    let mut out = BufWriter::new(out);
    writeln!(out, "{}", header(model, 2).join("\n"))?;
    write!(out, "minimal {} {}", list.question.most_size, solutions.len())?;
    for flag in &list.question.flags {
        let var = flag.var().expect("no flag is a constant");
        write!(out, " x{}={}", var.0, u8::from(*flag == Operand::Var(var)))?;
    }
    for changes in solutions {
        write!(out, "\nsolution")?;
        changes.iter().try_for_each(|(var, value)| write!(out, " x{}={value}", var.0))?;
    }
    writeln!(out)?;
    out.flush()
}
