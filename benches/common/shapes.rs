//! Models of any size, in the four shapes that stress different parts of the compiler.

use std::fmt::Write;

pub const SHAPES: [&str; 4] = ["many constraints", "one huge table", "one huge sum", "many mergeable pairs"];

/// A model of about `bytes` bytes.
pub fn generate(shape: &str, bytes: usize) -> String {
    let mut random = fastrand::Rng::with_seed(1);
    let variables = bytes / if shape == "one huge sum" { 11 } else { 400 };
    let (mut body, mut count) = (String::new(), 0);
    // Padded, so that ten times the bytes is ten times the items.
    let mut cell = || format!("v[{:07}]", random.usize(..variables));
    let mut values = fastrand::Rng::with_seed(2);
    while body.len() < bytes {
        let (x, y, z) = (cell(), cell(), cell());
        match shape {
            "many constraints" if count % 2 == 0 => {
                writeln!(body, "watched-or({{ineq({x},{y},3), eq({z},7)}})")
            }
            "many constraints" => writeln!(body, "max([{x},{y}],{z})"),
            "one huge table" => writeln!(
                body,
                "{} {} {} {}",
                values.u16(100..1000),
                values.u16(100..1000),
                values.u16(100..1000),
                values.u16(100..1000)
            ),
            "one huge sum" => write!(body, "v[{count:07}],"),
            _ => writeln!(body, "reifyimply(sumleq([{x},{y}],{z}),on)\nreifyimply(sumgeq([{y},{x}],{z}),on)"),
        }
        .unwrap();
        count += 1;
    }
    let sections = match shape {
        "one huge table" => {
            format!("**TUPLELIST**\nt {count} 4\n{body}**CONSTRAINTS**\ntable([v[0],v[1],v[2],v[3]],t)\n")
        }
        "one huge sum" => format!("**CONSTRAINTS**\nsumleq([{body}],{count})\n"),
        _ => format!("**CONSTRAINTS**\n{body}"),
    };
    format!(
        "MINION 3\n**VARIABLES**\nBOOL on\nDISCRETE v[{}] {{0..9999}}\n{sections}**EOF**\n",
        variables + 4
    )
}
