//! A SAT solver, which is given a script as CNF. Z3 reads that several times faster than the script itself.

use std::process::Command;

use super::child::Child;
use super::conversation::failure;
use crate::cnf::{Assignment, Cnf};
use crate::support::stop::{Halt, Stop};
use crate::syntax::clipped;

/// A solver that waits for its CNF.
pub struct SatSolver {
    child: Child,
    /// Whether `unsat` alone is believed, as from MiniSat or Yices. From Z3 it is no answer to a CNF.
    may_answer_bare: bool,
}

impl SatSolver {
    pub fn start(command: &mut Command) -> Result<Self, Halt> {
        Ok(Self { child: Child::run(command)?, may_answer_bare: false })
    }

    pub fn believing_bare_verdicts(self) -> Self {
        Self { may_answer_bare: true, ..self }
    }

    /// An assignment that meets every clause, or `None` for UNSAT. It does not wait for the solver to end, since
    /// freeing its memory takes a while.
    pub fn solve(mut self, cnf: &Cnf, stop: &Stop) -> Result<Option<Assignment>, Halt> {
        let mut text = Vec::new();
        cnf.write(&mut text).expect("a vector takes any bytes");
        self.child.write(String::from_utf8(text).expect("a CNF is ASCII"));
        self.child.close_input();
        let mut literals: Vec<i32> = Vec::new();
        let mut is_sat = false;
        let mut last_words = String::new();
        while literals.last() != Some(&0)
            && let Some(line) = self.child.read_line(stop)?
        {
            match line.trim() {
                "s UNSATISFIABLE" => return Ok(None),
                "unsat" | "UNSAT" if self.may_answer_bare => return Ok(None),
                "s SATISFIABLE" | "sat" | "SAT" => is_sat = true,
                row if row.starts_with("v ") || (is_sat && !row.starts_with('c')) => {
                    literals.extend(row.split_ascii_whitespace().filter_map(|word| word.parse::<i32>().ok()));
                }
                "" => {}
                other => last_words = clipped(other),
            }
        }
        let has_values = !literals.is_empty();
        let assignment = cnf.assignment(literals);
        if has_values && cnf.is_satisfied_by(&assignment) {
            return Ok(Some(assignment));
        }
        Err(failure(if has_values {
            "the SAT solver's values break a clause".to_owned()
        } else if is_sat {
            "the SAT solver printed no values".to_owned()
        } else {
            format!(
                "the SAT solver gave no verdict: {}",
                self.child.finish().error_lines.pop().unwrap_or(last_words)
            )
        }))
    }
}
