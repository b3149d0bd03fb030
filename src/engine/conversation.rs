//! The exchange of SMT-LIB2 text with a solver, whether it is a process or linked.

use std::process::Command;

use super::child::{Child, REPLY_BYTES};
use crate::support::stop::{EngineFailure, Halt, Stop};

/// Follows each batch of commands, to mark the end of their replies.
pub const END_COMMAND: &str = "(echo \"end-of-reply\")\n";
/// For every Z3 that has a process to itself. Random decisions cost its SAT solver a sixth of its time on
/// our clauses. Tidying each model and laying out its values cost a third of an enumeration's.
pub const Z3_PARAMETERS: [&str; 3] = ["sat.random_freq=0", "model.compact=false", "pp.single_line=true"];
/// For a Z3 that is given a CNF, besides those: it searches before it simplifies, and stays longer in each
/// of its two modes. That saves about a fifth of its time.
pub const SAT_PARAMETERS: [&str; 3] =
    ["sat.simplify.delay=10000", "sat.search.sat.conflicts=2000", "sat.search.unsat.conflicts=1000"];
pub const END_MARK: &str = "end-of-reply";

pub trait Conversation {
    /// Runs the commands, and returns all that they print. After an error, it cannot be used again.
    fn ask(&mut self, commands: String, stop: &Stop) -> Result<String, Halt>;
}

/// A solver's last words as a reason to halt.
pub fn failure(message: String) -> Halt {
    let lower = message.to_lowercase();
    let lacks_memory =
        ["out of memory", "bad_alloc", "max. memory exceeded"].iter().any(|words| lower.contains(words));
    let refuses = ["(error", "unsupported", "not supported"].iter().any(|words| lower.contains(words));
    if lacks_memory {
        Halt::OutOfMemory(message)
    } else if refuses {
        Halt::Failed(EngineFailure::Refused(message))
    } else {
        Halt::Failed(EngineFailure::Crashed(message))
    }
}

/// The standard has a solver say this to each command, though few do.
fn is_acknowledgement(line: &str) -> bool {
    line.trim() == "success"
}

/// Gives a new process the whole of its input, and returns all that it prints.
pub fn run_once(command: &mut Command, script: String, stop: &Stop) -> Result<String, Halt> {
    let mut child = Child::run(command)?;
    child.write(script);
    child.close_input();
    let reply: String =
        child.read_to_end(stop)?.split_inclusive('\n').filter(|line| !is_acknowledgement(line)).collect();
    let has_verdict = reply.lines().any(|line| matches!(line.trim(), "sat" | "unsat" | "unknown"));
    if has_verdict { Ok(reply) } else { Err(early_end(&mut child, &reply)) }
}

fn early_end(child: &mut Child, reply: &str) -> Halt {
    let ending = child.finish();
    let lines = || reply.lines().chain(ending.error_lines.iter().map(String::as_str));
    let last_words = lines().find(|line| line.contains("error")).or(lines().last());
    let last_words = last_words.map_or(String::new(), |words| format!(": {}", in_one_line(words)));
    failure(format!("the solver ended{}{last_words}", ending.in_brackets()))
}

/// The start of a solver's words.
pub fn in_one_line(words: &str) -> String {
    words.trim().chars().take(200).map(|c| if c.is_control() { ' ' } else { c }).collect()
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
            if !is_acknowledgement(&line) {
                reply.push_str(&line);
            }
        }
        Err(early_end(self, &reply))
    }
}
