//! `check` hands the models of a folder to other processes of this program, so that one model cannot take the
//! rest with it, whatever it does. A worker is sent one path a line, and answers each with one line of JSON.

use std::ffi::OsString;
use std::io::{self, Write};
use std::path::Path;
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::{Exit, Failure, files};
use crate::check::Checker;
use crate::engine::Child;
use crate::error::Error;
use crate::model::Model;
use crate::report::{Checked, Grade};
use crate::stop::{Halt, Stop};

pub struct Workers {
    /// Our own, with the flag that makes a worker.
    arguments: Vec<OsString>,
    idle: Mutex<Vec<Child>>,
    stop: Stop,
}

impl Workers {
    /// Up to `count` will run at once.
    pub fn new(count: usize, stop: Stop) -> Self {
        let mut arguments: Vec<OsString> = std::env::args_os().skip(1).collect();
        arguments.insert(1, format!("--worker={count}").into());
        Self { arguments, idle: Mutex::default(), stop }
    }

    fn idle(&self) -> MutexGuard<'_, Vec<Child>> {
        self.idle.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn check(&self, path: &Path) -> Checked {
        self.ask(path)
            .unwrap_or_else(|halt| Checked::undecided(path.to_string_lossy().into_owned(), halt.to_string()))
    }

    fn ask(&self, path: &Path) -> Result<Checked, Halt> {
        let cannot = |error: io::Error| Halt::NotStarted(format!("cannot start a worker: {error}"));
        let idle = self.idle().pop();
        let mut worker = idle
            .map_or_else(|| Child::spawn(&std::env::current_exe().map_err(cannot)?, &self.arguments), Ok)?;
        worker.write(serde_json::to_string(path.as_os_str()).map_err(|error| cannot(error.into()))? + "\n");
        let Some(checked) =
            worker.read_line(&self.stop)?.and_then(|line| serde_json::from_str::<Checked>(&line).ok())
        else {
            let ending = worker.finish();
            if ending.was_killed() || ending.complaints.iter().any(|line| line.contains("out of memory")) {
                return Err(Halt::OutOfMemory("the system has no more".to_owned()));
            }
            return Err(Halt::Crashed(format!(
                "minion2smt itself failed on this model{}; please report it",
                ending.in_brackets()
            )));
        };
        // A model that was too large may have left its worker's memory in pieces.
        if checked.record.result != Grade::Undecided {
            self.idle().push(worker);
        }
        Ok(checked)
    }
}

pub fn check_loaded(checker: &Checker, path: &Path, model: &Result<Model, Error>) -> Checked {
    let file = path.to_string_lossy().into_owned();
    match model {
        Ok(model) => Checked::new(file, &checker.check(model)),
        Err(error) => Checked::invalid(file, error),
    }
}

/// Is a worker.
pub fn serve(checker: &Checker) -> Result<Exit, Failure> {
    for line in io::stdin().lines() {
        let path: OsString = serde_json::from_str(&line?).map_err(io::Error::from)?;
        let checked = check_loaded(checker, path.as_ref(), &files::load(path.as_ref()));
        writeln!(io::stdout(), "{}", serde_json::to_string(&checked).map_err(io::Error::from)?)?;
    }
    Ok(Exit::Answered)
}
