//! The built-in solver: AC3 over the hidden-variable network, inside a search that learns.
//!
//! The folders, each of which imports only those before it: `store`, `network`, `reduction`, `elimination`, `propagators`,
//! `relaxation`, `propagate`, `lower`, `search`, `queries`, `optimise`, `portfolio` and `proof`.

mod elimination;
mod lower;
mod network;
mod optimise;
mod portfolio;
mod proof;
mod propagate;
mod propagators;
mod queries;
mod reduction;
mod relaxation;
mod search;
mod store;

use std::sync::Arc;

pub use self::network::{BinaryNetwork, Link};
pub use self::optimise::{MinimalProgress, list_minimal};
pub use self::portfolio::Portfolio;
pub use self::proof::{ProofFailure, ProofGoal, SolutionLog, write_steps};
pub use self::queries::{Completer, Core, accepts, minimal_core};
pub use self::reduction::without_unread_functions;
pub use self::search::{Incumbent, Progress, Region, Stage, cut_into_cubes};
use crate::support::stop::Halt;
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
    /// Whether solutions are counted and not sent. There must be no objective.
    pub only_counts: bool,
    /// Whether the first solution ends the search, so that what is left need not be known.
    pub wants_one: bool,
    /// The most threads. On one, every run does the same.
    pub jobs: usize,
    pub node_limit: Option<u64>,
    /// For `VALORDER [r]`.
    pub seed: u64,
    pub tuning: Tuning,
    /// The best solution so far, if another engine shares it.
    pub incumbent: Option<Arc<Incumbent>>,
    pub progress: Arc<Progress>,
}

impl Settings {
    /// How many searches of each kind there are.
    fn workers(&self) -> usize {
        self.jobs.max(self.tuning.least_workers)
    }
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
pub trait SolutionSink {
    /// Takes a value for each variable, and the number of nodes so far.
    fn take(&mut self, values: &[i64], nodes: u64) -> Result<(), Halt>;
}

impl<F: FnMut(&[i64], u64) -> Result<(), Halt>> SolutionSink for F {
    fn take(&mut self, values: &[i64], nodes: u64) -> Result<(), Halt> {
        self(values, nodes)
    }
}
