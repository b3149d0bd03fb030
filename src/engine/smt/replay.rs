//! Queries for a solver that can answer only one. The scopes are kept here, and each query goes to a new process,
//! after all that is asserted by then.

use crate::smt::{Query, SolverCommand};

#[derive(Default)]
pub struct Scopes {
    /// The names and the assertions that are in force.
    commands: Vec<SolverCommand>,
    /// For each open scope, how many of those came before it.
    starts: Vec<usize>,
}

impl Scopes {
    pub fn is_empty(&self) -> bool {
        self.commands.is_empty() && self.starts.is_empty()
    }

    /// Takes in a command. For a `check-sat`, it returns all that a new solver must be told first.
    pub fn apply(&mut self, command: SolverCommand) -> Option<Vec<SolverCommand>> {
        match command {
            SolverCommand::Push => self.starts.push(self.commands.len()),
            SolverCommand::Pop => self.commands.truncate(self.starts.pop().expect("each pop has its push")),
            SolverCommand::Name(..) | SolverCommand::Assert(_) => self.commands.push(command),
            SolverCommand::CheckSat(assumed) => {
                let assumptions =
                    assumed.into_iter().map(|number| SolverCommand::Assert(Query::Named(number)));
                return Some(self.commands.iter().cloned().chain(assumptions).collect());
            }
        }
        None
    }
}
