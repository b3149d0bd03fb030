//! Values under their variables' names, as we print them ourselves.

use std::ops::Range;

use super::lines::Line;
use super::reading::{Claim, Take, Unreadable, garbled};
use super::symbols::Symbols;
use crate::model::{Condition, Declaration, Model, Relation, VarId};

/// For `x = 1 2` or `m =`: the declaration, and the text of the values on this line.
pub fn heading<'m, 't>(text: &'t str, symbols: &Symbols<'m>) -> Option<(&'m Declaration, &'t str)> {
    let (name, values) = text.split_once('=')?;
    let declared = symbols.declaration(name.trim()).filter(|_| name.ends_with(char::is_whitespace))?;
    Some((declared, values))
}

/// Each variable by name, as `solve` prints a model without `PRINT`.
pub struct NamedReader<'a> {
    model: &'a Model,
    /// Those of the solution that is being read, and the line of its last.
    conditions: Vec<Condition>,
    last_line: usize,
    is_named: Vec<bool>,
    /// The variables whose values must come next.
    due: Range<u32>,
}

impl<'a> NamedReader<'a> {
    pub fn new(symbols: &Symbols<'a>) -> Self {
        let model = symbols.model;
        Self {
            model,
            conditions: Vec::new(),
            last_line: 0,
            is_named: vec![false; model.var_count()],
            due: 0..0,
        }
    }

    pub fn awaits_values(&self) -> bool {
        !self.due.is_empty()
    }

    /// The values of `declared` come next.
    pub fn begin(&mut self, declared: &Declaration, line: &Line) -> Result<(), Unreadable> {
        if self.awaits_values() || declared.cells(&self.is_named).contains(&true) {
            let mut unnamed = self.model.vars().filter(|var| !self.is_named[var.index()]);
            let lacking =
                self.due.next().map(VarId).or_else(|| unnamed.next()).expect("the solution is not whole");
            return Err(garbled(
                line.number,
                &line.text,
                &format!("the value of {}", self.model.name(lacking)),
            ));
        }
        self.due = declared.variables.clone();
        Ok(())
    }

    pub fn values(&mut self, row: &str, line: &Line, take: &mut Take) -> Result<(), Unreadable> {
        self.last_line = line.number;
        for word in row.split_whitespace() {
            let var = VarId(
                self.due.next().ok_or_else(|| garbled(line.number, word, "a name before more values"))?,
            );
            let value = word.parse().map_err(|_| garbled(line.number, word, "an integer"))?;
            self.is_named[var.index()] = true;
            self.conditions.push(Condition { var, relation: Relation::Equal, value });
        }
        if self.conditions.is_empty() || self.conditions.len() < self.is_named.len() {
            return Ok(());
        }
        self.is_named.fill(false);
        take(ending_on(line, std::mem::take(&mut self.conditions), self.model))
    }

    pub fn close(&self) -> Result<(), Unreadable> {
        if self.conditions.is_empty() && !self.awaits_values() {
            return Ok(());
        }
        Err(Unreadable::breaks_off(self.last_line, self.conditions.len(), self.is_named.len()))
    }
}

fn ending_on(line: &Line, conditions: Vec<Condition>, model: &Model) -> Claim {
    let may_be_cut =
        conditions.last().is_some_and(|last| line.may_be_cut(last.value, model.domain(last.var)));
    Claim { conditions, may_be_cut_on: may_be_cut.then_some(line.number) }
}

fn pair(word: &str, symbols: &Symbols) -> Option<Condition> {
    let (name, value) = word.split_once('=')?;
    Some(Condition { var: symbols.variable(name)?, relation: Relation::Equal, value: value.parse().ok()? })
}

/// Whatever follows the `=`: it may be what a slip has left of a value.
pub fn starts_with_pair(text: &str, symbols: &Symbols) -> bool {
    text.split_once('=').is_some_and(|(name, _)| symbols.variable(name).is_some())
}

/// One solution to a line, as `x=1 m[0,1]=2`.
pub struct PairReader<'a> {
    symbols: &'a Symbols<'a>,
    /// How many pairs the first such line had.
    length: Option<usize>,
}

impl<'a> PairReader<'a> {
    pub fn new(symbols: &'a Symbols<'a>) -> Self {
        Self { symbols, length: None }
    }

    pub fn line(&mut self, line: &Line, take: &mut Take) -> Result<(), Unreadable> {
        let read = |word| {
            pair(word, self.symbols)
                .ok_or_else(|| garbled(line.number, word, "a variable and its value, as x=1"))
        };
        let conditions = line.text.split_whitespace().map(read).collect::<Result<Vec<_>, _>>()?;
        let length = *self.length.get_or_insert(conditions.len());
        if conditions.len() != length {
            let words =
                format!("line {} has {} values, and an earlier one {length}", line.number, conditions.len());
            return Err(Unreadable::CutShort(words));
        }
        take(ending_on(line, conditions, self.symbols.model))
    }
}

/// Appends the line that [`PairReader`] reads.
pub fn push_pairs(model: &Model, vars: &[VarId], values: &[i64], text: &mut String) {
    *text += &crate::model::text::joined(
        vars.iter().map(|&var| format!("{}={}", model.name(var), values[var.index()])),
        " ",
    );
}
