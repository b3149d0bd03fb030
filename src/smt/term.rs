//! The terms of one assertion, in an arena that is emptied before the next.

use ethnum::I256;

use super::symbol::{SmtLiteral, Symbol};

/// A term's arguments always come before it in the arena.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct TermId(pub u32);

pub const TRUE: TermId = TermId(0);
pub const FALSE: TermId = TermId(1);

/// Some of the arena's numbers, by their indices.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Numbers(u32, u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ArithmeticOperator {
    Add,
    /// A product whose first factor is a constant.
    Scale,
    Multiply,
    AtMost,
    AtLeast,
    Less,
}

/// How an operator reads its arguments.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Theory {
    Integers,
    Unsigned,
    Signed,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TermOperator {
    Truth(bool),
    /// A constant, or a defined function if the term has arguments.
    Symbol(Symbol),
    Not,
    And,
    Or,
    /// An "or" whose parts each stand on a line of their own.
    Rows,
    Xor,
    Implies,
    Ite,
    Equal,
    Distinct,
    Integer(Numbers),
    BitVector {
        value: Numbers,
        width: u32,
    },
    Arithmetic(ArithmeticOperator, Theory),
    /// Keeps so many of the lowest bits.
    Truncate(u32),
    /// Adds so many bits at the top.
    Extend(u32, Theory),
    /// Z3's `at-most`, `at-least`, `pble` or `pbge`, with its bound and weights.
    Z3Count(&'static str, Numbers),
    /// A word that only the `array` encoding has, such as `select`.
    ArrayWord(&'static str),
    /// A quantifier. Terms under it mention its variables, so they cannot be named outside it.
    Binder(&'static str),
}

#[derive(Clone)]
struct Node {
    operator: TermOperator,
    arguments: (u32, u32),
}

/// A junction inside one of its own kind is spliced in, unless copying it would cost much.
const SPLICED_ARGUMENTS: usize = 16;

#[derive(Clone, Copy)]
pub struct ArenaMark {
    nodes: usize,
    numbers: usize,
    arguments: usize,
}

#[derive(Clone)]
pub struct TermArena {
    nodes: Vec<Node>,
    numbers: Vec<I256>,
    arguments: Vec<TermId>,
}

impl TermArena {
    pub fn new() -> Self {
        let nodes =
            [true, false].map(|truth| Node { operator: TermOperator::Truth(truth), arguments: (0, 0) });
        Self { nodes: nodes.into(), numbers: Vec::new(), arguments: Vec::new() }
    }

    pub fn clear(&mut self) {
        self.forget_since(ArenaMark { nodes: 2, numbers: 0, arguments: 0 });
    }

    /// How full the arena is.
    pub fn mark(&self) -> ArenaMark {
        ArenaMark { nodes: self.nodes.len(), numbers: self.numbers.len(), arguments: self.arguments.len() }
    }

    /// Forgets the terms that were made since `mark`.
    pub fn forget_since(&mut self, mark: ArenaMark) {
        self.nodes.truncate(mark.nodes);
        self.numbers.truncate(mark.numbers);
        self.arguments.truncate(mark.arguments);
    }

    pub fn operator(&self, term: TermId) -> TermOperator {
        self.nodes[term.0 as usize].operator
    }

    pub fn arguments(&self, term: TermId) -> &[TermId] {
        let (start, end) = self.nodes[term.0 as usize].arguments;
        &self.arguments[start as usize..end as usize]
    }

    pub fn numbers(&self, Numbers(start, end): Numbers) -> &[I256] {
        &self.numbers[start as usize..end as usize]
    }

    pub fn add_numbers(&mut self, numbers: impl IntoIterator<Item = I256>) -> Numbers {
        let start = self.numbers.len() as u32;
        self.numbers.extend(numbers);
        Numbers(start, self.numbers.len() as u32)
    }

    pub fn apply(&mut self, operator: TermOperator, arguments: &[TermId]) -> TermId {
        let first_argument = self.arguments.len();
        self.arguments.extend_from_slice(arguments);
        self.finish(operator, first_argument)
    }

    fn finish(&mut self, operator: TermOperator, first_argument: usize) -> TermId {
        self.nodes.push(Node { operator, arguments: (first_argument as u32, self.arguments.len() as u32) });
        TermId(self.nodes.len() as u32 - 1)
    }

    pub fn symbol(&mut self, symbol: Symbol) -> TermId {
        self.finish(TermOperator::Symbol(symbol), self.arguments.len())
    }

    pub fn literal(&mut self, literal: SmtLiteral) -> TermId {
        let atom = literal.symbol().map_or(TRUE, |symbol| self.symbol(symbol));
        self.signed(atom, literal.is_positive())
    }

    pub fn integer(&mut self, value: impl Into<I256>) -> TermId {
        let value = self.add_numbers([value.into()]);
        self.finish(TermOperator::Integer(value), self.arguments.len())
    }

    pub fn truth(value: bool) -> TermId {
        if value { TRUE } else { FALSE }
    }

    pub fn not(&mut self, term: TermId) -> TermId {
        match term {
            TRUE => FALSE,
            FALSE => TRUE,
            _ if self.operator(term) == TermOperator::Not => self.arguments(term)[0],
            _ => self.apply(TermOperator::Not, &[term]),
        }
    }

    /// `term` if `positive`, and else its negation.
    pub fn signed(&mut self, term: TermId, positive: bool) -> TermId {
        if positive { term } else { self.not(term) }
    }

    pub fn and(&mut self, parts: &[TermId]) -> TermId {
        self.junction(TermOperator::And, FALSE, TRUE, parts)
    }

    pub fn or(&mut self, parts: &[TermId]) -> TermId {
        self.junction(TermOperator::Or, TRUE, FALSE, parts)
    }

    pub fn rows(&mut self, rows: &[TermId]) -> TermId {
        self.junction(TermOperator::Rows, TRUE, FALSE, rows)
    }

    fn junction(
        &mut self,
        operator: TermOperator,
        decisive: TermId,
        neutral: TermId,
        parts: &[TermId],
    ) -> TermId {
        if parts.contains(&decisive) {
            return decisive;
        }
        let mut kept = parts.iter().copied().filter(|&part| part != neutral);
        if kept.clone().nth(1).is_none() {
            return kept.next().unwrap_or(neutral);
        }
        let first_argument = self.arguments.len();
        for part in kept {
            let (start, end) = self.nodes[part.0 as usize].arguments;
            if self.operator(part) == operator && (end - start) as usize <= SPLICED_ARGUMENTS {
                self.arguments.extend_from_within(start as usize..end as usize);
            } else {
                self.arguments.push(part);
            }
        }
        self.finish(operator, first_argument)
    }

    pub fn implies(&mut self, condition: TermId, consequence: TermId) -> TermId {
        match (condition, consequence) {
            (FALSE, _) | (_, TRUE) => TRUE,
            (TRUE, _) => consequence,
            (_, FALSE) => self.not(condition),
            _ => self.apply(TermOperator::Implies, &[condition, consequence]),
        }
    }

    pub fn iff(&mut self, left: TermId, right: TermId) -> TermId {
        match (left, right) {
            (TRUE | FALSE, _) => self.signed(right, left == TRUE),
            (_, TRUE | FALSE) => self.signed(left, right == TRUE),
            _ if self.operator(left) == TermOperator::Not && self.operator(right) == TermOperator::Not => {
                self.iff(self.arguments(left)[0], self.arguments(right)[0])
            }
            _ => self.apply(TermOperator::Equal, &[left, right]),
        }
    }

    /// `ite` between two formulas.
    pub fn branch(&mut self, condition: TermId, then: TermId, otherwise: TermId) -> TermId {
        match (condition, then, otherwise) {
            (TRUE, ..) => then,
            (FALSE, ..) => otherwise,
            (_, _, FALSE) => self.and(&[condition, then]),
            (_, _, TRUE) => self.implies(condition, then),
            _ => self.apply(TermOperator::Ite, &[condition, then, otherwise]),
        }
    }
}
