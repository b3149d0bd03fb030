//! What a script declares and defines. A symbol says what it stands for; each printer spells or numbers it.

use crate::model::VarId;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Symbol {
    /// A variable under its own name.
    Variable(VarId),
    /// The direct literal `x=v`.
    Equals(VarId, i64),
    /// The order literal `x<=v`.
    AtMost(VarId, i64),
    /// A variable has one of the values that constraints on it alone leave.
    Narrowed(VarId),
    /// Every variable has.
    AllNarrowed,
    /// The integer 0 or 1 that equals a Boolean variable.
    AsInteger(VarId),
    /// A binary digit of x − min(x).
    Bit(VarId, u32),
    /// The array that holds a matrix, which is given by its first cell.
    Matrix(VarId),
    /// The quotient with this index in the survey.
    Quotient(u32),
    /// A part of the table with this index in the survey.
    Table { index: u32, part: u32 },
    /// It belongs to the block of one constraint, which counts its own helpers.
    Helper { block: u32, number: u32 },
    /// A parameter of the function that is being defined.
    Parameter(u32),
    /// A condition that a query has named.
    Condition(u32),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sort {
    Bool,
    Int,
    BitVector(u32),
    BoolArray,
    IntArray,
}

/// A truth value, or a Boolean symbol or its negation. It is packed into two words, since clauses are made by the million.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct SmtLiteral {
    /// From the top: the variable or block, the kind of symbol, and one bit for negation.
    tag: u64,
    /// The variable's value, or the helper's number.
    value: i64,
}

impl SmtLiteral {
    pub const TRUE: Self = Self { tag: 0, value: 0 };
    pub const FALSE: Self = Self { tag: 1, value: 0 };

    const VARIABLE: u64 = 1;
    const EQUALS: u64 = 2;
    const AT_MOST: u64 = 3;
    const HELPER: u64 = 4;

    #[inline]
    pub fn of(symbol: Symbol) -> Self {
        let (kind, owner, value) = match symbol {
            Symbol::Variable(var) => (Self::VARIABLE, var.0, 0),
            Symbol::Equals(var, value) => (Self::EQUALS, var.0, value),
            Symbol::AtMost(var, value) => (Self::AT_MOST, var.0, value),
            Symbol::Helper { block, number } => (Self::HELPER, block, number.into()),
            _ => unreachable!("{symbol:?} stands in no clause"),
        };
        Self { tag: u64::from(owner) << 32 | kind << 1, value }
    }

    /// `None` for a truth value.
    #[inline]
    pub fn symbol(self) -> Option<Symbol> {
        let owner = (self.tag >> 32) as u32;
        Some(match self.tag >> 1 & 7 {
            Self::VARIABLE => Symbol::Variable(VarId(owner)),
            Self::EQUALS => Symbol::Equals(VarId(owner), self.value),
            Self::AT_MOST => Symbol::AtMost(VarId(owner), self.value),
            Self::HELPER => Symbol::Helper { block: owner, number: self.value as u32 },
            _ => return None,
        })
    }

    pub fn truth(value: bool) -> Self {
        Self::TRUE.signed(value)
    }

    /// Itself if `positive`, and else its negation.
    pub fn signed(self, positive: bool) -> Self {
        Self { tag: self.tag ^ u64::from(!positive), ..self }
    }

    pub fn is_positive(self) -> bool {
        self.tag & 1 == 0
    }
}

impl std::ops::Not for SmtLiteral {
    type Output = Self;

    fn not(self) -> Self {
        self.signed(false)
    }
}
