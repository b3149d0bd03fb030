//! Being a good process: signals, children, memory and the terminal.
#![cfg(target_os = "linux")]

mod common;

use std::fs::read_to_string;
use std::io::{Read, Write};
use std::os::unix::process::ExitStatusExt;
use std::process::Child;

use common::{
    BINARY, eventually, finish, hard, hard_after_a_solution, has_ended, run, run_on, script, signal, text,
    write,
};
use serde_json::{Value, json};

fn start_on(model: &str, arguments: &[&str]) -> Child {
    let mut child = common::start(BINARY, arguments);
    child.stdin.take().unwrap().write_all(model.as_bytes()).unwrap();
    child
}

/// A solver that starts a child of its own, notes its process id, and never answers.
fn wrapped_solver(folder: &std::path::Path) -> (String, impl Fn() -> u32) {
    let note = folder.join("pid");
    let solver = script(folder, "wrapper", &format!("sleep 600 & echo $! > '{}'; wait", note.display()));
    let noted = move || read_to_string(&note).ok()?.trim().parse().ok();
    (solver, move || {
        eventually(|| noted().is_some());
        noted().unwrap()
    })
}

#[test]
fn ctrl_c_prints_what_was_found() {
    let mut child =
        start_on(&hard_after_a_solution(""), &["solve", "-", "--all", "--json", "--engine", "native"]);
    // Solutions arrive while the search goes on, so after the first byte the handler is in place.
    let mut stdout = child.stdout.take().unwrap();
    let mut out = vec![0];
    stdout.read_exact(&mut out).unwrap();
    signal(&child, "INT");
    stdout.read_to_end(&mut out).unwrap();
    assert_eq!(child.wait().unwrap().code(), Some(3));
    let answer: Value = serde_json::from_slice(&out).unwrap();
    assert_eq!(
        (&answer["status"], &answer["complete"], &answer["undecided"]),
        (&json!("sat"), &json!(false), &json!("interrupted"))
    );
}

#[test]
fn a_hang_up_keeps_the_best_solution() {
    let child =
        start_on(&hard_after_a_solution("MAXIMISING b"), &["solve", "-", "--json", "--engine", "native"]);
    // A fifth of a second of its own processor time, however busy the machine is.
    let user_ticks =
        || read_to_string(format!("/proc/{}/stat", child.id())).ok()?.split(' ').nth(13)?.parse::<u32>().ok();
    eventually(|| user_ticks() > Some(20));
    signal(&child, "HUP");
    let answer: Value = serde_json::from_slice(&child.wait_with_output().unwrap().stdout).unwrap();
    assert_eq!((&answer["best"], &answer["count"]), (&json!([0]), &json!(1)));
}

#[test]
fn sigterm_ends_a_wait_for_input_or_for_a_reader() {
    let waiting =
        ["check", "solve", "compile", "explain"].map(|command| common::start(BINARY, &[command, "-"]));
    let blocked = start_on(&text("BOOL b[40]", ""), &["solve", "-", "--all"]);
    std::thread::sleep(std::time::Duration::from_millis(500));
    for mut child in waiting.into_iter().chain([blocked]) {
        signal(&child, "TERM");
        eventually(|| child.try_wait().unwrap().is_some());
        // A command that has nothing to report yet leaves the signal its usual effect.
        let status = child.wait().unwrap();
        assert!(status.code() == Some(3) || status.signal() == Some(15), "{status}");
    }
}

#[test]
fn a_time_limit_holds_while_input_is_awaited() {
    let mut child = common::start(BINARY, &["solve", "-", "--timeout", "0.1"]);
    eventually(|| child.try_wait().unwrap().is_some());
    assert_eq!(child.wait().unwrap().code(), Some(3));
}

#[test]
fn a_solver_stops_goes_on_and_dies_with_us_even_behind_a_wrapper() {
    let folder = tempfile::tempdir().unwrap();
    let (solver, grandchild) = wrapped_solver(folder.path());
    let mut child =
        common::start(BINARY, &["solve", "fixtures/farmer.minion", "--engine", "z3", "--z3", &solver]);
    let grandchild = grandchild();
    let is_stopped = |pid| common::process_status(pid, "State").unwrap().starts_with('T');
    signal(&child, "TSTP");
    eventually(|| is_stopped(grandchild) && is_stopped(child.id()));
    signal(&child, "CONT");
    eventually(|| !is_stopped(grandchild));
    child.kill().unwrap();
    child.wait().unwrap();
    eventually(|| has_ended(grandchild));
}

#[test]
fn nothing_that_an_engine_started_outlives_the_check() {
    let folder = tempfile::tempdir().unwrap();
    let (minion, grandchild) = wrapped_solver(folder.path());
    run(&[
        "check",
        "fixtures/farmer.minion",
        "--engines",
        "minion,native",
        "--minion",
        &minion,
        "--timeout",
        "2",
    ])
    .exits(3);
    let grandchild = grandchild();
    eventually(|| has_ended(grandchild));
}

#[test]
fn a_warning_on_standard_error_does_not_void_an_answer() {
    let folder = tempfile::tempdir().unwrap();
    let noisy = script(folder.path(), "noisy", "echo 'sh: warning: setlocale' >&2; exec z3 \"$@\"");
    run(&["check", "fixtures/farmer.minion", "--z3", &noisy]).exits(0);
}

#[test]
fn an_interrupted_check_lists_the_unchecked_models_as_skipped() {
    let folder = tempfile::tempdir().unwrap();
    for name in ["a", "b", "c"] {
        write(folder.path(), &format!("{name}.minion"), hard());
    }
    let junit = folder.path().join("junit.xml");
    let arguments =
        ["check", folder.path().to_str().unwrap(), "--jobs", "1", "--junit", junit.to_str().unwrap()];
    let mut child = common::start(BINARY, &arguments);
    common::wait_for_handlers(&child);
    signal(&child, "INT");
    assert_eq!(child.wait().unwrap().code(), Some(3));
    assert!(read_to_string(junit).unwrap().contains(r#"tests="3" failures="0" errors="0" skipped="3""#));
}

#[test]
fn a_model_that_kills_its_worker_does_not_take_the_rest_of_the_folder() {
    let folder = tempfile::tempdir().unwrap();
    write(folder.path(), "a.minion", text("BOOL fatal", ""));
    write(folder.path(), "b.minion", text("BOOL fine", ""));
    let body = format!(
        "model=$(cat); case $model in *fatal*) kill -KILL $PPID;; esac; echo \"$model\" | '{BINARY}' minion \"$@\""
    );
    let minion = script(folder.path(), "killer", &body);
    let flags = ["--engines", "minion,native", "--minion", &minion, "--jobs", "1"];
    let ran = run(&[&["check", folder.path().to_str().unwrap()], &flags[..]].concat()).exits(3);
    assert!(ran.err.ends_with("2 models: 1 agree, 1 undecided\n"), "{}{}", ran.out, ran.err);
}

/// Runs `command` on `model`, with only so much address space.
fn run_within(kilobytes: u32, command: &str, model: &str) -> common::Ran {
    let limited = format!("ulimit -v {kilobytes}; exec '{BINARY}' {command}");
    finish(assert_cmd::Command::new("sh").args(["-c", &limited]).write_stdin(model))
}

#[test]
fn running_out_of_memory_is_undecided_with_the_reason() {
    let large = text("DISCRETE v[3000000] {0..500}", "sumgeq(v,7)");
    for engine in ["native", "z3", "auto"] {
        let ran =
            run_on(large.clone(), &["solve", "-", "--engine", engine, "--memory", "100", "--json"]).exits(3);
        assert!(ran.json()["undecided"].as_str().unwrap().contains("out of memory"), "{}", ran.out);
    }
    let ran = run_within(400_000, "solve - --engine native", &large).exits(3);
    assert!(ran.err.contains("out of memory"), "{}", ran.err);
}

#[test]
fn address_space_that_is_never_touched_is_not_memory_used() {
    // Behind a choice, the presolve does not see the pigeons.
    let guarded = common::pigeons(8, |pair| format!("reifyimply({pair},b[0]) reifyimply({pair},b[1])"));
    let busy = text("BOOL b[2] DISCRETE p[8] {1..7}", &format!("sumgeq(b,1) {guarded}"));
    for command in ["solve - --jobs 64", "solve - --all --jobs 64 --engine native", "check - --jobs 64"] {
        let ran = run_within(500_000, command, &busy);
        assert!(ran.exits(0).out.contains("unsat"), "{command}");
    }
}

#[test]
fn a_deep_search_that_stops_early_needs_little_memory() {
    let deep = text("BOOL v[20000]", "watchsumgeq(v,1)");
    for command in ["solve - --limit 2", "solve - --limit 2 --engine native"] {
        run_within(1_000_000, command, &deep).exits(0);
    }
}

#[test]
fn the_stand_in_runs_out_of_memory_in_minions_words() {
    let large = text("DISCRETE v[6000000] {0..500}", "sumgeq(v,7)");
    let ran = run_within(300_000, "minion --", &large);
    assert!(
        ran.code != 0 && ran.err.contains("Out of memory") && !ran.out.contains("Solutions Found"),
        "{}",
        ran.err
    );
}

#[test]
fn an_engine_that_would_grow_too_large_drops_out_of_the_race() {
    let values: Vec<String> = (0..1500).map(|value| value.to_string()).collect();
    let model = text(
        "DISCRETE v[1500] {0..1499} DISCRETE n[1500] {0..1500}",
        &format!("gcc(v,[{}],n)", values.join(",")),
    );
    run_on(model.clone(), &["solve", "-", "--engine", "z3", "--memory", "500"]).exits(3);
    assert_eq!(
        run_on(model, &["solve", "-", "--memory", "500", "--json"]).exits(0).json()["engine"],
        "native"
    );
}

#[test]
fn a_long_search_shows_its_progress_on_a_terminal_only() {
    let folder = tempfile::tempdir().unwrap();
    let model = write(folder.path(), "m.minion", hard_after_a_solution("MAXIMISING b"));
    let command = format!("'{BINARY}' solve '{model}' --engine native --timeout 3");
    // `script` gives the command a terminal.
    let shown =
        finish(assert_cmd::Command::new("script").args(["-qec", &command, "/dev/null"]).env("TERM", "xterm"));
    assert!(shown.exits(3).out.contains(" conflicts, best [0]"));
    assert!(
        !run(&["solve", &model, "--engine", "native", "--timeout", "1.5"]).exits(3).err.contains("conflicts")
    );
}
