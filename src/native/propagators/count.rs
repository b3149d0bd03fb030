use std::ops::Range;

use super::{
    Listener, Priority, Propagated, Propagator, PropagatorRole, Schedule, indices_within, watch_all,
};
use crate::model::Interval;
use crate::native::store::{
    ANY, Atom, BOUNDS, Cause, Cell, Entry, Events, FIXED, OrConflict, Past, Store, Test, Var,
};

/// Each value occurs in `list` as often as its count says. For one value, arc consistent on the list and
/// bounds consistent on the count. It serves where a literal for each item and value would be too many.
///
/// Invariant: the tallies take in every change that it has heard of. So a revision reads the list only
/// when a count leaves its undecided items no choice.
pub struct Occurrences {
    list: Box<[Var]>,
    /// Sorted by value.
    counts: Box<[(i64, Var)]>,
    /// By the index in `counts`: how many items have the value.
    certain: Cell,
    /// By index: how many more items can have the value than the one before. A run of values is then two writes.
    possible_steps: Cell,
}

impl Occurrences {
    pub fn new(store: &mut Store, list: Box<[Var]>, mut counts: Box<[(i64, Var)]>) -> Self {
        counts.sort_unstable();
        let mut add_tallies = || store.add_cells(vec![0; counts.len() + 1]);
        Self { certain: add_tallies(), possible_steps: add_tallies(), list, counts }
    }

    /// The indices in `counts` of the values in an interval.
    fn indices(&self, values: Interval) -> Range<usize> {
        indices_within(&self.counts, values, |&(value, _)| value)
    }

    fn add_possible(&self, store: &mut Store, values: Interval, change: i64) {
        let indices = self.indices(values);
        if !indices.is_empty() {
            add(store, self.possible_steps.plus(indices.start), change);
            add(store, self.possible_steps.plus(indices.end), -change);
        }
    }

    /// The same for those of `values` that are no holes of `item`.
    fn add_possible_between_holes(&self, store: &mut Store, item: Var, values: Interval, change: i64) {
        self.add_possible(store, values, change);
        for hole in store.holes_within(item, values) {
            self.add_possible(store, hole, -change);
        }
    }

    fn add_certain(&self, store: &mut Store, item: Var) {
        for index in self.indices(store.bounds(item)) {
            add(store, self.certain.plus(index), 1);
        }
    }

    /// Gives each undecided item the `needed` values, and takes the `full` ones from it. Both are indices.
    fn force_items(&self, store: &mut Store, full: &[usize], needed: &[usize], cause: Cause) -> OrConflict {
        store.effort += 4 * self.list.len() as u64;
        for &item in &self.list {
            let indices = self.indices(store.bounds(item));
            for (tight, test) in [(needed, Test::Equal), (full, Test::Unequal)] {
                let first = tight.partition_point(|&index| index < indices.start);
                for &index in tight[first..].iter().take_while(|&&index| index < indices.end) {
                    let value = self.counts[index].0;
                    // count ≥ |{x : x can be v}| ⇒ x = v, and count ≤ |{x : x = v}| ⇒ any other x ≠ v. [sum]
                    if !store.is_fixed(item) && store.contains(item, value) {
                        store.impose(Atom { var: item, test, value }, cause.with(detail(index, true)))?;
                    }
                }
            }
        }
        Ok(())
    }
}

fn add(store: &mut Store, cell: Cell, change: i64) {
    store.set(cell, store.get(cell).wrapping_add_signed(change));
}

/// The detail of a reason is twice the index in `counts`, and one more if the claim is about an item.
fn detail(index: usize, is_item: bool) -> usize {
    2 * index + usize::from(is_item)
}

impl Propagator for Occurrences {
    fn watches(&self, watch: &mut dyn FnMut(Var, Events)) {
        watch_all(&self.list, ANY, watch);
        for &(_, count) in &self.counts {
            watch(count, BOUNDS);
        }
    }

    fn propagate(&mut self, store: &mut Store, cause: Cause) -> OrConflict<Propagated> {
        store.effort += 2 * self.counts.len() as u64;
        let mut full = Vec::new();
        let mut needed = Vec::new();
        let mut possible = 0;
        let mut is_open = false;
        for (index, &(_, count)) in self.counts.iter().enumerate() {
            let certain = store.get(self.certain.plus(index)).cast_signed();
            possible += store.get(self.possible_steps.plus(index)).cast_signed();
            debug_assert!((certain..=self.list.len() as i64).contains(&possible));
            // |{x : x = v}| ≤ count ≤ |{x : x can be v}|. [sum]
            store.set_min(count, certain, cause.with(detail(index, false)))?;
            store.set_max(count, possible, cause.with(detail(index, false)))?;
            if certain == possible {
                continue;
            }
            is_open = true;
            if store.max(count) == certain {
                full.push(index);
            } else if store.min(count) == possible {
                needed.push(index);
            }
        }
        if !full.is_empty() || !needed.is_empty() {
            self.force_items(store, &full, &needed, cause)?;
        }
        Ok(if is_open { Propagated::Open } else { Propagated::Entailed })
    }

    fn explain(&self, past: Past, claim: Option<Atom>, detail: usize, atoms: &mut Vec<Atom>) {
        let claim = claim.expect("it fails only by emptying a domain");
        let (value, count) = self.counts[detail / 2];
        let is_item = detail % 2 == 1;
        let length = self.list.len() as i64;
        // How many items must be shown to have the value, or to lack it.
        let (have_it, needed) = match (is_item, claim.test) {
            (false, Test::AtLeast) => (true, claim.value),
            (false, _) => (false, length - claim.value),
            (true, Test::Unequal) => (true, past.max(count)),
            (true, _) => (false, length - past.min(count)),
        };
        if is_item {
            atoms.push(if have_it {
                count.at_most(past.max(count))
            } else {
                count.at_least(past.min(count))
            });
        }
        let witnesses = self.list.iter().filter_map(|&item| {
            let is_witness =
                if have_it { past.value(item) == Some(value) } else { !past.contains(item, value) };
            is_witness.then(|| if have_it { item.is(value) } else { item.is_not(value) })
        });
        atoms.extend(witnesses.take(needed.max(0) as usize));
    }

    fn schedule(&mut self, _: &mut Store) -> Schedule {
        Schedule::on_events(Priority::Costly)
    }

    fn role(&mut self) -> Option<PropagatorRole<'_>> {
        Some(PropagatorRole::Listener(self))
    }

    #[cfg(test)]
    fn holds(&self, values: &[i64]) -> bool {
        let occurrences = |value: i64| self.list.iter().filter(|item| values[item.index()] == value).count();
        self.counts.iter().all(|&(value, count)| occurrences(value) as i64 == values[count.index()])
    }
}

impl Listener for Occurrences {
    fn listen(&mut self, store: &mut Store) -> &[Var] {
        for &item in &self.list {
            self.add_possible_between_holes(store, item, store.bounds(item), 1);
            if store.is_fixed(item) {
                self.add_certain(store, item);
            }
        }
        &self.list
    }

    fn hear(&mut self, store: &mut Store, change: &Entry) {
        if change.events & FIXED != 0 {
            self.add_certain(store, change.var);
        }
        if let Some(passed) = change.passed_values() {
            self.add_possible_between_holes(store, change.var, passed, -1);
        } else if let Atom { test: Test::Unequal, value, .. } = change.atom() {
            self.add_possible(store, (value, value), -1);
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::native::propagators::tests::example_with;
    use crate::tuning::Tuning;

    #[test]
    fn a_full_value_is_removed_and_a_needed_one_is_taken() {
        let whole = Tuning { decomposed_literals: 0, ..Default::default() };
        example_with(
            whole,
            "gcc([a,b,c],[1,5],[1,d])",
            "a 1, b 1..3, c 1..6, d 1..9",
            "a 1, b 2..3, c 5, d 1",
        );
    }
}
