//! The built-in solver: AC3 over the hidden-variable network, inside a search that learns.

mod assumptions;
mod binary;
mod clauses;
mod counters;
mod elimination;
mod filters;
mod lower;
mod narrowing;
mod network;
mod propagate;
mod search;
mod store;
#[cfg(test)]
mod theorems;

use std::sync::Arc;
use std::sync::atomic::AtomicU64;

pub use self::assumptions::{Core, Given, accepts, complete, minimal_core};
pub use self::binary::{BinaryNetwork, Link};
pub use self::narrowing::{Probing, narrowed_domains};
pub use self::search::{Incumbent, Sieve, search as solve, suits_plain_search};
use crate::stop::Halt;
use crate::tuning::Tuning;

/// Which hidden variables get their tuples listed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Listing {
    /// Every one: the plain encoding, which is searched without learning.
    All,
    /// Tables, and small ones that gain from it.
    #[default]
    Small,
}

#[derive(Clone, Debug, Default)]
pub struct Settings {
    pub listing: Listing,
    /// Whether solutions must come in the order of the model's `VARORDER` and `VALORDER`.
    pub keeps_order: bool,
    /// Whether only the plain search is to run, and only briefly unless it is near its end.
    pub is_sprint: bool,
    pub node_limit: Option<u64>,
    /// For `VALORDER [r]`.
    pub seed: u64,
    pub tuning: Tuning,
    /// The best solution so far, if another engine shares it.
    pub incumbent: Option<Arc<Incumbent>>,
    /// Where to keep the count of conflicts up to date.
    pub progress: Option<Arc<AtomicU64>>,
}

#[derive(Clone, Copy, Debug, Default, serde::Serialize)]
pub struct Statistics {
    pub nodes: u64,
    pub revisions: u64,
    pub hidden: u64,
    pub listed: u64,
    pub conflicts: u64,
    pub restarts: u64,
    pub learnt: u64,
}

impl Statistics {
    pub fn plus(self, other: Self) -> Self {
        Self {
            nodes: self.nodes + other.nodes,
            revisions: self.revisions + other.revisions,
            hidden: self.hidden + other.hidden,
            listed: self.listed + other.listed,
            conflicts: self.conflicts + other.conflicts,
            restarts: self.restarts + other.restarts,
            learnt: self.learnt + other.learnt,
        }
    }
}

/// Where an engine sends its solutions.
pub trait Sink {
    /// Takes a value for each variable, and the number of nodes so far.
    fn take(&mut self, values: &[i64], nodes: u64) -> Result<(), Halt>;

    /// The native solver calls this some dozens of times a second, with its work so far.
    fn between_turns(&mut self, _work: &Statistics) -> Result<(), Halt> {
        Ok(())
    }

    /// Whether a plain search is running on another thread, so that this one need only learn.
    fn has_sprint(&self) -> bool {
        false
    }
}

impl<F: FnMut(&[i64], u64) -> Result<(), Halt>> Sink for F {
    fn take(&mut self, values: &[i64], nodes: u64) -> Result<(), Halt> {
        self(values, nodes)
    }
}
