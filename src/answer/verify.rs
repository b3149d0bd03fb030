//! `verify`: judges each solution in an answer.

use std::io::{BufRead, BufReader, Read};
use std::ops::ControlFlow;

use rustc_hash::FxHashSet;

use super::judge::{ClaimJudge, Judged};
use super::lines::Lines;
use super::reader::AnswerReader;
use super::reading::{Claim, Take, Unreadable};
use super::symbols::Symbols;
use crate::certificate::{self, MinimalList, Proved, Refusal};
use crate::engine::Count;
use crate::engine::Solution;
use crate::error::Error;
use crate::model::{Model, SolutionHasher};
use crate::smt::CompileOptions;
use crate::support::limits::{LISTED_FAULTS, REMEMBERED_SOLUTIONS, with_commas};
use crate::support::stop::{Halt, Limits, Stop, deref_to_limits};

/// Options for [`verify`]. Start from `default()` and set fields.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct VerifyOptions {
    /// The options that the model was compiled with. A SAT solver's answer needs them, and any solution must beat
    /// the score of `better_than`.
    pub compile: CompileOptions,
    /// The limits of time and memory, and the flag that cancels.
    pub limits: Limits,
}

deref_to_limits!(VerifyOptions);

/// What [`verify`] found.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Verification {
    /// Whether the answer has a solution, and all its solutions have been found right. Or whether a certificate holds.
    pub valid: bool,
    /// What the answer proves, if it is a certificate that holds.
    pub proved: Option<Proved>,
    /// How many are right.
    pub count: u64,
    /// How many the model has, if a certificate proves a count or a complete list. Otherwise the same as `count`.
    pub total: Count,
    /// How many are wrong. A false step of a certificate counts as one.
    pub wrong: u64,
    /// In words, what each wrong one breaks. Only the first 10,000 are listed.
    pub faults: Vec<String>,
    /// The best score among the right ones.
    pub objective: Option<Vec<i64>>,
    /// How many of the right ones have come before. `None` if not all could be compared.
    pub repeated: Option<u64>,
    /// What else a reader should know, such as why the answer has no solution.
    pub notes: Vec<String>,
    /// Why it ended before the answer did, if it did.
    pub undecided: Option<String>,
    /// How many lines were known to hold no value, apart from blank ones and verdicts.
    pub passed_over: u64,
    /// The most variables that one solution said nothing of.
    pub(crate) completed: usize,
    pub(crate) is_certificate: bool,
    pub(crate) minimal: Option<MinimalList>,
}

/// Reads what an SMT solver, a SAT solver, Minion or [`solve`](crate::solve())'s command has printed, and judges
/// each solution in it. The right ones are passed to `on_solution`. It works in bounded memory.
///
/// It also checks what [`certify`](crate::certify()) has written. The solutions in that are passed on too, as they are met.
///
/// ```
/// use std::ops::ControlFlow;
/// use minion2smt::{Model, VerifyOptions, verify};
///
/// let model = Model::parse("MINION 3 **VARIABLES** BOOL b[2] **CONSTRAINTS** sumleq(b,1) **EOF**")?;
/// let found = verify(&model, &b"0 1\n1 1\n"[..], &VerifyOptions::default(), |_| ControlFlow::Continue(()))?;
/// assert_eq!((found.valid, found.count), (false, 1));
/// assert_eq!(found.faults, ["number 2: it breaks line 1: sumleq(b,1)"]);
/// # Ok::<(), minion2smt::Error>(())
/// ```
pub fn verify(
    model: &Model,
    answer: impl Read,
    options: &VerifyOptions,
    on_solution: impl FnMut(Solution) -> ControlFlow<()>,
) -> Result<Verification, Error> {
    verify_showing(model, answer, options, true, on_solution)
}

/// Unless it `shows_certified`, the solutions of a certificate are only counted.
pub fn verify_showing(
    model: &Model,
    answer: impl Read,
    options: &VerifyOptions,
    shows_certified: bool,
    mut on_solution: impl FnMut(Solution) -> ControlFlow<()>,
) -> Result<Verification, Error> {
    let stop = options.limits.stop();
    if options.compile.better_than.is_some() {
        options.compile.validate_for(model)?;
    }
    let mut verifier = Verifier::new(model, options.compile.better_than.as_deref(), &stop);
    let (start, text) = start_of(answer).map_err(|error| unreadable(&Unreadable::Io(error)))?;
    if start.trim_ascii_start().starts_with(certificate::TITLE.as_bytes()) {
        let mut show = |solution: Solution| {
            if shows_certified { on_solution(solution) } else { ControlFlow::Continue(()) }
        };
        return verify_certificate(model, text, &stop, &mut show);
    }
    let symbols = Symbols::new(model);
    let take: &mut Take = &mut |claim| verifier.take(claim, &mut on_solution);
    let mut reader = AnswerReader::new(&symbols, &options.compile, &stop, take);
    let end = reader.read(&mut Lines::new(text, &stop));
    let summary = reader.summary;
    let Verifier { mut found, repeats, .. } = verifier;
    found.passed_over = summary.passed_over;
    let is_empty = found.count + found.wrong == 0;
    match end {
        Err(Unreadable::Halted(halt)) => found.undecided = Some(halt.to_string()),
        Err(cause) => return Err(unreadable(&cause)),
        Ok(()) if is_empty && summary.is_minion_unfinished && !summary.has_minion_found => {
            let cause = Unreadable::CutShort("it ends before Minion's first solution or verdict".to_owned())
                .to_string();
            return Err(Error::UnreadableAnswer { cause });
        }
        Ok(()) if is_empty => {
            let why = summary.if_empty.as_deref().unwrap_or("it is empty");
            found.notes.push(format!("there is no solution in the answer: {why}"));
        }
        Ok(()) if summary.is_minion_unfinished => {
            found.notes.push("the answer is cut short after its last solution".to_owned())
        }
        Ok(()) => {}
    }
    if let ([only], 0) = (&mut found.faults[..], found.count) {
        *only = only.trim_start_matches("number 1: ").to_owned();
    }
    found.total = found.count.into();
    found.valid = found.count > 0 && found.wrong == 0 && found.undecided.is_none();
    if let Some(score) = found.objective.as_ref().filter(|_| found.valid) {
        found.notes.push(format!(
            "the score {score:?} has not been shown to be the best. `solve --certificate` proves an optimum"
        ));
    }
    repeats.report(&mut found);
    Ok(found)
}

fn unreadable(cause: &dyn std::fmt::Display) -> Error {
    Error::UnreadableAnswer { cause: cause.to_string() }
}

/// Enough of the decoded text to tell a certificate, and the whole of it.
fn start_of<'a>(answer: impl Read + 'a) -> std::io::Result<(Vec<u8>, impl BufRead + 'a)> {
    let mut text = crate::syntax::text_stream(answer)?;
    let mut start = Vec::new();
    (&mut text).take(2 * certificate::TITLE.len() as u64).read_to_end(&mut start)?;
    Ok((start.clone(), BufReader::with_capacity(1 << 16, std::io::Cursor::new(start).chain(text))))
}

fn verify_certificate(
    model: &Model,
    text: impl BufRead,
    stop: &Stop,
    on_solution: &mut dyn FnMut(Solution) -> ControlFlow<()>,
) -> Result<Verification, Error> {
    let nothing = Verification::default();
    let mut show = |values: &[i64]| match on_solution(Solution { model, values, nodes: 0 }) {
        ControlFlow::Continue(()) => Ok(()),
        ControlFlow::Break(()) => Err(Halt::Enough),
    };
    Ok(match certificate::check_and_show(model, text, stop, &mut show) {
        Ok(certificate::Conclusion { proved, count, objective, minimal }) => Verification {
            minimal,
            valid: true,
            proved,
            count: u64::try_from(&count).ok().filter(|_| proved != Some(Proved::Count)).unwrap_or(0),
            total: Count(count),
            objective,
            repeated: Some(0),
            is_certificate: true,
            ..nothing
        },
        Err(fault @ Refusal::False { .. }) => {
            Verification { wrong: 1, faults: vec![fault.to_string()], is_certificate: true, ..nothing }
        }
        Err(Refusal::Halted(halt)) => Verification { undecided: Some(halt.to_string()), ..nothing },
        Err(cause) => return Err(unreadable(&cause)),
    })
}

struct Verifier<'m> {
    model: &'m Model,
    to_beat: Option<&'m [i64]>,
    stop: &'m Stop,
    judge: ClaimJudge<'m>,
    repeats: Repeats,
    found: Verification,
}

impl<'m> Verifier<'m> {
    fn new(model: &'m Model, to_beat: Option<&'m [i64]>, stop: &'m Stop) -> Self {
        let repeats = Repeats {
            hasher: SolutionHasher::new(model),
            seen: FxHashSet::default(),
            count: 0,
            first: None,
            gap: None,
        };
        Self {
            model,
            to_beat,
            stop,
            judge: ClaimJudge::new(model, stop),
            repeats,
            found: Verification::default(),
        }
    }

    fn take(
        &mut self,
        claim: Claim,
        on_solution: &mut dyn FnMut(Solution) -> ControlFlow<()>,
    ) -> Result<(), Unreadable> {
        let found = &mut self.found;
        let model = self.model;
        let number = found.count + found.wrong + 1;
        self.stop.check_at(number as usize)?;
        let judged = self.judge.judge(&claim.conditions)?.and_then(|judged| {
            match (&model.search.objective, self.to_beat) {
                (Some(objective), Some(score))
                    if judged.fixes_objective
                        && !objective.is_better(&objective.score(judged.values), score) =>
                {
                    Err(format!(
                        "it scores {:?}, which does not beat {score:?}",
                        objective.score(judged.values)
                    ))
                }
                _ => Ok(judged),
            }
        });
        match (judged, claim.may_be_cut_on) {
            (Err(_), Some(line)) => {
                let words = "has no line end, and its last number seems to have lost digits";
                return Err(Unreadable::CutShort(format!("line {line} {words}")));
            }
            (Err(fault), None) => {
                found.wrong += 1;
                found.faults.extend(
                    (found.faults.len() < LISTED_FAULTS).then(|| format!("number {number}: {fault}")),
                );
            }
            (Ok(judged), cut) => {
                found.notes.extend(cut.map(|line| {
                    format!("line {line} has no line end, so its last number may have been cut")
                }));
                found.count += 1;
                found.completed = found.completed.max(judged.completed);
                self.repeats.note(&judged, number);
                if let Some(objective) = &model.search.objective {
                    let score = objective.score(judged.values);
                    found.objective.take_if(|best| objective.is_better(&score, best));
                    found.objective.get_or_insert(score);
                }
                if on_solution(Solution { model, values: judged.values, nodes: 0 }).is_break() {
                    return Err(Halt::Enough.into());
                }
            }
        }
        Ok(())
    }
}

/// Finds solutions that stand twice.
struct Repeats {
    hasher: SolutionHasher,
    seen: FxHashSet<[u64; 2]>,
    count: u64,
    first: Option<u64>,
    /// Why not all have been compared.
    gap: Option<String>,
}

impl Repeats {
    fn note(&mut self, judged: &Judged, number: u64) {
        if !judged.fixes_decisions {
            self.gap.get_or_insert_with(|| "the answer does not give every decision variable".to_owned());
            return;
        }
        let hash = self.hasher.hash(judged.values);
        if self.seen.contains(&hash) {
            self.count += 1;
            self.first.get_or_insert(number);
        } else if self.seen.len() < REMEMBERED_SOLUTIONS {
            self.seen.insert(hash);
        } else {
            self.gap.get_or_insert_with(|| {
                format!("only the first {} were remembered", with_commas(REMEMBERED_SOLUTIONS))
            });
        }
    }

    fn report(self, found: &mut Verification) {
        if let Some(first) = self.first {
            found.notes.push(format!(
                "a solution stands twice: number {first} repeats an earlier one ({} in all)",
                with_commas(self.count)
            ));
        }
        let gap = self.gap.filter(|_| found.count > 1);
        found.repeated = gap.is_none().then_some(self.count);
        found
            .notes
            .extend(gap.map(|gap| format!("did not look for every solution that stands twice: {gap}")));
    }
}
