//! `verify`: judges each solution in an answer.

use std::hash::{BuildHasher, RandomState};
use std::io::Read;
use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use rustc_hash::FxHashSet;

use super::form::{Form, detect};
use super::judge::{ClaimJudge, Judged};
use super::lines::Lines;
use super::reading::{Claim, Remarks, Take, Unreadable};
use super::symbols::Symbols;
use super::{dimacs, json, named, rows, smt};
use crate::cnf::Cnf;
use crate::engine::Solution;
use crate::error::Error;
use crate::limits::{LISTED_FAULTS, REMEMBERED_SOLUTIONS, with_commas};
use crate::model::{Model, VarId};
use crate::smt::CompileOptions;
use crate::stop::{Halt, Stop};

/// Options for [`verify`]. Start from `default()` and set fields.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct VerifyOptions {
    /// The options that the CNF was compiled with, for a SAT solver's answer.
    pub compile: CompileOptions,
    /// The longest time to spend.
    pub timeout: Option<Duration>,
    /// The most memory to use, in bytes, as in [`SolveOptions`](crate::SolveOptions).
    pub memory: Option<u64>,
    /// Setting this flag, from any thread, ends the work.
    pub cancel: Option<Arc<AtomicBool>>,
}

/// What [`verify`] found.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Verification {
    /// Whether the answer has a solution, and all its solutions have been found right.
    pub valid: bool,
    /// How many are right.
    pub count: u64,
    /// How many are wrong.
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
    /// The most variables that one solution said nothing of.
    pub(crate) completed: usize,
}

/// Reads what an SMT solver, a SAT solver, Minion or [`solve`](crate::solve())'s command has printed, and judges
/// each solution in it. The right ones are passed to `on_solution`. It works in bounded memory.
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
    mut on_solution: impl FnMut(Solution) -> ControlFlow<()>,
) -> Result<Verification, Error> {
    let stop = Stop::default().after(options.timeout).on(options.cancel.clone()).within(options.memory);
    let mut tally = Tally::new(model, &stop);
    let read = crate::syntax::text_stream(answer).map_err(Unreadable::Io).and_then(|text| {
        read(&mut Lines::new(text, &stop), model, options, &stop, &mut |claim| {
            tally.take(claim, &mut on_solution)
        })
    });
    let Tally { mut found, repeats, .. } = tally;
    match read {
        Ok(remarks) if found.count + found.wrong == 0 => {
            found.notes.push(format!("there is no solution in the answer: {}", remarks.if_empty))
        }
        Ok(remarks) => found.notes.extend(remarks.otherwise.map(str::to_owned)),
        Err(Unreadable::Halted(halt)) => found.undecided = Some(halt.to_string()),
        Err(unreadable) => return Err(Error::UnreadableAnswer { cause: unreadable.to_string() }),
    }
    if let ([only], 0) = (&mut found.faults[..], found.count) {
        *only = only.trim_start_matches("number 1: ").to_owned();
    }
    found.valid = found.count > 0 && found.wrong == 0 && found.undecided.is_none();
    repeats.report(&mut found);
    Ok(found)
}

fn read(
    lines: &mut Lines,
    model: &Model,
    options: &VerifyOptions,
    stop: &Stop,
    take: &mut Take,
) -> Result<Remarks, Unreadable> {
    let symbols = Symbols::new(model);
    match detect(lines, &symbols)? {
        None => Ok(Remarks::if_empty("it is empty")),
        Some(Form::Smt) => smt::read(lines, &symbols, take),
        Some(Form::Rows) => rows::read(lines, model, take),
        Some(Form::Named) => named::read(lines, &symbols, take),
        Some(Form::Pairs) => named::read_pairs(lines, &symbols, take),
        Some(Form::Json) => json::read(lines, model, take),
        Some(Form::Dimacs) => {
            dimacs::read(lines, &symbols, &Cnf::new(model, &options.compile, stop).map_err(Halt::from)?, take)
        }
    }
}

struct Tally<'m> {
    model: &'m Model,
    stop: &'m Stop,
    judge: ClaimJudge<'m>,
    repeats: Repeats,
    found: Verification,
}

impl<'m> Tally<'m> {
    fn new(model: &'m Model, stop: &'m Stop) -> Self {
        let repeats = Repeats { deciding: model.decision_vars(), ..Repeats::default() };
        Self { model, stop, judge: ClaimJudge::new(model, stop), repeats, found: Verification::default() }
    }

    fn take(
        &mut self,
        claim: Claim,
        on_solution: &mut dyn FnMut(Solution) -> ControlFlow<()>,
    ) -> Result<(), Unreadable> {
        let (found, model) = (&mut self.found, self.model);
        let number = found.count + found.wrong + 1;
        self.stop.check_at(number as usize)?;
        match (self.judge.judge(&claim.conditions)?, claim.may_be_cut_on) {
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
                (found.count, found.completed) = (found.count + 1, found.completed.max(judged.completed));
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

/// Finds solutions that stand twice, by 128-bit hashes with random keys.
#[derive(Default)]
struct Repeats {
    deciding: Vec<VarId>,
    hashers: [RandomState; 2],
    seen: FxHashSet<[u64; 2]>,
    key: Vec<i64>,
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
        self.key.clear();
        self.key.extend(self.deciding.iter().map(|var| judged.values[var.index()]));
        let hash = self.hashers.each_ref().map(|hasher| hasher.hash_one(&self.key));
        if self.seen.contains(&hash) {
            (self.count, self.first) = (self.count + 1, self.first.or(Some(number)));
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
