//! The object of `solve --json`, whose list of solutions is never held, and the lines of Minion's `-jsonsolsout`.

use std::collections::BTreeMap;
use std::fmt;

use serde::Deserialize;
use serde::de::{self, DeserializeSeed, Deserializer, MapAccess, SeqAccess, Visitor};
use serde_json::Value;

use super::lines::{Line, Lines};
use super::reading::{Printed, Take, Unreadable, printed_claim};
use super::symbols::Symbols;
use crate::model::{Model, Operand};
use crate::syntax::clipped;

/// The keys of ours whose numbers are no variable's, even if one has that name.
const OWN_KEYS: [&str; 10] =
    ["count", "complete", "objective", "best", "bound", "stats", "missing", "valid", "wrong", "repeated"];

struct ObjectReader<'a, 't> {
    symbols: &'a Symbols<'a>,
    printed: &'a [Operand],
    take: &'a mut Take<'t>,
    line: usize,
    count: u64,
    has_solutions: bool,
    status: Option<String>,
    /// Serde has no room for our own error.
    failure: Option<Unreadable>,
}

/// Reads one object. If it has a list of solutions, returns why that is empty, should it be.
pub fn read_object(
    lines: &mut Lines,
    symbols: &Symbols,
    printed: &[Operand],
    take: &mut Take,
) -> Result<Option<String>, Unreadable> {
    let line = lines.number();
    let mut reader = ObjectReader {
        symbols,
        printed,
        take,
        line,
        count: 0,
        has_solutions: false,
        status: None,
        failure: None,
    };
    if let Err(error) = serde_json::Deserializer::from_reader(&mut *lines).deserialize_map(&mut reader) {
        let cause = error.to_string();
        let cause = cause.split(" at line ").next().unwrap_or_default();
        return Err(reader.failure.unwrap_or_else(|| match error.classify() {
            serde_json::error::Category::Io => Unreadable::Io(error.into()),
            serde_json::error::Category::Eof => {
                Unreadable::CutShort(format!("the JSON object on line {line} is never closed"))
            }
            _ => Unreadable::Garbled(
                line + error.line().saturating_sub(1),
                format!("within a JSON object, {cause}"),
            ),
        }));
    }
    Ok(reader.has_solutions.then(|| match reader.status {
        Some(status) if status == "unsat" || status == "unknown" => format!("its status is {status}"),
        _ => "it lists no values".to_owned(),
    }))
}

impl ObjectReader<'_, '_> {
    /// Whether another key than `solutions` has lists of numbers in a list, or a variable's value.
    fn may_hold_values(&self, key: &str, value: &Value) -> bool {
        let is_variable = self.symbols.declaration(key).is_some() && !OWN_KEYS.contains(&key);
        match value {
            Value::Array(items) => {
                let is_solution = key.starts_with("sol") || key == "values";
                is_variable
                    || is_solution
                    || items.iter().any(|item| item.is_array() || self.may_hold_values(key, item))
            }
            Value::Object(inner) => {
                key != "stats" && inner.iter().any(|(key, value)| self.may_hold_values(key, value))
            }
            Value::Number(_) | Value::Bool(_) => is_variable,
            Value::String(_) | Value::Null => false,
        }
    }
}

impl<'de> Visitor<'de> for &mut ObjectReader<'_, '_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the output of `solve --json`")
    }

    fn visit_map<M: MapAccess<'de>>(self, mut object: M) -> Result<(), M::Error> {
        while let Some(key) = object.next_key::<String>()? {
            if key == "solutions" {
                self.has_solutions = true;
                object.next_value_seed(&mut *self)?;
                continue;
            }
            // A count may be too long for any number type.
            let raw: Box<serde_json::value::RawValue> = object.next_value()?;
            let value = serde_json::from_str(raw.get()).unwrap_or(Value::Null);
            if self.may_hold_values(&key, &value) {
                return Err(de::Error::custom(format!(
                    "`{}` may hold values, but only `solutions` is read",
                    clipped(&key)
                )));
            }
            if key == "status" {
                self.status = value.as_str().map(str::to_owned);
            }
        }
        Ok(())
    }

    fn visit_seq<S: SeqAccess<'de>>(self, mut solutions: S) -> Result<(), S::Error> {
        while let Some(values) = solutions.next_element::<Vec<i64>>()? {
            self.count += 1;
            let values: Vec<Printed> = values.into_iter().map(Printed::from).collect();
            let claim = printed_claim(self.printed, &values, || {
                format!("on line {}, at number {},", self.line, self.count)
            });
            if let Err(failure) =
                claim.and_then(|claim| if values.is_empty() { Ok(()) } else { (self.take)(claim) })
            {
                self.failure = Some(failure);
                return Err(de::Error::custom("stopped"));
            }
        }
        Ok(())
    }
}

impl<'de> DeserializeSeed<'de> for &mut ObjectReader<'_, '_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, solutions: D) -> Result<(), D::Error> {
        solutions.deserialize_seq(self)
    }
}

/// A value, or the intervals of a variable that Minion has left open.
#[derive(Deserialize)]
#[serde(untagged)]
pub enum JsonValue {
    Fixed(i64),
    Open(Vec<[i64; 2]>),
}

/// One list for each printed row, with one object for each value.
pub type MinionsLine = Vec<Vec<BTreeMap<String, JsonValue>>>;

/// `None` if it is no line of `-jsonsolsout`.
pub fn minions_line(line: &Line) -> Result<Option<MinionsLine>, Unreadable> {
    if !line.text.trim_start().starts_with('[') {
        return Ok(None);
    }
    match serde_json::from_str(&line.text) {
        Err(error) if error.is_eof() => Err(Unreadable::CutShort(format!("line {} breaks off", line.number))),
        parsed => Ok(parsed.ok()),
    }
}

pub fn take_minions_line(
    listed: &MinionsLine,
    line: &Line,
    model: &Model,
    printed: &[Operand],
    take: &mut Take,
) -> Result<(), Unreadable> {
    let cells = || listed.iter().flatten().flatten();
    let bounds = |cell: &JsonValue| match cell {
        JsonValue::Fixed(value) => Printed::from(*value),
        JsonValue::Open(intervals) => Printed {
            low: intervals.first().map_or(i64::MIN, |first| first[0]),
            high: intervals.last().map_or(i64::MAX, |last| last[1]),
        },
    };
    let values: Vec<Printed> = cells().map(|(_, cell)| bounds(cell)).collect();
    let index = || format!("on line {}", line.number);
    let claim = printed_claim(printed, &values, index)?;
    for ((found, _), operand) in cells().zip(printed) {
        if let Some(var) = operand.var().filter(|&var| *found != model.flat_name(var)) {
            let words = format!(
                "{} it has `{}` where this model prints {}",
                index(),
                clipped(found),
                model.name(var)
            );
            return Err(Unreadable::OtherModel(words));
        }
    }
    if values.is_empty() { Ok(()) } else { take(claim) }
}
