//! Which rows are active, and the factors of their basis.

use super::{PRIMAL_TOLERANCE, Simplex};
use crate::native::relaxation::factors::{Factors, Sparse, dot};
use crate::tuning::{ACTIVE_ROWS, IDLE_ROWS};

impl Simplex {
    /// Activates the rows that the solution breaks the most, and says whether there were any.
    pub(super) fn activate_broken_rows(&mut self) -> bool {
        let mut broken = Vec::new();
        for (index, row) in self.rows.iter().enumerate().filter(|(_, row)| !row.is_active) {
            let value = row.terms.iter().map(|&(column, weight)| weight * self.variables[column].value).sum();
            let slack = &mut self.variables[self.column_count + index];
            slack.value = value;
            if slack.excess().abs() > PRIMAL_TOLERANCE {
                broken.push((index, slack.excess().abs()));
            }
            self.work += 8 + 2 * row.terms.len();
        }
        broken.sort_by(|a, b| b.1.total_cmp(&a.1));
        broken.truncate((IDLE_ROWS + self.active.len() / 2).min(ACTIVE_ROWS - self.active.len()));
        for &(row, _) in &broken {
            let on_basis =
                |&(column, weight): &(usize, f64)| Some((self.variables[column].basis_index?, weight));
            let weights: Sparse = self.rows[row].terms.iter().filter_map(on_basis).collect();
            let parts = weights
                .iter()
                .map(|&(index, weight)| weight * weight * self.variables[self.basis[index]].norm);
            self.variables[self.column_count + row].norm = 1.0 + parts.sum::<f64>();
            self.factors.grow(self.basis.len(), weights);
            self.enrol(row);
        }
        !broken.is_empty()
    }

    /// Gives a row the next index, with its slack in the basis.
    fn enrol(&mut self, row: usize) {
        let index = self.active.len();
        let slack = self.column_count + row;
        for &(column, weight) in &self.rows[row].terms {
            self.weights[column].push((index, weight));
        }
        self.weights[slack].push((index, -1.0));
        self.rows[row].is_active = true;
        self.variables[slack].basis_index = Some(index);
        self.active.push(row);
        self.active_terms += self.rows[row].terms.len();
        self.basis.push(slack);
        self.imbalance.push(0.0);
    }

    /// Computes everything afresh, which sheds the rounding errors. Rows that do not bind are let go, but for a few.
    pub fn invert(&mut self) {
        let basis = std::mem::take(&mut self.basis);
        let (idle, binding): (Vec<usize>, Vec<usize>) = self
            .active
            .drain(..)
            .partition(|row| self.variables[self.column_count + row].basis_index.is_some());
        for (variable, weights) in self.variables.iter_mut().zip(&mut self.weights) {
            variable.basis_index = None;
            weights.clear();
        }
        for &row in &idle {
            self.rows[row].is_active = false;
        }
        self.imbalance.clear();
        self.active_terms = 0;
        for &row in binding.iter().chain(idle.iter().rev().take(IDLE_ROWS)) {
            self.enrol(row);
        }
        self.basis.drain(..binding.len());
        self.basis.extend(basis.into_iter().filter(|&basic| basic < self.column_count));
        self.factorise();
        self.recompute();
        self.pivots_since_inversion = 0;
    }

    /// Says whether the basis is still the same, up to its order. Columns that depend on others give way to slacks.
    pub(super) fn factorise(&mut self) -> bool {
        let basis = std::mem::take(&mut self.basis);
        let columns = basis.iter().map(|&basic| self.weights[basic].clone()).collect();
        let (factors, owners) = Factors::new(self.active.len(), columns);
        self.work += factors.first_work;
        self.factors = factors;
        let slacks = self.active.iter().map(|row| self.column_count + row);
        for variable in basis.iter().copied().chain(slacks.clone()) {
            self.variables[variable].basis_index = None;
        }
        self.basis = owners
            .iter()
            .zip(slacks)
            .map(|(owner, slack)| owner.map_or(slack, |owner| basis[owner]))
            .collect();
        for (index, &basic) in self.basis.iter().enumerate() {
            self.variables[basic].basis_index = Some(index);
        }
        owners.iter().all(Option::is_some)
    }

    /// The reduced costs and the values, from the inverse.
    pub(super) fn recompute(&mut self) {
        let mut duals: Vec<f64> = self.basis.iter().map(|&basic| self.variables[basic].cost).collect();
        self.work += 8 * self.variables.len() + self.factors.solve_transposed(&mut duals);
        for index in 0..self.variables.len() {
            let price = dot(&self.weights[index], &duals);
            let variable = &mut self.variables[index];
            variable.reduced_cost = if variable.basis_index.is_some() { 0.0 } else { variable.cost - price };
            self.move_to_bound(index);
        }
        self.imbalance.fill(0.0);
        for (variable, weights) in self.variables.iter_mut().zip(&self.weights) {
            if variable.basis_index.is_some() {
                variable.value = 0.0;
            }
            for &(position, weight) in weights {
                self.imbalance[position] += weight * variable.value;
            }
        }
        self.rebalance();
    }
}
