//! Has the native solver prove its answer to a random model, so that every reason that it gives is checked.
//! Its count, which `eval` cannot judge, must be that of the proved list.

use std::ops::ControlFlow;
use std::time::Duration;

use super::draft::ModelDraft;
use super::shrink::shrink;
use crate::certificate::{self, Conclusion, Proved, Refusal};
use crate::engine::{Answered, Engine, Search, SolveOptions, count};
use crate::model::Model;
use crate::native::Settings;
use crate::stop::{Halt, Stop};
use crate::tuning::Tuning;

/// A model with more solutions has only so many certified, and not its list.
const MOST_SOLUTIONS: u64 = 5000;

#[derive(Debug, PartialEq, Eq)]
pub enum Certified {
    /// With the certificate.
    Accepted(Vec<u8>),
    Undecided,
    /// Why no certificate could be written, why the checker refused it, or how the count differs.
    Refused(String),
}

pub struct Certifier {
    /// The seed of the thresholds.
    pub variation: u64,
    pub timeout: Option<Duration>,
    pub stop: Stop,
}

impl Certifier {
    pub fn certify(&self, model: &Model) -> Certified {
        let options = SolveOptions {
            engine: Engine::Native,
            search: Some(Search::Free),
            limit: Some(MOST_SOLUTIONS),
            timeout: self.timeout,
            native: Settings { tuning: Tuning::varied(self.variation), ..Settings::default() },
            ..SolveOptions::default()
        };
        let stop = self.stop.clone().after(self.timeout);
        let mut text = Vec::new();
        let scratch = std::env::temp_dir();
        let outcome = Answered::find(model, &options, &scratch, |_| ControlFlow::Continue(()))
            .and_then(|answered| answered.prove(&stop, &mut text));
        match outcome.map(|outcome| outcome.halt) {
            Err(error) => Certified::Refused(error.to_string()),
            Ok(Some(Halt::NoAnswer(cause))) => Certified::Refused(cause),
            Ok(Some(_)) => Certified::Undecided,
            Ok(None) => match certificate::check(model, &text[..], &stop) {
                Ok(conclusion) => miscount(model, &options, &conclusion)
                    .map_or(Certified::Accepted(text), Certified::Refused),
                Err(Refusal::Halted(_)) => Certified::Undecided,
                Err(refusal) => Certified::Refused(refusal.to_string()),
            },
        }
    }

    /// Makes a model whose certificate is refused as small as it can.
    pub fn shrink(&self, draft: &mut ModelDraft) {
        let is_refused = |draft: &ModelDraft| {
            Model::parse(&draft.to_string())
                .is_ok_and(|model| matches!(self.certify(&model), Certified::Refused(_)))
        };
        _ = shrink(draft, is_refused, |_| false, &self.stop);
    }
}

fn miscount(model: &Model, options: &SolveOptions, conclusion: &Conclusion) -> Option<String> {
    if model.search.objective.is_some()
        || !matches!(conclusion.proved, Some(Proved::Unsat | Proved::Complete))
    {
        return None;
    }
    match count(model, options) {
        Ok(counted) if !counted.complete || counted.total == conclusion.count.into() => None,
        Ok(counted) => {
            Some(format!("it counts {} solutions, but has proved {}", counted.total, conclusion.count))
        }
        Err(error) => Some(error.to_string()),
    }
}
