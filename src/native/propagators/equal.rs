use super::{LinearContent, Propagated, Propagator, PropagatorRole, watch_all};
use crate::native::elimination::ConditionalRow;
use crate::native::store::{ANY, Atom, Cause, Events, OrConflict, Past, Reason, Store, Var};

/// `left` = `right` + `offset`, for distinct variables. Arc consistent while they share no more than a
/// bitset's span, else bounds consistent.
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
    #[inline]
    fn overlap(self, bounds: impl Fn(Var) -> (i64, i64)) -> (i128, i128) {
        let (min, max) = bounds(self.left);
        let (low, high) = bounds(self.right);
        let offset = i128::from(self.offset);
        (i128::from(min).max(i128::from(low) + offset), i128::from(max).min(i128::from(high) + offset))
    }

    /// Makes each domain follow the other, and fails with `reason` if their bounds do not meet.
    /// Returns whether they now agree.
    pub fn enforce(self, store: &mut Store, reason: Reason) -> OrConflict<bool> {
        if let (Some(left), Some(right)) = (store.word_start(self.left), store.word_start(self.right))
            && let (Some(left_seen), Some(right_seen)) =
                (right.checked_add(self.offset), left.checked_sub(self.offset))
        {
            // right ≠ v ⇔ left ≠ v + offset. [estimate]
            store.keep_window(self.left, left, store.window(self.right, right_seen), reason)?;
            return store
                .keep_window(self.right, right, store.window(self.left, left_seen), reason)
                .map(|()| true);
        }
        let (low, high) = self.overlap(|var| store.bounds(var));
        if low > high {
            return store.fail(reason);
        }
        // Both lie within the bounds of `left`, and less the offset within those of `right`.
        let low = low as i64;
        let high = high as i64;
        if store.is_fixed(self.left) || store.is_fixed(self.right) {
            store.assign(self.left, low, reason)?;
            store.assign(self.right, low - self.offset, reason)?;
            return Ok(true);
        }
        // right ≥ v ⇔ left ≥ v + offset, and so for ≤. [sum]
        for (var, shift) in [(self.left, 0), (self.right, self.offset)] {
            store.set_min(var, low - shift, reason)?;
            store.set_max(var, high - shift, reason)?;
        }
        if high.abs_diff(low) < store.tuning.bitset_span
            && !(store.keeps_only_bounds(self.left) && store.keeps_only_bounds(self.right))
        {
            for start in (low..=high).step_by(64) {
                store.keep_window(self.left, start, store.window(self.right, start - self.offset), reason)?;
                store.keep_window(self.right, start - self.offset, store.window(self.left, start), reason)?;
            }
            return Ok(true);
        }
        Ok(store.bounds(self.left) == (low, high) && store.span(self.right) == high.abs_diff(low))
    }

    #[inline]
    pub fn can_hold(self, store: &Store) -> bool {
        let (low, high) = self.overlap(|var| store.bounds(var));
        if low == high {
            return store.contains(self.left, low as i64)
                && store.contains(self.right, low as i64 - self.offset);
        }
        let meets =
            |start: i64| store.window(self.left, start) & store.window(self.right, start - self.offset) != 0;
        low <= high
            && (high - low >= i128::from(store.tuning.bitset_span)
                || (low as i64..=high as i64).step_by(64).any(meets))
    }

    /// The same statement about the other variable. `None` if no 64-bit value could break it.
    pub fn mirrored(self, atom: Atom) -> Option<Atom> {
        Some(if atom.var == self.left {
            Atom { var: self.right, value: atom.value.checked_sub(self.offset)?, ..atom }
        } else {
            Atom { var: self.left, value: atom.value.checked_add(self.offset)?, ..atom }
        })
    }

    /// Appends atoms which show that the two had no value in common.
    pub fn explain_apart(self, past: Past, atoms: &mut Vec<Atom>) {
        for var in [self.left, self.right] {
            if let Some(value) = past.value(var) {
                atoms.push(var.is(value));
                return atoms.extend(self.mirrored(var.is_not(value)));
            }
        }
        // Outside the overlap, one variable's bound speaks on each side. Inside, each value is missing from one.
        let (low, high) = self.overlap(|var| past.bounds(var));
        let left = past.bounds(self.left);
        let right = past.bounds(self.right);
        atoms.push(if i128::from(left.0) == low {
            self.left.at_least(left.0)
        } else {
            self.right.at_least(right.0)
        });
        atoms.push(if i128::from(left.1) == high {
            self.left.at_most(left.1)
        } else {
            self.right.at_most(right.1)
        });
        for value in (low..=high).map(|value| value as i64) {
            let on_left = self.left.is_not(value);
            let on_right = self.right.is_not(value - self.offset);
            let is_on_left = !past.contains_within(self.left, left, value)
                && past.once_contained(self.right, on_right.value);
            atoms.push(if is_on_left { on_left } else { on_right });
        }
    }

    pub fn row(self) -> ConditionalRow {
        ConditionalRow::equal([(self.left, 1), (self.right, -1)], self.offset.into())
    }
}

impl Propagator for Equal {
    fn watches(&self, watch: &mut dyn FnMut(Var, Events)) {
        watch_all(&[self.left, self.right], ANY, watch);
    }

    fn propagate(&mut self, store: &mut Store, cause: Cause) -> OrConflict<Propagated> {
        if !self.enforce(store, cause.plain())? {
            return Ok(Propagated::Open);
        }
        Ok(if store.is_fixed(self.left) { Propagated::Entailed } else { Propagated::Settled })
    }

    fn is_impossible(&mut self, store: &mut Store) -> bool {
        !self.can_hold(store)
    }

    fn explain(&self, past: Past, claim: Option<Atom>, _: usize, atoms: &mut Vec<Atom>) {
        match claim {
            Some(claim) => atoms.extend(self.mirrored(claim)),
            None => self.explain_apart(past, atoms),
        }
    }

    fn role(&mut self) -> Option<PropagatorRole<'_>> {
        Some(PropagatorRole::LinearContent(self))
    }

    #[cfg(test)]
    fn holds(&self, values: &[i64]) -> bool {
        values[self.right.index()].checked_add(self.offset) == Some(values[self.left.index()])
    }
}

impl LinearContent for Equal {
    fn linear_rows(&self, _: &Store, rows: &mut Vec<ConditionalRow>) {
        rows.push(self.row());
    }
}

#[cfg(test)]
mod tests {
    use crate::native::propagators::tests::example;

    #[test]
    fn holes_are_carried_across_the_offset() {
        example("ineq(a,b,2) ineq(b,a,-2)", "a 0..9, b 1 3..20", "a 3 5..9, b 1 3..7");
    }
}
