use super::{Priority, Propagated, Propagator, Schedule, Waking};
use crate::native::store::{Atom, Cause, Cell, Events, LOWERED, OrConflict, Past, RAISED, Store, Var};

/// The left sides of `pairs` come before the right sides in lexicographic order, or equal them unless `strict`.
/// The two sides of a pair are distinct variables.
///
/// It keeps left ≤ right at the first pair that is not tied, and watches only that (Jefferson, 2011). So a
/// thousand long orders over the same variables cost next to nothing while their first pairs stay open.
pub struct Lex {
    pairs: Box<[(Var, Var)]>,
    strict: bool,
    /// One more than the index of the pair that it watches. The pairs before that are fixed and equal.
    watched: Cell,
}

impl Lex {
    /// There must be a pair.
    pub fn new(store: &mut Store, pairs: Box<[(Var, Var)]>, strict: bool) -> Self {
        Self { pairs, strict, watched: store.add_cells([0]) }
    }

    /// By how much the right side must be greater at `index`, if the earlier pairs are tied.
    #[inline]
    fn gap(&self, index: usize) -> i64 {
        i64::from(self.strict && index + 1 == self.pairs.len())
    }
}

impl Propagator for Lex {
    fn watches(&self, watch: &mut dyn FnMut(Var, Events)) {
        for &(left, right) in &self.pairs {
            watch(left, RAISED);
            watch(right, LOWERED);
        }
    }

    fn propagate(&mut self, store: &mut Store, cause: Cause) -> OrConflict<Propagated> {
        let watched = store.get(self.watched) as usize;
        for (index, &(left, right)) in self.pairs.iter().enumerate().skip(watched.saturating_sub(1)) {
            let least = store.min(left);
            let greatest = store.max(right);
            let gap = self.gap(index);
            store.effort += 1;
            // The earlier pairs are tied ⇒ left + gap ≤ right. [estimate]
            if least > greatest || (least == greatest && gap == 1) {
                return store.fail(cause.with(index));
            }
            store.set_max(left, greatest - gap, cause.with(index))?;
            store.set_min(right, least + gap, cause.with(index))?;
            if store.max(left) < store.min(right) {
                return Ok(Propagated::Entailed);
            }
            if least < greatest {
                if index + 1 != watched {
                    store.set(self.watched, index as u64 + 1);
                    store.watch(left, RAISED, cause);
                    store.watch(right, LOWERED, cause);
                }
                return Ok(Propagated::Settled);
            }
        }
        Ok(Propagated::Entailed)
    }

    /// No earlier pair could have its left side the lesser. The detail is the index of the pair.
    fn explain(&self, past: Past, claim: Option<Atom>, detail: usize, atoms: &mut Vec<Atom>) {
        for &(left, right) in &self.pairs[..detail] {
            atoms.extend([left.at_least(past.min(left)), right.at_most(past.min(left))]);
        }
        let (left, right) = self.pairs[detail];
        let gap = self.gap(detail);
        match claim {
            Some(claim) if claim.var == left => atoms.push(right.at_most(claim.value + gap)),
            Some(claim) => atoms.push(left.at_least(claim.value - gap)),
            None => atoms.extend([left.at_least(past.min(left)), right.at_most(past.max(right))]),
        }
    }

    fn schedule(&mut self, _: &mut Store) -> Schedule {
        Schedule { priority: Priority::Cheap, waking: Waking::OwnWatches }
    }

    #[cfg(test)]
    fn holds(&self, values: &[i64]) -> bool {
        let (left, right): (Vec<_>, Vec<_>) =
            self.pairs.iter().map(|&(left, right)| (values[left.index()], values[right.index()])).unzip();
        left < right || (left == right && !self.strict)
    }
}

#[cfg(test)]
mod tests {
    use crate::native::propagators::tests::example_with;
    use crate::tuning::Tuning;

    #[test]
    fn the_first_open_pair_is_kept_in_order() {
        let example = |order, before, after| {
            example_with(Tuning { lex_mentions: 0, ..Default::default() }, order, before, after)
        };
        example(
            "lexless([a,b,c],[d,e,f])",
            "a 2..3, b 4..9, c 0..9, d 1..2, e 0..6, f 0",
            "a 2, b 4..6, c 0..9, d 2, e 4..6, f 0",
        );
        example("lexless([a,b],[c,d])", "a 1, b 0..9, c 1, d 0..6", "a 1, b 0..5, c 1, d 1..6");
    }
}
