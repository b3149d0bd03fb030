//! How often something happened in a run of `fuzz`, and whether another run differs from that beyond chance.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use super::{Baseline, Symptom, feature};
use crate::support::limits::with_commas;

/// A difference counts if chance would bring it less often than this.
const SIGNIFICANCE: f64 = 1e-4;

/// It happened in so many models, of so many that could have shown it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Frequency(pub u64, pub u64);

impl Frequency {
    fn share(self) -> f64 {
        self.0 as f64 / self.1.max(1) as f64
    }

    /// Two standard errors above the share, and never 0.
    fn upper_share(self) -> f64 {
        (self.0 as f64 + 2.0 * (self.0 as f64).sqrt() + 3.0) / self.1.max(1) as f64
    }

    /// By Chernoff's bound: the chance of a share q or more in n models is at most exp(−n·KL(q, p)).
    fn is_far_above(self, usual: f64) -> bool {
        let share = self.share();
        let part = |q: f64, p: f64| if q > 0.0 { q * (q / p).ln() } else { 0.0 };
        let divergence = part(share, usual) + part(1.0 - share, 1.0 - usual);
        share > usual && (-divergence * self.1 as f64).exp() < SIGNIFICANCE
    }
}

impl std::fmt::Display for Frequency {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} of {} models", with_commas(self.0), with_commas(self.1))
    }
}

/// For each engine and constraint, how often a model with that constraint was answered.
pub type AnswerCounts = BTreeMap<String, BTreeMap<String, Frequency>>;

/// What a run has met.
#[derive(Default)]
pub struct RunCounts {
    /// How many models had each set of constraints, features and flags.
    models: BTreeMap<BTreeSet<String>, u64>,
    symptoms: BTreeMap<Symptom, u64>,
    answered: AnswerCounts,
}

/// A way in which a run is worse than the baseline, though each single case may be known.
pub struct Regression {
    pub words: String,
    pub is_finding: bool,
}

impl RunCounts {
    pub fn count_model(&mut self, features: &BTreeSet<String>) {
        *self.models.entry(features.clone()).or_default() += 1;
    }

    pub fn count_symptom(&mut self, symptom: &Symptom) {
        *self.symptoms.entry(symptom.clone()).or_default() += 1;
    }

    pub fn count_answer(&mut self, engine: &str, constraints: &BTreeSet<&str>, is_answered: bool) {
        let counts = self.answered.entry(engine.to_owned()).or_default();
        for &name in constraints {
            let Frequency(times, models) = counts.entry(name.to_owned()).or_default();
            *times += u64::from(is_answered);
            *models += 1;
        }
    }

    fn frequency_of(&self, known: &Symptom) -> Frequency {
        let could_show = |features: &BTreeSet<String>| {
            known
                .needs
                .iter()
                .all(|need| features.contains(need) || feature::OF_OUTCOMES.contains(&need.as_str()))
        };
        let times =
            self.symptoms.iter().filter(|(symptom, _)| known.covers(symptom)).map(|(_, count)| count).sum();
        let models = self.models.iter().filter(|(features, _)| could_show(features)).map(|(_, count)| count);
        Frequency(times, models.sum::<u64>().max(times))
    }

    /// What it has not measured stays as it is.
    pub fn record_in(&self, baseline: &mut Baseline) {
        for entry in baseline.entries.iter().filter(|entry| self.answered.contains_key(&entry.symptom.engine))
        {
            let frequency = self.frequency_of(&entry.symptom);
            if frequency.1 > 0 && entry.symptom.file.is_none() {
                baseline.frequencies.insert(entry.symptom.clone(), frequency);
            }
        }
        for (engine, counts) in &self.answered {
            baseline.answered.entry(engine.clone()).or_default().extend(counts.clone());
        }
    }

    pub fn regressions_from(&self, baseline: &Baseline) -> Vec<Regression> {
        let mut regressions = Vec::new();
        for (known, &before) in &baseline.frequencies {
            // A time-out, or a fault that comes and goes, depends on the machine too.
            let depends_on_machine =
                [feature::LARGE, feature::ERRATIC].iter().any(|need| known.needs.contains(*need));
            let usual = if depends_on_machine {
                4.0 * before.upper_share() + 0.02
            } else {
                1.25 * before.upper_share()
            };
            let now = self.frequency_of(known);
            if now.is_far_above(usual) {
                let words =
                    format!("far more often than in the baseline: {known}, in {now} against {before}");
                regressions.push(Regression { words, is_finding: known.trouble.is_finding() });
            }
        }
        for (engine, counts) in &self.answered {
            for (name, &Frequency(times, models)) in counts {
                let Some(&before) = baseline.answered.get(engine).and_then(|counts| counts.get(name)) else {
                    continue;
                };
                let silent_share = 1.0 - before.0 as f64 / (before.1 as f64 + 1.0);
                if times == 0 && silent_share.powf(models as f64) < SIGNIFICANCE {
                    let words = format!(
                        "{engine} no longer answers {name}: in {} against {before}",
                        Frequency(0, models)
                    );
                    regressions.push(Regression { words, is_finding: false });
                }
            }
        }
        regressions
    }
}
