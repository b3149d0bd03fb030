//! Mixed-integer rounding (Nemhauser and Wolsey, 1990), in exact integers. On a tableau row it gives Gomory's cut.

use num_integer::Integer;

use super::rows::{Adder, LARGEST_ACTIVITY, Row, by_step};
use crate::model::Interval;
use crate::native::store::{Cut, StepId, Var};

/// A cut's weights are rounded down to multiples of the inverse of this, which has many divisors.
const PRECISION: i128 = 5040;
/// A weight that misses a multiple of the divisor by less than this part of it is taken for a rounding error.
const NOISE: i128 = 1 << 30;
/// The solution must lie at least this far outside a cut.
const LEAST_EFFICACY: f64 = 1e-3;

/// The relaxation, with the bounds and the value of each column.
pub struct Point<'a> {
    pub rows: &'a [Row<usize>],
    pub columns: &'a [Var],
    pub bounds: Vec<Interval>,
    pub values: Vec<f64>,
}

pub struct FoundCut {
    pub row: Row<usize>,
    /// How far the solution lies outside it.
    pub efficacy: f64,
    pub derivation: Cut,
}

/// A column, or a row's slack, measured from the bound that it is nearer to. So it is never negative.
struct Shifted {
    index: usize,
    is_slack: bool,
    /// 1 from the lower bound, and −1 from the upper.
    sign: i128,
    origin: i128,
    span: i128,
    weight: i128,
    /// Its weight in the split: over the divisor, rounded down or up.
    split: i128,
}

impl Shifted {
    fn new(index: usize, is_slack: bool, weight: i128, (low, high): Interval, value: f64) -> Self {
        let (sign, origin) = if value - low as f64 <= high as f64 - value { (1, low) } else { (-1, high) };
        Self {
            index,
            is_slack,
            sign,
            origin: origin.into(),
            span: (high - low).into(),
            weight: sign * weight,
            split: 0,
        }
    }
}

impl Point<'_> {
    pub fn activity(&self, row: &Row<usize>) -> f64 {
        row.terms.iter().map(|&(column, weight)| weight as f64 * self.values[column]).sum()
    }

    /// The cut from a sum of rows over `divisor`, if the solution lies far enough outside it.
    pub fn cut(&self, adder: &mut Adder, multipliers: &[(usize, i128)], divisor: i128) -> Option<FoundCut> {
        let columns = adder.terms(self.rows, multipliers).into_iter().map(|(column, weight)| {
            Shifted::new(column, false, weight, self.bounds[column], self.values[column])
        });
        let slacks = multipliers.iter().map(|&(row, multiplier)| {
            Shifted::new(row, true, -multiplier, self.rows[row].range, self.activity(&self.rows[row]))
        });
        let mut terms: Vec<Shifted> = columns.chain(slacks).collect();
        let (quotient, remainder) = round(&mut terms, divisor)?;
        let limit = quotient.checked_mul(PRECISION).filter(|limit| limit.abs() < 1 << 100)?;
        let (row, common) = self.over_columns(adder, &terms, limit)?;
        let length = row.terms.iter().map(|&(_, weight)| (weight as f64).powi(2)).sum::<f64>().sqrt();
        let efficacy = (self.activity(&row) - row.range.1 as f64) / length;
        if efficacy <= LEAST_EFFICACY {
            return None;
        }
        let mut derivation = Cut {
            base: by_step(self.rows, multipliers),
            divisor,
            remainder,
            split_constant: -quotient,
            terms: row.terms.iter().map(|&(column, weight)| (self.columns[column], weight.into())).collect(),
            limit: row.range.1,
            common,
            precision: PRECISION,
            ..Cut::default()
        };
        for term in &terms {
            let split = term.sign * term.split;
            derivation.split_constant =
                derivation.split_constant.checked_sub(split.checked_mul(term.origin)?)?;
            if term.is_slack {
                derivation.split_rows.push((split, self.rows[term.index].step));
                derivation.written_out.push((term.sign * term.weight, self.rows[term.index].step));
            } else {
                derivation.split_columns.push((split, self.columns[term.index]));
            }
        }
        Some(FoundCut { row, efficacy, derivation })
    }

    /// Undoes the shifts, and writes out the slacks. Also returns the common factor that it has taken out.
    fn over_columns(
        &self,
        adder: &mut Adder,
        terms: &[Shifted],
        mut limit: i128,
    ) -> Option<(Row<usize>, i128)> {
        let [mut weights, mut multipliers]: [Vec<(usize, i128)>; 2] = Default::default();
        for term in terms.iter().filter(|term| term.weight != 0) {
            let weight = i128::from(i32::try_from(term.sign * term.weight).ok()?);
            limit += weight * term.origin;
            let list = if term.is_slack { &mut multipliers } else { &mut weights };
            list.push((term.index, weight));
        }
        weights.extend(adder.terms(self.rows, &multipliers));
        weights.sort_unstable();
        let merged = weights
            .chunk_by(|a, b| a.0 == b.0)
            .map(|same| (same[0].0, same.iter().map(|term| term.1).sum::<i128>()));
        let weights: Vec<(usize, i128)> = merged.filter(|&(_, weight)| weight != 0).collect();
        let common = weights.iter().map(|&(_, weight)| weight.abs()).reduce(|a, b| a.gcd(&b))?;
        let mut least = 0;
        let mut size = 0;
        let mut terms = Vec::new();
        for (column, weight) in weights {
            let weight = i64::try_from(weight / common).ok()?;
            let (low, high) = self.bounds[column];
            let ends = [low, high].map(|end| i128::from(end) * i128::from(weight));
            least += ends[0].min(ends[1]);
            size += ends[0].abs().max(ends[1].abs());
            if size.max(weight.unsigned_abs().into()) > i128::from(LARGEST_ACTIVITY) {
                return None;
            }
            terms.push((column, weight));
        }
        // A limit below the least activity is raised to just below it, which still allows nothing.
        let high = limit.div_euclid(common).clamp(least - 1, size);
        Some((Row { terms, range: (least.min(high) as i64, high as i64), step: StepId::default() }, common))
    }
}

/// Turns terms whose sum, before they were shifted, was 0 into those of a cut. Returns the quotient and the
/// remainder of their limit.
fn round(terms: &mut [Shifted], divisor: i128) -> Option<(i128, i128)> {
    let mut limit = -terms.iter().map(|term| term.sign * term.weight * term.origin).sum::<i128>();
    for term in terms.iter_mut() {
        let shortfall = (-term.weight).rem_euclid(divisor);
        if shortfall < divisor / NOISE {
            term.weight += shortfall;
            limit += shortfall * term.span;
        }
    }
    let (quotient, remainder) = limit.div_mod_floor(&divisor);
    // Near a whole number the cut is weak, or its weights are unsound in floating point.
    if !(divisor / 100..=divisor - divisor / 100).contains(&remainder) {
        return None;
    }
    for term in terms {
        let (whole, part) = term.weight.div_mod_floor(&divisor);
        let rounded =
            whole.checked_mul(PRECISION)? + (part - remainder).max(0) * PRECISION / (divisor - remainder);
        term.weight = if term.span == 0 { 0 } else { rounded };
        term.split = if term.span == 0 { 0 } else { whole + i128::from(part > remainder) };
    }
    Some((quotient, remainder))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_cut_removes_an_integer_point() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut cuts = 0;
        for _ in 0..5000 {
            let mut row = || Row {
                terms: (0..3).map(|column| (column, random.i64(-9..=9))).collect(),
                range: (random.i64(-30..=0), random.i64(0..=12)),
                step: StepId::default(),
            };
            let rows = [row(), row()];
            let values = (0..3).map(|_| 4.0 * random.f64() - 1.0).collect();
            let mut point =
                Point { rows: &rows, columns: &[Var(0), Var(1), Var(2)], bounds: vec![(-1, 3); 3], values };
            let multipliers = [0, 1].map(|row| (row, random.i128(-5..=5)));
            let Some(FoundCut { row: cut, .. }) =
                point.cut(&mut Adder::new(3), &multipliers, random.i128(1..20))
            else {
                continue;
            };
            cuts += 1;
            for code in 0..125 {
                point.values = [code % 5, code / 5 % 5, code / 25].map(|digit| f64::from(digit - 1)).to_vec();
                let holds =
                    |row: &Row<usize>| (row.range.0..=row.range.1).contains(&(point.activity(row) as i64));
                assert!(holds(&cut) || !rows.iter().all(holds), "{cut:?} from {rows:?}");
            }
        }
        assert!(cuts > 500, "{cuts}");
    }
}
