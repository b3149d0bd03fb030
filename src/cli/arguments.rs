//! The commands and their options.

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::time::Duration;

use clap::{Args, Parser, Subcommand, ValueEnum};

use super::option_groups::{
    Comparison, EncodingFlags, GateFlags, Jobs, Memory, MinimalFlags, Programs, TextFlags, seconds,
};
use crate::engine::{Engine, Search};
use crate::model::catalog::{self, Spec};
use crate::syntax::closest;

pub const EXAMPLES: &str = "\
Examples:
  minion2smt compile model.minion -o model.smt2    write SMT-LIB2
  minion2smt solve model.minion --all --json       list every solution
  minion2smt solve model.minion --count            count them, on every core
  minion2smt solve model.minion --minimal ab       list the minimal diagnoses
  minion2smt solve model.minion --certificate c    also write a proof, for verify
  minion2smt check models/ --report check.html     cross-check native against Z3
  minion2smt verify model.minion answer.txt        judge a solver's answer
  minion2smt explain model.minion                  show which lines conflict
  minion2smt fuzz --engines minion,z3              look for faults in Minion
  minion2smt minion model.minion -findallsols      stand in for the minion command

Exit codes:
  0  answered, or the engines agree
  1  a disagreement, a wrong solution or proof, or a difference from a stored encoding
  2  bad input or usage, a missing engine, or output that cannot be written
  3  undecided";

/// Compile MINION models to SMT-LIB2, solve them, and cross-check solvers
#[derive(Parser)]
#[command(name = "minion2smt", after_help = EXAMPLES, arg_required_else_help = true)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Option<Command>,
    /// Print the version, and which Z3 is in use
    #[arg(short = 'V', long)]
    pub version: bool,
}

#[derive(Subcommand)]
pub enum Command {
    /// Write a model as SMT-LIB2 or CNF, or compare it with a stored text
    #[command(
        after_help = "Examples:\n  minion2smt compile model.minion | z3 -in\n  minion2smt compile models/ --out-dir encodings/ --check"
    )]
    Compile(Compile),
    /// Find one solution, all of them, their number or the optimum
    #[command(
        after_help = "Examples:\n  minion2smt solve model.minion\n  minion2smt solve model.minion --all --engine z3 --timeout 60 --json"
    )]
    Solve(Solve),
    /// Run several solvers on your models, and compare their answers
    #[command(
        after_help = "Examples:\n  minion2smt check model.minion\n  minion2smt check models/ --engines minion,z3,native --junit check.xml"
    )]
    Check(Check),
    /// Judge a solver's answer, or a proof from `solve --certificate`
    #[command(
        after_help = "Examples:\n  minion2smt compile m.minion --get-values | z3 -in | minion2smt verify m.minion -\n  minion m.minion -findallsols | minion2smt verify m.minion -\n\nExit codes: 0 valid, 1 not a solution, 2 unreadable, 3 no solution in it"
    )]
    Verify(Verify),
    /// Show a minimal set of constraints that conflict
    #[command(after_help = "Example:\n  minion2smt explain model.minion -o core.minion")]
    Explain(Explain),
    /// Get a DRAT proof from a SAT solver, for other people's checkers
    #[command(after_help = "Example:\n  minion2smt prove model.minion --out-dir certificate/")]
    Prove(Prove),
    /// Cut one model's task into parts, for a cluster
    #[command(after_help = "Example:\n  minion2smt split model.minion --count --parts 100 --out-dir job/")]
    Split(Split),
    /// Do one part of a job, or go on with it
    #[command(
        after_help = "Example:\n  minion2smt work job/ 7\n\nExit codes: 0 done, 1 the engines disagree, 3 stopped early"
    )]
    Work(Work),
    /// Add up the parts of a job, or say which are missing
    #[command(after_help = "Example:\n  minion2smt merge job/")]
    Merge(Merge),
    /// Compare solvers on random models, and shrink each finding
    #[command(
        after_help = "Examples:\n  minion2smt fuzz --engines minion,z3 --cases 20000\n  minion2smt fuzz --constraints pow,div --seconds 60",
        mut_args = |flag| if NOT_FOR_FUZZ.contains(&flag.get_id().as_str()) { flag.hide(true) } else { flag }
    )]
    Fuzz(Fuzz),
    /// Cut a model on which engines disagree down to a few lines
    #[command(after_help = "Example:\n  minion2smt shrink model.minion --engines minion,z3 -o small.minion")]
    Shrink(Shrink),
    /// Show a model's hidden-variable network
    #[command(after_help = "Example:\n  minion2smt hve model.minion --format dot | dot -Tsvg > network.svg")]
    Hve(Hve),
    /// Stand in for the minion command, with its flags and output
    Minion,
    /// Print a completion script for a shell
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
    /// Print the man page
    Man,
}

#[derive(Args)]
pub struct Compile {
    /// Models, folders of them, or - for standard input
    #[arg(required = true, value_name = "FILE")]
    pub paths: Vec<PathBuf>,
    /// Write to this file, not to standard output
    #[arg(short, long, value_name = "OUT", group = "destination")]
    pub output: Option<PathBuf>,
    /// Write one .smt2 or .cnf file for each model into this folder
    #[arg(long, value_name = "DIR", group = "destination")]
    pub out_dir: Option<PathBuf>,
    /// Write nothing; show how the stored files differ, and exit 1 if they do
    #[arg(long, requires = "destination")]
    pub check: bool,
    /// Say on standard error what each pass did
    #[arg(long)]
    pub stats: bool,
    #[command(flatten, next_help_heading = "The text")]
    pub text: TextFlags,
}

#[derive(Args)]
pub struct Solve {
    /// The model, or - for standard input
    pub file: PathBuf,
    /// Find every solution
    #[arg(long, conflicts_with = "limit")]
    pub all: bool,
    /// Print only how many solutions there are
    #[arg(long, conflicts_with = "limit")]
    pub count: bool,
    /// Find up to this many solutions [default: 1, or all with --minimal]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    pub limit: Option<u64>,
    #[command(flatten)]
    pub minimal: MinimalFlags,
    /// Take the model without its objective
    #[arg(long)]
    pub no_objective: bool,
    /// Also write a proof of an UNSAT, an optimum, a list or a count, for `verify`
    #[arg(long, value_name = "FILE")]
    pub certificate: Option<PathBuf>,
    /// The solver
    #[arg(long, value_enum, default_value_t)]
    pub engine: Engine,
    /// The built-in solver's order [default: model for native and hve, else free]
    #[arg(long, value_enum)]
    pub search: Option<Search>,
    /// Give up after this long
    #[arg(long, value_name = "SECONDS", help_heading = "Limits", value_parser = seconds)]
    pub timeout: Option<Duration>,
    #[command(flatten)]
    pub memory: Memory,
    /// Print one JSON object
    #[arg(long)]
    pub json: bool,
    /// Say on standard error how much work the native solver did
    #[arg(long)]
    pub stats: bool,
    #[command(flatten)]
    pub jobs: Jobs,
    #[command(flatten, next_help_heading = "For an SMT solver")]
    pub encoding: EncodingFlags,
    #[command(flatten)]
    pub programs: Programs,
}

#[derive(Args)]
pub struct Verify {
    /// The model, or - for standard input
    pub model: PathBuf,
    /// What an SMT solver, a SAT solver, Minion or `solve` printed, a certificate, or - for standard input
    pub answer: PathBuf,
    /// Print one JSON object
    #[arg(long)]
    pub json: bool,
    /// Give up after this long
    #[arg(long, value_name = "SECONDS", help_heading = "Limits", value_parser = seconds)]
    pub timeout: Option<Duration>,
    #[command(flatten)]
    pub memory: Memory,
    #[command(flatten, next_help_heading = "As given to compile; only DIMACS and --better-than need them")]
    pub text: TextFlags,
}

#[derive(Args)]
pub struct Explain {
    /// The model, or - for standard input
    pub file: PathBuf,
    /// Also write the conflicting constraints as a model
    #[arg(short, long, value_name = "CORE.minion")]
    pub output: Option<PathBuf>,
    /// Print one JSON object
    #[arg(long)]
    pub json: bool,
    /// After this long, give the smallest set so far
    #[arg(long, value_name = "SECONDS", help_heading = "Limits", value_parser = seconds)]
    pub timeout: Option<Duration>,
    #[command(flatten)]
    pub memory: Memory,
    /// Confirm the set with this Z3, not the linked one or the one on PATH
    #[arg(long, value_name = "PATH")]
    pub z3: Option<PathBuf>,
}

#[derive(Args)]
pub struct Prove {
    /// The model, or - for standard input
    pub file: PathBuf,
    /// List every solution in solutions.txt, and prove that there is no other
    #[arg(long)]
    pub all: bool,
    /// Write model.cnf and proof.drat into this folder
    #[arg(long, value_name = "DIR")]
    pub out_dir: PathBuf,
    /// Run this CaDiCaL or Kissat, not the one on PATH
    #[arg(long, value_name = "PATH")]
    pub sat_solver: Option<PathBuf>,
    /// Run this drat-trim or rate, not the one on PATH
    #[arg(long, value_name = "PATH")]
    pub checker: Option<PathBuf>,
    /// Give up after this long
    #[arg(long, value_name = "SECONDS", help_heading = "Limits", value_parser = seconds)]
    pub timeout: Option<Duration>,
    #[command(flatten)]
    pub memory: Memory,
}

#[derive(Args)]
pub struct Split {
    /// The model, or - for standard input
    pub file: PathBuf,
    /// How many parts to make
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=1_000_000))]
    pub parts: u32,
    /// The job folder, which must be new or empty
    #[arg(long, value_name = "JOB")]
    pub out_dir: PathBuf,
    /// The task is to count the solutions, not to find one or the optimum
    #[arg(long, conflicts_with = "all")]
    pub count: bool,
    /// The task is to list them
    #[arg(long)]
    pub all: bool,
    /// Take the model without its objective
    #[arg(long)]
    pub no_objective: bool,
    /// Have Z3 confirm each part
    #[arg(long)]
    pub check: bool,
    /// Have each part prove its cubes, for `merge --certificate`
    #[arg(long)]
    pub certify: bool,
    #[command(flatten)]
    pub memory: Memory,
}

#[derive(Args)]
pub struct Work {
    /// The folder that `split` wrote
    pub job: PathBuf,
    /// The part, counted from 1
    #[arg(value_name = "I")]
    pub part: usize,
    /// Also do the parts I + N, I + 2N and so on
    #[arg(long, value_name = "N")]
    pub stride: Option<NonZeroUsize>,
    /// Stop after this long, and keep what is finished
    #[arg(long, value_name = "SECONDS", help_heading = "Limits", value_parser = seconds)]
    pub timeout: Option<Duration>,
    #[command(flatten)]
    pub memory: Memory,
    #[command(flatten)]
    pub jobs: Jobs,
    /// Cross-check with this Z3, not the linked one or the one on PATH
    #[arg(long, value_name = "PATH")]
    pub z3: Option<PathBuf>,
}

#[derive(Args)]
pub struct Merge {
    /// The folder that `split` wrote
    pub job: PathBuf,
    /// Check the proofs of a job that was split with --certify, and join them into one for `verify`
    #[arg(long, value_name = "FILE")]
    pub certificate: Option<PathBuf>,
    /// Print one JSON object
    #[arg(long)]
    pub json: bool,
}

#[derive(Args)]
pub struct Check {
    /// Models, folders of them, or - for standard input
    #[arg(required = true, value_name = "PATH")]
    pub paths: Vec<PathBuf>,
    /// Compare every solution, however many. There is then no time limit unless one is given
    #[arg(long, conflicts_with = "limit")]
    pub all: bool,
    #[command(flatten)]
    pub minimal: MinimalFlags,
    /// Print one JSON object for each model
    #[arg(long)]
    pub json: bool,
    /// Also write the results as JUnit XML
    #[arg(long, value_name = "FILE")]
    pub junit: Option<PathBuf>,
    /// Also write the results as one HTML page, with plots
    #[arg(long, value_name = "FILE.html")]
    pub report: Option<PathBuf>,
    /// Check only the I-th of N equal shares of the models, counted from 1
    #[arg(long, value_name = "I/N", value_parser = shard)]
    pub shard: Option<(usize, usize)>,
    /// Check the models that standard input names, as one of so many workers
    #[arg(long, hide = true)]
    pub worker: Option<usize>,
    #[command(flatten)]
    pub jobs: Jobs,
    #[command(flatten)]
    pub comparison: Comparison,
    #[command(flatten)]
    pub gate: GateFlags,
}

/// Of the flags that it shares with `check`, these shape only how a text looks, or repeat one of its own cases.
const NOT_FOR_FUZZ: [&str; 7] =
    ["get_values", "get_core", "info", "no_comments", "keep_unused", "no_objective", "tuning"];

#[derive(Args)]
pub struct Fuzz {
    /// The same seed gives the same models
    #[arg(long, value_name = "N", default_value_t = 1)]
    pub seed: u64,
    /// How many models to check [default: 1000, or no limit with --seconds]
    #[arg(long, value_name = "N")]
    pub cases: Option<u64>,
    /// Start no new model after this long
    #[arg(long, value_parser = seconds)]
    pub seconds: Option<Duration>,
    /// Build the models around these constraints
    #[arg(long, value_delimiter = ',', value_name = "NAME,...", value_parser = constraint)]
    pub constraints: Vec<&'static Spec>,
    /// Give each Minion random flags that must not change the solutions, such as -preprocess and -varorder
    #[arg(long)]
    pub vary_flags: bool,
    /// Where to save the findings
    #[arg(long, value_name = "DIR", default_value = "findings")]
    pub out: PathBuf,
    /// Print one JSON object for each model
    #[arg(long)]
    pub json: bool,
    /// Also write the results as JUnit XML
    #[arg(long, value_name = "FILE")]
    pub junit: Option<PathBuf>,
    #[command(flatten)]
    pub jobs: Jobs,
    #[command(flatten)]
    pub comparison: Comparison,
    #[command(flatten)]
    pub gate: GateFlags,
}

#[derive(Args)]
pub struct Shrink {
    /// The model, or - for standard input
    pub file: PathBuf,
    /// Write to this file, not to standard output
    #[arg(short, long, value_name = "OUT")]
    pub output: Option<PathBuf>,
    #[command(flatten)]
    pub comparison: Comparison,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum NetworkFormat {
    Text,
    Json,
    Dot,
}

#[derive(Args)]
pub struct Hve {
    /// The model, or - for standard input
    pub file: PathBuf,
    /// The form of the output
    #[arg(long, value_enum, default_value = "text")]
    pub format: NetworkFormat,
}

fn shard(text: &str) -> Result<(usize, usize), String> {
    let numbers = text.split_once('/').and_then(|(index, count)| index.parse().ok().zip(count.parse().ok()));
    numbers
        .filter(|(index, count)| (1..=*count).contains(index))
        .ok_or_else(|| "expected I/N with 1 ≤ I ≤ N, such as 2/8".to_owned())
}

fn constraint(name: &str) -> Result<&'static Spec, String> {
    catalog::find(name).ok_or_else(|| {
        let advice = closest(name, catalog::specs().iter().map(|spec| spec.name));
        format!("there is no such constraint{}", advice.map_or(String::new(), |advice| format!("; {advice}")))
    })
}
