//! Finding models, and writing files so that none is ever lost.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use super::Failure;
use super::signals::{self, SignalHandling};
use crate::error::{Error, Unfinished, at_path};
use crate::model::Model;
use crate::support::files::{pending_file_in, publish};

const SUFFIXES: [&str; 2] = [".minion", ".minion.gz"];

pub fn is_dash(path: &Path) -> bool {
    path.as_os_str() == "-"
}

pub fn load(path: &Path) -> Result<Model, Error> {
    load_on(path, 1)
}

/// A file is read on so many threads.
pub fn load_on(path: &Path, threads: usize) -> Result<Model, Error> {
    if is_dash(path) {
        Model::from_reader("<stdin>", io::stdin().lock())
    } else {
        Model::from_path_on(path, threads)
    }
}

/// A model's path, and its path below the folder that was named.
pub struct Input {
    pub path: PathBuf,
    pub relative: PathBuf,
}

/// The files named, and the models anywhere below the folders named, in a fixed order.
pub fn find_models(paths: &[PathBuf]) -> Result<Vec<Input>, Failure> {
    let mut inputs = Vec::new();
    for root in paths {
        if is_dash(root) || !root.is_dir() {
            inputs.push(Input { path: root.clone(), relative: root.file_name().unwrap_or_default().into() });
            continue;
        }
        let before = inputs.len();
        for entry in walkdir::WalkDir::new(root).sort_by_file_name() {
            // What cannot be listed is kept, to fail in its turn without stopping the rest.
            let path = match entry {
                Ok(entry) if is_model(entry.path()) => entry.into_path(),
                Ok(_) => continue,
                Err(error) => error.path().unwrap_or(root).to_owned(),
            };
            inputs.push(Input { relative: path.strip_prefix(root).unwrap_or(&path).to_owned(), path });
        }
        if inputs.len() == before {
            return Err(Failure::Usage(format!("there is no .minion file in {}", root.display())));
        }
    }
    Ok(inputs)
}

/// A pipe that merely lies in a folder is passed over: opening it could wait for ever.
fn is_model(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    SUFFIXES.iter().any(|suffix| name.ends_with(suffix))
        && fs::metadata(path).map_or(true, |found| found.is_file())
}

/// The files that are read, by what they are rather than by name, so that links are seen through.
pub struct Protected(rustc_hash::FxHashSet<Identity>);

#[cfg(unix)]
type Identity = (u64, u64);
#[cfg(not(unix))]
type Identity = PathBuf;

#[cfg(unix)]
fn identity(path: &Path) -> Option<Identity> {
    use std::os::unix::fs::MetadataExt;
    let found = fs::metadata(path).ok().filter(fs::Metadata::is_file)?;
    Some((found.dev(), found.ino()))
}

#[cfg(not(unix))]
fn identity(path: &Path) -> Option<Identity> {
    path.canonicalize().ok()
}

impl Protected {
    pub fn new<'a>(inputs: impl IntoIterator<Item = &'a Path>) -> Self {
        Self(
            inputs
                .into_iter()
                .filter_map(|path| identity(if is_dash(path) { Path::new("/dev/stdin") } else { path }))
                .collect(),
        )
    }

    pub fn allow(&self, output: &Path) -> Result<(), Failure> {
        match identity(output).filter(|found| self.0.contains(found)) {
            Some(_) => Err(Failure::Usage(format!(
                "the output {} is also an input; it was left as it is",
                output.display()
            ))),
            None => Ok(()),
        }
    }
}

pub fn allow_certificate(path: &Path, model: &Path) -> Result<(), Failure> {
    if is_dash(path) {
        return Err(Failure::Usage(
            "a certificate needs a file, since the answer goes to standard output".to_owned(),
        ));
    }
    Protected::new([model]).allow(path)?;
    Ok(check_writable(path)?)
}

/// Fails if `path` is a folder, or has none to lie in. It is better to hear of that before a long run than after it.
pub fn check_writable(path: &Path) -> Result<(), Error> {
    if path.is_dir() {
        return Err(at_path(path)(io::ErrorKind::IsADirectory.into()));
    }
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty());
    folder.map_or(Ok(()), |folder| fs::metadata(folder).map(drop).map_err(at_path(path)))
}

/// Replaces `path` with what `write` produces, all at once, or else leaves it as it was. `-` is standard output.
pub fn write_atomically<T>(
    path: &Path,
    write: impl FnOnce(&mut dyn Write) -> Result<T, Unfinished>,
) -> Result<T, Unfinished> {
    if is_dash(path) {
        return write(&mut io::stdout().lock());
    }
    let named = |unfinished| match unfinished {
        Unfinished::Failed(Error::Write(error)) => at_path(path)(error).into(),
        other => other,
    };
    let existing = fs::metadata(path).ok();
    // A device or a pipe cannot be replaced, only written to. The same goes for an open descriptor.
    if existing.as_ref().is_some_and(|found| !found.is_file())
        || path.starts_with("/dev/fd")
        || path == Path::new("/dev/stdout")
    {
        return write(&mut File::options().append(true).open(path).map_err(at_path(path))?).map_err(named);
    }
    let target = path.canonicalize().unwrap_or_else(|_| path.to_owned());
    let mut file = Deferred { folder: target.parent().unwrap_or(Path::new(".")), file: None };
    let value = write(&mut file).map_err(named)?;
    let finish = || {
        file.open()?;
        let file = file.file.expect("just opened");
        existing.map_or(Ok(()), |found| file.as_file().set_permissions(found.permissions()))?;
        publish(file, &target)
    };
    finish().map_err(at_path(path))?;
    Ok(value)
}

pub fn write_text(path: &Path, text: &str) -> Result<(), Error> {
    write_atomically(path, |out| {
        Ok(out.write_all(text.as_bytes()).and_then(|()| out.flush()).map_err(Error::Write)?)
    })
    .map_err(Unfinished::without_limits)
}

/// A temporary file that is made at the first write. Until then Ctrl-C has nothing to leave behind.
struct Deferred<'a> {
    folder: &'a Path,
    file: Option<tempfile::NamedTempFile>,
}

impl Deferred<'_> {
    fn open(&mut self) -> io::Result<&File> {
        if self.file.is_none() {
            // From here on Ctrl-C is caught, so that the pending file goes.
            signals::interrupt_flag(SignalHandling::Ours);
            self.file = Some(pending_file_in(self.folder)?);
        }
        Ok(self.file.as_ref().expect("just made").as_file())
    }
}

impl Write for Deferred<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.open()?.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
