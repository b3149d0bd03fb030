//! `minion2smt solve`.

use std::io::{self, IsTerminal, Write};
use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};
use serde::Serialize;

use super::backstop::{Backstop, Report};
use super::signals::{self, Manner};
use super::solutions::{self, counted};
use super::stream::Stream;
use super::{Exit, Failure, arguments, console, files};
use crate::engine::{Engine, Outcome, Solution, SolveOptions, Status, solve};
use crate::native::{Settings, Statistics};
use crate::stop::{Halt, Stop};

/// A search shows its progress once it has run this long.
const QUIET_TIME: Duration = Duration::from_secs(1);

pub fn run(arguments: &arguments::Solve) -> Result<Exit, Failure> {
    let started = Instant::now();
    let without = arguments.encoding.without()?;
    let (cancel, memory) = (signals::interrupt_flag(Manner::Ours), arguments.memory.bytes(1));
    let conflicts = Arc::new(AtomicU64::new(0));
    let stop = Stop::default().after(arguments.timeout).on(Some(Arc::clone(&cancel))).within(memory);
    let backstop = Backstop::start(stop, Printer::new(arguments, started, Arc::clone(&conflicts)));
    let model = files::load(&arguments.file)?;
    if model.search.objective.is_some() && (arguments.all || arguments.limit.is_some()) {
        let flag = if arguments.all { "--all" } else { "--limit" };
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
        parallel: arguments.engine == Engine::Auto && arguments.jobs.count() > 1,
        programs: arguments.programs.named(),
        native: Settings { progress: Some(conflicts), ..Settings::default() },
    };
    let mut written = Ok(());
    let outcome = solve(&model, &options, |solution| {
        written = backstop.report().solution(solution);
        if written.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    });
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
    conflicts: Arc<AtomicU64>,
    /// `None` if standard error is no terminal, or once there is other output on it.
    progress: Option<ProgressBar>,
    has_ended: bool,
}

/// The keys of `--json` that follow the solutions.
#[derive(Serialize)]
struct Ending<'a> {
    status: String,
    complete: bool,
    count: u64,
    objective: &'a Option<Vec<i64>>,
    engine: String,
    undecided: &'a Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    best: Option<&'a [i64]>,
    #[serde(skip_serializing_if = "Option::is_none")]
    stats: Option<Statistics>,
}

impl Printer {
    fn new(arguments: &arguments::Solve, started: Instant, conflicts: Arc<AtomicU64>) -> Self {
        let line = || {
            ProgressBar::no_length()
                .with_style(ProgressStyle::with_template("{wide_msg}").expect("the template is valid"))
        };
        Self {
            as_json: arguments.json,
            with_statistics: arguments.stats,
            engine: arguments.engine,
            started,
            out: Stream::new(),
            count: 0,
            best: None,
            conflicts,
            progress: io::stderr().is_terminal().then(line),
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

    fn clear_progress(&mut self) {
        if let Some(progress) = self.progress.take() {
            progress.finish_and_clear();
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

    fn json_ending(&self, outcome: &Outcome, score: Option<&[i64]>) -> String {
        let ending = Ending {
            status: outcome.status.to_string(),
            complete: outcome.complete,
            count: self.count,
            objective: &outcome.objective,
            engine: outcome.engine.to_string(),
            undecided: &outcome.undecided,
            best: score.filter(|_| !outcome.complete),
            stats: outcome.statistics.filter(|_| self.with_statistics),
        };
        let keys = serde_json::to_string(&ending).expect("it is plain data");
        format!("{}],{}", if self.count == 0 { "{\"solutions\":[" } else { "" }, &keys[1..])
    }

    fn last_line(
        &self,
        Outcome { status, complete, engine, .. }: &Outcome,
        score: Option<Vec<i64>>,
    ) -> String {
        let solutions = counted(self.count, "solution");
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
        let Some(progress) = self.progress.as_ref().filter(|_| self.started.elapsed() > QUIET_TIME) else {
            return;
        };
        let mut parts = vec![format!("{} s", self.started.elapsed().as_secs())];
        if matches!(self.engine, Engine::Auto | Engine::Native | Engine::Hve) {
            parts.push(counted(self.conflicts.load(Ordering::Relaxed), "conflict"));
        }
        if let Some((_, score)) = &self.best {
            parts.push(format!("best {score:?}"));
        } else if self.count > 0 {
            parts.push(counted(self.count, "solution"));
        }
        progress.set_message(parts.join(", "));
    }

    fn give_up(&mut self, halt: Halt) -> Option<u8> {
        if self.has_ended {
            return None;
        }
        self.clear_progress();
        let outcome = Outcome::halted(self.engine, self.count + u64::from(self.best.is_some()), halt);
        Some(self.end(&outcome).unwrap_or(Exit::BadInput).code())
    }
}
