//! All that the workers of a portfolio share.

use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::{Arc, Mutex, MutexGuard};

use num_bigint::BigUint;

use super::board::Board;
use super::shares::Shares;
use crate::model::Model;
use crate::native::lower::{Lowered, Request, lower};
use crate::native::network::Network;
use crate::native::propagate::Failure;
use crate::native::search::{ClauseExchange, Incumbent, Setup, SubproblemCache};
use crate::native::{Settings, Statistics};
use crate::stop::Stop;
use crate::threads::lock;

pub struct Team<'m> {
    pub model: &'m Model,
    pub settings: Settings,
    pub network: Network<'m>,
    /// It also stops at `is_over`.
    pub stop: Stop,
    pub is_over: Arc<AtomicBool>,
    pub incumbent: Arc<Incumbent>,
    pub clauses: ClauseExchange,
    pub cache: Arc<SubproblemCache>,
    pub nodes: AtomicU64,
    /// What lowering has counted.
    pub counts: Mutex<Statistics>,
    /// Whether the plain search has an order to follow, and no domain that it would have to halve for long.
    pub suits_plain_search: bool,
    pub run: Mutex<Run>,
}

/// The state of one run over one cube.
pub struct Run {
    pub board: Board,
    pub shares: Shares,
    /// How many solutions have been listed, and how many only counted.
    pub listed: u64,
    pub counted: BigUint,
    /// The run ends once so many have been listed and can be passed on.
    pub limit: Option<u64>,
}

impl<'m> Team<'m> {
    pub fn run(&self) -> MutexGuard<'_, Run> {
        lock(&self.run)
    }

    /// A network of one's own. Two with the same `learns` number their variables alike.
    pub fn lower(&self, learns: bool) -> Result<Lowered<'m>, Failure> {
        let Settings { listing, tuning, .. } = self.settings;
        let mut counts = Statistics::default();
        let lowered =
            lower(&self.network, &Request { listing, learns, tuning, stop: &self.stop }, &mut counts);
        *lock(&self.counts) = counts;
        lowered
    }

    /// `rank` tells apart the workers of one kind.
    pub fn setup(&self, rank: usize) -> Setup<'_, 'm> {
        Setup { model: self.model, settings: &self.settings, incumbent: &self.incumbent, rank }
    }
}
