//! A conversation in SMT-LIB2 text with one solver.

use std::path::PathBuf;

use super::Engine;
use super::child::Child;
use crate::smt::Dialect;
use crate::stop::{Halt, Stop};
use crate::syntax::clipped;

/// Echoed after each batch of commands, to mark the end of their replies.
const END_MARK: &str = "end-of-reply";
/// More reply than this is taken for a runaway solver.
const REPLY_BYTES: usize = 1 << 30;

pub enum SmtSolver {
    #[cfg(feature = "z3")]
    LinkedZ3,
    Process(Engine, PathBuf),
}

pub trait Session {
    /// Runs the commands, and returns all that they print.
    fn ask(&mut self, commands: String, stop: &Stop) -> Result<String, Halt>;
}

impl SmtSolver {
    pub fn start(&self) -> Result<Box<dyn Session>, Halt> {
        Ok(match self {
            #[cfg(feature = "z3")]
            Self::LinkedZ3 => Box::new(super::linked::LinkedZ3::start()?),
            Self::Process(Engine::Cvc5, program) => {
                Box::new(Child::spawn(program, &["--lang", "smt2", "--incremental"])?)
            }
            Self::Process(Engine::Yices, program) => Box::new(Child::spawn(program, &["--incremental"])?),
            Self::Process(_, program) => Box::new(Child::spawn(program, &["-smt2", "-in"])?),
        })
    }

    /// Options of the solver's own, to go before a script in `logic`.
    pub fn preamble(&self, logic: &str) -> &'static str {
        match (self, logic) {
            // cvc5's default, lazy bit-blasting, takes minutes on small puzzles. It refuses this in other logics.
            (Self::Process(Engine::Cvc5, _), "QF_BV") => "(set-option :bitblast eager)\n",
            _ => "",
        }
    }

    pub fn dialect(&self) -> Dialect {
        if matches!(self, Self::Process(Engine::Cvc5 | Engine::Yices, _)) {
            Dialect::Standard
        } else {
            Dialect::Z3
        }
    }
}

impl Session for Child {
    fn ask(&mut self, commands: String, stop: &Stop) -> Result<String, Halt> {
        self.write(commands + &format!("(echo \"{END_MARK}\")\n"));
        let mut reply = String::new();
        while let Some(line) = self.read_line(stop)?.filter(|_| reply.len() < REPLY_BYTES) {
            if line.contains(END_MARK) {
                return Ok(reply);
            }
            reply.push_str(&line);
        }
        let status = self.finish().map_or(String::new(), |status| format!(" ({status})"));
        let last_words = reply.lines().find(|line| line.contains("error")).or(reply.lines().last());
        Err(Halt::Crashed(format!(
            "the solver ended{status}{}",
            last_words.map_or(String::new(), |words| format!(": {}", clipped(words)))
        )))
    }
}
