//! Time and memory of `compile`: against `minion -redump`, and as the input grows tenfold.

mod common;

use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use common::shapes::{SHAPES, generate};
use common::{BINARY, Measured, geometric_mean, label, measure};

#[derive(clap::Parser)]
struct Arguments {
    /// Models, or folders of them, to compare with Minion. Without any, the generated shapes are measured
    #[arg(requires = "minion")]
    paths: Vec<PathBuf>,
    /// The real Minion
    #[arg(long)]
    minion: Option<PathBuf>,
    /// Leave out smaller models
    #[arg(long, default_value_t = 400_000)]
    least_bytes: u64,
}

/// The median run of each command. They take turns, so that a slow spell of the machine hits all alike.
fn medians<const N: usize>(mut commands: [Command; N], runs: usize) -> [Measured; N] {
    let mut samples = [(); N].map(|()| Vec::new());
    for _ in 0..runs {
        for (command, samples) in commands.iter_mut().zip(&mut samples) {
            samples.push(
                measure(command, Duration::from_secs(600))
                    .filter(|run| run.succeeded)
                    .expect("the command succeeds"),
            );
        }
    }
    samples.map(|mut samples| {
        samples.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
        samples.swap_remove(runs / 2)
    })
}

fn command(program: impl AsRef<Path>, verb: &str, model: &Path) -> Command {
    let mut command = Command::new(program.as_ref());
    command.arg(verb).arg(model);
    command
}

/// Prints both runs, and returns the second's time and memory over the first's.
fn row(name: &str, [first, second]: [Measured; 2]) -> (f64, f64) {
    let (time, memory) = (second.seconds / first.seconds, second.peak_megabytes / first.peak_megabytes);
    let shown = |run: &Measured| format!("{:>8.3} s {:>6.0} MB", run.seconds, run.peak_megabytes);
    println!("{name:<28}{}{}{time:>9.2}{memory:>9.2}", shown(&first), shown(&second));
    (time, memory)
}

fn main() {
    let arguments: Arguments = common::arguments();
    if let Some(minion) = &arguments.minion {
        println!("{:<28}{:>20}{:>20}{:>9}{:>9}", "", "minion -redump", "compile", "time", "memory");
        let models = common::models(&arguments.paths)
            .into_iter()
            .filter(|path| path.metadata().unwrap().len() >= arguments.least_bytes);
        let compare = |path: PathBuf| {
            row(
                &label(&path),
                medians([command(minion, "-redump", &path), command(BINARY, "compile", &path)], 21),
            )
        };
        let (times, memories): (Vec<f64>, Vec<f64>) = models.map(compare).unzip();
        return println!(
            "{:<68}{:>9.2}{:>9.2}",
            "geometric mean",
            geometric_mean(times),
            geometric_mean(memories)
        );
    }
    let folder = tempfile::tempdir().unwrap();
    println!("{:<28}{:>20}{:>20}{:>9}{:>9}", "", "10 MB", "100 MB", "time", "memory");
    for shape in SHAPES {
        let commands = [10, 100].map(|megabytes| {
            let path = folder.path().join(format!("{megabytes}.minion"));
            // Streamed, because a child's peak memory is never reported as less than its parent's.
            let mut file = std::io::BufWriter::new(std::fs::File::create(&path).unwrap());
            generate(shape, megabytes * 1_000_000, &mut file).unwrap();
            command(BINARY, "compile", &path)
        });
        row(shape, medians(commands, 3));
    }
}
