use super::{Filter, Revised, watch_all};
use crate::native::elimination::Row;
use crate::native::store::{ANY, BITSET_SPAN, Events, Outcome, Store, Var};

/// `left` = `right` + `offset`. Arc consistent on domains narrow enough for bitsets, else bounds consistent.
#[derive(Clone, Copy)]
pub struct Equal {
    pub left: Var,
    pub right: Var,
    pub offset: i64,
}

impl Equal {
    pub fn of(left: Var, right: Var) -> Self {
        Self { left, right, offset: 0 }
    }

    /// The bounds of `left` that `right` can reach.
    fn overlap(self, store: &Store) -> (i128, i128) {
        let ((min, max), (low, high)) = (store.bounds(self.left), store.bounds(self.right));
        let offset = i128::from(self.offset);
        (i128::from(min).max(i128::from(low) + offset), i128::from(max).min(i128::from(high) + offset))
    }

    pub fn enforce(self, store: &mut Store) -> Outcome {
        let (low, high) = self.overlap(store);
        store.confine(self.left, low, high)?;
        store.confine(self.right, low - i128::from(self.offset), high - i128::from(self.offset))?;
        if high - low < i128::from(BITSET_SPAN) {
            for start in (low as i64..=high as i64).step_by(64) {
                store.keep_window(self.left, start, store.window(self.right, start - self.offset))?;
                store.keep_window(self.right, start - self.offset, store.window(self.left, start))?;
            }
        }
        Ok(())
    }

    #[inline]
    pub fn can_hold(self, store: &Store) -> bool {
        let (low, high) = self.overlap(store);
        let meets =
            |start: i64| store.window(self.left, start) & store.window(self.right, start - self.offset) != 0;
        low <= high
            && (high - low >= i128::from(BITSET_SPAN) || (low as i64..=high as i64).step_by(64).any(meets))
    }

    pub fn row(self) -> Row {
        Row::equal([(self.left, 1), (self.right, -1)], self.offset.into())
    }
}

impl Filter for Equal {
    fn watches(&self, watch: &mut dyn FnMut(Var, Events)) {
        watch_all(&[self.left, self.right], ANY, watch);
    }

    fn revise(&mut self, store: &mut Store) -> Outcome<Revised> {
        self.enforce(store)?;
        let (low, high) = self.overlap(store);
        let agree = [self.left, self.right].iter().all(|&var| i128::from(store.span(var)) == high - low);
        Ok(match () {
            () if agree && low == high => Revised::Entailed,
            () if agree && high - low >= i128::from(BITSET_SPAN) => Revised::Settled,
            () => Revised::Open,
        })
    }

    fn is_impossible(&mut self, store: &mut Store) -> bool {
        !self.can_hold(store)
    }

    fn linear_rows(&self, _: &Store, rows: &mut Vec<Row>) {
        rows.push(self.row());
    }
}
