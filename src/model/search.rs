//! What the `**SEARCH**` section says: what is counted, optimised and printed.

use super::{Constraint, List, Operand, VarId};
use crate::syntax::Span;
pub use crate::syntax::ast::{Direction, VariableHeuristic};

#[derive(Clone, Debug, Default)]
pub struct SearchSection {
    pub orders: Vec<VarOrder>,
    pub objective: Option<Objective>,
    /// Where the objective is stated, if the model has been read from text.
    pub objective_span: Span,
    /// The rows to print; `None` for every variable.
    pub print: Option<Vec<Vec<Operand>>>,
    /// How many pairs of a variable and its value `**MUTEXDETECT**` asks about. Each takes four entries.
    pub mutex_queries: usize,
}

#[derive(Clone, Debug)]
pub struct VarOrder {
    pub auxiliary: bool,
    pub heuristic: VariableHeuristic,
    pub operands: Vec<Operand>,
    /// As written in `VALORDER`, so there may be too few or none.
    pub directions: Vec<Direction>,
}

impl VarOrder {
    /// As in Minion, a short `VALORDER` goes on with its last entry.
    pub fn direction(&self, position: usize) -> Direction {
        self.directions.get(position).or(self.directions.last()).copied().unwrap_or(Direction::Ascending)
    }
}

/// A list of operands to minimise or maximise lexicographically.
#[derive(Clone, Debug)]
pub struct Objective {
    pub maximise: bool,
    pub terms: Vec<Operand>,
}

impl Objective {
    pub fn score(&self, values: &[i64]) -> Vec<i64> {
        self.terms.iter().map(|term| term.value(values)).collect()
    }

    /// The variables of its terms, each with whether it is better when greater.
    pub fn goals(&self) -> impl Iterator<Item = (VarId, bool)> + '_ {
        self.terms
            .iter()
            .filter_map(|&term| Some((term.var()?, self.maximise != matches!(term, Operand::Not(_)))))
    }

    /// Holds where the terms are better than `score`.
    pub fn beats(&self, score: &[i64]) -> Constraint {
        let terms = List::from(&self.terms[..]);
        let score: List = score.iter().map(|&value| Operand::Constant(value)).collect();
        let (left, right) = if self.maximise { (score, terms) } else { (terms, score) };
        Constraint::Lex { left, right, strict: true }
    }

    pub fn is_better(&self, score: &[i64], than: &[i64]) -> bool {
        if self.maximise { score > than } else { score < than }
    }
}
