//! Reads a model one statement at a time, so that no token tree is ever held for the whole file.

use pest::Parser;
use pest::error::{ErrorVariant, InputLocation};
use pest::iterators::Pair;

use super::ast::{
    CallSyntax, DeclaredValues, Direction, Expr, ExprKind, Name, Numeral, Shape, Statement,
    VariableHeuristic, VariableKind,
};
use super::expected::syntax_fault;
use super::flaws::{Readable, readable};
use super::grammar::{Grammar, Rule};
use super::plain::PlainStatements;
use super::scanner::{Declined, Scanner, parse_integer, skip_gap};
use super::{Fault, Span, clipped, closest, pieces};
use crate::support::limits::NESTING;

const SECTIONS: [(&str, Rule); 10] = [
    ("**VARIABLES**", Rule::in_variables),
    ("**CONSTRAINTS**", Rule::in_constraints),
    ("**SEARCH**", Rule::in_search),
    ("**TUPLELIST**", Rule::in_tuplelist),
    ("**SHORTTUPLELIST**", Rule::in_shorttuplelist),
    ("**MUTEXDETECT**", Rule::in_mutex_detect),
    ("**MUTEXDETECT2**", Rule::in_mutex_detect),
    ("**GADGET**", Rule::in_gadget),
    ("**GADGET_END**", Rule::in_no_section),
    ("**EOF**", Rule::in_no_section),
];

/// A section that can be long.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Section {
    Variables,
    Constraints,
}

/// The statements of a model, up to `**EOF**` or the first mistake that cannot be read past.
pub struct Statements<'a> {
    /// The text, cut where it nests too deeply, so that pest's recursion stays bounded.
    text: &'a str,
    was_cut: bool,
    /// pest's offsets are relative to this.
    base: usize,
    /// `None` only in the test that compares the shortcuts with the full rules.
    plain: Option<PlainStatements>,
    /// What makes the whole text unreadable, until it has been reported.
    flaw: Option<Fault>,
    /// Up to here, the integers after a table are known to be further tables.
    tables_end: usize,
    /// Where the next statement starts.
    next: usize,
    /// The rule for the next statement; `None` once there is none.
    rule: Option<Rule>,
    in_gadget: bool,
    /// Whether the text may end after any statement.
    is_piece: bool,
}

impl<'a> Iterator for Statements<'a> {
    type Item = Result<Statement<'a>, Fault>;

    fn next(&mut self) -> Option<Self::Item> {
        if let Some(flaw) = self.flaw.take() {
            self.rule = None;
            return Some(Err(flaw));
        }
        loop {
            if self.is_piece && skip_gap(self.text, self.next) == self.text.len() {
                return None;
            }
            match self.read(self.rule?) {
                // A gadget is a model of its own, which nothing refers to.
                Ok(Some(statement)) if !self.in_gadget => return Some(Ok(statement)),
                Ok(_) => {}
                Err(fault) => {
                    self.recover(&fault);
                    return Some(Err(fault));
                }
            }
        }
    }
}

impl<'a> Statements<'a> {
    pub fn new(text: &'a str) -> Self {
        match readable(text) {
            Ok(Readable { end, is_too_deep }) => {
                Self { was_cut: is_too_deep, ..Self::starting(&text[..end], 0, Rule::header) }
            }
            Err(flaw) => Self { flaw: Some(flaw), ..Self::starting("", 0, Rule::header) },
        }
    }

    fn starting(text: &'a str, start: usize, rule: Rule) -> Self {
        Self {
            text,
            was_cut: false,
            base: start,
            plain: Some(PlainStatements::default()),
            flaw: None,
            tables_end: 0,
            next: start,
            rule: Some(rule),
            in_gadget: false,
            is_piece: false,
        }
    }

    #[cfg(test)]
    pub fn without_shortcuts(text: &'a str) -> Self {
        Self { plain: None, ..Self::new(text) }
    }

    /// The section that the last statement was in, if more of its kind may be read as [pieces](Self::piece).
    pub fn section(&self) -> Option<Section> {
        match self.rule? {
            _ if self.in_gadget => None,
            Rule::in_variables => Some(Section::Variables),
            Rule::in_constraints => Some(Section::Constraints),
            _ => None,
        }
    }

    /// Passes over the rest of the section, and returns it in pieces of about so many bytes.
    pub fn skip_section(&mut self, bytes: usize) -> Vec<Span> {
        let pieces = pieces::cut(self.text, self.next, bytes);
        self.next = pieces.last().map_or(self.next, |last| last.end());
        pieces
    }

    /// The statements in a piece of a section. After a fault, what follows means nothing.
    pub fn piece(text: &'a str, section: Section, piece: Span) -> Self {
        let rule = if section == Section::Variables { Rule::in_variables } else { Rule::in_constraints };
        Self { is_piece: true, ..Self::starting(&text[..piece.end()], piece.start(), rule) }
    }

    /// Where `**EOF**` starts, once every statement has been read.
    pub fn end_marker(&self) -> usize {
        self.base
    }

    fn read(&mut self, rule: Rule) -> Result<Option<Statement<'a>>, Fault> {
        if let Some((statement, end)) =
            self.plain.as_mut().and_then(|plain| plain.read(self.text, self.next, rule))
        {
            self.next = end;
            return Ok(Some(statement));
        }
        self.base = skip_gap(self.text, self.next);
        let mut tokens =
            Grammar::parse(rule, &self.text[self.base..]).map_err(|error| self.explain(error))?;
        let token = tokens.next().expect("a statement is one token");
        let span = self.span(&token);
        self.next = span.end();
        match token.as_rule() {
            Rule::header => self.header(token)?,
            Rule::section => self.enter(token.as_str(), span)?,
            Rule::gadget_name => self.rule = Some(Rule::in_no_section),
            Rule::mutex_list => {
                self.rule = Some(Rule::in_no_section);
                return self.statement(token).map(Some);
            }
            _ => return self.statement(token).map(Some),
        }
        Ok(None)
    }

    fn explain(&self, error: pest::error::Error<Rule>) -> Fault {
        let (InputLocation::Pos(offset) | InputLocation::Span((offset, _))) = error.location;
        let at = self.base + offset;
        let here = Span::new(at, at);
        match error.variant {
            _ if self.was_cut && skip_gap(self.text, at) == self.text.len() => Fault::new(
                here,
                format!("this is nested more than {NESTING} levels deep, which is the limit"),
            ),
            ErrorVariant::ParsingError { positives, .. } => {
                syntax_fault(self.text, self.base, at, &positives)
            }
            ErrorVariant::CustomError { message } => Fault::new(here, message),
        }
    }

    /// Constraints declare nothing, so after a bad one the next line that starts one can be trusted.
    fn recover(&mut self, fault: &Fault) {
        let resumable = self.rule == Some(Rule::in_constraints) && !self.was_cut;
        if self.rule.take().is_none() || !resumable || self.text[self.base..].starts_with('*') {
            return;
        }
        let mut offset = self.base;
        let mut continued = true;
        for line in self.text[self.base..].split_inclusive('\n') {
            let code = line.split('#').next().unwrap_or_default().trim();
            let starts =
                code.starts_with("**") || code.starts_with(char::is_alphabetic) && code.contains('(');
            if starts && !continued && offset > fault.span().start() {
                self.next = offset;
                self.rule = Some(Rule::in_constraints);
                return;
            }
            if !code.is_empty() {
                continued = code.ends_with([',', '(', '[', '{']);
            }
            offset += line.len();
        }
    }

    fn header(&mut self, token: Pair<'a, Rule>) -> Result<(), Fault> {
        let version = self.integer(token.into_inner().last().expect("a header ends in its version"))?;
        if version.value != 3 {
            let help =
                matches!(version.value, 1 | 2).then(|| "`minion -redump FILE` converts a file".to_owned());
            let message = format!("this is the format MINION {}; only MINION 3 is read", version.value);
            return Err(Fault::new(version.span, message).help(help));
        }
        self.rule = Some(Rule::in_no_section);
        Ok(())
    }

    fn enter(&mut self, marker: &str, span: Span) -> Result<(), Fault> {
        let Some(&(_, rule)) = SECTIONS.iter().find(|(known, _)| *known == marker) else {
            let help = closest(marker, SECTIONS.iter().map(|(known, _)| *known));
            return Err(Fault::new(span, format!("there is no section {}", clipped(marker))).help(help));
        };
        self.rule = Some(rule);
        match (marker, self.in_gadget) {
            ("**EOF**" | "**GADGET**", true) => {
                return Err(Fault::new(span, "expected **GADGET_END** before this"));
            }
            ("**GADGET_END**", false) => return Err(Fault::new(span, "there is no **GADGET** to end here")),
            ("**GADGET**" | "**GADGET_END**", _) => self.in_gadget = !self.in_gadget,
            ("**EOF**", _) => self.rule = None,
            _ => {}
        }
        Ok(())
    }

    fn span(&self, token: &Pair<'a, Rule>) -> Span {
        let span = token.as_span();
        Span::new(self.base + span.start(), self.base + span.end())
    }

    fn run(&self, token: &Pair<'a, Rule>) -> Scanner<'a> {
        Scanner::within(self.text, self.span(token))
    }

    fn name(&self, token: &Pair<'a, Rule>) -> Name<'a> {
        Name { text: token.as_str(), span: self.span(token) }
    }

    fn integer(&self, token: Pair<'a, Rule>) -> Result<Numeral, Fault> {
        let span = self.span(&token);
        Ok(Numeral { value: parse_integer(token.as_str(), span)?, span })
    }

    /// Gathers a statement's parts by their rule, then builds it from those that its own rule ensures.
    fn statement(&mut self, token: Pair<'a, Rule>) -> Result<Statement<'a>, Fault> {
        let rule = token.as_rule();
        let span = self.span(&token);
        if rule == Rule::call {
            return Ok(Statement::Constraint(self.call(token)?));
        }
        let mut name = Name { text: "", span };
        let mut keyword = "";
        let mut auxiliary = false;
        let mut shape = Shape::new();
        let mut integers = Vec::new();
        let mut exprs = Vec::new();
        let mut run = Scanner::within(self.text, Span::default());
        for part in token.into_inner() {
            match part.as_rule() {
                Rule::name => name = self.name(&part),
                Rule::integer => integers.push(self.integer(part)?),
                Rule::shape => {
                    let sizes = part.into_inner().filter(|size| size.as_rule() == Rule::integer);
                    shape = sizes.map(|size| self.integer(size)).collect::<Result<_, _>>()?;
                }
                Rule::range_word | Rule::heuristic | Rule::sense => keyword = part.as_str(),
                Rule::aux => auxiliary = true,
                Rule::short_rows | Rule::directions => run = self.run(&part),
                Rule::print_all => return Ok(Statement::PrintAll),
                Rule::print_none => return Ok(Statement::PrintNone),
                _ => self.exprs(part, &mut exprs)?,
            }
        }
        let declare = |kind, shape, values| Statement::Declare { name, shape, kind, values };
        let mut expr = || exprs.pop().expect("the grammar requires a list or an operand here");
        Ok(match rule {
            Rule::boolean => declare(VariableKind::Bool, shape, DeclaredValues::ZeroOrOne),
            Rule::ranged => {
                let kind = if keyword == "BOUND" { VariableKind::Bound } else { VariableKind::Discrete };
                declare(kind, shape, DeclaredValues::Range(integers[0], integers[1]))
            }
            Rule::sparse => declare(VariableKind::SparseBound, shape, DeclaredValues::Listed(integers)),
            Rule::alias => Statement::Alias { name, shape, value: expr() },
            Rule::table => {
                let (rows, arity) = (integers[0], integers[1]);
                Statement::Table { name, rows, arity, values: self.table_values(rows, arity)? }
            }
            Rule::short_table => Statement::ShortTable {
                name,
                count: integers[0],
                rows: run.short_rows().map_err(Declined::into_fault)?,
            },
            Rule::var_order => {
                let heuristic = VariableHeuristic::from_keyword(keyword).unwrap_or(VariableHeuristic::Static);
                Statement::VarOrder { auxiliary, heuristic, list: expr() }
            }
            Rule::val_order => Statement::ValOrder {
                directions: run.words().filter_map(Direction::from_letter).collect(),
                span,
            },
            Rule::objective => {
                Statement::Objective { maximise: keyword.starts_with("MAX"), list: expr(), span }
            }
            Rule::print => Statement::Print(expr()),
            Rule::mutex_list => Statement::MutexQueries(expr()),
            _ => Statement::Hint(expr()),
        })
    }

    /// The rows × arity integers after the head of a table. It takes any surplus too, so that the error can count it.
    fn table_values(&mut self, rows: Numeral, arity: Numeral) -> Result<Vec<i64>, Fault> {
        let wanted = usize::try_from(rows.value.saturating_mul(arity.value)).unwrap_or(0);
        let mut scanner = Scanner::new(self.text, self.next);
        let mut values = Vec::with_capacity(wanted.min((self.text.len() - self.next) / 2));
        scanner.integers(wanted, &mut values)?;
        if scanner.at > self.tables_end {
            let mut ahead = scanner.clone();
            if !ahead.skip_numbered_tables() {
                scanner.integers(usize::MAX, &mut values)?;
            }
            self.tables_end = ahead.at;
        }
        self.next = scanner.at;
        Ok(values)
    }

    fn call(&self, token: Pair<'a, Rule>) -> Result<CallSyntax<'a>, Fault> {
        let span = self.span(&token);
        let mut parts = token.into_inner();
        let name = self.name(&parts.next().expect("a call starts with its name"));
        let mut arguments = Vec::new();
        for part in parts {
            if part.as_rule() == Rule::operands {
                self.run(&part).operands(&mut arguments, false).map_err(Declined::into_fault)?;
            } else {
                self.exprs(part, &mut arguments)?;
            }
        }
        Ok(CallSyntax { name, arguments, span })
    }

    /// Appends the expressions that `token` stands for: none for punctuation, many for a run.
    fn exprs(&self, token: Pair<'a, Rule>, out: &mut Vec<Expr<'a>>) -> Result<(), Fault> {
        let span = self.span(&token);
        let kind = match token.as_rule() {
            Rule::operands | Rule::operand => {
                return self.run(&token).operands(out, true).map_err(Declined::into_fault);
            }
            Rule::call => ExprKind::Call(Box::new(self.call(token)?)),
            Rule::list | Rule::print_rows => {
                let mut items = Vec::new();
                for item in token.into_inner() {
                    self.exprs(item, &mut items)?;
                }
                ExprKind::List(items)
            }
            Rule::braces => self.braces(token)?,
            Rule::index => {
                return Err(Fault::new(span, "there can be no index here")
                    .help("a cell is written `m[1,2]`".to_owned()));
            }
            _ => return Ok(()),
        };
        out.push(Expr { kind, span });
        Ok(())
    }

    fn braces(&self, token: Pair<'a, Rule>) -> Result<ExprKind<'a>, Fault> {
        let span = self.span(&token);
        let mut calls = Vec::new();
        let mut tuples = None;
        for member in token.into_inner() {
            match member.as_rule() {
                Rule::call => calls.push(self.call(member)?),
                Rule::tuples => tuples = Some(self.run(&member).tuples().map_err(Declined::into_fault)?),
                _ => {}
            }
        }
        match tuples {
            Some(_) if !calls.is_empty() => Err(Fault::new(span, "these braces mix constraints and tuples")),
            Some(tuples) => Ok(tuples),
            None => Ok(ExprKind::Calls(calls)),
        }
    }
}
