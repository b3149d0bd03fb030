//! A SAT solver, which is given a script as CNF. Z3 reads that several times faster than the script itself.

use std::process::Command;

use rustc_hash::FxHashMap;

use super::child::Child;
use super::conversation::failure;
use super::replay::OneShot;
use crate::cnf::{Assignment, Cnf, Preface};
use crate::smt::tokens::Tokens;
use crate::stop::{Halt, Stop};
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
                self.child.finish().complaints.pop().unwrap_or(last_words)
            )
        }))
    }
}

/// Answers questions on a script by way of the CNF that `compile` would write for it.
pub struct ThroughCnf {
    command: Command,
    preface: Preface,
    /// The clause that excludes the latest solution, on the variables that are counted.
    latest: Vec<i32>,
    blocked: Vec<Vec<i32>>,
}

impl ThroughCnf {
    pub fn new(command: Command, preface: Preface) -> Self {
        Self { command, preface, latest: Vec::new(), blocked: Vec::new() }
    }
}

impl OneShot for ThroughCnf {
    fn decide(&mut self, script: &str, request: &str, stop: &Stop) -> Result<String, Halt> {
        let solver = SatSolver { may_answer_bare: true, ..SatSolver::start(&mut self.command)? };
        let mut cnf = Cnf::from_script(script, usize::MAX, stop)?;
        cnf.preface = self.preface.clone();
        for clause in &self.blocked {
            cnf.add_clause(clause);
        }
        let Some(assignment) = solver.solve(&cnf, stop)? else { return Ok("unsat\n".to_owned()) };
        let counted = cnf.projection().unwrap_or_default().into_iter();
        self.latest =
            counted.map(|variable| if assignment.holds(variable) { -variable } else { variable }).collect();
        let values: FxHashMap<_, _> = cnf.values(&assignment).collect();
        let pairs = Tokens::new(request)
            .skip(2)
            .filter_map(|symbol| Some(format!("({symbol} {})", values.get(symbol)?)));
        Ok(if request.is_empty() {
            "sat\n".to_owned()
        } else {
            format!("sat\n({})\n", pairs.collect::<String>())
        })
    }

    fn block_model(&mut self) {
        self.blocked.push(std::mem::take(&mut self.latest));
    }
}
