//! The Boolean encoding as CNF, for SAT solvers.
//!
//! It is made from the SMT-LIB2 text itself, and is no second encoder: a clause stays a clause, and any other
//! term becomes gates. So whatever `check` and `fuzz` show of that text holds for the CNF too.

mod gates;
mod reader;
#[cfg(test)]
mod tests;

use std::io::{self, Write};

use self::reader::Reader;
use crate::error::Error;
use crate::model::Model;
use crate::smt::tokens::Value;
use crate::smt::{CompileOptions, Dialect, Encoding, Extent, Script};
use crate::stop::{Halt, Stop};

const CHUNK_BYTES: usize = 1 << 16;

pub struct Cnf {
    pub variable_count: i32,
    /// Each clause ends in a 0.
    literals: Vec<i32>,
    /// The script's symbols for the model's variables.
    symbols: Vec<Symbol>,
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
    fn holds(&self, literal: i32) -> bool {
        self.0[literal.unsigned_abs() as usize] == (literal > 0)
    }
}

#[derive(Clone, Copy)]
pub enum Excluded<'a> {
    Nothing,
    /// Every solution whose objective is no better than in this one.
    NoBetterThan(&'a [i64]),
    /// The values of their decision variables, end to end.
    Solutions {
        count: usize,
        values: &'a [i64],
    },
}

impl Cnf {
    /// The encoding must be `auto`, which is taken as `bool`, or one with bit-vectors.
    pub fn new(model: &Model, options: &CompileOptions, stop: &Stop) -> Result<Self, Error> {
        Self::build(model, options, Excluded::Nothing, stop)
    }

    /// The model's `bool` encoding without some of its solutions. The clauses that exclude them come last.
    pub fn excluding(model: &Model, excluded: Excluded, stop: &Stop) -> Result<Self, Error> {
        let keep_unused = matches!(excluded, Excluded::Solutions { .. });
        Self::build(model, &CompileOptions { keep_unused, ..CompileOptions::default() }, excluded, stop)
    }

    fn build(
        model: &Model,
        options: &CompileOptions,
        excluded: Excluded,
        stop: &Stop,
    ) -> Result<Self, Error> {
        let encoding = if options.encoding == Encoding::Bv { Encoding::Bv } else { Encoding::Bool };
        let options =
            CompileOptions { encoding, dialect: Dialect::Standard, comments: false, ..options.clone() };
        let mut script =
            Script::encode(model, &options, &Extent { constraints: model.constraints.len(), stop })?;
        let mut text = Vec::new();
        script.write_assertions(&mut text, stop).map_err(Error::Write)?;
        match (excluded, &model.search.objective) {
            (Excluded::NoBetterThan(values), Some(objective)) => {
                text.extend(script.assert_better(objective, values).bytes())
            }
            (Excluded::Solutions { count, values }, _) => {
                let deciding = model.decision_vars();
                for place in 0..count {
                    stop.check_at(place).map_err(|halt| Error::Write(io::Error::other(halt)))?;
                    text.extend(script.block(&deciding, &values[place * deciding.len()..]).bytes());
                }
            }
            _ => {}
        }
        drop(script);
        let text = String::from_utf8(text).expect("a script is ASCII");
        Self::from_script(&text, usize::MAX, stop).map_err(|halt| Error::Write(io::Error::other(halt)))
    }

    /// `text` is a script of ours in `bool` or `bv`. It gives up soon after `most_literals`.
    pub fn from_script(text: &str, most_literals: usize, stop: &Stop) -> Result<Self, Halt> {
        Reader::new(text, most_literals, stop).read()
    }

    pub fn clauses(&self) -> impl Iterator<Item = &[i32]> {
        self.literals.split_inclusive(|&literal| literal == 0).map(|clause| &clause[..clause.len() - 1])
    }

    /// Writes it as DIMACS. With a `title`, comments give that and what the variables stand for.
    pub fn write(&self, title: Option<&str>, out: &mut dyn Write) -> io::Result<()> {
        let mut text = Vec::new();
        if let Some(title) = title {
            writeln!(
                text,
                "c {title}\nc Each name is followed by its literal, or by those of its bits from the lowest."
            )?;
            for Symbol { name, literals, .. } in &self.symbols {
                write!(text, "c {} :", name.trim_matches(['|', '$']))?;
                for literal in literals {
                    write!(text, " {literal}")?;
                }
                text.push(b'\n');
            }
        }
        writeln!(text, "p cnf {} {}", self.variable_count, self.clauses().count())?;
        for &literal in &self.literals {
            text.extend_from_slice(itoa::Buffer::new().format(literal).as_bytes());
            text.push(if literal == 0 { b'\n' } else { b' ' });
            if text.len() > CHUNK_BYTES {
                out.write_all(&text)?;
                text.clear();
            }
        }
        out.write_all(&text)?;
        out.flush()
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
