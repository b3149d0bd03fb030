//! The real Minion as an engine. It reads the user's own text, so our parser is checked too.

use std::collections::VecDeque;
use std::path::Path;

use super::Task;
use super::child::Child;
use crate::native::Sink;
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
    "overflow",
    "out of memory",
];
/// All that Minion says when it cannot allocate an array as long as a range of values is wide.
const EXCEPTION: &str = "exited abnormally via an exception";
/// Numbers of this many digits can bring that about.
const LARGE_DIGITS: usize = 9;

pub fn solve(program: &Path, task: &Task, sink: &mut Sink) -> Result<(), Halt> {
    let model = task.model;
    // A fixed seed, so that a finding with a random VALORDER can be repeated.
    let mut child = Child::spawn(program, &["-findallsols", "-randomseed", "1", "--"])?;
    // A last PRINT ALL overrides earlier ones, and unlike a VARORDER it leaves the count alone.
    let text = &model.source.text()[..model.end_marker];
    child.write(format!("{text}\n**SEARCH**\nPRINT ALL\n**EOF**\n"));
    child.close_input();
    let (mut values, mut last_words) = (Vec::new(), VecDeque::new());
    while let Some(line) = child.read_line(&task.stop)? {
        let garbled = || {
            Halt::Crashed("Minion printed a solution that does not give each variable one value".to_owned())
        };
        if let Some(row) = line.strip_prefix("Sol:") {
            for value in row.split_whitespace() {
                values.push(value.parse().map_err(|_| garbled())?);
            }
        } else if line.starts_with("Solution Number:") {
            if values.len() != model.var_count() {
                return Err(garbled());
            }
            sink(&values, 0)?;
            values.clear();
            last_words.clear();
        } else if line.starts_with("Time out") || line.starts_with("Search interrupted") {
            return Err(Halt::GaveUp(format!("Minion said: {}", line.trim())));
        } else if line.starts_with("Solutions Found:") {
            return Ok(());
        } else if !is_routine(line.trim()) {
            last_words.push_back(line.trim().chars().take(200).collect::<String>());
            last_words.truncate(LAST_WORDS);
        }
    }
    let status = child.finish().map_or(String::new(), |status| format!(" ({status})"));
    let is_refusal = |line: &String| REFUSALS.iter().any(|words| line.to_lowercase().contains(words));
    let words = last_words.iter().take(2).cloned().collect::<Vec<_>>().join(" ");
    Err(match last_words.iter().any(is_refusal) {
        true => Halt::Refused(format!("Minion refused the model: {words}")),
        false if words.contains(EXCEPTION) && has_large_number(text) => {
            Halt::Refused("Minion cannot take the model's large numbers".to_owned())
        }
        false => Halt::Crashed(format!("Minion ended{status} {words}").trim_end().to_owned()),
    })
}

fn has_large_number(text: &str) -> bool {
    let code = text.lines().filter_map(|line| line.split('#').next());
    let mut words = code.flat_map(|line| line.split(|c: char| !c.is_ascii_alphanumeric() && c != '_'));
    words.any(|word| word.len() >= LARGE_DIGITS && word.bytes().all(|byte| byte.is_ascii_digit()))
}

fn is_routine(line: &str) -> bool {
    let label = line.split(':').next().unwrap_or_default();
    line.is_empty()
        || line.starts_with('#')
        || label.ends_with("Time")
        || ["Nodes", "Initial Propagate", "Solution found with Value"].contains(&label)
}
