//! One solver, for one script and the queries after it. No state passes from one session to another.

use std::cell::Cell;
use std::path::{Path, PathBuf};
use std::process::Command;

use super::Engine;
use super::child::Child;
use super::conversation::{Conversation, SAT_PARAMETERS, Z3_PARAMETERS};
use crate::smt::{CompileOptions, Dialect};
use crate::stop::{Halt, Stop};
use crate::tuning::{REUSED_BYTES, REUSES};

/// What `(reset)` does not undo: Z3 keeps recursive functions, and its options belong to the process.
const LASTING_COMMANDS: [&str; 3] = ["(define-fun-rec", "(set-option :smt.", "(set-option :sat."];
/// Has glibc take memory in large steps and huge pages. Z3 then reads a large script about a fifth faster.
const ALLOCATOR_OPTIONS: (&str, &str) =
    ("GLIBC_TUNABLES", "glibc.malloc.hugetlb=1:glibc.malloc.top_pad=16777216");

#[derive(Clone, PartialEq, Eq)]
pub enum SmtSolver {
    /// On a thread of this process.
    #[cfg(feature = "z3")]
    LinkedZ3,
    /// In another process of this program, so that its failure is not ours.
    #[cfg(feature = "z3")]
    HostedZ3(PathBuf),
    Process(Engine, PathBuf),
}

/// A Z3 that can take another session.
struct Running {
    solver: SmtSolver,
    conversation: Box<dyn Conversation>,
    sessions: u32,
    sent_bytes: usize,
}

thread_local! {
    /// Starting Z3 takes longer than solving a small model, so one is kept for the next.
    static IDLE: Cell<Option<Running>> = const { Cell::new(None) };
}

pub struct Session {
    /// `None` only while it is dropped.
    running: Option<Running>,
    needs_reset: bool,
    is_reusable: bool,
}

impl SmtSolver {
    pub fn start(&self) -> Result<Session, Halt> {
        let mut running = match IDLE.take().filter(|idle| idle.solver == *self) {
            Some(idle) => idle,
            None => {
                Running { solver: self.clone(), conversation: self.launch()?, sessions: 0, sent_bytes: 0 }
            }
        };
        running.sessions += 1;
        Ok(Session {
            needs_reset: running.sessions > 1,
            is_reusable: self.dialect() == Dialect::Z3,
            running: Some(running),
        })
    }

    fn launch(&self) -> Result<Box<dyn Conversation>, Halt> {
        let (program, arguments): (_, &[&str]) = match self {
            #[cfg(feature = "z3")]
            Self::LinkedZ3 => return Ok(Box::new(super::linked::LinkedZ3::start()?)),
            #[cfg(feature = "z3")]
            Self::HostedZ3(program) => (program, &[super::host::HOST_COMMAND]),
            Self::Process(Engine::Cvc5, program) => (program, &["--lang", "smt2", "--incremental"]),
            Self::Process(Engine::Yices, program) => (program, &["--incremental"]),
            Self::Process(_, program) => (program, &["-smt2", "-in"]),
        };
        Ok(Box::new(Child::run(&mut self.command(program, arguments))?))
    }

    /// Only a process can be paused, and only by a signal.
    pub fn can_pause(&self) -> bool {
        #[cfg(feature = "z3")]
        if *self == Self::LinkedZ3 {
            return false;
        }
        cfg!(unix)
    }

    /// What reads a CNF and answers in DIMACS, if this is a Z3 with a process of its own.
    pub fn sat_command(&self) -> Option<Command> {
        match self {
            #[cfg(feature = "z3")]
            Self::HostedZ3(program) => Some(self.command(program, &[super::host::SAT_HOST_COMMAND])),
            Self::Process(Engine::Z3, program) => {
                Some(self.command(program, &[&["-dimacs", "-in"][..], &SAT_PARAMETERS].concat()))
            }
            _ => None,
        }
    }

    fn command(&self, program: &Path, arguments: &[&str]) -> Command {
        let mut command = Command::new(program);
        command.args(arguments);
        if matches!(self, Self::Process(Engine::Z3, _)) {
            command.args(Z3_PARAMETERS);
        }
        if self.dialect() == Dialect::Z3 && std::env::var_os(ALLOCATOR_OPTIONS.0).is_none() {
            command.env(ALLOCATOR_OPTIONS.0, ALLOCATOR_OPTIONS.1);
        }
        command
    }

    /// Options of the solver's own, to go before a script in `logic`.
    pub fn preamble(&self, logic: &str) -> &'static str {
        match (self, logic) {
            // cvc5's default, lazy bit-blasting, takes minutes on small puzzles. It refuses this in other logics.
            (Self::Process(Engine::Cvc5, _), "QF_BV") => "(set-option :bitblast eager)\n",
            _ => "",
        }
    }

    /// `asked`, as it suits this solver.
    pub fn compile_options(&self, asked: &CompileOptions) -> CompileOptions {
        let mut options = CompileOptions { dialect: self.dialect(), comments: false, ..asked.clone() };
        if matches!(self, Self::Process(Engine::Yices, _)) {
            // Unlike Z3, Yices is far slower with adders than with a large totaliser.
            options.tuning.heavy_clauses = u64::MAX;
        }
        options
    }

    fn dialect(&self) -> Dialect {
        if matches!(self, Self::Process(Engine::Cvc5 | Engine::Yices, _)) {
            Dialect::Standard
        } else {
            Dialect::Z3
        }
    }
}

impl Session {
    /// Runs the commands, and returns all that they print.
    pub fn ask(&mut self, mut commands: String, stop: &Stop) -> Result<String, Halt> {
        let running = self.running.as_mut().expect("the session has not been dropped");
        running.sent_bytes += commands.len();
        self.is_reusable &= running.sent_bytes < REUSED_BYTES
            && !LASTING_COMMANDS.iter().any(|lasting| commands.contains(lasting));
        if std::mem::take(&mut self.needs_reset) {
            commands.insert_str(0, "(reset)\n");
        }
        let reply = running.conversation.ask(commands, stop);
        // After an error the solver may be in any state.
        self.is_reusable &= reply.as_ref().is_ok_and(|reply| !reply.contains("(error"));
        reply
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        if let Some(running) =
            self.running.take().filter(|running| self.is_reusable && running.sessions < REUSES)
        {
            IDLE.set(Some(running));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::model;

    #[test]
    fn only_yices_gets_clauses_for_heavy_sums() {
        let counts: String = (0..20).map(|row| format!("sumleq(m[{row},_],150) ")).collect();
        let model = model("BOOL m[20,300]", &counts);
        for (engine, mark) in
            [(Engine::Z3, "at-most"), (Engine::Cvc5, "bvadd"), (Engine::Yices, ", at least 9|")]
        {
            let options =
                SmtSolver::Process(engine, PathBuf::new()).compile_options(&CompileOptions::default());
            assert!(crate::smt::compile(&model, &options).unwrap().contains(mark), "{engine}");
        }
    }
}
