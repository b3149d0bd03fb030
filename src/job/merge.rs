//! `merge`: adds up the records, each cube once.

use std::collections::BTreeSet;
use std::io;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::time::Duration;

use num_bigint::BigUint;

use super::folder::{Job, JobTask, unreadable};
use super::found::Found;
use super::record::{self, Finished, files_in, passed_over};
use crate::error::Error;

/// What the files in a job folder come to.
pub struct Merged<'j> {
    pub job: &'j Job,
    found: Found<'j>,
    records: Vec<PathBuf>,
    /// By cube: what is known of it, and the index of the record that it is taken from.
    cubes: Vec<Option<(Finished, usize)>>,
    /// For one solution or an optimum, the best there is.
    pub best: Option<Vec<i64>>,
    /// In words, each file that was passed over.
    pub passed_over: Vec<String>,
    /// In words, two records that give one cube different counts.
    pub contradiction: Option<String>,
}

impl<'j> Merged<'j> {
    /// Fails if the folder of results is there, but cannot be read.
    pub fn new(job: &'j Job) -> Result<Self, Error> {
        Self::of_folder(job, &job.results())
    }

    pub fn of_part(job: &'j Job, part: usize) -> Result<Self, Error> {
        Self::of_folder(job, &job.results().join(part.to_string()))
    }

    fn of_folder(job: &'j Job, results: &Path) -> Result<Self, Error> {
        let is_absent =
            results.symlink_metadata().is_err_and(|error| error.kind() == io::ErrorKind::NotFound);
        if !is_absent {
            std::fs::read_dir(results).map_err(unreadable(results))?;
        }
        let cubes = job.cubes.iter().map(|_| None).collect();
        let mut merged = Self {
            job,
            found: Found::new(job),
            records: Vec::new(),
            cubes,
            best: None,
            passed_over: Vec::new(),
            contradiction: None,
        };
        for path in files_in(results) {
            match path {
                Ok(path) => merged.add_record(path),
                Err(words) => merged.passed_over.push(words),
            }
        }
        merged.take_news();
        Ok(merged)
    }

    /// Takes the solutions that the parts have shown each other since the last call.
    pub fn take_news(&mut self) {
        for news in self.found.news().into_iter().filter(|_| self.job.manifest.task == JobTask::Solve) {
            match news {
                Ok(values) => offer(self.job, &mut self.best, &values),
                Err(path) => self.passed_over.push(passed_over(&path, "it is no solution")),
            }
        }
    }

    /// Whether a solution is known, and one is all that was wanted.
    pub fn has_enough(&self) -> bool {
        self.best.is_some() && self.job.model.search.objective.is_none()
    }

    /// `None` unless the cube is finished.
    pub fn count_in(&self, cube: usize) -> Option<&BigUint> {
        self.cubes[cube].as_ref().map(|(finished, _)| &finished.count)
    }

    /// Takes a cube as not finished after all.
    pub fn drop_cube(&mut self, cube: usize, cause: Option<String>) {
        self.cubes[cube] = None;
        self.passed_over.extend(cause);
    }

    fn add_record(&mut self, path: PathBuf) {
        let job = self.job;
        let mut keep_best = |_, values: &[i64]| {
            if job.manifest.task == JobTask::Solve {
                offer(job, &mut self.best, values);
            }
        };
        let finished = match record::read(job, &path, &mut keep_best) {
            Ok(finished) => finished,
            Err(cause) => return self.passed_over.push(passed_over(&path, &cause)),
        };
        let record = self.records.len();
        self.records.push(path);
        for cube in finished {
            match &mut self.cubes[cube.index] {
                Some((earlier, other)) if earlier.count != cube.count => {
                    let [first, second] = [*other, record].map(|index| self.records[index].display());
                    let counts =
                        format!("{first} gives it {} solutions, and {second} {}", earlier.count, cube.count);
                    self.contradiction =
                        Some(format!("two runs disagree on cube {}: {counts}", cube.index + 1));
                }
                known => _ = known.get_or_insert((cube, record)),
            }
        }
    }

    fn finished(&self) -> impl Iterator<Item = &Finished> {
        self.cubes.iter().flatten().map(|(cube, _)| cube)
    }

    /// The solutions in the finished cubes of a count or a listing.
    pub fn count(&self) -> BigUint {
        self.finished().map(|cube| &cube.count).sum()
    }

    /// How many cubes are finished, and the time that they took.
    pub fn effort(&self) -> (usize, Duration) {
        (
            self.finished().count(),
            self.finished().fold(Duration::ZERO, |total, cube| total.saturating_add(cube.time)),
        )
    }

    /// The cubes were cut to take about as long as each other. `None` until one is finished.
    pub fn time_left(&self) -> Option<Duration> {
        let (finished, time) = self.effort();
        let seconds = time.as_secs_f64() / finished as f64 * (self.cubes.len() - finished) as f64;
        Duration::try_from_secs_f64(seconds).ok()
    }

    /// The parts that have an unfinished cube.
    pub fn missing(&self) -> Vec<usize> {
        let open = self.job.cubes.iter().zip(&self.cubes).filter(|(_, known)| known.is_none());
        open.map(|(dealt, _)| dealt.part).collect::<BTreeSet<_>>().into_iter().collect()
    }

    /// Visits each solution of a listing once.
    pub fn for_each_solution(&self, visit: impl FnMut(&[i64])) -> Result<(), Error> {
        self.visit_solutions(0..self.cubes.len(), visit)
    }

    pub fn for_each_solution_in(&self, cube: usize, visit: impl FnMut(&[i64])) -> Result<(), Error> {
        self.visit_solutions(cube..cube + 1, visit)
    }

    fn visit_solutions(&self, cubes: Range<usize>, mut visit: impl FnMut(&[i64])) -> Result<(), Error> {
        for record in
            self.cubes[cubes.clone()].iter().flatten().map(|&(_, record)| record).collect::<BTreeSet<_>>()
        {
            let path = &self.records[record];
            let mut take = |index: usize, values: &[i64]| {
                if cubes.contains(&index)
                    && self.cubes[index].as_ref().is_some_and(|&(_, chosen)| chosen == record)
                {
                    visit(values);
                }
            };
            record::read(self.job, path, &mut take)
                .map_err(|cause| unreadable(path)(io::Error::other(cause)))?;
        }
        Ok(())
    }
}

fn offer(job: &Job, best: &mut Option<Vec<i64>>, values: &[i64]) {
    let objective = job.model.search.objective.as_ref();
    best.take_if(|best| {
        objective
            .is_some_and(|objective| objective.is_better(&objective.score(values), &objective.score(best)))
    });
    best.get_or_insert_with(|| values.to_vec());
}
