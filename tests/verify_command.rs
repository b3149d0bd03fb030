//! `verify`: the way back from a solver's answer.

mod common;

use common::{Ran, finish, fixtures, run, run_on, text, write};
use serde_json::json;

const FARMER: &str = "fixtures/farmer.minion";

fn verify(model: &str, answer: &str) -> Ran {
    run_on(answer, &["verify", model, "-"])
}

fn z3(script: String) -> String {
    finish(assert_cmd::Command::new("z3").arg("-in").write_stdin(script)).out
}

#[test]
fn z3s_values_and_models_are_read_in_every_encoding() {
    for path in fixtures() {
        let model = path.to_str().unwrap();
        let is_unsat = path.ends_with("golomb-5-too-short.minion");
        for encoding in ["auto", "int", "bv", "bool"] {
            let compile = |flags: &[&str]| {
                run(&[&["compile", model, "--encoding", encoding], flags].concat()).exits(0).out
            };
            for script in [compile(&["--get-values"]), compile(&[]) + "(get-model)\n"] {
                let ran = verify(model, &z3(script)).exits(if is_unsat { 3 } else { 0 });
                assert!(
                    ran.out.contains("valid: 1 solution") || ran.err.contains("said unsat"),
                    "{}",
                    ran.err
                );
            }
        }
    }
    let script = run(&["compile", "fixtures/golomb-4.minion", "--encoding", "array"]).exits(0).out;
    verify("fixtures/golomb-4.minion", &z3(script + "(get-model)\n")).exits(0);
}

#[test]
fn each_form_of_answer_gives_the_solution_in_minions_names() {
    for answer in [
        "sat\n((pigs 4) (hens 3))\n",
        "sat\n(\n  (define-fun hens () (_ BitVec 3) #b011)\n  (define-fun pigs () (_ BitVec 3) (_ bv4 3))\n)\n",
        "sat\n(= pigs 4)\n(= hens 3)\n",
        "# Minion Version 2.1\nSol: 4 \nSol: 3 \n\nSolution Number: 1\nSolutions Found: 1\n",
        "4 3 \n",
    ] {
        assert_eq!(
            verify(FARMER, answer).exits(0).out,
            "pigs = 4\nhens = 3\n\nvalid: 1 solution\n",
            "{answer}"
        );
        let verdict = run_on(answer, &["verify", FARMER, "-", "--json"]).exits(0).json();
        assert_eq!((&verdict["valid"], &verdict["solutions"]), (&json!(true), &json!([[4, 3]])));
    }
}

#[test]
fn a_partial_assignment_is_completed_or_refuted() {
    assert!(verify(FARMER, "sat ((pigs 4))").exits(0).out.contains("hens = 3\n"));
    let refuted = verify(FARMER, "sat ((pigs 6))").exits(1).out;
    assert!(refuted.contains("whatever the other variables are, it breaks line 11"), "{refuted}");
}

#[test]
fn a_broken_solution_gets_its_source_line() {
    assert!(
        verify(FARMER, "sat ((pigs 4) (hens 4))").exits(1).out.contains("line 9: sumleq([pigs,hens], 7)")
    );
    assert!(verify(FARMER, "9 3\n").exits(1).out.contains("line 5: the domain of pigs"));
    let mixed = run_on("4 3\n3 4\n", &["verify", FARMER, "-", "--json"]).exits(1).json();
    assert_eq!((&mixed["valid"], &mixed["solutions"]), (&json!(false), &json!([[4, 3]])));
}

#[test]
fn an_answer_that_cannot_be_judged_says_why() {
    for (answer, code, words) in [
        ("sat\n((pigs 4) (hens", 2, "cut short"),
        ("Sol: 4 \n", 2, "cut short"),
        ("s SATISFIABLE\nv 1 -2", 2, "cut short"),
        ("sat\n((cows 4))", 2, "another model"),
        ("4 3 1\n", 2, "another model"),
        ("s SATISFIABLE\nv 1 -2000 0\n", 2, "another model"),
        ("Segmentation fault\n", 2, "line 1 of the answer"),
        ("sat\n", 3, "--get-values"),
        ("unsat\n(error \"no model\")\n", 3, "said unsat"),
        ("s UNSATISFIABLE\n", 3, "UNSATISFIABLE"),
        ("", 3, "empty"),
    ] {
        let ran = verify(FARMER, answer).exits(code);
        assert!(ran.err.contains(words), "{answer}: {}", ran.err);
    }
}

#[test]
fn names_that_a_solver_reserves_come_back() {
    let folder = tempfile::tempdir().unwrap();
    let variables = "DISCRETE div {-5..5} BOUND piand {-900..900} BOOL and";
    let model =
        write(folder.path(), "m.minion", text(variables, "eq(div,-4) product(div,200,piand) eq(and,1)"));
    for encoding in ["int", "bv", "bool"] {
        let script = run(&["compile", &model, "--get-values", "--encoding", encoding]).exits(0).out;
        assert!(verify(&model, &z3(script)).exits(0).out.starts_with("div = -4\npiand = -800\nand = 1\n"));
    }
}

/// A folder with a model in it, and the model's path.
fn saved(variables: &str, constraints: &str) -> (tempfile::TempDir, String) {
    let folder = tempfile::tempdir().unwrap();
    let path = write(folder.path(), "m.minion", text(variables, constraints));
    (folder, path)
}

#[test]
fn each_of_several_solutions_is_judged_by_itself() {
    let (_folder, model) = saved("BOOL a BOOL b BOOL c", "sumgeq([a,b,c],2)");
    let sat = |literals: &str| format!("s SATISFIABLE\nv 1 {literals} 0\n");
    let all = sat("2 3 -4") + &sat("2 -3 4") + &sat("-2 3 4") + &sat("2 3 4") + "s SOLUTIONS 4\n";
    assert!(verify(&model, &all).exits(0).out.ends_with("valid: 4 solutions\n"));
    assert!(
        verify(&model, &(sat("2 -3 -4") + &sat("-2 3 4")))
            .exits(1)
            .out
            .ends_with("invalid: 1 of 2 are wrong\n")
    );
    assert!(verify(&model, &sat("2 3 -3 4")).exits(2).err.contains("both -3 and 3"));
    assert!(verify(&model, "((a true) (b true))\n((a false) (b true))\n").exits(2).err.contains("line 2"));
}

#[test]
fn values_after_any_verdict_but_sat_claim_nothing() {
    for answer in ["unknown\n((pigs 0) (hens 0))\n", "timeout\n((pigs 0))", "s UNKNOWN\nv -1 -2 0\n"] {
        assert!(verify(FARMER, answer).exits(3).err.contains("the solver said"), "{answer}");
    }
    verify(FARMER, "sat\n((pigs 4) (hens 3))\nunknown\n((pigs 0) (hens 0))\n").exits(0);
}

#[test]
fn a_row_that_was_cut_within_a_number_is_not_called_wrong() {
    let (_folder, model) = saved("BOUND x[2] {0..2000}", "ineq(x[0],x[1],0)");
    for cut in ["5 6 \n1000 12", "x = 1000 12", "x[0]=1000 x[1]=12"] {
        assert!(verify(&model, cut).exits(2).err.contains("cut short"), "{cut}");
    }
    for wrong in ["1000 12\n", "1000 12 ", "1000 999"] {
        verify(&model, wrong).exits(1);
    }
    verify(&model, "1000 1234").exits(0);
}

#[test]
fn the_rest_of_a_jobs_log_is_passed_over() {
    let before = "(base) me@node:~$ ./solve.sh (again\n----------\nJob 4711 started 2026-01-02 10:00:01\n";
    let after = "0.00user 0.00system 0:00.01elapsed 90%CPU (0avgtext+0avgdata 3712maxresident)k\n\
        0inputs+0outputs (0major+143minor)pagefaults 0swaps\n\tExit status: 0\n\nreal\t0m0.012s\n==========\nCores: 1\n\
        (base) me@node:~$ ";
    let own = |flags: &[&str]| run(&[&["solve", FARMER], flags].concat()).exits(0).out;
    for answer in [
        "sat\n((pigs 4)\n (hens 3))\n".to_owned(),
        "Parsing Time: 0\nSol: 4 \nSol: 3 \n\nSolution Number: 1\nSolutions Found: 1\n".to_owned(),
        "4 3 \n".to_owned(),
        "[[{\"pigs\":4}], [{\"hens\":3}]]\n".to_owned(),
        own(&[]),
        own(&["--all", "--json"]),
        verify(FARMER, "4 3\n").out,
    ] {
        let ran = verify(FARMER, &format!("{before}{answer}{after}")).exits(0);
        assert_eq!(ran.out, "pigs = 4\nhens = 3\n\nvalid: 1 solution\n", "{answer}");
    }
    for damaged in
        ["4 3\n4 3x\n", "4 3\n4,3\n", "sat\nkilled((pigs 4) (hens 9))\n", "Sol: 4 \nkilledSol: 3 \n"]
    {
        assert!(verify(FARMER, damaged).exits(2).err.contains("line 2 of the answer"), "{damaged}");
    }
}

#[test]
fn our_own_output_comes_back_for_every_fixture() {
    for path in fixtures().iter().filter(|path| !path.ends_with("golomb-5-too-short.minion")) {
        let model = path.to_str().unwrap();
        for form in [&[][..], &["--json"]] {
            let answer = run(&[&["solve", model, "--limit", "3"], form].concat()).exits(0).out;
            assert!(verify(model, &answer).exits(0).out.contains("valid: "), "{answer}");
        }
    }
    let unsat = run(&["solve", "fixtures/golomb-5-too-short.minion"]).out;
    assert!(verify("fixtures/golomb-5-too-short.minion", &unsat).exits(3).err.contains("unsat"));
}

#[test]
fn a_solution_that_stands_twice_is_reported_or_not_looked_for() {
    let twice = run_on("4 3\n4 3\n", &["verify", FARMER, "-", "--json"]).exits(0);
    assert!(twice.err.contains("number 2 repeats") && twice.json()["repeated"] == 1, "{}", twice.err);
    let (_folder, model) = saved("BOOL a BOOL b", "**SEARCH** PRINT [[a]]");
    let unknown = run_on("1\n1\n", &["verify", &model, "-", "--json"]).exits(0);
    assert!(unknown.err.contains("did not look") && unknown.json()["repeated"].is_null(), "{}", unknown.err);
}

#[cfg(target_os = "linux")]
#[test]
fn a_long_answer_is_judged_in_little_memory() {
    let (_folder, model) = saved("BOOL b[20]", "sumleq(b,19)");
    let binary = common::BINARY;
    for form in ["", "--json"] {
        let pipeline = format!(
            "'{binary}' solve '{model}' --limit 400000 --engine native {form} | (ulimit -v 150000; '{binary}' verify '{model}' -) | tail -n 1"
        );
        let ran = finish(assert_cmd::Command::new("sh").args(["-c", &pipeline]));
        assert_eq!(ran.out, "valid: 400,000 solutions\n", "{}", ran.err);
    }
}

fn different_pair() -> (tempfile::TempDir, String) {
    saved("DISCRETE x {-50..50} DISCRETE y {-50..50}", "diseq(x,y) **SEARCH** PRINT [[x,y]]")
}

#[test]
fn a_wrong_solution_is_judged_whatever_form_stands_beside_it() {
    let (_folder, model) = different_pair();
    let own = run(&["solve", &model, "--json"]).exits(0).out;
    for answer in [
        &format!("3 3\n{own}"),
        "Sol: 1 2 \nsat\n((x 3) (y 3))\n",
        "sat\n((x 3) (y 3))\nSol: 1 2 \n",
        "sat\n((x 1) (y 2))\nSol: 3 3 \n",
        "{\"solutions\":[[1,2]]}{\"solutions\":[[3,3]]}\n",
        "{\"solutions\":[[1,2]]}\n{\"count\":1,\"solutions\":[[3,3]]}\n",
        "1 2\nunsat\n((x 3) (y 3))\n",
        "sat\n((x 1) (y 2))\n3 3\nx = 1\ny = 2\n",
    ] {
        assert!(verify(&model, answer).exits(1).out.contains("diseq(x,y)"), "{answer}");
    }
}

#[test]
fn a_line_that_may_hold_values_is_refused_by_its_number() {
    let (_folder, model) = different_pair();
    for second in [
        "1O 10\n",
        "\0\0\0\n",
        "-",
        "3 3slurmstepd: error\n",
        "node07: 3 3\n",
        "Solution found with Value: 3 3 4 6\n",
        "Solution Number: 13 3\n",
        "{\"x\":3,\"y\":3}\n",
        "{\"results\":[[3,3]]}\n",
        "found x=3 and y=3 at last\n",
        "(define-fun x () Int 3O)\n",
    ] {
        assert!(verify(&model, &format!("1 2\n{second}")).exits(2).err.contains("line 2"), "{second}");
    }
    let passed =
        run_on("16 cores allocated\n1 2\n\n# a remark\n", &["verify", &model, "-", "--json"]).exits(0);
    assert!(
        passed.err.contains("passed over 2 lines") && passed.json()["passed_over"] == 2,
        "{}",
        passed.err
    );
}

#[test]
fn minions_other_lines_and_open_variables_are_understood() {
    let variables = "DISCRETE x {-50..50} DISCRETE y {-50..50} BOOL a[11]";
    let (_folder, model) = saved(variables, "diseq(x,y) **SEARCH** MAXIMISING a PRINT [[],[x,y],[a[0]]]");
    for answer in [
        "\n1 -50 \n0 \nSolution found with Value: [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0]\n",
        "Node: 0,<{0,1},1,2,3,4,5>\nSearchAssign:AnyVarRef:Bool:Bool:0 = 0\n\n1 2 \n1 \n",
        "Sol: \nSol: 1 [-50,50]\nSol: [0,1]\n\nSolution Number: 1\n",
        "[[], [{\"x\":1}, {\"y\":2}], [{\"a_0__\":0}]]\n",
        "[[], [{\"x\":1}, {\"y\":[ [-50,0],[2,50] ]}], [{\"a_0__\":[ [0,1] ]}]]\n",
    ] {
        assert!(verify(&model, answer).exits(0).out.contains("valid: 1 solution"), "{answer}");
    }
    verify(&model, "Sol: 3 3\nSol: [0,1]\n").exits(1);
}

#[test]
fn literals_need_no_v_and_no_closing_zero_if_they_are_all_there() {
    let (_folder, model) = saved("BOOL a BOOL b BOOL c", "sumgeq([a,b,c],2)");
    for (start, end) in [("s SATISFIABLE\nv ", " \n"), ("sat\n", " 0\n")] {
        verify(&model, &format!("{start}1 2 -3 4{end}")).exits(0);
        verify(&model, &format!("{start}1 2 -3 -4{end}")).exits(1);
    }
    assert!(verify(&model, "s SATISFIABLE\nv 1 2 3\n").exits(2).err.contains("cut short"));
}

#[test]
fn the_answer_to_each_form_is_read() {
    let ruler = "fixtures/golomb-6-shortest.minion";
    for form in [&["--review"][..], &["--named"], &["--better-than", "18"]] {
        let reply = z3(run(&[&["compile", ruler, "--get-values"], form].concat()).exits(0).out);
        run_on(reply, &[&["verify", ruler, "-"], form].concat()).exits(0);
    }
    let longer = run_on("0 1 4 10 12 17\n", &["verify", ruler, "-", "--better-than", "17"]).exits(1).out;
    assert!(longer.contains("does not beat [17]"), "{longer}");
    let unsat = "fixtures/golomb-5-too-short.minion";
    let core = z3(run(&["compile", unsat, "--named"]).exits(0).out + "(get-unsat-core)\n");
    assert!(verify(unsat, &core).exits(3).err.contains("said unsat"), "{core}");
    let cnf = run(&["compile", FARMER, "--counting"]).exits(0).out;
    let literals = finish(assert_cmd::Command::new("z3").args(["-dimacs", "-in"]).write_stdin(cnf)).out;
    run_on(literals, &["verify", FARMER, "-", "--counting"]).exits(0);
}

#[test]
fn a_right_solution_is_not_taken_for_the_best() {
    let ran = verify("fixtures/golomb-6-shortest.minion", "0 1 4 10 12 17\n").exits(0);
    assert!(ran.err.contains("has not been shown to be the best"), "{}", ran.err);
}
