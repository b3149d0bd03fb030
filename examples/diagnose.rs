//! Computes the minimal diagnoses of a circuit: the smallest sets of broken gates that explain what was seen.
//!
//! Run it with `cargo run --example diagnose`.

use std::ops::ControlFlow;

use minion2smt::{Error, Minimal, Model, SolveOptions, solve};

fn minimal_diagnoses() -> Result<Vec<Vec<String>>, Error> {
    let model = Model::parse(include_str!("../fixtures/full-adder.minion"))?;
    let mut options = SolveOptions::default();
    options.minimal = Some(Minimal::new("broken", None));
    options.limit = None;
    let mut diagnoses = Vec::new();
    solve(&model, &options, |solution| {
        diagnoses.extend(solution.ones("broken"));
        ControlFlow::Continue(())
    })?;
    Ok(diagnoses)
}

fn main() -> Result<(), Error> {
    for gates in minimal_diagnoses()? {
        println!("broken: {}", gates.join(" and "));
    }
    Ok(())
}

#[test]
fn the_adder_has_three_minimal_diagnoses() {
    let mut diagnoses = minimal_diagnoses().unwrap();
    diagnoses.sort();
    assert_eq!(diagnoses, [vec!["xor1"], vec!["xor2", "and2"], vec!["xor2", "or1"]]);
}
