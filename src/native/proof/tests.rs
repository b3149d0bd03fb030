//! Every answer gets a certificate that the checker accepts.

use proptest::prelude::*;

use super::{ProofFailure, ProofGoal, SolutionLog, write_steps};
use crate::fuzz::{Certified, Certifier, Generator, patterned_model};
use crate::model::Model;
use crate::model::text::joined;
use crate::native::Settings;
use crate::support::stop::Stop;
use crate::testing::{model, seeded};

fn certificate(model: &Model, variation: u64) -> String {
    match (Certifier { variation, timeout: None, stop: Stop::default() }).certify(model) {
        Certified::Accepted { answer: text, .. } => String::from_utf8(text).unwrap(),
        other => panic!("{other:?} under tuning {variation}\n{}", model.source.text()),
    }
}

const WIDE: &str = "BOUND x[4] {-9000000000000000000..9000000000000000000} BOOL b[2]";

/// Trying values one by one would never end.
#[test]
fn wide_domains_are_refuted_by_their_differences() {
    for constraints in [
        "watchless(x[0],x[1]) watchless(x[1],x[2]) watchless(x[2],x[0])",
        "weightedsumleq([2,-4],[x[0],x[1]],1) weightedsumgeq([2,-4],[x[0],x[1]],1)",
        "product(2,x[0],x[2]) weightedsumleq([2,1],[x[1],1],x[2]) weightedsumgeq([2,1],[x[1],1],x[2])",
        "max([x[0],x[1]],x[2]) watchless(x[2],x[0])",
        "max([x[0],x[1]],x[2]) watchless(x[0],x[2]) watchless(x[1],x[2])",
        "reify(min([x[0],x[1]],x[2]),0) eq(x[0],x[2]) watchless(x[0],x[1])",
        "element([x[0],x[1]],b[0],x[2]) watchless(x[0],x[2]) watchless(x[1],x[2])",
        "reify(alldiff([x[0],x[1],x[2]]),0) watchless(x[0],x[1]) watchless(x[1],x[2])",
        "alldiff([x[0],x[1],x[0]])",
        "lexless([x[0],x[1]],[x[2],x[3]]) lexless([x[2],x[3]],[x[0],x[1]])",
        "difference(x[0],x[1],x[2]) weightedsumleq([1,1,1],[x[1],x[2],1],x[0])",
        "modulo(x[0],4,1) product(2,x[1],x[0])",
        "div(x[0],3,x[1]) weightedsumleq([3,1],[x[1],3],x[0])",
        "watchvecneq([x[0],x[1]],[x[2],x[3]]) eq(x[0],x[2]) eq(x[1],x[3])",
        "reify(eq(x[0],x[1]),b[0]) reify(eq(x[1],x[0]),!b[0])",
    ] {
        assert!(certificate(&model(WIDE, constraints), 0).ends_with("conclude unsat\n"), "{constraints}");
    }
}

#[test]
fn a_hall_set_and_a_flow_take_one_hint_each() {
    let pigeons = certificate(&model("DISCRETE v[40] {1..39}", "alldiff(v)"), 0);
    assert!(pigeons.contains(",1..39") && pigeons.lines().count() < 10, "{pigeons}");
    let crowded = model(
        "DISCRETE v[30] {1..3} DISCRETE w[30] {1..6} DISCRETE c[3] {0..9} DISCRETE d[3] {0..30}",
        "gcc([v,w],[1,2,3,4,5,6],[c,d])",
    );
    assert!(certificate(&crowded, 0).len() < 20_000);
}

/// Each kind is made at a size n, and its certificate may grow no faster than its text.
#[test]
fn a_method_s_own_justification_grows_as_its_model_does() {
    let pairs = |n: usize| (0..n).flat_map(|x| (0..x).map(move |y| (x, y)));
    let kinds: [&dyn Fn(usize) -> Model; 6] = [
        &|n| {
            let degree = |vertex: usize| {
                let edges =
                    format!("e[{vertex}],e[{}],c[{vertex}],c[{}]", (vertex + 1) % n, (vertex + 3) % n);
                let sum = format!("([1,1,1,1,-2],[{edges},k[{vertex}]],{})", usize::from(vertex == 0));
                format!("weightedsumleq{sum} weightedsumgeq{sum}")
            };
            model(
                &format!("BOOL e[{n}] BOOL c[{n}] DISCRETE k[{n}] {{0..2}}"),
                &joined((0..n).map(degree), " "),
            )
        },
        &|n| {
            let apart = |(x, y)| format!("watched-or({{ineq(s[{x}],s[{y}],-900),ineq(s[{y}],s[{x}],-900)}})");
            model(&format!("BOUND s[{n}] {{0..{}}}", 900 * n - 901), &joined(pairs(n).map(apart), " "))
        },
        &|n| {
            let even = joined((0..50 * n).map(|half| 2 * half), ",");
            model("BOUND x {0..99999} BOUND y {501..501}", &format!("w-inset(x,[{even}]) eq(x,y)"))
        },
        &|n| {
            let values = joined(1..=n, ",");
            let variables = format!("DISCRETE x[{}] {{1..{n}}} DISCRETE c[{n}] {{0..3}}", 3 * n + 1);
            model(&variables, &format!("gcc(x,[{values}],c)"))
        },
        &|n| {
            let [x, y] = ["x", "y"].map(|name| joined((0..n).map(|index| format!("{name}[{index}]")), ","));
            let variables = format!("DISCRETE x[{n}] {{0..3}} DISCRETE y[{n}] {{0..3}}");
            model(&variables, &format!("lexless([{x}],[{y}]) lexleq([{y}],[{x}])"))
        },
        &|n| {
            let base = 1000 * n;
            let sum = format!("([{base},1,-{base},-1],[a,b],0)");
            let differ = "watched-or({diseq(a[0],b[0]),diseq(a[1],b[1])})";
            let variables = format!("BOUND a[2] {{0..{0}}} BOUND b[2] {{0..{0}}}", base - 1);
            model(&variables, &format!("weightedsumleq{sum} weightedsumgeq{sum} {differ}"))
        },
    ];
    for kind in kinds {
        let [small, large] = [16, 48].map(kind).map(|model| {
            let text = certificate(&model, 0);
            assert!(text.ends_with("conclude unsat\n"));
            text.len() as f64 / model.source.text().len() as f64
        });
        assert!(large < 1.8 * small, "{small} and {large} for\n{}", kind(4).source.text());
    }
}

#[test]
fn a_product_is_even_if_a_factor_is() {
    let variables = "BOUND v[3] {1..1000000000} BOUND s {1..2000000000}";
    for constraints in [
        "modulo(v[0],2,0) product(v[0],v[1],v[2]) modulo(v[2],2,1)",
        "modulo(v[0],4,3) modulo(v[1],2,1) product(v[0],v[1],v[2]) modulo(v[2],6,4)",
        "product(v[0],v[0],v[2]) sumleq([v[0],v[2]],s) sumgeq([v[0],v[2]],s) modulo(s,2,1)",
    ] {
        assert!(
            certificate(&model(variables, constraints), 0).ends_with("conclude unsat\n"),
            "{constraints}"
        );
    }
}

#[test]
fn many_constraints_on_one_variable_are_shown_one_by_one() {
    let holes: Vec<String> = (0..60).map(|value| format!("diseq(x,{value})")).collect();
    let text = certificate(
        &model("DISCRETE x {0..60} DISCRETE y {0..59}", &format!("{} ineq(x,y,0)", holes.join(" "))),
        0,
    );
    assert!(text.len() < 10_000, "{text}");
}

#[test]
fn a_list_that_lacks_a_solution_or_has_one_twice_is_not_certified() {
    let model = model("BOOL b[2]", "sumleq(b,1)");
    let write = |list: &[[i64; 2]]| {
        let (settings, scratch) = (Settings::default(), std::env::temp_dir());
        let mut log = SolutionLog::new(&model, &settings.tuning, &scratch);
        for values in list {
            log.push(values);
        }
        write_steps(
            &model,
            ProofGoal::Complete,
            &mut log,
            &settings,
            &scratch,
            &Stop::default(),
            &mut Vec::new(),
        )
    };
    assert!(write(&[[1, 0], [0, 0], [0, 1]]).is_ok());
    assert!(matches!(write(&[[1, 0], [0, 1]]), Err(ProofFailure::WrongList(_))));
    assert!(matches!(write(&[[1, 0], [0, 1], [1, 0]]), Err(ProofFailure::WrongList(_))));
}

#[test]
fn a_guard_that_stands_for_a_count_and_an_index_with_an_alias_are_justified() {
    certificate(&model("BOOL b[3]", "reify(alldiffmatrix([b,0,0,0,0,0,0],0),0)"), 0);
    let aliased = "reify(w-notinset(x,[50]),b) watchelement_one_undefzero([y],b,0)";
    certificate(&model("DISCRETE y {28..28} SPARSEBOUND x {50,70} BOOL b", aliased), 0);
}

proptest! {
    #![proptest_config(seeded(1500))]

    #[test]
    fn every_pass_of_the_presolve_is_certified(seed: u64, variation in 0..1000_u64) {
        let draft = patterned_model(fastrand::Rng::with_seed(seed));
        certificate(&Model::parse(&draft.to_string()).unwrap(), variation * (seed % 2));
    }

    #[test]
    fn every_random_model_is_certified(seed: u64, variation in 0..1000_u64) {
        let draft = Generator::model(seed, 0, &[], true);
        certificate(&Model::parse(&draft.to_string()).unwrap(), variation * (seed % 2));
    }
}
