//! Micro-benchmarks of parsing, emitting and revising: `cargo bench --bench micro`.

mod common;

use std::ops::ControlFlow;

use common::shapes::{SHAPES, generate};
use divan::Bencher;
use divan::counter::BytesCount;
use minion2smt::{CompileOptions, Engine, Model, SolveOptions, compile_to, solve};

const BYTES: usize = 500_000;

fn main() {
    divan::main();
}

fn model_text(shape: &str) -> String {
    let mut text = Vec::new();
    generate(shape, BYTES, &mut text).unwrap();
    String::from_utf8(text).unwrap()
}

#[divan::bench(args = SHAPES, sample_count = 20)]
fn parse(bencher: Bencher, shape: &str) {
    let text = model_text(shape);
    bencher.counter(BytesCount::of_str(&text)).bench(|| Model::parse(&text).unwrap());
}

#[divan::bench(args = SHAPES, sample_count = 20)]
fn emit(bencher: Bencher, shape: &str) {
    let model = Model::parse(&model_text(shape)).unwrap();
    bencher
        .counter(BytesCount::new(BYTES))
        .bench(|| compile_to(&model, &CompileOptions::default(), std::io::sink()).unwrap());
}

/// A whole search of a small model that is made of one kind of filter, so that revising takes nearly all the time.
#[divan::bench(args = ["arc", "table", "linear", "element", "matching", "clause"], sample_count = 10)]
fn revise(bencher: Bencher, filter: &str) {
    let each = |constraint: &dyn Fn(usize, usize, usize) -> String| {
        (0..9).map(|i| constraint(i, (i + 1) % 9, (i + 3) % 9)).collect::<String>()
    };
    let (engine, constraints) = match filter {
        "arc" => (
            Engine::Hve,
            each(&|i, j, k| {
                format!(
                    "diseq(v[{i}],v[{j}]) reify(difference(v[{i}],v[{k}],4),0) modulo(v[{j}],3,w[{i}]) ineq(w[{i}],v[{k}],-2)"
                )
            }),
        ),
        "table" => (
            Engine::Hve,
            each(&|i, j, k| format!("modulo(w[{k}],4,w[{i}]) difference(v[{i}],v[{j}],w[{k}]) ")),
        ),
        "linear" => {
            (Engine::Native, each(&|i, j, k| format!("weightedsumleq([3,-2,1],[v[{i}],v[{j}],v[{k}]],5) ")))
        }
        "element" => {
            (Engine::Native, each(&|i, j, k| format!("element(v,v[{i}],w[{j}]) element(w,v[{k}],v[{j}]) ")))
        }
        "matching" => (Engine::Native, "gacalldiff(v)".to_owned()),
        _ => (
            Engine::Native,
            (0..40)
                .map(|i| {
                    format!("watchsumgeq([b[{i}],!b[{}],b[{}]],1) ", (i * 7 + 1) % 40, (i * 11 + 5) % 40)
                })
                .collect(),
        ),
    };
    let decisions = if filter == "clause" { "b" } else { "v" };
    let text = format!(
        "MINION 3 **VARIABLES** DISCRETE v[9] {{0..8}} DISCRETE w[9] {{0..8}} BOOL b[40] **SEARCH** VARORDER {decisions} **CONSTRAINTS** {constraints} **EOF**"
    );
    let model = Model::parse(&text).unwrap();
    let mut options = SolveOptions::default();
    options.engine = engine;
    options.limit = Some(5000);
    bencher.bench(|| solve(&model, &options, |_| ControlFlow::Continue(())).unwrap());
}
