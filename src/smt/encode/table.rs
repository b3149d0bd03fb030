//! Tables: pruned to the domains, factored into a decision diagram, and defined once if used often.

use std::borrow::Cow;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::Encoder;
use super::number::Number;
use crate::model::{Domain, Interval, Operand, ShortTable};
use crate::smt::arithmetic::Bounds;
use crate::smt::survey::Rows;
use crate::smt::symbol::{Sort, Symbol};
use crate::smt::term::{TRUE, TermId, TermOperator};
use crate::smt::{Form, Pass};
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
    pub(super) fn table(&mut self, list: &[Operand], rows: Rows) -> TermId {
        let plan = self.plan;
        let (index, _, table) =
            plan.survey.tables.get_full(&rows.key(list)).expect("the survey has every table");
        let index = index as u32;
        let items = self.operands(list);
        if let Rows::Full(rows) = rows
            && table.is_stored(self.options)
        {
            return self.is_row_of_array(&items, rows, index);
        }
        let parts = table.parts(self.options) as u32;
        if parts == 0 || !self.applies(Pass::Share) {
            let column = |(number, &item)| Column { number, values: plan.model.operand_domain(item) };
            let columns: Vec<Column> = items.into_iter().zip(list).map(column).collect();
            return match rows {
                Rows::Full(table) => self.rows(&columns, table.rows()),
                Rows::Short(table) => self.short_rows(&columns, table),
            };
        }
        let arguments = items.into_iter().zip(&table.columns).map(|(item, &hull)| match sort_of(hull) {
            Some(sort) => self.in_sort(item, sort),
            None => self.flag_of(item).expect("an operand within 0..1 is a flag"),
        });
        let arguments: Vec<TermId> = arguments.collect();
        let apply =
            |part| self.state.terms.apply(TermOperator::Symbol(Symbol::Table { index, part }), &arguments);
        let parts: Vec<TermId> = (0..parts).map(apply).collect();
        self.state.terms.or(&parts)
    }

    /// Defines a function for all that stands in the table's columns in any use. A very long table has one for each run
    /// of its sorted rows, so that its terms are never all held.
    pub fn define_table(&mut self, index: u32, part: u32) {
        let table = &self.plan.survey.tables[index as usize];
        let symbol = Symbol::Table { index, part };
        if let Rows::Full(rows) = table.rows
            && table.is_stored(self.options)
        {
            return self.declare_filled_array(
                symbol,
                rows.values.iter().map(|&value| Number::constant(value)).collect(),
            );
        }
        let mut parameters = Vec::new();
        let mut columns = Vec::new();
        for (&(low, high), position) in table.columns.iter().zip(0..) {
            let sort = sort_of((low, high));
            let term = self.state.terms.symbol(Symbol::Parameter(position));
            parameters.push(sort.map_or(Sort::Bool, |sort| self.arithmetic.sort(sort)));
            let number = sort.map_or(Number::flag(term), |sort| Number::new(term, sort));
            columns.push(Column { number, values: Cow::Owned(Domain::range(low, high)) });
        }
        let body = match table.rows {
            Rows::Short(table) => self.short_rows(&columns, table),
            Rows::Full(table) => {
                let run = table
                    .sorted()
                    .chunks(self.options.tuning.assertion_items)
                    .nth(part as usize)
                    .unwrap_or_default();
                self.rows(&columns, run.iter().map(|&row| table.row(row as usize)))
            }
        };
        self.sink.define(symbol, &parameters, Sort::Bool, &self.state.terms, body);
    }

    pub(super) fn is_one_of_pairs(&mut self, operands: [Operand; 2], pairs: &[[i64; 2]]) -> TermId {
        let model = self.model;
        let columns = operands
            .map(|operand| Column { number: self.operand(operand), values: model.operand_domain(operand) });
        self.rows(&columns, pairs.iter().map(|pair| &pair[..]))
    }

    /// For sorted rows of two columns: each value of the first implies one of its partners.
    fn supports(&mut self, [first, second]: &[Column; 2], rows: &[&[i64]]) -> TermId {
        let mut parts = vec![self.column_in(first, &Domain::from_values(rows.iter().map(|row| row[0])))];
        for group in rows.chunk_by(|a, b| a[0] == b[0]) {
            let is_value = self.is(first.number, group[0][0]);
            let has_partner = self.column_in(second, &Domain::from_values(group.iter().map(|row| row[1])));
            parts.push(self.state.terms.implies(is_value, has_partner));
        }
        self.state.terms.and(&parts)
    }

    fn short_rows(&mut self, columns: &[Column], table: &ShortTable) -> TermId {
        let rows = table.rows.iter().map(|row| {
            let pairs =
                row.iter().map(|(position, allowed)| self.column_in(&columns[*position as usize], allowed));
            let pairs: Vec<TermId> = pairs.collect();
            self.state.terms.and(&pairs)
        });
        let rows: Vec<TermId> = rows.collect();
        self.any_row(&rows)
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
            if let Ok(pair) = columns.try_into()
                && self.plan.reasons_by_values
            {
                return self.supports(pair, &rows);
            }
            return self.diagram(columns, &rows, 0, &mut Nodes::default());
        }
        let rows = rows.iter().map(|row| {
            let cells: Vec<TermId> =
                row.iter().zip(columns).map(|(&value, column)| self.is(column.number, value)).collect();
            self.state.terms.and(&cells)
        });
        let rows: Vec<TermId> = rows.collect();
        self.any_row(&rows)
    }

    fn any_row(&mut self, rows: &[TermId]) -> TermId {
        if self.options.form == Form::Review {
            self.state.terms.rows(rows)
        } else {
            self.state.terms.or(rows)
        }
    }

    /// The sorted `rows`, which agree before `depth`, from that column on.
    fn diagram(&mut self, columns: &[Column], rows: &[&[i64]], depth: usize, nodes: &mut Nodes) -> TermId {
        let Some(column) = columns.get(depth).filter(|_| !self.is_halted()) else { return TRUE };
        // Values that lead to the same rest share a branch.
        let mut branches = Branches::new();
        let mut branch_of: FxHashMap<TermId, usize> = FxHashMap::default();
        for group in rows.chunk_by(|a, b| a[depth] == b[depth]) {
            let value = group[0][depth];
            let rest = self.diagram(columns, group, depth + 1, nodes);
            let branch = if rows.len() == 1 { 0 } else { *branch_of.entry(rest).or_insert(branches.len()) };
            match branches.get_mut(branch) {
                Some((values, _)) => values.append((value, value)),
                None => branches.push((Domain::single(value), rest)),
            }
        }
        *nodes.entry((depth, branches)).or_insert_with_key(|(_, branches)| {
            let options = branches.iter().map(|(values, rest)| {
                let here = self.column_in(column, values);
                self.state.terms.and(&[here, *rest])
            });
            let options: SmallVec<[TermId; 8]> = options.collect();
            self.state.terms.or(&options)
        })
    }
}
