//! Reads solvers' replies in SMT-LIB2.

use super::arithmetic::{Bounds, is_signed, width};
use crate::model::Domain;

/// A constant in a solver's reply.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Value {
    Truth(bool),
    Integer(i64),
    Bits { bits: u128, width: u32 },
}

impl Value {
    /// What it stands for as the value of a variable with that declared domain. `None` if the sort cannot be that variable's.
    pub fn as_number(self, domain: &Domain) -> Option<i64> {
        match self {
            Self::Truth(truth) => (domain.intervals() == [(0, 1)]).then_some(truth.into()),
            Self::Integer(value) => Some(value),
            Self::Bits { bits, width: given } => {
                let sort = Bounds::of(domain);
                let bits = i128::try_from(bits).ok().filter(|_| given == width(sort))?;
                let is_negative = is_signed(sort) && bits >> (given - 1) == 1;
                i64::try_from(if is_negative { bits - (1 << given) } else { bits }).ok()
            }
        }
    }
}

/// Brackets, symbols and strings, without comments. A quoted symbol keeps its bars.
#[derive(Clone)]
pub struct Tokens<'a> {
    rest: &'a str,
}

impl<'a> Iterator for Tokens<'a> {
    type Item = &'a str;

    /// A quotation that is never closed ends the tokens.
    fn next(&mut self) -> Option<&'a str> {
        self.skip_gap();
        let length = match self.rest.bytes().next()? {
            b'(' | b')' => 1,
            quote @ (b'|' | b'"') => 2 + memchr::memchr(quote, &self.rest.as_bytes()[1..])?,
            _ => self
                .rest
                .bytes()
                .take_while(|byte| !byte.is_ascii_whitespace() && !b"();".contains(byte))
                .count(),
        };
        let (token, after) = self.rest.split_at(length);
        self.rest = after;
        Some(token)
    }
}

impl<'a> Tokens<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { rest: text }
    }

    fn skip_gap(&mut self) {
        self.rest = self.rest.trim_ascii_start();
        while self.rest.starts_with(';') {
            self.rest = self.rest.split_once('\n').map_or("", |(_, after)| after.trim_ascii_start());
        }
    }

    /// The text from the next token on.
    pub fn rest(&mut self) -> &'a str {
        self.skip_gap();
        self.rest
    }

    pub fn peek(&self) -> Option<&'a str> {
        self.clone().next()
    }

    /// Takes the next token if it is `wanted`, and says whether it was.
    #[inline]
    pub fn take_if(&mut self, wanted: &str) -> bool {
        self.skip_gap();
        let is_there = self.rest.starts_with(wanted) && self.peek() == Some(wanted);
        if is_there {
            self.rest = &self.rest[wanted.len()..];
        }
        is_there
    }

    pub fn expect(&mut self, wanted: &str) -> Option<()> {
        self.take_if(wanted).then_some(())
    }

    /// The text of the next whole expression. `None` if there is none, or it is cut short.
    pub fn expression(&mut self) -> Option<&'a str> {
        let start = self.rest();
        let mut depth = 0_usize;
        loop {
            match self.next()? {
                "(" => depth += 1,
                ")" => depth = depth.checked_sub(1)?,
                _ => {}
            }
            if depth == 0 {
                return Some(&start[..start.len() - self.rest.len()]);
            }
        }
    }
}

impl Value {
    /// Reads the text of one expression.
    pub fn parse(text: &str) -> Option<Self> {
        let bits = |digits: &str, radix: u32, width: usize| {
            Some(Self::Bits {
                bits: u128::from_str_radix(digits, radix).ok()?,
                width: width.try_into().ok()?,
            })
        };
        let words: smallvec::SmallVec<[&str; 5]> = Tokens::new(text).take(6).collect();
        match words[..] {
            ["true"] => Some(Self::Truth(true)),
            ["false"] => Some(Self::Truth(false)),
            ["(", "-", digits, ")"] => {
                i64::try_from(-i128::from(digits.parse::<u64>().ok()?)).ok().map(Self::Integer)
            }
            ["(", "_", digits, width, ")"] => bits(digits.strip_prefix("bv")?, 10, width.parse().ok()?),
            [word] => match word.split_at_checked(2) {
                Some(("#b", digits)) => bits(digits, 2, digits.len()),
                Some(("#x", digits)) => bits(digits, 16, 4 * digits.len()),
                _ => word.parse().ok().map(Self::Integer),
            },
            _ => None,
        }
    }
}
