//! `minion2smt split`, `work` and `merge`.

use std::io::{self, Write};
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use super::console::{self, quoted};
use super::printer::{JobKeys, PrintOptions, Printer};
use super::schedulers::{commands_for, own_command};
use super::signals::{self, SignalHandling};
use super::{Exit, Failure, arguments, files};
use crate::engine::{Count, Engine, Outcome, Solution, SolveOptions, Status};
use crate::job::{self, Ended, Forecast, Job, JobPlan, JobTask, Merged};
use crate::support::limits::{counted, with_commas};
use crate::support::stop::Stop;
use crate::support::threads::lock;
use crate::support::{cores, memory};

pub fn split(arguments: &arguments::Split) -> Result<Exit, Failure> {
    let mut model = files::load(&arguments.file)?;
    if arguments.no_objective {
        model = model.without_objective();
    }
    if arguments.count {
        crate::engine::require_countable(&model)?;
    }
    let has_objective = model.search.objective.is_some();
    if has_objective && arguments.all {
        console::note(
            "--all is ignored: the model has an objective, so the task is its optimum. --no-objective lists solutions",
        );
    }
    let goal = match (arguments.count, arguments.all) {
        (true, _) => JobTask::Count,
        (_, true) if !has_objective => JobTask::All,
        _ => JobTask::Solve,
    };
    let stop = Stop::default()
        .on(Some(signals::interrupt_flag(SignalHandling::Ours)))
        .within(arguments.memory.bytes(1));
    let folder = &arguments.out_dir;
    let parts = arguments.parts as usize;
    let plan = JobPlan { task: goal, check: arguments.check, certify: arguments.certify, parts };
    let doing = Arc::new(Mutex::new(String::new()));
    let shown = Arc::clone(&doing);
    let line = console::ticking_line(move || lock(&shown).clone());
    let split = job::split(&model, folder, plan, &stop, &|text| *lock(&doing) = text);
    line.finish_and_clear();
    let (cubes, forecast) = split?;
    let mut out = io::stdout().lock();
    writeln!(
        out,
        "{}: {} in {}. Run them with either of",
        quoted(folder),
        counted(cubes, "cube"),
        counted(parts, "part")
    )?;
    writeln!(out, "{}", commands_for(folder, 1..=parts)?)?;
    let joining = if plan.certify { " --certificate FILE" } else { "" };
    writeln!(out, "and add them up with\n  {} merge {}{joining}", own_command()?, quoted(folder))?;
    if let Some(Forecast { total, longest_part, uncertainty, proof_bytes }) = forecast {
        writeln!(
            out,
            "forecast: {} of CPU time, and {} for the longest part on one core, probably within a factor of {uncertainty:.0}{}",
            in_words(total),
            in_words(longest_part),
            if arguments.check { ". Z3's check comes on top, and takes far longer" } else { "" }
        )?;
        if let Some(bytes) = proof_bytes {
            let size = indicatif::DecimalBytes(bytes as u64);
            writeln!(
                out,
                "that includes the proofs, which will fill about {size}. The certificate takes as much again"
            )?;
        }
    }
    Ok(Exit::Answered)
}

pub fn work(arguments: &arguments::Work) -> Result<Exit, Failure> {
    let started = Instant::now();
    let threads =
        arguments.jobs.jobs.map(usize::from).or_else(cores::given_by_slurm).unwrap_or_else(cores::available);
    let mut options = SolveOptions {
        limits: signals::limits(None, arguments.memory.given().or_else(|| memory::share_for(threads))),
        jobs: NonZeroUsize::new(threads),
        programs: arguments.z3.iter().map(|path| (Engine::Z3, path.clone())).collect(),
        ..SolveOptions::default()
    };
    let job = Job::open(&arguments.job)?;
    let first = arguments.part;
    let last = job.manifest.parts;
    if !(1..=last).contains(&first) {
        return Err(Failure::Usage(format!("there is no part {first}: the job has the parts 1 to {last}")));
    }
    for part in (first..=last).step_by(arguments.stride.map_or(last, usize::from)) {
        options.timeout = arguments.timeout.map(|timeout| timeout.saturating_sub(started.elapsed()));
        match job::work(&job, part, &options, &mut |note| console::note(console::one_line(&note)))? {
            Ended::Done => {
                writeln!(io::stdout(), "part {part} is done (up to {})", counted(threads, "thread"))?
            }
            Ended::Needless => {
                writeln!(io::stdout(), "part {part} need not go on: a solution has been found")?;
                break;
            }
            Ended::Stopped(halt) => {
                console::undecided(format_args!("{halt}. The same command goes on with part {part}"));
                return Ok(Exit::Undecided);
            }
            Ended::Disagreed(finding) => {
                console::error(format_args!("the engines disagree in part {part}: {finding}"));
                return Ok(Exit::Disagreement);
            }
        }
    }
    Ok(Exit::Answered)
}

/// With two or three digits, in the unit that suits.
fn in_words(time: Duration) -> String {
    match time.as_secs_f64() {
        seconds @ ..0.01 => format!("{:.2} ms", 1e3 * seconds),
        seconds @ ..1.0 => format!("{:.0} ms", 1e3 * seconds),
        seconds @ ..600.0 => format!("{seconds:.1} s"),
        seconds @ ..7200.0 => format!("{:.0} min", seconds / 60.0),
        seconds @ ..3.2e8 => format!("{:.1} h", seconds / 3600.0),
        seconds => format!("{:.0} years", seconds / 3.156e7),
    }
}

fn certificate_for(job: &Job, path: &Path) -> Result<PathBuf, Failure> {
    if !job.manifest.certify {
        return Err(Failure::Usage("the job has no proofs, since it was split without --certify".to_owned()));
    }
    let target = crate::engine::certificate_target(path)?;
    files::allow_certificate(path, &job.model_path())?;
    if job.owns(&target) {
        return Err(Failure::Usage(format!("{} is one of the job's own files", quoted(path))));
    }
    Ok(target)
}

fn require_pieces(merged: &mut Merged, follows_steps: bool) -> Result<(), Failure> {
    let cubes = merged.job.cubes.len();
    let checked = Arc::new(AtomicUsize::new(0));
    let shown = Arc::clone(&checked);
    let line = console::ticking_line(move || {
        format!("the proofs of {} of {cubes} cubes checked", shown.load(Ordering::Relaxed))
    });
    let stop = Stop::default().on(follows_steps.then(|| signals::interrupt_flag(SignalHandling::Ours)));
    let required = job::require_pieces(merged, follows_steps.then_some(&stop), &|done| {
        checked.store(done, Ordering::Relaxed)
    });
    line.finish_and_clear();
    Ok(required?)
}

pub fn merge(arguments: &arguments::Merge) -> Result<Exit, Failure> {
    let job = Job::open(&arguments.job)?;
    let target = arguments.certificate.as_deref().map(|path| certificate_for(&job, path)).transpose()?;
    let mut merged = Merged::new(&job)?;
    if job.manifest.certify && !merged.has_enough() {
        require_pieces(&mut merged, target.is_some())?;
    }
    let model = &job.model;
    for file in &merged.passed_over {
        console::note(console::one_line(file));
    }
    if let Some(contradiction) = &merged.contradiction {
        console::error(contradiction);
        return Ok(Exit::Disagreement);
    }
    let missing = merged.missing();
    let has_objective = model.search.objective.is_some();
    let has_enough = merged.has_enough();
    let is_open = !missing.is_empty() && !has_enough;
    let complete = missing.is_empty() && !has_enough;
    let written = target.filter(|_| !is_open).map(|target| job::write_certificate(&merged, &target));
    let proved = written.transpose()?.flatten();
    let options = PrintOptions {
        as_json: arguments.json,
        job: Some(JobKeys { missing: missing.clone(), checked: job.manifest.check }),
        ..PrintOptions::default()
    };
    let mut printer = Printer::new(options);
    let mut written = Ok(());
    if has_objective {
        printer.expect_optimum();
    }
    let mut print = |values: &[i64]| {
        if written.is_ok() {
            written = printer.solution(Solution { model, values, nodes: 0 });
        }
    };
    if let Some(best) = &merged.best {
        print(best);
    }
    // A status report would drown in them.
    if job.manifest.task == JobTask::All && (complete || arguments.json) {
        merged.for_each_solution(&mut print)?;
    }
    written?;
    let total = if job.manifest.task == JobTask::Solve {
        u64::from(merged.best.is_some()).into()
    } else {
        Count(merged.count())
    };
    let (cubes, time) = merged.effort();
    let parts = job.manifest.parts;
    let undecided = format!(
        "{} of {} and {} of {} are done, in {} of work",
        with_commas(parts - missing.len()),
        counted(parts, "part"),
        with_commas(cubes),
        counted(job.cubes.len(), "cube"),
        in_words(time)
    );
    let best = model.search.objective.as_ref().zip(merged.best.as_ref());
    let optimum = best.filter(|_| complete).map(|(objective, values)| objective.score(values));
    let exit = printer.end(&Outcome {
        status: Status::new(model, total > Count::default(), complete),
        complete,
        bound: optimum.clone(),
        objective: optimum,
        undecided: is_open.then_some(undecided),
        proved,
        ..Outcome::open(Engine::Native, total)
    })?;
    if is_open {
        if let Some(left) = merged.time_left().filter(|_| job.manifest.task != JobTask::Solve) {
            console::note(format_args!(
                "at the pace of the finished cubes, about {} of work is left",
                in_words(left)
            ));
        }
        console::say(format_args!(
            "Run the rest with either of\n{}",
            commands_for(&job.folder, missing.iter().copied())?
        ));
    } else if job.manifest.check {
        console::note("Z3 has confirmed each finished cube");
    }
    Ok(exit)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_time_is_rounded_to_nothing() {
        let times = [0.00042, 0.042, 4.2, 4200.0, 42_000.0].map(Duration::from_secs_f64);
        assert_eq!(times.map(in_words), ["0.42 ms", "42 ms", "4.2 s", "70 min", "11.7 h"]);
    }
}
