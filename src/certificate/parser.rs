//! Reads one line of a certificate.

use num_bigint::BigInt;

use super::expression::{Operator, Term};
use super::integer::Integer;
use super::step::{CountStep, Hint, Proved, Step};
use crate::model::{Condition, Domain, FlagSets, Interval, Model, Operand, Relation, VarId};

const MOST_DIGITS: usize = 300;

type Word<'a> = &'a [u8];

fn words_of(line: &[u8]) -> impl Iterator<Item = Word<'_>> {
    line.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty())
}

pub fn starts_with(line: &[u8], word: &str) -> bool {
    words_of(line).next() == Some(word.as_bytes())
}

/// The line `minimal SIZE COUNT FLAGS`.
pub fn parse_question(model: &Model, line: &[u8]) -> Result<(FlagSets, usize), String> {
    let words = &mut words_of(line);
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

/// The line `cube SCORE`, whose score may be missing.
pub fn parse_bound(line: &[u8]) -> Result<Option<Vec<i64>>, String> {
    let score = all(&mut words_of(line).skip(1), "a number", small_integer)?;
    Ok((!score.is_empty()).then_some(score))
}

pub fn parse_step(line: &[u8]) -> Result<Step, String> {
    if !line.ends_with(b"\n") && !line.trim_ascii().starts_with(b"conclude") {
        return Err("it has no line end, so the file may have been cut short".to_owned());
    }
    let words = &mut words_of(line);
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
        b"count" => Step::BeginCount,
        b"reduce" => Step::Count(CountStep::Reduce(all(words, "a hint", hint)?)),
        b"split" => Step::Count(CountStep::Split(one(words, "an atom", atom)?)),
        b"part" => Step::Count(CountStep::Part(all(words, "a variable", variable)?)),
        b"keep" => Step::Count(CountStep::Keep(one(words, "a slot", index)?)),
        b"reuse" => Step::Count(CountStep::Reuse(one(words, "a slot", index)?)),
        b"conclude" => parse_conclusion(words)?,
        other => return Err(unexpected(other, "a step")),
    };
    words.next().map_or(Ok(step), |word| Err(unexpected(word, "the end of the line")))
}

fn parse_conclusion<'a>(words: &mut impl Iterator<Item = Word<'a>>) -> Result<Step, String> {
    Ok(Step::Conclude(match words.next().unwrap_or_default() {
        b"sat" => None,
        b"unsat" => Some(Proved::Unsat),
        b"optimal" => Some(Proved::Optimal),
        b"complete" => Some(Proved::Complete),
        b"minimal" => Some(Proved::Minimal),
        b"count" => {
            one(words, "a number", |word| {
                word.first().filter(|_| word.iter().all(u8::is_ascii_digit)).copied()
            })?;
            Some(Proved::Count)
        }
        other => return Err(unexpected(other, "sat, unsat, optimal, complete, count or minimal")),
    }))
}

/// The number on the line `conclude count NUMBER`. It stays text, since it may have any length.
pub fn stated_count(line: &[u8]) -> Option<&[u8]> {
    words_of(line).nth(2)
}

fn parse_definition<'a>(words: &mut impl Iterator<Item = Word<'a>>) -> Result<Step, String> {
    let operator = match words.next().unwrap_or_default() {
        b"sum" => {
            let summands = all(words, "a summand such as 2*x3", |word| multiple(word, term))?;
            let (weights, terms): (Vec<_>, _) = summands.into_iter().unzip();
            return Ok(Step::Define(Operator::Sum(weights.into()), terms));
        }
        b"min" => Operator::Min,
        b"distinct" => Operator::Distinct,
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
        other => return Err(unexpected(other, "sum, min, distinct, element, quotient or apart")),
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
