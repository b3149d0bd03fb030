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
    assert!(compile(&[]).out.contains("; Unused, so left out: idle[0] to idle[2]\n"));
    assert!(compile(&["--keep-unused"]).out.contains("(declare-const |idle[2]| Bool)"));
    assert!(!compile(&["--no-comments"]).exits(0).out.contains(';'));
    assert!(compile(&["--encoding", "int", "--no-unroll"]).exits(2).err.contains("--encoding array"));
    common::snapshot(
        "commands",
        "compile-stats",
        &run(&["compile", "fixtures/budget-diagnosis.minion", "--stats"]).exits(0).err,
    );
}
