//! Makes a limit hold in every phase, even one that does not look at the clock, such as waiting for input.
//!
//! A thread watches the same [`Stop`] as the work does. If the work does not end soon after that, or
//! memory runs out altogether, the thread prints the ending in its place and ends the process.

use std::io::Write;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, TryLockError};
use std::time::{Duration, Instant};

use super::signals;
use crate::support::files::exit_at_once;
use crate::support::stop::{Halt, Stop};

const TICK: Duration = Duration::from_millis(20);
/// Work that looks at its `Stop` ends well within this.
const GRACE: Duration = Duration::from_millis(200);
const UNDECIDED: u8 = 3;

static HAS_NO_MEMORY: AtomicBool = AtomicBool::new(false);

/// What a command has printed so far, and how it would end.
pub trait Report: Send + 'static {
    /// Is called many times a second.
    fn tick(&mut self) {}
    /// Prints the ending, unless that has been done, and returns the exit code.
    fn give_up(&mut self, halt: Halt) -> Option<u8>;
}

/// A report that the work and the watching thread share.
pub struct Backstop<R>(Arc<Mutex<R>>);

impl<R: Report> Backstop<R> {
    pub fn start(stop: Stop, report: R) -> Self {
        let report = Arc::new(Mutex::new(report));
        let watched = Arc::downgrade(&report);
        let mut halted_at: Option<Instant> = None;
        let watch = move || {
            loop {
                std::thread::sleep(TICK);
                let Some(report) = watched.upgrade() else { return };
                let halt = stop.check().err();
                halted_at = halt.as_ref().and(halted_at.or(Some(Instant::now())));
                let mut overdue = halt.filter(|_| halted_at.is_some_and(|since| since.elapsed() > GRACE));
                if HAS_NO_MEMORY.load(Ordering::Relaxed) {
                    overdue = Some(Halt::OutOfMemory("the system has no more".to_owned()));
                }
                look_at(&report, overdue);
            }
        };
        _ = crate::support::threads::small().spawn(watch);
        Self(report)
    }

    pub fn report(&self) -> MutexGuard<'_, R> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn look_at(report: &Mutex<impl Report>, overdue: Option<Halt>) {
    match (report.try_lock(), overdue) {
        (Ok(mut report), None) => report.tick(),
        (Ok(mut report), Some(halt)) => {
            if let Some(code) = report.give_up(halt) {
                exit_at_once(code);
            }
        }
        // Output is blocked. A time limit can wait for its reader, but a signal cannot.
        (Err(TryLockError::WouldBlock), Some(Halt::Interrupted)) => signals::give_in(),
        (Err(_), _) => {}
    }
}

/// Ends the process when an allocation has failed. This is for the binary: it is no part of the library's API.
pub fn out_of_memory() -> ! {
    HAS_NO_MEMORY.store(true, Ordering::Relaxed);
    // A backstop, if there is one, can say more.
    std::thread::sleep(GRACE);
    _ = std::io::stderr().write_all(b"note: undecided: out of memory: the system has no more\n");
    exit_at_once(UNDECIDED)
}
