//! The exchange of SMT-LIB2 text with a solver, whether it is a process or linked.

use super::child::Child;
use crate::stop::{Halt, Stop};
use crate::syntax::clipped;

/// Follows each batch of commands, to mark the end of their replies.
pub const END_COMMAND: &str = "(echo \"end-of-reply\")\n";
/// For every Z3 that has a process to itself. Random decisions cost its SAT solver a sixth of its time on
/// our clauses. Tidying each model and laying out its values cost a third of an enumeration's.
pub const Z3_PARAMETERS: [&str; 3] = ["sat.random_freq=0", "model.compact=false", "pp.single_line=true"];
/// For a Z3 that is given a CNF, besides those: it searches before it simplifies, and stays longer in each
/// of its two modes. That saves about a fifth of its time.
pub const SAT_PARAMETERS: [&str; 3] =
    ["sat.simplify.delay=10000", "sat.search.sat.conflicts=2000", "sat.search.unsat.conflicts=1000"];
/// For a Z3 that confirms cubes. Trying "true" first fixes a variable's value, where "false" only removes one.
pub const Z3_OPTIONS_FOR_MANY: [&str; 2] =
    ["(set-option :smt.relevancy 0)\n", "(set-option :smt.phase_selection 1)\n"];
pub const END_MARK: &str = "end-of-reply";
/// More reply than this is taken for a runaway solver.
const REPLY_BYTES: usize = 1 << 30;

pub trait Conversation {
    /// Runs the commands, and returns all that they print. After an error, it cannot be used again.
    fn ask(&mut self, commands: String, stop: &Stop) -> Result<String, Halt>;
}

/// A solver's last words as a reason to halt.
pub fn failure(message: String) -> Halt {
    let lower = message.to_lowercase();
    let lacks_memory =
        ["out of memory", "bad_alloc", "max. memory exceeded"].iter().any(|words| lower.contains(words));
    if lacks_memory { Halt::OutOfMemory(message) } else { Halt::Crashed(message) }
}

impl Conversation for Child {
    fn ask(&mut self, commands: String, stop: &Stop) -> Result<String, Halt> {
        self.write(commands);
        self.write(END_COMMAND.to_owned());
        let mut reply = String::new();
        while let Some(line) = self.read_line(stop)?.filter(|_| reply.len() < REPLY_BYTES) {
            if line.trim().trim_matches('"') == END_MARK {
                return Ok(reply);
            }
            reply.push_str(&line);
        }
        let ending = self.finish();
        let lines = || reply.lines().chain(ending.complaints.iter().map(String::as_str));
        let last_words = lines().find(|line| line.contains("error")).or(lines().last());
        let last_words = last_words.map_or(String::new(), |words| format!(": {}", clipped(words)));
        Err(failure(format!("the solver ended{}{last_words}", ending.in_brackets())))
    }
}
