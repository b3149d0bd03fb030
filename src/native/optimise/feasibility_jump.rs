//! Feasibility Jump (Luteberget and Sartor, 2023): local search on the weighted violation of the linear rows.
//!
//! One variable at a time jumps to its best value. Where no jump helps, the broken rows gain weight.

use fastrand::Rng;

use super::proposal::Heuristic;
use crate::native::relaxation::Row;
use crate::native::search::Learner;
use crate::native::store::Lists;
use crate::native::store::{Atom, Store, Var};
use crate::tuning::SAMPLED_JUMPS;

struct WeightedRow {
    row: Row,
    activity: i64,
    weight: f64,
    /// What its weight grows by. It is less for large coefficients, so that rows compete fairly.
    unit: f64,
    /// Its index among the broken rows.
    index: Option<usize>,
}

impl WeightedRow {
    fn violation(&self, activity: i64) -> i64 {
        (self.row.range.0 - activity).max(activity - self.row.range.1).max(0)
    }
}

/// Invariant: each row's activity is that of `values`, and `broken` lists the rows that it lies outside of.
pub struct FeasibilityJump {
    rows: Vec<WeightedRow>,
    /// By variable: its rows, each with its coefficient there.
    columns: Lists<(usize, i64)>,
    vars: Vec<Var>,
    values: Vec<i64>,
    broken: Vec<usize>,
    /// The objective, if only one row speaks of it. It then stays at its worst, as that row's limit.
    limit: Option<(Var, bool)>,
    random: Rng,
}

impl FeasibilityJump {
    /// `None` if there is no row.
    pub fn new(learner: &Learner, mut rows: Vec<Row>, seed: u64) -> Option<Self> {
        let store = &learner.propagation.store;
        let terms = rows
            .iter()
            .enumerate()
            .flat_map(|(index, row)| row.terms.iter().map(move |&(var, weight)| (var.0, (index, weight))));
        let columns = Lists::new(&terms.collect::<Vec<_>>());
        let limit = learner.goal.first().filter(|(var, _)| columns.get(var.0).len() == 1);
        if let Some((var, rises)) = limit {
            let (index, weight) = columns.get(var.0)[0];
            let range = &mut rows[index].range;
            let far = 1 << 60;
            *range = if rises == (weight > 0) { (-far, range.1) } else { (range.0, far) };
        }
        let vars =
            (0..store.var_count() as u32).filter(|&var| !columns.get(var).is_empty()).map(Var).collect();
        let weighted = |row: Row| {
            let unit = row.terms.len() as f64
                / row.terms.iter().map(|&(_, weight)| weight.abs() as f64).sum::<f64>();
            WeightedRow { row, activity: 0, weight: unit, unit, index: None }
        };
        let rows: Vec<WeightedRow> = rows.into_iter().map(weighted).collect();
        let values = vec![0; store.var_count()];
        let random = Rng::with_seed(seed);
        let mut search = Self { rows, columns, vars, values, broken: Vec::new(), limit, random };
        for row in 0..search.rows.len() {
            search.classify(row);
        }
        search.fit_into(store);
        (!search.rows.is_empty()).then_some(search)
    }

    /// Moves each value into its domain, which shrinks as the incumbent improves.
    fn fit_into(&mut self, store: &Store) {
        for index in 0..self.vars.len() {
            let var = self.vars[index];
            let wanted = match self.limit {
                Some((objective, true)) if objective == var => i64::MIN,
                Some((objective, false)) if objective == var => i64::MAX,
                _ => self.values[var.index()],
            };
            self.set(var, store.at_or_above(var, wanted).unwrap_or(store.max(var)));
        }
    }

    fn set(&mut self, var: Var, value: i64) {
        let distance = value - std::mem::replace(&mut self.values[var.index()], value);
        for index in 0..if distance == 0 { 0 } else { self.columns.get(var.0).len() } {
            let (row, weight) = self.columns.get(var.0)[index];
            self.rows[row].activity += weight * distance;
            self.classify(row);
        }
    }

    fn classify(&mut self, index: usize) {
        let row = &mut self.rows[index];
        match (row.violation(row.activity) > 0, row.index) {
            (true, None) => {
                row.index = Some(self.broken.len());
                self.broken.push(index);
            }
            (false, Some(position)) => {
                row.index = None;
                self.broken.swap_remove(position);
                if let Some(&moved) = self.broken.get(position) {
                    self.rows[moved].index = Some(position);
                }
            }
            _ => {}
        }
    }

    /// By how much the weighted violation would fall.
    fn gain(&self, var: Var, distance: i64) -> f64 {
        let gain = |&(row, weight): &(usize, i64)| {
            let row = &self.rows[row];
            row.weight
                * (row.violation(row.activity) - row.violation(row.activity + weight * distance)) as f64
        };
        self.columns.get(var.0).iter().map(gain).sum()
    }

    /// The best value for `var` in one direction, and its gain. The gain is concave, so bisection finds it.
    fn jump(&self, store: &mut Store, var: Var, is_up: bool) -> Option<(f64, Var, i64)> {
        let value = self.values[var.index()];
        let (min, max) = store.bounds(var);
        let (sign, room) = if is_up { (1, max - value) } else { (-1, value - min) };
        let mut near = 1;
        let mut far = room;
        let mut gain = |steps: i64| {
            store.effort += 2 + self.columns.get(var.0).len() as u64;
            self.gain(var, sign * steps)
        };
        if room < 1 || self.limit.is_some_and(|(objective, _)| objective == var) {
            return None;
        }
        while near < far {
            let middle = near.midpoint(far).min(2 * near - 1);
            if gain(middle + 1) > gain(middle) { near = middle + 1 } else { far = middle }
        }
        let target = store.at_or_above(var, value + sign * near).filter(|&target| target != value)?;
        Some((self.gain(var, target - value), var, target))
    }

    /// A variable of a broken row that has room to move the way that mends it, and whether that is up.
    fn sample(&mut self, store: &mut Store) -> Option<(Var, bool)> {
        let WeightedRow { row, activity, .. } =
            &self.rows[self.broken[self.random.usize(..self.broken.len())]];
        let (earlier, later) = row.terms.split_at(self.random.usize(..row.terms.len()));
        let mut moves = later
            .iter()
            .chain(earlier)
            .map(|&(var, weight)| (var, (weight > 0) == (*activity < row.range.0)));
        moves.find(|&(var, is_up)| {
            store.effort += 1;
            self.values[var.index()] != if is_up { store.max(var) } else { store.min(var) }
        })
    }

    /// Makes the best of some jumps that mend broken rows, or else adds to the weights.
    fn step(&mut self, store: &mut Store) {
        let mut best: Option<(f64, Var, i64)> = None;
        for _ in 0..SAMPLED_JUMPS {
            let Some((var, is_up)) = self.sample(store) else { continue };
            let jump = self.jump(store, var, is_up);
            best = jump.filter(|jump| jump.0 > best.map_or(0.0, |best| best.0)).or(best);
        }
        store.effort += 4 * SAMPLED_JUMPS as u64;
        if let Some((_, var, value)) = best {
            return self.set(var, value);
        }
        store.effort += self.broken.len() as u64;
        for &row in &self.broken {
            self.rows[row].weight += self.rows[row].unit;
        }
    }
}

impl Heuristic for FeasibilityJump {
    fn propose(&mut self, store: &mut Store, until: u64) -> Option<Vec<Atom>> {
        self.fit_into(store);
        store.effort += self.vars.len() as u64;
        let until = until.max(store.effort + 8 * self.vars.len() as u64);
        while !self.broken.is_empty() {
            if store.effort >= until {
                return None;
            }
            self.step(store);
        }
        let chosen =
            self.vars.iter().filter(|&&var| self.limit.is_none_or(|(objective, _)| objective != var));
        Some(chosen.map(|var| var.is(self.values[var.index()])).collect())
    }

    /// A random move keeps it from proposing the same again.
    fn note_refusal(&mut self, store: &Store) {
        let var = self.vars[self.random.usize(..self.vars.len())];
        let value = self.random.i64(store.min(var)..=store.max(var));
        self.set(var, value);
    }
}
