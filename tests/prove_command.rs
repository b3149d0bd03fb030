//! `prove` and the DIMACS pipeline. The tests that need `cadical` and `rate` run with `-- --ignored`.
#![cfg(unix)]

mod common;

use std::fs::read_to_string;
use std::path::Path;

use common::{Ran, finish, fixtures, run, run_on, script, text, write};

const UNSAT: &str = "fixtures/golomb-5-too-short.minion";

fn prove(model: &str, folder: &Path, flags: &[&str]) -> Ran {
    run(&[&["prove", model, "--out-dir", folder.to_str().unwrap()], flags].concat())
}

fn tool(arguments: &[&str], input: &str) -> String {
    finish(assert_cmd::Command::new(arguments[0]).args(&arguments[1..]).write_stdin(input)).out
}

/// A folder with an earlier certificate, and a test that it is still all that is there.
fn earlier_certificate(parent: &Path) -> (std::path::PathBuf, impl Fn()) {
    let folder = parent.join("certificate");
    let files = ["model.cnf", "proof.drat"].map(|name| write(&folder, name, "earlier"));
    let listed = folder.clone();
    (folder, move || {
        assert!(files.iter().all(|file| read_to_string(file).unwrap() == "earlier"));
        let entries = std::fs::read_dir(&listed).unwrap().map(|entry| entry.unwrap().path());
        assert_eq!(entries.filter(|path| path.is_file()).count(), 2);
    })
}

#[test]
fn a_failed_run_leaves_the_earlier_certificate() {
    let parent = tempfile::tempdir().unwrap();
    let (folder, is_untouched) = earlier_certificate(parent.path());
    let rejecting = script(parent.path(), "rejecting", "echo 's NOT VERIFIED'");
    for (name, body, code, words) in [
        ("dying", "echo 1 2 > \"$4\"; kill -KILL $$", 3, "gave no verdict"),
        ("hanging", "sleep 600", 3, "time limit"),
        ("lying", "echo 0 > \"$4\"; echo 's UNSATISFIABLE'", 1, "rejected"),
    ] {
        let solver = script(parent.path(), name, body);
        let ran =
            prove(UNSAT, &folder, &["--sat-solver", &solver, "--checker", &rejecting, "--timeout", "3"]);
        assert!(ran.exits(code).err.contains(words), "{name}");
        is_untouched();
    }
}

#[test]
fn an_interrupt_leaves_the_earlier_certificate() {
    let parent = tempfile::tempdir().unwrap();
    let (folder, is_untouched) = earlier_certificate(parent.path());
    let started = parent.path().join("started");
    let solver = script(parent.path(), "slow", &format!("touch '{}'; sleep 600", started.display()));
    let arguments = ["prove", UNSAT, "--out-dir", folder.to_str().unwrap(), "--sat-solver", &solver];
    for signal in ["INT", "XCPU", "USR1"] {
        let mut child = common::start(common::BINARY, &arguments);
        common::eventually(|| std::fs::remove_file(&started).is_ok());
        common::signal(&child, signal);
        assert_eq!(child.wait().unwrap().code(), Some(3), "{signal}");
        is_untouched();
    }
}

#[test]
fn a_missing_tool_is_named_with_how_to_get_it() {
    let folder = tempfile::tempdir().unwrap();
    let bare = |flags: &[&str]| {
        let arguments = [&["prove", UNSAT, "--out-dir", folder.path().to_str().unwrap()], flags].concat();
        finish(common::command(&arguments).env("PATH", ""))
    };
    assert!(bare(&[]).exits(2).err.contains("cadical was not found"));
    let solver = script(folder.path(), "solver", "echo 0 > \"$4\"; echo 's UNSATISFIABLE'");
    let unchecked = bare(&["--sat-solver", &solver]).exits(3);
    assert!(
        unchecked.out.contains("NOT CHECKED") && unchecked.err.contains("cargo install rate"),
        "{}",
        unchecked.err
    );
    assert!(
        folder.path().join("unchecked/proof.drat").exists() && !folder.path().join("proof.drat").exists()
    );
}

#[test]
fn the_cnf_names_its_literals() {
    let model = text("DISCRETE x {1..3} BOOL b BOUND w {0..1000}", "reifyimply(diseq(x,2),b) ineq(w,x,0)");
    let cnf = run_on(model, &["compile", "-", "--format", "dimacs"]).exits(0).out;
    let heading: Vec<&str> = cnf.lines().take_while(|line| line.starts_with(['c', 'p'])).collect();
    common::snapshot("commands", "dimacs-heading", &heading.join("\n"));
}

#[test]
#[ignore = "needs cadical and rate"]
fn rate_accepts_the_certificate_of_an_unsat_and_of_an_optimum() {
    let folder = tempfile::tempdir().unwrap();
    let [cnf, proof] =
        ["model.cnf", "proof.drat"].map(|name| folder.path().join(name).to_str().unwrap().to_owned());
    for (model, words) in
        [(UNSAT, "unsat: "), ("fixtures/golomb-6-shortest.minion", "optimal: objective [17]")]
    {
        let out = prove(model, folder.path(), &[]).exits(0).out;
        assert!(out.contains(words) && out.contains("checked the proof, and accepted it"), "{out}");
        assert!(tool(&["rate", &cnf, &proof], "").contains("s VERIFIED"));
        let first = read_to_string(&cnf).unwrap();
        prove(model, folder.path(), &[]).exits(0);
        assert_eq!(read_to_string(&cnf).unwrap(), first);
    }
    assert!(prove("fixtures/farmer.minion", folder.path(), &[]).exits(0).out.contains("nothing to prove"));
}

#[test]
#[ignore = "needs cadical and rate"]
fn a_damaged_proof_is_rejected() {
    let parent = tempfile::tempdir().unwrap();
    let (folder, is_untouched) = earlier_certificate(parent.path());
    let solver = script(parent.path(), "damaging", "cadical \"$@\"; sed -i '2,$d' \"$4\"; echo 0 >> \"$4\"");
    assert!(prove(UNSAT, &folder, &["--sat-solver", &solver]).exits(1).err.contains("rejected"));
    is_untouched();
}

#[test]
#[ignore = "needs cadical and rate"]
fn the_dimacs_pipeline_answers_every_fixture() {
    for path in fixtures() {
        let model = path.to_str().unwrap();
        let cnf = run(&["compile", model, "--format", "dimacs", "--no-objective"]).exits(0).out;
        let verified =
            run_on(tool(&["cadical"], &cnf), &["verify", model, "-", "--format", "dimacs", "--no-objective"]);
        verified.exits(if model == UNSAT { 3 } else { 0 });
    }
}

#[test]
fn a_proof_that_is_cut_short_is_no_certificate_even_without_a_checker() {
    let parent = tempfile::tempdir().unwrap();
    let (folder, is_untouched) = earlier_certificate(parent.path());
    for (name, proof) in [("none", ""), ("between", "1 2 0\\n"), ("within", "1 2 0\\n-1 1")] {
        let solver =
            script(parent.path(), name, &format!("printf '{proof}' > \"$4\"; echo 's UNSATISFIABLE'"));
        let arguments = ["prove", UNSAT, "--out-dir", folder.to_str().unwrap(), "--sat-solver", &solver];
        assert!(
            finish(common::command(&arguments).env("PATH", "")).exits(2).err.contains("proof.drat"),
            "{name}"
        );
        is_untouched();
    }
}

#[test]
fn a_checker_that_hits_a_limit_has_not_rejected_the_proof() {
    let parent = tempfile::tempdir().unwrap();
    let (folder, is_untouched) = earlier_certificate(parent.path());
    let solver = script(parent.path(), "solver", "echo 0 > \"$4\"; echo 's UNSATISFIABLE'");
    for (name, body) in [
        ("slow", "echo 's TIMEOUT'"),
        ("large", "echo 'c MEMOUT: reallocation failed'; echo 's NOT VERIFIED'"),
        ("silent", "exit 1"),
    ] {
        prove(UNSAT, &folder, &["--sat-solver", &solver, "--checker", &script(parent.path(), name, body)])
            .exits(3);
        is_untouched();
    }
    let hanging = script(parent.path(), "hanging", "sleep 600");
    let out = prove(UNSAT, &folder, &["--sat-solver", &solver, "--checker", &hanging, "--timeout", "3"])
        .exits(3)
        .out;
    assert!(out.contains("NOT CHECKED") && out.contains("unchecked-4/proof.drat"), "{out}");
    is_untouched();
    for kept in ["unchecked", "unchecked-4"].map(|name| folder.join(name)) {
        assert_eq!(read_to_string(kept.join("proof.drat")).unwrap(), "0\n");
        assert!(kept.join("model.cnf").is_file() && kept.join("NOT-CHECKED.txt").is_file());
    }
}

#[test]
fn the_certificate_of_an_optimum_has_its_solution() {
    let folder = tempfile::tempdir().unwrap();
    let solver = script(folder.path(), "solver", "echo 0 > \"$4\"; echo 's UNSATISFIABLE'");
    let checker = script(folder.path(), "checker", "echo 's VERIFIED'");
    let ruler = "fixtures/golomb-6-shortest.minion";
    prove(ruler, folder.path(), &["--sat-solver", &solver, "--checker", &checker]).exits(0);
    let listed = folder.path().join("solutions.txt");
    assert!(run(&["verify", ruler, listed.to_str().unwrap()]).exits(0).out.ends_with("objective [17]\n"));
}

#[test]
fn no_name_of_the_users_reads_as_a_header_or_a_directive() {
    let folder = tempfile::tempdir().unwrap();
    let model = write(
        folder.path(),
        "cnf1 cnf 2.minion",
        text("BOOL cnf3 BOOL ind BOOL p", "sumleq([cnf3,ind,p],1)"),
    );
    for flags in [&["--format", "dimacs"][..], &["--counting"]] {
        let cnf = run(&[&["compile", &model], flags].concat()).exits(0).out;
        assert_eq!(cnf.split_whitespace().filter(|word| word.starts_with("cnf")).count(), 1, "{cnf}");
        assert!(cnf.contains("\nc Name ind :") && cnf.contains("\nc Name p :"), "{cnf}");
    }
}

#[test]
fn the_best_solution_so_far_outlasts_a_time_limit() {
    let folder = tempfile::tempdir().unwrap();
    let hard = write(folder.path(), "hard.minion", common::hard_after_a_solution("MAXIMISING b"));
    let solver = script(folder.path(), "slow", "sleep 600");
    // The limit comes during our own search, and then during the SAT solver's.
    for (model, score) in [(&hard[..], "[0]"), ("fixtures/golomb-6-shortest.minion", "[17]")] {
        let ran =
            prove(model, &folder.path().join("out"), &["--sat-solver", &solver, "--timeout", "4"]).exits(3);
        assert!(ran.out.contains(&format!("\n\nsat: objective {score}, not proved optimal")), "{}", ran.out);
    }
}

#[test]
#[ignore = "needs cadical and rate"]
fn a_list_of_all_solutions_is_proved_complete_but_not_with_one_left_out() {
    let folder = tempfile::tempdir().unwrap();
    let [cnf, proof, listed] = ["model.cnf", "proof.drat", "solutions.txt"]
        .map(|name| folder.path().join(name).to_str().unwrap().to_owned());
    for print in ["", "PRINT [[v[0]]]"] {
        let constraints = format!("alldiff(v) sumleq(v,total) **SEARCH** VARORDER [v,free] {print}");
        let model = write(
            folder.path(),
            "m.minion",
            text("DISCRETE v[3] {1..4} BOOL free DISCRETE total {0..9}", &constraints),
        );
        assert!(prove(&model, folder.path(), &["--all"]).exits(0).out.starts_with("complete: 48 solutions"));
        assert!(tool(&["rate", &cnf, &proof], "").contains("s VERIFIED"));
        let verdict = run(&["verify", &model, &listed, "--json"]).exits(0).json();
        assert_eq!((verdict["count"].as_u64(), verdict["repeated"].as_u64()), (Some(48), Some(0)));

        // The last clause excludes the last solution. A tautology takes its place.
        let whole = read_to_string(&cnf).unwrap();
        std::fs::write(&cnf, format!("{}\n1 -1 0\n", whole.trim_end().rsplit_once('\n').unwrap().0)).unwrap();
        assert!(tool(&["rate", &cnf, &proof], "").contains("s NOT VERIFIED"));
        assert!(tool(&["cadical", &cnf], "").contains("s SATISFIABLE"));
    }
}
