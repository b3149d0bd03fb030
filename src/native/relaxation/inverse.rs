//! The inverse of a simplex basis, in full.
//!
//! Only the rows that a solution has broken are in the basis, so it stays small. In return for its quadratic
//! memory it needs no factorisation, and gives the exact weights for steepest-edge pricing.

/// Smaller entries are rounding errors. Dropping them keeps the rows sparse.
const NEGLIGIBLE: f64 = 1e-12;

/// The entries that are not zero, each with its place.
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
        let row = |place| (0..size).map(|other| if other == place { -1.0 } else { 0.0 }).collect();
        Self { rows: (0..size).map(row).collect(), norms: vec![1.0; size] }
    }

    pub fn norm(&self, place: usize) -> f64 {
        self.norms[place]
    }

    pub fn row(&self, place: usize) -> Sparse {
        self.rows[place].iter().copied().enumerate().filter(|(_, entry)| entry.abs() > NEGLIGIBLE).collect()
    }

    pub fn times(&self, column: &[(usize, f64)]) -> Vec<f64> {
        self.rows.iter().map(|row| column.iter().map(|&(place, entry)| row[place] * entry).sum()).collect()
    }

    /// The sum of some rows, each times its factor.
    pub fn combination(&self, factors: &[(usize, f64)]) -> Vec<f64> {
        let mut sum = vec![0.0; self.rows.len()];
        for &(place, factor) in factors {
            for (total, entry) in sum.iter_mut().zip(&self.rows[place]) {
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

    /// Puts a variable into the basis at `place`. `image` is this matrix times its column. Returns the work done.
    pub fn replace(&mut self, place: usize, image: &[f64]) -> usize {
        let pivot_row: Sparse =
            self.row(place).into_iter().map(|(at, entry)| (at, entry / image[place])).collect();
        let mut work = image.len();
        for (other, &factor) in image.iter().enumerate() {
            if other == place || factor.abs() <= NEGLIGIBLE {
                continue;
            }
            let (row, mut growth) = (&mut self.rows[other], 0.0);
            for &(at, entry) in &pivot_row {
                let (old, new) = (row[at], row[at] - factor * entry);
                row[at] = new;
                growth += new * new - old * old;
            }
            self.norms[other] = (self.norms[other] + growth).max(NEGLIGIBLE);
            work += pivot_row.len();
        }
        self.rows[place].fill(0.0);
        for &(at, entry) in &pivot_row {
            self.rows[place][at] = entry;
        }
        self.norms[place] = pivot_row.iter().map(|(_, entry)| entry * entry).sum::<f64>().max(NEGLIGIBLE);
        work
    }
}
