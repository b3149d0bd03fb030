//! How far a search has come, for whoever shows it.

use std::sync::Mutex;

use num_bigint::BigUint;

use crate::threads::lock;

#[derive(Clone, Debug, Default)]
pub struct Snapshot {
    pub conflicts: u64,
    /// An estimate of the part of the space that has been searched, from 0 to 1.
    pub searched: f64,
    /// Those that the native solver has listed or counted.
    pub solutions: BigUint,
}

#[derive(Debug, Default)]
pub struct Progress(Mutex<Snapshot>);

impl Progress {
    pub fn now(&self) -> Snapshot {
        lock(&self.0).clone()
    }

    pub fn note(&self, new_conflicts: u64, searched: f64, solutions: BigUint) {
        let mut now = lock(&self.0);
        (now.conflicts, now.searched, now.solutions) = (now.conflicts + new_conflicts, searched, solutions);
    }
}
