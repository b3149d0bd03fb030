//! A heuristic sees only the linear rows. The learner completes what it proposes, and so checks it against the rest.

use super::Strategy;
use crate::native::search::{Event, Learner, SearchEnding};
use crate::native::store::{Atom, Store};
use crate::support::stop::Halt;
use crate::tuning::COMPLETION_CONFLICTS;

pub trait Heuristic: Send {
    /// Goes on until it has values that meet its rows, or the effort reaches `until`. No choice is in force.
    fn propose(&mut self, store: &mut Store, until: u64) -> Option<Vec<Atom>>;

    /// Hears that its proposal has led to no solution.
    fn note_refusal(&mut self, _store: &Store) {}
}

pub struct Proposals<H> {
    heuristic: H,
    in_hand: Option<Vec<Atom>>,
}

impl<H> Proposals<H> {
    pub fn new(heuristic: H) -> Self {
        Self { heuristic, in_hand: None }
    }
}

impl<H: Heuristic> Strategy for Proposals<H> {
    fn resume(&mut self, learner: &mut Learner, until: u64) -> Result<Event, Halt> {
        learner.heed_incumbent();
        if self.in_hand.is_none() {
            learner.backtrack(0);
            if !learner.settle_root()? {
                return Ok(Event::Exhausted);
            }
            self.in_hand = self.heuristic.propose(&mut learner.propagation.store, until);
            learner.conflict_limit = learner.work.conflicts + COMPLETION_CONFLICTS;
        }
        let Some(proposal) = &self.in_hand else { return Ok(Event::Paused) };
        let event = match learner.search(proposal, until, u64::MAX)? {
            SearchEnding::Solution => Event::Solution,
            SearchEnding::Paused if learner.work.conflicts < learner.conflict_limit => {
                return Ok(Event::Paused);
            }
            SearchEnding::Paused | SearchEnding::Refuted(_) => {
                learner.backtrack(0);
                self.heuristic.note_refusal(&learner.propagation.store);
                Event::Paused
            }
        };
        self.in_hand = None;
        Ok(event)
    }
}
