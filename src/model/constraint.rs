//! The constraint kinds that the 82 names come down to.

use std::sync::{Arc, OnceLock};

use super::Domain;
use super::Interval;
use super::sorted_column::SortedColumn;

/// A declared scalar or matrix cell, numbered in the order of declaration.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct VarId(pub u32);

impl VarId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operand {
    Constant(i64),
    Var(VarId),
    /// `!b`, which is 1 − b.
    Not(VarId),
}

impl Operand {
    pub fn var(self) -> Option<VarId> {
        match self {
            Self::Constant(_) => None,
            Self::Var(var) | Self::Not(var) => Some(var),
        }
    }

    /// Its value when variable `i` is `values[i]`.
    pub fn value(self, values: &[i64]) -> i64 {
        match self {
            Self::Constant(value) => value,
            Self::Var(var) => values[var.index()],
            Self::Not(var) => 1 - values[var.index()],
        }
    }
}

pub type List = Box<[Operand]>;

/// Rows of equal length.
#[derive(Debug)]
pub struct Table {
    /// `None` for a table written inside its constraint.
    pub name: Option<String>,
    pub arity: usize,
    /// The number of rows, which `values` cannot tell at arity 0.
    pub height: usize,
    pub values: Vec<i64>,
    sorted: OnceLock<Box<[u32]>>,
    columns: OnceLock<Vec<SortedColumn>>,
}

impl PartialEq for Table {
    fn eq(&self, other: &Self) -> bool {
        (&self.name, self.arity, self.height, &self.values)
            == (&other.name, other.arity, other.height, &other.values)
    }
}

impl Eq for Table {}

impl std::hash::Hash for Table {
    fn hash<H: std::hash::Hasher>(&self, hasher: &mut H) {
        (self.arity, self.height).hash(hasher);
    }
}

impl Table {
    pub fn new(name: Option<String>, arity: usize, height: usize, values: Vec<i64>) -> Self {
        debug_assert_eq!(values.len(), arity * height);
        Self { name, arity, height, values, sorted: OnceLock::new(), columns: OnceLock::new() }
    }

    /// The indices of the rows, in lexicographic order of the rows.
    pub fn sorted(&self) -> &[u32] {
        self.sorted.get_or_init(|| {
            let (mut indices, ends) = self.by_first_value();
            let mut start = 0;
            for end in ends {
                indices[start..end].sort_unstable_by_key(|&index| self.row(index as usize));
                start = end;
            }
            indices
        })
    }

    /// The indices in buckets of rising first values, and where each ends. One bucket's rows fit the processor's cache.
    fn by_first_value(&self) -> (Box<[u32]>, Vec<usize>) {
        const ROWS_PER_BUCKET: usize = 256;
        let firsts = || self.rows().map(|row| row.first().copied().unwrap_or(0));
        let least = firsts().min().unwrap_or(0);
        let span = firsts().max().unwrap_or(0).abs_diff(least);
        let width = (span / (1 + self.height / ROWS_PER_BUCKET) as u64).saturating_add(1);
        let bucket = |first: i64| (first.abs_diff(least) / width) as usize;
        let mut positions = vec![0; (span / width) as usize + 2];
        for first in firsts() {
            positions[bucket(first) + 1] += 1;
        }
        for next in 1..positions.len() {
            positions[next] += positions[next - 1];
        }
        let mut indices: Box<[u32]> = vec![0; self.height].into();
        for (first, index) in firsts().zip(0..) {
            let position = &mut positions[bucket(first)];
            indices[*position] = index;
            *position += 1;
        }
        (indices, positions)
    }

    pub fn has_row(&self, row: &[i64]) -> bool {
        self.sorted().binary_search_by_key(&row, |&index| self.row(index as usize)).is_ok()
    }

    /// The rows whose value in `column` lies in `interval`, in the order of that value.
    #[inline]
    pub fn rows_within(
        &self,
        column: usize,
        interval: Interval,
    ) -> impl DoubleEndedIterator<Item = &[i64]> + ExactSizeIterator {
        let sort = |column: usize| SortedColumn::new(self.rows().map(|row| row[column]));
        let columns = self.columns.get_or_init(|| (0..self.arity).map(sort).collect());
        columns[column].rows_within(interval).iter().map(|&row| self.row(row as usize))
    }

    pub fn row(&self, index: usize) -> &[i64] {
        &self.values[index * self.arity..][..self.arity]
    }

    pub fn rows(&self) -> impl Iterator<Item = &[i64]> {
        (0..self.height).map(|index| self.row(index))
    }
}

/// Rows that each allow some values at some positions, and anything at the others.
#[derive(Debug, PartialEq, Eq)]
pub struct ShortTable {
    pub name: String,
    /// Each row's positions rise strictly.
    pub rows: Vec<Vec<(i64, Domain)>>,
    /// A position that some row names twice.
    pub repeated: Option<i64>,
    /// The least and the greatest position in any row.
    pub positions: Option<(i64, i64)>,
}

impl ShortTable {
    pub fn new(name: String, written: Vec<Vec<(i64, i64)>>) -> Self {
        let all = || written.iter().flatten().map(|&(position, _)| position);
        let positions = all().min().zip(all().max());
        let mut repeated = None;
        let mut gather = |pairs: &[(i64, i64)]| {
            repeated = repeated.or((pairs.len() > 1).then_some(pairs[0].0));
            (pairs[0].0, Domain::from_values(pairs.iter().map(|&(_, value)| value)))
        };
        let sorted = written.into_iter().map(|mut row| {
            row.sort_unstable();
            row.chunk_by(|a, b| a.0 == b.0).map(&mut gather).collect()
        });
        let rows = sorted.collect();
        Self { name, rows, repeated, positions }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Relation {
    AtMost,
    AtLeast,
    Equal,
    Unequal,
}

impl Relation {
    /// As certificates and the cubes of a job write it.
    pub fn sign(self) -> &'static str {
        match self {
            Self::AtMost => "<=",
            Self::AtLeast => ">=",
            Self::Equal => "=",
            Self::Unequal => "!=",
        }
    }

    /// The relation with its two sides exchanged.
    pub fn mirrored(self) -> Self {
        match self {
            Self::AtMost => Self::AtLeast,
            Self::AtLeast => Self::AtMost,
            symmetric => symmetric,
        }
    }

    /// The relation that holds where this does not, and what to add to the right side for that.
    pub fn negated(self) -> (Self, i8) {
        match self {
            Self::AtMost => (Self::AtLeast, 1),
            Self::AtLeast => (Self::AtMost, -1),
            Self::Equal => (Self::Unequal, 0),
            Self::Unequal => (Self::Equal, 0),
        }
    }

    pub fn holds<T: Ord>(self, left: T, right: T) -> bool {
        match self {
            Self::AtMost => left <= right,
            Self::AtLeast => left >= right,
            Self::Equal => left == right,
            Self::Unequal => left != right,
        }
    }
}

/// The `f` of a constraint z = f(x, y).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operation {
    Distance,
    Product,
    /// Rounds down. With `zero_by_zero`, dividing by 0 gives 0; otherwise it gives nothing.
    Quotient {
        zero_by_zero: bool,
    },
    Remainder {
        zero_by_zero: bool,
    },
    Power,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Constraint {
    Constant(bool),
    /// `left` relates to `right + offset`.
    Compare {
        left: Operand,
        relation: Relation,
        right: Operand,
        offset: i64,
    },
    /// x = −y.
    Opposite(Operand, Operand),
    /// z = f(x, y), for operands x, y, z.
    Function(Operation, [Operand; 3]),
    /// Without weights, each is 1.
    Sum {
        weights: Option<Box<[i64]>>,
        terms: List,
        relation: Relation,
        total: Operand,
    },
    Extreme {
        greatest: bool,
        list: List,
        result: Operand,
    },
    /// `first` is the index of the first item.
    Element {
        list: Arc<[Operand]>,
        index: Operand,
        result: Operand,
        first: i8,
        zero_outside: bool,
    },
    /// `thorough` is the author's request for full consistency. It changes no answer.
    AllDifferent {
        list: List,
        thorough: bool,
    },
    /// `value` stands once in each row and column of a square matrix.
    OncePerLine {
        cells: List,
        value: i64,
    },
    /// The number of times that each value occurs in `list` relates to its count.
    Occurrences {
        list: List,
        relation: Relation,
        counts: Box<[(i64, Operand)]>,
    },
    DistinctValues {
        list: List,
        relation: Relation,
        count: Operand,
    },
    /// At least `least` positions have `left[i]` related to `right[i] + offset`.
    Pairwise {
        left: List,
        relation: Relation,
        right: List,
        offset: i8,
        least: i64,
    },
    Lex {
        left: List,
        right: List,
        strict: bool,
    },
    Table {
        list: List,
        table: Arc<Table>,
    },
    ShortTable {
        list: List,
        table: Arc<ShortTable>,
    },
    InSet(Operand, Domain),
    FrameUpdate(Box<FrameUpdate>),
    Not(Box<Constraint>),
    Or(Vec<Constraint>),
    And(Vec<Constraint>),
    /// The flag is 1 exactly when the constraint holds.
    Reify(Box<Constraint>, Operand),
    /// If the flag is 1, the constraint holds.
    Imply(Box<Constraint>, Operand),
}

/// Two lists agree, block by block, once some blocks are dropped from each.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FrameUpdate {
    pub source: List,
    pub target: List,
    pub source_drops: List,
    pub target_drops: List,
    pub block: usize,
}

/// The item of an `element`'s list at `index`, where the first has the index `first`.
pub fn item_at(list: &[Operand], index: i64, first: i8) -> Option<Operand> {
    list.get(usize::try_from(index.checked_sub(first.into())?).ok()?).copied()
}

impl Constraint {
    /// Calls `visit` on each variable that it depends on, once for each mention. An `element` at a constant index
    /// depends on one item only.
    pub fn for_each_var(&self, visit: &mut impl FnMut(VarId)) {
        self.visit_vars(false, visit);
    }

    /// The same for each variable in its text.
    pub fn for_each_written_var(&self, visit: &mut impl FnMut(VarId)) {
        self.visit_vars(true, visit);
    }

    fn visit_vars(&self, with_unread: bool, visit: &mut impl FnMut(VarId)) {
        let mut all = |lists: &[&[Operand]]| {
            for list in lists {
                for var in list.iter().filter_map(|operand| operand.var()) {
                    visit(var);
                }
            }
        };
        match self {
            Self::Constant(_) => {}
            Self::Compare { left, right, .. } | Self::Opposite(left, right) => all(&[&[*left, *right]]),
            Self::Function(_, operands) => all(&[operands]),
            Self::Sum { terms: list, total: last, .. }
            | Self::Extreme { list, result: last, .. }
            | Self::DistinctValues { list, count: last, .. } => all(&[list, &[*last]]),
            &Self::Element { ref list, index: Operand::Constant(index), result, first, .. }
                if !with_unread =>
            {
                all(&[item_at(list, index, first).as_slice(), &[result]]);
            }
            Self::Element { list, index, result, .. } => all(&[list, &[*index, *result]]),
            Self::AllDifferent { list, .. }
            | Self::OncePerLine { cells: list, .. }
            | Self::Table { list, .. }
            | Self::ShortTable { list, .. } => all(&[list]),
            Self::Occurrences { list, counts, .. } => {
                all(&[list]);
                for &(_, count) in counts {
                    all(&[&[count]]);
                }
            }
            Self::Pairwise { left, right, .. } | Self::Lex { left, right, .. } => all(&[left, right]),
            Self::InSet(operand, _) => all(&[&[*operand]]),
            Self::FrameUpdate(frame) => {
                all(&[&frame.source, &frame.target, &frame.source_drops, &frame.target_drops])
            }
            Self::Not(inner) => inner.visit_vars(with_unread, visit),
            Self::Or(parts) | Self::And(parts) => {
                for part in parts {
                    part.visit_vars(with_unread, visit);
                }
            }
            Self::Reify(inner, flag) | Self::Imply(inner, flag) => {
                all(&[&[*flag]]);
                inner.visit_vars(with_unread, visit);
            }
        }
    }
}
