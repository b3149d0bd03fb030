//! Tables, by supports: each value needs a row that has it, and each row needs its values.

use std::sync::Arc;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashSet};

use super::BooleanEncoder;
use super::implicates::{Implicate, may_suit, prime_implicates};
use super::sums::WeightedSum;
use crate::model::{Operand, Relation, ShortTable, Table};
use crate::smt::Pass;
use crate::smt::symbol::SmtLiteral;
use crate::tuning::MERGED_COLUMNS;

/// Rows whose cells each allow some values, sorted, at a position. A position without a cell allows any.
pub type ShortRows = Vec<Vec<(usize, Vec<i64>)>>;

/// A table's address, and the values of the items that it is put on.
pub type TableOnDomains = (usize, Vec<Arc<[i64]>>);

fn plain_rows(table: &Table) -> ShortRows {
    table.rows().map(|row| row.iter().map(|&value| vec![value]).enumerate().collect()).collect()
}

/// Merges the rows that differ in one column only, for each column in turn, the most varied first.
fn compress(table: &Table) -> ShortRows {
    let variety = |column: &usize| table.rows().map(|row| row[*column]).collect::<FxHashSet<_>>().len();
    let mut columns: Vec<usize> = (table.arity.saturating_sub(MERGED_COLUMNS)..table.arity).collect();
    columns.sort_by_cached_key(variety);
    let mut cells = table.values.clone();
    let mut sets_by_column = vec![None; table.arity];
    for column in columns.into_iter().rev() {
        sets_by_column[column] = Some(merge_column(&mut cells, table.arity, column));
    }
    let allowed = |(column, &cell): (usize, &i64)| match &sets_by_column[column] {
        Some(sets) => (column, sets[cell as usize].clone()),
        None => (column, vec![cell]),
    };
    cells.chunks(table.arity).map(|row| row.iter().enumerate().map(allowed).collect()).collect()
}

/// Returns the sets of values that merged rows have in `column`. Each cell there becomes the index of its set.
fn merge_column(cells: &mut Vec<i64>, arity: usize, column: usize) -> IndexSet<Vec<i64>, FxBuildHasher> {
    let mut rows: Vec<(&[i64], &[i64], i64)> =
        cells.chunks(arity).map(|row| (&row[..column], &row[column + 1..], row[column])).collect();
    rows.sort_unstable();
    rows.dedup();
    let mut sets = IndexSet::default();
    let mut merged = Vec::new();
    for group in rows.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)) {
        let (set, _) = sets.insert_full(group.iter().map(|row| row.2).collect());
        merged.extend([group[0].0, &[set as i64], group[0].1].into_iter().flatten());
    }
    *cells = merged;
    sets
}

impl BooleanEncoder<'_> {
    pub(super) fn post_table(
        &mut self,
        list: &[Operand],
        table: &Arc<Table>,
        positive: bool,
        unless: &[SmtLiteral],
    ) {
        if self.state.is_rough {
            // A table uses direct literals only, and mostly all of them.
            self.clause(unless, &[]);
            for &item in list {
                for &value in self.values(item).iter() {
                    self.clause(&[], &[self.is(item, value)]);
                }
            }
        } else if !positive {
            for row in table.rows() {
                let differences: Vec<SmtLiteral> =
                    list.iter().zip(row).map(|(&item, &value)| !self.is(item, value)).collect();
                self.clause(unless, &differences);
            }
        } else if let [x, y] = *list {
            self.post_partners([x, y], table.rows().map(|row| (row[0], row[1])), unless);
            self.post_partners([y, x], table.rows().map(|row| (row[1], row[0])), unless);
        } else {
            let compresses = table.height > 1 && table.arity > 0 && self.applies(Pass::Compress);
            if compresses && let Some(implicates) = self.implicates_of(list, table) {
                return self.post_implicates(list, &implicates, unless);
            }
            let rows = self.memo.compressed.entry(Arc::as_ptr(table).addr());
            let rows =
                Arc::clone(rows.or_insert_with(|| {
                    Arc::new(if compresses { compress(table) } else { plain_rows(table) })
                }));
            self.post_rows(list, &rows, unless);
        }
    }

    fn implicates_of(&mut self, list: &[Operand], table: &Arc<Table>) -> Option<Arc<[Implicate]>> {
        let domains: Vec<Arc<[i64]>> = list.iter().map(|&item| self.values(item)).collect();
        if !may_suit(table, &domains) {
            return None;
        }
        let known = self.memo.implicates.entry((Arc::as_ptr(table).addr(), domains));
        known.or_insert_with_key(|(_, domains)| prime_implicates(table, domains).map(Arc::from)).clone()
    }

    fn post_implicates(&mut self, list: &[Operand], implicates: &[Implicate], unless: &[SmtLiteral]) {
        for implicate in implicates {
            let mut literals = Vec::new();
            for (column, &item) in list.iter().enumerate() {
                let values = self.values(item);
                let (inside, outside): (Vec<usize>, Vec<usize>) =
                    (0..values.len()).partition(|&index| implicate.has(column, index));
                match inside[..] {
                    [] => {}
                    [only] => literals.push(self.is(item, values[only])),
                    _ => literals.push(!self.is(item, values[outside[0]])),
                }
            }
            self.clause(unless, &literals);
        }
    }

    /// With two columns, the other's values are the supports, and rows need no literals.
    fn post_partners(
        &mut self,
        [x, y]: [Operand; 2],
        pairs: impl Iterator<Item = (i64, i64)>,
        unless: &[SmtLiteral],
    ) {
        let xs = self.values(x);
        let ys = self.values(y);
        let mut partners = vec![Vec::new(); xs.len()];
        for (a, b) in pairs {
            if let (Ok(index), Ok(_)) = (xs.binary_search(&a), ys.binary_search(&b)) {
                partners[index].push(b);
            }
        }
        for (&value, mut partners) in xs.iter().zip(partners) {
            partners.sort_unstable();
            partners.dedup();
            if partners.len() < ys.len() {
                let mut options = vec![!self.is(x, value)];
                options.extend(partners.into_iter().map(|partner| self.is(y, partner)));
                self.clause(unless, &options);
            }
        }
    }

    pub(super) fn post_short_table(
        &mut self,
        list: &[Operand],
        table: &ShortTable,
        positive: bool,
        unless: &[SmtLiteral],
    ) {
        let cells = |row: &Vec<(i64, crate::model::Domain)>| {
            row.iter().map(|(position, allowed)| (*position as usize, allowed.values().collect())).collect()
        };
        let rows: ShortRows = table.rows.iter().map(cells).collect();
        if positive {
            return self.post_rows(list, &rows, unless);
        }
        for row in rows {
            let mut misses = Vec::new();
            for (position, allowed) in row {
                let is_met = WeightedSum::count(
                    allowed.into_iter().map(|value| self.is(list[position], value)),
                    Relation::AtLeast,
                    1,
                );
                misses.push(self.sum_literal(&is_met, false));
            }
            self.clause(unless, &misses);
        }
    }

    fn post_rows(&mut self, list: &[Operand], rows: &ShortRows, unless: &[SmtLiteral]) {
        let domains: Vec<Arc<[i64]>> = list.iter().map(|&item| self.values(item)).collect();
        // By position: the rows that allow each value, and how many rows have a cell there.
        let mut supports: Vec<Vec<Vec<SmtLiteral>>> =
            domains.iter().map(|values| vec![Vec::new(); values.len()]).collect();
        let mut cell_counts = vec![0; list.len()];
        let mut chosen = Vec::new();
        for row in rows {
            let indices = |(position, allowed): &(usize, Vec<i64>)| -> Vec<usize> {
                allowed.iter().filter_map(|value| domains[*position].binary_search(value).ok()).collect()
            };
            let cells: Vec<(usize, Vec<usize>)> = row.iter().map(|cell| (cell.0, indices(cell))).collect();
            if cells.iter().any(|(_, indices)| indices.is_empty()) {
                continue;
            }
            let is_chosen = self.new_helper();
            chosen.push(is_chosen);
            for (position, indices) in cells {
                cell_counts[position] += 1;
                for &index in &indices {
                    supports[position][index].push(is_chosen);
                }
                if indices.len() < domains[position].len() {
                    let options: Vec<SmtLiteral> = indices
                        .iter()
                        .map(|&index| self.is(list[position], domains[position][index]))
                        .collect();
                    self.clause(&[!is_chosen], &options);
                }
            }
        }
        self.clause(unless, &chosen);
        for position in (0..list.len()).filter(|&position| cell_counts[position] == chosen.len()) {
            for (rows, &value) in supports[position]
                .iter()
                .zip(domains[position].iter())
                .filter(|(rows, _)| rows.len() < chosen.len())
            {
                let is_value = self.is(list[position], value);
                self.clause(unless, &[&[!is_value], &rows[..]].concat());
            }
        }
    }
}
