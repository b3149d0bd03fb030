//! The command line: arguments, printing and exit codes.

mod arguments;
mod backstop;
mod bridge;
mod check;
mod comparison;
mod compile;
mod console;
mod explain;
mod files;
mod findings;
mod fuzz;
mod gate;
mod help;
mod hve;
mod job;
mod option_groups;
mod printer;
mod prove;
mod schedulers;
mod shrink;
mod signals;
mod solutions;
mod solve;
mod stand_in;
mod stream;
mod values;
mod verify;
mod workers;

use std::ffi::OsString;
use std::io::{self, Write};
use std::path::Path;

use clap::{CommandFactory, FromArgMatches};

use self::arguments::{Cli, Command};
pub use self::backstop::out_of_memory;
use crate::error::{Error, Unfinished};
use crate::support::stop::Halt;

/// The exit codes, from the best to the worst news.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Exit {
    Answered,
    Undecided,
    BadInput,
    Disagreement,
}

impl Exit {
    fn code(self) -> u8 {
        match self {
            Self::Answered => 0,
            Self::Disagreement => 1,
            Self::BadInput => 2,
            Self::Undecided => 3,
        }
    }
}

/// Why a command could not finish.
#[derive(Debug, thiserror::Error)]
enum Failure {
    #[error("{0}")]
    Usage(String),
    #[error(transparent)]
    Library(#[from] Error),
    #[error(transparent)]
    Halted(#[from] Halt),
}

impl From<Unfinished> for Failure {
    fn from(unfinished: Unfinished) -> Self {
        match unfinished {
            Unfinished::Halted(halt) => Self::Halted(halt),
            Unfinished::Failed(error) => Self::Library(error),
        }
    }
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        Self::Library(Error::Write(error))
    }
}

impl Failure {
    fn report(&self) -> Exit {
        match self {
            // The reader has left, as `head` does. It wants no complaint.
            Self::Library(Error::Write(error)) if error.kind() == io::ErrorKind::BrokenPipe => {}
            Self::Library(Error::Invalid(invalid)) => {
                for each in invalid.diagnostics() {
                    console::diagnostic(&format!("{each}\n"));
                }
            }
            Self::Halted(halt) => console::undecided(halt),
            other => console::error(other),
        }
        match self {
            Self::Library(Error::WrongSolution { .. } | Error::WrongAnswer { .. }) => Exit::Disagreement,
            Self::Halted(_) => Exit::Undecided,
            _ => Exit::BadInput,
        }
    }
}

/// Runs the `minion2smt` command, and returns its exit code. This is for the binary: it is no part of the library's API.
pub fn run() -> u8 {
    crate::support::memory::share_one_arena_if_limited();
    let arguments: Vec<OsString> = std::env::args_os().collect();
    #[cfg(feature = "z3")]
    {
        use crate::engine::host;
        if let Some(served) = arguments.get(1).and_then(|command| host::serve(command)) {
            return served.is_err().into();
        }
        if let Ok(program) = std::env::current_exe() {
            _ = host::HOST.set(program);
        }
    }
    // The stand-in reads Minion's own flags, among them `--`, so it goes round clap.
    if arguments
        .first()
        .is_some_and(|program| Path::new(program).file_stem().is_some_and(|name| name == "minion"))
    {
        return stand_in::run(&arguments[0], &arguments[1..]);
    }
    if arguments.get(1).is_some_and(|command| command == "minion") {
        return stand_in::run(&arguments[0], &arguments[2..]);
    }
    // This one is for no user, so no help or completion knows of it.
    if arguments.get(1).is_some_and(|command| command == "bridge") {
        return bridge::run().unwrap_or_else(|failure| failure.report()).code();
    }
    if let Some(advice) = arguments.get(1).and_then(|word| help::advice_for(word)) {
        return Failure::Usage(advice).report().code();
    }
    let matches = help::command().try_get_matches_from(arguments);
    let exit = match matches.and_then(|matches| Cli::from_arg_matches(&matches)) {
        Ok(cli) => dispatch(cli).unwrap_or_else(|failure| failure.report()),
        Err(usage) if usage.print().is_err() || usage.use_stderr() => Exit::BadInput,
        Err(_) => Exit::Answered,
    };
    _ = io::stdout().flush();
    exit.code()
}

fn dispatch(cli: Cli) -> Result<Exit, Failure> {
    let mut text = Vec::new();
    match cli.command {
        _ if cli.version => {
            writeln!(text, "minion2smt {} ({})", env!("CARGO_PKG_VERSION"), crate::engine::z3_version())?
        }
        Some(Command::Compile(arguments)) => return compile::run(&arguments),
        Some(Command::Solve(arguments)) => return solve::run(&arguments),
        Some(Command::Check(arguments)) => return check::run(&arguments),
        Some(Command::Verify(arguments)) => return verify::run(&arguments),
        Some(Command::Explain(arguments)) => return explain::run(&arguments),
        Some(Command::Prove(arguments)) => return prove::run(&arguments),
        Some(Command::Split(arguments)) => return job::split(&arguments),
        Some(Command::Work(arguments)) => return job::work(&arguments),
        Some(Command::Merge(arguments)) => return job::merge(&arguments),
        Some(Command::Fuzz(arguments)) => return fuzz::run(&arguments),
        Some(Command::Shrink(arguments)) => return shrink::run(&arguments),
        Some(Command::Hve(arguments)) => return hve::run(&arguments),
        Some(Command::Completions { shell }) => {
            clap_complete::generate(shell, &mut Cli::command(), "minion2smt", &mut text)
        }
        Some(Command::Man) => man_page(&mut text)?,
        Some(Command::Minion) | None => {
            return Err(Failure::Usage("name a command; `minion2smt --help` lists them".to_owned()));
        }
    }
    io::stdout().write_all(&text)?;
    Ok(Exit::Answered)
}

/// One page, with a section for each command's options.
fn man_page(out: &mut Vec<u8>) -> io::Result<()> {
    let page =
        clap_mangen::Man::new(Cli::command()).source(concat!("minion2smt ", env!("CARGO_PKG_VERSION")));
    page.render_title(out)?;
    page.render_name_section(out)?;
    page.render_synopsis_section(out)?;
    page.render_options_section(out)?;
    for command in Cli::command().get_subcommands() {
        let mut options = Vec::new();
        clap_mangen::Man::new(command.clone().disable_help_flag(true))
            .render_options_section(&mut options)?;
        let about = command.get_about().map(ToString::to_string).unwrap_or_default();
        writeln!(out, ".SH \"MINION2SMT {}\"\n{about}", command.get_name().to_uppercase())?;
        out.extend_from_slice(String::from_utf8_lossy(&options).replace(".SH OPTIONS\n", "").as_bytes());
    }
    writeln!(out, ".SH EXAMPLES\n.nf\n{}\n.fi", arguments::EXAMPLES.replace('-', "\\-"))
}
