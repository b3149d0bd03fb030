//! The options that several commands share.

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::time::Duration;

use clap::Args;

use crate::engine::{AddedEngine, Engine};
use crate::model::Minimal;
use crate::smt::{CompileOptions, Dialect, Encoding, Form, Format, Pass};
use crate::support::memory::{self, MEGABYTE};

#[derive(Args)]
pub struct EncodingFlags {
    /// How integers and vectors are represented in SMT-LIB2
    #[arg(long, value_enum, default_value_t)]
    pub encoding: Encoding,
    /// Keep the two halves of an equality apart
    #[arg(long)]
    no_merge: bool,
    /// Write sums as a recursive function (array encoding)
    #[arg(long)]
    no_unroll: bool,
    /// Store tables in arrays (array encoding)
    #[arg(long)]
    no_inline: bool,
    /// Leave out these optimisations
    #[arg(long, value_enum, value_delimiter = ',', value_name = "PASS,...")]
    without: Vec<Pass>,
}

impl EncodingFlags {
    pub fn without(&self) -> Result<Vec<Pass>, super::Failure> {
        let flags =
            [(self.no_merge, Pass::Merge), (self.no_unroll, Pass::Unroll), (self.no_inline, Pass::Inline)];
        let without: Vec<Pass> = flags
            .iter()
            .filter(|(set, _)| *set)
            .map(|&(_, pass)| pass)
            .chain(self.without.iter().copied())
            .collect();
        if matches!(self.encoding, Encoding::Int | Encoding::Bv | Encoding::Bool)
            && (without.contains(&Pass::Unroll) || without.contains(&Pass::Inline))
        {
            return Err(super::Failure::Usage(
                "--no-unroll and --no-inline need --encoding array".to_owned(),
            ));
        }
        Ok(without)
    }
}

#[derive(Args)]
#[command(next_help_heading = "Executables")]
pub struct Programs {
    /// Run this Z3, not the linked one or the one on PATH
    #[arg(long, value_name = "PATH")]
    z3: Option<PathBuf>,
    /// Run this cvc5
    #[arg(long, value_name = "PATH")]
    cvc5: Option<PathBuf>,
    /// Run this yices-smt2
    #[arg(long, value_name = "PATH")]
    yices: Option<PathBuf>,
    /// Run this Minion
    #[arg(long, value_name = "PATH")]
    minion: Option<PathBuf>,
}

impl Programs {
    pub fn named(&self) -> Vec<(Engine, PathBuf)> {
        let all = [
            (Engine::Z3, &self.z3),
            (Engine::Cvc5, &self.cvc5),
            (Engine::Yices, &self.yices),
            (Engine::Minion, &self.minion),
        ];
        all.into_iter().filter_map(|(engine, path)| Some((engine, path.clone()?))).collect()
    }
}

#[derive(Args)]
pub struct MinimalFlags {
    /// Take only the subset-minimal sets of ones in this Boolean variable or matrix, smaller sets first
    #[arg(long, value_name = "NAME")]
    minimal: Option<String>,
    /// With --minimal, only the sets of up to so many flags
    #[arg(long, value_name = "K", requires = "minimal")]
    most_size: Option<usize>,
}

impl MinimalFlags {
    pub fn question(&self) -> Option<Minimal> {
        self.minimal.as_deref().map(|name| Minimal::new(name, self.most_size))
    }
}

#[derive(Args)]
pub struct Jobs {
    /// The most threads and processes that are busy at once [default: the cores that may be used]
    #[arg(short, long, value_name = "N", help_heading = "Limits")]
    pub jobs: Option<NonZeroUsize>,
}

impl Jobs {
    pub fn count(&self) -> usize {
        self.jobs.map_or_else(crate::support::cores::available, usize::from)
    }
}

#[derive(Args)]
pub struct Memory {
    /// Give up past this many megabytes [default: three quarters of what the system allows]
    #[arg(long, value_name = "MB", help_heading = "Limits", value_parser = clap::value_parser!(u64).range(1..))]
    memory: Option<u64>,
}

impl Memory {
    /// For each of so many models that are worked on at once.
    pub fn bytes(&self, shares: usize) -> Option<u64> {
        self.given().or_else(|| memory::default_limit(shares as u64))
    }

    pub fn given(&self) -> Option<u64> {
        self.memory.map(|megabytes| megabytes.saturating_mul(MEGABYTE))
    }
}

/// What decides the text of a compiled model.
#[derive(Args)]
pub struct TextFlags {
    /// Write for people and snapshots: a change to one constraint changes only its own lines
    #[arg(long, group = "form")]
    review: bool,
    /// Reason across constraints and leave out unused variables. The text is then only as satisfiable as the model
    #[arg(long)]
    simplify: bool,
    /// Take the model without its objective
    #[arg(long, conflicts_with = "better_than")]
    no_objective: bool,
    /// With --named, turn unsat cores on and ask for one
    #[arg(long, requires = "named")]
    get_core: bool,
    /// End with the command that makes a solver print its solution
    #[arg(long)]
    get_values: bool,
    /// The language of the compiled model [default: smt2]
    #[arg(long, value_enum)]
    format: Option<Format>,
    /// Name each assertion by its line, for unsat cores and assertions of your own
    #[arg(long, group = "form")]
    named: bool,
    /// Write the header that the SMT-LIB benchmark library asks for
    #[arg(long, group = "form")]
    benchmark: bool,
    /// Write a CNF for model counters, with one projected model for each solution
    #[arg(long, group = "form")]
    counting: bool,
    /// Leave only the solutions that beat this score. Commas part several terms
    #[arg(long, value_name = "SCORE", value_parser = score, allow_hyphen_values = true)]
    better_than: Option<Score>,
    /// For the benchmark's header: license, which is required, status, description, generated-by and so on
    #[arg(long, value_name = "KEY=VALUE", value_parser = key_and_value, requires = "benchmark")]
    info: Vec<(String, String)>,
    /// Which solvers can read the output [default: standard]
    #[arg(long, value_enum)]
    dialect: Option<Dialect>,
    #[command(flatten)]
    encoding: EncodingFlags,
    /// Leave out the comments that quote the source
    #[arg(long)]
    no_comments: bool,
    /// In a simplified text or a CNF, declare the variables that nothing uses too
    #[arg(long)]
    keep_unused: bool,
}

/// Named, so that clap takes it for one value.
type Score = Vec<i64>;

impl TextFlags {
    fn form(&self) -> Form {
        let forms = [
            (self.review, Form::Review),
            (self.named, Form::Named),
            (self.benchmark, Form::Benchmark),
            (self.counting, Form::Counting),
        ];
        forms.into_iter().find(|&(is_set, _)| is_set).map_or(Form::Solving, |(_, form)| form)
    }

    /// Whether there is a flag that `solve` does not have.
    pub fn are_of_compile(&self) -> bool {
        self.form() != Form::Solving
            || self.better_than.is_some()
            || self.format.is_some()
            || self.dialect.is_some()
            || self.simplify
            || self.no_objective
            || self.get_core
            || self.get_values
            || self.no_comments
            || self.keep_unused
    }

    pub fn options(&self) -> Result<CompileOptions, super::Failure> {
        if self.counting && self.format == Some(Format::Smt2) {
            return Err(super::Failure::Usage("--counting needs --format dimacs".to_owned()));
        }
        let options = CompileOptions {
            encoding: self.encoding.encoding,
            dialect: self.dialect.unwrap_or_default(),
            without: self.encoding.without()?,
            comments: !self.no_comments,
            simplify: self.simplify,
            no_objective: self.no_objective,
            get_core: self.get_core,
            keep_unused: self.keep_unused,
            get_values: self.get_values,
            format: self.format.unwrap_or_default(),
            form: self.form(),
            better_than: self.better_than.clone(),
            info: self.info.clone(),
            ..CompileOptions::default()
        };
        options.validate()?;
        Ok(options)
    }
}

/// As `17`, `3,-1`, or `[3, -1]` as `solve` prints it.
fn score(text: &str) -> Result<Score, String> {
    let numbers = text.trim().trim_start_matches('[').trim_end_matches(']').split(',');
    numbers
        .map(|number| {
            number
                .trim()
                .parse()
                .map_err(|_| "expected 64-bit integers with commas between, as in 17 or 3,-1".to_owned())
        })
        .collect()
}

fn key_and_value(text: &str) -> Result<(String, String), String> {
    let (key, value) = text.split_once('=').ok_or("expected KEY=VALUE, as in status=sat")?;
    Ok((key.to_owned(), value.to_owned()))
}

/// What lets `check` and `fuzz` gate a release.
#[derive(Args)]
#[command(next_help_heading = "Gating")]
pub struct GateFlags {
    /// Exit 3 if this engine leaves a model unanswered, and the baseline does not excuse it
    #[arg(long, value_delimiter = ',', value_name = "ENGINE")]
    pub require: Vec<String>,
    /// Fail only on what this file does not know, and say what has been mended
    #[arg(long, value_name = "FILE")]
    pub baseline: Option<PathBuf>,
    /// Record each kind of finding and of silence as known, and exit 0
    #[arg(long, value_name = "FILE")]
    pub save_baseline: Option<PathBuf>,
}

/// What `check`, `fuzz` and `shrink` share.
#[derive(Args)]
pub struct Comparison {
    /// The engines to compare: native, hve, z3, cvc5, yices, minion, or one that is added
    /// [default: native, z3 and those added]
    #[arg(long, value_delimiter = ',', value_name = "E,E,...", display_order = 0)]
    pub engines: Vec<String>,
    /// Make an engine of any solver. KIND is minion or smt; COMMAND is split into words, and no shell runs
    #[arg(long, value_name = "NAME=KIND:COMMAND")]
    pub add_engine: Vec<AddedEngine>,
    /// Further flags for each Minion, as one argument
    #[arg(long, value_name = "FLAGS", value_parser = shell_words::split, allow_hyphen_values = true)]
    pub minion_flags: Option<Words>,
    /// Compare up to this many solutions
    #[arg(long, value_name = "N", default_value_t = 1000, value_parser = clap::value_parser!(u64).range(1..))]
    pub limit: u64,
    /// The longest time for one engine on one model [default: 60, and 10 for fuzz]
    #[arg(long, value_name = "SECONDS", help_heading = "Limits", value_parser = seconds)]
    pub timeout: Option<Duration>,
    #[command(flatten)]
    pub memory: Memory,
    /// Vary our engines' thresholds from this seed, as `fuzz` does
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub tuning: u64,
    #[command(flatten)]
    pub programs: Programs,
    #[command(
        flatten,
        next_help_heading = "As for compile; beyond --encoding and the passes, they give SMT solvers exactly its text"
    )]
    pub text: TextFlags,
}

/// Named, so that clap takes it for one value.
type Words = Vec<String>;

pub fn seconds(text: &str) -> Result<Duration, String> {
    let seconds = text
        .parse()
        .ok()
        .filter(|seconds: &f64| *seconds > 0.0)
        .ok_or("expected a number of seconds above 0")?;
    Ok(Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX))
}
