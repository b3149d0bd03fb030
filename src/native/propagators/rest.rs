use crate::tuning::LONGEST_BACKOFF;

/// Lets a costly propagator skip revisions, and more of them each time that it finds nothing.
/// Only a propagator that merely strengthens others may rest.
#[derive(Default)]
pub struct Rest {
    /// Doubles with each fruitless revision in a row.
    backoff: u32,
    skips_left: u32,
}

impl Rest {
    /// Whether this revision is to be skipped.
    pub fn skips(&mut self) -> bool {
        let skips = self.skips_left > 0;
        self.skips_left -= u32::from(skips);
        skips
    }

    /// Notes how a revision went. `weight` lengthens the rest of a propagator that costs more than most.
    pub fn after(&mut self, was_useful: bool, weight: u32) {
        self.backoff = if was_useful { 0 } else { (2 * self.backoff + 1).min(LONGEST_BACKOFF * weight) };
        self.skips_left = self.backoff / 4;
    }
}
