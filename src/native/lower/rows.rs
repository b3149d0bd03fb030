//! Reads the records as linear rows. Each follows from its record, and may say less.

use std::collections::BTreeMap;

use ethnum::I256;
use rustc_hash::FxHashMap;

use super::Lowering;
use super::records::{Grounds, Ledger, Meaning, Primitive, RecordId};
use super::sum::Sum;
use super::sums::{SumRange, SumRanges};
use crate::model::{Constraint, Model, Operand, Operation, Relation};
use crate::native::propagate::Failure;
use crate::native::relaxation::{LARGEST_ACTIVITY, Row};
use crate::native::store::{Atom, Literal, OrConflict, Test, Var};
use crate::tuning::{ENCODED_VALUES, RELAXED_TERMS};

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
        let mut reader = RowReader::new(self, model.var_count());
        reader.adopt_aliases()?;
        for index in stated.into_iter().chain(others) {
            if reader.terms < RELAXED_TERMS && reader.gains_from(index) {
                reader.read(index)?;
            }
        }
        reader.lowering.grounds.clear();
        reader.link_stand_ins()?;
        Ok(reader.into_rows())
    }
}

struct RowReader<'a, 'm> {
    lowering: &'a mut Lowering<'m>,
    model_vars: usize,
    sums: SumRanges,
    terms: usize,
    /// By positive literal: the Boolean that is 1 where it holds, or with `false` where it does not.
    stand_ins: FxHashMap<Literal, (Var, bool)>,
}

impl<'a, 'm> RowReader<'a, 'm> {
    fn new(lowering: &'a mut Lowering<'m>, model_vars: usize) -> Self {
        Self { lowering, model_vars, sums: SumRanges::default(), terms: 0, stand_ins: FxHashMap::default() }
    }

    fn add(&mut self, sum: Sum) {
        self.terms += sum.terms.len();
        let sum = self.lowering.normalised(sum);
        let record = match self.lowering.proves() {
            true => self.lowering.record(Primitive::Sum(sum.clone()), Literal::TRUE),
            false => 0,
        };
        self.sums.add(sum, Literal::TRUE, record);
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
            Primitive::AllDifferent { .. } => is_unguarded,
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
            if store.is_open(named) && !store.is_flag(store.var_of(named)) {
                self.stand_ins.entry(Literal::of(named.proposition())).or_insert((flag, named.is_positive()));
            }
            let sum = self.plus(Sum::new(Relation::Equal, 0).plus_var(-1, flag), 1, named)?;
            self.add(sum);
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
                self.add(eased);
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
            Primitive::Extreme { greatest, list, result } => {
                let relation = if greatest { Relation::AtMost } else { Relation::AtLeast };
                for item in list {
                    self.add(Sum::comparing(item, relation, result, 0));
                }
            }
            Primitive::Function(Operation::Distance, [x, y, z]) => {
                for sign in [1, -1] {
                    self.add(
                        Sum::new(Relation::AtMost, 0).plus_var(sign, x).plus_var(-sign, y).plus_var(-1, z),
                    );
                }
            }
            Primitive::Function(Operation::Product, vars) => self.read_product(vars),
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

    fn bounds(&self, var: Var) -> (i64, i64) {
        self.lowering.propagation.store.bounds(var)
    }

    /// McCormick's envelope (1976): at each corner (a, b), the sign of (x − a)(y − b) is known.
    fn read_product(&mut self, [x, y, z]: [Var; 3]) {
        let (x_min, x_max) = self.bounds(x);
        let (y_min, y_max) = self.bounds(y);
        // A certificate shows these rows for one value of a factor at a time.
        if self.lowering.proves() && x_max.abs_diff(x_min).min(y_max.abs_diff(y_min)) > ENCODED_VALUES {
            return;
        }
        if x == y && x_max.abs_diff(x_min) <= 2 * ENCODED_VALUES && x_max.unsigned_abs() < 1 << 31 {
            // A square lies above the line through any two neighbouring points of it.
            for at in x_min..x_max {
                self.add(Sum::new(Relation::AtMost, at * (at + 1)).plus_var(2 * at + 1, x).plus_var(-1, z));
            }
        }
        let below = Relation::AtMost;
        let above = Relation::AtLeast;
        for (a, b, relation) in
            [(x_min, y_min, below), (x_max, y_max, below), (x_min, y_max, above), (x_max, y_min, above)]
        {
            let corner = Sum { bound: I256::from(a) * I256::from(b), ..Sum::new(relation, 0) };
            self.add(corner.plus_var(b, x).plus_var(a, y).plus_var(-1, z));
        }
    }

    /// The result lies within the bounds of the item that is chosen.
    fn read_element(&mut self, list: &[Var], index: Var, result: Var, first: i64) -> OrConflict {
        if self.lowering.store().size(index) > ENCODED_VALUES {
            return Ok(());
        }
        let bounds: Vec<(i64, i64)> = list.iter().map(|&item| self.bounds(item)).collect();
        for relation in [Relation::AtMost, Relation::AtLeast] {
            let ends = bounds.iter().map(|&(min, max)| if relation == Relation::AtMost { min } else { max });
            let choices = ends.zip((first..).map(|position| index.is(position)));
            let sum = self.plus_atoms(Sum::new(relation, 0).plus_var(-1, result), choices)?;
            self.add(sum);
        }
        Ok(())
    }

    fn read_all_different(&mut self, list: &[Var]) -> OrConflict {
        let hull = list.iter().map(|&item| self.bounds(item)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)));
        let Some((min, max)) = hull.filter(|&(min, max)| max.abs_diff(min) < ENCODED_VALUES) else {
            return Ok(());
        };
        for value in min..=max {
            let grounds = self.lowering.justified_by(Literal::TRUE, || Primitive::OneTaker { value });
            let whole = std::mem::replace(&mut self.lowering.grounds, grounds);
            let takers = list.iter().map(|item| (1, item.is(value)));
            let sum = self.plus_atoms(Sum::new(Relation::AtMost, 1), takers)?;
            self.guarded(sum, Literal::TRUE)?;
            self.lowering.grounds = whole;
        }
        Ok(())
    }

    /// Ties each stand-in to the variable that its literal speaks of.
    fn link_stand_ins(&mut self) -> OrConflict {
        let store = &self.lowering.propagation.store;
        let mut by_var = BTreeMap::<Var, Vec<Literal>>::new();
        for &literal in self.stand_ins.keys().filter(|&&literal| store.is_open(literal)) {
            by_var.entry(store.var_of(literal)).or_default().push(literal);
        }
        by_var.retain(|&var, _| !store.is_flag(var));
        for (var, literals) in by_var {
            let store = &self.lowering.propagation.store;
            let atoms: Vec<Atom> = literals.iter().map(|&literal| store.atom(literal)).collect();
            let is_encoded =
                store.size(var) <= ENCODED_VALUES && atoms.iter().any(|atom| atom.test == Test::Equal);
            let values: Vec<i64> = if is_encoded { store.values(var).collect() } else { Vec::new() };
            if is_encoded {
                let one = self.plus_atoms(
                    Sum::new(Relation::Equal, 1),
                    values.iter().map(|&value| (1, var.is(value))),
                )?;
                self.add(one);
                let weighted = values.iter().map(|&value| (value, var.is(value)));
                let same = self.plus_atoms(Sum::new(Relation::Equal, 0).plus_var(-1, var), weighted)?;
                self.add(same);
            }
            for (literal, atom) in literals.into_iter().zip(atoms) {
                if !is_encoded {
                    let relation = if atom.test == Test::Equal { Relation::Equal } else { Relation::AtLeast };
                    let sum = Sum::new(relation, atom.value).plus_var(1, var);
                    self.guarded(sum.clone().signed(false), !literal)?;
                    self.guarded(sum, literal)?;
                } else if atom.test != Test::Equal {
                    let allowed =
                        values.iter().filter(|&&value| atom.allows(value)).map(|&value| (1, var.is(value)));
                    let sum = self.plus(Sum::new(Relation::Equal, 0), -1, literal)?;
                    let sum = self.plus_atoms(sum, allowed)?;
                    self.add(sum);
                }
            }
        }
        Ok(())
    }
}
