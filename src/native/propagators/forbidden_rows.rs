use std::sync::Arc;

use super::{Propagated, Propagator, RowIndex, watch_all};
use crate::native::store::{Atom, Cause, Events, FIXED, OrConflict, Past, Store, Var};

/// The variables form no row of a table that has too many different values for [`super::CompactTable`].
/// It does what a clause for each row would, and keeps no state, so a further use of the table costs only its variables.
pub struct ForbiddenRows {
    pub vars: Box<[Var]>,
    pub index: Arc<RowIndex>,
}

impl ForbiddenRows {
    fn open_columns<'a>(&'a self, store: &'a Store) -> impl Iterator<Item = usize> + 'a {
        (0..self.vars.len()).filter(|&column| !store.is_fixed(self.vars[column]))
    }
}

impl Propagator for ForbiddenRows {
    fn watches(&self, watch: &mut dyn FnMut(Var, Events)) {
        watch_all(&self.vars, FIXED, watch);
    }

    fn propagate(&mut self, store: &mut Store, cause: Cause) -> OrConflict<Propagated> {
        if self.is_impossible(store) {
            return store.fail(cause.plain());
        }
        let Some(column) = self.open_columns(store).next() else { return Ok(Propagated::Entailed) };
        if self.open_columns(store).count() > 1 {
            return Ok(Propagated::Settled);
        }
        let guide = self.index.narrowest(&self.vars, store.present());
        let forbidden: Vec<i64> =
            self.index.live_rows(&self.vars, store, guide).map(|row| row[column]).collect();
        for value in forbidden {
            // The others have the values of a row, which has v for x ⇒ x ≠ v. [estimate]
            store.remove(self.vars[column], value, cause.plain())?;
        }
        Ok(Propagated::Entailed)
    }

    fn is_impossible(&mut self, store: &mut Store) -> bool {
        if self.open_columns(store).next().is_some() {
            return false;
        }
        let guide = self.index.narrowest(&self.vars, store.present());
        self.index.live_rows(&self.vars, store, guide).next().is_some()
    }

    fn explain(&self, past: Past, claim: Option<Atom>, _: usize, atoms: &mut Vec<Atom>) {
        super::explain_by_values(self.vars.iter().copied(), past, claim, atoms);
    }

    #[cfg(test)]
    fn holds(&self, values: &[i64]) -> bool {
        !self.index.has_row(&super::values_of(&self.vars, values))
    }
}

#[cfg(test)]
mod tests {
    use crate::native::propagators::tests::example_with;
    use crate::tuning::Tuning;

    #[test]
    fn the_last_variable_avoids_the_rows_that_are_met() {
        let unlisted = Tuning { support_words: 0, ..Tuning::default() };
        let table = "negativetable([a,b,c],{<1,2,3>,<1,2,5>,<1,3,4>})";
        example_with(unlisted, table, "a 1, b 2, c 2..5", "a 1, b 2, c 2 4");
    }
}
