//! How far a search has come, for whoever shows it.

use std::sync::Mutex;

use num_bigint::BigUint;

use crate::support::threads::lock;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Stage {
    #[default]
    Solving,
    /// The answer is known, and is searched for again with a trace.
    Proving,
    Writing,
}

#[derive(Clone, Debug, Default)]
pub struct Snapshot {
    pub stage: Stage,
    pub conflicts: u64,
    /// An estimate of the part of the space that has been searched, or of the trace that has been written, from 0 to 1.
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

    pub fn begin(&self, stage: Stage) {
        *lock(&self.0) = Snapshot { stage, ..Snapshot::default() };
    }

    pub fn note_proving(&self, new_conflicts: u64, solutions: u64) {
        self.note(new_conflicts, 0.0, solutions.into());
    }

    pub fn note_written(&self, part: f64) {
        lock(&self.0).searched = part;
    }

    pub fn note(&self, new_conflicts: u64, searched: f64, solutions: BigUint) {
        let mut now = lock(&self.0);
        now.conflicts += new_conflicts;
        now.searched = searched;
        now.solutions = solutions;
    }
}
