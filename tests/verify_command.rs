//! `verify`: the way back from a solver's answer.

mod common;

use common::{Ran, finish, fixtures, run, run_on, text, write};
use serde_json::json;

const FARMER: &str = "fixtures/farmer.minion";

fn verify(model: &str, answer: &str) -> Ran {
    run_on(answer, &["verify", model, "-"])
}

fn z3(script: String) -> String {
    finish(assert_cmd::Command::new("z3").arg("-in").write_stdin(script)).out
}

#[test]
fn z3s_values_and_models_are_read_in_every_encoding() {
    for path in fixtures() {
        let (model, is_unsat) = (path.to_str().unwrap(), path.ends_with("golomb-5-too-short.minion"));
        for encoding in ["auto", "int", "bv", "bool"] {
            let compile = |flags: &[&str]| {
                run(&[&["compile", model, "--encoding", encoding], flags].concat()).exits(0).out
            };
            for script in [compile(&["--get-values"]), compile(&[]) + "(get-model)\n"] {
                let ran = verify(model, &z3(script)).exits(if is_unsat { 3 } else { 0 });
                assert!(
                    ran.out.contains("valid: 1 solution") || ran.err.contains("said unsat"),
                    "{}",
                    ran.err
                );
            }
        }
    }
    let script = run(&["compile", "fixtures/golomb-4.minion", "--encoding", "array"]).exits(0).out;
    verify("fixtures/golomb-4.minion", &z3(script + "(get-model)\n")).exits(0);
}

#[test]
fn each_form_of_answer_gives_the_solution_in_minions_names() {
    for answer in [
        "sat\n((pigs 4) (hens 3))\n",
        "sat\n(\n  (define-fun hens () (_ BitVec 3) #b011)\n  (define-fun pigs () (_ BitVec 3) (_ bv4 3))\n)\n",
        "sat\n(= pigs 4)\n(= hens 3)\n",
        "# Minion Version 2.1\nSol: 4 \nSol: 3 \n\nSolution Number: 1\nSolutions Found: 1\n",
        "4 3 \n",
    ] {
        assert_eq!(
            verify(FARMER, answer).exits(0).out,
            "pigs = 4\nhens = 3\n\nvalid: 1 solution\n",
            "{answer}"
        );
        let verdict = run_on(answer, &["verify", FARMER, "-", "--json"]).exits(0).json();
        assert_eq!((&verdict["valid"], &verdict["solutions"]), (&json!(true), &json!([[4, 3]])));
    }
}

#[test]
fn a_partial_assignment_is_completed_or_refuted() {
    assert!(verify(FARMER, "sat ((pigs 4))").exits(0).out.contains("hens = 3\n"));
    let refuted = verify(FARMER, "sat ((pigs 6))").exits(1).out;
    assert!(refuted.contains("whatever the other variables are, it breaks line 11"), "{refuted}");
}

#[test]
fn a_broken_solution_gets_its_source_line() {
    assert!(
        verify(FARMER, "sat ((pigs 4) (hens 4))").exits(1).out.contains("line 9: sumleq([pigs,hens], 7)")
    );
    assert!(verify(FARMER, "9 3\n").exits(1).out.contains("line 5: the domain of pigs"));
    let mixed = run_on("4 3\n3 4\n", &["verify", FARMER, "-", "--json"]).exits(1).json();
    assert_eq!((&mixed["valid"], &mixed["solutions"]), (&json!(false), &json!([[4, 3]])));
}

#[test]
fn an_answer_that_cannot_be_judged_says_why() {
    for (answer, code, words) in [
        ("sat\n((pigs 4) (hens", 2, "cut short"),
        ("Sol: 4 \n", 2, "cut short"),
        ("s SATISFIABLE\nv 1 -2", 2, "cut short"),
        ("sat\n((cows 4))", 2, "another model"),
        ("4 3 1\n", 2, "another model"),
        ("s SATISFIABLE\nv 1 -2000 0\n", 2, "another model"),
        ("Segmentation fault\n", 2, "line 1 of the answer"),
        ("sat\n", 3, "--get-values"),
        ("unsat\n(error \"no model\")\n", 3, "said unsat"),
        ("s UNSATISFIABLE\n", 3, "UNSATISFIABLE"),
        ("", 3, "empty"),
    ] {
        let ran = verify(FARMER, answer).exits(code);
        assert!(ran.err.contains(words), "{answer}: {}", ran.err);
    }
}

#[test]
fn names_that_a_solver_reserves_come_back() {
    let folder = tempfile::tempdir().unwrap();
    let variables = "DISCRETE div {-5..5} BOUND piand {-900..900} BOOL and";
    let model =
        write(folder.path(), "m.minion", text(variables, "eq(div,-4) product(div,200,piand) eq(and,1)"));
    for encoding in ["int", "bv", "bool"] {
        let script = run(&["compile", &model, "--get-values", "--encoding", encoding]).exits(0).out;
        assert!(verify(&model, &z3(script)).exits(0).out.starts_with("div = -4\npiand = -800\nand = 1\n"));
    }
}
