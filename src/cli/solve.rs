//! `minion2smt solve`.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::Instant;

use super::backstop::Backstop;
use super::printer::{self, Printer};
use super::signals::{self};
use super::{Exit, Failure, arguments, console, files};
use crate::engine::{Engine, Solution, SolveOptions, certify_with, count, require_countable, solve};
use crate::model::FlagSets;
use crate::native::{Incumbent, Progress, Settings};

pub fn run(arguments: &arguments::Solve) -> Result<Exit, Failure> {
    let started = Instant::now();
    let without = arguments.encoding.without()?;
    if let Some(path) = &arguments.certificate {
        files::allow_certificate(path, &arguments.file)?;
    }
    let limits = signals::limits(arguments.timeout, arguments.memory.bytes(1));
    let progress = Arc::new(Progress::default());
    let incumbent = Arc::new(Incumbent::default());
    let stop = limits.stop();
    let print_options = printer::PrintOptions {
        as_json: arguments.json,
        with_statistics: arguments.stats,
        engine: arguments.engine,
        only_counts: arguments.count,
        enumerates: arguments.all || arguments.count,
        progress: Arc::clone(&progress),
        incumbent: Arc::clone(&incumbent),
        job: None,
    };
    let backstop = Backstop::start(stop, Printer::new(print_options));
    let mut model = files::load(&arguments.file)?;
    if arguments.no_objective {
        model = model.without_objective();
    }
    let minimal = arguments.minimal.question();
    if let Some(minimal) = &minimal {
        backstop.report().expect_sets(&model, FlagSets::new(&model, minimal)?);
    }
    if arguments.count {
        require_countable(&model)?;
    }
    let flags = [(arguments.all, "--all"), (arguments.limit.is_some(), "--limit")];
    let has_objective = model.search.objective.is_some();
    if has_objective {
        backstop.report().expect_optimum();
    }
    if let Some((_, flag)) = flags.iter().find(|&&(is_given, _)| is_given && has_objective) {
        console::note(format_args!(
            "{flag} is ignored: the model has an objective, so only its best solution is given. --no-objective lists solutions"
        ));
    }
    let options = SolveOptions {
        engine: arguments.engine,
        search: arguments.search,
        encoding: arguments.encoding.encoding,
        without,
        limit: arguments.limit.or((!arguments.all && minimal.is_none()).then_some(1)),
        minimal,
        limits: limits.since(started),
        // The statistics of several threads would differ from run to run.
        jobs: match arguments.engine != Engine::Auto && arguments.stats && arguments.json {
            true => Some(std::num::NonZeroUsize::MIN),
            false => arguments.jobs.jobs,
        },
        sees_only_printed: true,
        programs: arguments.programs.named(),
        native: Settings { progress, incumbent: Some(incumbent), ..Settings::default() },
    };
    let mut written = Ok(());
    let mut print = |solution: Solution| {
        written = backstop.report().solution(solution);
        if written.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    };
    let outcome = match &arguments.certificate {
        Some(path) => {
            let on_solution = (!arguments.count).then_some(&mut print as &mut dyn FnMut(Solution) -> _);
            certify_with(&model, &options, path, on_solution, |answer| backstop.report().note_answer(answer))
        }
        None if arguments.count => count(&model, &options),
        None => solve(&model, &options, print),
    };
    let mut printer = backstop.report();
    printer.clear_progress();
    let outcome = outcome.inspect_err(|error| printer.end_uncertified(error))?;
    written?;
    // Freeing a large model takes time that nobody is waiting for.
    std::mem::forget(model);
    Ok(printer.end(&outcome)?)
}
