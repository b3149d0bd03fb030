//! Narrowing loses no solution, and keeps every value that Minion keeps.

use std::io::Write;
use std::process::{Command, Stdio};

use proptest::prelude::*;

use super::*;
use crate::cli::stand_in::names::find_lines;
use crate::fuzz::Generator;
use crate::testing::{brute_force, model, seeded};

const LEVELS: [(&str, Probing); 4] = [
    ("GAC", Probing::None),
    ("SACBounds_limit", Probing::Limited),
    ("SACBounds", Probing::Bounds),
    ("SAC", Probing::AllValues),
];

#[test]
fn each_level_removes_more() {
    let model =
        model("DISCRETE x {0..6} BOOL a", "reifyimply(w-inset(x,[2,3,5]),a) reifyimply(w-inset(x,[2,5]),!a)");
    let narrowed =
        LEVELS.map(|(_, level)| narrowed_domains(&model, level, &Stop::default()).unwrap()[0].to_string());
    assert_eq!(narrowed, ["{0..6}", "{1..5}", "{2..5}", "{2..3,5}"]);
}

/// Savile Row writes this for `2*x = z, (z != 5) \/ b`. Without the 5, it would drop `b`.
#[test]
fn a_sum_leaves_no_holes() {
    let model = model(
        "DISCRETE x {0..4} DISCRETE z {0..8} BOOL b",
        "weightedsumleq([2],[x],z) weightedsumgeq([2],[x],z) watched-or({diseq(z,5),w-literal(b,1)})",
    );
    assert!(narrowed_domains(&model, Probing::Limited, &Stop::default()).unwrap()[1].contains(5));
}

proptest! {
    #![proptest_config(seeded(2000))]

    #[test]
    fn no_solution_is_lost(seed: u64, level in 0..LEVELS.len()) {
        let model = Model::parse(&Generator::model(seed, 0, &[], true).to_string()).unwrap();
        let domains = narrowed_domains(&model, LEVELS[level].1, &Stop::default());
        for solution in brute_force(&model) {
            prop_assert!(domains.as_ref().is_some_and(|domains| domains.iter().zip(&solution).all(|(domain, &value)| domain.contains(value))));
        }
    }
}

/// The domains in lines such as `find x : int(0..2,4..4)`.
fn domains_in(output: &str) -> Vec<Domain> {
    let interval = |range: &str| {
        let (low, high) = range.split_once("..").unwrap();
        (low.parse().unwrap(), high.parse().unwrap())
    };
    let ranges = output.lines().filter_map(|line| line.strip_prefix("find ")?.split(['(', ')']).nth(1));
    ranges.map(|ranges| Domain::from_intervals(ranges.split_terminator(',').map(interval))).collect()
}

/// `MINION2SMT_TEST_MODELS` asks for more than the usual number.
#[test]
#[cfg_attr(not(has_minion), ignore = "needs MINION")]
fn no_domain_is_narrower_than_minions() {
    let count = std::env::var("MINION2SMT_TEST_MODELS").map_or(400, |count| count.parse().unwrap());
    let mut compared = 0;
    let mut narrower = Vec::new();
    for case in 0..count {
        let text = Generator::model(1, case, &[], false).to_string();
        let model = Model::parse(&text).unwrap();
        let (name, level) = LEVELS[case as usize % LEVELS.len()];
        // Where there is no solution, none can be lost. Minion's `negativemddc` keeps values that it forbids.
        if brute_force(&model).is_empty() || text.contains("negativemddc") {
            continue;
        }
        let mut minion = Command::new(std::env::var("MINION").unwrap())
            .args(["--", "-outputCompressedDomains", "-preprocess", name])
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
            .spawn()
            .unwrap();
        minion.stdin.take().unwrap().write_all(text.as_bytes()).unwrap();
        let theirs = domains_in(&String::from_utf8_lossy(&minion.wait_with_output().unwrap().stdout));
        let ours = find_lines(&model, narrowed_domains(&model, level, &Stop::default()).as_deref());
        compared += u64::from(!theirs.is_empty());
        if !theirs.iter().zip(domains_in(&ours)).all(|(theirs, ours)| theirs.is_subset(&ours)) {
            narrower.push(format!("{name}\n{text}{ours}"));
        }
    }
    assert!(compared > count / 4, "Minion took only {compared} models");
    assert!(
        narrower.is_empty(),
        "{} of {compared}:\n{}",
        narrower.len(),
        narrower[..narrower.len().min(12)].join("\n")
    );
}
