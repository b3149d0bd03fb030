//! Depth-first search in the model's order, with two-way branching and no learning.
//! It keeps its own stack, so no model can overflow the call stack.

use super::goal::{Goal, ORDERED_IMPROVEMENTS};
use super::order::{Cursor, Order, Phase, is_halved, is_one_value};
use super::pacing::EliminationPace;
use super::path::Path;
use super::{Event, Search, Setup, values_of};
use crate::model::Model;
use crate::native::Statistics;
use crate::native::lower::Lowered;
use crate::native::propagate::{Failure, Propagator};
use crate::stop::Halt;

pub struct PlainSearch<'a> {
    model: &'a Model,
    propagator: Propagator<'a>,
    order: Order,
    /// The phases before this one tell solutions apart.
    first_auxiliary_phase: usize,
    /// Invariant: the store's levels are the first steps of the path.
    path: Path,
    goal: Goal<'a>,
    elimination: EliminationPace,
    /// In this tree. After too many, the search starts again on the better half of what is left.
    improvements: u32,
    /// Whether the path ends in a solution that has been handed out.
    is_at_solution: bool,
    last_choice: Option<Cursor>,
    nodes: u64,
    conflicts: u64,
}

/// What came of one move.
enum Move {
    Made,
    Solved,
}

impl<'a> PlainSearch<'a> {
    pub fn new(lowered: Lowered<'a>, setup: &Setup<'a>) -> Self {
        let Lowered { propagator, selectors } = lowered;
        let goal = Goal::new(setup.model, setup.incumbent);
        let mut phases = Phase::for_decisions(setup.model);
        phases.push(goal.phase());
        let first_auxiliary_phase = phases.len();
        phases.extend([Phase::free(selectors), Phase::for_the_rest(setup.model, &phases)]);
        Self {
            model: setup.model,
            order: Order::new(phases, &propagator, setup.settings.seed),
            propagator,
            first_auxiliary_phase,
            path: Path::default(),
            goal,
            elimination: EliminationPace::default(),
            improvements: 0,
            is_at_solution: false,
            last_choice: None,
            nodes: 0,
            conflicts: 0,
        }
    }

    /// How much of its tree it has searched, from 0 to 1. It is only an estimate.
    pub fn progress(&self) -> f64 {
        self.path.progress()
    }

    /// Propagates, and then takes the next step of the path or makes a new choice.
    fn advance(&mut self) -> Result<Move, Failure> {
        self.goal.refresh();
        self.goal.settle(&mut self.propagator)?;
        self.last_choice = None;
        let store = &mut self.propagator.store;
        if let Some(&atom) = self.path.atoms.get(store.level()) {
            if store.refutes(atom) {
                self.path.truncate(store.level() + 1);
                return Err(Failure::Conflict);
            }
            self.propagator.choose(atom);
            return Ok(Move::Made);
        }
        if self.improvements >= ORDERED_IMPROVEMENTS && store.level() == 0 {
            self.improvements = 0;
            if let Some(leap) = self.goal.leap(store) {
                self.path.push(store, leap, Cursor::default());
                return Ok(Move::Made);
            }
        }
        let mut cursor = self.path.cursor();
        let Some(at) = self.order.pick(store, &mut cursor) else { return Ok(Move::Solved) };
        let (var, _) = self.order.var_at(at);
        if self.propagator.catch_up_with(var)? {
            return Ok(Move::Made);
        }
        let atom = self.path.next_in(&mut self.order, &self.propagator, at);
        let is_split = is_halved(&self.propagator.store, var) && !is_one_value(&self.propagator.store, atom);
        if is_split && self.elimination.run_if_due(&mut self.propagator)? {
            let store = &self.propagator.store;
            if store.entails(atom) || store.refutes(atom) {
                return Ok(Move::Made);
            }
        }
        self.nodes += 1;
        self.last_choice = Some(at);
        self.path.push(&self.propagator.store, atom, cursor);
        self.propagator.choose(atom);
        Ok(Move::Made)
    }

    /// Leaves the current branch. `false` if it was the last.
    fn retreat(&mut self) -> bool {
        let Some(kept) = self.path.retreat() else { return false };
        self.propagator.backtrack(kept, |_| {});
        true
    }

    fn leave_solution(&mut self) -> bool {
        self.path.solutions += 1;
        self.improvements += u32::from(self.model.search.objective.is_some());
        if self.improvements >= ORDERED_IMPROVEMENTS && self.goal.is_wide(&self.propagator.store) {
            self.path.truncate(0);
            self.propagator.backtrack(0, |_| {});
            return true;
        }
        self.path.leave_phases(self.first_auxiliary_phase);
        self.retreat()
    }
}

impl Search for PlainSearch<'_> {
    fn resume(&mut self, until: u64, most_nodes: u64) -> Result<Event, Halt> {
        if std::mem::take(&mut self.is_at_solution) && !self.leave_solution() {
            return Ok(Event::Exhausted);
        }
        while self.propagator.store.effort < until && self.nodes < most_nodes {
            match self.advance() {
                Ok(Move::Made) => {}
                Ok(Move::Solved) => {
                    self.is_at_solution = true;
                    return Ok(Event::Solution);
                }
                Err(Failure::Halted(halt)) => return Err(halt),
                Err(Failure::Conflict) => {
                    self.conflicts += 1;
                    if self.order.has_weights() {
                        self.order.suspect = self.last_choice.or(self.order.suspect);
                        self.propagator.for_each_culprit(|var| self.order.blame(var));
                    }
                    if !self.retreat() {
                        return Ok(Event::Exhausted);
                    }
                }
            }
        }
        Ok(Event::Paused)
    }

    fn solution(&self, values: &mut Vec<i64>) {
        values_of(self.model, &self.propagator.store, values);
    }

    fn effort(&self) -> u64 {
        self.propagator.store.effort
    }

    fn work(&self) -> Statistics {
        let (nodes, conflicts, revisions) = (self.nodes, self.conflicts, self.propagator.revisions);
        Statistics { nodes, conflicts, revisions, ..Statistics::default() }
    }
}
