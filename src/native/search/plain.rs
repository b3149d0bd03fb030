//! Depth-first search in the model's order, with two-way branching and no learning.
//! It keeps its own stack, so no model can overflow the call stack.

use std::sync::Arc;

use super::depth_first::{self, DepthFirst, Reached};
use super::goal::Goal;
use super::order::{Cursor, Order, Phase};
use super::pacing::EliminationPace;
use super::path::Path;
use super::{Event, Setup, TreeSearch, values_of};
use crate::model::Model;
use crate::native::Statistics;
use crate::native::lower::Lowered;
use crate::native::propagate::{Failure, Propagation};
use crate::native::store::Atom;
use crate::support::stop::Halt;
use crate::tuning::ORDERED_IMPROVEMENTS;

pub struct PlainSearch<'a> {
    model: &'a Model,
    propagation: Propagation<'a>,
    order: Order,
    /// The phases before this one tell solutions apart.
    first_auxiliary_phase: usize,
    /// Invariant: the store's levels are the first steps of the path.
    path: Path,
    goal: Goal,
    elimination: EliminationPace,
    /// In this tree. After too many, the search starts again on the better half of what is left.
    improvements: u32,
    /// Whether propagation has failed before any choice, so that no cube has a solution.
    is_refuted: bool,
    last_choice: Option<Cursor>,
    values: Vec<i64>,
    nodes: u64,
    conflicts: u64,
}

impl<'a> PlainSearch<'a> {
    pub fn new(lowered: Lowered<'a>, setup: &Setup<'_, 'a>) -> Self {
        let Lowered { propagation, selectors, .. } = lowered;
        let Setup { model, settings, .. } = *setup;
        let goal = Goal::new(model, Arc::clone(setup.incumbent));
        let mut phases = Phase::for_decisions(model);
        phases.push(goal.phase());
        let first_auxiliary_phase = phases.len();
        phases.extend([Phase::free(selectors), Phase::for_the_rest(model, &phases)]);
        Self {
            model,
            order: Order::new(phases, &propagation, settings.seed),
            propagation,
            first_auxiliary_phase,
            path: Path::default(),
            goal,
            elimination: EliminationPace::default(),
            improvements: 0,
            is_refuted: false,
            last_choice: None,
            values: Vec::new(),
            nodes: 0,
            conflicts: 0,
        }
    }
}

impl DepthFirst for PlainSearch<'_> {
    /// Propagates, and then takes the next step of the path or makes a new choice.
    fn advance(&mut self) -> Result<Reached, Failure> {
        self.goal.refresh();
        self.goal.settle(&mut self.propagation)?;
        self.last_choice = None;
        let depth = self.propagation.store.level();
        if depth < self.path.len() {
            let is_taken = self.path.retake(&mut self.propagation, depth);
            return Ok(if is_taken { Reached::OpenNode } else { Reached::ClosedNode });
        }
        let store = &mut self.propagation.store;
        if self.improvements >= ORDERED_IMPROVEMENTS && store.level() == self.path.base() {
            self.improvements = 0;
            if let Some(probe) = self.goal.ahead(store, u64::MAX) {
                self.path.push(store, probe, Cursor::default());
                return Ok(Reached::OpenNode);
            }
        }
        let mut cursor = self.path.cursor();
        let Some(at) = self.order.pick(store, &mut cursor) else { return Ok(Reached::Solution) };
        let Some(atom) =
            self.path.prepare(&mut self.order, &mut self.propagation, &mut self.elimination, at)?
        else {
            return Ok(Reached::OpenNode);
        };
        self.nodes += 1;
        self.last_choice = Some(at);
        self.path.push(&self.propagation.store, atom, cursor);
        self.propagation.choose(atom);
        Ok(Reached::OpenNode)
    }

    fn retreat(&mut self) {
        if let Some(retreat) = self.path.retreat() {
            self.propagation.backtrack(retreat.kept, |_| {});
        }
    }

    fn leave_solution(&mut self) -> bool {
        values_of(self.model, &self.propagation.store, &mut self.values);
        self.path.note_solution();
        self.improvements += u32::from(self.model.search.objective.is_some());
        if self.improvements >= ORDERED_IMPROVEMENTS && self.goal.is_wide(&self.propagation.store) {
            self.path.truncate(0);
            self.propagation.backtrack(0, |_| {});
        } else {
            self.retreat();
        }
        true
    }

    fn leave_conflict(&mut self) {
        self.conflicts += 1;
        self.order.note_conflict(&self.propagation, self.last_choice);
        // The conflict may have come while the path was being taken again, well before its end.
        self.path.truncate(self.propagation.store.level());
        self.is_refuted = self.propagation.store.level() == 0;
        self.retreat();
    }
}

impl TreeSearch for PlainSearch<'_> {
    fn start(&mut self, cube: Vec<Atom>) {
        self.propagation.backtrack(0, |_| {});
        self.path = Path::new(cube, self.first_auxiliary_phase);
        if self.is_refuted {
            self.retreat();
        }
    }

    fn resume(&mut self, until: u64, most_nodes: u64) -> Result<Event, Halt> {
        depth_first::resume(self, until, most_nodes)
    }

    fn solution(&self) -> &[i64] {
        &self.values
    }

    fn path(&mut self) -> &mut Path {
        &mut self.path
    }

    fn effort(&self) -> u64 {
        self.propagation.store.effort
    }

    fn work(&self) -> Statistics {
        let nodes = self.nodes;
        let conflicts = self.conflicts;
        let revisions = self.propagation.revisions;
        Statistics { nodes, conflicts, revisions, ..Statistics::default() }
    }
}
