//! Enforces the limit on flattening before memory is spent on it.
//!
//! A short text can name a large matrix many times. Once a model has grown noticeably that way,
//! the whole text is measured, without building anything, and refused at once if it is too large.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, Ordering};

use rustc_hash::FxHashMap;

use super::scope::{cell_count, checked_shape};
use crate::limits::{FLAT_OPERANDS, with_commas};
use crate::syntax::ast::{CallSyntax, Expr, ExprKind, Statement};
use crate::syntax::{Fault, Span, Statements, for_each_item};

/// Operands that may be built before the whole text is measured.
const ON_TRUST: u64 = 2_000_000;

pub struct FlatSize<'a> {
    text: &'a str,
    so_far: Tally<'a>,
    /// Whether the whole text is within the limit, once it has been measured.
    verdict: OnceLock<Result<(), Fault>>,
}

impl<'a> FlatSize<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { text, so_far: Tally::default(), verdict: OnceLock::new() }
    }

    pub fn admit(&mut self, statement: &Statement<'a>) -> Result<(), Fault> {
        self.so_far.declare(statement);
        self.admit_uses(statement)
    }

    /// For a statement that declares nothing.
    pub fn admit_uses(&self, statement: &Statement) -> Result<(), Fault> {
        if let Some(verdict) = self.verdict.get() {
            return verdict.clone();
        }
        self.so_far.statement(statement)?;
        if self.so_far.operands.load(Ordering::Relaxed) <= ON_TRUST {
            return Ok(());
        }
        self.verdict.get_or_init(|| measure(self.text)).clone()
    }
}

fn measure(text: &str) -> Result<(), Fault> {
    let mut whole = Tally::default();
    for statement in Statements::new(text).flatten() {
        whole.declare(&statement);
        whole.statement(&statement)?;
    }
    Ok(())
}

#[derive(Default)]
struct Tally<'a> {
    matrices: FxHashMap<&'a str, Box<[usize]>>,
    operands: AtomicU64,
}

impl<'a> Tally<'a> {
    fn declare(&mut self, statement: &Statement<'a>) {
        if let Statement::Declare { name, shape, .. } | Statement::Alias { name, shape, .. } = statement
            && !shape.is_empty()
            && let Ok((shape, _)) = checked_shape(shape)
        {
            self.matrices.entry(name.text).or_insert(shape);
        }
    }

    fn statement(&self, statement: &Statement) -> Result<(), Fault> {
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

    fn call(&self, call: &CallSyntax) -> Result<(), Fault> {
        for argument in &call.arguments {
            self.expr(argument)?;
        }
        Ok(())
    }

    fn expr(&self, expr: &Expr) -> Result<(), Fault> {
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

    fn add(&self, cells: u64, span: Span) -> Result<(), Fault> {
        let cells = cells.min(FLAT_OPERANDS + 1);
        if self.operands.fetch_add(cells, Ordering::Relaxed) + cells > FLAT_OPERANDS {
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
