//! Enumerates or optimises with the [`Learner`].
//!
//! The learner is always free in its choices. Order comes from a [`Path`] over the decision variables, which it
//! takes as assumptions. Once it has a solution, the path is walked down to that solution at no cost in
//! search, and then moves on chronologically. So memory stays bounded, and no solution comes twice.
//! To keep the model's order, the path takes the model's own step even where the solution in hand does not,
//! and the learner is asked again.

use num_bigint::BigUint;

use super::exchange::ClauseExchange;
use super::learner::{Learner, SearchEnding};
use super::order::{Order, Phase, choice_of};
use super::path::Path;
use super::{Event, Setup, TreeSearch, values_of};
use crate::model::Model;
use crate::native::Statistics;
use crate::native::lower::Lowered;
use crate::native::propagate::Failure;
use crate::native::store::Atom;
use crate::support::stop::Halt;
use crate::tuning::JUDGED_AMONG_COUNTED;

pub struct LearningSearch<'a> {
    model: &'a Model,
    learner: Learner<'a>,
    /// Over the decision variables only.
    order: Order,
    keeps_order: bool,
    /// Whether the path must move past a solution. It need not if one is enough, or if a better one comes next.
    enumerates: bool,
    path: Path,
    /// The latest solution.
    values: Vec<i64>,
    found: u64,
    /// If solutions are only counted: those that have yet to be reported.
    count: Option<u64>,
}

impl<'a> LearningSearch<'a> {
    pub fn new(lowered: Lowered<'a>, setup: &Setup<'_, 'a>) -> Self {
        let Setup { model, settings, .. } = *setup;
        let order = Order::new(Phase::for_decisions(model), &lowered.propagation, settings.seed);
        Self {
            model,
            order,
            learner: Learner::in_team(lowered, setup),
            keeps_order: settings.keeps_order && !model.search.orders.is_empty(),
            enumerates: model.search.objective.is_none() && !settings.wants_one,
            path: Path::default(),
            values: Vec::new(),
            found: 0,
            count: settings.only_counts.then_some(0),
        }
    }

    /// Extends the path until it fixes every decision variable, and says whether it has. It stops
    /// short at a step of the model's order that the latest solution does not take.
    fn descend(&mut self) -> Result<bool, Failure> {
        self.learner.backtrack(self.path.len());
        loop {
            let propagation = &mut self.learner.propagation;
            propagation.propagate()?;
            let mut cursor = self.path.cursor();
            let Some(at) = self.order.pick(&mut propagation.store, &mut cursor) else { return Ok(true) };
            let (var, _) = self.order.var_at(at);
            if propagation.catch_up_with(var)? {
                continue;
            }
            let store = &propagation.store;
            let value = self.values[var.index()];
            let atom = if self.keeps_order {
                self.path.next_in(&mut self.order, propagation, at)
            } else if store.is_wide(var) && store.min(var) < value {
                var.at_least(value)
            } else {
                choice_of(store, var, value)
            };
            self.path.push(store, atom, cursor);
            if !atom.allows(value) {
                return Ok(false);
            }
            self.learner.assume(atom);
        }
    }

    fn reach_solution(&mut self) -> Result<bool, Halt> {
        self.descend().map_err(|failure| match failure {
            Failure::Halted(halt) => halt,
            Failure::Conflict => unreachable!("propagation removes no solution"),
        })
    }

    /// Leaves the current branch.
    fn retreat(&mut self) {
        if let Some(retreat) = self.path.retreat() {
            self.learner.backtrack(retreat.kept);
        }
    }
}

impl TreeSearch for LearningSearch<'_> {
    fn start(&mut self, cube: Vec<Atom>) {
        self.learner.backtrack(0);
        self.path = Path::new(cube, usize::MAX);
    }

    fn resume(&mut self, until: u64, most_nodes: u64) -> Result<Event, Halt> {
        if self.learner.heed_incumbent() {
            self.path.truncate(0);
            self.keeps_order &= !self.learner.goal.may_be_creeping(&self.learner.propagation.store);
        }
        while !self.path.is_finished() {
            match self.learner.search(&self.path.atoms, until, most_nodes)? {
                SearchEnding::Paused => return Ok(Event::Paused),
                SearchEnding::Refuted(depth) => {
                    self.path.truncate(depth);
                    self.retreat();
                }
                SearchEnding::Solution => {
                    values_of(self.model, &self.learner.propagation.store, &mut self.values);
                    if (self.keeps_order || self.enumerates) && !self.reach_solution()? {
                        continue;
                    }
                    if self.enumerates {
                        self.path.note_solution();
                        self.retreat();
                    }
                    let is_returned = self.count.is_none() || self.found.is_multiple_of(JUDGED_AMONG_COUNTED);
                    self.found += 1;
                    self.count = self.count.map(|count| count + 1);
                    if is_returned {
                        return Ok(Event::Solution);
                    }
                }
            }
        }
        Ok(Event::Exhausted)
    }

    fn solution(&self) -> &[i64] {
        &self.values
    }

    fn take_count(&mut self) -> BigUint {
        self.count.as_mut().map_or(0, std::mem::take).into()
    }

    fn path(&mut self) -> &mut Path {
        &mut self.path
    }

    fn exchange_clauses(&mut self, exchange: &ClauseExchange) {
        exchange.trade(&mut self.learner.mailbox);
    }

    fn hope(&self) -> Option<i64> {
        self.learner.hope()
    }

    fn effort(&self) -> u64 {
        self.learner.propagation.store.effort
    }

    fn work(&self) -> Statistics {
        self.learner.statistics()
    }
}
