//! Looking for components takes a sweep over what is left. Unless the model is narrow, that is done only at the
//! variables where it has paid, and otherwise within a small part of the effort.

use crate::native::store::{Store, Var};
use crate::tuning::{CACHE_OPTIMISM, CACHE_TRIAL_SHARE, CACHE_TRIALS};

/// What is known of the nodes that branch on one variable.
#[derive(Clone, Copy, Default)]
struct History {
    /// A moving average of their subtrees' effort without components.
    effort: f64,
    lookups: u32,
    hits: u32,
}

pub struct Payback {
    histories: Vec<History>,
    /// The effort that components have spared, and that they have cost.
    spared: f64,
    spent: f64,
}

/// No figure for an effort grows beyond this.
const MOST_EFFORT: f64 = 1e18;

impl Payback {
    pub fn new(vars: usize) -> Self {
        Self { histories: vec![History::default(); vars], spared: 0.0, spent: 0.0 }
    }

    /// The effort that the search would have had so far without components.
    pub fn clock(&self, store: &Store) -> f64 {
        store.effort as f64 - self.spent + self.spared
    }

    pub fn since(&self, store: &Store, start: f64) -> f64 {
        (self.clock(store) - start).clamp(1.0, MOST_EFFORT)
    }

    pub fn is_worth_a_lookup(&self, store: &Store, var: Var, cost: u64) -> bool {
        let history = self.histories[var.index()];
        let cost = cost as f64;
        let chance =
            (f64::from(history.hits) + CACHE_OPTIMISM) / (f64::from(history.lookups) + CACHE_OPTIMISM);
        let budget =
            CACHE_TRIALS * cost.min(1000.0) + CACHE_TRIAL_SHARE * store.effort as f64 + self.spared / 2.0;
        // The subtrees so far may have had only a sliver of a wide domain.
        let effort = history.effort.max(store.size(var) as f64);
        let may_pay = history.lookups == 0 || effort * chance > store.tuning.cache_payback * cost;
        may_pay && self.spent + cost < budget
    }

    /// A *hit* has found a component in the cache, or more than one piece.
    pub fn note_lookup(&mut self, store: &mut Store, var: Var, cost: u64, is_hit: bool) {
        store.effort += cost;
        self.spent += cost as f64;
        let history = &mut self.histories[var.index()];
        history.lookups = history.lookups.saturating_add(1);
        history.hits = history.hits.saturating_add(is_hit.into());
    }

    pub fn note_spared(&mut self, effort: f64) {
        self.spared += effort.min(MOST_EFFORT);
    }

    pub fn note_subtree(&mut self, var: Var, effort: f64) {
        let average = &mut self.histories[var.index()].effort;
        *average += (effort - *average) / if *average == 0.0 { 1.0 } else { 16.0 };
    }
}
