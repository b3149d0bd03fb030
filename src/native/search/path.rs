//! The branch that a chronological search is on.
//!
//! Each step is a choice, whose negation is still to come, or the refutation of a choice that is finished.
//! Invariant: everything to the left of the path has been searched, and nothing to its right. So no
//! solution comes twice, and nothing but the path need be remembered.

use super::order::{Cursor, Order, choice_of, is_halved, is_one_value};
use crate::native::propagate::Propagator;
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

#[derive(Default)]
pub struct Path {
    pub atoms: Vec<Atom>,
    steps: Vec<Step>,
    pub solutions: u64,
}

impl Path {
    pub fn len(&self) -> usize {
        self.atoms.len()
    }

    pub fn truncate(&mut self, length: usize) {
        self.atoms.truncate(length);
        self.steps.truncate(length);
    }

    /// Where the search for an unfixed variable can start.
    pub fn cursor(&self) -> Cursor {
        self.steps.last().map_or(Cursor::default(), |step| step.cursor)
    }

    /// Drops the steps of phases from `phase` on.
    pub fn leave_phases(&mut self, phase: usize) {
        self.truncate(self.steps.partition_point(|step| step.cursor.phase < phase));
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
    /// value has just failed.
    pub fn next_in(&self, order: &mut Order, propagator: &Propagator, at: Cursor) -> Atom {
        let (store, (var, _)) = (&propagator.store, order.var_at(at));
        let has_just_failed = self.steps.last().zip(self.atoms.last()).is_some_and(|(step, atom)| {
            let was_in_vain = step.solutions_before == self.solutions || atom.test == Test::Unequal;
            atom.var == var && step.is_refutation && step.is_value && was_in_vain
        });
        if has_just_failed && is_halved(store, var) {
            order.first_half(store, at)
        } else {
            choice_of(store, var, order.first_value(propagator, at))
        }
    }

    /// Moves on from a branch that is finished, by refuting its last choice. Returns how many steps
    /// stay as they were; `None` if there is no choice left.
    pub fn retreat(&mut self) -> Option<usize> {
        let last_choice = self.steps.iter().rposition(|step| !step.is_refutation)?;
        let (mut step, refutation) = (self.steps[last_choice], !self.atoms[last_choice]);
        self.truncate(last_choice);
        (step.is_refutation, step.share) = (true, 1.0 - step.share);
        // A bound takes the place of the weaker ones just before it, or walking a wide domain would fill memory.
        let trailing = self.steps.iter().rev().take_while(|step| step.is_refutation).count();
        let weaker = (self.len() - trailing..self.len())
            .rev()
            .take(2)
            .find(|&place| refutation.implies(self.atoms[place]));
        let kept = weaker.unwrap_or(self.len());
        if let Some(place) = weaker {
            self.atoms.remove(place);
            let dropped = self.steps.remove(place);
            step.share *= dropped.share;
            // A filter may prune less from a stronger bound, so what was fixed since may be open again.
            for later in self.steps[place..].iter_mut().chain([&mut step]) {
                later.cursor = dropped.cursor;
            }
        }
        self.atoms.push(refutation);
        self.steps.push(step);
        Some(kept)
    }

    /// The part of the whole tree that lies to the left, if all values of a variable are taken to cost the same.
    pub fn progress(&self) -> f64 {
        let (mut done, mut weight) = (0.0, 1.0);
        for step in &self.steps {
            if step.is_refutation {
                done += weight * (1.0 - step.share);
            }
            weight *= step.share;
        }
        done
    }
}
