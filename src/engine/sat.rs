//! One question to Z3's SAT solver, as CNF. Z3 reads that several times faster than the script it is made from.

use std::process::Command;

use super::child::Child;
use crate::cnf::{Assignment, Cnf};
use crate::stop::{Halt, Stop};

pub enum Reply {
    /// It meets every clause.
    Sat(Assignment),
    Unsat,
    /// Anything else, as from a Z3 that words its answers otherwise. The script can still be tried.
    Unusable,
}

/// A Z3 that waits for its CNF.
pub struct SatSolver(Child);

impl SatSolver {
    pub fn start(command: &mut Command) -> Result<Self, Halt> {
        Child::run(command).map(Self)
    }

    /// It does not wait for the solver to end, since freeing its memory takes a while.
    pub fn solve(mut self, cnf: &Cnf, stop: &Stop) -> Result<Reply, Halt> {
        let mut text = Vec::new();
        cnf.write(None, &mut text).expect("a vector takes any bytes");
        self.0.write(String::from_utf8(text).expect("a CNF is ASCII"));
        self.0.close_input();
        while let Some(line) = self.0.read_line(stop)? {
            if line.trim_end() == "s UNSATISFIABLE" {
                return Ok(Reply::Unsat);
            }
            if let Some(row) = line.strip_prefix("v ") {
                return Ok(solution_in(row, cnf));
            }
        }
        Ok(Reply::Unusable)
    }
}

/// Z3 writes all values on one line.
fn solution_in(row: &str, cnf: &Cnf) -> Reply {
    let assignment = cnf.assignment(row.split_ascii_whitespace().filter_map(|word| word.parse().ok()));
    if cnf.is_satisfied_by(&assignment) { Reply::Sat(assignment) } else { Reply::Unusable }
}
