//! The counter's order of variables, for a search that finds the components by itself.

use crate::model::VarId;
use crate::native::propagate::Propagation;
use crate::native::search::order::{Cursor, Order};
use crate::native::store::Store;

pub struct CountingOrder {
    order: Order,
    /// By variable of the model: where it first stands in the order.
    cursors: Vec<Cursor>,
    candidates: Vec<Cursor>,
}

impl CountingOrder {
    pub(super) fn new(order: Order, var_count: usize) -> Self {
        let mut cursors = vec![None; var_count];
        for (var, cursor) in order.cursors() {
            cursors[var.index()].get_or_insert(cursor);
        }
        let cursors =
            cursors.into_iter().map(|cursor| cursor.expect("the order has every variable")).collect();
        Self { order, cursors, candidates: Vec::new() }
    }

    /// Decision variables come first. `None` if all of `vars` are fixed.
    pub fn pick(&mut self, store: &mut Store, vars: &[VarId]) -> Option<VarId> {
        self.candidates.clear();
        self.candidates.extend(vars.iter().map(|var| self.cursors[var.index()]));
        self.candidates.sort_unstable();
        let at = self.order.pick_among(store, self.candidates.iter().copied(), &mut Cursor::default())?;
        Some(VarId(self.order.var_at(at).0.0))
    }

    pub fn note_conflict(&mut self, propagation: &Propagation) {
        self.order.note_conflict(propagation, None);
    }
}
