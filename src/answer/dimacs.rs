//! A SAT solver's `s` and `v` lines, or the bare form of them that MiniSat and Yices have. Each 0 ends a solution.

use super::lines::{Line, Lines};
use super::reading::{Claim, Take, Unreadable, garbled};
use super::symbols::Symbols;
use crate::cnf::Cnf;
use crate::model::{Condition, Model};
use crate::support::stop::Stop;

pub fn verdict_in(text: &str) -> Option<&str> {
    let words: Vec<&str> = text.split_whitespace().take(3).collect();
    match words[..] {
        ["s", said @ ("SATISFIABLE" | "UNSATISFIABLE" | "UNKNOWN" | "INDETERMINATE" | "TIMEOUT")] => {
            Some(said)
        }
        [said @ ("SAT" | "UNSAT" | "INDET")] => Some(said),
        _ => None,
    }
}

pub fn literals_in(text: &str) -> Option<&str> {
    text.strip_prefix('v').filter(|rest| rest.starts_with(char::is_whitespace))
}

/// Whether a row is as `1 -2 3 0`, or the start of such a one.
pub fn counts_up(row: &str) -> bool {
    let mut literals = row.strip_suffix(" 0").unwrap_or(row).split_whitespace().zip(1_u32..);
    literals
        .all(|(word, variable)| word.parse::<i32>().is_ok_and(|literal| literal.unsigned_abs() == variable))
}

/// Whether such a row has a literal for each variable, and its 0.
pub fn is_whole(row: &str, cnf: &Cnf) -> bool {
    row.ends_with(" 0") && row.split_whitespace().count() == cnf.variable_count as usize + 1
}

#[derive(Default)]
pub struct LiteralReader {
    /// Those of the solution that is being read.
    literals: Vec<i32>,
    first_line: usize,
    /// Whether the last line had no `v`, and whether it had its line end.
    is_bare: bool,
    is_ended: bool,
}

impl LiteralReader {
    pub fn awaits_bare_literals(&self) -> bool {
        self.is_bare && !self.literals.is_empty()
    }

    pub fn row(
        &mut self,
        row: &str,
        line: &Line,
        symbols: &Symbols,
        cnf: &Cnf,
        take: &mut Take,
    ) -> Result<(), Unreadable> {
        // Z3 4.8 ends its one line with no 0, so a solution may start before the last is closed.
        if row.split_whitespace().next() == Some("1") {
            self.close(symbols, cnf, take)?;
        }
        self.is_bare = literals_in(line.text.trim()).is_none();
        self.is_ended = line.is_ended;
        for word in row.split_whitespace() {
            if self.literals.is_empty() {
                self.first_line = line.number;
            }
            match word.parse::<i32>() {
                Ok(0) => take(claim(&std::mem::take(&mut self.literals), line.number, symbols, cnf)?)?,
                Ok(literal) => self.literals.push(literal),
                Err(_) if word == "-" && !line.is_ended => return Err(self.unfinished()),
                Err(_) => return Err(garbled(line.number, word, "a literal")),
            }
        }
        Ok(())
    }

    fn unfinished(&self) -> Unreadable {
        Unreadable::CutShort(format!("the literals from line {} on do not end in 0", self.first_line))
    }

    /// Literals need no 0 if they are all there: up to the last variable that any clause has.
    pub fn close(&mut self, symbols: &Symbols, cnf: &Cnf, take: &mut Take) -> Result<(), Unreadable> {
        if self.literals.is_empty() {
            return Ok(());
        }
        let last = cnf.clauses().flatten().map(|literal| literal.unsigned_abs()).max().unwrap_or(0);
        let counts_up =
            self.literals.iter().zip(1..).all(|(literal, variable)| literal.unsigned_abs() == variable);
        let has_all = self.literals.len() == cnf.variable_count as usize;
        if !(counts_up && (has_all || (self.is_ended && self.literals.len() >= last as usize))) {
            return Err(self.unfinished());
        }
        take(claim(&std::mem::take(&mut self.literals), self.first_line, symbols, cnf)?)
    }
}

/// The last solution in a SAT solver's output.
pub fn read_solution(
    model: &Model,
    cnf: &Cnf,
    text: &str,
    stop: &Stop,
) -> Result<Option<Vec<Condition>>, Unreadable> {
    let symbols = Symbols::new(model);
    let mut lines = Lines::new(text.as_bytes(), stop);
    let mut reader = LiteralReader::default();
    let mut last = None;
    let mut take = |claim: Claim| {
        last = Some(claim.conditions);
        Ok(())
    };
    while let Some(line) = lines.next()? {
        if let Some(row) = literals_in(&line.text) {
            reader.row(row, &line, &symbols, cnf, &mut take)?;
        }
    }
    reader.close(&symbols, cnf, &mut take)?;
    Ok(last)
}

fn claim(literals: &[i32], line: usize, symbols: &Symbols, cnf: &Cnf) -> Result<Claim, Unreadable> {
    let count = cnf.variable_count.unsigned_abs();
    let greatest = literals.iter().map(|literal| literal.unsigned_abs()).max().unwrap_or(0);
    let other_flags = |found| {
        let advice = "Give the flags that it was compiled with";
        Unreadable::OtherModel(format!(
            "on line {line} it has {found} variables, but this model's CNF has {count}. {advice}"
        ))
    };
    if greatest > count {
        return Err(other_flags(greatest));
    }
    let mut signs = vec![0; count as usize + 1];
    for &literal in literals {
        let sign = &mut signs[literal.unsigned_abs() as usize];
        let is_contradicted = *sign == -literal.signum();
        *sign = literal.signum();
        if is_contradicted {
            return Err(Unreadable::Garbled(
                line,
                format!("the solution has both {literal} and {}", -literal),
            ));
        }
    }
    let assignment = cnf.assignment(literals.iter().copied());
    let given = signs.iter().filter(|&&sign| sign != 0).count();
    // Some solvers leave out the variables that no clause has. What they did not say must not count against them.
    if given < count as usize && !cnf.is_satisfied_by(&assignment) {
        return Err(other_flags(given as u32));
    }
    let conditions = cnf.values(&assignment).map(|(symbol, value)| symbols.meaning(symbol, value));
    Ok(conditions.collect::<Result<Vec<_>, _>>()?.into())
}
