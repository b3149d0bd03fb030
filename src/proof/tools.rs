//! The SAT solver and the proof checker. They are other people's: that is the point.

use std::ffi::OsStr;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use crate::engine::{Child, find_program};
use crate::error::Error;
use crate::support::stop::{EngineFailure, Halt, Stop};
use crate::syntax::clipped;

const SOLVERS: [&str; 2] = ["cadical", "kissat"];
pub const CHECKERS: [&str; 2] = ["drat-trim", "rate"];
/// Both solvers take these. Every checker reads a proof in text.
pub const SOLVER_FLAGS: [&str; 2] = ["-q", "--no-binary"];

pub fn locate_solver(named: Option<&Path>) -> Result<PathBuf, Error> {
    let advice = "Install it with your package manager, or name it or Kissat with --sat-solver PATH";
    locate(named, SOLVERS)?.ok_or_else(|| missing(Path::new(SOLVERS[0]), advice))
}

pub fn locate(named: Option<&Path>, usual: [&str; 2]) -> Result<Option<PathBuf>, Error> {
    match named {
        Some(path) => which::which(path).map(Some).map_err(|_| missing(path, "Name an executable file")),
        None => Ok(usual.into_iter().find_map(find_program)),
    }
}

fn missing(program: &Path, advice: &str) -> Error {
    Error::MissingEngine { program: program.display().to_string(), advice: advice.to_owned() }
}

pub fn name_of(program: &Path) -> String {
    program.file_name().unwrap_or_default().to_string_lossy().replace(char::is_control, "?")
}

/// What a tool said.
pub struct ToolOutput {
    /// Its `s` and `v` lines.
    pub lines: String,
    /// Whether it spoke of a limit of time or memory.
    pub hit_limit: bool,
    /// How it ended, as " (exit status: 1): its last complaint".
    pub last_words: String,
}

impl ToolOutput {
    pub fn has(&self, verdict: &str) -> bool {
        self.lines.lines().any(|line| line == verdict)
    }

    pub fn no_verdict(&self, program: &Path) -> Halt {
        let why = if self.hit_limit { "ran out of time or memory" } else { "gave no verdict" };
        Halt::Failed(EngineFailure::NoAnswer(format!("{} {why}{}", name_of(program), self.last_words)))
    }
}

pub fn run(program: &Path, arguments: &[&OsStr], stop: &Stop) -> Result<ToolOutput, Halt> {
    const LIMITS: [&str; 6] =
        ["timeout", "memout", "out of memory", "bad_alloc", "allocation", "cannot allocate"];
    let speaks_of_limit = |line: &str| LIMITS.iter().any(|words| line.to_lowercase().contains(words));
    let mut child = Child::spawn(program, arguments)?;
    child.close_input();
    let mut lines = String::new();
    let mut hit_limit = false;
    while let Some(line) = child.read_line(stop)? {
        // drat-trim starts its lines with a carriage return.
        let line = line.rsplit('\r').find(|part| !part.trim().is_empty()).unwrap_or_default().trim();
        if line.starts_with("s ") || line.starts_with("v ") {
            lines.extend([line, "\n"]);
        }
        // A path in a comment may hold any word.
        hit_limit |=
            !line.starts_with("v ") && !line.contains(std::path::MAIN_SEPARATOR) && speaks_of_limit(line);
    }
    let ending = child.finish();
    hit_limit |= ending.error_lines.iter().any(|line| speaks_of_limit(line));
    let last_error = ending.error_lines.last().map_or(String::new(), |line| format!(": {}", clipped(line)));
    Ok(ToolOutput { lines, hit_limit, last_words: ending.in_brackets() + &last_error })
}

/// Whether a proof in text ends with a whole line, and derives the empty clause near its end. A solver may go on
/// to say UNSAT when its disk is full.
pub fn reaches_empty_clause(proof: &Path) -> io::Result<bool> {
    const TAIL_BYTES: u64 = 16 << 20;
    let mut file = File::options().read(true).write(true).open(proof)?;
    let start = file.metadata()?.len().saturating_sub(TAIL_BYTES);
    let mut tail = if start == 0 { b"\n".to_vec() } else { Vec::new() };
    file.seek(SeekFrom::Start(start))?;
    file.read_to_end(&mut tail)?;
    if !tail.ends_with(b"\n") {
        return Err(io::Error::other("the solver's proof breaks off within a line. Is the disk full?"));
    }
    let is_whole = memchr::memmem::rfind(&tail, b"\n0\n").is_some();
    if !is_whole {
        // If the disk is to blame, this finds it out.
        let length = file.stream_position()?;
        file.write_all(&vec![b'\n'; 1 << 16]).and_then(|()| file.sync_all())?;
        file.set_len(length)?;
    }
    Ok(is_whole)
}
