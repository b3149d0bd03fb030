//! `minion2smt minion`, by itself and against the real Minion that MINION names.

mod common;

use std::fs::read_to_string;

use common::{Ran, finish, fixtures, hard, run, run_on, snapshot, text};

/// The lines that callers parse, without those that hold times, or counts of nodes or removals.
fn parsed(out: &str) -> Vec<&str> {
    let varies = |line: &&str| {
        line.starts_with('#')
            || line.contains(" Removed ")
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
        if line.contains("RSS") {
            line.replace(char::is_numeric, "") + "0"
        } else if line.contains("Time") || line.starts_with('#') {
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
    for flag in ["-redump", "-split", "-nonsense"] {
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
            let ours = ours(&arguments);
            let real = real(&arguments);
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
            assert_eq!(
                (mine.lines().next(), mine.lines().count()),
                (theirs.lines().next(), theirs.lines().count())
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
    let faults = std::fs::read_dir("tests/minion-faults").unwrap().map(|entry| entry.unwrap().path());
    // Slowness can only be timed, so it is left out.
    let faults = faults.filter(|path| !path.ends_with("slow-difference.minion"));
    for path in faults.filter(|path| path.extension().is_some_and(|extension| extension == "minion")) {
        assert_eq!(check(path.to_str().unwrap()).exits(1).json()["summary"], "at fault: minion");
    }
}

#[test]
fn a_flag_is_never_taken_as_a_value() {
    assert!(
        ours(&["fixtures/farmer.minion", "-solsout", "-findallsols"]).exits(1).err.contains("needs a value")
    );
    let ran = ours(&["fixtures/queens.minion", "-X-parallelPreprocess", "-findallsols", "-noprintsols"]);
    assert!(ran.exits(0).out.ends_with("Solutions Found: 92\n"));
}

/// How a run on `model` ends: its exit code or signal, the lines that callers parse, and the table's verdict.
#[cfg(target_os = "linux")]
fn ending(program: &[&str], model: &str, flags: &[&str], signal: Option<&str>) -> String {
    let folder = tempfile::tempdir().unwrap();
    let model = common::write(folder.path(), "m.minion", model);
    let table = folder.path().join("table.json");
    let arguments = [&program[1..], &[&model, "-jsontableout", table.to_str().unwrap()], flags].concat();
    let child = common::start(program[0], &arguments);
    if let Some(name) = signal {
        common::wait_for_handlers(&child);
        common::signal(&child, name);
    }
    let output = child.wait_with_output().unwrap();
    let table: serde_json::Value =
        read_to_string(table).ok().and_then(|line| serde_json::from_str(&line).ok()).unwrap_or_default();
    let columns = ["Interrupted", "NodeLimitReached", "Satisfiable", "SolutionsFound", "TimeOut"];
    let status = output.status.to_string().replace(" (core dumped)", "");
    format!(
        "{status}; {:?}; {}",
        parsed(&String::from_utf8_lossy(&output.stdout)),
        columns.map(|title| format!("{title} {}", table[title])).join(", ")
    )
}

/// Every way to end a search early.
#[cfg(target_os = "linux")]
fn early_endings(program: &[&str]) -> String {
    let signals = ["INT", "TERM", "HUP", "XCPU", "ALRM"]
        .map(|name| format!("SIG{name}: {}\n", ending(program, &hard(), &["-timelimit", "60"], Some(name))));
    let limits = [["-timelimit", "0"], ["-timelimit", "1"], ["-cpulimit", "1"], ["-nodelimit", "50"]]
        .map(|flags| format!("{}: {}\n", flags.join(" "), ending(program, &hard(), &flags, None)));
    signals.concat() + &limits.concat()
}

#[cfg(target_os = "linux")]
#[test]
fn a_search_that_ends_early_never_looks_like_unsat() {
    snapshot("commands", "minion-endings", &early_endings(&[common::BINARY, "minion"]));
}

#[cfg(target_os = "linux")]
#[test]
#[cfg_attr(not(has_minion), ignore = "needs MINION")]
fn the_real_minion_ends_in_the_same_way_on_each_signal_and_limit() {
    assert_eq!(
        early_endings(&[common::BINARY, "minion"]),
        early_endings(&[&std::env::var("MINION").unwrap()])
    );
}

#[cfg(target_os = "linux")]
#[test]
#[cfg_attr(not(has_minion), ignore = "needs MINION")]
fn the_real_minion_answers_savile_rows_flags_in_the_same_way() {
    let model = text(
        "DISCRETE x {0..9} BOUND y[2] {0..9} BOOL b",
        "sumleq([x,y],2) sumgeq(y,2) watchless(y[0],y[1]) eq(b,x) **SEARCH** VARORDER [x,y,b] **MUTEXDETECT** [x,0,b,0]",
    );
    for flags in [
        &["-preprocess", "SACBounds_limit", "-printsolsonly"][..],
        &["-skipautoaux", "-findallsols"],
        &["-X-AMO-extra", "-sollimit", "1"],
        &["-varorder", "sdf", "-findallsols"],
        &["-X-parallelPreprocess", "-findallsols"],
        &["-outputCompressedDomains", "-preprocess", "SACBounds"],
        &["-outputCompressedDomains", "-preprocess", "SAC", "-X-AMO"],
    ] {
        let real = ending(&[&std::env::var("MINION").unwrap()], &model, flags, None);
        assert_eq!(ending(&[common::BINARY, "minion"], &model, flags, None), real, "{flags:?}");
    }
}

#[test]
#[cfg_attr(not(has_minion), ignore = "needs MINION")]
fn the_real_minion_names_a_negated_boolean_in_the_same_way() {
    let folder = tempfile::tempdir().unwrap();
    let model = common::write(
        folder.path(),
        "m.minion",
        text("BOOL b BOOL m[2]", "eq(b,1) sumleq(m,0) **SEARCH** PRINT [[!b,!m[1],b]]"),
    );
    let [mine, theirs] = [("ours", ours as fn(&[&str]) -> Ran), ("real", real)].map(|(name, solver)| {
        let path = folder.path().join(name);
        solver(&[&model, "-jsonsolsout", path.to_str().unwrap()]).exits(0);
        read_to_string(path).unwrap()
    });
    assert_eq!(mine, theirs);
}

#[test]
fn preprocessing_narrows_the_domains_as_far_as_its_level_says() {
    let model = text(
        "DISCRETE x {0..9} BOOL v[3]",
        "ineq(x,2,0) reifyimply(watchless(v[0],v[1]),v[2]) reifyimply(watchless(v[1],v[0]),v[2])",
    );
    let domains = |level: &str| {
        run_on(model.clone(), &["minion", "--", "-outputCompressedDomains", "-preprocess", level])
            .exits(0)
            .out
    };
    assert!(domains("GAC").contains("find x : int(0..2)\n"));
    assert!(domains("SAC").contains("find v_2__ : int(0..0)\n"));
}

#[cfg(unix)]
#[test]
fn a_killed_run_keeps_its_solutions() {
    let folder = tempfile::tempdir().unwrap();
    let model = common::write(folder.path(), "m.minion", common::hard_after_a_solution("PRINT [[b]]"));
    let solutions = folder.path().join("solutions");
    let mut child = common::start(
        common::BINARY,
        &["minion", &model, "-findallsols", "-solsout", solutions.to_str().unwrap()],
    );
    common::eventually(|| read_to_string(&solutions).is_ok_and(|lines| lines == "0 \n"));
    child.kill().unwrap();
    child.wait().unwrap();
}

#[test]
fn each_value_of_the_table_is_one_word() {
    let folder = tempfile::tempdir().unwrap();
    let model = common::write(folder.path(), "my models/a\tb.minion", text("BOOL b", "eq(b,1)"));
    let path = folder.path().join("a table");
    ours(&[&model, "-tableout", path.to_str().unwrap()]).exits(0);
    let table = read_to_string(path).unwrap();
    let [titles, values] =
        [0, 1].map(|line| table.lines().nth(line).unwrap().split_whitespace().collect::<Vec<_>>());
    assert_eq!(titles.len(), values.len(), "{table}");
    assert_eq!(values[titles.iter().position(|title| *title == "\"TimeOut\"").unwrap()], "0");
}
