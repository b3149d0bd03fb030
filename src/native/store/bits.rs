//! Narrow domains as bitsets, and any domain seen 64 values at a time.
//!
//! Moving a bound clears no bit. So a value is a member if it lies within the bounds and its bit is set.

use super::{Kind, OrConflict, Reason, Slot, Store, Var};
use crate::model::Domain;

/// The positions of the set bits, from the lowest.
pub fn ones(mut word: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let position = (word != 0).then(|| word.trailing_zeros() as usize);
        word &= word.wrapping_sub(1);
        position
    })
}

/// Bits `low..=high`, both below 64.
#[inline]
pub(super) fn mask(low: u64, high: u64) -> u64 {
    (u64::MAX << low) & (u64::MAX >> (63 - high))
}

/// The word and the bit that stand for `value`.
#[inline]
fn index(first: u32, slot: &Slot, value: i64) -> (usize, u64) {
    let offset = value.wrapping_sub(slot.base) as u64;
    (first as usize + (offset / 64) as usize, offset % 64)
}

impl Store {
    pub(super) fn add_bits(&mut self, domain: &Domain) -> u32 {
        let first = self.bits.len();
        // One spare word, so that a window can always read two.
        self.bits.resize(first + domain.max().abs_diff(domain.min()) as usize / 64 + 2, 0);
        for &(low, high) in domain.intervals() {
            let low = low.abs_diff(domain.min());
            let high = high.abs_diff(domain.min());
            for word in low / 64..=high / 64 {
                self.bits[first + word as usize] |=
                    mask(low.saturating_sub(word * 64), (high - word * 64).min(63));
            }
        }
        first as u32
    }

    #[inline]
    pub(super) fn bit(&self, first: u32, slot: &Slot, value: i64) -> bool {
        let (word, bit) = index(first, slot, value);
        self.bits[word] >> bit & 1 == 1
    }

    #[inline]
    pub(super) fn flip_bit(&mut self, first: u32, slot: &Slot, value: i64) {
        let (word, bit) = index(first, slot, value);
        self.bits[word] ^= 1 << bit;
    }

    #[inline]
    pub(super) fn next_bit(&self, first: u32, slot: &Slot, mut value: i64) -> i64 {
        loop {
            let (word, bit) = index(first, slot, value);
            match self.bits[word] >> bit {
                0 => value += 64 - bit as i64,
                rest => return value + i64::from(rest.trailing_zeros()),
            }
        }
    }

    #[inline]
    pub(super) fn previous_bit(&self, first: u32, slot: &Slot, mut value: i64) -> i64 {
        loop {
            let (word, bit) = index(first, slot, value);
            match self.bits[word] << (63 - bit) {
                0 => value -= bit as i64 + 1,
                rest => return value - i64::from(rest.leading_zeros()),
            }
        }
    }

    #[inline]
    pub(super) fn count_bits(&self, first: u32, slot: &Slot) -> u64 {
        let (first_word, start) = index(first, slot, slot.min);
        let (last_word, end) = index(first, slot, slot.max);
        let mut count = 0;
        for word in first_word..last_word + 1 {
            let within =
                mask(if word == first_word { start } else { 0 }, if word == last_word { end } else { 63 });
            count += u64::from((self.bits[word] & within).count_ones());
        }
        count
    }

    /// Bit `i` says whether `start + i` is in the domain.
    #[inline]
    pub fn window(&self, var: Var, start: i64) -> u64 {
        let slot = &self.slots[var.index()];
        if slot.members == 0 {
            return self.window_of_large(slot, start);
        }
        match slot.base.saturating_sub(start) {
            shift @ 0..64 => slot.members << shift,
            shift @ -63..0 => slot.members >> -shift,
            _ => 0,
        }
    }

    fn window_of_large(&self, slot: &Slot, start: i64) -> u64 {
        let low = slot.min.max(start);
        let skipped = low.wrapping_sub(start) as u64;
        if low > slot.max || skipped > 63 {
            return 0;
        }
        let within_bounds = mask(0, (slot.max.wrapping_sub(low) as u64).min(63));
        let members = match slot.kind {
            Kind::Narrow(first) => {
                let (word, bit) = index(first, slot, low);
                ((u128::from(self.bits[word + 1]) << 64 | u128::from(self.bits[word])) >> bit) as u64
            }
            _ => !self.hole_bits(slot, low),
        };
        (members & within_bounds) << skipped
    }

    #[inline(never)]
    fn hole_bits(&self, slot: &Slot, start: i64) -> u64 {
        let Some(holes) = self.holes(slot) else { return 0 };
        let mut bits = 0;
        for hole in holes.within((start, start.saturating_add(63))) {
            bits |= mask(hole.values.0.abs_diff(start), hole.values.1.abs_diff(start));
        }
        bits
    }

    /// Of the 64 values from `start` on, removes those whose bit in `kept` is clear.
    #[inline]
    pub fn keep_window(&mut self, var: Var, start: i64, kept: u64, reason: Reason) -> OrConflict {
        let present = self.window(var, start);
        if present & !kept == 0 { Ok(()) } else { self.remove_window(var, start, present, kept, reason) }
    }

    fn remove_window(&mut self, var: Var, start: i64, present: u64, kept: u64, reason: Reason) -> OrConflict {
        let removed = ones(present & !kept).map(|bit| start + bit as i64);
        if present & kept == 0 || matches!(self.slots[var.index()].kind, Kind::Boolean(_)) {
            for value in removed {
                self.remove(var, value, reason)?;
            }
            return Ok(());
        }
        let slot = &self.slots[var.index()];
        if let Kind::Word(_) = slot.kind {
            // Some value is in the window, so the two starts are less than a word apart.
            let gone = (present & !kept).rotate_left((start - slot.base).rem_euclid(64) as u32);
            self.set_members(var, slot.members & !gone);
            return Ok(());
        }
        // Some value stays, so the bounds need to move only once.
        for value in removed {
            self.punch(var, value, reason);
        }
        self.settle_bounds(var);
        Ok(())
    }
}
