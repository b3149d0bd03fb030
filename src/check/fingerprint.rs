//! Compares two long streams of solutions without holding either.

use crate::model::{Model, SolutionHasher};

/// With this many, a billion solutions leave some thousands in each.
const BUCKETS: usize = 1 << 16;

/// For each bucket, the sum of its solutions' hashes. Two different multisets agree with a chance of 2⁻⁶⁴, since
/// the hash has a random key.
#[derive(Clone)]
pub struct Fingerprint {
    hasher: SolutionHasher,
    sums: Vec<u128>,
}

impl Fingerprint {
    /// Only its clones can be compared with it.
    pub fn new(model: &Model) -> Self {
        Self { hasher: SolutionHasher::new(model), sums: vec![0; BUCKETS] }
    }

    pub fn bucket(&self, values: &[i64]) -> usize {
        self.hasher.short_hash(values) as usize % BUCKETS
    }

    pub fn add(&mut self, values: &[i64]) {
        let hash = self.hasher.short_hash(values);
        self.sums[hash as usize % BUCKETS] += u128::from(hash) + 1;
    }

    pub fn first_difference(&self, other: &Self) -> Option<usize> {
        self.sums.iter().zip(&other.sums).position(|(own, other)| own != other)
    }
}
