//! Bounds that creep round a cycle of constraints, a step at a time, across a wide domain.
//!
//! A propagator that keeps pruning within one propagation is the sign. The busy propagators' linear content then
//! goes to [`elimination`]. Where that does not help, they are passed over for the rest of the propagation, since
//! every step costs an entry on the trail. That loses strength, but no answer.

use super::{Failure, Propagation};
use crate::native::elimination;
use crate::native::propagators::{Propagator, PropagatorRole};
use crate::native::store::{Literal, OrConflict, Store};
use crate::tuning::CREEP_PATIENCE;

#[derive(Default)]
pub struct Creep {
    /// By propagator: how often it has pruned in this propagation. `pruners` lists those that have.
    prunings: Vec<u32>,
    pruners: Vec<u32>,
    /// How often elimination has run in this propagation. Each time it waits twice as long.
    eliminations: u32,
    /// How many in a row, in any propagation, have found nothing. They lengthen the first wait in the same way.
    in_vain: u32,
}

impl Creep {
    pub fn new(propagator_count: usize) -> Self {
        Self { prunings: vec![0; propagator_count], ..Self::default() }
    }

    /// Starts the count afresh, for the next propagation.
    #[inline]
    pub fn reset(&mut self) {
        for propagator in self.pruners.drain(..) {
            self.prunings[propagator as usize] = 0;
        }
        self.eliminations = 0;
    }

    /// Whether `propagator` has used up its prunings for this propagation, and can safely be passed over: it can
    /// still hold, and has an unfixed variable, whose changes will wake it again.
    #[inline]
    pub fn passes_over(&self, index: u32, propagator: &mut dyn Propagator, store: &mut Store) -> bool {
        if self.prunings[index as usize] <= CREEP_PATIENCE * store.tuning.creep_rounds {
            return false;
        }
        let mut is_open = false;
        propagator.watches(&mut |var, _| is_open |= !store.is_fixed(var));
        is_open && !propagator.is_impossible(store)
    }
}

impl Propagation<'_> {
    /// Counts a pruning by `propagator`, and eliminates if that makes too many.
    pub(super) fn watch_for_creep(&mut self, propagator: u32) -> OrConflict {
        let Creep { prunings, pruners, eliminations, in_vain } = &mut self.creep;
        if prunings[propagator as usize] == 0 {
            pruners.push(propagator);
        }
        prunings[propagator as usize] += 1;
        let rounds = self.store.tuning.creep_rounds << (*eliminations).max(*in_vain);
        if prunings[propagator as usize] < rounds {
            return Ok(());
        }
        *eliminations = 1 + (*eliminations).max(*in_vain);
        let busy = pruners.iter().copied().filter(|&other| prunings[other as usize] >= rounds / 4).collect();
        let outcome = self.eliminate_among(busy, rounds.into());
        let was_useful = outcome.is_err() || self.store.has_news();
        // It must still get its chance before the propagators are passed over.
        self.creep.in_vain =
            if was_useful { 0 } else { (self.creep.in_vain + 1).min(CREEP_PATIENCE.ilog2() - 1) };
        outcome
    }

    /// Combines the linear content of every propagator in force, then propagates.
    /// `steps` is about how many may be spent for each term.
    pub fn eliminate(&mut self, steps: u64) -> Result<(), Failure> {
        let propagators =
            (0..self.posted.len() as u32).filter(|&propagator| self.posted[propagator as usize].may_creep);
        let propagators = propagators.collect();
        #[cfg(test)]
        let start = self.store.now();
        let outcome = self.eliminate_among(propagators, steps);
        #[cfg(test)]
        self.audit_since(start, outcome.is_err());
        outcome?;
        self.propagate()
    }

    fn eliminate_among(&mut self, propagators: Vec<u32>, steps: u64) -> OrConflict {
        if !self.store.takes_lemmas() {
            return Ok(());
        }
        let mut rows = Vec::new();
        self.trace_root();
        self.store.effort += propagators.len() as u64;
        for index in propagators {
            let posted = &mut self.posted[index as usize];
            if self.agenda.is_retired(index) || !self.store.holds(posted.guard) {
                continue;
            }
            let Some(PropagatorRole::LinearContent(content)) = posted.propagator.role() else { continue };
            let first = rows.len();
            content.linear_rows(&self.store, &mut rows);
            for row in &mut rows[first..] {
                row.step = posted.step;
                if posted.guard != Literal::TRUE {
                    row.conditions.push(self.store.atom(posted.guard));
                }
            }
        }
        elimination::eliminate(&mut self.store, rows, steps, &self.stop)
    }
}
