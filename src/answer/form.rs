//! Tells which kind of program an answer is from.

use super::lines::Lines;
use super::reading::{Unreadable, garbled};
use super::symbols::Symbols;
use super::{dimacs, named, smt};

/// A line that only suggests a form is outranked by one that proves another within so many lines.
const LOOK_AHEAD: usize = 200;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Form {
    Smt,
    Dimacs,
    /// Minion's output or its files, or the `PRINT` rows of `solve`.
    Rows,
    /// `x = 1` and `m =` before its rows, as from `solve`.
    Named,
    /// `x=1 m[0]=2`, as from `prove --all`.
    Pairs,
    /// The object of `solve --json`.
    Json,
}

/// Takes the lines that come long before the answer. `None` if there is nothing but blank lines.
pub fn detect(lines: &mut Lines, symbols: &Symbols) -> Result<Option<Form>, Unreadable> {
    let (mut suggested, mut first_text, mut looked) = (None, None, 0);
    while suggested.is_none() || looked < LOOK_AHEAD {
        if lines.is_at_object()? {
            return Ok(Some(Form::Json));
        }
        let Some(line) = lines.peek(looked)? else { break };
        let text = line.text.trim();
        if let Some(form) = proved_by(text, symbols) {
            // Rows end with the verdict of `solve`, which is no SMT solver's.
            return Ok(suggested.filter(|_| text.ends_with(')') && !text.contains("((")).or(Some(form)));
        }
        suggested = suggested.or(suggested_by(text, symbols)).or(line.resembles_row().then_some(Form::Rows));
        if first_text.is_none() && !text.is_empty() {
            first_text =
                Some(garbled(line.number, text, "an SMT solver's reply, a SAT solver's, or Minion's output"));
        }
        if suggested.is_some() {
            looked += 1;
        } else {
            lines.next()?;
        }
    }
    first_text.filter(|_| suggested.is_none()).map_or(Ok(suggested), Err)
}

fn proved_by(text: &str, symbols: &Symbols) -> Option<Form> {
    let minions = ["Sol:", "Solution Number:", "Solutions Found", "Parsing Time", "# Minion", "[[{\""];
    match text {
        _ if smt::verdict_in(text).is_some() => Some(Form::Smt),
        _ if dimacs::verdict_in(text).is_some() => Some(Form::Dimacs),
        _ if minions.iter().any(|start| text.starts_with(start)) => Some(Form::Rows),
        _ => named::heading(text, symbols).map(|_| Form::Named),
    }
}

fn suggested_by(text: &str, symbols: &Symbols) -> Option<Form> {
    match text {
        _ if smt::opens_reply(text) => Some(Form::Smt),
        _ if dimacs::literals_in(text).is_some() => Some(Form::Dimacs),
        _ if text.starts_with("sat: ") || text.starts_with("optimal: ") => Some(Form::Rows),
        _ => named::starts_with_pair(text, symbols).then_some(Form::Pairs),
    }
}
