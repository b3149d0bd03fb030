//! What the integration tests share.
#![allow(dead_code, reason = "each test file uses its own part")]

use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use assert_cmd::Command;
use serde_json::Value;

pub const BINARY: &str = env!("CARGO_BIN_EXE_minion2smt");

pub struct Ran {
    pub code: i32,
    pub out: String,
    pub err: String,
}

impl Ran {
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.out).unwrap_or_else(|error| panic!("{error} in: {}{}", self.out, self.err))
    }

    /// Standard output, once the exit code has been checked.
    #[track_caller]
    pub fn exits(self, code: i32) -> Self {
        assert_eq!(self.code, code, "{}{}", self.out, self.err);
        self
    }
}

pub fn command(arguments: &[impl AsRef<OsStr>]) -> Command {
    let mut command = Command::new(BINARY);
    command.args(arguments).timeout(std::time::Duration::from_secs(120));
    command
}

pub fn finish(command: &mut Command) -> Ran {
    let output = command.output().unwrap();
    let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
    assert!(!err.contains("panicked"), "{err}");
    Ran { code: output.status.code().expect("no signal ends the command"), out, err }
}

pub fn run(arguments: &[impl AsRef<OsStr>]) -> Ran {
    finish(&mut command(arguments))
}

pub fn run_on(input: impl Into<Vec<u8>>, arguments: &[&str]) -> Ran {
    finish(command(arguments).write_stdin(input))
}

pub fn text(variables: &str, constraints: &str) -> String {
    format!("MINION 3\n**VARIABLES**\n{variables}\n**CONSTRAINTS**\n{constraints}\n**EOF**\n")
}

/// Says that `count` pigeons `p` sit in different holes, a pair at a time, each through `wrap`.
pub fn pigeons(count: usize, wrap: fn(String) -> String) -> String {
    let pairs = (0..count).flat_map(|first| (0..first).map(move |second| (first, second)));
    pairs.map(|(first, second)| wrap(format!("diseq(p[{first}],p[{second}])")) + "\n").collect()
}

/// The declaration and the constraints that colour Mycielski's graph `p` with one colour too few. The graph has no
/// triangle, so nothing but search shows that.
pub fn too_few_colours(colours: usize) -> (String, String) {
    let (mut size, mut edges) = (2, vec![(0, 1)]);
    for _ in 1..colours {
        let to_copies = edges.iter().flat_map(|&(a, b)| [(a, size + b), (b, size + a)]);
        let to_hub = (size..2 * size).map(|copy| (copy, 2 * size));
        edges = edges.iter().copied().chain(to_copies).chain(to_hub).collect();
        size = 2 * size + 1;
    }
    let constraints = edges.iter().map(|(a, b)| format!("diseq(p[{a}],p[{b}])\n")).collect();
    (format!("DISCRETE p[{size}] {{1..{colours}}}"), constraints)
}

/// Unsatisfiable, and beyond every engine here.
pub fn hard() -> String {
    let (variables, constraints) = too_few_colours(7);
    text(&variables, &constraints)
}

/// Has a solution that is found at once, with b = 0. No engine here can tell whether there is one with b = 1.
pub fn hard_after_a_solution(search: &str) -> String {
    let guarded = pigeons(20, |pair| format!("reifyimply({pair},b)"));
    text("BOOL b DISCRETE p[20] {1..19}", &format!("{guarded}**SEARCH** VARORDER [b] {search}"))
}

pub fn fixtures() -> Vec<PathBuf> {
    let mut paths: Vec<PathBuf> = std::fs::read_dir("fixtures")
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .filter(|path| path.is_file())
        .collect();
    paths.sort();
    paths
}

pub fn write(folder: &Path, name: &str, content: impl AsRef<[u8]>) -> String {
    let path = folder.join(name);
    std::fs::create_dir_all(path.parent().unwrap()).unwrap();
    std::fs::write(&path, content).unwrap();
    path.to_str().unwrap().to_owned()
}

/// A shell script that plays a solver.
#[cfg(unix)]
pub fn script(folder: &Path, name: &str, body: &str) -> String {
    // Written by another process: a file that this one has open for writing cannot be run by its other threads.
    let source = write(folder, &format!("{name}.source"), format!("#!/bin/sh\n{body}\n"));
    let path = folder.join(name);
    assert!(
        std::process::Command::new("install")
            .args(["-m", "755", &source])
            .arg(&path)
            .status()
            .unwrap()
            .success()
    );
    path.to_str().unwrap().to_owned()
}

/// Compares `content` with `snapshots/<folder>/<name>.snap`.
pub fn snapshot(folder: &str, name: &str, content: &str) {
    let mut settings = insta::Settings::clone_current();
    settings.set_snapshot_path(Path::new(env!("CARGO_MANIFEST_DIR")).join("snapshots").join(folder));
    settings.set_prepend_module_to_snapshot(false);
    settings.set_omit_expression(true);
    settings.bind(|| insta::assert_snapshot!(name, content));
}

/// Sends a signal, named as `kill` names it.
#[cfg(unix)]
pub fn signal(child: &std::process::Child, name: &str) {
    let kill = format!("kill -{name} {}", child.id());
    assert!(std::process::Command::new("sh").args(["-c", &kill]).status().unwrap().success());
}

/// Starts a program as a shell would: in a group of its own, and ignoring no signal, even if the tests run under `nohup`.
#[cfg(unix)]
pub fn start(program: impl AsRef<OsStr>, arguments: &[&str]) -> std::process::Child {
    use std::os::unix::process::CommandExt;
    let mut command = std::process::Command::new(program);
    // SAFETY: `signal` may be called between `fork` and `exec`.
    unsafe {
        command.pre_exec(|| {
            for signal in [libc::SIGHUP, libc::SIGINT, libc::SIGQUIT, libc::SIGTERM, libc::SIGTSTP] {
                libc::signal(signal, libc::SIG_DFL);
            }
            Ok(())
        });
    }
    let piped = std::process::Stdio::piped;
    command.args(arguments).process_group(0).stdin(piped()).stdout(piped()).stderr(piped()).spawn().unwrap()
}

/// Waits until `condition` holds, which on a busy machine may take long.
#[track_caller]
pub fn eventually(mut condition: impl FnMut() -> bool) {
    for _ in 0..6000 {
        if condition() {
            return;
        }
        std::thread::sleep(std::time::Duration::from_millis(10));
    }
    panic!("it did not happen within a minute");
}

/// A line of `/proc/PID/status`, such as `State`. `None` once the process is gone.
#[cfg(target_os = "linux")]
pub fn process_status(pid: u32, key: &str) -> Option<String> {
    let status = std::fs::read_to_string(format!("/proc/{pid}/status")).ok()?;
    status.lines().find_map(|line| Some(line.strip_prefix(key)?.strip_prefix(':')?.trim().to_owned()))
}

#[cfg(target_os = "linux")]
pub fn has_ended(pid: u32) -> bool {
    process_status(pid, "State").is_none_or(|state| state.starts_with('Z'))
}

/// Waits until the process has a handler for Ctrl-C, and so for the other signals that it catches.
#[cfg(target_os = "linux")]
pub fn wait_for_handlers(child: &std::process::Child) {
    let catches_ctrl_c = |mask: String| u64::from_str_radix(&mask, 16).unwrap() & 2 != 0;
    eventually(|| process_status(child.id(), "SigCgt").is_some_and(catches_ctrl_c));
    std::thread::sleep(std::time::Duration::from_millis(200));
}

pub fn files_in(folder: &str, extension: &str) -> Vec<PathBuf> {
    let all = walkdir::WalkDir::new(folder).into_iter().map(|entry| entry.unwrap().into_path());
    all.filter(|path| path.extension().is_some_and(|found| found == extension)).collect()
}
