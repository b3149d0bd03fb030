//! `minion2smt verify`.

use std::io::{self, Write};
use std::path::Path;

use serde::Serialize;

use super::arguments::{self, Format};
use super::solutions;
use super::{Exit, Failure, console, files};
use crate::answer::{Answer, Form, Judged, judge};
use crate::cnf::Cnf;
use crate::error::Error;
use crate::limits::counted;
use crate::model::Model;
use crate::stop::Stop;
use crate::syntax;

/// So many wrong solutions are worded. The rest are counted.
const WORDED_FAULTS: usize = 20;

#[derive(Serialize)]
struct Verdict {
    /// Whether there is a solution in the answer, and all are right.
    valid: bool,
    /// The right ones.
    solutions: Vec<Vec<i64>>,
    count: usize,
    /// The best score among them.
    objective: Option<Vec<i64>>,
    faults: Vec<String>,
}

pub fn run(arguments: &arguments::Verify) -> Result<Exit, Failure> {
    if files::is_dash(&arguments.model) && files::is_dash(&arguments.answer) {
        return Err(Failure::Usage("only one of the model and the answer can be standard input".to_owned()));
    }
    let options = arguments.text.options()?;
    let (model, source) = (files::load(&arguments.model)?, read(&arguments.answer)?);
    let stop = Stop::default().within(crate::memory::default_limit(1));
    let answer = if arguments.text.format == Format::Dimacs && Form::of(source.text()).is_none()
        || Form::of(source.text()) == Some(Form::Dimacs)
    {
        Answer::from_dimacs(&model, &Cnf::new(&model, &options, None, &stop)?, source.text())
    } else {
        Answer::read(&model, source.text())
    };
    let Answer { claims, remark } =
        answer.map_err(|unreadable| Failure::Usage(format!("{}: {unreadable}", source.name())))?;
    let total = claims.len();
    let (mut right, mut faults) = (Vec::new(), Vec::new());
    for (judged, number) in judge(&model, claims, &stop.after(arguments.timeout))?.into_iter().zip(1..) {
        match judged {
            Ok(judged) => right.push(judged),
            Err(fault) if total == 1 => faults.push(fault),
            Err(fault) => faults.push(format!("number {number}: {fault}")),
        }
    }
    let scores =
        model.search.objective.iter().flat_map(|objective| {
            right.iter().map(move |judged| (objective, objective.score(&judged.values)))
        });
    let best = scores
        .reduce(|best, next| if next.0.is_better(&next.1, &best.1) { next } else { best })
        .map(|(_, score)| score);
    let verdict = Verdict {
        valid: total > 0 && faults.is_empty(),
        solutions: Vec::new(),
        count: right.len(),
        objective: best,
        faults,
    };
    let exit = match total {
        0 => Exit::Undecided,
        _ if verdict.valid => Exit::Answered,
        _ => Exit::Disagreement,
    };
    if arguments.json {
        print_json(&model, &right, verdict)?
    } else {
        print_text(&model, &right, &verdict)?
    }
    if let Some(remark) = remark {
        console::note(format_args!(
            "{}{}",
            if total == 0 { "there is no solution in the answer: " } else { "" },
            console::one_line(&remark)
        ));
    }
    Ok(exit)
}

/// An answer may have been zipped, or saved by a shell that writes UTF-16, as a model may.
fn read(path: &Path) -> Result<syntax::Source, Error> {
    let source = if files::is_dash(path) {
        syntax::read_stream("<stdin>", io::stdin().lock())
    } else {
        syntax::read_file(path)
    };
    source.map_err(|source| Error::Read { name: path.to_string_lossy().into_owned(), source })
}

fn print_json(model: &Model, right: &[Judged], mut verdict: Verdict) -> io::Result<()> {
    for judged in right {
        let mut printed = Vec::new();
        model.for_each_printed_row(&judged.values, |row| printed.extend_from_slice(row));
        verdict.solutions.push(printed);
    }
    writeln!(io::stdout(), "{}", serde_json::to_string(&verdict)?)
}

fn print_text(model: &Model, right: &[Judged], verdict: &Verdict) -> io::Result<()> {
    let mut text = Vec::new();
    for judged in right {
        solutions::push_named(model, &judged.values, &mut text);
    }
    for fault in verdict.faults.iter().take(WORDED_FAULTS) {
        writeln!(text, "not a solution: {}", console::one_line(fault))?;
    }
    if verdict.valid {
        write!(text, "valid: {}", counted(right.len() as u64, "solution"))?;
        if let Some(score) = &verdict.objective {
            write!(text, ", objective {score:?}")?;
        }
        if let Some(completed) =
            right.iter().map(|judged| judged.completed).max().filter(|&completed| completed > 0)
        {
            write!(text, "; the native solver filled in {}", counted(completed as u64, "variable"))?;
        }
        text.push(b'\n');
    } else if verdict.faults.len() + right.len() > 1 {
        writeln!(
            text,
            "invalid: {} of {} are wrong",
            verdict.faults.len(),
            verdict.faults.len() + right.len()
        )?;
    }
    io::stdout().write_all(&text)
}
