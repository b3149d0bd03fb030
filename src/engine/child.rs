//! A child process that is talked to line by line, obeys a [`Stop`], and never outlives us.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::path::Path;
use std::process::{Command, ExitStatus, Stdio};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::time::Duration;

use crate::stop::{Halt, Stop};

/// How often a wait looks at its `Stop`.
pub const POLL: Duration = Duration::from_millis(2);
/// Longer lines are cut in pieces, so that endless output cannot fill memory.
const LINE_BYTES: u64 = 1 << 28;

pub struct Child {
    process: std::process::Child,
    /// `None` once standard input is closed.
    input: Option<Sender<String>>,
    /// Standard output and standard error together.
    lines: Receiver<String>,
    status: Option<ExitStatus>,
}

impl Child {
    pub fn spawn(program: &Path, arguments: &[&str]) -> Result<Self, Halt> {
        Self::try_spawn(program, arguments)
            .map_err(|error| Halt::GaveUp(format!("cannot run {}: {error}", program.display())))
    }

    fn try_spawn(program: &Path, arguments: &[&str]) -> io::Result<Self> {
        let (output, output_end) = io::pipe()?;
        let mut command = Command::new(program);
        command.args(arguments).stdin(Stdio::piped()).stdout(output_end.try_clone()?).stderr(output_end);
        #[cfg(unix)]
        confine(&mut command);
        let mut process = command.spawn()?;
        let mut stdin = process.stdin.take().expect("standard input was piped");
        // Either pipe can block for as long as the child likes, so each has a thread.
        let (input, texts) = mpsc::channel::<String>();
        let (line_sender, lines) = mpsc::sync_channel(1024);
        let child = Self { process, input: Some(input), lines, status: None };
        std::thread::Builder::new()
            .spawn(move || texts.iter().try_for_each(|text| stdin.write_all(text.as_bytes())))?;
        std::thread::Builder::new().spawn(move || {
            let (mut reader, mut line) = (BufReader::new(output), Vec::new());
            while reader.by_ref().take(LINE_BYTES).read_until(b'\n', &mut line).is_ok_and(|length| length > 0)
                && line_sender.send(String::from_utf8_lossy(&line).into_owned()).is_ok()
            {
                line.clear();
            }
        })?;
        Ok(child)
    }

    /// If the child has gone, that shows at the next read.
    pub fn write(&self, text: String) {
        if let Some(input) = &self.input {
            _ = input.send(text);
        }
    }

    pub fn close_input(&mut self) {
        self.input = None;
    }

    /// `None` at the end of the output.
    pub fn read_line(&self, stop: &Stop) -> Result<Option<String>, Halt> {
        loop {
            stop.check()?;
            match self.lines.recv_timeout(POLL) {
                Ok(line) => return Ok(Some(line)),
                Err(RecvTimeoutError::Disconnected) => return Ok(None),
                Err(RecvTimeoutError::Timeout) => {}
            }
        }
    }

    /// Ends the child and anything that it started. One that has closed its output is already on
    /// its way out, and keeps its own status.
    pub fn finish(&mut self) -> Option<ExitStatus> {
        if self.status.is_none() {
            #[cfg(unix)]
            // SAFETY: a plain system call. The child has not been waited for, so the group is still its own.
            unsafe {
                libc::killpg(self.process.id() as libc::pid_t, libc::SIGKILL);
            }
            _ = self.process.kill();
            self.status = self.process.wait().ok();
        }
        self.status
    }
}

impl Drop for Child {
    fn drop(&mut self) {
        self.finish();
    }
}

/// Gives the child a process group, so that a wrapper script can be ended with its own children.
#[cfg(unix)]
fn confine(command: &mut Command) {
    use std::os::unix::process::CommandExt;
    let after_fork = || {
        // SAFETY: both are plain system calls, which are allowed between fork and exec.
        unsafe {
            libc::setrlimit(libc::RLIMIT_CORE, &libc::rlimit { rlim_cur: 0, rlim_max: 0 });
            #[cfg(target_os = "linux")]
            libc::prctl(libc::PR_SET_PDEATHSIG, libc::SIGKILL);
        }
        Ok(())
    };
    // SAFETY: `after_fork` neither allocates nor locks.
    unsafe { command.process_group(0).pre_exec(after_fork) };
}
