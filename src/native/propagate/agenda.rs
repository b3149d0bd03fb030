//! The propagators that wait for a revision, the cheapest first.

use crate::native::propagators::Priority;

const PRIORITIES: usize = 3;

/// A propagator's state is its priority, with these bits above it. With neither, it is idle.
const QUEUED: u8 = 4;
/// Entailed, or its guard is false. It rests until the search backtracks.
const RETIRED: u8 = 8;

/// One ring for each priority. Invariant: a propagator is in its ring exactly while it is `QUEUED`.
#[derive(Default)]
pub struct Agenda {
    states: Vec<u8>,
    /// The rings, interleaved. Each has room for one more than all propagators.
    rings: Vec<[u32; PRIORITIES + 1]>,
    heads: [usize; PRIORITIES + 1],
    tails: [usize; PRIORITIES + 1],
}

impl Agenda {
    pub fn new(priorities: impl Iterator<Item = Priority>) -> Self {
        let states: Vec<u8> = priorities.map(|priority| priority as u8).collect();
        let rings = vec![[0; PRIORITIES + 1]; (states.len() + 1).next_power_of_two()];
        Self { states, rings, ..Self::default() }
    }

    /// Queues `propagator` if it is idle and `is_concerned`. Neither can be predicted, so there is no branch on them.
    #[inline]
    pub fn wake(&mut self, propagator: u32, is_concerned: bool) {
        let state = &mut self.states[propagator as usize];
        let ring = usize::from(*state % QUEUED);
        let joins = is_concerned & (*state < QUEUED);
        *state |= QUEUED * u8::from(joins);
        let last = self.rings.len() - 1;
        self.rings[self.tails[ring] & last][ring] = propagator;
        self.tails[ring] = self.tails[ring].wrapping_add(joins.into());
    }

    #[inline]
    pub fn next(&mut self) -> Option<u32> {
        loop {
            let ring = (0..PRIORITIES).find(|&ring| self.heads[ring] != self.tails[ring])?;
            let propagator = self.rings[self.heads[ring] & (self.rings.len() - 1)][ring];
            self.heads[ring] = self.heads[ring].wrapping_add(1);
            self.states[propagator as usize] &= !QUEUED;
            if !self.is_retired(propagator) {
                return Some(propagator);
            }
        }
    }

    #[inline]
    pub fn is_retired(&self, propagator: u32) -> bool {
        self.states[propagator as usize] & RETIRED != 0
    }

    #[inline]
    pub fn set_retired(&mut self, propagator: u32, is_retired: bool) {
        let state = &mut self.states[propagator as usize];
        *state = (*state & !RETIRED) | (RETIRED * u8::from(is_retired));
    }
}
