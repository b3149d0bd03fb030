//! Tables, by supports: each value needs a row that has it, and each row needs its values.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;
use std::sync::Arc;

use super::BooleanEncoder;
use super::implicates::{Implicate, may_suit, prime_implicates};
use super::literals::BooleanLiteral;
use super::sums::WeightedSum;
use crate::model::{Constraint, Operand, Relation, ShortTable, Table};
use crate::smt::Pass;
use crate::tuning::MERGED_COLUMNS;

/// Rows whose cells each allow some values, sorted, at a position. A position without a cell allows any.
pub type ShortRows = Vec<Vec<(usize, Vec<i64>)>>;

/// A table's address, and the values of the items that it is put on.
pub type TableOnDomains = (*const Table, Vec<Rc<[i64]>>);

fn plain_rows(table: &Table) -> ShortRows {
    table.rows().map(|row| row.iter().map(|&value| vec![value]).enumerate().collect()).collect()
}

/// Merges the rows that differ in one column only, for each column in turn, the most varied first.
fn compress(table: &Table) -> ShortRows {
    let variety = |column: &usize| table.rows().map(|row| row[*column]).collect::<BTreeSet<_>>().len();
    let mut columns: Vec<usize> = (table.arity.saturating_sub(MERGED_COLUMNS)..table.arity).collect();
    columns.sort_by_cached_key(variety);
    let mut rows: Vec<Vec<i64>> = table.rows().map(<[i64]>::to_vec).collect();
    let mut sets_by_column = vec![None; table.arity];
    for column in columns.into_iter().rev() {
        sets_by_column[column] = Some(merge_column(&mut rows, column));
    }
    let allowed = |(column, cell): (usize, i64)| match &sets_by_column[column] {
        Some(sets) => (column, sets[cell as usize].clone()),
        None => (column, vec![cell]),
    };
    rows.into_iter().map(|row| row.into_iter().enumerate().map(allowed).collect()).collect()
}

/// Returns the sets of values that merged rows have in `column`, in order. Each cell there becomes its set's place.
fn merge_column(rows: &mut Vec<Vec<i64>>, column: usize) -> Vec<Vec<i64>> {
    let mut merged: BTreeMap<Vec<i64>, Vec<i64>> = BTreeMap::new();
    for mut row in rows.drain(..) {
        let value = std::mem::take(&mut row[column]);
        merged.entry(row).or_default().push(value);
    }
    for values in merged.values_mut() {
        values.sort_unstable();
        values.dedup();
    }
    let sets: Vec<Vec<i64>> = merged.values().collect::<BTreeSet<_>>().into_iter().cloned().collect();
    for (mut row, values) in merged {
        row[column] = sets.partition_point(|set| *set < values) as i64;
        rows.push(row);
    }
    sets
}

impl BooleanEncoder<'_, '_> {
    pub(super) fn post_table(
        &mut self,
        constraint: &Constraint,
        list: &[Operand],
        table: &Arc<Table>,
        positive: bool,
        unless: &[BooleanLiteral],
    ) {
        if !positive {
            for row in table.rows() {
                let differences: Vec<BooleanLiteral> =
                    list.iter().zip(row).map(|(&item, &value)| !self.is(item, value)).collect();
                self.clause(unless, &differences);
            }
        } else if let [x, y] = *list {
            self.post_partners([x, y], table.rows().map(|row| (row[0], row[1])), unless);
            self.post_partners([y, x], table.rows().map(|row| (row[1], row[0])), unless);
        } else {
            let compresses = table.height > 1 && self.applies(Pass::Compress);
            if compresses && let Some(implicates) = self.implicates_of(list, table) {
                return self.post_implicates(list, &implicates, unless);
            }
            let rows = self.memo.compressed.entry(Arc::as_ptr(table));
            let rows =
                Rc::clone(rows.or_insert_with(|| {
                    Rc::new(if compresses { compress(table) } else { plain_rows(table) })
                }));
            self.post_rows(constraint, list, &rows, unless);
        }
    }

    fn implicates_of(&mut self, list: &[Operand], table: &Arc<Table>) -> Option<Rc<[Implicate]>> {
        let domains: Vec<Rc<[i64]>> = list.iter().map(|&item| self.values(item)).collect();
        if !may_suit(table, &domains) {
            return None;
        }
        let known = self.memo.implicates.entry((Arc::as_ptr(table), domains));
        known.or_insert_with_key(|(_, domains)| prime_implicates(table, domains).map(Rc::from)).clone()
    }

    fn post_implicates(&mut self, list: &[Operand], implicates: &[Implicate], unless: &[BooleanLiteral]) {
        for implicate in implicates {
            let mut literals = Vec::new();
            for (column, &item) in list.iter().enumerate() {
                let values = self.values(item);
                let (inside, outside): (Vec<usize>, Vec<usize>) =
                    (0..values.len()).partition(|&place| implicate.has(column, place));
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
        unless: &[BooleanLiteral],
    ) {
        let xs = self.values(x);
        let ys = self.values(y);
        let mut partners = vec![Vec::new(); xs.len()];
        for (a, b) in pairs {
            if let (Ok(place), Ok(_)) = (xs.binary_search(&a), ys.binary_search(&b)) {
                partners[place].push(b);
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
        constraint: &Constraint,
        list: &[Operand],
        table: &ShortTable,
        positive: bool,
        unless: &[BooleanLiteral],
    ) {
        let cells = |row: &Vec<(i64, crate::model::Domain)>| {
            row.iter().map(|(position, allowed)| (*position as usize, allowed.values().collect())).collect()
        };
        let rows: ShortRows = table.rows.iter().map(cells).collect();
        if positive {
            return self.post_rows(constraint, list, &rows, unless);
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

    fn post_rows(
        &mut self,
        constraint: &Constraint,
        list: &[Operand],
        rows: &ShortRows,
        unless: &[BooleanLiteral],
    ) {
        let domains: Vec<Rc<[i64]>> = list.iter().map(|&item| self.values(item)).collect();
        let stem = self.names.stem(&self.describe_atom(constraint));
        // By position: the rows that allow each value, and how many rows have a cell there.
        let mut supports: Vec<Vec<Vec<BooleanLiteral>>> =
            domains.iter().map(|values| vec![Vec::new(); values.len()]).collect();
        let mut cell_counts = vec![0; list.len()];
        let mut chosen = Vec::new();
        for (number, row) in rows.iter().enumerate() {
            let places = |(position, allowed): &(usize, Vec<i64>)| -> Vec<usize> {
                allowed.iter().filter_map(|value| domains[*position].binary_search(value).ok()).collect()
            };
            let cells: Vec<(usize, Vec<usize>)> = row.iter().map(|cell| (cell.0, places(cell))).collect();
            if cells.iter().any(|(_, places)| places.is_empty()) {
                continue;
            }
            let is_chosen = self.declare_helper(&stem, format_args!(", row {number}"));
            chosen.push(is_chosen);
            for (position, places) in cells {
                cell_counts[position] += 1;
                for &place in &places {
                    supports[position][place].push(is_chosen);
                }
                if places.len() < domains[position].len() {
                    let options: Vec<BooleanLiteral> = places
                        .iter()
                        .map(|&place| self.is(list[position], domains[position][place]))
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
