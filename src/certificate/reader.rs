//! Reads a certificate a line at a time, and hands each step to the checker.

use std::io::{self, BufRead, Read};

use num_bigint::BigInt;

use super::checker::{CertificateChecker, Conclusion};
use super::expression::{Operator, Term};
use super::integer::Integer;
use super::minimal::{MinimalList, SolutionTrail};
use super::step::{Hint, Proved, Step};
use crate::model::{Condition, Domain, FlagSets, Interval, Model, Operand, Relation, VarId};
use crate::stop::{Halt, Stop};

/// How every certificate starts. Its format version follows.
pub const TITLE: &str = "minion2smt certificate ";
/// Format 2 only adds to format 1. The last is the one that is written.
const FORMATS: [u8; 2] = [1, 2];
const LONGEST_LINE: u64 = 1 << 28;
const MOST_DIGITS: usize = 300;
/// The limits are looked at once in so many hints and lines.
const POLL_INTERVAL: u64 = 256;

#[derive(Debug, thiserror::Error)]
pub enum Refusal {
    /// It is no whole certificate for this model.
    #[error("line {line}: {cause}")]
    Damaged { line: u64, cause: String },
    #[error("the step on line {line} is false: {cause}")]
    False { line: u64, cause: String },
    #[error(transparent)]
    Halted(#[from] Halt),
    #[error(transparent)]
    Unreadable(#[from] io::Error),
}

/// The first two lines of a certificate for `model`.
pub fn header(model: &Model) -> [String; 2] {
    [format!("{TITLE}{}", FORMATS[FORMATS.len() - 1]), format!("model {}", model.source.digest())]
}

/// Takes a value for each variable.
type Show<'a> = &'a mut dyn FnMut(&[i64]) -> Result<(), Halt>;

pub fn check(model: &Model, text: impl BufRead, stop: &Stop) -> Result<Conclusion, Refusal> {
    check_and_show(model, text, stop, &mut |_| Ok(()))
}

/// `show` gets each solution of the certificate, once that has been found to be one.
pub fn check_and_show(
    model: &Model,
    text: impl BufRead,
    stop: &Stop,
    show: Show,
) -> Result<Conclusion, Refusal> {
    let mut lines = Lines { text, bytes: Vec::new(), number: 0 };
    let stated_digest = read_header(&mut lines)?;
    let digest_line = lines.number;
    // The steps are what is checked. The digest only explains why they fail.
    check_body(model, &mut lines, stop, show).map_err(|refusal| {
        let [_, digest] = header(model);
        match refusal {
            Refusal::Damaged { .. } | Refusal::False { .. } if stated_digest != digest.as_bytes() => {
                Refusal::Damaged {
                    line: digest_line,
                    cause: format!("it is for another model: this one would have `{digest}`"),
                }
            }
            other => other,
        }
    })
}

fn check_body(
    model: &Model,
    lines: &mut Lines<impl BufRead>,
    stop: &Stop,
    show: Show,
) -> Result<Conclusion, Refusal> {
    lines.advance_before_end()?;
    let is_false = |line, cause| Refusal::False { line, cause };
    let mut minimal = None;
    let mut remainder = None;
    if lines.bytes.trim_ascii_start().starts_with(b"minimal") {
        let list = read_minimal_sets(model, lines, stop, show)?;
        remainder = Some(list.remainder(model).map_err(|cause| is_false(lines.number, cause))?);
        minimal = Some(list);
        lines.advance_before_end()?;
    }
    let conclusion = check_steps(remainder.as_ref().unwrap_or(model), lines, stop, show)?;
    if minimal.is_some() != (conclusion.proved == Some(Proved::Minimal)) {
        let cause = "a certificate concludes `minimal` if it starts with that word, and only then";
        return Err(is_false(lines.number - 1, cause.to_owned()));
    }
    let count = minimal.as_ref().map_or(conclusion.count, |list| list.sets.len() as u64);
    Ok(Conclusion { count, minimal, ..conclusion })
}

/// The line in hand is `minimal SIZE COUNT FLAGS`, and so many solutions follow it.
fn read_minimal_sets(
    model: &Model,
    lines: &mut Lines<impl BufRead>,
    stop: &Stop,
    show: Show,
) -> Result<MinimalList, Refusal> {
    let (question, count) = parse_question(model, &lines.bytes).map_err(|cause| lines.damaged(cause))?;
    let mut list = MinimalList { question, sets: Vec::new() };
    let mut solutions = SolutionTrail::new(model);
    for _ in 0..count {
        stop.check()?;
        lines.advance_before_end()?;
        let Step::Solution(changes) = parse_step(&lines.bytes).map_err(|cause| lines.damaged(cause))? else {
            return Err(lines.damaged("expected a solution"));
        };
        let added = solutions.advance(&changes).and_then(|solution| list.add(solution));
        added.map_err(|cause| Refusal::False { line: lines.number, cause })?;
        show(solutions.latest())?;
    }
    Ok(list)
}

fn parse_question(model: &Model, line: &[u8]) -> Result<(FlagSets, usize), String> {
    let words = &mut line.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty());
    one(words, "`minimal`", |word| (word == b"minimal").then_some(()))?;
    let (most_size, count) = (one(words, "a size", index)?, one(words, "a count", index)?);
    let flags = all(words, "a flag such as x3=1", |word| {
        let Condition { var, relation: Relation::Equal, value: value @ (0 | 1) } = atom(word)? else {
            return None;
        };
        let is_flag = var.index() < model.var_count() && model.domain(var).is_subset(&Domain::range(0, 1));
        is_flag.then_some(if value == 1 { Operand::Var(var) } else { Operand::Not(var) })
    })?;
    Ok((FlagSets { flags, most_size }, count))
}

/// The first step is in hand.
fn check_steps(
    model: &Model,
    lines: &mut Lines<impl BufRead>,
    stop: &Stop,
    show: Show,
) -> Result<Conclusion, Refusal> {
    let mut checker = CertificateChecker::new(model);
    let mut work: u64 = 0;
    let mut poll = || {
        work += 1;
        if work % POLL_INTERVAL == 1 { stop.check() } else { Ok(()) }
    };
    loop {
        poll()?;
        let line = lines.number;
        let step = parse_step(&lines.bytes).map_err(|cause| lines.damaged(cause))?;
        let is_false = |cause| Refusal::False { line, cause };
        checker.begin(&step).map_err(is_false)?;
        if let Step::Derive(hints) | Step::Gap(.., hints) | Step::Lemma(.., hints) = &step {
            for (hint, number) in hints.iter().zip(1_u64..) {
                poll()?;
                checker.follow(hint).map_err(|cause| is_false(format!("at hint {number}, {cause}")))?;
            }
        }
        let is_solution = matches!(step, Step::Solution(_));
        checker.end(step).map_err(is_false)?;
        if is_solution {
            show(checker.latest_solution())?;
        }
        if let Some(conclusion) = checker.take_conclusion() {
            return if lines.advance()? {
                Err(lines.damaged("it goes on after its conclusion"))
            } else {
                Ok(conclusion)
            };
        }
        lines.advance_before_end()?;
    }
}

/// Returns the second line, which has the digest of a model.
fn read_header(lines: &mut Lines<impl BufRead>) -> Result<Vec<u8>, Refusal> {
    lines.advance()?;
    let is_stated = |format: &u8| lines.bytes.trim_ascii() == format!("{TITLE}{format}").as_bytes();
    if !FORMATS.iter().any(is_stated) {
        return Err(lines.damaged(format!("it is not `{TITLE}1` or 2, the formats that this release reads")));
    }
    lines.advance()?;
    if !lines.bytes.trim_ascii().starts_with(b"model ") {
        return Err(lines.damaged("expected `model` and the digest of a model"));
    }
    Ok(lines.bytes.trim_ascii().to_vec())
}

struct Lines<R> {
    text: R,
    bytes: Vec<u8>,
    number: u64,
}

impl<R: BufRead> Lines<R> {
    /// Goes on to the next line that is not blank, and says whether there is one.
    fn advance(&mut self) -> Result<bool, Refusal> {
        const MOST_BLANK_LINES: usize = 100;
        for _ in 0..=MOST_BLANK_LINES {
            self.bytes.clear();
            self.number += 1;
            let length = (&mut self.text).take(LONGEST_LINE).read_until(b'\n', &mut self.bytes)?;
            if length as u64 == LONGEST_LINE {
                return Err(self.damaged("it is longer than 256 MiB"));
            }
            if length == 0 || !self.bytes.trim_ascii().is_empty() {
                return Ok(length > 0);
            }
        }
        Err(self.damaged("too many lines are blank"))
    }

    fn advance_before_end(&mut self) -> Result<(), Refusal> {
        if self.advance()? {
            Ok(())
        } else {
            Err(self.damaged("it ends before its conclusion, so it may have been cut short"))
        }
    }

    fn damaged(&self, cause: impl Into<String>) -> Refusal {
        Refusal::Damaged { line: self.number, cause: cause.into() }
    }
}

type Word<'a> = &'a [u8];

fn parse_step(line: &[u8]) -> Result<Step, String> {
    if !line.ends_with(b"\n") && !line.trim_ascii().starts_with(b"conclude") {
        return Err("it has no line end, so the file may have been cut short".to_owned());
    }
    let words = &mut line.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty());
    let before_hints = |word: &Word| *word != b":";
    let step = match words.next().unwrap_or_default() {
        b"define" => parse_definition(words)?,
        b"open" => Step::Open(one(words, "an equation", equation)?),
        b"unfold" => Step::Unfold(one(words, "an equation", equation)?),
        b"confine" => {
            Step::Confine(one(words, "a variable", variable)?, one(words, "an equation", equation)?)
        }
        b"derive" => Step::Derive(all(words, "a hint", hint)?),
        b"gap" => {
            let var = one(words, "a variable", variable)?;
            let gap = one(words, "an interval", interval)?;
            one(words, "`:`", |word| (word == b":").then_some(()))?;
            Step::Gap(var, gap, all(words, "a hint", hint)?)
        }
        b"lemma" => {
            let slot = one(words, "a slot", index)?;
            let atoms = all(&mut words.take_while(before_hints), "an atom", atom)?;
            Step::Lemma(slot, atoms, all(words, "a hint", hint)?)
        }
        b"solution" => Step::Solution(all(words, "a value such as x3=1", |word| {
            atom(word).filter(|atom| atom.relation == Relation::Equal).map(|atom| (atom.var, atom.value))
        })?),
        b"conclude" => {
            Step::Conclude(one(words, "sat, unsat, optimal, complete or minimal", |word| match word {
                b"sat" => Some(None),
                b"unsat" => Some(Some(Proved::Unsat)),
                b"optimal" => Some(Some(Proved::Optimal)),
                b"complete" => Some(Some(Proved::Complete)),
                b"minimal" => Some(Some(Proved::Minimal)),
                _ => None,
            })?)
        }
        other => return Err(unexpected(other, "a step")),
    };
    words.next().map_or(Ok(step), |word| Err(unexpected(word, "the end of the line")))
}

fn parse_definition<'a>(words: &mut impl Iterator<Item = Word<'a>>) -> Result<Step, String> {
    let operator = match words.next().unwrap_or_default() {
        b"sum" => {
            let summands = all(words, "a summand such as 2*x3", |word| multiple(word, term))?;
            let (weights, terms): (Vec<_>, _) = summands.into_iter().unzip();
            return Ok(Step::Define(Operator::Sum(weights.into()), terms));
        }
        b"min" => Operator::Min,
        b"element" => Operator::Element(0),
        b"quotient" => {
            let terms = vec![one(words, "a term", term)?, one(words, "a term", term)?];
            return Ok(Step::Define(Operator::Quotient, terms));
        }
        b"apart" => {
            let terms = all(words, "a term", term)?;
            let is_whole = terms.len().is_multiple_of(2);
            return if is_whole {
                Ok(Step::Define(Operator::Apart, terms))
            } else {
                Err(unexpected(b"", "a duration"))
            };
        }
        other => return Err(unexpected(other, "sum, min, element, quotient or apart")),
    };
    let first = one(words, "a term", term)?;
    Ok(Step::Define(operator, [vec![first], all(words, "a term", term)?].concat()))
}

fn unexpected(word: Word, wanted: &str) -> String {
    const SHOWN_BYTES: usize = 40;
    format!("expected {wanted}, and found `{}`", word[..word.len().min(SHOWN_BYTES)].escape_ascii())
}

fn one<'a, T>(
    words: &mut impl Iterator<Item = Word<'a>>,
    wanted: &str,
    parse: impl Fn(Word) -> Option<T>,
) -> Result<T, String> {
    let word = words.next().unwrap_or_default();
    parse(word).ok_or_else(|| unexpected(word, wanted))
}

fn all<'a, T>(
    words: &mut impl Iterator<Item = Word<'a>>,
    wanted: &str,
    parse: impl Fn(Word) -> Option<T>,
) -> Result<Vec<T>, String> {
    words.map(|word| parse(word).ok_or_else(|| unexpected(word, wanted))).collect()
}

fn hint(word: Word) -> Option<Hint> {
    let mut items = word[1..].split(|&byte| byte == b',');
    Some(match word[0] {
        b'x' => Hint::Case(atom(word)?),
        b'e' => Hint::Equation(equation(word)?),
        b'c' => Hint::Count(equation(items.next()?)?, items.map(interval).collect::<Option<_>>()?),
        b's' => Hint::Sum(items.map(|item| multiple(item, equation)).collect::<Option<_>>()?),
        b'l' if word.len() == 1 => Hint::Listed,
        _ => Hint::Clause(index(word)?),
    })
}

fn term(word: Word) -> Option<Term> {
    variable(word)
        .map(Term::Variable)
        .or(atom(word).map(Term::Atom))
        .or_else(|| integer(word).map(Term::Constant))
}

fn atom(word: Word) -> Option<Condition> {
    let (name, rest) = word.split_at(word.iter().position(|byte| b"<>=!".contains(byte))?);
    let (relation, value) = match rest {
        [b'=', value @ ..] => (Relation::Equal, value),
        [b'!', b'=', value @ ..] => (Relation::Unequal, value),
        [b'<', b'=', value @ ..] => (Relation::AtMost, value),
        [b'>', b'=', value @ ..] => (Relation::AtLeast, value),
        _ => return None,
    };
    Some(Condition { var: variable(name)?, relation, value: small_integer(value)? })
}

fn multiple<T>(word: Word, parse: fn(Word) -> Option<T>) -> Option<(Integer, T)> {
    let star = word.iter().position(|&byte| byte == b'*')?;
    Some((integer(&word[..star])?, parse(&word[star + 1..])?))
}

fn interval(word: Word) -> Option<Interval> {
    let dot = word.iter().position(|&byte| byte == b'.')?;
    Some((small_integer(&word[..dot])?, small_integer(word[dot..].strip_prefix(b"..")?)?))
}

fn variable(word: Word) -> Option<VarId> {
    Some(VarId(index(word.strip_prefix(b"x")?)? as u32))
}

fn equation(word: Word) -> Option<usize> {
    index(word.strip_prefix(b"e")?)
}

fn index(word: Word) -> Option<usize> {
    Some(u32::try_from(natural(word)?).ok()? as usize)
}

fn natural(digits: Word) -> Option<u64> {
    let append = |number: u64, digit: &u8| {
        number.checked_mul(10)?.checked_add(char::from(*digit).to_digit(10)?.into())
    };
    digits.iter().try_fold(0, append).filter(|_| !digits.is_empty())
}

fn small_integer(word: Word) -> Option<i64> {
    match word.strip_prefix(b"-") {
        Some(digits) => 0_i64.checked_sub_unsigned(natural(digits)?),
        None => i64::try_from(natural(word)?).ok(),
    }
}

fn integer(word: Word) -> Option<Integer> {
    if let Some(small) = small_integer(word) {
        return Some(small.into());
    }
    let digits = word.strip_prefix(b"-").unwrap_or(word);
    let is_number = digits.len() <= MOST_DIGITS && digits.iter().all(u8::is_ascii_digit);
    Some(BigInt::parse_bytes(is_number.then_some(word)?, 10)?.into())
}
