//! Every answer gets a certificate that the checker accepts.

use proptest::prelude::*;

use crate::fuzz::{Certified, Certifier, Generator};
use crate::model::Model;
use crate::stop::Stop;
use crate::testing::{model, seeded};

fn certificate(model: &Model, variation: u64) -> String {
    match (Certifier { variation, timeout: None, stop: Stop::default() }).certify(model) {
        Certified::Accepted(text) => String::from_utf8(text).unwrap(),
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

#[test]
fn a_guard_that_stands_for_a_count_and_an_index_with_an_alias_are_justified() {
    certificate(&model("BOOL b[3]", "reify(alldiffmatrix([b,0,0,0,0,0,0],0),0)"), 0);
    let aliased = "reify(w-notinset(x,[50]),b) watchelement_one_undefzero([y],b,0)";
    certificate(&model("DISCRETE y {28..28} SPARSEBOUND x {50,70} BOOL b", aliased), 0);
}

proptest! {
    #![proptest_config(seeded(1500))]

    #[test]
    fn every_random_model_is_certified(seed: u64, variation in 0..1000_u64) {
        let draft = Generator::model(seed, 0, &[], true);
        certificate(&Model::parse(&draft.to_string()).unwrap(), variation * (seed % 2));
    }
}
