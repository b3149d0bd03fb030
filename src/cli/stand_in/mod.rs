//! `minion2smt minion`: our engines behind Minion's flags, output and exit codes.

mod flags;
mod names;
mod narrowing;
mod output;
mod table;

use std::ffi::{OsStr, OsString};
use std::io::Write;
use std::num::NonZeroUsize;
use std::ops::ControlFlow;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Instant;

use clap::ValueEnum;

use self::flags::Flags;
use self::narrowing::narrowed_domains;
use self::output::MinionOutput;
use super::backstop::Backstop;
use super::signals::{self, SignalHandling};
use super::{Failure, console, files};
use crate::engine::{Engine, Solution, SolveOptions, certify, certify_count, count, solve};
use crate::model::{Model, Operand, VarOrder, VariableHeuristic};
use crate::native::{Progress, Settings};
use crate::support::stop::{Limits, Stop};

/// Returns 0 as Minion does for any search, even one that ran out of time; 130 after Ctrl-C; and 1 for any error.
pub fn run(program: &OsStr, arguments: &[OsString]) -> u8 {
    run_search(program, arguments).unwrap_or_else(|failure| fail(&failure))
}

fn fail(failure: &Failure) -> u8 {
    failure.report();
    1
}

fn run_search(program: &OsStr, arguments: &[OsString]) -> Result<u8, Failure> {
    let started = Instant::now();
    if arguments.iter().any(|flag| flag == "-version" || flag == "--version") {
        writeln!(std::io::stdout(), "# {}", table::VERSION)?;
        return Ok(0);
    }
    let flags = Flags::parse(arguments).map_err(Failure::Usage)?;
    if flags.wants_help {
        std::io::stdout().write_all(flags::HELP.as_bytes())?;
        return Ok(0);
    }
    let engine = engine_for(&flags)?;
    let jobs = jobs_for(&flags)?;
    let certificate = certificate_for(&flags)?;
    let cancel = Some(signals::interrupt_flag(SignalHandling::Minions));
    let memory = crate::support::memory::default_limit(1);
    let limits = Limits { timeout: flags.time_limit, memory, cancel: cancel.clone() };
    let stop = limits.stop();
    // Narrowed domains are of use even after a limit, so the limit does not cut their reading short.
    let watched = if flags.prints_domains { Stop::default().on(cancel) } else { stop.clone() };
    let progress = Arc::new(Progress::default());
    let backstop = Backstop::start(
        watched,
        MinionOutput::new(&flags, program, arguments, started, Arc::clone(&progress)),
    );
    let mut model = files::load(&flags.file)?;
    backstop.report().start()?;
    if flags.reports_preprocessing() {
        let probes = flags.prints_domains && !flags.skips_auxiliaries;
        let probing = flags.preprocessing.as_ref().map(|(_, probing)| *probing).filter(|_| probes);
        let domains = narrowed_domains(&model, probing.unwrap_or_default(), &stop);
        backstop.report().print_domains(&model, domains.as_deref())?;
        if flags.prints_domains {
            return Ok(if signals::was_interrupted() && !signals::was_time_limit() {
                output::INTERRUPTED
            } else {
                0
            });
        }
    }
    if engine != Engine::Auto || model.search.objective.is_none() {
        order_search(&mut model, &flags);
    }
    let options = SolveOptions {
        engine,
        limit: flags.solution_limit,
        limits: limits.since(started),
        jobs,
        sees_only_printed: true,
        native: Settings { node_limit: flags.node_limit, seed: flags.seed, progress, ..Settings::default() },
        ..SolveOptions::default()
    };
    let mut written = Ok(());
    let print = |solution: Solution| {
        written = backstop.report().solution(solution);
        if written.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    };
    let only_counts = flags.only_counts() && model.search.objective.is_none();
    let outcome = match &certificate {
        Some(path) if only_counts => certify_count(&model, &options, path)?,
        Some(path) => certify(&model, &options, path, print)?,
        None if only_counts => count(&model, &options)?,
        None => solve(&model, &options, print)?,
    };
    if certificate.is_some() && outcome.halt.is_some() {
        console::note("no certificate was written");
    }
    written?;
    std::mem::forget(model);
    backstop.report().end(outcome.halt, outcome.statistics.map_or(0, |work| work.nodes), &outcome.total)
}

fn certificate_for(flags: &Flags) -> Result<Option<PathBuf>, Failure> {
    let path = std::env::var_os("MINION2SMT_CERTIFICATE").filter(|path| !path.is_empty()).map(PathBuf::from);
    if let Some(path) = &path {
        files::allow_certificate(path, &flags.file)?;
    }
    Ok(path)
}

fn jobs_for(flags: &Flags) -> Result<Option<NonZeroUsize>, Failure> {
    let Some(text) =
        std::env::var_os("MINION2SMT_JOBS").filter(|text| flags.jobs.is_none() && !text.is_empty())
    else {
        return Ok(flags.jobs);
    };
    let text = text.to_string_lossy();
    let wrong = |_| Failure::Usage(format!("MINION2SMT_JOBS takes a whole number above 0, not '{text}'"));
    text.trim().parse().map(Some).map_err(wrong)
}

fn engine_for(flags: &Flags) -> Result<Engine, Failure> {
    Ok(match std::env::var("MINION2SMT_ENGINE") {
        // Only the native solver has nodes, or follows an order that was asked for.
        _ if flags.node_limit.is_some() => Engine::Native,
        Ok(name) => Engine::from_str(&name, true)
            .map_err(|_| Failure::Usage(format!("MINION2SMT_ENGINE names no engine: '{name}'")))?,
        Err(_) if flags.shuffles || flags.heuristic.is_some() || flags.direction.is_some() => Engine::Native,
        Err(_) => Engine::Auto,
    })
}

/// Applies the order flags. Like Minion, it takes the variables as declared if the model gives no order.
fn order_search(model: &mut Model, flags: &Flags) {
    if model.search.orders.is_empty() {
        let operands = model.vars().map(Operand::Var).collect();
        model.search.orders.push(VarOrder {
            auxiliary: false,
            heuristic: VariableHeuristic::Static,
            operands,
            directions: Vec::new(),
        });
    }
    let mut random = fastrand::Rng::with_seed(flags.seed);
    for order in &mut model.search.orders {
        order.heuristic = flags.heuristic.unwrap_or(order.heuristic);
        if let Some(direction) = flags.direction {
            order.directions = vec![direction];
        }
        if flags.shuffles {
            let mut pairs: Vec<_> = order
                .operands
                .iter()
                .enumerate()
                .map(|(index, &operand)| (operand, order.direction(index)))
                .collect();
            random.shuffle(&mut pairs);
            (order.operands, order.directions) = pairs.into_iter().unzip();
        }
    }
}
