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

/// Unsatisfiable, and beyond every engine here: nothing but search shows that 15 pigeons need 15 holes.
pub fn hard() -> String {
    let pairs =
        (0..15).flat_map(|first| (0..first).map(move |second| format!("diseq(p[{first}],p[{second}])\n")));
    text("DISCRETE p[15] {1..14}", &pairs.collect::<String>())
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

#[cfg(unix)]
pub fn press_ctrl_c(child: &std::process::Child) {
    let kill = format!("kill -INT {}", child.id());
    assert!(std::process::Command::new("sh").args(["-c", &kill]).status().unwrap().success());
}
