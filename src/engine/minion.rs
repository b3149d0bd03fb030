//! The real Minion as an engine. It reads the user's own text, so our parser is checked too.

use std::collections::BTreeSet;

use super::Task;
use super::child::Child;
use super::program::Program;
use crate::native::SolutionSink;
use crate::stop::Halt;

/// Lines of Minion's other output that are kept to explain a failure.
const LAST_WORDS: usize = 30;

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
const LACK_OF_MEMORY: [&str; 3] = ["out of memory", "bad_alloc", "cannot allocate"];
/// All that Minion says of any exception, whether a fault of its own or an allocation that failed.
const EXCEPTION: &str = "exited abnormally via an exception";
/// Sizes and ranges below this cannot make an allocation fail,
const LARGE: u64 = 1000;
/// and those from this on are the likely cause where that cannot be tried.
const HUGE: u64 = 1_000_000;

/// How a run ended without an answer.
struct Failure {
    status: String,
    was_killed: bool,
    lines: Vec<String>,
}

impl Failure {
    /// That of the first line that has one of `parts`.
    fn place_of(&self, parts: &[&str]) -> Option<usize> {
        self.lines.iter().position(|line| parts.iter().any(|part| line.to_lowercase().contains(part)))
    }

    fn words_from(&self, place: usize) -> String {
        self.lines[place..self.lines.len().min(place + 2)].join(" ")
    }
}

pub fn solve(program: &Program, task: &Task, sink: &mut dyn SolutionSink) -> Result<(), Halt> {
    let text = &task.model.source.text()[..task.model.end_marker];
    let Some(failure) = run(program, text, task, Some(sink))? else { return Ok(()) };
    if let Some(place) = failure.place_of(&REFUSALS) {
        // What comes before it is a remark on something else, such as preprocessing.
        return Err(Halt::Refused(format!("Minion refused the model: {}", failure.words_from(place))));
    }
    // Only the system kills a process outright, and only for memory.
    if failure.was_killed || failure.place_of(&LACK_OF_MEMORY).is_some() {
        return Err(Halt::OutOfMemory(format!("Minion ended{}", failure.status)));
    }
    if failure.place_of(&[EXCEPTION]).is_some() && is_due_to_size(program, text, task)? {
        return Err(Halt::Refused("Minion cannot take the model's large numbers".to_owned()));
    }
    Err(Halt::Crashed(
        format!("Minion ended{} {}", failure.status, failure.words_from(0)).trim_end().to_owned(),
    ))
}

/// Whether an exception goes away once every large number is made small. They keep their order,
/// so ranges and indices stay valid.
fn is_due_to_size(program: &Program, text: &str, task: &Task) -> Result<bool, Halt> {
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
    Ok(match run(program, &code.split_inclusive(is_gap).map(shrink).collect::<String>(), task, None)? {
        Some(failure) if failure.place_of(&REFUSALS).is_some() => largest >= HUGE,
        failure => failure.is_none(),
    })
}

/// Passes each solution to `sink`. Without a sink, it stops at the first.
fn run(
    program: &Program,
    text: &str,
    task: &Task,
    mut sink: Option<&mut dyn SolutionSink>,
) -> Result<Option<Failure>, Halt> {
    let mut command = program.command();
    command.args(task.minion_flags).arg("-findallsols");
    // A fixed seed, so that a finding with a random VALORDER can be repeated.
    if command.get_args().all(|argument| argument != "-randomseed") {
        command.args(["-randomseed", "1"]);
    }
    let mut child = Child::run(command.arg("--"))?;
    // A last PRINT ALL overrides earlier ones, and unlike a VARORDER it leaves the count alone.
    child.write(format!("{text}\n**SEARCH**\nPRINT ALL\n**EOF**\n"));
    child.close_input();
    let garbled =
        || Halt::Crashed("Minion printed a solution that does not give each variable one value".to_owned());
    let mut values = Vec::new();
    let mut lines = Vec::new();
    while let Some(line) = child.read_line(&task.stop)? {
        if let Some(row) = line.strip_prefix("Sol:") {
            for value in row.split_whitespace() {
                values.push(value.parse().map_err(|_| garbled())?);
            }
        } else if line.starts_with("Solution Number:") {
            let Some(sink) = &mut sink else { return Ok(None) };
            if values.len() != task.model.var_count() {
                return Err(garbled());
            }
            sink.take(&values, 0)?;
            values.clear();
            lines.clear();
        } else if line.starts_with("Time out") || line.starts_with("Search interrupted") {
            return Err(Halt::NoAnswer(format!("Minion said: {}", line.trim())));
        } else if line.starts_with("Solutions Found:") {
            return Ok(None);
        } else if !is_routine(line.trim()) && lines.len() < LAST_WORDS {
            lines.push(line);
        }
    }
    let ending = child.finish();
    let lines =
        lines.iter().chain(&ending.complaints).map(|line| line.trim().chars().take(200).collect()).collect();
    Ok(Some(Failure { status: ending.in_brackets(), was_killed: ending.was_killed(), lines }))
}

fn is_routine(line: &str) -> bool {
    let label = line.split(':').next().unwrap_or_default();
    line.is_empty()
        || line.starts_with('#')
        || label.ends_with("Time")
        || ["Nodes", "Initial Propagate", "Solution found with Value"].contains(&label)
}
