//! The solutions that parts show each other. Each is judged when it is read, so none need be trusted.

use std::path::PathBuf;

use rustc_hash::FxHashSet;

use super::folder::{Job, write_whole};
use super::record::{files_in, fresh_name, parse_solution, solution_line};
use crate::error::Error;

pub struct Found<'j> {
    job: &'j Job,
    folder: PathBuf,
    seen: FxHashSet<PathBuf>,
    /// The file that this run wrote last.
    own: Option<PathBuf>,
    /// The best solution that the folder is known to have.
    pub shown: Option<Vec<i64>>,
}

impl<'j> Found<'j> {
    pub fn new(job: &'j Job) -> Self {
        Self { job, folder: job.folder.join("found"), seen: FxHashSet::default(), own: None, shown: None }
    }

    /// The solutions that have come since the last call, and each file that holds none.
    pub fn news(&mut self) -> Vec<Result<Vec<i64>, PathBuf>> {
        let mut news = Vec::new();
        for path in files_in(&self.folder).into_iter().flatten().filter(|path| self.seen.insert(path.clone()))
        {
            // It may just have given way to a better one.
            let Ok(text) = std::fs::read(&path) else { continue };
            let text = String::from_utf8_lossy(&text);
            let mut values = Vec::new();
            let is_read =
                text.strip_prefix("s ").is_some_and(|text| parse_solution(self.job, text, &mut values));
            news.push(if is_read && self.job.model.violation(&values).is_none() {
                Ok(values)
            } else {
                Err(path)
            });
        }
        news
    }

    /// Shows `values` in place of what this run has shown before.
    pub fn show(&mut self, values: &[i64]) -> Result<(), Error> {
        let path = self.folder.join(fresh_name());
        let mut line = Vec::new();
        solution_line(values, &mut line);
        write_whole(&path, &String::from_utf8_lossy(&line))?;
        self.seen.insert(path.clone());
        self.shown = Some(values.to_vec());
        if let Some(worse) = self.own.replace(path) {
            _ = std::fs::remove_file(worse);
        }
        Ok(())
    }
}
