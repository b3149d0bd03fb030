use std::sync::Arc;

use super::{Priority, Propagated, Propagator, Schedule, watch_all};
use crate::model::{Interval, Table};
use crate::native::store::{ANY, Atom, Cause, Events, OrConflict, Past, Store, Test, Var};

/// A table whose rows are looked up by the bounds of one column.
pub struct RowIndex {
    table: Arc<Table>,
}

impl RowIndex {
    pub fn new(table: Arc<Table>) -> Self {
        Self { table }
    }

    /// The column whose bounds leave the fewest rows.
    pub fn narrowest(&self, vars: &[Var], past: Past) -> usize {
        let count = |&column: &usize| self.table.rows_within(column, past.bounds(vars[column])).len();
        (0..vars.len()).min_by_key(count).expect("a table without columns has no values")
    }

    pub fn live_rows<'a>(
        &'a self,
        vars: &'a [Var],
        store: &'a Store,
        column: usize,
    ) -> impl DoubleEndedIterator<Item = &'a [i64]> {
        let is_live =
            move |row: &&[i64]| row.iter().zip(vars).all(|(&value, &var)| store.contains(var, value));
        self.table.rows_within(column, store.bounds(vars[column])).filter(is_live)
    }

    #[cfg(test)]
    pub fn has_row(&self, values: &[i64]) -> bool {
        self.table.rows().any(|row| row == values)
    }
}

/// The variables form a row of a table that has too many different values for [`super::CompactTable`].
///
/// It looks only at the column whose bounds leave the fewest rows, so that its work does not grow with
/// the table. While those rows are many, it keeps that column's bounds on live rows. Once they are few,
/// it is arc consistent on small domains, and bounds consistent on the others.
pub struct SortedRows {
    pub vars: Box<[Var]>,
    pub index: Arc<RowIndex>,
}

impl SortedRows {
    /// Each column with its values in the live rows. Of many rows, only the guide's first and last.
    fn supported_values(&self, store: &Store, guide: usize, is_few: bool) -> Vec<(usize, Vec<i64>)> {
        let mut live = self.index.live_rows(&self.vars, store, guide);
        if !is_few {
            return vec![(
                guide,
                [live.next(), live.next_back()].iter().flatten().map(|row| row[guide]).collect(),
            )];
        }
        let live: Vec<&[i64]> = live.collect();
        (0..self.vars.len()).map(|column| (column, live.iter().map(|row| row[column]).collect())).collect()
    }
}

impl Propagator for SortedRows {
    fn watches(&self, watch: &mut dyn FnMut(Var, Events)) {
        watch_all(&self.vars, ANY, watch);
    }

    fn propagate(&mut self, store: &mut Store, cause: Cause) -> OrConflict<Propagated> {
        let guide = self.index.narrowest(&self.vars, store.present());
        let candidates = self.index.table.rows_within(guide, store.bounds(self.vars[guide])).len();
        let is_few = candidates <= store.tuning.scanned_rows;
        store.effort += (candidates.min(store.tuning.scanned_rows) * self.vars.len()) as u64;
        let supported = self.supported_values(store, guide, is_few);
        for (column, mut values) in supported {
            values.sort_unstable();
            let var = self.vars[column];
            let reason = cause.with(column);
            let (Some(&min), Some(&max)) = (values.first(), values.last()) else { return store.fail(reason) };
            // Each row with x = v has a value that is gone ⇒ x ≠ v. [estimate]
            store.set_min(var, min, reason)?;
            store.set_max(var, max, reason)?;
            if is_few && store.span(var) < store.tuning.tried_values {
                // A variable that has two columns may now be far narrower than this one's values.
                let (min, max) = store.bounds(var);
                for value in (min..=max).filter(|value| values.binary_search(value).is_err()) {
                    store.remove(var, value, reason)?;
                }
            }
        }
        Ok(Propagated::Open)
    }

    fn is_impossible(&mut self, store: &mut Store) -> bool {
        self.index
            .live_rows(&self.vars, store, self.index.narrowest(&self.vars, store.present()))
            .next()
            .is_none()
    }

    /// The bounds of the narrowest column, and a bound or a missing value against each row within them that breaks the
    /// claim. The detail is the claim's column.
    fn explain(&self, past: Past, claim: Option<Atom>, detail: usize, atoms: &mut Vec<Atom>) {
        let guide = self.index.narrowest(&self.vars, past);
        let var = self.vars[guide];
        let (min, max) = past.bounds(self.vars[guide]);
        // A claim on the guide itself narrows the rows that could break it, and stands in for a bound.
        let (low, high, bounds) =
            match claim.filter(|_| guide == detail).map(|claim| (claim.test, claim.value)) {
                Some((Test::AtLeast, value)) => (min, value - 1, vec![var.at_least(min)]),
                Some((Test::AtMost, value)) => (value + 1, max, vec![var.at_most(max)]),
                Some((_, value)) => (value, value, Vec::new()),
                None => (min, max, vec![var.at_least(min), var.at_most(max)]),
            };
        atoms.extend(bounds);
        let past_bounds: Vec<Interval> = self.vars.iter().map(|&var| past.bounds(var)).collect();
        // By column: the weakest bounds that leave out the rows so far.
        let mut needed = vec![(None, None); self.vars.len()];
        for row in self.index.table.rows_within(guide, (low, high)) {
            if claim.is_some_and(|claim| claim.allows(row[detail])) {
                continue;
            }
            let outside = (0..row.len())
                .find(|&column| !(past_bounds[column].0..=past_bounds[column].1).contains(&row[column]));
            match outside.map(|column| (row[column], past_bounds[column].0, &mut needed[column])) {
                Some((value, min, (least, _))) if value < min => *least = (*least).max(Some(value + 1)),
                Some((value, _, (_, most))) => *most = Some(most.unwrap_or(i64::MAX).min(value - 1)),
                None => {
                    let mut cells = self.vars.iter().zip(row);
                    let (var, &value) =
                        cells.find(|&(&var, &value)| !past.contains(var, value)).expect("the row was dead");
                    atoms.push(var.is_not(value));
                }
            }
        }
        for (var, (least, most)) in self.vars.iter().zip(needed) {
            atoms.extend(
                least.map(|least| var.at_least(least)).into_iter().chain(most.map(|most| var.at_most(most))),
            );
        }
    }

    fn schedule(&mut self, _: &mut Store) -> Schedule {
        Schedule::on_events(Priority::Costly)
    }

    #[cfg(test)]
    fn holds(&self, values: &[i64]) -> bool {
        self.index.has_row(&super::values_of(&self.vars, values))
    }
}

#[cfg(test)]
mod tests {
    use crate::native::propagators::tests::example_with;
    use crate::tuning::Tuning;

    #[test]
    fn few_rows_are_all_read_and_many_only_at_the_ends() {
        let table = "table([a,b],{<0,9>,<1,1>,<2,9>,<3,3>,<4,9>})";
        let unlisted = Tuning { support_words: 0, ..Default::default() };
        example_with(unlisted, table, "a 0..4, b 0..5", "a 1 3, b 1 3");
        example_with(Tuning { scanned_rows: 1, ..unlisted }, table, "a 0..4, b 0..5", "a 0..4, b 1..3");
    }

    #[test]
    fn a_variable_in_two_columns_is_not_walked_across_the_wider() {
        let unlisted = Tuning { support_words: 0, ..Default::default() };
        let table = "table([a,a,b],{<1,1,0>,<2,4000000000000000000,1>})";
        example_with(unlisted, table, "a 0..4000000000000000000, b 0..1", "a 1, b 0");
    }
}
