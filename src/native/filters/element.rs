use super::{Equal, Filter, Priority, Revised, has_repeats, watch_all};
use crate::native::elimination::Row;
use crate::native::store::{ANY, BITSET_SPAN, Events, Outcome, Store, Var, ones};

/// `list[index − first]` = `result`. Arc consistent on domains narrow enough for bitsets.
/// A wider result is kept within the bounds of the items.
pub struct Element {
    list: Box<[Var]>,
    index: Var,
    result: Var,
    first: i64,
    has_repeats: bool,
}

impl Element {
    pub fn new(store: &Store, list: Box<[Var]>, index: Var, result: Var, first: i64) -> Self {
        let has_repeats = has_repeats(store, list.iter().copied().chain([index, result]));
        Self { list, index, result, first, has_repeats }
    }

    #[inline]
    fn item(&self, index: i64) -> Var {
        self.list[(index - self.first) as usize]
    }

    fn last(&self) -> i64 {
        self.first + self.list.len() as i64 - 1
    }

    /// Where index and result each fit a word, one pass does everything.
    fn revise_narrow(&self, store: &mut Store) -> Outcome {
        let (first_index, least) = (store.min(self.index), store.min(self.result));
        let results = store.window(self.result, least);
        let (mut useful, mut reached) = (0, 0);
        for place in ones(store.window(self.index, first_index)) {
            let common = store.window(self.item(first_index + place as i64), least) & results;
            useful |= u64::from(common != 0) << place;
            reached |= common;
        }
        store.keep_window(self.index, first_index, useful)?;
        store.keep_window(self.result, least, reached)
    }

    fn revise_wide(&self, store: &mut Store) -> Outcome {
        let (mut low, mut high) = (i64::MAX, i64::MIN);
        let mut next = Some(store.min(self.index));
        while let Some(index) = next {
            let item = self.item(index);
            if Equal::of(item, self.result).can_hold(store) {
                (low, high) = (low.min(store.min(item)), high.max(store.max(item)));
            } else {
                store.remove(self.index, index)?;
            }
            next = store.above(self.index, index);
        }
        store.confine(self.result, low.into(), high.into())?;
        if store.span(self.result) < BITSET_SPAN {
            for start in (store.min(self.result)..=store.max(self.result)).step_by(64) {
                let reached = store
                    .values(self.index)
                    .fold(0, |reached, index| reached | store.window(self.item(index), start));
                store.keep_window(self.result, start, reached)?;
            }
        }
        Ok(())
    }
}

impl Filter for Element {
    fn watches(&self, watch: &mut dyn FnMut(Var, Events)) {
        watch_all(&self.list, ANY, watch);
        watch_all(&[self.index, self.result], ANY, watch);
    }

    fn revise(&mut self, store: &mut Store) -> Outcome<Revised> {
        store.set_min(self.index, self.first)?;
        store.set_max(self.index, self.last())?;
        let narrow = store.span(self.index) < 64 && store.span(self.result) < 64;
        if !store.is_fixed(self.index) {
            if narrow { self.revise_narrow(store)? } else { self.revise_wide(store)? }
        }
        if let Some(index) = store.value(self.index) {
            let (item, least) = (self.item(index), store.min(self.result));
            // Most wake-ups now come from the other items, and find nothing to do.
            let agree = narrow
                && store.bounds(item) == store.bounds(self.result)
                && store.window(item, least) == store.window(self.result, least);
            if !agree {
                Equal::of(item, self.result).enforce(store)?;
            }
            if store.is_fixed(item) && store.bounds(item) == store.bounds(self.result) {
                return Ok(Revised::Entailed);
            }
        }
        Ok(if narrow && !self.has_repeats { Revised::Settled } else { Revised::Open })
    }

    fn is_impossible(&mut self, store: &mut Store) -> bool {
        let indices = std::iter::successors(store.at_or_above(self.index, self.first), |&index| {
            store.above(self.index, index)
        });
        !indices
            .take_while(|&index| index <= self.last())
            .any(|index| Equal::of(self.item(index), self.result).can_hold(store))
    }

    fn priority(&self) -> Priority {
        Priority::Linear
    }

    fn linear_rows(&self, store: &Store, rows: &mut Vec<Row>) {
        let index = store.value(self.index).filter(|index| (self.first..=self.last()).contains(index));
        rows.extend(index.map(|index| Equal::of(self.item(index), self.result).row()));
    }
}
