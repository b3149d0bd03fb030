//! `--encoding auto`: picks integers or bit-vectors from a model's features.

use super::Encoding;
use crate::model::Model;

/// Above this many values, a variable is better left to arithmetic than to its bits.
const WIDE: u128 = 1024;

/// The encoding, and the reason for it.
pub fn choose(model: &Model) -> (Encoding, String) {
    let widest = model.declarations.iter().map(|declared| declared.domain.size()).max().unwrap_or(0);
    if widest > WIDE {
        (Encoding::Int, format!("a domain has {widest} values"))
    } else {
        (Encoding::Bv, format!("no domain has more than {widest} values"))
    }
}
