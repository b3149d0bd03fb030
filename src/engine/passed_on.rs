//! What a consumer has been given, where several searches feed it.

use super::Task;
use crate::model::Objective;
use crate::native::{Incumbent, Sieve};

pub enum PassedOn<'a> {
    Solutions(Sieve),
    Best(&'a Objective, Incumbent),
}

impl<'a> PassedOn<'a> {
    pub fn new(task: &Task<'a>) -> Self {
        match &task.model.search.objective {
            Some(objective) => Self::Best(objective, Incumbent::default()),
            None => Self::Solutions(Sieve::new(task.model, task.native.tuning.remembered_bytes)),
        }
    }

    /// Whether `values` is a new solution, or has a better score. If so, it counts as passed on.
    pub fn admits(&mut self, values: &[i64]) -> bool {
        match self {
            Self::Solutions(sieve) => sieve.admits(values),
            Self::Best(objective, best) => best.offer(objective, values),
        }
    }

    /// Whether it can remember no more, so that only one search may go on.
    pub fn is_full(&self) -> bool {
        matches!(self, Self::Solutions(sieve) if sieve.is_full())
    }
}
