//! Wedelin's heuristic (1995), for rows that count Booleans: set partitioning, covering, packing and assignment.
//! Inequalities and negated literals are as in Bastert, Hummel and de Vries (2010).
//!
//! It is a coordinate ascent on the Lagrangian dual. Each row in turn takes its cheapest literals, and sets its
//! multiplier halfway between the last that it takes and the first that it leaves. It also lowers the costs of the former
//! and raises the others', by more with each sweep, until all rows agree.

use fastrand::Rng;
use rustc_hash::FxHashMap;

use super::costs::{Cost, CostSum};
use super::proposal::Heuristic;
use crate::native::relaxation::Row;
use crate::native::search::Learner;
use crate::native::store::Lists;
use crate::native::store::{Atom, Store, Var};
use crate::tuning::{
    COST_NOISE, GREATEST_PRESSURE, LEAST_PREFERENCE, PREFERENCE_MEMORY, PRESSURE_STEPS, ROW_MAJORITY,
};

/// The cost of a value that propagation has ruled out. The others are about 1.
const PROHIBITIVE: f64 = 1e3;

struct Column {
    var: Var,
    cost: f64,
    reduced_cost: f64,
    is_one: bool,
}

/// A literal of a row.
struct Term {
    column: usize,
    is_positive: bool,
    /// What the row adds to the literal's cost, besides its multiplier.
    preference: f64,
}

impl Term {
    fn signed(&self, cost: f64) -> f64 {
        if self.is_positive { cost } else { -cost }
    }
}

/// From `least` to `most` of its literals must hold, and `count` do.
struct Cardinality {
    terms: Vec<Term>,
    least: usize,
    most: usize,
    count: usize,
    multiplier: f64,
}

impl Cardinality {
    fn is_broken(&self) -> bool {
        !(self.least..=self.most).contains(&self.count)
    }

    /// Whether the multiplier draws it to an end of its range that it is not at.
    fn is_slack(&self) -> bool {
        (self.multiplier > 0.0 && self.count > self.least)
            || (self.multiplier < 0.0 && self.count < self.most)
    }
}

/// Invariant: a literal's reduced cost is its cost, and for each of its rows the preference less the multiplier.
pub struct Wedelin {
    columns: Vec<Column>,
    rows: Vec<Cardinality>,
    /// By column: its rows, each with whether it is positive there.
    rows_on: Lists<(usize, bool)>,
    order: Vec<usize>,
    /// Wedelin's κ, and what each sweep adds to it.
    pressure: f64,
    pressure_step: f64,
    /// Room for one row's reduced costs, each with its index.
    ranking: Vec<(f64, usize)>,
    random: Rng,
}

impl Wedelin {
    /// `None` unless nearly all rows count Booleans.
    pub fn new(learner: &Learner, rows: &[Row], seed: u64) -> Option<Self> {
        let store = &learner.propagation.store;
        let goal = learner.goal.first();
        let is_counted = |&(var, weight): &(Var, i64)| weight.abs() == 1 && store.bounds(var) == (0, 1);
        let is_on_goal = |row: &Row| row.terms.iter().any(|term| goal.is_some_and(|(var, _)| var == term.0));
        let (counting, others): (Vec<&Row>, Vec<&Row>) =
            rows.iter().filter(|row| !is_on_goal(row)).partition(|row| row.terms.iter().all(is_counted));
        if counting.len() <= ROW_MAJORITY * others.len() {
            return None;
        }
        let costs = goal.map(|(var, is_negated)| CostSum::new(store, Cost { var, is_negated }, rows).terms);
        let weight =
            |cost| costs.as_ref().and_then(|costs| costs.get(&cost)).map_or(0.0, |&weight| weight as f64);
        let mut indices = FxHashMap::default();
        let mut columns = Vec::new();
        let mut mentions = Vec::new();
        let mut rows = Vec::new();
        for Row { terms, range: (low, high), .. } in counting {
            let negated = terms.iter().filter(|term| term.1 < 0).count() as i64;
            let terms = terms.iter().map(|&(var, sign)| {
                let column = *indices.entry(var).or_insert_with(|| {
                    let cost =
                        weight(Cost { var, is_negated: false }) - weight(Cost { var, is_negated: true });
                    columns.push(Column { var, cost, reduced_cost: 0.0, is_one: false });
                    columns.len() - 1
                });
                mentions.push((column as u32, (rows.len(), sign > 0)));
                Term { column, is_positive: sign > 0, preference: 0.0 }
            });
            let terms: Vec<Term> = terms.collect();
            let count = negated as usize;
            let [least, most] = [low, high].map(|end| (end + negated).clamp(0, terms.len() as i64) as usize);
            rows.push(Cardinality { terms, least, most, count, multiplier: 0.0 });
        }
        let total: f64 = columns.iter().map(|column| column.cost.abs()).sum();
        let scale = columns.len() as f64 / total.max(1.0);
        for column in &mut columns {
            column.cost *= scale;
        }
        Some(Self {
            columns,
            order: (0..rows.len()).collect(),
            rows,
            rows_on: Lists::new(&mentions),
            pressure: GREATEST_PRESSURE,
            pressure_step: 0.0,
            ranking: Vec::new(),
            random: Rng::with_seed(seed),
        })
    }

    /// Starts from the costs alone, with fresh noise and another pace.
    fn restart(&mut self, store: &mut Store) {
        for index in 0..self.columns.len() {
            let column = &mut self.columns[index];
            column.reduced_cost = match store.bounds(column.var) {
                (_, 0) => PROHIBITIVE,
                (1, _) => -PROHIBITIVE,
                _ => column.cost + COST_NOISE * self.random.f64(),
            };
            let is_one = column.reduced_cost < 0.0;
            self.set(index, is_one);
        }
        for row in &mut self.rows {
            row.multiplier = 0.0;
            for term in &mut row.terms {
                term.preference = 0.0;
            }
            store.effort += row.terms.len() as u64;
        }
        let (slowest, fastest) = PRESSURE_STEPS;
        self.pressure = 0.0;
        self.pressure_step = slowest * (fastest / slowest).powf(self.random.f64());
    }

    fn set(&mut self, column: usize, is_one: bool) {
        if self.columns[column].is_one != is_one {
            self.columns[column].is_one = is_one;
            for &(row, is_positive) in self.rows_on.get(column as u32) {
                let count = &mut self.rows[row].count;
                *count = if is_positive == is_one { *count + 1 } else { *count - 1 };
            }
        }
    }

    /// Lets one row choose its literals.
    fn update(&mut self, index: usize) {
        let row = &mut self.rows[index];
        self.ranking.clear();
        for (position, term) in row.terms.iter_mut().enumerate() {
            let cost = &mut self.columns[term.column].reduced_cost;
            *cost += term.signed(row.multiplier - (1.0 - PREFERENCE_MEMORY) * term.preference);
            term.preference *= PREFERENCE_MEMORY;
            self.ranking.push((term.signed(*cost), position));
        }
        let taken = self.ranking.iter().filter(|(cost, _)| *cost < 0.0).count().clamp(row.least, row.most);
        let (cheaper, &mut (first_left, _), _) =
            self.ranking.select_nth_unstable_by(taken.min(row.terms.len() - 1), |a, b| a.0.total_cmp(&b.0));
        let last_taken = cheaper.iter().map(|&(cost, _)| cost).reduce(f64::max).unwrap_or(first_left);
        let middle = last_taken.midpoint(first_left);
        let binds = if middle > 0.0 {
            taken == row.least && taken > 0
        } else {
            taken == row.most && taken < row.terms.len()
        };
        row.multiplier = if binds { middle } else { 0.0 };
        let push =
            LEAST_PREFERENCE + self.pressure / (1.0 - self.pressure) * (first_left - last_taken).min(1.0);
        for rank in 0..self.ranking.len() {
            let row = &mut self.rows[index];
            let term = &mut row.terms[self.ranking[rank].1];
            let push = if rank < taken { -push } else { push };
            term.preference += push;
            self.columns[term.column].reduced_cost += term.signed(push - row.multiplier);
            let column = term.column;
            let is_one = term.is_positive == (rank < taken);
            self.set(column, is_one);
        }
    }
}

impl Heuristic for Wedelin {
    fn propose(&mut self, store: &mut Store, until: u64) -> Option<Vec<Atom>> {
        loop {
            if self.pressure >= GREATEST_PRESSURE {
                self.restart(store);
            }
            self.random.shuffle(&mut self.order);
            store.effort += 2 * self.order.len() as u64;
            for index in 0..self.order.len() {
                let row = &self.rows[self.order[index]];
                if row.is_broken() || row.is_slack() {
                    store.effort += 4 + 2 * row.terms.len() as u64;
                    self.update(self.order[index]);
                }
            }
            self.pressure += self.pressure_step;
            if !self.rows.iter().any(Cardinality::is_broken) {
                self.pressure = GREATEST_PRESSURE;
                return Some(self.columns.iter().map(|column| column.var.is(column.is_one.into())).collect());
            }
            if store.effort >= until {
                return None;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::native::Statistics;
    use crate::native::lower::{LoweringRequest, RowUse, lower};
    use crate::native::network::Network;
    use crate::native::search::Goal;
    use crate::support::stop::Stop;
    use crate::testing::model;

    #[test]
    fn it_places_queens_by_rows_that_partition_and_pack() {
        const SIDE: i32 = 16;
        let line = |is_on: &dyn Fn(i32, i32) -> bool| -> Vec<i32> {
            (0..SIDE * SIDE).filter(|square| is_on(square / SIDE, square % SIDE)).collect()
        };
        let straight = (0..SIDE).flat_map(|at| [line(&|row, _| row == at), line(&|_, file| file == at)]);
        let diagonal = (1 - SIDE..SIDE).flat_map(|at| {
            [line(&|row, file| row - file == at), line(&|row, file| row + file == at + SIDE - 1)]
        });
        let lines: Vec<_> = straight.map(|line| (line, 1)).chain(diagonal.map(|line| (line, 0))).collect();
        let sums = lines.iter().map(|(line, least)| {
            let terms = line.iter().map(|square| format!("x[{square}]")).collect::<Vec<_>>().join(",");
            format!("sumleq([{terms}],1) sumgeq([{terms}],{least}) ")
        });
        let model = model(&format!("BOOL x[{}]", SIDE * SIDE), &sums.collect::<String>());
        let stop = Stop::default();
        let request = LoweringRequest { rows: RowUse::Stated, ..LoweringRequest::usual(true, &stop) };
        let network = Network::new(&model, &request.tuning, &stop).unwrap();
        let mut lowered = lower(&network, &request, &mut Statistics::default()).ok().unwrap();
        let rows = std::mem::take(&mut lowered.rows);
        let mut learner = Learner::new(lowered, &model, Goal::new(&model, Default::default()), 0, 0);

        let mut wedelin = Wedelin::new(&learner, &rows, 0).unwrap();
        let proposal = wedelin.propose(&mut learner.propagation.store, 200_000_000).unwrap();
        let has_queen = |square: &&i32| proposal.contains(&Var(**square as u32).is(1));
        assert!(
            lines.iter().all(|(line, least)| (*least..=1).contains(&line.iter().filter(has_queen).count()))
        );
    }
}
