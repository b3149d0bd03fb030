//! The names in force, and what operands and lists written with them stand for.

use std::collections::hash_map::Entry;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::shared_lists::SharedLists;
use super::{Alias, Declaration, Domain, Operand, ShortTable, Table, VarId, VariableKind};
use crate::support::limits::{VARIABLES, with_commas};
use crate::syntax::ast::{Expr, ExprKind, Name, Numeral, Reference};
use crate::syntax::{Fault, Span, clipped, closest, for_each_item, parse_integer};

#[derive(Default)]
pub struct Namespace<'a> {
    symbols: FxHashMap<&'a str, Symbol>,
    pub aliases: Vec<Alias>,
    pub declarations: Vec<Declaration>,
    pub tables: FxHashMap<&'a str, Arc<Table>>,
    pub short_tables: FxHashMap<&'a str, Arc<ShortTable>>,
    /// If there is one, each `element` takes its list from here.
    pub shared_lists: Option<SharedLists>,
}

#[derive(Clone, Copy)]
enum Symbol {
    /// It needs no look at its declaration, which in a large model is a miss of the cache.
    Scalar(VarId),
    Matrix(u32),
    Alias(u32),
}

/// The sizes of a matrix and its number of cells, which saturates.
pub fn checked_shape(written: &[Numeral]) -> Result<(Box<[usize]>, u64), Fault> {
    let size = |size: &Numeral| {
        usize::try_from(size.value).map_err(|_| Fault::new(size.span, "a matrix size cannot be negative"))
    };
    let shape: Box<[usize]> = written.iter().map(size).collect::<Result<_, _>>()?;
    let cells = cell_count(shape.iter().copied());
    Ok((shape, cells))
}

pub fn cell_count(sizes: impl Iterator<Item = usize>) -> u64 {
    sizes.fold(1, |cells, size| cells.saturating_mul(size as u64))
}

impl<'a> Namespace<'a> {
    pub fn var_count(&self) -> u32 {
        self.declarations.last().map_or(0, |last| last.variables.end)
    }

    /// Makes room for so many more names.
    pub fn reserve(&mut self, names: usize) {
        self.symbols.reserve(names);
        self.declarations.reserve(names);
    }

    pub fn declare(
        &mut self,
        name: Name<'a>,
        shape: &[Numeral],
        kind: VariableKind,
        domain: Domain,
    ) -> Result<(), Fault> {
        let (shape, cells) = checked_shape(shape)?;
        let first = self.var_count();
        if cells > VARIABLES - u64::from(first) {
            let limit = with_commas(VARIABLES);
            return Err(Fault::new(
                name.span,
                format!("with this, the model has more than {limit} variables, which is the limit"),
            ));
        }
        let index = self.declarations.len() as u32;
        self.bind(name, if shape.is_empty() { Symbol::Scalar(VarId(first)) } else { Symbol::Matrix(index) })?;
        self.declarations.push(Declaration {
            name: name.span,
            kind,
            domain,
            shape,
            variables: first..first + cells as u32,
        });
        Ok(())
    }

    pub fn alias(&mut self, name: Name<'a>, shape: &[Numeral], value: &Expr) -> Result<(), Fault> {
        let (shape, count) = checked_shape(shape)?;
        let mut cells = Vec::new();
        match value.kind {
            ExprKind::List(_) if !shape.is_empty() => self.alias_cells(&shape, value, &mut cells)?,
            _ if shape.is_empty() => cells.push(self.operand(value)?),
            _ => self.flatten(value, &mut cells)?,
        }
        if cells.len() as u64 != count {
            let message =
                format!("`{}` has {count} cells, but this gives {}", clipped(name.text), cells.len());
            return Err(Fault::new(value.span, message));
        }
        self.bind(name, Symbol::Alias(self.aliases.len() as u32))?;
        self.aliases.push(Alias { name: name.span, shape, cells });
        Ok(())
    }

    fn alias_cells(&self, shape: &[usize], value: &Expr, cells: &mut Vec<Operand>) -> Result<(), Fault> {
        let before = cells.len();
        match (&value.kind, shape) {
            (ExprKind::List(rows), [_, inner @ ..]) if !inner.is_empty() => {
                for_each_item(rows, |row| self.alias_cells(inner, row, cells))?;
            }
            _ => self.flatten(value, cells)?,
        }
        let found = cells.len() - before;
        let wanted = cell_count(shape.iter().copied());
        if found as u64 != wanted {
            return Err(Fault::new(
                value.span,
                format!("the alias needs {wanted} operands here, but this gives {found}"),
            ));
        }
        Ok(())
    }

    fn bind(&mut self, name: Name<'a>, symbol: Symbol) -> Result<(), Fault> {
        match self.symbols.entry(name.text) {
            Entry::Occupied(_) => {
                Err(Fault::new(name.span, format!("`{}` is declared twice", clipped(name.text))))
            }
            Entry::Vacant(free) => {
                free.insert(symbol);
                Ok(())
            }
        }
    }

    pub fn knows(&self, name: &str) -> bool {
        self.symbols.contains_key(name)
    }

    fn lookup(&self, name: &str, span: Span) -> Result<Symbol, Fault> {
        self.symbols.get(name).copied().ok_or_else(|| {
            let keywords =
                ["ALL", "NONE", "AUX"].into_iter().filter(|keyword| keyword.eq_ignore_ascii_case(name));
            Fault::new(span, format!("there is no variable `{}`", clipped(name)))
                .help(closest(name, self.symbols.keys().copied().chain(keywords)))
                .help("a name must be declared in **VARIABLES** before it is used".to_owned())
        })
    }

    fn shape(&self, symbol: Symbol) -> &[usize] {
        match symbol {
            Symbol::Scalar(_) => &[],
            Symbol::Matrix(index) => &self.declarations[index as usize].shape,
            Symbol::Alias(index) => &self.aliases[index as usize].shape,
        }
    }

    fn cell(&self, symbol: Symbol, offset: usize) -> Operand {
        match symbol {
            Symbol::Scalar(var) => Operand::Var(var),
            Symbol::Matrix(index) => {
                Operand::Var(VarId(self.declarations[index as usize].variables.start + offset as u32))
            }
            Symbol::Alias(index) => self.aliases[index as usize].cells[offset],
        }
    }

    pub fn declaration(&self, var: VarId) -> &Declaration {
        // Generated models declare only scalars, and then a variable's number is that of its declaration.
        if let Some(declared) =
            self.declarations.get(var.index()).filter(|declared| declared.variables.contains(&var.0))
        {
            return declared;
        }
        &self.declarations[self.declarations.partition_point(|declared| declared.variables.end <= var.0)]
    }

    /// The sizes of the matrix that `expr` names, if it names one, whole or sliced.
    pub fn matrix_shape(&self, expr: &Expr) -> Option<&[usize]> {
        let ExprKind::Reference(reference) = &expr.kind else { return None };
        Some(self.shape(*self.symbols.get(reference.name)?)).filter(|shape| !shape.is_empty())
    }

    pub fn operand(&self, expr: &Expr) -> Result<Operand, Fault> {
        let reference = match &expr.kind {
            ExprKind::Integer(text) => return parse_integer(text, expr.span).map(Operand::Constant),
            ExprKind::Reference(reference) => reference,
            other => return Err(mismatch(expr.span, "a variable or a constant", other)),
        };
        let symbol = self.lookup(reference.name, expr.span)?;
        let shape = self.shape(symbol);
        self.check_subscripts(reference, shape, expr.span)?;
        if reference.subscripts.len() < shape.len() || reference.subscripts.contains(&None) {
            let name = clipped(reference.name);
            let zeros = vec!["0"; shape.len().min(8)].join(",");
            return Err(Fault::new(expr.span, "expected a variable or a constant, found a matrix")
                .help(format!("name one cell, such as `{name}[{zeros}]`")));
        }
        self.negated_if(reference.negated, self.cell(symbol, cell_offset(reference, shape)), expr.span)
    }

    fn negated_if(&self, negated: bool, operand: Operand, span: Span) -> Result<Operand, Fault> {
        match operand {
            _ if !negated => Ok(operand),
            Operand::Not(var) => Ok(Operand::Var(var)),
            Operand::Var(var) if self.declaration(var).kind == VariableKind::Bool => Ok(Operand::Not(var)),
            _ => Err(Fault::new(span, "only a BOOL can be negated with `!`")),
        }
    }

    fn check_subscripts(&self, reference: &Reference, shape: &[usize], span: Span) -> Result<(), Fault> {
        let given = reference.subscripts.len();
        let wanted = shape.len();
        let outside = |(subscript, &size): (&Option<i64>, &usize)| {
            subscript.filter(|index| !(0..size as i64).contains(index)).map(|index| (index, size))
        };
        let problem = if given > 0 && wanted == 0 {
            "is no matrix, so it takes no index".to_owned()
        } else if given > 0 && given != wanted {
            format!("takes {wanted} {}, not {given}", if wanted == 1 { "index" } else { "indices" })
        } else if let Some((index, size)) = reference.subscripts.iter().zip(shape).find_map(outside) {
            format!("has no index {index}: the size there is {size}, and indices start at 0")
        } else {
            return Ok(());
        };
        Err(Fault::new(span, format!("`{}` {problem}", clipped(reference.name))))
    }

    /// A matrix, a slice, or operands and those in brackets.
    pub fn list(&self, expr: &Expr) -> Result<Vec<Operand>, Fault> {
        if !matches!(expr.kind, ExprKind::List(_)) && self.matrix_shape(expr).is_none() {
            if let ExprKind::Reference(reference) = &expr.kind {
                self.lookup(reference.name, expr.span)?;
            }
            return Err(mismatch(expr.span, "a list", &expr.kind));
        }
        let mut operands = Vec::new();
        self.flatten(expr, &mut operands)?;
        Ok(operands)
    }

    pub fn shared_list(&self, expr: &Expr) -> Result<Arc<[Operand]>, Fault> {
        match &self.shared_lists {
            Some(shared) => shared.get(expr, || self.list(expr)),
            None => Ok(self.list(expr)?.into()),
        }
    }

    /// Appends what an operand, a matrix, a slice or a list of those stands for.
    pub fn flatten(&self, expr: &Expr, out: &mut Vec<Operand>) -> Result<(), Fault> {
        match &expr.kind {
            ExprKind::List(items) => {
                out.reserve_exact(if out.is_empty() { items.len() } else { 0 });
                for_each_item(items, |item| match item.kind {
                    ExprKind::List(_) => Err(Fault::new(item.span, "a list cannot hold another list here")
                        .help("leave out the inner brackets".to_owned())),
                    _ => self.flatten(item, out),
                })
            }
            ExprKind::Reference(reference) => self.slice(reference, expr.span, out),
            _ => {
                out.push(self.operand(expr)?);
                Ok(())
            }
        }
    }

    fn slice(&self, reference: &Reference, span: Span, out: &mut Vec<Operand>) -> Result<(), Fault> {
        let symbol = self.lookup(reference.name, span)?;
        let shape = self.shape(symbol);
        self.check_subscripts(reference, shape, span)?;
        if reference.subscripts.len() == shape.len() && !reference.subscripts.contains(&None) {
            out.push(self.negated_if(
                reference.negated,
                self.cell(symbol, cell_offset(reference, shape)),
                span,
            )?);
            return Ok(());
        }
        if shape.contains(&0) {
            return Ok(());
        }
        // The offset of the first cell, and the size and stride of each index that runs, fastest first.
        let mut first = 0;
        let mut stride = 1;
        let mut running = Vec::new();
        for (axis, &size) in shape.iter().enumerate().rev() {
            match reference.subscripts.get(axis).copied().flatten() {
                Some(index) => first += index as usize * stride,
                None if size > 1 => running.push((size, stride)),
                None => {}
            }
            stride *= size;
        }
        if reference.negated && !running.is_empty() {
            return Err(Fault::new(span, "`!` negates one BOOL, not a matrix"));
        }
        for number in 0..running.iter().map(|&(size, _)| size).product() {
            let step = |(rest, offset), &(size, stride): &(usize, usize)| {
                (rest / size, offset + rest % size * stride)
            };
            let (_, offset) = running.iter().fold((number, first), step);
            out.push(self.negated_if(reference.negated, self.cell(symbol, offset), span)?);
        }
        Ok(())
    }
}

/// For a reference with a checked index for each size.
fn cell_offset(reference: &Reference, shape: &[usize]) -> usize {
    reference
        .subscripts
        .iter()
        .flatten()
        .zip(shape)
        .fold(0, |offset, (&index, size)| offset * size + index as usize)
}

pub fn mismatch(span: Span, wanted: &str, found: &ExprKind) -> Fault {
    let found = match found {
        ExprKind::Integer(_) => "a constant",
        ExprKind::Reference(_) => "a variable",
        ExprKind::List(_) | ExprKind::Unsplit { .. } => "a list",
        ExprKind::Call(_) => "a constraint",
        ExprKind::Calls(_) => "a list of constraints",
        ExprKind::Tuples { .. } => "a table",
    };
    Fault::new(span, format!("expected {wanted}, found {found}"))
}
