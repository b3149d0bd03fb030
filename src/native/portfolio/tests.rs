//! However the space is cut and dealt out, each solution comes once.

use proptest::prelude::*;

use super::batch::Batch;
use super::*;
use crate::fuzz::Generator;
use crate::testing::{brute_force, essence, model, seeded};
use crate::tuning::Tuning;

/// Many workers that split at every chance.
fn restless(seed: u64, jobs: usize) -> Settings {
    let tuning =
        Tuning { step_effort: 1 + seed % 40, first_sweeps: 0, least_workers: 3, ..Tuning::varied(seed | 1) };
    Settings { tuning, jobs, ..Settings::default() }
}

fn run(model: &Model, settings: &Settings, limit: Option<u64>) -> (Vec<Vec<i64>>, RunEnding) {
    let mut found = Vec::new();
    let mut portfolio = Portfolio::new(model, settings, &Stop::default()).unwrap();
    let ending = portfolio.run(&[], limit, None, &mut |values: &[i64], _| {
        found.push(values.to_vec());
        Ok(())
    });
    (found, ending)
}

fn without_objective(seed: u64) -> Model {
    let mut model = Model::parse(&Generator::model(seed, 0, &[], true).to_string()).unwrap();
    model.search.objective = None;
    model
}

fn queens(order: &str) -> Model {
    let pairs = (0..7).flat_map(|row| (0..row).map(move |above| (above, row)));
    let apart: String =
        pairs.map(|(a, b)| format!("reify(difference(q[{a}],q[{b}],{}),0) ", b - a)).collect();
    model("DISCRETE q[7] {0..6} BOOL free[3]", &format!("alldiff(q) {apart} **SEARCH** VARORDER {order}"))
}

proptest! {
    #![proptest_config(seeded(4000))]

    #[test]
    fn a_count_is_that_of_brute_force(seed: u64) {
        let model = without_objective(seed);
        let mut settings = Settings { only_counts: true, ..restless(seed, 1 + seed as usize % 7 / 6) };
        settings.tuning.cache_payback = -1.0;
        let (_, ending) = run(&model, &settings, None);
        let expected = essence(&model, &brute_force(&model)).len();
        prop_assert_eq!((ending.end, ending.counted), (Ok(()), expected.into()), "{}", model.source.text());
    }

    #[test]
    fn what_was_sent_and_the_rest_hold_each_solution_once(seed: u64) {
        let model = without_objective(seed);
        let (found, ending) = run(&model, &restless(seed, 1 + seed as usize % 7 / 6), Some(2 + seed % 5));
        let sent = essence(&model, &found);
        prop_assert_eq!(sent.len(), found.len());
        for values in brute_force(&model) {
            let cubes = ending.rest.iter().filter(|region| region.contains(&values)).count();
            let was_sent = essence(&model, &[values]).is_subset(&sent);
            prop_assert_eq!(cubes + usize::from(was_sent), 1, "{}", model.source.text());
        }
    }
}

#[test]
fn the_models_order_is_kept_on_any_number_of_threads() {
    let model = queens("[q,free]");
    let expected = run(&model, &Settings { keeps_order: true, ..Settings::default() }, None).0;
    assert!(expected.is_sorted() && expected.len() == 40 * 8);
    for seed in 0..24 {
        let settings = Settings { keeps_order: true, ..restless(seed, [1, 2, 64][seed as usize % 3]) };
        assert_eq!(run(&model, &settings, None).0, expected, "{seed}");
    }
}

#[test]
fn workers_wait_for_a_slow_reader() {
    let model = model("BOOL b[40]", "**SEARCH** VARORDER [b]");
    let tuning = Tuning { waiting_bytes: 10_000, ..Tuning::varied(1) };
    let settings = Settings { tuning, jobs: 4, ..Settings::default() };
    let mut portfolio = Portfolio::new(&model, &settings, &Stop::default()).unwrap();
    let mut taken = 0_u64;
    let ending = portfolio.run(&[], None, None, &mut |_: &[i64], _| {
        taken += 1;
        std::thread::yield_now();
        assert!(settings.progress.now().solutions < (taken + 200).into());
        if taken == 5000 { Err(Halt::Enough) } else { Ok(()) }
    });
    assert_eq!(ending.end, Err(Halt::Enough));
}

#[test]
fn a_racer_that_reports_after_another_worker_has_finished_is_not_heard() {
    let mut board = Board::new(Vec::new(), false, None, &Tuning::default());
    let racer = WorkerId { index: 0, races: true };
    let mut path = Path::new(board.claim(racer).unwrap(), 0);
    board.take_rest();
    let mut found = Batch::default();
    found.push(&[1], 0);
    assert!(!board.report(racer, found, &mut path));
    assert!(board.is_exhausted() && board.take_ready().is_empty());
}
