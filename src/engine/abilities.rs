//! Finds out what an SMT solver of the user's can do, by asking it a few small questions.

use std::sync::OnceLock;
use std::time::{Duration, Instant};

use super::child::Child;
use super::conversation::{Conversation, run_once};
use super::program::Program;
use crate::smt::TargetSolver;
use crate::support::stop::{Halt, Stop};
use crate::support::threads::map_in_order;

/// A solver that waits for the end of its input never replies. To take another for such a one costs only speed.
const REPLY_WAIT: Duration = Duration::from_secs(2);

/// Each is satisfiable, with `b` true.
const IN_BIT_VECTORS: &str = "(set-logic QF_BV)\n(declare-const x (_ BitVec 2))\n(declare-const b Bool)\n(assert (and b (bvult x (_ bv1 2))))\n";
const IN_INTEGERS: &str =
    "(set-logic QF_LIA)\n(declare-const x Int)\n(declare-const b Bool)\n(assert (and b (< x 1)))\n";
const SCOPED_QUESTIONS: &str =
    "(check-sat)\n(push 1)\n(assert (not b))\n(check-sat)\n(pop 1)\n(check-sat-assuming (b))\n";

/// Each is found out when it is first needed. What a model's time limit has cut short is not remembered.
#[derive(Default, PartialEq, Eq)]
pub struct Abilities {
    /// With how long the solver takes over a trivial script.
    target_solver: OnceLock<(TargetSolver, Duration)>,
    is_incremental: OnceLock<bool>,
}

fn says(reply: Result<String, Halt>, verdicts: &[&str]) -> bool {
    reply.is_ok_and(|reply| reply.split_whitespace().eq(verdicts.iter().copied()))
}

impl Abilities {
    pub fn target_solver(&self, program: &Program, stop: &Stop) -> Result<TargetSolver, Halt> {
        Ok(self.theories(program, stop)?.0)
    }

    fn theories(&self, program: &Program, stop: &Stop) -> Result<(TargetSolver, Duration), Halt> {
        if let Some(&known) = self.target_solver.get() {
            return Ok(known);
        }
        let started = Instant::now();
        let reads = |script: &str| {
            says(run_once(&mut program.command(), format!("{script}(check-sat)\n"), stop), &["sat"])
        };
        // At once, since a solver may be slow to start.
        let mut replies = Vec::new();
        map_in_order(
            &mut [(); 2],
            2,
            |(), index| reads([IN_INTEGERS, IN_BIT_VECTORS][index]),
            |is_read| {
                replies.push(is_read);
                stop.check_time()
            },
        )?;
        let target_solver = match replies[..] {
            [true, false] => TargetSolver::WithoutBitVectors,
            [false, true] => TargetSolver::WithoutIntegers,
            _ => TargetSolver::Standard,
        };
        Ok(*self.target_solver.get_or_init(|| (target_solver, started.elapsed())))
    }

    /// Whether it answers one question after another, with `push`, `pop`, assumptions and `echo`.
    pub fn is_incremental(&self, program: &Program, stop: &Stop) -> Result<bool, Halt> {
        if let Some(&known) = self.is_incremental.get() {
            return Ok(known);
        }
        let (target_solver, start_time) = self.theories(program, stop)?;
        let script =
            if target_solver == TargetSolver::WithoutBitVectors { IN_INTEGERS } else { IN_BIT_VECTORS };
        let wait = (REPLY_WAIT + 2 * start_time).min(stop.time_left() / 2);
        let reply = Child::run(&mut program.command()).and_then(|mut child| {
            child.ask(format!("{script}{SCOPED_QUESTIONS}"), &stop.clone().after(Some(wait)))
        });
        stop.check_time()?;
        Ok(*self.is_incremental.get_or_init(|| says(reply, &["sat", "unsat", "sat"])))
    }
}
