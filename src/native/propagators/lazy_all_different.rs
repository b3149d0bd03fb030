use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::{Listener, Propagated, Propagator, PropagatorRole, watch_all};
use crate::model::Interval;
use crate::native::store::{Atom, Cause, Cell, Entry, Events, FIXED, OrConflict, Past, Store, Test, Var};

/// No two of some distinct variables are equal, for lists so long that removing each fixed value from
/// all the others would be quadratic. It fails when a value is taken twice, and moves a variable's
/// bounds off the taken values only when the search comes to that variable.
pub struct LazyAllDifferent {
    vars: Box<[Var]>,
    /// Variables that were fixed, and are not yet in `taken`. Backtracking may have freed some.
    pending: Vec<Var>,
    /// The taken values in order of time. Only the first `taken_count` still hold.
    taken: Vec<i64>,
    taken_count: Cell,
    /// Invariant: these two hold exactly the values of `taken`, the second as maximal runs by their start.
    owners: FxHashMap<i64, Var>,
    runs: BTreeMap<i64, i64>,
}

impl LazyAllDifferent {
    pub fn new(store: &mut Store, vars: Box<[Var]>) -> Self {
        let pending = vars.to_vec();
        let taken_count = store.add_cells([0]);
        Self {
            vars,
            pending,
            taken: Vec::new(),
            taken_count,
            owners: FxHashMap::default(),
            runs: BTreeMap::new(),
        }
    }

    fn run_around(&self, value: i64) -> Option<Interval> {
        self.runs.range(..=value).next_back().map(|(&start, &end)| (start, end)).filter(|run| run.1 >= value)
    }

    fn take(&mut self, var: Var, value: i64) {
        let start = value.checked_sub(1).and_then(|below| self.run_around(below)).map_or(value, |run| run.0);
        let end = value.checked_add(1).and_then(|above| self.runs.remove(&above)).unwrap_or(value);
        self.runs.insert(start, end);
        self.owners.insert(value, var);
        self.taken.push(value);
    }

    fn release(&mut self, value: i64) {
        let (start, end) = self.run_around(value).expect("a taken value lies in a run");
        self.owners.remove(&value);
        self.runs.remove(&start);
        if start < value {
            self.runs.insert(start, value - 1);
        }
        if value < end {
            self.runs.insert(value + 1, end);
        }
    }

    /// Catches up with backtracking and with the fixed variables. Says whether a value is taken twice,
    /// and then leaves the second taker last in `pending`.
    fn finds_clash(&mut self, store: &mut Store) -> bool {
        for value in self.taken.split_off(store.get(self.taken_count) as usize) {
            self.release(value);
        }
        while let Some(&var) = self.pending.last() {
            if let Some(value) = store.value(var) {
                match self.owners.get(&value) {
                    None => self.take(var, value),
                    Some(&owner) if owner == var => {}
                    Some(_) => break,
                }
            }
            self.pending.pop();
        }
        store.set(self.taken_count, self.taken.len() as u64);
        !self.pending.is_empty()
    }

    fn owner_of(&self, value: i64) -> Atom {
        self.owners[&value].is(value)
    }
}

impl Propagator for LazyAllDifferent {
    fn watches(&self, watch: &mut dyn FnMut(Var, Events)) {
        watch_all(&self.vars, FIXED, watch);
    }

    fn propagate(&mut self, store: &mut Store, cause: Cause) -> OrConflict<Propagated> {
        // x = v and y = v ⇒ false. [count]
        if self.finds_clash(store) { store.fail(cause.plain()) } else { Ok(Propagated::Settled) }
    }

    fn is_impossible(&mut self, store: &mut Store) -> bool {
        self.finds_clash(store)
    }

    fn explain(&self, past: Past, claim: Option<Atom>, _: usize, atoms: &mut Vec<Atom>) {
        let Some(claim) = claim else {
            let clashes = |&var: &Var| {
                let value = past.value(var)?;
                let owner = *self.owners.get(&value)?;
                (owner != var && past.value(owner).is_some()).then(|| [var.is(value), owner.is(value)])
            };
            return atoms.extend(self.vars.iter().find_map(clashes).expect("a value is taken twice"));
        };
        let (min, max) = past.bounds(claim.var);
        let (bound, skipped) = if claim.test == Test::AtLeast {
            (claim.var.at_least(min), min..=claim.value - 1)
        } else {
            (claim.var.at_most(max), claim.value + 1..=max)
        };
        atoms.push(bound);
        atoms.extend(skipped.map(|value| self.owner_of(value)));
    }

    fn role(&mut self) -> Option<PropagatorRole<'_>> {
        Some(PropagatorRole::Listener(self))
    }

    #[cfg(test)]
    fn holds(&self, values: &[i64]) -> bool {
        super::count_distinct(&self.vars, values) == self.vars.len()
    }
}

impl Listener for LazyAllDifferent {
    fn listen(&mut self, _: &mut Store) -> &[Var] {
        &self.vars
    }

    fn hear(&mut self, _: &mut Store, change: &Entry) {
        if change.events & FIXED != 0 {
            self.pending.push(change.var);
        }
    }

    fn before_choice(&mut self, store: &mut Store, var: Var, cause: Cause) -> OrConflict {
        self.propagate(store, cause)?;
        // x ≥ a, and others have taken each of a..=b ⇒ x > b. So for the upper bound. [count]
        // A bound is never moved past the other one. A variable with no free value fails once it is fixed.
        while let Some((_, end)) = self.run_around(store.min(var)).filter(|_| !store.is_fixed(var)) {
            store.set_min(var, end.min(store.max(var) - 1) + 1, cause.plain())?;
        }
        while let Some((start, _)) = self.run_around(store.max(var)).filter(|_| !store.is_fixed(var)) {
            store.set_max(var, start.max(store.min(var) + 1) - 1, cause.plain())?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use crate::native::propagators::tests::example_with;
    use crate::tuning::Tuning;

    #[test]
    fn nothing_is_removed_early_but_a_clash_fails() {
        let lazy = Tuning { eager_items: 2, ..Default::default() };
        example_with(lazy, "alldiff([a,b,c])", "a 2, b 1..3, c 1..9", "a 2, b 1..3, c 1..9");
        example_with(lazy, "alldiff([a,b,c]) eq(a,b)", "a 2, b 1..3, c 1..9", "no solution");
    }
}
