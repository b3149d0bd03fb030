//! A *piece* is the proof of one cube, in a file of its own that ends with a digest.
//!
//! A cube is proved once its record stands, so that an optimum's cubes are all refuted under the best bound known.

use std::fs::File;
use std::io::{self, BufReader, Read, Write};
use std::path::{Path, PathBuf};

use num_bigint::BigUint;
use sha2::{Digest, Sha256};

use super::ended::Ended;
use super::folder::{Job, JobTask};
use super::merge::Merged;
use super::record::{DigestingWriter, remove_pending_files};
use crate::engine::{Engine, SolveOptions, halt_or_error};
use crate::error::{Error, at_path};
use crate::model::text::joined;
use crate::model::{Condition, Model};
use crate::native::{ProofFailure, ProofGoal, Settings, SolutionLog, write_steps};
use crate::support::digest::hex;
use crate::support::files::{pending_file_in, publish};
use crate::support::stop::Stop;

/// That of `end `, a digest in hex and a line end.
const ENDING_BYTES: u64 = 69;

fn folder_of(job: &Job, part: usize) -> PathBuf {
    job.folder.join("proofs").join(part.to_string())
}

pub fn path_of(job: &Job, cube: usize) -> PathBuf {
    folder_of(job, job.cubes[cube].part).join(format!("cube-{}.txt", cube + 1))
}

/// So that no piece passes for that of another cube or job.
fn first_digest(job: &Job, cube: usize) -> Sha256 {
    Sha256::new_with_prefix(format!("{} {}\n", job.manifest.id, cube + 1))
}

/// The steps of a piece, without its last line.
pub fn open(job: &Job, cube: usize) -> io::Result<BufReader<io::Take<File>>> {
    let file = File::open(path_of(job, cube))?;
    let length = file.metadata()?.len().saturating_sub(ENDING_BYTES);
    Ok(BufReader::with_capacity(1 << 16, file.take(length)))
}

/// Fails unless the piece is as it was written. That does not show that its steps are right.
pub fn check_digest(job: &Job, cube: usize) -> io::Result<()> {
    let mut steps = open(job, cube)?;
    let mut digesting = DigestingWriter { out: io::sink(), digest: first_digest(job, cube) };
    io::copy(&mut steps, &mut digesting)?;
    let mut ending = Vec::new();
    steps.into_inner().into_inner().read_to_end(&mut ending)?;
    if ending == format!("end {}\n", hex(&digesting.digest.finalize())).as_bytes() {
        Ok(())
    } else {
        Err(io::Error::other("it is damaged, or belongs to another cube"))
    }
}

/// What has been found in a cube, and is to be proved.
pub struct CubeAnswer<'a> {
    pub task: JobTask,
    pub count: &'a BigUint,
    /// With an objective, the best solution that is known in any cube.
    pub best: Option<&'a [i64]>,
    /// Those of a listing.
    pub solutions: SolutionLog,
}

impl CubeAnswer<'_> {
    pub fn write_piece(
        mut self,
        model: &Model,
        cube: &[Condition],
        settings: &Settings,
        scratch: &Path,
        stop: &Stop,
        out: &mut dyn Write,
    ) -> Result<(), ProofFailure> {
        let bound =
            model.search.objective.as_ref().zip(self.best).map(|(objective, best)| objective.score(best));
        writeln!(out, "cube{}", joined(bound.iter().flatten().map(|value| format!(" {value}")), ""))?;
        let goal = match (self.task, self.best) {
            (_, Some(best)) => ProofGoal::NoBetter(best),
            _ if *self.count == BigUint::ZERO => ProofGoal::Unsat,
            (JobTask::All, _) => ProofGoal::Complete,
            _ => ProofGoal::Count(self.count),
        };
        write_steps(&model.within(cube, None), goal, &mut self.solutions, settings, scratch, stop, out)
            .map(drop)
    }
}

/// Proves each cube of `part` that has no piece yet. All of them must have their records.
pub fn prove_part(
    job: &Job,
    part: usize,
    options: &SolveOptions,
    stop: &Stop,
    note: &mut dyn FnMut(String),
) -> Result<Ended, Error> {
    let model = &job.model;
    let folder = folder_of(job, part);
    std::fs::create_dir_all(&folder).map_err(at_path(&folder))?;
    let settings = options.task(model, false).native;
    let mut merged = Merged::of_part(job, part)?;
    for cube in job.cubes_of(part) {
        let path = path_of(job, cube);
        match check_digest(job, cube) {
            Ok(()) => continue,
            Err(error) if error.kind() == io::ErrorKind::NotFound => {}
            Err(error) => note(format!("{} is written anew: {error}", path.display())),
        }
        merged.take_news();
        if merged.has_enough() {
            return Ok(Ended::Needless);
        }
        let count =
            merged.count_in(cube).ok_or_else(|| at_path(&job.results())(io::ErrorKind::NotFound.into()))?;
        let mut solutions = SolutionLog::new(model, &settings.tuning, &folder);
        if job.manifest.task == JobTask::All {
            merged.for_each_solution_in(cube, |values| solutions.push(values))?;
        }
        let answer = CubeAnswer { task: job.manifest.task, count, best: merged.best.as_deref(), solutions };
        let mut pending = pending_file_in(&folder).map_err(at_path(&folder))?;
        let mut out = DigestingWriter { out: pending.as_file_mut(), digest: first_digest(job, cube) };
        match answer.write_piece(model, &job.cubes[cube].cube, &settings, &folder, stop, &mut out) {
            Err(ProofFailure::Unwritable(error)) => return Err(at_path(&path)(error)),
            Err(failure) => {
                let answer = format!("cube {}", cube + 1);
                return halt_or_error(failure, model, Engine::Native, &answer).map(Ended::Stopped);
            }
            Ok(()) => drop(out.end().map_err(at_path(&path))?),
        }
        // Another run of this part may have finished it, and taken our pending file away.
        publish(pending, &path)
            .or_else(|error| check_digest(job, cube).map_err(|_| at_path(&path)(error)))?;
    }
    remove_pending_files(&folder);
    Ok(Ended::Done)
}
