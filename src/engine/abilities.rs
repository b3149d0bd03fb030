//! Finds out what an SMT solver of the user's can do, by asking it a few small questions.

use std::time::Duration;

use super::child::Child;
use super::conversation::{Conversation, run_once};
use super::program::Program;
use crate::smt::Audience;
use crate::stop::Stop;

/// A solver that waits for the end of its input never replies. One that is only slow to start loses nothing but speed.
const REPLY_WAIT: Duration = Duration::from_secs(2);

/// Each is satisfiable, with `b` true.
const IN_BIT_VECTORS: &str = "(set-logic QF_BV)\n(declare-const x (_ BitVec 2))\n(declare-const b Bool)\n(assert (and b (bvult x (_ bv1 2))))\n";
const IN_INTEGERS: &str =
    "(set-logic QF_LIA)\n(declare-const x Int)\n(declare-const b Bool)\n(assert (and b (< x 1)))\n";
const SCOPED_QUESTIONS: &str =
    "(check-sat)\n(push 1)\n(assert (not b))\n(check-sat)\n(pop 1)\n(check-sat-assuming (b))\n";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Abilities {
    pub audience: Audience,
    /// Whether it answers one question after another, with `push`, `pop`, assumptions and `echo`.
    pub is_incremental: bool,
}

fn says(reply: &str, verdicts: &[&str]) -> bool {
    reply.split_whitespace().eq(verdicts.iter().copied())
}

impl Abilities {
    pub fn of(program: &Program, stop: &Stop) -> Self {
        let patient = || stop.clone().after(Some(REPLY_WAIT));
        let reads = |script: &str| {
            let reply = run_once(&mut program.command(), format!("{script}(check-sat)\n"), &patient());
            reply.is_ok_and(|reply| says(&reply, &["sat"]))
        };
        let (audience, script) = match (reads(IN_INTEGERS), reads(IN_BIT_VECTORS)) {
            (true, false) => (Audience::WithoutBitVectors, IN_INTEGERS),
            (false, true) => (Audience::WithoutIntegers, IN_BIT_VECTORS),
            _ => (Audience::Standard, IN_BIT_VECTORS),
        };
        let reply = Child::run(&mut program.command())
            .and_then(|mut child| child.ask(format!("{script}{SCOPED_QUESTIONS}"), &patient()));
        Self { audience, is_incremental: reply.is_ok_and(|reply| says(&reply, &["sat", "unsat", "sat"])) }
    }
}
