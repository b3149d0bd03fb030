//! `solve --certificate`, and `verify` on what it writes.

mod common;

use std::fs::{read_dir, read_to_string};
use std::path::Path;

use common::{command, finish, hard, hard_after_a_solution, run, run_on, write};
use serde_json::{Value, json};

/// A model of `fixtures/`, the flags for it, and what its certificate proves.
fn kinds() -> [(&'static str, &'static [&'static str], Value); 4] {
    [
        ("golomb-5-too-short", &[], json!(["unsat", 0, null])),
        ("golomb-6-shortest", &[], json!(["optimal", 1, [17]])),
        ("golomb-4", &["--all"], json!(["complete", 2, null])),
        ("farmer", &[], json!([null, 1, null])),
    ]
}

fn verified(name: &str, certificate: &str) -> Value {
    let found = run(&["verify", &format!("fixtures/{name}.minion"), certificate, "--json"]).exits(0).json();
    json!([found["proved"], found["count"], found["objective"]])
}

fn names_in(folder: &Path) -> Vec<String> {
    read_dir(folder).unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect()
}

#[test]
fn each_kind_of_answer_is_certified() {
    let folder = tempfile::tempdir().unwrap();
    let path = write(folder.path(), "certificate", "");
    for (name, flags, proved) in kinds() {
        run(&[&["solve", &format!("fixtures/{name}.minion"), "--certificate", &path], flags].concat())
            .exits(0);
        assert_eq!(verified(name, &path), proved);
    }
}

/// These files are never written anew.
#[test]
fn certificates_of_format_1_are_still_read() {
    for (name, _, proved) in kinds() {
        assert_eq!(verified(name, &format!("fixtures/certificates/{name}.certificate")), proved);
    }
    let every_step = "fixtures/certificates/every-step.certificate";
    assert_eq!(verified("certificates/every-step", every_step), json!(["complete", 1, null]));
}

#[test]
fn the_steps_decide_and_not_the_digest() {
    let model = read_to_string("fixtures/golomb-6-shortest.minion").unwrap();
    let arguments = ["verify", "-", "fixtures/certificates/golomb-6-shortest.certificate", "--json"];
    let edited = [b"# caf\xe9\n", model.as_bytes()].concat();
    assert_eq!(run_on(edited, &arguments).exits(0).json()["proved"], "optimal");
}

#[test]
fn a_false_step_and_a_damaged_file_have_their_own_exits() {
    let arguments = ["verify", "fixtures/golomb-6-shortest.minion", "-"];
    let whole = read_to_string("fixtures/certificates/golomb-6-shortest.certificate").unwrap();
    let ran = run_on(whole.replace("conclude optimal", "conclude unsat"), &arguments).exits(1);
    assert!(ran.out.contains(&format!("line {} is false", whole.lines().count())), "{}", ran.out);
    assert!(run_on(&whole[..whole.len() / 2], &arguments).exits(2).err.contains("cut short"));
    assert!(
        run_on(whole.replacen("certificate 1", "certificate 3", 1), &arguments)
            .exits(2)
            .err
            .contains("format")
    );
    assert!(run_on(whole, &["verify", "fixtures/queens.minion", "-"]).exits(2).err.contains("another model"));
}

#[test]
fn a_limit_leaves_the_old_file_and_prints_what_was_found() {
    let folder = tempfile::tempdir().unwrap();
    let path = write(folder.path(), "certificate", "old");
    let arguments = ["solve", "-", "--all", "--engine", "native", "--timeout", "1", "--certificate", &path];
    assert!(run_on(hard_after_a_solution(""), &arguments).exits(3).out.contains(" = "));
    assert_eq!(read_to_string(&path).unwrap(), "old");
    assert_eq!(names_in(folder.path()), ["certificate"]);
}

#[test]
fn the_model_is_never_overwritten() {
    let folder = tempfile::tempdir().unwrap();
    let path = write(folder.path(), "model.minion", hard());
    run(&["solve", &path, "--certificate", &path]).exits(2);
    finish(command(&["minion", &path]).env("MINION2SMT_CERTIFICATE", &path)).exits(1);
    assert_eq!(read_to_string(&path).unwrap(), hard());
}

#[cfg(unix)]
#[test]
fn a_full_disk_leaves_no_file() {
    let folder = tempfile::tempdir().unwrap();
    let script =
        r#"trap "" XFSZ; ulimit -f 2; exec "$0" solve fixtures/golomb-6-shortest.minion --certificate "$1""#;
    let mut limited = assert_cmd::Command::new("sh");
    let ran =
        finish(limited.args(["-c", script, common::BINARY]).arg(folder.path().join("certificate"))).exits(2);
    assert!(ran.out.contains("17") && ran.err.contains("certificate"), "{}{}", ran.out, ran.err);
    assert_eq!(names_in(folder.path()), [""; 0]);
}

#[cfg(target_os = "linux")]
#[test]
fn a_signal_during_the_proof_leaves_no_file() {
    let folder = tempfile::tempdir().unwrap();
    let apart: String = (0..11).flat_map(|a| (0..a).map(move |b| format!("diseq(q[{a}],q[{b}]) "))).collect();
    let model = write(folder.path(), "model.minion", common::text("DISCRETE q[11] {1..10}", &apart));
    let path = folder.path().join("certificate");
    let arguments = ["solve", &model, "--engine", "native", "--certificate", path.to_str().unwrap()];
    let child = common::start(common::BINARY, &arguments);
    common::wait_for_handlers(&child);
    common::eventually(|| names_in(folder.path()).len() > 1);
    common::signal(&child, "TERM");
    assert!(!child.wait_with_output().unwrap().status.success());
    assert_eq!(names_in(folder.path()), ["model.minion"]);
}

#[cfg(unix)]
#[test]
fn the_time_limit_holds_while_verify_waits_for_its_input() {
    let mut child =
        common::start(common::BINARY, &["verify", "fixtures/queens.minion", "-", "--timeout", "0.1"]);
    let _kept_open = child.stdin.take();
    assert_eq!(child.wait().unwrap().code(), Some(3));
}

#[test]
fn the_stand_in_certifies_where_the_environment_asks() {
    let folder = tempfile::tempdir().unwrap();
    let path = write(folder.path(), "certificate", "");
    let arguments = ["minion", "fixtures/queens.minion", "-findallsols", "-noprintsols", "-randomiseorder"];
    let ran = finish(command(&arguments).env("MINION2SMT_CERTIFICATE", &path)).exits(0);
    assert!(ran.out.contains("Solutions Found: 92"));
    assert_eq!(verified("queens", &path), json!(["complete", 92, null]));
}
