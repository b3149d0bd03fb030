//! A number of solutions.

use std::fmt;

use num_bigint::BigUint;

/// A number of solutions, however large. `Display` gives its decimal digits.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Count(pub(crate) BigUint);

impl Count {
    /// `None` if 64 bits are too few.
    pub fn to_u64(&self) -> Option<u64> {
        (&self.0).try_into().ok()
    }
}

impl From<u64> for Count {
    fn from(count: u64) -> Self {
        Self(count.into())
    }
}

impl fmt::Display for Count {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// As a JSON number with all its digits.
pub fn as_json(count: &Count) -> Box<serde_json::value::RawValue> {
    serde_json::value::RawValue::from_string(count.to_string()).expect("digits are JSON")
}
