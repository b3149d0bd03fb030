//! Domains as bitsets, and any domain seen 64 values at a time.

use super::{Cell, Conflict, Kind, Outcome, PUNCTURED, Slot, Store, Var};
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
fn mask(low: u64, high: u64) -> u64 {
    (u64::MAX << low) & (u64::MAX >> (63 - high))
}

/// The cell and the bit that stand for `value`.
#[inline]
fn place(slot: &Slot, value: i64) -> (usize, u64) {
    let offset = value.wrapping_sub(slot.base) as u64;
    (slot.storage as usize + (offset / 64) as usize, offset % 64)
}

impl Store {
    pub(super) fn add_bits(&mut self, domain: &Domain) -> u32 {
        // One spare word, so that a window can always read two.
        let words = domain.max().abs_diff(domain.min()) as usize / 64 + 2;
        let first = self.add_cells(std::iter::repeat_n(0, words)).0;
        for &(low, high) in domain.intervals() {
            let (low, high) = (low.abs_diff(domain.min()), high.abs_diff(domain.min()));
            for word in low / 64..=high / 64 {
                self.cells[first as usize + word as usize] |=
                    mask(low.saturating_sub(word * 64), (high - word * 64).min(63));
            }
        }
        first
    }

    #[inline]
    pub(super) fn bit(&self, slot: &Slot, value: i64) -> bool {
        let (word, bit) = place(slot, value);
        self.cells[word] >> bit & 1 == 1
    }

    /// The least member from `value` on, which must not be above the maximum.
    #[inline]
    pub(super) fn next_bit(&self, slot: &Slot, mut value: i64) -> i64 {
        loop {
            let (word, bit) = place(slot, value);
            match self.cells[word] >> bit {
                0 => value += 64 - bit as i64,
                rest => return value + i64::from(rest.trailing_zeros()),
            }
        }
    }

    /// The greatest member up to `value`, which must not be below the minimum.
    #[inline]
    pub(super) fn previous_bit(&self, slot: &Slot, mut value: i64) -> i64 {
        loop {
            let (word, bit) = place(slot, value);
            match self.cells[word] << (63 - bit) {
                0 => value -= bit as i64 + 1,
                rest => return value - i64::from(rest.leading_zeros()),
            }
        }
    }

    /// The cells and masks that cover `low..=high`.
    #[inline]
    fn covering(slot: &Slot, low: i64, high: i64) -> impl Iterator<Item = (usize, u64)> + use<> {
        let ((first, start), (last, end)) = (place(slot, low), place(slot, high));
        (first..last + 1).map(move |word| {
            (word, mask(if word == first { start } else { 0 }, if word == last { end } else { 63 }))
        })
    }

    #[inline]
    pub(super) fn count_bits(&self, slot: &Slot) -> u64 {
        Self::covering(slot, slot.min, slot.max)
            .map(|(word, mask)| u64::from((self.cells[word] & mask).count_ones()))
            .sum()
    }

    pub(super) fn clear_bits(&mut self, slot: &Slot, low: i64, high: i64) {
        Self::covering(slot, low, high)
            .for_each(|(word, mask)| self.set(Cell(word as u32), self.cells[word] & !mask));
    }

    /// Bit `i` says whether `start + i` is in the domain.
    #[inline]
    pub fn window(&self, var: Var, start: i64) -> u64 {
        let slot = &self.slots[var.index()];
        let low = slot.min.max(start);
        let skipped = low.wrapping_sub(start) as u64;
        if low > slot.max || skipped > 63 {
            return 0;
        }
        let within_bounds = mask(0, (slot.max.wrapping_sub(low) as u64).min(63));
        let members = match slot.kind {
            Kind::Boolean => u64::MAX,
            Kind::Bits => {
                let (word, bit) = place(slot, low);
                ((u128::from(self.cells[word + 1]) << 64 | u128::from(self.cells[word])) >> bit) as u64
            }
            Kind::Holes => !self.hole_bits(slot, low),
        };
        (members & within_bounds) << skipped
    }

    #[inline(never)]
    fn hole_bits(&self, slot: &Slot, start: i64) -> u64 {
        let holes = self.holes.within(slot.storage, start, start.saturating_add(63));
        holes.fold(0, |bits, (low, high)| bits | mask(low.abs_diff(start), high.abs_diff(start)))
    }

    /// Of the 64 values from `start` on, removes those whose bit in `kept` is clear.
    #[inline]
    pub fn keep_window(&mut self, var: Var, start: i64, kept: u64) -> Outcome {
        match self.window(var, start) & !kept {
            0 => Ok(()),
            removed => self.remove_window(var, start, removed),
        }
    }

    /// `removed` holds only members.
    fn remove_window(&mut self, var: Var, start: i64, removed: u64) -> Outcome {
        let slot = self.slots[var.index()];
        if slot.kind != Kind::Bits {
            return ones(removed).try_for_each(|bit| self.remove(var, start + bit as i64));
        }
        if u64::from(removed.count_ones()) == self.count_bits(&slot) {
            return Err(Conflict);
        }
        let (word, bit) = place(&slot, start + i64::from(removed.trailing_zeros()));
        let spread = u128::from(removed >> removed.trailing_zeros()) << bit;
        self.set(Cell(word as u32), self.cells[word] & !(spread as u64));
        self.set(Cell(word as u32 + 1), self.cells[word + 1] & !((spread >> 64) as u64));
        let (min, max) = (self.next_bit(&slot, slot.min), self.previous_bit(&slot, slot.max));
        let moved =
            if min > slot.min { super::RAISED } else { 0 } | if max < slot.max { super::LOWERED } else { 0 };
        self.record(var, min, max, PUNCTURED | moved);
        Ok(())
    }
}
