//! `work`: searches the cubes of one part that no record has yet, and then proves them if the job asks for that.

use std::ops::ControlFlow;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex};
use std::time::Instant;

use rustc_hash::{FxHashMap, FxHashSet};

use super::checkpoint::Checkpoints;
use super::ended::Ended;
use super::folder::{Job, JobTask};
use super::found::Found;
use super::record::{self, CubeTally, Recorder, files_in, passed_over, remove_pending_files};
use crate::check::{CheckOptions, Checker, ConfirmBound};
use crate::engine::{Engine, SolveOptions, Task, wrong_solution};
use crate::error::{Error, at_path};
use crate::model::Cube;
use crate::native::{Incumbent, Portfolio};
use crate::support::stop::{EngineFailure, Halt};
use crate::support::threads::{self, lock};
use crate::tuning::{CHECKPOINT_SPACING, FOLDER_POLL, RECORD_INTERVAL};

/// The indices of the cubes of `part` that have no sound record. `note` hears of each file that is none.
fn cubes_left(job: &Job, part: usize, note: &mut dyn FnMut(String)) -> Vec<usize> {
    let mut done = FxHashSet::default();
    for path in files_in(&job.results().join(part.to_string())) {
        let read = |path: PathBuf| {
            record::read(job, &path, &mut |_, _| {}).map_err(|cause| passed_over(&path, &cause))
        };
        match path.and_then(read) {
            Ok(finished) => done.extend(finished.iter().map(|cube| cube.index)),
            Err(words) => note(words),
        }
    }
    job.cubes_of(part).filter(|index| !done.contains(index)).collect()
}

/// Of `options`, only the limits, the jobs and the programs apply.
pub fn work(
    job: &Job,
    part: usize,
    options: &SolveOptions,
    note: &mut dyn FnMut(String),
) -> Result<Ended, Error> {
    let stop = options.stop();
    let indices = cubes_left(job, part, note);
    let mut recorder = Recorder::new(job, part);
    let mut checkpoints = Checkpoints::new(job, part);
    let mut ended = Ok(Ended::Done);
    if !indices.is_empty() {
        ended = Part::new(job, options)?.run(&indices, &mut recorder, &mut checkpoints);
        // What is finished is kept, whatever has ended the run.
        ended = recorder.publish().and(ended);
    }
    // Another run of this part may have finished it, and taken our pending file away.
    if matches!(ended, Err(Error::Write(_))) && cubes_left(job, part, &mut |_| {}).is_empty() {
        ended = Ok(Ended::Done);
    }
    if matches!(ended, Ok(Ended::Done)) {
        remove_pending_files(&job.results().join(part.to_string()));
        checkpoints.remove();
        if job.manifest.certify {
            return super::pieces::prove_part(job, part, options, &stop, note);
        }
    }
    ended
}

struct Part<'j> {
    job: &'j Job,
    task: Task<'j>,
    checker: Option<Checker>,
    incumbent: Arc<Incumbent>,
    found: Mutex<Found<'j>>,
    /// Set once a solution is known, if one is enough.
    is_needless: Arc<AtomicBool>,
}

impl<'j> Part<'j> {
    fn new(job: &'j Job, options: &SolveOptions) -> Result<Self, Error> {
        let goal = job.manifest.task;
        let incumbent = Arc::default();
        let is_needless = Arc::<AtomicBool>::default();
        let limit = (goal == JobTask::Solve).then_some(1);
        let mut task = SolveOptions { limit, ..options.clone() }.task(&job.model, goal == JobTask::Count);
        task.stop = task.stop.on(Some(Arc::clone(&is_needless)));
        task.native.incumbent = Some(Arc::clone(&incumbent));
        let SolveOptions { jobs, programs, .. } = options.clone();
        let checker = job
            .manifest
            .check
            .then(|| Checker::new(CheckOptions { jobs, programs, ..CheckOptions::default() }));
        Ok(Self {
            job,
            task,
            checker: checker.transpose()?,
            incumbent,
            found: Mutex::new(Found::new(job)),
            is_needless,
        })
    }

    fn run(
        &self,
        indices: &[usize],
        recorder: &mut Recorder,
        checkpoints: &mut Checkpoints,
    ) -> Result<Ended, Error> {
        let (end_watch, watch) = mpsc::channel::<()>();
        let ended = std::thread::scope(|scope| {
            if self.job.manifest.task == JobTask::Solve {
                self.take_news();
                _ = threads::builder().spawn_scoped(scope, move || {
                    while watch.recv_timeout(FOLDER_POLL) == Err(RecvTimeoutError::Timeout) {
                        // A failure shows again at the end.
                        _ = self.show_best();
                        self.take_news();
                    }
                });
            }
            let ended = match (&self.checker, &self.job.model.search.objective) {
                (Some(checker), None) => self.confirm(checker, indices, recorder),
                _ => self.solve(indices, recorder, checkpoints),
            };
            drop(end_watch);
            ended
        });
        self.show_best()?;
        Ok(match ended? {
            Ended::Stopped(_) if self.is_needless.load(Ordering::Relaxed) => Ended::Needless,
            ended => ended,
        })
    }

    /// With the native solver in the lead.
    fn solve(
        &self,
        indices: &[usize],
        recorder: &mut Recorder,
        checkpoints: &mut Checkpoints,
    ) -> Result<Ended, Error> {
        let Task { model, native, stop, .. } = &self.task;
        let portfolio = match stop.check().and_then(|()| Portfolio::new(model, native, stop)) {
            Ok(portfolio) => portfolio,
            Err(halt) => return Ok(Ended::Stopped(halt)),
        };
        match (&self.checker, &model.search.objective) {
            (Some(checker), Some(objective)) => {
                checker.confirming_bounds(&self.task, objective, |confirm_bound| {
                    self.search(portfolio, indices, recorder, confirm_bound)
                })
            }
            _ if self.job.manifest.task == JobTask::Solve => {
                self.search(portfolio, indices, recorder, &mut |_, _| Ok(()))
            }
            _ => self.enumerate(portfolio, indices, recorder, checkpoints),
        }
    }

    fn take_news(&self) {
        let mut found = lock(&self.found);
        for values in found.news().into_iter().flatten() {
            match &self.job.model.search.objective {
                Some(objective) if self.incumbent.offer(objective, &values, 0) => found.shown = Some(values),
                Some(_) => {}
                None => self.is_needless.store(true, Ordering::Relaxed),
            }
        }
    }

    fn show_best(&self) -> Result<(), Error> {
        let mut found = lock(&self.found);
        match self.incumbent.best() {
            Some(best) if found.shown.as_deref() != Some(&best) => found.show(&best),
            _ => Ok(()),
        }
    }

    /// Does what the task wants with a solution. It fails with `Halt::Enough` if that ends the part.
    fn take(&self, values: &[i64], tally: &mut CubeTally, failure: &mut Option<Error>) -> Result<(), Halt> {
        tally.count += 1_u8;
        *failure = match self.job.manifest.task {
            JobTask::Count => None,
            JobTask::All => tally.keep(values).map_err(at_path(&self.job.folder)).err(),
            JobTask::Solve => {
                self.is_needless.store(true, Ordering::Relaxed);
                lock(&self.found).show(values).err()
            }
        };
        if failure.is_some() || self.is_needless.load(Ordering::Relaxed) { Err(Halt::Enough) } else { Ok(()) }
    }

    /// Counts or lists, and notes from time to time how far the cube in hand has come.
    fn enumerate(
        &self,
        mut portfolio: Portfolio,
        indices: &[usize],
        recorder: &mut Recorder,
        checkpoints: &mut Checkpoints,
    ) -> Result<Ended, Error> {
        for &index in indices {
            let (mut tally, mut left) = checkpoints.resume(index)?;
            let mut due = Instant::now() + RECORD_INTERVAL;
            while let Some(branch) = left.pop() {
                let mut failure = None;
                let ending = portfolio.run_until(&branch, due, &mut |values: &[i64], _| {
                    self.take(values, &mut tally, &mut failure)
                });
                if let Some(error) = failure {
                    return Err(error);
                }
                let halt = match ending.end {
                    Ok(()) | Err(Halt::Enough) => None,
                    Err(Halt::Failed(EngineFailure::WrongSolution(values))) => {
                        return Err(wrong_solution(self.task.model, Engine::Native, &values));
                    }
                    Err(halt) => Some(halt),
                };
                tally.count += ending.counted;
                left.extend(ending.rest.iter().rev().map(|region| region.cube()));
                if halt.is_some() || (Instant::now() >= due && !left.is_empty()) {
                    let start = Instant::now();
                    recorder.publish()?;
                    checkpoints.save(index, &mut tally, &left)?;
                    due = Instant::now() + RECORD_INTERVAL.max(CHECKPOINT_SPACING * start.elapsed());
                }
                if let Some(halt) = halt {
                    return Ok(Ended::Stopped(halt));
                }
            }
            recorder.finish_cube(index, tally)?;
        }
        Ok(Ended::Done)
    }

    /// For one solution, or the optimum.
    fn search(
        &self,
        mut portfolio: Portfolio,
        indices: &[usize],
        recorder: &mut Recorder,
        confirm_bound: &mut ConfirmBound,
    ) -> Result<Ended, Error> {
        let Task { model, limit, .. } = &self.task;
        for &index in indices {
            let cube = &self.job.cubes[index].cube;
            let mut tally = CubeTally::new(self.job);
            let mut failure = None;
            let ending =
                portfolio.run(cube, *limit, None, &mut |values: &[i64], _| match model.search.objective {
                    Some(_) => Ok(()),
                    None => self.take(values, &mut tally, &mut failure),
                });
            if let Some(error) = failure {
                return Err(error);
            }
            match ending.end {
                Ok(()) => {}
                Err(Halt::Failed(EngineFailure::WrongSolution(values))) => {
                    return Err(wrong_solution(model, Engine::Native, &values));
                }
                Err(halt) => return Ok(Ended::Stopped(halt)),
            }
            // The cube has no better solution than this one. Its record carries it, and so stands by itself.
            let best = self.incumbent.best();
            if let Err(unconfirmed) = confirm_bound(cube, best.as_deref()) {
                return Ok(unconfirmed.into());
            }
            if let Some(best) = best {
                tally.keep(&best).map_err(at_path(&self.job.folder))?;
            }
            recorder.finish_cube(index, tally)?;
        }
        Ok(Ended::Done)
    }

    /// The native solver and Z3 go through the cubes together.
    fn confirm(&self, checker: &Checker, indices: &[usize], recorder: &mut Recorder) -> Result<Ended, Error> {
        let roots: Vec<Cube> = indices.iter().map(|&index| self.job.cubes[index].cube.clone()).collect();
        let mut tallies = FxHashMap::default();
        let mut failure = None;
        let compared = checker.compare_cubes(&self.task, &roots, &mut |confirmed| {
            let tally = tallies.entry(confirmed.root).or_insert_with(|| CubeTally::new(self.job));
            for values in confirmed.solutions {
                let taken = self.take(values, tally, &mut failure);
                if taken.is_err() {
                    return ControlFlow::Break(());
                }
            }
            if confirmed.is_root_done {
                let tally = tallies.remove(&confirmed.root).expect("it has just been entered");
                failure = recorder.finish_cube(indices[confirmed.root], tally).err();
            }
            if failure.is_some() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        });
        failure.map_or(Ok(compared.map_or_else(Ended::from, |()| Ended::Done)), Err)
    }
}
