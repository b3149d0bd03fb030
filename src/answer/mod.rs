//! The way back: reads what a solver has printed, and judges it against the model.

mod dimacs;
mod judge;
mod minion;
mod smt;
mod symbols;
mod terms;

pub use self::judge::{Judged, judge};
use crate::model::Model;
use crate::native::Given;

/// What a solver said.
pub struct Answer {
    /// Its solutions, each as what it says of some variables.
    pub claims: Vec<Vec<Given>>,
    /// Why there is none, or else what a reader should know about them.
    pub remark: Option<String>,
}

/// Why an answer cannot be judged.
#[derive(Debug, thiserror::Error)]
pub enum Unreadable {
    #[error("the answer is cut short: {0}")]
    CutShort(String),
    #[error("the answer belongs to another model: {0}")]
    OtherModel(String),
    #[error("line {0} of the answer cannot be read: {1}")]
    Garbled(usize, String),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Form {
    Smt,
    Minion,
    Dimacs,
}

impl Form {
    /// Tells the form by the first line that only one of them has.
    pub fn of(text: &str) -> Option<Self> {
        text.lines().map(str::trim_start).find_map(|line| match line.split_whitespace().next()? {
            "sat" | "unsat" | "unknown" | "timeout" => Some(Self::Smt),
            "s" | "v" | "SAT" | "UNSAT" => Some(Self::Dimacs),
            "Sol:" | "Solution" | "Solutions" | "Parsing" => Some(Self::Minion),
            _ if line.starts_with('(') => Some(Self::Smt),
            _ if line.starts_with("# Minion") => Some(Self::Minion),
            word => word.parse::<i64>().ok().map(|_| Self::Minion),
        })
    }
}

impl Answer {
    fn without_solution(why: impl Into<String>) -> Self {
        Self { claims: Vec::new(), remark: Some(why.into()) }
    }

    /// Reads any form but DIMACS, which needs the CNF.
    pub fn read(model: &Model, text: &str) -> Result<Self, Unreadable> {
        match (Form::of(text), text.lines().zip(1..).find(|(line, _)| !line.trim().is_empty())) {
            (Some(Form::Smt), _) => smt::read(model, text),
            (Some(Form::Minion), _) => minion::read(model, text),
            (_, None) => Ok(Self::without_solution("it is empty")),
            (_, Some((line, number))) => {
                Err(garbled(number, line, "an SMT solver's reply, a SAT solver's, or Minion's output"))
            }
        }
    }
}

fn garbled(line: usize, found: &str, expected: &str) -> Unreadable {
    Unreadable::Garbled(
        line,
        format!("expected {expected}, found `{}`", crate::syntax::clipped(found.trim())),
    )
}
