//! The values that each variable can have, within a stack of cases.
//!
//! A *case* supposes that an atom is false. Once that has led to a contradiction, the case is closed, and the atom is
//! known. Invariant: an assignment that is still in question, and meets all that is supposed, has these values.

use super::values::Values;
use crate::model::{Condition, VarId};

#[derive(Default)]
pub struct Cases {
    values: Vec<Values>,
    /// What the changed variables had before.
    trail: Vec<(VarId, Values)>,
    /// Each open case's atom, and the length of the trail before it.
    open: Vec<(Condition, usize)>,
    /// Whether there has been a contradiction outside every case.
    is_refuted: bool,
}

impl Cases {
    pub fn add_variable(&mut self, values: Values) -> VarId {
        self.values.push(values);
        VarId(self.values.len() as u32 - 1)
    }

    pub fn variable_count(&self) -> usize {
        self.values.len()
    }

    #[inline]
    pub fn values(&self, var: VarId) -> &Values {
        &self.values[var.index()]
    }

    #[inline]
    pub fn decide(&self, atom: Condition) -> Option<bool> {
        self.values(atom.var).decide(atom.relation, atom.value)
    }

    #[inline]
    pub fn is_refuted(&self) -> bool {
        self.is_refuted
    }

    #[inline]
    pub fn depth(&self) -> usize {
        self.open.len()
    }

    pub fn open_case(&mut self, atom: Condition) {
        self.open.push((atom, self.trail.len()));
        self.learn(atom, false);
    }

    /// Takes `atom` to have this truth, which may be a contradiction.
    #[inline]
    pub fn learn(&mut self, atom: Condition, truth: bool) {
        if !self.narrow(atom, truth) {
            self.contradict();
        }
    }

    /// Closes the innermost case, and further ones while what it has shown contradicts them too.
    pub fn contradict(&mut self) {
        while let Some((atom, length)) = self.open.pop() {
            self.undo(length);
            if self.narrow(atom, true) {
                return;
            }
        }
        self.is_refuted = true;
    }

    /// Says whether a value is left.
    #[inline]
    fn narrow(&mut self, atom: Condition, truth: bool) -> bool {
        let values = &mut self.values[atom.var.index()];
        let Some(narrowed) = values.those(atom.relation, atom.value, truth) else { return false };
        self.trail.push((atom.var, std::mem::replace(values, narrowed)));
        true
    }

    fn undo(&mut self, length: usize) {
        for (var, values) in self.trail.drain(length..).rev() {
            self.values[var.index()] = values;
        }
    }

    /// Takes back all that has been learnt in this step.
    pub fn forget(&mut self) {
        self.return_to(0);
    }

    /// Within a count, what is learnt stays on the trail from step to step.
    pub fn trail_length(&self) -> usize {
        self.trail.len()
    }

    pub fn changed_since(&self, trail_length: usize) -> impl Iterator<Item = VarId> {
        self.trail[trail_length..].iter().map(|&(var, _)| var)
    }

    pub fn return_to(&mut self, trail_length: usize) {
        self.undo(trail_length);
        self.open.clear();
        self.is_refuted = false;
    }

    /// Keeps all that has been learnt in this step. No case may be open.
    pub fn keep(&mut self) {
        debug_assert!(self.open.is_empty());
        self.trail.clear();
    }

    /// For good, between steps.
    pub fn narrow_to(&mut self, var: VarId, rest: Option<Values>) {
        match rest {
            Some(rest) => self.values[var.index()] = rest,
            None => self.is_refuted = true,
        }
    }
}
