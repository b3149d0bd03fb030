//! What the benchmarks share: finding models, timing processes, and means.
#![allow(dead_code, reason = "each benchmark uses its own part")]

pub mod circuits;
pub mod shapes;

use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

pub const BINARY: &str = env!("CARGO_BIN_EXE_minion2smt");

/// Parses a benchmark's own arguments, without the `--bench` that cargo adds.
pub fn arguments<T: clap::Parser>() -> T {
    T::parse_from(std::env::args_os().filter(|argument| argument != "--bench"))
}

/// The files named, and the models below the folders named.
pub fn models(paths: &[PathBuf]) -> Vec<PathBuf> {
    let entries = paths.iter().flat_map(|path| walkdir::WalkDir::new(path).sort_by_file_name());
    let files = entries.map(|entry| entry.expect("the path can be read").into_path());
    files.filter(|path| path.extension().is_some_and(|extension| extension == "minion")).collect()
}

/// The end of a file's name, to fit a column.
pub fn label(path: &Path) -> String {
    let name: Vec<char> = path.file_stem().unwrap_or_default().to_string_lossy().chars().collect();
    name[name.len().saturating_sub(44)..].iter().collect()
}

pub fn geometric_mean(values: impl IntoIterator<Item = f64>) -> f64 {
    let logs: Vec<f64> = values.into_iter().map(f64::ln).collect();
    (logs.iter().sum::<f64>() / logs.len() as f64).exp()
}

pub struct Measured {
    pub seconds: f64,
    pub peak_megabytes: f64,
    pub succeeded: bool,
}

/// Whether it succeeded, and its peak memory in bytes.
#[cfg(unix)]
fn wait_for(child: Child) -> (bool, f64) {
    // SAFETY: `rusage` is plain data, and `wait4` gets valid pointers.
    let (status, usage) = unsafe {
        let mut status = 0;
        let mut usage = std::mem::zeroed::<libc::rusage>();
        libc::wait4(child.id().cast_signed(), &mut status, 0, &mut usage);
        (status, usage)
    };
    (status == 0, usage.ru_maxrss as f64 * if cfg!(target_vendor = "apple") { 1.0 } else { 1024.0 })
}

#[cfg(unix)]
fn kill(pid: u32) -> bool {
    // SAFETY: a plain system call on our own child.
    unsafe { libc::kill(pid.cast_signed(), libc::SIGKILL) == 0 }
}

/// Here the memory is not known.
#[cfg(not(unix))]
fn wait_for(mut child: Child) -> (bool, f64) {
    (child.wait().is_ok_and(|status| status.success()), f64::NAN)
}

#[cfg(not(unix))]
fn kill(pid: u32) -> bool {
    Command::new("taskkill")
        .args(["/F", "/PID", &pid.to_string()])
        .output()
        .is_ok_and(|ran| ran.status.success())
}

/// Runs a command with its output discarded, and kills it after `limit`. `None` if it had to be killed.
pub fn measure(command: &mut Command, limit: Duration) -> Option<Measured> {
    let started = Instant::now();
    let child = command
        .stdin(Stdio::null())
        .stdout(Stdio::null())
        .stderr(Stdio::null())
        .spawn()
        .expect("the program starts");
    let pid = child.id();
    let (finished, alarm) = std::sync::mpsc::channel::<()>();
    let watchdog = std::thread::spawn(move || {
        let is_late = alarm.recv_timeout(limit) == Err(std::sync::mpsc::RecvTimeoutError::Timeout);
        is_late && kill(pid)
    });
    let (succeeded, peak_bytes) = wait_for(child);
    let seconds = started.elapsed().as_secs_f64();
    drop(finished);
    let was_killed = watchdog.join().expect("the watchdog does not panic");
    (!was_killed).then_some(Measured { seconds, peak_megabytes: peak_bytes / 1_048_576.0, succeeded })
}

/// The median run of each command. They take turns, so that a slow spell of the machine hits all alike.
pub fn medians<const N: usize>(mut commands: [Command; N], runs: usize) -> [Measured; N] {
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

/// Prints both runs, and returns the second's time and memory over the first's.
pub fn compare_runs(name: &str, [first, second]: [Measured; 2]) -> (f64, f64) {
    let time = second.seconds / first.seconds;
    let memory = second.peak_megabytes / first.peak_megabytes;
    let shown = |run: &Measured| format!("{:>8.3} s {:>6.0} MB", run.seconds, run.peak_megabytes);
    println!("{name:<36}{}{}{time:>9.2}{memory:>9.2}", shown(&first), shown(&second));
    (time, memory)
}
