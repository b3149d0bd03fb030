//! `minion2smt explain`.

use std::io::{self, Write};
use std::time::Instant;

use serde_json::{Value, json};

use super::files::{self, Protected};
use super::signals::{self};
use super::{Exit, Failure, arguments, console};
use crate::engine::{Engine, Status};
use crate::explain::{ExplainOptions, Explanation, SourceLine, explain};
use crate::model::Model;
use crate::model::text::joined;
use crate::support::limits::counted;

/// A line is cut after this many bytes. JSON has it whole.
const SHOWN_BYTES: usize = 200;
pub const DISPUTE: &str = "Z3 has solved constraints that the native solver says conflict. Run `check` on the model, and please report it";

pub fn run(arguments: &arguments::Explain) -> Result<Exit, Failure> {
    let started = Instant::now();
    if let Some(output) = &arguments.output {
        Protected::new([arguments.file.as_path()]).allow(output)?;
    }
    let model = files::load(&arguments.file)?;
    let options = ExplainOptions {
        limits: signals::limits(arguments.timeout, arguments.memory.bytes(1)).since(started),
        programs: arguments.z3.iter().map(|path| (Engine::Z3, path.clone())).collect(),
    };
    let explanation = explain(&model, &options)?;
    if explanation.disputed {
        console::error(DISPUTE);
        return Ok(Exit::Disagreement);
    }
    if let Some(reason) = &explanation.unconfirmed {
        console::note(format_args!("Z3 did not confirm this: {reason}"));
    }
    let output = arguments.output.as_deref().filter(|_| explanation.status == Status::Unsat);
    if let Some(output) = output {
        files::write_text(output, &explanation.excerpt)?;
    }
    // With the core on standard output, nothing else goes there.
    if !output.is_some_and(files::is_dash) {
        print(arguments, &model, &explanation)?;
    }
    if explanation.status == Status::Unknown {
        console::undecided(explanation.undecided.unwrap_or_default());
        return Ok(Exit::Undecided);
    }
    Ok(Exit::Answered)
}

pub fn to_json(explanation: &Explanation) -> Value {
    let Explanation { status, minimal, constraints, declarations, engines, undecided, .. } = explanation;
    let listed = |lines: &[SourceLine]| -> Value {
        lines.iter().map(|SourceLine { line, text }| json!({"line": line, "text": text})).collect()
    };
    let engines: Vec<&str> = engines.iter().map(|engine| engine.name()).collect();
    json!({
        "status": status.to_string(), "minimal": minimal, "constraints": listed(constraints),
        "declarations": listed(declarations), "engines": engines, "undecided": undecided, "unconfirmed": explanation.unconfirmed,
    })
}

fn print(arguments: &arguments::Explain, model: &Model, explanation: &Explanation) -> Result<(), Failure> {
    let mut out = io::BufWriter::new(io::stdout().lock());
    let Explanation { status, constraints, declarations, engines, undecided, .. } = explanation;
    if arguments.json {
        writeln!(out, "{}", to_json(explanation))?;
    } else if *status != Status::Unsat {
        writeln!(
            out,
            "{status}{}",
            if *status == Status::Sat { ": the model has a solution, so nothing conflicts" } else { "" }
        )?;
    } else {
        let width =
            constraints.iter().chain(declarations).map(|each| each.line).max().unwrap_or(0).to_string().len();
        let margin = " ".repeat(width);
        let claim = if constraints.len() == 1 { "cannot hold" } else { "conflict" };
        writeln!(
            out,
            "unsat: {} {claim} ({})",
            counted(constraints.len() as u64, "constraint"),
            joined(engines, ", ")
        )?;
        writeln!(out, "{margin}--> {}", model.source.name())?;
        for lines in [declarations, constraints].into_iter().filter(|lines| !lines.is_empty()) {
            writeln!(out, "{margin} |")?;
            for SourceLine { line, text } in lines {
                let cut = if text.len() > SHOWN_BYTES { "..." } else { "" };
                writeln!(
                    out,
                    "{line:>width$} | {}{cut}",
                    text.chars().take(SHOWN_BYTES).collect::<String>()
                )?;
            }
        }
        match undecided {
            Some(reason) => writeln!(out, "{margin} = this set may not be minimal: {reason}")?,
            None if constraints.len() > 1 => {
                writeln!(out, "{margin} = without any one of these constraints, the others have a solution")?
            }
            None => {}
        }
    }
    Ok(out.flush()?)
}
