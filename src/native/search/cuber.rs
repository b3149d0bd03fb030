//! Cuts a model into cubes of about equal work, before any is searched (after Régin, Rezgui and Malapert, 2013).
//!
//! The cube with the most work is cut next. Work is estimated by random descents (Knuth, 1975).

use std::collections::BinaryHeap;

use super::order::{Cursor, Order, Phase, half, is_halved};
use crate::model::{Cube, Model};
use crate::native::Statistics;
use crate::native::lower::{LoweringRequest, lower};
use crate::native::network::Network;
use crate::native::propagate::{Failure, Propagation};
use crate::native::store::{Atom, Var};
use crate::support::stop::{Halt, Stop};
use crate::tuning::{CUBING_EFFORT, DESCENTS};

/// About `count` disjoint cubes that cover the space, from left to right, each with an estimate of its work.
/// Each cut is one condition and its negation. `on_cut` hears how many there are so far.
pub fn cut_into_cubes(
    model: &Model,
    count: usize,
    stop: &Stop,
    on_cut: &dyn Fn(usize),
) -> Result<Vec<(Cube, f64)>, Halt> {
    let request = LoweringRequest::usual(false, stop);
    let cut = lower(&Network::new(model, &request.tuning, stop)?, &request, &mut Statistics::default())
        .and_then(|lowered| {
            let mut propagation = lowered.propagation;
            propagation.propagate()?;
            let order = Order::new(Phase::for_decisions(model), &propagation, 0);
            let effort_each = CUBING_EFFORT / count as u64;
            Cuber { propagation, order, random: fastrand::Rng::with_seed(0), effort_each }.cut(count, on_cut)
        });
    match cut {
        Ok(cubes) => Ok(cubes),
        Err(Failure::Conflict) => Ok(vec![(Cube::new(), 1.0)]),
        Err(Failure::Halted(halt)) => Err(halt),
    }
}

struct Leaf {
    atoms: Vec<Atom>,
    /// For each cut above it, whether it lies on the right.
    sides: Vec<bool>,
    work: f64,
    /// Where it would be cut. `None` if it is a single assignment, or has none.
    choice: Option<Atom>,
}

struct Cuber<'m> {
    propagation: Propagation<'m>,
    order: Order,
    random: fastrand::Rng,
    /// What the descents into one cube may cost.
    effort_each: u64,
}

impl Cuber<'_> {
    fn cut(&mut self, count: usize, on_cut: &dyn Fn(usize)) -> Result<Vec<(Cube, f64)>, Failure> {
        let mut leaves = vec![self.examine(Vec::new(), Vec::new())?];
        // A positive float is ordered as its bits are. Among equals, the shallowest comes first.
        let rank = |leaf: &Leaf, index| (leaf.work.to_bits(), std::cmp::Reverse(leaf.atoms.len()), index);
        let mut open = BinaryHeap::from([rank(&leaves[0], 0)]);
        while let Some((.., index)) = open.pop().filter(|_| leaves.len() < count) {
            let Some(choice) = leaves[index].choice else { continue };
            let Leaf { atoms, sides, .. } = &leaves[index];
            let [left, right] = [(choice, false), (!choice, true)]
                .map(|(atom, side)| ([&atoms[..], &[atom]].concat(), [&sides[..], &[side]].concat()));
            leaves[index] = self.examine(left.0, left.1)?;
            leaves.push(self.examine(right.0, right.1)?);
            on_cut(leaves.len());
            open.extend([index, leaves.len() - 1].map(|index| rank(&leaves[index], index)));
        }
        leaves.sort_by(|a, b| a.sides.cmp(&b.sides));
        Ok(leaves
            .iter()
            .map(|leaf| (leaf.atoms.iter().map(|atom| atom.condition()).collect(), leaf.work))
            .collect())
    }

    fn examine(&mut self, atoms: Vec<Atom>, sides: Vec<bool>) -> Result<Leaf, Failure> {
        let mut leaf = Leaf { atoms, sides, work: 1.0, choice: None };
        self.propagation.backtrack(0, |_| {});
        for &atom in &leaf.atoms {
            if !self.take(atom)? {
                return Ok(leaf);
            }
        }
        let Some(var) = self.next_var(&mut Cursor::default()) else { return Ok(leaf) };
        let store = &self.propagation.store;
        leaf.choice =
            Some(if is_halved(store, var) { half(store, var, false) } else { var.is(store.min(var)) });
        let until = store.effort + self.effort_each;
        let mut total = 0.0;
        let mut descents = 0;
        while descents == 0 || (descents < DESCENTS && self.propagation.store.effort < until) {
            total += self.descend(until)?;
            descents += 1;
            self.propagation.backtrack(leaf.atoms.len(), |_| {});
        }
        leaf.work = (total / f64::from(descents)).clamp(1.0, 1e290);
        Ok(leaf)
    }

    /// Whether propagation leaves a chance of a solution.
    fn take(&mut self, atom: Atom) -> Result<bool, Failure> {
        if self.propagation.store.refutes(atom) {
            return Ok(false);
        }
        self.propagation.choose(atom);
        match self.propagation.propagate() {
            Err(Failure::Conflict) => Ok(false),
            other => other.map(|()| true),
        }
    }

    fn next_var(&mut self, cursor: &mut Cursor) -> Option<Var> {
        let at = self.order.pick(&mut self.propagation.store, cursor)?;
        Some(self.order.var_at(at).0)
    }

    /// The effort of the whole subtree, if every node of a level were like the one on a random path.
    fn descend(&mut self, until: u64) -> Result<f64, Failure> {
        let mut cursor = Cursor::default();
        let mut nodes = 1.0;
        let mut work = 0.0;
        while let Some(var) = self.next_var(&mut cursor) {
            let store = &self.propagation.store;
            let (atom, branches) = if is_halved(store, var) {
                (half(store, var, self.random.bool()), 2)
            } else {
                let value = store.values(var).nth(self.random.usize(..store.size(var) as usize));
                (var.is(value.expect("it has so many values")), store.size(var))
            };
            let before = store.effort;
            let goes_on = self.take(atom)?;
            nodes *= branches as f64;
            work += nodes * (1 + self.propagation.store.effort - before) as f64;
            if !goes_on || self.propagation.store.effort > until + self.effort_each {
                break;
            }
        }
        Ok(work)
    }
}
