//! Gate-level diagnosis models: a random circuit with one health flag for each gate, and one observation.

use std::fmt::Write;

/// Three gates are made to fail, and the model asks for a diagnosis of exactly `size` gates.
/// So with a size of 3 there is one, and with a size of 1 there hardly ever is.
pub fn diagnosis(gates: usize, size: usize, seed: u64) -> String {
    let mut random = fastrand::Rng::with_seed(seed);
    let inputs = gates / 10;
    let mut signals: Vec<bool> = (0..inputs).map(|_| random.bool()).collect();
    let mut is_read = vec![false; inputs + gates];
    // The faults sit at outputs, where nothing can mask them.
    let faulty = gates - 3..gates;
    let mut constraints = String::new();
    for gate in 0..gates {
        // Mostly nearby signals, which makes the circuit deep.
        let newest = inputs + gate.min(faulty.start);
        let [a, b] = [3 * inputs, newest].map(|reach| random.usize(newest.saturating_sub(reach)..newest));
        (is_read[a], is_read[b]) = (true, true);
        let p = signals[a];
        let q = signals[b];
        let out = format!("wire[{}]", inputs + gate);
        let both = format!("[wire[{a}],wire[{b}]]");
        let (value, behaviour) = match random.u8(..6) {
            0 => (p && q, format!("min({both},{out})")),
            1 => (p || q, format!("max({both},{out})")),
            2 => (!(p && q), format!("min({both},!{out})")),
            3 => (!(p || q), format!("max({both},!{out})")),
            _ => (p != q, format!("table([wire[{a}],wire[{b}],{out}],xor)")),
        };
        signals.push(value != faulty.contains(&gate));
        writeln!(constraints, "watched-or({{element(ab,{gate},1), {behaviour}}})").unwrap();
    }
    for (wire, &value) in signals.iter().enumerate().filter(|&(wire, _)| wire < inputs || !is_read[wire]) {
        writeln!(constraints, "eq(wire[{wire}],{})", u8::from(value)).unwrap();
    }
    format!(
        "MINION 3\n**VARIABLES**\nBOOL wire[{}]\nBOOL ab[{gates}]\n**TUPLELIST**\nxor 4 3\n0 0 0\n0 1 1\n1 0 1\n1 1 0\n\
         **SEARCH**\nVARORDER [ab]\nPRINT [ab]\n**CONSTRAINTS**\n{constraints}sumleq(ab,{size})\nsumgeq(ab,{size})\n**EOF**\n",
        inputs + gates
    )
}
