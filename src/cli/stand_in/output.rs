//! The lines and files that Minion's callers parse, in Minion's form.

use std::ffi::{OsStr, OsString};
use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::Path;
use std::time::Instant;

use super::flags::Flags;
use crate::cli::files::{Protected, at_path};
use crate::cli::stream::{Stream, push_numbers};
use crate::cli::{Failure, console};
use crate::model::{Model, Operand};
use crate::stop::Halt;
use crate::{Outcome, Solution};

pub const BANNER: &str = concat!("# Minion Version 2.1 as spoken by minion2smt ", env!("CARGO_PKG_VERSION"));

pub struct Output<'a> {
    model: &'a Model,
    flags: &'a Flags,
    arguments: Vec<String>,
    out: Stream,
    solutions_file: Option<BufWriter<File>>,
    table_file: Option<File>,
    started: Instant,
    parsing_seconds: f64,
    count: u64,
    /// With `-printonlyoptimal`, the text of the latest solution.
    held: Vec<u8>,
    score: Option<Vec<i64>>,
}

impl<'a> Output<'a> {
    pub fn start(
        model: &'a Model,
        flags: &'a Flags,
        program: &OsStr,
        arguments: &[OsString],
        started: Instant,
    ) -> Result<Self, Failure> {
        // As in Minion, these files are added to, not replaced.
        let open = |path: &Path| {
            Protected::new([flags.file.as_path()]).allow(path)?;
            Ok::<_, Failure>(File::options().create(true).append(true).open(path).map_err(at_path(path))?)
        };
        let mut output = Self {
            model,
            flags,
            arguments: arguments
                .iter()
                .map(|argument| console::one_line(&argument.to_string_lossy()))
                .collect(),
            out: Stream::new(),
            solutions_file: flags.solutions_file.as_deref().map(open).transpose()?.map(BufWriter::new),
            table_file: flags.table_file.as_deref().map(open).transpose()?,
            started,
            parsing_seconds: started.elapsed().as_secs_f64(),
            count: 0,
            held: Vec::new(),
            score: None,
        };
        // Callers of -printsolsonly skip exactly two comment lines.
        let mut heading = format!("{BANNER}\n# Input filename: {}\n", model.source.name());
        if !flags.is_bare {
            let command =
                format!("{} {}", console::one_line(&program.to_string_lossy()), output.arguments.join(" "));
            heading += &format!(
                "# Command line: {command}\n# Using seed: {}\nParsing Time: {:.6}\n",
                flags.seed, output.parsing_seconds
            );
            heading += "Setup Time: 0.000000\nInitial Propagate: 0.000000\nPreprocess Time: 0.000000\n";
        }
        output.out.write(|text| text.extend_from_slice(heading.as_bytes()))?;
        Ok(output)
    }

    fn solve_seconds(&self) -> f64 {
        self.started.elapsed().as_secs_f64() - self.parsing_seconds
    }

    pub fn solution(&mut self, solution: Solution) -> io::Result<()> {
        self.count += 1;
        self.score = solution.objective();
        if let Some(file) = &mut self.solutions_file {
            let mut line = Vec::new();
            match self.flags.solutions_as_json {
                true => line.extend_from_slice(json_line(self.model, solution.values).as_bytes()),
                false => {
                    self.model.for_each_printed_row(solution.values, |row| push_numbers(&mut line, row, b' '))
                }
            }
            line.push(b'\n');
            file.write_all(&line)?;
        }
        if self.flags.hides_solutions {
            return Ok(());
        }
        let mut text = std::mem::take(&mut self.held);
        text.clear();
        self.model.for_each_printed_row(solution.values, |row| {
            text.extend_from_slice(if self.flags.is_bare { b"" } else { b"Sol: " });
            push_numbers(&mut text, row, b' ');
            text.push(b'\n');
        });
        if !self.flags.is_bare {
            text.extend((!text.is_empty()).then_some(b'\n'));
            writeln!(
                text,
                "Solution Number: {}\nTime:{:.6}\nNodes: {}\n",
                self.count,
                self.solve_seconds(),
                solution.nodes
            )?;
        }
        if !self.flags.prints_only_optimal {
            match self.score.as_deref() {
                Some([value]) => writeln!(text, "Solution found with Value: {value}")?,
                Some(values) => writeln!(text, "Solution found with Value: {values:?}")?,
                None => {}
            }
            self.out.write(|out| out.append(&mut text))?;
        }
        self.held = text;
        Ok(())
    }

    pub fn finish(mut self, outcome: &Outcome) -> io::Result<()> {
        let nodes = outcome.statistics.map_or(0, |work| work.nodes);
        let (solving, total) = (self.solve_seconds(), self.started.elapsed().as_secs_f64());
        let mut text = std::mem::take(&mut self.held);
        if !self.flags.is_bare {
            match outcome.halt {
                Some(Halt::Timeout) => writeln!(text, "Time out.")?,
                Some(Halt::Interrupted) => writeln!(text, "Search interrupted.")?,
                _ => {}
            }
            writeln!(text, "Solve Time: {solving:.6}\nTotal Time: {total:.6}\nTotal Wall Time: {total:.6}")?;
            writeln!(text, "Total Nodes: {nodes}\nSolutions Found: {}", self.count)?;
        }
        self.out.write(|out| out.append(&mut text))?;
        self.out.flush()?;
        self.solutions_file.iter_mut().try_for_each(Write::flush)?;
        let Some(mut file) = self.table_file.take() else { return Ok(()) };
        let halted = |halt: Halt| u8::from(outcome.halt == Some(halt)).to_string();
        let quoted = |text: &str| {
            if text.contains(' ') { format!("\"{}\"", text.replace('"', "'")) } else { text.to_owned() }
        };
        let mut columns = vec![
            ("CommandLineArguments", quoted(&self.arguments.join(","))),
            ("Filename", quoted(self.model.source.name())),
            ("Interrupted", halted(Halt::Interrupted)),
            ("MinionVersion", quoted(BANNER.trim_start_matches("# "))),
            ("NodeLimitReached", halted(Halt::NodeLimit)),
            ("Nodes", nodes.to_string()),
            ("ParsingTime", format!("{:.6}", self.parsing_seconds)),
            ("RandomSeed", self.flags.seed.to_string()),
            ("Satisfiable", u8::from(self.count > 0).to_string()),
            ("SolutionsFound", self.count.to_string()),
            ("SolveTime", format!("{solving:.6}")),
            ("TimeOut", halted(Halt::Timeout)),
            ("TotalTime", format!("{total:.6}")),
            ("TotalWallTime", format!("{total:.6}")),
        ];
        columns
            .extend(["InitialPropagate", "PreprocessTime", "SetupTime"].map(|name| (name, "0".to_owned())));
        if let (Some(objective), Some([value])) = (&self.model.search.objective, self.score.as_deref()) {
            columns.extend([
                ("OptimumDirection", if objective.maximise { "max" } else { "min" }.to_owned()),
                ("OptimumValue", value.to_string()),
            ]);
        }
        columns.sort();
        let (names, values): (String, String) =
            columns.iter().map(|(name, value)| (format!("\"{name}\" "), format!("{value} "))).unzip();
        let heading = if file.metadata()?.len() == 0 { format!("#{names}\n") } else { String::new() };
        writeln!(file, "{heading}{values}")
    }
}

/// One list for each printed row, with one object for each value. A cell `m[1,2]` is `m_1_2__`.
fn json_line(model: &Model, values: &[i64]) -> String {
    let item = |&operand: &Operand| {
        let name = model.operand_name(operand).replace(['[', ','], "_").replace(']', "__");
        format!("{{\"{name}\":{}}}", operand.value(values))
    };
    let row =
        |operands: &[Operand]| format!("[{}]", operands.iter().map(item).collect::<Vec<_>>().join(", "));
    let rows: Vec<String> = match &model.search.print {
        Some(rows) => rows.iter().map(|operands| row(operands)).collect(),
        None => {
            let all: Vec<Operand> = model.vars().map(Operand::Var).collect();
            model
                .declarations
                .iter()
                .flat_map(|declared| declared.cells(&all).chunks(declared.row_length()))
                .map(row)
                .collect()
        }
    };
    format!("[{}]", rows.join(", "))
}
