//! A record: some finished cubes of one part, in one file that ends with its own digest.

use std::fs::File;
use std::io::{self, BufRead, BufReader, BufWriter, Seek, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use num_bigint::BigUint;
use rustc_hash::FxHashSet;
use sha2::{Digest, Sha256};
use tempfile::{NamedTempFile, SpooledTempFile};

use super::cubes::{CubeReader, words_of};
use super::folder::{Job, JobTask};
use crate::error::{Error, at_path};
use crate::model::text::push_numbers;
use crate::model::{Cube, Judge, SolutionHasher, lies_in};
use crate::support::digest::hex;
use crate::support::files::{PENDING_PREFIX, pending_file_in, publish};
use crate::tuning::RECORD_INTERVAL;

/// A cube's solutions wait in memory up to this size, and then in a file without a name.
const SPOOLED_BYTES: usize = 4 << 20;

fn heading(job: &Job) -> String {
    format!("minion2smt-result {} {}\n", job.manifest.format, job.manifest.id)
}

/// A name that no other run has.
pub fn fresh_name() -> String {
    // A seed from the clock and the thread alone could be the same on two machines.
    format!(
        "{:016x}.txt",
        std::hash::BuildHasher::hash_one(&std::hash::RandomState::new(), std::process::id())
    )
}

pub fn solution_line(values: &[i64], line: &mut Vec<u8>) {
    line.extend_from_slice(b"s ");
    push_numbers(line, values, b' ');
    line.push(b'\n');
}

/// What has been found in a cube that is being searched.
pub struct CubeTally {
    pub count: BigUint,
    /// That of the runs before this one.
    pub earlier_time: Duration,
    solutions: BufWriter<SpooledTempFile>,
    line: Vec<u8>,
    started: Instant,
}

impl CubeTally {
    pub fn new(job: &Job) -> Self {
        let solutions = BufWriter::new(tempfile::spooled_tempfile_in(SPOOLED_BYTES, &job.folder));
        Self {
            count: BigUint::ZERO,
            earlier_time: Duration::ZERO,
            solutions,
            line: Vec::new(),
            started: Instant::now(),
        }
    }

    pub fn time(&self) -> Duration {
        self.earlier_time.saturating_add(self.started.elapsed())
    }

    pub fn keep(&mut self, values: &[i64]) -> io::Result<()> {
        self.line.clear();
        solution_line(values, &mut self.line);
        self.solutions.write_all(&self.line)
    }
}

/// Takes the digest of all that goes through it.
pub struct DigestingWriter<W> {
    pub out: W,
    pub digest: Sha256,
}

impl<W: Write> DigestingWriter<W> {
    /// Writes the last line, which has the digest.
    pub fn end(mut self) -> io::Result<W> {
        writeln!(self.out, "end {}", hex(&self.digest.finalize()))?;
        Ok(self.out)
    }
}

type PendingRecord = DigestingWriter<BufWriter<NamedTempFile>>;

impl PendingRecord {
    fn begin(job: &Job, folder: &Path) -> io::Result<Self> {
        std::fs::create_dir_all(folder)?;
        let mut pending = Self { out: BufWriter::new(pending_file_in(folder)?), digest: Sha256::new() };
        pending.write_all(heading(job).as_bytes())?;
        Ok(pending)
    }

    fn add_cube(&mut self, index: usize, tally: &mut CubeTally) -> io::Result<()> {
        writeln!(self, "cube {} {} {}", index + 1, tally.count, tally.time().as_micros())?;
        tally.solutions.flush()?;
        let solutions = tally.solutions.get_mut();
        solutions.rewind()?;
        io::copy(solutions, self).map(drop)
    }

    fn publish(self, folder: &Path) -> Result<PathBuf, Error> {
        let whole = self.end().and_then(|file| file.into_inner().map_err(io::IntoInnerError::into_error));
        let path = folder.join(fresh_name());
        publish(whole.map_err(at_path(folder))?, &path).map_err(at_path(&path))?;
        Ok(path)
    }
}

impl<W: Write> Write for DigestingWriter<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.digest.update(bytes);
        self.out.write_all(bytes).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}

/// Returns the file that it has written.
pub fn write_checkpoint(
    job: &Job,
    folder: &Path,
    index: usize,
    tally: &mut CubeTally,
    left: &[Cube],
) -> Result<PathBuf, Error> {
    let mut pending = PendingRecord::begin(job, folder).map_err(at_path(folder))?;
    pending.add_cube(index, tally).map_err(at_path(folder))?;
    for cube in left {
        writeln!(pending, "left {}", words_of(&job.model, cube).trim_start()).map_err(at_path(folder))?;
    }
    pending.publish(folder)
}

/// Writes the records of one run of one part.
pub struct Recorder<'j> {
    job: &'j Job,
    folder: PathBuf,
    /// The finished cubes that have yet to be published.
    pending: Option<PendingRecord>,
    published_at: Instant,
}

impl<'j> Recorder<'j> {
    pub fn new(job: &'j Job, part: usize) -> Self {
        Self {
            job,
            folder: job.results().join(part.to_string()),
            pending: None,
            published_at: Instant::now(),
        }
    }

    pub fn finish_cube(&mut self, index: usize, mut tally: CubeTally) -> Result<(), Error> {
        // After a failure, the pending file may end anywhere.
        let mut pending = match self.pending.take() {
            Some(pending) => pending,
            None => PendingRecord::begin(self.job, &self.folder).map_err(at_path(&self.folder))?,
        };
        pending.add_cube(index, &mut tally).map_err(at_path(&self.folder))?;
        self.pending = Some(pending);
        if self.published_at.elapsed() >= RECORD_INTERVAL { self.publish() } else { Ok(()) }
    }

    pub fn publish(&mut self) -> Result<(), Error> {
        let Some(pending) = self.pending.take() else { return Ok(()) };
        self.published_at = Instant::now();
        pending.publish(&self.folder).map(drop)
    }
}

/// Removes what killed runs have left in a part's `folder`. The part must be done, so that no run still needs its own.
pub fn remove_pending_files(folder: &Path) {
    for entry in std::fs::read_dir(folder).into_iter().flatten().flatten() {
        if entry.file_name().to_string_lossy().starts_with(PENDING_PREFIX) {
            _ = std::fs::remove_file(entry.path());
        }
    }
}

pub struct Finished {
    /// Its index among the job's cubes.
    pub index: usize,
    pub count: BigUint,
    pub time: Duration,
}

/// The files anywhere below `folder`, in a fixed order, and in words what cannot be listed. Hidden files are
/// pending files, or the file system's own. A folder that is not there yet is empty.
pub fn files_in(folder: &Path) -> Vec<Result<PathBuf, String>> {
    if folder.symlink_metadata().is_err_and(|error| error.kind() == io::ErrorKind::NotFound) {
        return Vec::new();
    }
    let is_shown = |path: &Path| {
        path == folder || !path.file_name().unwrap_or_default().to_string_lossy().starts_with('.')
    };
    let mut files = Vec::new();
    for entry in walkdir::WalkDir::new(folder).follow_links(true).sort_by_file_name() {
        match entry {
            Ok(entry) if entry.file_type().is_file() && is_shown(entry.path()) => {
                files.push(Ok(entry.into_path()))
            }
            Err(error) if error.path().is_none_or(is_shown) => {
                let cause =
                    error.io_error().map_or_else(|| "it leads in a circle".to_owned(), io::Error::to_string);
                files.push(Err(passed_over(error.path().unwrap_or(folder), &cause)));
            }
            _ => {}
        }
    }
    files
}

pub fn passed_over(path: &Path, cause: &str) -> String {
    format!("{} is passed over: {cause}", path.display())
}

/// Takes a solution, with the index of the cube under which it stands.
pub type OnSolution<'a> = dyn FnMut(usize, &[i64]) + 'a;

/// Reads a record, or says why it is of no use. Each solution is judged, and held to its cube. Until this has
/// returned, they may come from a damaged file.
pub fn read(job: &Job, path: &Path, on_solution: &mut OnSolution) -> Result<Vec<Finished>, String> {
    let contents = read_contents(job, path, on_solution)?;
    if contents.left.is_empty() { Ok(contents.finished) } else { Err("its cube is not finished".to_owned()) }
}

/// The same for a checkpoint: what has been found in its cube, and the branches that are left.
pub fn read_checkpoint(
    job: &Job,
    path: &Path,
    on_solution: &mut OnSolution,
) -> Result<(Finished, Vec<Cube>), String> {
    let Contents { finished, left, .. } = read_contents(job, path, on_solution)?;
    let [cube] = <[Finished; 1]>::try_from(finished).map_err(|_| DAMAGED)?;
    let reader = CubeReader::new(&job.model);
    let left: Option<Vec<Cube>> = left.iter().map(|line| reader.read(line.split_whitespace())).collect();
    Ok((cube, left.ok_or(DAMAGED)?))
}

fn read_contents<'j>(
    job: &'j Job,
    path: &Path,
    on_solution: &mut OnSolution,
) -> Result<Contents<'j>, String> {
    let mut reader = BufReader::with_capacity(1 << 16, File::open(path).map_err(|error| error.to_string())?);
    let mut line = String::new();
    let mut digest = Sha256::new();
    let mut contents = Contents::new(job);
    for number in 1.. {
        line.clear();
        let at_line = |fault: &str| format!("{fault} at line {number}");
        if reader.read_line(&mut line).map_err(|_| at_line(DAMAGED))? == 0 {
            break;
        }
        match line.split_once(' ') {
            _ if number == 1 && line == heading(job) => {}
            Some(("minion2smt-result", _)) if number == 1 && line.len() == heading(job).len() => {
                return Err("it belongs to another model, or to another split".to_owned());
            }
            _ if number == 1 => return Err("it is no result of this job".to_owned()),
            Some(("cube", rest)) => contents.begin_cube(rest).map_err(at_line)?,
            Some(("s", rest)) => contents.solution(rest, on_solution).map_err(at_line)?,
            Some(("left", rest)) => contents.left.push(rest.to_owned()),
            Some(("end", rest)) => {
                contents.end_cube().map_err(at_line)?;
                let is_last = reader.fill_buf().is_ok_and(<[u8]>::is_empty);
                let is_right = is_last && rest.trim_end() == hex(&digest.finalize());
                return if is_right { Ok(contents) } else { Err(format!("{DAMAGED}: its digest is wrong")) };
            }
            _ => return Err(at_line(DAMAGED)),
        }
        digest.update(&line);
    }
    Err("it is cut short".to_owned())
}

const DAMAGED: &str = "it is damaged";

/// What has been read of a record. A method fails with the fault in words.
struct Contents<'j> {
    job: &'j Job,
    judge: Judge<'j>,
    hasher: SolutionHasher,
    finished: Vec<Finished>,
    /// Of a checkpoint: the text of each branch that is left.
    left: Vec<String>,
    indices: FxHashSet<usize>,
    /// Of the solutions under the last cube.
    hashes: Vec<[u64; 2]>,
    values: Vec<i64>,
}

impl<'j> Contents<'j> {
    fn new(job: &'j Job) -> Self {
        Self {
            job,
            judge: Judge::new(&job.model),
            hasher: SolutionHasher::new(&job.model),
            finished: Vec::new(),
            left: Vec::new(),
            indices: FxHashSet::default(),
            hashes: Vec::new(),
            values: Vec::new(),
        }
    }

    fn is_listing(&self) -> bool {
        self.job.manifest.task == JobTask::All
    }

    fn begin_cube(&mut self, text: &str) -> Result<(), &'static str> {
        self.end_cube()?;
        let cube = parse_cube(text).filter(|cube| cube.index < self.job.cubes.len()).ok_or(DAMAGED)?;
        if !self.indices.insert(cube.index) {
            return Err("it has a cube for the second time");
        }
        self.finished.push(cube);
        Ok(())
    }

    fn solution(&mut self, text: &str, on_solution: &mut OnSolution) -> Result<(), &'static str> {
        let index = self.finished.last().ok_or(DAMAGED)?.index;
        if !parse_solution(self.job, text, &mut self.values) {
            return Err(DAMAGED);
        }
        if !self.judge.accepts(&self.values) {
            return Err("it has a wrong solution");
        }
        // The best solution, by which a cube was bounded, may lie anywhere.
        if self.is_listing() && !lies_in(&self.job.cubes[index].cube, &self.values) {
            return Err("it has a solution outside its cube");
        }
        self.hashes.push(self.hasher.hash(&self.values));
        on_solution(index, &self.values);
        Ok(())
    }

    fn end_cube(&mut self) -> Result<(), &'static str> {
        let mut hashes = std::mem::take(&mut self.hashes);
        if self.is_listing() && self.finished.last().is_some_and(|last| last.count != hashes.len().into()) {
            return Err(DAMAGED);
        }
        hashes.sort_unstable();
        if self.is_listing() && hashes.windows(2).any(|pair| pair[0] == pair[1]) {
            return Err("it has one solution twice, in the cube that ends");
        }
        Ok(())
    }
}

fn parse_cube(text: &str) -> Option<Finished> {
    let [number, count, micros] = text.split_whitespace().collect::<Vec<_>>()[..] else { return None };
    let index = number.parse::<usize>().ok()?.checked_sub(1)?;
    Some(Finished { index, count: count.parse().ok()?, time: Duration::from_micros(micros.parse().ok()?) })
}

/// Whether `text` has a value for each variable.
pub fn parse_solution(job: &Job, text: &str, values: &mut Vec<i64>) -> bool {
    values.clear();
    for word in text.split_ascii_whitespace() {
        let Ok(value) = word.parse() else { return false };
        values.push(value);
    }
    values.len() == job.model.var_count()
}
