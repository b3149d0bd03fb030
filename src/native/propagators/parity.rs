use super::rest::Rest;
use super::{Priority, Propagated, Propagator, Schedule, watch_all};
use crate::native::store::{Atom, Cause, Events, FIXED, OrConflict, Store, TraceStep, Var};

/// The sum of some columns, modulo 2.
#[derive(Clone)]
struct Equation {
    columns: Vec<u64>,
    is_odd: bool,
    /// No other equation has this column.
    pivot: usize,
    /// If a proof is sought: which of the `records` it is the sum of.
    sources: Vec<u64>,
}

/// Equations modulo 2 over the values of some variables, kept solved by Gauss–Jordan elimination. A fixed pivot gives
/// way to an open column, so nothing has to be undone on backtracking (Han and Jiang, 2012). It only strengthens the
/// constraints from which the equations come.
pub struct Parity {
    vars: Box<[Var]>,
    equations: Vec<Equation>,
    /// Those of the equations that were stated, as far as each was news.
    records: Vec<u32>,
    rest: Rest,
}

/// The equations of these records contradict each other.
pub struct Contradiction(pub Vec<u32>);

fn has(words: &[u64], column: usize) -> bool {
    words[column / 64] >> (column % 64) & 1 == 1
}

fn members(words: impl Iterator<Item = u64>) -> impl Iterator<Item = usize> {
    words.enumerate().flat_map(|(index, word)| {
        let rests = std::iter::successors(Some(word), |rest| Some(rest & rest.wrapping_sub(1)));
        rests.take_while(|&rest| rest != 0).map(move |rest| 64 * index + rest.trailing_zeros() as usize)
    })
}

impl Equation {
    fn add(&mut self, other: &Self) {
        for (own, other) in self.columns.iter_mut().zip(&other.columns) {
            *own ^= other;
        }
        self.is_odd ^= other.is_odd;
        self.sources.resize(self.sources.len().max(other.sources.len()), 0);
        for (own, other) in self.sources.iter_mut().zip(&other.sources) {
            *own ^= other;
        }
    }

    fn among<'a>(&'a self, mask: &'a [u64]) -> impl Iterator<Item = usize> + 'a {
        members(self.columns.iter().zip(mask).map(|(own, mask)| own & mask))
    }
}

impl Parity {
    /// The variables must rise.
    pub fn new(vars: Box<[Var]>) -> Self {
        Self { vars, equations: Vec::new(), records: Vec::new(), rest: Rest::default() }
    }

    /// States that the sum of `vars` is odd or even. If a proof is sought, `record` justifies that.
    pub fn add(&mut self, vars: &[Var], is_odd: bool, record: Option<u32>) -> Result<(), Contradiction> {
        let columns = vec![0; self.vars.len().div_ceil(64)];
        let mut new = Equation { columns, is_odd, pivot: 0, sources: Vec::new() };
        if let Some(record) = record {
            let index = self.equations.len();
            self.records.truncate(index);
            self.records.push(record);
            new.sources.resize(index / 64, 0);
            new.sources.push(1 << (index % 64));
        }
        for var in vars {
            let column = self.vars.binary_search(var).expect("it is a column");
            new.columns[column / 64] ^= 1 << (column % 64);
        }
        for equation in &self.equations {
            if has(&new.columns, equation.pivot) {
                new.add(equation);
            }
        }
        let Some(pivot) = members(new.columns.iter().copied()).next() else {
            return if new.is_odd { Err(Contradiction(self.records_behind(&new))) } else { Ok(()) };
        };
        self.equations.push(new);
        self.pivot_on(self.equations.len() - 1, pivot);
        Ok(())
    }

    fn records_behind(&self, equation: &Equation) -> Vec<u32> {
        members(equation.sources.iter().copied()).map(|index| self.records[index]).collect()
    }

    /// Whether `var` is odd, if the equations tell, and the records of those that do.
    pub fn is_odd(&self, var: Var) -> Option<(bool, Vec<u32>)> {
        let equation = self.equations.iter().find(|equation| self.vars[equation.pivot] == var)?;
        (members(equation.columns.iter().copied()).count() == 1)
            .then(|| (equation.is_odd, self.records_behind(equation)))
    }

    /// Returns its effort.
    fn pivot_on(&mut self, index: usize, column: usize) -> u64 {
        self.equations[index].pivot = column;
        let source = self.equations[index].clone();
        let mut effort = self.equations.len();
        for equation in self.equations.iter_mut().filter(|equation| equation.pivot != column) {
            if has(&equation.columns, column) {
                equation.add(&source);
                effort += source.columns.len();
            }
        }
        effort as u64
    }

    /// Enforces an equation with at most one open column. Says whether it has changed a domain.
    fn enforce(&self, equation: &Equation, open: Option<usize>, store: &mut Store) -> OrConflict<bool> {
        let fixed = || members(equation.columns.iter().copied()).filter(|&column| Some(column) != open);
        let is_odd = |value: i64| value & 1 == 1;
        let wants_odd =
            fixed().fold(equation.is_odd, |odd, column| odd ^ is_odd(store.min(self.vars[column])));
        // Σ others ≡ c, and x ≥ v with v ≢ c − Σ others ⇒ x ≥ v + 1. So for the upper bound. [sum]
        let (bound, claim): (Option<Atom>, Option<Atom>) =
            match open.map(|column| (self.vars[column], store.bounds(self.vars[column]))) {
                None if wants_odd => (None, None),
                Some((var, (min, _))) if is_odd(min) != wants_odd => {
                    (Some(var.at_least(min)), Some(var.at_least(min + 1)))
                }
                Some((var, (_, max))) if is_odd(max) != wants_odd => {
                    (Some(var.at_most(max)), Some(var.at_most(max - 1)))
                }
                _ => return Ok(false),
            };
        let mut atoms: Vec<Atom> =
            fixed().map(|column| self.vars[column].is(store.min(self.vars[column]))).collect();
        atoms.extend(bound);
        store.effort += 2 * atoms.len() as u64;
        let step = store.note(|| TraceStep::Parity {
            equations: self.records_behind(equation),
            values: atoms.iter().map(|atom| (atom.var, atom.value)).collect(),
        });
        store.argue(step);
        let reason = store.listed(atoms);
        match claim {
            Some(claim) => store.impose(claim, reason).map(|()| true),
            None => store.fail(reason),
        }
    }
}

impl Propagator for Parity {
    fn watches(&self, watch: &mut dyn FnMut(Var, Events)) {
        watch_all(&self.vars, FIXED, watch);
    }

    fn propagate(&mut self, store: &mut Store, _: Cause) -> OrConflict<Propagated> {
        if store.level() > 0 && self.rest.skips() {
            return Ok(Propagated::Settled);
        }
        let mut open = vec![0; self.vars.len().div_ceil(64)];
        for (column, &var) in self.vars.iter().enumerate() {
            open[column / 64] |= u64::from(!store.is_fixed(var)) << (column % 64);
        }
        for index in 0..self.equations.len() {
            let equation = &self.equations[index];
            if !has(&open, equation.pivot)
                && let Some(column) = { equation.among(&open).next() }
            {
                store.effort += self.pivot_on(index, column);
            }
        }
        store.effort += (self.equations.len() * (2 + open.len())) as u64;
        let mut has_changed = false;
        // An open column of a short equation is its pivot, so no other equation has it.
        for equation in self.equations.iter().filter(|equation| equation.among(&open).nth(1).is_none()) {
            let enforced = self.enforce(equation, equation.among(&open).next(), store);
            if enforced.is_err() {
                self.rest = Rest::default();
            }
            has_changed |= enforced?;
        }
        self.rest.after(has_changed, 1 + (self.equations.len() * open.len() / 256) as u32);
        Ok(Propagated::Settled)
    }

    fn schedule(&mut self, _: &mut Store) -> Schedule {
        Schedule::on_events(Priority::Costly)
    }

    #[cfg(test)]
    fn holds(&self, values: &[i64]) -> bool {
        self.equations.iter().all(|equation| {
            let odd = members(equation.columns.iter().copied())
                .filter(|&column| values[self.vars[column].index()] & 1 == 1);
            (odd.count() % 2 == 1) == equation.is_odd
        })
    }
}
