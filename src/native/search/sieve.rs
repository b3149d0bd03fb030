//! Merges the solutions of searches that each list all of them.

use rustc_hash::FxHashSet;

use crate::model::{Model, VarId};

/// What a remembered solution costs besides its values.
const ENTRY_BYTES: usize = 48;

/// Lets each solution through once, in bounded memory. Once it is full it remembers no more, so from
/// then on only one search may go on.
pub struct Sieve {
    deciding: Vec<VarId>,
    seen: FxHashSet<Box<[i64]>>,
    most_bytes: usize,
    key: Vec<i64>,
}

impl Sieve {
    pub fn new(model: &Model, most_bytes: usize) -> Self {
        Self { deciding: model.decision_vars(), seen: FxHashSet::default(), most_bytes, key: Vec::new() }
    }

    /// What it takes to remember so many solutions, with so many values each.
    pub fn bytes_for(solutions: usize, values: usize) -> usize {
        solutions * (ENTRY_BYTES + size_of::<i64>() * values)
    }

    pub fn is_full(&self) -> bool {
        Self::bytes_for(self.seen.len(), self.deciding.len()) > self.most_bytes
    }

    /// Whether `values` is a solution that has not come before.
    pub fn admits(&mut self, values: &[i64]) -> bool {
        self.key.clear();
        self.key.extend(self.deciding.iter().map(|var| values[var.index()]));
        if self.is_full() {
            !self.seen.contains(&self.key[..])
        } else {
            self.seen.insert(self.key[..].into())
        }
    }
}
