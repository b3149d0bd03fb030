//! Each reduction keeps the answer that it is for, and leaves every other question alone.

use std::ops::ControlFlow;

use proptest::prelude::*;

use super::{fix_dually, without_unread_functions};
use crate::engine::{Engine, Search, SolveOptions, count, solve};
use crate::fuzz::{Generator, patterned_model};
use crate::model::{Minimal, Model};
use crate::native::network::Network;
use crate::support::stop::Stop;
use crate::testing::{all_solutions, brute_force, essence, model, seeded};
use crate::tuning::Tuning;

fn small_model(seed: u64) -> Model {
    let drafts = (0..).map(|case: u64| match seed % 3 {
        0 => Generator::model(seed, case, &[], true),
        _ => patterned_model(fastrand::Rng::with_seed(seed ^ case)),
    });
    let is_small =
        |model: &Model| model.vars().map(|var| model.domain(var).size() as f64).product::<f64>() < 1e5;
    drafts.map(|draft| Model::parse(&draft.to_string()).unwrap()).find(is_small).unwrap()
}

fn dually_fixed(model: &Model) -> Network<'_> {
    let mut network = Network::new(model, &Tuning::default(), &Stop::default()).unwrap();
    fix_dually(&mut network);
    network
}

fn free_search() -> SolveOptions {
    SolveOptions { engine: Engine::Native, search: Some(Search::Free), ..SolveOptions::default() }
}

const IDLE_FLAGS: &str = "sumgeq([k[0],k[1]],1) sumleq(k,t) sumgeq(k,t)";

#[test]
fn flags_that_only_a_total_has_are_fixed_if_its_domain_has_the_room() {
    for (least, fixed) in [(0, 2), (2, 0)] {
        let model = model(
            &format!("BOOL k[4] DISCRETE t {{{least}..4}}"),
            &format!("{IDLE_FLAGS} **SEARCH** MINIMISING t"),
        );
        let network = dually_fixed(&model);
        assert_eq!(model.vars().filter(|&var| network.domain(var).size() == 1).count(), fixed);
    }
}

#[test]
fn lists_counts_and_minimal_sets_lose_no_solution() {
    let model = model("BOOL k[4] DISCRETE t {0..4}", IDLE_FLAGS);
    assert_eq!(all_solutions(&model, &free_search()).len(), 12);
    assert_eq!(count(&model, &free_search()).unwrap().total, 12.into());
    let options = SolveOptions { minimal: Some(Minimal::new("k", None)), ..free_search() };
    assert_eq!(all_solutions(&model, &options).iter().map(|values| values[4]).collect::<Vec<_>>(), [1, 1]);
}

#[test]
fn a_circuit_that_nothing_reads_is_counted_without_a_search() {
    let gates = (60..400).map(|gate| match [gate / 2, gate / 3 + 7].map(|input| format!("v[{input}]")) {
        [a, b] if gate % 2 == 0 => format!("reify(diseq({a},{b}),v[{gate}])\n"),
        [a, b] => format!("product({a},{b},v[{gate}])\n"),
    });
    let outcome = count(&model("BOOL v[400]", &gates.collect::<String>()), &free_search()).unwrap();
    assert_eq!((outcome.total, outcome.statistics.unwrap().nodes), ((1 << 60).into(), 0));
}

proptest! {
    #![proptest_config(seeded(600))]

    #[test]
    fn dual_fixing_keeps_an_optimum(seed: u64) {
        let model = (0..).map(|step| small_model(seed.wrapping_add(3 * step))).find(|model| model.search.objective.is_some()).unwrap();
        let network = dually_fixed(&model);
        let mut solutions = brute_force(&model);
        let optimum = essence(&model, &solutions);
        solutions.retain(|values| model.vars().all(|var| network.domain(var).contains(values[var.index()])));
        prop_assert_eq!(&essence(&model, &solutions), &optimum, "{}", model.source.text());
        let found = solve(&model, &free_search(), |_| ControlFlow::Continue(())).unwrap().objective;
        prop_assert_eq!(found, optimum.first().cloned(), "{}", model.source.text());
    }

    #[test]
    fn dropping_unread_functions_keeps_the_count(seed: u64) {
        let model = small_model(seed).without_objective();
        let reduced = without_unread_functions(&model, &Tuning::varied(seed % 2 * seed), &Stop::default());
        let [before, after] = [&model, reduced.as_ref().unwrap_or(&model)].map(|model| essence(model, &brute_force(model)).len());
        prop_assert_eq!(before, after, "{}", model.source.text());
    }
}
