//! One interface over the native solver, linked Z3, SMT solver processes and the Minion executable.

mod abilities;
mod auto;
mod certify;
mod child;
mod conversation;
mod count;
mod group;
#[cfg(feature = "z3")]
pub mod host;
#[cfg(feature = "z3")]
mod linked;
mod locate;
mod minimal;
mod minion;
mod program;
mod sat;
mod session;
mod smt;
mod solution;
mod solve;

use std::fmt;

pub use auto::race;
pub use certify::{
    Answered, certificate_target, certify, certify_count, certify_with, halt_or_error, uncertified,
};
pub use child::Child;
pub use count::{Count, as_json};
#[cfg(unix)]
pub use group::signal_children;
pub use locate::{Backend, find_program, z3_version};
pub use minion::{MinionFlags, rejection_of_flags, run_minion};
pub use program::{AddedEngine, EngineKind, Program};
pub use session::SmtSolver;
pub use smt::{Confirmer, CubeClaim, Solving, Transcript, is_accepted_by, rejecting_constraint};
pub use solution::{Solution, describe};
pub use solve::{Outcome, Search, SolveOptions, Status, count, require_countable, solve, wrong_solution};

use num_bigint::BigUint;

use crate::model::{FlagSets, Model};
use crate::native::{Portfolio, Settings, SolutionSink, Statistics};
use crate::smt::{CompileOptions, Questions};
use crate::support::stop::{Halt, Stop};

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
    /// One of [`CheckOptions::added_engines`](crate::CheckOptions), in a report. Its name stands beside it
    Added,
}

impl Engine {
    /// Those that can be asked for by name.
    pub(crate) const NAMED: [Self; 7] =
        [Self::Auto, Self::Native, Self::Hve, Self::Z3, Self::Cvc5, Self::Yices, Self::Minion];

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
            Self::Added => "added",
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
    /// With this, it is one solution for each minimal set.
    pub minimal: Option<&'a FlagSets>,
    pub compile: CompileOptions,
    /// Whether an SMT solver gets exactly what `compile` writes, and not the text that suits it.
    pub ships_text: bool,
    /// Whether that text may go to a Z3 that has been reset, which is far quicker to come by than a new one.
    pub reuses_solver: bool,
    /// Takes down the dialogue with an SMT solver.
    pub transcript: Option<Transcript>,
    pub native: Settings,
    pub minion_flags: &'a [String],
}

/// What an engine learnt besides its solutions.
#[derive(Default)]
pub struct Notes {
    pub statistics: Option<Statistics>,
    /// Solutions that were counted and not sent.
    pub counted: BigUint,
    /// Every minimal set of fewer flags has been sent.
    pub next_size: usize,
    /// How what Minion reports differs from the solutions that it gave.
    pub misreport: Option<String>,
}

impl Backend {
    /// Sends each solution to `sink`, or with an objective each improvement. `Ok` means that there are no more.
    pub fn run(&self, task: &Task, notes: &mut Notes, sink: &mut dyn SolutionSink) -> Result<(), Halt> {
        if let Some(sets) = task.minimal {
            return self.run_minimal(task, sets, notes, sink);
        }
        match self {
            Self::Native(listing) => {
                let settings = Settings { listing: *listing, ..task.native.clone() };
                let mut portfolio = Portfolio::for_whole_space(task.model, &settings, &task.stop)?;
                let ending = portfolio.run(&[], task.limit, None, sink);
                notes.statistics = Some(portfolio.statistics());
                notes.counted = ending.counted;
                ending.end
            }
            Self::Smt(solver) => Solving::start(solver, task.clone(), Questions::Few)?.search(&[], sink),
            Self::Minion(program) => {
                let flags = MinionFlags::new(&program.arguments, task.minion_flags).listing();
                notes.misreport = run_minion(program, &flags, task.model, &task.stop, sink)?.misreport;
                Ok(())
            }
        }
    }
}
