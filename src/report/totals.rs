//! For each engine, how many models it answered, and why not the others.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::check::{Answer, Silence};
use crate::support::limits::with_commas;

/// What came of one engine on one model.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum EngineOutcome {
    Answered,
    Refused,
    TimedOut,
    Failed,
    /// It is counted under no title, since it says nothing of the engine.
    SteppedAside,
}

impl EngineOutcome {
    pub fn of(answer: &Answer) -> Self {
        match answer.silence {
            None => Self::Answered,
            Some(Silence::Refused) => Self::Refused,
            Some(Silence::TimedOut) => Self::TimedOut,
            Some(Silence::Failed) => Self::Failed,
            Some(Silence::SteppedAside) => Self::SteppedAside,
        }
    }
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct EngineTotals {
    pub engine: String,
    answered: u64,
    refused: u64,
    timed_out: u64,
    failed: u64,
}

impl EngineTotals {
    pub const TITLES: [&str; 4] = ["answered", "refused", "timed out", "failed"];

    pub fn counts(&self) -> [u64; 4] {
        [self.answered, self.refused, self.timed_out, self.failed]
    }
}

impl fmt::Display for EngineTotals {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let parts = self
            .counts()
            .into_iter()
            .zip(Self::TITLES)
            .map(|(count, title)| format!("{} {title}", with_commas(count)));
        write!(f, "{}: {}", self.engine, parts.collect::<Vec<_>>().join(", "))
    }
}

/// One for each engine.
#[derive(Clone, Serialize, Deserialize)]
pub struct TotalsByEngine(pub Vec<EngineTotals>);

impl TotalsByEngine {
    pub fn new<'a>(engines: impl IntoIterator<Item = &'a str>) -> Self {
        Self(
            engines
                .into_iter()
                .map(|engine| EngineTotals { engine: engine.to_owned(), ..EngineTotals::default() })
                .collect(),
        )
    }

    pub fn count(&mut self, engine: &str, response: EngineOutcome) {
        let Some(totals) = self.0.iter_mut().find(|totals| totals.engine == engine) else {
            return;
        };
        *match response {
            EngineOutcome::Answered => &mut totals.answered,
            EngineOutcome::Refused => &mut totals.refused,
            EngineOutcome::TimedOut => &mut totals.timed_out,
            EngineOutcome::Failed => &mut totals.failed,
            EngineOutcome::SteppedAside => return,
        } += 1;
    }
}
