//! Lazy clause generation: a search that learns a clause from each conflict, chooses by activity, and restarts.
//!
//! It answers one question, whether there is a solution under some assumptions. Enumeration, optimisation and
//! cores are built on that. Invariant: a learnt clause follows from the constraints and the demand for a
//! better solution, never from an assumption. So what is learnt stays true from one question to the next.

mod choices;

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::Setup;
use super::activity::Activity;
use super::analysis::Analysis;
use super::exchange::Mailbox;
use super::goal::Goal;
use super::order::{Cursor, Order, Phase};
use super::pacing::EliminationPace;
use super::polarity::Polarity;
use super::restarts::{Mode, Restarts};
use super::totalizer::{Totalizer, TracedClause};
use crate::model::Model;
use crate::native::Statistics;
use crate::native::lower::{Lowered, is_linear};
use crate::native::propagate::{Failure, Propagation};
use crate::native::propagators::Advice;
use crate::native::store::{Atom, Inference, Literal, Reason, StepId, TraceStep, Var};
use crate::support::stop::Halt;
use crate::tuning::{EXCHANGED_GLUE, EXCHANGED_LENGTH, LEAST_PROBE, SELECTORS_PER_VARIABLE, WIDE_LITERALS};

pub enum SearchEnding {
    /// Every variable of the model is fixed in the store.
    Solution,
    /// So many of the first assumptions cannot all hold.
    Refuted(usize),
    Paused,
}

/// How a large domain's values have fared.
#[derive(Default)]
struct Attempts {
    last_value: Option<i64>,
    /// Each failed value is followed by one more halving than the one before it was.
    failures: u32,
    halvings_due: u32,
}

pub struct Learner<'a> {
    pub propagation: Propagation<'a>,
    pub goal: Goal,
    analysis: Analysis,
    activity: Activity,
    polarity: Polarity,
    /// For the variables that activity leaves unfixed, and by level how far it had come.
    order: Order,
    cursors: Vec<Cursor>,
    attempts: FxHashMap<Var, Attempts>,
    elimination: EliminationPace,
    restarts: Restarts,
    /// Whether the relaxation chooses in every mode. Where it sees only a part of the model, activity refutes better.
    pub always_takes_advice: bool,
    /// If so, the first phase of the order gives each term of the objective its best value, before any other choice.
    leads_with_objective: bool,
    /// How much further the objective is pushed at first. It doubles with each solution, and shrinks at each restart.
    probe: u64,
    /// A good solution, whose values are tried first.
    pub guide: Option<Arc<[i64]>>,
    is_unsatisfiable: bool,
    pub mailbox: Mailbox,
    pub work: Statistics,
    /// A search pauses once it has had this many conflicts in all.
    pub conflict_limit: u64,
}

impl<'a> Learner<'a> {
    /// Learners of different `rank` search differently.
    pub fn new(lowered: Lowered<'a>, model: &Model, goal: Goal, seed: u64, rank: usize) -> Self {
        let Lowered { propagation, selectors, .. } = lowered;
        let mut phases = Phase::for_decisions(model);
        let mut random = fastrand::Rng::with_seed(seed.wrapping_add(rank as u64));
        for phase in phases.iter_mut().filter(|_| rank > 0) {
            phase.shuffle(&mut random);
        }
        let has_wide_decision = phases.iter().flat_map(Phase::vars).any(|var| propagation.store.is_wide(var));
        // Where each pair of variables has a choice of its own, fixing the variables is far the shorter way.
        let has_few_selectors = selectors.len() <= SELECTORS_PER_VARIABLE * model.var_count();
        phases.insert(
            if has_wide_decision && has_few_selectors { 0 } else { phases.len() },
            Phase::free(selectors),
        );
        phases.push(goal.phase());
        phases.push(Phase::for_the_rest(model, &phases));
        let always_takes_advice = propagation.has_adviser() && is_linear(model);
        let dives_first = propagation.has_adviser() && !always_takes_advice;
        let mode = if dives_first { Mode::Ordered } else { Mode::first_for(rank) };
        Self {
            leads_with_objective: false,
            order: Order::new(phases, &propagation, seed.wrapping_add(rank as u64)),
            restarts: Restarts::new(&propagation.store.tuning, rank, mode),
            always_takes_advice,
            propagation,
            goal,
            analysis: Analysis::default(),
            activity: Activity::new(),
            polarity: Polarity::default(),
            cursors: Vec::new(),
            attempts: FxHashMap::default(),
            elimination: EliminationPace::default(),
            probe: 0,
            guide: None,
            is_unsatisfiable: false,
            mailbox: Mailbox::default(),
            work: Statistics::default(),
            conflict_limit: u64::MAX,
        }
    }

    /// One that must beat the team's incumbent, and shares its clauses.
    pub fn in_team(lowered: Lowered<'a>, setup: &Setup) -> Self {
        let common_vars = lowered.common_vars;
        let goal = Goal::new(setup.model, Arc::clone(setup.incumbent));
        let mut learner = Self::new(lowered, setup.model, goal, setup.settings.seed, setup.rank);
        learner.mailbox.common_vars = if setup.has_company { common_vars } else { 0 };
        learner
    }

    /// From now on its first solution is optimal, and each refutation raises the bound. No choice may be in force.
    pub fn lead_with_objective(&mut self) {
        self.leads_with_objective = true;
        self.order.put_first(self.goal.phase());
    }

    pub fn hope(&self) -> Option<i64> {
        self.goal.hope(&self.propagation.store)
    }

    pub fn statistics(&self) -> Statistics {
        Statistics { revisions: self.propagation.revisions, ..self.work }
    }

    /// Looks for a solution in which `assumptions` hold, until the effort or the nodes reach their limits.
    /// The levels that are in force must be those of the first assumptions, or of this search's own choices.
    pub fn search(
        &mut self,
        assumptions: &[Atom],
        until: u64,
        most_nodes: u64,
    ) -> Result<SearchEnding, Halt> {
        while !self.is_unsatisfiable {
            if self.propagation.store.effort >= until
                || self.work.nodes >= most_nodes
                || self.work.conflicts >= self.conflict_limit
            {
                return Ok(SearchEnding::Paused);
            }
            match self.advance(assumptions) {
                Ok(None) => {}
                Ok(Some(verdict)) => return Ok(verdict),
                Err(Failure::Conflict) => self.learn(),
                Err(Failure::Halted(halt)) => return Err(halt),
            }
        }
        Ok(SearchEnding::Refuted(0))
    }

    /// Propagates, and says whether there may be a solution. No choice may be in force.
    pub fn settle_root(&mut self) -> Result<bool, Halt> {
        if self.is_unsatisfiable {
            return Ok(false);
        }
        match self.goal.settle(&mut self.propagation) {
            Ok(()) => {}
            Err(Failure::Conflict) => self.fail_at_root(),
            Err(Failure::Halted(halt)) => return Err(halt),
        }
        Ok(!self.is_unsatisfiable)
    }

    fn fail_at_root(&mut self) {
        self.propagation.trace_refutation();
        self.is_unsatisfiable = true;
    }

    /// Starts again with the demand to beat the incumbent, if that has improved. Says whether it has.
    pub fn heed_incumbent(&mut self) -> bool {
        let has_improved = self.goal.refresh();
        if has_improved {
            self.guide.clone_from(&self.goal.best);
            self.backtrack(0);
        }
        has_improved
    }

    /// Propagates, and then restarts or opens the next level.
    fn advance(&mut self, assumptions: &[Atom]) -> Result<Option<SearchEnding>, Failure> {
        self.goal.settle(&mut self.propagation)?;
        let level = self.propagation.store.level();
        if self.restarts.thinning_is_due(self.work.conflicts) || self.propagation.clauses.is_full() {
            if level == 0 {
                self.thin_out()
            } else {
                self.backtrack(0)
            }
            return Ok(None);
        }
        // Reasons make literals that no clause keeps, and a bound that moves far must pass over each of them.
        let new_literals = self.propagation.store.new_wide_literals();
        if new_literals > WIDE_LITERALS && new_literals > self.propagation.clauses.size() / 4 {
            if level == 0 {
                self.recycle_literals()
            } else {
                self.backtrack(0)
            }
            return Ok(None);
        }
        if let Some(counter) = self.propagation.counters.take_overused() {
            self.backtrack(0);
            let clauses = Totalizer::in_place_of_counter(&mut self.propagation, counter);
            self.add_clauses(clauses);
            return Ok(None);
        }
        if level == 0 && self.has_imports() {
            self.add_imports();
            return Ok(None);
        }
        if self.restarts.is_due(self.work.conflicts) {
            self.work.restarts += 1;
            if self.restarts.mode == Mode::Steady {
                self.polarity.note_restart();
            }
            self.probe /= LEAST_PROBE;
            self.backtrack(if self.has_imports() { 0 } else { assumptions.len() });
            return Ok(None);
        }
        let mut cursor = self.cursors.last().copied().unwrap_or_default();
        let choice = if let Some(&assumption) = assumptions.get(level) {
            if self.propagation.store.refutes(assumption) {
                return Ok(Some(SearchEnding::Refuted(level + 1)));
            }
            assumption
        } else if let Some(atom) = self.best_objective_value(&mut cursor) {
            atom
        } else if let Some(atom) = self.probe(assumptions) {
            atom
        } else {
            match self.propagation.advice(self.guide.as_deref()) {
                Advice::Choose(atom) if self.always_takes_advice || self.restarts.mode == Mode::Ordered => {
                    atom
                }
                Advice::PropagateAgain => return Ok(None),
                Advice::Choose(_) | Advice::None => {
                    if let Some(atom) = self.most_active() {
                        atom
                    } else if let Some(at) = self.order.pick(&mut self.propagation.store, &mut cursor) {
                        let Some(atom) = self.choice_in_order(at)? else { return Ok(None) };
                        atom
                    } else {
                        self.note_solution();
                        return Ok(Some(SearchEnding::Solution));
                    }
                }
            }
        };
        self.work.nodes += u64::from(level >= assumptions.len());
        self.cursors.push(cursor);
        self.propagation.choose(choice);
        Ok(None)
    }

    fn note_solution(&mut self) {
        for attempts in self.attempts.values_mut() {
            attempts.failures = 0;
        }
        self.probe = self.probe.saturating_mul(2).max(1);
    }

    fn has_imports(&self) -> bool {
        !self.mailbox.imports.is_empty() || self.goal.news(&self.propagation.store).is_some()
    }

    fn add_imports(&mut self) {
        if let Some(bound) = self.goal.news(&self.propagation.store) {
            self.add_fact(bound);
        }
        for atoms in std::mem::take(&mut self.mailbox.imports) {
            self.add_clause(&atoms, EXCHANGED_GLUE + 1, StepId::default());
        }
    }

    /// With a `glue` of 0 it is kept for good. No choice may be in force. `step` is the clause in the trace.
    pub fn add_clause(&mut self, atoms: &[Atom], glue: u32, step: StepId) {
        let store = &mut self.propagation.store;
        let mut clause: Vec<Literal> = atoms.iter().map(|&atom| store.literal(atom)).collect();
        clause.retain(|&literal| !store.holds(!literal));
        clause.sort_unstable();
        clause.dedup();
        let is_met = clause.iter().any(|&literal| store.holds(literal) || clause.contains(&!literal));
        if !is_met && clause.len() <= 1 {
            store.note(|| TraceStep::Root(Inference::by(step)));
        }
        match clause[..] {
            _ if is_met => {}
            [] => self.is_unsatisfiable = true,
            [unit] => self.is_unsatisfiable |= store.make_true(unit, Reason::Given).is_err(),
            _ => _ = self.propagation.clauses.add(&clause, glue, self.work.conflicts, step),
        }
    }

    fn add_clauses(&mut self, clauses: Vec<TracedClause>) {
        for (atoms, step) in clauses {
            self.add_clause(&atoms, 0, step);
        }
    }

    /// Makes `totalizer` count up to `most`. No choice may be in force.
    pub fn extend(&mut self, totalizer: &mut Totalizer, most: i64) {
        let clauses = totalizer.extend(&mut self.propagation, most);
        self.add_clauses(clauses);
    }

    /// From now on, not all of `atoms` hold. They all do now, and it takes back no more choices than it must.
    pub fn exclude(&mut self, atoms: &[Atom]) {
        let store = &mut self.propagation.store;
        let clause: Vec<Literal> = atoms.iter().map(|&atom| store.literal(!atom)).collect();
        let level_of = |literal: Literal| store.entry(store.position(literal)).level as usize;
        let mut by_level: Vec<(usize, Literal)> =
            clause.iter().map(|&literal| (level_of(literal), literal)).collect();
        by_level.retain(|&(level, _)| level > 0);
        by_level.sort_unstable_by(|first, second| second.cmp(first));
        by_level.dedup();
        let [(deepest, first), (next, _), ..] = by_level[..] else {
            self.backtrack(0);
            return self.add_clause(
                &atoms.iter().map(|&atom| !atom).collect::<Vec<_>>(),
                0,
                StepId::default(),
            );
        };
        self.backtrack(next.min(deepest - 1));
        let clause: Vec<Literal> = by_level.iter().map(|&(_, literal)| literal).collect();
        let reason = self.propagation.clauses.add(&clause, 0, self.work.conflicts, StepId::default());
        if next < deepest {
            let asserted = self.propagation.store.make_true(first, reason);
            debug_assert!(asserted.is_ok(), "the literal is open at the level jumped to");
        }
    }

    /// Makes `atom` hold from now on.
    pub fn add_fact(&mut self, atom: Atom) {
        self.backtrack(0);
        self.is_unsatisfiable |= self.propagation.store.impose(atom, Reason::Given).is_err();
    }

    /// Opens a level with an assumption that is known to leave a solution.
    pub fn assume(&mut self, atom: Atom) {
        self.cursors.push(self.cursors.last().copied().unwrap_or_default());
        self.propagation.choose(atom);
    }

    /// Learns from the conflict, and jumps back to where the new clause propagates.
    fn learn(&mut self) {
        self.work.conflicts += 1;
        let level =
            if self.propagation.store.level() == 0 { 0 } else { self.analysis.start(&mut self.propagation) };
        if level == 0 && self.propagation.store.level() == 0 {
            return self.fail_at_root();
        }
        if level == 0 {
            self.propagation.trace_clause(|_| Vec::new());
            self.is_unsatisfiable = true;
            return;
        }
        self.backtrack(level);
        if self.restarts.mode != Mode::Ordered {
            self.polarity.make_room(self.propagation.store.proposition_count());
            self.polarity.offer_target(self.propagation.store.literals_before(level));
        }
        self.analysis.resolve(&mut self.propagation, &mut self.activity, self.work.conflicts);
        let glue = self.analysis.glue(&self.propagation.store);
        self.activity.decay();
        self.restarts.note_glue(glue, self.work.conflicts);
        if self.order.has_weights() {
            self.order.blame(self.propagation.store.var_of(self.analysis.nogood[0]));
        }
        self.backtrack(self.analysis.backjump_level(&self.propagation.store));
        let clause = &mut self.analysis.nogood;
        for literal in clause.iter_mut() {
            *literal = !*literal;
        }
        self.work.learnt += 1;
        if glue <= EXCHANGED_GLUE && clause.len() <= EXCHANGED_LENGTH {
            self.mailbox.send(clause.iter().map(|&literal| self.propagation.store.atom(literal)));
        }
        let step = self.propagation.trace_clause(|propagation| {
            clause.iter().map(|&literal| propagation.store.atom(literal)).collect()
        });
        let reason = if clause.len() == 1 {
            Reason::Given
        } else {
            self.propagation.clauses.add(clause, glue, self.work.conflicts, step)
        };
        let asserted = self.propagation.store.make_true(clause[0], reason);
        debug_assert!(asserted.is_ok(), "the literal is open at the level jumped to");
    }

    pub fn backtrack(&mut self, level: usize) {
        self.polarity.make_room(self.propagation.store.proposition_count());
        self.cursors.truncate(level);
        self.propagation.backtrack(level, |literal| {
            self.polarity.remember(literal);
            self.activity.offer(literal.proposition());
        });
        self.polarity.note_backtrack(self.propagation.store.true_literals().len());
    }

    /// Deletes clauses, and then the literals that none holds any more.
    fn thin_out(&mut self) {
        let since = self.restarts.note_thinning(self.work.conflicts);
        let propagation = &mut self.propagation;
        propagation.clauses.thin_out(&propagation.store, since);
        self.recycle_literals();
    }

    fn recycle_literals(&mut self) {
        let propagation = &mut self.propagation;
        propagation.store.effort += propagation.clauses.size() as u64;
        let mut in_use = vec![false; propagation.store.proposition_count()];
        propagation.for_each_literal(|literal| in_use[literal.proposition()] = true);
        propagation.store.recycle_literals(|proposition| in_use[proposition]);
    }

    /// After `Refuted(depth)`: the indices of some of those assumptions that cannot all hold, and the step
    /// that says so.
    pub fn core(&mut self, assumptions: &[Atom], depth: usize) -> (Vec<usize>, StepId) {
        let Some(last) = depth.checked_sub(1) else { return (Vec::new(), StepId::default()) };
        let denial = self.propagation.store.literal(!assumptions[last]);
        let choices = self.analysis.choices_behind(&mut self.propagation, denial);
        let indices =
            choices.into_iter().map(|position| self.propagation.store.entry(position).level as usize - 1);
        let indices: Vec<usize> = indices.chain([last]).collect();
        let step =
            self.propagation.trace_clause(|_| indices.iter().map(|&index| !assumptions[index]).collect());
        (indices, step)
    }
}
