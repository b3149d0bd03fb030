//! A constraint under the name that it was written with, its arguments resolved and checked.

use std::sync::Arc;

use super::{Constraint, List, Operand, ShortTable, Table};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Parameter {
    Operand,
    /// An operand whose domain lies within {0,1}.
    Flag,
    Constant,
    List,
    /// As long as the list before it.
    MatchingList,
    /// Of a length that is a square.
    SquareList,
    Constants,
    MatchingConstants,
    /// Two constants.
    Range,
    /// An even number of constants.
    Ranges,
    /// A positive constant that divides the length of the first list.
    BlockSize,
    Table,
    ShortTable,
    /// A short table whose rows may name a position more than once.
    ShortTableWithChoices,
    Constraint,
    Constraints,
}

/// An entry of the catalog.
#[derive(Debug)]
pub struct Spec {
    pub name: &'static str,
    /// The parameters as the manual writes them, such as `V,x`.
    pub(super) letters: &'static str,
    pub parameters: &'static [Parameter],
    pub(super) build: fn(&mut Arguments) -> Constraint,
}

impl Spec {
    pub fn signature(&self) -> String {
        format!("{}({})", self.name, self.letters)
    }

    /// Whether it looks up one item of its list.
    pub fn is_element(&self) -> bool {
        self.letters == "V,i,e"
    }

    /// Whether it holds other constraints.
    pub fn nests(&self) -> bool {
        self.parameters
            .iter()
            .any(|parameter| matches!(parameter, Parameter::Constraint | Parameter::Constraints))
    }
}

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
    /// The list of an `element`, only in a call that is about to become a constraint.
    SharedList(Arc<[Operand]>),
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
    pub fn inner_calls(&self) -> impl Iterator<Item = &Call> {
        self.arguments.iter().flat_map(|argument| match argument {
            Argument::Call(inner) => std::slice::from_ref(inner),
            Argument::Calls(inner) => inner,
            _ => &[],
        })
    }

    /// Visits this one, and all that are inside it at any depth.
    pub fn for_each_call(&self, visit: &mut dyn FnMut(&Call)) {
        visit(self);
        for inner in self.inner_calls() {
            inner.for_each_call(visit);
        }
    }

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
        for inner in self.inner_calls_mut() {
            inner.for_each_operand(visit);
        }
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

    pub fn shared_list(&mut self) -> Arc<[Operand]> {
        match self.0.as_slice().first() {
            Some(Argument::SharedList(_)) => take!(self, SharedList),
            _ => take!(self, List).into(),
        }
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
