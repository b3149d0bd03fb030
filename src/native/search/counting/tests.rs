//! Counts are those of brute force, and need few nodes where a model falls apart.

use num_bigint::BigUint;
use proptest::prelude::*;

use super::cache::{SharedCache, Solved, TentativeCache};
use crate::fuzz::Generator;
use crate::model::Model;
use crate::native::{Portfolio, Settings};
use crate::support::stop::Stop;
use crate::testing::{brute_force, essence, model, seeded};
use crate::tuning::Tuning;

fn count_with(model: &Model, settings: Settings) -> BigUint {
    let settings = Settings { only_counts: true, ..settings };
    let mut portfolio = Portfolio::new(model, &settings, &Stop::default()).unwrap();
    let ending = portfolio.run(&[], None, None, &mut |_: &[i64], _| Ok(()));
    assert_eq!(ending.end, Ok(()), "{}", model.source.text());
    ending.counted
}

fn count_within(nodes: u64, variables: &str, constraints: &str) -> BigUint {
    count_with(&model(variables, constraints), Settings { node_limit: Some(nodes), ..Settings::default() })
}

/// No two neighbours are both 1. The cells are numbered out of order.
fn scattered_grid(side: usize) -> String {
    let cell = |row: usize, column: usize| (37 * (row * side + column)) % (side * side);
    let mut text = String::new();
    for (line, step) in (0..side).flat_map(|line| (1..side).map(move |step| (line, step))) {
        text += &format!("sumleq([x[{}],x[{}]],1) ", cell(line, step - 1), cell(line, step));
        text += &format!("sumleq([x[{}],x[{}]],1) ", cell(step - 1, line), cell(step, line));
    }
    text
}

#[test]
fn free_variables_and_separate_parts_multiply() {
    assert_eq!(count_within(1, "BOOL b[20000]", ""), BigUint::from(1_u8) << 20000);
    let triples: String = (0..50).map(|part| format!("alldiff(m[_,{part}]) ")).collect();
    assert_eq!(count_within(2000, "DISCRETE m[3,50] {1..3}", &triples), BigUint::from(6_u8).pow(50));
}

#[test]
fn components_that_come_again_are_counted_once() {
    let steps: String = (1..90).map(|index| format!("diseq(x[{}],x[{index}]) ", index - 1)).collect();
    let variables = "BOUND wide {1..1000000000000} DISCRETE x[90] {1..4}";
    let count = count_within(100_000, variables, &format!("{steps} **SEARCH** VARORDER [wide,x]"));
    assert_eq!(count, BigUint::from(3_u8).pow(89) * 4_000_000_000_000_u64);
}

/// The number is from OEIS A006506.
#[test]
fn the_order_of_declaration_does_not_matter() {
    let constraints = scattered_grid(8) + "**SEARCH** VARORDER [x]";
    assert_eq!(count_within(50_000, "BOOL x[64]", &constraints), 660_647_962_955_u64.into());
}

#[test]
fn auxiliary_variables_need_only_one_value() {
    let witnesses: String =
        (0..40).map(|index| format!("sumgeq([x[{index}],h[{index}],!h[{}]],1) ", index + 1)).collect();
    let count = count_within(20_000, "BOOL x[40] BOOL h[41]", &(witnesses + "**SEARCH** VARORDER [x]"));
    assert_eq!(count, BigUint::from(1_u8) << 40);
}

#[test]
fn a_tentative_count_is_shared_only_once_it_is_confirmed() {
    let shared = SharedCache::new(1 << 20, &Stop::default());
    let solved = || Solved { count: 1_u8.into(), effort: 1.0 };
    let mut tentative = TentativeCache::default();
    tentative.insert(vec![1], solved(), &shared);
    let mark = tentative.mark();
    tentative.insert(vec![2], solved(), &shared);
    assert!(tentative.get(&[2]).is_some() && shared.get(&[1]).is_none());
    tentative.retract(mark);
    tentative.confirm(&shared);
    assert!(shared.get(&[1]).is_some() && shared.get(&[2]).is_none() && tentative.get(&[2]).is_none());
}

proptest! {
    #![proptest_config(seeded(2000))]

    #[test]
    fn a_model_that_falls_apart_has_the_count_of_brute_force(seed: u64) {
        let model = Model::parse(&Generator::loose_model(seed, 0, &[]).to_string()).unwrap();
        let tuning = Tuning { cache_payback: -1.0, ..Tuning::varied(seed % 4 * (seed >> 2)) };
        let count = count_with(&model, Settings { tuning, jobs: 1 + seed as usize % 7 / 6, ..Settings::default() });
        prop_assert_eq!(count, essence(&model, &brute_force(&model)).len().into(), "{}", model.source.text());
    }
}
