use std::sync::Arc;

use super::{
    Equal, LinearContent, Priority, Propagated, Propagator, PropagatorRole, Schedule, Waking, has_repeats,
    watch_all,
};
use crate::native::elimination::ConditionalRow;
use crate::native::store::{ANY, Atom, Cause, Events, OrConflict, Past, Store, Var, ones};
use crate::tuning::WIDE_ITEM_EFFORT;

/// `list[index − first]` = `result`, for an index whose domain lies within the list. Arc consistent on
/// domains narrow enough for bitsets. A wider result is kept within the bounds of the items. With very many indices it puts
/// off some revisions.
pub struct Element {
    list: Arc<[Var]>,
    index: Var,
    result: Var,
    first: i64,
    has_repeats: bool,
    /// The sizes of the index's and the result's domains after the last revision, and the wakings since.
    revised_sizes: [u64; 2],
    wakings: u64,
}

/// The details of its reasons: an index has lost its support, the result has, or the index is fixed.
const INDEX: usize = 0;
const RESULT: usize = 1;
const CHOSEN: usize = 2;

impl Element {
    pub fn new(store: &Store, list: Arc<[Var]>, index: Var, result: Var, first: i64) -> Self {
        debug_assert!(store.min(index) >= first && store.max(index) - first < list.len() as i64);
        let has_repeats = has_repeats(store, list.iter().copied().chain([index, result]));
        Self { list, index, result, first, has_repeats, revised_sizes: [0; 2], wakings: 0 }
    }

    #[inline]
    fn item(&self, index: i64) -> Var {
        self.list[(index - self.first) as usize]
    }

    /// Where index and result each fit a word, one pass does everything.
    fn revise_narrow(&self, store: &mut Store, cause: Cause) -> OrConflict {
        let first_index = store.min(self.index);
        let least = store.min(self.result);
        let results = store.window(self.result, least);
        let mut useful = 0;
        let mut reached = 0;
        for index in ones(store.window(self.index, first_index)) {
            let common = store.window(self.item(first_index + index as i64), least) & results;
            useful |= u64::from(common != 0) << index;
            reached |= common;
        }
        // list[i] and result have no value in common ⇒ index ≠ i. [estimate]
        store.keep_window(self.index, first_index, useful, cause.with(INDEX))?;
        // For each i, index ≠ i or list[i] ≠ v ⇒ result ≠ v. [estimate]
        store.keep_window(self.result, least, reached, cause.with(RESULT))
    }

    fn sizes(&self, store: &Store) -> [u64; 2] {
        [store.size(self.index), store.size(self.result)]
    }

    /// Reading a long list for each change of an item would take quadratic time. So a number of those must come together.
    fn is_due(&mut self, store: &Store) -> bool {
        self.wakings += 1;
        let indices = store.size(self.index);
        indices <= store.tuning.eager_items as u64
            || store.level() == 0
            || self.sizes(store) != self.revised_sizes
            || self.wakings >= indices / 4
    }

    fn revise_wide(&self, store: &mut Store, cause: Cause) -> OrConflict {
        let mut low = i64::MAX;
        let mut high = i64::MIN;
        let mut next = Some(store.min(self.index));
        while let Some(index) = next {
            let item = self.item(index);
            store.effort += WIDE_ITEM_EFFORT;
            // list[i] and result have no value in common ⇒ index ≠ i. [estimate]
            if Equal::of(item, self.result).can_hold(store) {
                low = low.min(store.min(item));
                high = high.max(store.max(item));
            } else {
                store.remove(self.index, index, cause.with(INDEX))?;
            }
            next = store.above(self.index, index);
        }
        // min list[i] ≤ result ≤ max list[i], over the i that are left. [estimate]
        store.set_min(self.result, low, cause.with(RESULT))?;
        store.set_max(self.result, high, cause.with(RESULT))?;
        if !store.is_wide(self.result) {
            for start in (store.min(self.result)..=store.max(self.result)).step_by(64) {
                let mut unreached = store.window(self.result, start);
                let read = store.values(self.index).take_while(|&index| {
                    unreached &= !store.window(self.item(index), start);
                    unreached != 0
                });
                store.effort += read.count() as u64;
                store.keep_window(self.result, start, !unreached, cause.with(RESULT))?;
            }
        }
        Ok(())
    }

    /// Each index was gone, or its item met the claim already.
    fn explain_result(&self, past: Past, claim: Atom, atoms: &mut Vec<Atom>) {
        if let Some(index) = past.value(self.index) {
            return atoms.extend([self.index.is(index), Atom { var: self.item(index), ..claim }]);
        }
        let bounds = past.bounds(self.index);
        let (least, greatest) = past.store.root_bounds(self.index);
        for index in least..=greatest {
            let on_item = Atom { var: self.item(index), ..claim };
            let is_free = past.store.root().entails(on_item);
            let is_open = past.contains_within(self.index, bounds, index);
            atoms.push(if is_free || is_open { on_item } else { self.index.is_not(index) });
        }
    }
}

impl Propagator for Element {
    fn watches(&self, watch: &mut dyn FnMut(Var, Events)) {
        watch_all(&self.list, ANY, watch);
        watch_all(&[self.index, self.result], ANY, watch);
    }

    fn propagate(&mut self, store: &mut Store, cause: Cause) -> OrConflict<Propagated> {
        let narrow =
            store.span(self.index) < 64 && store.span(self.result) < store.tuning.bitset_span.min(64);
        if narrow && !store.is_fixed(self.index) {
            self.revise_narrow(store, cause)?;
        } else if !store.is_fixed(self.index) && self.is_due(store) {
            self.revise_wide(store, cause)?;
            self.revised_sizes = self.sizes(store);
            self.wakings = 0;
        }
        if let Some(index) = store.value(self.index) {
            let item = self.item(index);
            let least = store.min(self.result);
            let agree = narrow
                && store.bounds(item) == store.bounds(self.result)
                && store.window(item, least) == store.window(self.result, least);
            // index = i ⇒ result = list[i]. [estimate]
            if !agree && item != self.result {
                Equal::of(item, self.result).enforce(store, cause.with(CHOSEN))?;
            }
            if store.is_fixed(item) && store.bounds(item) == store.bounds(self.result) {
                return Ok(Propagated::Entailed);
            }
        }
        Ok(if narrow && !self.has_repeats { Propagated::Settled } else { Propagated::Open })
    }

    fn explain(&self, past: Past, claim: Option<Atom>, detail: usize, atoms: &mut Vec<Atom>) {
        match (detail, claim) {
            (INDEX, Some(claim)) => Equal::of(self.item(claim.value), self.result).explain_apart(past, atoms),
            (RESULT, Some(claim)) => self.explain_result(past, claim, atoms),
            _ => {
                let index = past.min(self.index);
                atoms.push(self.index.is(index));
                Equal::of(self.item(index), self.result).explain(past, claim, detail, atoms);
            }
        }
    }

    fn schedule(&mut self, _: &mut Store) -> Schedule {
        let waking = Waking::WhileIndexed { items: self.list.len(), index: self.index, first: self.first };
        Schedule { priority: Priority::Linear, waking }
    }

    fn role(&mut self) -> Option<PropagatorRole<'_>> {
        Some(PropagatorRole::LinearContent(self))
    }

    #[cfg(test)]
    fn holds(&self, values: &[i64]) -> bool {
        values[self.item(values[self.index.index()]).index()] == values[self.result.index()]
    }
}

impl LinearContent for Element {
    fn linear_rows(&self, store: &Store, rows: &mut Vec<ConditionalRow>) {
        if let Some(index) = store.value(self.index) {
            rows.push(Equal::of(self.item(index), self.result).row().given([self.index.is(index)]));
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::native::propagators::tests::example;

    #[test]
    fn index_and_result_support_each_other() {
        example("element([5,a,7],b,c)", "a 1..2, b 0..9, c 2..6", "a 1..2, b 0..1, c 2 5");
    }

    #[test]
    fn an_index_or_a_result_of_65_values_keeps_its_last() {
        example("element([0,64],a,b)", "a 0..1, b 0..64", "a 0..1, b 0 64");
        let list = format!("element([1,{}1],a,b)", "0,".repeat(63));
        example(&list, "a 0..64, b 1..2", "a 0 64, b 1");
    }
}
