//! The small interface that integers and bit-vectors both implement.
//!
//! Every number has known bounds, and its sort follows from them. An operation converts its operands
//! to the sort of its result, so a bit-vector result is exact: it fits, and the low bits of a sum or
//! a product depend only on the low bits of the operands.

use std::cmp::Ordering;
use std::io::Write;

use ethnum::I256;

use super::term::{Role, Term, Terms};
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
pub enum Operator {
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
    fn numeral(&self, terms: &mut Terms, value: I256, sort: Bounds) -> Term;
    fn convert(&self, terms: &mut Terms, term: Term, from: Bounds, to: Bounds) -> Term;
    fn operator(&self, operator: Operator, sort: Bounds) -> &'static str;
}

pub struct Integers;

impl Arithmetic for Integers {
    fn sort(&self, _: Bounds) -> String {
        "Int".to_owned()
    }

    fn range(&self, _: Bounds) -> Option<Bounds> {
        None
    }

    fn numeral(&self, terms: &mut Terms, value: I256, _: Bounds) -> Term {
        terms.written(Role::Arithmetic, &[], |out| {
            out.extend_from_slice(if value < 0 { b"(- " } else { b"" });
            push_decimal(value.abs(), out);
            out.extend_from_slice(if value < 0 { b")" } else { b"" });
        })
    }

    fn convert(&self, _: &mut Terms, term: Term, _: Bounds, _: Bounds) -> Term {
        term
    }

    fn operator(&self, operator: Operator, _: Bounds) -> &'static str {
        match operator {
            Operator::Add => "+",
            Operator::Multiply => "*",
            Operator::AtMost => "<=",
            Operator::AtLeast => ">=",
            Operator::Less => "<",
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

    fn numeral(&self, terms: &mut Terms, value: I256, sort: Bounds) -> Term {
        let width = width(sort);
        terms.written(Role::Arithmetic, &[], |out| {
            out.extend_from_slice(if value < 0 { b"(bvneg (_ bv" } else { b"(_ bv" });
            push_decimal(value.abs() & ((I256::ONE << width) - 1), out);
            out.push(b' ');
            push_decimal(width.into(), out);
            out.extend_from_slice(if value < 0 { b"))" } else { b")" });
        })
    }

    fn convert(&self, terms: &mut Terms, term: Term, from: Bounds, to: Bounds) -> Term {
        let old = width(from);
        let new = width(to);
        let (opening, amount, closing) = match new.cmp(&old) {
            Ordering::Equal => return term,
            Ordering::Less => ("(_ extract ", new - 1, " 0)"),
            Ordering::Greater if is_signed(from) => ("(_ sign_extend ", new - old, ")"),
            Ordering::Greater => ("(_ zero_extend ", new - old, ")"),
        };
        terms.written(Role::Arithmetic, &[term], |out| {
            out.extend_from_slice(opening.as_bytes());
            push_decimal(amount.into(), out);
            out.extend_from_slice(closing.as_bytes());
        })
    }

    fn operator(&self, operator: Operator, sort: Bounds) -> &'static str {
        match (operator, is_signed(sort)) {
            (Operator::Add, _) => "bvadd",
            (Operator::Multiply, _) => "bvmul",
            (Operator::AtMost, false) => "bvule",
            (Operator::AtMost, true) => "bvsle",
            (Operator::AtLeast, false) => "bvuge",
            (Operator::AtLeast, true) => "bvsge",
            (Operator::Less, false) => "bvult",
            (Operator::Less, true) => "bvslt",
        }
    }
}

fn push_decimal(value: I256, out: &mut Vec<u8>) {
    match u64::try_from(value) {
        Ok(small) => out.extend_from_slice(itoa::Buffer::new().format(small).as_bytes()),
        Err(_) => write!(out, "{value}").expect("a vector takes any bytes"),
    }
}
