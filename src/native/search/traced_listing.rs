//! Goes through all solutions again, and traces why there are no others.
//!
//! A depth-first search notes its tree as nested cases, with only the inferences that its leaves rest on. Where it
//! finds nothing for long, it leaves what it has done as clauses, and the learner looks for the next solution.
//! Invariant: every solution that has been noted breaks one of those clauses, or lies in a finished branch.

use super::Event;
use super::learner::{Learner, SearchEnding};
use super::order::{Cursor, Order, Phase, choice_of, is_halved};
use crate::model::Model;
use crate::native::lower::Lowered;
use crate::native::propagate::{Failure, Propagation};
use crate::native::store::{
    Atom, Inference, Literal, Position, Reason, StepId, Store, TraceMove, TraceStep, Var,
};
use crate::support::stop::Halt;
use crate::tuning::BARREN_STEPS;

/// A choice that is in force.
struct Level {
    choice: Atom,
    cursor: Cursor,
    is_auxiliary: bool,
    /// Where its entries start on the trail, and its `Open` among the moves.
    first_entry: Position,
    first_move: usize,
    /// The finished branches directly beneath it: as ranges of moves, or as clauses once they have been traced.
    branches: Vec<std::ops::Range<usize>>,
    clauses: Vec<(Vec<Atom>, StepId)>,
}

/// What is noted of an entry on the trail.
#[derive(Clone, Copy)]
struct EntryNote {
    /// The index of the move that is kept for its inference. `None` once that has been filled in.
    index: Option<usize>,
    is_needed: bool,
}

pub struct TracedListing {
    order: Order,
    first_auxiliary_phase: usize,
    decision_vars: Vec<Var>,
    levels: Vec<Level>,
    moves: Vec<Option<TraceMove>>,
    entries: Vec<EntryNote>,
    reasons: Vec<Literal>,
    pub solutions: u64,
    /// A solution that the learner has found, and that the search is on its way to.
    guide: Option<Vec<i64>>,
    /// The effort that the search may spend without a solution, and the effort at which it had its last.
    patience: u64,
    fruitful_at: u64,
    /// The effort at which the learner's turn began, while it lasts.
    learning_since: Option<u64>,
}

impl TracedListing {
    pub fn new(model: &Model, lowered: &Lowered) -> Self {
        let mut phases = Phase::for_decisions(model);
        let first_auxiliary_phase = phases.len();
        phases.extend([Phase::free(lowered.selectors.iter().copied()), Phase::for_the_rest(model, &phases)]);
        Self {
            order: Order::new(phases, &lowered.propagation, 0),
            first_auxiliary_phase,
            decision_vars: model.decision_vars().into_iter().map(Var::from).collect(),
            levels: Vec::new(),
            moves: Vec::new(),
            entries: Vec::new(),
            reasons: Vec::new(),
            solutions: 0,
            guide: None,
            patience: least_patience(&lowered.propagation),
            fruitful_at: 0,
            learning_since: None,
        }
    }

    /// Goes on until the learner's effort reaches `until`. `on_solution` sees each solution once.
    pub fn resume(
        &mut self,
        learner: &mut Learner,
        until: u64,
        on_solution: &mut dyn FnMut(&Store),
    ) -> Result<Event, Halt> {
        while learner.propagation.store.effort < until {
            let is_done = match self.learning_since {
                Some(since) => self.learn(learner, since, until)?,
                None => self.advance(learner, on_solution)?,
            };
            if is_done {
                return Ok(Event::Exhausted);
            }
        }
        Ok(Event::Paused)
    }

    /// This and the next say whether no solution is left.
    fn learn(&mut self, learner: &mut Learner, since: u64, until: u64) -> Result<bool, Halt> {
        let end = since + self.patience / 2;
        let verdict = learner.search(&[], until.min(end), u64::MAX)?;
        let effort = learner.propagation.store.effort;
        match verdict {
            SearchEnding::Refuted(_) => return Ok(true),
            SearchEnding::Paused if effort < end => return Ok(false),
            SearchEnding::Paused => self.patience = 2 * self.patience + 1,
            SearchEnding::Solution => {
                self.guide = Some(learner.propagation.store.minima().collect());
                self.patience =
                    self.patience.min(4 * (effort - since)).max(least_patience(&learner.propagation));
            }
        }
        learner.backtrack(0);
        self.learning_since = None;
        self.fruitful_at = effort;
        Ok(false)
    }

    fn advance(&mut self, learner: &mut Learner, on_solution: &mut dyn FnMut(&Store)) -> Result<bool, Halt> {
        if self.levels.is_empty() && !learner.settle_root()? {
            return Ok(true);
        }
        let propagation = &mut learner.propagation;
        match self.choose(propagation) {
            Err(Failure::Halted(halt)) => return Err(halt),
            Ok(false) => {}
            Ok(true) => {
                on_solution(&propagation.store);
                self.note_solution(propagation);
                if self.levels.is_empty() {
                    propagation
                        .store
                        .note(|| TraceStep::Clause { atoms: Vec::new(), moves: vec![TraceMove::Listed] });
                    return Ok(true);
                }
                self.moves.push(Some(TraceMove::Listed));
                self.close(learner);
            }
            Err(Failure::Conflict) if self.levels.is_empty() => {
                propagation.trace_refutation();
                return Ok(true);
            }
            Err(Failure::Conflict) => {
                self.note_conflict(propagation);
                learner.work.conflicts += 1;
                self.close(learner);
            }
        }
        let store = &learner.propagation.store;
        if self.guide.is_none() && store.effort - self.fruitful_at > self.patience {
            self.hand_over(learner);
        } else if self.moves.len() > store.tuning.waiting_bytes / 64
            && self.levels.iter().any(|level| !level.branches.is_empty())
        {
            self.trace_branches(&mut learner.propagation);
        }
        Ok(false)
    }

    /// Propagates and makes the next choice. Says whether every variable is fixed instead.
    fn choose(&mut self, propagation: &mut Propagation) -> Result<bool, Failure> {
        propagation.propagate()?;
        let mut cursor = self.levels.last().map_or(Cursor::default(), |level| level.cursor);
        let Some(at) = self.order.pick(&mut propagation.store, &mut cursor) else { return Ok(true) };
        let (var, _) = self.order.var_at(at);
        if propagation.catch_up_with(var)? {
            return Ok(false);
        }
        let store = &propagation.store;
        let guided =
            self.guide.as_ref().map(|guide| guide[var.index()]).filter(|&value| store.contains(var, value));
        let choice = match guided {
            Some(value) => var.is(value),
            None if is_halved(store, var) => self.order.first_half(store, at),
            None => choice_of(store, var, self.order.first_value(propagation, at)),
        };
        self.reserve_moves(propagation);
        self.levels.push(Level {
            choice,
            cursor,
            is_auxiliary: at.phase >= self.first_auxiliary_phase,
            first_entry: propagation.store.now(),
            first_move: self.moves.len(),
            branches: Vec::new(),
            clauses: Vec::new(),
        });
        self.moves.push(Some(TraceMove::Open(choice)));
        propagation.choose(choice);
        Ok(false)
    }

    /// Reserves a move for each new entry.
    fn reserve_moves(&mut self, propagation: &Propagation) {
        for position in self.entries.len()..propagation.store.now() as usize {
            let index = (position > 0).then_some(self.moves.len());
            self.entries.push(EntryNote { index, is_needed: false });
            self.moves.extend(index.map(|_| None));
        }
    }

    /// Marks the entries of the literals in `reasons`, and returns the inference that has just been explained.
    fn take_explanation(&mut self, propagation: &mut Propagation) -> Option<TraceMove> {
        for literal in self.reasons.drain(..) {
            self.entries[propagation.store.position(literal) as usize].is_needed = true;
        }
        let (_, inference) = propagation.store.trace.as_mut()?.explained.pop()?;
        Some(TraceMove::Infer(inference))
    }

    fn note_conflict(&mut self, propagation: &mut Propagation) {
        self.reserve_moves(propagation);
        if self.order.has_weights() {
            propagation.for_each_culprit(|var| self.order.blame(var));
        }
        propagation.explain_conflict(&mut self.reasons);
        let inference = self.take_explanation(propagation);
        self.moves.push(inference);
    }

    /// Also takes back the choices of auxiliary variables, which the proof does not need.
    fn note_solution(&mut self, propagation: &mut Propagation) {
        let store = &mut propagation.store;
        store.effort += self.decision_vars.len() as u64;
        self.solutions += 1;
        self.fruitful_at = store.effort;
        self.guide = None;
        self.reserve_moves(propagation);
        if let Some(depth) = self.levels.iter().position(|level| level.is_auxiliary) {
            self.moves.truncate(self.levels[depth].first_move);
            self.entries.truncate(self.levels[depth].first_entry as usize);
            self.levels.truncate(depth);
            propagation.backtrack(depth, |_| {});
        }
        for &var in &self.decision_vars {
            self.entries[propagation.store.fixed_at(var) as usize].is_needed = true;
        }
    }

    /// Ends the deepest level, whose moves have led to a contradiction, and goes on with the other branch.
    fn close(&mut self, learner: &mut Learner) {
        let propagation = &mut learner.propagation;
        let level = self.levels.pop().expect("a choice is in force");
        for position in (level.first_entry..propagation.store.now()).rev() {
            if let EntryNote { index: Some(index), is_needed: true } = self.entries[position as usize] {
                propagation.explain_entry(position, &mut self.reasons);
                self.moves[index] = self.take_explanation(propagation);
            }
        }
        self.entries.truncate(level.first_entry as usize);
        propagation.backtrack(self.levels.len(), |_| {});
        let Some(outer) = self.levels.last_mut() else {
            let moves = self.moves.drain(..).flatten().skip(1).collect();
            propagation.store.note(|| TraceStep::Clause { atoms: vec![!level.choice], moves });
            return learner.add_fact(!level.choice);
        };
        self.moves.push(Some(TraceMove::Close));
        outer.branches.push(level.first_move..self.moves.len());
        let imposed = propagation.store.impose(!level.choice, Reason::Given);
        debug_assert!(imposed.is_ok(), "the choice was open");
    }

    /// Makes a clause of each finished branch, which takes the place of its moves.
    fn trace_branches(&mut self, propagation: &mut Propagation) {
        self.reserve_moves(propagation);
        for (entry, position) in self.entries.iter_mut().zip(0..) {
            if let Some(index) = entry.index.take() {
                let change = propagation.store.entry(position);
                self.moves[index] = propagation
                    .inference_at(change.reason, Some(change.atom()), position)
                    .map(TraceMove::Infer);
            }
        }
        let old = std::mem::take(&mut self.moves);
        let ends: Vec<usize> =
            self.levels.iter().skip(1).map(|level| level.first_move).chain([old.len()]).collect();
        let mut denied = Vec::new();
        let mut on_the_way: Vec<TraceMove> = Vec::new();
        for (level, end) in self.levels.iter_mut().zip(ends) {
            let first = on_the_way.len();
            let mut next = level.first_move + 1;
            denied.push(!level.choice);
            for branch in level.branches.drain(..) {
                on_the_way.extend(old[next..branch.start].iter().flatten());
                let Some(TraceMove::Open(choice)) = old[branch.start] else {
                    unreachable!("a branch starts with its choice")
                };
                let atoms = [&denied[..], &[!choice]].concat();
                let inside = old[branch.start + 1..branch.end - 1].iter().flatten();
                let moves = on_the_way.iter().chain(inside).copied().collect();
                let step = propagation.store.note(|| TraceStep::Clause { atoms: atoms.clone(), moves });
                level.clauses.push((atoms, step));
                on_the_way.push(TraceMove::Infer(Inference::by(step)));
                next = branch.end;
            }
            on_the_way.extend(old[next..end].iter().flatten());
            level.first_move = self.moves.len();
            self.moves.push(Some(TraceMove::Open(level.choice)));
            self.moves.extend(on_the_way[first..].iter().copied().map(Some));
        }
    }

    /// Leaves the finished branches to the learner, as clauses.
    fn hand_over(&mut self, learner: &mut Learner) {
        self.trace_branches(&mut learner.propagation);
        learner.backtrack(0);
        self.moves.clear();
        self.entries.clear();
        for (atoms, step) in self.levels.drain(..).flat_map(|level| level.clauses) {
            learner.add_clause(&atoms, 0, step);
        }
        self.learning_since = Some(learner.propagation.store.effort);
    }
}

fn least_patience(propagation: &Propagation) -> u64 {
    let tuning = &propagation.store.tuning;
    BARREN_STEPS * tuning.step_effort + tuning.first_sweeps * propagation.size()
}
