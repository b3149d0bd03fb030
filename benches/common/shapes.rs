//! Models of any size, in the four shapes that stress different parts of the compiler.

use std::io::{self, Write};

pub const SHAPES: [&str; 4] = ["many constraints", "one huge table", "one huge sum", "many mergeable pairs"];

/// Writes a model of about `bytes` bytes. Items are padded, so that ten times the bytes is ten times the items.
pub fn generate(shape: &str, bytes: usize, out: &mut impl Write) -> io::Result<()> {
    let mut random = fastrand::Rng::with_seed(1);
    let variables = bytes / if shape == "one huge sum" { 11 } else { 400 };
    writeln!(out, "MINION 3\n**VARIABLES**\nBOOL on\nDISCRETE v[{}] {{0..9999}}", variables + 4)?;
    let mut cells = || [(); 3].map(|()| format!("v[{:07}]", random.usize(..variables)));
    match shape {
        "many constraints" => {
            writeln!(out, "**CONSTRAINTS**")?;
            for _ in 0..bytes / 100 {
                let [x, y, z] = cells();
                let [a, b, c] = cells();
                writeln!(out, "watched-or({{ineq({x},{y},3), eq({z},7)}})\nmax([{a},{b}],{c})")?;
            }
        }
        "one huge table" => {
            writeln!(out, "**TUPLELIST**\nt {} 4", bytes / 16)?;
            for _ in 0..bytes / 16 {
                let [a, b, c, d] = [(); 4].map(|()| random.u16(100..1000));
                writeln!(out, "{a} {b} {c} {d}")?;
            }
            writeln!(out, "**CONSTRAINTS**\ntable([v[0],v[1],v[2],v[3]],t)")?;
        }
        "one huge sum" => {
            write!(out, "**CONSTRAINTS**\nsumleq([")?;
            (0..variables).try_for_each(|index| write!(out, "v[{index:07}],"))?;
            writeln!(out, "],{variables})")?;
        }
        _ => {
            writeln!(out, "**CONSTRAINTS**")?;
            for _ in 0..bytes / 116 {
                let [x, y, z] = cells();
                writeln!(out, "reifyimply(sumleq([{x},{y}],{z}),on)\nreifyimply(sumgeq([{y},{x}],{z}),on)")?;
            }
        }
    }
    writeln!(out, "**EOF**")?;
    out.flush()
}
