//! Splits the grammar's long single tokens into their items. The grammar has checked their form.

use super::ast::{Expr, ExprKind, Reference, ShortRow};
use super::{Fault, Span, clipped};

/// No constraint takes more lists. Counting ahead for each of a bad call's thousands would be quadratic.
const ROOMY_LISTS: usize = 4;
/// Past this many items, the rest of a list stays text until it is used. An `Expr` is several times its text.
const SPLIT_ITEMS: usize = 4096;

/// Visits the items of a list, splitting any that are still text.
pub fn for_each_item<'a>(
    items: &[Expr<'a>],
    mut visit: impl FnMut(&Expr<'a>) -> Result<(), Fault>,
) -> Result<(), Fault> {
    for item in items {
        match item.kind {
            ExprKind::Unsplit { source } => {
                TokenRun::new(source, item.span).split(&mut |operand| visit(&operand))?
            }
            _ => visit(item)?,
        }
    }
    Ok(())
}

/// A cursor over one token.
pub struct TokenRun<'a> {
    text: &'a str,
    at: usize,
    end: usize,
}

impl<'a> TokenRun<'a> {
    pub fn new(text: &'a str, span: Span) -> Self {
        Self { text, at: span.start(), end: span.end() }
    }

    /// The next byte that is no blank, comma or comment.
    fn peek(&mut self) -> Option<u8> {
        let bytes = &self.text.as_bytes()[..self.end];
        loop {
            match *bytes.get(self.at)? {
                b' ' | b'\n' | b'\t' | b',' => self.at += 1,
                b'#' => self.at += bytes[self.at..].iter().take_while(|&&byte| byte != b'\n').count(),
                byte => return Some(byte),
            }
        }
    }

    fn eat(&mut self, byte: u8) -> bool {
        let found = self.peek() == Some(byte);
        self.at += usize::from(found);
        found
    }

    /// Unlike `peek`, this stops at a comma: after one, a bracket opens a list.
    fn is_at_index(&self) -> bool {
        let next = skip_gap(&self.text[..self.end], self.at);
        next < self.end && self.text.as_bytes()[next] == b'['
    }

    /// A name or a signed number.
    fn word(&mut self) -> (&'a str, Span) {
        self.peek();
        let start = self.at;
        let rest = self.text.as_bytes()[start + 1..self.end].iter();
        self.at += 1 + rest.take_while(|&&byte| byte.is_ascii_alphanumeric() || byte == b'_').count();
        (&self.text[start..self.at], Span::new(start, self.at))
    }

    fn integer(&mut self) -> Result<i64, Fault> {
        let (word, span) = self.word();
        parse_integer(word, span)
    }

    pub fn numbers(mut self) -> Result<Vec<i64>, Fault> {
        let mut values = Vec::new();
        while self.peek().is_some() {
            values.push(self.integer()?);
        }
        Ok(values)
    }

    pub fn letters(mut self) -> impl Iterator<Item = u8> {
        std::iter::from_fn(move || {
            let letter = self.peek()?;
            self.at += 1;
            Some(letter)
        })
    }

    pub fn operands(mut self, out: &mut Vec<Expr<'a>>) -> Result<(), Fault> {
        out.reserve(self.most_operands());
        self.operands_up_to(None, out)
    }

    /// Hands over each operand.
    pub fn split(mut self, take: &mut dyn FnMut(Expr<'a>) -> Result<(), Fault>) -> Result<(), Fault> {
        while self.peek().is_some() {
            take(self.operand()?)?;
        }
        Ok(())
    }

    /// One for each comma that is left, and one more. With this much room, a list never has to move.
    fn most_operands(&self) -> usize {
        let near = &self.text.as_bytes()[self.at..self.end.min(self.at + 64 * SPLIT_ITEMS)];
        let commas = near.iter().filter(|&&byte| byte == b',').count();
        1 + commas.min(SPLIT_ITEMS)
    }

    fn operands_up_to(&mut self, end: Option<u8>, out: &mut Vec<Expr<'a>>) -> Result<(), Fault> {
        while self.peek() != end && out.len() < SPLIT_ITEMS {
            out.push(self.operand()?);
        }
        let start = self.at;
        self.skip_operands();
        if self.at > start {
            out.push(Expr { kind: ExprKind::Unsplit { source: self.text }, span: Span::new(start, self.at) });
        }
        Ok(())
    }

    /// Goes on to the bracket that closes the list, or to the end.
    fn skip_operands(&mut self) {
        let bytes = &self.text.as_bytes()[..self.end];
        let mut is_in_index = false;
        while let Some(&byte) = bytes.get(self.at) {
            match byte {
                b']' if !is_in_index => return,
                b'[' | b']' => is_in_index = !is_in_index,
                b'#' => self.at += bytes[self.at + 1..].iter().take_while(|&&byte| byte != b'\n').count(),
                _ => {}
            }
            self.at += 1;
        }
    }

    /// A call's brackets, with only operands and lists of operands between them.
    pub fn flat_arguments(mut self, out: &mut Vec<Expr<'a>>) -> Result<(), Fault> {
        self.eat(b'(');
        while !self.eat(b')') {
            let start = self.at;
            if self.eat(b'[') {
                let mut items =
                    Vec::with_capacity(if out.len() < ROOMY_LISTS { self.most_operands() } else { 0 });
                self.operands_up_to(Some(b']'), &mut items)?;
                self.eat(b']');
                out.push(Expr { kind: ExprKind::List(items), span: Span::new(start, self.at) });
            } else {
                out.push(self.operand()?);
            }
        }
        Ok(())
    }

    fn operand(&mut self) -> Result<Expr<'a>, Fault> {
        let start = self.at;
        let negated = self.eat(b'!');
        let (name, name_span) = self.word();
        let mut span = Span::new(start, self.at);
        let mut subscripts = smallvec::SmallVec::new();
        if self.is_at_index() {
            self.eat(b'[');
            while !self.eat(b']') {
                subscripts.push(if self.eat(b'_') { None } else { Some(self.integer()?) });
            }
            span = Span::new(start, self.at);
        } else if !negated && name.bytes().all(|byte| matches!(byte, b'0'..=b'9' | b'-' | b'+')) {
            return Ok(Expr { kind: ExprKind::Integer(parse_integer(name, name_span)?), span });
        }
        Ok(Expr { kind: ExprKind::Reference(Reference { negated, name, subscripts }), span })
    }

    pub fn tuples(mut self) -> Result<ExprKind<'a>, Fault> {
        let mut first_arity = None;
        let mut values = Vec::new();
        while self.eat(b'<') {
            let start = self.at - 1;
            let before = values.len();
            while !self.eat(b'>') {
                values.push(self.integer()?);
            }
            let length = values.len() - before;
            let arity = *first_arity.get_or_insert(length);
            if length != arity {
                let message = format!("this tuple has length {length}, but the first has length {arity}");
                return Err(Fault::new(Span::new(start, self.at), message));
            }
        }
        Ok(ExprKind::Tuples { arity: first_arity.unwrap_or(0), values })
    }

    pub fn short_rows(mut self) -> Result<Vec<ShortRow>, Fault> {
        let mut rows = Vec::new();
        while self.eat(b'[') {
            let mut row = Vec::new();
            while self.eat(b'(') {
                row.push((self.integer()?, self.integer()?));
                self.eat(b')');
            }
            self.eat(b']');
            rows.push(row);
        }
        Ok(rows)
    }
}

pub fn parse_integer(word: &str, span: Span) -> Result<i64, Fault> {
    word.parse().map_err(|_| {
        Fault::new(span, format!("the integer {} does not fit in 64 bits", clipped(word))).help(format!(
            "integers range from {} to {}",
            i64::MIN,
            i64::MAX
        ))
    })
}

/// The first offset from `at` on that is neither blank nor comment.
pub fn skip_gap(text: &str, at: usize) -> usize {
    let mut rest = text[at..].trim_ascii_start();
    while rest.starts_with('#') {
        rest = rest.split_once('\n').map_or("", |(_, after)| after).trim_ascii_start();
    }
    text.len() - rest.len()
}
