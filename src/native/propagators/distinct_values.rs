use super::flow::FlowAssignment;
use super::{Priority, Propagated, Propagator, Schedule, watch_all};
use crate::model::{Domain, Interval};
use crate::native::store::{ANY, BOUNDS, Cause, Events, OrConflict, Store, Var};

/// `list` takes exactly `count` different values. The count is at most the size of a largest matching, and at
/// least the number of points that it takes to pierce every item's bounds (Bessiere et al., 2006). The list
/// is pruned when the count leaves no choice. It claims no consistency level.
pub struct DistinctValues {
    list: Box<[Var]>,
    count: Var,
    /// Of the items with fewer values than the list is long, which are the only ones that can lack a value
    /// of their own. `None` if the graph would be too large.
    matching: Option<FlowAssignment>,
}

impl DistinctValues {
    pub fn new(store: &Store, list: Box<[Var]>, count: Var) -> Self {
        let scarce: Box<[Var]> =
            list.iter().copied().filter(|&item| store.size(item) < list.len() as u64).collect();
        let values =
            Domain::from_intervals(scarce.iter().flat_map(|&item| store.domain(item).intervals().to_vec()));
        let is_small = values.size() * scarce.len() as u128 <= store.tuning.decomposed_literals as u128;
        Self {
            matching: is_small.then(|| FlowAssignment::new(scarce, values.values().collect())),
            list,
            count,
        }
    }

    /// Takes the items by their upper bounds, and pierces each that is not yet pierced at that bound.
    fn fewest(&self, store: &Store) -> i64 {
        let mut ranges: Vec<Interval> = self.list.iter().map(|&item| store.bounds(item)).collect();
        ranges.sort_unstable_by_key(|&(_, max)| max);
        let mut points = 0;
        let mut last = None;
        for (min, max) in ranges {
            if last < Some(min) {
                points += 1;
                last = Some(max);
            }
        }
        points
    }

    fn most_by_matching(&mut self, store: &mut Store) -> i64 {
        let Some(matching) = &mut self.matching else {
            let ranges = self.list.iter().map(|&item| store.bounds(item));
            return Domain::from_intervals(ranges).size().min(self.list.len() as u128) as i64;
        };
        let matched = matching.fill(store, |_, _| true, |_, _| 1).unwrap_or(matching.items.len());
        (self.list.len() - matching.items.len() + matched) as i64
    }
}

impl Propagator for DistinctValues {
    fn watches(&self, watch: &mut dyn FnMut(Var, Events)) {
        watch_all(&self.list, ANY, watch);
        watch(self.count, BOUNDS);
    }

    fn propagate(&mut self, store: &mut Store, cause: Cause) -> OrConflict<Propagated> {
        let reason = cause.plain();
        let (fixed, open): (Vec<Var>, Vec<Var>) = self.list.iter().partition(|&&item| store.is_fixed(item));
        let taken = Domain::from_values(fixed.iter().map(|&item| store.min(item)));
        let taken_count = taken.size() as i64;
        // A certificate has no short way to say this.
        let needs_new =
            store.trace.is_none() && open.iter().any(|&item| !store.meets(item, taken.intervals()));
        let fewest = self.fewest(store);
        let most = self.most_by_matching(store);
        store.effort += 8 * self.list.len() as u64;
        // count ≥ the piercing points, and ≥ the values taken. [count]
        store.set_min(self.count, fewest.max(taken_count + i64::from(needs_new)), reason)?;
        // count ≤ a largest matching, and ≤ the values taken + the open items. [count]
        store.set_max(self.count, most.min(taken_count + open.len() as i64), reason)?;
        let is_full = store.max(self.count) == taken_count;
        let needs_all = store.min(self.count) == taken_count + open.len() as i64;
        // count ≤ the values taken ⇒ x is one of them. count ≥ those + the open items ⇒ x is none of them. [count]
        for item in open {
            if is_full {
                store.set_min(item, taken.min(), reason)?;
                store.set_max(item, taken.max(), reason)?;
            }
            if (is_full || needs_all) && store.span(item) < store.tuning.tried_values {
                let (min, max) = store.bounds(item);
                for value in (min..=max).filter(|&value| taken.contains(value) != is_full) {
                    store.remove(item, value, reason)?;
                }
            }
        }
        Ok(Propagated::Open)
    }

    fn schedule(&mut self, _: &mut Store) -> Schedule {
        Schedule::on_events(Priority::Costly)
    }

    #[cfg(test)]
    fn holds(&self, values: &[i64]) -> bool {
        super::count_distinct(&self.list, values) as i64 == values[self.count.index()]
    }
}

#[cfg(test)]
mod tests {
    use crate::native::propagators::tests::example;

    #[test]
    fn the_count_lies_between_piercing_and_matching() {
        let domains = "a 1..2, b 1..2, c 1..2, d 5..9";
        example(
            "nvalueleq([a,b,c,d],e) nvaluegeq([a,b,c,d],f)",
            &format!("{domains}, e 0..4, f 0..4"),
            &format!("{domains}, e 2..4, f 0..3"),
        );
    }

    #[test]
    fn a_repeated_variable_counts_once() {
        example("nvaluegeq([a,b,a,b,a],e)", "a 1..9, b 1..9, e 0..5", "a 1..9, b 1..9, e 0..2");
    }
}
