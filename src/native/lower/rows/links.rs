//! The rows that tie the Booleans of the relaxation to the variables that they speak of.

use std::collections::{BTreeMap, BTreeSet};

use super::RowReader;
use crate::model::{Domain, Relation};
use crate::native::lower::records::{Meaning, RecordId};
use crate::native::lower::sum::Sum;
use crate::native::store::{Atom, Literal, OrConflict, Test, Var};
use crate::tuning::ENCODED_VALUES;

impl RowReader<'_, '_> {
    /// The variables of the rows so far.
    fn columns(&self) -> BTreeSet<Var> {
        self.sums.ranges.iter().flat_map(|range| &range.terms).map(|&(var, _)| var).collect()
    }

    /// The variable and the set of a Boolean that says "x lies in a set", if x has few enough values for a column each.
    pub(super) fn as_member(&self, flag: Var) -> Option<(Var, &Domain)> {
        let store = &self.lowering.propagation.store;
        match self.meaning(flag).filter(|_| self.model_vars > 0 && !store.is_fixed(flag))? {
            Meaning::Member(var, set) if store.size(*var) <= ENCODED_VALUES => Some((*var, set)),
            _ => None,
        }
    }

    /// Puts Σ [x = v] in the place of each such Boolean, and of one that only names it. That spares the simplex a row for each.
    pub(super) fn without_members(&mut self, mut sum: Sum, record: RecordId) -> OrConflict<(Sum, RecordId)> {
        let mut multiples = vec![(1, record)];
        let mut next = 0;
        while let Some(&(var, weight)) = sum.terms.get(next) {
            next += 1;
            let Some((mut definition, own)) = self.definition_of(var)? else { continue };
            let Some(index) = definition.terms.iter().position(|&(other, _)| other == var) else { continue };
            let factor = -weight * definition.terms.remove(index).1;
            sum.terms[next - 1].1 = 0;
            sum = sum.plus_multiple(factor, &definition);
            multiples.push((factor, own));
        }
        if multiples.len() == 1 {
            return Ok((sum, record));
        }
        let record = self.lowering.record_combination(sum.clone(), multiples);
        Ok((self.lowering.normalised(sum), record))
    }

    /// An equality in which `flag` has the weight 1 or −1.
    fn definition_of(&mut self, flag: Var) -> OrConflict<Option<(Sum, RecordId)>> {
        if let Some(known) = self.definitions.get(&flag) {
            return Ok(Some(known.clone()));
        }
        let store = &self.lowering.propagation.store;
        let named =
            self.lowering.aliases.get(&flag).filter(|&&named| self.as_member(store.var_of(named)).is_some());
        let zero = Sum::new(Relation::Equal, 0);
        let sum = if let Some(&named) = named {
            self.plus(zero.plus_var(-1, flag), 1, named)?
        } else if let Some((var, set)) = self.as_member(flag) {
            // The flag and its opposite say the same, so the shorter sum will do.
            let (inside, outside): (Vec<i64>, Vec<i64>) =
                store.values(var).partition(|&value| set.contains(value));
            let (sum, values) = match inside.len() <= outside.len() {
                true => (zero.plus_var(-1, flag), inside),
                false => (zero.plus_complement(-1, flag), outside),
            };
            self.plus_atoms(sum, values.into_iter().map(|value| (1, var.is(value))))?
        } else {
            return Ok(None);
        };
        let outer = std::mem::take(&mut self.lowering.grounds);
        let definition = self.noted(sum);
        self.lowering.grounds = outer;
        self.definitions.insert(flag, definition.clone());
        Ok(Some(definition))
    }

    /// Ties each stand-in to the variable that its literal speaks of.
    pub(super) fn link_stand_ins(&mut self, goal: Option<Var>) -> OrConflict {
        let store = &self.lowering.propagation.store;
        let mut by_var = BTreeMap::<Var, Vec<Literal>>::new();
        for &literal in self.stand_ins.keys().filter(|&&literal| store.is_open(literal)) {
            by_var.entry(store.var_of(literal)).or_default().push(literal);
        }
        by_var.retain(|&var, _| !store.is_flag(var));
        let mut columns = self.columns();
        columns.extend(goal);
        for (var, literals) in by_var {
            let store = &self.lowering.propagation.store;
            let atoms: Vec<Atom> = literals.iter().map(|&literal| store.atom(literal)).collect();
            let has_many_bounds = atoms.len() > 2 && 2 * atoms.len() as u64 >= store.size(var);
            let is_encoded = store.size(var) <= ENCODED_VALUES
                && (has_many_bounds || atoms.iter().any(|atom| atom.test == Test::Equal));
            let values: Vec<i64> = if is_encoded { store.values(var).collect() } else { Vec::new() };
            if is_encoded {
                let one = self.plus_atoms(
                    Sum::new(Relation::Equal, 1),
                    values.iter().map(|&value| (1, var.is(value))),
                )?;
                self.add(one)?;
            }
            if is_encoded && columns.contains(&var) {
                let weighted = values.iter().map(|&value| (value, var.is(value)));
                let same = self.plus_atoms(Sum::new(Relation::Equal, 0).plus_var(-1, var), weighted)?;
                self.add(same)?;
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
                    self.add(sum)?;
                }
            }
        }
        Ok(())
    }
}
