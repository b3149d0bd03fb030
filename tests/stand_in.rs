//! `minion2smt minion`, by itself and against the real Minion that MINION names.

mod common;

use std::fs::read_to_string;

use common::{Ran, finish, fixtures, hard, run, run_on, snapshot, text};

/// The lines that callers parse, without those that hold times or node counts.
fn parsed(out: &str) -> Vec<&str> {
    let varies = |line: &&str| {
        line.starts_with('#')
            || ["Time", "Nodes", "RSS", "Propagate"]
                .iter()
                .any(|word| line.contains(word) && line.contains(':'))
    };
    out.lines().filter(|line| !varies(line) && !line.is_empty()).collect()
}

fn ours(arguments: &[&str]) -> Ran {
    finish(common::command(&[&["minion"], arguments].concat()).env("MINION2SMT_ENGINE", "native"))
}

fn real(arguments: &[&str]) -> Ran {
    finish(
        assert_cmd::Command::new(std::env::var_os("MINION").expect("MINION names the real Minion"))
            .args(arguments),
    )
}

#[test]
fn the_output_has_minions_form_and_stderr_stays_empty() {
    let ran =
        ours(&["-preprocess", "SACBounds", "fixtures/golomb-4.minion", "-findallsols", "-noresume"]).exits(0);
    assert_eq!(ran.err, "");
    let masked = ran.out.lines().map(|line| {
        if line.contains("Time") || line.starts_with('#') {
            line.replace(char::is_numeric, "0")
        } else {
            line.to_owned()
        }
    });
    snapshot(
        "commands",
        "minion",
        &masked.filter(|line| !line.starts_with("# Command")).collect::<Vec<_>>().join("\n"),
    );
}

#[test]
fn limits_end_the_search_with_exit_0() {
    assert!(run_on(hard(), &["minion", "--", "-timelimit", "1"]).exits(0).out.contains("\nTime out.\n"));
    assert!(
        run_on(hard(), &["minion", "-nodelimit", "50", "--"])
            .exits(0)
            .out
            .ends_with("Total Nodes: 50\nSolutions Found: 0\n")
    );
    assert!(
        ours(&["fixtures/queens.minion", "-sollimit", "7", "-noprintsols"])
            .out
            .ends_with("Solutions Found: 7\n")
    );
}

#[test]
fn errors_and_flags_that_we_lack_give_exit_1() {
    for flag in ["-skipautoaux", "-redump", "-split", "-nonsense"] {
        assert!(ours(&["fixtures/farmer.minion", flag]).exits(1).err.contains(flag));
    }
    assert!(
        ours(&["fixtures/farmer.minion", "-sollimit", "many"]).exits(1).err.contains("takes a whole number")
    );
    assert!(!run_on(text("", "eq(x,1)"), &["minion", "--"]).exits(1).out.contains("Solutions Found"));
}

#[test]
fn a_random_order_depends_on_its_seed_alone() {
    let first = |seed: &str| {
        parsed(&ours(&["fixtures/queens.minion", "-randomiseorder", "-randomseed", seed]).out).concat()
    };
    assert_eq!(first("1"), first("1"));
    assert!(["2", "3", "4"].iter().any(|seed| first(seed) != first("1")));
}

#[cfg(unix)]
#[test]
fn linked_as_minion_it_is_the_stand_in_but_no_engine() {
    let folder = tempfile::tempdir().unwrap();
    let link = folder.path().join("minion");
    std::os::unix::fs::symlink(common::BINARY, &link).unwrap();
    assert!(
        finish(assert_cmd::Command::new(link).arg("fixtures/farmer.minion"))
            .exits(0)
            .out
            .contains("Sol: 4 \nSol: 3 \n")
    );
    let check = finish(
        common::command(&["check", "fixtures/farmer.minion", "--engines", "minion,native"])
            .env("PATH", folder.path()),
    );
    assert!(check.exits(2).err.contains("minion was not found"));
}

/// Minion takes all the fixtures but this one, which uses what only we accept.
fn fixtures_for_minion() -> Vec<String> {
    fixtures()
        .iter()
        .filter(|path| !path.ends_with("tour.minion"))
        .map(|path| path.to_str().unwrap().to_owned())
        .collect()
}

#[test]
#[cfg_attr(not(has_minion), ignore = "needs MINION")]
fn the_real_minion_prints_the_same_lines() {
    for file in fixtures_for_minion() {
        for flags in [
            &[][..],
            &["-findallsols"],
            &["-sollimit", "3", "-printsolsonly"],
            &["-valorder", "descend", "-printonlyoptimal"],
            &["-noprintsols", "-quiet"],
        ] {
            let arguments = [&[file.as_str()], flags].concat();
            let (ours, real) = (ours(&arguments), real(&arguments));
            assert_eq!((ours.code, parsed(&ours.out)), (real.code, parsed(&real.out)), "{arguments:?}");
        }
    }
    assert_eq!(ours(&["no-such.minion"]).code, real(&["no-such.minion"]).code);
}

#[test]
#[cfg_attr(not(has_minion), ignore = "needs MINION")]
fn the_real_minion_writes_the_same_files() {
    let folder = tempfile::tempdir().unwrap();
    for flag in ["-solsout", "-jsonsolsout", "-tableout"] {
        let [mine, theirs] = [("ours", ours as fn(&[&str]) -> Ran), ("real", real)].map(|(name, solver)| {
            let path = folder.path().join(format!("{name}{flag}"));
            for file in ["fixtures/golomb-4.minion", "fixtures/farmer.minion"] {
                solver(&[file, "-findallsols", flag, path.to_str().unwrap()]).exits(0);
            }
            read_to_string(path).unwrap()
        });
        if flag == "-tableout" {
            let titles = |table: &str| {
                table
                    .lines()
                    .next()
                    .unwrap()
                    .split(['#', ' '])
                    .map(str::to_owned)
                    .collect::<std::collections::BTreeSet<_>>()
            };
            assert!(
                titles(&mine).is_subset(&titles(&theirs)) && mine.lines().count() == theirs.lines().count(),
                "{mine}{theirs}"
            );
        } else {
            assert_eq!(mine, theirs);
        }
    }
}

#[test]
#[cfg_attr(not(has_minion), ignore = "needs MINION")]
fn the_real_minion_agrees_on_the_fixtures_and_is_blamed_for_its_known_faults() {
    let minion = std::env::var("MINION").unwrap();
    let check =
        |path: &str| run(&["check", path, "--engines", "minion,z3,native", "--minion", &minion, "--json"]);
    for file in fixtures_for_minion() {
        assert!(
            check(&file).exits(0).json()["engines"]
                .as_array()
                .unwrap()
                .iter()
                .all(|engine| engine["complete"] == true),
            "{file}"
        );
    }
    for entry in std::fs::read_dir("tests/minion-faults").unwrap() {
        assert_eq!(
            check(entry.unwrap().path().to_str().unwrap()).exits(1).json()["summary"],
            "at fault: minion"
        );
    }
}

#[cfg(unix)]
#[test]
fn ctrl_c_reaches_us_while_z3_is_busy() {
    use std::io::{Read, Write};
    use std::process::{Command, Stdio};
    let pairs = (0..20).flat_map(|i| (0..i).map(move |j| format!("diseq(v[{i}],v[{j}])\n")));
    let pigeons = common::text("DISCRETE v[20] {1..19}", &pairs.collect::<String>());
    let mut child = Command::new(common::BINARY)
        .args(["minion", "--", "-timelimit", "30"])
        .env("MINION2SMT_ENGINE", "z3")
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    child.stdin.take().unwrap().write_all(pigeons.as_bytes()).unwrap();
    // After the heading our handler is in place. The pause lets Z3 get to its query.
    let (mut stdout, mut out) = (child.stdout.take().unwrap(), String::new());
    stdout.read_exact(&mut [0]).unwrap();
    std::thread::sleep(std::time::Duration::from_millis(500));
    common::press_ctrl_c(&child);
    stdout.read_to_string(&mut out).unwrap();
    assert!(child.wait().unwrap().success() && out.contains("Search interrupted."), "{out}");
}
