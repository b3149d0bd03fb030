//! A tree search as a worker: it claims a cube, searches it step by step, and reports to the board.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use super::Member;
use super::batch::Batch;
use super::board::WorkerId;
use super::shares::Kind;
use super::team::Team;
use crate::model::Judge;
use crate::native::Statistics;
use crate::native::lower::RowUse;
use crate::native::propagate::Failure;
use crate::native::search::{CountingSearch, Event, LearningSearch, Path, PlainSearch, TreeSearch};
use crate::scheduler::{Next, Worker};
use crate::support::stop::{EngineFailure, Halt};
use crate::tuning::{LEAST_SWEEP, ROOT_RELAXATION_SHARE};

pub struct TreeWorker<'m> {
    team: Arc<Team<'m>>,
    kind: Kind,
    /// Its index among the workers of its kind.
    rank: usize,
    worker_id: WorkerId,
    /// Lowered at its first step, so an easy model pays for only one network.
    search: Option<Box<dyn TreeSearch + 'm>>,
    judge: Judge<'m>,
    /// The effort of its next step.
    step_effort: u64,
    /// What it has done for the objective in this step.
    gain: f64,
}

impl<'m> TreeWorker<'m> {
    pub fn new(team: &Arc<Team<'m>>, kind: Kind, rank: usize, index: usize) -> Self {
        Self {
            team: Arc::clone(team),
            kind,
            rank,
            worker_id: WorkerId { index, races: kind != Kind::Plain },
            search: None,
            judge: Judge::new(team.model),
            step_effort: 0,
            gain: 0.0,
        }
    }

    fn lower(&mut self) -> Result<(), Failure> {
        let team = &self.team;
        let setup = self.team.setup(self.rank);
        let rows = if self.kind == Kind::Relaxation { RowUse::Relaxed } else { RowUse::Ignored };
        let lowered = team.lower(self.kind != Kind::Plain, rows)?;
        // An easy model is done in one descent, before any other worker has to be lowered.
        if self.rank == 0 && self.kind != Kind::Relaxation {
            self.step_effort =
                team.settings.tuning.first_sweeps * lowered.propagation.size().max(LEAST_SWEEP);
        }
        self.search = Some(match (self.kind, &team.counting) {
            (Kind::Plain, Some(plan)) => Box::new(CountingSearch::new(lowered, &setup, plan)),
            (Kind::Plain, None) => Box::new(PlainSearch::new(lowered, &setup)),
            _ => Box::new(LearningSearch::new(lowered, &setup)),
        });
        Ok(())
    }

    /// Searches until the step is over. What it has found goes into `found`, even if it is halted.
    fn search(&mut self, found: &mut Batch) -> Result<(), Halt> {
        let team = &*self.team;
        let search = self.search.as_mut().expect("it has been lowered");
        let settings = &team.settings;
        let start = search.work();
        let until = search.effort() + std::mem::take(&mut self.step_effort).max(settings.tuning.step_effort);
        let nodes_before = team.nodes.load(Ordering::Relaxed);
        let nodes_left = settings.node_limit.unwrap_or(u64::MAX).saturating_sub(nodes_before);
        if nodes_left == 0 {
            return Err(Halt::NodeLimit);
        }
        let limit = team.run().limit.unwrap_or(u64::MAX);
        while found.len() < limit && found.bytes() <= settings.tuning.waiting_bytes / 16 {
            if search.resume(until, start.nodes.saturating_add(nodes_left))? != Event::Solution {
                break;
            }
            let values = search.solution();
            if !self.judge.accepts(values) {
                return Err(Halt::Failed(EngineFailure::WrongSolution(values.to_vec())));
            }
            let nodes = nodes_before + search.work().nodes - start.nodes;
            match &team.model.search.objective {
                Some(_) => self.gain += team.offer(values, nodes),
                None if settings.only_counts => {}
                None => found.push(values, nodes),
            }
        }
        Ok(())
    }

    fn report(&mut self, mut found: Batch, start: (u64, Statistics)) -> (u64, Next) {
        let team = &*self.team;
        let search = self.search.as_mut().expect("it has been lowered");
        let effort = search.effort() - start.0;
        let work = search.work();
        team.nodes.fetch_add(work.nodes - start.1.nodes, Ordering::Relaxed);
        if team.shares_clauses {
            search.exchange_clauses(&team.clauses);
        }
        let gain = std::mem::take(&mut self.gain) + team.offer_bound(search.hope());
        found.counted = search.take_count();
        let listed = found.len();
        let counted = found.counted.clone();

        let run = &mut *team.run();
        let mut solutions = 0.0;
        if run.board.report(self.worker_id, found, search.path()) {
            solutions = listed as f64 + u64::try_from(&counted).unwrap_or(u64::MAX) as f64;
            run.listed += listed;
            run.counted = &run.counted + counted;
        }
        let has_split = run.board.split_if_wanted(self.worker_id, search.path());
        if team.settings.only_counts && self.kind == Kind::Learning {
            // It visits the values of a last variable one by one, where the plain search takes their number.
            run.board.hand_over_if_wanted(self.worker_id, search.path());
        }
        let progress = run.board.progress();
        run.shares.note_gain(self.kind, effort, gain);
        if self.kind != Kind::Relaxation {
            run.shares.note(self.kind, effort, solutions, progress);
        }
        team.settings.progress.note(work.conflicts - start.1.conflicts, progress, &run.counted + run.listed);
        let has_enough = run.limit.is_some_and(|limit| run.listed >= limit) && !team.settings.keeps_order;
        let next = if run.board.is_exhausted() || has_enough {
            Next::Finish
        } else if has_split || run.board.is_backed_up() || !run.board.is_busy(self.worker_id) {
            Next::Yield
        } else {
            Next::GoOn
        };
        (effort, next)
    }
}

impl Worker for TreeWorker<'_> {
    fn share(&mut self) -> f64 {
        if self.kind == Kind::Relaxation {
            let mut share = self.team.specialist_share(self.kind);
            // Without an objective it has no gains to show, and what it can refute, it mostly refutes at the root.
            if share > 0.0 && self.team.model.search.objective.is_none() && self.work().nodes == 0 {
                share = share.max(ROOT_RELAXATION_SHARE);
            }
            let board = &mut self.team.run().board;
            return if share > 0.0 && (board.is_busy(self.worker_id) || board.is_whole()) {
                share
            } else {
                0.0
            };
        }
        let run = &mut *self.team.run();
        let allowance = run.shares.for_search(self.kind);
        let must_wait = self.kind == Kind::Plain && self.search.is_none() && run.shares.learner_leads();
        let is_wanted = self.rank < allowance.workers && !must_wait;
        let has_work =
            run.board.is_busy(self.worker_id) || (is_wanted && run.board.vacancy(self.worker_id).is_some());
        if has_work && !run.board.is_backed_up() {
            allowance.share / allowance.workers.max(self.rank + 1) as f64
        } else {
            0.0
        }
    }

    fn step(&mut self) -> Result<(u64, Next), Halt> {
        if self.search.is_none() {
            match self.lower() {
                Ok(()) => {}
                Err(Failure::Halted(halt)) => return Err(halt),
                Err(Failure::Conflict) => return Ok(self.team.finish()),
            }
        }
        let search = self.search.as_mut().expect("it has been lowered");
        let mut run = self.team.run();
        if !run.board.is_busy(self.worker_id) {
            let Some(cube) = run.board.claim(self.worker_id) else { return Ok((0, Next::Yield)) };
            search.start(cube);
        }
        drop(run);
        let mut found = Batch::default();
        let start = (search.effort(), search.work());
        let end = self.search(&mut found);
        // A wrong solution has been passed over, so the path no longer says what is left.
        if matches!(end, Err(Halt::Failed(EngineFailure::WrongSolution(_)))) {
            return end.map(|()| (0, Next::Finish));
        }
        let step = self.report(found, start);
        end.map(|()| step)
    }
}

impl Member for TreeWorker<'_> {
    fn path(&mut self) -> Option<(WorkerId, &Path)> {
        Some((self.worker_id, self.search.as_mut()?.path()))
    }

    fn work(&self) -> Statistics {
        self.search.as_ref().map_or(Statistics::default(), |search| search.work())
    }
}
