//! One statement as it was written. Names are not yet resolved.

use smallvec::SmallVec;

use super::Span;

#[derive(Debug)]
pub enum Statement<'a> {
    Declare {
        name: Name<'a>,
        shape: Shape,
        kind: VariableKind,
        values: DeclaredValues,
    },
    Alias {
        name: Name<'a>,
        shape: Shape,
        value: Expr<'a>,
    },
    Table {
        name: Name<'a>,
        rows: Numeral,
        arity: Numeral,
        values: Vec<i64>,
    },
    ShortTable {
        name: Name<'a>,
        count: Numeral,
        rows: Vec<ShortRow>,
    },
    Constraint(CallSyntax<'a>),
    VarOrder {
        auxiliary: bool,
        heuristic: VariableHeuristic,
        list: Expr<'a>,
    },
    ValOrder {
        directions: Vec<Direction>,
        span: Span,
    },
    Objective {
        maximise: bool,
        list: Expr<'a>,
        span: Span,
    },
    PrintAll,
    PrintNone,
    Print(Expr<'a>),
    /// A list that must be well-formed but changes no answer.
    Hint(Expr<'a>),
    /// The same, from `**MUTEXDETECT**`.
    MutexQueries(Expr<'a>),
}

impl<'a> Statement<'a> {
    pub fn declared_name(&self) -> Option<Name<'a>> {
        match self {
            Self::Declare { name, .. } | Self::Alias { name, .. } => Some(*name),
            Self::Table { name, .. } | Self::ShortTable { name, .. } => Some(*name),
            _ => None,
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Name<'a> {
    pub text: &'a str,
    pub span: Span,
}

#[derive(Clone, Copy, Debug)]
pub struct Numeral {
    pub value: i64,
    pub span: Span,
}

/// The sizes of a matrix; empty for a scalar.
pub type Shape = Vec<Numeral>;
/// Pairs of position and value.
pub type ShortRow = Vec<(i64, i64)>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum VariableKind {
    Bool,
    Discrete,
    Bound,
    SparseBound,
}

impl VariableKind {
    pub fn keyword(self) -> &'static str {
        match self {
            Self::Bool => "BOOL",
            Self::Discrete => "DISCRETE",
            Self::Bound => "BOUND",
            Self::SparseBound => "SPARSEBOUND",
        }
    }
}

#[derive(Debug)]
pub enum DeclaredValues {
    ZeroOrOne,
    Range(Numeral, Numeral),
    Listed(Vec<Numeral>),
}

/// How a `VARORDER` picks its next variable.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum VariableHeuristic {
    Static,
    SmallestDomain,
    SmallestRatio,
    LargestDomain,
    WeightedDegree,
    Conflict,
    DomainOverWeightedDegree,
}

impl VariableHeuristic {
    pub const KEYWORDS: [(&str, Self); 8] = [
        ("STATIC", Self::Static),
        ("ORIGINAL", Self::Static),
        ("SDF", Self::SmallestDomain),
        ("SRF", Self::SmallestRatio),
        ("LDF", Self::LargestDomain),
        ("WDEG", Self::WeightedDegree),
        ("CONFLICT", Self::Conflict),
        ("DOMOVERWDEG", Self::DomainOverWeightedDegree),
    ];

    pub fn from_keyword(keyword: &str) -> Option<Self> {
        Self::KEYWORDS.iter().find(|(known, _)| *known == keyword).map(|&(_, heuristic)| heuristic)
    }
}

/// Which value a `VALORDER` tries first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    Ascending,
    Descending,
    Random,
}

impl Direction {
    pub fn from_letter(letter: &str) -> Option<Self> {
        match letter {
            "a" => Some(Self::Ascending),
            "d" => Some(Self::Descending),
            "r" => Some(Self::Random),
            _ => None,
        }
    }
}

#[derive(Debug)]
pub struct CallSyntax<'a> {
    pub name: Name<'a>,
    pub arguments: Vec<Expr<'a>>,
    pub span: Span,
}

#[derive(Debug)]
pub struct Expr<'a> {
    pub kind: ExprKind<'a>,
    pub span: Span,
}

impl<'a> Expr<'a> {
    /// The reference that it is, alone or in brackets.
    pub fn as_reference(&self) -> Option<&Reference<'a>> {
        match &self.kind {
            ExprKind::Reference(reference) => Some(reference),
            ExprKind::List(items) => match &items[..] {
                [Expr { kind: ExprKind::Reference(reference), .. }] => Some(reference),
                _ => None,
            },
            _ => None,
        }
    }
}

#[derive(Debug)]
pub enum ExprKind<'a> {
    /// As it was written, since it may be the name of a table.
    Integer(&'a str),
    Reference(Reference<'a>),
    /// Its items are read with `for_each_item`.
    List(Vec<Expr<'a>>),
    /// In a long list: the operands that stand at this expression's span of `source`.
    Unsplit {
        source: &'a str,
    },
    Call(Box<CallSyntax<'a>>),
    /// `{…}` holds constraints or tuples; `{}` can be either.
    Calls(Vec<CallSyntax<'a>>),
    Tuples {
        arity: usize,
        values: Vec<i64>,
    },
}

/// `x`, `!b`, `m`, `m[1,2]` or `m[_,2]`.
#[derive(Debug)]
pub struct Reference<'a> {
    pub negated: bool,
    pub name: &'a str,
    pub subscripts: Subscripts,
}

/// Each is an index, or `None` for `_`.
pub type Subscripts = SmallVec<[Option<i64>; 3]>;
