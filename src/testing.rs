//! Helpers for the tests inside the crate.

use std::collections::BTreeSet;
use std::ops::ControlFlow;

use proptest::test_runner::{Config, RngSeed};

use crate::model::{Domain, Model, VarId, first_assignment, next_assignment};
use crate::{SolveOptions, solve};

/// The same cases on every run, and no files left behind.
pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(20_200_907), failure_persistence: None, ..Config::default() }
}

pub fn model(variables: &str, constraints: &str) -> Model {
    Model::parse(&format!("MINION 3\n**VARIABLES**\n{variables}\n**CONSTRAINTS**\n{constraints}\n**EOF**"))
        .unwrap()
}

/// Those that `is_wanted`, in lexicographic order.
fn assignments(model: &Model, is_wanted: impl Fn(&[i64]) -> bool) -> Vec<Vec<i64>> {
    let vars: Vec<VarId> = model.vars().collect();
    let domains: Vec<&Domain> = vars.iter().map(|&var| model.domain(var)).collect();
    let mut values = vec![0; vars.len()];
    let mut wanted = Vec::new();
    first_assignment(&vars, &domains, &mut values);
    loop {
        if is_wanted(&values) {
            wanted.push(values.clone());
        }
        if !next_assignment(&vars, &domains, &mut values) {
            return wanted;
        }
    }
}

pub fn all_assignments(model: &Model) -> Vec<Vec<i64>> {
    assignments(model, |_| true)
}

/// Every assignment that `eval` accepts, in lexicographic order.
pub fn brute_force(model: &Model) -> Vec<Vec<i64>> {
    assignments(model, |values| model.violation(values).is_none())
}

/// What a complete answer comes to: the best score if there is an objective, and else the decisions.
pub fn essence(model: &Model, solutions: &[Vec<i64>]) -> BTreeSet<Vec<i64>> {
    let Some(objective) = &model.search.objective else {
        let deciding = model.decision_vars();
        return solutions
            .iter()
            .map(|values| deciding.iter().map(|var| values[var.index()]).collect())
            .collect();
    };
    let scores = solutions.iter().map(|values| objective.score(values));
    scores
        .reduce(|best, score| if objective.is_better(&score, &best) { score } else { best })
        .into_iter()
        .collect()
}

/// All solutions, from a search that must run to its end.
pub fn all_solutions(model: &Model, options: &SolveOptions) -> Vec<Vec<i64>> {
    let mut solutions = Vec::new();
    let outcome = solve(model, &SolveOptions { limit: None, ..options.clone() }, |solution| {
        solutions.push(solution.values.to_vec());
        ControlFlow::Continue(())
    });
    let outcome = outcome.unwrap_or_else(|error| panic!("{error}\n{}", model.source.text()));
    assert!(outcome.complete, "{outcome:?}\n{}", model.source.text());
    solutions
}
