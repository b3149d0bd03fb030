//! Checks the pieces of a job, and joins them into one certificate.

use std::io::{self, BufWriter, Write};
use std::ops::ControlFlow;
use std::path::Path;
use std::time::Duration;

use super::folder::{Job, JobTask};
use super::merge::Merged;
use super::pieces;
use super::record::passed_over;
use crate::certificate::{CubeTotal, Proved, Refusal, changes_from, check_piece, conclusion_line, header};
use crate::error::{Error, Unfinished, at_path};
use crate::model::Condition;
use crate::support::files::{folder_of, pending_file_in, publish};
use crate::support::stop::Stop;
use crate::support::threads;

/// Takes each cube whose piece is missing or damaged as not done. If it `follows_steps`, so it does where one is false.
/// `show` hears how many cubes have been looked at.
pub fn require_pieces(
    merged: &mut Merged,
    follows_steps: Option<&Stop>,
    show: &dyn Fn(usize),
) -> Result<(), Unfinished> {
    let job = merged.job;
    let mut faults = Vec::new();
    let work = |cube: u64| {
        let cube = Some(cube as usize).filter(|&cube| cube < job.cubes.len())?;
        let checked = merged.count_in(cube).map(|_| {
            pieces::check_digest(job, cube)?;
            follows_steps.map_or(Ok(()), |stop| check_steps(merged, cube, stop))
        });
        Some((cube, checked))
    };
    threads::run_numbered(crate::support::cores::available(), Duration::MAX, work, |(cube, checked)| {
        show(cube + 1);
        faults.extend(checked.and_then(Result::err).map(|refusal| (cube, refusal)));
        ControlFlow::Continue(())
    });
    for (cube, refusal) in faults {
        let path = pieces::path_of(job, cube);
        merged.drop_cube(
            cube,
            match refusal {
                Refusal::Halted(halt) => return Err(halt.into()),
                Refusal::Unreadable(error) if error.kind() == io::ErrorKind::NotFound => {
                    // A status report would drown in those that are only still to come.
                    follows_steps.map(|_| format!("{} is missing", path.display()))
                }
                Refusal::Unreadable(error) => Some(passed_over(&path, &error.to_string())),
                wrong => {
                    Some(passed_over(&path, &format!("{wrong}. Delete it, so that `work` writes it anew")))
                }
            },
        );
    }
    Ok(())
}

/// The piece must also prove the count that the cube's record has.
fn check_steps(merged: &Merged, cube: usize, stop: &Stop) -> Result<(), Refusal> {
    let job = merged.job;
    let mut total = CubeTotal::new(best_score(merged));
    check_piece(&job.model, &job.cubes[cube].cube, pieces::open(job, cube)?, &mut total, stop)?;
    let proved = total.conclusion();
    let is_as_recorded = proved.proved
        == Some(conclusion_for(job.manifest.task, merged.best.is_some(), proved.count.bits() > 0))
        && (merged.best.is_some() || merged.count_in(cube) == Some(&proved.count));
    if is_as_recorded {
        Ok(())
    } else {
        Err(io::Error::other("it proves another answer than its cube's record has").into())
    }
}

fn best_score(merged: &Merged) -> Option<Vec<i64>> {
    Some(merged.job.model.search.objective.as_ref()?.score(merged.best.as_ref()?))
}

fn conclusion_for(task: JobTask, has_best: bool, has_solutions: bool) -> Proved {
    match task {
        _ if has_best => Proved::Optimal,
        JobTask::Count if has_solutions => Proved::Count,
        JobTask::All if has_solutions => Proved::Complete,
        _ => Proved::Unsat,
    }
}

/// The job must be done, and its pieces checked. Returns what the certificate proves beyond that its solution is one.
pub fn write_certificate(merged: &Merged, target: &Path) -> Result<Option<Proved>, Error> {
    let mut pending = pending_file_in(folder_of(target)).map_err(at_path(target))?;
    let proved = write_text(merged, &mut BufWriter::new(pending.as_file_mut())).map_err(at_path(target))?;
    publish(pending, target).map_err(at_path(target))?;
    Ok(proved)
}

fn write_text(merged: &Merged, out: &mut impl Write) -> io::Result<Option<Proved>> {
    let job = merged.job;
    let has_solutions = merged.count().bits() > 0;
    let proved = (!merged.has_enough())
        .then(|| conclusion_for(job.manifest.task, merged.best.is_some(), has_solutions));
    writeln!(out, "{}", header(&job.model).join("\n"))?;
    if proved.is_some() {
        writeln!(out, "cubes")?;
    }
    if let Some(best) = &merged.best {
        write!(out, "solution")?;
        for (var, value) in changes_from(&vec![0; best.len()], best) {
            write!(out, " x{}={value}", var.0)?;
        }
        writeln!(out)?;
    }
    if proved.is_some() {
        write_pieces(job, out)?;
    }
    writeln!(out, "{}", conclusion_line(proved, &merged.count()))?;
    out.flush().map(|()| proved)
}

/// The cubes are the leaves of a tree, from left to right. So each parts from the one before at the right side of a split.
fn write_pieces(job: &Job, out: &mut impl Write) -> io::Result<()> {
    let mut previous: Option<&[Condition]> = None;
    for (number, dealt) in job.cubes.iter().enumerate() {
        let shared =
            previous.map_or(0, |cube| 1 + cube.iter().zip(&dealt.cube).take_while(|(a, b)| a == b).count());
        for Condition { var, relation, value } in &dealt.cube[shared..] {
            writeln!(out, "split x{}{}{value}", var.0, relation.sign())?;
        }
        io::copy(&mut pieces::open(job, number)?, out)?;
        previous = Some(&dealt.cube);
    }
    Ok(())
}
