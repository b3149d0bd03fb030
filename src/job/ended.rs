//! How the work on a part can end.

use crate::check::Unconfirmed;
use crate::support::stop::Halt;

pub enum Ended {
    Done,
    /// Some part has found a solution, and one is all that was wanted.
    Needless,
    Stopped(Halt),
    /// In words, what an engine got wrong.
    Disagreed(String),
}

impl From<Unconfirmed> for Ended {
    fn from(unconfirmed: Unconfirmed) -> Self {
        match unconfirmed {
            Unconfirmed::Found(finding) => Self::Disagreed(finding.to_string()),
            Unconfirmed::Halted(halt) => Self::Stopped(halt),
        }
    }
}
