//! A constraint under the name that it was written with, its arguments resolved and checked.

use std::sync::Arc;

use super::catalog::Spec;
use super::{Constraint, List, Operand, ShortTable, Table};

#[derive(Clone, Debug)]
pub struct Call {
    pub spec: &'static Spec,
    /// One for each of the spec's parameters, of the kind that it asks for.
    pub arguments: Vec<Argument>,
}

#[derive(Clone, Debug)]
pub enum Argument {
    Operand(Operand),
    List(Vec<Operand>),
    Table(Arc<Table>),
    ShortTable(Arc<ShortTable>),
    Call(Call),
    Calls(Vec<Call>),
}

impl Call {
    pub fn into_constraint(self) -> Constraint {
        (self.spec.build)(&mut Arguments(self.arguments.into_iter()))
    }

    /// The constraints directly inside this one.
    pub fn inner_calls_mut(&mut self) -> impl Iterator<Item = &mut Call> {
        self.arguments.iter_mut().flat_map(|argument| match argument {
            Argument::Call(inner) => std::slice::from_mut(inner),
            Argument::Calls(inner) => inner,
            _ => &mut [],
        })
    }

    pub fn for_each_operand(&mut self, visit: &mut dyn FnMut(&mut Operand)) {
        for argument in &mut self.arguments {
            match argument {
                Argument::Operand(operand) => visit(operand),
                Argument::List(list) => list.iter_mut().for_each(&mut *visit),
                _ => {}
            }
        }
        self.inner_calls_mut().for_each(|inner| inner.for_each_operand(visit));
    }
}

/// Hands a call's arguments to its spec's `build`, in order.
pub struct Arguments(std::vec::IntoIter<Argument>);

macro_rules! take {
    ($arguments:expr, $variant:ident) => {
        match $arguments.0.next() {
            Some(Argument::$variant(value)) => value,
            other => unreachable!("a spec's parameters and its `build` differ at {other:?}"),
        }
    };
}

impl Arguments {
    pub fn operand(&mut self) -> Operand {
        take!(self, Operand)
    }

    pub fn constant(&mut self) -> i64 {
        self.operand().value(&[])
    }

    pub fn list(&mut self) -> List {
        take!(self, List).into()
    }

    pub fn constants(&mut self) -> Box<[i64]> {
        take!(self, List).iter().map(|constant| constant.value(&[])).collect()
    }

    pub fn table(&mut self) -> Arc<Table> {
        take!(self, Table)
    }

    pub fn short_table(&mut self) -> Arc<ShortTable> {
        take!(self, ShortTable)
    }

    pub fn constraint(&mut self) -> Constraint {
        take!(self, Call).into_constraint()
    }

    pub fn constraints(&mut self) -> Vec<Constraint> {
        take!(self, Calls).into_iter().map(Call::into_constraint).collect()
    }
}
