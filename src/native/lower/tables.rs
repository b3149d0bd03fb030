//! Tables, short tables, and the nodes whose tuples have been listed.

use std::cell::OnceCell;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::Lowering;
use super::records::{Literals, Primitive};
use crate::model::{Constraint, Domain, Model, Operand, ShortTable, Table};
use crate::native::propagators::{
    BinaryArc, CompactTable, ForbiddenRows, RowIndex, ShortSupports, SortedRows, Supports,
};
use crate::native::store::{Literal, OrConflict, Var};
use crate::tuning::SHORT_TABLE_WORDS;

/// What all uses of one table share.
pub enum SharedTable {
    Bitsets(Arc<Supports>),
    Sorted(Arc<RowIndex>),
}

/// How often a short table is used, and its bitsets once they have been asked for.
#[derive(Default)]
pub struct ShortTableUses {
    count: usize,
    supports: OnceCell<Option<Arc<ShortSupports>>>,
}

/// By the address of the table, and the number of variables.
pub fn short_table_uses(model: &Model) -> FxHashMap<(*const ShortTable, usize), ShortTableUses> {
    let mut uses: FxHashMap<_, ShortTableUses> = FxHashMap::default();
    let mut waiting = Vec::new();
    for stated in &model.constraints {
        waiting.push(&stated.constraint);
        while let Some(constraint) = waiting.pop() {
            match constraint {
                Constraint::ShortTable { list, table } => {
                    uses.entry((Arc::as_ptr(table), list.len())).or_default().count += 1
                }
                Constraint::Not(inner) | Constraint::Reify(inner, _) | Constraint::Imply(inner, _) => {
                    waiting.push(inner)
                }
                Constraint::Or(parts) | Constraint::And(parts) => waiting.extend(parts),
                _ => {}
            }
        }
    }
    uses
}

impl Lowering<'_> {
    /// `Some` if literals for each row of each use would be too many.
    fn shared_supports(&self, table: &ShortTable, arity: usize) -> Option<Arc<ShortSupports>> {
        let uses = self.short_tables.get(&(std::ptr::from_ref(table), arity))?;
        let build = || {
            let cells: usize = table.rows.iter().map(Vec::len).sum();
            let is_large = uses.count.saturating_mul(cells) > self.tuning.decomposed_literals;
            is_large.then(|| ShortSupports::new(table, arity, SHORT_TABLE_WORDS))?.map(Arc::new)
        };
        uses.supports.get_or_init(build).clone()
    }

    fn index_table(&self, table: &Arc<Table>) -> SharedTable {
        match Supports::new(table, &self.tuning) {
            Some(supports) => SharedTable::Bitsets(Arc::new(supports)),
            None => SharedTable::Sorted(Arc::new(RowIndex::new(Arc::clone(table)))),
        }
    }

    pub(super) fn enforce_listed(&mut self, vars: Box<[Var]>, tuples: &Arc<Table>) -> OrConflict {
        if let [x, y] = vars[..]
            && !self.is_vast(x)
            && !self.is_vast(y)
        {
            self.build(Literal::TRUE, |store| BinaryArc::new(store, [x, y], tuples));
            return Ok(());
        }
        self.post_rows(vars, &self.index_table(tuples), Literal::TRUE)
    }

    pub(super) fn post_table(
        &mut self,
        list: &[Operand],
        table: &Arc<Table>,
        positive: bool,
        guard: Literal,
    ) -> OrConflict {
        let vars = self.vars(list)?;
        self.emit(Primitive::Table { vars, table: Arc::clone(table), positive }, guard)
    }

    pub(super) fn enforce_table(
        &mut self,
        vars: Box<[Var]>,
        table: &Arc<Table>,
        positive: bool,
        guard: Literal,
    ) -> OrConflict {
        let address = Arc::as_ptr(table);
        let shared = self.tables.get(&address).cloned().unwrap_or_else(|| Arc::new(self.index_table(table)));
        self.tables.insert(address, Arc::clone(&shared));
        if positive {
            return self.post_rows(vars, &shared, guard);
        }
        match &*shared {
            SharedTable::Bitsets(supports) => {
                self.build(guard, |store| CompactTable::new(store, &vars, Arc::clone(supports), false))
            }
            SharedTable::Sorted(index) => self.add(ForbiddenRows { vars, index: Arc::clone(index) }, guard),
        }
        Ok(())
    }

    fn post_rows(&mut self, vars: Box<[Var]>, shared: &SharedTable, guard: Literal) -> OrConflict {
        match shared {
            SharedTable::Sorted(index) => self.add(SortedRows { vars, index: Arc::clone(index) }, guard),
            SharedTable::Bitsets(supports) => {
                for (column, &var) in vars.iter().enumerate() {
                    if self.store().holds(guard) && self.store().is_wide(var) {
                        let values = Domain::from_values(supports.values(column).iter().copied());
                        self.emit(Primitive::Within(var, values), Literal::TRUE)?;
                    }
                }
                self.build(guard, |store| CompactTable::new(store, &vars, Arc::clone(supports), true));
            }
        }
        Ok(())
    }

    /// Unless the table is shared, the hidden variable's values are literals, one for each row that can still be met.
    pub(super) fn post_short_table(
        &mut self,
        list: &[Operand],
        table: &ShortTable,
        positive: bool,
        guard: Literal,
    ) -> OrConflict {
        let vars = self.vars(list)?;
        if let Some(supports) = self.shared_supports(table, vars.len()) {
            return self.emit(Primitive::ShortTable { vars, supports, positive }, guard);
        }
        let mut met = Vec::new();
        for row in &table.rows {
            let cells = row.iter().map(|(position, allowed)| self.member(vars[*position as usize], allowed));
            let cells = cells.collect::<OrConflict<Literals>>()?;
            if positive {
                met.push(self.conjunction(cells)?);
            } else {
                self.clause(cells.iter().map(|&cell| !cell).chain([!guard]))?;
            }
        }
        if !positive {
            return Ok(());
        }
        if vars.len() * table.rows.len() <= self.tuning.decomposed_literals {
            for (position, &var) in vars.iter().enumerate() {
                self.post_projection(var, position as i64, table, &met, guard)?;
            }
        }
        self.clause(met.into_iter().chain([!guard]))
    }

    /// Each value of `var` needs a row that allows it, or one that says nothing of its position.
    /// With these clauses a short table is arc consistent on small domains.
    fn post_projection(
        &mut self,
        var: Var,
        position: i64,
        table: &ShortTable,
        met: &[Literal],
        guard: Literal,
    ) -> OrConflict {
        if self.store().size(var) > self.tuning.tried_values {
            return Ok(());
        }
        let values: Vec<i64> = self.store().values(var).collect();
        let mut supports = vec![Literals::new(); values.len()];
        let mut silent = Vec::new();
        for (row, &is_met) in table.rows.iter().zip(met) {
            let Ok(cell) = row.binary_search_by_key(&position, |cell| cell.0) else {
                silent.push(!is_met);
                continue;
            };
            for index in row[cell].1.values().filter_map(|value| values.binary_search(&value).ok()) {
                supports[index].push(is_met);
            }
        }
        let none_silent = self.conjunction(silent)?;
        for (value, supports) in values.into_iter().zip(supports) {
            let is_absent = self.literal(var.is_not(value));
            self.clause(supports.into_iter().chain([is_absent, !none_silent, !guard]))?;
        }
        Ok(())
    }
}
