//! What is known to be wrong with some engines, so that only something else fails a run.

pub mod feature;
mod file;
mod frequency;
mod symptom;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use self::frequency::{AnswerCounts, Frequency};
pub use self::frequency::{Regression, RunCounts};
pub use self::symptom::{Symptom, Trouble, wording};

/// A small model that shows a symptom, and how it was run.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Example {
    pub text: String,
    pub minion_flags: Vec<String>,
    /// The seed of our own thresholds.
    pub tuning: u64,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct ShownSymptom {
    pub symptom: Symptom,
    pub example: Option<Example>,
}

/// Invariant: the entries are sorted, and none that was inserted covers another.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Baseline {
    entries: Vec<ShownSymptom>,
    /// How often `fuzz` met an entry, in the run that last saved it.
    frequencies: BTreeMap<Symptom, Frequency>,
    answered: AnswerCounts,
}

impl Baseline {
    pub fn entries(&self) -> &[ShownSymptom] {
        &self.entries
    }

    /// The known symptom that `symptom` is a case of.
    pub fn covering(&self, symptom: &Symptom) -> Option<&Symptom> {
        self.entries.iter().map(|entry| &entry.symptom).find(|known| known.covers(symptom))
    }

    pub fn insert(&mut self, shown: &ShownSymptom) {
        if self.covering(&shown.symptom).is_some() {
            return;
        }
        let symptom = shown.symptom.generalised(shown.example.is_some());
        self.entries.retain(|entry| !symptom.covers(&entry.symptom));
        let index = self.entries.partition_point(|entry| entry.symptom < symptom);
        self.entries.insert(index, ShownSymptom { symptom, example: shown.example.clone() });
    }

    pub fn remove(&mut self, symptom: &Symptom) {
        self.entries.retain(|entry| entry.symptom != *symptom);
    }
}
