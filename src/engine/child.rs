//! A child process that is talked to line by line, obeys a [`Stop`], and never outlives us.

use std::collections::VecDeque;
use std::ffi::OsStr;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::path::Path;
use std::process::{Command, ExitStatus, Stdio};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender, SyncSender};
use std::time::Duration;

use super::group::{Group, children};
use crate::support::stop::{EngineFailure, Halt, Stop};

/// How often a wait looks at its `Stop`.
pub const POLL: Duration = Duration::from_millis(1);
/// Longer lines are cut in pieces, so that endless output cannot fill memory.
const LINE_BYTES: u64 = 1 << 28;
/// More reply than this is taken for a runaway solver.
pub const REPLY_BYTES: usize = 1 << 30;
/// Output is passed on in batches of about this size at most, and the child is held up once so many wait.
const BATCH_BYTES: usize = 16 << 10;
const WAITING_BATCHES: usize = 1024;
/// So much of standard error is kept, to explain a failure.
const LAST_LINES: usize = 30;
const COMPLAINT_BYTES: u64 = 1000;
/// How long the last of standard error may take to arrive.
const LAST_WORDS_WAIT: Duration = Duration::from_millis(200);

pub struct Child {
    /// `None` only while it is dropped.
    process: Option<std::process::Child>,
    group: Group,
    /// `None` once standard input is closed.
    input: Option<Sender<String>>,
    batches: Receiver<Vec<String>>,
    /// What is left of the latest batch of lines.
    lines: std::vec::IntoIter<String>,
    /// The last lines of standard error, which come when that is closed.
    error_lines: Receiver<VecDeque<String>>,
}

/// How a child ended, and the last that it said on standard error.
pub struct ChildEnding {
    pub status: Option<ExitStatus>,
    pub error_lines: Vec<String>,
}

impl ChildEnding {
    /// Whether SIGKILL ended it, or the program that a wrapper script ran.
    pub fn was_killed(&self) -> bool {
        const SIGKILL: i32 = 9;
        #[cfg(unix)]
        if self.status.and_then(|status| std::os::unix::process::ExitStatusExt::signal(&status))
            == Some(SIGKILL)
        {
            return true;
        }
        self.status.and_then(|status| status.code()) == Some(128 + SIGKILL)
    }

    /// Whether it has the status by which a shell, `env` or the loader says that a program cannot be run.
    pub fn could_not_start(&self) -> bool {
        matches!(self.status.and_then(|status| status.code()), Some(126 | 127))
    }

    /// As " (exit status: 1)".
    pub fn in_brackets(&self) -> String {
        self.status.map_or(String::new(), |status| format!(" ({status})"))
    }
}

fn serve(work: impl FnOnce() + Send + 'static) -> io::Result<()> {
    crate::support::threads::small().spawn(work).map(drop)
}

/// Passes on each line of `pipe`, in pieces of at most `most_bytes`, until `take` returns `false`.
/// That is also told whether a further line has arrived already.
fn read_lines(pipe: impl Read, most_bytes: u64, mut take: impl FnMut(String, bool) -> bool) {
    let mut reader = BufReader::with_capacity(1 << 16, pipe);
    let mut line = Vec::new();
    while reader.by_ref().take(most_bytes).read_until(b'\n', &mut line).is_ok_and(|length| length > 0)
        && take(String::from_utf8_lossy(&line).into_owned(), reader.buffer().contains(&b'\n'))
    {
        line.clear();
    }
}

/// Lines that arrive together travel together, and an indented one waits for the next that is not. A solver gives
/// each value such a line, and waking the other thread for each would cost a system call for each value.
fn send_batches(pipe: impl Read, sender: &SyncSender<Vec<String>>) {
    let mut batch = Vec::new();
    let mut bytes = 0;
    read_lines(pipe, LINE_BYTES, |line, has_next| {
        bytes += line.len();
        let waits = (has_next || line.starts_with(' ')) && bytes < BATCH_BYTES;
        batch.push(line);
        if waits {
            return true;
        }
        bytes = 0;
        sender.send(std::mem::take(&mut batch)).is_ok()
    });
    _ = sender.send(batch);
}

impl Child {
    pub fn spawn(program: &Path, arguments: &[impl AsRef<OsStr>]) -> Result<Self, Halt> {
        Self::run(Command::new(program).args(arguments))
    }

    pub fn run(command: &mut Command) -> Result<Self, Halt> {
        Self::try_run(command).map_err(|error| {
            Halt::Failed(EngineFailure::NotStarted(format!(
                "cannot run {}: {error}",
                command.get_program().display()
            )))
        })
    }

    fn try_run(command: &mut Command) -> io::Result<Self> {
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        let (mut process, group) = Group::spawn(command)?;
        let pipes = (process.stdin.take(), process.stdout.take(), process.stderr.take());
        let (Some(mut stdin), Some(stdout), Some(stderr)) = pipes else {
            unreachable!("all three were piped")
        };
        let (input, texts) = mpsc::channel::<String>();
        let (batch_sender, batches) = mpsc::sync_channel(WAITING_BATCHES);
        let (error_sender, error_lines) = mpsc::channel();
        let child = Self {
            process: Some(process),
            group,
            input: Some(input),
            batches,
            lines: Default::default(),
            error_lines,
        };
        // Any pipe can block for as long as the child likes, so each has a thread.
        serve(move || _ = texts.iter().try_for_each(|text| stdin.write_all(text.as_bytes())))?;
        serve(move || send_batches(stdout, &batch_sender))?;
        serve(move || {
            let mut last = VecDeque::new();
            read_lines(stderr, COMPLAINT_BYTES, |line, _| {
                last.push_back(line.trim().to_owned());
                last.drain(..last.len().saturating_sub(LAST_LINES));
                true
            });
            _ = error_sender.send(last);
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

    /// A line of standard output; `None` at its end. The memory of all children counts towards the limit.
    pub fn read_line(&mut self, stop: &Stop) -> Result<Option<String>, Halt> {
        loop {
            if let Some(line) = self.lines.next() {
                return Ok(Some(line));
            }
            if stop.must_wait() {
                self.group.set_paused(true);
                stop.wait_at_gate();
                self.group.set_paused(false);
            }
            stop.check_time()?;
            if let Some(memory) = stop.memory {
                memory.check(children).map_err(Halt::OutOfMemory)?;
            }
            match self.batches.recv_timeout(POLL) {
                Ok(batch) => self.lines = batch.into_iter(),
                Err(RecvTimeoutError::Disconnected) => return Ok(None),
                Err(RecvTimeoutError::Timeout) => {}
            }
        }
    }

    /// The rest of standard output, or as much as is no runaway's.
    pub fn read_to_end(&mut self, stop: &Stop) -> Result<String, Halt> {
        let mut text = String::new();
        while let Some(line) = self.read_line(stop)?.filter(|_| text.len() < REPLY_BYTES) {
            text += &line;
        }
        Ok(text)
    }

    /// Ends the child and anything that it started. Its standard error closes only as it ends, so once
    /// that has come, it keeps its own status.
    pub fn finish(&mut self) -> ChildEnding {
        let early = self.error_lines.recv_timeout(LAST_WORDS_WAIT);
        let status = self.kill().and_then(|mut process| process.wait().ok());
        let error_lines =
            early.or_else(|_| self.error_lines.recv_timeout(LAST_WORDS_WAIT)).unwrap_or_default();
        ChildEnding { status, error_lines: error_lines.into_iter().filter(|line| !line.is_empty()).collect() }
    }

    fn kill(&mut self) -> Option<std::process::Child> {
        self.group.end();
        let mut process = self.process.take()?;
        _ = process.kill();
        Some(process)
    }
}

impl Drop for Child {
    /// A large solver takes a while to give its memory back, and nobody need wait for that.
    fn drop(&mut self) {
        if let Some(mut process) = self.kill() {
            _ = serve(move || _ = process.wait());
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn indented_lines_travel_with_the_next_line_or_at_the_end() {
        let (sender, batches) = mpsc::sync_channel(9);
        send_batches(&b"((a 1)\n (b 2))\ndone\n last"[..], &sender);
        let batches: Vec<String> = batches.try_iter().map(|batch| batch.concat()).collect();
        assert_eq!(batches, ["((a 1)\n (b 2))\ndone\n", " last"]);
    }
}
