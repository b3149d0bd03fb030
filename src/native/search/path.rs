//! The branch that a chronological search is on.
//!
//! Each step is a choice, whose negation is still to come, or the refutation of a choice that is finished.
//! Invariant: everything to the left of the path has been searched, and nothing to its right. So no
//! solution comes twice, and nothing but the path need be remembered. The first steps are the cube that is
//! being searched, and are never taken back.

use std::sync::Arc;

use super::order::{Cursor, Order, choice_of, is_halved, is_one_value};
use super::pacing::EliminationPace;
use super::region::Region;
use crate::native::propagate::{Failure, Propagation};
use crate::native::store::{Atom, Store, Test};

#[derive(Clone, Copy)]
struct Step {
    /// Everything before this was fixed when the step was taken.
    cursor: Cursor,
    is_refutation: bool,
    /// Whether it was the choice of one value, and not of a half.
    is_value: bool,
    solutions_before: u64,
    /// The part of the current domain that lies beneath it.
    share: f64,
}

impl Step {
    /// A step of the cube, beside which there is nothing to search.
    fn given(cursor: Cursor) -> Self {
        Self { cursor, is_refutation: true, is_value: false, solutions_before: 0, share: 1.0 }
    }
}

/// What is left of a cube, in two parts.
pub struct SplitCube {
    pub kept: Region,
    pub kept_has_solution: bool,
    pub given: Region,
}

/// How a path has moved on.
#[derive(Clone, Copy)]
pub struct Retreat {
    /// The index of the choice that was refuted.
    pub refuted: usize,
    /// How many steps stay as they were.
    pub kept: usize,
}

#[derive(Default)]
pub struct Path {
    pub atoms: Vec<Atom>,
    steps: Vec<Step>,
    /// How many steps are the cube's.
    base: usize,
    /// Steps in the phases from this one on do not tell solutions apart, so no cube may have them.
    first_auxiliary_phase: usize,
    is_finished: bool,
    pub solutions: u64,
}

impl Path {
    pub fn new(cube: Vec<Atom>, first_auxiliary_phase: usize) -> Self {
        let base = cube.len();
        let steps = vec![Step::given(Cursor::default()); cube.len()];
        Self { atoms: cube, steps, base, first_auxiliary_phase, is_finished: false, solutions: 0 }
    }

    pub fn base(&self) -> usize {
        self.base
    }

    /// Whether the whole cube has been searched.
    pub fn is_finished(&self) -> bool {
        self.is_finished
    }

    pub fn len(&self) -> usize {
        self.atoms.len()
    }

    /// The cube stays.
    pub fn truncate(&mut self, length: usize) {
        self.atoms.truncate(length.max(self.base));
        self.steps.truncate(length.max(self.base));
    }

    /// Where the search for an unfixed variable can start.
    pub fn cursor(&self) -> Cursor {
        self.steps.last().map_or(Cursor::default(), |step| step.cursor)
    }

    /// How many steps tell solutions apart.
    fn deciding_len(&self) -> usize {
        let auxiliary =
            self.steps.iter().rev().take_while(|step| step.cursor.phase >= self.first_auxiliary_phase);
        (self.len() - auxiliary.count()).max(self.base)
    }

    /// Notes a solution at its end. No other values of the auxiliary variables are then tried.
    pub fn note_solution(&mut self) {
        self.solutions += 1;
        self.truncate(self.deciding_len());
    }

    /// Takes a step, whose atom must be open.
    pub fn push(&mut self, store: &Store, atom: Atom, cursor: Cursor) {
        let is_value = is_one_value(store, atom);
        let share =
            if is_value && !store.is_wide(atom.var) { 1.0 / store.size(atom.var) as f64 } else { 0.5 };
        self.atoms.push(atom);
        self.steps.push(Step {
            cursor,
            is_refutation: false,
            is_value,
            solutions_before: self.solutions,
            share,
        });
    }

    /// The next step in `order` on the variable at `at`: its first value, or half of a large domain if a
    /// value has just failed. A cube also starts with a half, or a split could leave a worker only one value.
    pub fn next_in(&self, order: &mut Order, propagation: &Propagation, at: Cursor) -> Atom {
        let store = &propagation.store;
        let (var, _) = order.var_at(at);
        let has_just_failed = self.steps.last().zip(self.atoms.last()).is_some_and(|(step, atom)| {
            let was_in_vain = step.solutions_before == self.solutions || atom.test == Test::Unequal;
            atom.var == var && step.is_refutation && step.is_value && was_in_vain
        });
        if (has_just_failed || (self.base > 0 && self.len() == self.base)) && is_halved(store, var) {
            order.first_half(store, at)
        } else {
            choice_of(store, var, order.first_value(propagation, at))
        }
    }

    /// [`Self::next_in`], after the work that was put off until a choice. `None` if that work calls for propagation.
    #[inline]
    pub fn prepare(
        &self,
        order: &mut Order,
        propagation: &mut Propagation,
        elimination: &mut EliminationPace,
        at: Cursor,
    ) -> Result<Option<Atom>, Failure> {
        let (var, _) = order.var_at(at);
        if propagation.catch_up_with(var)? {
            return Ok(None);
        }
        let atom = self.next_in(order, propagation, at);
        let is_split = is_halved(&propagation.store, var) && !is_one_value(&propagation.store, atom);
        let has_eliminated = is_split && elimination.run_if_due(propagation)?;
        let is_decided =
            has_eliminated && (propagation.store.entails(atom) || propagation.store.refutes(atom));
        Ok((!is_decided).then_some(atom))
    }

    /// Takes the step at `depth` in the store. If that is impossible, the path ends there, and this says so.
    #[inline]
    pub fn retake(&mut self, propagation: &mut Propagation, depth: usize) -> bool {
        let atom = self.atoms[depth];
        if propagation.store.refutes(atom) {
            self.truncate(depth + 1);
            return false;
        }
        propagation.choose(atom);
        true
    }

    /// Moves on from a branch that is finished, by refuting its last choice. `None` if there is none left.
    pub fn retreat(&mut self) -> Option<Retreat> {
        let last_choice = self.steps.iter().rposition(|step| !step.is_refutation);
        self.is_finished = last_choice.is_none();
        let last_choice = last_choice?;
        let mut step = self.steps[last_choice];
        let refutation = !self.atoms[last_choice];
        self.truncate(last_choice);
        step.is_refutation = true;
        step.share = 1.0 - step.share;
        // A bound takes the place of the weaker ones just before it, or walking a wide domain would fill memory.
        let trailing = self.steps[self.base..].iter().rev().take_while(|step| step.is_refutation).count();
        let weaker = (self.len() - trailing..self.len())
            .rev()
            .take(2)
            .find(|&index| refutation.implies(self.atoms[index]));
        let kept = weaker.unwrap_or(self.len());
        if let Some(index) = weaker {
            self.atoms.remove(index);
            let dropped = self.steps.remove(index);
            step.share *= dropped.share;
            // A propagator may prune less from a stronger bound, so what was fixed since may be open again.
            for later in self.steps[index..].iter_mut().chain([&mut step]) {
                later.cursor = dropped.cursor;
            }
        }
        self.atoms.push(refutation);
        self.steps.push(step);
        Some(Retreat { refuted: last_choice, kept })
    }

    /// The indices of the choices that a cube may have, each with the weight of the node at which it was made.
    /// The last item is the end of those steps.
    fn open_choices(&self, mut weight: f64) -> Vec<(usize, f64)> {
        let mut choices = Vec::new();
        for index in self.base..self.deciding_len() {
            if !self.steps[index].is_refutation {
                choices.push((index, weight));
            }
            weight *= self.steps[index].share;
        }
        choices.push((self.deciding_len(), weight));
        choices
    }

    fn untried_branch(&self, atoms: &Arc<[Atom]>, (index, weight): (usize, f64)) -> Region {
        Region::beside(atoms, index, weight * (1.0 - self.steps[index].share))
    }

    /// Gives away the untried branch of its shallowest choice, and makes that choice part of its cube.
    pub fn split(&mut self, weight: f64) -> Option<SplitCube> {
        let [(index, weight), _, ..] = self.open_choices(weight)[..] else { return None };
        let atoms = self.atoms[..=index].into();
        let split = SplitCube {
            kept: Region::along(&atoms, index + 1, weight * self.steps[index].share),
            kept_has_solution: self.solutions > self.steps[index].solutions_before,
            given: self.untried_branch(&atoms, (index, weight)),
        };
        for step in &mut self.steps[self.base..=index] {
            *step = Step::given(step.cursor);
        }
        self.base = index + 1;
        Some(split)
    }

    /// All that it has yet to search, from left to right.
    pub fn rest(&self, weight: f64) -> Vec<Region> {
        if self.is_finished {
            return Vec::new();
        }
        let atoms = self.atoms[..].into();
        let mut choices = self.open_choices(weight);
        let here = choices.pop().map(|(end, weight)| Region::along(&atoms, end, weight));
        let untried = choices.into_iter().rev().map(|choice| self.untried_branch(&atoms, choice));
        here.into_iter().chain(untried).collect()
    }

    /// The part of the cube that lies to the left, if all values of a variable are taken to cost the same.
    pub fn progress(&self) -> f64 {
        let mut done = 0.0;
        let mut weight = 1.0;
        for step in &self.steps {
            if step.is_refutation {
                done += weight * (1.0 - step.share);
            }
            weight *= step.share;
        }
        done
    }
}
