//! Bounds that creep round a cycle of constraints, a step at a time, across a wide domain.
//!
//! A filter that keeps pruning within one propagation is the sign. The busy filters' linear content then
//! goes to [`elimination`]. Where that does not help, they are passed over for the rest of the propagation, since
//! every step costs an entry on the trail. That loses strength, but no answer.

use super::{Failure, Propagator};
use crate::native::elimination;
use crate::native::filters::{Filter, FilterRole};
use crate::native::store::{Literal, OrConflict, Store};
use crate::tuning::CREEP_PATIENCE;

#[derive(Default)]
pub struct Creep {
    /// By filter: how often it has pruned in this propagation. `pruners` lists those that have.
    prunings: Vec<u32>,
    pruners: Vec<u32>,
    /// How often elimination has run in this propagation. Each time it waits twice as long.
    eliminations: u32,
    /// How many in a row, in any propagation, have found nothing. They lengthen the first wait in the same way.
    in_vain: u32,
}

impl Creep {
    pub fn new(filter_count: usize) -> Self {
        Self { prunings: vec![0; filter_count], ..Self::default() }
    }

    /// Starts the count afresh, for the next propagation.
    #[inline]
    pub fn reset(&mut self) {
        for filter in self.pruners.drain(..) {
            self.prunings[filter as usize] = 0;
        }
        self.eliminations = 0;
    }

    /// Whether `filter` has used up its prunings for this propagation, and can safely be passed over: it can
    /// still hold, and has an unfixed variable, whose changes will wake it again.
    #[inline]
    pub fn passes_over(&self, index: u32, filter: &mut dyn Filter, store: &mut Store) -> bool {
        if self.prunings[index as usize] <= CREEP_PATIENCE * store.tuning.creep_rounds {
            return false;
        }
        let mut is_open = false;
        filter.watches(&mut |var, _| is_open |= !store.is_fixed(var));
        is_open && !filter.is_impossible(store)
    }
}

impl Propagator<'_> {
    /// Counts a pruning by `filter`, and eliminates if that makes too many.
    pub(super) fn watch_for_creep(&mut self, filter: u32) -> OrConflict {
        let Creep { prunings, pruners, eliminations, in_vain } = &mut self.creep;
        if prunings[filter as usize] == 0 {
            pruners.push(filter);
        }
        prunings[filter as usize] += 1;
        let rounds = self.store.tuning.creep_rounds << (*eliminations).max(*in_vain);
        if prunings[filter as usize] < rounds {
            return Ok(());
        }
        *eliminations = 1 + (*eliminations).max(*in_vain);
        let busy = pruners.iter().copied().filter(|&other| prunings[other as usize] >= rounds / 4).collect();
        let outcome = self.eliminate_among(busy, rounds.into());
        let was_useful = outcome.is_err() || self.store.has_news();
        // It must still get its chance before the filters are passed over.
        self.creep.in_vain =
            if was_useful { 0 } else { (self.creep.in_vain + 1).min(CREEP_PATIENCE.ilog2() - 1) };
        outcome
    }

    /// Combines the linear content of every filter in force, then propagates.
    /// `steps` is about how many may be spent for each term.
    pub fn eliminate(&mut self, steps: u64) -> Result<(), Failure> {
        let filters = (0..self.posted.len() as u32).filter(|&filter| self.posted[filter as usize].may_creep);
        let filters = filters.collect();
        #[cfg(test)]
        let start = self.store.now();
        let outcome = self.eliminate_among(filters, steps);
        #[cfg(test)]
        self.audit_since(start, outcome.is_err());
        outcome?;
        self.propagate()
    }

    fn eliminate_among(&mut self, filters: Vec<u32>, steps: u64) -> OrConflict {
        if !self.store.takes_lemmas() {
            return Ok(());
        }
        let mut rows = Vec::new();
        self.trace_root();
        self.store.effort += filters.len() as u64;
        for index in filters {
            let posted = &mut self.posted[index as usize];
            if self.agenda.is_retired(index) || !self.store.holds(posted.guard) {
                continue;
            }
            let Some(FilterRole::LinearContent(content)) = posted.filter.role() else { continue };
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
