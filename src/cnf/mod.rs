//! The Boolean encoding as CNF, for SAT solvers.
//!
//! It is made from the SMT-LIB2 text itself, and is no second encoder: a clause stays a clause, and any other
//! term becomes gates. So whatever `check` and `fuzz` show of that text holds for the CNF too.

mod dimacs;
mod gates;
mod reader;
#[cfg(test)]
mod tests;

use rustc_hash::FxHashSet;

pub use self::dimacs::Preface;
use self::gates::TRUE;
use self::reader::ScriptReader;
use crate::error::Error;
use crate::model::Model;
use crate::smt::tokens::Value;
use crate::smt::{CompileOptions, Format, Script, ScriptRequest};
use crate::stop::{Halt, Stop};

pub struct Cnf {
    pub variable_count: i32,
    /// Each clause ends in a 0.
    literals: Vec<i32>,
    /// The script's symbols for the model's variables.
    symbols: Vec<Symbol>,
    pub preface: Preface,
}

struct Symbol {
    name: String,
    /// From the lowest bit.
    literals: Vec<i32>,
    is_bit_vector: bool,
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
    pub fn new(model: &Model, options: &CompileOptions, stop: &Stop) -> Result<Self, Error> {
        Self::without_solutions(model, options, [], stop)
    }

    /// The same without some solutions, each given by the values of its decision variables. Their clauses come last.
    pub fn without_solutions<'v>(
        model: &Model,
        options: &CompileOptions,
        solutions: impl IntoIterator<Item = &'v [i64]>,
        stop: &Stop,
    ) -> Result<Self, Error> {
        let options = CompileOptions { format: Format::Dimacs, ..options.clone() };
        let mut script = Script::new(model, &ScriptRequest::shipping(&options, stop))?;
        let mut text = Vec::new();
        script.write_assertions(&mut text, stop)?;
        let deciding = model.decision_vars();
        for (place, values) in solutions.into_iter().enumerate() {
            stop.check_at(place)?;
            text.extend(script.block(&deciding, values).bytes());
        }
        let preface = Preface::new(model, &options, &mut script);
        drop(script);
        let text = String::from_utf8(text).expect("a script is ASCII");
        Ok(Self { preface, ..Self::from_script(&text, usize::MAX, stop)? })
    }

    /// `text` is a script of ours in `bool` or `bv`. It gives up soon after `most_literals`.
    pub fn from_script(text: &str, most_literals: usize, stop: &Stop) -> Result<Self, Halt> {
        ScriptReader::new(text, most_literals, stop).read()
    }

    pub fn clauses(&self) -> impl Iterator<Item = &[i32]> {
        self.literals.split_inclusive(|&literal| literal == 0).map(|clause| &clause[..clause.len() - 1])
    }

    /// The variables on which models are counted, in order. The constant one is always among them, since counters
    /// take an empty list for all variables.
    pub fn projection(&self) -> Option<Vec<i32>> {
        let counted: FxHashSet<&String> = self.preface.counted_symbols.as_ref()?.iter().collect();
        let symbols = self.symbols.iter().filter(|symbol| counted.contains(&symbol.name));
        let mut variables: Vec<i32> =
            symbols.flat_map(|symbol| &symbol.literals).map(|literal| literal.abs()).collect();
        variables.push(TRUE);
        variables.sort_unstable();
        variables.dedup();
        Some(variables)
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
    pub fn values(&self, assignment: &Assignment) -> impl Iterator<Item = (&str, Value)> {
        self.symbols.iter().map(move |symbol| {
            let bits = symbol
                .literals
                .iter()
                .rev()
                .fold(0, |bits, &literal| bits << 1 | u128::from(assignment.holds(literal)));
            let width = symbol.literals.len() as u32;
            (
                symbol.name.as_str(),
                if symbol.is_bit_vector { Value::Bits { bits, width } } else { Value::Truth(bits == 1) },
            )
        })
    }
}
