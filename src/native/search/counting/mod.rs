//! Counts as a model counter does (Bayardo and Pehoushek, 2000; Sang and others, 2004): what is left at a node falls
//! into *components* that share no variable. Their counts multiply, and each is cached by itself.
//!
//! | File | Holds |
//! |---|---|
//! | `decomposition.rs` | an order of the variables under which few components arise |
//! | `residual.rs`, `components.rs` | what is left of a constraint; the components, and their keys |
//! | `cache.rs` | the counts of components |
//! | `payback.rs` | where looking for components is worth its cost |
//! | `product.rs` | the counts along a path |
//! | `search.rs` | the search |
//! | `order.rs` | its choice of variables, for the proof of a count |

mod cache;
mod components;
mod decomposition;
mod order;
mod payback;
mod product;
mod residual;
mod search;
#[cfg(test)]
mod tests;

use self::cache::SharedCache;
use self::decomposition::Decomposition;
pub use self::order::CountingOrder;
pub use self::search::CountingSearch;
use super::order::{Order, Phase};
use crate::model::{Direction, Model};
use crate::native::network::Network;
use crate::native::propagate::Propagation;
use crate::support::stop::{Halt, Stop};
use crate::tuning::Tuning;

/// What all the searches of one count share.
pub struct CountingPlan {
    decomposition: Decomposition,
    cache: SharedCache,
}

impl CountingPlan {
    pub fn new(network: &Network, tuning: &Tuning, stop: &Stop) -> Result<Self, Halt> {
        Ok(Self {
            decomposition: Decomposition::new(network, tuning, stop)?,
            cache: SharedCache::new(tuning.cache_bytes, stop),
        })
    }

    /// Whether so few components can arise that no other kind of search is needed.
    pub fn is_narrow(&self) -> bool {
        self.decomposition.is_narrow
    }

    /// Whether the model is expected to fall into components.
    pub fn falls_apart(&self) -> bool {
        self.decomposition.splits_everywhere()
    }

    pub fn order(&self, model: &Model, propagation: &Propagation, seed: u64) -> CountingOrder {
        let mut phases = self.decision_phases(model);
        phases.push(Phase::for_the_rest(model, &phases));
        CountingOrder::new(Order::new(phases, propagation, seed), model.var_count())
    }

    fn decision_phases(&self, model: &Model) -> Vec<Phase> {
        match &self.decomposition.decisions {
            Some(vars) => vec![Phase::in_order(vars.iter().map(|&var| (var.into(), Direction::Ascending)))],
            None => Phase::for_decisions(model),
        }
    }
}
