//! `--minimal`: all minimal diagnoses, their comparison and their certificate.

mod common;

use std::fs::read_to_string;

use common::{run, run_on, text, write};
use serde_json::json;

const ADDER: &str = "fixtures/full-adder.minion";

fn solve(flags: &[&str]) -> common::Ran {
    run(&[&["solve", ADDER, "--minimal", "broken"], flags].concat())
}

#[test]
fn sets_are_named_by_their_aliases_and_the_smaller_come_first() {
    for engine in ["native", "hve", "z3"] {
        let out = solve(&["--engine", engine]).exits(0).out;
        let mut lines: Vec<&str> = out.lines().collect();
        lines[1..3].sort_unstable();
        assert_eq!(
            lines,
            ["xor1", "xor2 and2", "xor2 or1", &format!("sat: 3 minimal sets, and no more ({engine})")]
        );
    }
}

#[test]
fn it_says_up_to_which_size_the_list_is_complete() {
    assert!(
        solve(&["--most-size", "1"])
            .exits(0)
            .out
            .ends_with("1 minimal set, and no more up to size 1 (native)\n")
    );
    assert!(
        solve(&["--most-size", "0"])
            .exits(0)
            .out
            .starts_with("unsat: 0 minimal sets, and no more up to size 0")
    );
    assert!(
        solve(&["--limit", "2"]).exits(0).out.contains("2 minimal sets, which is complete up to size 1,")
    );
    assert_eq!(solve(&["--count"]).exits(0).out, "3\n");
    let found = solve(&["--json", "--most-size", "1"]).exits(0).json();
    assert_eq!((&found["solutions"], &found["complete_up_to"]), (&json!([[1, 0, 0, 0, 0]]), &json!(1)));

    let hard = text(
        "BOOL b[2] DISCRETE p[20] {1..19}",
        &format!("sumgeq(b,1) {}", common::pigeons(20, |pair| format!("reifyimply({pair},!b[0])"))),
    );
    let cut_short =
        run_on(hard, &["solve", "-", "--minimal", "b", "--timeout", "1", "--json"]).exits(3).json();
    assert_eq!((&cut_short["complete"], &cut_short["complete_up_to"]), (&json!(false), &json!(0)));
}

#[test]
fn the_empty_set_is_the_only_answer_if_it_works() {
    let out = run_on(text("BOOL b[3]", "sumleq(b,2)"), &["solve", "-", "--minimal", "b"]).exits(0).out;
    assert_eq!(out, "(no flag)\nsat: 1 minimal set, and no more (native)\n");
}

#[test]
fn flags_that_do_not_fit_are_refused_with_the_cause() {
    for (model, name, cause) in [
        (ADDER, "brokn", "did you mean `broken`?"),
        ("fixtures/farmer.minion", "pigs", "it is not Boolean"),
        ("fixtures/golomb-6-shortest.minion", "mark", "has an objective"),
    ] {
        for command in ["solve", "check"] {
            let error = run(&[command, model, "--minimal", name]).exits(2).err;
            assert!(error.contains(cause), "{error}");
        }
    }
}

#[test]
fn check_compares_the_lists() {
    let out = run(&["check", ADDER, "--minimal", "broken"]).exits(0).out;
    assert!(out.contains("agree: sat, 3 solutions (native, z3)"), "{out}");
}

#[test]
fn a_certificate_proves_the_list_whole_and_each_set_minimal() {
    let folder = tempfile::tempdir().unwrap();
    let path = write(folder.path(), "certificate", "");
    solve(&["--certificate", &path]).exits(0);
    // The stored one is never written anew.
    for path in [&path, "fixtures/certificates/full-adder.certificate"] {
        let out = run(&["verify", ADDER, path]).exits(0).out;
        assert!(
            out.starts_with("xor1\n")
                && out.ends_with("3 minimal sets of broken, and no more up to size 5\n"),
            "{out}"
        );
    }
    solve(&["--certificate", &path, "--most-size", "1"]).exits(0);
    let up_to_one = read_to_string(&path).unwrap();
    let verify = |certificate: String| run_on(certificate, &["verify", ADDER, "-"]);
    verify(up_to_one.replace("\nminimal 1 ", "\nminimal 2 ")).exits(1);
    verify(up_to_one.replace("conclude minimal", "conclude unsat")).exits(1);
    let twice = up_to_one.replace("\nminimal 1 1 ", "\nminimal 1 2 ");
    let (start, rest) = twice.split_at(twice.match_indices('\n').nth(3).unwrap().0);
    assert!(verify(format!("{start}\nsolution{rest}")).exits(1).out.contains("has every flag that"));
}
