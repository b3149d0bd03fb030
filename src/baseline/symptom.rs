//! The kind of a finding or of a silence, apart from the model that happened to show it.

use std::collections::BTreeSet;
use std::fmt;

use serde::{Deserialize, Serialize};

use super::feature;
use crate::model::{Model, catalog};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Trouble {
    /// It invented, missed or repeated a solution. Negation turns one into another, so they are one kind.
    Wrong,
    Crash,
    /// Its solutions are right, but not its count, a score or their order.
    Misreport,
    /// It prunes less than it promises.
    Weak,
    Slow,
    Refusal,
    Timeout,
    /// Any other silence.
    Failure,
}

impl Trouble {
    pub fn is_finding(self) -> bool {
        !matches!(self, Self::Refusal | Self::Timeout | Self::Failure)
    }
}

impl fmt::Display for Trouble {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(f)
    }
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Symptom {
    pub engine: String,
    pub trouble: Trouble,
    /// What is left of the model once it is shrunk: constraints, [features](feature) and flags.
    pub needs: BTreeSet<String>,
    /// The engine's [wording] of a silence, or the way in which a Minion was run for a finding.
    pub says: Option<String>,
    /// The user's file that showed it. A known symptom has one only if it holds for that file alone.
    pub file: Option<String>,
}

impl Symptom {
    /// Whether `other` is a case of this known symptom.
    pub fn covers(&self, other: &Self) -> bool {
        let [start, whole] = [self, other].map(|symptom| symptom.says.as_deref().unwrap_or_default());
        let says_the_same = start.is_empty() || format!("{whole} ").starts_with(&format!("{start} "));
        let is_alike = self.engine == other.engine && self.trouble == other.trouble && says_the_same;
        is_alike
            && if self.file.is_some() { self.file == other.file } else { self.needs.is_subset(&other.needs) }
    }

    /// Whether the way of optimising is at fault, and the constraints only give it something to get wrong.
    pub fn is_of_objective(&self) -> bool {
        let has = |feature: &str| self.needs.contains(feature);
        self.trouble == Trouble::Wrong
            && has(feature::OBJECTIVE)
            && (has(feature::AUXILIARY_OBJECTIVE) || has(feature::LEXICOGRAPHIC))
    }

    pub fn constraints(&self) -> impl Iterator<Item = &str> {
        self.needs
            .iter()
            .map(String::as_str)
            .filter(|need| !need.starts_with('-') && !feature::ALL.contains(need))
    }

    pub fn flags(&self) -> impl Iterator<Item = &str> {
        self.needs.iter().map(String::as_str).filter(|need| need.starts_with('-'))
    }

    /// As it is recorded. One that could not be shrunk is known for its file alone, if it has one.
    pub fn generalised(&self, is_shrunk: bool) -> Self {
        let mut general = self.clone();
        if is_shrunk {
            general.file = None;
        }
        // A fault in a constraint may need an order, but the order of declaration is one too.
        if self.constraints().next().is_some() && !self.needs.contains(feature::OBJECTIVE) {
            general.needs.remove(feature::VARORDER);
        }
        if general.file.is_some() {
            general.needs.clear();
        } else if self.is_of_objective() {
            let kept =
                [feature::OBJECTIVE, feature::VARORDER, feature::LEXICOGRAPHIC, feature::AUXILIARY_OBJECTIVE];
            general.needs.retain(|need| need.starts_with('-') || kept.contains(&need.as_str()));
        }
        general
    }

    /// For a file, such as `minion-wrong-nested-pow`.
    pub fn short_name(&self) -> String {
        const NAMED_CONSTRAINTS: usize = 4;
        let has = |feature: &str| self.needs.contains(feature);
        let names: Vec<String> =
            self.constraints().take(NAMED_CONSTRAINTS).map(|name| name.replace(['[', ']'], "_")).collect();
        let subject = match () {
            () if has(feature::ERRATIC) => return format!("{}-erratic", self.engine),
            () if has(feature::LARGE) => feature::LARGE.to_owned(),
            () if has(feature::AUXILIARY_OBJECTIVE) => feature::AUXILIARY_OBJECTIVE.to_owned(),
            () if has(feature::OBJECTIVE) && has(feature::VARORDER) => "objective-with-varorder".to_owned(),
            () if has(feature::LEXICOGRAPHIC) => "lexicographic-objective".to_owned(),
            () if names.is_empty() => "search".to_owned(),
            () => format!("{}{}", if has(feature::NESTED) { "nested-" } else { "" }, names.join("+")),
        };
        let flags: String =
            self.flags().collect::<String>().replace(|c: char| !c.is_ascii_alphanumeric(), "-");
        let under = if flags.is_empty() { "" } else { "-under" };
        let mode = self.says.as_ref().filter(|_| self.trouble.is_finding());
        let mode = mode.map_or(String::new(), |mode| format!("-{}", mode.replace(' ', "")));
        format!("{}-{}-{subject}{under}{flags}{mode}", self.engine, self.trouble)
    }
}

impl fmt::Display for Symptom {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.engine, self.trouble)?;
        match &self.file {
            Some(file) => write!(f, " on {file}")?,
            None if self.needs.is_empty() => write!(f, " on any model")?,
            None => write!(f, " with {}", crate::model::text::joined(&self.needs, ", "))?,
        }
        match &self.says {
            Some(words) => write!(f, " ({words})"),
            None => Ok(()),
        }
    }
}

/// The start of a message, without what changes from one model or build to the next: numbers, names and paths.
pub fn wording(message: &str, model: &Model) -> String {
    const KEPT_WORDS: usize = 30;
    let is_name = |word: &str| {
        catalog::find(word).is_some()
            || (model.declared(word).is_some() && message.contains(&format!("'{word}'")))
    };
    let is_steady =
        |word: &&str| word.len() > 1 && !word.contains(|c: char| c.is_ascii_digit()) && !is_name(word);
    let is_gap = |c: char| !c.is_ascii_alphanumeric() && !"_-[]".contains(c);
    let words =
        message.split_whitespace().filter(|word| !word.contains('/')).flat_map(|word| word.split(is_gap));
    words.filter(is_steady).take(KEPT_WORDS).collect::<Vec<_>>().join(" ")
}
