//! Writing files so that none is ever half there.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, TryLockError};
use std::time::Duration;

use tempfile::NamedTempFile;

use crate::support::threads::lock;

/// What the name of each pending file starts with.
pub const PENDING_PREFIX: &str = ".minion2smt";

/// The temporary files that may still exist.
static TEMPORARY: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// A hidden file that goes unless it is published.
pub fn pending_file_in(folder: &Path) -> io::Result<NamedTempFile> {
    let mut builder = tempfile::Builder::new();
    builder.prefix(PENDING_PREFIX);
    #[cfg(unix)]
    builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
    // The temporary name would only confuse in a message.
    temporary(|| builder.tempfile_in(folder)).map_err(|error| io::Error::from(error.kind()))
}

/// A file that goes when it is dropped, or else at [`remove_temporary_files`].
pub fn temporary(create: impl FnOnce() -> io::Result<NamedTempFile>) -> io::Result<NamedTempFile> {
    let mut paths = lock(&TEMPORARY);
    paths.retain(|path| path.exists());
    create().inspect(|file| paths.push(file.path().to_owned()))
}

/// For a process that is about to end without unwinding. No temporary file can be made after it.
pub fn remove_temporary_files() {
    // A thread that has run out of memory may hold the lock for good.
    for _ in 0..50 {
        let paths = match TEMPORARY.try_lock() {
            Ok(paths) => paths,
            Err(TryLockError::Poisoned(poisoned)) => poisoned.into_inner(),
            Err(TryLockError::WouldBlock) => {
                std::thread::sleep(Duration::from_millis(1));
                continue;
            }
        };
        for path in &*paths {
            _ = std::fs::remove_file(path);
        }
        return std::mem::forget(paths);
    }
}

pub fn exit_at_once(code: u8) -> ! {
    remove_temporary_files();
    std::process::exit(code.into())
}

/// Gives a pending file its name, once it is safely on the disk. Over NFS, a full disk may show only then.
pub fn publish(pending: NamedTempFile, path: &Path) -> io::Result<()> {
    pending.as_file().sync_all()?;
    pending.persist(path).map(drop).map_err(|failed| failed.error)
}
