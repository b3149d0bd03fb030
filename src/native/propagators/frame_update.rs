use super::{Equal, Priority, Propagated, Propagator, Schedule, watch_all};
use crate::native::store::{ANY, Atom, Cause, Events, FIXED, OrConflict, Past, Store, Var};

/// Two lists agree once the blocks that `drops` name are left out. It waits for the drops to be
/// fixed, and is then as consistent as [`Equal`] on each pair. Their range and distinctness are posted apart.
pub struct FramesAgree {
    pub lists: [Box<[Var]>; 2],
    pub drops: [Box<[Var]>; 2],
    pub block: usize,
}

impl FramesAgree {
    /// The pairs that must be equal, where `value` gives each drop.
    fn pairs(&self, value: impl Fn(Var) -> i64) -> Vec<Equal> {
        let [source, target] = [0, 1].map(|side| {
            let mut dropped: Vec<i64> = self.drops[side].iter().map(|&drop| value(drop)).collect();
            dropped.sort_unstable();
            let blocks = self.lists[side].chunks(self.block).zip(1..);
            blocks
                .filter(move |(_, number)| dropped.binary_search(number).is_err())
                .flat_map(|(block, _)| block)
        });
        source.zip(target).filter(|(x, y)| x != y).map(|(&x, &y)| Equal::of(x, y)).collect()
    }

    /// None while a drop is open.
    fn known_pairs(&self, store: &Store) -> Vec<Equal> {
        let is_known = self.drops.iter().flatten().all(|&drop| store.is_fixed(drop));
        if is_known { self.pairs(|drop| store.min(drop)) } else { Vec::new() }
    }
}

impl Propagator for FramesAgree {
    fn watches(&self, watch: &mut dyn FnMut(Var, Events)) {
        for list in &self.lists {
            watch_all(list, ANY, watch);
        }
        for drops in &self.drops {
            watch_all(drops, FIXED, watch);
        }
    }

    fn propagate(&mut self, store: &mut Store, cause: Cause) -> OrConflict<Propagated> {
        // The drops are fixed, and leave x and y at the same position ⇒ x = y. [estimate]
        for (index, pair) in self.known_pairs(store).into_iter().enumerate() {
            pair.enforce(store, cause.with(index))?;
        }
        Ok(Propagated::Open)
    }

    fn is_impossible(&mut self, store: &mut Store) -> bool {
        self.known_pairs(store).iter().any(|pair| !pair.can_hold(store))
    }

    /// The detail is the index of the pair, which a refuted guard does not give.
    fn explain(&self, past: Past, claim: Option<Atom>, detail: usize, atoms: &mut Vec<Atom>) {
        let Some(pair) = self.pairs(|drop| past.min(drop)).get(detail).copied() else {
            return self.watches(&mut |var, _| past.describe(var, atoms));
        };
        atoms.extend(self.drops.iter().flatten().map(|&drop| drop.is(past.min(drop))));
        pair.explain(past, claim, detail, atoms);
    }

    fn schedule(&mut self, _: &mut Store) -> Schedule {
        Schedule::on_events(Priority::Costly)
    }

    #[cfg(test)]
    fn holds(&self, values: &[i64]) -> bool {
        self.pairs(|drop| values[drop.index()]).iter().all(|pair| pair.holds(values))
    }
}

#[cfg(test)]
mod tests {
    use crate::native::propagators::tests::example;

    #[test]
    fn what_is_kept_lines_up() {
        example(
            "frameupdate([a,b],[c,d],[1],[2],1)",
            "a 0..9, b 3..4, c 0..9, d 0..9",
            "a 0..9, b 3..4, c 3..4, d 0..9",
        );
    }
}
