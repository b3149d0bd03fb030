//! When the learning search restarts, in which mode it then goes on, and when it deletes clauses.
//!
//! No one way of searching suits all models, so three take turns in periods of growing length. They share
//! their clauses. The first two are the stable and the focused mode of SAT solvers (Oh, 2015).

use crate::tuning::{
    RECENT_CONFLICTS, SHORTEST_RESTART_INTERVAL, THINNING_GROWTH, Tuning, USUAL_CONFLICTS, WORSE_GLUE,
};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Mode {
    /// By activity, with few restarts. It is good at finding a solution.
    Steady,
    /// By activity, with a restart whenever the learnt clauses get worse. It is good at refuting.
    Eager,
    /// In the model's order, without restarts. The modeller may know best, as in planning.
    /// A search with the linear relaxation follows that instead.
    Ordered,
}

impl Mode {
    /// Each `rank` starts in another mode than the one before it, so that they are seldom in the same one.
    pub fn first_for(rank: usize) -> Self {
        if rank.is_multiple_of(2) { Self::Steady } else { Self::Eager }
    }

    /// In units of the shortest steady interval. A period of round n is n times as long.
    fn first_period(self) -> u64 {
        match self {
            Self::Steady => 20,
            Self::Eager | Self::Ordered => 10,
        }
    }
}

pub struct Restarts {
    pub mode: Mode,
    unit: u64,
    round: u64,
    period_end: u64,
    last_restart: u64,
    /// Knuth's "reluctant doubling" pair. Its second number runs through the Luby sequence 1, 1, 2, 1, 1, 2, 4, …
    luby: (u64, u64),
    recent_glue: f64,
    usual_glue: f64,
    thinning_interval: u64,
    last_thinning: u64,
}

impl Restarts {
    pub fn new(tuning: &Tuning, rank: usize, mode: Mode) -> Self {
        let unit = tuning.restart_conflicts * (1 + rank as u64 / 2 % 4);
        Self {
            mode,
            unit,
            round: 1,
            period_end: mode.first_period() * unit,
            last_restart: 0,
            luby: (1, 1),
            recent_glue: 0.0,
            usual_glue: 0.0,
            thinning_interval: tuning.thinning_conflicts,
            last_thinning: 0,
        }
    }

    /// Here and below, `conflicts` is the search's count so far.
    pub fn note_glue(&mut self, glue: u32, conflicts: u64) {
        let glue = f64::from(glue);
        self.recent_glue += (glue - self.recent_glue) / conflicts.min(RECENT_CONFLICTS) as f64;
        self.usual_glue += (glue - self.usual_glue) / conflicts.min(USUAL_CONFLICTS) as f64;
    }

    /// Whether to restart now. If so, the next interval begins, perhaps in another mode.
    pub fn is_due(&mut self, conflicts: u64) -> bool {
        let interval = conflicts - self.last_restart;
        let is_period_over = conflicts >= self.period_end;
        let is_interval_over = match self.mode {
            Mode::Steady => interval >= self.unit * self.luby.1,
            Mode::Eager => {
                interval >= SHORTEST_RESTART_INTERVAL && self.recent_glue > WORSE_GLUE * self.usual_glue
            }
            Mode::Ordered => false,
        };
        if !is_period_over && !is_interval_over {
            return false;
        }
        self.last_restart = conflicts;
        if self.mode == Mode::Steady {
            let (u, v) = self.luby;
            self.luby = if u & u.wrapping_neg() == v { (u + 1, 1) } else { (u, 2 * v) };
        }
        if is_period_over {
            self.switch_mode(conflicts);
        }
        true
    }

    fn switch_mode(&mut self, conflicts: u64) {
        self.mode = match self.mode {
            Mode::Steady => Mode::Eager,
            Mode::Eager => Mode::Ordered,
            Mode::Ordered => Mode::Steady,
        };
        self.round += u64::from(self.mode == Mode::Steady);
        self.period_end = conflicts + self.round * self.mode.first_period() * self.unit;
    }

    pub fn thinning_is_due(&self, conflicts: u64) -> bool {
        conflicts - self.last_thinning >= self.thinning_interval
    }

    /// Returns the conflict count at the thinning before this one.
    pub fn note_thinning(&mut self, conflicts: u64) -> u64 {
        self.thinning_interval += 1 + THINNING_GROWTH.min(self.thinning_interval / 10);
        std::mem::replace(&mut self.last_thinning, conflicts)
    }
}
