//! Compares engines and Minion on any models, one whole process at a time, and draws a cactus plot.

mod common;
#[path = "../src/report/markup.rs"]
mod markup;
#[path = "../src/report/plot.rs"]
#[expect(dead_code, reason = "only the cactus plot is drawn here")]
mod plot;

use std::path::PathBuf;
use std::process::Command;
use std::time::Duration;

use common::{BINARY, geometric_mean, label, measure};
use plot::Series;

/// Shorter runs count as this long, so that start-up noise does not decide a ratio.
const FLOOR_SECONDS: f64 = 0.01;

#[derive(clap::Parser)]
struct Arguments {
    /// Models, or folders of them
    #[arg(default_value = "fixtures")]
    paths: Vec<PathBuf>,
    #[arg(long, value_delimiter = ',', default_value = "auto,native,z3")]
    engines: Vec<String>,
    /// The real Minion. Ratios are then against it, and else against the last engine
    #[arg(long)]
    minion: Option<PathBuf>,
    /// Passed on to `solve`
    #[arg(long, default_value = "free")]
    search: String,
    /// Find all solutions, not one
    #[arg(long)]
    all: bool,
    /// Seconds for one run. No answer counts as twice this
    #[arg(long, default_value_t = 10)]
    timeout: u64,
    /// Where to draw the plot
    #[arg(long, default_value = "target/cactus.svg")]
    plot: PathBuf,
}

fn main() {
    let arguments: Arguments = common::arguments();
    let names = arguments.engines.iter().cloned().chain(arguments.minion.iter().map(|_| "Minion".to_owned()));
    let mut series: Vec<Series> = names.map(|name| Series { name, seconds: Vec::new() }).collect();
    println!("{:<46}{}", "", series.iter().map(|one| format!("{:>9}", one.name)).collect::<String>());
    for model in common::models(&arguments.paths) {
        print!("{:<46}", label(&model));
        for one in &mut series {
            let minion = arguments.minion.as_ref().filter(|_| one.name == "Minion");
            let mut command = Command::new(minion.map_or(BINARY.as_ref(), |path| path.as_path()));
            match minion {
                Some(_) => command.args(arguments.all.then_some("-findallsols")),
                None => command
                    .args(["solve", "--engine", &one.name, "--search", &arguments.search])
                    .args(arguments.all.then_some("--all")),
            };
            let run = measure(command.arg(&model), Duration::from_secs(arguments.timeout));
            let seconds = run.filter(|run| run.succeeded).map(|run| run.seconds);
            print!("{:>9}", seconds.map_or("-".to_owned(), |seconds| format!("{seconds:.3}")));
            one.seconds.push(seconds);
        }
        println!();
    }
    let mean = |one: &Series| {
        geometric_mean(
            one.seconds
                .iter()
                .map(|seconds| seconds.unwrap_or(2.0 * arguments.timeout as f64).max(FLOOR_SECONDS)),
        )
    };
    let base = series.last().expect("there is an engine");
    for one in &series {
        let answered = one.seconds.iter().flatten().count();
        let ratio = mean(one) / mean(base);
        println!(
            "{}: {answered} of {} answered, in {ratio:.3} times {}'s time",
            one.name,
            one.seconds.len(),
            base.name
        );
    }
    std::fs::write(&arguments.plot, plot::cactus(&series)).expect("the plot can be written");
}
