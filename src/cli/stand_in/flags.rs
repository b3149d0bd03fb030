//! Minion's command line.

use std::ffi::OsString;
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::time::Duration;

use super::narrowing::Probing;
use crate::model::{Direction, VariableHeuristic};

pub const HELP: &str = "\
Stand in for the minion command, with its flags and output

Usage: minion2smt minion [FLAGS] FILE      (FILE may be -- for standard input)

Search:  -findallsols  -sollimit N  -timelimit S  -cpulimit S  -nodelimit N  -cores N
         -varorder ORDER  -valorder ascend|descend|random  -randomiseorder  -randomseed N
Output:  -printsols  -noprintsols  -printsolsonly  -printonlyoptimal  -quiet
         -solsout FILE  -jsonsolsout FILE  -tableout FILE  -jsontableout FILE
Domains: -outputCompressedDomains, narrowed as far as -preprocess LEVEL says

Flags that only tune Minion, such as -prop-node, are accepted and have no effect.
MINION2SMT_ENGINE names the engine; the default is auto.
MINION2SMT_CERTIFICATE names a file for a certificate of the answer, which `minion2smt verify` checks.
MINION2SMT_JOBS does what -cores does, where that is not given; the default is every core.

Example:
  minion2smt minion model.minion -findallsols
";

/// Flags that change only how Minion works, not what it answers, and whether each takes a value.
const TUNING: [(&str, bool); 17] = [
    ("-quiet", false),
    ("-verbose", false),
    ("-check", false),
    ("-nocheck", false),
    ("-noresume", false),
    ("-parallel", false),
    ("-steallow", false),
    ("-restarts", false),
    ("-no-restarts-bias", false),
    ("-X-parallelWorkStealPortfolio", false),
    ("-prop-node", true),
    ("-X-prop-node", true),
    ("-map-long-short", true),
    ("-restarts-multiplier", true),
    ("-X-parallelThreads", true),
    ("-X-parallelWorkSteal", true),
    ("-X-tabulation", false),
];

#[derive(Clone, Default)]
pub struct Flags {
    pub file: PathBuf,
    pub wants_help: bool,
    /// `None` for all.
    pub solution_limit: Option<u64>,
    pub time_limit: Option<Duration>,
    pub node_limit: Option<u64>,
    pub jobs: Option<NonZeroUsize>,
    pub hides_solutions: bool,
    /// Values alone, with no labels and no statistics.
    pub is_bare: bool,
    pub prints_only_optimal: bool,
    pub solutions_file: Option<PathBuf>,
    pub solutions_as_json: bool,
    pub table_file: Option<PathBuf>,
    pub table_as_json: bool,
    /// The level of `-preprocess`, as Minion names it and as what it does.
    pub preprocessing: Option<(String, Probing)>,
    /// Whether Minion would leave out the variables that no `VARORDER` has.
    pub skips_auxiliaries: bool,
    pub prints_domains: bool,
    pub prints_mutexes: bool,
    pub answers_mutex_queries: bool,
    pub heuristic: Option<VariableHeuristic>,
    pub direction: Option<Direction>,
    pub shuffles: bool,
    pub seed: u64,
}

/// The arguments that have not been read yet.
type Rest<'a> = std::iter::Peekable<std::slice::Iter<'a, OsString>>;

/// A negative number is none.
fn is_flag(argument: &OsString) -> bool {
    argument
        .to_string_lossy()
        .strip_prefix('-')
        .is_some_and(|rest| rest.starts_with(|c: char| !c.is_ascii_digit()))
}

/// One flag, from which its value can be taken.
struct Flag<'a, 'b> {
    name: &'b str,
    rest: &'b mut Rest<'a>,
}

impl<'a> Flag<'a, '_> {
    fn value(&mut self) -> Result<&'a OsString, String> {
        self.rest.next_if(|next| !is_flag(next)).ok_or_else(|| format!("{} needs a value", self.name))
    }

    fn parsed<T>(&mut self, wanted: &str, parse: impl FnOnce(&str) -> Option<T>) -> Result<T, String> {
        let value = self.value()?.to_string_lossy();
        parse(&value).ok_or_else(|| format!("{} takes {wanted}, not '{value}'", self.name))
    }

    fn number(&mut self) -> Result<u64, String> {
        self.parsed("a whole number", |text| text.parse().ok())
    }
}

impl Flags {
    /// Whether something is printed about the domains, before any search.
    pub fn reports_preprocessing(&self) -> bool {
        self.prints_domains || self.prints_mutexes || self.answers_mutex_queries
    }

    /// Whether all solutions are wanted, and none is shown.
    pub fn only_counts(&self) -> bool {
        let has_limit = self.solution_limit.is_some() || self.node_limit.is_some();
        self.hides_solutions && self.solutions_file.is_none() && !has_limit
    }

    pub fn parse(arguments: &[OsString]) -> Result<Self, String> {
        let mut flags = Self { solution_limit: Some(1), wants_help: arguments.is_empty(), ..Self::default() };
        let mut rest = arguments.iter().peekable();
        let mut file = None;
        while let Some(argument) = rest.next() {
            let name = &*argument.to_string_lossy();
            if name.starts_with('-') && name != "--" {
                flags.take(&mut Flag { name, rest: &mut rest })?;
            } else if file.is_some() {
                return Err(format!("only one model can be solved, but '{name}' is a second"));
            } else {
                file = Some(if name == "--" { "-".into() } else { PathBuf::from(argument) });
            }
        }
        flags.file =
            file.or(flags.wants_help.then(PathBuf::new)).ok_or("name a model, or -- for standard input")?;
        Ok(flags)
    }

    fn take(&mut self, flag: &mut Flag) -> Result<(), String> {
        let name = flag.name;
        match name {
            "-h" | "-help" | "--help" => self.wants_help = true,
            "-findallsols" => self.solution_limit = None,
            "-sollimit" => self.solution_limit = flag.parsed("a whole number above 0", solution_limit)?,
            "-timelimit" | "-cpulimit" => {
                let limit = Duration::from_secs(flag.number()?);
                self.time_limit = Some(self.time_limit.map_or(limit, |earlier| earlier.min(limit)));
            }
            "-nodelimit" => self.node_limit = Some(flag.number()?),
            // To Minion, 0 cores are all.
            "-cores" => {
                self.jobs = NonZeroUsize::new(flag.parsed("a whole number", |text| text.parse().ok())?)
            }
            "-printsols" | "-noprintsols" => self.hides_solutions = name == "-noprintsols",
            "-printsolsonly" => self.is_bare = true,
            "-printonlyoptimal" => self.prints_only_optimal = true,
            "-solsout" | "-solsout0" | "-jsonsolsout" if self.solutions_file.is_some() => {
                return Err("give only one of -solsout and -jsonsolsout".to_owned());
            }
            "-solsout" | "-solsout0" | "-jsonsolsout" => {
                self.solutions_file = Some(flag.value()?.into());
                self.solutions_as_json = name == "-jsonsolsout";
            }
            "-tableout" | "-tableout0" | "-jsontableout" => {
                self.table_file = Some(flag.value()?.into());
                self.table_as_json = name == "-jsontableout";
            }
            "-varorder" => {
                let (heuristic, shuffles) = flag
                    .parsed("static, sdf, srf, ldf, random, conflict, wdeg or domoverwdeg", variable_order)?;
                self.heuristic = Some(heuristic);
                self.shuffles = self.shuffles || shuffles;
            }
            "-valorder" => self.direction = Some(flag.parsed("ascend, descend or random", value_order)?),
            "-randomiseorder" => {
                (self.shuffles, self.direction) = (true, self.direction.or(Some(Direction::Random)))
            }
            "-randomseed" => {
                self.seed = flag.parsed("a whole number", |text| text.parse::<i128>().ok())? as u64
            }
            "-preprocess" => {
                self.preprocessing =
                    flag.parsed("None, GAC, SACBounds, SAC, SSACBounds or SSAC", preprocessing)?
            }
            "-skipautoaux" => self.skips_auxiliaries = true,
            "-outputCompressedDomains" => self.prints_domains = true,
            "-X-AMO" => self.prints_mutexes = true,
            "-X-AMO-extra" => self.answers_mutex_queries = true,
            "-X-parallelPreprocess" => {
                _ = flag.rest.next_if(|next| next.to_string_lossy().parse::<u32>().is_ok())
            }
            _ => match TUNING.iter().find(|(known, _)| *known == name) {
                Some((_, true)) => _ = flag.value()?,
                Some((_, false)) => {}
                None => return Err(format!("the flag {name} is not supported by minion2smt")),
            },
        }
        Ok(())
    }
}

/// −1 stands for all.
fn solution_limit(text: &str) -> Option<Option<u64>> {
    if text == "-1" { Some(None) } else { text.parse().ok().filter(|&limit| limit > 0).map(Some) }
}

/// The heuristic, and whether the variables are shuffled first.
fn variable_order(text: &str) -> Option<(VariableHeuristic, bool)> {
    let word = text.to_uppercase();
    let plain = if word == "RANDOM" { "STATIC" } else { word.strip_suffix("-RANDOM").unwrap_or(&word) };
    Some((VariableHeuristic::from_keyword(plain)?, word.ends_with("RANDOM")))
}

fn value_order(text: &str) -> Option<Direction> {
    match text {
        "ascend" => Some(Direction::Ascending),
        "descend" => Some(Direction::Descending),
        "random" => Some(Direction::Random),
        _ => None,
    }
}

fn preprocessing(text: &str) -> Option<Option<(String, Probing)>> {
    let level = text.strip_suffix("_limit").unwrap_or(text);
    let probing = match level.to_uppercase().as_str() {
        "NONE" => return Some(None),
        "GAC" => Probing::None,
        "SACBOUNDS" | "SSACBOUNDS" | "SAC" | "SSAC" if level != text => Probing::Limited,
        "SACBOUNDS" | "SSACBOUNDS" => Probing::Bounds,
        "SAC" | "SSAC" => Probing::AllValues,
        _ => return None,
    };
    Some(Some((text.to_owned(), probing)))
}
