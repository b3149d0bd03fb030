//! A [`Strategy`] as a worker. It holds no cube: it looks at the whole model, and offers solutions and bounds.

use std::sync::Arc;

use super::Member;
use super::shares::Kind;
use super::team::Team;
use crate::model::Judge;
use crate::native::Statistics;
use crate::native::lower::RowUse;
use crate::native::optimise::{
    CoreGuided, FeasibilityJump, LargeNeighbourhoods, ObjectiveFirst, Proposals, Strategy, Wedelin,
};
use crate::native::propagate::Failure;
use crate::native::search::{Event, Goal, Learner, Setup, values_of};
use crate::scheduler::{Next, Worker};
use crate::support::stop::{EngineFailure, Halt};

type Search<'m> = (Learner<'m>, Box<dyn Strategy + 'm>);

pub struct StrategyWorker<'m> {
    team: Arc<Team<'m>>,
    kind: Kind,
    rank: usize,
    /// Lowered at its first step. `Some(None)` if the strategy does not suit the model.
    search: Option<Option<Search<'m>>>,
    judge: Judge<'m>,
    values: Vec<i64>,
}

impl<'m> StrategyWorker<'m> {
    pub fn new(team: &Arc<Team<'m>>, kind: Kind, rank: usize) -> Self {
        Self {
            team: Arc::clone(team),
            kind,
            rank,
            search: None,
            judge: Judge::new(team.model),
            values: Vec::new(),
        }
    }

    fn lower(&self) -> Result<Option<Search<'m>>, Failure> {
        let team = &self.team;
        let model = self.team.model;
        let seed = team.settings.seed.wrapping_add(self.rank as u64);
        if self.kind.searches_neighbourhoods() {
            let rows = if self.kind == Kind::Neighbourhoods { RowUse::Ignored } else { RowUse::Relaxed };
            let mut learner =
                Learner::new(team.lower(true, rows)?, model, Goal::new(model, Arc::default()), seed, 0);
            // A neighbourhood is searched for a solution, which dives find soonest.
            learner.always_takes_advice = true;
            let strategy = LargeNeighbourhoods::new(model, &learner, Arc::clone(&team.incumbent), seed);
            return Ok(strategy.map(|strategy| (learner, Box::new(strategy) as _)));
        }
        let mut lowered = team.lower(true, RowUse::Stated)?;
        let rows = std::mem::take(&mut lowered.rows);
        let mut learner = Learner::in_team(
            lowered,
            &Setup { has_company: self.kind == Kind::Cores, ..team.setup(self.rank) },
        );
        let strategy = match self.kind {
            Kind::Cores => Some(match CoreGuided::new(&learner, &rows) {
                Some(cores) => Box::new(cores) as _,
                None => Box::new(ObjectiveFirst::new(&mut learner)) as _,
            }),
            Kind::Wedelin => {
                Wedelin::new(&learner, &rows, seed).map(|search| Box::new(Proposals::new(search)) as _)
            }
            _ => {
                FeasibilityJump::new(&learner, rows, seed).map(|search| Box::new(Proposals::new(search)) as _)
            }
        };
        Ok(strategy.map(|strategy| (learner, strategy)))
    }
}

impl Worker for StrategyWorker<'_> {
    fn share(&mut self) -> f64 {
        let can_start = match self.team.model.search.objective {
            Some(_) => !self.kind.searches_neighbourhoods() || self.team.has_incumbent(),
            None => self.team.settings.wants_one && self.team.run().takes_any_solution(),
        };
        if can_start { self.team.specialist_share(self.kind) } else { 0.0 }
    }

    fn step(&mut self) -> Result<(u64, Next), Halt> {
        if self.search.is_none() {
            self.search = Some(match self.lower() {
                Ok(search) => search,
                Err(Failure::Halted(halt)) => return Err(halt),
                Err(Failure::Conflict) => return Ok(self.team.finish()),
            });
        }
        let (team, Some(Some((learner, strategy)))) = (&*self.team, &mut self.search) else {
            return Ok((0, Next::Retire));
        };
        let start = learner.propagation.store.effort;
        let mut gain = 0.0;
        match strategy.resume(learner, start + team.settings.tuning.step_effort)? {
            Event::Exhausted => return Ok(team.finish()),
            Event::Paused => {}
            Event::Solution => {
                values_of(team.model, &learner.propagation.store, &mut self.values);
                learner.backtrack(0);
                if !self.judge.accepts(&self.values) {
                    return Err(Halt::Failed(EngineFailure::WrongSolution(self.values.clone())));
                }
                if team.model.search.objective.is_none() {
                    return Ok((0, team.run().take_solution(&self.values)));
                }
                gain += team.offer(&self.values, 0);
            }
        }
        if self.kind == Kind::Cores {
            team.clauses.trade(&mut learner.mailbox);
        }
        gain += team.offer_bound(learner.hope());
        let effort = learner.propagation.store.effort - start;
        team.run().shares.note_gain(self.kind, effort, gain);
        Ok((effort, Next::GoOn))
    }
}

impl Member for StrategyWorker<'_> {
    fn work(&self) -> Statistics {
        self.search.iter().flatten().next().map_or(Statistics::default(), |(learner, _)| learner.statistics())
    }
}
