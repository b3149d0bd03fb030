//! One walk over the formulas, for what must be known before any is encoded.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::formula::{Formula, Weighted, is_boolean};
use crate::limits::{EXPANDED_TERMS, with_commas};
use crate::model::{Constraint, Domain, Interval, Model, Operand, Relation, VarId};
use crate::syntax::{Fault, Span};
use crate::tuning::{HEAVY_MINORITY, LEAST_HEAVY_TERMS, ROW_MAJORITY, SHORT_ROW, Tuning};

/// Identifies a table or a short table by its address, with the length of the list that it is used on.
pub type TableKey = (usize, usize);

pub fn table_key<T>(table: &Arc<T>, list: &[Operand]) -> TableKey {
    (Arc::as_ptr(table).addr(), list.len())
}

pub struct TableUse {
    uses: usize,
    values: usize,
    /// For each position, the hull of everything that stands there in some use.
    pub columns: Vec<Interval>,
}

impl TableUse {
    pub fn is_worth_sharing(&self, tuning: &Tuning) -> bool {
        self.uses > 1
            && self.values > tuning.always_inlined_values
            && self.uses * self.values > tuning.inlined_values
    }
}

#[derive(Default)]
pub struct Survey {
    pub tables: FxHashMap<TableKey, TableUse>,
    /// Domains that top-level constraints on one variable make smaller.
    pub narrowed: FxHashMap<VarId, Domain>,
    expanded: u64,
    /// How often variables stand in linear rows at top level, in those of them that do more than count Booleans, and elsewhere.
    in_rows: usize,
    in_heavy_rows: usize,
    elsewhere: usize,
    has_globals: bool,
}

impl Survey {
    /// Whether the model is nearly all linear rows, so that a simplex sees most of it.
    pub fn is_linear_program(&self) -> bool {
        !self.has_globals
            && self.in_heavy_rows >= LEAST_HEAVY_TERMS
            && self.in_rows >= ROW_MAJORITY * self.elsewhere
            && self.in_rows < HEAVY_MINORITY * self.in_heavy_rows
    }

    fn count_mentions(&mut self, model: &Model, formula: &Formula) {
        match formula {
            Formula::Literal(..) | Formula::Member(..) => {}
            Formula::And(parts) => {
                for part in parts {
                    self.count_mentions(model, part);
                }
            }
            Formula::Linear(linear) if linear.relation != Relation::Unequal => {
                let is_heavy =
                    linear.pairs().any(|(weight, var)| weight.abs() > 1 || !is_boolean(model, var));
                self.in_rows += linear.terms.len();
                self.in_heavy_rows +=
                    if is_heavy && linear.terms.len() > SHORT_ROW { linear.terms.len() } else { 0 };
            }
            _ if self.has_globals => {}
            _ => formula.for_each_var(&mut |_| self.elsewhere += 1),
        }
    }

    /// Takes in the next top-level formula, which stands at `span`.
    pub fn add(
        &mut self,
        model: &Model,
        formula: &Formula,
        span: Span,
        shares_tables: bool,
    ) -> Result<(), Fault> {
        self.narrow(model, formula);
        self.visit(model, formula, shares_tables);
        self.count_mentions(model, formula);
        if self.expanded > EXPANDED_TERMS {
            let limit = with_commas(EXPANDED_TERMS);
            let message =
                format!("with this, the encoding expands to more than {limit} terms, which is the limit");
            return Err(Fault::new(span, message).help("`--engine native` needs no encoding".to_owned()));
        }
        Ok(())
    }

    fn narrow(&mut self, model: &Model, formula: &Formula) {
        let (var, allowed) = match formula {
            Formula::And(parts) => {
                for part in parts {
                    self.narrow(model, part);
                }
                return;
            }
            Formula::Member(var, set) => (*var, set.clone()),
            Formula::Linear(linear) => {
                let [Weighted { weight: sign @ (1 | -1), var }] = linear.terms[..] else { return };
                let Ok(bound) = i64::try_from(linear.constant * sign) else { return };
                // Holes would make each step cost as much as all before it, and rarely help.
                if linear.relation == Relation::Unequal {
                    return;
                }
                (
                    var,
                    Domain::related(
                        if sign < 0 { linear.relation.mirrored() } else { linear.relation },
                        bound,
                    ),
                )
            }
            _ => return,
        };
        let narrowed = self.narrowed.get(&var).unwrap_or(model.domain(var)).intersection(&allowed);
        // If nothing is left, the constraints themselves say so.
        if !narrowed.is_empty() {
            self.narrowed.insert(var, narrowed);
        }
    }

    fn visit(&mut self, model: &Model, formula: &Formula, shares_tables: bool) {
        let Formula::Atom(constraint) = formula else {
            for part in formula.parts() {
                self.visit(model, part, shares_tables);
            }
            return;
        };
        self.has_globals = true;
        let growth = match constraint {
            Constraint::Table { list, table } => {
                self.use_table(model, table_key(table, list), list, || table.values.len(), shares_tables)
            }
            Constraint::ShortTable { list, table } => {
                let values = || table.rows.iter().map(Vec::len).sum();
                self.use_table(model, table_key(table, list), list, values, shares_tables)
            }
            _ => growth(model, constraint),
        };
        self.expanded += growth as u64;
    }

    /// Returns the number of values that this use copies.
    fn use_table(
        &mut self,
        model: &Model,
        key: TableKey,
        list: &[Operand],
        values: impl Fn() -> usize,
        shared: bool,
    ) -> usize {
        let unused =
            || TableUse { uses: 0, values: values(), columns: vec![(i64::MAX, i64::MIN); list.len()] };
        let table = self.tables.entry(key).or_insert_with(unused);
        table.uses += 1;
        for (column, &operand) in table.columns.iter_mut().zip(list) {
            let domain = model.operand_domain(operand);
            *column = (column.0.min(domain.min()), column.1.max(domain.max()));
        }
        if shared || table.uses == 1 { 0 } else { table.values }
    }
}

/// Every value that some item can take.
pub fn union_of(model: &Model, list: &[Operand]) -> Domain {
    let mut domains: Vec<_> = list.iter().map(|&item| model.operand_domain(item)).collect();
    domains.dedup();
    Domain::from_intervals(domains.iter().flat_map(|domain| domain.intervals().iter().copied()))
}

/// How many terms a constraint's encoding has beyond one for each operand, tables aside.
fn growth(model: &Model, constraint: &Constraint) -> usize {
    match constraint {
        Constraint::Occurrences { list, counts, .. } => list.len() * counts.len().saturating_sub(1),
        Constraint::DistinctValues { list, .. } => {
            list.len() * union_of(model, list).size().min(list.len() as u128) as usize
        }
        Constraint::FrameUpdate(frame) => {
            frame.source.len() * (frame.source_drops.len() + frame.target_drops.len())
        }
        Constraint::Not(inner) | Constraint::Reify(inner, _) | Constraint::Imply(inner, _) => {
            growth(model, inner)
        }
        Constraint::Or(parts) | Constraint::And(parts) => parts.iter().map(|part| growth(model, part)).sum(),
        _ => 0,
    }
}

/// How many terms a model's encoding has beyond its own size, at a glance.
pub fn expansion(model: &Model) -> u64 {
    model.constraints.iter().map(|stated| growth(model, &stated.constraint) as u64).sum()
}
