//! Time and memory of `compile`: against `minion -redump`, and as the input grows tenfold.

mod common;

use std::path::{Path, PathBuf};
use std::process::Command;

use common::shapes::{SHAPES, generate};
use common::{BINARY, compare_runs, geometric_mean, label, medians};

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

fn command(program: impl AsRef<Path>, verb: &str, model: &Path) -> Command {
    let mut command = Command::new(program.as_ref());
    command.arg(verb).arg(model);
    command
}

fn main() {
    let arguments: Arguments = common::arguments();
    if let Some(minion) = &arguments.minion {
        println!("{:<36}{:>20}{:>20}{:>9}{:>9}", "", "minion -redump", "compile", "time", "memory");
        let models = common::models(&arguments.paths)
            .into_iter()
            .filter(|path| path.metadata().unwrap().len() >= arguments.least_bytes);
        let compare = |path: PathBuf| {
            compare_runs(
                &label(&path),
                medians([command(minion, "-redump", &path), command(BINARY, "compile", &path)], 21),
            )
        };
        let (times, memories): (Vec<f64>, Vec<f64>) = models.map(compare).unzip();
        return println!(
            "{:<76}{:>9.2}{:>9.2}",
            "geometric mean",
            geometric_mean(times),
            geometric_mean(memories)
        );
    }
    let folder = tempfile::tempdir().unwrap();
    println!("{:<36}{:>20}{:>20}{:>9}{:>9}", "", "10 MB", "100 MB", "time", "memory");
    for shape in SHAPES {
        let commands = [10, 100].map(|megabytes| {
            let path = folder.path().join(format!("{megabytes}.minion"));
            // Streamed, because a child's peak memory is never reported as less than its parent's.
            let mut file = std::io::BufWriter::new(std::fs::File::create(&path).unwrap());
            generate(shape, megabytes * 1_000_000, &mut file).unwrap();
            command(BINARY, "compile", &path)
        });
        compare_runs(shape, medians(commands, 3));
    }
}
