//! What a script is wanted for.

use super::CompileOptions;
use crate::support::stop::Stop;

/// Who reads a script.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TargetSolver {
    /// The text is what `compile` writes, and is fitted to no solver.
    Anyone,
    Z3,
    Cvc5,
    Yices,
    /// A solver of the standard dialect.
    Standard,
    WithoutIntegers,
    WithoutBitVectors,
}

/// How many queries follow a script.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Questions {
    Few,
    /// Small ones, which may speak of any variable.
    Many,
}

/// What a script is wanted for.
#[derive(Clone, Copy)]
pub struct ScriptRequest<'a> {
    pub options: &'a CompileOptions,
    pub target_solver: TargetSolver,
    pub questions: Questions,
    /// Whether queries will bound the objective, so that its variables must be declared even if nothing uses them.
    pub bounds_objective: bool,
    /// Only so many leading constraints are written. Fewer than all serve to find which one rejects a solution.
    pub constraints: usize,
    /// How many may encode. They change no byte.
    pub threads: usize,
    pub stop: &'a Stop,
}

impl<'a> ScriptRequest<'a> {
    /// For the text of `compile`.
    pub fn shipping(options: &'a CompileOptions, stop: &'a Stop) -> Self {
        Self {
            options,
            target_solver: TargetSolver::Anyone,
            questions: Questions::Few,
            bounds_objective: false,
            constraints: usize::MAX,
            threads: 1,
            stop,
        }
    }
}
