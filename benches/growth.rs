//! Time and memory of the native solver on easy models, as they grow tenfold.

mod common;

use std::fmt::Write;
use std::process::Command;

use common::{BINARY, compare_runs, medians};

#[derive(clap::Parser)]
struct Arguments {
    /// Only the shapes whose names hold this
    #[arg(default_value = "")]
    only: String,
}

struct Shape {
    name: &'static str,
    /// The smaller size.
    size: usize,
    wants_all: bool,
    /// The variables and the constraints, for a size.
    text: fn(usize) -> String,
}

const SHAPES: [Shape; 9] = [
    Shape { name: "one clause", size: 200_000, wants_all: false, text: clause },
    Shape { name: "one sum", size: 100_000, wants_all: false, text: sum },
    Shape { name: "a chain of <", size: 40_000, wants_all: false, text: chain },
    Shape { name: "alldiff", size: 20_000, wants_all: false, text: permutation },
    Shape { name: "gcc of 10 values", size: 20_000, wants_all: false, text: even_counts },
    Shape { name: "magic sequence", size: 200, wants_all: false, text: magic_sequence },
    Shape { name: "all rows of a table", size: 20_000, wants_all: true, text: |rows| table(rows, 100) },
    Shape {
        name: "the same, 10,000 values",
        size: 20_000,
        wants_all: true,
        text: |rows| table(rows, 10_000),
    },
    Shape { name: "one early failure", size: 100_000, wants_all: false, text: early_failure },
];

fn listed(items: impl Iterator<Item = usize>) -> String {
    items.map(|item| item.to_string()).collect::<Vec<_>>().join(",")
}

fn clause(size: usize) -> String {
    format!("BOOL v[{size}] **CONSTRAINTS** watchsumgeq(v,1)")
}

fn sum(size: usize) -> String {
    format!(
        "DISCRETE v[{size}] {{0..9}} **CONSTRAINTS** sumleq(v,{total}) sumgeq(v,{total})",
        total = 4 * size
    )
}

fn chain(size: usize) -> String {
    let mut text = format!("DISCRETE v[{size}] {{0..{}}} **CONSTRAINTS**\n", 2 * size);
    for index in 1..size {
        writeln!(text, "ineq(v[{}],v[{index}],-1)", index - 1).unwrap();
    }
    text
}

fn permutation(size: usize) -> String {
    format!("DISCRETE v[{size}] {{1..{size}}} **CONSTRAINTS** alldiff(v)")
}

fn even_counts(size: usize) -> String {
    let counts = listed((0..10).map(|_| size / 10));
    format!("DISCRETE v[{size}] {{0..9}} **CONSTRAINTS** gcc(v,[{}],[{counts}])", listed(0..10))
}

fn magic_sequence(size: usize) -> String {
    format!("DISCRETE s[{size}] {{0..{}}} **CONSTRAINTS** gcc(s,[{}],s)", size - 1, listed(0..size))
}

fn table(rows: usize, values: usize) -> String {
    let mut random = fastrand::Rng::with_seed(1);
    let mut text = format!("DISCRETE v[3] {{0..{values}}} **TUPLELIST** t {rows} 3\n");
    for _ in 0..rows {
        let [a, b, c] = [(); 3].map(|()| random.usize(..=values));
        writeln!(text, "{a} {b} {c}").unwrap();
    }
    text + "**CONSTRAINTS** table(v,t)"
}

/// The first value of the first variable fails, but only after a choice for the second.
fn early_failure(size: usize) -> String {
    let pairs =
        ["1],v[2", "2],v[3", "3],v[1"].map(|pair| format!("watched-or({{eq(v[0],1),diseq(v[{pair}])}})"));
    let mut text = format!("BOOL v[{size}] **CONSTRAINTS** {}\n", pairs.join(" "));
    for index in 5..size {
        writeln!(text, "sumleq([v[{}],v[{index}]],1)", index - 1).unwrap();
    }
    text
}

fn main() {
    let arguments: Arguments = common::arguments();
    let folder = tempfile::tempdir().unwrap();
    println!("{:<36}{:>20}{:>20}{:>9}{:>9}", "", "that size", "ten times it", "time", "memory");
    for shape in SHAPES.iter().filter(|shape| shape.name.contains(&arguments.only)) {
        let commands = [shape.size, 10 * shape.size].map(|size| {
            let path = folder.path().join(format!("{size}.minion"));
            std::fs::write(&path, format!("MINION 3 **VARIABLES** {} **EOF**", (shape.text)(size))).unwrap();
            let mut command = Command::new(BINARY);
            command.args(["solve", "--engine", "native"]).arg(path).args(shape.wants_all.then_some("--all"));
            command
        });
        compare_runs(&format!("{}, {}", shape.name, shape.size), medians(commands, 3));
    }
}
