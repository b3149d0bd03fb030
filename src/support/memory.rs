//! How much memory may be used, and how much is. Only Linux tells; elsewhere no limit is enforced.

use std::cell::Cell;
use std::path::Path;
use std::time::{Duration, Instant};

use super::cores::{self, environment_number};

pub const MEGABYTE: u64 = 1 << 20;
/// Each thread asks the system at most this often. Little can be allocated meanwhile.
const READING_INTERVAL: Duration = Duration::from_millis(4);

/// The part of a hard limit that is used. The rest is room for a vector to double, and to report.
fn with_margin(bytes: u64) -> u64 {
    bytes / 4 * 3
}

/// Memory that all work on so many cores has to share.
#[derive(Clone, Copy)]
struct MemoryQuota {
    bytes: u64,
    cores: u64,
}

/// What Slurm and a container allow, or else what the machine has. The first two may well be more for each core.
fn quotas() -> Vec<MemoryQuota> {
    let physical = physical_bytes();
    let container = container_bytes().filter(|&bytes| physical.is_none_or(|physical| bytes < physical));
    let container = container.map(|bytes| MemoryQuota { bytes, cores: cores::available() as u64 });
    let given: Vec<MemoryQuota> = container.into_iter().chain(slurm_quota(&environment_number)).collect();
    let cores = if given.is_empty() { machine_cores().unwrap_or(1) } else { 1 };
    given.into_iter().chain(physical.map(|bytes| MemoryQuota { bytes, cores })).collect()
}

/// Slurm counts in megabytes.
fn slurm_quota(number: &dyn Fn(&str) -> Option<u64>) -> Option<MemoryQuota> {
    let cores =
        ["SLURM_CPUS_ON_NODE", "SLURM_JOB_CPUS_PER_NODE", "SLURM_CPUS_PER_TASK"].into_iter().find_map(number);
    let cores = cores.unwrap_or(1);
    let megabytes =
        number("SLURM_MEM_PER_NODE").or_else(|| Some(number("SLURM_MEM_PER_CPU")?.saturating_mul(cores)))?;
    Some(MemoryQuota { bytes: megabytes.saturating_mul(MEGABYTE), cores })
}

fn limit_among(shares: impl Iterator<Item = u64>) -> Option<u64> {
    shares.chain(address_space_bytes()).min().map(with_margin)
}

/// The default for `--memory`, for one of so many processes that have everything to themselves.
pub fn default_limit(processes: u64) -> Option<u64> {
    limit_among(quotas().into_iter().map(|quota| quota.bytes / processes))
}

/// The default for a process that keeps so many cores busy, while others may be at work on the rest.
pub fn share_for(threads: usize) -> Option<u64> {
    limit_among(quotas().into_iter().map(|quota| quota.share(threads as u64)))
}

impl MemoryQuota {
    fn share(self, threads: u64) -> u64 {
        self.bytes / self.cores * threads.min(self.cores)
    }
}

/// Under `ulimit -v`, has all threads allocate from one arena. Each further one would reserve 64 MB of the limit.
pub fn share_one_arena_if_limited() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    if address_space_bytes().is_some() {
        // SAFETY: it only sets a parameter, before any other thread exists.
        unsafe { libc::mallopt(libc::M_ARENA_MAX, 1) };
    }
}

#[derive(Clone, Copy, Debug)]
pub struct MemoryLimit {
    pub bytes: u64,
    /// Under `ulimit -v`, an allocation fails once this much is writable, touched or not.
    mapped_bytes: Option<u64>,
}

impl MemoryLimit {
    pub fn new(bytes: u64) -> Self {
        Self { bytes, mapped_bytes: address_space_bytes().map(with_margin) }
    }

    /// How many threads that each take so many bytes fit in half of the limit.
    pub fn threads_that_fit(self, bytes: u64) -> usize {
        let limit = self.bytes.min(self.mapped_bytes.unwrap_or(u64::MAX));
        usize::try_from(limit / (bytes + MEGABYTE) / 2).unwrap_or(usize::MAX)
    }

    /// Fails, with the reason, if this process uses too much, perhaps with the `children` that work for it.
    pub fn check(self, children: impl FnOnce() -> Vec<u32>) -> Result<(), String> {
        thread_local!(static LAST_READING: Cell<Instant> = Cell::new(Instant::now()));
        if LAST_READING.get().elapsed() < READING_INTERVAL {
            return Ok(());
        }
        LAST_READING.set(Instant::now());
        let Some(own) = Usage::of("self") else { return Ok(()) };
        let child: u64 = children()
            .iter()
            .filter_map(|child| Usage::of(&child.to_string()))
            .map(|usage| usage.resident)
            .sum();
        // Beside a solver process, some room is left, so that it drops out before this process has to stop.
        let allowed = if child > 0 { self.bytes / 8 * 7 } else { self.bytes };
        if own.resident + child > allowed || self.mapped_bytes.is_some_and(|most| own.mapped > most) {
            return Err(self.to_string());
        }
        Ok(())
    }
}

impl std::fmt::Display for MemoryLimit {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "the limit is {} MB", self.bytes.min(self.mapped_bytes.unwrap_or(u64::MAX)) / MEGABYTE)
    }
}

struct Usage {
    mapped: u64,
    resident: u64,
}

impl Usage {
    fn of(process: &str) -> Option<Self> {
        let text = std::fs::read_to_string(format!("/proc/{process}/statm")).ok()?;
        let mut pages = text.split(' ').map(|count| count.parse::<u64>().ok());
        let page = page_bytes()?;
        // The first figure also has the room that glibc reserves for each thread, and gives up when it must.
        let resident = pages.nth(1)??;
        let writable = pages.nth(3)??;
        Some(Self { mapped: writable * page, resident: resident * page })
    }
}

/// The least limit among this process's control group and those above it, in either version.
fn container_bytes() -> Option<u64> {
    least_group_limit(&std::fs::read_to_string("/proc/self/cgroup").ok()?, Path::new("/sys/fs/cgroup"))
}

fn least_group_limit(groups: &str, root: &Path) -> Option<u64> {
    let mut limits = Vec::new();
    for line in groups.lines() {
        let (controller, files, group): (_, &[&str], _) = match line.splitn(3, ':').collect::<Vec<_>>()[..] {
            // Past `memory.high` a process is not killed, but is slowed to a crawl.
            [_, "", group] => ("", &["memory.max", "memory.high"], group),
            [_, "memory", group] => ("memory", &["memory.limit_in_bytes"], group),
            _ => continue,
        };
        for folder in Path::new(group.trim_start_matches('/')).ancestors() {
            for file in files {
                let text = std::fs::read_to_string(root.join(controller).join(folder).join(file));
                limits.extend(text.ok().and_then(|text| text.trim().parse::<u64>().ok()));
            }
        }
    }
    limits.into_iter().min()
}

#[cfg(unix)]
fn system_number(name: libc::c_int) -> Option<u64> {
    // SAFETY: a plain query.
    u64::try_from(unsafe { libc::sysconf(name) }).ok()
}

#[cfg(unix)]
fn page_bytes() -> Option<u64> {
    system_number(libc::_SC_PAGESIZE)
}

#[cfg(unix)]
fn machine_cores() -> Option<u64> {
    system_number(libc::_SC_NPROCESSORS_ONLN).filter(|&cores| cores > 0)
}

#[cfg(unix)]
fn physical_bytes() -> Option<u64> {
    Some(system_number(libc::_SC_PHYS_PAGES)? * page_bytes()?)
}

#[cfg(unix)]
#[allow(clippy::useless_conversion, reason = "the width of `rlim_t` differs between systems")]
pub fn address_space_bytes() -> Option<u64> {
    let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
    // SAFETY: the call only writes `limit`.
    let is_known = unsafe { libc::getrlimit(libc::RLIMIT_AS, &raw mut limit) } == 0;
    (is_known && limit.rlim_cur != libc::RLIM_INFINITY).then(|| limit.rlim_cur.try_into().ok())?
}

#[cfg(not(unix))]
use self::{
    address_space_bytes as machine_cores, address_space_bytes as page_bytes,
    address_space_bytes as physical_bytes,
};

#[cfg(not(unix))]
pub fn address_space_bytes() -> Option<u64> {
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_process_takes_its_cores_share_of_what_slurm_gives() {
        let megabytes = |variables: &[(&str, u64)], threads| {
            let number =
                |name: &str| variables.iter().find(|(own, _)| *own == name).map(|&(_, number)| number);
            slurm_quota(&number).map(|quota| quota.share(threads) / MEGABYTE)
        };
        assert_eq!(megabytes(&[("SLURM_MEM_PER_NODE", 8000), ("SLURM_CPUS_ON_NODE", 8)], 2), Some(2000));
        assert_eq!(megabytes(&[("SLURM_MEM_PER_CPU", 500), ("SLURM_CPUS_PER_TASK", 4)], 9), Some(2000));
        assert_eq!(megabytes(&[("SLURM_CPUS_ON_NODE", 8)], 1), None);
    }

    #[test]
    fn the_soft_limit_of_a_group_above_counts() {
        let root = tempfile::tempdir().unwrap();
        std::fs::create_dir_all(root.path().join("job/step")).unwrap();
        for (file, limit) in [
            ("job/memory.high", "700\n"),
            ("job/step/memory.high", "max\n"),
            ("job/step/memory.max", "900\n"),
        ] {
            std::fs::write(root.path().join(file), limit).unwrap();
        }
        assert_eq!(least_group_limit("0::/job/step\n", root.path()), Some(700));
    }
}
