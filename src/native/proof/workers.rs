//! The searches that keep a trace. Each has one of its own, so none takes a clause or a bound from another.

use std::path::Path;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex};

use super::script::ProofFailure;
use super::{ProofGoal, SolutionLog};
use crate::model::Model;
use crate::native::lower::{Ledger, LoweringRequest, RowUse, Traced, has_sums, lower_traced};
use crate::native::network::Network;
use crate::native::optimise::{CoreGuided, Strategy};
use crate::native::portfolio::networks_that_fit;
use crate::native::search::{Event, Goal, Learner, SearchEnding, TracedListing, values_of};
use crate::native::store::{Journal, StepId, Trace, TraceStep};
use crate::native::{Incumbent, Settings};
use crate::scheduler::{self, Next, Worker};
use crate::support::stop::{Halt, Stop};
use crate::support::threads::lock;
use crate::tuning::{LEAST_SWEEP, PROVING_SHARES};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Method {
    Learning { rank: usize },
    Relaxation,
    Cores,
    Listing,
}

/// What all the workers are given.
struct SharedSetup<'a, 'm> {
    network: Network<'m>,
    settings: &'a Settings,
    /// It never improves.
    incumbent: Arc<Incumbent>,
    scratch: &'a Path,
    stop: Stop,
    /// Where a listing puts its solutions, if the answer has given only their number.
    unlisted: Option<Mutex<&'a mut SolutionLog>>,
}

struct TracedSearch<'m> {
    learner: Learner<'m>,
    ledger: Ledger<'m>,
    cores: Option<CoreGuided>,
    listing: Option<TracedListing>,
    is_refuted: bool,
}

struct ProvingWorker<'a, 'm> {
    shared: &'a SharedSetup<'a, 'm>,
    method: Method,
    share: f64,
    /// Lowered at its first step.
    search: Option<TracedSearch<'m>>,
    /// A solution that should not exist.
    counterexample: Option<Vec<i64>>,
}

/// The trace of the first search to finish, and the records that it names.
pub fn trace<'m>(
    network: Network<'m>,
    goal: ProofGoal,
    solutions: &mut SolutionLog,
    settings: &Settings,
    scratch: &Path,
    stop: &Stop,
) -> Result<(Journal<TraceStep>, Ledger<'m>), ProofFailure> {
    let model = network.model;
    let incumbent = Arc::new(Incumbent::default());
    if let (ProofGoal::Optimal(values) | ProofGoal::NoBetter(values), Some(objective)) =
        (goal, &model.search.objective)
    {
        incumbent.offer(objective, values, 0);
    }
    let is_over = Arc::new(AtomicBool::new(false));
    let shared = SharedSetup {
        network,
        settings,
        incumbent,
        scratch,
        stop: stop.clone().on(Some(Arc::clone(&is_over))),
        unlisted: matches!(goal, ProofGoal::Count(_)).then(|| Mutex::new(solutions)),
    };
    let mut methods = methods(model, goal, settings);
    methods.truncate(networks_that_fit(model, stop).max(1));
    let worker = |(method, share)| ProvingWorker {
        shared: &shared,
        method,
        share,
        search: None,
        counterexample: None,
    };
    let mut workers: Vec<ProvingWorker> = methods.into_iter().map(worker).collect();
    let queued_workers = workers.iter_mut().map(|worker| worker as &mut dyn Worker).collect();
    let jobs = crate::support::threads::allowed(settings.jobs);
    let index = scheduler::run(queued_workers, jobs, &settings.tuning, &is_over, &mut || Ok(()))?;
    let winner = workers.swap_remove(index);
    if let Some(values) = winner.counterexample {
        return Err(ProofFailure::Contradicted(values));
    }
    let TracedSearch { mut learner, ledger, .. } = winner.search.expect("it has finished");
    let mut journal = learner.propagation.store.trace.take().expect("it is traced").journal;
    journal.close()?;
    Ok((journal, ledger))
}

/// Each with its share of the time. The first is one that never retires.
fn methods(model: &Model, goal: ProofGoal, settings: &Settings) -> Vec<(Method, f64)> {
    if let ProofGoal::Complete | ProofGoal::Count(_) = goal {
        return vec![(Method::Listing, 1.0)];
    }
    let [learning, relaxation, cores] = PROVING_SHARES;
    let mut methods = vec![(Method::Learning { rank: 0 }, learning)];
    if has_sums(model) {
        methods.push((Method::Relaxation, relaxation));
    }
    if matches!(goal, ProofGoal::Optimal(_) | ProofGoal::NoBetter(_)) {
        methods.push((Method::Cores, cores));
    }
    if let Some(favourite) = settings.tuning.favourite {
        let index = favourite % methods.len();
        methods[index].1 *= 1000.0;
    }
    let spare = settings.jobs.saturating_sub(methods.len());
    methods.extend((1..=spare).map(|rank| (Method::Learning { rank }, learning)));
    methods
}

impl<'m> ProvingWorker<'_, 'm> {
    fn lower(&self) -> Result<TracedSearch<'m>, Halt> {
        let SharedSetup { network, settings, incumbent, scratch, stop, .. } = self.shared;
        let model = network.model;
        let rows = match self.method {
            Method::Relaxation => RowUse::Relaxed,
            Method::Cores => RowUse::Stated,
            Method::Learning { .. } | Method::Listing => RowUse::Ignored,
        };
        let request = LoweringRequest { rows, tuning: settings.tuning, ..LoweringRequest::usual(true, stop) };
        let trace = Trace::new(Journal::new(8 * settings.tuning.waiting_bytes, scratch.to_path_buf()));
        let Traced { mut lowered, ledger, is_refuted } = lower_traced(network, &request, trace)?;
        let rows = std::mem::take(&mut lowered.rows);
        let listing = (self.method == Method::Listing).then(|| TracedListing::new(model, &lowered));
        let rank = if let Method::Learning { rank } = self.method { rank } else { 0 };
        let mut learner =
            Learner::new(lowered, model, Goal::new(model, Arc::clone(incumbent)), settings.seed, rank);
        learner.heed_incumbent();
        let cores =
            if self.method == Method::Cores && !is_refuted { CoreGuided::new(&learner, &rows) } else { None };
        Ok(TracedSearch { learner, ledger, cores, listing, is_refuted })
    }
}

impl Worker for ProvingWorker<'_, '_> {
    fn share(&mut self) -> f64 {
        self.share
    }

    fn step(&mut self) -> Result<(u64, Next), Halt> {
        let SharedSetup { settings, network, unlisted, .. } = self.shared;
        let mut effort = settings.tuning.step_effort;
        let search = match &mut self.search {
            Some(search) => search,
            None => {
                let search = self.search.insert(self.lower()?);
                // An easy proof is done before any other worker has to be lowered.
                if self.method == (Method::Learning { rank: 0 }) {
                    effort +=
                        settings.tuning.first_sweeps * search.learner.propagation.size().max(LEAST_SWEEP);
                }
                search
            }
        };
        let learner = &mut search.learner;
        let start = learner.propagation.store.effort;
        let conflicts = learner.work.conflicts;
        let event = match (&mut search.cores, &mut search.listing) {
            _ if search.is_refuted => Event::Exhausted,
            (Some(cores), _) => cores.resume(learner, start + effort)?,
            (None, _) if self.method == Method::Cores => return Ok((0, Next::Retire)),
            (_, Some(listing)) => {
                let mut values = Vec::new();
                listing.resume(learner, start + effort, &mut |store| {
                    if let Some(log) = unlisted {
                        values_of(network.model, store, &mut values);
                        lock(log).push(&values);
                    }
                })?
            }
            (None, None) => match learner.search(&[], start + effort, u64::MAX)? {
                SearchEnding::Solution => Event::Solution,
                SearchEnding::Refuted(_) => Event::Exhausted,
                SearchEnding::Paused => Event::Paused,
            },
        };
        let listed = search.listing.as_ref().map_or(0, |listing| listing.solutions);
        settings.progress.note_proving(learner.work.conflicts - conflicts, listed);
        let store = &learner.propagation.store;
        let journal = &store.trace.as_ref().expect("it is traced").journal;
        // A step may add many before the next look.
        if journal.len() > StepId::LIMIT / 8 * 7 {
            return Err(Halt::TooLarge("the proof has too many steps".to_owned()));
        }
        if event == Event::Solution {
            values_of(network.model, store, self.counterexample.insert(Vec::new()));
        }
        let goes_on = event == Event::Paused && journal.failure.is_none();
        Ok((store.effort - start, if goes_on { Next::GoOn } else { Next::Finish }))
    }
}
