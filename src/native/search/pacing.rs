//! When the search calls for elimination.

use crate::native::propagate::{Failure, Propagator};

/// Steps that elimination may spend for each term.
const STEPS: u64 = 32;
/// The first pause after an elimination in vain, in effort.
const FIRST_PAUSE: u64 = 100;
/// The longest pause, in multiples of what the last elimination cost. So it never takes much of the time.
const LONGEST_PAUSE: u64 = 8;

/// Splitting wide domains cannot see that linear constraints contradict each other, so elimination runs
/// first: again at once while it closes branches, and ever more rarely while it does not.
#[derive(Default)]
pub struct EliminationPace {
    due_at: u64,
    pause: u64,
}

impl EliminationPace {
    /// Eliminates if that is due, and says whether it did.
    pub fn run_if_due(&mut self, propagator: &mut Propagator) -> Result<bool, Failure> {
        let start = propagator.store.effort;
        if start < self.due_at {
            return Ok(false);
        }
        if let Err(failure) = propagator.eliminate(STEPS) {
            self.pause = 0;
            return Err(failure);
        }
        let cost = propagator.store.effort - start;
        self.pause = (2 * self.pause).max(cost / LONGEST_PAUSE).min(LONGEST_PAUSE * cost).max(FIRST_PAUSE);
        self.due_at = propagator.store.effort + self.pause;
        Ok(true)
    }
}
