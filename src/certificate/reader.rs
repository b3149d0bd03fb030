//! Reads a certificate a line at a time, and hands each step to the checker.

use std::io::{self, BufRead, Read};

use num_bigint::BigUint;

use super::checker::{CertificateChecker, Conclusion};
use super::cubes::{CubeTotal, CubeWalk};
use super::minimal::{MinimalList, SolutionTrail};
use super::parser::{parse_bound, parse_question, parse_step, starts_with, stated_count};
use super::step::{CountStep, Flaw, Proved, Step};
use crate::model::{Condition, Model};
use crate::support::stop::{Halt, Stop};

/// How every certificate starts. Its format version follows.
pub const TITLE: &str = "minion2smt certificate ";
/// Format 2 only adds to format 1. The last is the one that is written.
const FORMATS: [u8; 2] = [1, 2];
const LONGEST_LINE: u64 = 1 << 28;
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

/// The last line of a certificate.
pub fn conclusion_line(proved: Option<Proved>, count: &BigUint) -> String {
    match proved {
        None => "conclude sat".to_owned(),
        Some(Proved::Count) => format!("conclude count {count}"),
        Some(proved) => format!("conclude {proved}"),
    }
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
    let is_minimal = starts_with(&lines.bytes, "minimal");
    let conclusion = if is_minimal {
        let list = read_minimal_sets(model, lines, stop, show)?;
        let remainder = list.remainder(model).map_err(|cause| lines.false_step(cause))?;
        lines.advance_before_end()?;
        let refutation = check_steps(&remainder, lines, stop, show)?;
        Conclusion { count: list.sets.len().into(), minimal: Some(list), ..refutation }
    } else if lines.bytes.trim_ascii() == b"cubes" {
        check_cubes(model, lines, stop, show)?
    } else {
        check_steps(model, lines, stop, show)?
    };
    if is_minimal != (conclusion.proved == Some(Proved::Minimal)) {
        return Err(
            lines.false_step("a certificate concludes `minimal` if it starts with that word, and only then")
        );
    }
    lines.expect_end()?;
    Ok(conclusion)
}

/// The line in hand is `cubes`.
fn check_cubes(
    model: &Model,
    lines: &mut Lines<impl BufRead>,
    stop: &Stop,
    show: Show,
) -> Result<Conclusion, Refusal> {
    lines.advance_before_end()?;
    let mut best = None;
    if starts_with(&lines.bytes, "solution") {
        let mut solutions = SolutionTrail::new(model);
        let values = lines.solution(&mut solutions)?;
        let objective =
            model.search.objective.as_ref().ok_or_else(|| lines.false_step("the model has no objective"))?;
        best = Some(objective.score(values));
        show(values)?;
        lines.advance_before_end()?;
    }
    let decision_vars = model.decision_vars();
    let mut total = CubeTotal::new(best);
    let mut walk = CubeWalk::default();
    loop {
        while !starts_with(&lines.bytes, "cube") {
            let split = match lines.step()? {
                Step::Count(CountStep::Split(atom)) if decision_vars.binary_search(&atom.var).is_ok() => {
                    walk.split(atom)
                }
                _ => Err("expected a cube, or a split on a decision variable".to_owned()),
            };
            split.map_err(|cause| lines.false_step(cause))?;
            lines.advance_before_end()?;
        }
        add_piece(model, &walk.cube, &mut total, lines, stop, show)?;
        lines.advance_before_end()?;
        if !walk.advance() {
            break;
        }
    }
    let conclusion = total.conclusion();
    match lines.step()? {
        Step::Conclude(proved) if proved == conclusion.proved => lines.with_stated_count(conclusion),
        _ => Err(lines.false_step("the cubes do not show that")),
    }
}

/// Checks the piece of one cube by itself, and adds it to `total`.
pub fn check_piece(
    model: &Model,
    cube: &[Condition],
    text: impl BufRead,
    total: &mut CubeTotal,
    stop: &Stop,
) -> Result<(), Refusal> {
    let mut lines = Lines { text, bytes: Vec::new(), number: 0 };
    lines.advance_before_end()?;
    if !starts_with(&lines.bytes, "cube") {
        return Err(lines.damaged("expected `cube`"));
    }
    add_piece(model, cube, total, &mut lines, stop, &mut |_| Ok(()))?;
    lines.expect_end()
}

/// The line in hand is `cube`.
fn add_piece(
    model: &Model,
    cube: &[Condition],
    total: &mut CubeTotal,
    lines: &mut Lines<impl BufRead>,
    stop: &Stop,
    show: Show,
) -> Result<(), Refusal> {
    let bound = parse_bound(&lines.bytes).map_err(|cause| lines.damaged(cause))?;
    if let Some(bound) = &bound {
        total.allow_bound(model, bound).map_err(|cause| lines.false_step(cause))?;
    }
    lines.advance_before_end()?;
    let piece = check_steps(&model.within(cube, bound.as_deref()), lines, stop, show)?;
    total.add(&piece).map_err(|cause| lines.false_step(cause))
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
        let values = lines.solution(&mut solutions)?;
        list.add(values).map_err(|cause| lines.false_step(cause))?;
        show(values)?;
    }
    Ok(list)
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
        let step = lines.step()?;
        let is_false = |cause| Refusal::False { line, cause };
        checker.begin(&step).map_err(is_false)?;
        if let Step::Derive(hints)
        | Step::Gap(.., hints)
        | Step::Lemma(.., hints)
        | Step::Count(CountStep::Reduce(hints)) = &step
        {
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
            return lines.with_stated_count(conclusion);
        }
        lines.advance_before_end()?;
    }
}

/// Returns the second line, which has the digest of a model.
fn read_header(lines: &mut Lines<impl BufRead>) -> Result<Vec<u8>, Refusal> {
    lines.advance()?;
    if lines.bytes.trim_ascii().contains(&b'\r') {
        return Err(lines.damaged("its lines end in a lone CR. Save it with line feeds"));
    }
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

    fn expect_end(&mut self) -> Result<(), Refusal> {
        if self.advance()? { Err(self.damaged("it goes on after its conclusion")) } else { Ok(()) }
    }

    fn step(&self) -> Result<Step, Refusal> {
        parse_step(&self.bytes).map_err(|cause| self.damaged(cause))
    }

    /// The values of the line in hand, which must be a solution.
    fn solution<'s>(&self, solutions: &'s mut SolutionTrail) -> Result<&'s [i64], Refusal> {
        let Step::Solution(changes) = self.step()? else { return Err(self.damaged("expected a solution")) };
        solutions.advance(&changes).map_err(|cause| self.false_step(cause))
    }

    /// The line in hand is the conclusion. If it states a count, that must be the one that the steps came to.
    fn with_stated_count(&self, conclusion: Conclusion) -> Result<Conclusion, Refusal> {
        match stated_count(&self.bytes) {
            Some(stated) if stated != conclusion.count.to_string().as_bytes() => {
                Err(self.false_step(format!("the steps count {} solutions", conclusion.count)))
            }
            _ => Ok(conclusion),
        }
    }

    fn false_step(&self, cause: impl Into<Flaw>) -> Refusal {
        Refusal::False { line: self.number, cause: cause.into() }
    }

    fn damaged(&self, cause: impl Into<String>) -> Refusal {
        Refusal::Damaged { line: self.number, cause: cause.into() }
    }
}
