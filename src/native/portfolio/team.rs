//! All that the workers of a portfolio share.

use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::{Arc, Mutex, MutexGuard};

use num_bigint::BigUint;

use super::board::Board;
use super::shares::{Kind, Shares};
use crate::model::Model;
use crate::native::lower::{Lowered, LoweringRequest, RowUse, lower};
use crate::native::network::Network;
use crate::native::propagate::Failure;
use crate::native::search::{ClauseExchange, CountingPlan, Setup};
use crate::native::{Incumbent, Settings, Statistics};
use crate::scheduler::Next;
use crate::support::stop::Stop;
use crate::support::threads::lock;

pub struct Team<'m> {
    pub model: &'m Model,
    pub settings: Settings,
    pub network: Network<'m>,
    /// It also stops at `is_over`.
    pub stop: Stop,
    pub is_over: Arc<AtomicBool>,
    pub incumbent: Arc<Incumbent>,
    pub clauses: ClauseExchange,
    /// `Some` if solutions are only counted.
    pub counting: Option<Arc<CountingPlan>>,
    pub nodes: AtomicU64,
    /// What lowering has counted.
    pub counts: Mutex<Statistics>,
    /// Whether more than one search learns.
    pub shares_clauses: bool,
    pub run: Mutex<CubeRun>,
}

/// The state of one run over one cube.
pub struct CubeRun {
    pub board: Board,
    pub shares: Shares,
    /// How many solutions have been listed, and how many only counted.
    pub listed: u64,
    pub counted: BigUint,
    /// The run ends once so many have been listed and can be passed on.
    pub limit: Option<u64>,
}

impl CubeRun {
    /// Whether one solution from anywhere would end it.
    pub fn takes_any_solution(&self) -> bool {
        self.limit == Some(1) && self.board.is_whole()
    }

    /// Takes a solution from a worker that holds no cube, if it can.
    pub fn take_solution(&mut self, values: &[i64]) -> Next {
        let is_taken = self.takes_any_solution() && self.board.report_first(values);
        self.listed += u64::from(is_taken);
        if is_taken { Next::Finish } else { Next::Yield }
    }
}

impl<'m> Team<'m> {
    pub fn run(&self) -> MutexGuard<'_, CubeRun> {
        lock(&self.run)
    }

    /// A network of one's own. Two with the same `learns` number their variables alike.
    pub fn lower(&self, learns: bool, rows: RowUse) -> Result<Lowered<'m>, Failure> {
        let Settings { listing, tuning, .. } = self.settings;
        let has_cheap_nodes = learns || self.counting.as_ref().is_some_and(|plan| plan.is_narrow());
        let mut counts = Statistics::default();
        let lowered = lower(
            &self.network,
            &LoweringRequest { listing, learns, has_cheap_nodes, rows, tuning, stop: &self.stop },
            &mut counts,
        );
        *lock(&self.counts) = counts;
        lowered
    }

    /// `rank` tells apart the workers of one kind.
    pub fn setup(&self, rank: usize) -> Setup<'_, 'm> {
        Setup {
            model: self.model,
            settings: &self.settings,
            incumbent: &self.incumbent,
            rank,
            has_company: self.shares_clauses,
        }
    }

    pub fn has_incumbent(&self) -> bool {
        self.incumbent.improvements() > 0
    }

    /// Ends the run, since no solution is left in any cube.
    pub fn finish(&self) -> (u64, Next) {
        self.run().board.take_rest();
        (0, Next::Finish)
    }

    /// This and the next return the gain, as [`Shares::note_gain`] counts it.
    pub fn offer(&self, values: &[i64], nodes: u64) -> f64 {
        let objective = self.model.search.objective.as_ref();
        f64::from(objective.is_some_and(|objective| self.incumbent.offer(objective, values, nodes)))
    }

    pub fn offer_bound(&self, hope: Option<i64>) -> f64 {
        hope.map_or(0.0, |hope| self.incumbent.offer_bound(self.model, hope))
    }

    pub fn specialist_share(&self, kind: Kind) -> f64 {
        let run = self.run();
        if run.board.is_backed_up() { 0.0 } else { run.shares.for_specialist(kind) }
    }
}
