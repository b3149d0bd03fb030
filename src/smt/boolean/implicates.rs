//! A small table as its prime implicates: the shortest clauses that every row meets. They need no helpers.
//!
//! Such a clause is a minimal set of (column, value) pairs with one pair from each row, so Berge's method for
//! minimal hitting sets finds them, a row at a time. Invariant: the clauses are those of the rows so far.
//!
//! With at most three values, any set of a column's values is one literal. Unit propagation on the clauses then
//! removes every value that no row supports.

use std::sync::Arc;

use crate::model::Table;
use crate::tuning::{IMPLICATE_ROWS, MOST_IMPLICATES};

const MOST_VALUES: usize = 3;

/// A set of (column, value) pairs, of which one must hold. Each column has three bits.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Implicate(u64);

impl Implicate {
    const MOST_COLUMNS: usize = u64::BITS as usize / MOST_VALUES;

    fn with(self, column: usize, index: usize) -> Self {
        Self(self.0 | 1 << (MOST_VALUES * column + index))
    }

    /// Whether it has the value at `index` in the domain of `column`.
    pub fn has(self, column: usize, index: usize) -> bool {
        self.with(column, index) == self
    }

    fn implies(self, other: Self) -> bool {
        self.0 & !other.0 == 0
    }
}

pub fn may_suit(table: &Table, domains: &[Arc<[i64]>]) -> bool {
    table.height <= IMPLICATE_ROWS
        && table.arity <= Implicate::MOST_COLUMNS
        && domains.iter().all(|values| values.len() <= MOST_VALUES)
}

/// `None` if they would outnumber the table's cells, or be too many.
pub fn prime_implicates(table: &Table, domains: &[Arc<[i64]>]) -> Option<Vec<Implicate>> {
    debug_assert!(may_suit(table, domains));
    let mut clauses = vec![Implicate::default()];
    for row in table.rows() {
        let indices = row.iter().zip(domains).map(|(value, values)| values.binary_search(value).ok());
        let Some(indices) = indices.collect::<Option<Vec<usize>>>() else { continue };
        clauses = admitting(clauses, &indices, domains);
        if clauses.len() > MOST_IMPLICATES.min(table.values.len()) {
            return None;
        }
    }
    clauses.sort_unstable();
    Some(clauses)
}

/// Weakens each clause that `row` breaks by one of the row's pairs, in every way that no other clause implies.
fn admitting(clauses: Vec<Implicate>, row: &[usize], domains: &[Arc<[i64]>]) -> Vec<Implicate> {
    let is_met =
        |clause: &Implicate| row.iter().enumerate().any(|(column, &index)| clause.has(column, index));
    let (mut kept, broken): (Vec<_>, Vec<_>) = clauses.into_iter().partition(is_met);
    let mut weakened = Vec::new();
    for clause in broken {
        for (column, &index) in row.iter().enumerate() {
            let weaker = clause.with(column, index);
            let is_trivial = (0..domains[column].len()).all(|index| weaker.has(column, index));
            // The weakened ones never imply each other, since each has only one pair of the row.
            if !is_trivial && !kept.iter().any(|other| other.implies(weaker)) {
                weakened.push(weaker);
            }
        }
    }
    kept.extend(weakened);
    kept
}

#[cfg(test)]
mod tests {
    use super::*;

    fn table(arity: usize, values: Vec<i64>) -> Table {
        Table::new(None, arity, values.len() / arity, values)
    }

    fn clause(pairs: impl IntoIterator<Item = (usize, usize)>) -> Implicate {
        pairs.into_iter().fold(Implicate::default(), |clause, (column, index)| clause.with(column, index))
    }

    #[test]
    fn an_and_gate_has_its_three_usual_clauses() {
        let gate = table(3, vec![0, 0, 0, 0, 1, 0, 1, 0, 0, 1, 1, 1]);
        let usual = [clause([(0, 1), (2, 0)]), clause([(1, 1), (2, 0)]), clause([(0, 0), (1, 0), (2, 1)])];
        assert_eq!(prime_implicates(&gate, &vec![Arc::from([0, 1]); 3]), Some(usual.to_vec()));
    }

    #[test]
    fn they_are_the_minimal_clauses_that_every_row_within_the_domains_meets() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut compared = 0;
        for _ in 0..200 {
            let domains: Vec<Arc<[i64]>> = (0..3).map(|_| (0..random.i64(1..=3)).collect()).collect();
            let table = table(3, (0..3 * random.usize(1..20)).map(|_| random.i64(0..3)).collect());
            let Some(found) = prime_implicates(&table, &domains) else { continue };
            let is_inside = |row: &&[i64]| row.iter().zip(&domains).all(|(value, own)| own.contains(value));
            let holds = |clause: Implicate| {
                let meets = |row: &[i64]| (0..3).any(|column| clause.has(column, row[column] as usize));
                table.rows().filter(is_inside).all(meets)
            };
            let is_trivial = |clause: Implicate| {
                (0..3).any(|column| (0..domains[column].len()).all(|index| clause.has(column, index)))
            };
            let valid: Vec<_> =
                (0..1 << 9).map(Implicate).filter(|&own| holds(own) && !is_trivial(own)).collect();
            let is_minimal = |own: &Implicate| !valid.iter().any(|other| other != own && other.implies(*own));
            assert_eq!(found, valid.iter().copied().filter(is_minimal).collect::<Vec<_>>());
            compared += 1;
        }
        assert!(compared > 150, "{compared}");
    }

    #[test]
    fn a_sparse_table_with_many_columns_has_too_many() {
        let mut random = fastrand::Rng::with_seed(1);
        let sparse = table(20, (0..20 * 10).map(|_| random.i64(0..2)).collect());
        assert_eq!(prime_implicates(&sparse, &vec![Arc::from([0, 1]); 20]), None);
    }
}
