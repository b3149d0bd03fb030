//! Z3's time on each encoding, and without each optimisation. The `paper` set repeats MIN2SMT's three
//! ablations. Z3 is called through the library, so with the feature `z3` no start-up is counted.

mod common;

use std::ops::ControlFlow;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use common::{circuits, geometric_mean, label};
use minion2smt::{Encoding, Engine, Model, Pass, SolveOptions, Status, solve};

#[derive(clap::Parser)]
struct Arguments {
    /// Models, or folders of them. Without any, generated circuits of 400 to 2,300 gates
    paths: Vec<PathBuf>,
    #[arg(long, value_enum, default_value = "paper")]
    compare: Set,
    /// Find all solutions, not one
    #[arg(long)]
    all: bool,
    /// Seconds for one run. No answer counts as twice this
    #[arg(long, default_value_t = 10)]
    timeout: u64,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Set {
    /// auto, array, and array without each published optimisation
    Paper,
    /// auto, bool, int, bv and array
    Encodings,
    /// auto, and auto without each optimisation
    Passes,
}

fn variants(set: Set) -> Vec<(Encoding, Option<Pass>)> {
    use {Encoding::*, Pass::*};
    let others = match set {
        Set::Paper => [None, Some(Merge), Some(Unroll), Some(Inline)].map(|pass| (Array, pass)).to_vec(),
        Set::Encodings => [Bool, Int, Bv, Array].map(|encoding| (encoding, None)).to_vec(),
        Set::Passes => [Merge, Bounds, Cardinality, PerValue, Compress, Share, Totals]
            .map(|pass| (Auto, Some(pass)))
            .to_vec(),
    };
    [vec![(Auto, None)], others].concat()
}

fn main() {
    let arguments: Arguments = common::arguments();
    let circuit = |(gates, size)| {
        (
            format!("{gates} gates, size {size}"),
            Model::parse(&circuits::diagnosis(gates, size, gates as u64)).ok(),
        )
    };
    let generated = [400, 900, 1500, 2300]
        .into_iter()
        .flat_map(|gates| [(gates, 3), (gates, 1)])
        .filter(|_| arguments.paths.is_empty());
    let given =
        common::models(&arguments.paths).into_iter().map(|path| (label(&path), Model::from_path(path).ok()));

    let variants = variants(arguments.compare);
    let names = variants.iter().map(|(encoding, pass)| {
        pass.map_or(format!("{encoding:?}"), |pass| format!("no {pass:?}")).to_lowercase()
    });
    println!("{:<54}{}", "", names.map(|name| format!("{name:>15}")).collect::<String>());
    let limit = Duration::from_secs(arguments.timeout);
    let mut times = vec![Vec::new(); variants.len()];
    for (name, model) in generated.map(circuit).chain(given).filter_map(|(name, model)| Some((name, model?)))
    {
        let mut cells = String::new();
        let mut status = Status::Unknown;
        for (&(encoding, pass), times) in variants.iter().zip(&mut times) {
            let mut options = SolveOptions::default();
            options.engine = Engine::Z3;
            options.encoding = encoding;
            options.without = pass.into_iter().collect();
            (options.limit, options.timeout) = ((!arguments.all).then_some(1), Some(limit));
            warm_up();
            let started = Instant::now();
            let outcome = solve(&model, &options, |_| ControlFlow::Continue(()))
                .expect("Z3 is there, and its solutions are right");
            let seconds = outcome.undecided.is_none().then(|| started.elapsed().as_secs_f64());
            if seconds.is_some() {
                assert!(
                    [Status::Unknown, outcome.status].contains(&status),
                    "the encodings disagree on {name}"
                );
                status = outcome.status;
            }
            cells += &format!("{:>15}", seconds.map_or("-".to_owned(), |seconds| format!("{seconds:.4}")));
            times.push(seconds);
        }
        println!("{name:<46}{status:<8}{cells}");
    }
    let mean = |times: &[Option<f64>]| {
        geometric_mean(times.iter().map(|seconds| seconds.unwrap_or(2.0 * limit.as_secs_f64())))
    };
    let summary = |title: &str, cell: &dyn Fn(&[Option<f64>]) -> String| {
        println!(
            "{title:<54}{}",
            times.iter().map(|times| format!("{:>15}", cell(times))).collect::<String>()
        );
    };
    summary("answered", &|times| format!("{} of {}", times.iter().flatten().count(), times.len()));
    summary("geometric mean, seconds", &|times| format!("{:.4}", mean(times)));
    summary("against auto", &|own| format!("{:.2}", mean(own) / mean(&times[0])));
}

/// A time-out discards Z3's context. Making the next one should not count against whoever comes next.
fn warm_up() {
    let mut options = SolveOptions::default();
    options.engine = Engine::Z3;
    _ = solve(&Model::parse("MINION 3 **EOF**").unwrap(), &options, |_| ControlFlow::Continue(()));
}
