//! Tries the best value of each term of the objective before any other choice. It serves where there are no cores to
//! be had, and wins where the bound is nearly right, as in a long lexicographic objective.

use super::Strategy;
use crate::native::search::{Event, Learner, SearchEnding};
use crate::support::stop::Halt;

pub struct ObjectiveFirst(());

impl ObjectiveFirst {
    pub fn new(learner: &mut Learner) -> Self {
        learner.lead_with_objective();
        Self(())
    }
}

impl Strategy for ObjectiveFirst {
    fn resume(&mut self, learner: &mut Learner, until: u64) -> Result<Event, Halt> {
        learner.heed_incumbent();
        Ok(match learner.search(&[], until, u64::MAX)? {
            SearchEnding::Solution => Event::Solution,
            SearchEnding::Refuted(_) => Event::Exhausted,
            SearchEnding::Paused => Event::Paused,
        })
    }
}
