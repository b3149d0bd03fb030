//! `check` hands the models of a folder to other processes of this program, so that one model cannot take the
//! rest with it, whatever it does. A worker is sent the baseline, if there is one, and then one path
//! a line. It answers each path with one line of JSON.

use std::ffi::OsString;
use std::io::{self, Write};
use std::path::Path;
use std::sync::Mutex;
use std::time::Duration;

use super::{Exit, Failure, files};
use crate::baseline::Baseline;
use crate::check::Checker;
use crate::engine::Child;
use crate::error::Error;
use crate::fuzz::{Triage, symptoms};
use crate::model::Model;
use crate::report::{Checked, Grade};
use crate::support::stop::{EngineFailure, Halt, Stop};
use crate::support::threads::lock;

/// What cannot be shrunk in this time is known by its file alone.
const SHRINKING_TIME: Duration = Duration::from_secs(60);

pub struct Workers {
    /// Our own, with the flag that makes a worker.
    arguments: Vec<OsString>,
    /// The first line for each.
    baseline: String,
    idle: Mutex<Vec<Child>>,
    stop: Stop,
}

impl Workers {
    /// Up to `count` will run at once.
    pub fn new(count: usize, baseline: Option<&Baseline>, stop: Stop) -> Self {
        let mut arguments: Vec<OsString> = std::env::args_os().skip(1).collect();
        arguments.insert(1, format!("--worker={count}").into());
        let baseline = serde_json::json!(baseline.map(Baseline::to_text)).to_string() + "\n";
        Self { arguments, baseline, idle: Mutex::default(), stop }
    }

    pub fn check(&self, path: &Path) -> Checked {
        self.ask(path)
            .unwrap_or_else(|halt| Checked::undecided(path.to_string_lossy().into_owned(), halt.to_string()))
    }

    fn ask(&self, path: &Path) -> Result<Checked, Halt> {
        let cannot = |error: io::Error| {
            Halt::Failed(EngineFailure::NotStarted(format!("cannot start a worker: {error}")))
        };
        let idle = lock(&self.idle).pop();
        let mut worker = match idle {
            Some(worker) => worker,
            None => {
                let worker = Child::spawn(&std::env::current_exe().map_err(cannot)?, &self.arguments)?;
                worker.write(self.baseline.clone());
                worker
            }
        };
        worker.write(serde_json::to_string(path.as_os_str()).map_err(|error| cannot(error.into()))? + "\n");
        let Some(checked) =
            worker.read_line(&self.stop)?.and_then(|line| serde_json::from_str::<Checked>(&line).ok())
        else {
            let ending = worker.finish();
            if ending.was_killed() || ending.error_lines.iter().any(|line| line.contains("out of memory")) {
                return Err(Halt::OutOfMemory("the system has no more".to_owned()));
            }
            return Err(Halt::Failed(EngineFailure::Crashed(format!(
                "minion2smt itself failed on this model{}; please report it",
                ending.in_brackets()
            ))));
        };
        // A model that was too large may have left its worker's memory in pieces.
        if checked.record.result != Grade::Undecided {
            lock(&self.idle).push(worker);
        }
        Ok(checked)
    }
}

/// Checks models in this process.
pub struct ModelChecker<'a> {
    checker: &'a Checker,
    /// With a baseline, the kind of each finding and silence is worked out.
    known: Option<Mutex<Baseline>>,
}

impl<'a> ModelChecker<'a> {
    pub fn new(checker: &'a Checker, baseline: Option<Baseline>) -> Self {
        Self { checker, known: baseline.map(Mutex::new) }
    }

    pub fn inspect(&self, path: &Path, model: &Result<Model, Error>) -> Checked {
        let file = path.to_string_lossy().into_owned();
        let model = match model {
            Ok(model) => model,
            Err(error) => return Checked::invalid(file, error),
        };
        let report = match self.checker.check_as_asked(model) {
            Ok(report) => report,
            Err(error) => return Checked::invalid(file, &error),
        };
        let mut checked = Checked::new(file.clone(), &report);
        let Some(known) = &self.known else { return checked };
        let triage = Triage {
            checker: self.checker,
            known,
            file: Some(&file),
            patience: Some(SHRINKING_TIME),
            looks_behind: true,
        };
        for symptom in symptoms(model, &report) {
            let diagnoses = triage.diagnose(&triage.draft_of(model), &symptom, &report);
            checked.shown_symptoms.extend(diagnoses.into_iter().map(|diagnosis| diagnosis.shown));
        }
        checked
    }
}

/// Is a worker.
pub fn serve(checker: &Checker) -> Result<Exit, Failure> {
    let mut lines = io::stdin().lines();
    let baseline: Option<String> =
        serde_json::from_str(&lines.next().transpose()?.unwrap_or_default()).map_err(io::Error::from)?;
    let model_checker = ModelChecker::new(
        checker,
        baseline.as_deref().map(Baseline::parse).transpose().map_err(Failure::Usage)?,
    );
    for line in lines {
        let path: OsString = serde_json::from_str(&line?).map_err(io::Error::from)?;
        let checked = model_checker.inspect(path.as_ref(), &files::load(path.as_ref()));
        writeln!(io::stdout(), "{}", serde_json::to_string(&checked).map_err(io::Error::from)?)?;
    }
    Ok(Exit::Answered)
}
