//! Minion's command line.

use std::ffi::OsString;
use std::path::PathBuf;
use std::time::Duration;

use crate::model::{Direction, Heuristic};

pub const HELP: &str = "\
Stand in for the minion command, with its flags and output

Usage: minion2smt minion [FLAGS] FILE      (FILE may be -- for standard input)

Search:  -findallsols  -sollimit N  -timelimit S  -cpulimit S  -nodelimit N
         -varorder ORDER  -valorder ascend|descend|random  -randomiseorder  -randomseed N
Output:  -printsols  -noprintsols  -printsolsonly  -printonlyoptimal  -quiet
         -solsout FILE  -jsonsolsout FILE  -tableout FILE

Flags that only tune Minion, such as -preprocess, are accepted and have no effect.
MINION2SMT_ENGINE names the engine; the default is auto.

Example:
  minion2smt minion model.minion -findallsols
";

/// Flags that change only how Minion works, not what it answers, and whether each takes a value.
const TUNING: [(&str, bool); 19] = [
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
    ("-preprocess", true),
    ("-prop-node", true),
    ("-X-prop-node", true),
    ("-map-long-short", true),
    ("-cores", true),
    ("-restarts-multiplier", true),
    ("-X-parallelThreads", true),
    ("-X-parallelWorkSteal", true),
    ("-X-parallelPreprocess", true),
];

#[derive(Default)]
pub struct Flags {
    pub file: PathBuf,
    pub wants_help: bool,
    /// `None` for all.
    pub solution_limit: Option<u64>,
    pub time_limit: Option<Duration>,
    pub node_limit: Option<u64>,
    pub hides_solutions: bool,
    /// Values alone, with no labels and no statistics.
    pub is_bare: bool,
    pub prints_only_optimal: bool,
    pub solutions_file: Option<PathBuf>,
    pub solutions_as_json: bool,
    pub table_file: Option<PathBuf>,
    pub heuristic: Option<Heuristic>,
    pub direction: Option<Direction>,
    pub shuffles: bool,
    pub seed: u64,
}

impl Flags {
    pub fn parse(arguments: &[OsString]) -> Result<Self, String> {
        let mut flags = Self { solution_limit: Some(1), wants_help: arguments.is_empty(), ..Self::default() };
        let (mut rest, mut file) = (arguments.iter(), None);
        while let Some(argument) = rest.next() {
            let name = &*argument.to_string_lossy();
            let mut value = || rest.next().ok_or_else(|| format!("{name} needs a value"));
            let bad = |value: &OsString, wanted: &str| {
                format!("{name} takes {wanted}, not '{}'", value.to_string_lossy())
            };
            let number = |value: &OsString| {
                value
                    .to_str()
                    .and_then(|text| text.parse::<u64>().ok())
                    .ok_or_else(|| bad(value, "a whole number"))
            };
            match name {
                "-h" | "-help" | "--help" => flags.wants_help = true,
                "-findallsols" => flags.solution_limit = None,
                "-sollimit" => match value()? {
                    all if all == "-1" => flags.solution_limit = None,
                    zero if zero == "0" => return Err(bad(zero, "a number above 0")),
                    count => flags.solution_limit = Some(number(count)?),
                },
                "-timelimit" | "-cpulimit" => {
                    flags.time_limit =
                        Some(Duration::from_secs(number(value()?)?)).filter(|limit| !limit.is_zero())
                }
                "-nodelimit" => flags.node_limit = Some(number(value()?)?),
                "-printsols" | "-noprintsols" => flags.hides_solutions = name == "-noprintsols",
                "-printsolsonly" => flags.is_bare = true,
                "-printonlyoptimal" => flags.prints_only_optimal = true,
                "-solsout" | "-solsout0" | "-jsonsolsout" if flags.solutions_file.is_some() => {
                    return Err("give only one of -solsout and -jsonsolsout".to_owned());
                }
                "-solsout" | "-solsout0" | "-jsonsolsout" => {
                    (flags.solutions_file, flags.solutions_as_json) =
                        (Some(value()?.into()), name == "-jsonsolsout");
                }
                "-tableout" | "-tableout0" => flags.table_file = Some(value()?.into()),
                "-varorder" => {
                    let order = value()?;
                    let word = order.to_string_lossy().to_uppercase();
                    let plain = if word == "RANDOM" {
                        "STATIC"
                    } else {
                        word.strip_suffix("-RANDOM").unwrap_or(&word)
                    };
                    flags.shuffles |= word.ends_with("RANDOM");
                    let wanted = "static, sdf, srf, ldf, random, conflict, wdeg or domoverwdeg";
                    flags.heuristic = Some(Heuristic::from_keyword(plain).ok_or_else(|| bad(order, wanted))?);
                }
                "-valorder" => {
                    flags.direction = Some(match value()? {
                        order if order == "ascend" => Direction::Ascending,
                        order if order == "descend" => Direction::Descending,
                        order if order == "random" => Direction::Random,
                        order => return Err(bad(order, "ascend, descend or random")),
                    });
                }
                "-randomiseorder" => {
                    (flags.shuffles, flags.direction) = (true, flags.direction.or(Some(Direction::Random)))
                }
                "-randomseed" => {
                    let seed = value()?;
                    flags.seed = number(seed).or_else(|error| {
                        seed.to_string_lossy().parse().map(i64::cast_unsigned).map_err(|_| error)
                    })?;
                }
                _ if name.starts_with('-') && name != "--" => {
                    match TUNING.iter().find(|(flag, _)| *flag == name) {
                        Some((_, true)) => _ = value()?,
                        Some((_, false)) => {}
                        None => return Err(format!("the flag {name} is not supported by minion2smt")),
                    }
                }
                _ if file
                    .replace(if name == "--" { "-".into() } else { PathBuf::from(argument) })
                    .is_some() =>
                {
                    return Err(format!("only one model can be solved, but '{name}' is a second"));
                }
                _ => {}
            }
        }
        flags.file =
            file.or(flags.wants_help.then(PathBuf::new)).ok_or("name a model, or -- for standard input")?;
        Ok(flags)
    }
}
