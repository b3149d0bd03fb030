//! Tells solutions apart without holding them.

use std::hash::{BuildHasher, Hasher, RandomState};

use super::{Model, VarId};

/// Hashes the values of the decision variables. Its keys are random, so only its clones give the same hashes, and
/// no input can be made to collide.
#[derive(Clone)]
pub struct SolutionHasher {
    deciding: Vec<VarId>,
    keys: [RandomState; 2],
}

impl SolutionHasher {
    pub fn new(model: &Model) -> Self {
        Self { deciding: model.decision_vars(), keys: Default::default() }
    }

    /// For where 64 bits are enough.
    pub fn short_hash(&self, values: &[i64]) -> u64 {
        self.hash_with(&self.keys[0], values)
    }

    pub fn hash(&self, values: &[i64]) -> [u64; 2] {
        self.keys.each_ref().map(|key| self.hash_with(key, values))
    }

    fn hash_with(&self, key: &RandomState, values: &[i64]) -> u64 {
        let mut hasher = key.build_hasher();
        for chunk in self.deciding.chunks(32) {
            // One call for many values is several times as fast.
            let mut bytes = [0; 32 * 8];
            for (slot, var) in bytes.chunks_exact_mut(8).zip(chunk) {
                slot.copy_from_slice(&values[var.index()].to_le_bytes());
            }
            hasher.write(&bytes[..8 * chunk.len()]);
        }
        hasher.finish()
    }
}
