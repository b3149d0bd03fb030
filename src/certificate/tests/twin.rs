//! Compares this checker, and `eval`, with their twins in `verified/`. MINION_CHECK names that program.

use std::io::{Seek, Write};
use std::process::{Command, Output};

use fastrand::Rng;

use super::forgeries::{forge_model, forge_steps, steps_for};
use super::{check_steps, with_header};
use crate::certificate::{Conclusion, Proved, Refusal};
use crate::fuzz::{Generator, patterned_model};
use crate::model::Model;
use crate::support::limits::counted;

const SEED: u64 = 40;
const ROWS_OF_EACH: usize = 40;

fn random_models() -> impl Iterator<Item = Model> {
    let count = std::env::var("MINION2SMT_TEST_MODELS").map_or(1000, |count| count.parse().unwrap());
    let draft = |case| match case % 8 {
        0 => patterned_model(Rng::with_seed(case)),
        1 | 2 => Generator::loose_model(SEED, case, &[]),
        _ => Generator::model(SEED, case, &[], true),
    };
    (0..count).map(move |case| Model::parse(&draft(case).to_string()).unwrap())
}

fn run_twin(model: &Model, argument: &str, input: &str) -> Output {
    let mut model_file = tempfile::NamedTempFile::new().unwrap();
    model_file.write_all(model.source.text().as_bytes()).unwrap();
    let mut input_file = tempfile::tempfile().unwrap();
    input_file.write_all(input.as_bytes()).unwrap();
    input_file.rewind().unwrap();
    let program = std::env::var_os("MINION_CHECK").expect("MINION_CHECK names the verified checker");
    Command::new(program).arg(model_file.path()).arg(argument).stdin(input_file).output().unwrap()
}

fn claim(conclusion: &Conclusion) -> String {
    match (conclusion.proved, &conclusion.objective) {
        (None, _) => "sat".to_owned(),
        (Some(Proved::Unsat), _) => "unsat".to_owned(),
        (Some(Proved::Count), _) => format!("a count of {}", counted(&conclusion.count, "solution")),
        (_, Some(score)) => format!("optimal, objective {score:?}"),
        (_, None) => format!("{}, and no more", counted(&conclusion.count, "solution")),
    }
}

/// Says whether they accept it.
fn compare_checkers(model: &Model, steps: &str) -> bool {
    let ours = check_steps(model, steps);
    let (code, start) = match &ours {
        Ok(conclusion) => (0, format!("proved: {}\n", claim(conclusion))),
        Err(Refusal::False { line, .. }) => (1, format!("not a proof: the step on line {line} is false")),
        Err(_) => (2, String::new()),
    };
    let twin = run_twin(model, "-", &with_header(model, steps));
    let agrees = twin.status.code() == Some(code) && twin.stdout.starts_with(start.as_bytes());
    assert!(agrees, "{ours:?}\n{twin:?}\n{}\n{}", model.source.text(), with_header(model, steps));
    ours.is_ok()
}

#[test]
#[ignore = "it needs the verified checker, which MINION_CHECK names"]
fn both_checkers_agree_on_certificates_and_on_forgeries() {
    let mut random = Rng::with_seed(SEED);
    let mut refused = 0;
    for model in random_models() {
        for steps in steps_for(&model, random.u64(..2) * random.u64(..)) {
            assert!(compare_checkers(&model, &steps));
            refused += u32::from(!compare_checkers(&model, &forge_steps(&steps, &mut random)));
            if let Some(other) = forge_model(&model, &mut random) {
                refused += u32::from(!compare_checkers(&other, &steps));
            }
        }
    }
    assert!(refused > 0);
}

#[test]
#[ignore = "it needs the verified checker, which MINION_CHECK names"]
fn both_checkers_agree_on_the_traps() {
    for trap in super::counts::traps() {
        assert!(compare_checkers(&trap.model, &trap.right) && !compare_checkers(&trap.model, &trap.wrong));
    }
}

/// Some solutions from a certificate, and assignments at random, of which a few leave their domains.
fn rows_for(model: &Model, random: &mut Rng) -> Vec<Vec<i64>> {
    let mut rows = Vec::new();
    let mut row = vec![0; model.var_count()];
    for changes in
        steps_for(model, 0)[0].lines().filter_map(|line| line.strip_prefix("solution")).take(ROWS_OF_EACH)
    {
        for (var, value) in changes.split_whitespace().filter_map(|change| change[1..].split_once('=')) {
            row[var.parse::<usize>().unwrap()] = value.parse().unwrap();
        }
        rows.push(row.clone());
    }
    let mut any_value = |var| {
        let (low, high) = *random.choice(model.domain(var).intervals()).unwrap();
        random.i64(low..=high).saturating_add((random.u8(..50) == 0).into())
    };
    rows.extend((0..ROWS_OF_EACH).map(|_| model.vars().map(&mut any_value).collect()));
    rows
}

#[test]
#[ignore = "it needs the verified checker, which MINION_CHECK names"]
fn the_specification_agrees_with_eval() {
    let mut random = Rng::with_seed(SEED);
    for model in random_models() {
        let rows = rows_for(&model, &mut random);
        let line = |row: &Vec<i64>| row.iter().map(|value| format!("{value} ")).collect::<String>() + "\n";
        let twin = run_twin(&model, "--judge", &rows.iter().map(line).collect::<String>());
        let verdicts: Vec<bool> =
            String::from_utf8_lossy(&twin.stdout).lines().map(|line| line == "1").collect();
        let ours: Vec<bool> = rows.iter().map(|row| model.violation(row).is_none()).collect();
        assert_eq!(verdicts, ours, "{twin:?}\n{}\n{rows:?}", model.source.text());
    }
}
