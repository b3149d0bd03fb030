use std::sync::Arc;

use super::{Priority, Propagated, Propagator, Schedule, watch_all};
use crate::model::ShortTable;
use crate::native::store::{ANY, Cause, Events, OrConflict, Store, Var};

/// The rows of a short table as bitsets, which all its uses share.
pub struct ShortSupports {
    columns: Vec<Column>,
    all: Vec<u64>,
}

struct Column {
    /// The values that some row names, rising, each with the rows that allow it.
    named: Vec<(i64, Vec<u64>)>,
    /// The rows that say nothing of this position, and so allow any value.
    silent: Vec<u64>,
}

impl ShortSupports {
    /// `None` if the bitsets would fill more than so many words.
    pub fn new(table: &ShortTable, arity: usize, most_words: usize) -> Option<Self> {
        let mut all = vec![0_u64; table.rows.len().div_ceil(64)];
        for row in 0..table.rows.len() {
            all[row / 64] |= 1 << (row % 64);
        }
        let mut room = most_words.checked_sub(arity * all.len())?;
        let mut columns: Vec<Column> =
            (0..arity).map(|_| Column { named: Vec::new(), silent: all.clone() }).collect();
        for (row, cells) in table.rows.iter().enumerate() {
            for (position, allowed) in cells {
                let Column { named, silent } = &mut columns[*position as usize];
                silent[row / 64] &= !(1 << (row % 64));
                for value in allowed.values() {
                    let index = named.partition_point(|(own, _)| *own < value);
                    if named.get(index).is_none_or(|(own, _)| *own != value) {
                        room = room.checked_sub(all.len() + named.len())?;
                        named.insert(index, (value, vec![0; all.len()]));
                    }
                    named[index].1[row / 64] |= 1 << (row % 64);
                }
            }
        }
        for Column { named, silent } in &mut columns {
            for (_, rows) in named {
                combine(rows, silent, |own, silent| own | silent);
            }
        }
        Some(Self { columns, all })
    }
}

impl Column {
    fn allowing(&self, value: i64) -> &[u64] {
        self.named
            .binary_search_by_key(&value, |(own, _)| *own)
            .map_or(&self.silent, |index| &self.named[index].1)
    }

    /// The rows that allow some value of `var`, or with `for_all` each of them.
    fn rows_for(&self, store: &Store, var: Var, for_all: bool, rows: &mut Vec<u64>) {
        rows.clear();
        let present = || self.named.iter().filter(|(value, _)| store.contains(var, *value));
        if for_all && store.size(var) == present().count() as u64 {
            rows.resize(self.silent.len(), u64::MAX);
            for (_, own) in present() {
                combine(rows, own, |a, b| a & b);
            }
            return;
        }
        rows.extend_from_slice(&self.silent);
        if !for_all {
            for (_, own) in present() {
                combine(rows, own, |a, b| a | b);
            }
        }
    }
}

#[inline]
fn combine(words: &mut [u64], others: &[u64], operation: impl Fn(u64, u64) -> u64) {
    for (word, &other) in words.iter_mut().zip(others) {
        *word = operation(*word, other);
    }
}

fn meet(words: &[u64], others: &[u64]) -> bool {
    words.iter().zip(others).any(|(word, other)| word & other != 0)
}

/// The variables meet some row of a short table, or with `positive` unset no row. It keeps no state, so a further use
/// of the table costs only its variables (after Verhaeghe, Lecoutre and Schaus, 2017). On small domains of distinct
/// variables it is arc consistent, and its negation does what a clause for each row would.
pub struct SharedShortTable {
    pub vars: Box<[Var]>,
    pub supports: Arc<ShortSupports>,
    pub positive: bool,
}

impl SharedShortTable {
    fn columns(&self) -> impl Iterator<Item = (Var, &Column)> {
        self.vars.iter().copied().zip(&self.supports.columns)
    }

    /// The rows that can still be met, or for the negation those that are met for certain. Then the rows for which
    /// that fails at no more than one position.
    fn rows(&self, store: &mut Store) -> [Vec<u64>; 2] {
        let mut everywhere = self.supports.all.clone();
        let mut nearly = self.supports.all.clone();
        let mut own = Vec::new();
        for (var, column) in self.columns() {
            column.rows_for(store, var, !self.positive, &mut own);
            store.effort += ((2 + column.named.len()) * (1 + own.len() / 4)) as u64;
            for ((nearly, everywhere), own) in nearly.iter_mut().zip(&mut everywhere).zip(&own) {
                *nearly = *nearly & own | *everywhere;
                *everywhere &= own;
            }
        }
        [everywhere, nearly]
    }

    fn fails(&self, everywhere: &[u64]) -> bool {
        everywhere.iter().any(|&word| word != 0) != self.positive
    }
}

impl Propagator for SharedShortTable {
    fn watches(&self, watch: &mut dyn FnMut(Var, Events)) {
        watch_all(&self.vars, ANY, watch);
    }

    fn propagate(&mut self, store: &mut Store, cause: Cause) -> OrConflict<Propagated> {
        let [everywhere, nearly] = self.rows(store);
        if self.fails(&everywhere) {
            return store.fail(cause.plain());
        }
        let mut removals = Vec::new();
        let mut lacking = Vec::new();
        for (var, column) in
            self.columns().filter(|&(var, _)| (2..=store.tuning.tried_values).contains(&store.size(var)))
        {
            if self.positive {
                // No row that can be met allows x = v ⇒ x ≠ v. [estimate]
                removals.extend(
                    store
                        .values(var)
                        .filter(|&value| !meet(&everywhere, column.allowing(value)))
                        .map(|value| (var, value)),
                );
            } else {
                // A row is met at every other position, and allows x = v ⇒ x ≠ v. [estimate]
                column.rows_for(store, var, true, &mut lacking);
                combine(&mut lacking, &nearly, |met, nearly| !met & nearly);
                removals.extend(
                    store
                        .values(var)
                        .filter(|&value| meet(&lacking, column.allowing(value)))
                        .map(|value| (var, value)),
                );
            }
        }
        for (var, value) in removals {
            store.remove(var, value, cause.plain())?;
        }
        Ok(Propagated::Open)
    }

    fn is_impossible(&mut self, store: &mut Store) -> bool {
        let [everywhere, _] = self.rows(store);
        self.fails(&everywhere)
    }

    fn schedule(&mut self, _: &mut Store) -> Schedule {
        Schedule::on_events(Priority::Linear)
    }

    #[cfg(test)]
    fn holds(&self, values: &[i64]) -> bool {
        let mut met = self.supports.all.clone();
        for (var, column) in self.columns() {
            combine(&mut met, column.allowing(values[var.index()]), |a, b| a & b);
        }
        !self.fails(&met)
    }
}
