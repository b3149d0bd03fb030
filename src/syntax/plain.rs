//! The quick way to read a plain statement: the grammar's shortcuts delimit it, and one scan builds its AST.
//!
//! It only ever accepts or declines. A property test holds what it accepts to what the full rules make of the same text.

use std::collections::VecDeque;

use pest::Parser;

use super::Span;
use super::ast::{
    CallSyntax, DeclaredValues, Direction, Expr, ExprKind, Name, Numeral, Statement, VariableHeuristic,
    VariableKind,
};
use super::grammar::{Grammar, Rule};
use super::scanner::{Declined, Scanned, Scanner, skip_gap};

/// Starting pest costs as much as a short statement, so it delimits this much text at a time.
const BATCH_BYTES: usize = 16 << 10;

#[derive(Default)]
pub struct PlainStatements {
    /// Statements that have been delimited and not yet read.
    delimited: VecDeque<Span>,
    /// The end of the last text that was declined. Trying again for each statement in it would be quadratic.
    declined_up_to: usize,
}

impl PlainStatements {
    /// The statement after `at` and its end, if it is a plain one of the section that `rule` reads.
    pub fn read<'a>(&mut self, text: &'a str, at: usize, rule: Rule) -> Option<(Statement<'a>, usize)> {
        let (one, many) = match rule {
            _ if at < self.declined_up_to => return None,
            Rule::in_constraints => (Rule::long_call, Rule::plain_calls),
            Rule::in_variables | Rule::in_search => (Rule::long_line, Rule::plain_lines),
            _ => return None,
        };
        let start = skip_gap(text, at);
        while self.delimited.front().is_some_and(|span| span.start() != start) {
            self.delimited.pop_front();
        }
        if self.delimited.is_empty() {
            self.delimit(text, start, one, many);
        }
        let span = self.delimited.pop_front()?;
        let mut scanner = Scanner::new(text, start);
        let statement = match rule {
            Rule::in_constraints => scanner.call().map(Statement::Constraint),
            Rule::in_variables => scanner.declaration(),
            _ => scanner.search_statement(),
        };
        let end = start + text[start..span.end()].trim_ascii_end().len();
        let statement = statement.ok().filter(|_| scanner.at == end);
        if statement.is_none() {
            self.declined_up_to = end;
        }
        Some((statement?, end))
    }

    fn delimit(&mut self, text: &str, start: usize, one: Rule, many: Rule) {
        let end = (start..=text.len().min(start + BATCH_BYTES))
            .rfind(|&end| text.is_char_boundary(end))
            .unwrap_or(start);
        let tokens = |rule, end: usize| {
            let tokens = Grammar::parse(rule, &text[start..end]).into_iter().flatten();
            let tokens = tokens.filter(|token| token.as_rule() != Rule::plain_end);
            tokens.map(|token| Span::new(start + token.as_span().start(), start + token.as_span().end()))
        };
        self.delimited.extend(tokens(many, end));
        if end < text.len() {
            // The cut may have shortened the last one.
            self.delimited.pop_back();
            if self.delimited.is_empty() {
                self.delimited.extend(tokens(one, text.len()));
            }
        }
    }
}

impl<'a> Scanner<'a> {
    fn call(&mut self) -> Scanned<CallSyntax<'a>> {
        let name = self.call_name()?;
        self.arguments_of(name)
    }

    /// It takes the opening bracket too.
    fn call_name(&mut self) -> Scanned<Name<'a>> {
        let start = self.name()?.span.start();
        let mut end =
            self.end_of(self.at, |byte| byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'-'));
        if self.text[end..].starts_with('[') {
            let closing = self.end_of(end + 1, |byte| byte.is_ascii_alphabetic());
            if closing > end + 1 && self.text[closing..].starts_with(']') {
                end = closing + 1;
            }
        }
        let name = self.take(start, end);
        self.expect(b'(').map(|()| name)
    }

    fn arguments_of(&mut self, name: Name<'a>) -> Scanned<CallSyntax<'a>> {
        let mut arguments = Vec::with_capacity(3);
        if !self.eat(b')') {
            self.separated(b')', |scanner| {
                scanner.argument(arguments.is_empty()).map(|argument| arguments.push(argument))
            })?;
        }
        Ok(CallSyntax { name, arguments, span: Span::new(name.span.start(), self.at) })
    }

    /// No constraint takes another but as its first argument.
    fn argument(&mut self, is_first: bool) -> Scanned<Expr<'a>> {
        let (start, first) = self.peek();
        let kind = match first {
            b'[' => return self.list(),
            b'{' => self.braces()?,
            _ if !is_first => return self.operand(),
            _ => {
                let Ok(name) = self.call_name() else {
                    self.at = start;
                    return self.operand();
                };
                ExprKind::Call(Box::new(self.arguments_of(name)?))
            }
        };
        Ok(Expr { kind, span: Span::new(start, self.at) })
    }

    fn braces(&mut self) -> Scanned<ExprKind<'a>> {
        self.expect(b'{')?;
        if self.peek().1 == b'<' {
            let tuples = self.tuples()?;
            return self.expect(b'}').map(|()| tuples);
        }
        let mut calls = Vec::new();
        self.members(b'}', |scanner| scanner.call().map(|call| calls.push(call)))?;
        Ok(ExprKind::Calls(calls))
    }

    /// Any number of `member`, with commas between them and perhaps after the last, and then `closing`.
    #[inline]
    fn members(&mut self, closing: u8, mut member: impl FnMut(&mut Self) -> Scanned<()>) -> Scanned<()> {
        while !self.eat(closing) {
            member(self)?;
            if !self.eat(b',') {
                return self.expect(closing);
            }
        }
        Ok(())
    }

    fn list(&mut self) -> Scanned<Expr<'a>> {
        self.expect(b'[')?;
        let start = self.at - 1;
        let mut items = Vec::with_capacity(8);
        self.members(b']', |scanner| match scanner.peek() {
            (_, b'[') => scanner.list().map(|list| items.push(list)),
            _ => scanner.push_operand(&mut items),
        })?;
        Ok(Expr { kind: ExprKind::List(items), span: Span::new(start, self.at) })
    }

    fn numerals(&mut self, closing: u8) -> Scanned<Vec<Numeral>> {
        let mut numerals = Vec::new();
        self.separated(closing, |scanner| scanner.integer().map(|numeral| numerals.push(numeral)))?;
        Ok(numerals)
    }

    fn declaration(&mut self) -> Scanned<Statement<'a>> {
        let keyword = self.name()?.text;
        let name = self.name()?;
        let shape = if self.eat(b'[') { self.numerals(b']')? } else { Vec::new() };
        let (kind, values) = match keyword {
            "BOOL" => (VariableKind::Bool, DeclaredValues::ZeroOrOne),
            "DISCRETE" => (VariableKind::Discrete, self.range()?),
            "BOUND" => (VariableKind::Bound, self.range()?),
            "SPARSEBOUND" if self.eat(b'{') => {
                (VariableKind::SparseBound, DeclaredValues::Listed(self.numerals(b'}')?))
            }
            "ALIAS" if self.eat(b'=') => {
                let value = if self.peek().1 == b'[' { self.list()? } else { self.operand()? };
                let is_whole = matches!(value.kind, ExprKind::List(_)) || self.peek().1 != b'[';
                return if is_whole {
                    Ok(Statement::Alias { name, shape, value })
                } else {
                    Err(Declined::Malformed)
                };
            }
            _ => return Err(Declined::Malformed),
        };
        Ok(Statement::Declare { name, shape, kind, values })
    }

    fn range(&mut self) -> Scanned<DeclaredValues> {
        self.expect(b'{')?;
        let low = self.integer()?;
        self.expect(b'.')?;
        self.expect(b'.')?;
        let high = self.integer()?;
        self.expect(b'}').map(|()| DeclaredValues::Range(low, high))
    }

    /// Those that can be long, which all end in a list.
    fn search_statement(&mut self) -> Scanned<Statement<'a>> {
        let start = self.at;
        let mut word = || self.name().map_or("", |name| name.text);
        let (auxiliary, heuristic) = match [word(), word(), word()] {
            ["PRINT", "", ""] => return Ok(Statement::Print(self.list()?)),
            ["SYMORDER", "", ""] => return Ok(Statement::Hint(self.list()?)),
            ["VALORDER", "", ""] => return self.value_order(start),
            ["VARORDER", "AUX", heuristic] => (true, heuristic),
            ["VARORDER", heuristic, ""] => (false, heuristic),
            _ => return Err(Declined::Malformed),
        };
        let heuristic = match heuristic {
            "" => VariableHeuristic::Static,
            keyword => VariableHeuristic::from_keyword(keyword).ok_or(Declined::Malformed)?,
        };
        Ok(Statement::VarOrder { auxiliary, heuristic, list: self.list()? })
    }

    fn value_order(&mut self, start: usize) -> Scanned<Statement<'a>> {
        self.expect(b'[')?;
        let mut directions = Vec::new();
        self.members(b']', |scanner| {
            directions.push(Direction::from_letter(scanner.name()?.text).ok_or(Declined::Malformed)?);
            Ok(())
        })?;
        Ok(Statement::ValOrder { directions, span: Span::new(start, self.at) })
    }
}
