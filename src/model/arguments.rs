//! Checks a written call against its entry in the catalog.

use std::sync::Arc;

use super::catalog::{self, Parameter};
use super::scope::{Namespace, mismatch};
use super::{Argument, Call, Operand, ShortTable, Table};
use crate::syntax::ast::{self, Expr, ExprKind};
use crate::syntax::{Fault, Span, clipped, closest};

impl Namespace<'_> {
    pub fn call(&self, written: ast::CallSyntax) -> Result<Call, Fault> {
        let ast::CallSyntax { name, arguments: exprs, span } = written;
        let Some(spec) = catalog::find(name.text) else {
            let help = closest(name.text, catalog::specs().iter().map(|spec| spec.name));
            return Err(
                Fault::new(name.span, format!("there is no constraint `{}`", clipped(name.text))).help(help)
            );
        };
        let with_form = |fault: Fault| fault.help(format!("the form is `{}`", spec.signature()));
        let wanted = spec.parameters.len();
        let given = exprs.len();
        if wanted != given {
            let noun = if wanted == 1 { "argument" } else { "arguments" };
            return Err(with_form(Fault::new(
                span,
                format!("`{}` takes {wanted} {noun}, not {given}", name.text),
            )));
        }
        let mut arguments = Vec::with_capacity(wanted);
        for (&parameter, expr) in spec.parameters.iter().zip(exprs) {
            arguments.push(match (parameter, expr.kind) {
                (Parameter::Constraint, ExprKind::Call(inner)) => Argument::Call(self.call(*inner)?),
                (Parameter::Constraints, ExprKind::Calls(inner)) => {
                    Argument::Calls(inner.into_iter().map(|call| self.call(call)).collect::<Result<_, _>>()?)
                }
                (Parameter::List, kind) if spec.is_element() && self.shared_lists.is_some() => {
                    Argument::SharedList(
                        self.shared_list(&Expr { kind, span: expr.span }).map_err(with_form)?,
                    )
                }
                (_, kind) => {
                    self.argument(parameter, Expr { kind, span: expr.span }, &arguments).map_err(with_form)?
                }
            });
        }
        Ok(Call { spec, arguments })
    }

    /// Any argument but a well-formed constraint. Kept out of `call`, whose frame repeats with nesting.
    #[inline(never)]
    fn argument(&self, parameter: Parameter, expr: Expr, earlier: &[Argument]) -> Result<Argument, Fault> {
        use Parameter as P;
        let span = expr.span;
        let length_of = |argument: Option<&Argument>| match argument {
            Some(Argument::List(list)) => list.len(),
            _ => 0,
        };
        let previous = length_of(earlier.last());
        Ok(match parameter {
            P::Operand | P::Flag | P::Constant | P::BlockSize => {
                let operand = self.operand(&expr)?;
                self.check_operand(parameter, operand, length_of(earlier.first()))
                    .map_err(|cause| Fault::new(span, cause))?;
                Argument::Operand(operand)
            }
            P::List
            | P::MatchingList
            | P::SquareList
            | P::Constants
            | P::MatchingConstants
            | P::Range
            | P::Ranges => {
                let list = self.list(&expr)?;
                check_list(parameter, &list, previous).map_err(|cause| Fault::new(span, cause))?;
                Argument::List(list)
            }
            P::Table => Argument::Table(self.table(expr, previous)?),
            P::ShortTable | P::ShortTableWithChoices => Argument::ShortTable(self.short_table(
                &expr,
                previous,
                parameter == P::ShortTableWithChoices,
            )?),
            P::Constraint => return Err(mismatch(span, "a constraint", &expr.kind)),
            P::Constraints => return Err(mismatch(span, "constraints in braces", &expr.kind)),
        })
    }

    fn check_operand(
        &self,
        parameter: Parameter,
        operand: Operand,
        first_length: usize,
    ) -> Result<(), String> {
        match (parameter, operand) {
            (Parameter::Operand, _) | (Parameter::Flag, Operand::Constant(0 | 1)) => Ok(()),
            (Parameter::Flag, Operand::Constant(value)) => Err(format!("a flag must be 0 or 1, not {value}")),
            (Parameter::Flag, Operand::Var(var) | Operand::Not(var)) => match &self.declaration(var).domain {
                domain if domain.min() >= 0 && domain.max() <= 1 => Ok(()),
                domain => Err(format!(
                    "a flag must be 0 or 1, but this has the domain {}",
                    clipped(&domain.to_string())
                )),
            },
            (Parameter::BlockSize, Operand::Constant(size))
                if size < 1 || first_length as i64 % size != 0 =>
            {
                Err(format!("lists of length {first_length} cannot be cut into blocks of {size}"))
            }
            (_, Operand::Constant(_)) => Ok(()),
            _ => Err("expected a constant, found a variable".to_owned()),
        }
    }

    fn table(&self, expr: Expr, width: usize) -> Result<Arc<Table>, Fault> {
        let inline = |arity: usize, values: Vec<i64>| {
            Arc::new(Table::new(None, arity, values.len() / arity.max(1), values))
        };
        let table = match expr.kind {
            ExprKind::Tuples { arity, values } => inline(arity, values),
            ExprKind::Calls(calls) if calls.is_empty() => inline(width, Vec::new()),
            kind => named(&self.tables, &kind, expr.span, "**TUPLELIST**")?,
        };
        // As in Minion, a table without rows fits any list.
        if table.height == 0 && table.arity != width {
            return Ok(inline(width, Vec::new()));
        }
        if table.arity != width {
            let message =
                format!("the table's rows have length {}, but the list has length {width}", table.arity);
            return Err(Fault::new(expr.span, message));
        }
        Ok(table)
    }

    fn short_table(&self, expr: &Expr, width: usize, choices: bool) -> Result<Arc<ShortTable>, Fault> {
        let table = named(&self.short_tables, &expr.kind, expr.span, "**SHORTTUPLELIST**")?;
        let mut ends = table.positions.into_iter().flat_map(|(least, greatest)| [least, greatest]);
        if let Some(position) = ends.find(|position| !(0..width as i64).contains(position)) {
            let message =
                format!("a row of this table names position {position}, but the list has length {width}");
            return Err(Fault::new(expr.span, message).help("positions start at 0".to_owned()));
        }
        match table.repeated {
            Some(position) if !choices => {
                Err(Fault::new(expr.span, format!("a row of this table names position {position} twice"))
                    .help("only `shortctuplestr2` takes several values for one position".to_owned()))
            }
            _ => Ok(table),
        }
    }
}

fn named<T>(
    tables: &rustc_hash::FxHashMap<&str, Arc<T>>,
    kind: &ExprKind,
    span: Span,
    section: &str,
) -> Result<Arc<T>, Fault> {
    let name = match kind {
        ExprKind::Reference(reference) if !reference.negated && reference.subscripts.is_empty() => {
            reference.name
        }
        ExprKind::Integer(digits) => digits,
        other => return Err(mismatch(span, &format!("the name of a table from {section}"), other)),
    };
    tables.get(name).cloned().ok_or_else(|| {
        Fault::new(span, format!("there is no table `{}` in {section}", clipped(name)))
            .help(closest(name, tables.keys().copied()))
            .help("a table must be declared before it is used".to_owned())
    })
}

fn check_list(parameter: Parameter, list: &[Operand], previous: usize) -> Result<(), String> {
    use Parameter as P;
    let length = list.len();
    let constant = matches!(parameter, P::Constants | P::MatchingConstants | P::Range | P::Ranges);
    Err(match parameter {
        _ if constant && list.iter().any(|item| item.var().is_some()) => {
            "expected a list of constants, but this holds a variable".to_owned()
        }
        P::MatchingList | P::MatchingConstants if length != previous => {
            format!("this list has length {length}, but the one before it has length {previous}")
        }
        P::SquareList if length.isqrt().pow(2) != length => {
            format!("a matrix of {length} cells is not square")
        }
        P::Range if length != 2 => format!("a range is two constants, not {length}"),
        P::Ranges if length % 2 == 1 => {
            format!("each interval is two constants, but this list has length {length}")
        }
        _ => return Ok(()),
    })
}
