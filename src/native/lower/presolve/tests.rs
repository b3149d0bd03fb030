//! The structures that the presolve finds, at sizes that a search alone could not settle.

use std::ops::ControlFlow;

use crate::engine::{Engine, Search, SolveOptions, Status, solve};
use crate::fuzz::{Certified, Certifier};
use crate::model::Model;
use crate::model::text::joined;
use crate::native::lower::{LoweringRequest, lower};
use crate::native::network::Network;
use crate::native::{Settings, Statistics};
use crate::support::stop::Stop;
use crate::testing::model;

fn status_within(nodes: u64, model: &Model) -> Status {
    let native = Settings { node_limit: Some(nodes), ..Settings::default() };
    let options = SolveOptions {
        engine: Engine::Native,
        search: Some(Search::Free),
        native,
        ..SolveOptions::default()
    };
    solve(model, &options, |_| ControlFlow::Continue(())).unwrap().status
}

fn is_certified(model: &Model, variation: u64) -> bool {
    matches!(
        (Certifier { variation, timeout: None, stop: Stop::default() }).certify(model),
        Certified::Accepted { .. }
    )
}

const TASKS: usize = 16;

/// Writes that two tasks, with these durations, do not overlap.
type PairSpelling = fn(usize, usize, usize, usize) -> String;
/// Writes for a row that the sum of four flags is odd.
type RowSpelling = fn(usize, String, String, String, String) -> String;

/// Task i takes 2 + i % 3, so all of them 47.
fn schedule(deadline: usize, spell: PairSpelling) -> Model {
    let duration = |task: usize| 2 + task % 3;
    let mut constraints = String::new();
    for a in 0..TASKS {
        constraints += &format!("ineq(s[{a}],{deadline},-{}) eq(p[{a}],1) ", duration(a));
        constraints.extend((0..a).map(|b| spell(a, b, duration(a), duration(b))));
    }
    model("BOUND s[16] {0..60} BOOL o[16,16] BOOL p[16]", &constraints)
}

#[test]
fn an_overloaded_machine_is_refuted_and_certified_however_it_is_spelt() {
    let spellings: [PairSpelling; 5] = [
        |a, b, d, e| format!("watched-or({{ineq(s[{a}],s[{b}],-{d}),sumleq([s[{b}],{e}],s[{a}])}})"),
        |a, b, d, e| {
            format!(
                "watched-or({{eq(p[{a}],0),eq(p[{b}],0),ineq(s[{a}],s[{b}],-{d}),ineq(s[{b}],s[{a}],-{e})}})"
            )
        },
        |a, b, d, e| {
            format!(
                "reifyimply(ineq(s[{a}],s[{b}],-{d}),o[{a},{b}]) reifyimply(ineq(s[{b}],s[{a}],-{e}),!o[{a},{b}])"
            )
        },
        |a, b, d, e| {
            format!(
                "reify(ineq(s[{a}],s[{b}],-{d}),o[{a},{b}]) reify(ineq(s[{b}],s[{a}],-{e}),o[{b},{a}]) sumgeq([o[{a},{b}],o[{b},{a}]],1)"
            )
        },
        |a, b, d, e| {
            format!(
                "weightedsumleq([1,-1,99],[s[{a}],s[{b}],o[{a},{b}]],{}) weightedsumleq([1,-1,-99],[s[{b}],s[{a}],o[{a},{b}]],-{e})",
                99 - d
            )
        },
    ];
    for (number, spell) in spellings.into_iter().enumerate() {
        assert_eq!(status_within(10, &schedule(46, spell)), Status::Unsat, "{number}");
        assert!(is_certified(&schedule(46, spell), 0), "{number}");
        assert_eq!(status_within(20_000, &schedule(50, spell)), Status::Sat, "{number}");
    }
}

#[test]
fn a_task_with_a_fixed_start_takes_its_time_from_the_machine() {
    let duration = |task: usize| 2 + task % 3;
    let fixed = |start: &str, deadline: usize| {
        let mut constraints = String::new();
        for a in 0..TASKS {
            let own = duration(a);
            constraints += &format!(
                "ineq(s[{a}],{deadline},-{own}) watched-or({{ineq(s[{a}],{start},-{own}),ineq({start},s[{a}],-5)}})"
            );
            for b in 0..a {
                constraints += &format!(
                    "watched-or({{ineq(s[{a}],s[{b}],-{own}),ineq(s[{b}],s[{a}],-{})}})",
                    duration(b)
                );
            }
        }
        model("BOUND s[16] {0..60} BOUND f {20..20}", &constraints)
    };
    for start in ["20", "f"] {
        assert_eq!(status_within(10, &fixed(start, 51)), Status::Unsat, "{start}");
        assert!(is_certified(&fixed(start, 51), 0), "{start}");
        assert_eq!(status_within(20_000, &fixed(start, 55)), Status::Sat, "{start}");
    }
}

#[test]
fn a_long_list_or_a_negative_table_costs_a_further_use_only_its_variables() {
    let size = |uses: usize| {
        let values: Vec<usize> = (0..3000).map(|index| index * 1237 % 3000).collect();
        let rows: String =
            values.iter().enumerate().map(|(index, value)| format!("{value} {index} ")).collect();
        let variables =
            format!("DISCRETE x[11] {{0..2999}} ALIAS c[3000] = {values:?} **TUPLELIST** t 3000 2 {rows}");
        let one_use =
            |at: usize| format!("element(c,x[{at}],x[{0}]) negativetable([x[{at}],x[{0}]],t) ", at + 1);
        let model = model(&variables, &(0..uses).map(one_use).collect::<String>());
        let stop = Stop::default();
        let request = LoweringRequest::usual(true, &stop);
        let network = Network::new(&model, &request.tuning, &stop).unwrap();
        lower(&network, &request, &mut Statistics::default()).ok().unwrap().propagation.size()
    };
    assert!(size(10) < size(1) + 1000);
}

/// Each flag is an edge of a graph, and so stands in two equations, whose sum is then 0 = 1.
#[test]
fn parities_are_refuted_by_elimination_however_they_are_spelt() {
    const ROWS: usize = 101;
    let spellings: [RowSpelling; 3] = [
        |row, a, b, c, d| format!("reify(diseq({a},{b}),f[{row}]) reify(eq({c},{d}),f[{row}])"),
        |row, a, b, c, d| {
            format!(
                "weightedsumleq([1,1,1,1,-2],[{a},{b},{c},{d},h[{row}]],1) weightedsumgeq([1,1,1,1,-2],[{a},{b},{c},{d},h[{row}]],1)"
            )
        },
        |row, a, b, c, d| {
            format!(
                "sumleq([{a},{b},{c},{d}],h[{row}]) sumgeq([{a},{b},{c},{d}],h[{row}]) modulo(h[{row}],2,1)"
            )
        },
    ];
    for (number, spell) in spellings.into_iter().enumerate() {
        let flag = |kind: usize, row: usize| format!("x[{kind},{}]", row % ROWS);
        let row = |row| spell(row, flag(0, row), flag(0, row + 1), flag(1, row), flag(1, 37 * row + 5));
        let constraints: String = (0..ROWS).map(row).collect();
        let parities = model("BOOL x[2,101] BOOL f[101] DISCRETE h[101] {0..4}", &constraints);
        assert_eq!(status_within(10, &parities), Status::Unsat, "{number}");
    }
}

#[test]
fn parities_get_a_propagator_only_where_they_form_a_cycle() {
    let revisions = |flags: usize| {
        let row = |row: usize| format!("reify(eq(x[{row}],x[{}]),f[{row}]) ", (row + 1) % flags);
        let parities = model("BOOL x[41] BOOL f[40]", &(0..40).map(row).collect::<String>());
        let options = SolveOptions { engine: Engine::Native, ..SolveOptions::default() };
        let outcome = solve(&parities, &options, |_| ControlFlow::Continue(())).unwrap();
        outcome.statistics.unwrap().revisions
    };
    assert_eq!(revisions(41), 0, "a chain");
    assert!(revisions(40) > 0, "a ring");
}

#[test]
fn an_even_number_times_another_is_even() {
    let variables = "BOUND v[3] {1..1000000000} BOUND p {1..1000000000000000000}";
    for even in [
        "modulo(v[0],4,2)",
        "product(4,v[2],v[0])",
        "weightedsumleq([2],[v[2]],v[0]) weightedsumgeq([2],[v[2]],v[0])",
    ] {
        let product = model(variables, &format!("{even} product(v[1],v[0],p) modulo(p,2,1)"));
        assert_eq!(status_within(10, &product), Status::Unsat, "{even}");
    }
}

/// It is refuted by the native solver's whole team, which a node limit would cut down, and has a short certificate.
fn assert_refuted_at_once(variables: &str, constraints: &str) {
    let model = model(variables, constraints);
    let options =
        SolveOptions { engine: Engine::Native, search: Some(Search::Free), ..SolveOptions::default() };
    let outcome = solve(&model, &options, |_| ControlFlow::Continue(())).unwrap();
    assert_eq!(outcome.status, Status::Unsat);
    assert!(outcome.statistics.unwrap().conflicts < 50_000, "{outcome:?}");
    assert!(is_certified(&model, 0));
}

fn each_pair(count: usize, write: impl Fn(usize, usize) -> String) -> String {
    joined((0..count).flat_map(|a| (0..a).map(move |b| (a, b))).map(|(a, b)| write(a, b)), "\n")
}

#[test]
fn a_clique_needs_as_many_colours_as_it_has_vertices() {
    let edge = |a, b| {
        if a % 15 == b % 15 || (a > 15 && (a + b) % 3 > 0) {
            String::new()
        } else {
            format!("diseq(c[{a}],c[{b}])")
        }
    };
    assert_refuted_at_once("DISCRETE c[40] {1..14}", &each_pair(40, edge));
}

#[test]
fn conflicts_in_pairs_are_counted() {
    let holes = (0..12).map(|hole| each_pair(13, |a, b| format!("product(p[{a},{hole}],p[{b},{hole}],0)")));
    let pigeons = (0..13).map(|pigeon| format!("sumgeq(p[{pigeon},_],1)"));
    assert_refuted_at_once("BOOL p[13,12]", &joined(holes.chain(pigeons), "\n"));
}

#[test]
fn what_every_route_implies_holds() {
    for (step, ends) in [
        ("eq(A,B)", "diseq(x[0],x[40])"),
        ("eq(A,B)", "alldiff([x[0],y[0,0],x[40]])"),
        ("ineq(A,B,0)", "watchless(x[40],x[0])"),
    ] {
        let hop = |a: &str, b: &str| step.replace('A', a).replace('B', b);
        let links = (0..40).map(|link| {
            let routes = (0..2).map(|route| {
                let via = format!("y[{link},{route}]");
                format!(
                    "watched-and({{{},{}}})",
                    hop(&format!("x[{link}]"), &via),
                    hop(&via, &format!("x[{}]", link + 1))
                )
            });
            format!("watched-or({{{}}})\n", joined(routes, ","))
        });
        assert_refuted_at_once(
            "BOUND x[41] {0..1000000} BOUND y[40,2] {0..1000000}",
            &(links.collect::<String>() + ends),
        );
    }
}

#[test]
fn a_resource_is_seen_to_be_short_in_each_spelling() {
    for spelling in ["w-inrange(S,[A,B])", "watched-and({ineq(A,S,0),ineq(S,B,0)})"] {
        let times = (0..13).map(|time| {
            let during = spelling.replace('A', &(time - 2).to_string()).replace('B', &time.to_string());
            let flags = (0..22).map(|job| {
                format!("reify({},on[{time},{job}])\n", during.replace('S', &format!("s[{job}]")))
            });
            flags.collect::<String>() + &format!("sumleq(on[{time},_],5)\n")
        });
        assert_refuted_at_once("DISCRETE s[22] {0..10} BOOL on[13,22]", &times.collect::<String>());
    }
}

#[test]
fn a_division_undoes_a_product() {
    let variables =
        "BOUND x {-1000000..1000000} BOUND y {2..1000000} BOUND v[4] {-2000000000000..2000000000000}";
    for constraints in [
        "product(x,y,v[0]) modulo(v[0],y,1)",
        "product(y,x,v[0]) div(v[0],y,v[1]) diseq(v[1],x)",
        "product(x,y,v[0]) ineq(v[1],v[0],1) ineq(v[0],v[1],-1) modulo(v[1],y,0)",
        "div(v[0],y,v[1]) modulo(v[0],y,v[2]) product(v[1],y,v[3]) sumleq([v[3],v[2],1],v[0])",
        "modulo(v[0],y,v[1]) ineq(y,v[1],0)",
    ] {
        assert_eq!(status_within(2000, &model(variables, constraints)), Status::Unsat, "{constraints}");
    }
}
