//! What a certificate is made of. [`CertificateChecker`](super::CertificateChecker) says when each step is right.

use std::fmt;

use super::expression::{Operator, Term};
use super::integer::Integer;
use crate::model::{Condition, Interval, VarId};

/// Why a step is false.
pub type Flaw = String;

/// Equations are numbered from 0, those of the model's constraints first. A clause is named by its slot.
pub enum Step {
    /// A new variable for the result, and the equation that says so.
    Define(Operator, Vec<Term>),
    /// New variables for the arguments of an equation, their equations, and the same equation over them.
    Open(usize),
    /// An equation that follows from this one.
    Unfold(usize),
    /// The variable keeps only the values that this equation on a set allows.
    Confine(VarId, usize),
    /// What these hints show is kept.
    Derive(Vec<Hint>),
    /// The hints refute that the variable lies in the interval.
    Gap(VarId, Interval, Vec<Hint>),
    /// The hints refute that all atoms are false. The clause takes the place of what the slot held.
    Lemma(usize, Vec<Condition>, Vec<Hint>),
    /// A solution, by where it differs from the one before, or from all zeros.
    Solution(Vec<(VarId, i64)>),
    /// The steps from here to the conclusion count the model's solutions.
    BeginCount,
    Count(CountStep),
    /// Without a claim, it only says that its solutions are some.
    Conclude(Option<Proved>),
}

/// A step towards the count of the scope in hand.
pub enum CountStep {
    /// Follows the hints, drops the constraints that hold, and multiplies out the variables that no other has.
    Reduce(Vec<Hint>),
    /// The scope is counted where the atom holds, and then where it does not.
    Split(Condition),
    /// These variables and their constraints are counted, and then the rest.
    Part(Vec<VarId>),
    /// Its count goes into this slot, once that is known.
    Keep(usize),
    /// This slot has the count of the same scope, within the same sets.
    Reuse(usize),
}

#[derive(Clone, Debug)]
pub enum Hint {
    /// Supposes that the atom is false, until there is a contradiction.
    Case(Condition),
    /// All atoms of the clause are false, or all but one, which therefore holds.
    Clause(usize),
    /// The equation cannot hold, by its estimate.
    Equation(usize),
    /// It cannot hold, by counting within the intervals.
    Count(usize, Vec<Interval>),
    /// The sum of these multiples of equations is above 0.
    Sum(Vec<(Integer, usize)>),
    /// Each decision variable has one value, and those are the values of a solution that has been listed.
    Listed,
}

/// What a certificate proves of its model.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Proved {
    /// There is no solution.
    Unsat,
    /// Its solution is one, and none is better.
    Optimal,
    /// Its solutions are all that there are, and each stands once.
    Complete,
    /// Its solutions have exactly the minimal sets of some flags, up to a size.
    Minimal,
    /// It has exactly so many solutions.
    Count,
}

impl fmt::Display for Proved {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Unsat => "unsat",
            Self::Optimal => "optimal",
            Self::Complete => "complete",
            Self::Minimal => "minimal",
            Self::Count => "count",
        })
    }
}
