//! Assertions wait here for the header, which depends on them.

use std::io::{self, Seek, Write};

use tempfile::SpooledTempFile;

/// Beyond this much they wait on disk.
const HELD_BYTES: usize = 8 << 20;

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
    pub fn check(&mut self) -> io::Result<()> {
        self.error.take().map_or(Ok(()), Err)
    }

    /// All the text, to be read from its start.
    pub fn take(&mut self) -> io::Result<SpooledTempFile> {
        self.text.rewind()?;
        Ok(std::mem::replace(self, Self::new()).text)
    }
}
