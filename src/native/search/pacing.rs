//! When the search calls for elimination.

use crate::native::propagate::{Failure, Propagation};
use crate::tuning::{ELIMINATION_STEPS, FIRST_ELIMINATION_PAUSE, LONGEST_ELIMINATION_PAUSE};

/// Splitting wide domains cannot see that linear constraints contradict each other, so elimination runs
/// first: again at once while it closes branches, and ever more rarely while it does not.
#[derive(Default)]
pub struct EliminationPace {
    due_at: u64,
    pause: u64,
}

impl EliminationPace {
    /// Eliminates if that is due, and says whether it did.
    pub fn run_if_due(&mut self, propagation: &mut Propagation) -> Result<bool, Failure> {
        let start = propagation.store.effort;
        if start < self.due_at {
            return Ok(false);
        }
        if let Err(failure) = propagation.eliminate(ELIMINATION_STEPS) {
            self.pause = 0;
            return Err(failure);
        }
        let cost = propagation.store.effort - start;
        self.pause = (2 * self.pause)
            .max(cost / LONGEST_ELIMINATION_PAUSE)
            .min(LONGEST_ELIMINATION_PAUSE * cost)
            .max(FIRST_ELIMINATION_PAUSE);
        self.due_at = propagation.store.effort + self.pause;
        Ok(true)
    }
}
