//! The short records that passes read. They are noted as they come, so that a search need not keep a whole ledger.

use ethnum::I256;

use crate::model::{Operation, Relation};
use crate::native::lower::Lowering;
use crate::native::lower::records::{Literals, RecordId};
use crate::native::lower::sum::Sum;
use crate::native::store::{Literal, Var};
use crate::tuning::NOTED_LITERALS;

/// Where `guard` holds, `first` + `gap` ≤ `second`.
#[derive(Clone, Copy)]
pub struct Difference {
    pub guard: Literal,
    pub first: Var,
    pub gap: i64,
    pub second: Var,
    pub record: RecordId,
    /// The weight of `first` in the record's sum, which is 1 or −1.
    pub sign: i8,
}

/// Where `guard` holds, x − y ≠ `offset`.
#[derive(Clone, Copy)]
pub struct Disequality {
    pub pair: [Var; 2],
    pub offset: i64,
    pub guard: Literal,
    pub record: RecordId,
}

#[derive(Default)]
pub struct Facts {
    /// A model of flags alone has none that a pass could use.
    is_wanted: bool,
    /// They rise by their guards.
    pub differences: Vec<Difference>,
    pub disequalities: Vec<Disequality>,
    /// Those of `alldiff`s under no guard.
    pub different_lists: Vec<(Box<[Var]>, RecordId)>,
    pub clauses: Vec<(Literals, RecordId)>,
    /// z = f(x, y), under no guard.
    pub functions: Vec<(Operation, [Var; 3])>,
}

impl Facts {
    pub fn new(is_wanted: bool) -> Self {
        Self { is_wanted, ..Self::default() }
    }

    pub(super) fn sorted(mut self) -> Self {
        self.differences.sort_by_key(|difference| difference.guard);
        self
    }

    pub fn differences_under(&self, guard: Literal) -> &[Difference] {
        let rest = &self.differences[self.differences.partition_point(|other| other.guard < guard)..];
        &rest[..rest.partition_point(|other| other.guard == guard)]
    }

    /// Lists of literals of which one holds: the clauses with their records, and the two signs of each guard.
    pub fn choices(&self) -> impl Iterator<Item = (Literals, Option<RecordId>)> {
        let guards = self.differences.chunk_by(|a, b| a.guard == b.guard).map(|same| same[0].guard);
        let signs = guards.filter(|guard| guard.is_positive() && guard.proposition() > 0);
        let clauses = self.clauses.iter().map(|(literals, record)| (literals.clone(), Some(*record)));
        clauses.chain(signs.map(|guard| (Literals::from_slice(&[guard, !guard]), None)))
    }
}

impl Lowering<'_> {
    /// Notes a comparison of two integers, which may be switched off by the flag of a big constant.
    pub(in crate::native::lower) fn note_sum(&mut self, sum: &Sum, guard: Literal) {
        if !self.facts.is_wanted || sum.terms.len() > 3 {
            return;
        }
        let store = &self.propagation.store;
        let switch = sum.terms.iter().copied().find(|&(var, weight)| store.is_flag(var) && weight.abs() > 1);
        let mut rest = sum.terms.iter().copied().filter(|&term| Some(term) != switch);
        let (Some((x, sign @ (1 | -1))), Some((y, opposite)), None) = (rest.next(), rest.next(), rest.next())
        else {
            return;
        };
        if opposite != -sign || store.is_flag(x) || store.is_flag(y) {
            return;
        }
        let pair = if sign == 1 { [x, y] } else { [y, x] };
        match (switch, store.holds(guard)) {
            (None, _) if sum.relation == Relation::Unequal => {
                let record = self.current();
                let noted =
                    i64::try_from(sum.bound).map(|offset| Disequality { pair, offset, guard, record });
                self.facts.disequalities.extend(noted);
            }
            (None, _) => self.note_difference(pair, sum.relation, sum.bound, guard),
            (Some((flag, weight)), true) => {
                let is_on = self.store().literal(flag.at_least(1));
                self.note_difference(pair, sum.relation, sum.bound, !is_on);
                self.note_difference(pair, sum.relation, sum.bound - weight, is_on);
            }
            (Some(_), false) => {}
        }
    }

    /// Where `guard` holds, x − y relates to `bound`.
    fn note_difference(&mut self, [x, y]: [Var; 2], relation: Relation, bound: I256, guard: Literal) {
        let record = self.current();
        for (half, first, gap, second, sign) in
            [(Relation::AtMost, x, -bound, y, 1), (Relation::AtLeast, y, bound, x, -1)]
        {
            if let (true, Ok(gap)) = (relation == half || relation == Relation::Equal, i64::try_from(gap)) {
                self.facts.differences.push(Difference { guard, first, gap, second, record, sign });
            }
        }
    }

    pub(in crate::native::lower) fn note_all_different(&mut self, vars: &[Var], guard: Literal) {
        if self.facts.is_wanted && self.store().holds(guard) {
            self.facts.different_lists.push((vars.into(), self.current()));
        }
    }

    pub(in crate::native::lower) fn note_clause(&mut self, literals: &[Literal]) {
        if self.facts.is_wanted && literals.len() <= NOTED_LITERALS {
            self.facts.clauses.push((literals.into(), self.current()));
        }
    }

    pub(in crate::native::lower) fn note_function(
        &mut self,
        operation: Operation,
        vars: [Var; 3],
        guard: Literal,
    ) {
        if self.facts.is_wanted && self.store().holds(guard) {
            self.facts.functions.push((operation, vars));
        }
    }
}
