//! Has the native solver prove its answer to a random model, so that every reason that it gives is checked.
//! Its count, which `eval` cannot judge, is proved too, and must be that of the proved list.

use std::ops::ControlFlow;
use std::time::Duration;

use super::draft::ModelDraft;
use super::shrink::shrink;
use crate::certificate::{self, Conclusion, Proved, Refusal};
use crate::engine::{Answered, Engine, Search, SolveOptions};
use crate::error::Error;
use crate::model::Model;
use crate::native::Settings;
use crate::support::stop::{EngineFailure, Halt, Limits, Stop};
use crate::tuning::Tuning;

/// A model with more solutions has only so many certified, and not its list.
const MOST_SOLUTIONS: u64 = 5000;

/// A list with a longer certificate may rest on much learning, which the proof of a count would have to do without.
const LONGEST_LIST_BYTES: usize = 200_000;

#[derive(Debug, PartialEq, Eq)]
pub enum Certified {
    /// With the certificate of the answer, and that of the count if the answer is a short list.
    Accepted {
        answer: Vec<u8>,
        count: Option<Vec<u8>>,
    },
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
        self.certify_both(model).unwrap_or_else(|failure| failure)
    }

    fn certify_both(&self, model: &Model) -> Result<Certified, Certified> {
        let options = SolveOptions {
            engine: Engine::Native,
            search: Some(Search::Free),
            limit: Some(MOST_SOLUTIONS),
            limits: Limits { timeout: self.timeout, ..Limits::default() },
            native: Settings { tuning: Tuning::varied(self.variation), ..Settings::default() },
            ..SolveOptions::default()
        };
        let scratch = std::env::temp_dir();
        let (answer, listed) =
            self.prove(model, Answered::find(model, &options, &scratch, |_| ControlFlow::Continue(())))?;
        if model.search.objective.is_some()
            || listed.proved != Some(Proved::Complete)
            || answer.len() > LONGEST_LIST_BYTES
        {
            return Ok(Certified::Accepted { answer, count: None });
        }
        // The list has just been proved, so the count is proved in the other way.
        let mut options = options;
        options.native.tuning.listed_count = 0;
        let (count, counted) = self.prove(model, Answered::count(model, &options, &scratch))?;
        if counted.count != listed.count {
            return Err(Certified::Refused(format!(
                "it proves a count of {}, and a list of {}",
                counted.count, listed.count
            )));
        }
        Ok(Certified::Accepted { answer, count: Some(count) })
    }

    /// The certificate, and what the checker concludes from it.
    fn prove(
        &self,
        model: &Model,
        answered: Result<Answered, Error>,
    ) -> Result<(Vec<u8>, Conclusion), Certified> {
        let stop = self.stop.clone().after(self.timeout);
        let mut text = Vec::new();
        match answered.and_then(|answered| answered.prove(&stop, &mut text)).map(|outcome| outcome.halt) {
            Err(error) => Err(Certified::Refused(error.to_string())),
            Ok(Some(Halt::Failed(EngineFailure::NoAnswer(cause)))) => Err(Certified::Refused(cause)),
            Ok(Some(_)) => Err(Certified::Undecided),
            Ok(None) => match certificate::check(model, &text[..], &stop) {
                Ok(conclusion) => Ok((text, conclusion)),
                Err(Refusal::Halted(_)) => Err(Certified::Undecided),
                Err(refusal) => Err(Certified::Refused(refusal.to_string())),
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
