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

/// Independent sets of a grid of 10 by 10.
fn hard_squares() -> String {
    let cells = (0..10).flat_map(|row| (0..9).map(move |column| (row, column, column + 1)));
    let pairs = cells
        .map(|(a, b, c)| format!("sumleq([m[{a},{b}],m[{a},{c}]],1) sumleq([m[{b},{a}],m[{c},{a}]],1) "));
    common::text("BOOL m[10,10]", &pairs.collect::<String>())
}

#[test]
fn a_count_is_proved_without_a_list() {
    let folder = tempfile::tempdir().unwrap();
    let path = write(folder.path(), "certificate", "");
    let counts = [
        (hard_squares(), "a count of 2,030,049,051,145,980,050 solutions"),
        (
            common::text("BOOL b[70] DISCRETE p[3] {1..3}", "alldiff(p)"),
            "a count of 7,083,549,724,304,467,820,544 solutions",
        ),
        (
            common::text("BOOL b[2] DISCRETE p[3] {1..3}", "alldiff(p) **SEARCH** VARORDER [b]"),
            "a count of 4 solutions",
        ),
        (common::text("DISCRETE p[3] {1..2}", "alldiff(p)"), "unsat"),
    ];
    for (model, proved) in counts {
        run_on(model.as_str(), &["solve", "-", "--count", "--certificate", &path]).exits(0);
        assert!(std::fs::metadata(&path).unwrap().len() < 10_000_000);
        assert_eq!(run_on(model, &["verify", "-", &path]).exits(0).out, format!("proved: {proved}\n"));
    }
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
fn certificates_of_format_2_are_still_read() {
    let new_steps = "fixtures/certificates/new-steps.certificate";
    assert_eq!(verified("certificates/new-steps", new_steps), json!(["unsat", 0, null]));
    assert_eq!(
        verified("certificates/count", "fixtures/certificates/count.certificate"),
        json!(["count", 89, null])
    );
    assert_eq!(
        verified("certificates/cubes", "fixtures/certificates/cubes.certificate"),
        json!(["optimal", 1, [3]])
    );
}

/// Models whose solutions are printed in different ways, each with flags for `solve`.
fn printed_kinds() -> Vec<(String, &'static [&'static str])> {
    let searches = [
        "",
        "VARORDER [m] PRINT [[x,b],m,x,!b,m[0,_],m[1,1],3]",
        "VARORDER [x] PRINT [m] PRINT ALL",
        "PRINT NONE",
        "PRINT [[]] PRINT x MAXIMISING x",
    ];
    let variables = "DISCRETE m[2,2] {1..2} DISCRETE x {0..2} BOOL b BOOL none[0] BOOL v[1]";
    let model = |search| common::text(&format!("{variables} **SEARCH** {search}"), "sumleq(m,5) ineq(b,x,0)");
    let flags: [&[&str]; 2] = [&["--all"], &["--limit", "2"]];
    searches.into_iter().flat_map(|search| flags.map(|flags| (model(search), flags))).collect()
}

#[test]
fn verify_gives_the_solutions_that_solve_printed() {
    let folder = tempfile::tempdir().unwrap();
    let path = write(folder.path(), "certificate", "");
    for (model, flags) in printed_kinds() {
        let solved =
            run_on(model.as_str(), &[&["solve", "-", "--json", "--certificate", &path], flags].concat());
        let checked = run_on(model.as_str(), &["verify", "-", &path, "--json"]).exits(0).json();
        assert_ne!(checked["solutions"], json!([]));
        assert_eq!(checked["solutions"], solved.exits(0).json()["solutions"]);
    }
}

fn run_twin(arguments: &[&str]) -> common::Ran {
    let program = std::env::var_os("MINION_CHECK").expect("MINION_CHECK names the verified checker");
    finish(assert_cmd::Command::new(program).args(arguments))
}

#[test]
#[ignore = "it needs the verified checker, which MINION_CHECK names"]
fn the_verified_checker_prints_the_solutions_as_solve_does() {
    let folder = tempfile::tempdir().unwrap();
    let path = write(folder.path(), "certificate", "");
    let without_verdict = |out: String| out[..out.trim_end().rfind('\n').map_or(0, |end| end + 1)].to_owned();
    for (text, flags) in printed_kinds() {
        let model = write(folder.path(), "model.minion", &text);
        let solved = run(&[&["solve", &model, "--certificate", &path], flags].concat()).exits(0);
        let checked = run_twin(&[&model, &path, "--print"]).exits(0);
        assert_eq!(without_verdict(checked.out), without_verdict(solved.out), "{text}");
    }
}

#[test]
#[ignore = "it needs the verified checker, which MINION_CHECK names"]
fn the_verified_checker_reads_every_stored_certificate() {
    for name in names_in(Path::new("fixtures/certificates")) {
        let Some(name) = name.strip_suffix(".certificate") else { continue };
        let models = ["fixtures", "fixtures/certificates"].map(|folder| format!("{folder}/{name}.minion"));
        let model = models.iter().find(|model| Path::new(model).exists()).unwrap();
        run_twin(&[model, &format!("fixtures/certificates/{name}.certificate")]).exits(0);
    }
    let folder = tempfile::tempdir().unwrap();
    let sets = read_to_string("fixtures/certificates/full-adder.certificate").unwrap();
    let lacking = sets.replace("minimal 5 3", "minimal 5 2").replace("solution x3=1 x4=0 x10=0\n", "");
    run_twin(&["fixtures/full-adder.minion", &write(folder.path(), "certificate", lacking)]).exits(1);
}

#[cfg(unix)]
#[test]
#[ignore = "it needs the verified checker, which MINION_CHECK names"]
fn the_verified_checker_heeds_its_time_limit_while_it_reads_the_model() {
    let program = std::env::var("MINION_CHECK").expect("MINION_CHECK names the verified checker");
    let mut child = common::start(&program, &["/dev/stdin", "/dev/null", "--timeout", "1"]);
    let _kept_open = child.stdin.take();
    assert_eq!(child.wait().unwrap().code(), Some(3));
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
    assert!(run_on(whole.replace('\n', "\r"), &arguments).exits(2).err.contains("lone CR"));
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
    // It is refuted at once, but its proof takes a case for each divisor.
    let variables = "BOUND x {0..999999} BOUND y {2..999999} BOUND p {0..999999999999}";
    let model = write(folder.path(), "model.minion", common::text(variables, "product(x,y,p) modulo(p,y,1)"));
    let path = folder.path().join("certificate");
    let arguments = ["solve", &model, "--engine", "native", "--certificate", path.to_str().unwrap()];
    // The first lets the work end in order, and the second ends the process where it stands.
    for signal in ["TERM", "QUIT"] {
        let child = common::start(common::BINARY, &arguments);
        common::wait_for_handlers(&child);
        common::eventually(|| names_in(folder.path()).len() > 1);
        common::signal(&child, signal);
        assert!(!child.wait_with_output().unwrap().status.success());
        assert_eq!(names_in(folder.path()), ["model.minion"]);
    }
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
    assert_eq!(verified("queens", &path), json!(["count", 92, null]));
}

#[test]
fn the_digest_is_that_of_the_file_with_its_byte_order_mark() {
    use sha2::Digest;
    let folder = tempfile::tempdir().unwrap();
    let marked = "\u{feff}MINION 3\r\n**CONSTRAINTS**\r\nfalse()\r\n**EOF**\r\n";
    let path = folder.path().join("certificate");
    run_on(marked, &["solve", "-", "--certificate", path.to_str().unwrap()]).exits(0);
    let digest: String = sha2::Sha256::digest(marked).iter().map(|byte| format!("{byte:02x}")).collect();
    assert!(read_to_string(path).unwrap().contains(&digest));
}
