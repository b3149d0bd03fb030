//! Enumerates or optimises with the [`Learner`].
//!
//! The learner is always free in its choices. Order comes from a [`Path`] over the decision variables, which it
//! takes as assumptions. Once it has a solution, the path is walked down to that solution at no cost in
//! search, and then moves on chronologically. So memory stays bounded, and no solution comes twice.
//! To keep the model's order, the path takes the model's own step even where the solution in hand does not,
//! and the learner is asked again.

use super::goal::Goal;
use super::learner::{Learner, Verdict};
use super::order::{Order, Phase, choice_of};
use super::path::Path;
use super::{Event, Search, Setup, values_of};
use crate::model::Model;
use crate::native::Statistics;
use crate::native::lower::Lowered;
use crate::native::propagate::Failure;
use crate::stop::Halt;

pub struct LearningSearch<'a> {
    model: &'a Model,
    learner: Learner<'a>,
    /// Over the decision variables only.
    order: Order,
    keeps_order: bool,
    path: Path,
    /// The latest solution.
    values: Vec<i64>,
    /// Whether that has been handed out, and the path has yet to move past it.
    is_at_solution: bool,
}

impl<'a> LearningSearch<'a> {
    pub fn new(lowered: Lowered<'a>, setup: &Setup<'a>) -> Self {
        let Setup { model, settings, incumbent } = *setup;
        Self {
            model,
            order: Order::new(Phase::for_decisions(model), &lowered.propagator, settings.seed),
            learner: Learner::new(lowered, model, Goal::new(model, incumbent), settings.seed),
            keeps_order: settings.keeps_order && !model.search.orders.is_empty(),
            path: Path::default(),
            values: Vec::new(),
            is_at_solution: false,
        }
    }

    /// Extends the path until it fixes every decision variable, and says whether it has. It stops
    /// short at a step of the model's order that the latest solution does not take.
    fn descend(&mut self) -> Result<bool, Failure> {
        self.learner.backtrack(self.path.len());
        loop {
            let propagator = &mut self.learner.propagator;
            propagator.propagate()?;
            let mut cursor = self.path.cursor();
            let Some(at) = self.order.pick(&mut propagator.store, &mut cursor) else { return Ok(true) };
            let (var, _) = self.order.var_at(at);
            if propagator.catch_up_with(var)? {
                continue;
            }
            let (store, value) = (&propagator.store, self.values[var.index()]);
            let atom = if self.keeps_order {
                self.path.next_in(&mut self.order, propagator, at)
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

    /// Leaves the current branch. `false` if it was the last.
    fn retreat(&mut self) -> bool {
        let Some(kept) = self.path.retreat() else { return false };
        self.learner.backtrack(kept);
        true
    }
}

impl Search for LearningSearch<'_> {
    fn resume(&mut self, until: u64, most_nodes: u64) -> Result<Event, Halt> {
        if std::mem::take(&mut self.is_at_solution) && self.model.search.objective.is_none() {
            self.reach_solution()?;
            self.path.solutions += 1;
            if !self.retreat() {
                return Ok(Event::Exhausted);
            }
        }
        if self.learner.heed_incumbent() {
            self.path.truncate(0);
            self.keeps_order &= !self.learner.goal.may_be_creeping(&self.learner.propagator.store);
        }
        loop {
            match self.learner.search(&self.path.atoms, until, most_nodes)? {
                Verdict::Paused => return Ok(Event::Paused),
                Verdict::Refuted(depth) => {
                    self.path.truncate(depth);
                    if !self.retreat() {
                        return Ok(Event::Exhausted);
                    }
                }
                Verdict::Solution => {
                    values_of(self.model, &self.learner.propagator.store, &mut self.values);
                    if !self.keeps_order || self.reach_solution()? {
                        self.is_at_solution = true;
                        return Ok(Event::Solution);
                    }
                }
            }
        }
    }

    fn solution(&self, values: &mut Vec<i64>) {
        values.clone_from(&self.values);
    }

    fn effort(&self) -> u64 {
        self.learner.propagator.store.effort
    }

    fn work(&self) -> Statistics {
        Statistics { revisions: self.learner.propagator.revisions, ..self.learner.work }
    }
}
