//! The standard output is portable: cvc5 and Yices take it without a complaint.
//! These need both on PATH. Run them with `-- --include-ignored`, as `.ci/run` does.

mod common;

use common::{finish, fixtures, run, run_on, text};

/// cvc5's default bit-vector solver takes over a minute on one of the fixtures.
const SOLVERS: [&[&str]; 3] =
    [&["z3", "-in"], &["cvc5", "--lang", "smt2", "--bv-solver=bitblast-internal"], &["yices-smt2"]];

fn assert_every_solver_says(verdict: &str, model: &str) {
    for encoding in ["int", "bv", "bool"] {
        let script = run_on(model, &["compile", "-", "--no-objective", "--encoding", encoding]).exits(0).out;
        for solver in SOLVERS {
            let ran =
                finish(assert_cmd::Command::new(solver[0]).args(&solver[1..]).write_stdin(script.clone()));
            assert_eq!((ran.out.trim(), ran.err.as_str()), (verdict, ""), "{solver:?} on\n{script}");
        }
    }
}

#[test]
#[ignore = "needs cvc5 and yices-smt2"]
fn the_fixtures_run_on_every_solver() {
    for path in fixtures() {
        let verdict = if path.ends_with("golomb-5-too-short.minion") { "unsat" } else { "sat" };
        assert_every_solver_says(verdict, &std::fs::read_to_string(path).unwrap());
    }
}

#[test]
#[ignore = "needs cvc5 and yices-smt2"]
fn verify_reads_every_solvers_values_and_models() {
    for model in ["fixtures/tour.minion", "fixtures/budget-diagnosis.minion"] {
        for encoding in ["int", "bv", "bool"] {
            let script = run(&["compile", model, "--encoding", encoding, "--get-values"]).exits(0).out;
            let asks_for_model = format!("{}(get-model)\n", script.split("(get-value").next().unwrap());
            for solver in SOLVERS {
                for script in [&script, &asks_for_model] {
                    let reply = finish(
                        assert_cmd::Command::new(solver[0]).args(&solver[1..]).write_stdin(script.clone()),
                    );
                    run_on(reply.out, &["verify", model, "-"]).exits(0);
                }
            }
        }
    }
}

#[test]
#[ignore = "needs cvc5 and yices-smt2"]
fn any_name_gives_a_safe_symbol_of_its_own() {
    let names: Vec<&str> = include_str!("../src/smt/reserved.txt")
        .split_whitespace()
        .chain(["bv1", "bvadd", "2x", "a_1_1", "a11"])
        .collect();
    let variables: String =
        names.iter().zip(0..).map(|(name, value)| format!("DISCRETE {name} {{{value}..999}}\n")).collect();
    let constraints: String =
        names.iter().zip(0..).map(|(name, value)| format!("eq({name},{value})\n")).collect();
    assert_every_solver_says(
        "sat",
        &text(&format!("{variables} DISCRETE a[2,2] {{-3..-1}}"), &format!("{constraints} eq(a[1,1],-2)")),
    );
}

#[test]
#[ignore = "needs cvc5 and yices-smt2"]
fn cvc5_and_yices_work_as_engines() {
    for engine in ["cvc5", "yices"] {
        let engines = format!("native,{engine}");
        run(&["check", "fixtures", "--engines", &engines]).exits(0);
        for encoding in ["int", "bv", "bool"] {
            // Some seeds find the fault in Yices that docs/differential-testing.md describes.
            let flags =
                ["fuzz", "--engines", &engines, "--encoding", encoding, "--cases", "250", "--seed", "2"];
            let out = run(&flags).exits(0).out;
            assert!(out.contains(" 0 undecided"), "{engine} {encoding}: {out}");
        }
    }
}

#[test]
#[ignore = "needs cvc5 and yices-smt2"]
fn every_solver_reads_each_form() {
    for (model, flags, verdict) in [
        ("tour", &["--review"][..], "sat"),
        ("budget-diagnosis", &["--named"], "sat"),
        ("golomb-4", &["--benchmark", "--info", "license=CC0"], "sat"),
        ("golomb-6-shortest", &["--better-than", "18"], "sat"),
        ("golomb-6-shortest", &["--better-than", "12", "--named"], "unsat"),
    ] {
        let script = run(&[&["compile", &format!("fixtures/{model}.minion")], flags].concat()).exits(0).out;
        // From a pipe, cvc5 1.0.3 reads past its buffer in a quotation of several lines, as a benchmark has.
        let file = tempfile::Builder::new().suffix(".smt2").tempfile().unwrap();
        std::fs::write(&file, script).unwrap();
        for solver in SOLVERS {
            let options = solver[1..].iter().filter(|&&option| option != "-in");
            let ran = finish(assert_cmd::Command::new(solver[0]).args(options).arg(file.path()));
            assert_eq!((ran.out.trim(), ran.err.as_str()), (verdict, ""), "{solver:?} {flags:?}");
        }
    }
}

#[test]
#[ignore = "needs cvc5 and yices-smt2"]
fn every_solvers_core_names_the_lines_to_blame() {
    let model =
        text("DISCRETE x {0..99} DISCRETE y {0..99} BOOL spare", "eq(x,3)\nineq(y,x,50)\nsumleq([x,y],9)");
    let script = run_on(model, &["compile", "-", "--named", "--get-core"]).exits(0).out;
    let query = script.replace("(check-sat)", "(assert (and spare (> y 6)))\n(check-sat)");
    for solver in SOLVERS {
        let out =
            finish(assert_cmd::Command::new(solver[0]).args(&solver[1..]).write_stdin(query.clone())).out;
        assert!(
            out.starts_with("unsat") && out.contains("line 5") && out.contains("line 7"),
            "{solver:?}: {out}"
        );
    }
}

#[test]
#[ignore = "needs cvc5"]
fn cvc5_can_check_a_benchmark() {
    run(&[
        "check",
        "fixtures/zebra.minion",
        "--benchmark",
        "--engines",
        "native,cvc5",
        "--info",
        "license=CC0",
    ])
    .exits(0);
}
