//! How many cores may be used.

/// Those that the system lets this process use.
pub fn available() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

/// Slurm does not always pin a job to the cores that it has given it.
pub fn given_by_slurm() -> Option<usize> {
    let cores = ["SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE", "SLURM_JOB_CPUS_PER_NODE"]
        .into_iter()
        .find_map(environment_number)?;
    Some(available().min(cores.try_into().unwrap_or(usize::MAX)))
}

/// The number that a variable starts with, as in `16(x2)`, unless that is 0.
pub(super) fn environment_number(name: &str) -> Option<u64> {
    let text = std::env::var(name).ok()?;
    text.split(|c: char| !c.is_ascii_digit()).next()?.parse().ok().filter(|&number| number > 0)
}
