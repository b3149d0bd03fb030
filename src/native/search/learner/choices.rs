//! The atom that the learner tries next.

use super::Learner;
use crate::native::propagate::Failure;
use crate::native::search::order::{Cursor, choice_of, is_halved};
use crate::native::search::restarts::Mode;
use crate::native::store::{Atom, Literal};
use crate::tuning::LEAST_PROBE;

impl Learner<'_> {
    pub(super) fn best_objective_value(&mut self, cursor: &mut Cursor) -> Option<Atom> {
        if !self.leads_with_objective || cursor.phase > 0 {
            return None;
        }
        let at = self.order.pick(&mut self.propagation.store, cursor).filter(|at| at.phase == 0)?;
        let value = self.order.first_value(&self.propagation, at);
        Some(choice_of(&self.propagation.store, self.order.var_at(at).0, value))
    }

    pub(super) fn probe(&self, assumptions: &[Atom]) -> Option<Atom> {
        let is_due = self.probe >= LEAST_PROBE && self.propagation.store.level() == assumptions.len();
        is_due.then(|| self.goal.ahead(&self.propagation.store, self.probe))?
    }

    /// The open proposition with the highest activity, as it is in the best solution, if there is one.
    pub(super) fn most_active(&mut self) -> Option<Atom> {
        if self.restarts.mode == Mode::Ordered {
            return None;
        }
        let store = &mut self.propagation.store;
        let literal = loop {
            store.effort += 4;
            let literal = Literal::of(self.activity.pop()?);
            if store.is_open(literal) && !store.is_wide(store.var_of(literal)) {
                break literal;
            }
        };
        let atom = store.atom(literal);
        let best_value = self.guide.as_ref().and_then(|best| best.get(atom.var.index()));
        let is_true = match best_value {
            Some(&value) => atom.allows(value),
            None => self.polarity.prefers_true(literal.proposition()),
        };
        Some(if is_true { atom } else { !atom })
    }

    /// The choice for the variable at `at`. `None` if domains have changed meanwhile.
    pub(super) fn choice_in_order(&mut self, at: Cursor) -> Result<Option<Atom>, Failure> {
        let (var, _) = self.order.var_at(at);
        if self.propagation.catch_up_with(var)? {
            return Ok(None);
        }
        let store = &self.propagation.store;
        if !is_halved(store, var) {
            return Ok(Some(choice_of(store, var, self.order.first_value(&self.propagation, at))));
        }
        let attempts = self.attempts.entry(var).or_default();
        if attempts.last_value.take_if(|&mut value| !store.contains(var, value)).is_some() {
            attempts.failures += 1;
            attempts.halvings_due = attempts.failures - 1;
        }
        if attempts.halvings_due == 0 {
            let value =
                *attempts.last_value.get_or_insert_with(|| self.order.first_value(&self.propagation, at));
            return Ok(Some(choice_of(store, var, value)));
        }
        if self.elimination.run_if_due(&mut self.propagation)? {
            return Ok(None);
        }
        attempts.halvings_due -= 1;
        Ok(Some(self.order.first_half(&self.propagation.store, at)))
    }
}
