//! The output of `solve` and `merge`.

use std::io::{self, IsTerminal, Write};
use std::sync::Arc;
use std::time::{Duration, Instant};

use indicatif::ProgressBar;
use serde::Serialize;

use super::backstop::Report;
use super::stream::Stream;
use super::{Exit, console, solutions};
use crate::engine::{Count, Engine, Outcome, Solution, Status, as_json, uncertified};
use crate::error::Error;
use crate::model::{FlagNames, FlagSets, Model};
use crate::native::{Incumbent, Progress, Stage, Statistics};
use crate::support::limits::{counted, percent};
use crate::support::stop::Halt;

/// A search shows its progress once it has run this long.
const QUIET_TIME: Duration = Duration::from_secs(1);

/// What is to be printed.
#[derive(Default)]
pub struct PrintOptions {
    pub as_json: bool,
    pub with_statistics: bool,
    pub engine: Engine,
    pub only_counts: bool,
    /// Whether all solutions are wanted, so that the part of the space that is done tells how far it is.
    pub enumerates: bool,
    pub progress: Arc<Progress>,
    pub incumbent: Arc<Incumbent>,
    pub job: Option<JobKeys>,
}

/// What `merge` adds to the JSON.
#[derive(Serialize)]
pub struct JobKeys {
    /// The unfinished parts.
    pub missing: Vec<usize>,
    /// Whether Z3 has confirmed each finished cube.
    pub checked: bool,
}

/// Prints solutions as they come, so that memory does not grow with their number.
pub struct Printer {
    options: PrintOptions,
    started: Instant,
    out: Stream,
    /// How many have been printed.
    count: u64,
    /// With an objective: the text and the score of the best solution, which is printed at the end.
    best: Option<(Vec<u8>, Vec<i64>)>,
    /// `None` if standard error is no terminal, or once there is other output on it.
    status_line: Option<ProgressBar>,
    has_objective: bool,
    minimal: Option<PrintedSets>,
    /// The answer, while its certificate is being made.
    answer: Option<Outcome>,
    has_ended: bool,
}

/// What it takes to print minimal sets.
struct PrintedSets {
    question: FlagSets,
    names: FlagNames,
    /// That of the last one. All smaller ones have come before it.
    size: usize,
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
    bound: Option<&'a Option<Vec<i64>>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    stats: Option<Statistics>,
    #[serde(skip_serializing_if = "Option::is_none")]
    proved: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    complete_up_to: Option<Option<usize>>,
    #[serde(flatten)]
    job: &'a Option<JobKeys>,
}

impl Printer {
    pub fn new(options: PrintOptions) -> Self {
        Self {
            options,
            started: Instant::now(),
            out: Stream::to(io::stdout()),
            count: 0,
            best: None,
            status_line: console::status_line(),
            has_objective: false,
            minimal: None,
            answer: None,
            has_ended: false,
        }
    }

    pub fn solution(&mut self, solution: Solution) -> io::Result<()> {
        if let Some(minimal) = &mut self.minimal {
            let set = minimal.question.set_in(solution.values);
            minimal.size = set.len();
            if !self.options.as_json {
                let line = minimal.names.line(&set) + "\n";
                return self.print(|text| text.extend(line.bytes()));
            }
        }
        let push = if self.options.as_json { solutions::push_json } else { solutions::push_text };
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
            if self.options.as_json {
                text.extend_from_slice(if self.count == 1 { b"{\"solutions\":[" } else { b"," });
            }
            push(text);
        })
    }

    fn so_far(&self) -> Count {
        match self.best {
            Some(_) => 1.into(),
            None if self.options.only_counts => Count(self.options.progress.now().solutions),
            None => self.count.into(),
        }
    }

    pub fn clear_progress(&mut self) {
        if let Some(line) = self.status_line.take() {
            line.finish_and_clear();
        }
    }

    /// An objective makes the task an optimum, whatever the flags have said.
    pub fn expect_optimum(&mut self) {
        self.has_objective = true;
        self.options.only_counts = false;
        self.options.enumerates = false;
    }

    pub fn expect_sets(&mut self, model: &Model, question: FlagSets) {
        self.minimal = Some(PrintedSets { names: FlagNames::new(model, &question.flags), question, size: 0 });
        self.options.enumerates = false;
    }

    pub fn note_answer(&mut self, answer: &Outcome) {
        self.answer = Some(answer.clone());
        _ = self.out.flush();
    }

    /// An answer is printed even if its certificate cannot be written.
    pub fn end_uncertified(&mut self, error: &Error) {
        if let (Some(answer), Error::Write(_)) = (self.answer.take(), error) {
            _ = self.end(&answer);
        }
    }

    pub fn end(&mut self, outcome: &Outcome) -> io::Result<Exit> {
        self.has_ended = true;
        let (best_text, score) = self.best.take().unzip();
        if let Some(best_text) = best_text {
            self.print(|text| text.extend(best_text))?;
        }
        let line = if self.options.as_json {
            self.json_ending(outcome, score.as_deref())
        } else if self.options.only_counts {
            self.total(outcome).to_string()
        } else if let Some(minimal) = &self.minimal {
            self.last_line_of_sets(outcome, &minimal.question)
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
            if let Some(size) = outcome.complete_up_to.filter(|_| self.options.only_counts) {
                console::note(format_args!("the count is complete up to size {size}"));
            }
        }
        if self.options.with_statistics {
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
            bound: self.has_objective.then_some(&outcome.bound),
            proved: outcome.proved.map(|proved| proved.to_string()),
            complete_up_to: self.minimal.as_ref().map(|_| outcome.complete_up_to),
            job: &self.options.job,
            stats: outcome.statistics.filter(|_| self.options.with_statistics),
        };
        let keys = serde_json::to_string(&ending).expect("it is plain data");
        format!("{}],{}", if self.count == 0 { "{\"solutions\":[" } else { "" }, &keys[1..])
    }

    fn last_line(&self, outcome: &Outcome, score: Option<Vec<i64>>) -> String {
        let Outcome { status, complete, engine, .. } = outcome;
        let solutions = counted(self.total(outcome), "solution");
        let bound = outcome.bound.as_ref().map_or(String::new(), |bound| format!(", bound {bound:?}"));
        match (status, score) {
            (Status::Optimal, Some(score)) => format!("optimal: objective {score:?} ({engine})"),
            (_, Some(score)) => format!("sat: objective {score:?}, not proven optimal{bound} ({engine})"),
            (Status::Sat, _) if *complete => format!("sat: {solutions}, and no more ({engine})"),
            (Status::Sat, _) => format!("sat: {solutions}, and there may be more ({engine})"),
            _ => format!("{status}{bound} ({engine})"),
        }
    }

    fn last_line_of_sets(&self, outcome: &Outcome, question: &FlagSets) -> String {
        let Outcome { status, complete, engine, .. } = outcome;
        let sets = counted(self.total(outcome), "minimal set");
        let is_whole = *complete && question.most_size == question.flags.len();
        let extent = match outcome.complete_up_to {
            _ if is_whole => "and no more".to_owned(),
            Some(size) if *complete => format!("and no more up to size {size}"),
            Some(size) => format!("which is complete up to size {size}, and there may be more"),
            None => "and there may be more".to_owned(),
        };
        format!("{status}: {sets}, {extent} ({engine})")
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
        let now = self.options.progress.now();
        let is_native = self.options.engine <= Engine::Hve;
        if is_native {
            parts.push(counted(now.conflicts, "conflict"));
        }
        match now.stage {
            Stage::Solving => {}
            Stage::Proving => {
                let listed = self
                    .options
                    .enumerates
                    .then(|| format!(", {} of {}", now.solutions, counted(self.count, "solution")));
                return line.set_message(format!(
                    "{}, proving the answer{}",
                    parts.join(", "),
                    listed.unwrap_or_default()
                ));
            }
            Stage::Writing => {
                return line.set_message(format!(
                    "{}, {} of the certificate written",
                    parts[0],
                    percent(now.searched)
                ));
            }
        }
        if let Some((_, score)) = &self.best {
            parts.push(format!("best {score:?}"));
        } else if self.count > 0 || self.options.enumerates {
            parts.push(counted(self.so_far(), "solution"));
            parts.extend(
                (is_native && self.options.enumerates)
                    .then(|| format!("about {} done", percent(now.searched))),
            );
        }
        parts.extend(self.options.incumbent.bound().map(|bound| format!("bound {bound:?}")));
        line.set_message(parts.join(", "));
    }

    fn give_up(&mut self, halt: Halt) -> Option<u8> {
        if self.has_ended {
            return None;
        }
        self.clear_progress();
        let outcome = match self.answer.take() {
            Some(answer) => Outcome { undecided: Some(uncertified(&halt)), ..answer },
            None => Outcome {
                undecided: Some(halt.to_string()),
                bound: self.options.incumbent.bound(),
                complete_up_to: self.minimal.as_ref().and_then(|minimal| minimal.size.checked_sub(1)),
                ..Outcome::open(self.options.engine, self.so_far())
            },
        };
        Some(self.end(&outcome).unwrap_or(Exit::BadInput).code())
    }
}
