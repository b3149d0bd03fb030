//! An SMT solver's replies to `check-sat`, `get-value` and `get-model`.

use rustc_hash::FxHashMap;

use super::lines::{Line, Lines};
use super::reading::{Remarks, Take, Unreadable, garbled};
use super::symbols::{Symbols, is_auxiliary};
use super::terms::Definitions;
use crate::model::{Condition, VarId};
use crate::smt::tokens::{Tokens, Value};
use crate::syntax::clipped;

/// What a reply starts with after its bracket, unless it is a list of lists.
const HEADS: [&str; 7] = ["=", "define-fun", "model", "error", "objectives", "function", "declare-fun"];

/// The verdict that a line starts with, and the rest of the line.
pub fn verdict_in(text: &str) -> Option<(&'static str, &str)> {
    ["sat", "unsat", "unknown", "timeout"].into_iter().find_map(|verdict| {
        let rest = text.strip_prefix(verdict)?.trim_start();
        (rest.is_empty() || rest.starts_with(['(', ';'])).then_some((verdict, rest))
    })
}

/// Whether a line starts a reply, and not just a remark in brackets or a shell's prompt.
pub fn opens_reply(text: &str) -> bool {
    let mut tokens = Tokens::new(text);
    tokens.take_if("(")
        && tokens.next().is_none_or(|head| head.starts_with(['(', ')', ':']) || HEADS.contains(&head))
}

pub fn read(lines: &mut Lines, symbols: &Symbols, take: &mut Take) -> Result<Remarks, Unreadable> {
    let mut solution = Values::default();
    let (mut verdict, mut said_sat, mut error) = (None, false, None);
    while let Some(mut line) = lines.next()? {
        let mut start = 0;
        loop {
            let text = line.text[start..].trim_start();
            start = line.text.len() - text.len();
            if let Some((said, rest)) = verdict_in(text) {
                solution.finish(take)?;
                (verdict, said_sat, start) =
                    (Some(said), said_sat || said == "sat", line.text.len() - rest.len());
            } else if opens_reply(text) {
                let (first_line, end) = extend_to_whole_reply(lines, &mut line, start)?;
                let reply = &line.text[start..end];
                start = end;
                if items(reply).first() == Some(&"error") {
                    error.get_or_insert_with(|| clipped(reply));
                } else if verdict.is_none_or(|said| said == "sat") {
                    // After any other verdict, values are only placeholders.
                    Reader { symbols, text: reply, first_line, solution: &mut solution }.reply()?;
                }
            } else if text.starts_with(')')
                || (!text.starts_with(';')
                    && ["((", "(define-fun", "(= "].iter().any(|part| text.contains(part)))
            {
                return Err(garbled(line.number, text, "a reply at the start of its line"));
            } else {
                break;
            }
        }
    }
    solution.finish(take)?;
    Ok(Remarks::if_empty(match (verdict, error) {
        (Some(verdict), _) if !said_sat => format!("the solver said {verdict}"),
        (_, Some(error)) => format!("the solver said {error}"),
        _ => "the solver said sat, but gave no values. Compile with --get-values".to_owned(),
    }))
}

/// Appends lines to `line` until the list at `start` is closed. Returns the number of its first line, and its end.
fn extend_to_whole_reply(
    lines: &mut Lines,
    line: &mut Line,
    start: usize,
) -> Result<(usize, usize), Unreadable> {
    let (first_line, mut depth, mut place) = (line.number, 0, start);
    loop {
        // A quotation that spans lines is read again once it is whole.
        for token in Tokens::new(&line.text[place..]) {
            depth += i32::from(token == "(") - i32::from(token == ")");
            place = token.as_ptr().addr() + token.len() - line.text.as_ptr().addr();
            if depth == 0 {
                return Ok((first_line, place));
            }
        }
        let unclosed =
            || Unreadable::CutShort(format!("the list that opens on line {first_line} is never closed"));
        let next =
            lines.next()?.filter(|next| verdict_in(next.text.trim()).is_none()).ok_or_else(unclosed)?;
        line.text.extend(["\n", &next.text]);
        line.number = next.number;
    }
}

/// The solution that is being read.
#[derive(Default)]
struct Values {
    /// `None` until its values come.
    conditions: Option<Vec<Condition>>,
    by_term: FxHashMap<String, Value>,
}

impl Values {
    fn finish(&mut self, take: &mut Take) -> Result<(), Unreadable> {
        self.by_term.clear();
        self.conditions.take().map_or(Ok(()), |conditions| take(conditions.into()))
    }
}

/// One reply.
struct Reader<'m, 'a> {
    symbols: &'a Symbols<'m>,
    text: &'a str,
    first_line: usize,
    solution: &'a mut Values,
}

/// The expressions inside a list.
fn items(list: &str) -> Vec<&str> {
    let Some(inside) = list.strip_prefix('(').and_then(|rest| rest.strip_suffix(')')) else {
        return Vec::new();
    };
    let mut tokens = Tokens::new(inside);
    std::iter::from_fn(|| tokens.expression()).collect()
}

impl<'a> Reader<'_, 'a> {
    /// `part` must be a slice of the text.
    fn line_of(&self, part: &str) -> usize {
        self.first_line + self.text[..part.as_ptr().addr() - self.text.as_ptr().addr()].matches('\n').count()
    }

    fn garbled(&self, part: &str, expected: &str) -> Unreadable {
        garbled(self.line_of(part), part.lines().next().unwrap_or_default(), expected)
    }

    fn claim(&mut self) -> &mut Vec<Condition> {
        self.solution.conditions.get_or_insert_default()
    }

    fn reply(&mut self) -> Result<(), Unreadable> {
        let reply = self.text;
        match &items(reply)[..] {
            ["objectives" | "function" | "declare-fun", ..] => Ok(()),
            [first, ..] if first.starts_with(':') => Ok(()),
            // Yices gives a model as one equation after another.
            ["=" | "define-fun", ..] => self.entries(&[reply]),
            ["model", entries @ ..] | entries => self.entries(entries),
        }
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
        if self.solution.by_term.insert(term.to_owned(), value).is_some_and(|earlier| earlier != value) {
            let words = format!("`{}` has two values, with no `sat` between them", clipped(term));
            return Err(Unreadable::Garbled(self.line_of(term), words));
        }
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
