//! What a search notes of its reasoning, if it has to prove its answer. `proof/` turns that into a certificate.
//!
//! A trace is cheap to write: it names the step behind each inference, and leaves the details to be found later,
//! for the few steps that the end rests on.

use serde::{Deserialize, Serialize};

use super::journal::Journal;
use super::{Atom, Position, Reason, Var};
use crate::model::Interval;

/// The index of a step in its trace.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct StepId(pub u32);

impl StepId {
    /// The first step of every trace is [`TraceStep::Demand`].
    pub const DEMAND: Self = Self(0);
    /// A watch has room for no more.
    pub const LIMIT: u32 = 1 << 30;
}

/// A step shows that `claim` holds, or without one that there is a conflict. A clause needs no claim.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Inference {
    pub by: StepId,
    pub claim: Option<Atom>,
}

impl Inference {
    pub fn by(by: StepId) -> Self {
        Self { by, claim: None }
    }
}

#[derive(Debug, Serialize, Deserialize)]
pub enum TraceStep {
    /// A solution must beat the best one.
    Demand,
    /// A record of the lowering, by its index. A fact is needed even if no step names it.
    Record {
        index: u32,
        is_fact: bool,
    },
    /// An inference before any choice.
    Root(Inference),
    /// If all its atoms are false, these moves lead to a conflict.
    Clause {
        atoms: Vec<Atom>,
        moves: Vec<TraceMove>,
    },
    /// These records are equations modulo 2, whose sum the values break.
    Parity {
        equations: Vec<u32>,
        values: Vec<(Var, i64)>,
    },
    Overload(Box<Overload>),
    /// A new variable counts the true atoms, and adds the variables of some earlier steps of this kind.
    Total {
        var: Var,
        atoms: Vec<Atom>,
        inner: Vec<StepId>,
    },
    /// All that these steps say.
    Together(Vec<StepId>),
    /// Multiples of rows, whose sum prunes.
    Combination(Vec<(i128, StepId)>),
    Cut(Box<Cut>),
    Elimination(Box<Elimination>),
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub enum TraceMove {
    Infer(Inference),
    /// Supposes the atom, up to the `Close` that matches. By then it has been refuted.
    Open(Atom),
    Close,
    /// The decision variables have the values of a solution that has been listed.
    Listed,
}

/// If all atoms of the clause are false, the tasks that must run within the moments of `window` take longer than that.
#[derive(Debug, Serialize, Deserialize)]
pub struct Overload {
    /// The record of their machine.
    pub machine: u32,
    pub clause: Vec<Atom>,
    pub window: Interval,
    /// Why they must, if that is not what the clause says.
    pub edge: Option<Edge>,
}

/// Unless it `is_late`, `task` overloads `window`. So it comes after the others, which must then meet these atoms.
#[derive(Debug, Serialize, Deserialize)]
pub struct Edge {
    pub task: usize,
    pub is_late: Atom,
    pub window: Interval,
    pub pushed: Vec<(usize, Atom)>,
}

/// A mixed-integer rounding. Its `base` adds up to `divisor`·q + `remainder`, and it holds on both sides of the
/// split, which is at most q or at least q + 1.
#[derive(Debug, Default, Serialize, Deserialize)]
pub struct Cut {
    pub base: Vec<(i128, StepId)>,
    pub divisor: i128,
    pub remainder: i128,
    /// These and the constant add up to the split less q.
    pub split_columns: Vec<(i128, Var)>,
    pub split_rows: Vec<(i128, StepId)>,
    pub split_constant: i128,
    /// The cut is Σ `terms` ≤ `limit`. Times `common`, it was `precision` times the rounded base, with these rows
    /// written out.
    pub terms: Vec<(Var, i128)>,
    pub limit: i64,
    pub common: i128,
    pub precision: i128,
    pub written_out: Vec<(i128, StepId)>,
}

/// Under the conditions, its rows show the claim, or without one a conflict.
#[derive(Debug, Serialize, Deserialize)]
pub struct Elimination {
    pub conditions: Vec<Atom>,
    pub claim: Option<Atom>,
    pub rows: Vec<EliminatedRow>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct EliminatedRow {
    pub terms: Vec<(Var, i128)>,
    pub source: RowSource,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum RowSource {
    /// A propagator's constraint keeps the sum between the two ends, or if it is `excluded` away from them.
    Propagator { step: StepId, low: Option<i64>, high: Option<i64>, excluded: bool },
    /// Times the divisor, it is the sum of these multiples of other rows, apart from fixed variables.
    Sum { divisor: i128, parts: Vec<(i128, Vec<(Var, i128)>)> },
}

impl TraceStep {
    /// Whether it changes what is known for good, so that later steps lean on it without naming it.
    pub fn is_fact(&self) -> bool {
        match self {
            Self::Record { is_fact, .. } => *is_fact,
            Self::Clause { atoms, .. } => atoms.len() <= 1,
            Self::Parity { values, .. } => values.is_empty(),
            Self::Demand | Self::Root(_) => true,
            _ => false,
        }
    }

    pub fn for_each_ground(&self, mut visit: impl FnMut(StepId)) {
        match self {
            Self::Demand | Self::Record { .. } | Self::Parity { .. } | Self::Overload(_) => {}
            Self::Total { inner, .. } | Self::Together(inner) => inner.iter().copied().for_each(visit),
            Self::Root(inference) => visit(inference.by),
            Self::Clause { moves, .. } => {
                for step in moves {
                    if let TraceMove::Infer(inference) = step {
                        visit(inference.by);
                    }
                }
            }
            Self::Combination(rows) => rows.iter().map(|&(_, row)| row).for_each(visit),
            Self::Cut(cut) => cut.base.iter().map(|&(_, row)| row).for_each(visit),
            Self::Elimination(elimination) => {
                for row in &elimination.rows {
                    if let RowSource::Propagator { step, .. } = row.source {
                        visit(step);
                    }
                }
            }
        }
    }
}

pub struct Trace {
    pub journal: Journal<TraceStep>,
    /// Whether propagation may make steps of its own. If not, the methods that need them are left out.
    pub takes_lemmas: bool,
    /// The changes before any choice that have yet to become steps, each with the latest argument then.
    pub root_changes: Vec<(Atom, Reason, StepId)>,
    /// The inferences that have been explained since this was last emptied, each with its position on the trail.
    pub explained: Vec<(Position, Inference)>,
    /// The steps behind the reasons that are not a propagator's alone, each with the first position that it can serve.
    arguments: Vec<(Position, StepId)>,
}

impl super::Store {
    pub fn takes_lemmas(&self) -> bool {
        self.trace.as_ref().is_none_or(|trace| trace.takes_lemmas)
    }
}

impl Trace {
    pub fn new(journal: Journal<TraceStep>) -> Self {
        let mut trace = Self {
            journal,
            takes_lemmas: true,
            root_changes: Vec::new(),
            explained: Vec::new(),
            arguments: Vec::new(),
        };
        trace.note(&TraceStep::Demand);
        trace
    }

    pub fn note(&mut self, step: &TraceStep) -> StepId {
        StepId(self.journal.push(step))
    }

    #[cold]
    pub(super) fn note_root_change(&mut self, atom: Atom, reason: Reason, position: Position) {
        self.root_changes.push((atom, reason, self.argument_at(position)));
    }

    /// Has `step` stand behind the listed reasons, and those of the relaxation, from `now` on.
    pub(super) fn argue(&mut self, now: Position, step: StepId) {
        self.arguments.truncate(self.arguments.partition_point(|&(start, _)| start < now));
        self.arguments.push((now, step));
    }

    pub fn argument_at(&self, position: Position) -> StepId {
        let count = self.arguments.partition_point(|&(start, _)| start <= position);
        self.arguments[..count].last().map_or(StepId::DEMAND, |&(_, step)| step)
    }
}
