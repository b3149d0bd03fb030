//! How much memory may be used, and how much is. Only Linux tells; elsewhere no limit is enforced.

use std::cell::Cell;
use std::path::Path;
use std::time::{Duration, Instant};

pub const MEGABYTE: u64 = 1 << 20;
/// Each thread asks the system at most this often. Little can be allocated meanwhile.
const READING_INTERVAL: Duration = Duration::from_millis(4);

/// The part of a hard limit that is used. The rest is room for a vector to double, and to report.
fn with_margin(bytes: u64) -> u64 {
    bytes / 4 * 3
}

/// The default for `--memory`, from the machine, a container's limit and `ulimit -v`. The first two are
/// divided among so many processes.
pub fn default_limit(processes: u64) -> Option<u64> {
    let shared = [physical_bytes(), container_bytes()].map(|bytes| Some(bytes? / processes));
    shared.into_iter().chain([address_space_bytes()]).flatten().min().map(with_margin)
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
        let (resident, writable) = (pages.nth(1)??, pages.nth(3)??);
        Some(Self { mapped: writable * page, resident: resident * page })
    }
}

/// The least limit among this process's control group and those above it, in either version.
fn container_bytes() -> Option<u64> {
    let groups = std::fs::read_to_string("/proc/self/cgroup").ok()?;
    let mut limits = Vec::new();
    for line in groups.lines() {
        let (root, file, group) = match line.splitn(3, ':').collect::<Vec<_>>()[..] {
            [_, "", group] => ("/sys/fs/cgroup", "memory.max", group),
            [_, "memory", group] => ("/sys/fs/cgroup/memory", "memory.limit_in_bytes", group),
            _ => continue,
        };
        for folder in Path::new(group.trim_start_matches('/')).ancestors() {
            let text = std::fs::read_to_string(Path::new(root).join(folder).join(file));
            limits.extend(text.ok().and_then(|text| text.trim().parse::<u64>().ok()));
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
use self::{address_space_bytes as page_bytes, address_space_bytes as physical_bytes};

#[cfg(not(unix))]
pub fn address_space_bytes() -> Option<u64> {
    None
}
