//! A domain that fits one word, in a store that need not explain itself. Any change to it is then one entry
//! on the trail, however many values go.

use super::entry::{Entry, FIXED, LOWERED, PUNCTURED, RAISED};
use super::{Atom, Kind, ROOT, Slot, Store, Test, Var, ones};

impl Slot {
    /// The bounds that its `members` have.
    #[inline]
    pub(super) fn bounds_of(&self, members: u64) -> (i64, i64) {
        (self.base + i64::from(members.trailing_zeros()), self.base + i64::from(members.ilog2()))
    }
}

impl Store {
    /// From here on, each value that `var` loses has an entry of its own. No choice may be in force.
    pub fn record_in_detail(&mut self, var: Var) {
        let slot = &mut self.slots[var.index()];
        if let Kind::Word(first) = slot.kind {
            slot.kind = Kind::Narrow(first);
            self.bits[first as usize] = slot.members;
        }
    }

    /// Where the window starts that holds all of `var`, if it is a word. Removing single values from it is then no
    /// dearer than moving a bound.
    #[inline]
    pub fn word_start(&self, var: Var) -> Option<i64> {
        let slot = &self.slots[var.index()];
        matches!(slot.kind, Kind::Word(_)).then_some(slot.base)
    }

    /// Makes an open `atom` true.
    #[inline]
    pub(super) fn narrow_word(&mut self, Atom { var, test, value }: Atom) {
        let slot = &self.slots[var.index()];
        let bit = 1_u64 << (value - slot.base);
        let kept = match test {
            Test::AtLeast => !(bit - 1),
            Test::AtMost => bit | (bit - 1),
            Test::Equal => bit,
            Test::Unequal => !bit,
        };
        self.set_members(var, slot.members & kept);
    }

    /// `members` must be fewer than it has, but not none.
    pub(super) fn set_members(&mut self, var: Var, members: u64) {
        let position = if self.marks.is_empty() { ROOT } else { self.now() };
        let slot = &mut self.slots[var.index()];
        let old = slot.members;
        let old_min = slot.min;
        let old_max = slot.max;
        let (min, max) = slot.bounds_of(members);
        let events = PUNCTURED
            | (RAISED * u8::from(min > old_min))
            | (LOWERED * u8::from(max < old_max))
            | (FIXED * u8::from(min == max));
        slot.members = members;
        slot.min = min;
        slot.max = max;
        slot.fixed_at = position;
        slot.changes = slot.changes.wrapping_add(1);
        let base = slot.base;
        let has_literals = slot.has_literals;
        self.trail.push(Entry::of_word(var, old, members, events));
        if has_literals {
            if min > old_min {
                self.pass_over(var, (old_min, min - 1), true, position);
            }
            if max < old_max {
                self.pass_over(var, (max + 1, old_max), false, position);
            }
            let inside = (u64::MAX << (min - base)) & (u64::MAX >> (63 - (max - base)));
            for value in ones(old & !members & inside).map(|bit| base + bit as i64) {
                self.rule_out(var, (value, value), position);
            }
            if let Some(literal) = self.numbered(var, min).equal().filter(|_| min == max) {
                self.literals.set(literal, position);
            }
        }
        if position == ROOT {
            self.root_bounds[var.index()] = (min, max);
        }
    }
}
