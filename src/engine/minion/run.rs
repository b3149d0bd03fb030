//! One run of Minion: its solutions as they come, and what it reports of them.

use std::fs::File;
use std::io::{BufRead, BufReader};
use std::process::Command;
use std::time::Duration;

use rustc_hash::FxHashSet;
use tempfile::NamedTempFile;

use super::flags::MinionFlags;
use crate::engine::child::Child;
use crate::engine::program::Program;
use crate::model::{Model, VarId};
use crate::native::SolutionSink;
use crate::support::stop::{EngineFailure, Halt, Stop};

/// Lines of Minion's other output that are kept to explain a failure.
const LAST_WORDS: usize = 30;
/// How often a file of solutions is read while Minion prints nothing.
const FILE_POLL: Duration = Duration::from_millis(20);

/// What a run that ended by itself has reported.
#[derive(Default)]
pub struct MinionTotals {
    pub solutions: u64,
    pub nodes: Option<u64>,
    /// How its count or a score differs from the solutions that it gave.
    pub misreport: Option<String>,
    /// Our own stand-in promises neither Minion's order nor its nodes.
    pub is_stand_in: bool,
}

/// How a run ended without an answer.
pub struct MinionFailure {
    pub status: String,
    pub was_killed: bool,
    pub lines: Vec<String>,
}

/// `text` is `model` up to its `**EOF**`, though perhaps with other numbers.
pub fn run(
    program: &Program,
    flags: &MinionFlags,
    (model, text): (&Model, &str),
    stop: &Stop,
    sink: &mut dyn SolutionSink,
) -> Result<Result<MinionTotals, MinionFailure>, Halt> {
    let mut command = Command::new(&program.path);
    command.args(&flags.words);
    let mut file = flags.reads_file.then(SolutionsFile::new).transpose().map_err(unusable_file)?;
    if let Some(file) = &file {
        command.arg("-noprintsols").arg("-solsout").arg(file.name.path());
    }
    let mut child = Child::run(command.arg("--"))?;
    // A last PRINT overrides earlier ones, and unlike a VARORDER it leaves the count alone.
    child.write(format!("{text}\n**SEARCH**\nPRINT {}\n**EOF**\n", all_variables(model, text)));
    child.close_input();
    let mut reader = Reader::new(model, flags, sink);
    let mut reported = None;
    while reported.is_none() {
        let line = match &mut file {
            Some(file) => file.read_until_line(&mut child, stop, &mut reader)?,
            None => child.read_line(stop)?,
        };
        let Some(line) = line else { break };
        reported = reader.line(line)?;
    }
    if reported.is_none() {
        let ending = child.finish();
        // That flag hides the count.
        if !(flags.has("-printsolsonly") && ending.status.is_some_and(|status| status.success())) {
            let lines = reader.other_lines.iter().chain(&ending.error_lines);
            let lines = lines.map(|line| line.trim().chars().take(200).collect()).collect();
            return Ok(Err(MinionFailure {
                status: ending.in_brackets(),
                was_killed: ending.was_killed(),
                lines,
            }));
        }
    }
    if let Some(file) = &mut file {
        // Some of the file may be written only as Minion ends.
        child.read_to_end(stop)?;
        file.read(&mut reader)?;
    }
    reader.finish(reported).map(Ok)
}

/// In one row if that can be, since Minion flushes its output after each. But a row would be added to those
/// of an earlier `PRINT`, and a name could be taken for a number.
fn all_variables(model: &Model, text: &str) -> String {
    let names: Vec<&str> =
        model.declarations.iter().map(|declared| model.source.slice(declared.name)).collect();
    let is_plain = !text.contains("PRINT")
        && model.declarations.iter().all(|declared| !declared.variables.is_empty())
        && names.iter().all(|name| name.starts_with(|c: char| c.is_ascii_alphabetic()));
    if is_plain && !names.is_empty() { format!("[[{}]]", names.join(",")) } else { "ALL".to_owned() }
}

fn unusable_file(error: std::io::Error) -> Halt {
    Halt::Failed(EngineFailure::NotStarted(format!("cannot use a file for Minion's solutions: {error}")))
}

struct SolutionsFile {
    name: NamedTempFile,
    contents: BufReader<File>,
    /// The start of a line that is still being written.
    line: String,
}

impl SolutionsFile {
    fn new() -> std::io::Result<Self> {
        let name = crate::support::files::temporary(NamedTempFile::new)?;
        Ok(Self { contents: BufReader::new(name.reopen()?), name, line: String::new() })
    }

    fn read(&mut self, reader: &mut Reader) -> Result<(), Halt> {
        while self.contents.read_line(&mut self.line).map_err(unusable_file)? > 0 && self.line.ends_with('\n')
        {
            reader.row(&std::mem::take(&mut self.line))?;
            reader.end_solution()?;
        }
        Ok(())
    }

    /// Reads the file while it waits for a line of standard output.
    fn read_until_line(
        &mut self,
        child: &mut Child,
        stop: &Stop,
        reader: &mut Reader,
    ) -> Result<Option<String>, Halt> {
        loop {
            match child.read_line(&stop.clone().after(Some(FILE_POLL))) {
                Err(Halt::Timeout) => self.read(reader).and_then(|()| stop.check())?,
                line => return line,
            }
        }
    }
}

struct Reader<'a> {
    model: &'a Model,
    flags: &'a MinionFlags,
    sink: &'a mut dyn SolutionSink,
    /// Those of the solution that is being read.
    values: Vec<i64>,
    /// That of the last solution that was passed on.
    score: Option<Vec<i64>>,
    /// Where solutions may rightly repeat: the variables that tell them apart, and their values so far.
    deciding: Vec<VarId>,
    seen: FxHashSet<Vec<i64>>,
    totals: MinionTotals,
    other_lines: Vec<String>,
}

fn garbled() -> Halt {
    Halt::Failed(EngineFailure::Crashed(
        "Minion printed a solution that does not give each variable one value".to_owned(),
    ))
}

impl<'a> Reader<'a> {
    fn new(model: &'a Model, flags: &'a MinionFlags, sink: &'a mut dyn SolutionSink) -> Self {
        Self {
            model,
            flags,
            sink,
            values: Vec::new(),
            score: None,
            deciding: model.decision_vars(),
            seen: FxHashSet::default(),
            totals: MinionTotals::default(),
            other_lines: Vec::new(),
        }
    }

    /// Returns the count, once that has come.
    fn line(&mut self, line: String) -> Result<Option<u64>, Halt> {
        let (label, rest) = line.split_once(':').unwrap_or((&line, ""));
        match label.trim() {
            "Sol" | "Solution Number" | "Solution found with Value" if self.flags.reads_file => {}
            "Sol" => self.row(rest)?,
            "Solution Number" => self.end_solution()?,
            "Solution found with Value" => self.compare_score(rest.trim()),
            "Total Nodes" => self.totals.nodes = rest.trim().parse().ok(),
            "Solutions Found" => return rest.trim().parse().map(Some).map_err(|_| garbled()),
            "" | "Nodes" | "Initial Propagate" => {}
            label if label.starts_with("Time out") || label.starts_with("Search interrupted") => {
                return Err(Halt::Failed(EngineFailure::NoAnswer(format!("Minion said: {}", line.trim()))));
            }
            label if label.starts_with('#') => {
                self.totals.is_stand_in |= label.contains("as spoken by minion2smt")
            }
            label if label.ends_with("Time") || self.other_lines.len() >= LAST_WORDS => {}
            _ => self.other_lines.push(line),
        }
        Ok(None)
    }

    fn row(&mut self, row: &str) -> Result<(), Halt> {
        for value in row.split_whitespace() {
            self.values.push(value.parse().map_err(|_| garbled())?);
        }
        Ok(())
    }

    fn end_solution(&mut self) -> Result<(), Halt> {
        let values = std::mem::take(&mut self.values);
        if values.len() != self.model.var_count() {
            return Err(garbled());
        }
        self.totals.solutions += 1;
        self.other_lines.clear();
        if let Some(objective) = &self.model.search.objective {
            let score = objective.score(&values);
            // Parallel searches each improve on their own best.
            if self.flags.is_parallel()
                && self.score.as_ref().is_some_and(|best| !objective.is_better(&score, best))
            {
                return Ok(());
            }
            self.score = Some(score);
        } else if self.flags.repeats_solutions()
            && !self.seen.insert(self.deciding.iter().map(|var| values[var.index()]).collect())
        {
            return Ok(());
        }
        self.sink.take(&values, 0)
    }

    fn compare_score(&mut self, reported: &str) {
        let numbers = reported.trim_matches(['[', ']']).split(',').map(|number| number.trim().parse().ok());
        if let Some(score) = &self.score
            && numbers.ne(score.iter().copied().map(Some))
        {
            let words = format!("it reports the score {reported} for a solution that scores {score:?}");
            self.totals.misreport.get_or_insert(words);
        }
    }

    fn finish(mut self, reported: Option<u64>) -> Result<MinionTotals, Halt> {
        if self.flags.node_limit().is_some_and(|limit| self.totals.nodes.is_none_or(|nodes| nodes >= limit)) {
            return Err(Halt::NodeLimit);
        }
        // Parallel searches also count what they find after a better solution, or as they are told to end.
        let may_count_more = self.flags.repeats_solutions()
            || (self.flags.is_parallel() && self.model.search.objective.is_some());
        let given = self.totals.solutions;
        if let Some(count) = reported.filter(|&count| count < given || (count > given && !may_count_more)) {
            self.totals.misreport.get_or_insert(format!("it reports {count} solutions, but gives {given}"));
        }
        Ok(self.totals)
    }
}
