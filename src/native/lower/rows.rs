//! Reads the model as linear rows. Each follows from its constraint, and may say less.

use std::collections::BTreeMap;

use ethnum::I256;
use rustc_hash::FxHashMap;

use super::Lowering;
use super::sums::{PendingSums, Sum};
use crate::model::{Constraint, Model, Operand, Operation, Relation};
use crate::native::relaxation::{LARGEST_ACTIVITY, Row};
use crate::native::store::{Atom, Literal, Outcome, Test, Var};
use crate::tuning::{ENCODED_VALUES, RELAXED_TERMS};

impl<'m> Lowering<'m> {
    /// The constraints that are linear as they stand.
    pub(super) fn stated_rows(&self, model: &Model) -> Vec<Row> {
        let mut sums = PendingSums::default();
        for sum in model.constraints.iter().filter_map(|stated| self.as_sum(&stated.constraint)) {
            if sum.relation != Relation::Unequal {
                sums.add(sum, Literal::TRUE);
            }
        }
        self.as_rows(sums)
    }

    /// Those, and what the other constraints imply, over further Booleans.
    pub(super) fn relaxed_rows(&mut self, model: &Model) -> Outcome<Vec<Row>> {
        let mut reader = RowReader {
            lowering: self,
            sums: PendingSums::default(),
            terms: 0,
            stand_ins: FxHashMap::default(),
        };
        reader.adopt_aliases()?;
        let (linear, others): (Vec<_>, Vec<_>) = (model.constraints.iter().map(|stated| &stated.constraint))
            .partition(|constraint| {
                matches!(constraint, Constraint::Sum { .. } | Constraint::Compare { .. })
            });
        for constraint in linear.into_iter().chain(others) {
            if reader.terms < RELAXED_TERMS {
                reader.read(constraint, Literal::TRUE)?;
            }
        }
        reader.link_stand_ins()?;
        let sums = reader.sums;
        Ok(self.as_rows(sums))
    }

    /// Leaves out those that say nothing, or that floating point cannot hold.
    fn as_rows(&self, sums: PendingSums) -> Vec<Row> {
        let rows = sums.ranges.into_iter().filter_map(|(_, terms, low, high)| {
            let (least, greatest) = self.reach(&terms);
            let range = (low.max(least), high.min(greatest));
            let is_useful = terms.len() > 1 && range.0 <= range.1 && range != (least, greatest);
            (is_useful && self.magnitude(&terms) <= LARGEST_ACTIVITY as u128).then(|| Row {
                terms: terms.iter().map(|&(var, weight)| (var, weight as i64)).collect(),
                range: (range.0.as_i64(), range.1.as_i64()),
            })
        });
        rows.collect()
    }
}

struct RowReader<'a, 'm> {
    lowering: &'a mut Lowering<'m>,
    sums: PendingSums,
    terms: usize,
    /// By positive literal: the Boolean that is 1 where it holds, or with `false` where it does not.
    stand_ins: FxHashMap<Literal, (Var, bool)>,
}

impl RowReader<'_, '_> {
    fn add(&mut self, sum: Sum) {
        self.terms += sum.terms.len();
        self.sums.add(self.lowering.normalised(sum), Literal::TRUE);
    }

    /// Adds `weight` to a sum where `literal` holds.
    fn plus(&mut self, sum: Sum, weight: i64, literal: Literal) -> Outcome<Sum> {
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

    fn plus_atoms(&mut self, mut sum: Sum, atoms: impl IntoIterator<Item = (i64, Atom)>) -> Outcome<Sum> {
        for (weight, atom) in atoms {
            if !self.lowering.store().refutes(atom) {
                let literal = self.lowering.literal(atom);
                sum = self.plus(sum, weight, literal)?;
            }
        }
        Ok(sum)
    }

    /// A Boolean of the model that names a literal stands in for it.
    fn adopt_aliases(&mut self) -> Outcome {
        for (flag, named) in self.lowering.aliases.clone() {
            let store = &self.lowering.propagator.store;
            if store.is_open(named) && !store.is_flag(store.var_of(named)) {
                self.stand_ins.entry(Literal::of(named.proposition())).or_insert((flag, named.is_positive()));
            }
            let sum = self.plus(Sum::new(Relation::Equal, 0).plus_var(-1, flag), 1, named)?;
            self.add(sum);
        }
        Ok(())
    }

    /// Where `guard` holds, so does `sum`. Elsewhere it is eased by as much as it could fail ("big M").
    fn guarded(&mut self, sum: Sum, guard: Literal) -> Outcome {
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

    fn read(&mut self, constraint: &Constraint, guard: Literal) -> Outcome {
        if let Some(sum) = self.lowering.as_sum(constraint) {
            return self.guarded(sum, guard);
        }
        match constraint {
            Constraint::And(parts) => parts.iter().try_for_each(|part| self.read(part, guard)),
            Constraint::Or(parts) => self.read_clause(parts.iter(), guard),
            Constraint::InSet(..) | Constraint::Not(_) => self.read_clause([constraint].into_iter(), guard),
            _ if guard != Literal::TRUE => Ok(()),
            Constraint::Reify(_, Operand::Var(flag))
                if self.lowering.aliases.contains_key(&Var::from(*flag)) =>
            {
                Ok(())
            }
            Constraint::Imply(inner, flag) | Constraint::Reify(inner, flag) => {
                let Some(flag) = self.lowering.flag(*flag) else { return Ok(()) };
                self.read(inner, flag)?;
                if matches!(constraint, Constraint::Reify(..)) { self.deny(inner, !flag) } else { Ok(()) }
            }
            Constraint::Extreme { greatest, list, result } => {
                let relation = if *greatest { Relation::AtMost } else { Relation::AtLeast };
                for &item in list {
                    self.add(Sum::new(relation, 0).plus(1, item).plus(-1, *result));
                }
                Ok(())
            }
            Constraint::Function(Operation::Distance, [x, y, z]) => {
                for sign in [1, -1] {
                    self.add(Sum::new(Relation::AtMost, 0).plus(sign, *x).plus(-sign, *y).plus(-1, *z));
                }
                Ok(())
            }
            Constraint::Function(Operation::Product, operands) => {
                self.read_product(*operands);
                Ok(())
            }
            Constraint::Element { list, index: Operand::Var(index), result, first, zero_outside: false } => {
                self.read_element(list, (*index).into(), *result, (*first).into())
            }
            Constraint::AllDifferent { list, .. } => self.read_all_different(list),
            Constraint::Occurrences { list, relation, counts }
                if list.len() * counts.len() < RELAXED_TERMS =>
            {
                counts.iter().try_for_each(|&(value, count)| self.read_count(list, value, *relation, count))
            }
            _ => Ok(()),
        }
    }

    fn deny(&mut self, constraint: &Constraint, guard: Literal) -> Outcome {
        match (self.lowering.as_sum(constraint), constraint) {
            (Some(sum), _) => self.guarded(sum.signed(false), guard),
            (_, Constraint::Or(parts)) => parts.iter().try_for_each(|part| self.deny(part, guard)),
            (_, Constraint::And(parts)) => match self.literals(parts.iter())? {
                Some(literals) => self.add_clause(literals.into_iter().map(|literal| !literal), guard),
                None => Ok(()),
            },
            _ => match self.lowering.as_literal(constraint)? {
                Some(literal) => self.add_clause([!literal], guard),
                None => Ok(()),
            },
        }
    }

    fn literals<'c>(&mut self, parts: impl Iterator<Item = &'c Constraint>) -> Outcome<Option<Vec<Literal>>> {
        parts.map(|part| self.lowering.as_literal(part)).collect()
    }

    fn read_clause<'c>(&mut self, parts: impl Iterator<Item = &'c Constraint>, guard: Literal) -> Outcome {
        self.literals(parts)?.map_or(Ok(()), |literals| self.add_clause(literals, guard))
    }

    fn add_clause(&mut self, literals: impl IntoIterator<Item = Literal>, guard: Literal) -> Outcome {
        let mut sum = Sum::new(Relation::AtLeast, 1);
        for literal in literals.into_iter().chain([!guard]) {
            sum = self.plus(sum, 1, literal)?;
        }
        self.add(sum);
        Ok(())
    }

    fn bounds(&self, operand: Operand) -> (i64, i64) {
        match operand {
            Operand::Constant(value) => (value, value),
            Operand::Var(var) => self.lowering.propagator.store.bounds(var.into()),
            Operand::Not(_) => (0, 1),
        }
    }

    /// McCormick's envelope (1976): at each corner (a, b), the sign of (x − a)(y − b) is known.
    fn read_product(&mut self, [x, y, z]: [Operand; 3]) {
        let ((x_min, x_max), (y_min, y_max)) = (self.bounds(x), self.bounds(y));
        if x == y && x_max.abs_diff(x_min) <= 2 * ENCODED_VALUES && x_max.unsigned_abs() < 1 << 31 {
            // A square lies above the line through any two neighbouring points of it.
            for at in x_min..x_max {
                self.add(Sum::new(Relation::AtMost, at * (at + 1)).plus(2 * at + 1, x).plus(-1, z));
            }
        }
        let (below, above) = (Relation::AtMost, Relation::AtLeast);
        for (a, b, relation) in
            [(x_min, y_min, below), (x_max, y_max, below), (x_min, y_max, above), (x_max, y_min, above)]
        {
            let corner = Sum { bound: I256::from(a) * I256::from(b), ..Sum::new(relation, 0) };
            self.add(corner.plus(b, x).plus(a, y).plus(-1, z));
        }
    }

    /// The result lies within the bounds of the item that is chosen.
    fn read_element(&mut self, list: &[Operand], index: Var, result: Operand, first: i64) -> Outcome {
        if self.lowering.store().size(index) > ENCODED_VALUES {
            return Ok(());
        }
        let bounds: Vec<(i64, i64)> = list.iter().map(|&item| self.bounds(item)).collect();
        for relation in [Relation::AtMost, Relation::AtLeast] {
            let ends = bounds.iter().map(|&(min, max)| if relation == Relation::AtMost { min } else { max });
            let choices = ends.zip((first..).map(|place| index.is(place)));
            let sum = self.plus_atoms(Sum::new(relation, 0).plus(-1, result), choices)?;
            self.add(sum);
        }
        Ok(())
    }

    fn read_all_different(&mut self, list: &[Operand]) -> Outcome {
        let hull = list.iter().map(|&item| self.bounds(item)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)));
        let Some((min, max)) = hull.filter(|&(min, max)| max.abs_diff(min) < ENCODED_VALUES) else {
            return Ok(());
        };
        (min..=max).try_for_each(|value| self.read_count(list, value, Relation::AtMost, Operand::Constant(1)))
    }

    fn read_count(&mut self, list: &[Operand], value: i64, relation: Relation, count: Operand) -> Outcome {
        let items = self.lowering.vars(list)?;
        let sum = self.plus_atoms(
            Sum::new(relation, 0).plus(-1, count),
            items.iter().map(|item| (1, item.is(value))),
        )?;
        self.guarded(sum, Literal::TRUE)
    }

    /// Ties each stand-in to the variable that its literal speaks of.
    fn link_stand_ins(&mut self) -> Outcome {
        let (store, mut by_var) = (&self.lowering.propagator.store, BTreeMap::<Var, Vec<Literal>>::new());
        for &literal in self.stand_ins.keys().filter(|&&literal| store.is_open(literal)) {
            by_var.entry(store.var_of(literal)).or_default().push(literal);
        }
        by_var.retain(|&var, _| !store.is_flag(var));
        for (var, literals) in by_var {
            let store = &self.lowering.propagator.store;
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
