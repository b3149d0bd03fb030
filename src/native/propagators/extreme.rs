use super::{LinearContent, Priority, Propagated, Propagator, PropagatorRole, Schedule, watch_all};
use crate::model::Interval;
use crate::native::elimination::ConditionalRow;
use crate::native::store::{Atom, BOUNDS, Cause, Events, OrConflict, Past, Store, Test, Var};

/// `result` is the greatest, or the least, of a list that is not empty. Bounds consistent.
///
/// The code speaks of the greatest. For the least it sees every value through `!`, which reverses
/// the order and cannot overflow.
pub struct Extreme {
    pub greatest: bool,
    pub list: Box<[Var]>,
    pub result: Var,
}

/// The details of its reasons: what the claim is about.
const RESULT: usize = 0;
const ITEM: usize = 1;

impl Extreme {
    #[inline]
    fn seen(&self, (min, max): Interval) -> Interval {
        if self.greatest { (min, max) } else { (!max, !min) }
    }

    #[inline]
    fn at_least(&self, var: Var, value: i64) -> Atom {
        if self.greatest { var.at_least(value) } else { var.at_most(!value) }
    }

    #[inline]
    fn at_most(&self, var: Var, value: i64) -> Atom {
        if self.greatest { var.at_most(value) } else { var.at_least(!value) }
    }
}

impl Propagator for Extreme {
    fn watches(&self, watch: &mut dyn FnMut(Var, Events)) {
        watch_all(&self.list, BOUNDS, watch);
        watch(self.result, BOUNDS);
    }

    fn propagate(&mut self, store: &mut Store, cause: Cause) -> OrConflict<Propagated> {
        let each = self.list.iter().map(|&item| self.seen(store.bounds(item)));
        let (low, high) =
            each.fold((i64::MIN, i64::MIN), |(low, high), (min, max)| (low.max(min), high.max(max)));
        // Some x ≥ v ⇒ result ≥ v, and every x ≤ v ⇒ result ≤ v. [estimate]
        store.impose(self.at_least(self.result, low), cause.with(RESULT))?;
        store.impose(self.at_most(self.result, high), cause.with(RESULT))?;
        let (low, high) = self.seen(store.bounds(self.result));
        // result ≤ v ⇒ x ≤ v. [estimate]
        for &item in &self.list {
            store.impose(self.at_most(item, high), cause.with(ITEM))?;
        }
        let mut candidates = self.list.iter().filter(|&&item| self.seen(store.bounds(item)).1 >= low);
        // result ≥ v, and every other item < v ⇒ x ≥ v. [estimate]
        if let (Some(&only), None) = (candidates.next(), candidates.next()) {
            store.impose(self.at_least(only, low), cause.with(ITEM))?;
        }
        Ok(Propagated::Open)
    }

    fn explain(&self, past: Past, claim: Option<Atom>, detail: usize, atoms: &mut Vec<Atom>) {
        let claim = claim.expect("it fails only by emptying a domain");
        let is_rise = (claim.test == Test::AtLeast) == self.greatest;
        let on_items = self.list.iter().map(|&var| Atom { var, ..claim });
        match (detail, is_rise) {
            (RESULT, true) => atoms.extend(on_items.filter(|&atom| past.entails(atom)).take(1)),
            (RESULT, false) => atoms.extend(on_items),
            (_, false) => atoms.push(Atom { var: self.result, ..claim }),
            (_, true) => {
                // No other item reaches the result's lower bound.
                let (low, _) = self.seen(past.bounds(self.result));
                let others = self.list.iter().filter(|&&item| item != claim.var);
                let highest = others.clone().map(|&item| self.seen(past.bounds(item)).1).max();
                let (claimed, _) = self.seen((claim.value, claim.value));
                let needed = highest.map_or(claimed, |highest| claimed.max(highest + 1)).min(low);
                atoms.push(self.at_least(self.result, needed));
                atoms.extend(others.map(|&item| self.at_most(item, needed - 1)));
            }
        }
    }

    fn schedule(&mut self, _: &mut Store) -> Schedule {
        Schedule::on_events(if self.list.len() > 3 { Priority::Linear } else { Priority::Cheap })
    }

    fn role(&mut self) -> Option<PropagatorRole<'_>> {
        Some(PropagatorRole::LinearContent(self))
    }

    #[cfg(test)]
    fn holds(&self, values: &[i64]) -> bool {
        let items = super::values_of(&self.list, values).into_iter();
        Some(values[self.result.index()]) == if self.greatest { items.max() } else { items.min() }
    }
}

impl LinearContent for Extreme {
    fn linear_rows(&self, _: &Store, rows: &mut Vec<ConditionalRow>) {
        let sign = if self.greatest { 1 } else { -1 };
        rows.extend(
            self.list.iter().map(|&item| ConditionalRow::at_most([(item, sign), (self.result, -sign)], 0)),
        );
    }
}

#[cfg(test)]
mod tests {
    use crate::native::propagators::tests::example;

    #[test]
    fn the_only_candidate_is_raised() {
        example("max([a,b],c)", "a 0..3, b 0..9, c 5..7", "a 0..3, b 5..7, c 5..7");
    }
}
