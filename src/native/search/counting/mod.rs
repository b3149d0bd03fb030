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

mod cache;
mod components;
mod decomposition;
mod payback;
mod product;
mod residual;
mod search;
#[cfg(test)]
mod tests;

use self::cache::SharedCache;
use self::decomposition::Decomposition;
pub use self::search::CountingSearch;
use crate::native::network::Network;
use crate::stop::{Halt, Stop};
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
}
