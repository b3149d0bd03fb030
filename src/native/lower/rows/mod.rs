//! Reads the records as linear rows. Each follows from its record, and may say less.

mod globals;
mod links;

use ethnum::I256;
use rustc_hash::{FxHashMap, FxHashSet};

use super::Lowering;
use super::records::{Grounds, Ledger, Meaning, Primitive, Record, RecordId, Strength};
use super::sum::Sum;
use super::sums::{SumRange, SumRanges};
use crate::model::{Constraint, Model, Objective, Operand, Operation, Relation};
use crate::native::propagate::Failure;
use crate::native::relaxation::{LARGEST_ACTIVITY, Row};
use crate::native::store::{Atom, Literal, OrConflict, Var};
use crate::tuning::RELAXED_TERMS;

impl<'m> Lowering<'m> {
    fn ledger(&self) -> &Ledger<'m> {
        self.ledger.as_ref().expect("records are kept if rows are wanted")
    }

    /// Whether a record is the sum that a constraint of the model states, under no guard.
    fn is_stated_sum(&self, position: RecordId) -> bool {
        let records = &self.ledger().records;
        let record = &records[position as usize];
        let is_stated = |&ground: &RecordId| match records[ground as usize].primitive {
            Primitive::Constraint { constraint, .. } if records[ground as usize].grounds.is_empty() => {
                matches!(
                    constraint,
                    Constraint::Sum { .. }
                        | Constraint::Compare { .. }
                        | Constraint::Opposite(..)
                        | Constraint::Element { index: Operand::Constant(_), .. }
                )
            }
            _ => false,
        };
        matches!(record.primitive, Primitive::Sum(_)) && record.grounds.first().is_some_and(is_stated)
    }

    /// The constraints that are linear as they stand.
    pub(super) fn stated_rows(&mut self) -> Result<Vec<Row>, Failure> {
        for constraint in std::mem::take(&mut self.listed) {
            if let Some(sum) = self.as_sum(constraint) {
                let grounds = self.cite([constraint].into_iter());
                self.following_from(grounds, |lowering| lowering.record(Primitive::Sum(sum), Literal::TRUE));
            }
        }
        let mut reader = RowReader::new(self, 0);
        for index in 0..reader.lowering.ledger().records.len() as RecordId {
            if reader.lowering.is_stated_sum(index) {
                reader.read(index)?;
            }
        }
        Ok(reader.into_rows())
    }

    /// Those, and what the other records imply, over further Booleans.
    pub(super) fn relaxed_rows(&mut self, model: &Model) -> Result<Vec<Row>, Failure> {
        for constraint in std::mem::take(&mut self.listed) {
            self.post(constraint, true, Literal::TRUE)?;
        }
        self.flush_sums()?;
        let indices = 0..self.ledger().records.len() as RecordId;
        let (stated, others): (Vec<_>, Vec<_>) = indices.partition(|&index| self.is_stated_sum(index));
        let subsumed = self.subsumed_records();
        let mut reader = RowReader::new(self, model.var_count());
        reader.adopt_aliases()?;
        for index in stated.into_iter().chain(others) {
            if reader.terms < RELAXED_TERMS && !subsumed.contains(&index) && reader.gains_from(index) {
                reader.read(index)?;
            }
        }
        reader.lowering.grounds.clear();
        reader.link_stand_ins(
            model.search.objective.iter().flat_map(Objective::goals).next().map(|(var, _)| var.into()),
        )?;
        Ok(reader.into_rows())
    }

    /// The clauses that an at-most-one has taken in, and the sums of two flags that they come from.
    fn subsumed_records(&self) -> FxHashSet<RecordId> {
        let records = &self.ledger().records;
        let mut subsumed = FxHashSet::default();
        for record in records {
            let Primitive::AtMostOne { pairs, .. } = &record.primitive else { continue };
            for &clause in pairs.iter().flatten() {
                let says_no_more = |&&ground: &&RecordId| {
                    let Record { primitive, guard, .. } = &records[ground as usize];
                    *guard == Literal::TRUE
                        && matches!(primitive, Primitive::Sum(sum) if sum.terms.len() == 2 && sum.relation != Relation::Equal)
                };
                subsumed
                    .extend(records[clause as usize].grounds.iter().filter(says_no_more).chain([&clause]));
            }
        }
        subsumed
    }
}

struct RowReader<'a, 'm> {
    lowering: &'a mut Lowering<'m>,
    model_vars: usize,
    sums: SumRanges,
    terms: usize,
    /// By positive literal: the Boolean that is 1 where it holds, or with `false` where it does not.
    stand_ins: FxHashMap<Literal, (Var, bool)>,
    /// The equalities by which Booleans have been replaced.
    definitions: FxHashMap<Var, (Sum, RecordId)>,
}

impl<'a, 'm> RowReader<'a, 'm> {
    fn new(lowering: &'a mut Lowering<'m>, model_vars: usize) -> Self {
        Self {
            lowering,
            model_vars,
            sums: SumRanges::default(),
            terms: 0,
            stand_ins: FxHashMap::default(),
            definitions: FxHashMap::default(),
        }
    }

    fn add(&mut self, sum: Sum) -> OrConflict {
        let (sum, record) = self.noted(sum);
        let (sum, record) = self.without_members(sum, record)?;
        self.terms += sum.terms.len();
        self.sums.add(sum, Literal::TRUE, record);
        Ok(())
    }

    /// Normalises a sum, and gives it a record if a proof is sought.
    fn noted(&mut self, sum: Sum) -> (Sum, RecordId) {
        let sum = self.lowering.normalised(sum);
        let record =
            self.lowering.proves().then(|| self.lowering.record(Primitive::Sum(sum.clone()), Literal::TRUE));
        (sum, record.unwrap_or(0))
    }

    /// Leaves out those that say nothing, or that floating point cannot hold.
    fn into_rows(self) -> Vec<Row> {
        let lowering = self.lowering;
        let mut rows = Vec::new();
        for range in self.sums.ranges {
            lowering.grounds = range.grounds();
            let SumRange { terms, low, high, .. } = range;
            let (least, greatest) = lowering.reach(&terms);
            let low = low.max(least);
            let high = high.min(greatest);
            let is_useful = terms.len() > 1 && low <= high && (low, high) != (least, greatest);
            if is_useful && lowering.magnitude(&terms) <= LARGEST_ACTIVITY as u128 {
                let weights = terms.iter().map(|&(var, weight)| (var, weight as i64)).collect();
                let record = lowering.record(Primitive::Range { terms, low, high }, Literal::TRUE);
                let step = lowering.ledger().records[record as usize].step;
                rows.push(Row { terms: weights, range: (low.as_i64(), high.as_i64()), step });
            }
        }
        lowering.grounds.clear();
        rows
    }

    fn meaning(&self, var: Var) -> Option<&Meaning<'m>> {
        self.lowering.ledger().meanings.get(var.index().checked_sub(self.model_vars)?)
    }

    /// The literal that a Boolean of the solver's own indicates.
    fn indicated(&self, var: Var) -> Option<Literal> {
        match self.meaning(var).filter(|_| self.model_vars > 0)? {
            Meaning::All(literals) if literals.len() == 1 => Some(literals[0]),
            _ => None,
        }
    }

    /// Whether a record speaks of the model's variables alone, and says more than the one that it follows from.
    /// Rows on the cases of a disjunction make the simplex slower, and seldom raise its bound.
    fn gains_from(&self, position: RecordId) -> bool {
        let records = &self.lowering.ledger().records;
        let record = &records[position as usize];
        let store = &self.lowering.propagation.store;
        let is_plain = |var: Var| {
            matches!(self.meaning(var), None | Some(Meaning::Constant(_) | Meaning::Member(..)))
                || self.indicated(var).is_some_and(|literal| self.meaning(store.var_of(literal)).is_none())
        };
        let are_plain =
            |literals: &[Literal]| literals.iter().all(|&literal| is_plain(store.var_of(literal)));
        let is_first_hand =
            |&ground: &RecordId| matches!(records[ground as usize].primitive, Primitive::Constraint { .. });
        let is_unguarded = store.holds(record.guard);
        match &record.primitive {
            _ if !are_plain(&[record.guard]) => false,
            Primitive::Sum(sum) => sum.terms.iter().all(|&(var, _)| is_plain(var)),
            Primitive::Clause(literals) => {
                record.grounds.first().is_some_and(is_first_hand) && are_plain(literals)
            }
            Primitive::Count { literals, .. } => are_plain(literals),
            Primitive::Function(_, vars) => is_unguarded && vars.iter().all(|&var| is_plain(var)),
            Primitive::Extreme { result, .. } => is_plain(*result),
            Primitive::Element { index, result, .. } => is_plain(*index) && is_plain(*result),
            Primitive::AllDifferent { strength, .. } => is_unguarded && *strength != Strength::Implied,
            Primitive::AtMostOne { .. } => true,
            Primitive::Table { vars, positive, .. } => {
                is_unguarded && *positive && vars.iter().all(|&var| is_plain(var))
            }
            _ => false,
        }
    }

    /// Adds `weight` to a sum where `literal` holds.
    fn plus(&mut self, sum: Sum, weight: i64, literal: Literal) -> OrConflict<Sum> {
        let positive = Literal::of(literal.proposition());
        let (var, agrees) = match self.stand_ins.get(&positive) {
            Some(&known) => known,
            None => (self.lowering.indicator(positive)?, true),
        };
        self.stand_ins.insert(positive, (var, agrees));
        Ok(if agrees == literal.is_positive() {
            sum.plus_var(weight, var)
        } else {
            sum.plus_complement(weight, var)
        })
    }

    fn plus_atoms(&mut self, mut sum: Sum, atoms: impl IntoIterator<Item = (i64, Atom)>) -> OrConflict<Sum> {
        for (weight, atom) in atoms {
            if !self.lowering.store().refutes(atom) {
                let literal = self.lowering.literal(atom);
                sum = self.plus(sum, weight, literal)?;
            }
        }
        Ok(sum)
    }

    /// A Boolean of the model that names a literal stands in for it.
    fn adopt_aliases(&mut self) -> OrConflict {
        for (flag, named) in self.lowering.aliases.clone() {
            let store = &self.lowering.propagation.store;
            if self.as_member(store.var_of(named)).is_some() {
                continue;
            }
            if store.is_open(named) && !store.is_flag(store.var_of(named)) {
                self.stand_ins.entry(Literal::of(named.proposition())).or_insert((flag, named.is_positive()));
            }
            let sum = self.plus(Sum::new(Relation::Equal, 0).plus_var(-1, flag), 1, named)?;
            self.add(sum)?;
        }
        Ok(())
    }

    /// Where `guard` holds, so does `sum`. Elsewhere it is eased by as much as it could fail ("big M").
    fn guarded(&mut self, sum: Sum, guard: Literal) -> OrConflict {
        let sum = self.lowering.normalised(sum);
        let (least, greatest) = self.lowering.reach(&sum.terms);
        for (relation, end) in [(Relation::AtMost, greatest), (Relation::AtLeast, least)] {
            let is_stated = sum.relation == relation || sum.relation == Relation::Equal;
            if is_stated
                && !relation.holds(end, sum.bound)
                && let Ok(ease) = i64::try_from(sum.bound - end)
            {
                let eased = self.plus(Sum { relation, ..sum.clone() }, ease, !guard)?;
                self.add(eased)?;
            }
        }
        Ok(())
    }

    fn read(&mut self, position: RecordId) -> OrConflict {
        let record = &self.lowering.ledger().records[position as usize];
        let primitive = record.primitive.clone();
        let guard = record.guard;
        self.lowering.grounds = Grounds::from_slice(&[position]);
        match primitive {
            Primitive::Sum(sum) => {
                let mut row = Sum { terms: Default::default(), ..sum };
                for (var, weight) in sum.terms {
                    match self.indicated(var).zip(i64::try_from(weight).ok()) {
                        Some((literal, weight)) => row = self.plus(row, weight, literal)?,
                        None => row.terms.push((var, weight)),
                    }
                }
                self.guarded(row, guard)?;
            }
            Primitive::Clause(literals) => self.read_count(&literals, Relation::AtLeast, I256::ONE, guard)?,
            Primitive::Count { literals, relation, bound } => {
                self.read_count(&literals, relation, bound, guard)?
            }
            Primitive::AtMostOne { literals, .. } => {
                self.read_count(&literals, Relation::AtMost, I256::ONE, guard)?
            }
            Primitive::Table { vars, table, .. } => self.read_table(&vars, &table)?,
            Primitive::Extreme { greatest, list, result } => {
                let relation = if greatest { Relation::AtMost } else { Relation::AtLeast };
                for item in list {
                    self.add(Sum::comparing(item, relation, result, 0))?;
                }
            }
            Primitive::Function(Operation::Distance, [x, y, z]) => {
                for sign in [1, -1] {
                    self.add(
                        Sum::new(Relation::AtMost, 0).plus_var(sign, x).plus_var(-sign, y).plus_var(-1, z),
                    )?;
                }
            }
            Primitive::Function(Operation::Product, vars) => self.read_product(vars)?,
            Primitive::Element { list, index, result, first } => {
                self.read_element(&list, index, result, first)?
            }
            Primitive::AllDifferent { vars, .. } => self.read_all_different(&vars)?,
            _ => {}
        }
        Ok(())
    }

    fn read_count(
        &mut self,
        literals: &[Literal],
        relation: Relation,
        bound: I256,
        guard: Literal,
    ) -> OrConflict {
        let mut sum = Sum { bound, ..Sum::new(relation, 0) };
        for &literal in literals {
            sum = self.plus(sum, 1, literal)?;
        }
        self.guarded(sum, guard)
    }
}
