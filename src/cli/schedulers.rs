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

/// Runs of consecutive numbers, each in the words of `range`.
fn in_runs(numbers: &[usize], range: fn(usize, usize) -> String, separator: &str) -> String {
    let words = |run: &[usize]| match *run {
        [first, .., last] => range(first, last),
        _ => run[0].to_string(),
    };
    joined(numbers.chunk_by(|a, b| a + 1 == *b).map(words), separator)
}

/// GNU parallel replaces `{}` and the like in its command, but not in its arguments. So a program with a brace in its path
/// is given as an argument to `exec`, and so is each word after it.
fn parallel_command(program: &str, stride: Option<usize>) -> String {
    let (start, before_stride) = if program.contains('{') {
        (format!("exec ::: {program} ::: work ::: --jobs=1"), " ::: --stride=")
    } else {
        (format!("{} work --jobs 1", shell_word(program)), " --stride ")
    };
    stride.map_or(start.clone(), |stride| format!("{start}{before_stride}{stride}"))
}

/// `program` and `folder` are each one word of a shell's.
fn commands(program: &str, folder: &str, parts: impl Iterator<Item = usize> + Clone) -> String {
    let stride = parts.clone().any(|part| part > MOST_TASKS).then_some(MOST_TASKS);
    let tasks = Vec::from_iter(parts.map(|part| (part - 1) % MOST_TASKS + 1).collect::<BTreeSet<_>>());
    let array = in_runs(&tasks, |first, last| format!("{first}-{last}"), ",");
    let list = in_runs(&tasks, |first, last| format!("$(seq {first} {last})"), " ");
    let stride_flag = stride.map_or(String::new(), |stride| format!(" --stride {stride}"));
    let script = shell_word(&format!("{program} work{stride_flag} {folder} $SLURM_ARRAY_TASK_ID"));
    let command = parallel_command(program, stride);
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
