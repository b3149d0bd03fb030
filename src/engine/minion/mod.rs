//! The real Minion as an engine. It reads the user's own text, so our parser is checked too.

mod flags;
mod run;

use std::collections::BTreeSet;
use std::time::Duration;

pub use self::flags::MinionFlags;
use self::run::{MinionFailure, MinionTotals, run};
use super::program::Program;
use crate::model::Model;
use crate::native::SolutionSink;
use crate::support::stop::{EngineFailure, Halt, Stop};

/// Minion rejects a flag well within this.
const FLAG_WAIT: Duration = Duration::from_secs(2);

/// Minion ends in the same way when it declines a model as when it fails on one, so only its
/// words tell the two apart. These are parts of its refusals, in lower case.
const REFUSALS: [&str; 11] = [
    "error in input",
    "problem in your input",
    "an error occurred while solving your instance",
    "cannot use",
    "is allowed",
    "bound var",
    "only works on",
    "unable to negate",
    "too large",
    "too long",
    "overflow",
];
const UNKNOWN_FLAG: &str = "i don't understand";
const LACK_OF_MEMORY: [&str; 3] = ["out of memory", "bad_alloc", "cannot allocate"];
/// All that Minion says of any exception, whether a fault of its own or an allocation that failed.
const EXCEPTION: &str = "exited abnormally via an exception";
/// Sizes and ranges below this cannot make an allocation fail,
const LARGE: u64 = 1000;
/// and those from this on are the likely cause where that cannot be tried.
const HUGE: u64 = 1_000_000;

impl MinionFailure {
    /// That of the first line that has one of `parts`.
    fn index_of(&self, parts: &[&str]) -> Option<usize> {
        self.lines.iter().position(|line| parts.iter().any(|part| line.to_lowercase().contains(part)))
    }

    fn words_from(&self, index: usize) -> String {
        self.lines[index..self.lines.len().min(index + 2)].join(" ")
    }
}

/// Passes on each solution that Minion finds under `flags`.
pub fn run_minion(
    program: &Program,
    flags: &MinionFlags,
    model: &Model,
    stop: &Stop,
    sink: &mut dyn SolutionSink,
) -> Result<MinionTotals, Halt> {
    let text = &model.source.text()[..model.end_marker];
    let failure = match run(program, flags, (model, text), stop, sink)? {
        Ok(totals) => return Ok(totals),
        Err(failure) => failure,
    };
    let failure_on =
        |text: &str| match run(program, flags, (model, text), stop, &mut |_: &[i64], _| Err(Halt::Enough)) {
            Ok(Ok(_)) | Err(Halt::Enough) => Ok(None),
            outcome => outcome.map(Result::err),
        };
    if let Some(index) = failure.index_of(&REFUSALS) {
        // What comes before it is a remark on something else, such as preprocessing.
        return Err(Halt::Failed(EngineFailure::Refused(format!(
            "Minion refused the model: {}",
            failure.words_from(index)
        ))));
    }
    // Only the system kills a process outright, and only for memory.
    if failure.was_killed || failure.index_of(&LACK_OF_MEMORY).is_some() {
        return Err(Halt::OutOfMemory(format!("Minion ended{}", failure.status)));
    }
    if failure.index_of(&[EXCEPTION]).is_some() && is_due_to_size(text, failure_on)? {
        return Err(Halt::Failed(EngineFailure::Refused(
            "Minion cannot take the model's large numbers".to_owned(),
        )));
    }
    Err(Halt::Failed(EngineFailure::Crashed(
        format!("Minion ended{} {}", failure.status, failure.words_from(0)).trim_end().to_owned(),
    )))
}

/// Whether an exception goes away once every large number is made small. They keep their order,
/// so ranges and indices stay valid.
fn is_due_to_size(
    text: &str,
    failure_on: impl Fn(&str) -> Result<Option<MinionFailure>, Halt>,
) -> Result<bool, Halt> {
    let code: String =
        text.lines().flat_map(|line| [line.split('#').next().unwrap_or_default(), "\n"]).collect();
    let is_gap = |c: char| !c.is_ascii_alphanumeric() && c != '_';
    let numbers: BTreeSet<u64> = code.split(is_gap).filter_map(|word| word.parse().ok()).collect();
    let large: Vec<u64> = numbers.range(LARGE..).copied().collect();
    let Some(&largest) = large.last() else { return Ok(false) };
    let first_free = numbers.range(..LARGE).next_back().map_or(1, |small| small + 1);
    let shrink = |piece: &str| {
        let word = piece.trim_end_matches(is_gap);
        let rank = word.parse().ok().and_then(|number| large.binary_search(&number).ok());
        rank.map_or(piece.to_owned(), |rank| format!("{}{}", first_free + rank as u64, &piece[word.len()..]))
    };
    Ok(match failure_on(&code.split_inclusive(is_gap).map(shrink).collect::<String>())? {
        Some(failure) if failure.index_of(&REFUSALS).is_some() => largest >= HUGE,
        failure => failure.is_none(),
    })
}

/// Minion's words, if it rejects its own arguments or the `further` flags.
pub fn rejection_of_flags(program: &Program, further: &[String]) -> Option<String> {
    let model = Model::parse("MINION 3\n**VARIABLES**\nBOOL b\n**EOF**").expect("it is a model");
    let failure_under = |further: &[String]| {
        let flags = MinionFlags::new(&program.arguments, further).listing();
        let text = &model.source.text()[..model.end_marker];
        let stop = Stop::default().after(Some(FLAG_WAIT));
        run(program, &flags, (&model, text), &stop, &mut |_: &[i64], _| Ok(())).ok()?.err()
    };
    if program.arguments.is_empty() && further.is_empty() {
        return None;
    }
    let failure = failure_under(further)?;
    let is_of_flags =
        failure.index_of(&[UNKNOWN_FLAG]).is_some() || (!further.is_empty() && failure_under(&[]).is_none());
    is_of_flags.then(|| failure.words_from(0))
}
