//! An SMT solver's replies to `check-sat`, `get-value` and `get-model`.

use rustc_hash::FxHashMap;

use super::lines::{Line, Lines};
use super::reading::{Take, Unreadable, garbled};
use super::symbols::{Symbols, is_auxiliary, is_helper};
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
    let is_head =
        |head: &str| head.starts_with(['(', ')', ':']) || HEADS.contains(&head) || names_an_assertion(head);
    tokens.take_if("(") && tokens.next().is_none_or(is_head)
}

/// As `|line 15|` in an unsat core. No variable has a blank in its name.
fn names_an_assertion(symbol: &str) -> bool {
    symbol.starts_with('|') && symbol.contains(' ')
}

fn is_keyword(word: &str) -> bool {
    word.strip_prefix(':').is_some_and(|name| name.starts_with(char::is_alphabetic))
}

/// Whether a reply may give values, unlike an error, statistics, objectives or an unsat core.
pub fn holds_values(reply: &str) -> bool {
    match &items(reply)[..] {
        ["error" | "objectives" | "function" | "declare-fun", ..] => false,
        [first, ..] if is_keyword(first) => false,
        names => names.is_empty() || !names.iter().all(|name| names_an_assertion(name)),
    }
}

pub fn error_in(reply: &str) -> Option<String> {
    (items(reply).first() == Some(&"error")).then(|| clipped(reply))
}

fn is_prose(text: &str) -> bool {
    !text.contains(|c: char| c.is_ascii_digit()) || text.contains('"')
}

/// Appends lines to `line` until the list at `start` is closed. Returns its end.
pub fn extend_to_whole_reply(lines: &mut Lines, line: &mut Line, start: usize) -> Result<usize, Unreadable> {
    let first_line = line.number;
    let mut depth = 0;
    let mut index = start;
    loop {
        // A quotation that spans lines is read again once it is whole.
        for token in Tokens::new(&line.text[index..]) {
            depth += i32::from(token == "(") - i32::from(token == ")");
            index = token.as_ptr().addr() + token.len() - line.text.as_ptr().addr();
            if depth == 0 {
                return Ok(index);
            }
        }
        let unclosed =
            || Unreadable::CutShort(format!("the list that opens on line {first_line} is never closed"));
        // An error may take several lines, but one that is never closed must not swallow an answer.
        let head = Tokens::new(&line.text[start..]).nth(1);
        let ends_list = |next: &Line| {
            verdict_in(next.text.trim()).is_some() || (head == Some("error") && !is_prose(&next.text))
        };
        let next = lines.next()?.filter(|next| !ends_list(next)).ok_or_else(unclosed)?;
        line.text.extend(["\n", &next.text]);
        line.number = next.number;
    }
}

/// The replies from one verdict to the next, which together are one solution.
pub struct ReplyReader<'a> {
    symbols: &'a Symbols<'a>,
    /// `None` until its values come.
    conditions: Option<Vec<Condition>>,
    by_term: FxHashMap<String, Value>,
}

impl<'a> ReplyReader<'a> {
    pub fn new(symbols: &'a Symbols<'a>) -> Self {
        Self { symbols, conditions: None, by_term: FxHashMap::default() }
    }

    pub fn reply(&mut self, text: &str, first_line: usize) -> Result<(), Unreadable> {
        let mut reply = Reply { text, first_line, solution: self };
        match &items(text)[..] {
            // Yices gives a model as one equation after another.
            ["=" | "define-fun", ..] => reply.entries(&[text]),
            ["model", entries @ ..] | entries => reply.entries(entries),
        }
        .map_err(|error| error.on_line(first_line))
    }

    pub fn close(&mut self, take: &mut Take) -> Result<(), Unreadable> {
        self.by_term.clear();
        self.conditions.take().map_or(Ok(()), |conditions| take(conditions.into()))
    }
}

struct Reply<'m, 'a> {
    text: &'a str,
    first_line: usize,
    solution: &'a mut ReplyReader<'m>,
}

/// The expressions inside a list.
fn items(list: &str) -> Vec<&str> {
    let Some(inside) = list.strip_prefix('(').and_then(|rest| rest.strip_suffix(')')) else {
        return Vec::new();
    };
    let mut tokens = Tokens::new(inside);
    std::iter::from_fn(|| tokens.expression()).collect()
}

impl<'a> Reply<'_, 'a> {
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

    fn entries(&mut self, entries: &[&'a str]) -> Result<(), Unreadable> {
        self.claim();
        let mut definitions = Definitions::default();
        let mut arrays = Vec::new();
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
                ["define-fun", _, _, "Bool", body] if body.contains('=') => {}
                ["define-fun", name, _, _, _] | ["=", name, _]
                    if !name.starts_with('(') && is_auxiliary(name) => {}
                [term, _] if is_helper(term) => {}
                ["define-fun", term, _, _, value] | ["=", term, value] | [term, value] => {
                    self.assign(term, value)?
                }
                ["define-fun-rec" | "define-funs-rec" | "declare-fun" | "forall", ..] => {}
                _ => return Err(self.garbled(entry, "a term and its value")),
            }
        }
        for name in arrays {
            for (var, index) in self.solution.symbols.matrix(name)?.vars().zip(0..) {
                let value = definitions.item(name, index).ok_or_else(|| {
                    self.garbled(name, "an array in simpler terms, or the reply to --get-values")
                })?;
                let given = self.solution.symbols.value_of(var, value)?;
                self.claim().push(given);
            }
        }
        Ok(())
    }

    fn assign(&mut self, term: &'a str, value: &'a str) -> Result<(), Unreadable> {
        let cell = items(term);
        let value =
            Value::parse(value).ok_or_else(|| self.garbled(value, "a constant of at most 64 bits"))?;
        let earlier = self.solution.by_term.insert(term.to_owned(), value);
        if earlier.is_some_and(|earlier| earlier != value) {
            let words = format!("`{}` has two values, with no `sat` between them", clipped(term));
            return Err(Unreadable::Garbled(self.line_of(term), words));
        }
        let given = match cell[..] {
            [] => self.solution.symbols.given(term, value)?,
            ["select", array, index] => {
                let cells = &self.solution.symbols.matrix(array)?.variables;
                let index = index.parse().ok().filter(|&index: &u32| index < cells.end - cells.start);
                let index = index
                    .ok_or_else(|| Unreadable::OtherModel(format!("there is no cell {}", clipped(term))))?;
                self.solution.symbols.value_of(VarId(cells.start + index), value)?
            }
            _ => return Err(self.garbled(term, "a variable")),
        };
        self.claim().push(given);
        Ok(())
    }
}
