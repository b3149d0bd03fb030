//! `minion2smt fuzz` and `minion2smt shrink`.

use std::io::{self, Write};
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use super::files::{self, Protected};
use super::{Exit, Failure, arguments, check, console, signals};
use crate::check::{Checker, Verdict};
use crate::error::Error;
use crate::fuzz::{Campaign, Group, Tally, fuzz};
use crate::limits::with_commas;
use crate::model::catalog;
use crate::smt::Encoding;

/// Random models take milliseconds, so an engine that needs this long is stuck.
const DEFAULT_TIMEOUT: Duration = Duration::from_secs(10);
const DEFAULT_CASES: u64 = 1000;

pub fn run(arguments: &arguments::Fuzz) -> Result<Exit, Failure> {
    let checker = check::checker(&arguments.comparison, Some(DEFAULT_TIMEOUT), 1, 1)?;
    if checker.options.engines.len() < 2 {
        console::note("undecided: fuzzing needs two engines to compare");
        return Ok(Exit::Undecided);
    }
    let cases = arguments.cases.or(arguments.seconds.is_none().then_some(DEFAULT_CASES));
    let campaign = Campaign {
        seed: arguments.seed,
        cases: cases.unwrap_or(u64::MAX),
        time: arguments.seconds,
        focus: arguments.constraints.clone(),
        threads: arguments.jobs.count(),
    };
    let (started, bar) = (Instant::now(), console::progress_bar(cases));
    let mut saved = Ok(());
    let tally = fuzz(&checker, &campaign, |group| {
        bar.inc(1);
        saved =
            group.map_or(Ok(()), |group| bar.suspend(|| save(&checker, &campaign, group, &arguments.out)));
        if saved.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    });
    bar.finish_and_clear();
    saved?;
    summarise(&tally, &campaign)?;
    let seconds = started.elapsed().as_secs_f64();
    console::say(format_args!("{seconds:.1} s, {:.0} models a second", tally.cases as f64 / seconds));
    if !tally.groups.is_empty() {
        return Ok(Exit::Disagreement);
    }
    let is_undecided = signals::was_interrupted() || (tally.cases > 0 && tally.undecided == tally.cases);
    Ok(if is_undecided { Exit::Undecided } else { Exit::Answered })
}

/// The command that checks a finding again.
fn repeat_command(checker: &Checker, file: &str, variation: u64) -> String {
    let tuning = if variation == 0 { String::new() } else { format!(" --tuning {variation}") };
    format!("minion2smt check {file}{}{tuning}", comparison_flags(checker))
}

fn comparison_flags(checker: &Checker) -> String {
    let options = &checker.options;
    let engines: Vec<String> = options.engines.iter().map(ToString::to_string).collect();
    let encoding =
        (options.encoding != Encoding::Auto).then(|| format!(" --encoding {}", options.encoding.name()));
    let without = options.without.iter().map(|pass| format!(" --without {}", pass.name()));
    format!(" --engines {}{}", engines.join(","), encoding.into_iter().chain(without).collect::<String>())
}

/// Writes a finding under the name of its cause, and never over a different file.
fn save(checker: &Checker, campaign: &Campaign, group: &Group, folder: &Path) -> Result<(), Error> {
    std::fs::create_dir_all(folder).map_err(files::at_path(folder))?;
    let focus: Vec<&str> = campaign.focus.iter().map(|spec| spec.name).collect();
    let focus = if focus.is_empty() { String::new() } else { format!(" --constraints {}", focus.join(",")) };
    let origin = format!(
        "Shrunk from case {} of: minion2smt fuzz --seed {}{focus}{}",
        group.case + 1,
        campaign.seed,
        comparison_flags(checker)
    );
    let candidates = (1..).map(|number: u32| {
        let name = format!(
            "{}{}.minion",
            group.example.cause,
            if number > 1 { format!("-{number}") } else { String::new() }
        );
        (
            folder.join(&name),
            group.example.with_header(&origin, &repeat_command(checker, &name, group.example.variation)),
        )
    });
    let is_free = |(path, text): &(PathBuf, String)| {
        path.symlink_metadata().is_err() || std::fs::read(path).is_ok_and(|old| old == text.as_bytes())
    };
    let (path, text) = candidates.into_iter().find(is_free).expect("some number is free");
    files::write_text(&path, &text)?;
    let line = format!("{}: {}", path.display(), group.example.report.findings[0]);
    writeln!(io::stdout(), "{}", console::one_line(&line)).map_err(Error::Write)
}

fn summarise(tally: &Tally, campaign: &Campaign) -> io::Result<()> {
    let mut out = io::stdout().lock();
    let findings: u64 = tally.groups.iter().map(|group| group.count).sum();
    let [cases, sat, unsat, optimal, undecided] =
        [tally.cases, tally.sat, tally.unsat, tally.optimal, tally.undecided].map(with_commas);
    writeln!(
        out,
        "{cases} models from seed {}: {sat} sat, {unsat} unsat, {optimal} optimal, {undecided} undecided",
        campaign.seed
    )?;
    if tally.medium > 0 {
        writeln!(out, "{} of them were of medium size", with_commas(tally.medium))?;
    }
    for (engine, count) in &tally.unanswered {
        writeln!(out, "{engine} refused or did not answer {}", with_commas(count))?;
    }
    let wanted =
        if campaign.focus.is_empty() { catalog::specs().iter().collect() } else { campaign.focus.clone() };
    let missed: Vec<&str> =
        wanted.iter().map(|spec| spec.name).filter(|name| !tally.covered.contains_key(name)).collect();
    let rarest = wanted.iter().filter_map(|spec| Some((*tally.covered.get(spec.name)?, spec.name))).min();
    write!(out, "covered {} of {} constraints", wanted.len() - missed.len(), wanted.len())?;
    match rarest {
        _ if !missed.is_empty() => writeln!(out, "; not {}", missed.join(", "))?,
        Some((count, name)) => writeln!(out, "; the rarest, {name}, in {} models", with_commas(count))?,
        None => writeln!(out)?,
    }
    if findings == 0 {
        return writeln!(out, "no findings");
    }
    writeln!(out, "findings by cause, {findings} in all:")?;
    for group in &tally.groups {
        writeln!(out, "{:>7}  {}", group.count, group.example.cause)?;
    }
    Ok(())
}

pub fn shrink(arguments: &arguments::Shrink) -> Result<Exit, Failure> {
    let output = arguments.output.as_deref().unwrap_or(Path::new("-"));
    Protected::new([arguments.file.as_path()]).allow(output)?;
    let model = files::load(&arguments.file)?;
    let checker = check::checker(&arguments.comparison, Some(check::DEFAULT_TIMEOUT), 1, 1)?;
    let report = checker.check(&model);
    let Some(finding) = report.findings.first() else {
        console::note(format_args!("there is no fault to shrink: {}: {}", report.verdict, report.summary));
        return Ok(if report.verdict == Verdict::Agree { Exit::Answered } else { Exit::Undecided });
    };
    match crate::fuzz::shrink(&checker, &model, finding) {
        Some(shrunk) => {
            let origin = format!("Shrunk from {}", model.source.name());
            files::write_text(
                output,
                &shrunk.with_header(&origin, &repeat_command(&checker, "FILE", shrunk.variation)),
            )?;
        }
        None => {
            console::note(format_args!("{finding}, but the fault does not show once the model is rewritten"))
        }
    }
    Ok(Exit::Disagreement)
}
