//! Test builds check every reason: no assignment may meet both the reason and its constraint, and break its claim.

use std::collections::BTreeSet;

use super::Propagation;
use crate::native::store::{Atom, Literal, Position, Reason, Store, Var};

/// Up to this many assignments are all tried. Of more, this many are drawn at random.
const ASSIGNMENTS: usize = 200;

impl Propagation<'_> {
    /// Spells out, and so checks, the reason of each entry from `start` on, and of the conflict if there is one.
    pub(super) fn audit_since(&mut self, start: Position, has_failed: bool) {
        if self.store.level() == 0 || !self.store.explains {
            return;
        }
        // The search must not notice, but for the literals that get their numbers sooner.
        let effort = self.store.effort;
        let entries = (start..self.store.now()).map(|time| (time, self.store.entry(time)));
        let mut claims: Vec<_> =
            entries.map(|(time, entry)| (time, (Some(entry.atom()), entry.reason))).collect();
        if has_failed {
            claims.push((self.store.now(), self.store.conflict()));
        }
        for (time, (claim, reason)) in claims {
            let mut reasons = Vec::new();
            self.spell_out(reason, claim, time, &mut reasons);
            if let Reason::Counter(index) = reason {
                self.audit_counter(index, claim, &reasons);
            }
        }
        self.store.effort = effort;
    }

    fn audit_counter(&self, index: u32, claim: Option<Atom>, reasons: &[Literal]) {
        let is_false =
            |literal: Literal| reasons.contains(&!literal) || Some(self.store.atom(literal)) == claim;
        let is_settled = |literal: Literal| self.store.holds(!literal) && self.store.position(literal) == 0;
        assert!(!self.counters.holds(index, |literal| !is_false(literal) && !is_settled(literal)));
    }

    /// Checks the reason that a propagator has just left in `atoms`.
    pub(super) fn audit_propagator(&self, index: u32, claim: Option<Atom>, has_guard: bool) {
        let posted = &self.posted[index as usize];
        let mut assumed = self.atoms.clone();
        assumed.extend(claim.map(|claim| !claim));
        if has_guard && posted.guard != Literal::TRUE {
            assumed.push(self.store.atom(posted.guard));
        }
        let mut scope = BTreeSet::new();
        posted.propagator.watches(&mut |var, _| _ = scope.insert(var));
        let options: Vec<(Var, Vec<i64>)> =
            scope.iter().map(|&var| (var, candidates(&self.store, var, &assumed))).collect();
        let count = options.iter().fold(1, |count, (_, values)| values.len().saturating_mul(count));
        let mut random = fastrand::Rng::with_seed(self.store.now().into());
        let mut values: Vec<i64> =
            (0..self.store.var_count() as u32).map(|var| self.store.min(Var(var))).collect();
        for mut code in 0..count.min(ASSIGNMENTS) {
            for (var, options) in &options {
                let position =
                    if count <= ASSIGNMENTS { code % options.len() } else { random.usize(..options.len()) };
                values[var.index()] = options[position];
                code /= options.len();
            }
            assert!(!posted.propagator.holds(&values), "{:?} do not imply {claim:?}: {values:?}", self.atoms);
        }
    }
}

/// Root values of `var` that meet `assumed`: all of a narrow domain, and those near the ends and atoms of a wide one.
fn candidates(store: &Store, var: Var, assumed: &[Atom]) -> Vec<i64> {
    let own: Vec<Atom> = assumed.iter().copied().filter(|atom| atom.var == var).collect();
    let (min, max) = store.root_bounds(var);
    let landmarks = own.iter().map(|atom| atom.value).chain([min, max, 0, store.min(var), store.max(var)]);
    let mut values: BTreeSet<i64> = (min..=max).take(64).collect();
    values.extend(landmarks.flat_map(|value| [value.saturating_sub(1), value, value.saturating_add(1)]));
    let fits = |&value: &i64| {
        store.present().once_contained(var, value) && own.iter().all(|atom| atom.allows(value))
    };
    values.into_iter().filter(fits).collect()
}
