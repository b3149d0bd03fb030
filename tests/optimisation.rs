//! Linear reasoning and optimisation, on models that a search by bounds alone does not finish.

mod common;

use common::{hard_after_a_solution, run_on, text};
use serde_json::{Value, json};

const FREE: [&str; 4] = ["--engine", "native", "--search", "free"];

fn solve(model: String, flags: &[&str]) -> Value {
    run_on(model, &[&["solve", "-", "--json", "--timeout", "60"], flags].concat()).exits(0).json()
}

fn equation(weights: &[i64], terms: &str, total: &str) -> String {
    format!("weightedsumleq({weights:?},{terms},{total}) weightedsumgeq({weights:?},{terms},{total}) ")
}

/// Each row of `matrix` has exactly one 1.
fn one_in_each(matrix: &str, slices: impl Iterator<Item = String>) -> String {
    slices.map(|slice| format!("sumleq({matrix}[{slice}],1) sumgeq({matrix}[{slice}],1) ")).collect()
}

#[test]
fn an_even_sum_is_never_odd() {
    let weights: Vec<i64> = (1..=60).map(|item| 2 * (item * item * 37 % 4999)).collect();
    let model = text("BOOL x[60]", &equation(&weights, "x", "140001"));
    for flags in [&["--engine", "native"][..], &["--engine", "z3"]] {
        assert_eq!(solve(model.clone(), flags)["status"], "unsat");
    }
}

#[test]
fn bins_that_hold_too_little_are_refuted_by_each_engine() {
    let sizes: Vec<i64> = (0..24).map(|item| 11 + item * 29 % 47).collect();
    let capacity = (sizes.iter().sum::<i64>() - 1) / 5;
    let bins: String =
        (0..5).map(|bin| format!("weightedsumleq({sizes:?},put[_,{bin}],{capacity}) ")).collect();
    let model =
        text("BOOL put[24,5]", &(one_in_each("put", (0..24).map(|item| format!("{item},_"))) + &bins));
    for flags in [&FREE[..], &["--engine", "z3"]] {
        assert_eq!(solve(model.clone(), flags)["status"], "unsat");
    }
}

#[test]
fn an_assignment_is_proved_optimal_and_its_bound_is_the_optimum() {
    // By the rearrangement inequality, the least pairs the greatest with the smallest.
    let costs: Vec<i64> = (1..=14).flat_map(|job| (1..=14).map(move |worker| job * worker)).collect();
    let least: i64 = (1..=14).map(|job| job * (15 - job)).sum();
    let lines = one_in_each("x", (0..14).flat_map(|line| [format!("{line},_"), format!("_,{line}")]));
    let constraints = format!("{lines} {} **SEARCH** MINIMISING cost", equation(&costs, "[x]", "cost"));
    let answer = solve(text("BOOL x[14,14] BOUND cost {0..9999}", &constraints), &FREE);
    assert_eq!((&answer["objective"], &answer["bound"]), (&json!([least]), &json!([least])));
}

#[test]
fn a_wide_objective_does_not_crawl_where_no_row_helps() {
    let variables = "BOUND x {0..1000000000} BOUND y {0..1000000000} BOUND z {0..1000000000}";
    let answer = solve(text(variables, "min([x,y],z) **SEARCH** VARORDER [x,y,z] MAXIMISING z"), &FREE);
    assert_eq!(answer["objective"], json!([1_000_000_000]));
}

#[test]
fn a_run_that_is_cut_short_gives_its_best_and_its_bound() {
    let model = hard_after_a_solution("MAXIMISING b");
    let cut_short =
        |flags: &[&str]| run_on(model.clone(), &[&["solve", "-", "--timeout", "1"], flags].concat()).exits(3);
    for engine in ["auto", "native", "z3"] {
        let answer = cut_short(&["--json", "--engine", engine]).json();
        assert_eq!((&answer["best"], &answer["bound"]), (&json!([0]), &json!([1])), "{engine}");
    }
    assert!(cut_short(&[]).out.contains("objective [0], not proven optimal, bound [1]"));
    assert_eq!(solve(text("BOOL b", ""), &[]).get("bound"), None);
    assert_eq!(
        solve(text("BOOL b", "false() **SEARCH** MINIMISING b"), &[]).get("bound"),
        Some(&Value::Null)
    );
}
