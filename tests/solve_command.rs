//! `solve` and `hve`: answers, limits, and what happens when a solver misbehaves.

mod common;

use common::{hard, run, run_on, snapshot, text};
use serde_json::json;

#[test]
fn every_engine_gives_the_known_answers() {
    for engine in ["auto", "native", "hve", "z3"] {
        let solve = |name: &str| {
            run(&["solve", &format!("fixtures/{name}.minion"), "--all", "--json", "--engine", engine])
                .exits(0)
                .json()
        };
        let farmer = solve("farmer");
        assert_eq!(
            (&farmer["status"], &farmer["complete"], &farmer["solutions"]),
            (&json!("sat"), &json!(true), &json!([[4, 3]]))
        );
        assert_eq!(solve("zebra")["solutions"], json!([[5, 5, 1, 1]]));
        assert_eq!(solve("golomb-4")["count"], 2);
        if engine != "hve" {
            assert_eq!(solve("queens")["count"], 92);
            assert_eq!(solve("golomb-5-too-short")["status"], "unsat");
            assert_eq!(solve("budget-diagnosis")["count"], 2);
            let shortest = solve("golomb-6-shortest");
            assert_eq!(
                (&shortest["status"], &shortest["objective"], &shortest["count"]),
                (&json!("optimal"), &json!([17]), &json!(1))
            );
        }
    }
}

#[test]
fn the_first_solution_follows_varorder_and_valorder() {
    let first = |search: &str| {
        let model = text(
            "BOUND x {-1000000000..1000000000} DISCRETE y {0..9} BOOL b",
            &format!("product(x,x,1522756) **SEARCH** {search}"),
        );
        run_on(model, &["solve", "-", "--json", "--engine", "native"]).exits(0).json()["solutions"][0].clone()
    };
    assert_eq!(first("VARORDER [x,y,b]"), json!([-1234, 0, 0]));
    assert_eq!(first("VARORDER [!b,x,y] VALORDER [a,d]"), json!([1234, 9, 1]));
}

#[test]
fn wide_domains_neither_creep_nor_fill_memory() {
    let variables = "BOUND x[3] {-4000000000000000000..4000000000000000000} BOOL b";
    for (constraints, status) in [
        ("watchless(x[0],x[1]) watchless(x[1],x[2]) watchless(x[2],x[0])", "unsat"),
        ("max([x[0],0],x[1]) watchless(x[1],x[0])", "unsat"),
        ("lexless([x[0]],[x[1]]) difference(x[1],0,x[2]) ineq(x[2],x[0],0)", "unsat"),
        ("eq(x[0],x[1]) eq(x[1],x[2]) diseq(x[0],x[2])", "unsat"),
        ("weightedsumleq([2,2],[x[0],x[1]],x[2]) weightedsumgeq([2,2],[x[0],x[1]],x[2]) eq(x[2],7)", "unsat"),
        ("reifyimply(watchless(x[0],x[1]),b) watchless(x[1],x[0]) **SEARCH** MAXIMISING [b,x[1]]", "optimal"),
        ("sumleq(x,5) **SEARCH** VARORDER [x] MAXIMISING [x[2],x[0]]", "optimal"),
    ] {
        let answer = run_on(
            text(variables, constraints),
            &["solve", "-", "--json", "--engine", "native", "--timeout", "60"],
        )
        .exits(0)
        .json();
        assert_eq!(answer["status"], status, "{constraints}");
    }
}

#[test]
fn an_unsatisfiable_part_is_not_solved_again_for_each_value_of_the_others() {
    let pairs: String = (0..6)
        .flat_map(|first| (0..first).map(move |second| format!("diseq(p[{first}],p[{second}]) ")))
        .collect();
    let model = text("BOOL free[60] DISCRETE p[6] {1..5}", &format!("sumleq(free,30) {pairs}"));
    assert_eq!(
        run_on(model, &["solve", "-", "--all", "--json", "--engine", "native", "--timeout", "60"])
            .exits(0)
            .json()["status"],
        "unsat"
    );
}

#[test]
fn a_limit_is_an_answer_but_a_timeout_is_not() {
    for engine in ["native", "z3", "auto"] {
        let some = run(&["solve", "fixtures/queens.minion", "--limit", "5", "--json", "--engine", engine])
            .exits(0)
            .json();
        assert_eq!((&some["count"], &some["complete"]), (&json!(5), &json!(false)));
        let none =
            run_on(hard(), &["solve", "-", "--timeout", "0.3", "--json", "--engine", engine]).exits(3).json();
        assert_eq!((&none["status"], &none["complete"]), (&json!("unknown"), &json!(false)));
    }
}

#[test]
fn hve_says_why_it_gives_up() {
    let ran = run(&["solve", "fixtures/golomb-6-shortest.minion", "--engine", "hve"]).exits(3);
    assert!(ran.err.contains("would pass the budget of 50,000,000 assignments"), "{}", ran.err);
}

/// With b = 0 the static order meets a parity argument that only Z3 can see through.
fn stalls_native_halfway() -> String {
    let search = "**SEARCH** VARORDER [b,free,pad,p] VALORDER [d] PRINT [[b,free]]";
    let pinned = "reifyimply(sumleq([pad,p],0),b) reifyimply(diseq(p[0],p[1]),!b) reifyimply(diseq(p[1],p[2]),!b) reifyimply(diseq(p[2],p[0]),!b)";
    text("BOOL b BOOL free[5] BOOL pad[50] BOOL p[3]", &format!("{pinned} {search}"))
}

#[test]
fn a_hand_over_to_z3_repeats_and_loses_nothing() {
    for jobs in ["1", "2"] {
        let answer = run_on(stalls_native_halfway(), &["solve", "-", "--all", "--json", "--jobs", jobs])
            .exits(0)
            .json();
        let distinct: std::collections::BTreeSet<String> =
            answer["solutions"].as_array().unwrap().iter().map(ToString::to_string).collect();
        assert_eq!((&answer["engine"], &answer["count"], distinct.len()), (&json!("z3"), &json!(32), 32));
    }
}

#[test]
fn the_race_goes_on_past_what_it_can_remember() {
    for jobs in ["1", "2"] {
        let model = text("BOOL b[18]", "sumleq(b,17) **SEARCH** PRINT NONE");
        assert_eq!(
            run_on(model, &["solve", "-", "--all", "--json", "--jobs", jobs]).exits(0).json()["count"],
            (1 << 18) - 1
        );
    }
}

#[cfg(not(feature = "z3"))]
#[test]
fn without_z3_solve_falls_back_and_check_is_undecided() {
    let bare = |arguments: &[&str]| common::finish(common::command(arguments).env("PATH", ""));
    assert!(bare(&["solve", "fixtures/farmer.minion"]).exits(0).err.contains("native solver ran alone"));
    assert!(bare(&["check", "fixtures/farmer.minion"]).exits(3).err.contains("pip install z3-solver"));
    assert!(
        bare(&["solve", "fixtures/farmer.minion", "--engine", "z3"])
            .exits(2)
            .err
            .contains("z3 was not found")
    );
    assert_eq!(bare(&["minion", "fixtures/farmer.minion"]).exits(0).err, "");
    assert!(bare(&["--version"]).exits(0).out.contains("no Z3 found"));
}

#[cfg(unix)]
#[test]
fn a_misbehaving_solver_is_never_believed() {
    let folder = tempfile::tempdir().unwrap();
    let answering = |verdict: &str| {
        let cases = format!(
            "*check-sat*) echo '{verdict}';; *get-value*) echo '((pigs 7) (hens 7))';; *echo*) echo end-of-reply;;"
        );
        format!("while read -r line; do case $line in {cases} esac; done")
    };
    for (name, body, code, words) in [
        ("unsure", answering("unknown"), 3, "said \"unknown\""),
        ("erring", answering("(error \"no\")\nunsat"), 3, "replied: (error"),
        ("lying", answering("sat"), 1, "pigs=7 hens=7 breaks line 9: sumleq([pigs,hens], 7)"),
        ("dying", "kill -SEGV $$".to_owned(), 3, "the solver ended"),
        ("hanging", "sleep 600".to_owned(), 3, "time limit"),
    ] {
        let solver = common::script(folder.path(), name, &body);
        let ran = run(&[
            "solve",
            "fixtures/farmer.minion",
            "--engine",
            "z3",
            "--z3",
            &solver,
            "--encoding",
            "int",
            "--timeout",
            "2",
        ])
        .exits(code);
        assert!(ran.err.contains(words) && !ran.out.contains("unsat"), "{name}: {}{}", ran.out, ran.err);
    }
}

#[cfg(unix)]
#[test]
fn ctrl_c_prints_what_was_found() {
    use std::io::{Read, Write};
    use std::process::{Command, Stdio};
    let arguments = ["solve", "-", "--all", "--json", "--engine", "native"];
    let mut child = Command::new(common::BINARY)
        .args(arguments)
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    child.stdin.take().unwrap().write_all(stalls_native_halfway().as_bytes()).unwrap();
    // Solutions arrive while the search goes on, so after the first byte the handler is in place.
    let (mut stdout, mut out) = (child.stdout.take().unwrap(), vec![0]);
    stdout.read_exact(&mut out).unwrap();
    common::press_ctrl_c(&child);
    stdout.read_to_end(&mut out).unwrap();
    assert_eq!(child.wait().unwrap().code(), Some(3));
    let answer: serde_json::Value = serde_json::from_slice(&out).unwrap();
    assert_eq!(
        (&answer["status"], &answer["complete"], &answer["undecided"]),
        (&json!("sat"), &json!(false), &json!("interrupted"))
    );
}

#[test]
fn the_network_in_each_format() {
    let model =
        text("DISCRETE x[3] {0..2}\nBOOL b", "sumleq(x,2)\nsumgeq(x,2)\nwatchless(b,x[0])\ndiseq(x[2],1)");
    for format in ["text", "json", "dot"] {
        snapshot(
            "commands",
            &format!("hve-{format}"),
            &run_on(model.clone(), &["hve", "-", "--format", format]).exits(0).out,
        );
    }
}

#[test]
fn help_completions_and_the_man_page_cover_the_commands() {
    for arguments in [&["--help"][..], &["completions", "bash"], &["man"]] {
        let out = run(arguments).exits(0).out.to_lowercase();
        assert!(
            ["compile", "solve", "check", "fuzz", "shrink", "hve"]
                .iter()
                .all(|command| out.contains(command)),
            "{out}"
        );
    }
    assert!(run(&["--version"]).exits(0).out.contains("(Z3 "));
}
