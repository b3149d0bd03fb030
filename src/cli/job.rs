//! `minion2smt split`, `work` and `merge`.

use std::io::{self, Write};
use std::num::NonZeroUsize;
use std::path::Path;

use super::console::{self, command_for, quoted, shell_word};
use super::printer::{Manner as Printing, Printer};
use super::signals::{self, Manner};
use super::{Exit, Failure, arguments, files};
use crate::engine::{Count, Engine, Outcome, Solution, SolveOptions, Status};
use crate::job::{self, Ended, Goal, Job, Merged};
use crate::limits::{counted, with_commas};
use crate::model::text::joined;
use crate::stop::Stop;

pub fn split(arguments: &arguments::Split) -> Result<Exit, Failure> {
    let model = files::load(&arguments.file)?;
    let mut goal = match (arguments.count, arguments.all) {
        (true, _) => Goal::Count,
        (_, true) => Goal::All,
        _ => Goal::Solve,
    };
    if model.search.objective.is_some() && std::mem::replace(&mut goal, Goal::Solve) != Goal::Solve {
        console::note(
            "--count and --all are ignored: the model has an objective, so the task is its optimum",
        );
    }
    let stop =
        Stop::default().on(Some(signals::interrupt_flag(Manner::Ours))).within(arguments.memory.bytes(1));
    let (folder, parts) = (&arguments.out_dir, arguments.parts as usize);
    let cubes = job::split(&model, folder, goal, arguments.check, parts, &stop)?;
    let commands = commands_for(folder, &(1..=parts).collect::<Vec<_>>())?;
    let (cubes, parts) = (counted(cubes, "cube"), counted(parts, "part"));
    writeln!(io::stdout(), "{}: {cubes} in {parts}. Run them with either of\n{commands}", quoted(folder))?;
    writeln!(io::stdout(), "and add them up with\n  {} merge {}", own_command()?, quoted(folder))?;
    Ok(Exit::Answered)
}

fn own_command() -> io::Result<String> {
    Ok(command_for(&std::env::current_exe()?))
}

/// The lines for Slurm and for GNU parallel that run exactly `parts`, which are sorted.
fn commands_for(folder: &Path, parts: &[usize]) -> io::Result<String> {
    let (program, folder) = (own_command()?, quoted(&std::path::absolute(folder)?));
    let runs = || parts.chunk_by(|a, b| a + 1 == *b).map(|run| (run[0], run[run.len() - 1]));
    let array = joined(
        runs().map(|(first, last)| if first == last { first.to_string() } else { format!("{first}-{last}") }),
        ",",
    );
    let list = joined(
        runs().map(
            |(first, last)| if first == last { first.to_string() } else { format!("$(seq {first} {last})") },
        ),
        " ",
    );
    let script = shell_word(&format!("{program} work {folder} $SLURM_ARRAY_TASK_ID"));
    // GNU parallel hands its command to a shell, and quotes the arguments itself.
    let command = shell_word(&program);
    Ok(format!(
        "  sbatch --array={array} --wrap {script}\n  parallel {command} work --jobs 1 ::: {folder} ::: {list}"
    ))
}

/// Slurm does not always pin a job to the cores that it has given it.
fn allotted_cores() -> Option<NonZeroUsize> {
    let read = |name| {
        std::env::var(name).ok()?.split(|c: char| !c.is_ascii_digit()).next()?.parse::<NonZeroUsize>().ok()
    };
    let allotted = ["SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE", "SLURM_JOB_CPUS_PER_NODE"]
        .into_iter()
        .find_map(read)?;
    NonZeroUsize::new(allotted.get().min(crate::threads::cores()))
}

pub fn work(arguments: &arguments::Work) -> Result<Exit, Failure> {
    let options = SolveOptions {
        timeout: arguments.timeout,
        memory: arguments.memory.bytes(1),
        cancel: Some(signals::interrupt_flag(Manner::Ours)),
        jobs: arguments.jobs.jobs.or_else(allotted_cores),
        programs: arguments.z3.iter().map(|path| (Engine::Z3, path.clone())).collect(),
        ..SolveOptions::default()
    };
    let (job, part) = (Job::open(&arguments.job)?, arguments.part);
    if !(1..=job.manifest.parts).contains(&part) {
        return Err(Failure::Usage(format!(
            "there is no part {part}: the job has the parts 1 to {}",
            job.manifest.parts
        )));
    }
    let threads = counted(options.jobs.map_or_else(crate::threads::cores, usize::from), "thread");
    match job::work(&job, part, &options, &mut |note| console::note(console::one_line(&note)))? {
        Ended::Done => writeln!(io::stdout(), "part {part} is done (up to {threads})")?,
        Ended::Needless => writeln!(io::stdout(), "part {part} need not go on: a solution has been found")?,
        Ended::Stopped(halt) => {
            console::undecided(format_args!("{halt}. The same command goes on with part {part}"));
            return Ok(Exit::Undecided);
        }
        Ended::Disagreed(finding) => {
            console::error(format_args!("the engines disagree in part {part}: {finding}"));
            return Ok(Exit::Disagreement);
        }
    }
    Ok(Exit::Answered)
}

pub fn merge(arguments: &arguments::Merge) -> Result<Exit, Failure> {
    let job = Job::open(&arguments.job)?;
    let (merged, model) = (Merged::new(&job), &job.model);
    for file in &merged.passed_over {
        console::note(console::one_line(file));
    }
    if let Some(contradiction) = &merged.contradiction {
        console::error(contradiction);
        return Ok(Exit::Disagreement);
    }
    let (missing, has_objective) = (merged.missing(), model.search.objective.is_some());
    let has_enough = merged.best.is_some() && !has_objective;
    let (is_open, complete) = (!missing.is_empty() && !has_enough, missing.is_empty() && !has_enough);
    let manner = Printing { as_json: arguments.json, missing: Some(missing.clone()), ..Printing::default() };
    let (mut printer, mut written) = (Printer::new(manner), Ok(()));
    if has_objective {
        printer.expect_optimum();
    }
    let mut print = |values: &[i64]| {
        if written.is_ok() {
            written = printer.solution(Solution { model, values, nodes: 0 });
        }
    };
    merged.best.as_deref().map(&mut print);
    // A status report would drown in them.
    if job.manifest.task == Goal::All && (complete || arguments.json) {
        merged.for_each_solution(&mut print)?;
    }
    written?;
    let total = if job.manifest.task == Goal::Solve {
        u64::from(merged.best.is_some()).into()
    } else {
        Count(merged.count())
    };
    let ((cubes, time), parts) = (merged.effort(), job.manifest.parts);
    let undecided = format!(
        "{} of {} and {} of {} are done, in {:.1} s of work",
        with_commas(parts - missing.len()),
        counted(parts, "part"),
        with_commas(cubes),
        counted(job.cubes.len(), "cube"),
        time.as_secs_f64()
    );
    let best = model.search.objective.as_ref().zip(merged.best.as_ref());
    let optimum = best.filter(|_| complete).map(|(objective, values)| objective.score(values));
    let exit = printer.end(&Outcome {
        status: Status::new(model, total > Count::default(), complete),
        complete,
        bound: optimum.clone(),
        objective: optimum,
        undecided: is_open.then_some(undecided),
        ..Outcome::open(Engine::Native, total)
    })?;
    if is_open {
        console::say(format_args!("Run the rest with either of\n{}", commands_for(&job.folder, &missing)?));
    } else if job.manifest.check {
        console::note("Z3 has confirmed each finished cube");
    }
    Ok(exit)
}
