//! Tables: pruned to the domains, factored into a decision diagram, and defined once if used often.

use std::borrow::Cow;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::Encoder;
use super::number::Number;
use crate::model::{Domain, Interval, Operand, ShortTable, Table};
use crate::smt::arithmetic::Bounds;
use crate::smt::drafts::{Desk, draft_each};
use crate::smt::output::helper_symbol;
use crate::smt::survey::{TableKey, table_key};
use crate::smt::term::{TRUE, TermId};
use crate::smt::{Encoding, Form, Pass, symbol};
use crate::tuning::DIAGRAM_COLUMNS;

/// What stands at one position of a table: an operand, or a parameter of the table's definition.
struct Column<'m> {
    number: Number,
    values: Cow<'m, Domain>,
}

/// The diagram's nodes so far, by their column and their branches, so that equal ones are built once.
type Nodes = FxHashMap<(usize, Branches), TermId>;
type Branches = SmallVec<[(Domain, TermId); 1]>;

/// That of a column with this hull. `None` is the sort `Bool`.
fn sort_of((low, high): Interval) -> Option<Bounds> {
    (low < 0 || high > 1).then(|| Bounds::new(low, high))
}

impl Encoder<'_> {
    pub(super) fn table(&mut self, list: &[Operand], table: &Arc<Table>) -> TermId {
        if self.options.encoding == Encoding::Array
            && !self.options.runs(Pass::Inline)
            && !table.values.is_empty()
        {
            return self.table_as_array(list, table);
        }
        if table.height > self.options.tuning.assertion_items && self.applies(Pass::Share) {
            return self.table_in_parts(list, table);
        }
        let name = table.name.as_ref().map(|name| format!("table {name}"));
        self.inlined_or_shared(list, table_key(table, list), name, |encoder, columns| {
            encoder.rows(columns, table.rows())
        })
    }

    /// Defines a very long table a run of sorted rows at a time, so that its terms are never all held.
    fn table_in_parts(&mut self, list: &[Operand], table: &Arc<Table>) -> TermId {
        let key = table_key(table, list);
        // One without a name is used only here, and is defined for these operands' bounds.
        let name = table.name.clone().unwrap_or_else(|| {
            let bounds = self.survey.tables[&key].columns.iter().flat_map(|&(low, high)| [low, high]);
            let numbers = bounds.chain(table.values.iter().copied());
            format!("of {} {:032x}", table.arity, symbol::fingerprint(numbers.flat_map(i64::to_le_bytes)))
        });
        let items = self.operands(list);
        let runs: Vec<&[u32]> = table.sorted().chunks(self.options.tuning.assertion_items).collect();
        let description = |place: usize| format!("table {name}, part {}", place + 1);
        if self.out.is_new_helper(&description(0)) {
            let plan = self.plan;
            let draft = |desk: &mut Desk<()>, place: usize| {
                let rows = runs[place].iter().map(|&index| table.row(index as usize));
                let symbol = helper_symbol(&description(place));
                let mut encoder = Encoder::new(plan, &mut desk.terms, &mut desk.out);
                encoder.define_table(key, &symbol, |encoder, columns| encoder.rows(columns, rows));
            };
            draft_each(plan, self.out, runs.len(), || (), draft, |out, draft, ()| out.push_draft(draft));
        }
        let mut parts = Vec::new();
        for place in 0..runs.len() {
            let (symbol, _) = self.out.helper(description(place));
            parts.push(self.apply_table(key, &symbol, &items));
        }
        self.terms.or(&parts)
    }

    pub(super) fn short_table(&mut self, list: &[Operand], table: &Arc<ShortTable>) -> TermId {
        let name = format!("short table {} on {}", table.name, list.len());
        self.inlined_or_shared(list, table_key(table, list), Some(name), |encoder, columns| {
            let rows = table.rows.iter().map(|row| {
                let pairs = row
                    .iter()
                    .map(|(position, allowed)| encoder.column_in(&columns[*position as usize], allowed));
                let pairs: Vec<TermId> = pairs.collect();
                encoder.terms.and(&pairs)
            });
            let rows: Vec<TermId> = rows.collect();
            encoder.any_row(&rows)
        })
    }

    fn inlined_or_shared(
        &mut self,
        list: &[Operand],
        key: TableKey,
        name: Option<String>,
        body: impl FnOnce(&mut Self, &[Column]) -> TermId,
    ) -> TermId {
        let items = self.operands(list);
        let worthwhile = self.survey.tables[&key].is_worth_sharing(&self.options.tuning);
        let Some(name) = name.filter(|_| worthwhile && self.applies(Pass::Share)) else {
            let model = self.model;
            let columns = items
                .iter()
                .zip(list)
                .map(|(&number, &item)| Column { number, values: model.operand_domain(item) });
            return body(self, &columns.collect::<Vec<_>>());
        };
        let (symbol, is_new) = self.out.helper(name);
        if is_new {
            self.define_table(key, &symbol, body);
        }
        self.apply_table(key, &symbol, &items)
    }

    /// Defines the function `symbol` by `body`, for all that stands in the table's columns in any use.
    fn define_table(
        &mut self,
        key: TableKey,
        symbol: &str,
        body: impl FnOnce(&mut Self, &[Column]) -> TermId,
    ) {
        let mark = self.terms.mark();
        let mut parameters = Vec::new();
        let mut columns = Vec::new();
        for (place, &(low, high)) in self.survey.tables[&key].columns.iter().enumerate() {
            let sort = sort_of((low, high));
            let term = self.terms.atom(&format!("?c{place}"));
            let sort_name = sort.map_or("Bool".to_owned(), |sort| self.arithmetic.sort(sort));
            parameters.push(format!("(?c{place} {sort_name})"));
            let number = sort.map_or(Number::flag(term), |sort| Number::new(term, sort));
            columns.push(Column { number, values: Cow::Owned(Domain::range(low, high)) });
        }
        let definition = body(self, &columns);
        self.write(&format!("(define-fun {symbol} ({}) Bool", parameters.join(" ")), definition);
        self.terms.forget_since(mark);
    }

    fn apply_table(&mut self, key: TableKey, symbol: &str, items: &[Number]) -> TermId {
        let sorts = self.survey.tables[&key].columns.iter().copied().map(sort_of);
        let arguments = items.iter().zip(sorts).map(|(&item, sort)| match sort {
            Some(sort) => {
                self.out.needs.arithmetic = true;
                self.in_sort(item, sort)
            }
            None => item.as_flag().expect("an operand within 0..1 is a flag"),
        });
        let arguments: Vec<TermId> = arguments.collect();
        self.terms.apply(symbol, &arguments)
    }

    fn column_in(&mut self, column: &Column, set: &Domain) -> TermId {
        self.member(column.number, &column.values, set)
    }

    fn rows<'t>(&mut self, columns: &[Column], rows: impl Iterator<Item = &'t [i64]>) -> TermId {
        let possible =
            |row: &&[i64]| row.iter().zip(columns).all(|(&value, column)| column.values.contains(value));
        let mut rows: Vec<&[i64]> = rows.filter(possible).collect();
        if rows.len() > 1 && columns.len() <= DIAGRAM_COLUMNS && self.applies(Pass::Compress) {
            rows.sort_unstable();
            return self.diagram(columns, &rows, 0, &mut Nodes::default());
        }
        let rows = rows.iter().map(|row| {
            let cells: Vec<TermId> =
                row.iter().zip(columns).map(|(&value, column)| self.is(column.number, value)).collect();
            self.terms.and(&cells)
        });
        let rows: Vec<TermId> = rows.collect();
        self.any_row(&rows)
    }

    fn any_row(&mut self, rows: &[TermId]) -> TermId {
        if self.options.form == Form::Review { self.terms.rows(rows) } else { self.terms.or(rows) }
    }

    /// The sorted `rows`, which agree before `depth`, from that column on.
    fn diagram(&mut self, columns: &[Column], rows: &[&[i64]], depth: usize, nodes: &mut Nodes) -> TermId {
        let Some(column) = columns.get(depth).filter(|_| !self.out.is_halted()) else { return TRUE };
        // Values that lead to the same rest share a branch.
        let mut branches = Branches::new();
        let mut places: FxHashMap<TermId, usize> = FxHashMap::default();
        for group in rows.chunk_by(|a, b| a[depth] == b[depth]) {
            let value = group[0][depth];
            let rest = self.diagram(columns, group, depth + 1, nodes);
            let place = if rows.len() == 1 { 0 } else { *places.entry(rest).or_insert(branches.len()) };
            match branches.get_mut(place) {
                Some((values, _)) => values.append((value, value)),
                None => branches.push((Domain::single(value), rest)),
            }
        }
        *nodes.entry((depth, branches)).or_insert_with_key(|(_, branches)| {
            let options = branches.iter().map(|(values, rest)| {
                let here = self.column_in(column, values);
                self.terms.and(&[here, *rest])
            });
            let options: SmallVec<[TermId; 8]> = options.collect();
            self.terms.or(&options)
        })
    }
}
