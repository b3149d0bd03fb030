//! When the learning search restarts, which order it then follows, and when it deletes clauses.

use crate::tuning::Tuning;

pub struct Restarts {
    unit: u64,
    /// Knuth's "reluctant doubling" pair. Its second number runs through the Luby sequence 1, 1, 2, 1, 1, 2, 4, …
    luby: (u64, u64),
    conflicts_since: u64,
    count: u64,
    fast: f64,
    slow: f64,
    total: u64,
    mode: i64,
    every: u64,
    thinning_interval: u64,
    last_thinning: u64,
}

impl Restarts {
    pub fn new(tuning: &Tuning) -> Self {
        Self {
            unit: crate::knob("unit", tuning.restart_conflicts as i64) as u64,
            luby: (1, 1),
            conflicts_since: 0,
            count: 0,
            fast: 0.0,
            slow: 0.0,
            total: 0,
            mode: crate::knob("restart", 0),
            every: crate::knob("every", 0) as u64,
            thinning_interval: crate::knob("thin", tuning.thinning_conflicts as i64) as u64,
            last_thinning: 0,
        }
    }

    pub fn count_conflict(&mut self, glue: u32) {
        self.conflicts_since += 1;
        self.total += 1;
        self.fast += (f64::from(glue) - self.fast) / self.total.min(32) as f64;
        self.slow += (f64::from(glue) - self.slow) / self.total.min(5000) as f64;
    }

    /// Whether to restart now. If so, the next interval begins.
    pub fn is_due(&mut self) -> bool {
        let is_focused = self.mode == 1 || (self.mode == 2 && (self.total / 1000 + 1).isqrt() % 2 == 1);
        if is_focused && !self.follows_order() {
            if self.conflicts_since < 5 || self.fast < 1.1 * self.slow {
                return false;
            }
        } else if self.conflicts_since < self.unit * self.luby.1 {
            return false;
        } else if self.every == 0 || self.count % self.every == self.every - 1 {
            let (u, v) = self.luby;
            self.luby = if u & u.wrapping_neg() == v { (u + 1, 1) } else { (u, 2 * v) };
        }
        self.conflicts_since = 0;
        self.count += 1;
        true
    }

    pub fn follows_order(&self) -> bool {
        self.every > 0 && self.count.is_multiple_of(self.every)
    }

    pub fn thinning_is_due(&self, conflicts: u64) -> bool {
        conflicts - self.last_thinning >= self.thinning_interval
    }

    /// Returns the conflict count at the thinning before this one.
    pub fn note_thinning(&mut self, conflicts: u64) -> u64 {
        self.thinning_interval += 1 + (crate::knob("thininc", 200) as u64).min(self.thinning_interval / 10);
        std::mem::replace(&mut self.last_thinning, conflicts)
    }
}
