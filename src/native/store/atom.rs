//! The solver's variables, and what can be said about them.

use std::ops::Not;

use serde::{Deserialize, Serialize};

use crate::model::{Condition, Relation, VarId};

/// The model's variables keep their numbers. The solver's own come after them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Var(pub u32);

impl From<VarId> for Var {
    fn from(var: VarId) -> Self {
        Self(var.0)
    }
}

impl Var {
    pub fn index(self) -> usize {
        self.0 as usize
    }

    pub fn at_least(self, value: i64) -> Atom {
        Atom { var: self, test: Test::AtLeast, value }
    }

    pub fn at_most(self, value: i64) -> Atom {
        Atom { var: self, test: Test::AtMost, value }
    }

    pub fn is(self, value: i64) -> Atom {
        Atom { var: self, test: Test::Equal, value }
    }

    pub fn is_not(self, value: i64) -> Atom {
        Atom { var: self, test: Test::Unequal, value }
    }

    pub fn related(self, relation: Relation, value: i64) -> Atom {
        match relation {
            Relation::AtMost => self.at_most(value),
            Relation::AtLeast => self.at_least(value),
            Relation::Equal => self.is(value),
            Relation::Unequal => self.is_not(value),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Test {
    AtLeast,
    AtMost,
    Equal,
    Unequal,
}

/// One of x ≥ v, x ≤ v, x = v and x ≠ v. Every choice, removal and reason is made of these.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Atom {
    pub var: Var,
    pub test: Test,
    pub value: i64,
}

impl From<Condition> for Atom {
    fn from(Condition { var, relation, value }: Condition) -> Self {
        Var::from(var).related(relation, value)
    }
}

impl Atom {
    /// Its variable must be one of the model's.
    pub fn condition(self) -> Condition {
        let relation = match self.test {
            Test::AtLeast => Relation::AtLeast,
            Test::AtMost => Relation::AtMost,
            Test::Equal => Relation::Equal,
            Test::Unequal => Relation::Unequal,
        };
        Condition { var: VarId(self.var.0), relation, value: self.value }
    }

    /// Whether it holds if its variable is `value`.
    #[inline]
    pub fn allows(self, value: i64) -> bool {
        match self.test {
            Test::AtLeast => value >= self.value,
            Test::AtMost => value <= self.value,
            Test::Equal => value == self.value,
            Test::Unequal => value != self.value,
        }
    }

    /// Whether `other` holds wherever this does, whatever the domain.
    pub fn implies(self, other: Self) -> bool {
        self.var == other.var
            && match (self.test, other.test) {
                (Test::Equal, _) | (Test::AtLeast, Test::AtLeast) | (Test::AtMost, Test::AtMost) => {
                    other.allows(self.value)
                }
                (_, Test::Unequal) => !self.allows(other.value),
                _ => false,
            }
    }
}

impl Not for Atom {
    type Output = Self;

    /// The atom must be false for some 64-bit value.
    #[inline]
    fn not(self) -> Self {
        match self.test {
            Test::AtLeast => self.var.at_most(self.value - 1),
            Test::AtMost => self.var.at_least(self.value + 1),
            Test::Equal => self.var.is_not(self.value),
            Test::Unequal => self.var.is(self.value),
        }
    }
}

/// An atom that has been given a number, so that clauses can hold it. An atom and its negation
/// share a *proposition*, and differ in the lowest bit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Literal(pub u32);

impl Literal {
    pub const TRUE: Self = Self(0);
    pub const FALSE: Self = Self(1);

    /// The positive literal of a proposition.
    pub fn of(proposition: usize) -> Self {
        Self((proposition as u32) << 1)
    }

    pub fn proposition(self) -> usize {
        (self.0 >> 1) as usize
    }

    pub fn is_positive(self) -> bool {
        self.0 & 1 == 0
    }

    pub fn index(self) -> usize {
        self.0 as usize
    }

    /// Itself if `positive`, and else its negation.
    pub fn signed(self, positive: bool) -> Self {
        Self(self.0 ^ u32::from(!positive))
    }
}

impl Not for Literal {
    type Output = Self;

    fn not(self) -> Self {
        Self(self.0 ^ 1)
    }
}
