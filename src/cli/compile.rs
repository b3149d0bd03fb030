//! `minion2smt compile`.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use super::arguments;
use super::files::{self, Input, Protected};
use super::signals;
use super::{Exit, Failure, console};
use crate::compile::write_compiled;
use crate::error::{Error, Unfinished, at_path};
use crate::model::Model;
use crate::smt::{CompileOptions, FLAGS_LABEL, ScriptRequest};
use crate::support::stop::Stop;

/// After this, a diff is still right but may no longer be the shortest.
const DIFF_TIME: Duration = Duration::from_secs(2);

/// The stored files that were written with other flags than this run has, by those flags.
type OtherFlags = BTreeMap<String, Vec<String>>;

pub fn run(arguments: &arguments::Compile) -> Result<Exit, Failure> {
    let options = arguments.text.options()?;
    options.require_license()?;
    let inputs = files::find_models(&arguments.paths)?;
    let extension = if options.is_cnf() { "cnf" } else { "smt2" };
    let outputs = outputs(arguments, &inputs, extension)?;
    let mut other_flags = OtherFlags::new();
    let mut exit = Exit::Answered;
    for (index, (input, output)) in inputs.iter().zip(&outputs).enumerate() {
        if index > 0 && signals::was_interrupted() {
            return Ok(exit.max(Exit::Undecided));
        }
        exit = exit.max(
            compile(arguments, &options, &input.path, output, &mut other_flags)
                .unwrap_or_else(|error| Failure::from(error).report()),
        );
    }
    for (flags, names) in other_flags {
        let in_words =
            |flags: &str| if flags.is_empty() { "no flag".to_owned() } else { console::one_line(flags) };
        let others =
            if names.len() > 1 { format!(" and {} more were", names.len() - 1) } else { " was".to_owned() };
        let [stored, given] = [&flags, &options.flags()].map(|flags| in_words(flags));
        writeln!(io::stdout(), "{}{others} written with {stored}, but this run has {given}", names[0])?;
    }
    if let Some(folder) = arguments.out_dir.as_deref().filter(|_| arguments.check) {
        for orphan in orphans(&arguments.paths, folder, &outputs, extension)? {
            let name = console::one_line(&orphan.to_string_lossy());
            writeln!(io::stdout(), "{name} is stored, but its model is gone")?;
            exit = Exit::Disagreement;
        }
    }
    Ok(exit)
}

/// The stored files that a model in one of the folders named could have produced, and that none now does.
fn orphans(
    named: &[PathBuf],
    folder: &Path,
    outputs: &[PathBuf],
    extension: &str,
) -> Result<Vec<PathBuf>, Error> {
    if !named.iter().any(|path| path.is_dir() && !files::is_dash(path)) || !folder.is_dir() {
        return Ok(Vec::new());
    }
    let expected: HashSet<&Path> = outputs.iter().map(PathBuf::as_path).collect();
    let mut orphans = Vec::new();
    for entry in walkdir::WalkDir::new(folder).sort_by_file_name() {
        let entry = entry
            .map_err(|error| Error::Read { name: folder.display().to_string(), source: error.into() })?;
        let path = entry.path();
        if path.is_file()
            && path.extension().is_some_and(|found| found == extension)
            && !expected.contains(path)
            && may_be_ours(path)
        {
            orphans.push(entry.into_path());
        }
    }
    Ok(orphans)
}

/// Whether a file starts as something that we write does. One that was written by hand has no model to lose.
fn may_be_ours(path: &Path) -> bool {
    const STARTS: [&str; 7] = [
        "; Compiled by minion2smt",
        "(set-option :produce-",
        "(set-option :smt.",
        "(set-info :smt-lib-version",
        "c Compiled by minion2smt",
        "c t pmc",
        "p cnf",
    ];
    let mut start = Vec::new();
    let read = std::fs::File::open(path).and_then(|file| file.take(64).read_to_end(&mut start));
    read.is_err() || start.is_empty() || STARTS.iter().any(|ours| start.starts_with(ours.as_bytes()))
}

/// Where each input goes. All are checked before any is written.
fn outputs(
    arguments: &arguments::Compile,
    inputs: &[Input],
    extension: &str,
) -> Result<Vec<PathBuf>, Failure> {
    let outputs: Vec<PathBuf> = match (&arguments.out_dir, inputs) {
        (Some(folder), _) => {
            inputs.iter().map(|input| folder.join(script_name(&input.relative, extension))).collect()
        }
        (None, [_]) => vec![arguments.output.clone().unwrap_or_else(|| "-".into())],
        (None, _) => {
            return Err(Failure::Usage("several models need --out-dir DIR, to get one file each".to_owned()));
        }
    };
    let protected = Protected::new(inputs.iter().map(|input| input.path.as_path()));
    let mut sources = HashMap::new();
    for (input, output) in inputs.iter().zip(&outputs) {
        protected.allow(output)?;
        if let Some(other) = sources.insert(output, &input.path) {
            let first = other.display();
            let second = input.path.display();
            return Err(Failure::Usage(format!(
                "{first} and {second} would both be written to {}",
                output.display()
            )));
        }
    }
    Ok(outputs)
}

fn script_name(model: &Path, extension: &str) -> PathBuf {
    let mut name = if files::is_dash(model) { "stdin".into() } else { model.to_owned() };
    for suffix in ["gz", "minion"] {
        if name.extension().is_some_and(|found| found.eq_ignore_ascii_case(suffix)) {
            name.set_extension("");
        }
    }
    name.as_mut_os_string().push(format!(".{extension}"));
    name
}

fn compile(
    arguments: &arguments::Compile,
    options: &CompileOptions,
    input: &Path,
    output: &Path,
    other_flags: &mut OtherFlags,
) -> Result<Exit, Unfinished> {
    let model = files::load_on(input, crate::support::cores::available())?;
    let mut fresh = Vec::new();
    if arguments.check {
        write(arguments, options, &model, &mut fresh)?;
    } else {
        if let Some(folder) = output.parent().filter(|_| arguments.out_dir.is_some()) {
            std::fs::create_dir_all(folder).map_err(at_path(folder))?;
        }
        files::write_atomically(output, |out| write(arguments, options, &model, out))?;
    }
    // Freeing the only model takes time that nobody is waiting for.
    if arguments.out_dir.is_none() {
        std::mem::forget(model);
    }
    if !arguments.check {
        return Ok(Exit::Answered);
    }
    Ok(compare(output, &String::from_utf8_lossy(&fresh), &options.flags(), other_flags)?)
}

fn write(
    arguments: &arguments::Compile,
    options: &CompileOptions,
    model: &Model,
    out: &mut dyn Write,
) -> Result<(), Unfinished> {
    let stop = Stop::default().on(Some(signals::flag_if_caught()));
    let request = ScriptRequest {
        threads: crate::support::cores::available(),
        ..ScriptRequest::shipping(options, &stop)
    };
    let compiled = write_compiled(model, &request, out)?;
    if arguments.stats {
        console::say(format_args!("{}:", model.source.name()));
        for (name, value) in compiled.statistics() {
            console::say(format_args!("  {name:<12} {value}"));
        }
    }
    if arguments.out_dir.is_none() {
        std::mem::forget(compiled);
    }
    Ok(())
}

/// `None` for a text that does not tell, such as one without comments.
fn flags_named_in(stored: &str) -> Option<&str> {
    const HEADER_LINES: usize = 16;
    let mut lines = stored.lines().take(HEADER_LINES).map(|line| line.trim_start_matches([';', 'c', ' ']));
    lines.find_map(|line| {
        line.strip_prefix(FLAGS_LABEL).or(line.starts_with("Solutions are told apart").then_some(""))
    })
}

/// Prints a unified diff from the stored file, which may be missing, to the fresh script.
fn compare(
    stored_path: &Path,
    fresh: &str,
    flags: &str,
    other_flags: &mut OtherFlags,
) -> Result<Exit, Error> {
    let name = console::one_line(&stored_path.to_string_lossy());
    let (stored, old_name) = match crate::syntax::read_text(stored_path) {
        // A checkout on Windows may have changed the line ends.
        Ok(text) => (text.replace("\r\n", "\n"), name.as_str()),
        Err(error) if error.kind() == io::ErrorKind::NotFound => (String::new(), "/dev/null"),
        Err(source) => return Err(Error::Read { name, source }),
    };
    if stored == fresh {
        return Ok(Exit::Answered);
    }
    if let Some(stored_flags) = flags_named_in(&stored).filter(|&stored_flags| stored_flags != flags) {
        other_flags.entry(stored_flags.to_owned()).or_default().push(name);
        return Ok(Exit::Disagreement);
    }
    let diff = similar::TextDiff::configure().timeout(DIFF_TIME).diff_lines(stored.as_str(), fresh);
    let text = diff.unified_diff().header(old_name, &name).to_string();
    io::stdout().write_all(text.as_bytes()).map_err(Error::Write)?;
    Ok(Exit::Disagreement)
}
