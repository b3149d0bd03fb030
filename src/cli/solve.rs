//! `minion2smt solve`.

use std::io::{self, IsTerminal, Write};
use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::{Duration, Instant};

use indicatif::ProgressBar;
use serde::Serialize;

use super::backstop::{Backstop, Report};
use super::signals::{self, Manner};
use super::solutions;
use super::stream::Stream;
use super::{Exit, Failure, arguments, console, files};
use crate::engine::{Count, Engine, Outcome, Solution, SolveOptions, Status, as_json, count, solve};
use crate::limits::{counted, percent};
use crate::native::{Progress, Settings, Statistics};
use crate::stop::{Halt, Stop};

/// A search shows its progress once it has run this long.
const QUIET_TIME: Duration = Duration::from_secs(1);

pub fn run(arguments: &arguments::Solve) -> Result<Exit, Failure> {
    let started = Instant::now();
    let without = arguments.encoding.without()?;
    let (cancel, memory) = (signals::interrupt_flag(Manner::Ours), arguments.memory.bytes(1));
    let progress = Arc::new(Progress::default());
    let stop = Stop::default().after(arguments.timeout).on(Some(Arc::clone(&cancel))).within(memory);
    let backstop = Backstop::start(stop, Printer::new(arguments, started, Arc::clone(&progress)));
    let model = files::load(&arguments.file)?;
    let flags =
        [(arguments.count, "--count"), (arguments.all, "--all"), (arguments.limit.is_some(), "--limit")];
    let has_objective = model.search.objective.is_some();
    if let Some((_, flag)) = flags.iter().find(|&&(is_given, _)| is_given && has_objective) {
        console::note(format_args!(
            "{flag} is ignored: the model has an objective, so only its best solution is given"
        ));
    }
    let options = SolveOptions {
        engine: arguments.engine,
        search: arguments.search,
        encoding: arguments.encoding.encoding,
        without,
        limit: (!arguments.all).then(|| arguments.limit.unwrap_or(1)),
        timeout: arguments.timeout.map(|timeout| timeout.saturating_sub(started.elapsed())),
        memory,
        cancel: Some(cancel),
        // The statistics of several threads would differ from run to run.
        parallel: arguments.engine == Engine::Auto || !(arguments.stats && arguments.json),
        jobs: arguments.jobs.jobs,
        sees_only_printed: true,
        programs: arguments.programs.named(),
        native: Settings { progress, ..Settings::default() },
    };
    let mut written = Ok(());
    let outcome = if arguments.count && !has_objective {
        count(&model, &options)
    } else {
        solve(&model, &options, |solution| {
            written = backstop.report().solution(solution);
            if written.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        })
    };
    let mut printer = backstop.report();
    printer.clear_progress();
    let outcome = outcome?;
    written?;
    // Freeing a large model takes time that nobody is waiting for.
    std::mem::forget(model);
    Ok(printer.end(&outcome)?)
}

/// Prints solutions as they come, so that memory does not grow with their number.
struct Printer {
    as_json: bool,
    with_statistics: bool,
    engine: Engine,
    started: Instant,
    out: Stream,
    /// How many have been printed.
    count: u64,
    /// With an objective: the text and the score of the best solution, which is printed at the end.
    best: Option<(Vec<u8>, Vec<i64>)>,
    only_counts: bool,
    /// Whether all solutions are wanted, so that the part of the space that is done tells how far it is.
    enumerates: bool,
    progress: Arc<Progress>,
    /// `None` if standard error is no terminal, or once there is other output on it.
    status_line: Option<ProgressBar>,
    has_ended: bool,
}

/// The keys of `--json` that follow the solutions.
#[derive(Serialize)]
struct Ending<'a> {
    status: String,
    complete: bool,
    count: Box<serde_json::value::RawValue>,
    objective: &'a Option<Vec<i64>>,
    engine: String,
    undecided: &'a Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    best: Option<&'a [i64]>,
    #[serde(skip_serializing_if = "Option::is_none")]
    stats: Option<Statistics>,
}

impl Printer {
    fn new(arguments: &arguments::Solve, started: Instant, progress: Arc<Progress>) -> Self {
        Self {
            as_json: arguments.json,
            with_statistics: arguments.stats,
            engine: arguments.engine,
            started,
            out: Stream::to(io::stdout()),
            count: 0,
            best: None,
            only_counts: arguments.count,
            enumerates: arguments.all || arguments.count,
            progress,
            status_line: console::status_line(),
            has_ended: false,
        }
    }

    fn solution(&mut self, solution: Solution) -> io::Result<()> {
        let push = if self.as_json { solutions::push_json } else { solutions::push_text };
        let Some(score) = solution.objective() else {
            return self.print(|text| push(solution.model, solution.values, text));
        };
        let mut text = Vec::new();
        push(solution.model, solution.values, &mut text);
        self.best = Some((text, score));
        Ok(())
    }

    fn print(&mut self, push: impl FnOnce(&mut Vec<u8>)) -> io::Result<()> {
        if self.count == 0 && io::stdout().is_terminal() {
            self.clear_progress();
        }
        self.count += 1;
        self.out.write(|text| {
            if self.as_json {
                text.extend_from_slice(if self.count == 1 { b"{\"solutions\":[" } else { b"," });
            }
            push(text);
        })
    }

    fn so_far(&self) -> Count {
        match self.best {
            Some(_) => 1.into(),
            None if self.only_counts => Count(self.progress.now().solutions),
            None => self.count.into(),
        }
    }

    fn clear_progress(&mut self) {
        if let Some(line) = self.status_line.take() {
            line.finish_and_clear();
        }
    }

    fn end(&mut self, outcome: &Outcome) -> io::Result<Exit> {
        self.has_ended = true;
        let (best_text, score) = self.best.take().unzip();
        if let Some(best_text) = best_text {
            self.print(|text| text.extend(best_text))?;
        }
        let line = if self.as_json {
            self.json_ending(outcome, score.as_deref())
        } else {
            self.last_line(outcome, score)
        };
        self.out.write(|out| writeln!(out, "{line}").expect("a vector takes any bytes"))?;
        self.out.flush()?;
        if let Some(missing) = &outcome.fallback {
            console::note(format_args!("the native solver ran alone: {missing}"));
        }
        if let Some(reason) = &outcome.undecided {
            console::undecided(reason);
        }
        if self.with_statistics {
            self.say_statistics(outcome);
        }
        Ok(if outcome.undecided.is_some() { Exit::Undecided } else { Exit::Answered })
    }

    /// With an objective, only the best solution counts.
    fn total(&self, outcome: &Outcome) -> Count {
        if self.count > 0 { self.count.into() } else { outcome.total.clone() }
    }

    fn json_ending(&self, outcome: &Outcome, score: Option<&[i64]>) -> String {
        let ending = Ending {
            status: outcome.status.to_string(),
            complete: outcome.complete,
            count: as_json(&self.total(outcome)),
            objective: &outcome.objective,
            engine: outcome.engine.to_string(),
            undecided: &outcome.undecided,
            best: score.filter(|_| !outcome.complete),
            stats: outcome.statistics.filter(|_| self.with_statistics),
        };
        let keys = serde_json::to_string(&ending).expect("it is plain data");
        format!("{}],{}", if self.count == 0 { "{\"solutions\":[" } else { "" }, &keys[1..])
    }

    fn last_line(&self, outcome: &Outcome, score: Option<Vec<i64>>) -> String {
        let (Outcome { status, complete, engine, .. }, solutions) =
            (outcome, counted(self.total(outcome), "solution"));
        match (status, score) {
            (Status::Optimal, Some(score)) => format!("optimal: objective {score:?} ({engine})"),
            (_, Some(score)) => format!("sat: objective {score:?}, not proven optimal ({engine})"),
            (Status::Sat, _) if *complete => format!("sat: {solutions}, and no more ({engine})"),
            (Status::Sat, _) => format!("sat: {solutions}, and there may be more ({engine})"),
            _ => format!("{status} ({engine})"),
        }
    }

    fn say_statistics(&self, outcome: &Outcome) {
        console::say(format_args!(
            "engine: {}\ntime: {:.3} s",
            outcome.engine,
            self.started.elapsed().as_secs_f64()
        ));
        if let Some(Statistics { nodes, revisions, hidden, listed, conflicts, restarts, learnt }) =
            outcome.statistics
        {
            console::say(format_args!(
                "nodes: {nodes}\nrevisions: {revisions}\nhidden variables: {hidden}, of which {listed} listed"
            ));
            console::say(format_args!(
                "conflicts: {conflicts}\nrestarts: {restarts}\nlearnt clauses: {learnt}"
            ));
        }
    }
}

impl Report for Printer {
    fn tick(&mut self) {
        let Some(line) = self.status_line.as_ref().filter(|_| self.started.elapsed() > QUIET_TIME) else {
            return;
        };
        let mut parts = vec![format!("{} s", self.started.elapsed().as_secs())];
        let (now, is_native) = (self.progress.now(), self.engine <= Engine::Hve);
        parts.extend(is_native.then(|| counted(now.conflicts, "conflict")));
        if let Some((_, score)) = &self.best {
            parts.push(format!("best {score:?}"));
        } else if self.count > 0 || self.enumerates {
            parts.push(counted(self.so_far(), "solution"));
            parts.extend(
                (is_native && self.enumerates).then(|| format!("about {} done", percent(now.searched))),
            );
        }
        line.set_message(parts.join(", "));
    }

    fn give_up(&mut self, halt: Halt) -> Option<u8> {
        if self.has_ended {
            return None;
        }
        self.clear_progress();
        let outcome = Outcome::halted(self.engine, self.count, self.so_far(), halt);
        Some(self.end(&outcome).unwrap_or(Exit::BadInput).code())
    }
}
