//! The commands that follow a script when it is used for solving, and the reading of values.

use std::borrow::Borrow;

use super::Script;
use super::boolean::{membership, read_literals, value_literals};
use super::encode::Encoder;
use super::plan::Plan;
use super::sink::Sink;
use super::state::EncoderState;
use super::symbol::{Sort, Symbol};
use super::term::{TermId, TermOperator};
use super::tokens::{Tokens, Value};
use crate::model::{Domain, Operand, VarId};
use crate::support::stop::Stop;

/// A declared variable lies in a set.
pub type Membership = (VarId, Domain);

/// A condition on the values of declared variables. It needs no helper, which would vanish with its scope.
#[derive(Clone)]
pub enum Query {
    In(Membership),
    /// What [`SolverCommand::Name`] gave this number to.
    Named(u32),
    Not(Box<Query>),
    All(Vec<Query>),
    Any(Vec<Query>),
}

impl Query {
    pub fn all(conditions: impl IntoIterator<Item = Membership>) -> Self {
        Self::All(conditions.into_iter().map(Self::In).collect())
    }

    /// `vars` do not all have these `values`.
    pub fn excluding(vars: &[VarId], values: &[i64]) -> Self {
        let differs = |(&var, &value)| Self::Not(Box::new(Self::In((var, Domain::single(value)))));
        Self::Any(vars.iter().zip(values).map(differs).collect())
    }
}

#[derive(Clone)]
pub enum SolverCommand {
    Push,
    Pop,
    /// Declares a Boolean constant that is true exactly when the condition holds.
    Name(u32, Membership),
    Assert(Query),
    /// With these named conditions as assumptions.
    CheckSat(Vec<u32>),
}

impl Plan<'_> {
    /// Gives `sink` what a command declares and asserts.
    pub fn emit_command(&self, command: &SolverCommand, state: &mut EncoderState, sink: &mut dyn Sink) {
        let term = match command {
            SolverCommand::Assert(query) => self.query_term(query, state, sink),
            SolverCommand::Name(number, condition) => {
                sink.declare(Symbol::Condition(*number), Sort::Bool);
                let sides =
                    [state.terms.symbol(Symbol::Condition(*number)), self.membership(condition, state, sink)];
                state.terms.apply(TermOperator::Equal, &sides)
            }
            SolverCommand::Push | SolverCommand::Pop | SolverCommand::CheckSat(_) => return,
        };
        sink.assert(&state.terms, term);
        state.terms.clear();
    }

    fn query_term(&self, query: &Query, state: &mut EncoderState, sink: &mut dyn Sink) -> TermId {
        match query {
            Query::In(condition) => self.membership(condition, state, sink),
            Query::Named(number) => state.terms.symbol(Symbol::Condition(*number)),
            Query::Not(inner) => {
                let inner = self.query_term(inner, state, sink);
                state.terms.not(inner)
            }
            Query::All(parts) | Query::Any(parts) => {
                let parts: Vec<TermId> =
                    parts.iter().map(|part| self.query_term(part, state, sink)).collect();
                if matches!(query, Query::All(_)) { state.terms.and(&parts) } else { state.terms.or(&parts) }
            }
        }
    }

    fn membership(&self, (var, set): &Membership, state: &mut EncoderState, sink: &mut dyn Sink) -> TermId {
        if self.has_literals(*var) {
            membership(self, *var, set, &mut state.terms)
        } else {
            Encoder::new(self, state, sink).operand_in(Operand::Var(*var), set)
        }
    }
}

impl Script<'_> {
    /// Gives `sink` what the commands declare and assert.
    pub fn emit_commands(
        &self,
        commands: impl IntoIterator<Item = impl Borrow<SolverCommand>>,
        sink: &mut dyn Sink,
    ) {
        let state = &mut EncoderState::new(&Stop::default());
        for command in commands {
            self.plan.emit_command(command.borrow(), state, sink);
        }
    }

    /// The symbols whose values give those of `vars`, which must be declared.
    pub fn symbols_of(&self, vars: &[VarId]) -> Vec<Symbol> {
        let mut symbols = Vec::with_capacity(vars.len());
        for &var in vars {
            if self.plan.has_own_symbol(var) {
                symbols.push(Symbol::Variable(var));
            } else {
                symbols.extend(value_literals(&self.plan, var));
            }
        }
        symbols
    }

    /// Stores the values of `vars` in `values`. It asks `value_of` for each of [`Self::symbols_of`], in order.
    pub fn read_symbols(
        &self,
        vars: &[VarId],
        values: &mut [i64],
        value_of: &mut dyn FnMut(Symbol) -> Option<Value>,
    ) -> Option<()> {
        for &var in vars {
            values[var.index()] = if self.plan.has_own_symbol(var) {
                value_of(Symbol::Variable(var))?.as_number(self.plan.model.domain(var))?
            } else {
                read_literals(&self.plan, var, value_of)?
            };
        }
        Some(())
    }

    /// Stores the reply to [`Self::get_values`] in `values`. `None` if it cannot be read.
    pub fn read_values(&self, reply: &str, vars: &[VarId], values: &mut [i64]) -> Option<()> {
        let mut tokens = Tokens::new(reply);
        let has_list = tokens.take_if("(");
        self.read_symbols(vars, values, &mut |_| {
            tokens.expect("(")?;
            // First the term that was asked for, then its value.
            tokens.expression()?;
            let value = Value::parse(tokens.expression()?)?;
            tokens.expect(")").map(|()| value)
        })?;
        (tokens.take_if(")") == has_list).then_some(())
    }
}
