//! A baseline as TOML. docs/differential-testing.md describes the format.

use std::collections::{BTreeMap, BTreeSet};
use std::io::Read;
use std::path::Path;

use serde::{Deserialize, Serialize};
use toml::Spanned;

use super::frequency::{AnswerCounts, Frequency};
use super::{Baseline, Example, ShownSymptom, Symptom, Trouble, feature};
use crate::error::Error;
use crate::model::{Model, catalog};
use crate::syntax::{clipped, text_stream};

const FORMAT: u32 = 2;
const MOST_BYTES: u64 = 64 << 20;
const HEADING: &str =
    "# A minion2smt baseline: the findings and silences that are known. Delete an entry once it is mended.\n";

/// Read first, since a later format may have any other keys.
#[derive(Deserialize)]
struct Version {
    format: u32,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Stored<E> {
    format: u32,
    #[serde(default = "Vec::new", skip_serializing_if = "Vec::is_empty")]
    known: Vec<E>,
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    answered: AnswerCounts,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
struct Entry {
    engine: String,
    kind: Trouble,
    #[serde(skip_serializing_if = "Option::is_none")]
    needs: Option<BTreeSet<String>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    file: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    says: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    met: Option<Frequency>,
    #[serde(skip_serializing_if = "Option::is_none")]
    minion_flags: Option<Vec<String>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    tuning: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    example: Option<String>,
}

impl Entry {
    fn new(ShownSymptom { symptom, example }: ShownSymptom, met: Option<Frequency>) -> Self {
        Self {
            engine: symptom.engine,
            kind: symptom.trouble,
            needs: symptom.file.is_none().then_some(symptom.needs),
            file: symptom.file,
            says: symptom.says,
            met,
            minion_flags: example
                .as_ref()
                .map(|example| example.minion_flags.clone())
                .filter(|flags| !flags.is_empty()),
            tuning: example.as_ref().map(|example| example.tuning).filter(|&tuning| tuning != 0),
            example: example.map(|example| example.text),
        }
    }

    fn into_shown_symptom(self, format: u32) -> Result<ShownSymptom, String> {
        if self.needs.is_some() == self.file.is_some() {
            return Err("an entry has either `needs` or `file`".to_owned());
        }
        let mut needs = self.needs.unwrap_or_default();
        let is_need = |need: &str| {
            need.starts_with('-') || feature::ALL.contains(&need) || catalog::find(need).is_some()
        };
        if let Some(unknown) = needs.iter().find(|need| !is_need(need)) {
            return Err(format!("`{}` is no constraint, feature or flag", clipped(unknown)));
        }
        let model = self.example.as_deref().map(Model::parse).transpose().map_err(|error| {
            let cause =
                if let Error::Invalid(invalid) = &error { invalid.summary() } else { error.to_string() };
            format!("its example is no model: {cause}")
        })?;
        if let Some(model) = model.filter(|_| format == 1 && self.file.is_none()) {
            needs.extend(feature::of_causes(&model.calls(), &model.search).map(str::to_owned));
        }
        let example = self.example.map(|text| Example {
            text,
            minion_flags: self.minion_flags.unwrap_or_default(),
            tuning: self.tuning.unwrap_or(0),
        });
        let symptom =
            Symptom { engine: self.engine, trouble: self.kind, needs, says: self.says, file: self.file };
        Ok(ShownSymptom { symptom, example })
    }
}

impl Baseline {
    pub fn load(path: &Path) -> Result<Self, Error> {
        let name = path.display().to_string();
        let mut text = Vec::new();
        std::fs::File::open(path)
            .and_then(text_stream)
            .and_then(|stream| stream.take(MOST_BYTES).read_to_end(&mut text))
            .map_err(|source| Error::Read { name: name.clone(), source })?;
        Self::parse(&String::from_utf8_lossy(&text))
            .map_err(|cause| Error::unsuitable(format!("the baseline {name} cannot be used: {cause}")))
    }

    /// Fails with the place and the cause.
    pub fn parse(text: &str) -> Result<Self, String> {
        let at = |offset: usize, cause: &str| {
            let line = 1 + text.bytes().take(offset).filter(|&byte| byte == b'\n').count();
            format!("line {line}: {}", cause.trim().replace('\n', "; "))
        };
        let worded = |error: toml::de::Error| at(error.span().map_or(0, |span| span.start), error.message());
        let Version { format } = toml::from_str(text).map_err(worded)?;
        if !(1..=FORMAT).contains(&format) {
            return Err(format!("it has format {format}, and this release reads formats 1 to {FORMAT}"));
        }
        let stored: Stored<Spanned<Entry>> = toml::from_str(text).map_err(worded)?;
        let mut entries = Vec::new();
        let mut frequencies = BTreeMap::new();
        for entry in stored.known {
            let (start, met) = (entry.span().start, entry.get_ref().met);
            let shown = entry.into_inner().into_shown_symptom(format).map_err(|cause| at(start, &cause))?;
            frequencies.extend(met.map(|met| (shown.symptom.clone(), met)));
            entries.push(shown);
        }
        entries.sort_by(|a, b| a.symptom.cmp(&b.symptom));
        Ok(Self { entries, frequencies, answered: stored.answered })
    }

    pub fn to_text(&self) -> String {
        let entry =
            |known: &ShownSymptom| Entry::new(known.clone(), self.frequencies.get(&known.symptom).copied());
        let stored = Stored {
            format: FORMAT,
            known: self.entries.iter().map(entry).collect(),
            answered: self.answered.clone(),
        };
        HEADING.to_owned() + &toml::to_string(&stored).expect("TOML holds strings, lists and small numbers")
    }
}
