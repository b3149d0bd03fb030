//! Counts without visiting every solution: a subproblem that comes again is looked up (Sang and others, 2004;
//! for constraints, Chu, Garcia de la Banda and Stuckey, 2010), and one without constraints is a product.
//!
//! Describing a subproblem takes a sweep over the model. So it is done only at the variables where it has paid,
//! and otherwise within a small part of the effort.

use std::sync::Arc;

use num_bigint::BigUint;

use super::cache::{Solved, SubproblemCache};
use crate::model::{Model, VarId};
use crate::native::residual::Residual;
use crate::native::store::{Store, Var};
use crate::tuning::{CACHE_OPTIMISM, CACHE_TRIAL_SHARE, CACHE_TRIALS};

/// A node whose subtree is being searched.
struct Frame {
    /// The length of the path at the node.
    depth: usize,
    var: Var,
    effort_before: f64,
    /// Its key and the total before it, if it is to be cached.
    entry: Option<(Box<[u8]>, BigUint)>,
}

/// What is known of the nodes that branch on one variable.
#[derive(Clone, Copy, Default)]
struct Record {
    /// A moving average of their subtrees' effort without a cache.
    effort: f64,
    lookups: u32,
    hits: u32,
}

pub struct Counter<'m> {
    residual: Residual<'m>,
    deciding: Vec<VarId>,
    cache: Arc<SubproblemCache>,
    frames: Vec<Frame>,
    records: Vec<Record>,
    /// All solutions so far are these two together. Adding to the first is too slow to do for each.
    total: BigUint,
    latest: u64,
    taken: BigUint,
    /// The effort that lookups have spared, and that they have cost.
    spared: f64,
    spent: f64,
}

impl<'m> Counter<'m> {
    pub fn new(model: &'m Model, cache: &Arc<SubproblemCache>) -> Self {
        Self {
            residual: Residual::new(model),
            deciding: model.decision_vars(),
            cache: Arc::clone(cache),
            frames: Vec::new(),
            records: vec![Record::default(); model.var_count()],
            total: BigUint::ZERO,
            latest: 0,
            taken: BigUint::ZERO,
            spared: 0.0,
            spent: 0.0,
        }
    }

    pub fn add_solution(&mut self) {
        self.latest += 1;
    }

    fn total(&mut self) -> &BigUint {
        self.total += std::mem::take(&mut self.latest);
        &self.total
    }

    /// The solutions since the last call.
    pub fn take(&mut self) -> BigUint {
        let total = self.total().clone();
        &total - std::mem::replace(&mut self.taken, total.clone())
    }

    fn effort_without_cache(&self, store: &Store) -> f64 {
        store.effort as f64 - self.spent + self.spared
    }

    fn is_worth_a_lookup(&self, store: &Store, var: Var) -> bool {
        let (record, cost) = (self.records[var.index()], self.residual.effort() as f64);
        let chance = (f64::from(record.hits) + CACHE_OPTIMISM) / (f64::from(record.lookups) + CACHE_OPTIMISM);
        let budget =
            CACHE_TRIALS * cost.min(1000.0) + CACHE_TRIAL_SHARE * store.effort as f64 + self.spared / 2.0;
        // The subtrees so far may have had only a sliver of a wide domain.
        let effort = record.effort.max(store.size(var) as f64);
        let may_pay = record.lookups == 0 || effort * chance > store.tuning.cache_payback * cost;
        may_pay && self.spent + cost < budget
    }

    /// Is told of a node at a fixpoint that is about to branch on `var`. If it can count the node's subtree at
    /// once, it says whether that has a solution.
    pub fn enter(&mut self, store: &mut Store, var: Var, depth: usize) -> Option<bool> {
        let mut entry = None;
        if self.is_worth_a_lookup(store, var) {
            store.effort += self.residual.effort();
            self.spent += self.residual.effort() as f64;
            let record = &mut self.records[var.index()];
            record.lookups = record.lookups.saturating_add(1);
            let known = match self.residual.key(store) {
                Some(key) => self.cache.get(key).ok_or_else(|| Box::from(key)),
                None => Ok(product(store, &self.deciding)),
            };
            match known {
                Ok(Solved { count, effort }) => {
                    record.hits = record.hits.saturating_add(1);
                    record.note(effort);
                    self.spared += effort;
                    self.total += &count;
                    return Some(count != BigUint::ZERO);
                }
                Err(key) => entry = Some((key, self.total().clone())),
            }
        }
        self.frames.push(Frame { depth, var, effort_before: self.effort_without_cache(store), entry });
        None
    }

    /// The nodes from `depth` down have been searched to their end. Those above `base` have not been searched
    /// whole, since a part of them was given away.
    pub fn leave(&mut self, store: &Store, depth: usize, base: usize) {
        while let Some(frame) = self.frames.pop_if(|frame| frame.depth >= depth.max(base)) {
            let effort = (self.effort_without_cache(store) - frame.effort_before).clamp(1.0, 1e18);
            self.records[frame.var.index()].note(effort);
            if let Some((key, before)) = frame.entry {
                let count = self.total() - before;
                self.cache.insert(key, Solved { count, effort });
            }
        }
    }

    /// Forgets the nodes from `depth` down.
    pub fn abandon(&mut self, depth: usize) {
        self.frames.truncate(self.frames.partition_point(|frame| frame.depth < depth));
    }
}

impl Record {
    fn note(&mut self, effort: f64) {
        self.effort += (effort - self.effort) / if self.effort == 0.0 { 1.0 } else { 16.0 };
    }
}

/// The count of a subproblem in which any values will do.
fn product(store: &Store, deciding: &[VarId]) -> Solved {
    let size = |&var: &VarId| match store.size(var.into()) {
        u64::MAX => store.domain(var.into()).size(),
        size => size.into(),
    };
    let count: BigUint = deciding.iter().map(size).filter(|&size| size > 1).product();
    const SOLUTION_EFFORT: f64 = 20.0;
    let effort = SOLUTION_EFFORT * u32::try_from(&count).map_or(1e12, f64::from);
    Solved { count, effort }
}
