//! What `check` looks at in a Minion beside its list of solutions. Our own stand-in plays it, behind scripts.
#![cfg(unix)]

mod common;

use common::{BINARY, Ran, run, script, text, write};

const QUEENS: &str = "fixtures/queens.minion";

/// `body` has the faultless Minion as the function `minion`.
fn check(model: &str, body: &str, flags: &[&str]) -> Ran {
    let folder = tempfile::tempdir().unwrap();
    let sound = format!("minion() {{ MINION2SMT_ENGINE=native '{BINARY}' minion \"$@\"; }}");
    let minion = script(folder.path(), "minion", &format!("{sound}\n{body}"));
    run(&[&["check", model, "--engines", "native,minion", "--minion", &minion], flags].concat())
}

#[track_caller]
fn assert_found(model: &str, body: &str, words: &str) {
    let out = check(model, body, &[]).exits(1).out;
    assert!(out.contains(words), "{out}");
}

#[test]
fn a_count_or_a_score_must_fit_the_solutions() {
    assert_found(
        QUEENS,
        "minion \"$@\" | sed 's/Found: 92/Found: 93/'",
        "reports 93 solutions, but gives 92",
    );
    let body = "minion \"$@\" | sed 's/with Value: 17/with Value: 16/'";
    assert_found("fixtures/golomb-6-shortest.minion", body, "reports the score 16");
}

#[test]
fn each_way_of_running_is_tried() {
    let says_unsat = "cat >/dev/null; echo 'Solutions Found: 0'";
    for flag in
        ["-sollimit", "-restarts", "-solsout", "-parallel", "-X-parallelThreads", "-X-parallelWorkSteal"]
    {
        let body = format!("case \" $* \" in *' {flag} '*) {says_unsat};; *) minion \"$@\";; esac");
        assert_found("fixtures/farmer.minion", &body, &format!("when run with {flag}\n"));
    }
    let body = format!("case $* in *-findallsols*) minion \"$@\";; *) {says_unsat};; esac");
    assert_found(QUEENS, &body, "when run without -findallsols");
    assert_found(QUEENS, "minion \"$@\" -findallsols", "it goes on after 1 solution");
}

#[test]
fn the_first_solution_must_follow_a_static_order() {
    let folder = tempfile::tempdir().unwrap();
    let model = write(folder.path(), "m.minion", text("BOOL b[2]", "**SEARCH** VARORDER [b] VALORDER [a,d]"));
    let as_minion = "| sed 's/as spoken by.*//'";
    check(&model, &format!("minion \"$@\" {as_minion}"), &[]).exits(0);
    assert_found(&model, &format!("minion -valorder descend \"$@\" {as_minion}"), "misordered the solution");
}

#[test]
fn a_failure_in_the_search_of_one_arc_consistent_constraint_is_a_lost_pruning() {
    let folder = tempfile::tempdir().unwrap();
    let model = |name| write(folder.path(), "m.minion", text("DISCRETE v[3] {1..2}", &format!("{name}(v)")));
    let body = "cat >/dev/null; printf 'Total Nodes: 2\\nSolutions Found: 0\\n'";
    assert_found(&model("gacalldiff"), body, "minion lost a pruning");
    check(&model("alldiff"), body, &[]).exits(0);
}

#[test]
fn seconds_over_a_tiny_space_are_a_finding() {
    assert_found("fixtures/farmer.minion", "sleep 1.6; minion \"$@\"", "minion is slow; it took");
}

#[test]
fn a_sound_minion_is_not_blamed_under_any_flag() {
    for flags in [
        "-parallel",
        "-X-parallelThreads 2",
        "-noprintsols",
        "-printonlyoptimal",
        "-printsolsonly",
        "-restarts",
    ] {
        check(QUEENS, "minion \"$@\"", &["--minion-flags", flags]).exits(0);
    }
    assert!(
        check(QUEENS, "minion \"$@\"", &["--minion-flags", "-nodelimit 5"])
            .exits(3)
            .out
            .contains("node limit")
    );
    let mistyped = check("fixtures", "minion \"$@\"", &["--minion-flags", "-preprocessing SAC"]).exits(2);
    assert!(mistyped.out.is_empty() && mistyped.err.lines().count() == 1, "{}", mistyped.err);
}

#[test]
#[cfg_attr(not(has_minion), ignore = "needs MINION")]
fn the_real_minion_is_not_blamed_under_any_flag() {
    let minion = std::env::var("MINION").unwrap();
    let check = |model: &str, flags: &str| {
        run(&["check", model, "--engines", "native,minion", "--minion", &minion, "--minion-flags", flags])
    };
    for model in [QUEENS, "fixtures/golomb-6-shortest.minion"] {
        for flags in [
            "-quiet",
            "-parallel",
            "-X-parallelThreads 2",
            "-X-parallelWorkSteal 2",
            "-noprintsols",
            "-printonlyoptimal",
            "-printsolsonly",
            "-restarts",
            "-sollimit 3",
        ] {
            check(model, flags).exits(0);
        }
        check(model, "-nodelimit 5").exits(3);
    }
    assert!(check(QUEENS, "-preprocess SACK").exits(2).err.contains("rejects its flags"));
}
