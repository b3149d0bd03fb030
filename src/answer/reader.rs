//! Hands each line of an answer to the form that it has. A line of one form ends any solution of another.

use super::dimacs::{self, LiteralReader};
use super::json;
use super::lines::{Line, Lines};
use super::named::{self, NamedReader, PairReader};
use super::reading::{LastVerdict, Take, Unreadable, garbled};
use super::remarks::{self, Remarks};
use super::rows::{self, RowReader};
use super::smt::{self, ReplyReader};
use super::symbols::Symbols;
use crate::cnf::Cnf;
use crate::smt::CompileOptions;
use crate::support::stop::{Halt, Stop};

/// The forms whose solutions may take several lines.
#[derive(Clone, Copy, PartialEq, Eq)]
enum MultilineForm {
    Rows,
    Named,
    Replies,
    Literals,
}

/// What there is to say of an answer, beside its solutions.
#[derive(Default)]
pub struct Summary {
    /// Lines that are neither blank nor any part of an answer.
    pub passed_over: u64,
    /// Why there is no solution in it, should there be none.
    pub if_empty: Option<String>,
    /// Whether Minion has begun a run, and not ended it.
    pub is_minion_unfinished: bool,
    pub has_minion_found: bool,
}

pub struct AnswerReader<'a, 't> {
    symbols: &'a Symbols<'a>,
    options: &'a CompileOptions,
    stop: &'a Stop,
    take: &'a mut Take<'t>,
    rows: RowReader<'a>,
    named: NamedReader<'a>,
    pairs: PairReader<'a>,
    replies: ReplyReader<'a>,
    /// Made for the first line of literals, since it needs the model's CNF.
    literals: Option<(LiteralReader, Cnf)>,
    remarks: Remarks<'a>,
    /// The form whose solution may be unfinished.
    open: Option<MultilineForm>,
    last_verdict: LastVerdict,
    /// The last line, if that was a verdict after which a SAT solver's literals stand bare.
    bare_verdict: Option<&'static str>,
    /// What to say if the answer has nothing but lines that were passed over.
    first_remark: Option<Unreadable>,
    pub summary: Summary,
}

impl<'a, 't> AnswerReader<'a, 't> {
    pub fn new(
        symbols: &'a Symbols<'a>,
        options: &'a CompileOptions,
        stop: &'a Stop,
        take: &'a mut Take<'t>,
    ) -> Self {
        Self {
            symbols,
            options,
            stop,
            take,
            rows: RowReader::new(symbols.model),
            named: NamedReader::new(symbols),
            pairs: PairReader::new(symbols),
            replies: ReplyReader::new(symbols),
            literals: None,
            remarks: Remarks::new(symbols),
            open: None,
            last_verdict: LastVerdict::Claims,
            bare_verdict: None,
            first_remark: None,
            summary: Summary::default(),
        }
    }

    pub fn read(&mut self, lines: &mut Lines) -> Result<(), Unreadable> {
        loop {
            if lines.is_at_object()? {
                self.object(lines)?;
                continue;
            }
            let Some(line) = lines.next()? else { break };
            self.line(line, lines)?;
        }
        self.close()?;
        match self.first_remark.take() {
            Some(error) if self.summary.if_empty.is_none() => Err(error),
            _ => Ok(()),
        }
    }

    /// Ends the solution that is being read, which must be whole.
    fn close(&mut self) -> Result<(), Unreadable> {
        match (self.open.take(), &mut self.literals) {
            (Some(MultilineForm::Rows), _) => self.rows.close(),
            (Some(MultilineForm::Named), _) => self.named.close(),
            (Some(MultilineForm::Replies), _) => self.replies.close(self.take),
            (Some(MultilineForm::Literals), Some((reader, cnf))) => {
                reader.close(self.symbols, cnf, self.take)
            }
            _ => Ok(()),
        }
    }

    /// A line of an answer has come. `form` is that of a solution which it may go on with.
    fn enter(&mut self, form: Option<MultilineForm>) -> Result<(), Unreadable> {
        if self.open != form {
            self.close()?;
            self.open = form;
        }
        self.bare_verdict = None;
        self.summary.if_empty.get_or_insert_with(|| "none is printed".to_owned());
        Ok(())
    }

    /// The same, for a form that follows no verdict.
    fn enter_claiming(&mut self, form: Option<MultilineForm>) -> Result<(), Unreadable> {
        self.last_verdict = LastVerdict::Claims;
        self.enter(form)
    }

    fn object(&mut self, lines: &mut Lines) -> Result<(), Unreadable> {
        match json::read_object(lines, self.symbols, self.rows.printed(), self.take)? {
            Some(if_empty) => {
                self.enter_claiming(None)?;
                self.summary.if_empty = Some(if_empty);
            }
            None => self.pass_over(),
        }
        Ok(())
    }

    fn pass_over(&mut self) {
        self.summary.passed_over += 1;
        if self.last_verdict == LastVerdict::Guesses {
            self.last_verdict = LastVerdict::Doubtful;
        }
    }

    fn line(&mut self, line: Line, lines: &mut Lines) -> Result<(), Unreadable> {
        let text = line.text.trim();
        if text.is_empty() {
            return Ok(());
        }
        if !line.is_ended && text != rows::LABEL && rows::LABEL.starts_with(text) {
            return Err(Unreadable::CutShort(format!("line {} breaks off", line.number)));
        }
        if rows::is_bare_row(text) {
            return self.bare_row(&line);
        }
        if let Some((declared, values)) = named::heading(text, self.symbols) {
            self.enter_claiming(Some(MultilineForm::Named))?;
            self.named.begin(declared, &line)?;
            return self.named.values(values, &line, self.take);
        }
        if let Some(row) = text.strip_prefix(rows::LABEL) {
            self.enter_claiming(Some(MultilineForm::Rows))?;
            return self.rows.row(row, true, &line, self.take);
        }
        if named::starts_with_pair(text, self.symbols) {
            self.enter_claiming(None)?;
            return self.pairs.line(&line, self.take);
        }
        if smt::verdict_in(text).is_some() || smt::opens_reply(text) {
            return self.replies(line, lines);
        }
        if let Some(said) = dimacs::verdict_in(text) {
            self.verdict(
                said,
                said.starts_with("SAT"),
                said.starts_with("UNSAT"),
                "the solver gave no `v` lines",
            )?;
            self.bare_verdict = (text == "SAT").then_some("SAT");
            return Ok(());
        }
        if let Some(row) = dimacs::literals_in(text) {
            return self.literals(row, &line);
        }
        if let Some(listed) = json::minions_line(&line)? {
            self.enter_claiming(None)?;
            return json::take_minions_line(
                &listed,
                &line,
                self.symbols.model,
                self.rows.printed(),
                self.take,
            );
        }
        self.remark(text, line.number)
    }

    fn verdict(
        &mut self,
        said: &str,
        is_sat: bool,
        is_unsat: bool,
        if_no_values: &str,
    ) -> Result<(), Unreadable> {
        self.enter(None)?;
        // No solver gives values for an UNSAT, so any that follow one are another answer's.
        self.last_verdict = if is_sat || is_unsat { LastVerdict::Claims } else { LastVerdict::Guesses };
        self.summary.if_empty =
            Some(if is_sat { if_no_values.to_owned() } else { format!("the solver said {said}") });
        Ok(())
    }

    /// Only what has come before tells what a line of numbers is.
    fn bare_row(&mut self, line: &Line) -> Result<(), Unreadable> {
        let text = line.text.trim();
        let goes_on_with_literals = self.open == Some(MultilineForm::Literals)
            && self.literals.as_ref().is_some_and(|(reader, _)| reader.awaits_bare_literals());
        if self.open == Some(MultilineForm::Named) && self.named.awaits_values() {
            return self.named.values(text, line, self.take);
        }
        let is_literals = match self.bare_verdict {
            Some("sat") => {
                dimacs::counts_up(text)
                    && (!self.rows.fits(text) || dimacs::is_whole(text, &self.literal_reader()?.1))
            }
            verdict => verdict.is_some() || goes_on_with_literals,
        };
        if is_literals {
            return self.literals(text, line);
        }
        self.enter_claiming(Some(MultilineForm::Rows))?;
        self.rows.row(text, false, line, self.take)
    }

    fn literal_reader(&mut self) -> Result<&mut (LiteralReader, Cnf), Halt> {
        let made = match self.literals.take() {
            Some(made) => made,
            None => (LiteralReader::default(), Cnf::new(self.symbols.model, self.options, self.stop)?),
        };
        Ok(self.literals.insert(made))
    }

    fn literals(&mut self, row: &str, line: &Line) -> Result<(), Unreadable> {
        self.enter(Some(MultilineForm::Literals))?;
        if !self.last_verdict.claims_on(line.number)? {
            self.summary.passed_over += 1;
            return Ok(());
        }
        self.literal_reader()?;
        let (reader, cnf) = self.literals.as_mut().expect("it has just been made");
        reader.row(row, line, self.symbols, cnf, self.take)
    }

    /// An SMT solver's verdicts and replies, of which a line may have several. The last may go on over further lines.
    fn replies(&mut self, mut line: Line, lines: &mut Lines) -> Result<(), Unreadable> {
        let mut start = 0;
        loop {
            let text = line.text[start..].trim_start();
            start = line.text.len() - text.len();
            if let Some((said, rest)) = smt::verdict_in(text) {
                let if_no_values = "the solver said sat, but gave no values. Compile with --get-values";
                self.verdict(said, said == "sat", said == "unsat", if_no_values)?;
                self.bare_verdict = (said == "sat" && rest.is_empty()).then_some(said);
                start = line.text.len() - rest.len();
            } else if smt::opens_reply(text) {
                let first_line = line.number;
                let end = smt::extend_to_whole_reply(lines, &mut line, start)?;
                self.reply(&line.text[start..end], first_line)?;
                start = end;
            } else if text.is_empty() || remarks::is_name_in_brackets(text) {
                return Ok(());
            } else {
                return self.remark(text, line.number);
            }
        }
    }

    fn reply(&mut self, reply: &str, first_line: usize) -> Result<(), Unreadable> {
        let holds_values = smt::holds_values(reply);
        self.enter(if holds_values { Some(MultilineForm::Replies) } else { self.open })?;
        if holds_values && self.last_verdict.claims_on(first_line)? {
            return self.replies.reply(reply, first_line);
        }
        self.summary.passed_over += reply.lines().count() as u64;
        if let Some(error) = smt::error_in(reply)
            && self.summary.if_empty.as_ref().is_none_or(|why| !why.starts_with("the solver said un"))
        {
            self.summary.if_empty = Some(format!("the solver said {error}"));
        }
        Ok(())
    }

    /// A line of no form must be known to hold no value.
    fn remark(&mut self, text: &str, line: usize) -> Result<(), Unreadable> {
        if let Some(reason) = self.remarks.doubt(text) {
            let words = format!("`{}` is in no form of answer, but {reason}", crate::syntax::clipped(text));
            return Err(Unreadable::Garbled(line, words));
        }
        self.pass_over();
        if text.starts_with("# Minion") || text.starts_with("Parsing Time") {
            self.enter_claiming(None)?;
            self.summary.is_minion_unfinished = text.starts_with("Parsing Time");
        } else if text.starts_with("Solution Number") {
            self.enter_claiming(None)?;
            self.summary.has_minion_found = true;
            self.summary.if_empty = Some("Minion found a solution, but printed no values".to_owned());
        } else if ["Solutions Found", "sat: ", "optimal: "].iter().any(|start| text.starts_with(start)) {
            self.enter_claiming(None)?;
            self.summary.is_minion_unfinished = false;
        } else if self.first_remark.is_none() {
            self.first_remark =
                Some(garbled(line, text, "an SMT solver's reply, a SAT solver's, or Minion's output"));
        }
        Ok(())
    }
}
