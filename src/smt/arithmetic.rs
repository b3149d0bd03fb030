//! The small interface that integers and bit-vectors both implement.
//!
//! Every number has known bounds, and its sort follows from them. An operation converts its operands
//! to the sort of its result, so a bit-vector result is exact: it fits, and the low bits of a sum or
//! a product depend only on the low bits of the operands.

use std::cmp::Ordering;
use std::io::Write;

use ethnum::I256;

use super::term::{TermArena, TermId, TermRole};
use crate::model::Domain;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Bounds {
    pub low: I256,
    pub high: I256,
}

impl Bounds {
    pub fn new(low: impl Into<I256>, high: impl Into<I256>) -> Self {
        Self { low: low.into(), high: high.into() }
    }

    pub fn of(domain: &Domain) -> Self {
        Self::new(domain.min(), domain.max())
    }

    pub fn hull(self, other: Self) -> Self {
        Self { low: self.low.min(other.low), high: self.high.max(other.high) }
    }

    pub fn magnitude(self) -> I256 {
        self.low.abs().max(self.high.abs())
    }
}

#[derive(Clone, Copy)]
pub enum ArithmeticOperator {
    Add,
    Multiply,
    AtMost,
    AtLeast,
    Less,
}

pub trait Arithmetic {
    fn sort(&self, bounds: Bounds) -> String;
    /// Every value of that sort; `None` if there is no end to them.
    fn range(&self, bounds: Bounds) -> Option<Bounds>;
    fn numeral(&self, terms: &mut TermArena, value: I256, sort: Bounds) -> TermId;
    fn convert(&self, terms: &mut TermArena, term: TermId, from: Bounds, to: Bounds) -> TermId;
    fn operator(&self, operator: ArithmeticOperator, sort: Bounds) -> &'static str;
}

pub struct Integers;

impl Arithmetic for Integers {
    fn sort(&self, _: Bounds) -> String {
        "Int".to_owned()
    }

    fn range(&self, _: Bounds) -> Option<Bounds> {
        None
    }

    fn numeral(&self, terms: &mut TermArena, value: I256, _: Bounds) -> TermId {
        terms.written(TermRole::Arithmetic, &[], |out| {
            out.extend_from_slice(if value < 0 { b"(- " } else { b"" });
            push_decimal(value.abs(), out);
            out.extend_from_slice(if value < 0 { b")" } else { b"" });
        })
    }

    fn convert(&self, _: &mut TermArena, term: TermId, _: Bounds, _: Bounds) -> TermId {
        term
    }

    fn operator(&self, operator: ArithmeticOperator, _: Bounds) -> &'static str {
        match operator {
            ArithmeticOperator::Add => "+",
            ArithmeticOperator::Multiply => "*",
            ArithmeticOperator::AtMost => "<=",
            ArithmeticOperator::AtLeast => ">=",
            ArithmeticOperator::Less => "<",
        }
    }
}

/// Unsigned where the bounds allow it, and else two's complement.
pub struct BitVectors;

pub fn is_signed(bounds: Bounds) -> bool {
    bounds.low < 0
}

pub fn width(bounds: Bounds) -> u32 {
    let bits = |value: I256| 256 - value.max(I256::ZERO).leading_zeros();
    if is_signed(bounds) { 1 + bits(!bounds.low).max(bits(bounds.high)) } else { bits(bounds.high).max(1) }
}

impl Arithmetic for BitVectors {
    fn sort(&self, bounds: Bounds) -> String {
        format!("(_ BitVec {})", width(bounds))
    }

    fn range(&self, bounds: Bounds) -> Option<Bounds> {
        let count = I256::ONE << width(bounds);
        let low = if is_signed(bounds) { -count / 2 } else { I256::ZERO };
        Some(Bounds::new(low, low + count - 1))
    }

    fn numeral(&self, terms: &mut TermArena, value: I256, sort: Bounds) -> TermId {
        let width = width(sort);
        terms.written(TermRole::Arithmetic, &[], |out| {
            out.extend_from_slice(if value < 0 { b"(bvneg (_ bv" } else { b"(_ bv" });
            push_decimal(value.abs() & ((I256::ONE << width) - 1), out);
            out.push(b' ');
            push_decimal(width.into(), out);
            out.extend_from_slice(if value < 0 { b"))" } else { b")" });
        })
    }

    fn convert(&self, terms: &mut TermArena, term: TermId, from: Bounds, to: Bounds) -> TermId {
        let old = width(from);
        let new = width(to);
        let (opening, amount, closing) = match new.cmp(&old) {
            Ordering::Equal => return term,
            Ordering::Less => ("(_ extract ", new - 1, " 0)"),
            Ordering::Greater if is_signed(from) => ("(_ sign_extend ", new - old, ")"),
            Ordering::Greater => ("(_ zero_extend ", new - old, ")"),
        };
        terms.written(TermRole::Arithmetic, &[term], |out| {
            out.extend_from_slice(opening.as_bytes());
            push_decimal(amount.into(), out);
            out.extend_from_slice(closing.as_bytes());
        })
    }

    fn operator(&self, operator: ArithmeticOperator, sort: Bounds) -> &'static str {
        match (operator, is_signed(sort)) {
            (ArithmeticOperator::Add, _) => "bvadd",
            (ArithmeticOperator::Multiply, _) => "bvmul",
            (ArithmeticOperator::AtMost, false) => "bvule",
            (ArithmeticOperator::AtMost, true) => "bvsle",
            (ArithmeticOperator::AtLeast, false) => "bvuge",
            (ArithmeticOperator::AtLeast, true) => "bvsge",
            (ArithmeticOperator::Less, false) => "bvult",
            (ArithmeticOperator::Less, true) => "bvslt",
        }
    }
}

fn push_decimal(value: I256, out: &mut Vec<u8>) {
    match u64::try_from(value) {
        Ok(small) => out.extend_from_slice(itoa::Buffer::new().format(small).as_bytes()),
        Err(_) => write!(out, "{value}").expect("a vector takes any bytes"),
    }
}
