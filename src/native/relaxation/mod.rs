//! The linear relaxation, as a propagator that explains itself.
//!
//! Floating point only proposes a multiplier for each row. Those are rounded, the rows are added up in exact
//! integers, and that one row prunes and gives the reasons (Neumaier and Shcherbina, 2004). So a rounding error costs
//! strength, and never an answer.

mod branching;
mod cuts;
mod factors;
mod rows;
mod simplex;
#[cfg(test)]
mod tests;

use rustc_hash::FxHashMap;

use self::branching::{PseudoCosts, Rounding};
use self::cuts::{FoundCut, Point};
use self::rows::Adder;
pub use self::rows::{LARGEST_ACTIVITY, Row};
use self::simplex::{Simplex, SimplexEnding};
use super::propagators::{
    Advice, Adviser, Linear, Priority, Propagated, Propagator, PropagatorRole, Schedule,
};
use super::store::{Atom, BOUNDS, Cause, Cell, Events, OrConflict, Past, Position, Store, TraceStep, Var};
use crate::tuning::{
    CUT_ROUNDS, CUT_TERMS, CUTS_PER_ROUND, NODE_SLICES, ROOT_SLICES, SIMPLEX_SLICE, WORK_PER_EFFORT,
};

/// A value that is this near to an integer counts as one.
const INTEGRALITY: f64 = 1e-5;

/// Every one of some linear rows holds. It prunes by the bound on the objective, and by reduced costs.
pub struct Relaxation {
    columns: Vec<Var>,
    rows: Vec<Row<usize>>,
    /// The column to improve, and whether it is better when greater.
    objective: Option<(usize, bool)>,
    simplex: Simplex,
    adder: Adder,
    /// The sums that have pruned on the way to this node, each with the time when it did. `sum_count` says how many
    /// are still in force.
    sums: Vec<(Position, Linear<i128>)>,
    sum_count: Cell,
    is_optimal: bool,
    /// Whether more work would help. If neither, the simplex has made a claim that exact numbers did not bear out.
    is_unfinished: bool,
    /// How many slices of work have been spent since the last choice.
    slices: u32,
    cut_rounds: u32,
    /// How often it has advised at the root. Every other descent from there is a dive.
    descents: u32,
    pseudo_costs: PseudoCosts,
    last_rounding: Option<Rounding>,
}

impl Relaxation {
    pub fn new(store: &mut Store, rows: Vec<Row>, goal: Option<(Var, bool)>) -> Self {
        let mut columns: Vec<Var> = rows.iter().flat_map(|row| &row.terms).map(|&(var, _)| var).collect();
        columns.sort_unstable();
        columns.dedup();
        let indices: FxHashMap<Var, usize> = columns.iter().copied().zip(0..).collect();
        let objective = goal.and_then(|(var, rises)| Some((*indices.get(&var)?, rises)));
        let mut bounds: Vec<_> =
            columns.iter().map(|&var| (store.min(var) as f64, store.max(var) as f64)).collect();
        if let Some((column, _)) = objective {
            // These never change. At a bound of its own, the objective would leave every multiplier at zero.
            bounds[column] = (bounds[column].0 - 1.0, bounds[column].1 + 1.0);
        }
        let mut relaxation = Self {
            simplex: Simplex::new(
                &bounds,
                objective.map(|(column, rises)| {
                    let unit = unit_of(columns[column], &rows);
                    (column, if rises { -unit } else { unit })
                }),
            ),
            adder: Adder::new(columns.len()),
            pseudo_costs: PseudoCosts::new(columns.len()),
            columns,
            rows: Vec::new(),
            objective,
            sums: Vec::new(),
            sum_count: store.add_cells([0]),
            is_optimal: false,
            is_unfinished: true,
            slices: 0,
            cut_rounds: 0,
            descents: 0,
            last_rounding: None,
        };
        for Row { terms, range, step } in rows {
            let terms = terms.into_iter().map(|(var, weight)| (indices[&var], weight)).collect();
            relaxation.add_row(Row { terms, range, step });
        }
        relaxation
    }

    fn add_row(&mut self, row: Row<usize>) {
        let terms = row.terms.iter().map(|&(column, weight)| (column, weight as f64)).collect();
        self.simplex.add_row(terms, (row.range.0 as f64, row.range.1 as f64));
        self.rows.push(row);
        self.is_optimal = false;
        self.is_unfinished = true;
    }

    fn is_objective(&self, column: usize) -> bool {
        self.objective.is_some_and(|(objective, _)| objective == column)
    }

    /// The worst that the objective may be, as the simplex counts it.
    fn cutoff(&self, store: &Store) -> f64 {
        const MARGIN: f64 = 0.01;
        self.objective.map_or(f64::INFINITY, |(column, rises)| {
            let (min, max) = store.bounds(self.columns[column]);
            MARGIN + if rises { -(min as f64) } else { max as f64 }
        })
    }

    /// Goes on for one slice of work, and returns the multipliers that it proposes.
    fn solve(&mut self, store: &mut Store) -> Vec<(usize, f64)> {
        let start = self.simplex.work;
        let cutoff = self.cutoff(store);
        let ending = self.simplex.solve(cutoff, SIMPLEX_SLICE);
        store.effort += ((self.simplex.work - start) / WORK_PER_EFFORT) as u64;
        self.is_optimal = matches!(ending, SimplexEnding::Optimal);
        self.is_unfinished = matches!(ending, SimplexEnding::Unfinished);
        if let Some(rounding) = self.last_rounding.take() {
            self.pseudo_costs.note(&rounding, self.simplex.objective_value().min(cutoff));
        }
        match ending {
            SimplexEnding::Infeasible(index) => self.simplex.tableau_row(index),
            _ if self.objective.is_none() => Vec::new(),
            _ => self.simplex.duals(),
        }
    }

    /// Prunes by the exact sum of the rows.
    fn prune(&mut self, store: &mut Store, multipliers: &[(usize, f64)], cause: Cause) -> OrConflict {
        let (multipliers, _) = rows::rounded(multipliers);
        let terms = self.adder.terms(&self.rows, &multipliers);
        store.effort += multipliers.iter().map(|&(row, _)| self.rows[row].terms.len() as u64).sum::<u64>();
        store.effort += 8 * terms.len() as u64;
        let terms = terms.into_iter().map(|(column, weight)| (weight, self.columns[column]));
        let mut sum = Linear::new(store, terms, rows::limit(&self.rows, &multipliers));
        let time = store.now();
        if store.trace.is_some() && sum.can_prune(store) {
            let step = store.note(|| TraceStep::Combination(rows::by_step(&self.rows, &multipliers)));
            store.argue(step);
        }
        let outcome = sum.propagate(store, cause);
        if outcome.is_err() || store.now() > time {
            self.sums.truncate(store.get(self.sum_count) as usize);
            self.sums.push((time, sum));
            store.set(self.sum_count, self.sums.len() as u64);
        }
        outcome.map(drop)
    }

    /// The columns whose values are not whole, each with its fractional part.
    fn fractional(&self) -> impl Iterator<Item = (usize, f64)> + '_ {
        let parts =
            (0..self.columns.len()).map(|column| (column, self.simplex.value(column).rem_euclid(1.0)));
        parts.filter(|&(column, part)| {
            INTEGRALITY < part && part < 1.0 - INTEGRALITY && !self.is_objective(column)
        })
    }

    /// Adds the deepest cuts from the tableau, and says whether there were any.
    /// No choice may be in force.
    fn add_cuts(&mut self, store: &mut Store) -> bool {
        let point = Point {
            rows: &self.rows,
            columns: &self.columns,
            bounds: self.columns.iter().map(|&var| store.bounds(var)).collect(),
            values: (0..self.columns.len()).map(|column| self.simplex.value(column)).collect(),
        };
        let mut fractional: Vec<(usize, f64)> = self.fractional().collect();
        fractional.sort_by(|a, b| (a.1 - 0.5).abs().total_cmp(&(b.1 - 0.5).abs()));
        let mut sources = Vec::new();
        let indices = fractional.iter().filter_map(|&(column, _)| self.simplex.basis_index(column));
        for index in indices.take(2 * CUTS_PER_ROUND).collect::<Vec<_>>() {
            let (multipliers, scale) = rows::rounded(&self.simplex.tableau_row(index));
            if (1.0..1e30).contains(&scale) {
                sources.push((multipliers, scale as i128));
            }
        }
        let mut cuts = Vec::new();
        for (multipliers, divisor) in sources {
            store.effort +=
                multipliers.iter().map(|&(row, _)| 8 * self.rows[row].terms.len() as u64).sum::<u64>();
            cuts.extend(point.cut(&mut self.adder, &multipliers, divisor));
        }
        cuts.retain(|cut| cut.row.terms.len() <= CUT_TERMS + self.columns.len() / 10);
        cuts.sort_by(|a, b| b.efficacy.total_cmp(&a.efficacy));
        cuts.truncate(CUTS_PER_ROUND);
        let has_any = !cuts.is_empty();
        for FoundCut { row, derivation, .. } in cuts {
            let step = store.note(|| TraceStep::Cut(Box::new(derivation)));
            self.add_row(Row { step, ..row });
        }
        has_any
    }

    /// Rounds the column from which both ways promise the most. A dive takes the one that is nearest to its ceiling.
    fn round(&mut self, store: &Store, guide: Option<&[i64]>) -> Option<Atom> {
        let is_diving = guide.is_none() || self.descents.is_multiple_of(2);
        let scored = self.fractional().map(|(column, part)| {
            let [down, up] = self.pseudo_costs.expected(column, part);
            (if is_diving { part } else { down * up }, column, part)
        });
        let (_, column, part) = scored.max_by(|a, b| a.0.total_cmp(&b.0))?;
        let var = self.columns[column];
        let floor = self.simplex.value(column).floor() as i64;
        let is_up =
            is_diving || guide.and_then(|values| values.get(var.index())).is_none_or(|&value| value > floor);
        let distance = if is_up { 1.0 - part } else { -part };
        self.last_rounding = Some(Rounding { column, distance, objective: self.simplex.objective_value() });
        let atom = if is_up { var.at_least(floor + 1) } else { var.at_most(floor) };
        (!store.entails(atom) && !store.refutes(atom)).then_some(atom)
    }

    /// Holds an open column to its value. Those that have left their least value come first, since they imply the most.
    fn follow(&self, store: &Store) -> Option<Atom> {
        let values = (0..self.columns.len())
            .filter(|&column| !self.is_objective(column))
            .map(|column| (self.columns[column], self.simplex.value(column).round() as i64));
        let is_open = |atom: &Atom| !store.entails(*atom) && !store.refutes(*atom);
        let raising = values.clone().map(|(var, value)| var.at_least(value));
        raising.chain(values.map(|(var, value)| var.at_most(value))).find(is_open)
    }
}

/// How many times greater the other weights are in the rows on `var`, at the least.
fn unit_of(var: Var, rows: &[Row]) -> f64 {
    let ratio = |row: &Row| {
        let (_, own) = row.terms.iter().find(|term| term.0 == var)?;
        row.terms.iter().map(|(_, weight)| (weight / own).abs()).max()
    };
    rows.iter().filter_map(ratio).min().unwrap_or(1) as f64
}

impl Propagator for Relaxation {
    fn watches(&self, watch: &mut dyn FnMut(Var, Events)) {
        for &var in &self.columns {
            watch(var, BOUNDS);
        }
    }

    fn propagate(&mut self, store: &mut Store, cause: Cause) -> OrConflict<Propagated> {
        for column in 0..self.columns.len() {
            let (min, max) = store.bounds(self.columns[column]);
            self.is_optimal &=
                self.is_objective(column) || self.simplex.set_bounds(column, min as f64, max as f64);
        }
        if !self.is_optimal || self.simplex.objective_value() > self.cutoff(store) {
            let multipliers = self.solve(store);
            self.prune(store, &multipliers, cause)?;
        }
        Ok(Propagated::Settled)
    }

    fn explain(&self, past: Past, claim: Option<Atom>, detail: usize, atoms: &mut Vec<Atom>) {
        let in_force = &self.sums[..past.store.get(self.sum_count) as usize];
        let (_, sum) = &in_force[in_force.partition_point(|&(time, _)| time <= past.time()) - 1];
        sum.explain(past, claim, detail, atoms);
    }

    fn schedule(&mut self, _: &mut Store) -> Schedule {
        Schedule::on_events(Priority::Costly)
    }

    fn role(&mut self) -> Option<PropagatorRole<'_>> {
        Some(PropagatorRole::Adviser(self))
    }

    #[cfg(test)]
    fn holds(&self, values: &[i64]) -> bool {
        self.rows.iter().all(|Row { terms, range: (low, high), .. }| {
            let term = |&(column, weight): &(usize, i64)| weight * values[self.columns[column].index()];
            (*low..=*high).contains(&terms.iter().map(term).sum())
        })
    }
}

impl Adviser for Relaxation {
    fn advise(&mut self, store: &mut Store, guide: Option<&[i64]>) -> Advice {
        let is_root = store.level() == 0;
        store.effort += self.columns.len() as u64;
        if is_root && self.is_optimal && self.cut_rounds < CUT_ROUNDS {
            self.cut_rounds += 1;
            self.add_cuts(store);
        }
        self.slices += 1;
        if self.is_unfinished && self.slices < if is_root { ROOT_SLICES } else { NODE_SLICES } {
            return Advice::PropagateAgain;
        }
        self.slices = 0;
        self.descents += u32::from(is_root);
        if !self.is_optimal && !self.is_unfinished {
            return Advice::None;
        }
        self.round(store, guide).or_else(|| self.follow(store)).map_or(Advice::None, Advice::Choose)
    }
}
