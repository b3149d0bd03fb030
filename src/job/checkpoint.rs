//! How far a cube has come, so that a count or a listing goes on from there after it has been stopped.
//!
//! A checkpoint is a record of one cube, with the branches that are left of it. Each stands by itself, so two runs
//! of a part cannot mix theirs up. Losing one costs only time.

use std::path::PathBuf;
use std::time::Duration;

use rustc_hash::FxHashMap;

use super::folder::Job;
use super::record::{self, CubeTally, files_in};
use crate::error::{Error, at_path};
use crate::model::Cube;

pub struct Checkpoints<'j> {
    job: &'j Job,
    folder: PathBuf,
    /// By the index of a cube: the file that has come furthest, and the time that has gone into it.
    latest: FxHashMap<usize, (PathBuf, Duration)>,
}

impl<'j> Checkpoints<'j> {
    pub fn new(job: &'j Job, part: usize) -> Self {
        let folder = job.folder.join("progress").join(part.to_string());
        let mut latest: FxHashMap<usize, (PathBuf, Duration)> = FxHashMap::default();
        for path in files_in(&folder).into_iter().flatten() {
            if let Ok((cube, _)) = record::read_checkpoint(job, &path, &mut |_, _| {})
                && latest.get(&cube.index).is_none_or(|(_, time)| *time < cube.time)
            {
                latest.insert(cube.index, (path, cube.time));
            }
        }
        Self { job, folder, latest }
    }

    /// What has been found in a cube, and the branches that are left, of which the last comes first.
    pub fn resume(&self, index: usize) -> Result<(CubeTally, Vec<Cube>), Error> {
        let job = self.job;
        if let Some((path, _)) = self.latest.get(&index) {
            let mut tally = CubeTally::new(job);
            let mut kept = Ok(());
            let read = record::read_checkpoint(job, path, &mut |_, values| {
                if kept.is_ok() {
                    kept = tally.keep(values);
                }
            });
            kept.map_err(at_path(&job.folder))?;
            // Another run may just have replaced it.
            if let Ok((cube, left)) = read {
                tally.count = cube.count;
                tally.earlier_time = cube.time;
                return Ok((tally, left));
            }
        }
        Ok((CubeTally::new(job), vec![job.cubes[index].cube.clone()]))
    }

    pub fn save(&mut self, index: usize, tally: &mut CubeTally, left: &[Cube]) -> Result<(), Error> {
        let path = record::write_checkpoint(self.job, &self.folder, index, tally, left)?;
        if let Some((older, _)) = self.latest.insert(index, (path, tally.time())) {
            _ = std::fs::remove_file(older);
        }
        Ok(())
    }

    /// The part must be done.
    pub fn remove(self) {
        _ = std::fs::remove_dir_all(&self.folder);
        if let Some(progress) = self.folder.parent() {
            _ = std::fs::remove_dir(progress);
        }
    }
}
