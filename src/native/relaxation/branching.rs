//! Pseudo-costs: how much the bound has risen when a column was rounded down or up (Bénichou and others, 1971).

/// A gain counts for at least this, so that a product of two still tells them apart.
const LEAST_GAIN: f64 = 1e-6;

#[derive(Clone, Copy, Default)]
struct Mean {
    total: f64,
    count: f64,
}

impl Mean {
    fn add(&mut self, sample: f64) {
        self.total += sample;
        self.count += 1.0;
    }

    fn or(self, usual: f64) -> f64 {
        if self.count > 0.0 { self.total / self.count } else { usual }
    }
}

/// A column that has been moved by `distance`, when the relaxation had this `objective`.
pub struct Rounding {
    pub column: usize,
    pub distance: f64,
    pub objective: f64,
}

pub struct PseudoCosts {
    /// By column, down and up.
    gains: Vec<[Mean; 2]>,
    overall: Mean,
}

impl PseudoCosts {
    pub fn new(column_count: usize) -> Self {
        Self { gains: vec![Default::default(); column_count], overall: Mean::default() }
    }

    pub fn note(&mut self, rounding: &Rounding, new_objective: f64) {
        let gain = (new_objective - rounding.objective).max(0.0) / rounding.distance.abs();
        self.gains[rounding.column][usize::from(rounding.distance > 0.0)].add(gain);
        self.overall.add(gain);
    }

    /// The gains to expect from rounding down and up.
    pub fn expected(&self, column: usize, fraction: f64) -> [f64; 2] {
        let [down, up] = self.gains[column].map(|mean| mean.or(self.overall.or(1.0)).max(LEAST_GAIN));
        [down * fraction, up * (1.0 - fraction)]
    }
}
