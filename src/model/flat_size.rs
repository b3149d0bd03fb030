//! Enforces the limit on flattening before memory is spent on it.
//!
//! A short text can name a large matrix many times. Once a model has grown noticeably that way,
//! the whole text is measured, without building anything, and refused at once if it is too large.

use rustc_hash::FxHashMap;

use super::scope::{cell_count, checked_shape};
use crate::limits::{FLAT_OPERANDS, with_commas};
use crate::syntax::ast::{Call, Expr, ExprKind, Statement};
use crate::syntax::{Fault, Span, Statements, for_each_item};

/// Operands that may be built before the whole text is measured.
const ON_TRUST: u64 = 2_000_000;

pub struct FlatSize<'a> {
    /// The text, until it has been measured.
    unmeasured: Option<&'a str>,
    so_far: Tally<'a>,
}

impl<'a> FlatSize<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { unmeasured: Some(text), so_far: Tally::default() }
    }

    pub fn admit(&mut self, statement: &Statement<'a>) -> Result<(), Fault> {
        let Some(text) = self.unmeasured else { return Ok(()) };
        self.so_far.statement(statement)?;
        if self.so_far.operands > ON_TRUST {
            self.unmeasured = None;
            let mut whole = Tally::default();
            for statement in Statements::new(text).flatten() {
                whole.statement(&statement)?;
            }
        }
        Ok(())
    }
}

#[derive(Default)]
struct Tally<'a> {
    matrices: FxHashMap<&'a str, Box<[usize]>>,
    operands: u64,
}

impl<'a> Tally<'a> {
    fn statement(&mut self, statement: &Statement<'a>) -> Result<(), Fault> {
        if let Statement::Declare { name, shape, .. } | Statement::Alias { name, shape, .. } = statement
            && !shape.is_empty()
            && let Ok((shape, _)) = checked_shape(shape)
        {
            self.matrices.entry(name.text).or_insert(shape);
        }
        match statement {
            _ if self.matrices.is_empty() => Ok(()),
            Statement::Constraint(call) => self.call(call),
            Statement::Alias { value: expr, .. }
            | Statement::VarOrder { list: expr, .. }
            | Statement::Objective { list: expr, .. }
            | Statement::Print(expr)
            | Statement::MutexQueries(expr)
            | Statement::Hint(expr) => self.expr(expr),
            _ => Ok(()),
        }
    }

    fn call(&mut self, call: &Call) -> Result<(), Fault> {
        for argument in &call.arguments {
            self.expr(argument)?;
        }
        Ok(())
    }

    fn expr(&mut self, expr: &Expr) -> Result<(), Fault> {
        match &expr.kind {
            ExprKind::List(items) => for_each_item(items, |item| self.expr(item)),
            ExprKind::Call(call) => self.call(call),
            ExprKind::Calls(calls) => {
                for call in calls {
                    self.call(call)?;
                }
                Ok(())
            }
            ExprKind::Reference(reference)
                if reference.subscripts.is_empty() || reference.subscripts.contains(&None) =>
            {
                let Some(shape) = self.matrices.get(reference.name) else { return Ok(()) };
                let runs = |axis: &usize| reference.subscripts.get(*axis).is_none_or(Option::is_none);
                let cells = cell_count((0..shape.len()).filter(runs).map(|axis| shape[axis]));
                self.add(cells, expr.span)
            }
            _ => Ok(()),
        }
    }

    fn add(&mut self, cells: u64, span: Span) -> Result<(), Fault> {
        self.operands = self.operands.saturating_add(cells);
        if self.operands > FLAT_OPERANDS {
            let limit = with_commas(FLAT_OPERANDS);
            return Err(Fault::new(
                span,
                format!(
                    "with this, matrices and slices stand for more than {limit} operands, which is the limit"
                ),
            ));
        }
        Ok(())
    }
}
