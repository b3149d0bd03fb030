//! The dual simplex method, with steepest-edge pricing and the bound-flipping ratio test (Koberstein, 2005).
//!
//! It minimises over rows Σ weight·column − slack = 0, where every column and slack has two bounds. So any basis is
//! dual feasible once each variable outside it sits at the right bound, and a change of bounds needs no new start.
//! A row is *active* only from the time that a solution breaks it. Nothing here is trusted: it only proposes.

mod basis;

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::factors::{Factors, Sparse, dot, sparse};
use crate::tuning::PIVOTS_PER_INVERSION;

/// A bound may be broken by this much, and a reduced cost may have the wrong sign by this much.
const PRIMAL_TOLERANCE: f64 = 1e-7;
const DUAL_TOLERANCE: f64 = 1e-9;
const SMALLEST_PIVOT: f64 = 1e-7;
/// Random costs of about this size keep it from cycling among equal bases.
const PERTURBATION: f64 = 1e-6;

pub enum SimplexEnding {
    Optimal,
    /// The variable at this index of the basis cannot reach its bounds.
    Infeasible(usize),
    /// The objective has passed the cutoff.
    CutOff,
    Unfinished,
}

#[derive(Clone, Copy, Default)]
struct Variable {
    low: f64,
    high: f64,
    value: f64,
    cost: f64,
    /// It is not kept up while a column is fixed.
    reduced_cost: f64,
    /// Its index in the basis.
    basis_index: Option<usize>,
    /// While it is basic: about the squared length of its row of the inverse.
    norm: f64,
}

impl Variable {
    /// How far it lies above its bounds, or if negative below them.
    fn excess(&self) -> f64 {
        self.value - self.value.max(self.low).min(self.high)
    }
}

struct Row {
    /// Scaled, so that the greatest weight is 1.
    terms: Sparse,
    scale: f64,
    is_active: bool,
}

#[derive(Default)]
pub struct Simplex {
    /// The columns, and then a slack for each row.
    variables: Vec<Variable>,
    /// By variable: its weights in the active rows, by their indices.
    weights: Vec<Sparse>,
    column_count: usize,
    /// Its column, and the unit in which that is held.
    objective: Option<(usize, f64)>,
    rows: Vec<Row>,
    active: Vec<usize>,
    active_terms: usize,
    basis: Vec<usize>,
    factors: Factors,
    /// By active row: how much the moves of non-basic variables have added, which the basic ones have yet to make up.
    imbalance: Vec<f64>,
    /// By variable: room for the pivot row. It is all zeros between pivots.
    scratch: Vec<f64>,
    /// The columns that are not fixed.
    movable: Vec<usize>,
    pivots_since_inversion: usize,
    /// Arithmetic operations so far.
    pub work: usize,
}

impl Simplex {
    /// `objective` is a column, whose bounds must not change, and the size of the weights beside it. That is its unit
    /// here, or it would be lost among them. The size is negative if the objective is to be maximised.
    pub fn new(bounds: &[(f64, f64)], objective: Option<(usize, f64)>) -> Self {
        let mut random = fastrand::Rng::with_seed(0);
        let variable = |(column, &(low, high)): (usize, &(f64, f64))| {
            let (low, high, cost) = match objective {
                Some((wanted, cost)) if wanted == column => (low / cost.abs(), high / cost.abs(), cost),
                _ => (low, high, PERTURBATION * (1.0 + random.f64()) / (high - low).max(1.0)),
            };
            Variable {
                low,
                high,
                value: if cost < 0.0 { high } else { low },
                cost,
                reduced_cost: cost,
                basis_index: None,
                norm: 1.0,
            }
        };
        Self {
            variables: bounds.iter().enumerate().map(variable).collect(),
            weights: vec![Sparse::new(); bounds.len()],
            scratch: vec![0.0; bounds.len()],
            column_count: bounds.len(),
            objective: objective.map(|(column, cost)| (column, cost.abs())),
            ..Self::default()
        }
    }

    pub fn add_row(&mut self, mut terms: Sparse, (low, high): (f64, f64)) {
        for (column, weight) in &mut terms {
            *weight *= self.unit(*column);
        }
        let scale = 1.0 / terms.iter().fold(1.0, |greatest, (_, weight)| weight.abs().max(greatest));
        for (_, weight) in &mut terms {
            *weight *= scale;
        }
        self.variables.push(Variable {
            low: low * scale,
            high: high * scale,
            norm: 1.0,
            ..Variable::default()
        });
        self.weights.push(Sparse::new());
        self.scratch.push(0.0);
        self.rows.push(Row { terms, scale, is_active: false });
    }

    pub fn value(&self, column: usize) -> f64 {
        self.variables[column].value * self.unit(column)
    }

    fn unit(&self, column: usize) -> f64 {
        self.objective.filter(|&(objective, _)| objective == column).map_or(1.0, |(_, unit)| unit)
    }

    pub fn basis_index(&self, column: usize) -> Option<usize> {
        self.variables[column].basis_index
    }

    pub fn objective_value(&self) -> f64 {
        self.objective.map_or(0.0, |(column, _)| self.variables[column].cost * self.variables[column].value)
    }

    /// Says whether the last solution is still within the bounds.
    pub fn set_bounds(&mut self, column: usize, low: f64, high: f64) -> bool {
        let variable = &mut self.variables[column];
        if (variable.low, variable.high) == (low, high) {
            return true;
        }
        let old = variable.value;
        let has_widened = low < variable.low || high > variable.high;
        let was_fixed = variable.low == variable.high;
        variable.low = low;
        variable.high = high;
        if was_fixed && variable.basis_index.is_none() {
            let dual = |index: usize| self.variables[self.column_count + self.active[index]].reduced_cost;
            let price: f64 = self.weights[column].iter().map(|&(index, weight)| dual(index) * weight).sum();
            self.variables[column].reduced_cost = self.variables[column].cost - price;
            self.work += self.weights[column].len();
        }
        self.move_to_bound(column);
        let variable = &self.variables[column];
        !has_widened && variable.value == old && variable.excess().abs() <= PRIMAL_TOLERANCE
    }

    /// Moves a non-basic variable to the bound that its reduced cost calls for.
    fn move_to_bound(&mut self, index: usize) {
        let Variable { low, high, value, reduced_cost, basis_index: None, .. } = self.variables[index] else {
            return;
        };
        let is_high =
            if reduced_cost.abs() > DUAL_TOLERANCE { reduced_cost < 0.0 } else { high - value < value - low };
        self.shift(index, if is_high { high } else { low });
    }

    fn shift(&mut self, index: usize, value: f64) {
        let distance = value - self.variables[index].value;
        self.variables[index].value = value;
        for &(position, weight) in &self.weights[index] {
            self.imbalance[position] += weight * distance;
        }
    }

    fn rebalance(&mut self) {
        if self.imbalance.iter().any(|&amount| amount != 0.0) {
            let mut image = std::mem::replace(&mut self.imbalance, vec![0.0; self.basis.len()]);
            self.work += self.factors.solve(&mut image);
            self.move_basis(&image, 1.0);
        }
    }

    fn move_basis(&mut self, image: &[f64], step: f64) {
        self.work += 2 * image.len();
        for (&basic, &entry) in self.basis.iter().zip(image).filter(|&(_, &entry)| entry != 0.0) {
            self.variables[basic].value -= step * entry;
        }
    }

    /// Pivots until it has an answer, or has done this much more `work`.
    pub fn solve(&mut self, cutoff: f64, work: usize) -> SimplexEnding {
        let until = self.work + work;
        self.movable.clear();
        self.movable.extend(
            (0..self.column_count).filter(|&column| self.variables[column].low < self.variables[column].high),
        );
        self.rebalance();
        loop {
            if self.objective_value() > cutoff {
                return SimplexEnding::CutOff;
            }
            if self.work > until {
                return SimplexEnding::Unfinished;
            }
            if self.pivots_since_inversion > PIVOTS_PER_INVERSION + self.basis.len() {
                self.invert();
            } else if self.factors.is_stale() && !self.factorise() {
                self.recompute();
            }
            if let Some(index) = self.leaving() {
                if !self.pivot(index) {
                    return SimplexEnding::Infeasible(index);
                }
            } else if !self.activate_broken_rows() {
                return SimplexEnding::Optimal;
            }
        }
    }

    /// The rows' multipliers that bound the objective.
    pub fn duals(&self) -> Sparse {
        let dual = |&row: &usize| {
            (row, -self.variables[self.column_count + row].reduced_cost * self.rows[row].scale)
        };
        self.active.iter().map(dual).filter(|&(_, dual)| dual != 0.0).collect()
    }

    /// The rows' multipliers that give the basic variable at `index` in terms of the non-basic ones. If it lies
    /// outside its bounds, their sign is that of Farkas's proof.
    pub fn tableau_row(&mut self, index: usize) -> Sparse {
        let sign = if self.variables[self.basis[index]].excess() > PRIMAL_TOLERANCE { -1.0 } else { 1.0 };
        let entries = sparse(&self.inverse_row(index));
        let unscaled =
            |(at, entry): (usize, f64)| (self.active[at], sign * entry * self.rows[self.active[at]].scale);
        entries.into_iter().map(unscaled).collect()
    }

    fn inverse_row(&mut self, index: usize) -> Vec<f64> {
        let mut row = vec![0.0; self.basis.len()];
        row[index] = 1.0;
        self.work += self.factors.solve_transposed(&mut row);
        row
    }

    fn leaving(&mut self) -> Option<usize> {
        self.work += 4 * self.basis.len();
        let excesses = self.basis.iter().map(|&basic| self.variables[basic].excess()).enumerate();
        let broken = excesses.filter(|(_, excess)| excess.abs() > PRIMAL_TOLERANCE);
        let scored =
            broken.map(|(index, excess)| (index, excess * excess / self.variables[self.basis[index]].norm));
        scored.max_by(|a, b| a.1.total_cmp(&b.1)).map(|(index, _)| index)
    }

    /// The non-basic variables' weights in one row of the tableau. Fixed columns may be left out.
    fn pivot_row(&mut self, dense: &[f64]) -> Sparse {
        let factors = sparse(dense);
        let mut entries: Sparse =
            factors.iter().map(|&(at, factor)| (self.column_count + self.active[at], -factor)).collect();
        let rows = factors.iter().map(|&(at, factor)| (&self.rows[self.active[at]].terms, factor));
        let mentions: usize = rows.clone().map(|(terms, _)| terms.len()).sum();
        // By columns or by rows, whichever reads less.
        if 3 * mentions * self.column_count > self.movable.len() * self.active_terms {
            for &column in &self.movable {
                entries.push((column, dot(&self.weights[column], dense)));
                self.work += self.weights[column].len();
            }
        } else {
            for (terms, factor) in rows.clone() {
                for &(column, weight) in terms {
                    self.scratch[column] += factor * weight;
                }
            }
            let columns = rows.flat_map(|(terms, _)| terms).map(|&(column, _)| column);
            entries.extend(columns.map(|column| (column, std::mem::take(&mut self.scratch[column]))));
            self.work += 3 * mentions;
        }
        entries.retain(|&(index, entry)| entry != 0.0 && self.variables[index].basis_index.is_none());
        self.work += self.basis.len() + 12 * entries.len();
        entries
    }

    /// The variable that makes up for `excess` at the least cost. Cheaper ones that cannot do so alone are flipped.
    fn entering(&mut self, pivot_row: &Sparse, excess: f64) -> Option<(usize, f64)> {
        let breakpoint = |(at, &(index, entry)): (usize, &(usize, f64))| {
            let variable = &self.variables[index];
            let direction = if variable.value == variable.low { 1.0 } else { -1.0 };
            let helps = variable.low < variable.high && direction * entry * excess.signum() > SMALLEST_PIVOT;
            // The bits of numbers that are not negative have their order.
            helps.then(|| {
                Reverse((((direction * variable.reduced_cost).max(0.0) / entry).abs().to_bits(), at))
            })
        };
        let mut breakpoints: BinaryHeap<_> = pivot_row.iter().enumerate().filter_map(breakpoint).collect();
        let mut flipped = Vec::new();
        let mut left = excess.abs();
        let (ratio, mut chosen) = loop {
            let Reverse((ratio, at)) = breakpoints.pop()?;
            let (index, entry) = pivot_row[at];
            left -= entry.abs() * (self.variables[index].high - self.variables[index].low);
            if left <= PRIMAL_TOLERANCE {
                break (f64::from_bits(ratio), pivot_row[at]);
            }
            flipped.push(index);
        };
        // Among those that tie, the greatest pivot is the safest (Harris, 1973).
        let reach = ratio + DUAL_TOLERANCE / chosen.1.abs();
        while let Some(Reverse((_, at))) = breakpoints.pop().filter(|next| f64::from_bits(next.0.0) <= reach)
        {
            if pivot_row[at].1.abs() > chosen.1.abs() {
                chosen = pivot_row[at];
            }
        }
        for index in flipped {
            let Variable { low, high, value, .. } = self.variables[index];
            self.shift(index, if value == low { high } else { low });
        }
        self.rebalance();
        Some(chosen)
    }

    /// Moves the variable at `index` out of the basis, to the bound that it breaks. Says whether it can.
    fn pivot(&mut self, position: usize) -> bool {
        let leaving = self.basis[position];
        let inverse_row = self.inverse_row(position);
        let pivot_row = self.pivot_row(&inverse_row);
        let excess = self.variables[leaving].excess();
        let Some((entering, entry)) = self.entering(&pivot_row, excess) else { return false };
        let image = self.image(entering);
        let has_drifted = (image[position] - entry).abs() > 1e-6 * entry.abs();
        if has_drifted && self.pivots_since_inversion > 0 {
            self.invert();
            return true;
        }
        let dual_step = self.variables[entering].reduced_cost / entry;
        for &(index, entry) in &pivot_row {
            self.variables[index].reduced_cost -= dual_step * entry;
        }
        let Variable { low, high, value, .. } = self.variables[leaving];
        let bound = if excess > 0.0 { high } else { low };
        let step = (value - bound) / entry;
        self.move_basis(&image, step);
        self.variables[entering].value += step;
        self.variables[entering].reduced_cost = 0.0;
        self.variables[leaving].value = bound;
        self.variables[leaving].reduced_cost = -dual_step;
        self.update_norms(position, entering, &image, inverse_row);
        self.exchange(position, entering, &image);
        self.pivots_since_inversion += 1;
        true
    }

    fn image(&mut self, index: usize) -> Vec<f64> {
        let mut image = vec![0.0; self.basis.len()];
        for &(position, weight) in &self.weights[index] {
            image[position] = weight;
        }
        self.work += self.factors.solve(&mut image);
        image
    }

    /// Row i of the inverse loses image[i] / pivot times the pivot's row (Forrest and Goldfarb, 1992).
    fn update_norms(&mut self, position: usize, entering: usize, image: &[f64], mut inverse_row: Vec<f64>) {
        const LEAST_NORM: f64 = 1e-4;
        let own: f64 = inverse_row.iter().map(|entry| entry * entry).sum();
        self.work += self.factors.solve(&mut inverse_row) + 3 * image.len();
        for (index, entry) in sparse(image) {
            let ratio = entry / image[position];
            let norm = &mut self.variables[self.basis[index]].norm;
            *norm = (*norm + ratio * (ratio * own - 2.0 * inverse_row[index])).max(LEAST_NORM);
        }
        self.variables[entering].norm = (own / image[position].powi(2)).max(LEAST_NORM);
    }

    fn exchange(&mut self, index: usize, entering: usize, image: &[f64]) {
        self.factors.replace(index, image);
        self.variables[self.basis[index]].basis_index = None;
        self.basis[index] = entering;
        self.variables[entering].basis_index = Some(index);
    }
}
