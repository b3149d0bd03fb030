//! For each rule, a step that is right and a false one beside it.

use std::io::{BufReader, Read};
use std::time::Duration;

use super::{check_steps, with_header};
use crate::certificate::{Proved, Refusal, check};
use crate::model::Model;
use crate::support::stop::Stop;
use crate::testing::model;

/// Every step is right but perhaps the last, which gives its cause if it is false.
#[track_caller]
fn flaw_of_last(model: &Model, steps: &str) -> Option<String> {
    let last = steps.lines().count() as u64 + 2;
    match check_steps(model, steps) {
        Err(Refusal::False { line, cause }) if line == last => Some(cause),
        Err(Refusal::Damaged { line, .. }) if line > last => None,
        Ok(_) => None,
        Err(other) => panic!("{other}\n{steps}"),
    }
}

#[track_caller]
fn tells_apart(model: &Model, before: &str, right: &str, wrong: &str, cause: &str) {
    assert_eq!(flaw_of_last(model, &format!("{before}{right}")), None, "{right}");
    let flaw = flaw_of_last(model, &format!("{before}{wrong}"));
    assert!(flaw.as_ref().is_some_and(|flaw| flaw.contains(cause)), "{wrong}: {flaw:?}");
}

fn ordered() -> Model {
    model("DISCRETE x {1..4} DISCRETE y {1..4}", "watchless(x,y)")
}

#[test]
fn an_estimate_must_rule_the_equation_out() {
    tells_apart(&ordered(), "", "derive x0<=3 e0", "derive x0<=2 e0", "watchless(x,y)");
    tells_apart(&ordered(), "", "derive x0<=3 e0", "derive x0<=3 e1", "no equation 1");
}

#[test]
fn a_case_must_be_closed() {
    tells_apart(&ordered(), "", "derive x0<=3 e0", "derive x0<=3", "left open");
    tells_apart(&ordered(), "", "derive x0<=4", "derive x2<=4", "no x2");
}

#[test]
fn a_lemma_must_end_in_a_contradiction() {
    tells_apart(
        &ordered(),
        "",
        "lemma 0 x0<=1 x1>=3 : e0",
        "lemma 0 x0<=1 x1>=3 :",
        "without a contradiction",
    );
    tells_apart(&ordered(), "", "lemma 0 x0<=3 : e0", "lemma 1 x0<=3 : e0", "not the next");
}

#[test]
fn a_lemma_forgets_what_it_supposed() {
    let lemma = "lemma 0 x0<=1 x1>=3 : e0\n";
    tells_apart(&ordered(), lemma, "derive x0<=3 e0", "derive e0", "can still hold");
}

#[test]
fn a_clause_must_have_at_most_one_atom_left() {
    let lemma = "lemma 0 x0<=1 x1>=3 : e0\n";
    tells_apart(
        &ordered(),
        lemma,
        "lemma 1 x0<=1 x1>=2 : 0",
        "lemma 1 x0<=0 : x0=1 0 0",
        "without a contradiction",
    );
    tells_apart(&ordered(), lemma, "lemma 1 x0<=1 x1>=2 : 0", "derive 0", "two atoms");
    tells_apart(&ordered(), lemma, "lemma 1 x0<=1 x1>=2 : 0", "lemma 1 x0<=1 x1>=2 : 1", "no clause 1");
}

#[test]
fn a_clause_is_gone_once_its_slot_is_used_again() {
    let lemmas = "lemma 0 x0<=3 : e0\nlemma 0 x1>=2 : e0\n";
    tells_apart(&ordered(), lemmas, "lemma 1 x1>=2 : 0", "lemma 1 x0<=3 : 0", "without a contradiction");
}

#[test]
fn a_gap_must_hold_no_solution() {
    let apart = model("DISCRETE x {1..9}", "w-notinrange(x,[4,6])");
    tells_apart(&apart, "", "gap x0 4..6 : e0", "gap x0 4..7 : e0", "can still hold");
}

#[test]
fn a_definition_speaks_only_of_what_is_there() {
    tells_apart(&ordered(), "", "define sum 2*x0 1*x1>=2", "define sum 2*x2", "no x2");
    let huge = "9".repeat(300);
    let first = format!("define sum {huge}*x0\n");
    tells_apart(&ordered(), &first, "define min x2 x0", &format!("define sum {huge}*x2"), "1024 bits");
    let element = "define element x0 7 8 9\n";
    tells_apart(&ordered(), element, "lemma 0 x0<=2 x2=0 : e1", "lemma 0 x0<=1 x2=0 : e1", "can still hold");
}

#[test]
fn a_sum_must_be_linear_and_above_zero() {
    let circle = model("DISCRETE x {1..99} DISCRETE y {1..99}", "watchless(x,y) watchless(y,x)");
    let named = "open e0\nopen e1\nderive x2<=0 e3 x3<=0 e5\n";
    tells_apart(&circle, named, "derive s1*e2,1*e4", "derive s-1*e2,-1*e4", "0 or less");
    tells_apart(&circle, named, "derive s1*e2,1*e4", "derive s1*e2,2*e4", "0 or less");
    tells_apart(&circle, named, "derive s1*e2,1*e4", "derive s1*e0,1*e1", "not linear");
}

#[test]
fn a_count_must_name_a_hall_set() {
    let crowded = model("DISCRETE v[3] {1..2} DISCRETE w {1..9}", "alldiff([v,w])");
    let named = "open e0\nderive x4>=4 e2\n";
    tells_apart(&crowded, named, "derive ce1,1..2", "derive ce1,1..3", "can still hold");
    tells_apart(&crowded, named, "derive ce1,1..1,2..2", "derive ce1,1..1", "can still hold");
    tells_apart(&crowded, named, "derive ce1,1..2", "derive ce1,1..2,9..0", "can still hold");
}

#[test]
fn a_window_must_be_overloaded_by_tasks_that_are_apart() {
    let tasks = model("DISCRETE s[2] {0..2}", "watched-or({ineq(s[0],s[1],-3),ineq(s[1],s[0],-3)})");
    let defined = "define apart x0 3 x1 3\n";
    tells_apart(&tasks, defined, "derive x2=0 ce1,0..4", "derive x2=0 ce1,0..5", "can still hold");
    tells_apart(&tasks, defined, "derive x2=0 ce1,0..4", "derive x2=0 ce1,1..4", "can still hold");
    tells_apart(&tasks, defined, "derive x2=0 ce1,0..4", "derive x2=0 ce1,0..3", "can still hold");
    tells_apart(&tasks, defined, "derive x2=0 ce1,0..4", "derive ce1,0..4", "can still hold");
    let optional = "define apart x0 3 x1 x0>=1\n";
    assert!(flaw_of_last(&tasks, &format!("{optional}derive x2=0 x0>=1 x1>=1 ce1,0..2")).is_some());
}

#[test]
fn a_set_confines_only_its_own_variable_and_only_where_it_is_known_to_hold() {
    let sets = model("DISCRETE x {0..9} DISCRETE y {0..9}", "w-inset(x,[2,3,7]) w-notinset(y,[0,5])");
    tells_apart(&sets, "", "confine x0 e0", "confine x1 e0", "no set of that variable");
    tells_apart(&sets, "confine x0 e0\n", "derive x0>=2 x0!=5 x0<=7", "derive x0!=3", "left open");
    assert!(flaw_of_last(&sets, "open e1\nconfine x1 e2").is_some_and(|flaw| flaw.contains("not known")));
    let denied = "open e1\nderive x2=0 e3\nconfine x1 e2\n";
    tells_apart(&sets, denied, "derive x1>=1 x1!=5", "derive x1!=4", "left open");
}

#[test]
fn only_some_equations_open_or_unfold() {
    let extreme = model("DISCRETE v[3] {1..9}", "max([v[0],v[1]],v[2]) w-literal(v[0],3)");
    tells_apart(&extreme, "", "open e0", "open e1", "no arguments");
    tells_apart(&extreme, "open e0\n", "unfold e2", "unfold e0", "does not unfold");
}

#[test]
fn a_solution_must_be_one_and_be_new() {
    tells_apart(&ordered(), "", "solution x0=1 x1=2", "solution x0=2 x1=2", "watchless(x,y)");
    tells_apart(&ordered(), "", "solution x0=1 x1=4", "solution x0=1 x1=5", "breaks");
    tells_apart(&ordered(), "solution x0=1 x1=2\n", "solution x1=3", "solution x0=1", "listed before");
    tells_apart(
        &ordered(),
        "define sum 1*x0\n",
        "solution x0=1 x1=2",
        "solution x0=1 x1=2 x2=1",
        "no variable",
    );
}

#[test]
fn only_a_listed_solution_is_out_of_question() {
    let listed = "solution x0=1 x1=2\n";
    tells_apart(&ordered(), listed, "lemma 0 x0!=1 x1!=2 : l", "lemma 0 x0!=1 x1!=3 : l", "listed");
    tells_apart(&ordered(), listed, "lemma 0 x0!=1 x1!=2 : l", "lemma 0 x0!=1 : l", "listed");
}

#[test]
fn an_optimum_must_be_the_best() {
    let least = model("DISCRETE x {1..4} **SEARCH** MINIMISING x", "ineq(2,x,0)");
    let best = check_steps(&least, "solution x0=2\nderive x0>=2 e0 e1\nconclude optimal").unwrap();
    assert_eq!((best.proved, best.objective), (Some(Proved::Optimal), Some(vec![2])));
    assert!(flaw_of_last(&least, "solution x0=3\nderive x0>=2 e0 e1").is_some());
    assert!(flaw_of_last(&least, "solution x0=2\nsolution x0=3").is_some());
}

#[test]
fn a_conclusion_must_be_the_one_that_the_steps_show() {
    let single = model("BOOL b", "w-literal(b,1)");
    let listed = "solution x0=1\nderive x0=1 e0 l\n";
    tells_apart(&single, listed, "conclude complete", "conclude unsat", "the steps show `complete`");
    tells_apart(&single, listed, "conclude complete", "conclude optimal", "the steps show `complete`");
    tells_apart(&single, listed, "conclude complete", "derive", "only the conclusion");
    tells_apart(&single, "solution x0=1\n", "conclude sat", "conclude complete", "no contradiction");
    assert!(flaw_of_last(&single, "conclude sat").is_some());
    assert!(flaw_of_last(&single, "conclude unsat").is_some());
}

#[test]
fn a_file_that_is_cut_anywhere_is_damaged() {
    let single = model("BOOL b", "w-literal(b,1)");
    let whole = with_header(&single, "solution x0=1\nlemma 0 x0=1 : e0\nderive 0 l\nconclude complete");
    assert!(check(&single, whole.as_bytes(), &Stop::default()).is_ok());
    for length in 0..whole.len() - 1 {
        let found = check(&single, &whole.as_bytes()[..length], &Stop::default());
        assert!(matches!(found, Err(Refusal::Damaged { .. })), "{length}: {found:?}");
    }
    let found = check(&ordered(), whole.as_bytes(), &Stop::default());
    assert!(found.unwrap_err().to_string().contains("another model"));
}

#[test]
fn garbled_lines_are_damaged() {
    let long_number = format!("define sum {}*x0", "9".repeat(301));
    let garbled = [
        "derive x0<3",
        "derive x0<=9223372036854775808",
        "derive e4294967296",
        "derive c",
        "derive s1*",
        "derive \u{0}",
        "define min",
        "define product x0 x1",
        "open e0 e0",
        "gap x0 1..2",
        "solution x0<=1",
        "solution x0=1 x1=2\nconclude sat\nderive",
        &long_number,
    ];
    for steps in garbled {
        let found = check_steps(&ordered(), &format!("{steps}\nconclude unsat"));
        assert!(matches!(found, Err(Refusal::Damaged { .. })), "{steps}: {found:?}");
    }
}

#[test]
fn deep_cases_and_definitions_need_no_stack() {
    const DEPTH: usize = 200_000;
    let wide = model("BOUND x {0..1000000}", "false()");
    let cases: String = (0..DEPTH).map(|value| format!(" x0<={value}")).collect();
    let definitions: String = (0..DEPTH).map(|var| format!("define sum 1*x{var}\n")).collect();
    let steps = format!("{definitions}derive{cases}{}\nconclude unsat", " e0".repeat(DEPTH + 1));
    assert_eq!(check_steps(&wide, &steps).unwrap().proved, Some(Proved::Unsat));
}

#[test]
fn an_endless_file_is_refused_or_stopped() {
    struct Endless(std::iter::Cycle<std::str::Bytes<'static>>);
    impl Read for Endless {
        fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
            buffer.fill_with(|| self.0.next().unwrap());
            Ok(buffer.len())
        }
    }
    let model = ordered();
    let start = with_header(&model, "");
    let read = |repeated: &'static str, stop: Stop| {
        check(&model, BufReader::new(start.as_bytes().chain(Endless(repeated.bytes().cycle()))), &stop)
    };
    assert!(matches!(read("\n", Stop::default()), Err(Refusal::Damaged { .. })));
    let soon = Stop::default().after(Some(Duration::from_millis(20)));
    assert!(matches!(read("derive\n", soon), Err(Refusal::Halted(_))));
}
