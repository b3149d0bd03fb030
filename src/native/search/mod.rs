//! Depth-first search with two-way branching. It keeps its own stack, so no model can overflow the call stack.

mod branch;
mod complete;
mod optimise;

use self::branch::{Brancher, Cursor, Phase, Test};
use super::lower::Lowered;
use super::propagate::{Failure, Propagator};
use super::store::{Cause, Outcome, Var};
use super::{Settings, Sink};
use crate::model::Model;
use crate::stop::Halt;

/// Steps that elimination may spend for each term, when the search calls for it.
const ELIMINATION_EFFORT: u64 = 32;

struct Choice {
    at: Cursor,
    cursor: Cursor,
    test: Test,
    solutions_before: u64,
}

/// How an exploration ended.
#[derive(PartialEq, Eq)]
enum End {
    Exhausted,
    /// A leaf asked to stay. The store is as it was there.
    AtLeaf,
    OutOfBudget,
}

struct Search<'m, 's> {
    model: &'m Model,
    propagator: Propagator<'m>,
    settings: &'s Settings,
    sink: &'s mut Sink<'s>,
    brancher: Brancher,
    /// The choices of all explorations under way, the innermost last.
    choices: Vec<Choice>,
    /// The best score so far, which every further solution must beat.
    best: Option<Vec<i64>>,
    /// When elimination is next worth its cost, and the pause after that if it finds nothing, in revisions.
    next_elimination: u64,
    elimination_pause: u64,
    /// About the cost of one sweep over the whole network, in revisions.
    size: u64,
    values: Vec<i64>,
    solutions: u64,
    nodes: u64,
}

impl<'m, 's> Search<'m, 's> {
    fn new(
        model: &'m Model,
        propagator: Propagator<'m>,
        settings: &'s Settings,
        sink: &'s mut Sink<'s>,
    ) -> Self {
        let mut weights = vec![0.5; propagator.store.var_count()];
        propagator.for_each_open_scope(|scope| scope.for_each(|var| weights[var.index()] += 1.0));
        Self {
            model,
            size: 16 + propagator.size() + propagator.store.var_count() as u64 / 8,
            propagator,
            settings,
            sink,
            brancher: Brancher {
                weights,
                has_failed: false,
                random: fastrand::Rng::with_seed(settings.seed),
            },
            choices: Vec::new(),
            best: None,
            next_elimination: 0,
            elimination_pause: 0,
            values: Vec::new(),
            solutions: 0,
            nodes: 0,
        }
    }

    /// Sends every solution to the sink, or with an objective each improvement.
    fn run(&mut self, selectors: Vec<Var>) -> Result<(), Halt> {
        if !self.settle(Ok(()))? {
            return Ok(());
        }
        let decisions = Phase::for_decisions(self.model, &self.propagator.store);
        let mut decides = vec![false; self.model.var_count()];
        decisions.iter().flat_map(|phase| &phase.vars).for_each(|(var, _)| decides[var.index()] = true);
        let undecided = self.model.vars().filter(|var| !decides[var.index()]).map(|var| Var(var.0));
        let auxiliary = Phase::free(selectors.iter().copied().chain(undecided));
        if let Some(objective) = &self.model.search.objective {
            return self.optimise(objective, decisions, &auxiliary);
        }
        if self.model.search.orders.is_empty() {
            // With no order to follow, the search for a single solution has restarts and independent parts on its side.
            if !self.complete(&Phase::free(
                selectors.into_iter().chain(self.model.vars().map(|var| Var(var.0))),
            ))? {
                return Ok(());
            }
            if self.settings.wants_one {
                return self.report().and(Err(Halt::Enough));
            }
            self.propagator.backtrack(0);
        }
        let mut at_leaf = |search: &mut Self| {
            if search.complete(&auxiliary)? { search.report().map(|()| false) } else { Ok(false) }
        };
        self.explore(&decisions, u64::MAX, &mut at_leaf).map(drop)
    }

    fn report(&mut self) -> Result<(), Halt> {
        self.values.clear();
        self.values.extend(self.model.vars().map(|var| self.propagator.store.min(Var(var.0))));
        self.solutions += 1;
        (self.sink)(&self.values, self.nodes)
    }

    /// Visits each assignment of `phases` that survives propagation, until `at_leaf` says to stay,
    /// or more than `budget` revisions are spent. Refutations at the starting level are kept.
    fn explore(
        &mut self,
        phases: &[Phase],
        budget: u64,
        at_leaf: &mut dyn FnMut(&mut Self) -> Result<bool, Halt>,
    ) -> Result<End, Halt> {
        let (first_choice, first_level) = (self.choices.len(), self.propagator.store.level());
        let deadline = self.propagator.revisions.saturating_add(budget);
        let (mut cursor, mut suspect, mut just_failed) = (Cursor::default(), None, None);
        let var_at = |at: Cursor| phases[at.phase].vars[at.place];
        let mut alive = true;
        let end = loop {
            if !alive {
                let Some(choice) = (self.choices.len() > first_choice).then(|| self.choices.pop()).flatten()
                else {
                    break End::Exhausted;
                };
                self.propagator.backtrack(first_level + self.choices.len() - first_choice);
                let (var, _) = var_at(choice.at);
                let was_fruitless = choice.solutions_before == self.solutions;
                just_failed = (was_fruitless && matches!(choice.test, Test::Equals(_))).then_some(var);
                cursor = choice.cursor;
                alive = self.try_test(var, choice.test, false)?;
                if alive && self.propagator.revisions > deadline {
                    break End::OutOfBudget;
                }
                continue;
            }
            let Some(at) = self.brancher.pick(&self.propagator.store, phases, &mut cursor, suspect) else {
                if at_leaf(self)? {
                    break End::AtLeaf;
                }
                alive = false;
                continue;
            };
            let (var, direction) = var_at(at);
            let test = self.brancher.test(&self.propagator.store, var, direction, just_failed == Some(var));
            if !matches!(test, Test::Equals(_)) && self.propagator.revisions >= self.next_elimination {
                alive = self.eliminate()?;
                continue;
            }
            self.nodes += 1;
            if self.settings.node_limit.is_some_and(|limit| self.nodes >= limit) {
                return Err(Halt::NodeLimit);
            }
            self.choices.push(Choice { at, cursor, test, solutions_before: self.solutions });
            self.propagator.push_level();
            alive = self.try_test(var, test, true)?;
            (just_failed, suspect) = (None, if alive { suspect } else { Some(at) });
        };
        self.choices.truncate(first_choice);
        Ok(end)
    }

    /// Applies a test or its refutation, and says whether the store is still alive.
    fn try_test(&mut self, var: Var, test: Test, holds: bool) -> Result<bool, Halt> {
        self.propagator.store.cause = Cause::Search;
        let applied = test.apply(&mut self.propagator.store, var, holds);
        self.settle(applied)
    }

    fn settle(&mut self, so_far: Outcome) -> Result<bool, Halt> {
        let outcome = so_far
            .and_then(|()| self.demand_improvement())
            .map_err(Failure::from)
            .and_then(|()| self.propagator.propagate());
        self.survives(outcome)
    }

    fn survives(&mut self, outcome: Result<(), Failure>) -> Result<bool, Halt> {
        match outcome {
            Ok(()) => Ok(true),
            Err(Failure::Halted(halt)) => Err(halt),
            Err(Failure::Conflict) => {
                self.brancher.has_failed = true;
                self.propagator.for_each_culprit(|var| self.brancher.weights[var.index()] += 1.0);
                Ok(false)
            }
        }
    }

    /// Splitting wide domains cannot see that linear constraints contradict each other, so elimination
    /// runs first: again at once while it closes branches, and ever more rarely while it does not.
    fn eliminate(&mut self) -> Result<bool, Halt> {
        let outcome = self.propagator.eliminate(ELIMINATION_EFFORT);
        let alive = self.survives(outcome)?;
        self.elimination_pause =
            if alive { (2 * self.elimination_pause).clamp(8, 64 * self.size) } else { 0 };
        self.next_elimination = self.propagator.revisions + self.elimination_pause;
        Ok(alive)
    }
}

pub fn search<'s>(
    model: &Model,
    lowered: Lowered,
    settings: &'s Settings,
    sink: &'s mut Sink<'s>,
    statistics: &mut super::Statistics,
) -> Result<(), Halt> {
    let mut search = Search::new(model, lowered.propagator, settings, sink);
    let outcome = search.run(lowered.selectors);
    (statistics.nodes, statistics.revisions) = (search.nodes, search.propagator.revisions);
    outcome
}
