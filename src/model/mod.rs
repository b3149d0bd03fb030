//! What a model means: names resolved, matrices flat, arguments checked.

mod arguments;
mod call;
pub mod catalog;
mod constraint;
mod cube;
mod domain;
mod eval;
mod flat_size;
mod judge;
mod minimal;
mod odometer;
mod resolve;
mod scope;
mod search;
mod shared_lists;
mod solution_hash;
mod sorted_column;
pub mod text;

use std::borrow::Cow;
use std::io::Read;
use std::path::Path;

pub use call::{Argument, Call};
pub use constraint::{
    Constraint, FrameUpdate, List, Operand, Operation, Relation, ShortTable, Table, VarId, item_at,
};
pub use cube::{Condition, Cube, allowed_in, lies_in, overlap};
pub use domain::{Domain, Interval};
pub use eval::eval;
pub use judge::Judge;
pub use minimal::{FlagNames, FlagSet, FlagSets, Minimal, nested_pair};
pub use odometer::{first_assignment, next_assignment};
pub use search::{Direction, Objective, SearchSection, VarOrder, VariableHeuristic};
pub use shared_lists::SHARED_LENGTH;
pub use solution_hash::SolutionHasher;

use crate::error::Error;
pub use crate::syntax::ast::VariableKind;
use crate::syntax::{self, Source, Span};

/// A MINION model that has been parsed and checked.
#[derive(Debug)]
pub struct Model {
    pub(crate) source: Source,
    /// Where `**EOF**` starts in the source.
    pub(crate) end_marker: usize,
    pub(crate) declarations: Vec<Declaration>,
    pub(crate) aliases: Vec<Alias>,
    /// For each variable, the index of its declaration.
    owners: Vec<u32>,
    /// For each variable, whether its domain is {0,1}. That is asked of every operand, so it is kept compactly.
    zero_one: Vec<bool>,
    pub(crate) constraints: Vec<Stated>,
    pub(crate) search: SearchSection,
}

/// One `BOOL`, `DISCRETE`, `BOUND` or `SPARSEBOUND` statement.
#[derive(Clone, Debug)]
pub struct Declaration {
    pub name: Span,
    pub kind: VariableKind,
    pub domain: Domain,
    /// Empty for a scalar.
    pub shape: Box<[usize]>,
    pub variables: std::ops::Range<u32>,
}

impl Declaration {
    pub fn vars(&self) -> impl Iterator<Item = VarId> + use<> {
        self.variables.clone().map(VarId)
    }

    /// Its part of a list that has one item for each variable of the model.
    pub fn cells<'a, T>(&self, all: &'a [T]) -> &'a [T] {
        &all[self.variables.start as usize..self.variables.end as usize]
    }

    /// The variable that `x` or `m[1,2]` names, if that starts with this declaration's name.
    pub fn cell(&self, name: &str) -> Option<VarId> {
        let indices = name.split_once('[').map_or(Some(""), |(_, rest)| rest.strip_suffix(']'))?;
        let indices: Vec<usize> =
            indices.split_terminator(',').map(|index| index.parse().ok()).collect::<Option<_>>()?;
        let fits = indices.len() == self.shape.len()
            && indices.iter().zip(&self.shape).all(|(index, size)| index < size);
        let offset =
            || indices.iter().zip(&self.shape).fold(0, |offset, (index, size)| offset * size + index);
        fits.then(|| VarId(self.variables.start + offset() as u32))
    }

    /// How many cells are printed on one line.
    pub fn row_length(&self) -> usize {
        self.shape.last().map_or(1, |&width| width.max(1))
    }
}

/// One `ALIAS` statement. Constraints have its operands in its place.
#[derive(Clone, Debug)]
pub struct Alias {
    pub name: Span,
    /// Empty for a scalar.
    pub shape: Box<[usize]>,
    pub cells: Vec<Operand>,
}

/// A top-level constraint and its place in the source.
#[derive(Clone, Debug)]
pub struct Stated {
    pub constraint: Constraint,
    pub span: Span,
}

impl Model {
    /// Parses MINION text. Errors and comments call it `model.minion`.
    ///
    /// ```
    /// use minion2smt::{Error, Model};
    ///
    /// let error = Model::parse("MINION 3\n**CONSTRAINTS**\nalldif([1,2])\n**EOF**").unwrap_err();
    /// let Error::Invalid(invalid) = error else { panic!("{error}") };
    /// assert_eq!(invalid.diagnostics()[0].line, 3);
    /// assert_eq!(invalid.diagnostics()[0].help.as_deref(), Some("did you mean `alldiff`?"));
    /// ```
    pub fn parse(text: &str) -> Result<Self, Error> {
        Self::from_reader("model.minion", text.as_bytes())
    }

    /// Reads a file, which may be gzipped, or UTF-16 with a byte-order mark.
    pub fn from_path(path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::from_path_on(path.as_ref(), 1)
    }

    /// The same on so many threads.
    pub(crate) fn from_path_on(path: &Path, threads: usize) -> Result<Self, Error> {
        Self::resolve(&path.to_string_lossy(), syntax::read_file(path), threads)
    }

    /// Reads a stream as [`Model::from_path`] reads a file. Errors and comments call it `name`.
    pub fn from_reader(name: &str, reader: impl Read) -> Result<Self, Error> {
        Self::resolve(name, syntax::read_stream(name, reader), 1)
    }

    /// The same model as if it had no `MINIMISING` or `MAXIMISING`, so that its solutions can be listed or counted.
    #[must_use]
    pub fn without_objective(mut self) -> Self {
        if self.search.objective.take().is_some() {
            // Minion and the parts of a job read the text.
            self.source.erase(self.search.objective_span);
        }
        self
    }

    /// Each declared name with its shape, which is empty for a scalar, in the order of declaration.
    pub fn variables(&self) -> impl Iterator<Item = (&str, &[usize])> {
        self.declarations.iter().map(|declared| (self.source.slice(declared.name), &declared.shape[..]))
    }

    pub(crate) fn declared(&self, name: &str) -> Option<&Declaration> {
        self.declarations.iter().find(|declared| self.source.slice(declared.name) == name)
    }

    fn resolve(name: &str, source: std::io::Result<Source>, threads: usize) -> Result<Self, Error> {
        let source = source.map_err(|source| Error::Read { name: name.to_owned(), source })?;
        Ok(resolve::model(source, resolve::Sharing { threads, piece_bytes: resolve::PIECE_BYTES })?)
    }

    /// The top-level constraints under the names that they were written with.
    pub(crate) fn calls(&self) -> Vec<Call> {
        resolve::calls(&self.source)
    }

    pub(crate) fn var_count(&self) -> usize {
        self.owners.len()
    }

    /// How many assignments can be held in so many bytes. It is at least two, which can be compared.
    pub(crate) fn solutions_that_fit(&self, bytes: u64) -> u64 {
        2 + bytes / size_of::<i64>() as u64 / (1 + self.var_count() as u64)
    }

    pub(crate) fn vars(&self) -> impl Iterator<Item = VarId> + use<> {
        (0..self.owners.len() as u32).map(VarId)
    }

    pub(crate) fn declaration(&self, var: VarId) -> &Declaration {
        &self.declarations[self.owners[var.index()] as usize]
    }

    pub(crate) fn domain(&self, var: VarId) -> &Domain {
        &self.declaration(var).domain
    }

    pub(crate) fn is_zero_one(&self, var: VarId) -> bool {
        self.zero_one[var.index()]
    }

    pub(crate) fn operand_domain(&self, operand: Operand) -> Cow<'_, Domain> {
        match operand {
            Operand::Constant(value) => Cow::Owned(Domain::single(value)),
            Operand::Var(var) | Operand::Not(var) => Cow::Borrowed(self.domain(var)),
        }
    }

    /// The declared name of a variable, and its indices if it is a matrix cell.
    pub(crate) fn name_parts(&self, var: VarId) -> (&str, smallvec::SmallVec<[usize; 4]>) {
        let declaration = self.declaration(var);
        if declaration.shape.is_empty() {
            return (self.source.slice(declaration.name), smallvec::SmallVec::new());
        }
        let mut rest = (var.0 - declaration.variables.start) as usize;
        let mut indices = smallvec::SmallVec::from_slice(&declaration.shape);
        for index in indices[1..].iter_mut().rev() {
            let size = *index;
            *index = rest % size;
            rest /= size;
        }
        indices[0] = rest;
        (self.source.slice(declaration.name), indices)
    }

    /// `x` or `m[1,2]`.
    pub(crate) fn name(&self, var: VarId) -> String {
        let (name, indices) = self.name_parts(var);
        let mut text = String::with_capacity(name.len() + 4 * indices.len() + 1);
        text.push_str(name);
        for (axis, &index) in indices.iter().enumerate() {
            text.push(if axis == 0 { '[' } else { ',' });
            text.push_str(itoa::Buffer::new().format(index));
        }
        if !indices.is_empty() {
            text.push(']');
        }
        text
    }

    /// As Minion writes it in JSON and Essence Prime: `m[1,2]` is `m_1_2__`.
    pub(crate) fn flat_name(&self, var: VarId) -> String {
        self.name(var).replace(['[', ','], "_").replace(']', "__")
    }

    pub(crate) fn compiled_title(&self) -> String {
        format!("Compiled by minion2smt from {}", self.source.plain_file_name())
    }

    /// `3`, `x` or `!b`.
    pub(crate) fn operand_name(&self, operand: Operand) -> String {
        match operand {
            Operand::Constant(value) => value.to_string(),
            Operand::Var(var) => self.name(var),
            Operand::Not(var) => format!("!{}", self.name(var)),
        }
    }

    /// The variables that tell solutions apart, in the order of declaration.
    pub(crate) fn decision_vars(&self) -> Vec<VarId> {
        let mut vars = self.decision_order();
        vars.sort_unstable();
        vars
    }

    /// The same, in the order in which the model's search comes to them.
    pub(crate) fn decision_order(&self) -> Vec<VarId> {
        if self.search.orders.is_empty() {
            return self.vars().collect();
        }
        let mut is_new = vec![true; self.var_count()];
        let operands =
            self.search.orders.iter().filter(|order| !order.auxiliary).flat_map(|order| &order.operands);
        operands
            .filter_map(|operand| operand.var())
            .filter(|var| std::mem::take(&mut is_new[var.index()]))
            .collect()
    }

    /// The rows that `PRINT` shows.
    pub(crate) fn printed_operands(&self) -> Cow<'_, [Vec<Operand>]> {
        if let Some(rows) = &self.search.print {
            return Cow::Borrowed(rows);
        }
        let all: Vec<Operand> = self.vars().map(Operand::Var).collect();
        self.declarations
            .iter()
            .flat_map(|declared| declared.cells(&all).chunks(declared.row_length()))
            .map(<[_]>::to_vec)
            .collect()
    }

    /// Visits the rows that `PRINT` shows for an assignment.
    pub(crate) fn for_each_printed_row(&self, values: &[i64], mut visit: impl FnMut(&[i64])) {
        let Some(rows) = &self.search.print else {
            for declared in &self.declarations {
                for row in declared.cells(values).chunks(declared.row_length()) {
                    visit(row);
                }
            }
            return;
        };
        let mut shown = smallvec::SmallVec::<[i64; 32]>::new();
        for row in rows {
            shown.clear();
            shown.extend(row.iter().map(|operand| operand.value(values)));
            visit(&shown);
        }
    }

    /// Why an assignment is no solution, as "line 7: eq(x,y)"; `None` if it is one.
    pub(crate) fn violation(&self, values: &[i64]) -> Option<String> {
        if let Some(var) = self.vars().find(|&var| !self.domain(var).contains(values[var.index()])) {
            return Some(self.cite_domain(var));
        }
        self.constraints
            .iter()
            .position(|stated| !eval(&stated.constraint, values))
            .map(|index| self.cite(index))
    }

    pub(crate) fn cite_domain(&self, var: VarId) -> String {
        format!("line {}: the domain of {}", self.source.line(self.declaration(var).name), self.name(var))
    }

    /// A constraint as "line 7: eq(x,y)".
    pub(crate) fn cite(&self, index: usize) -> String {
        let span = self.constraints[index].span;
        format!("line {}: {}", self.source.line(span), self.source.quote(span))
    }
}
