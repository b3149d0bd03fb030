//! `compile`: where its output goes, and that no file is ever lost.

mod common;

use std::fs::read_to_string;

use common::{run, run_on, text, write};

#[test]
fn a_failed_compile_leaves_the_old_output() {
    let folder = tempfile::tempdir().unwrap();
    let output = write(folder.path(), "out.smt2", "precious");
    run_on(text("BOOL b", "eq(b,"), &["compile", "-", "-o", &output]).exits(2);
    assert_eq!(read_to_string(&output).unwrap(), "precious");
    run_on(text("BOOL b", "eq(b,1)"), &["compile", "-", "-o", &output]).exits(0);
    assert!(read_to_string(&output).unwrap().ends_with("(check-sat)\n"));
    assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 1);
}

#[cfg(unix)]
#[test]
fn the_output_can_never_be_the_input() {
    let folder = tempfile::tempdir().unwrap();
    let model = text("BOOL b", "");
    let input = write(folder.path(), "a.minion", &model);
    let [soft, hard] = ["soft", "hard"].map(|name| folder.path().join(name).to_str().unwrap().to_owned());
    std::os::unix::fs::symlink(&input, &soft).unwrap();
    std::fs::hard_link(&input, &hard).unwrap();
    for output in [&input, &soft, &hard] {
        for command in [["compile", "-o"], ["check", "--junit"], ["check", "--report"], ["shrink", "-o"]] {
            assert!(run(&[command[0], &input, command[1], output]).exits(2).err.contains("is also an input"));
        }
        run(&["minion", &input, "-solsout", output]).exits(1);
    }
    assert_eq!(read_to_string(&input).unwrap(), model);
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_or_a_closed_pipe_gives_exit_2() {
    use std::process::{Command, Stdio};
    assert!(run(&["compile", "fixtures/zebra.minion", "-o", "/dev/full"]).exits(2).err.contains("/dev/full"));
    for command in ["compile", "solve", "check", "hve"] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        for sink in [Stdio::from(writer), std::fs::File::create("/dev/full").unwrap().into()] {
            let output = Command::new(common::BINARY)
                .args([command, "fixtures/zebra.minion"])
                .stdout(sink)
                .output()
                .unwrap();
            assert_eq!(
                output.status.code(),
                Some(2),
                "{command}: {}",
                String::from_utf8_lossy(&output.stderr)
            );
        }
    }
}

#[test]
fn check_compares_a_folder_with_its_stored_encodings() {
    let folder = tempfile::tempdir().unwrap();
    let [models, stored] =
        ["models", "stored"].map(|name| folder.path().join(name).to_str().unwrap().to_owned());
    let compile = |extra: &[&str]| {
        run(&[&["compile", &models, "--out-dir", &stored, "--encoding", "int"], extra].concat())
    };
    write(folder.path(), "models/a.minion", text("DISCRETE x {0..9}", "ineq(x,3,0)"));
    write(folder.path(), "models/deep/a.v2.minion", text("BOOL b", "eq(b,1)"));
    assert!(compile(&["--check"]).exits(1).out.contains("--- /dev/null"));
    assert!(!std::path::Path::new(&stored).exists());
    compile(&[]).exits(0);
    assert!(folder.path().join("stored/deep/a.v2.smt2").exists());
    assert_eq!(compile(&["--check"]).exits(0).out, "");

    write(folder.path(), "models/a.minion", text("DISCRETE x {0..9}", "ineq(x,4,0)"));
    let diff = compile(&["--check"]).exits(1).out;
    assert!(diff.contains("\n-(assert (<= x 3))\n") && diff.contains("\n+(assert (<= x 4))\n"), "{diff}");
    assert!(read_to_string(folder.path().join("stored/a.smt2")).unwrap().contains("(<= x 3)"));
}

#[test]
fn two_models_never_share_an_output() {
    let folder = tempfile::tempdir().unwrap();
    let [first, second] =
        ["one/a.minion", "two/a.minion"].map(|name| write(folder.path(), name, text("", "")));
    assert!(
        run(&["compile", &first, &second, "--out-dir", folder.path().to_str().unwrap()])
            .exits(2)
            .err
            .contains("would both be written")
    );
    assert!(run(&["compile", &first, &second]).exits(2).err.contains("--out-dir"));
}

#[test]
fn flags_decide_on_unused_variables_comments_and_statistics() {
    let compile = |flags: &[&str]| {
        run_on(text("BOOL used\nBOOL idle[3]", "eq(used,1)"), &[&["compile", "-"], flags].concat())
    };
    assert!(compile(&["--simplify"]).out.contains("; Unused, so left out: idle\n"));
    for flags in [&[][..], &["--simplify", "--keep-unused"]] {
        assert!(compile(flags).out.contains("(declare-const |idle[2]| Bool)"));
    }
    assert!(!compile(&["--no-comments"]).exits(0).out.contains(';'));
    assert!(compile(&["--encoding", "int", "--no-unroll"]).exits(2).err.contains("--encoding array"));
    common::snapshot(
        "commands",
        "compile-stats",
        &run(&["compile", "fixtures/budget-diagnosis.minion", "--stats"]).exits(0).err,
    );
}

const BENCHMARK: [&str; 3] = ["--benchmark", "--info", "license=CC0"];
const RULER: &str = "fixtures/golomb-6-shortest.minion";

#[test]
fn an_objective_is_kept_or_the_model_is_refused() {
    let ran = run(&["compile", RULER]).exits(0);
    assert!(ran.out.contains("\n(minimize ") && ran.err.is_empty(), "{}{}", ran.out, ran.err);
    assert!(!run(&["compile", RULER, "--no-objective"]).exits(0).out.contains("(minimize "));
    for form in [&["--format", "dimacs"][..], &BENCHMARK, &["--counting"]] {
        let compile = |flags: &[&str]| run(&[&["compile", RULER], form, flags].concat());
        let ran = compile(&[]).exits(2);
        assert!(ran.err.contains("--better-than") && ran.err.contains("--no-objective"), "{}", ran.err);
        assert_eq!(ran.out, "");
        compile(&["--no-objective"]).exits(0);
        compile(&["--better-than", "18"]).exits(0);
    }
}

#[test]
fn cores_are_turned_on_only_when_one_is_asked_for() {
    let compile = |flags: &[&str]| run(&[&["compile", "fixtures/golomb-5-too-short.minion"], flags].concat());
    assert!(!compile(&["--named"]).exits(0).out.contains("unsat-core"));
    let asking = compile(&["--named", "--get-core"]).exits(0).out;
    assert!(asking.contains(":produce-unsat-cores true") && asking.ends_with("(get-unsat-core)\n"));
    assert!(compile(&["--get-core"]).exits(2).err.contains("--named"));
}

#[test]
fn a_review_shows_which_variables_tell_solutions_apart() {
    let review = |order: &str| {
        let model = text("BOOL broken[3]", &format!("sumleq(broken,1)\n**SEARCH** VARORDER [{order}]"));
        run_on(model, &["compile", "-", "--review"]).exits(0).out
    };
    assert!(review("broken[0]").contains("; Solutions are told apart by: broken[0]\n"));
    assert!(review("broken").contains("; Solutions are told apart by: all variables\n"));
}

#[test]
fn flags_that_do_not_fit_are_refused_with_the_cause() {
    for (flags, words) in [
        (&["--better-than", "1,2"][..], "has 2 numbers, but the objective"),
        (&["--better-than", "low"], "expected 64-bit integers"),
        (&["--review", "--encoding", "bool"], "needs --encoding int or bv"),
        (&["--review", "--named"], "cannot be used with"),
        (&["--named", "--format", "dimacs"], "a form of SMT-LIB2"),
        (&["--counting", "--format", "smt2"], "needs --format dimacs"),
        (&["--benchmark", "--dialect", "z3"], "does not take"),
        (&["--benchmark", "--info", "status=optimal"], "sat, unsat, unknown"),
        (&["--benchmark", "--info", "description=a|b"], "cannot hold '|'"),
        (&["--benchmark", "--no-objective"], "--info license="),
        (&["--benchmark", "--info", "generated-on=31/12/2026"], "YYYY-MM-DD"),
        (&["--benchmark", "--info", "generated-on=2026-31-12"], "YYYY-MM-DD"),
        (&["--benchmark", "--info", "description=ends in (check-sat) too"], "takes for a command"),
        (&["--benchmark", "--info", "colour=red"], "has no key 'colour'"),
    ] {
        let ran = run(&[&["compile", RULER], flags].concat()).exits(2);
        assert!(ran.err.contains(words) && ran.out.is_empty(), "{flags:?}: {}", ran.err);
    }
    assert!(
        run(&["compile", "fixtures/farmer.minion", "--better-than", "-1"]).exits(2).err.contains("has none")
    );
}

#[test]
fn each_form_looks_as_it_did() {
    let info =
        ["--info", "status=sat", "--info", "Generated by=The farm", "--info", "license=a \"free\" one"];
    for (name, flags) in [
        ("named", &["--named"][..]),
        ("benchmark", &[&["--benchmark", "--encoding", "int"][..], &info].concat()),
        ("counting", &["--counting", "--encoding", "bv"]),
    ] {
        let out = run(&[&["compile", "fixtures/farmer.minion"], flags].concat()).exits(0).out;
        let heading: Vec<&str> = out.lines().take_while(|line| *line != "1 0").collect();
        common::snapshot("commands", &format!("form-{name}"), &heading.join("\n"));
    }
    assert!(
        run(&[&["compile", RULER, "--no-objective"], &BENCHMARK[..]].concat())
            .exits(0)
            .out
            .contains("(set-info :status unknown)\n")
    );
}

#[test]
fn a_stored_file_whose_model_is_gone_is_reported() {
    let folder = tempfile::tempdir().unwrap();
    let [kept, gone] = ["models/kept.minion", "models/deep/gone.minion"]
        .map(|name| write(folder.path(), name, text("BOOL b", "eq(b,1)")));
    let [models, stored] =
        ["models", "stored"].map(|name| folder.path().join(name).to_str().unwrap().to_owned());
    run(&["compile", &models, "--out-dir", &stored]).exits(0);
    run(&["compile", &models, "--out-dir", &stored, "--format", "dimacs"]).exits(0);
    write(folder.path(), "stored/by-hand.smt2", "(check-sat)\n");
    run(&["compile", &models, "--out-dir", &stored, "--check"]).exits(0);
    std::fs::remove_file(gone).unwrap();
    run(&["compile", &kept, "--out-dir", &stored, "--check"]).exits(0);
    let out = run(&["compile", &models, "--out-dir", &stored, "--check"]).exits(1).out;
    assert!(out.lines().count() == 1 && out.contains("gone.smt2 is stored, but its model is gone"), "{out}");
}

#[test]
fn a_benchmark_says_which_score_it_beats() {
    let flags = ["compile", RULER, "--better-than", "18", "--info", "generated-on=2026-12-31"];
    let out = run(&[&flags[..], &BENCHMARK].concat()).exits(0).out;
    assert!(out.contains("\nFlags: --benchmark --better-than 18\n|)"), "{out}");
}

#[test]
fn a_check_with_other_flags_says_so_in_one_line() {
    let folder = tempfile::tempdir().unwrap();
    let compile = |flags: &[&str]| {
        run(&[
            &["compile", RULER, "fixtures/zebra.minion", "--out-dir", folder.path().to_str().unwrap()],
            flags,
        ]
        .concat())
    };
    compile(&["--review"]).exits(0);
    let out = compile(&["--check"]).exits(1).out;
    assert!(out.lines().count() == 1, "{out}");
    assert!(out.ends_with("and 1 more were written with --review, but this run has no flag\n"), "{out}");
    compile(&[]).exits(0);
    assert!(compile(&["--check", "--review"]).exits(1).out.ends_with("no flag, but this run has --review\n"));
}
