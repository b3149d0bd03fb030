//! Standard output for a stream of solutions: in blocks while they pour out, yet never held back for long.

use std::io::{self, Write};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

const BLOCK_BYTES: usize = 1 << 16;
const LONGEST_WAIT: Duration = Duration::from_millis(50);

pub struct Stream {
    pending: Arc<Mutex<Vec<u8>>>,
    has_timer: bool,
}

fn lock(pending: &Mutex<Vec<u8>>) -> MutexGuard<'_, Vec<u8>> {
    pending.lock().unwrap_or_else(PoisonError::into_inner)
}

/// After a failure the text stays, so that the next attempt fails too and is reported.
fn send(pending: &mut Vec<u8>) -> io::Result<()> {
    let mut out = io::stdout().lock();
    out.write_all(pending)?;
    out.flush()?;
    pending.clear();
    Ok(())
}

impl Stream {
    pub fn new() -> Self {
        Self { pending: Arc::default(), has_timer: false }
    }

    pub fn write(&mut self, append: impl FnOnce(&mut Vec<u8>)) -> io::Result<()> {
        // The search may go on for hours after a solution, so only a timer can send it in time.
        if !std::mem::replace(&mut self.has_timer, true) {
            let pending = Arc::downgrade(&self.pending);
            _ = std::thread::Builder::new().spawn(move || {
                std::thread::sleep(LONGEST_WAIT);
                while pending.upgrade().is_some_and(|pending| send(&mut lock(&pending)).is_ok()) {
                    std::thread::sleep(LONGEST_WAIT);
                }
            });
        }
        let mut pending = lock(&self.pending);
        append(&mut pending);
        if pending.len() >= BLOCK_BYTES { send(&mut pending) } else { Ok(()) }
    }

    pub fn flush(&mut self) -> io::Result<()> {
        send(&mut lock(&self.pending))
    }
}

/// Appends each number, and `separator` after it.
pub fn push_numbers(text: &mut Vec<u8>, numbers: &[i64], separator: u8) {
    for &number in numbers {
        text.extend_from_slice(itoa::Buffer::new().format(number).as_bytes());
        text.push(separator);
    }
}
