//! The inverse of a simplex basis, in full.
//!
//! Only the rows that a solution has broken are in the basis, so it stays small. In return for its quadratic
//! memory it needs no factorisation, and gives the exact weights for steepest-edge pricing.

/// Smaller entries are rounding errors. Dropping them keeps the rows sparse.
const NEGLIGIBLE: f64 = 1e-12;
/// A pass over a whole row does about so many entries in the time that one takes by its index.
const LANES: usize = 4;

/// The entries that are not zero, each with its index.
pub type Sparse = Vec<(usize, f64)>;

/// Invariant: it is square, and `norms` has the squared length of each row.
#[derive(Default)]
pub struct Inverse {
    rows: Vec<Vec<f64>>,
    norms: Vec<f64>,
}

impl Inverse {
    /// That of a basis of slacks alone.
    pub fn of_slacks(size: usize) -> Self {
        let row = |index| (0..size).map(|other| if other == index { -1.0 } else { 0.0 }).collect();
        Self { rows: (0..size).map(row).collect(), norms: vec![1.0; size] }
    }

    pub fn norm(&self, index: usize) -> f64 {
        self.norms[index]
    }

    pub fn row(&self, index: usize) -> Sparse {
        self.rows[index].iter().copied().enumerate().filter(|(_, entry)| entry.abs() > NEGLIGIBLE).collect()
    }

    pub fn dense_row(&self, index: usize) -> &[f64] {
        &self.rows[index]
    }

    pub fn times(&self, column: &[(usize, f64)]) -> Vec<f64> {
        self.rows.iter().map(|row| column.iter().map(|&(index, entry)| row[index] * entry).sum()).collect()
    }

    /// The sum of some rows, each times its factor.
    pub fn combination(&self, factors: &[(usize, f64)]) -> Vec<f64> {
        let mut sum = vec![0.0; self.rows.len()];
        for &(index, factor) in factors {
            for (total, entry) in sum.iter_mut().zip(&self.rows[index]) {
                *total += factor * entry;
            }
        }
        sum
    }

    /// Takes in a constraint whose slack is basic, given its weights on the other basic variables.
    pub fn grow(&mut self, weights: &[(usize, f64)]) {
        let mut new_row = self.combination(weights);
        new_row.push(-1.0);
        for row in &mut self.rows {
            row.push(0.0);
        }
        self.norms.push(new_row.iter().map(|entry| entry * entry).sum());
        self.rows.push(new_row);
    }

    /// Puts a variable into the basis at `index`. `image` is this matrix times its column. Returns the work done.
    pub fn replace(&mut self, index: usize, image: &[f64]) -> usize {
        let pivot_row: Sparse =
            self.row(index).into_iter().map(|(at, entry)| (at, entry / image[index])).collect();
        let mut dense = std::mem::take(&mut self.rows[index]);
        dense.fill(0.0);
        for &(at, entry) in &pivot_row {
            dense[at] = entry;
        }
        let is_dense = LANES * pivot_row.len() > dense.len();
        let mut work = image.len();
        for (other, &factor) in image.iter().enumerate() {
            if other == index || factor.abs() <= NEGLIGIBLE {
                continue;
            }
            let row = &mut self.rows[other];
            let norm = if is_dense {
                subtract_dense(row, factor, &dense)
            } else {
                self.norms[other] + subtract_sparse(row, factor, &pivot_row)
            };
            self.norms[other] = norm.max(NEGLIGIBLE);
            work += pivot_row.len().min(dense.len() / LANES);
        }
        self.norms[index] = dense.iter().map(|entry| entry * entry).sum::<f64>().max(NEGLIGIBLE);
        self.rows[index] = dense;
        work
    }
}

/// Returns the row's new squared length.
fn subtract_dense(row: &mut [f64], factor: f64, other: &[f64]) -> f64 {
    for (entry, other) in row.iter_mut().zip(other) {
        *entry -= factor * other;
    }
    let (chunks, rest) = row.as_chunks::<LANES>();
    let sums = chunks
        .iter()
        .fold([0.0; LANES], |sums, chunk| std::array::from_fn(|lane| sums[lane] + chunk[lane] * chunk[lane]));
    sums.iter().sum::<f64>() + rest.iter().map(|entry| entry * entry).sum::<f64>()
}

/// Returns by how much the row's squared length has grown.
fn subtract_sparse(row: &mut [f64], factor: f64, other: &Sparse) -> f64 {
    let mut growth = 0.0;
    for &(at, entry) in other {
        let old = row[at];
        let new = row[at] - factor * entry;
        row[at] = new;
        growth += new * new - old * old;
    }
    growth
}
