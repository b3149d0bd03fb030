//! `solve` and `hve`: answers, limits, and what happens when a solver misbehaves.

mod common;

use common::{hard, run, run_on, snapshot, text};
use serde_json::json;

#[test]
fn every_engine_gives_the_known_answers() {
    for engine in ["auto", "native", "hve", "z3"] {
        let solve = |name: &str| {
            run(&["solve", &format!("fixtures/{name}.minion"), "--all", "--json", "--engine", engine])
                .exits(0)
                .json()
        };
        let farmer = solve("farmer");
        assert_eq!(
            (&farmer["status"], &farmer["complete"], &farmer["solutions"]),
            (&json!("sat"), &json!(true), &json!([[4, 3]]))
        );
        assert_eq!(solve("zebra")["solutions"], json!([[5, 5, 1, 1]]));
        assert_eq!(solve("golomb-4")["count"], 2);
        if engine != "hve" {
            assert_eq!(solve("queens")["count"], 92);
            assert_eq!(solve("golomb-5-too-short")["status"], "unsat");
            assert_eq!(solve("budget-diagnosis")["count"], 2);
            let shortest = solve("golomb-6-shortest");
            assert_eq!(
                (&shortest["status"], &shortest["objective"], &shortest["count"]),
                (&json!("optimal"), &json!([17]), &json!(1))
            );
        }
    }
}

#[test]
fn the_first_solution_follows_varorder_and_valorder() {
    let first = |search: &str| {
        let model = text(
            "BOUND x {-1000000000..1000000000} DISCRETE y {0..9} BOOL b",
            &format!("product(x,x,1522756) **SEARCH** {search}"),
        );
        run_on(model, &["solve", "-", "--json", "--engine", "native"]).exits(0).json()["solutions"][0].clone()
    };
    assert_eq!(first("VARORDER [x,y,b]"), json!([-1234, 0, 0]));
    assert_eq!(first("VARORDER [!b,x,y] VALORDER [a,d]"), json!([1234, 9, 1]));
}

#[test]
fn wide_domains_neither_creep_nor_need_memory_for_each_value() {
    let variables = "BOUND x[3] {-4000000000000000000..4000000000000000000} BOOL b";
    for (constraints, status) in [
        ("watchless(x[0],x[1]) watchless(x[1],x[2]) watchless(x[2],x[0])", "unsat"),
        ("max([x[0],0],x[1]) watchless(x[1],x[0])", "unsat"),
        ("lexless([x[0]],[x[1]]) difference(x[1],0,x[2]) ineq(x[2],x[0],0)", "unsat"),
        ("eq(x[0],x[1]) eq(x[1],x[2]) diseq(x[0],x[2])", "unsat"),
        ("weightedsumleq([2,2],[x[0],x[1]],x[2]) weightedsumgeq([2,2],[x[0],x[1]],x[2]) eq(x[2],7)", "unsat"),
        ("reifyimply(watchless(x[0],x[1]),b) watchless(x[1],x[0]) **SEARCH** MAXIMISING [b,x[1]]", "optimal"),
        ("min([x[0],x[1]],x[2]) watchless(x[0],x[2])", "unsat"),
        ("element([x[0],x[1]],b,x[2]) watchless(x[0],x[2]) watchless(x[1],x[2])", "unsat"),
        ("modulo(x[0],2,1) product(x[1],2,x[0])", "unsat"),
        ("table([x[0],x[1]],{<1,2>,<3,4>}) diseq(x[0],1) diseq(x[1],4)", "unsat"),
        ("sumleq(x,5) **SEARCH** VARORDER [x] MAXIMISING [x[2],x[0]]", "optimal"),
    ] {
        let answer = run_on(
            text(variables, constraints),
            &["solve", "-", "--json", "--engine", "native", "--timeout", "60", "--memory", "100"],
        )
        .exits(0)
        .json();
        assert_eq!(answer["status"], status, "{constraints}");
    }
}

#[test]
fn negated_globals_and_counting_arguments_need_no_enumeration() {
    let variables =
        "DISCRETE v[30] {1..20} DISCRETE w[30] {1..20} DISCRETE n[3] {0..9} DISCRETE low[30] {1..3}";
    for constraints in [
        "reify(lexleq(v,w),0) lexless(v,w)",
        "reify(max(v,20),0) eq(v[29],20)",
        "reify(occurrencegeq(v,3,1),0) eq(v[29],3)",
        "gcc(low,[1,2,3],n)",
        "nvaluegeq([low,v[0]],5)",
    ] {
        let ran = run_on(text(variables, constraints), &["check", "-", "--timeout", "60"]).exits(0);
        assert!(ran.out.contains("agree: unsat"), "{constraints}");
    }
}

#[test]
fn an_unsatisfiable_part_is_not_solved_again_for_each_value_of_the_others() {
    let (graph, edges) = common::too_few_colours(4);
    let model = text(&format!("BOOL free[60] {graph}"), &format!("sumleq(free,30) {edges}"));
    assert_eq!(
        run_on(model, &["solve", "-", "--all", "--json", "--engine", "native", "--timeout", "60"])
            .exits(0)
            .json()["status"],
        "unsat"
    );
}

#[test]
fn a_limit_is_an_answer_but_a_timeout_is_not() {
    for engine in ["native", "z3", "auto"] {
        let some = run(&["solve", "fixtures/queens.minion", "--limit", "5", "--json", "--engine", engine])
            .exits(0)
            .json();
        assert_eq!((&some["count"], &some["complete"]), (&json!(5), &json!(false)));
        let none =
            run_on(hard(), &["solve", "-", "--timeout", "0.3", "--json", "--engine", engine]).exits(3).json();
        assert_eq!((&none["status"], &none["complete"]), (&json!("unknown"), &json!(false)));
    }
}

#[test]
fn hve_says_why_it_gives_up() {
    let ran = run(&["solve", "fixtures/golomb-6-shortest.minion", "--engine", "hve"]).exits(3);
    assert!(ran.err.contains("would pass the budget of 50,000,000 assignments"), "{}", ran.err);
}

#[test]
fn auto_repeats_and_loses_nothing_when_both_engines_find_solutions() {
    // Long enough for Z3 to join in, since each solution of the free part follows a search of its own.
    let model = text(
        "BOOL free[6] DISCRETE p[9] {1..9}",
        &format!(
            "{} **SEARCH** VARORDER [free,p[0],p[1]] PRINT [[free,p[0],p[1]]]",
            common::pigeons(9, |pair| pair)
        ),
    );
    for jobs in ["1", "2"] {
        let answer =
            run_on(model.clone(), &["solve", "-", "--all", "--json", "--jobs", jobs]).exits(0).json();
        let distinct: std::collections::BTreeSet<String> =
            answer["solutions"].as_array().unwrap().iter().map(ToString::to_string).collect();
        assert_eq!((&answer["count"], distinct.len()), (&json!(64 * 72), 64 * 72));
    }
}

#[test]
fn no_definition_passes_from_one_z3_session_to_the_next() {
    let model = text("BOOL a[5] BOOL b[5]", "lexleq(a,b)");
    let flags = ["solve", "-", "--all", "--json", "--engine", "z3", "--encoding", "array"];
    assert_eq!(run_on(model, &flags).exits(0).json()["count"], 32 * 33 / 2);
}

#[test]
fn a_free_search_finds_the_same_solutions_and_counts_what_it_learns() {
    let solve = |search: &str| {
        let flags = ["--all", "--json", "--stats", "--engine", "native", "--search", search];
        run(&[&["solve", "fixtures/queens.minion"], &flags[..]].concat()).exits(0).json()
    };
    let free = solve("free");
    let ordered = solve("model");
    assert_eq!((&free, &free["count"]), (&solve("free"), &ordered["count"]));
    assert!(["conflicts", "restarts", "learnt"].iter().all(|key| free["stats"][key].is_u64()), "{free}");
}

#[test]
fn a_count_that_an_objective_makes_void_is_noted() {
    assert!(
        run(&["solve", "fixtures/golomb-6-shortest.minion", "--all"])
            .exits(0)
            .err
            .contains("--all is ignored")
    );
}

#[test]
fn auto_lists_more_solutions_than_z3_can_hold_back() {
    for jobs in ["1", "2"] {
        let model = text("BOOL b[18]", "sumleq(b,17) **SEARCH** PRINT NONE");
        assert_eq!(
            run_on(model, &["solve", "-", "--all", "--json", "--jobs", jobs]).exits(0).json()["count"],
            (1 << 18) - 1
        );
    }
}

#[cfg(not(feature = "z3"))]
#[test]
fn without_z3_solve_falls_back_and_check_is_undecided() {
    let bare = |arguments: &[&str]| common::finish(common::command(arguments).env("PATH", ""));
    assert!(bare(&["solve", "fixtures/farmer.minion"]).exits(0).err.contains("native solver ran alone"));
    assert!(bare(&["check", "fixtures/farmer.minion"]).exits(3).err.contains("pip install z3-solver"));
    assert!(
        bare(&["solve", "fixtures/farmer.minion", "--engine", "z3"])
            .exits(2)
            .err
            .contains("z3 was not found")
    );
    assert_eq!(bare(&["minion", "fixtures/farmer.minion"]).exits(0).err, "");
    assert!(bare(&["--version"]).exits(0).out.contains("no Z3 found"));
}

#[cfg(unix)]
#[test]
fn a_misbehaving_solver_is_never_believed() {
    let folder = tempfile::tempdir().unwrap();
    let answering = |verdict: &str| {
        let cases = format!(
            "*check-sat*) echo '{verdict}';; *get-value*) echo '((pigs 7) (hens 7))';; *echo*) echo end-of-reply;;"
        );
        format!("while read -r line; do case $line in {cases} esac; done")
    };
    for (name, body, code, words) in [
        ("unsure", answering("unknown"), 3, "said \"unknown\""),
        ("erring", answering("(error \"no\")\nunsat"), 3, "replied: (error"),
        ("lying", answering("sat"), 1, "pigs=7 hens=7 breaks line 9: sumleq([pigs,hens], 7)"),
        ("dying", "kill -SEGV $$".to_owned(), 3, "the solver ended"),
        ("hanging", "sleep 600".to_owned(), 3, "time limit"),
    ] {
        let solver = common::script(folder.path(), name, &body);
        let ran = run(&[
            "solve",
            "fixtures/farmer.minion",
            "--engine",
            "z3",
            "--z3",
            &solver,
            "--encoding",
            "int",
            "--timeout",
            "2",
        ])
        .exits(code);
        assert!(ran.err.contains(words) && !ran.out.contains("unsat"), "{name}: {}{}", ran.out, ran.err);
    }
}

/// Queens on a board that is large enough for Z3 to be given CNF.
fn queens(more: &str) -> String {
    let pairs = (0..12).flat_map(|row| (0..row).map(move |above| (above, row)));
    let diagonals: String =
        pairs.map(|(a, b)| format!("reify(difference(q[{a}],q[{b}],{}),0)\n", b - a)).collect();
    text("DISCRETE q[12] {1..12}", &format!("alldiff(q) {diagonals} {more}"))
}

#[test]
fn z3_answers_a_large_boolean_model_whether_linked_or_not() {
    for named in [&[][..], &["--z3", "z3"]] {
        let arguments = [&["solve", "-", "--engine", "z3", "--json"], named].concat();
        let solved = run_on(queens("eq(q[0],5)"), &arguments).exits(0).json();
        assert_eq!((&solved["solutions"][0][0], &solved["complete"]), (&json!(5), &json!(false)));
        assert_eq!(run_on(queens("eq(q[0],5) eq(q[3],8)"), &arguments).exits(0).json()["status"], "unsat");
    }
}

#[cfg(unix)]
#[test]
fn z3_is_given_cnf_only_for_one_solution_in_auto_and_a_poor_reply_is_not_the_end() {
    let folder = tempfile::tempdir().unwrap();
    let status = |cnf_reply: &str, flags: &[&str]| {
        let body = format!("if [ $1 = -dimacs ]; then echo '{cnf_reply}'; else exec z3 \"$@\"; fi");
        let solver = common::script(folder.path(), "solver", &body);
        let arguments = [&["solve", "-", "--engine", "z3", "--z3", &solver, "--json"], flags].concat();
        run_on(queens(""), &arguments).exits(0).json()["status"].clone()
    };
    assert_eq!(status("s UNSATISFIABLE", &[]), "unsat");
    assert_eq!(status("s UNSATISFIABLE", &["--encoding", "bool"]), "sat");
    assert_eq!(status("s UNSATISFIABLE", &["--limit", "2"]), "sat");
    for poor in ["s UNKNOWN", "s SATISFIABLE\nv 1 2 0", "unsat"] {
        assert_eq!(status(poor, &[]), "sat", "{poor}");
    }
}

#[test]
fn the_network_in_each_format() {
    let model =
        text("DISCRETE x[3] {0..2}\nBOOL b", "sumleq(x,2)\nsumgeq(x,2)\nwatchless(b,x[0])\ndiseq(x[2],1)");
    for format in ["text", "json", "dot"] {
        snapshot(
            "commands",
            &format!("hve-{format}"),
            &run_on(model.clone(), &["hve", "-", "--format", format]).exits(0).out,
        );
    }
}

#[test]
fn help_completions_and_the_man_page_cover_the_commands() {
    for arguments in [&["--help"][..], &["completions", "bash"], &["man"]] {
        let out = run(arguments).exits(0).out.to_lowercase();
        assert!(
            ["compile", "solve", "verify", "explain", "prove", "check", "fuzz", "shrink", "hve"]
                .iter()
                .all(|command| out.contains(command)),
            "{out}"
        );
    }
    assert!(run(&["--version"]).exits(0).out.contains("(Z3 "));
}

#[test]
fn a_count_is_printed_alone_and_never_wraps() {
    let free = text("BOOL b[70] BOUND w {1..1000000000000}", "sumleq([b[0],b[1]],1)");
    let ran = run_on(free.clone(), &["solve", "-", "--count", "--json"]).exits(0);
    assert!(ran.out.starts_with(
        r#"{"solutions":[],"status":"sat","complete":true,"count":885443715538058477568000000000000,"#
    ));
    let stand_in =
        run_on(free, &["minion", "--", "-findallsols", "-noprintsols", "-cores", "2"]).exits(0).out;
    assert!(stand_in.contains("Solutions Found: 885443715538058477568000000000000\n"), "{stand_in}");
    for engine in ["auto", "native", "hve", "z3"] {
        let counted = run(&["solve", "fixtures/queens.minion", "--count", "--engine", engine]).exits(0).out;
        assert_eq!(counted, "92\n");
    }
    let scored = text("BOOL b[3]", "**SEARCH** MINIMISING b[0]");
    assert!(run_on(scored.clone(), &["solve", "-", "--count"]).exits(2).err.contains("--no-objective"));
    assert_eq!(run_on(scored, &["solve", "-", "--count", "--no-objective"]).exits(0).out, "8\n");
    let flags = ["solve", "-", "--count", "--json", "--timeout", "2"];
    let cut_short = run_on(common::hard_after_a_solution(""), &flags).exits(3).json();
    assert_eq!((&cut_short["count"], &cut_short["complete"]), (&json!(1), &json!(false)));
}

#[test]
fn a_named_engine_prints_the_same_bytes_at_any_number_of_jobs() {
    for order in ["VARORDER [p]", "VARORDER SDF [p]", "VARORDER [p[0],p[1],p[2],p[3]]"] {
        let model =
            text("DISCRETE p[8] {1..8}", &format!("alldiff(p) sumleq([p[2],p[5]],9) **SEARCH** {order}"));
        let with = |jobs| {
            run_on(model.clone(), &["solve", "-", "--all", "--engine", "native", "--jobs", jobs]).exits(0).out
        };
        let alone = with("1");
        assert!(with("2") == alone && with("64") == alone, "{order}");
    }
}
