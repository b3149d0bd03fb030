//! The lines that have Slurm or GNU parallel run some parts of a job.

use std::collections::BTreeSet;
use std::io;
use std::path::Path;

use super::console::{quoted, shell_word};
use crate::model::text::joined;

/// Slurm's default `MaxArraySize` allows no higher index, and its `MaxJobCount` no more than ten such arrays at once.
/// So in a larger job each task does every 1,000th part.
const MOST_TASKS: usize = 1000;

/// In full, since a compute node's PATH need not have it.
pub fn own_command() -> io::Result<String> {
    Ok(quoted(&std::env::current_exe()?))
}

/// A task returns at once from a part that is done, so these run just `parts`.
pub fn commands_for(folder: &Path, parts: impl Iterator<Item = usize> + Clone) -> io::Result<String> {
    Ok(commands(&own_command()?, &quoted(&std::path::absolute(folder)?), parts))
}

/// `program` and `folder` are each one word of a shell's.
fn commands(program: &str, folder: &str, parts: impl Iterator<Item = usize> + Clone) -> String {
    let stride = if parts.clone().all(|part| part <= MOST_TASKS) {
        String::new()
    } else {
        format!(" --stride {MOST_TASKS}")
    };
    let tasks = Vec::from_iter(parts.map(|part| (part - 1) % MOST_TASKS + 1).collect::<BTreeSet<_>>());
    let listed = |range: fn(usize, usize) -> String, between: &str| {
        let runs = tasks.chunk_by(|a, b| a + 1 == *b);
        joined(
            runs.map(
                |run| if let [first, .., last] = run { range(*first, *last) } else { run[0].to_string() },
            ),
            between,
        )
    };
    let array = listed(|first, last| format!("{first}-{last}"), ",");
    let list = listed(|first, last| format!("$(seq {first} {last})"), " ");
    let script = shell_word(&format!("{program} work{stride} {folder} $SLURM_ARRAY_TASK_ID"));
    // GNU parallel hands its command to a shell, after it has replaced `{}` and the like. It quotes arguments itself.
    let command = if program.contains('{') {
        format!("exec ::: {program} ::: work ::: --jobs=1{}", stride.replace(" --stride ", " ::: --stride="))
    } else {
        format!("{} work --jobs 1{stride}", shell_word(program))
    };
    format!("  sbatch --array={array} --wrap {script}\n  parallel {command} ::: {folder} ::: {list}")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_lines_stay_short_and_within_slurms_limits_at_any_size() {
        let scattered = commands("/bin/m", "/job", (1..=1_000_000).step_by(2));
        assert!(
            scattered.len() < 5000 && scattered.contains(",997,999 --wrap '/bin/m work --stride 1000 /job ")
        );
        let few = commands("/bin/m", "/job", [2000, 2001, 70_002].into_iter());
        assert!(
            few.contains("--array=1-2,1000 ") && few.ends_with("--stride 1000 ::: /job ::: $(seq 1 2) 1000"),
            "{few}"
        );
    }
}
