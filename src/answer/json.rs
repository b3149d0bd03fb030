//! The object of `solve --json`. Its list of solutions is never held.

use std::fmt;

use serde::de::{self, DeserializeSeed, Deserializer, IgnoredAny, MapAccess, SeqAccess, Visitor};

use super::lines::Lines;
use super::reading::{Remarks, Take, Unreadable, printed_claim};
use crate::model::{Model, Operand};

struct Reader<'a, 't> {
    printed: Vec<Operand>,
    take: &'a mut Take<'t>,
    count: u64,
    status: Option<String>,
    /// Serde has no room for our own error.
    failure: Option<Unreadable>,
}

/// Reads each such object up to the end of the answer.
pub fn read(lines: &mut Lines, model: &Model, take: &mut Take) -> Result<Remarks, Unreadable> {
    let mut reader =
        Reader { printed: model.printed_operands().concat(), take, count: 0, status: None, failure: None };
    loop {
        if lines.is_at_object()? {
            let (bytes, lines_before) = lines.bytes();
            if let Err(error) = serde_json::Deserializer::from_reader(bytes).deserialize_map(&mut reader) {
                return Err(reader.failure.unwrap_or_else(|| match error.classify() {
                    serde_json::error::Category::Io => Unreadable::Io(error.into()),
                    serde_json::error::Category::Eof => {
                        Unreadable::CutShort("its JSON object is never closed".to_owned())
                    }
                    _ => Unreadable::Garbled(
                        lines_before + error.line(),
                        format!("within its JSON object, {error}"),
                    ),
                }));
            }
        }
        // Another object can only start a line.
        if lines.next()?.is_none() {
            break;
        }
    }
    Ok(Remarks::if_empty(match reader.status {
        Some(status) if status == "unsat" || status == "unknown" => format!("its status is {status}"),
        _ => "it lists no values".to_owned(),
    }))
}

impl<'de> Visitor<'de> for &mut Reader<'_, '_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the output of `solve --json`")
    }

    fn visit_map<M: MapAccess<'de>>(self, mut object: M) -> Result<(), M::Error> {
        while let Some(key) = object.next_key::<String>()? {
            match key.as_str() {
                "solutions" => object.next_value_seed(&mut *self)?,
                "status" => self.status = Some(object.next_value()?),
                _ => _ = object.next_value::<IgnoredAny>()?,
            }
        }
        Ok(())
    }

    fn visit_seq<S: SeqAccess<'de>>(self, mut solutions: S) -> Result<(), S::Error> {
        while let Some(values) = solutions.next_element::<Vec<i64>>()? {
            self.count += 1;
            let claim = printed_claim(&self.printed, &values, || format!("at number {}", self.count));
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

impl<'de> DeserializeSeed<'de> for &mut Reader<'_, '_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, solutions: D) -> Result<(), D::Error> {
        solutions.deserialize_seq(self)
    }
}
