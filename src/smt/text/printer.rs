//! The sink that prints SMT-LIB.

use std::io::{self, Write};

use super::comments;
use super::layout::{LINE, Layout, LineBreaks};
use crate::smt::Form;
use crate::smt::names::{ALL_NARROWED, Names, push_sort};
use crate::smt::plan::Plan;
use crate::smt::sink::{Heading, Sink};
use crate::smt::symbol::{SmtLiteral, Sort, Symbol};
use crate::smt::term::{TermArena, TermId};
use crate::support::stop::Halt;

/// Text is passed on in chunks of about this size.
const CHUNK_BYTES: usize = 1 << 16;

pub struct SmtPrinter<'a, W> {
    plan: &'a Plan<'a>,
    names: &'a Names,
    layout: Layout<'a>,
    /// What has not yet gone to the writer.
    text: Vec<u8>,
    /// Clauses that will be one assertion. Each starts with a line feed and a blank.
    clauses: Vec<u8>,
    clause_count: usize,
    /// Under `--named`, the name for the next assertion.
    assertion_name: Option<String>,
    /// What an assertion starts and ends with. They hold any assumption.
    opening: String,
    closing: &'static str,
    pub writer: W,
    /// The first write that failed.
    error: Option<io::Error>,
}

impl<'a, W: Write> SmtPrinter<'a, W> {
    pub fn new(plan: &'a Plan<'a>, names: &'a Names, lines: LineBreaks, writer: W) -> Self {
        Self {
            plan,
            names,
            layout: Layout::new(names, lines),
            text: Vec::new(),
            clauses: Vec::new(),
            clause_count: 0,
            assertion_name: None,
            opening: "(assert".to_owned(),
            closing: ")\n",
            writer,
            error: None,
        }
    }

    /// Writes out all that is held.
    pub fn finish(&mut self) -> io::Result<()> {
        self.assert_clauses();
        self.write_out();
        self.error.take().map_or(Ok(()), Err)
    }

    pub fn push_str(&mut self, text: &str) {
        self.assert_clauses();
        self.text.extend_from_slice(text.as_bytes());
    }

    /// Prints `opening`, the term, and `closing`.
    pub fn command(&mut self, opening: &str, terms: &TermArena, term: TermId, closing: &str) {
        self.assert_clauses();
        let line_start = self.text.len();
        self.text.extend_from_slice(opening.as_bytes());
        self.layout.push(terms, term, line_start, &mut self.text);
        self.end_command(closing);
    }

    /// Prints a command that takes a list of symbols, such as `get-value`.
    pub fn list_command(&mut self, name: &str, symbols: impl IntoIterator<Item = Symbol>) {
        self.push_str(&format!("({name} ("));
        let mut line_length = 0;
        for symbol in symbols {
            if line_length > LINE {
                self.end_command("\n ");
                line_length = 1;
            }
            let start = self.text.len();
            self.text.extend((line_length > 0).then_some(b' '));
            self.names.push_symbol(symbol, &mut self.text);
            line_length += self.text.len() - start;
        }
        self.end_command("))\n");
    }

    #[inline]
    fn end_command(&mut self, closing: &str) {
        self.text.extend_from_slice(closing.as_bytes());
        if self.text.len() > CHUNK_BYTES {
            self.write_out();
        }
    }

    fn write_out(&mut self) {
        if self.error.is_none() {
            self.error = self.writer.write_all(&self.text).err();
        }
        self.text.clear();
    }

    #[inline]
    fn assert_clauses(&mut self) {
        let count = std::mem::take(&mut self.clause_count);
        if count == 0 {
            return;
        }
        self.text.extend_from_slice(self.opening.as_bytes());
        if count == 1 {
            self.text.extend_from_slice(&self.clauses[1..]);
        } else {
            self.text.extend_from_slice(b" (and");
            self.text.extend_from_slice(&self.clauses);
            self.text.push(b')');
        }
        self.end_command(self.closing);
        self.clauses.clear();
    }

    #[inline]
    fn push_literal(&mut self, literal: SmtLiteral) {
        let symbol = literal.symbol().expect("a clause has no truth value");
        if literal.is_positive() {
            self.clauses.push(b' ');
            self.names.push_symbol(symbol, &mut self.clauses);
        } else {
            self.clauses.extend_from_slice(b" (not ");
            self.names.push_symbol(symbol, &mut self.clauses);
            self.clauses.push(b')');
        }
    }
}

impl SmtPrinter<'_, Vec<u8>> {
    pub fn into_string(mut self) -> String {
        self.finish().expect("a vector takes any bytes");
        String::from_utf8(self.writer).expect("it is made of strings and ASCII")
    }
}

impl<W: Write> Sink for SmtPrinter<'_, W> {
    fn begin(&mut self, heading: Heading) {
        self.assert_clauses();
        if self.plan.options.comments {
            comments::push_heading(self.plan, heading, &mut self.text);
        }
        if self.plan.options.form == Form::Named {
            self.assertion_name = comments::assertion_name(self.plan, heading);
        }
    }

    fn assume_all_narrowed(&mut self, value: Option<bool>) {
        self.assert_clauses();
        self.opening.truncate("(assert".len());
        if let Some(holds) = value {
            self.opening.extend([if holds { " (=> " } else { " (or " }, ALL_NARROWED]);
        }
        self.closing = if value.is_some() { "))\n" } else { ")\n" };
    }

    /// A declaration overtakes the clauses that are held, which does no harm.
    fn declare(&mut self, symbol: Symbol, sort: Sort) {
        self.text.extend_from_slice(b"(declare-const ");
        self.names.push_symbol(symbol, &mut self.text);
        self.text.push(b' ');
        push_sort(sort, &mut self.text);
        self.end_command(")\n");
    }

    fn define(&mut self, symbol: Symbol, parameters: &[Sort], sort: Sort, terms: &TermArena, body: TermId) {
        let line_start = self.text.len();
        self.text.extend_from_slice(b"(define-fun ");
        self.names.push_symbol(symbol, &mut self.text);
        self.text.extend_from_slice(b" (");
        for (&parameter, index) in parameters.iter().zip(0..) {
            self.text.extend_from_slice(if index == 0 { b"(" } else { b" (" });
            self.names.push_symbol(Symbol::Parameter(index), &mut self.text);
            self.text.push(b' ');
            push_sort(parameter, &mut self.text);
            self.text.push(b')');
        }
        self.text.extend_from_slice(b") ");
        push_sort(sort, &mut self.text);
        self.layout.push(terms, body, line_start, &mut self.text);
        self.end_command(")\n");
    }

    fn assert(&mut self, terms: &TermArena, term: TermId) {
        match self.assertion_name.take() {
            Some(name) => self.command("(assert (!", terms, term, &format!(" :named |{name}|))\n")),
            None => {
                self.assert_clauses();
                let line_start = self.text.len();
                self.text.extend_from_slice(self.opening.as_bytes());
                self.layout.push(terms, term, line_start, &mut self.text);
                self.end_command(self.closing);
            }
        }
    }

    fn clause(&mut self, literals: &[SmtLiteral]) {
        self.clauses.push(b'\n');
        match *literals {
            [] => self.clauses.extend_from_slice(b" false"),
            [only] => self.push_literal(only),
            [first, second] if !first.is_positive() || !second.is_positive() => {
                let (condition, consequence) =
                    if first.is_positive() { (second, first) } else { (first, second) };
                self.clauses.extend_from_slice(b" (=>");
                self.push_literal(!condition);
                self.push_literal(consequence);
                self.clauses.push(b')');
            }
            _ => {
                let mut line_start = self.clauses.len();
                self.clauses.extend_from_slice(b" (or");
                for &literal in literals {
                    if self.clauses.len() - line_start > LINE {
                        line_start = self.clauses.len();
                        self.clauses.extend_from_slice(b"\n  ");
                    }
                    self.push_literal(literal);
                }
                self.clauses.push(b')');
            }
        }
        self.clause_count += 1;
        if self.clauses.len() > CHUNK_BYTES {
            self.assert_clauses();
        }
    }

    /// The cause comes from [`SmtPrinter::finish`].
    fn check(&self) -> Result<(), Halt> {
        if self.error.is_some() { Err(Halt::Enough) } else { Ok(()) }
    }
}
