use super::{Filter, Priority, Revised, watch_all};
use crate::model::Interval;
use crate::native::store::{ANY, BOUNDS, Events, Outcome, Store, Var};

/// `list` takes exactly `count` different values. It bounds the count by the values taken so far and
/// by those still in reach, and prunes the list when the count leaves no choice. It claims no consistency level.
pub struct DistinctValues {
    list: Box<[Var]>,
    count: Var,
    /// The values of the fixed items, sorted, as intervals of one.
    taken: Vec<Interval>,
}

impl DistinctValues {
    pub fn new(list: Box<[Var]>, count: Var) -> Self {
        Self { list, count, taken: Vec::new() }
    }

    /// The fewest different values, and the most if every unfixed item brought a new one.
    fn reach(&mut self, store: &Store) -> Interval {
        self.taken.clear();
        self.taken
            .extend(self.list.iter().filter(|&&item| store.is_fixed(item)).map(|&item| store.bounds(item)));
        let open = self.list.len() - self.taken.len();
        self.taken.sort_unstable();
        self.taken.dedup();
        let needs_new = self.list.iter().any(|&item| !store.meets(item, &self.taken));
        ((self.taken.len() + usize::from(needs_new)) as i64, (self.taken.len() + open) as i64)
    }
}

impl Filter for DistinctValues {
    fn watches(&self, watch: &mut dyn FnMut(Var, Events)) {
        watch_all(&self.list, ANY, watch);
        watch(self.count, BOUNDS);
    }

    fn revise(&mut self, store: &mut Store) -> Outcome<Revised> {
        let (fewest, most) = self.reach(store);
        let low = self.list.iter().map(|&item| i128::from(store.min(item))).min().unwrap_or(0);
        let high = self.list.iter().map(|&item| i128::from(store.max(item))).max().unwrap_or(0);
        store.confine(self.count, fewest.into(), i128::from(most).min(high - low + 1))?;
        let (is_full, needs_all) =
            (store.max(self.count) == self.taken.len() as i64, store.min(self.count) == most);
        for &item in &self.list {
            if is_full {
                store.keep(item, &self.taken)?;
            } else if needs_all && !store.is_fixed(item) {
                self.taken.iter().try_for_each(|&(value, _)| store.remove(item, value))?;
            }
        }
        Ok(Revised::Open)
    }

    fn is_impossible(&mut self, store: &mut Store) -> bool {
        let (fewest, most) = self.reach(store);
        fewest > store.max(self.count) || most < store.min(self.count)
    }

    fn priority(&self) -> Priority {
        Priority::Linear
    }
}
