use super::{Filter, Priority, Revised, watch_all};
use crate::native::store::{ANY, BOUNDS, Events, Outcome, Store, Var};

/// Each value occurs in `list` as often as its count says. For one value, arc consistent on the
/// list and bounds consistent on the count. Several values are each revised so.
pub struct Count {
    pub list: Box<[Var]>,
    pub counts: Box<[(i64, Var)]>,
}

impl Count {
    /// How many items have `value`, and how many can.
    fn tally(&self, store: &Store, value: i64) -> (i64, i64) {
        let holders = self.list.iter().filter(|&&item| store.contains(item, value));
        holders.fold((0, 0), |(certain, possible), &item| {
            (certain + i64::from(store.is_fixed(item)), possible + 1)
        })
    }
}

impl Filter for Count {
    fn watches(&self, watch: &mut dyn FnMut(Var, Events)) {
        watch_all(&self.list, ANY, watch);
        self.counts.iter().for_each(|&(_, count)| watch(count, BOUNDS));
    }

    fn revise(&mut self, store: &mut Store) -> Outcome<Revised> {
        let mut all_known = true;
        for &(value, count) in &self.counts {
            let (certain, possible) = self.tally(store, value);
            store.confine(count, certain.into(), possible.into())?;
            all_known &= certain == possible;
            let (is_full, needs_all) = (store.max(count) == certain, store.min(count) == possible);
            if certain < possible && (is_full || needs_all) {
                for &item in &self.list {
                    if !store.is_fixed(item) && store.contains(item, value) {
                        if is_full { store.remove(item, value)? } else { store.assign(item, value)? }
                    }
                }
            }
        }
        Ok(if all_known { Revised::Entailed } else { Revised::Open })
    }

    fn is_impossible(&mut self, store: &mut Store) -> bool {
        self.counts.iter().any(|&(value, count)| {
            let (certain, possible) = self.tally(store, value);
            certain > store.max(count) || possible < store.min(count)
        })
    }

    fn priority(&self) -> Priority {
        Priority::Linear
    }
}
