use std::sync::Arc;

use super::{Filter, Priority, Revised, watch_all};
use crate::model::{Interval, ShortTable, Table};
use crate::native::store::{ANY, Cell, Conflict, Events, Outcome, Store, Var};

/// Rows that each allow some values at some positions.
pub trait Rows {
    fn height(&self) -> usize;
    /// Whether `test` passes for each position that the row names, with the values allowed there.
    fn all_cells(&self, row: usize, test: impl FnMut(usize, &[Interval]) -> bool) -> bool;
}

impl Rows for Table {
    fn height(&self) -> usize {
        self.height
    }

    fn all_cells(&self, row: usize, mut test: impl FnMut(usize, &[Interval]) -> bool) -> bool {
        self.row(row).iter().enumerate().all(|(position, &value)| test(position, &[(value, value)]))
    }
}

impl Rows for ShortTable {
    fn height(&self) -> usize {
        self.rows.len()
    }

    fn all_cells(&self, row: usize, mut test: impl FnMut(usize, &[Interval]) -> bool) -> bool {
        self.rows[row].iter().all(|(position, allowed)| test(*position as usize, allowed.intervals()))
    }
}

/// The variables meet some row. Arc consistent over distinct variables, by simple tabular reduction.
/// It serves short tables, and tables with too many different values for [`super::CompactTable`].
pub struct RowScan<T> {
    vars: Box<[Var]>,
    table: Arc<T>,
    /// The rows that can still be met come first.
    order: Box<[u32]>,
    live_count: Cell,
    /// For each position: how many live rows name it, and what they allow.
    allowed: Box<[(usize, Vec<Interval>)]>,
}

impl<T: Rows> RowScan<T> {
    pub fn new(store: &mut Store, vars: Box<[Var]>, table: Arc<T>) -> Self {
        let (order, live_count) =
            ((0..table.height() as u32).collect(), store.add_cells([table.height() as u64]));
        Self { allowed: vec![(0, Vec::new()); vars.len()].into(), vars, table, order, live_count }
    }

    fn drop_dead_rows(&mut self, store: &mut Store) -> usize {
        let mut live = store.get(self.live_count) as usize;
        for place in (0..live).rev() {
            if !self.table.all_cells(self.order[place] as usize, |position, allowed| {
                store.meets(self.vars[position], allowed)
            }) {
                live -= 1;
                self.order.swap(place, live);
            }
        }
        store.set(self.live_count, live as u64);
        live
    }
}

impl<T: Rows> Filter for RowScan<T> {
    fn watches(&self, watch: &mut dyn FnMut(Var, Events)) {
        watch_all(&self.vars, ANY, watch);
    }

    fn revise(&mut self, store: &mut Store) -> Outcome<Revised> {
        let live = self.drop_dead_rows(store);
        if live == 0 {
            return Err(Conflict);
        }
        for (rows, intervals) in &mut self.allowed {
            *rows = 0;
            intervals.clear();
        }
        for &row in &self.order[..live] {
            self.table.all_cells(row as usize, |position, allowed| {
                self.allowed[position].0 += 1;
                self.allowed[position].1.extend_from_slice(allowed);
                true
            });
        }
        for (&var, (rows, intervals)) in self.vars.iter().zip(&mut self.allowed) {
            if *rows == live && !store.is_fixed(var) {
                intervals.sort_unstable();
                store.keep(var, intervals)?;
            }
        }
        Ok(Revised::Open)
    }

    fn is_impossible(&mut self, store: &mut Store) -> bool {
        self.drop_dead_rows(store) == 0
    }

    fn priority(&self) -> Priority {
        Priority::Costly
    }
}
