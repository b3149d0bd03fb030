//! Rows that enclose the solutions of a constraint that is not linear.

use std::collections::{BTreeMap, BTreeSet};

use ethnum::I256;

use super::RowReader;
use crate::model::{Relation, Table};
use crate::native::lower::records::Primitive;
use crate::native::lower::sum::Sum;
use crate::native::store::{Literal, OrConflict, Var};
use crate::tuning::{ENCODED_VALUES, RELAXED_CELLS, SUPPORTED_VALUES};

/// By value of one column: the values of another that stand beside it.
type Supports = BTreeMap<i64, BTreeSet<i64>>;

impl RowReader<'_, '_> {
    fn bounds(&self, var: Var) -> (i64, i64) {
        self.lowering.propagation.store.bounds(var)
    }

    /// McCormick's envelope (1976): at each corner (a, b), the sign of (x − a)(y − b) is known.
    pub(super) fn read_product(&mut self, [x, y, z]: [Var; 3]) -> OrConflict {
        let (x_min, x_max) = self.bounds(x);
        let (y_min, y_max) = self.bounds(y);
        // A certificate shows these rows for one value of a factor at a time.
        if self.lowering.proves() && x_max.abs_diff(x_min).min(y_max.abs_diff(y_min)) > ENCODED_VALUES {
            return Ok(());
        }
        if x == y && x_max.abs_diff(x_min) <= 2 * ENCODED_VALUES && x_max.unsigned_abs() < 1 << 31 {
            // A square lies above the line through any two neighbouring points of it.
            for at in x_min..x_max {
                self.add(Sum::new(Relation::AtMost, at * (at + 1)).plus_var(2 * at + 1, x).plus_var(-1, z))?;
            }
        }
        let below = Relation::AtMost;
        let above = Relation::AtLeast;
        for (a, b, relation) in
            [(x_min, y_min, below), (x_max, y_max, below), (x_min, y_max, above), (x_max, y_min, above)]
        {
            let corner = Sum { bound: I256::from(a) * I256::from(b), ..Sum::new(relation, 0) };
            self.add(corner.plus_var(b, x).plus_var(a, y).plus_var(-1, z))?;
        }
        Ok(())
    }

    /// The result lies within the bounds of the item that is chosen.
    pub(super) fn read_element(&mut self, list: &[Var], index: Var, result: Var, first: i64) -> OrConflict {
        if self.lowering.store().size(index) > ENCODED_VALUES {
            return Ok(());
        }
        let bounds: Vec<(i64, i64)> = list.iter().map(|&item| self.bounds(item)).collect();
        for relation in [Relation::AtMost, Relation::AtLeast] {
            let ends = bounds.iter().map(|&(min, max)| if relation == Relation::AtMost { min } else { max });
            let choices = ends.zip((first..).map(|position| index.is(position)));
            let sum = self.plus_atoms(Sum::new(relation, 0).plus_var(-1, result), choices)?;
            self.add(sum)?;
        }
        Ok(())
    }

    pub(super) fn read_all_different(&mut self, list: &[Var]) -> OrConflict {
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

    /// For each two columns, what the value of one says of the other.
    pub(super) fn read_table(&mut self, vars: &[Var], table: &Table) -> OrConflict {
        let store = &self.lowering.propagation.store;
        if table.values.len() * vars.len() > RELAXED_CELLS {
            return Ok(());
        }
        let is_live = |row: &&[i64]| vars.iter().zip(*row).all(|(&var, &value)| store.contains(var, value));
        let rows: Vec<&[i64]> = table.rows().filter(is_live).collect();
        let open = vars.iter().enumerate().map(|(column, &var)| (column, var, store.size(var)));
        let open: Vec<_> = open.filter(|&(.., size)| size > 1).collect();
        for &(from, x, _) in open.iter().filter(|&&(.., size)| size <= SUPPORTED_VALUES) {
            for &(to, y, size) in open.iter().filter(|&&(_, y, _)| y != x) {
                let mut supports = Supports::new();
                for row in &rows {
                    supports.entry(row[from]).or_default().insert(row[to]);
                }
                if size <= SUPPORTED_VALUES {
                    self.read_supports(x, y, &supports)?
                } else {
                    self.read_ranges(x, y, &supports)?
                }
            }
        }
        Ok(())
    }

    /// For the supports S of each value: Σ [x = v], over the v whose supports lie within S, ≤ Σ [y = w], over w in S.
    fn read_supports(&mut self, x: Var, y: Var, supports: &Supports) -> OrConflict {
        let all: BTreeSet<&i64> = supports.values().flatten().collect();
        for set in supports.values().filter(|set| set.len() < all.len()).collect::<BTreeSet<_>>() {
            let confined =
                supports.iter().filter(|(_, own)| own.is_subset(set)).map(|(&value, _)| (1, x.is(value)));
            let atoms = confined.chain(set.iter().map(|&value| (-1, y.is(value))));
            let sum = self.plus_atoms(Sum::new(Relation::AtMost, 0), atoms)?;
            self.add(sum)?;
        }
        Ok(())
    }

    /// y lies between the least and the greatest support of the value of x.
    fn read_ranges(&mut self, x: Var, y: Var, supports: &Supports) -> OrConflict {
        for relation in [Relation::AtMost, Relation::AtLeast] {
            let end = |set: &BTreeSet<i64>| {
                if relation == Relation::AtMost { set.first() } else { set.last() }.copied()
            };
            let atoms = supports.iter().filter_map(|(&value, set)| Some((end(set)?, x.is(value))));
            let sum = self.plus_atoms(Sum::new(relation, 0).plus_var(-1, y), atoms)?;
            self.add(sum)?;
        }
        Ok(())
    }
}
