//! Writing files so that none is ever half there.

use std::io;
use std::path::Path;

use tempfile::NamedTempFile;

use crate::error::Error;

/// What the name of each draft starts with.
pub const DRAFT_PREFIX: &str = ".minion2smt";

/// Names `path` in an error from writing to it.
pub fn at_path(path: &Path) -> impl Fn(io::Error) -> Error {
    move |error| Error::Write(io::Error::new(error.kind(), format!("{}: {error}", path.display())))
}

pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// A hidden file that goes unless it is published.
pub fn draft_in(folder: &Path) -> io::Result<NamedTempFile> {
    let mut builder = tempfile::Builder::new();
    builder.prefix(DRAFT_PREFIX);
    #[cfg(unix)]
    builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
    // The temporary name would only confuse in a message.
    builder.tempfile_in(folder).map_err(|error| io::Error::from(error.kind()))
}

/// Gives a draft its name, once it is safely on the disk. Over NFS, a full disk may show only then.
pub fn publish(draft: NamedTempFile, path: &Path) -> Result<(), Error> {
    draft
        .as_file()
        .sync_all()
        .and_then(|()| draft.persist(path).map(drop).map_err(|failed| failed.error))
        .map_err(at_path(path))
}
