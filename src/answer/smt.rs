//! An SMT solver's replies to `check-sat`, `get-value` and `get-model`.

use super::symbols::{Symbols, is_auxiliary};
use super::terms::Definitions;
use super::{Answer, Unreadable, garbled};
use crate::model::{Model, VarId};
use crate::native::Given;
use crate::smt::tokens::{Tokens, Value};
use crate::syntax::clipped;

struct Reader<'m, 'a> {
    symbols: Symbols<'m>,
    text: &'a str,
    /// One for each `sat`. `None` until its values come.
    claims: Vec<Option<Vec<Given>>>,
    /// The latest verdict other than `sat`, and the first error.
    verdict: Option<&'a str>,
    error: Option<&'a str>,
}

/// The expressions inside a list.
fn items(list: &str) -> Vec<&str> {
    let Some(inside) = list.strip_prefix('(').and_then(|rest| rest.strip_suffix(')')) else {
        return Vec::new();
    };
    let mut tokens = Tokens::new(inside);
    std::iter::from_fn(|| tokens.expression()).collect()
}

pub fn read(model: &Model, text: &str) -> Result<Answer, Unreadable> {
    let mut reader =
        Reader { symbols: Symbols::new(model), text, claims: Vec::new(), verdict: None, error: None };
    let mut tokens = Tokens::new(text);
    while !tokens.rest().is_empty() {
        let start = tokens.rest();
        match tokens.expression() {
            Some(reply) => reader.reply(reply)?,
            None if start.starts_with(')') => return Err(reader.garbled(start, "a reply")),
            None => {
                return Err(Unreadable::CutShort(format!(
                    "the list that opens on line {} is never closed",
                    reader.line_of(start)
                )));
            }
        }
    }
    let said_sat = !reader.claims.is_empty();
    let claims: Vec<Vec<Given>> = reader.claims.into_iter().flatten().collect();
    Ok(match (reader.verdict, reader.error) {
        _ if !claims.is_empty() => Answer { claims, remark: None },
        (Some(verdict), _) if !said_sat => Answer::without_solution(format!("the solver said {verdict}")),
        (_, Some(error)) => Answer::without_solution(format!("the solver said {}", clipped(error))),
        _ => Answer::without_solution("the solver said sat, but gave no values. Compile with --get-values"),
    })
}

impl<'a> Reader<'_, 'a> {
    /// `part` must be a slice of the text.
    fn line_of(&self, part: &str) -> usize {
        1 + self.text[..part.as_ptr().addr() - self.text.as_ptr().addr()].matches('\n').count()
    }

    fn garbled(&self, part: &str, expected: &str) -> Unreadable {
        garbled(self.line_of(part), part.lines().next().unwrap_or_default(), expected)
    }

    fn claim(&mut self) -> &mut Vec<Given> {
        if self.claims.is_empty() {
            self.claims.push(None);
        }
        self.claims.last_mut().expect("there is one").get_or_insert_default()
    }

    fn reply(&mut self, reply: &'a str) -> Result<(), Unreadable> {
        match (reply, &items(reply)[..]) {
            ("sat", _) => self.claims.push(None),
            ("unsat" | "unknown" | "timeout", _) => self.verdict = Some(reply),
            (_, ["error", ..]) => self.error = self.error.or(Some(reply)),
            (_, ["objectives", ..]) => {}
            (_, [first, ..]) if first.starts_with(':') => {}
            // Yices gives a model as one equation after another.
            (_, ["=" | "define-fun", ..]) => self.entries(&[reply])?,
            (_, ["model", entries @ ..] | entries) if reply.starts_with('(') => self.entries(entries)?,
            // Such as `success`, or a warning that a job has caught with the reply.
            _ => {}
        }
        Ok(())
    }

    fn entries(&mut self, entries: &[&'a str]) -> Result<(), Unreadable> {
        self.claim();
        let (mut definitions, mut arrays) = (Definitions::default(), Vec::new());
        for &entry in entries {
            match items(entry)[..] {
                ["define-fun", name, parameters, sort, body]
                    if sort.contains("Array") || !items(parameters).is_empty() =>
                {
                    definitions.add(name, parameters, body);
                    if !is_auxiliary(name) {
                        arrays.push(name);
                    }
                }
                // Z3 repeats our own definitions, whose bodies are no constants.
                ["define-fun", _, _, _, body] if Value::parse(body).is_none() => {}
                ["define-fun", term, _, _, value] | ["=", term, value] | [term, value] => {
                    self.assign(term, value)?
                }
                ["define-fun-rec" | "define-funs-rec" | "declare-fun" | "forall", ..] => {}
                _ => return Err(self.garbled(entry, "a term and its value")),
            }
        }
        for name in arrays {
            for (var, index) in self.symbols.matrix(name)?.vars().zip(0..) {
                // A cell that cannot be read is left for the native solver to fill in.
                let Some(value) = definitions.item(name, index) else { break };
                let given = self.symbols.value_of(var, value)?;
                self.claim().push(given);
            }
        }
        Ok(())
    }

    fn assign(&mut self, term: &'a str, value: &'a str) -> Result<(), Unreadable> {
        let cell = items(term);
        if cell.is_empty() && is_auxiliary(term) {
            return Ok(());
        }
        let value =
            Value::parse(value).ok_or_else(|| self.garbled(value, "a constant of at most 64 bits"))?;
        let given = match cell[..] {
            [] => self.symbols.given(term, value)?,
            ["select", array, index] => {
                let cells = &self.symbols.matrix(array)?.variables;
                let index = index.parse().ok().filter(|&index: &u32| index < cells.end - cells.start);
                let index = index
                    .ok_or_else(|| Unreadable::OtherModel(format!("there is no cell {}", clipped(term))))?;
                self.symbols.value_of(VarId(cells.start + index), value)?
            }
            _ => return Err(self.garbled(term, "a variable")),
        };
        self.claim().push(given);
        Ok(())
    }
}
