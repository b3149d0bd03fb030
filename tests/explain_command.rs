//! `explain`: the constraints that conflict.

mod common;

use common::{finish, hard, pigeons, run, run_on, snapshot, text, write};
use serde_json::{Value, json};

fn lines_of(explanation: &Value) -> Vec<u64> {
    explanation["constraints"].as_array().unwrap().iter().map(|each| each["line"].as_u64().unwrap()).collect()
}

/// Lines 9, 10 and 12 conflict. Line 8 is the other half of line 9, and has no part in it.
fn conflicting() -> String {
    let constraints = "sumgeq([x,y],7)\nsumleq([x,y],7)\nineq(4,x,0)\ndiseq(idle[0],idle[1])\nwatchless(x,y)";
    text("DISCRETE x {0..9}\nDISCRETE y {0..9}\nBOOL idle[2]\n", constraints)
}

#[test]
fn a_core_is_shown_with_its_declarations_and_merged_halves_apart() {
    snapshot("commands", "explain", &run_on(conflicting(), &["explain", "-"]).exits(0).out);
    let core = run_on(conflicting(), &["explain", "-", "--json"]).exits(0).json();
    assert_eq!(
        (&core["status"], &core["minimal"], lines_of(&core)),
        (&json!("unsat"), &json!(true), vec![9, 10, 12])
    );
    assert_eq!(core["constraints"][0]["text"], "sumleq([x,y],7)");
}

#[test]
fn the_core_is_written_as_a_model_with_its_aliases_and_tables() {
    let folder = tempfile::tempdir().unwrap();
    let variables = "BOOL m[2,2] BOOL idle ALIAS row[2] = [m[0,0],!m[1,1]] **TUPLELIST** same 2 2 0 0 1 1";
    let model =
        write(folder.path(), "m.minion", text(variables, "eq(idle,1) table(row,same) eq(m[0,0],m[1,1])"));
    let core = folder.path().join("core.minion").to_str().unwrap().to_owned();
    run(&["explain", &model, "-o", &core]).exits(0);
    assert!(!std::fs::read_to_string(&core).unwrap().contains("idle"));
    assert_eq!(lines_of(&run(&["explain", &core, "--json"]).exits(0).json()).len(), 2);
    assert!(run(&["explain", &model, "-o", &model]).exits(2).err.contains("is also an input"));
}

#[test]
fn a_satisfiable_model_has_nothing_to_explain() {
    assert!(run(&["explain", "fixtures/farmer.minion"]).exits(0).out.starts_with("sat: "));
}

#[test]
fn it_needs_no_z3() {
    let bare =
        finish(common::command(&["explain", "-", "--json"]).env("PATH", "").write_stdin(conflicting()));
    assert_eq!(lines_of(&bare.exits(0).json()), [9, 10, 12]);
}

#[test]
fn a_time_limit_gives_the_core_so_far_or_none() {
    let none = run_on(hard(), &["explain", "-", "--json", "--timeout", "0.3"]).exits(3).json();
    assert_eq!(none["status"], "unknown");
    // Refuted at once through the last line. But whether that line is needed is as hard as the pigeons.
    let guarded = pigeons(20, |pair| format!("reifyimply({pair},b)")).replace('\n', ",");
    let constraints = format!("watched-and({{{guarded}eq(b,1)}})\neq(p[0],p[1])");
    let model = text("BOOL b DISCRETE p[20] {1..19}", &constraints);
    let rough = run_on(model, &["explain", "-", "--json", "--timeout", "3"]).exits(0).json();
    assert_eq!((&rough["minimal"], lines_of(&rough)), (&json!(false), vec![5, 6]));
}
