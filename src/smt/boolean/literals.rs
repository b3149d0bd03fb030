//! Literals, their names, and the text of a clause.

use rustc_hash::FxHashMap;

use super::BooleanEncoder;
use crate::smt::symbol::fingerprint;
use crate::smt::term::{TRUE, TermId, TermRole};

/// A description up to this long is a name as it stands. A longer one keeps its start, and gets a hash.
const LONGEST_NAME: usize = 48;
const KEPT_START: usize = 20;
/// A clause goes on to a new line after this many characters.
const LINE: usize = 100;

/// A Boolean symbol or its negation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct BooleanLiteral(u32);

impl BooleanLiteral {
    pub const TRUE: Self = Self(0);
    pub const FALSE: Self = Self(1);

    pub fn truth(value: bool) -> Self {
        Self::TRUE.signed(value)
    }

    /// Itself if `positive`, and else its negation.
    pub fn signed(self, positive: bool) -> Self {
        Self(self.0 ^ u32::from(!positive))
    }

    pub fn is_positive(self) -> bool {
        self.0 & 1 == 0
    }

    pub fn is_constant(self) -> bool {
        self.0 < 2
    }
}

impl std::ops::Not for BooleanLiteral {
    type Output = Self;

    fn not(self) -> Self {
        Self(self.0 ^ 1)
    }
}

fn short_hash(text: &str) -> u32 {
    let hash = fingerprint(text.bytes());
    (hash ^ hash >> 32 ^ hash >> 64 ^ hash >> 96) as u32
}

pub struct LiteralNames {
    /// The symbols, end to end, as they are written.
    text: Vec<u8>,
    ends: Vec<u32>,
    /// How often each has been asked for.
    stems: FxHashMap<String, u32>,
}

impl LiteralNames {
    pub fn new() -> Self {
        Self { text: b"true".to_vec(), ends: vec![0, 4], stems: FxHashMap::default() }
    }

    /// A new symbol, whose text `write` appends to a buffer.
    pub fn add(&mut self, write: impl FnOnce(&mut Vec<u8>)) -> BooleanLiteral {
        write(&mut self.text);
        self.ends.push(self.text.len() as u32);
        BooleanLiteral(2 * (self.ends.len() as u32 - 2))
    }

    #[inline]
    pub fn symbol(&self, literal: BooleanLiteral) -> &[u8] {
        let index = literal.0 as usize / 2;
        &self.text[self.ends[index] as usize..self.ends[index + 1] as usize]
    }

    /// As it reads inside another name: `x<=3` or `!b`.
    pub fn inner(&self, literal: BooleanLiteral) -> String {
        let bare = String::from_utf8_lossy(self.symbol(literal));
        let bare = bare.trim_matches('|');
        let sign = if literal.is_positive() { "" } else { "!" };
        if bare.contains(' ') { format!("{sign}({bare})") } else { format!("{sign}{bare}") }
    }

    #[inline]
    pub fn push(&self, literal: BooleanLiteral, out: &mut Vec<u8>) {
        if literal.is_positive() {
            return out.extend_from_slice(self.symbol(literal));
        }
        out.extend_from_slice(b"(not ");
        out.extend_from_slice(self.symbol(literal));
        out.push(b')');
    }

    /// The start of the names of some new helpers. It depends on `description` alone, so other
    /// constraints never rename them, unless the same description came before.
    pub fn stem(&mut self, description: &str) -> String {
        debug_assert!(description.contains(' '), "a space keeps a helper apart from every variable");
        let base = if description.len() <= LONGEST_NAME {
            description.to_owned()
        } else {
            format!("{}... {:08x}", &description[..KEPT_START], short_hash(description))
        };
        let uses = self.stems.entry(base.clone()).or_default();
        *uses += 1;
        if *uses == 1 { base } else { format!("{base} #{uses}") }
    }
}

impl BooleanEncoder<'_, '_> {
    /// Declares a helper whose name is a stem and a suffix. A suffix starts with ", ", which no stem ends in.
    pub(super) fn declare_helper(&mut self, stem: &str, suffix: std::fmt::Arguments) -> BooleanLiteral {
        let literal = self.names.add(|out| {
            use std::io::Write;
            write!(out, "|{stem}{suffix}|").expect("a vector takes any bytes");
        });
        self.declare_literal(literal);
        literal
    }

    pub(super) fn fresh_helper(&mut self, description: &str) -> BooleanLiteral {
        let stem = self.names.stem(description);
        self.declare_helper(&stem, format_args!(""))
    }

    pub(super) fn declare_literal(&mut self, literal: BooleanLiteral) {
        let out = &mut self.out.text;
        out.extend_from_slice(b"(declare-const ");
        out.extend_from_slice(self.names.symbol(literal));
        out.extend_from_slice(b" Bool)\n");
    }

    /// Makes `name` another name for `meaning`.
    pub(super) fn define_literal(&mut self, name: BooleanLiteral, meaning: BooleanLiteral) {
        let out = &mut self.out.text;
        out.extend_from_slice(b"(define-fun ");
        out.extend_from_slice(self.names.symbol(name));
        out.extend_from_slice(b" () Bool ");
        self.names.push(meaning.signed(name.is_positive()), out);
        out.extend_from_slice(b")\n");
    }

    /// Asserts that one of `unless` or of `literals` holds.
    pub(super) fn clause(&mut self, unless: &[BooleanLiteral], literals: &[BooleanLiteral]) {
        self.memo.clause.clear();
        for &literal in unless.iter().chain(literals) {
            // Only a short clause is searched for repeats, which are harmless.
            let recent = &self.memo.clause[self.memo.clause.len().saturating_sub(4)..];
            if literal == BooleanLiteral::TRUE || recent.contains(&!literal) {
                return;
            }
            if literal != BooleanLiteral::FALSE && !recent.contains(&literal) {
                self.memo.clause.push(literal);
            }
        }
        let out = &mut self.out.text;
        match self.memo.clause[..] {
            [] => out.extend_from_slice(b"(assert false"),
            [only] => {
                out.extend_from_slice(b"(assert ");
                self.names.push(only, out);
            }
            _ => {
                let mut line_start = out.len();
                out.extend_from_slice(b"(assert (or");
                for &literal in &self.memo.clause {
                    if out.len() - line_start > LINE {
                        line_start = out.len();
                        out.extend_from_slice(b"\n   ");
                    }
                    out.push(b' ');
                    self.names.push(literal, out);
                }
                out.push(b')');
            }
        }
        out.extend_from_slice(b")\n");
    }

    /// The literal as a term of the bit-vector encoder.
    pub(super) fn term_of(&mut self, literal: BooleanLiteral) -> TermId {
        let symbol = self.names.symbol(literal);
        let symbol = if literal.is_constant() {
            TRUE
        } else {
            self.terms.written(TermRole::Plain, &[], |out| out.extend_from_slice(symbol))
        };
        self.terms.signed(symbol, literal.is_positive())
    }
}
