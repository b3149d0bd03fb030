//! `minion2smt check`.

use std::io::{self, Write};
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use indicatif::ProgressBar;

use super::console::{self, BAD, DOUBTFUL, GOOD};
use super::files::{self, Protected};
use super::gate::Gate;
use super::workers::{self, ModelChecker, Workers};
use super::{Exit, Failure, arguments, comparison, signals};
use crate::check::Checker;
use crate::error::Error;
use crate::model::Model;
use crate::report::{self, Checked, Grade, TotalsByEngine};
use crate::support::limits::{counted, percent};

pub const DEFAULT_TIMEOUT: Duration = Duration::from_secs(60);
/// How long a result may wait for a slower model before it, so that output is mostly in order.
const PATIENCE: Duration = Duration::from_secs(1);

type Render = fn(&[Checked], &TotalsByEngine) -> String;

/// So many `processes` share the memory, and each has so many `jobs`.
fn checker_for(arguments: &arguments::Check, processes: usize, jobs: usize) -> Result<Checker, Failure> {
    let mut options = comparison::options(&arguments.comparison, processes, jobs)?;
    options.all = arguments.all;
    options.minimal = arguments.minimal.question();
    if options.minimal.is_some() && arguments.gate.has_baseline() {
        return Err(Failure::Usage("--minimal cannot go with a baseline".to_owned()));
    }
    options.timeout = options.timeout.or((!arguments.all).then_some(DEFAULT_TIMEOUT));
    options.tries_programs = arguments.worker.is_none();
    comparison::checker(&arguments.comparison, options)
}

pub fn run(arguments: &arguments::Check) -> Result<Exit, Failure> {
    let jobs = arguments.jobs.count();
    if let Some(workers) = arguments.worker {
        return workers::serve(&checker_for(arguments, workers, jobs / workers)?);
    }
    let all: Vec<PathBuf> =
        files::find_models(&arguments.paths)?.into_iter().map(|input| input.path).collect();
    let reports: [(_, Render); 2] = [
        (&arguments.junit, |results, totals| report::junit("check", results, totals)),
        (&arguments.report, report::html),
    ];
    let protected = Protected::new(all.iter().map(PathBuf::as_path));
    for path in [&arguments.junit, &arguments.report, &arguments.gate.save_baseline].into_iter().flatten() {
        protected.allow(path)?;
        files::check_writable(path)?;
    }
    for path in [&arguments.junit, &arguments.report].into_iter().flatten() {
        Protected::new(arguments.gate.baseline.as_deref()).allow(path)?;
    }
    let (index, shares) = arguments.shard.unwrap_or((1, 1));
    let paths: Vec<PathBuf> = all.into_iter().skip(index - 1).step_by(shares).collect();
    let local = load_local(arguments, &paths);
    let checker = checker_for(arguments, 1, jobs / jobs.min(paths.len()).max(1))?;
    let mut run = Run {
        arguments,
        gate: Gate::new(&arguments.gate, &checker)?,
        totals: TotalsByEngine::new(checker.names()),
        results: paths.iter().map(|_| None).collect(),
    };
    run.check_all(&checker, &paths, &local)?;

    let Run { gate, totals, results, .. } = run;
    let unchecked = results.iter().filter(|result| result.is_none()).count();
    for line in gate.close(&checker)? {
        console::say(console::one_line(&line));
    }
    if paths.len() != 1 {
        summarise(&results.iter().flatten().collect::<Vec<_>>(), &totals, unchecked);
    }
    let skipped = |path: &PathBuf| {
        Checked::undecided(
            path.to_string_lossy().into_owned(),
            "not checked: the run was interrupted".to_owned(),
        )
    };
    let mut results: Vec<Checked> = results
        .into_iter()
        .zip(&paths)
        .map(|(result, path)| result.unwrap_or_else(|| skipped(path)))
        .collect();
    results.sort_by(|a, b| a.record.file.cmp(&b.record.file));
    for (path, render) in reports {
        if let Some(path) = path {
            files::write_text(path, &render(&results, &totals))?;
        }
    }
    Ok(results.iter().map(exit).max().unwrap_or(Exit::Answered))
}

/// The models that no worker is to check. They are read before signals are caught, so that a signal ends a wait for
/// input at once.
fn load_local(arguments: &arguments::Check, paths: &[PathBuf]) -> Vec<Option<Result<Model, Error>>> {
    // One model needs no worker to keep its failure from others, and a worker cannot read our pipes.
    let is_alone = paths.len() == 1 && arguments.junit.is_none() && arguments.report.is_none();
    let is_local =
        |path: &Path| is_alone || files::is_dash(path) || path.metadata().is_ok_and(|found| !found.is_file());
    paths.iter().map(|path| is_local(path).then(|| files::load(path))).collect()
}

struct Run<'a> {
    arguments: &'a arguments::Check,
    gate: Gate<'a>,
    totals: TotalsByEngine,
    /// There is none for a model that an interrupt came before.
    results: Vec<Option<Checked>>,
}

impl Run<'_> {
    /// Prints each result as it comes.
    fn check_all(
        &mut self,
        checker: &Checker,
        paths: &[PathBuf],
        local: &[Option<Result<Model, Error>>],
    ) -> io::Result<()> {
        let threads = self.arguments.jobs.count().min(paths.len());
        let baseline = self.arguments.gate.has_baseline().then(|| self.gate.baseline.clone());
        let workers = Workers::new(threads, baseline.as_ref(), checker.stop());
        let model_checker = ModelChecker::new(checker, baseline);
        let work = |number: u64| {
            let index = number as usize;
            let path = paths.get(index).filter(|_| !signals::was_interrupted())?;
            Some((
                index,
                local[index]
                    .as_ref()
                    .map_or_else(|| workers.check(path), |model| model_checker.inspect(path, model)),
            ))
        };
        let bar = progress(checker, paths.len(), local.iter().all(Option::is_some));
        let mut written = Ok(());
        let mut left = paths.len();
        crate::support::threads::run_numbered(threads, PATIENCE, work, |(index, mut checked)| {
            left -= 1;
            self.gate.rule_on(&mut checked);
            for record in checked.engines() {
                self.totals.count(&record.engine, record.outcome);
            }
            checked.record.totals = (left == 0).then(|| self.totals.clone());
            written = bar.suspend(|| print(&checked, self.arguments.json));
            bar.inc(1);
            self.results[index] = Some(checked);
            if written.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        });
        bar.finish_and_clear();
        written
    }
}

fn progress(checker: &Checker, models: usize, is_local: bool) -> ProgressBar {
    if !(models == 1 && is_local && checker.options.all) {
        return console::progress_bar(Some(models as u64));
    }
    let progress = Arc::clone(&checker.options.progress);
    console::ticking_line(move || {
        let now = progress.now();
        format!(
            "{} confirmed, about {} of the space",
            counted(now.solutions, "solution"),
            percent(now.searched)
        )
    })
}

fn summarise(results: &[&Checked], by_engine: &TotalsByEngine, unchecked: usize) {
    for totals in &by_engine.0 {
        console::say(totals);
    }
    let mut parts = Vec::new();
    for grade in [Grade::Agree, Grade::Disagree, Grade::Undecided, Grade::Invalid] {
        let graded = || results.iter().filter(|checked| checked.record.result == grade);
        match (graded().count(), graded().filter(|checked| checked.is_excused()).count()) {
            (0, _) => {}
            (count, 0) => parts.push(format!("{count} {grade}")),
            (count, known) => parts.push(format!("{count} {grade} ({known} known)")),
        }
    }
    let mut line = if parts.is_empty() { "nothing to check".to_owned() } else { parts.join(", ") };
    let unanswered = results.iter().filter(|checked| checked.lacks_required_answer()).count();
    if unanswered > 0 {
        line += &format!("; {unanswered} without a required answer");
    }
    if unchecked > 0 {
        line += &format!("; interrupted, with {unchecked} not checked");
    }
    console::say(format_args!("{} models: {line}", results.len()));
}

fn exit(checked: &Checked) -> Exit {
    let gate_verdict = checked.record.gate.as_ref();
    match checked.record.result {
        Grade::Invalid => Exit::BadInput,
        _ if gate_verdict.is_some_and(|gate_verdict| gate_verdict.passes) => Exit::Answered,
        Grade::Disagree if gate_verdict.is_none_or(|gate_verdict| gate_verdict.has_new_finding) => {
            Exit::Disagreement
        }
        Grade::Agree if gate_verdict.is_none() => Exit::Answered,
        _ => Exit::Undecided,
    }
}

fn print(checked: &Checked, as_json: bool) -> io::Result<()> {
    for error in &checked.errors {
        console::diagnostic(error);
    }
    if as_json {
        return writeln!(io::stdout(), "{}", serde_json::to_string(&checked.record)?);
    }
    let style = match checked.record.result {
        Grade::Agree => GOOD,
        Grade::Undecided => DOUBTFUL,
        Grade::Disagree | Grade::Invalid => BAD,
    };
    let mut out = anstream::stdout().lock();
    let [file, summary] = [&checked.record.file, &checked.record.summary].map(|text| console::one_line(text));
    writeln!(out, "{file}: {style}{}{style:#}: {summary}", checked.record.result)?;
    for line in &checked.details {
        writeln!(out, "  {}", console::one_line(line))?;
    }
    Ok(())
}
