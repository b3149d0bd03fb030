//! Enforces the limit on flattening before memory is spent on it.
//!
//! A short text can name a large matrix many times. Once a model has grown noticeably that way,
//! the whole text is measured, without building anything, and refused at once if it is too large.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Mutex, OnceLock};

use rustc_hash::{FxHashMap, FxHashSet};

use super::catalog::{self, Spec};
use super::scope::{cell_count, checked_shape};
use super::shared_lists::ListName;
use crate::support::limits::{FLAT_OPERANDS, with_commas};
use crate::support::threads::lock;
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
    looked_up: Mutex<FxHashSet<ListName>>,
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
        let is_free = self.is_named_again_for_one_item(call);
        for argument in &call.arguments[usize::from(is_free)..] {
            self.expr(argument)?;
        }
        Ok(())
    }

    /// Whether it is an `element` at a constant index, in a list that such an `element` has named before. That list is
    /// kept once, and nothing goes through it.
    fn is_named_again_for_one_item(&self, call: &CallSyntax) -> bool {
        let [list, Expr { kind: ExprKind::Integer(_), .. }, _] = &call.arguments[..] else { return false };
        let reference =
            list.as_reference().filter(|_| catalog::find(call.name.text).is_some_and(Spec::is_element));
        reference.is_some_and(|list| {
            !lock(&self.looked_up).insert((list.name.to_owned(), list.subscripts.clone()))
        })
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
