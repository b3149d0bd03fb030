use super::{Equal, Filter, Priority, Revised, watch_all};
use crate::native::store::{ANY, Conflict, Events, FIXED, Outcome, Store, Var};

/// Two lists agree once the blocks that `drops` name are left out. It waits for the drops to be
/// fixed, and is then as consistent as [`Equal`] on each pair. Their range and distinctness are posted apart.
pub struct FrameUpdate {
    pub lists: [Box<[Var]>; 2],
    pub drops: [Box<[Var]>; 2],
    pub block: usize,
}

impl FrameUpdate {
    /// Tries `holds` on each pair that must be equal, until it fails.
    fn all_pairs(&self, store: &mut Store, holds: impl Fn(Equal, &mut Store) -> bool) -> bool {
        if !self.drops.iter().flatten().all(|&drop| store.is_fixed(drop)) {
            return true;
        }
        let mut next = [0, 0];
        loop {
            for (next, drops) in next.iter_mut().zip(&self.drops) {
                while drops.iter().any(|&drop| store.min(drop) == *next as i64 + 1) {
                    *next += 1;
                }
            }
            let [Some(source), Some(target)] =
                [0, 1].map(|side| self.lists[side].chunks(self.block).nth(next[side]))
            else {
                return true;
            };
            if !source.iter().zip(target).all(|(&x, &y)| holds(Equal::of(x, y), store)) {
                return false;
            }
            next = next.map(|block| block + 1);
        }
    }
}

impl Filter for FrameUpdate {
    fn watches(&self, watch: &mut dyn FnMut(Var, Events)) {
        self.lists.iter().for_each(|list| watch_all(list, ANY, watch));
        self.drops.iter().for_each(|drops| watch_all(drops, FIXED, watch));
    }

    fn revise(&mut self, store: &mut Store) -> Outcome<Revised> {
        if self.all_pairs(store, |pair, store| pair.enforce(store).is_ok()) {
            Ok(Revised::Open)
        } else {
            Err(Conflict)
        }
    }

    fn is_impossible(&mut self, store: &mut Store) -> bool {
        !self.all_pairs(store, |pair, store| pair.can_hold(store))
    }

    fn priority(&self) -> Priority {
        Priority::Costly
    }
}
