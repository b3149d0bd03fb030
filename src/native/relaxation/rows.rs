//! Linear rows in exact integers, and their sums.

use crate::model::Interval;
use crate::native::store::{StepId, Var};

/// No row can reach more than this in size, so floating point holds its numbers exactly.
pub const LARGEST_ACTIVITY: i64 = 1 << 52;
/// The greatest multiplier of a sum is rounded to so many bits. With fewer than 2²⁴ rows, a sum fits 128 bits.
const MULTIPLIER_BITS: i32 = 48;

/// Σ weight·variable lies within `range`. No variable comes twice.
#[derive(Clone, Debug)]
pub struct Row<V = Var> {
    pub terms: Vec<(V, i64)>,
    pub range: Interval,
    pub step: StepId,
}

/// Rounds multipliers to integers, after scaling them all by the power of 2 that is returned.
pub fn rounded(multipliers: &[(usize, f64)]) -> (Vec<(usize, i128)>, f64) {
    let finite = multipliers.iter().filter(|(_, multiplier)| multiplier.is_finite());
    let greatest = finite.clone().fold(1e-30, |greatest, (_, multiplier)| multiplier.abs().max(greatest));
    let scale = 2_f64.powi(MULTIPLIER_BITS - greatest.log2().ceil() as i32);
    let integers = finite.map(|&(row, multiplier)| (row, i128::from((multiplier * scale).round() as i64)));
    (integers.filter(|&(_, multiplier)| multiplier != 0).collect(), scale)
}

/// Adds up rows over numbered columns.
pub struct Adder {
    /// By column. It is all zeros between sums.
    weights: Vec<i128>,
}

impl Adder {
    pub fn new(column_count: usize) -> Self {
        Self { weights: vec![0; column_count] }
    }

    /// The terms of the sum of some rows, each times its multiplier.
    pub fn terms(&mut self, rows: &[Row<usize>], multipliers: &[(usize, i128)]) -> Vec<(usize, i128)> {
        let mut touched = Vec::new();
        for &(row, multiplier) in multipliers {
            for &(column, weight) in &rows[row].terms {
                if self.weights[column] == 0 {
                    touched.push(column);
                }
                self.weights[column] += multiplier * i128::from(weight);
            }
        }
        let terms = touched.into_iter().map(|column| (column, std::mem::take(&mut self.weights[column])));
        terms.filter(|&(_, weight)| weight != 0).collect()
    }
}

/// The most that the rows allow that sum to be. It is right for any multipliers.
pub fn limit(rows: &[Row<usize>], multipliers: &[(usize, i128)]) -> i128 {
    let end = |&(row, multiplier): &(usize, i128)| {
        let (low, high) = rows[row].range;
        multiplier * i128::from(if multiplier > 0 { high } else { low })
    };
    multipliers.iter().map(end).sum()
}

/// The multiples as a trace has them.
pub fn by_step(rows: &[Row<usize>], multipliers: &[(usize, i128)]) -> Vec<(i128, StepId)> {
    multipliers.iter().map(|&(row, multiplier)| (multiplier, rows[row].step)).collect()
}
