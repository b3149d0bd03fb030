//! The library's error type.

use std::io;

use crate::support::stop::Halt;
use crate::syntax::InvalidModel;

/// Why a model could not be read, compiled, solved or checked.
///
/// Reaching a time limit is no error: the result then says that it is undecided.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The text is no valid MINION 3 model, or is beyond a size limit.
    #[error(transparent)]
    Invalid(#[from] InvalidModel),
    /// The input could not be read.
    #[error("cannot read {name}: {source}")]
    #[non_exhaustive]
    Read {
        /// The name of the file or stream.
        name: String,
        /// The cause.
        source: io::Error,
    },
    /// The output could not be written.
    #[error("cannot write the output: {0}")]
    Write(#[source] io::Error),
    /// An engine that was asked for by name is not installed.
    #[error("{program} was not found. {advice}")]
    #[non_exhaustive]
    MissingEngine {
        /// The executable that was looked for.
        program: String,
        /// How to get it.
        advice: String,
    },
    /// An answer that was given to [`verify`](crate::verify()) is cut short, damaged, or for another model.
    #[error("{cause}")]
    #[non_exhaustive]
    UnreadableAnswer {
        /// Where and why, in words.
        cause: String,
    },
    /// An engine returned an assignment that is no solution.
    #[error("{engine} returned a wrong solution: {assignment} breaks {broken}")]
    #[non_exhaustive]
    WrongSolution {
        /// The engine's name.
        engine: String,
        /// The assignment, as `x=1 y=2`.
        assignment: String,
        /// The source line and text of the constraint that it breaks.
        broken: String,
    },
    /// The search for a proof has shown that an engine's answer was wrong.
    #[error("the answer was wrong: {cause}")]
    #[non_exhaustive]
    WrongAnswer {
        /// What was answered, and what is true.
        cause: String,
    },
    /// The options contradict each other, or do not fit the model.
    #[error("{cause}")]
    #[non_exhaustive]
    UnsuitableOptions {
        /// Which, and why.
        cause: String,
    },
}

impl Error {
    /// `form` is what has been asked for, such as "a count".
    pub(crate) fn objective_lost(model_name: &str, form: &str) -> Self {
        Self::unsuitable(format!(
            "{model_name} has an objective, which {form} cannot hold. --no-objective takes the model without it, and \
             `compile --better-than SCORE` leaves only the solutions that beat a score"
        ))
    }

    pub(crate) fn unsuitable(cause: impl Into<String>) -> Self {
        Self::UnsuitableOptions { cause: cause.into() }
    }
}

/// Why work inside the crate gave no result. A public function turns a halt into an answer that is undecided.
#[derive(Debug, thiserror::Error)]
pub enum Unfinished {
    #[error(transparent)]
    Halted(#[from] Halt),
    #[error(transparent)]
    Failed(#[from] Error),
}

impl Unfinished {
    /// For work that nothing could have stopped.
    pub fn without_limits(self) -> Error {
        match self {
            Self::Failed(error) => error,
            Self::Halted(halt) => unreachable!("there is no limit, yet {halt}"),
        }
    }
}

/// Names `path` in an error from writing to it.
pub fn at_path(path: &std::path::Path) -> impl Fn(io::Error) -> Error {
    move |error| Error::Write(io::Error::new(error.kind(), format!("{}: {error}", path.display())))
}
