//! Executables, and the engines that users make of their own.

use std::path::PathBuf;
use std::process::Command;
use std::str::FromStr;
use std::time::Duration;

use super::child::Child;
use crate::error::Error;
use crate::support::stop::{Halt, Stop};
use crate::syntax::clipped;

/// A shell or `env` that cannot find its program says so well within this.
const START_WAIT: Duration = Duration::from_millis(200);

/// An executable, with the arguments that come before ours.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Program {
    pub path: PathBuf,
    pub arguments: Vec<String>,
}

impl Program {
    pub fn new(path: PathBuf) -> Self {
        Self { path, arguments: Vec::new() }
    }

    pub fn command(&self) -> Command {
        let mut command = Command::new(&self.path);
        command.args(&self.arguments);
        command
    }

    /// Starts it with no input. Fails with the cause if it, or what it wraps, cannot be run.
    pub fn try_start(&self) -> Result<(), String> {
        let mut child = Child::run(&mut self.command()).map_err(|halt| halt.to_string())?;
        child.close_input();
        if child.read_to_end(&Stop::default().after(Some(START_WAIT))) == Err(Halt::Timeout) {
            return Ok(());
        }
        let ending = child.finish();
        if !ending.could_not_start() {
            return Ok(());
        }
        let words = ending.error_lines.last().map_or(String::new(), |words| format!(": {words}"));
        Err(format!("cannot run {}{}{words}", self.path.display(), ending.in_brackets()))
    }
}

/// How an added engine is spoken to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum EngineKind {
    /// It takes Minion's flags, and a model on standard input.
    Minion,
    /// It reads SMT-LIB2 from standard input, or a CNF if that is the format.
    Smt,
}

/// A solver of the caller's own. It is parsed from `NAME=KIND:COMMAND`, as for `--add-engine`.
///
/// ```
/// let engine: minion2smt::AddedEngine = "sac=minion:'/opt/my minion' -preprocess SAC".parse()?;
/// assert_eq!(engine.command, ["/opt/my minion", "-preprocess", "SAC"]);
/// # Ok::<(), minion2smt::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct AddedEngine {
    /// What reports call it: letters, digits, `_`, `.` and `-`.
    pub name: String,
    /// How it is spoken to.
    pub kind: EngineKind,
    /// The executable, and then its arguments. No shell runs.
    pub command: Vec<String>,
}

impl AddedEngine {
    /// The name and the command are checked when the engine is used.
    pub fn new(name: &str, kind: EngineKind, command: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { name: name.to_owned(), kind, command: command.into_iter().map(Into::into).collect() }
    }

    pub(crate) fn locate(&self) -> Result<Program, Error> {
        let name = clipped(&self.name);
        // It goes into the names of files.
        let is_plain = self.name.starts_with(|c: char| c.is_ascii_alphanumeric())
            && self.name.chars().all(|c| c.is_ascii_alphanumeric() || "_.-".contains(c));
        if !is_plain {
            return Err(Error::unsuitable(format!(
                "'{name}' is no name for an engine; use letters, digits, _, . and -"
            )));
        }
        let Some((executable, arguments)) = self.command.split_first() else {
            return Err(Error::unsuitable(format!("the engine {name} has no command")));
        };
        let path = which::which(executable).map_err(|_| Error::MissingEngine {
            program: executable.clone(),
            advice: format!("The engine {name} needs an executable file, by its path or on PATH"),
        })?;
        Ok(Program { path, arguments: arguments.to_vec() })
    }
}

impl FromStr for AddedEngine {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let form = || Error::unsuitable("expected NAME=KIND:COMMAND, where KIND is minion or smt");
        let (name, rest) = text.split_once('=').ok_or_else(form)?;
        let (kind, command) = match rest.split_once(':') {
            Some(("minion", command)) => (EngineKind::Minion, command),
            Some(("smt", command)) => (EngineKind::Smt, command),
            _ => return Err(form()),
        };
        let words = shell_words::split(command)
            .map_err(|error| Error::unsuitable(format!("the command has a {error}")))?;
        Ok(Self::new(name, kind, words))
    }
}

impl std::fmt::Display for AddedEngine {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let kind = match self.kind {
            EngineKind::Minion => "minion",
            EngineKind::Smt => "smt",
        };
        write!(f, "{}={kind}:{}", self.name, shell_words::join(&self.command))
    }
}
