//! All that the cross-check asks of an engine.

use std::sync::Arc;
use std::time::Duration;

use crate::engine::{CubeClaim, Engine, Program, SmtSolver, Task};
use crate::native::{Region, SolutionSink};
use crate::smt::Questions;
use crate::support::stop::{EngineFailure, Halt};

/// Which questions an engine can answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum EngineRole {
    /// It lists a cube, names the cubes that hold the rest, and tests solutions: the built-in solver.
    Cuts,
    /// It can only list the whole space: Minion.
    Lists,
    /// It tests solutions, and finds those that a claim lacks: an SMT solver.
    Confirms,
}

pub struct Question<'a> {
    /// A part of the space, and the solutions that others have found there.
    pub claim: &'a CubeClaim,
    /// Whether the engine has accepted those before.
    pub is_accepted: bool,
    /// The search ends with this many solutions, those of the claim included.
    pub most: u64,
    /// Whether the engine is to name the cubes that are left then. It may send a few more solutions for that.
    pub wants_rest: bool,
    /// After this long, the search ends with [`Halt::OutOfPatience`].
    pub patience: Option<Duration>,
}

impl<'a> Question<'a> {
    pub fn new(claim: &'a CubeClaim, most: u64) -> Self {
        Self { claim, is_accepted: false, most, wants_rest: false, patience: None }
    }
}

/// How a search ended.
pub struct Searched {
    /// `Ok` if no solution is left.
    pub end: Result<(), Halt>,
    /// Disjoint cubes that hold the solutions that were not sent, if they were asked for.
    pub rest: Vec<Region>,
    /// A score that no solution beats.
    pub bound: Option<Vec<i64>>,
    /// How its own account differs from the solutions that it sent.
    pub misreport: Option<String>,
}

impl From<Result<(), Halt>> for Searched {
    fn from(end: Result<(), Halt>) -> Self {
        Self { end, rest: Vec::new(), bound: None, misreport: None }
    }
}

/// An engine at work on one model.
pub trait OpenEngine {
    /// For each of `solutions`, whether it takes it for one.
    fn accepts(&mut self, solutions: &[Vec<i64>]) -> Result<Vec<bool>, Halt>;

    /// Sends the solutions in the claim's part, or with an objective each improvement. It need not send the claim's own.
    fn search(&mut self, question: &Question, sink: &mut dyn SolutionSink) -> Searched;
}

pub trait Comparable: Send + Sync {
    fn open<'a>(&'a self, task: Task<'a>, questions: Questions) -> Result<Box<dyn OpenEngine + 'a>, Halt>;

    /// The index of the constraint through which it denies `solution`, if it can tell.
    fn rejecting_constraint(&self, _task: &Task, _solution: &[i64]) -> Option<usize> {
        None
    }

    /// Does a whole task by itself.
    fn list(&self, _task: &Task, _sink: &mut dyn SolutionSink) -> Result<(), Halt> {
        Err(Halt::Failed(EngineFailure::Refused("it takes only questions".to_owned())))
    }

    fn minion(&self) -> Option<&Program> {
        None
    }

    fn smt_solver(&self) -> Option<&SmtSolver> {
        None
    }
}

/// An engine that takes part, under its name.
#[derive(Clone)]
pub struct NamedEngine {
    pub engine: Engine,
    pub name: String,
    pub role: EngineRole,
    pub comparable: Arc<dyn Comparable>,
}
