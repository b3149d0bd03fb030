//! Changes a valid certificate or its model a little. Whatever is still accepted must be true.

use std::collections::BTreeSet;

use fastrand::Rng;
use proptest::prelude::*;

use super::check_steps;
use crate::certificate::{Conclusion, Proved};
use crate::fuzz::{Certified, Certifier, Generator, patterned_model};
use crate::model::Model;
use crate::support::stop::Stop;
use crate::testing::{brute_force, essence, seeded};

const MOST_ASSIGNMENTS: u128 = 3000;
const FORGERIES_OF_EACH: usize = 12;

/// The lines after the header of the certificate of the answer, and then of the count if there is one.
pub fn steps_for(model: &Model, variation: u64) -> Vec<String> {
    let steps = |text| String::from_utf8(text).unwrap().splitn(3, '\n').last().unwrap().into();
    match (Certifier { variation, timeout: None, stop: Stop::default() }).certify(model) {
        Certified::Accepted { answer, count } => [answer].into_iter().chain(count).map(steps).collect(),
        other => panic!("{other:?} under tuning {variation}\n{}", model.source.text()),
    }
}

/// Moves one of the numbers in `text` by 1.
fn nudge(text: &str, random: &mut Rng) -> String {
    let digits = text.match_indices(|letter: char| letter.is_ascii_digit());
    let Some((index, digit)) = random.choice(digits.collect::<Vec<_>>()) else { return text.to_owned() };
    let moved = (digit.parse::<u8>().unwrap() + if random.bool() { 1 } else { 9 }) % 10;
    format!("{}{moved}{}", &text[..index], &text[index + 1..])
}

fn change_word(line: &str, random: &mut Rng) -> String {
    const SWAPS: [(&str, &str); 6] =
        [("<=", ">="), (">=", "<="), ("!=", "="), ("<=", "="), ("-", ""), ("min", "element")];
    let mut words: Vec<String> = line.split(' ').map(str::to_owned).collect();
    let index = random.usize(..words.len());
    let (old, new) = SWAPS[random.usize(..SWAPS.len())];
    match random.u8(..3) {
        0 if words[index].contains(old) => words[index] = words[index].replacen(old, new, 1),
        1 if index > 0 && words[index] != ":" => drop(words.remove(index)),
        _ => return nudge(line, random),
    }
    words.join(" ")
}

pub fn forge_steps(steps: &str, random: &mut Rng) -> String {
    let mut lines: Vec<String> = steps.lines().map(str::to_owned).collect();
    let last = lines.len() - 1;
    let index = random.usize(..last.max(1));
    match random.u8(..8) {
        0 => drop(lines.remove(index)),
        1 => lines.insert(random.usize(..=last), lines[index].clone()),
        2 => {
            lines[last] =
                format!("conclude {}", ["unsat", "optimal", "complete", "count 2"][random.usize(..4)])
        }
        _ => lines[index] = change_word(&lines[index], random),
    }
    lines.join("\n")
}

/// `None` if the change leaves no model.
pub fn forge_model(model: &Model, random: &mut Rng) -> Option<Model> {
    const SWAPS: [(&str, &str); 6] = [
        ("leq", "geq"),
        ("min", "max"),
        ("MIN", "MAX"),
        ("-or", "-and"),
        ("reify(", "reifyimply("),
        ("!", ""),
    ];
    let text = model.source.text();
    let (old, new) = SWAPS[random.usize(..SWAPS.len())];
    Model::parse(&if text.contains(old) { text.replacen(old, new, 1) } else { nudge(text, random) }).ok()
}

fn is_small(model: &Model) -> bool {
    model.vars().map(|var| model.domain(var).size()).fold(1, u128::saturating_mul) <= MOST_ASSIGNMENTS
}

fn is_true(model: &Model, conclusion: &Conclusion) -> bool {
    let answer = essence(model, &brute_force(model));
    match conclusion.proved {
        None => (1_u8.into()..=answer.len().into()).contains(&conclusion.count),
        Some(Proved::Unsat) => answer.is_empty(),
        Some(Proved::Minimal) => unreachable!("no certificate here lists minimal sets"),
        Some(Proved::Optimal) => answer == BTreeSet::from_iter(conclusion.objective.clone()),
        Some(Proved::Complete) => model.search.objective.is_none() && conclusion.count == answer.len().into(),
        Some(Proved::Count) => conclusion.count == answer.len().into(),
    }
}

proptest! {
    #![proptest_config(seeded(1500))]

    #[test]
    fn whatever_is_accepted_is_true(seed: u64) {
        let mut models = (0..).map(|case| match seed % 8 {
            0 => patterned_model(Rng::with_seed(seed.wrapping_add(case))),
            1 | 2 => Generator::loose_model(seed, case, &[]),
            _ => Generator::model(seed, case, &[], true),
        }).map(|draft| Model::parse(&draft.to_string()).unwrap());
        let model = models.find(is_small).unwrap();
        let certificates = steps_for(&model, seed % 2 * seed);
        let mut random = Rng::with_seed(seed);
        for steps in certificates.iter().cycle().take(FORGERIES_OF_EACH) {
            let forged = forge_steps(steps, &mut random);
            if let Ok(conclusion) = check_steps(&model, &forged) {
                prop_assert!(is_true(&model, &conclusion), "{}\n{forged}", model.source.text());
            }
            if let Some(other) = forge_model(&model, &mut random).filter(is_small)
                && let Ok(conclusion) = check_steps(&other, steps)
            {
                prop_assert!(is_true(&other, &conclusion), "{}\n{steps}", other.source.text());
            }
        }
    }
}
