//! The inverse of a simplex basis, as a product of sparse elementary matrices: those of an LU factorisation
//! (Markowitz, 1957), and one more for each later pivot and each later row.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

/// Smaller entries are rounding errors.
const NEGLIGIBLE: f64 = 1e-12;
/// A column with no greater entry left depends on the others.
const SINGULAR: f64 = 1e-10;
/// A pivot is at least this part of the greatest entry in its column, which keeps errors from growing.
const STABLE_SHARE: f64 = 0.1;

/// The entries that are not zero, each with its index.
pub type Sparse = Vec<(usize, f64)>;

pub fn sparse(dense: &[f64]) -> Sparse {
    dense.iter().copied().enumerate().filter(|(_, entry)| entry.abs() > NEGLIGIBLE).collect()
}

/// It differs from the identity in one column, or without a pivot in one row.
struct Eta {
    index: usize,
    reciprocal_pivot: Option<f64>,
    entries: Range<usize>,
}

#[derive(Default)]
pub struct Factors {
    etas: Vec<Eta>,
    entries: Sparse,
    /// The size that the factorisation had, the work that it took, and the work that later etas have added since.
    first_size: usize,
    pub first_work: usize,
    extra_work: usize,
}

impl Factors {
    /// Factorises up to `rows` columns. Returns by row the column that has its pivot there. A row that is left without
    /// one is given a slack, which is −1 there.
    pub fn new(rows: usize, columns: Vec<Sparse>) -> (Self, Vec<Option<usize>>) {
        let mut elimination = Elimination::new(rows, columns);
        let mut factors = Self::default();
        let mut pivots = Vec::new();
        let mut owners = vec![None; rows];
        while let Some((row, column)) = elimination.next_pivot() {
            let (pivot, multipliers) = elimination.eliminate(row, column);
            if !multipliers.is_empty() {
                factors.push(row, Some(1.0), multipliers);
            }
            owners[row] = Some(column);
            pivots.push((row, column, pivot));
        }
        for row in (0..rows).filter(|&row| owners[row].is_none()) {
            factors.push(row, Some(-1.0), []);
        }
        for (row, column, pivot) in pivots.into_iter().rev() {
            factors.push(row, Some(pivot.recip()), std::mem::take(&mut elimination.upper[column]));
        }
        factors.first_size = factors.size();
        factors.first_work = elimination.work;
        (factors, owners)
    }

    fn push(
        &mut self,
        index: usize,
        reciprocal_pivot: Option<f64>,
        entries: impl IntoIterator<Item = (usize, f64)>,
    ) {
        let start = self.entries.len();
        self.entries.extend(entries);
        self.etas.push(Eta { index, reciprocal_pivot, entries: start..self.entries.len() });
    }

    /// About the work of one product with a vector.
    pub fn size(&self) -> usize {
        self.etas.len() + self.entries.len() / 2
    }

    /// Whether the later etas have cost more than a new factorisation would.
    pub fn is_stale(&self) -> bool {
        self.extra_work > self.first_work
    }

    /// Multiplies a column by the inverse, and returns the work done.
    pub fn solve(&mut self, vector: &mut [f64]) -> usize {
        for Eta { index, reciprocal_pivot, entries } in &self.etas {
            let own = vector[*index];
            match reciprocal_pivot {
                Some(_) if own.abs() <= NEGLIGIBLE => vector[*index] = 0.0,
                Some(reciprocal) => {
                    vector[*index] = own * reciprocal;
                    for &(other, entry) in &self.entries[entries.clone()] {
                        vector[other] -= entry * (own * reciprocal);
                    }
                }
                None => vector[*index] = dot(&self.entries[entries.clone()], vector) - own,
            }
        }
        self.count_product()
    }

    /// The same for a row.
    pub fn solve_transposed(&mut self, vector: &mut [f64]) -> usize {
        for Eta { index, reciprocal_pivot, entries } in self.etas.iter().rev() {
            let entries = &self.entries[entries.clone()];
            let own = vector[*index];
            match reciprocal_pivot {
                Some(reciprocal) => vector[*index] = (own - dot(entries, vector)) * reciprocal,
                None => {
                    vector[*index] = -own;
                    for &(other, entry) in entries {
                        vector[other] += entry * own;
                    }
                }
            }
        }
        self.count_product()
    }

    fn count_product(&mut self) -> usize {
        self.extra_work += self.size() - self.first_size;
        self.size()
    }

    /// Takes in the row `index`, whose slack is basic, given its weights on the other basic variables.
    pub fn grow(&mut self, index: usize, weights: Sparse) {
        self.push(index, None, weights);
    }

    /// Puts a variable into the basis at `index`. `image` is the inverse times its column.
    pub fn replace(&mut self, index: usize, image: &[f64]) {
        self.push(
            index,
            Some(image[index].recip()),
            sparse(image).into_iter().filter(|&(other, _)| other != index),
        );
    }
}

pub fn dot(entries: &[(usize, f64)], vector: &[f64]) -> f64 {
    entries.iter().map(|&(index, entry)| entry * vector[index]).sum()
}

/// Gaussian elimination, which takes rows with one entry first, and otherwise the shortest column.
struct Elimination {
    /// By column: its entries in the rows that are left, and in those that have had their pivot.
    columns: Vec<Sparse>,
    upper: Vec<Sparse>,
    /// By row: the columns that have had an entry there, and how many still do.
    rows: Vec<Vec<usize>>,
    row_lengths: Vec<usize>,
    /// Both may have items that are out of date.
    short_rows: Vec<usize>,
    by_length: BinaryHeap<Reverse<(usize, usize)>>,
    /// By row: room for the multipliers. It is all zeros between pivots.
    scratch: Vec<f64>,
    work: usize,
}

impl Elimination {
    fn new(row_count: usize, columns: Vec<Sparse>) -> Self {
        const WORK_PER_ROW: usize = 150;
        let mut rows = vec![Vec::new(); row_count];
        for (column, entries) in columns.iter().enumerate() {
            for &(row, _) in entries {
                rows[row].push(column);
            }
        }
        Self {
            upper: vec![Sparse::new(); columns.len()],
            row_lengths: rows.iter().map(Vec::len).collect(),
            short_rows: (0..row_count).filter(|&row| rows[row].len() == 1).collect(),
            by_length: columns.iter().enumerate().map(|(column, own)| Reverse((own.len(), column))).collect(),
            scratch: vec![0.0; row_count],
            work: WORK_PER_ROW * row_count,
            columns,
            rows,
        }
    }

    /// The rows in which a column may have its pivot.
    fn stable_rows(&self, column: usize) -> impl Iterator<Item = usize> {
        let entries = &self.columns[column];
        let least = entries.iter().fold(SINGULAR, |least, (_, entry)| least.max(STABLE_SHARE * entry.abs()));
        entries.iter().filter(move |(_, entry)| entry.abs() >= least).map(|&(row, _)| row)
    }

    fn next_pivot(&mut self) -> Option<(usize, usize)> {
        while let Some(row) = self.short_rows.pop() {
            let is_pivot = |&&column: &&usize| self.stable_rows(column).any(|own| own == row);
            if let Some(&column) = self.rows[row].iter().find(is_pivot) {
                return Some((row, column));
            }
        }
        loop {
            let Reverse((length, column)) = self.by_length.pop()?;
            if length == self.columns[column].len()
                && let Some(row) = self.stable_rows(column).min_by_key(|&row| self.row_lengths[row])
            {
                return Some((row, column));
            }
        }
    }

    /// Returns the pivot, and by what its row is multiplied before it is taken from each other row.
    fn eliminate(&mut self, row: usize, column: usize) -> (f64, Sparse) {
        let mut multipliers = std::mem::take(&mut self.columns[column]);
        let pivot = take_entry(&mut multipliers, row).expect("the pivot is an entry");
        for (other, entry) in &mut multipliers {
            *entry /= pivot;
            self.row_lengths[*other] -= 1;
        }
        for other in std::mem::take(&mut self.rows[row]) {
            let Some(entry) = take_entry(&mut self.columns[other], row) else { continue };
            self.upper[other].push((row, entry));
            self.subtract(other, entry, &multipliers);
            self.by_length.push(Reverse((self.columns[other].len(), other)));
        }
        self.short_rows.extend(
            multipliers.iter().map(|&(other, _)| other).filter(|&other| self.row_lengths[other] == 1),
        );
        (pivot, multipliers)
    }

    fn subtract(&mut self, column: usize, factor: f64, multipliers: &[(usize, f64)]) {
        const WORK_PER_COLUMN: usize = 30;
        let entries = &mut self.columns[column];
        self.work += WORK_PER_COLUMN + entries.len() + 2 * multipliers.len();
        if multipliers.is_empty() {
            return;
        }
        for &(row, multiplier) in multipliers {
            self.scratch[row] = factor * multiplier;
        }
        for (row, entry) in entries.iter_mut() {
            *entry -= std::mem::take(&mut self.scratch[*row]);
        }
        for &(row, _) in multipliers {
            let fill = std::mem::take(&mut self.scratch[row]);
            if fill.abs() > NEGLIGIBLE {
                entries.push((row, -fill));
                self.rows[row].push(column);
                self.row_lengths[row] += 1;
            }
        }
    }
}

fn take_entry(entries: &mut Sparse, index: usize) -> Option<f64> {
    Some(entries.swap_remove(entries.iter().position(|&(own, _)| own == index)?).1)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_factors_invert_the_basis_after_pivots_and_new_rows() {
        let mut random = fastrand::Rng::with_seed(1);
        for size in (1..40).map(|round| 1 + round % 12) {
            let mut draw = |size: usize| -> Vec<f64> {
                (0..size).map(|_| f64::from(random.i8(-3..=3) * random.i8(0..=1))).collect()
            };
            let columns: Vec<Vec<f64>> = (0..size).map(|_| draw(size)).collect();
            let (mut factors, owners) =
                Factors::new(size, columns.iter().map(|column| sparse(column)).collect());
            let slack = |row: usize, size: usize| {
                (0..size).map(|other| -f64::from(other == row)).collect::<Vec<f64>>()
            };
            let mut basis: Vec<Vec<f64>> = (0..size)
                .map(|row| owners[row].map_or(slack(row, size), |owner| columns[owner].clone()))
                .collect();

            let weights = draw(size);
            factors.grow(size, sparse(&weights));
            for (column, weight) in basis.iter_mut().zip(weights) {
                column.push(weight);
            }
            basis.push(slack(size, size + 1));
            let entering = draw(size + 1);
            let mut image = entering.clone();
            factors.solve(&mut image);
            if let Some(index) = image.iter().position(|entry| entry.abs() > 0.1) {
                factors.replace(index, &image);
                basis[index] = entering;
            }

            for (index, other) in (0..=size).flat_map(|index| (0..=size).map(move |other| (index, other))) {
                let (mut column, mut row) = (basis[other].clone(), slack(index, size + 1));
                factors.solve(&mut column);
                factors.solve_transposed(&mut row);
                for product in [column[index], -dot(&sparse(&row), &basis[other])] {
                    assert!((product - f64::from(index == other)).abs() < 1e-8, "{basis:?}");
                }
            }
        }
    }
}
