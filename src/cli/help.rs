//! The first page of help, with the commands grouped by their job.

use std::ffi::OsStr;
use std::fmt::Write;
use std::path::Path;

use clap::CommandFactory;

use super::arguments::Cli;
use super::console;

const JOBS: [(&str, &[&str]); 6] = [
    ("Translate a model", &["compile", "hve"]),
    ("Answer a model", &["solve", "explain", "minion"]),
    ("Trust an answer", &["verify", "prove"]),
    ("Test solvers against each other", &["check", "fuzz", "shrink"]),
    ("Share one model over a cluster", &["split", "work", "merge"]),
    ("Set up", &["completions", "man"]),
];

pub fn command() -> clap::Command {
    let command = Cli::command();
    let heading = *command.get_styles().get_header();
    let literal = *command.get_styles().get_literal();
    let mut template = "{about-with-newline}\n{usage-heading} {usage}\n".to_owned();
    for (job, names) in JOBS {
        _ = writeln!(template, "\n{heading}{job}:{heading:#}");
        for name in names {
            let about =
                command.find_subcommand(name).and_then(clap::Command::get_about).expect("it is a command");
            _ = writeln!(template, "  {literal}{name:<12}{literal:#} {about}");
        }
    }
    command.help_template(format!("{template}\n{heading}Options:{heading:#}\n{{options}}{{after-help}}"))
}

/// What to say if a model stands where the command should.
pub fn advice_for(word: &OsStr) -> Option<String> {
    let path = Path::new(word);
    let is_model = path.is_file() || word.to_string_lossy().to_lowercase().contains(".minion");
    (is_model && Cli::command().find_subcommand(word).is_none()).then(|| {
        let model = console::quoted(path);
        format!(
            "a command must come before the model. `minion2smt compile {model}` writes SMT-LIB2, \
             and `minion2smt solve {model}` finds a solution"
        )
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_command_has_one_job() {
        let mut listed: Vec<&str> = JOBS.iter().flat_map(|(_, names)| names.iter().copied()).collect();
        let command = Cli::command();
        let mut all: Vec<&str> = command.get_subcommands().map(clap::Command::get_name).collect();
        listed.sort_unstable();
        all.sort_unstable();
        assert_eq!(listed, all);
    }
}
