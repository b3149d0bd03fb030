//! `minion2smt fuzz`.

mod log;
mod records;

use std::ops::ControlFlow;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use self::log::Log;
use self::records::CaseRecords;
use super::files::{self, Protected};
use super::gate::Gate;
use super::{Exit, Failure, arguments, comparison, console};
use crate::fuzz::Campaign;

/// Random models take milliseconds, so an engine that needs this long is stuck.
const DEFAULT_TIMEOUT: Duration = Duration::from_secs(10);
const DEFAULT_CASES: u64 = 1000;

pub fn run(arguments: &arguments::Fuzz) -> Result<Exit, Failure> {
    let mut options = comparison::options(&arguments.comparison, 1, 1)?;
    options.timeout.get_or_insert(DEFAULT_TIMEOUT);
    options.is_fuzzing = true;
    let checker = comparison::checker(&arguments.comparison, options)?;
    let gate = Gate::new(&arguments.gate, &checker)?;
    if let Some(path) = &arguments.junit {
        Protected::new(arguments.gate.baseline.as_deref()).allow(path)?;
        files::check_writable(path)?;
    }
    if arguments.vary_flags && !checker.has_minion() {
        return Err(Failure::Usage("--vary-flags needs a Minion among the engines".to_owned()));
    }
    if checker.names().count() < 2 {
        console::note("undecided: fuzzing needs two engines to compare");
        return Ok(Exit::Undecided);
    }
    let cases = arguments.cases.or(arguments.seconds.is_none().then_some(DEFAULT_CASES));
    let has_baseline = arguments.gate.has_baseline();
    let campaign = Campaign {
        checker: &checker,
        seed: arguments.seed,
        cases: cases.unwrap_or(u64::MAX),
        time: arguments.seconds,
        focus: arguments.constraints.clone(),
        threads: arguments.jobs.count(),
        shortens_large_cases: arguments.comparison.timeout.is_none() && checker.has_minion(),
        varies_flags: arguments.vary_flags,
        watched: checker
            .names()
            .filter(|name| has_baseline || gate.requires(name))
            .map(str::to_owned)
            .collect(),
        has_baseline,
        known: Mutex::new(gate.baseline.clone()),
    };
    let mut log = Log::new(arguments, &checker, gate);
    let mut records = CaseRecords::new(arguments);
    let started = Instant::now();
    let bar = console::progress_bar(cases);
    let mut saved = Ok(());
    campaign.run(|case| {
        bar.inc(1);
        log.count(&case);
        let is_silent = case.diagnoses.is_empty() && case.uncertified.is_none() && !arguments.json;
        let mut report = || {
            let saved_as = log.file(&case)?;
            records.add(&case, saved_as, &mut log.gate)
        };
        saved = if is_silent { report() } else { bar.suspend(report) };
        if saved.is_ok() && !log.is_hopeless() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    });
    bar.finish_and_clear();
    saved?;
    let regressions = log.gate.regressions();
    log.summarise(&regressions)?;
    records.finish(&regressions, &log.totals)?;
    let exit = log.exit(&regressions);
    let cases = log.cases();
    for line in log.gate.close(&checker)? {
        log::say(arguments, &line)?;
    }
    let seconds = started.elapsed().as_secs_f64();
    console::say(format_args!("{seconds:.1} s, {:.0} models a second", cases as f64 / seconds));
    Ok(exit)
}
