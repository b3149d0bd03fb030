//! From the flags that `check`, `fuzz` and `shrink` share to a checker, and back to those flags.

use std::num::NonZeroUsize;
use std::time::Duration;

use clap::ValueEnum;

use super::option_groups::Comparison;
use super::signals::{self};
use super::{Failure, console};
use crate::check::{CheckOptions, Checker};
use crate::engine::Engine;
use crate::error::Error;
use crate::model::text::joined;
use crate::smt::{CompileOptions, Dialect};
use crate::syntax::{clipped, closest};

/// So many `processes` share the memory, and each has so many `jobs`.
pub fn options(comparison: &Comparison, processes: usize, jobs: usize) -> Result<CheckOptions, Failure> {
    let text = comparison.text.options()?;
    let mut options = CheckOptions {
        text: Some(text),
        tailors_text: !comparison.text.are_of_compile(),
        limit: comparison.limit,
        limits: signals::limits(comparison.timeout, comparison.memory.bytes(processes)),
        jobs: NonZeroUsize::new(jobs.max(1)),
        programs: comparison.programs.named(),
        added_engines: comparison.add_engine.clone(),
        minion_flags: comparison.minion_flags.clone().unwrap_or_default(),
        variation: comparison.tuning,
        ..CheckOptions::default()
    };
    if comparison.engines.iter().any(|name| name == Engine::Auto.name()) {
        return Err(Failure::Usage(
            "`auto` is a race, not an engine to compare; name `native` or `z3`".to_owned(),
        ));
    }
    if !comparison.engines.is_empty() {
        select_engines(&mut options, &comparison.engines)?;
    }
    Ok(options)
}

/// Leaves only the engines of those names, ours or added.
pub fn select_engines(options: &mut CheckOptions, names: &[String]) -> Result<(), Failure> {
    options.engines.clear();
    for name in names {
        let added = || options.added_engines.iter().map(|added| added.name.as_str());
        match Engine::from_str(name, false) {
            Ok(engine) => options.engines.push(engine),
            Err(_) if added().any(|added| added == name) => {}
            Err(_) => {
                let known: Vec<&str> =
                    Engine::NAMED[1..].iter().map(|engine| engine.name()).chain(added()).collect();
                let advice = closest(name, known.iter().copied())
                    .unwrap_or_else(|| format!("there are {}", known.join(", ")));
                return Err(Failure::Usage(format!(
                    "there is no engine named '{}'; {advice}",
                    clipped(name)
                )));
            }
        }
    }
    options.added_engines.retain(|added| names.contains(&added.name));
    Ok(())
}

/// Locates the engines. If Z3 is wanted only by default and is missing, it says so and goes on without.
pub fn checker(comparison: &Comparison, options: CheckOptions) -> Result<Checker, Failure> {
    let is_by_name =
        !comparison.engines.is_empty() || options.programs.iter().any(|(engine, _)| *engine == Engine::Z3);
    let checker = match Checker::new(options.clone()) {
        Err(missing @ Error::MissingEngine { .. }) if !is_by_name => {
            let without_z3 = Checker::new(CheckOptions { engines: vec![Engine::Native], ..options })?;
            console::note(format_args!("a cross-check needs Z3, but {missing}"));
            without_z3
        }
        located => located?,
    };
    if comparison.minion_flags.is_some() && !checker.has_minion() {
        return Err(Failure::Usage("--minion-flags needs a Minion among the engines".to_owned()));
    }
    Ok(checker)
}

/// The flags that give the same comparison in `check`, as a shell reads them. `text` is how the model is compiled.
pub fn flags(
    checker: &Checker,
    comparison: &Comparison,
    text: &CompileOptions,
    timeout: Option<Duration>,
) -> String {
    let options = &checker.options;
    let names = options.engines.iter().map(|engine| engine.name());
    let mut words = vec![
        "--engines".to_owned(),
        joined(names.chain(options.added_engines.iter().map(|added| &*added.name)), ","),
    ];
    let mut add =
        |flag: &str, value: Option<String>| words.extend([format!("--{flag}")].into_iter().chain(value));
    for added in &options.added_engines {
        add("add-engine", Some(added.to_string()));
    }
    for (engine, path) in &options.programs {
        add(engine.name(), Some(console::as_argument(path)));
    }
    if options.ships_text() && text.dialect == Dialect::Standard {
        add("dialect", Some("standard".to_owned()));
    }
    if comparison.limit != CheckOptions::default().limit {
        add("limit", Some(comparison.limit.to_string()));
    }
    if let Some(timeout) = timeout {
        add("timeout", Some(timeout.as_secs_f64().to_string()));
    }
    words.extend(text.flags().split_whitespace().map(str::to_owned));
    joined(words.iter().map(|word| console::shell_word(word)), " ")
}
