//! The Boolean encoding as CNF, for SAT solvers.
//!
//! It is no second encoder. The encoders of `bool` and `bv` give a builder what they would give the printer of SMT-LIB,
//! and a test holds the two to the same solutions.

mod builder;
mod dimacs;
mod gates;
#[cfg(test)]
mod tests;

use std::borrow::Borrow;

use rustc_hash::FxHashSet;

use self::builder::CnfBuilder;
use self::gates::{Bits, TRUE};
use crate::error::Unfinished;
use crate::model::Model;
use crate::smt::symbol::{Sort, Symbol};
use crate::smt::tokens::Value;
use crate::smt::{CompileOptions, Form, Format, Query, Script, ScriptRequest, SolverCommand};
use crate::support::stop::{Halt, Stop};

pub struct Cnf {
    pub variable_count: i32,
    /// Each clause ends in a 0.
    literals: Vec<i32>,
    /// The script's symbols for the model's variables.
    meanings: Vec<Meaning>,
    /// The first is its title.
    pub comments: Vec<String>,
    /// If it is for counting, the variables on which models are counted, in order.
    pub projection: Option<Vec<i32>>,
}

struct Meaning {
    symbol: Symbol,
    sort: Sort,
    /// From the lowest bit.
    literals: Bits,
}

/// A truth value for each variable of a CNF.
pub struct Assignment(Vec<bool>);

impl Assignment {
    pub fn holds(&self, literal: i32) -> bool {
        self.0[literal.unsigned_abs() as usize] == (literal > 0)
    }
}

impl Cnf {
    /// What `compile --format dimacs` writes.
    pub fn new(model: &Model, options: &CompileOptions, stop: &Stop) -> Result<Self, Unfinished> {
        Self::without_solutions(model, options, [], stop)
    }

    /// The same without some solutions, each given by the values of its decision variables. Their clauses come last.
    pub fn without_solutions<'v>(
        model: &Model,
        options: &CompileOptions,
        solutions: impl IntoIterator<Item = &'v [i64]>,
        stop: &Stop,
    ) -> Result<Self, Unfinished> {
        let options = CompileOptions { format: Format::Dimacs, ..options.clone() };
        let script = Script::new(model, &ScriptRequest::shipping(&options, stop))?;
        let deciding = model.decision_vars();
        let blocks =
            solutions.into_iter().map(|values| SolverCommand::Assert(Query::excluding(&deciding, values)));
        Ok(Self::of_script(&script, blocks, usize::MAX, stop)?)
    }

    /// A script in `bool` or `bv`, and what `commands` assert after it. It gives up soon after `most_literals`.
    pub fn of_script(
        script: &Script,
        commands: impl IntoIterator<Item = impl Borrow<SolverCommand>>,
        most_literals: usize,
        stop: &Stop,
    ) -> Result<Self, Halt> {
        let mut builder = CnfBuilder::new(most_literals, stop);
        script.emit(&mut builder, stop)?;
        script.emit_commands(commands, &mut builder);
        let mut cnf = builder.finish()?;
        if script.options().comments {
            cnf.describe(script);
        }
        if script.options().form == Form::Counting {
            cnf.project(script.symbols_of(&script.model().decision_vars()).into_iter().collect());
        }
        Ok(cnf)
    }

    pub fn clauses(&self) -> impl Iterator<Item = &[i32]> {
        self.literals.split_inclusive(|&literal| literal == 0).map(|clause| &clause[..clause.len() - 1])
    }

    /// The constant variable is always counted too, since counters take an empty list for all variables.
    fn project(&mut self, counted: FxHashSet<Symbol>) {
        let meanings = self.meanings.iter().filter(|meaning| counted.contains(&meaning.symbol));
        let mut variables: Vec<i32> =
            meanings.flat_map(|meaning| &meaning.literals).map(|literal| literal.abs()).collect();
        variables.push(TRUE);
        variables.sort_unstable();
        variables.dedup();
        self.projection = Some(variables);
    }

    pub fn add_clause(&mut self, clause: &[i32]) {
        self.literals.extend_from_slice(clause);
        self.literals.push(0);
    }

    /// What a solver's literals say. A variable that it leaves out is false, and one that the CNF lacks is ignored.
    pub fn assignment(&self, literals: impl IntoIterator<Item = i32>) -> Assignment {
        let mut is_true = vec![false; self.variable_count as usize + 1];
        for literal in literals {
            if (1..=self.variable_count).contains(&literal) {
                is_true[literal as usize] = true;
            }
        }
        Assignment(is_true)
    }

    pub fn is_satisfied_by(&self, assignment: &Assignment) -> bool {
        self.clauses().all(|clause| clause.iter().any(|&literal| assignment.holds(literal)))
    }

    /// Each symbol with its value, as an SMT solver would give it.
    pub fn values(&self, assignment: &Assignment) -> impl Iterator<Item = (Symbol, Value)> {
        self.meanings.iter().map(move |Meaning { symbol, sort, literals }| {
            let bits = literals
                .iter()
                .rev()
                .fold(0, |bits, &literal| bits << 1 | u128::from(assignment.holds(literal)));
            (
                *symbol,
                if let Sort::BitVector(width) = *sort {
                    Value::Bits { bits, width }
                } else {
                    Value::Truth(bits == 1)
                },
            )
        })
    }
}
