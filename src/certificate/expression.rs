//! Integer expressions. Each has a value for every assignment, and a truth is 1 or 0.

use std::sync::Arc;

use super::integer::Integer;
use crate::model::{Condition, Operand, Relation, Table, VarId};

/// The model's variables keep their numbers, and the certificate's own come after them.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Term {
    Constant(Integer),
    Variable(VarId),
    /// 1 where it holds.
    Atom(Condition),
}

impl Term {
    pub fn variable(&self) -> Option<VarId> {
        match self {
            Self::Constant(_) => None,
            Self::Variable(var) | Self::Atom(Condition { var, .. }) => Some(*var),
        }
    }
}

impl From<Operand> for Term {
    fn from(operand: Operand) -> Self {
        match operand {
            Operand::Constant(value) => Self::Constant(value.into()),
            Operand::Var(var) => Self::Variable(var),
            Operand::Not(var) => Self::Atom(Condition { var, relation: Relation::Equal, value: 0 }),
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Operator {
    /// Each argument times its weight.
    Sum(Box<[Integer]>),
    /// Of at least one argument. On truths they are "and" and "or".
    Min,
    Max,
    /// Whether its argument relates so to the value.
    Test(Relation, i64),
    /// Whether its two arguments are equal.
    Equal,
    /// Of an index and the items, which are numbered from the value. It is 0 for any other index.
    Element(i64),
    /// The sign of the first argument that is not 0, or else 0.
    FirstSign,
    Product,
    /// They round down, and are 0 for the divisor 0.
    Quotient,
    Remainder,
    /// Whether xʸ = z.
    IsPower,
    /// How many different values the arguments have.
    Distinct,
    /// Whether no two tasks overlap. Each is a start and a duration, and takes place if that is above 0.
    Apart,
    /// Whether the arguments are a row.
    IsRow(Arc<Table>),
    /// Whether two lists of this length agree, once blocks are dropped from each. The arguments are the two lists,
    /// and then the numbers of the blocks to drop, first from the source and then from the target.
    Agree {
        length: usize,
        block: usize,
        source_drops: usize,
    },
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Expression {
    Term(Term),
    Apply(Operator, Box<[Expression]>),
}

impl From<Term> for Expression {
    fn from(term: Term) -> Self {
        Self::Term(term)
    }
}

impl From<i64> for Expression {
    fn from(value: i64) -> Self {
        Term::Constant(value.into()).into()
    }
}

impl Expression {
    pub fn apply(operator: Operator, arguments: impl IntoIterator<Item = Self>) -> Self {
        Self::Apply(operator, arguments.into_iter().collect())
    }

    pub fn sum(summands: impl IntoIterator<Item = (i64, Self)>) -> Self {
        let weighted = summands.into_iter().map(|(weight, summand)| (Integer::from(weight), summand));
        let (weights, arguments): (Vec<_>, Vec<_>) = weighted.unzip();
        Self::apply(Operator::Sum(weights.into()), arguments)
    }

    /// A term less itself is plainly 0, which its values would not show.
    pub fn minus(self, other: Self) -> Self {
        if self.term().is_some() && self.term() == other.term() {
            return 0.into();
        }
        Self::sum([(1, self), (-1, other)])
    }

    /// A test of a variable is an atom. So is one of an atom with = or ≠, unless it is a constant.
    pub fn test(self, relation: Relation, value: i64) -> Self {
        use Relation::{Equal, Unequal};
        match self {
            Self::Term(Term::Constant(constant)) => i64::from(relation.holds(constant, value.into())).into(),
            Self::Term(Term::Variable(var)) => Term::Atom(Condition { var, relation, value }).into(),
            Self::Term(Term::Atom(atom @ Condition { relation: Equal | Unequal, .. })) => {
                match (relation.holds(0, value), relation.holds(1, value)) {
                    (false, true) => self,
                    (true, false) => {
                        Term::Atom(Condition { relation: atom.relation.negated().0, ..atom }).into()
                    }
                    (either, _) => i64::from(either).into(),
                }
            }
            _ => Self::apply(Operator::Test(relation, value), [self]),
        }
    }

    pub fn equals(self, other: Self) -> Self {
        Self::apply(Operator::Equal, [self, other])
    }

    pub fn all(truths: impl IntoIterator<Item = Self>) -> Self {
        Self::apply(Operator::Min, [1.into()].into_iter().chain(truths))
    }

    pub fn any(truths: impl IntoIterator<Item = Self>) -> Self {
        Self::apply(Operator::Max, [0.into()].into_iter().chain(truths))
    }

    #[inline]
    pub fn constant(&self) -> Option<&Integer> {
        match self {
            Self::Term(Term::Constant(value)) => Some(value),
            _ => None,
        }
    }

    pub fn for_each_variable(&self, visit: &mut impl FnMut(VarId)) {
        match self {
            Self::Term(term) => term.variable().into_iter().for_each(visit),
            Self::Apply(_, arguments) => {
                arguments.iter().for_each(|argument| argument.for_each_variable(visit))
            }
        }
    }

    #[inline]
    pub fn term(&self) -> Option<&Term> {
        match self {
            Self::Term(term) => Some(term),
            Self::Apply(..) => None,
        }
    }
}

/// The expression has the value of the term.
#[derive(Clone, Debug)]
pub struct Equation {
    pub expression: Expression,
    pub value: Term,
}

impl Equation {
    pub fn stating(truth: Expression) -> Self {
        Self { expression: truth, value: Term::Constant(Integer::ONE) }
    }
}
