//! A conversation with a solver that can answer only one question. The scopes are kept here, and each question
//! goes to a new process, after all that is asserted by then.

use super::conversation::Conversation;
use crate::smt::tokens::Tokens;
use crate::stop::{Halt, Stop};

/// As in cvc5: the next solution must differ from the last. For a CNF, on the variables that are counted.
pub const BLOCK_MODEL: &str = "(block-model)\n";

/// A solver that takes one whole script.
pub trait OneShot {
    /// The verdict on `script`, and after `sat` the reply to `request`, which is a `get-value` or empty.
    fn decide(&mut self, script: &str, request: &str, stop: &Stop) -> Result<String, Halt>;

    fn block_model(&mut self) {}
}

pub struct Replay<S> {
    solver: S,
    script: String,
    /// For each open scope, the length of the script before it.
    scopes: Vec<usize>,
}

impl<S> Replay<S> {
    pub fn new(solver: S) -> Self {
        Self { solver, script: String::new(), scopes: Vec::new() }
    }
}

impl<S: OneShot> Conversation for Replay<S> {
    fn ask(&mut self, commands: String, stop: &Stop) -> Result<String, Halt> {
        let mut tokens = Tokens::new(&commands);
        let mut reply = String::new();
        while let Some(command) = tokens.expression() {
            let mut words = Tokens::new(command).skip(1);
            match words.next().unwrap_or_default() {
                "push" => self.scopes.push(self.script.len()),
                "pop" => self.script.truncate(self.scopes.pop().expect("each pop has its push")),
                "block-model" => self.solver.block_model(),
                "check-sat" | "check-sat-assuming" => {
                    let length = self.script.len();
                    for assumed in words.filter(|word| !matches!(*word, "(" | ")")) {
                        self.script += &format!("(assert {assumed})\n");
                    }
                    let has_request = tokens.clone().take_call("get-value");
                    let request = if has_request { tokens.expression().unwrap_or_default() } else { "" };
                    reply += &self.solver.decide(&self.script, request, stop)?;
                    self.script.truncate(length);
                }
                _ => {
                    self.script += command;
                    self.script.push('\n');
                }
            }
        }
        Ok(reply)
    }
}
