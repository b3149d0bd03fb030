use super::{Filter, Priority, Revised, watch_all};
use crate::mistake::{self, Mistake};
use crate::model::Interval;
use crate::native::elimination::Row;
use crate::native::store::{BOUNDS, Conflict, Events, Outcome, Store, Var};

/// `result` is the greatest, or the least, of a list that is not empty. Bounds consistent.
///
/// The code speaks of the greatest. For the least it sees every value through `!`, which reverses
/// the order and cannot overflow.
pub struct Extreme {
    pub greatest: bool,
    pub list: Box<[Var]>,
    pub result: Var,
}

impl Extreme {
    #[inline]
    fn bounds(&self, store: &Store, var: Var) -> Interval {
        let (min, max) = store.bounds(var);
        if self.greatest { (min, max) } else { (!max, !min) }
    }

    #[inline]
    fn confine(&self, store: &mut Store, var: Var, (low, high): Interval) -> Outcome {
        let (min, max) = if self.greatest { (low, high) } else { (!high, !low) };
        store.set_min(var, min)?;
        store.set_max(var, max)
    }

    fn reach(&self, store: &Store) -> Interval {
        let each = self.list.iter().map(|&item| self.bounds(store, item));
        each.fold((i64::MIN, i64::MIN), |(low, high), (min, max)| (low.max(min), high.max(max)))
    }

    /// The items that can be the greatest.
    fn candidates<'a>(&'a self, store: &'a Store) -> impl Iterator<Item = Var> + 'a {
        let (least, _) = self.bounds(store, self.result);
        self.list.iter().copied().filter(move |&item| self.bounds(store, item).1 >= least)
    }
}

impl Filter for Extreme {
    fn watches(&self, watch: &mut dyn FnMut(Var, Events)) {
        watch_all(&self.list, BOUNDS, watch);
        watch(self.result, BOUNDS);
    }

    fn revise(&mut self, store: &mut Store) -> Outcome<Revised> {
        self.confine(store, self.result, self.reach(store))?;
        let (low, high) = self.bounds(store, self.result);
        self.list.iter().try_for_each(|&item| self.confine(store, item, (i64::MIN, high)))?;
        let (first, second) = {
            let mut candidates = self.candidates(store);
            (candidates.next().ok_or(Conflict)?, candidates.next())
        };
        if second.is_none() || mistake::made(Mistake::MaximumAssumesOneSupport) {
            self.confine(store, first, (low, high))?;
        }
        Ok(Revised::Open)
    }

    fn is_impossible(&mut self, store: &mut Store) -> bool {
        let ((low, high), (min, max)) = (self.reach(store), self.bounds(store, self.result));
        low > max || high < min
    }

    fn priority(&self) -> Priority {
        if self.list.len() > 3 { Priority::Linear } else { Priority::Cheap }
    }

    fn linear_rows(&self, store: &Store, rows: &mut Vec<Row>) {
        let sign = if self.greatest { 1 } else { -1 };
        let is_alone = self.candidates(store).count() == 1;
        rows.extend(
            self.candidates(store).map(|item| {
                Row::between([(item, sign), (self.result, -sign)], is_alone.then_some(0), Some(0))
            }),
        );
    }
}
