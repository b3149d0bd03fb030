//! `minion2smt check`.

use std::io::{self, Write};
use std::ops::ControlFlow;
use std::path::PathBuf;
use std::time::Duration;

use super::console::{self, BAD, DOUBTFUL, GOOD};
use super::files::{self, Protected};
use super::{Exit, Failure, arguments};
use crate::check::folders::{Checked, check_files};
use crate::check::{Checker, report};
use crate::{CheckOptions, Engine, Error, Verdict};

pub const DEFAULT_TIMEOUT: Duration = Duration::from_secs(60);

type Render = fn(&[Checked]) -> String;

/// Locates the engines. If Z3 is wanted only by default and is missing, it says so and goes on without.
pub fn checker(comparison: &arguments::Comparison, default_timeout: Duration) -> Result<Checker, Failure> {
    if comparison.engines.contains(&Engine::Auto) {
        return Err(Failure::Usage(
            "`auto` is a race, not an engine to compare; name `native` or `z3`".to_owned(),
        ));
    }
    let mut options = CheckOptions {
        encoding: comparison.encoding.encoding,
        without: comparison.encoding.without()?,
        limit: comparison.limit,
        timeout: comparison.timeout.or(Some(default_timeout)),
        cancel: Some(console::interrupt_flag()),
        programs: comparison.programs.named(),
        ..CheckOptions::default()
    };
    if !comparison.engines.is_empty() {
        options.engines.clone_from(&comparison.engines);
    }
    let is_by_name =
        !comparison.engines.is_empty() || options.programs.iter().any(|(engine, _)| *engine == Engine::Z3);
    match Checker::new(options.clone()) {
        Err(missing @ Error::MissingEngine { .. }) if !is_by_name => {
            console::note(format_args!("a cross-check needs Z3, but {missing}"));
            Ok(Checker::new(CheckOptions { engines: vec![Engine::Native], ..options })?)
        }
        located => Ok(located?),
    }
}

pub fn run(arguments: &arguments::Check) -> Result<Exit, Failure> {
    let all: Vec<PathBuf> =
        files::find_models(&arguments.paths)?.into_iter().map(|input| input.path).collect();
    let reports: [(_, Render); 2] = [(&arguments.junit, report::junit), (&arguments.report, report::html)];
    let protected = Protected::new(all.iter().map(PathBuf::as_path));
    for path in reports.iter().filter_map(|(path, _)| path.as_deref()) {
        protected.allow(path)?;
        // Better to hear of this before the run than after it.
        if let Some(folder) = path.parent().filter(|folder| !folder.as_os_str().is_empty()) {
            std::fs::metadata(folder).map_err(files::at_path(path))?;
        }
    }
    let (index, shares) = arguments.shard.unwrap_or((1, 1));
    let paths: Vec<PathBuf> = all.into_iter().skip(index - 1).step_by(shares).collect();
    let checker = checker(&arguments.comparison, DEFAULT_TIMEOUT)?;

    let bar = console::progress_bar(Some(paths.len() as u64));
    let (mut results, mut written) = (Vec::new(), Ok(()));
    check_files(&checker, &paths, arguments.jobs.count(), files::load, |checked| {
        written = bar.suspend(|| print(&checked, arguments.json));
        bar.inc(1);
        results.push(checked);
        if written.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    });
    bar.finish_and_clear();
    written?;

    results.sort_by(|a, b| a.file.cmp(&b.file));
    for (path, render) in reports {
        path.iter().try_for_each(|path| files::write_text(path, &render(&results)))?;
    }
    let skipped = paths.len() - results.len();
    if paths.len() != 1 {
        let count = |result: &str| {
            format!("{} {result}", results.iter().filter(|checked| checked.result() == result).count())
        };
        let counts = ["agree", "disagree", "undecided", "invalid"].map(count);
        let shown: Vec<&str> =
            counts.iter().map(String::as_str).filter(|count| !count.starts_with("0 ")).collect();
        let rest =
            if skipped > 0 { format!("; interrupted, with {skipped} not checked") } else { String::new() };
        console::say(format_args!(
            "{} models: {}{rest}",
            results.len(),
            if shown.is_empty() { "nothing to check".to_owned() } else { shown.join(", ") }
        ));
    }
    Ok(results
        .iter()
        .map(exit)
        .chain((skipped > 0).then_some(Exit::Undecided))
        .max()
        .unwrap_or(Exit::Answered))
}

fn exit(checked: &Checked) -> Exit {
    match checked.report.as_ref().map(|report| report.verdict) {
        Ok(Verdict::Agree) => Exit::Answered,
        Ok(Verdict::Undecided) => Exit::Undecided,
        Ok(Verdict::Disagree) => Exit::Disagreement,
        Err(_) => Exit::BadInput,
    }
}

fn print(checked: &Checked, as_json: bool) -> io::Result<()> {
    match &checked.report {
        Err(Error::Invalid(invalid)) => invalid.diagnostics().iter().for_each(console::diagnostic),
        Err(error) => console::error(error),
        Ok(_) => {}
    }
    if as_json {
        return writeln!(io::stdout(), "{}", report::json_line(checked));
    }
    let style = match exit(checked) {
        Exit::Answered => GOOD,
        Exit::Undecided => DOUBTFUL,
        _ => BAD,
    };
    let mut out = anstream::stdout().lock();
    let [file, summary] = [&checked.file, &checked.summary()].map(|text| console::one_line(text));
    writeln!(out, "{file}: {style}{}{style:#}: {summary}", checked.result())?;
    checked.details().iter().try_for_each(|line| writeln!(out, "  {}", console::one_line(line)))
}
