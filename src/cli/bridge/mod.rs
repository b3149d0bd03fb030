//! `minion2smt bridge`: the library for the Python package, which comes with its own copy of this program.
//!
//! It reads one request as a line of JSON, and then so many bytes of a model. It answers in lines of JSON: a list
//! of every variable's value for each solution, and at last one object. It ends when its input is closed.

mod request;

use std::collections::BTreeMap;
use std::io::{self, BufRead, Read};
use std::ops::ControlFlow;

use serde_json::{Value, json};

use self::request::{BridgeCommand, BridgeRequest};
use super::stream::Stream;
use super::{Exit, Failure};
use crate::answer::ClaimJudge;
use crate::model::text::push_numbers;
use crate::model::{Condition, FlagNames, Operand};
use crate::report::Checked;
use crate::support::stop::Stop;
use crate::{Error, ExplainOptions, Model, ProveOptions, Solution, SolveOptions, VerifyOptions};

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
            let first = &invalid.diagnostics()[0];
            let all = invalid.diagnostics().iter().map(ToString::to_string);
            let text = all.collect::<Vec<_>>().join("\n\n");
            json!({"kind": "model", "text": text, "line": first.line, "column": first.column, "message": first.message})
        }
        Failure::Usage(text) => json!({"kind": "value", "text": text}),
        Failure::Library(error @ (Error::UnreadableAnswer { .. } | Error::UnsuitableOptions { .. })) => {
            json!({"kind": "value", "text": error.to_string()})
        }
        Failure::Halted(halt) => json!({"kind": "undecided", "text": halt.to_string()}),
        other => json!({"kind": "other", "text": other.to_string()}),
    }
}

fn answer(out: &mut Stream) -> Result<Value, Failure> {
    let mut line = String::new();
    io::stdin().lock().read_line(&mut line)?;
    let request: BridgeRequest = serde_json::from_str(&line)
        .map_err(|error| Failure::Usage(format!("an argument is wrong: {error}")))?;
    let mut model = Model::from_reader(&request.name, io::stdin().lock().take(request.length))?;
    // A compiled text says that its objective has been left out.
    if request.no_objective && !matches!(request.command, BridgeCommand::Compile) {
        model = model.without_objective();
    }
    // Whatever has become of the interpreter, nothing is left to work for.
    _ = crate::support::threads::small().spawn(|| {
        _ = io::stdin().read(&mut [0]);
        crate::support::files::exit_at_once(Exit::Undecided.code())
    });
    let limits = request.limits();
    Ok(match request.command {
        BridgeCommand::Parse => names_of(&model),
        BridgeCommand::Compile => json!({"script": crate::compile(&model, &request.compiling()?)?}),
        BridgeCommand::Solve | BridgeCommand::Solutions | BridgeCommand::Count => {
            solve(&model, &request, out)?
        }
        BridgeCommand::Check => {
            let report = crate::check(&model, &request.checking()?)?;
            json!(Checked::new(request.name, &report).record)
        }
        BridgeCommand::Judge => {
            json!({"fault": fault_of(&model, &request.values, &limits.stop())?})
        }
        BridgeCommand::Explain => {
            match crate::explain(&model, &ExplainOptions { limits, ..ExplainOptions::default() })? {
                explanation if explanation.disputed => {
                    json!({"error": {"kind": "other", "text": super::explain::DISPUTE}})
                }
                explanation => super::explain::to_json(&explanation),
            }
        }
        BridgeCommand::Verify => {
            let path = request.path.to_path();
            let name = path.display().to_string();
            let answer = std::fs::File::open(path).map_err(|source| Error::Read { name, source })?;
            let options = VerifyOptions { compile: request.compiling()?, limits };
            let found = crate::verify(&model, answer, &options, |_| ControlFlow::Continue(()))?;
            let mut reply = super::verify::to_json(&found);
            reply["count"] = in_hexadecimal(&found.total).into();
            reply
        }
        BridgeCommand::Prove => {
            // A signal then takes the pending files with it.
            let limits = super::signals::limits(limits.timeout, limits.memory);
            let proof = crate::prove(
                &model,
                request.path.to_path(),
                &ProveOptions { all: request.all, limits, ..ProveOptions::default() },
            )?;
            let status = proof.status.to_string();
            let values = proof.solution().map(|found| found.values);
            let is_checked = proof.checker.is_some() && proof.reason.is_none() && status != "sat";
            json!({"status": status, "values": values, "count": proof.count, "checked": is_checked, "reason": proof.reason,
                "unchecked": proof.unchecked.as_ref().and_then(|folder| folder.file_name()?.to_str())})
        }
    })
}

/// A cell of an alias is `[factor, index, constant]`: the factor times the value at that index, plus the constant.
fn names_of(model: &Model) -> Value {
    let cell = |operand: &Operand| match *operand {
        Operand::Constant(value) => [0, 0, value],
        Operand::Var(var) => [1, var.0.into(), 0],
        Operand::Not(var) => [-1, var.0.into(), 1],
    };
    let aliases = model.aliases.iter().map(|alias| {
        json!([model.source.slice(alias.name), alias.shape, alias.cells.iter().map(cell).collect::<Vec<_>>()])
    });
    json!({
        "variables": model.variables().collect::<Vec<_>>(), "aliases": aliases.collect::<Vec<_>>(),
        "constraints": model.constraints.len(), "has_objective": model.search.objective.is_some(),
    })
}

/// Why the values are no solution, if they are none. Only auxiliary variables may be left out.
fn fault_of(
    model: &Model,
    values: &BTreeMap<String, Vec<i64>>,
    stop: &Stop,
) -> Result<Option<String>, Failure> {
    let mut is_given = vec![false; model.var_count()];
    let mut conditions = Vec::new();
    for (name, cells) in model.named_lists() {
        for (&operand, &value) in cells.iter().zip(values.get(name).into_iter().flatten()) {
            match Condition::that_gives(operand, value) {
                Some(condition) => {
                    is_given[condition.var.index()] = true;
                    conditions.push(condition);
                }
                None if operand == Operand::Constant(value) => {}
                None => return Ok(Some(format!("it has {value} where {name} stands for a constant"))),
            }
        }
    }
    if let Some(&lacking) = model.decision_vars().iter().find(|var| !is_given[var.index()]) {
        return Err(Failure::Usage(format!(
            "there is no value for the decision variable {}",
            model.name(lacking)
        )));
    }
    Ok(ClaimJudge::new(model, stop).judge(&conditions)?.err())
}

fn solve(model: &Model, request: &BridgeRequest, out: &mut Stream) -> Result<Value, Failure> {
    let command = &request.command;
    let options = request.solving()?;
    let sets = options.flag_sets(model)?.map(|sets| (FlagNames::new(model, &sets.flags), sets));
    let mut last = None;
    let mut take = |solution: Solution| {
        if matches!(command, BridgeCommand::Solve) {
            last = Some((solution.values.to_vec(), solution.objective()));
        }
        if !matches!(command, BridgeCommand::Solutions) {
            return ControlFlow::Continue(());
        }
        let written = out.write(|text| {
            if let Some((names, sets)) = &sets {
                let flags = sets.set_in(solution.values);
                let flags: Vec<&str> = names.of(&flags).collect();
                return text.extend(format!("{}\n", json!([flags, solution.values])).bytes());
            }
            text.push(b'[');
            push_numbers(text, solution.values, b',');
            text.pop_if(|last| *last == b',');
            text.extend_from_slice(b"]\n");
        });
        if written.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    };
    let outcome = match &request.certificate {
        Some(path) => {
            // A signal then takes the pending files with it.
            let options =
                SolveOptions { limits: super::signals::limits(options.timeout, options.memory), ..options };
            match command {
                BridgeCommand::Count => crate::certify_count(model, &options, path.to_path()),
                _ => crate::certify(model, &options, path.to_path(), &mut take),
            }
        }
        None if matches!(command, BridgeCommand::Count) => crate::count(model, &options),
        None => crate::solve(model, &options, &mut take),
    }?;
    let (values, objective) = last.unzip();
    Ok(json!({
        "status": outcome.status.to_string(), "values": values, "objective": objective, "bound": outcome.bound, "undecided": outcome.undecided,
        "count": in_hexadecimal(&outcome.total), "engine": outcome.engine.name(),
        "proved": outcome.proved.map(|proved| proved.to_string()), "fallback": outcome.fallback, "complete_up_to": outcome.complete_up_to,
    }))
}

/// Python refuses very long decimal numbers.
fn in_hexadecimal(count: &crate::Count) -> String {
    format!("{:x}", count.0)
}
