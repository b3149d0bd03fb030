//! Integers and bit-vectors behind one interface.
//!
//! Every number has known bounds, and its sort follows from them. An operation converts its operands
//! to the sort of its result, so a bit-vector result is exact: it fits, and the low bits of a sum or
//! a product depend only on the low bits of the operands.

use std::cmp::Ordering;

use ethnum::I256;

use super::symbol::Sort;
use super::term::{ArithmeticOperator, TermArena, TermId, TermOperator, Theory};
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

    /// Those of a product.
    pub fn times(self, other: Self) -> Self {
        let corners =
            [self.low * other.low, self.low * other.high, self.high * other.low, self.high * other.high];
        corners.map(|corner| Self::new(corner, corner)).into_iter().reduce(Self::hull).expect("four corners")
    }

    pub fn magnitude(self) -> I256 {
        self.low.abs().max(self.high.abs())
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Arithmetic {
    Integers,
    /// Unsigned where the bounds allow it, and else two's complement.
    BitVectors,
}

pub fn is_signed(bounds: Bounds) -> bool {
    bounds.low < 0
}

pub fn width(bounds: Bounds) -> u32 {
    let bits = |value: I256| 256 - value.max(I256::ZERO).leading_zeros();
    if is_signed(bounds) { 1 + bits(!bounds.low).max(bits(bounds.high)) } else { bits(bounds.high).max(1) }
}

impl Arithmetic {
    pub fn sort(self, bounds: Bounds) -> Sort {
        match self {
            Self::Integers => Sort::Int,
            Self::BitVectors => Sort::BitVector(width(bounds)),
        }
    }

    /// Every value of the sort for `bounds`; `None` if there is no end to them.
    pub fn range(self, bounds: Bounds) -> Option<Bounds> {
        (self == Self::BitVectors).then(|| {
            let count = I256::ONE << width(bounds);
            let low = if is_signed(bounds) { -count / 2 } else { I256::ZERO };
            Bounds::new(low, low + count - 1)
        })
    }

    pub fn numeral(self, terms: &mut TermArena, value: I256, sort: Bounds) -> TermId {
        if self == Self::Integers {
            return terms.integer(value);
        }
        let value = terms.add_numbers([value]);
        terms.apply(TermOperator::BitVector { value, width: width(sort) }, &[])
    }

    pub fn convert(self, terms: &mut TermArena, term: TermId, from: Bounds, to: Bounds) -> TermId {
        if self == Self::Integers {
            return term;
        }
        let old = width(from);
        let new = width(to);
        match new.cmp(&old) {
            Ordering::Equal => term,
            Ordering::Less => terms.apply(TermOperator::Truncate(new), &[term]),
            Ordering::Greater => terms.apply(TermOperator::Extend(new - old, self.theory(from)), &[term]),
        }
    }

    pub fn operator(self, operator: ArithmeticOperator, sort: Bounds) -> TermOperator {
        TermOperator::Arithmetic(operator, self.theory(sort))
    }

    fn theory(self, sort: Bounds) -> Theory {
        match self {
            Self::Integers => Theory::Integers,
            Self::BitVectors if is_signed(sort) => Theory::Signed,
            Self::BitVectors => Theory::Unsigned,
        }
    }
}
