//! The built-in solver: AC3 over the hidden-variable network, inside a backtracking search.

mod binary;
mod booleans;
mod elimination;
mod filters;
mod lower;
mod network;
mod propagate;
mod search;
mod store;
#[cfg(test)]
mod theorems;

pub use binary::{BinaryNetwork, Link};

use self::network::Network;
use self::propagate::Failure;
use crate::model::Model;
use crate::stop::{Halt, Stop};

/// Which hidden variables get their tuples listed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Listing {
    /// Every one: the plain encoding.
    All,
    /// Tables, and small ones that gain from it.
    #[default]
    Small,
    /// Tables only, so that small test models reach the structural filters.
    #[cfg(test)]
    None,
}

#[derive(Clone, Debug, Default)]
pub struct Settings {
    pub listing: Listing,
    /// Only the first solution will be taken.
    pub wants_one: bool,
    pub node_limit: Option<u64>,
    /// For `VALORDER [r]`.
    pub seed: u64,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Statistics {
    pub nodes: u64,
    pub revisions: u64,
    pub hidden: u64,
    pub listed: u64,
}

/// Takes a value for each variable, and the number of nodes so far.
pub type Sink<'a> = dyn FnMut(&[i64], u64) -> Result<(), Halt> + 'a;

/// Sends each solution to `sink`, or with an objective each improvement. `Ok` means that there are no more.
pub fn solve(
    model: &Model,
    settings: &Settings,
    stop: &Stop,
    statistics: &mut Statistics,
    sink: &mut Sink,
) -> Result<(), Halt> {
    match lower::lower(Network::new(model, stop)?, settings.listing, stop, statistics) {
        Ok(lowered) => {
            search::search(model, lowered, settings, &mut |values, nodes| sink(values, nodes), statistics)
        }
        Err(Failure::Conflict) => Ok(()),
        Err(Failure::Halted(halt)) => Err(halt),
    }
}
