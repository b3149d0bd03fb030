//! `minion2smt explain`.

use std::io::{self, Write};
use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use serde::Serialize;

use super::files::{self, Protected};
use super::signals::{self, Manner};
use super::{Exit, Failure, arguments, console};
use crate::engine::{Backend, Engine, SolveOptions, Status, solve};
use crate::limits::counted;
use crate::model::Model;
use crate::model::text::declaration;
use crate::native::{Core, minimal_core};
use crate::stop::Stop;
use crate::syntax::Span;

/// Z3 gets this long to confirm a core, or as long as it took to find if that is more.
const CONFIRMATION_TIME: Duration = Duration::from_secs(3);
/// A line is cut after this many bytes. JSON has it whole.
const SHOWN_BYTES: usize = 200;

#[derive(Default, Serialize)]
struct Explanation {
    status: &'static str,
    /// Whether each constraint was shown to be needed.
    minimal: bool,
    constraints: Vec<Line>,
    declarations: Vec<Line>,
    /// The engines that found these constraints to have no solution.
    engines: Vec<&'static str>,
    undecided: Option<String>,
}

#[derive(Serialize)]
struct Line {
    line: usize,
    text: String,
}

pub fn run(arguments: &arguments::Explain) -> Result<Exit, Failure> {
    let started = Instant::now();
    if let Some(output) = &arguments.output {
        Protected::new([arguments.file.as_path()]).allow(output)?;
    }
    let programs: Vec<_> = arguments.z3.iter().map(|path| (Engine::Z3, path.clone())).collect();
    let has_z3 = match Backend::locate(Engine::Z3, &programs) {
        Err(missing) if arguments.z3.is_some() => return Err(missing.into()),
        located => located.is_ok(),
    };
    let stop = Stop::default().after(arguments.timeout).within(arguments.memory.bytes(1));
    let model = files::load(&arguments.file)?;
    let cancel = Some(signals::interrupt_flag(Manner::Ours));
    let core = match minimal_core(&model, &[], &stop.on(cancel.clone())) {
        Ok(Some(core)) => core,
        Ok(None) => {
            return print(arguments, &model, &Explanation { status: "sat", ..Explanation::default() })
                .map(|()| Exit::Answered);
        }
        Err(halt) => {
            print(
                arguments,
                &model,
                &Explanation {
                    status: "unknown",
                    undecided: Some(halt.to_string()),
                    ..Explanation::default()
                },
            )?;
            return Err(halt.into());
        }
    };
    let (mut explanation, excerpt) = (describe(&model, &core), model.excerpt(&core.constraints));
    if has_z3 && core.halt.is_none() {
        let time_left =
            arguments.timeout.map_or(Duration::MAX, |timeout| timeout.saturating_sub(started.elapsed()));
        let timeout = Some(CONFIRMATION_TIME.max(started.elapsed()).min(time_left));
        let options = SolveOptions {
            engine: Engine::Z3,
            timeout,
            memory: arguments.memory.bytes(1),
            cancel,
            programs,
            ..SolveOptions::default()
        };
        let outcome = solve(&Model::parse(&excerpt)?, &options, |_| ControlFlow::Break(()))?;
        match outcome.status {
            Status::Unsat => explanation.engines.push("z3"),
            Status::Unknown => console::note(format_args!(
                "Z3 did not confirm this: {}",
                outcome.undecided.unwrap_or_default()
            )),
            _ => {
                console::error(
                    "Z3 has solved constraints that the native solver says conflict. Run `check` on the model, and please report it",
                );
                return Ok(Exit::Disagreement);
            }
        }
    }
    if let Some(output) = &arguments.output {
        files::write_text(output, &excerpt)?;
    }
    // With the core on standard output, nothing else goes there.
    if !arguments.output.as_deref().is_some_and(files::is_dash) {
        print(arguments, &model, &explanation)?;
    }
    Ok(Exit::Answered)
}

fn describe(model: &Model, core: &Core) -> Explanation {
    let quoted = |span: Span| {
        let mut text = Vec::new();
        model.source.quote_into(span, usize::MAX, &mut text);
        Line { line: model.source.line(span), text: String::from_utf8_lossy(&text).into_owned() }
    };
    let declarations = model.declarations_for(&core.constraints).into_iter().map(|declared| Line {
        line: model.source.line(declared.name),
        text: declaration(declared.kind, &model.name_and_shape(declared), &declared.domain),
    });
    Explanation {
        status: "unsat",
        minimal: core.halt.is_none(),
        constraints: core.constraints.iter().map(|&index| quoted(model.constraints[index].span)).collect(),
        declarations: declarations.collect(),
        engines: vec!["native"],
        undecided: core.halt.as_ref().map(ToString::to_string),
    }
}

fn print(arguments: &arguments::Explain, model: &Model, explanation: &Explanation) -> Result<(), Failure> {
    let mut out = io::BufWriter::new(io::stdout().lock());
    let Explanation { status, constraints, declarations, engines, undecided, .. } = explanation;
    if arguments.json {
        writeln!(out, "{}", serde_json::to_string(explanation).map_err(io::Error::from)?)?;
    } else if *status != "unsat" {
        writeln!(
            out,
            "{status}{}",
            if *status == "sat" { ": the model has a solution, so nothing conflicts" } else { "" }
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
            engines.join(", ")
        )?;
        writeln!(out, "{margin}--> {}", model.source.name())?;
        for lines in [declarations, constraints].into_iter().filter(|lines| !lines.is_empty()) {
            writeln!(out, "{margin} |")?;
            for Line { line, text } in lines {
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
