//! `minion2smt minion`: our engines behind Minion's flags, output and exit codes.

mod flags;
mod output;

use std::ffi::{OsStr, OsString};
use std::io::Write;
use std::ops::ControlFlow;
use std::time::Instant;

use clap::ValueEnum;

use self::flags::Flags;
use self::output::Output;
use super::{Failure, console, files};
use crate::model::{Heuristic, Model, Operand, VarOrder};
use crate::native::Settings;
use crate::stop::Halt;
use crate::{Engine, SolveOptions, solve};

/// Returns 0 as Minion does for any search, even one that ran out of time, and 1 for any error.
pub fn run(program: &OsStr, arguments: &[OsString]) -> u8 {
    match run_search(program, arguments) {
        Ok(()) => 0,
        Err(failure) => {
            failure.report();
            1
        }
    }
}

fn run_search(program: &OsStr, arguments: &[OsString]) -> Result<(), Failure> {
    let started = Instant::now();
    if arguments.iter().any(|flag| flag == "-version" || flag == "--version") {
        return Ok(writeln!(std::io::stdout(), "{}", output::BANNER)?);
    }
    let flags = Flags::parse(arguments).map_err(Failure::Usage)?;
    if flags.wants_help {
        return Ok(std::io::stdout().write_all(flags::HELP.as_bytes())?);
    }
    let engine = match std::env::var("MINION2SMT_ENGINE") {
        // Only the native solver has nodes, or follows an order that was asked for.
        _ if flags.node_limit.is_some() => Engine::Native,
        Ok(name) => Engine::from_str(&name, true)
            .map_err(|_| Failure::Usage(format!("MINION2SMT_ENGINE names no engine: '{name}'")))?,
        Err(_) if flags.shuffles || flags.heuristic.is_some() || flags.direction.is_some() => Engine::Native,
        Err(_) => Engine::Auto,
    };
    let mut model = files::load(&flags.file)?;
    order_search(&mut model, &flags);
    let options = SolveOptions {
        engine,
        limit: flags.solution_limit,
        timeout: flags.time_limit.map(|limit| limit.saturating_sub(started.elapsed())),
        cancel: Some(console::interrupt_flag()),
        native: Settings { node_limit: flags.node_limit, seed: flags.seed, ..Settings::default() },
        ..SolveOptions::default()
    };
    let mut output = Output::start(&model, &flags, program, arguments, started)?;
    let mut written = Ok(());
    let outcome = solve(&model, &options, |solution| {
        written = output.solution(solution);
        if written.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    })?;
    written?;
    // "Solutions Found: 0" would be read as UNSAT.
    if let Some(Halt::GaveUp(reason) | Halt::Refused(reason) | Halt::Crashed(reason)) = outcome.halt {
        return Err(Failure::Usage(format!("{} gave no answer: {reason}", outcome.engine)));
    }
    Ok(output.finish(&outcome)?)
}

/// Applies the order flags. Like Minion, it takes the variables as declared if the model gives no order.
fn order_search(model: &mut Model, flags: &Flags) {
    if model.search.orders.is_empty() {
        let operands = model.vars().map(Operand::Var).collect();
        model.search.orders.push(VarOrder {
            auxiliary: false,
            heuristic: Heuristic::Static,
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
                .map(|(place, &operand)| (operand, order.direction(place)))
                .collect();
            random.shuffle(&mut pairs);
            (order.operands, order.directions) = pairs.into_iter().unzip();
        }
    }
}
