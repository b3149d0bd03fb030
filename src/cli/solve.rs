//! `minion2smt solve`.

use std::io::{self, Write};
use std::ops::ControlFlow;
use std::time::Instant;

use serde_json::json;

use super::stream::{Stream, push_numbers};
use super::{Exit, Failure, arguments, console, files};
use crate::limits::with_commas;
use crate::{Model, Outcome, SolveOptions, Status, solve};

pub fn run(arguments: &arguments::Solve) -> Result<Exit, Failure> {
    let started = Instant::now();
    let without = arguments.encoding.without()?;
    let model = files::load(&arguments.file)?;
    let options = SolveOptions {
        engine: arguments.engine,
        encoding: arguments.encoding.encoding,
        without,
        limit: (!arguments.all).then(|| arguments.limit.unwrap_or(1)),
        timeout: arguments.timeout.map(|timeout| timeout.saturating_sub(started.elapsed())),
        cancel: Some(console::interrupt_flag()),
        parallel: arguments.engine == crate::Engine::Auto && arguments.jobs.count() > 1,
        programs: arguments.programs.named(),
        ..SolveOptions::default()
    };
    let mut printer = Printer { model: &model, json: arguments.json, count: 0, out: Stream::new() };
    let (mut best, mut written) = (None, Ok(()));
    let outcome = solve(&model, &options, |solution| {
        match model.search.objective {
            Some(_) => best = Some(solution.values.to_vec()),
            None => written = printer.solution(solution.values),
        }
        if written.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    })?;
    written?;
    best.iter().try_for_each(|values| printer.solution(values))?;
    let score = model.search.objective.as_ref().zip(best).map(|(objective, values)| objective.score(&values));
    printer.ending(&outcome, score, arguments.stats)?;
    if let Some(missing) = &outcome.fallback {
        console::note(format_args!("the native solver ran alone: {missing}"));
    }
    if let Some(reason) = &outcome.undecided {
        console::note(format_args!("undecided: {}", console::one_line(reason)));
    }
    if arguments.stats {
        console::say(format_args!(
            "engine: {}\ntime: {:.3} s",
            outcome.engine,
            started.elapsed().as_secs_f64()
        ));
        if let Some(work) = outcome.statistics {
            console::say(format_args!(
                "nodes: {}\nrevisions: {}\nhidden variables: {}, of which {} listed",
                work.nodes, work.revisions, work.hidden, work.listed
            ));
        }
    }
    // Freeing a large model takes time that nobody is waiting for.
    drop(printer);
    std::mem::forget(model);
    Ok(if outcome.undecided.is_some() { Exit::Undecided } else { Exit::Answered })
}

/// Prints solutions as they come, so that memory does not grow with their number.
struct Printer<'a> {
    model: &'a Model,
    json: bool,
    count: u64,
    out: Stream,
}

impl Printer<'_> {
    fn solution(&mut self, values: &[i64]) -> io::Result<()> {
        let (model, is_first) = (self.model, self.count == 0);
        self.count += 1;
        self.out.write(|text| {
            if self.json {
                text.extend_from_slice(if is_first { b"{\"solutions\":[[" } else { b",[" });
                model.for_each_printed_row(values, |row| push_numbers(text, row, b','));
                text.pop_if(|last| *last == b',');
                return text.push(b']');
            }
            let start = text.len();
            let line = |text: &mut Vec<u8>, row: &[i64]| {
                push_numbers(text, row, b' ');
                text.pop_if(|last| *last == b' ');
                text.push(b'\n');
            };
            if model.search.print.is_some() {
                model.for_each_printed_row(values, |row| line(text, row));
            }
            // Without a PRINT to say otherwise, each variable is shown by name.
            for declared in model
                .declarations
                .iter()
                .filter(|declared| model.search.print.is_none() && !declared.variables.is_empty())
            {
                text.extend_from_slice(model.source.slice(declared.name).as_bytes());
                text.extend_from_slice(if declared.shape.len() > 1 { b" =\n" } else { b" = " });
                declared.cells(values).chunks(declared.row_length()).for_each(|row| line(text, row));
            }
            text.extend((text.len() > start).then_some(b'\n'));
        })
    }

    fn ending(
        &mut self,
        outcome: &Outcome,
        score: Option<Vec<i64>>,
        with_statistics: bool,
    ) -> io::Result<()> {
        let Outcome { status, complete, engine, .. } = outcome;
        let text = if self.json {
            let mut rest = json!({
                "status": status.to_string(),
                "complete": complete,
                "count": self.count,
                "objective": outcome.objective,
                "engine": engine.to_string(),
                "undecided": outcome.undecided,
            });
            if let Some(score) = score.filter(|_| !complete) {
                rest["best"] = score.into();
            }
            if let Some(work) = outcome.statistics.filter(|_| with_statistics) {
                rest["stats"] = json!({"nodes": work.nodes, "revisions": work.revisions, "hidden": work.hidden, "listed": work.listed});
            }
            format!("{}],{}", if self.count == 0 { "{\"solutions\":[" } else { "" }, &rest.to_string()[1..])
        } else {
            let solutions =
                format!("{} solution{}", with_commas(self.count), if self.count == 1 { "" } else { "s" });
            match (status, score) {
                (Status::Optimal, Some(score)) => format!("optimal: objective {score:?} ({engine})"),
                (_, Some(score)) => format!("sat: objective {score:?}, not proven optimal ({engine})"),
                (Status::Sat, _) if *complete => format!("sat: {solutions}, and no more ({engine})"),
                (Status::Sat, _) => format!("sat: {solutions}, and there may be more ({engine})"),
                _ => format!("{status} ({engine})"),
            }
        };
        self.out.write(|out| writeln!(out, "{text}").expect("a vector takes any bytes"))?;
        self.out.flush()
    }
}
