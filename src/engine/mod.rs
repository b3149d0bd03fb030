//! One interface over the native solver, linked Z3, SMT solver processes and the Minion executable.

mod child;
#[cfg(feature = "z3")]
mod linked;
mod locate;
mod minion;
mod race;
mod session;
mod smt;
mod solution;
mod solve;

use std::fmt;

pub use locate::{Backend, z3_version};
pub use smt::rejecting_constraint;
pub use solution::{Solution, describe};
pub use solve::{Outcome, SolveOptions, Status, solve};

use crate::model::Model;
use crate::native::{self, Settings, Sink, Statistics};
use crate::smt::CompileOptions;
use crate::stop::{Halt, Stop};

/// A solver.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, clap::ValueEnum)]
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

impl fmt::Display for Engine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&crate::value_name(self))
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

/// What an engine learnt besides its solutions.
#[derive(Default)]
pub struct Notes {
    pub statistics: Option<Statistics>,
    /// The places in `Task::known` of the solutions that the engine does not accept.
    pub rejected: Vec<usize>,
}

impl Backend {
    /// Sends each solution to `sink`, or with an objective each improvement. `Ok` means that there are no more.
    pub fn run(&self, task: &Task, notes: &mut Notes, sink: &mut Sink) -> Result<(), Halt> {
        match self {
            Self::Native(listing) => {
                let settings =
                    Settings { listing: *listing, wants_one: task.limit == Some(1), ..task.native.clone() };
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
