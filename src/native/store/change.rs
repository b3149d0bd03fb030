//! The ways to change a domain.
//!
//! Invariant: a reason's atoms all became true at earlier entries. What a change entails within its own
//! variable (a bound that skips holes, bounds that meet) gets entries of its own, so this holds for it too.

use super::entry::PUNCTURED;
use super::{Atom, FIXED, Kind, LOWERED, Literal, OrConflict, RAISED, ROOT, Reason, Store, Test, Var};
use crate::model::Domain;
use crate::tuning::WIDE_HOLE_EFFORT;

impl Store {
    #[inline]
    pub fn impose(&mut self, atom: Atom, reason: Reason) -> OrConflict {
        match atom.test {
            Test::AtLeast => self.set_min(atom.var, atom.value, reason),
            Test::AtMost => self.set_max(atom.var, atom.value, reason),
            Test::Equal => self.assign(atom.var, atom.value, reason),
            Test::Unequal => self.remove(atom.var, atom.value, reason),
        }
    }

    #[inline]
    pub fn make_true(&mut self, literal: Literal, reason: Reason) -> OrConflict {
        if self.holds(literal) {
            return Ok(());
        }
        if literal == Literal::FALSE {
            return self.fail(reason);
        }
        if self.holds(!literal) {
            return self.contradict(self.atom(literal), reason);
        }
        // Most literals that clauses force are Booleans, and these need no look at the kind of atom.
        let var = self.var_of(literal);
        if let Kind::Boolean(_) = self.slots[var.index()].kind {
            let atom = if literal.is_positive() { var.at_least(1) } else { var.at_most(0) };
            self.fix_boolean(literal, atom, reason);
        } else {
            self.narrow(self.atom(literal), reason);
        }
        Ok(())
    }

    #[inline]
    pub fn set_min(&mut self, var: Var, min: i64, reason: Reason) -> OrConflict {
        let (low, high) = self.bounds(var);
        if min > high {
            // The weakest bound that fails has the most general reason.
            return self.contradict(var.at_least(high + 1), reason);
        }
        if min > low {
            self.narrow(var.at_least(min), reason);
        }
        Ok(())
    }

    #[inline]
    pub fn set_max(&mut self, var: Var, max: i64, reason: Reason) -> OrConflict {
        let (low, high) = self.bounds(var);
        if max < low {
            return self.contradict(var.at_most(low - 1), reason);
        }
        if max < high {
            self.narrow(var.at_most(max), reason);
        }
        Ok(())
    }

    #[inline]
    pub fn assign(&mut self, var: Var, value: i64, reason: Reason) -> OrConflict {
        if !self.contains(var, value) {
            return self.contradict(var.is(value), reason);
        }
        if !self.is_fixed(var) {
            self.narrow(var.is(value), reason);
        }
        Ok(())
    }

    #[inline]
    pub fn remove(&mut self, var: Var, value: i64, reason: Reason) -> OrConflict {
        if !self.contains(var, value) {
            return Ok(());
        }
        if self.is_fixed(var) {
            return self.contradict(var.is_not(value), reason);
        }
        self.narrow(var.is_not(value), reason);
        Ok(())
    }

    /// Keeps only what lies in `set`. This is for lowering: a run of values goes at once, with no reason.
    pub fn restrict(&mut self, var: Var, set: &Domain) -> OrConflict {
        debug_assert_eq!(self.level(), 0);
        let set = set.intersection(&Domain::range(self.min(var), self.max(var)));
        if !self.meets(var, set.intervals()) {
            return self.fail(Reason::Given);
        }
        self.set_min(var, set.min(), Reason::Given)?;
        self.set_max(var, set.max(), Reason::Given)?;
        for pair in set.intervals().windows(2) {
            let low = pair[0].1 + 1;
            let high = pair[1].0 - 1;
            if low <= self.min(var) {
                self.set_min(var, high + 1, Reason::Given)?;
            } else if high >= self.max(var) {
                self.set_max(var, low - 1, Reason::Given)?;
            } else if self.is_wide(var) {
                self.wide_notes(var).holes.punch_lastingly((low, high));
                self.rule_out(var, (low, high), ROOT);
                self.record(var.is_not(low), Reason::Given, PUNCTURED);
            } else {
                for value in low..=high {
                    self.remove(var, value, Reason::Given)?;
                }
            }
        }
        Ok(())
    }

    /// Makes `atom` true. It must be neither true nor false yet.
    #[inline]
    fn narrow(&mut self, atom: Atom, reason: Reason) {
        debug_assert!(!self.entails(atom) && !self.refutes(atom));
        match self.slots[atom.var.index()].kind {
            Kind::Word(_) => self.narrow_word(atom),
            _ => self.narrow_in_detail(atom, reason),
        }
    }

    fn narrow_in_detail(&mut self, atom: Atom, reason: Reason) {
        let Atom { var, test, value } = atom;
        if let Kind::Boolean(one) = self.slots[var.index()].kind {
            return self.fix_boolean(one.signed(atom.allows(1)), atom, reason);
        }
        match test {
            Test::AtLeast => self.raise(var, value, reason),
            Test::AtMost => self.lower(var, value, reason),
            Test::Unequal => self.punch(var, value, reason),
            Test::Equal => {
                self.fix(var, value, reason);
                if value > self.min(var) {
                    self.raise(var, value, Reason::Assigned);
                }
                if value < self.max(var) {
                    self.lower(var, value, Reason::Assigned);
                }
                return;
            }
        }
        self.settle_bounds(var);
    }

    /// Moves the bounds off any holes, and notes if they have met.
    #[inline]
    pub(super) fn settle_bounds(&mut self, var: Var) {
        let slot = &self.slots[var.index()];
        let min = self.skip_holes_up(slot, slot.min);
        let max = self.skip_holes_down(slot, slot.max);
        if min > self.min(var) {
            self.raise(var, min, Reason::SkippedHoles);
        }
        if max < self.max(var) {
            self.lower(var, max, Reason::SkippedHoles);
        }
        if min == max {
            self.fix(var, min, Reason::BoundsMet);
        }
    }

    /// `literal` says the same as `atom`.
    #[inline(always)]
    fn fix_boolean(&mut self, literal: Literal, atom: Atom, reason: Reason) {
        let is_one = literal.is_positive();
        let position = if self.slots[atom.var.index()].is_recorded || self.marks.is_empty() {
            self.record(atom, reason, FIXED | if is_one { RAISED } else { LOWERED })
        } else {
            self.unrecorded.push(atom.var);
            self.now()
        };
        let slot = &mut self.slots[atom.var.index()];
        slot.min = is_one.into();
        slot.max = is_one.into();
        slot.fixed_at = position;
        slot.members = 1 << u8::from(is_one);
        if position == ROOT {
            self.root_bounds[atom.var.index()] = (slot.min, slot.max);
        }
        self.literals.set(literal, position);
    }

    #[inline]
    fn raise(&mut self, var: Var, min: i64, reason: Reason) {
        let old = self.min(var);
        let previous = self.slots[var.index()].raised_at;
        let position = self.record_move(var.at_least(min), reason, RAISED, (old, previous));
        let slot = &mut self.slots[var.index()];
        slot.min = min;
        slot.raised_at = position;
        slot.members &= u64::MAX.wrapping_shl(min.wrapping_sub(slot.base) as u32);
        if position == ROOT {
            self.root_bounds[var.index()].0 = min;
        }
        self.pass_over(var, (old, min - 1), true, position);
    }

    #[inline]
    fn lower(&mut self, var: Var, max: i64, reason: Reason) {
        let old = self.max(var);
        let previous = self.slots[var.index()].lowered_at;
        let position = self.record_move(var.at_most(max), reason, LOWERED, (old, previous));
        let slot = &mut self.slots[var.index()];
        slot.max = max;
        slot.lowered_at = position;
        slot.members &= u64::MAX.wrapping_shr(!max.wrapping_sub(slot.base) as u32);
        if position == ROOT {
            self.root_bounds[var.index()].1 = max;
        }
        self.pass_over(var, (max + 1, old), false, position);
    }

    /// Makes a hole, which may be at a bound. [`Self::settle_bounds`] must follow.
    #[inline]
    pub(super) fn punch(&mut self, var: Var, value: i64, reason: Reason) {
        let position = self.record(var.is_not(value), reason, PUNCTURED);
        let slot = self.slots[var.index()];
        if let Kind::Narrow(first) = slot.kind {
            self.flip_bit(first, &slot, value);
            self.slots[var.index()].members &= !1_u64.wrapping_shl((value - slot.base) as u32);
            self.value_notes(var, value).removed_at = position;
        } else {
            self.effort += WIDE_HOLE_EFFORT;
            self.wide_notes(var).holes.punch((value, value), position);
        }
        self.rule_out(var, (value, value), position);
    }

    #[inline]
    fn fix(&mut self, var: Var, value: i64, reason: Reason) {
        let position = self.record(var.is(value), reason, FIXED);
        self.slots[var.index()].fixed_at = position;
        if let Some(literal) = self.numbered(var, value).equal() {
            self.literals.set(literal, position);
        }
    }
}
