//! The output for a stream of solutions: in blocks while they pour out, yet never held back for long.

use std::io::{self, Write};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use crate::support::threads::{self, lock};

const BLOCK_BYTES: usize = 1 << 16;
const LONGEST_WAIT: Duration = Duration::from_millis(50);

pub struct Stream {
    pending: Arc<Mutex<Pending>>,
    has_timer: bool,
}

struct Pending {
    text: Vec<u8>,
    out: Box<dyn Write + Send>,
}

impl Pending {
    /// After a failure the text stays, so that the next attempt fails too and is reported.
    fn send(&mut self) -> io::Result<()> {
        self.out.write_all(&self.text)?;
        self.out.flush()?;
        self.text.clear();
        Ok(())
    }
}

impl Stream {
    pub fn to(out: impl Write + Send + 'static) -> Self {
        Self {
            pending: Arc::new(Mutex::new(Pending { text: Vec::new(), out: Box::new(out) })),
            has_timer: false,
        }
    }

    /// What one call appends is sent in one piece.
    pub fn write(&mut self, append: impl FnOnce(&mut Vec<u8>)) -> io::Result<()> {
        // The search may go on for hours after a solution, so only a timer can send it in time.
        if !self.has_timer {
            self.has_timer = true;
            let pending = Arc::downgrade(&self.pending);
            _ = threads::small().spawn(move || {
                std::thread::sleep(LONGEST_WAIT);
                while pending.upgrade().is_some_and(|pending| lock(&pending).send().is_ok()) {
                    std::thread::sleep(LONGEST_WAIT);
                }
            });
        }
        let mut pending = lock(&self.pending);
        append(&mut pending.text);
        if pending.text.len() >= BLOCK_BYTES { pending.send() } else { Ok(()) }
    }

    pub fn flush(&mut self) -> io::Result<()> {
        lock(&self.pending).send()
    }
}
