//! The lines and files that Minion's callers parse, in Minion's form.

use std::ffi::{OsStr, OsString};
use std::fs::File;
use std::io::{self, Write};
use std::path::Path;
use std::sync::Arc;
use std::time::Instant;

use super::flags::Flags;
use super::names;
use super::table::{self, Columns, Usage, VERSION};
use crate::cli::backstop::Report;
use crate::cli::files::Protected;
use crate::cli::stream::Stream;
use crate::cli::{Failure, console, signals};
use crate::engine::{Count, Solution};
use crate::error::at_path;
use crate::model::text::push_numbers;
use crate::model::{Domain, Model};
use crate::native::Progress;
use crate::support::stop::Halt;

/// The exit code after Ctrl-C.
pub const INTERRUPTED: u8 = 130;

pub struct MinionOutput {
    flags: Flags,
    program: String,
    arguments: Vec<String>,
    out: Stream,
    solutions_file: Option<Stream>,
    table_file: Option<File>,
    started: Instant,
    /// `None` until the model has been read.
    parsing_seconds: Option<f64>,
    count: u64,
    progress: Arc<Progress>,
    /// With `-printonlyoptimal`, the text of the latest solution.
    held: Vec<u8>,
    /// The latest score of an objective with one term, and whether that is maximised.
    optimum: Option<(i64, bool)>,
    has_ended: bool,
}

impl MinionOutput {
    pub fn new(
        flags: &Flags,
        program: &OsStr,
        arguments: &[OsString],
        started: Instant,
        progress: Arc<Progress>,
    ) -> Self {
        let text = |argument: &OsStr| console::one_line(&argument.to_string_lossy());
        Self {
            flags: flags.clone(),
            program: text(program),
            arguments: arguments.iter().map(|argument| text(argument)).collect(),
            out: Stream::to(io::stdout()),
            solutions_file: None,
            table_file: None,
            started,
            parsing_seconds: None,
            count: 0,
            progress,
            held: Vec::new(),
            optimum: None,
            has_ended: false,
        }
    }

    fn file_name(&self) -> String {
        if self.flags.file.as_os_str() == "-" {
            "<stdin>".to_owned()
        } else {
            console::one_line(&self.flags.file.to_string_lossy())
        }
    }

    /// Opens the files, and prints the heading.
    pub fn start(&mut self) -> Result<(), Failure> {
        // As in Minion, these files are added to, not replaced.
        let open = |path: &Path| {
            Protected::new([self.flags.file.as_path()]).allow(path)?;
            Ok::<_, Failure>(File::options().create(true).append(true).open(path).map_err(at_path(path))?)
        };
        self.solutions_file = self.flags.solutions_file.as_deref().map(open).transpose()?.map(Stream::to);
        self.table_file =
            self.flags.table_file.as_deref().filter(|_| !self.flags.prints_domains).map(open).transpose()?;
        let parsing = *self.parsing_seconds.insert(self.started.elapsed().as_secs_f64());
        // Callers of -printsolsonly skip exactly two comment lines.
        let mut heading = format!("# {VERSION}\n# Input filename: {}\n", self.file_name());
        if !self.flags.is_bare {
            let program = &self.program;
            let arguments = self.arguments.join(" ");
            let seed = self.flags.seed;
            heading += &format!(
                "# Command line: {program} {arguments}\n# Using seed: {seed}\nParsing Time: {parsing:.6}\n"
            );
            heading += "Setup Time: 0.000000\nInitial Propagate: 0.000000\n";
            if !self.flags.reports_preprocessing() {
                heading += "Preprocess Time: 0.000000\n";
            }
        }
        Ok(self.out.write(|text| text.extend_from_slice(heading.as_bytes()))?)
    }

    fn solve_seconds(&self) -> f64 {
        self.parsing_seconds.map_or(0.0, |parsing| self.started.elapsed().as_secs_f64() - parsing)
    }

    /// Without `domains`, narrowing has shown that there is no solution.
    pub fn print_domains(&mut self, model: &Model, domains: Option<&[Domain]>) -> io::Result<()> {
        let mut text = domains
            .filter(|_| self.flags.prints_mutexes)
            .map_or(String::new(), |domains| names::mutex_lines(model, domains));
        if self.flags.answers_mutex_queries && domains.is_some() {
            // A 0 says only that the two values are not known to exclude each other.
            text += &format!("AMO {}\n", "0".repeat(model.search.mutex_queries));
        }
        if !self.flags.is_bare {
            text += &format!("Preprocess Time: {:.6}\n", self.solve_seconds());
        }
        if self.flags.prints_domains {
            text += &names::find_lines(model, domains);
            self.has_ended = true;
        }
        self.out.write(|out| out.extend_from_slice(text.as_bytes()))?;
        self.out.flush()
    }

    pub fn solution(&mut self, solution: Solution) -> io::Result<()> {
        let model = solution.model;
        let score = solution.objective();
        self.count += 1;
        if let (Some(objective), Some(&[value])) = (&model.search.objective, score.as_deref()) {
            self.optimum = Some((value, objective.maximise));
        }
        if let Some(file) = &mut self.solutions_file {
            file.write(|text| {
                if self.flags.solutions_as_json {
                    text.extend_from_slice(names::json_line(model, solution.values).as_bytes());
                } else {
                    model.for_each_printed_row(solution.values, |row| push_numbers(text, row, b' '));
                }
                text.push(b'\n');
            })?;
        }
        if self.flags.hides_solutions {
            return Ok(());
        }
        let mut text = std::mem::take(&mut self.held);
        text.clear();
        model.for_each_printed_row(solution.values, |row| {
            text.extend_from_slice(if self.flags.is_bare { b"" } else { b"Sol: " });
            push_numbers(&mut text, row, b' ');
            text.push(b'\n');
        });
        if !self.flags.is_bare {
            if !text.is_empty() {
                text.push(b'\n');
            }
            writeln!(
                text,
                "Solution Number: {}\nTime:{:.6}\nNodes: {}\n",
                self.count,
                self.solve_seconds(),
                solution.nodes
            )?;
        }
        if !self.flags.prints_only_optimal {
            match score.as_deref() {
                Some([value]) => writeln!(text, "Solution found with Value: {value}")?,
                Some(values) => writeln!(text, "Solution found with Value: {values:?}")?,
                None => {}
            }
            self.out.write(|out| out.append(&mut text))?;
        }
        self.held = text;
        Ok(())
    }

    /// Prints the totals, and returns the exit code.
    pub fn end(&mut self, halt: Option<Halt>, nodes: u64, solutions: &Count) -> Result<u8, Failure> {
        self.has_ended = true;
        self.solutions_file.iter_mut().try_for_each(Stream::flush)?;
        let halt = match halt {
            Some(Halt::Interrupted) if signals::was_time_limit() => Some(Halt::Timeout),
            None | Some(Halt::Timeout | Halt::Interrupted | Halt::NodeLimit) => halt,
            // "Solutions Found: 0" would be read as UNSAT.
            Some(other) => {
                if matches!(other, Halt::OutOfMemory(_)) {
                    // Callers look for Minion's words, on either stream.
                    self.out.write(|out| out.extend_from_slice(b"Out of memory\n"))?;
                    console::say("Out of memory");
                }
                self.out.flush()?;
                return Err(Failure::Usage(format!("there is no answer: {other}")));
            }
        };
        if self.parsing_seconds.is_none() {
            self.start()?;
        }
        let solving = self.solve_seconds();
        let total = self.started.elapsed().as_secs_f64();
        let usage = Usage::now();
        let mut text = std::mem::take(&mut self.held);
        if !self.flags.is_bare {
            match halt {
                Some(Halt::Timeout) => writeln!(text, "Time out.")?,
                Some(Halt::Interrupted) => writeln!(text, "Search interrupted.")?,
                _ => {}
            }
            writeln!(
                text,
                "Solve Time: {solving:.6}\nTotal Time: {total:.6}\nTotal System Time: {:.6}",
                usage.system_seconds
            )?;
            writeln!(text, "Total Wall Time: {total:.6}\nMaximum RSS (kB): {}", usage.peak_kilobytes)?;
            writeln!(text, "Total Nodes: {nodes}\nSolutions Found: {solutions}")?;
        }
        if let Some(file) = &self.table_file {
            table::append(
                file,
                &self.columns(halt.as_ref(), nodes, solutions, &usage),
                self.flags.table_as_json,
            )?;
        }
        self.out.write(|out| out.append(&mut text))?;
        self.out.flush()?;
        Ok(if halt == Some(Halt::Interrupted) { INTERRUPTED } else { 0 })
    }

    fn columns(&self, halt: Option<&Halt>, nodes: u64, solutions: &Count, usage: &Usage) -> Columns {
        let flag = |is_set: bool| u8::from(is_set).to_string();
        let seconds = |seconds: f64| format!("{seconds:.6}");
        let total = self.started.elapsed().as_secs_f64();
        let mut columns = Columns::from([
            ("CommandLineArguments", self.arguments.join(",")),
            ("Filename", self.file_name()),
            ("GitVersion", concat!("minion2smt ", env!("CARGO_PKG_VERSION")).to_owned()),
            ("Interrupted", flag(halt == Some(&Halt::Interrupted))),
            ("MaxRSSkB", usage.peak_kilobytes.to_string()),
            ("MinionVersion", "Minion Version 2.1".to_owned()),
            ("NodeLimitReached", flag(halt == Some(&Halt::NodeLimit))),
            ("Nodes", nodes.to_string()),
            ("ParsingTime", seconds(self.parsing_seconds.unwrap_or(total))),
            (
                "Preprocess",
                self.flags.preprocessing.as_ref().map_or("none".to_owned(), |(level, _)| level.clone()),
            ),
            ("RandomSeed", self.flags.seed.to_string()),
            ("Satisfiable", flag(*solutions > Count::default())),
            ("SolutionsFound", solutions.to_string()),
            ("SolveTime", seconds(self.solve_seconds())),
            // As in Minion, it is set whenever the search did not finish.
            ("TimeOut", flag(halt.is_some())),
            ("TotalSystemTime", seconds(usage.system_seconds)),
            ("TotalTime", seconds(total)),
            ("TotalWallTime", seconds(total)),
        ]);
        // Our engines have no such phases. Their setting up is part of `SolveTime`.
        let idle = [
            "InitialPropagate",
            "ParallelPreprocessPrunings",
            "ParallelPreprocessRounds",
            "PreprocessTime",
            "SetupTime",
        ];
        columns.extend(idle.map(|title| (title, "0".to_owned())));
        if let Some((value, maximise)) = self.optimum {
            columns.insert("OptimumDirection", if maximise { "max" } else { "min" }.to_owned());
            columns.insert("OptimumValue", value.to_string());
        }
        columns
    }
}

impl Report for MinionOutput {
    fn give_up(&mut self, halt: Halt) -> Option<u8> {
        if self.has_ended {
            return None;
        }
        // With no `find` lines to give, the totals would mislead.
        if self.flags.prints_domains {
            return Some(INTERRUPTED);
        }
        let solutions = if self.flags.only_counts() { self.progress.now().solutions } else { 0_u8.into() };
        Some(
            self.end(Some(halt), 0, &Count(solutions).max(self.count.into()))
                .unwrap_or_else(|failure| super::fail(&failure)),
        )
    }
}
