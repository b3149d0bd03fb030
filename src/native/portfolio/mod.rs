//! The native solver's searches as workers of one [scheduler](crate::scheduler).
//!
//! | File | Holds |
//! |---|---|
//! | `board.rs` | the open cubes, and who works on each |
//! | `shares.rs` | how much time each kind of search gets |
//! | `team.rs` | all that the workers share |
//! | `tree_worker.rs` | the plain and the learning search as workers |
//! | `specialists.rs` | which further workers a model gets |
//! | `strategy_worker.rs` | cores and the heuristics as workers |

mod batch;
mod board;
mod shares;
mod specialists;
mod strategy_worker;
mod team;
#[cfg(test)]
mod tests;
mod tree_worker;

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, Mutex};
use std::time::Instant;

use num_bigint::BigUint;

use self::board::{Board, WorkerId};
use self::shares::{Kind, Profile, Shares};
use self::specialists::specialists;
use self::strategy_worker::StrategyWorker;
use self::team::{CubeRun, Team};
use self::tree_worker::TreeWorker;
use super::lower::is_linear;
use super::network::Network;
use super::reduction::fix_dually;
use super::search::{ClauseExchange, CountingPlan, Path, Region};
use super::store::Atom;
use super::{Listing, Settings, SolutionSink, Statistics};
use crate::model::{Condition, Model};
use crate::scheduler::{self, Next, Worker};
use crate::support::stop::{Halt, Stop};
use crate::support::threads::{self, lock};
use crate::tuning::{LEARNER_LEAD, LEAST_SWEEP, NETWORK_BYTES_PER_BYTE, NETWORK_BYTES_PER_VARIABLE};

trait Member: Worker {
    /// Where it stands, if it works on cubes.
    fn path(&mut self) -> Option<(WorkerId, &Path)> {
        None
    }

    fn work(&self) -> Statistics;
}

/// Workers that keep their networks, and what they have learnt, from one run to the next.
pub struct Portfolio<'m> {
    team: Arc<Team<'m>>,
    members: Vec<Box<dyn Member + 'm>>,
    suits_plain_search: bool,
}

/// How a run ended.
pub struct RunEnding {
    /// `Ok` if no solution is left, or if an external worker has finished.
    pub end: Result<(), Halt>,
    pub is_by_guest: bool,
    /// Disjoint cubes that hold exactly the solutions that were neither sent nor counted. Each has an estimate
    /// of its part of the run's cube.
    pub rest: Vec<Region>,
    /// Solutions that were counted and not sent.
    pub counted: BigUint,
}

impl<'m> Portfolio<'m> {
    pub fn new(model: &'m Model, settings: &Settings, stop: &Stop) -> Result<Self, Halt> {
        Self::on(Network::new(model, &settings.tuning, stop)?, settings, stop)
    }

    /// One that is run on the whole space alone. In a free search for an optimum, it may then pass over dominated solutions.
    pub fn for_whole_space(model: &'m Model, settings: &Settings, stop: &Stop) -> Result<Self, Halt> {
        let mut network = Network::new(model, &settings.tuning, stop)?;
        if !settings.keeps_order && settings.listing != Listing::All {
            fix_dually(&mut network);
        }
        Self::on(network, settings, stop)
    }

    fn on(network: Network<'m>, settings: &Settings, stop: &Stop) -> Result<Self, Halt> {
        let model = network.model;
        let mut settings = settings.clone();
        settings.jobs = threads::allowed(settings.jobs.min(networks_that_fit(model, stop)));
        if settings.keeps_order && model.search.objective.is_some() {
            // An improvement from further to the right would come out of order.
            settings.tuning.least_workers = 1;
        }
        let counting =
            settings.only_counts.then(|| CountingPlan::new(&network, &settings.tuning, stop)).transpose()?;
        let profile =
            profile(model, &network, &settings, counting.as_ref().is_some_and(CountingPlan::is_narrow));
        let specialists = match profile.is_narrow_count {
            true => Vec::new(),
            false => specialists(model, profile.is_linear, &settings, networks_that_fit(model, stop)),
        };
        let is_over = Arc::new(AtomicBool::new(false));
        let team = Arc::new(Team {
            model,
            network,
            stop: stop.clone().on(Some(Arc::clone(&is_over))),
            is_over,
            incumbent: settings.incumbent.clone().unwrap_or_default(),
            clauses: ClauseExchange::default(),
            counting: counting.map(Arc::new),
            nodes: AtomicU64::new(0),
            counts: Mutex::default(),
            shares_clauses: settings.workers() > 1 || !specialists.is_empty(),
            run: Mutex::new(new_run(&settings, Shares::new(profile), &[], None)),
            settings,
        });
        let kinds = match (profile.learns, profile.plain_search_leads) {
            (false, _) => &[Kind::Plain][..],
            (true, true) => &[Kind::Plain, Kind::Learning],
            (true, false) => &[Kind::Learning, Kind::Plain],
        };
        let mut members: Vec<Box<dyn Member>> = Vec::new();
        for rank in 0..team.settings.workers() {
            for &kind in kinds {
                members.push(Box::new(TreeWorker::new(&team, kind, rank, members.len())));
            }
        }
        for (kind, rank) in specialists {
            members.push(match kind {
                Kind::Relaxation => Box::new(TreeWorker::new(&team, kind, rank, members.len())),
                _ => Box::new(StrategyWorker::new(&team, kind, rank)),
            });
        }
        Ok(Self { team, members, suits_plain_search: profile.suits_plain_search })
    }

    /// Sends each solution in `cube` to `sink`, or with an objective each improvement. It stops soon after
    /// `limit` solutions. A `external` takes turns with the native workers.
    pub fn run(
        &mut self,
        cube: &[Condition],
        limit: Option<u64>,
        external: Option<&mut dyn Worker>,
        sink: &mut dyn SolutionSink,
    ) -> RunEnding {
        self.run_with_pause(cube, limit, external, None, sink)
    }

    /// The same for all solutions. It ends with [`Halt::Enough`] soon after `pause`, unless it is done by then.
    pub fn run_until(
        &mut self,
        cube: &[Condition],
        pause: Instant,
        sink: &mut dyn SolutionSink,
    ) -> RunEnding {
        self.run_with_pause(cube, None, None, Some(pause), sink)
    }

    fn run_with_pause(
        &mut self,
        cube: &[Condition],
        limit: Option<u64>,
        external: Option<&mut dyn Worker>,
        pause: Option<Instant>,
        sink: &mut dyn SolutionSink,
    ) -> RunEnding {
        let team = &*self.team;
        let settings = &self.team.settings;
        let mut shares = std::mem::take(&mut team.run().shares);
        shares.begin_run(external.is_some());
        *team.run() = new_run(settings, shares, cube, limit);

        let natives = self.members.len();
        let has_guest = external.is_some();
        let mut external = external.map(|worker| ExternalWorker { worker, team });
        let workers = self.members.iter_mut().map(|member| &mut **member as &mut dyn Worker);
        let workers =
            workers.chain(external.iter_mut().map(|external| external as &mut dyn Worker)).collect();
        let mut outlet = Outlet { team, sink, refusal: None };
        let mut deliver = || match pause {
            Some(pause) if Instant::now() >= pause => Err(Halt::Enough),
            _ => outlet.flush(),
        };
        let end = scheduler::run(workers, settings.jobs, &settings.tuning, &team.is_over, &mut deliver);
        team.is_over.store(false, Ordering::Relaxed);

        for (worker_id, path) in self.members.iter_mut().filter_map(|member| member.path()) {
            team.run().board.release(worker_id, path);
        }
        let mut flushed = outlet.flush();
        let (rest, held_back) = team.run().board.take_rest();
        // An external worker knows no order, and needs all that is not in the rest to have been sent.
        if has_guest {
            flushed = flushed.and_then(|()| held_back.iter().try_for_each(|batch| batch.send(outlet.sink)));
        }
        let is_by_guest = end == Ok(natives);
        let end = match (flushed, end) {
            (Err(refusal), _) => Err(refusal),
            (_, Ok(_)) if !is_by_guest && !rest.is_empty() => Err(Halt::Enough),
            (_, end) => end.map(drop),
        };
        RunEnding { end, is_by_guest, rest, counted: std::mem::take(&mut team.run().counted) }
    }

    pub fn starts_with_plain_search(&self) -> bool {
        self.suits_plain_search
    }

    /// The work of all runs so far.
    pub fn statistics(&self) -> Statistics {
        self.members.iter().map(|member| member.work()).fold(*lock(&self.team.counts), Statistics::plus)
    }
}

fn profile(model: &Model, network: &Network, settings: &Settings, is_narrow_count: bool) -> Profile {
    let tuning = &settings.tuning;
    let has_objective = model.search.objective.is_some();
    let is_narrow = |var| network.domain(var).size() <= u128::from(tuning.bitset_span);
    let suits_plain_search = !model.search.orders.is_empty() && model.vars().all(is_narrow);
    Profile {
        workers: settings.workers(),
        is_parallel: settings.jobs > 1,
        learns: settings.listing != Listing::All && !is_narrow_count,
        only_counts: settings.only_counts,
        is_narrow_count,
        has_objective,
        optimises_freely: has_objective && !settings.keeps_order,
        is_linear: is_linear(model),
        suits_plain_search,
        // It may finish a count by one product, where the learner would visit each solution.
        plain_search_leads: suits_plain_search || settings.only_counts,
        learner_lead: LEARNER_LEAD * tuning.first_sweeps,
        specialist_delay: tuning.specialist_delay * (LEAST_SWEEP + model.source.text().len() as u64),
        favourite: tuning.favourite,
    }
}

fn new_run(settings: &Settings, shares: Shares, cube: &[Condition], limit: Option<u64>) -> CubeRun {
    let cube = cube.iter().map(|&condition| Atom::from(condition)).collect();
    let board = Board::new(cube, settings.keeps_order, limit, &settings.tuning);
    CubeRun { board, shares, listed: 0, counted: BigUint::ZERO, limit }
}

/// Each thread needs networks of its own, and a large model must not run out of memory for that.
pub fn networks_that_fit(model: &Model, stop: &Stop) -> usize {
    let bytes = NETWORK_BYTES_PER_BYTE * model.source.text().len() as u64
        + NETWORK_BYTES_PER_VARIABLE * model.var_count() as u64;
    stop.memory.map_or(usize::MAX, |memory| memory.threads_that_fit(bytes))
}

/// The way from the workers to the caller's sink.
struct Outlet<'a, 'm> {
    team: &'a Team<'m>,
    sink: &'a mut dyn SolutionSink,
    /// Why the sink wants no more.
    refusal: Option<Halt>,
}

impl Outlet<'_, '_> {
    fn flush(&mut self) -> Result<(), Halt> {
        if self.refusal.is_none() {
            let ready = self.team.run().board.take_ready();
            let sent = ready.iter().try_for_each(|batch| batch.send(self.sink));
            self.refusal = sent.and_then(|()| self.team.incumbent.send_improvements(self.sink)).err();
        }
        self.refusal.clone().map_or(Ok(()), Err)
    }
}

/// Another engine, whose share shrinks while the native workers find solutions.
struct ExternalWorker<'a, 'w, 'm> {
    worker: &'a mut (dyn Worker + 'w),
    team: &'a Team<'m>,
}

impl Worker for ExternalWorker<'_, '_, '_> {
    fn share(&mut self) -> f64 {
        let run = self.team.run();
        let share = run.shares.for_guest(self.team.has_incumbent());
        if run.board.is_backed_up() { 0.0 } else { self.worker.share() * share }
    }

    fn step(&mut self) -> Result<(u64, Next), Halt> {
        self.worker.step()
    }

    fn pause(&mut self) {
        self.worker.pause();
    }
}
