//! Items matched to values that each have room for several, and the Hall sets that show where that fails.

use super::rest::Rest;
use super::{Priority, Propagated, Propagator, Schedule, indices_within, watch_all};
use crate::native::store::{ANY, Atom, BOUNDS, Cause, Events, OrConflict, Past, Store, Var};
use crate::tuning::{FLOW_EFFORT, LIGHT_EDGES};

/// A largest assignment of items to a fixed list of values, kept from one revision to the next.
/// Invariant: `holders` is the inverse of `indices`.
pub struct FlowAssignment {
    pub items: Box<[Var]>,
    /// Sorted and distinct.
    pub values: Box<[i64]>,
    /// By item: the index of its value.
    indices: Vec<Option<usize>>,
    holders: Vec<Vec<usize>>,
    /// After `fill`: the values that items without one can reach by displacing others. All are full.
    pub is_reached: Vec<bool>,
}

impl FlowAssignment {
    pub fn new(items: Box<[Var]>, values: Box<[i64]>) -> Self {
        let indices = vec![None; items.len()];
        let holders = vec![Vec::new(); values.len()];
        Self { is_reached: vec![false; values.len()], items, values, indices, holders }
    }

    /// The indices of the values that `item` can take.
    pub fn options<'a>(&'a self, store: &'a Store, item: Var) -> impl Iterator<Item = usize> + 'a {
        let indices = indices_within(&self.values, store.bounds(item), |&value| value);
        indices.filter(move |&index| store.contains(item, self.values[index]))
    }

    /// Assigns as many of the items that `takes_part` as the `room` of each value allows, and returns how many.
    /// `None` if that takes too long. The next call goes on from there.
    pub fn fill(
        &mut self,
        store: &mut Store,
        takes_part: impl Fn(&Store, Var) -> bool,
        room: impl Fn(&Store, usize) -> usize,
    ) -> Option<usize> {
        let start = store.effort;
        for (index, holders) in self.holders.iter_mut().enumerate() {
            let stays = |&item: &usize| {
                store.contains(self.items[item], self.values[index]) && takes_part(store, self.items[item])
            };
            for &item in holders.iter() {
                self.indices[item] = None;
            }
            holders.retain(stays);
            holders.truncate(room(store, index));
            for &item in holders.iter() {
                self.indices[item] = Some(index);
            }
        }
        self.is_reached.fill(false);
        for item in 0..self.items.len() {
            if self.indices[item].is_none() && takes_part(store, self.items[item]) {
                store.effort += self.augment(store, item, &room);
            }
            if store.effort - start > FLOW_EFFORT {
                return None;
            }
        }
        Some(self.indices.iter().flatten().count())
    }

    /// Looks breadth first for a chain of moves that ends at a value with room. What a failed search has
    /// reached stays full and closed, so later searches pass it by. Returns the effort.
    fn augment(&mut self, store: &Store, start: usize, room: &impl Fn(&Store, usize) -> usize) -> u64 {
        // Each value that was reached, with the item that could move to it and that item's own step.
        let mut steps: Vec<(usize, usize, Option<usize>)> = Vec::new();
        let mut movers = vec![(start, None)];
        let mut next = 0;
        while let Some(&(item, from)) = movers.get(next) {
            next += 1;
            let options: Vec<usize> =
                self.options(store, self.items[item]).filter(|&index| !self.is_reached[index]).collect();
            if let Some(&free) = options.iter().find(|&&index| self.holders[index].len() < room(store, index))
            {
                let mut step = Some((free, item, from));
                while let Some((index, item, from)) = step {
                    self.assign(item, index);
                    step = from.map(|from| steps[from]);
                }
                for &(index, ..) in &steps {
                    self.is_reached[index] = false;
                }
                break;
            }
            for index in options {
                self.is_reached[index] = true;
                movers.extend(self.holders[index].iter().map(|&holder| (holder, Some(steps.len()))));
                steps.push((index, item, from));
            }
        }
        (next * self.values.len() + movers.len()) as u64
    }

    fn assign(&mut self, item: usize, index: usize) {
        if let Some(old) = self.indices[item].replace(index) {
            self.holders[old].retain(|&holder| holder != item);
        }
        self.holders[index].push(item);
    }

    /// Whether all of the item's options were reached.
    pub fn is_trapped(&self, store: &Store, item: Var) -> bool {
        self.options(store, item).all(|index| self.is_reached[index])
    }

    /// Appends atoms that keep `item` from each value that was not reached.
    pub fn trap(&self, item: Var, atoms: &mut Vec<Atom>) {
        let unreached = self.values.iter().zip(&self.is_reached).filter(|&(_, &is_reached)| !is_reached);
        atoms.extend(unreached.map(|(&value, _)| item.is_not(value)));
    }

    pub fn weight(&self) -> u32 {
        (1 + self.items.len() * self.values.len() / LIGHT_EDGES) as u32
    }
}

/// Each value occurs in the list as often as its count says. It only fails, and does so whenever no flow
/// meets the counts' bounds. As Quimper et al. showed (CP 2004), the upper and the lower bounds can be tested apart.
pub struct Flow {
    counts: Box<[Var]>,
    /// One for the upper bounds, and one for the lower.
    crowded: FlowAssignment,
    starved: FlowAssignment,
    rest: Rest,
}

/// The details of its two reasons.
const CROWDED: usize = 0;
const STARVED: usize = 1;

impl Flow {
    /// The values must be distinct.
    pub fn new(list: Box<[Var]>, mut counts: Vec<(i64, Var)>) -> Self {
        counts.sort_unstable();
        let values: Box<[i64]> = counts.iter().map(|&(value, _)| value).collect();
        Self {
            counts: counts.iter().map(|&(_, count)| count).collect(),
            crowded: FlowAssignment::new(list.clone(), values.clone()),
            starved: FlowAssignment::new(list, values),
            rest: Rest::default(),
        }
    }

    /// Whether `item` must take one of the counted values.
    fn is_bound_to(values: &[i64], store: &Store, item: Var) -> bool {
        store.size(item) <= values.len() as u64
            && store.values(item).all(|value| values.binary_search(&value).is_ok())
    }

    fn broken_side(&mut self, store: &mut Store) -> Option<usize> {
        let counts = &self.counts;
        let takes_part = |store: &Store, item| Self::is_bound_to(&self.starved.values, store, item);
        let bound = self.crowded.items.iter().filter(|&&item| takes_part(store, item)).count();
        store.effort += (self.crowded.items.len() * counts.len()) as u64;
        // For a set S of values: |{x : x must lie in S}| > Σ max count(v) over S ⇒ false. [sum]
        if self.crowded.fill(store, takes_part, |store, index| store.max(counts[index]).max(0) as usize)?
            < bound
        {
            return Some(CROWDED);
        }
        let least = |store: &Store, index: usize| store.min(counts[index]).max(0) as usize;
        let needed = (0..counts.len()).fold(0, |sum, index| least(store, index).saturating_add(sum));
        // |{x : x can lie in S}| < Σ min count(v) over S ⇒ false. [sum]
        (self.starved.fill(store, |_, _| true, least)? < needed).then_some(STARVED)
    }
}

impl Propagator for Flow {
    fn watches(&self, watch: &mut dyn FnMut(Var, Events)) {
        watch_all(&self.crowded.items, ANY, watch);
        watch_all(&self.counts, BOUNDS, watch);
    }

    fn propagate(&mut self, store: &mut Store, cause: Cause) -> OrConflict<Propagated> {
        if self.rest.skips() {
            return Ok(Propagated::Settled);
        }
        let broken = self.broken_side(store);
        self.rest.after(broken.is_some(), self.crowded.weight());
        broken.map_or(Ok(Propagated::Settled), |side| store.fail(cause.with(side)))
    }

    /// A failure is explained at once, so the assignments are still as they were.
    fn explain(&self, past: Past, _: Option<Atom>, detail: usize, atoms: &mut Vec<Atom>) {
        let store = past.store;
        let side = if detail == CROWDED { &self.crowded } else { &self.starved };
        for &item in side.items.iter().filter(|&&item| side.is_trapped(store, item)) {
            if detail == STARVED {
                side.trap(item, atoms);
            } else if Self::is_bound_to(&side.values, store, item) {
                let is_member =
                    |value| side.values.binary_search(&value).is_ok_and(|index| side.is_reached[index]);
                past.confine(item, (side.values[0], side.values[side.values.len() - 1]), is_member, atoms);
            }
        }
        // Too many items for the reached values, or too few left for the others.
        for (&count, &is_reached) in self.counts.iter().zip(&side.is_reached) {
            if detail == CROWDED && is_reached {
                atoms.push(count.at_most(store.max(count)));
            } else if detail == STARVED && !is_reached {
                atoms.push(count.at_least(store.min(count)));
            }
        }
    }

    fn schedule(&mut self, _: &mut Store) -> Schedule {
        Schedule::on_events(Priority::Costly)
    }

    #[cfg(test)]
    fn holds(&self, values: &[i64]) -> bool {
        let items = super::values_of(&self.crowded.items, values);
        let occurrences = |value: &i64| items.iter().filter(|&item| item == value).count() as i64;
        self.crowded.values.iter().map(occurrences).eq(super::values_of(&self.counts, values))
    }
}

#[cfg(test)]
mod tests {
    use crate::native::propagators::tests::example;

    #[test]
    fn a_crowded_or_starved_set_of_values_fails() {
        example(
            "gcc([a,b,c,d],[1,2,3,4],[e,f,g,h])",
            "a 1..2, b 1..2, c 1..2, d 1..4, e 0..1, f 0..1, g 0..4, h 0..4",
            "no solution",
        );
        example(
            "gcc([a,b,c,d],[1,2,3],[e,f,g])",
            "a 1..9, b 1..9, c 4..9, d 4..9, e 1..4, f 1..4, g 1..4",
            "no solution",
        );
    }
}
