//! The tree searches: a plain one in the model's order, one that counts, and one that learns. Each has a network of its own.

mod activity;
mod analysis;
mod counting;
mod cuber;
mod depth_first;
mod exchange;
mod goal;
mod incumbent;
mod learner;
mod learning;
mod order;
mod pacing;
mod path;
mod plain;
mod polarity;
mod progress;
mod region;
mod restarts;
mod totalizer;
mod traced_listing;

use std::sync::Arc;

use num_bigint::BigUint;

pub use self::counting::{CountingOrder, CountingPlan, CountingSearch};
pub use self::cuber::cut_into_cubes;
pub use self::exchange::ClauseExchange;
pub use self::goal::Goal;
pub use self::incumbent::Incumbent;
pub use self::learner::{Learner, SearchEnding};
pub use self::learning::LearningSearch;
pub use self::path::Path;
pub use self::plain::PlainSearch;
pub use self::progress::{Progress, Stage};
pub use self::region::Region;
pub use self::totalizer::Totalizer;
pub use self::traced_listing::TracedListing;
use super::store::{Atom, Store};
use super::{Settings, Statistics};
use crate::model::Model;
use crate::support::stop::Halt;

/// Why a search has stopped for now.
#[derive(PartialEq, Eq)]
pub enum Event {
    Solution,
    Exhausted,
    Paused,
}

pub trait TreeSearch: Send {
    /// Leaves its cube for another. What it has learnt stays.
    fn start(&mut self, cube: Vec<Atom>);

    /// Goes on until its effort reaches `until`, or its nodes `most_nodes`. By the time that it returns a
    /// solution, its path has moved past it.
    fn resume(&mut self, until: u64, most_nodes: u64) -> Result<Event, Halt>;

    /// The solution that it has just returned.
    fn solution(&self) -> &[i64];

    /// If it only counts: the solutions since the last call, whether it returned them or not.
    fn take_count(&mut self) -> BigUint {
        BigUint::ZERO
    }

    fn path(&mut self) -> &mut Path;

    /// Offers its best new clauses, and takes the others'.
    fn exchange_clauses(&mut self, _exchange: &ClauseExchange) {}

    /// The best that the objective's first variable can be in an improvement, in any cube.
    fn hope(&self) -> Option<i64> {
        None
    }

    fn effort(&self) -> u64;

    fn work(&self) -> Statistics;
}

#[derive(Clone, Copy)]
pub struct Setup<'a, 'm> {
    pub model: &'m Model,
    pub settings: &'a Settings,
    pub incumbent: &'a Arc<Incumbent>,
    /// Its index among the searches of its kind, from which it takes its way of differing from them.
    pub rank: usize,
    /// Whether another search that learns may want its clauses.
    pub has_company: bool,
}

pub fn values_of(model: &Model, store: &Store, values: &mut Vec<i64>) {
    debug_assert!(model.vars().all(|var| store.is_fixed(var.into())));
    values.clear();
    values.extend(store.minima().take(model.var_count()));
}
