//! Computes the minimal diagnoses of a circuit: the smallest sets of broken gates that explain what was seen.
//!
//! Run it with `cargo run --example diagnose`.

use std::ops::ControlFlow;

use minion2smt::{Error, Model, SolveOptions, solve};

/// A full adder: each gate's name, and what it does while it works.
const GATES: [(&str, &str); 5] = [
    ("xor1", "table([a,b,half], xor)"),
    ("xor2", "table([half,carry_in,sum], xor)"),
    ("and1", "product(a, b, both)"),
    ("and2", "product(half, carry_in, passed)"),
    ("or", "max([both,passed], carry_out)"),
];

/// 1 + 0 + 1 should give sum 0 and carry 1.
const SEEN: &str = "eq(a,1) eq(b,0) eq(carry_in,1) eq(sum,1) eq(carry_out,0)";

/// The model whose solutions have exactly `size` broken gates, and contain none of `known`.
fn model(size: usize, known: &[Vec<usize>]) -> Result<Model, Error> {
    let mut text = format!(
        "MINION 3
        **VARIABLES** BOOL a BOOL b BOOL carry_in BOOL half BOOL both BOOL passed BOOL sum BOOL carry_out BOOL broken[5]
        **TUPLELIST** xor 4 3  0 0 0  0 1 1  1 0 1  1 1 0
        **SEARCH** VARORDER [broken]
        **CONSTRAINTS** {SEEN} occurrence(broken, 1, {size})\n"
    );
    for (gate, (_, behaviour)) in GATES.iter().enumerate() {
        text += &format!("reifyimply({behaviour}, !broken[{gate}])\n");
    }
    for diagnosis in known {
        let flags: String = diagnosis.iter().map(|gate| format!("broken[{gate}],")).collect();
        text += &format!("sumleq([{flags}], {})\n", diagnosis.len() as i64 - 1);
    }
    Model::parse(&(text + "**EOF**"))
}

fn minimal_diagnoses() -> Result<Vec<Vec<&'static str>>, Error> {
    let mut options = SolveOptions::default();
    options.limit = None;
    let mut found: Vec<Vec<usize>> = Vec::new();
    for size in 0..=GATES.len() {
        let outcome = solve(&model(size, &found)?, &options, |solution| {
            let flags = solution.values("broken").expect("the model declares it");
            found.push((0..flags.len()).filter(|&gate| flags[gate] == 1).collect());
            ControlFlow::Continue(())
        })?;
        assert!(outcome.complete, "no limit was set");
    }
    found.sort();
    Ok(found.iter().map(|gates| gates.iter().map(|&gate| GATES[gate].0).collect()).collect())
}

fn main() -> Result<(), Error> {
    minimal_diagnoses()?.iter().for_each(|gates| println!("broken: {}", gates.join(" and ")));
    Ok(())
}

#[test]
fn the_adder_has_three_minimal_diagnoses() {
    assert_eq!(minimal_diagnoses().unwrap(), [vec!["xor1"], vec!["xor2", "and2"], vec!["xor2", "or"]]);
}
