//! `minion2smt bridge`: the library for the Python package, which always comes with its own copy of this program.
//!
//! It reads one request as a line of JSON, and then so many bytes of a model. It answers in lines of JSON: a list
//! of every variable's value for each solution, and at last one object. It ends when its input is closed.

use std::io::{self, BufRead, Read};
use std::num::NonZeroUsize;
use std::ops::ControlFlow;
use std::path::PathBuf;
use std::time::Duration;

use clap::ValueEnum;
use serde::Deserialize;
use serde_json::{Value, json};

use super::stream::Stream;
use super::{Exit, Failure};
use crate::model::text::push_numbers;
use crate::report::Checked;
use crate::{
    CheckOptions, CompileOptions, Error, ExplainOptions, Model, ProveOptions, Solution, SolveOptions,
    VerifyOptions,
};

#[derive(Deserialize)]
#[serde(rename_all = "lowercase")]
enum Command {
    Parse,
    Compile,
    Solve,
    Solutions,
    Count,
    Check,
    Explain,
    Verify,
    Prove,
}

#[derive(Deserialize)]
struct Request {
    command: Command,
    name: String,
    length: u64,
    timeout: Option<f64>,
    jobs: Option<NonZeroUsize>,
    limit: Option<u64>,
    engine: Option<String>,
    engines: Option<Vec<String>>,
    encoding: Option<String>,
    dialect: Option<String>,
    #[serde(default)]
    all: bool,
    /// The answer to verify, or the folder for a certificate.
    #[serde(default)]
    path: PathBuf,
}

pub fn run() -> Result<Exit, Failure> {
    let mut out = Stream::to(io::stdout());
    let last = answer(&mut out).unwrap_or_else(|failure| json!({"error": describe(&failure)}));
    out.write(|text| text.extend(format!("{last}\n").bytes()))?;
    out.flush()?;
    Ok(Exit::Answered)
}

fn describe(failure: &Failure) -> Value {
    match failure {
        Failure::Library(Error::Invalid(invalid)) => {
            let (first, all) =
                (&invalid.diagnostics()[0], invalid.diagnostics().iter().map(ToString::to_string));
            let text = all.collect::<Vec<_>>().join("\n\n");
            json!({"kind": "model", "text": text, "line": first.line, "column": first.column, "message": first.message})
        }
        Failure::Usage(text) => json!({"kind": "value", "text": text}),
        Failure::Library(error @ Error::UnreadableAnswer { .. }) => {
            json!({"kind": "value", "text": error.to_string()})
        }
        other => json!({"kind": "other", "text": other.to_string()}),
    }
}

fn spelt<T: ValueEnum + Default>(what: &str, name: Option<&str>) -> Result<T, Failure> {
    let unknown = |_| Failure::Usage(format!("there is no {what} named '{}'", name.unwrap_or_default()));
    name.map_or(Ok(T::default()), |name| T::from_str(name, false).map_err(unknown))
}

fn answer(out: &mut Stream) -> Result<Value, Failure> {
    let mut line = String::new();
    io::stdin().lock().read_line(&mut line)?;
    let request: Request = serde_json::from_str(&line)
        .map_err(|error| Failure::Usage(format!("an argument is wrong: {error}")))?;
    let model = Model::from_reader(&request.name, io::stdin().lock().take(request.length))?;
    // Whatever has become of the interpreter, nothing is left to work for.
    _ = crate::threads::small().spawn(|| {
        _ = io::stdin().read(&mut [0]);
        std::process::exit(Exit::Undecided.code().into())
    });
    let timeout =
        request.timeout.map(|seconds| Duration::try_from_secs_f64(seconds.max(0.0)).unwrap_or(Duration::MAX));
    let (memory, jobs, all) = (crate::memory::default_limit(1), request.jobs, request.all);
    let (engine, encoding) =
        (spelt("engine", request.engine.as_deref())?, spelt("encoding", request.encoding.as_deref())?);
    let search = SolveOptions {
        engine,
        encoding,
        limit: request.limit,
        timeout,
        memory,
        jobs,
        ..SolveOptions::default()
    };
    Ok(match request.command {
        Command::Parse => {
            json!({"variables": model.variables().collect::<Vec<_>>(), "has_objective": model.search.objective.is_some()})
        }
        Command::Compile => {
            let dialect = spelt("dialect", request.dialect.as_deref())?;
            json!({"script": crate::compile(&model, &CompileOptions { encoding, dialect, ..CompileOptions::default() })?})
        }
        Command::Solve | Command::Solutions | Command::Count => {
            solve(&model, &request.command, &search, out)?
        }
        Command::Check => {
            let mut options =
                CheckOptions { encoding, timeout, memory, jobs, all, ..CheckOptions::default() };
            options.limit = request.limit.unwrap_or(options.limit);
            if let Some(names) = &request.engines {
                options.engines =
                    names.iter().map(|name| spelt("engine", Some(name))).collect::<Result<_, _>>()?;
            }
            json!(Checked::new(request.name, &crate::check(&model, &options)?).record)
        }
        Command::Explain => {
            match crate::explain(&model, &ExplainOptions { timeout, memory, ..ExplainOptions::default() })? {
                explanation if explanation.disputed => {
                    json!({"error": {"kind": "other", "text": super::explain::DISPUTE}})
                }
                explanation => super::explain::to_json(&explanation),
            }
        }
        Command::Verify => {
            let name = request.path.display().to_string();
            let answer = std::fs::File::open(&request.path).map_err(|source| Error::Read { name, source })?;
            let options = VerifyOptions { timeout, memory, ..VerifyOptions::default() };
            super::verify::to_json(&crate::verify(&model, answer, &options, |_| ControlFlow::Continue(()))?)
        }
        Command::Prove => {
            // A signal then takes the drafts with it.
            let cancel = Some(super::signals::interrupt_flag(super::signals::Manner::Ours));
            let proof = crate::prove(
                &model,
                &request.path,
                &ProveOptions { all, timeout, memory, cancel, ..ProveOptions::default() },
            )?;
            let (status, values) =
                (format!("{:?}", proof.status).to_lowercase(), proof.solution().map(|found| found.values));
            let is_checked = proof.checker.is_some() && proof.reason.is_none() && status != "sat";
            json!({"status": status, "values": values, "count": proof.count, "checked": is_checked, "reason": proof.reason})
        }
    })
}

fn solve(
    model: &Model,
    command: &Command,
    options: &SolveOptions,
    out: &mut Stream,
) -> Result<Value, Failure> {
    let mut last = None;
    let mut take = |solution: Solution| {
        if matches!(command, Command::Solve) {
            last = Some((solution.values.to_vec(), solution.objective()));
            return ControlFlow::Continue(());
        }
        let written = out.write(|text| {
            text.push(b'[');
            push_numbers(text, solution.values, b',');
            text.pop_if(|last| *last == b',');
            text.extend_from_slice(b"]\n");
        });
        if written.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    };
    let outcome = if matches!(command, Command::Count) {
        crate::count(model, options)
    } else {
        crate::solve(model, options, &mut take)
    }?;
    let (values, objective) = last.unzip();
    Ok(json!({
        "status": outcome.status.to_string(), "values": values, "objective": objective, "bound": outcome.bound, "undecided": outcome.undecided,
        // In hexadecimal, since Python refuses very long decimal numbers.
        "count": format!("{:x}", outcome.total.0), "engine": outcome.engine.name(),
    }))
}
