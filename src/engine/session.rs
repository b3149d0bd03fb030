//! One solver, for one script and the queries after it. No state passes from one session to another.

use std::cell::Cell;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::Arc;

use super::Engine;
use super::abilities::Abilities;
use super::child::Child;
use super::conversation::{Conversation, SAT_PARAMETERS, Z3_PARAMETERS, run_once};
use super::program::Program;
use crate::smt::TargetSolver;
use crate::support::stop::{Halt, Stop};
use crate::tuning::{REUSED_BYTES, REUSES};

/// What `(reset)` does not undo: Z3 keeps recursive functions, and its options belong to the process.
const LASTING_COMMANDS: [&str; 4] =
    ["(define-fun-rec", "(set-option :produce-unsat-cores", "(set-option :smt.", "(set-option :sat."];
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
    /// One of the user's own.
    Added(Program, Arc<Abilities>),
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
    /// It must be incremental.
    pub fn start(&self) -> Result<Session, Halt> {
        let mut session = match IDLE.take().filter(|idle| idle.solver == *self) {
            Some(idle) => Session { running: Some(idle), needs_reset: true, is_reusable: false },
            None => self.session(self.launch()?),
        };
        session.is_reusable = self.is_z3();
        Ok(session)
    }

    fn session(&self, conversation: Box<dyn Conversation>) -> Session {
        let running = Running { solver: self.clone(), conversation, sessions: 0, sent_bytes: 0 };
        Session { running: Some(running), needs_reset: false, is_reusable: false }
    }

    fn launch(&self) -> Result<Box<dyn Conversation>, Halt> {
        match self {
            #[cfg(feature = "z3")]
            Self::LinkedZ3 => Ok(Box::new(super::linked::LinkedZ3::start()?)),
            #[cfg(feature = "z3")]
            Self::HostedZ3(program) => {
                Ok(Box::new(Child::run(&mut self.command(program, &[super::host::HOST_COMMAND]))?))
            }
            Self::Process(engine, program) => {
                Ok(Box::new(Child::run(&mut self.command(program, smt_arguments(*engine)))?))
            }
            Self::Added(program, _) => Ok(Box::new(Child::run(&mut program.command())?)),
        }
    }

    /// Gives a new solver one whole script, as a user would, and returns all that it prints.
    pub fn run_once(&self, script: String, stop: &Stop) -> Result<String, Halt> {
        match self {
            #[cfg(feature = "z3")]
            Self::LinkedZ3 | Self::HostedZ3(_) => self.launch()?.ask(script, stop),
            Self::Process(engine, program) => {
                run_once(&mut self.command(program, smt_arguments(*engine)), script, stop)
            }
            Self::Added(program, _) => run_once(&mut program.command(), script, stop),
        }
    }

    /// Only a process can be paused, and only by a signal.
    pub fn can_pause(&self) -> bool {
        #[cfg(feature = "z3")]
        if *self == Self::LinkedZ3 {
            return false;
        }
        cfg!(unix)
    }

    /// What reads a CNF and answers in DIMACS. Of the solvers that we know, only a Z3 with a process of its own does.
    pub fn sat_command(&self) -> Option<Command> {
        match self {
            #[cfg(feature = "z3")]
            Self::HostedZ3(program) => Some(self.command(program, &[super::host::SAT_HOST_COMMAND])),
            Self::Process(Engine::Z3, program) => {
                Some(self.command(program, &[&["-dimacs", "-in"][..], &SAT_PARAMETERS].concat()))
            }
            Self::Added(program, _) => Some(program.command()),
            _ => None,
        }
    }

    fn command(&self, program: &Path, arguments: &[&str]) -> Command {
        let mut command = Command::new(program);
        command.args(arguments);
        if matches!(self, Self::Process(Engine::Z3, _)) {
            command.args(Z3_PARAMETERS);
        }
        if self.is_z3() && std::env::var_os(ALLOCATOR_OPTIONS.0).is_none() {
            command.env(ALLOCATOR_OPTIONS.0, ALLOCATOR_OPTIONS.1);
        }
        command
    }

    pub fn is_z3(&self) -> bool {
        !matches!(self, Self::Process(Engine::Cvc5 | Engine::Yices, _) | Self::Added(..))
    }

    pub fn target_solver(&self, stop: &Stop) -> Result<TargetSolver, Halt> {
        match self {
            Self::Process(Engine::Cvc5, _) => Ok(TargetSolver::Cvc5),
            Self::Process(Engine::Yices, _) => Ok(TargetSolver::Yices),
            Self::Added(program, abilities) => abilities.target_solver(program, stop),
            _ => Ok(TargetSolver::Z3),
        }
    }

    pub fn is_incremental(&self, stop: &Stop) -> Result<bool, Halt> {
        let Self::Added(program, abilities) = self else { return Ok(true) };
        abilities.is_incremental(program, stop)
    }
}

fn smt_arguments(engine: Engine) -> &'static [&'static str] {
    match engine {
        Engine::Cvc5 => &["--lang", "smt2", "--incremental"],
        Engine::Yices => &["--incremental"],
        _ => &["-smt2", "-in"],
    }
}

impl Session {
    /// Runs the commands, and returns all that they print.
    pub fn ask(&mut self, mut commands: String, stop: &Stop) -> Result<String, Halt> {
        let running = self.running.as_mut().expect("the session has not been dropped");
        running.sent_bytes += commands.len();
        self.is_reusable &= running.sent_bytes < REUSED_BYTES
            && !LASTING_COMMANDS.iter().any(|lasting| commands.contains(lasting));
        if self.needs_reset {
            self.needs_reset = false;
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
        let Some(mut running) = self.running.take() else { return };
        running.sessions += 1;
        if self.is_reusable && running.sessions < REUSES {
            IDLE.set(Some(running));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::smt::{CompileOptions, Script, ScriptRequest};
    use crate::testing::model;

    #[test]
    fn only_yices_gets_clauses_for_heavy_sums() {
        let counts: String = (0..20).map(|row| format!("sumleq(m[{row},_],150) ")).collect();
        let model = model("BOOL m[20,300]", &counts);
        for (engine, mark) in [(Engine::Z3, "at-most"), (Engine::Cvc5, "bvadd"), (Engine::Yices, "(=> h1!")] {
            let stop = Stop::default();
            let options = CompileOptions::default();
            let target_solver = SmtSolver::Process(engine, PathBuf::new()).target_solver(&stop).unwrap();
            let mut script = Script::new(
                &model,
                &ScriptRequest { target_solver, ..ScriptRequest::shipping(&options, &stop) },
            )
            .unwrap();
            let mut text = Vec::new();
            script.write_assertions(&mut text, &stop).unwrap();
            assert!(String::from_utf8(text).unwrap().contains(mark), "{engine}");
        }
    }
}
