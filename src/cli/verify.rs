//! `minion2smt verify`.

use std::io::{self, Read, Write};
use std::ops::ControlFlow;

use serde_json::json;

use super::backstop::{Backstop, Report};
use super::{Exit, Failure, arguments, console, files, solutions};
use crate::answer::{Verification, VerifyOptions, verify_showing};
use crate::certificate::{MinimalList, Proved};
use crate::error::Error;
use crate::model::{FlagNames, Model};
use crate::support::limits::counted;
use crate::support::stop::{Halt, Limits};

/// So many wrong solutions are worded. The rest are counted.
const WORDED_FAULTS: usize = 20;
/// Output is held back up to this size, so that a short answer that turns out unreadable prints nothing.
const HELD_BYTES: usize = 1 << 20;

/// Ends a run whose limit has passed where nothing looks at it, as in a very long line.
struct LimitReport {
    as_json: bool,
    /// Once there is output, only the work itself can end it well.
    has_printed: bool,
}

impl Report for LimitReport {
    fn give_up(&mut self, halt: Halt) -> Option<u8> {
        if self.has_printed {
            return None;
        }
        if self.as_json {
            let found = Verification { undecided: Some(halt.to_string()), ..Verification::default() };
            _ = writeln!(
                io::stdout(),
                "{{\"solutions\":[],\"count\":0,{}",
                &to_json(&found).to_string()[1..]
            );
        }
        console::undecided(halt);
        Some(Exit::Undecided.code())
    }
}

pub fn run(arguments: &arguments::Verify) -> Result<Exit, Failure> {
    if files::is_dash(&arguments.model) && files::is_dash(&arguments.answer) {
        return Err(Failure::Usage("only one of the model and the answer can be standard input".to_owned()));
    }
    let compile = arguments.text.options()?;
    let limits = Limits { timeout: arguments.timeout, memory: arguments.memory.bytes(1), cancel: None };
    let stop = limits.stop();
    let options = VerifyOptions { compile, limits };
    let backstop = Backstop::start(stop, LimitReport { as_json: arguments.json, has_printed: false });
    let mut model = files::load(&arguments.model)?;
    if options.compile.no_objective {
        model = model.without_objective();
    }
    let name =
        if files::is_dash(&arguments.answer) { "<stdin>".into() } else { arguments.answer.to_string_lossy() };
    let answer: Box<dyn Read> = match std::fs::File::open(&arguments.answer) {
        _ if files::is_dash(&arguments.answer) => Box::new(io::stdin().lock()),
        Ok(file) => Box::new(file),
        Err(source) => return Err(Error::Read { name: name.into_owned(), source }.into()),
    };
    let mut text = if arguments.json { b"{\"solutions\":[".to_vec() } else { Vec::new() };
    let mut is_first = true;
    let mut written = Ok(());
    let found = verify_showing(&model, answer, &options, arguments.json, |solution| {
        if arguments.json {
            if !std::mem::take(&mut is_first) {
                text.push(b',');
            }
            solutions::push_json(&model, solution.values, &mut text);
        } else {
            solutions::push_named(&model, solution.values, &mut text);
        }
        if text.len() > HELD_BYTES {
            backstop.report().has_printed = true;
            written = io::stdout().write_all(&text);
            text.clear();
        }
        if written.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    });
    let has_printed = std::mem::replace(&mut backstop.report().has_printed, true);
    written?;
    if found.is_err() && has_printed && arguments.json {
        io::stdout().write_all(&[&text[..], b"],\"valid\":false}\n"].concat())?;
    }
    let found = found.map_err(|error| Failure::Usage(format!("{name}: {error}")))?;
    if arguments.json {
        writeln!(text, "],\"count\":{},{}", found.total, &to_json(&found).to_string()[1..])?
    } else {
        push_text_ending(&model, &found, &mut text)?
    }
    io::stdout().write_all(&text)?;
    for note in &found.notes {
        console::note(console::one_line(note));
    }
    if found.passed_over > 0 {
        console::note(format_args!("passed over {} with no value", counted(found.passed_over, "line")));
    }
    if let Some(reason) = &found.undecided {
        console::undecided(reason);
    }
    Ok(match found {
        Verification { valid: true, .. } => Exit::Answered,
        Verification { wrong: 0, .. } => Exit::Undecided,
        _ => Exit::Disagreement,
    })
}

/// All but the count, which may be too long for a JSON value.
pub fn to_json(found: &Verification) -> serde_json::Value {
    let Verification { valid, objective, faults, wrong, repeated, undecided, passed_over, .. } = found;
    json!({
        "valid": valid, "objective": objective, "faults": faults, "wrong": wrong,
        "repeated": repeated, "undecided": undecided, "passed_over": passed_over,
        "proved": found.proved.map(|proved| proved.to_string()), "notes": found.notes,
        "complete_up_to": found.minimal.as_ref().map(|list| list.question.most_size),
    })
}

fn push_text_ending(model: &Model, found: &Verification, text: &mut Vec<u8>) -> io::Result<()> {
    for fault in found.faults.iter().take(WORDED_FAULTS) {
        let verdict = if found.is_certificate { "not a proof" } else { "not a solution" };
        writeln!(text, "{verdict}: {}", console::one_line(fault))?;
    }
    if let Some(MinimalList { question, sets }) = &found.minimal {
        let names = FlagNames::new(model, &question.flags);
        sets.iter().try_for_each(|set| writeln!(text, "{}", names.line(set)))?;
        let flags =
            question.name(model).map_or_else(|| format!("[{}]", names.line(&question.flags)), str::to_owned);
        let count = counted(sets.len(), "minimal set");
        writeln!(text, "proved: {count} of {flags}, and no more up to size {}", question.most_size)?;
    } else if let Some(proved) = found.proved {
        match (proved, &found.objective) {
            (Proved::Unsat, _) => writeln!(text, "proved: unsat")?,
            (Proved::Count, _) => writeln!(text, "proved: a count of {}", counted(&found.total, "solution"))?,
            (_, Some(score)) => writeln!(text, "proved: optimal, objective {score:?}")?,
            (_, None) => writeln!(text, "proved: {}, and no more", counted(found.count, "solution"))?,
        }
    } else if found.valid {
        write!(text, "valid: {}", counted(found.count, "solution"))?;
        if let Some(score) = &found.objective {
            write!(text, ", objective {score:?}")?;
        }
        if let Some(repeated) = found.repeated.filter(|&repeated| repeated > 0) {
            write!(text, ", of which {repeated} repeated")?;
        }
        if found.completed > 0 {
            write!(text, "; the native solver filled in {}", counted(found.completed, "variable"))?;
        }
        text.push(b'\n');
    } else if found.wrong > 0 && found.wrong + found.count > 1 {
        writeln!(text, "invalid: {} of {} are wrong", found.wrong, found.wrong + found.count)?;
    }
    Ok(())
}
