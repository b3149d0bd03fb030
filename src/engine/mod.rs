//! One interface over the native solver, linked Z3, SMT solver processes and the Minion executable.

mod child;
mod conversation;
mod group;
#[cfg(feature = "z3")]
pub mod host;
#[cfg(feature = "z3")]
mod linked;
mod locate;
mod minion;
mod passed_on;
mod race;
mod sat;
mod session;
mod smt;
mod solution;
mod solve;
mod sprint;

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

pub use child::Child;
#[cfg(unix)]
pub use group::signal_children;
pub use locate::{Backend, find_program, z3_version};
pub use race::race;
pub use smt::rejecting_constraint;
pub use solution::{Solution, describe};
pub use solve::{Outcome, Search, SolveOptions, Status, solve};

use crate::model::Model;
use crate::native::{self, Settings, Sink, Statistics};
use crate::smt::CompileOptions;
use crate::stop::{Halt, Stop};

/// A solver.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Engine {
    /// `native`, raced against Z3 if there is one
    #[default]
    Auto,
    /// The built-in solver
    Native,
    /// The built-in solver with every hidden variable's tuples listed
    Hve,
    /// Z3, linked or as a process
    Z3,
    /// The `cvc5` executable
    Cvc5,
    /// The `yices-smt2` executable
    Yices,
    /// The `minion` executable
    Minion,
}

impl Engine {
    /// As the command line spells it.
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::Native => "native",
            Self::Hve => "hve",
            Self::Z3 => "z3",
            Self::Cvc5 => "cvc5",
            Self::Yices => "yices",
            Self::Minion => "minion",
        }
    }
}

impl fmt::Display for Engine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// One question to one engine.
#[derive(Clone)]
pub struct Task<'a> {
    pub model: &'a Model,
    pub stop: Stop,
    /// The most solutions that will be taken.
    pub limit: Option<u64>,
    pub compile: CompileOptions,
    pub native: Settings,
    /// Solutions known from elsewhere. An SMT solver tests each, and then looks only for others.
    pub known: &'a [Vec<i64>],
}

impl Task<'_> {
    /// The task, with an incumbent for several searches to share.
    fn sharing_bounds(&self) -> Self {
        let mut task = self.clone();
        task.native.incumbent.get_or_insert_default();
        task
    }

    fn stopping_on(&self, flag: &Arc<AtomicBool>) -> Self {
        Self { stop: self.stop.clone().on(Some(Arc::clone(flag))), ..self.clone() }
    }
}

/// What an engine learnt besides its solutions.
#[derive(Default)]
pub struct Notes {
    pub statistics: Option<Statistics>,
    /// The places in `Task::known` of the solutions that the engine does not accept.
    pub rejected: Vec<usize>,
}

impl Backend {
    /// Sends each solution to `sink`, or with an objective each improvement. `Ok` means that there are no more.
    pub fn run(&self, task: &Task, notes: &mut Notes, sink: &mut dyn Sink) -> Result<(), Halt> {
        match self {
            Self::Native(listing) => {
                let settings = Settings { listing: *listing, ..task.native.clone() };
                native::solve(
                    task.model,
                    &settings,
                    &task.stop,
                    notes.statistics.insert(Statistics::default()),
                    sink,
                )
            }
            Self::Smt(solver) => smt::solve(solver, task, &mut notes.rejected, sink),
            Self::Minion(program) => minion::solve(program, task, sink),
        }
    }
}
