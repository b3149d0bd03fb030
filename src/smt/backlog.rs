//! Assertions wait here for the header, which depends on them.

use std::io::{self, Read, Seek, Write};

use tempfile::SpooledTempFile;

use crate::error::Error;
use crate::stop::Stop;

/// Beyond this much they wait on disk.
const HELD_BYTES: usize = 8 << 20;
const COPIED_BYTES: usize = 1 << 16;

pub struct Backlog {
    text: SpooledTempFile,
    /// The first write that failed. It is kept for later, so that an encoder need not pass errors up.
    error: Option<io::Error>,
}

impl Backlog {
    pub fn new() -> Self {
        Self { text: SpooledTempFile::new(HELD_BYTES), error: None }
    }

    pub fn push(&mut self, bytes: &[u8]) {
        if self.error.is_none() {
            self.error = self.text.write_all(bytes).err();
        }
    }

    /// Fails if any text was lost.
    pub fn check(&mut self) -> Result<(), Error> {
        self.error.take().map_or(Ok(()), |error| Err(Error::Write(error)))
    }

    /// Passes on all the text.
    pub fn drain(&mut self, writer: &mut dyn Write, stop: &Stop) -> Result<(), Error> {
        let mut text = std::mem::replace(self, Self::new()).text;
        text.rewind().map_err(Error::Write)?;
        let mut chunk = vec![0; COPIED_BYTES];
        loop {
            stop.check()?;
            let length = text.read(&mut chunk).map_err(Error::Write)?;
            if length == 0 {
                return Ok(());
            }
            writer.write_all(&chunk[..length]).map_err(Error::Write)?;
        }
    }
}
