//! `check`, `fuzz` and `shrink`, with scripts that play a faulty Minion.
#![cfg(unix)]

mod common;

use std::fs::read_to_string;

use common::{fixtures, hard, run, run_on, script, text, write};
use serde_json::Value;

/// Our own stand-in, with every `diseq` read as `watchless`. So it misses solutions.
fn faulty_minion(folder: &std::path::Path) -> String {
    script(
        folder,
        "faulty",
        &format!("sed 's/^diseq/watchless/' | MINION2SMT_ENGINE=native '{}' minion \"$@\"", common::BINARY),
    )
}

fn lines(out: &str) -> Vec<Value> {
    out.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

#[test]
fn native_and_z3_agree_on_every_fixture() {
    for flags in [&["--encoding", "int"][..], &["--encoding", "bv"], &["--encoding", "bool"], &["--z3", "z3"]]
    {
        let results = lines(&run(&[&["check", "fixtures", "--json"], flags].concat()).exits(0).out);
        assert!(
            results.len() >= fixtures().len()
                && results.iter().all(|line| line["result"] == "agree" && line["complete"] == true)
        );
    }
}

#[test]
fn past_the_limit_it_says_how_much_was_compared() {
    let check = |limit: &str| run(&["check", "fixtures/queens.minion", "--limit", limit]).exits(0).out;
    assert!(check("91").contains("compared only the first 91 of its solutions"));
    assert!(check("92").contains("sat, 92 solutions"));
}

#[test]
fn an_unsat_needs_two_engines() {
    let ran =
        run(&["check", "fixtures/golomb-5-too-short.minion", "--engines", "native,hve", "--json"]).exits(3);
    assert_eq!(
        (&ran.json()["result"], &ran.json()["engines"][0]["status"]),
        (&"undecided".into(), &"unsat".into())
    );
    run(&["check", "fixtures/farmer.minion", "--engines", "native,native"]).exits(3);
    run(&["check", "fixtures/farmer.minion", "--engines", "native,minion", "--minion", "no-such-program"])
        .exits(2);
}

#[test]
fn one_bad_or_hanging_model_does_not_stop_the_rest() {
    let folder = tempfile::tempdir().unwrap();
    write(folder.path(), "models/a-hard.minion", hard().replace("diseq", "watchneq"));
    write(folder.path(), "models/b-<bad>&\".minion", "MINION 3 <script>");
    write(folder.path(), "models/c-wrong.minion", text("BOOL a BOOL b", "diseq(a,b)"));
    write(folder.path(), "models/deep/d-fine.minion", text("BOOL a", "eq(a,1)"));
    write(folder.path(), "models/notes.txt", "no model");
    let [models, junit, page] = ["models", "junit.xml", "page.html"]
        .map(|name| folder.path().join(name).to_str().unwrap().to_owned());
    let minion = faulty_minion(folder.path());
    let flags = [
        "--engines",
        "minion,native",
        "--minion",
        &minion,
        "--timeout",
        "2",
        "--json",
        "--junit",
        &junit,
        "--report",
        &page,
    ];
    let ran = run(&[&["check", &models], &flags[..]].concat()).exits(1);

    let mut results = lines(&ran.out);
    results.sort_by_key(|line| line["file"].to_string());
    assert_eq!(
        results.iter().map(|line| line["result"].as_str().unwrap()).collect::<Vec<_>>(),
        ["undecided", "invalid", "disagree", "agree"]
    );
    assert_eq!(
        results[2]["findings"],
        serde_json::json!([{"engine": "minion", "kind": "missed", "witness": "a=1 b=0", "detail": null}])
    );
    assert!(ran.err.ends_with("4 models: 1 agree, 1 disagree, 1 undecided, 1 invalid\n"), "{}", ran.err);
    let [junit, page] = [junit, page].map(|path| read_to_string(path).unwrap());
    assert!(junit.contains(r#"tests="4" failures="1" errors="1" skipped="1""#));
    assert!(junit.contains("\">error: ") && junit.contains("</error>"), "{junit}");
    assert!(
        [&junit, &page]
            .iter()
            .all(|report| report.contains("b-&#60;bad&#62;&#38;&#34;") && !report.contains("<bad>"))
    );
    let table = &page[page.find("<tbody>").unwrap()..];
    assert!(table.find("c-wrong") < table.find("a-hard") && page.matches("<svg").count() == 2);
}

#[test]
fn shards_cover_every_model_once() {
    let files = |shard: &str| {
        let results =
            lines(&run(&["check", "fixtures", "--json", "--limit", "1", "--shard", shard]).exits(0).out);
        results.into_iter().map(|line| line["file"].to_string())
    };
    let [mut whole, mut parts]: [Vec<String>; 2] =
        [files("1/1").collect(), ["1/3", "2/3", "3/3"].into_iter().flat_map(files).collect()];
    whole.sort();
    parts.sort();
    assert_eq!(whole, parts);
    run(&["check", "fixtures", "--shard", "0/3"]).exits(2);
}

#[test]
fn a_refusal_by_minion_is_no_finding_but_a_crash_is() {
    let folder = tempfile::tempdir().unwrap();
    let check = |name: &str, body: &str| {
        run(&[
            "check",
            "fixtures/farmer.minion",
            "--engines",
            "minion,native,z3",
            "--minion",
            &script(folder.path(), name, body),
        ])
    };
    assert!(
        check("refusing", "echo \"Cannot use 'x' with BOUND variables.\" >&2; kill -ABRT $$")
            .exits(0)
            .out
            .contains("Minion refused")
    );
    assert!(check("crashing", "kill -SEGV $$").exits(1).out.contains("minion crashed"));
    let invented =
        check("inventing", "printf 'Sol: 0 \\nSol: 7 \\nSolution Number: 1\\nSolutions Found: 1\\n'")
            .exits(1)
            .out;
    assert!(
        invented.contains("minion invented the solution pigs=0 hens=7; it breaks line 12: weightedsumgeq"),
        "{invented}"
    );
}

#[test]
fn a_large_constant_hides_no_crash_and_a_lack_of_memory_is_none() {
    let folder = tempfile::tempdir().unwrap();
    let model = write(folder.path(), "m.minion", text("BOOL b", "diseq(b,4000000000000000000)"));
    let check = |name: &str, body: &str| {
        run(&[
            "check",
            &model,
            "--engines",
            "minion,native,z3",
            "--minion",
            &script(folder.path(), name, body),
        ])
    };
    assert!(check("crashing", "kill -SEGV $$").exits(1).out.contains("minion crashed"));
    assert!(
        check("full", "echo 'what():  std::bad_alloc' >&2; kill -ABRT $$").exits(0).out.contains("memory")
    );
}

#[test]
fn a_third_engines_failure_shows_in_the_junit_report() {
    let folder = tempfile::tempdir().unwrap();
    let dying = script(folder.path(), "dying", "exit 9");
    let junit = folder.path().join("junit.xml");
    let flags = ["--engines", "native,hve,z3", "--z3", &dying, "--junit", junit.to_str().unwrap()];
    run(&[&["check", "fixtures/farmer.minion"], &flags[..]].concat()).exits(0);
    assert!(read_to_string(junit).unwrap().contains("the solver ended"));
}

#[test]
fn an_open_count_is_told_from_a_confirmed_sat() {
    let ran = run_on(common::hard_after_a_solution(""), &["check", "-", "--timeout", "2"]).exits(3);
    assert!(
        ran.out.contains("sat is confirmed (native, z3), but not the number of solutions"),
        "{}",
        ran.out
    );
}

#[test]
fn fuzz_saves_a_shrunk_finding_that_check_repeats() {
    let folder = tempfile::tempdir().unwrap();
    let minion = faulty_minion(folder.path());
    let out = folder.path().join("findings");
    let taken = write(&out, "minion-wrong-diseq.minion", "someone's own file");
    let engines = ["--engines", "minion,native", "--minion", &minion];
    let ran = run(&[
        &["fuzz", "--cases", "25", "--constraints", "diseq", "--out", out.to_str().unwrap()],
        &engines[..],
    ]
    .concat())
    .exits(1);
    assert!(ran.out.contains("covered 1 of 1 constraints"), "{}", ran.out);
    assert_eq!(read_to_string(taken).unwrap(), "someone's own file");
    let saved = out.join("minion-wrong-diseq-2.minion");
    let finding = read_to_string(&saved).unwrap();
    assert!(
        finding.starts_with("# minion missed") && finding.contains("# Repeat with: minion2smt check"),
        "{finding}"
    );
    assert!(finding.lines().filter(|line| !line.starts_with('#')).count() <= 7, "{finding}");
    run(&[&["check", saved.to_str().unwrap()], &engines[..]].concat()).exits(1);
}

#[test]
fn fuzz_repeats_itself_for_a_seed_whatever_the_threads() {
    let fuzz = |cases: &str, jobs: &str| {
        run(&["fuzz", "--seed", "5", "--cases", cases, "--engines", "native,hve", "--jobs", jobs])
            .exits(0)
            .out
    };
    assert_eq!(fuzz("300", "1"), fuzz("300", "3"));
    assert!(fuzz("2000", "2").contains("covered 82 of 82"));
}

#[test]
fn shrink_cuts_a_users_model_down() {
    let folder = tempfile::tempdir().unwrap();
    let flags = ["shrink", "-", "--engines", "minion,native", "--minion", &faulty_minion(folder.path())];
    let model = text(
        "DISCRETE m[2,3] {0..3}",
        "alldiff(m[0,_])\nsumleq(m,6)\ndiseq(m[0,0],m[1,2])\ntable(m[_,1],{<1,1>,<2,0>})",
    );
    let shrunk = run_on(model, &flags).exits(1).out;
    assert!(shrunk.contains("**VARIABLES**\n**CONSTRAINTS**\ndiseq("), "{shrunk}");
    assert!(run_on(text("BOOL b", "eq(b,1)"), &flags).exits(0).err.contains("no fault to shrink"));
}

#[test]
fn all_solutions_are_compared_only_on_request() {
    let model = text(
        "DISCRETE p[7] {1..7} DISCRETE spare {0..9}",
        "alldiff(p) ineq(p[0],spare,0) **SEARCH** VARORDER [p] PRINT NONE",
    );
    let first = run_on(model.clone(), &["check", "-"]).exits(0).out;
    assert!(first.contains("only the first 1,000") && first.contains("--all"), "{first}");
    let all = run_on(model.clone(), &["check", "-", "--all", "--json"]).exits(0).json();
    let engines = all["engines"].as_array().unwrap();
    assert!(
        engines.len() == 2
            && engines.iter().all(|engine| engine["complete"] == true && engine["count"] == 5040)
    );
    assert!(run_on(model, &["check", "-", "--limit", "2000"]).exits(0).out.contains("only the first 2,000"));
}

#[test]
fn a_comparison_that_is_cut_short_says_what_it_confirmed() {
    for flags in [&["--all"][..], &["--limit", "100000000"]] {
        let arguments = [&["check", "-", "--timeout", "2", "--memory", "500"], flags].concat();
        let out = run_on(text("DISCRETE p[13] {1..13}", "alldiff(p)"), &arguments).exits(3).out;
        assert!(
            out.contains("confirmed ") && out.contains("% of the space") && out.contains("time limit"),
            "{out}"
        );
    }
}

#[cfg(target_os = "linux")]
#[test]
fn very_many_free_variables_are_compared_in_little_memory() {
    let ran = run_on(
        text("BOOL b[100000]", ""),
        &["check", "-", "--all", "--timeout", "3", "--memory", "1500", "--json"],
    );
    let report = ran.exits(3).json();
    assert!(
        report["engines"].as_array().unwrap().iter().all(|engine| engine["outcome"] == "timed_out"),
        "{report}"
    );
}

#[test]
fn an_empty_shard_takes_no_time() {
    let folder = tempfile::tempdir().unwrap();
    let junit = write(folder.path(), "junit.xml", "");
    run(&["check", "fixtures/farmer.minion", "--shard", "2/2", "--junit", &junit]).exits(0);
    assert!(read_to_string(junit).unwrap().contains(r#"time="0.000""#));
}
