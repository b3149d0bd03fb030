//! A record: some finished cubes of one part, in one file that ends with its own digest.

use std::fs::File;
use std::io::{self, BufRead, BufReader, BufWriter, Seek, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use num_bigint::BigUint;
use sha2::{Digest, Sha256};
use tempfile::{NamedTempFile, SpooledTempFile};

use super::folder::{FORMAT, Goal, Job, hex};
use crate::error::Error;
use crate::files::{DRAFT_PREFIX, at_path, draft_in, publish};
use crate::model::text::push_numbers;
use crate::model::{Judge, lies_in};
use crate::tuning::RECORD_INTERVAL;

/// A cube's solutions wait in memory up to this size, and then in a file without a name.
const SPOOLED_BYTES: usize = 4 << 20;

fn heading(job: &Job) -> String {
    format!("minion2smt-result {FORMAT} {}\n", job.manifest.id)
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
pub struct Tally {
    pub count: BigUint,
    solutions: BufWriter<SpooledTempFile>,
    line: Vec<u8>,
    started: Instant,
}

impl Tally {
    pub fn new(job: &Job) -> Self {
        let solutions = BufWriter::new(tempfile::spooled_tempfile_in(SPOOLED_BYTES, &job.folder));
        Self { count: BigUint::ZERO, solutions, line: Vec::new(), started: Instant::now() }
    }

    pub fn keep(&mut self, values: &[i64]) -> io::Result<()> {
        self.line.clear();
        solution_line(values, &mut self.line);
        self.solutions.write_all(&self.line)
    }
}

struct Draft {
    file: BufWriter<NamedTempFile>,
    digest: Sha256,
}

impl Write for Draft {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.digest.update(bytes);
        self.file.write_all(bytes).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}

/// Writes the records of one run of one part.
pub struct Recorder<'j> {
    job: &'j Job,
    folder: PathBuf,
    /// The finished cubes that have yet to be published.
    draft: Option<Draft>,
    published_at: Instant,
}

impl<'j> Recorder<'j> {
    pub fn new(job: &'j Job, part: usize) -> Self {
        Self { job, folder: job.results().join(part.to_string()), draft: None, published_at: Instant::now() }
    }

    pub fn finish_cube(&mut self, place: usize, tally: Tally) -> Result<(), Error> {
        // After a failure, the draft may end anywhere.
        let mut draft = self.draft.take();
        self.append(&mut draft, place, tally).map_err(at_path(&self.folder))?;
        self.draft = draft;
        if self.published_at.elapsed() >= RECORD_INTERVAL { self.publish() } else { Ok(()) }
    }

    fn append(&self, draft: &mut Option<Draft>, place: usize, tally: Tally) -> io::Result<()> {
        let draft = match draft {
            Some(draft) => draft,
            None => {
                std::fs::create_dir_all(&self.folder)?;
                let draft = draft
                    .insert(Draft { file: BufWriter::new(draft_in(&self.folder)?), digest: Sha256::new() });
                draft.write_all(heading(self.job).as_bytes())?;
                draft
            }
        };
        writeln!(draft, "cube {} {} {}", place + 1, tally.count, tally.started.elapsed().as_micros())?;
        let mut solutions = tally.solutions.into_inner().map_err(io::IntoInnerError::into_error)?;
        solutions.rewind()?;
        io::copy(&mut solutions, draft).map(drop)
    }

    pub fn publish(&mut self) -> Result<(), Error> {
        let Some(Draft { mut file, digest }) = self.draft.take() else { return Ok(()) };
        let whole = writeln!(file, "end {}", hex(&digest.finalize()))
            .and_then(|()| file.into_inner().map_err(io::IntoInnerError::into_error));
        self.published_at = Instant::now();
        publish(whole.map_err(at_path(&self.folder))?, &self.folder.join(fresh_name()))
    }

    /// Removes what killed runs have left. The part must be done, so that no run still needs its own.
    pub fn remove_drafts(&self) {
        for entry in std::fs::read_dir(&self.folder).into_iter().flatten().flatten() {
            if entry.file_name().to_string_lossy().starts_with(DRAFT_PREFIX) {
                _ = std::fs::remove_file(entry.path());
            }
        }
    }
}

pub struct Finished {
    /// Its place among the job's cubes.
    pub place: usize,
    pub count: BigUint,
    pub time: Duration,
}

/// The files anywhere below `folder`, in a fixed order. Hidden ones are drafts, or the file system's own.
pub fn files_in(folder: &Path) -> Vec<PathBuf> {
    let entries = walkdir::WalkDir::new(folder).follow_links(true).sort_by_file_name().into_iter().flatten();
    let files = entries
        .filter(|entry| entry.file_type().is_file() && !entry.file_name().to_string_lossy().starts_with('.'));
    files.map(walkdir::DirEntry::into_path).collect()
}

/// Takes a solution, with the place of the cube under which it stands.
pub type OnSolution<'a> = dyn FnMut(usize, &[i64]) + 'a;

/// Reads a record, or says why it is of no use. Until it has returned, the solutions may come from a damaged file.
/// With `on_solution`, each is also judged, and held to its cube.
pub fn read(
    job: &Job,
    path: &Path,
    mut on_solution: Option<&mut OnSolution>,
) -> Result<Vec<Finished>, String> {
    let mut reader = BufReader::with_capacity(1 << 16, File::open(path).map_err(|error| error.to_string())?);
    let (mut line, mut digest, mut finished) = (String::new(), Sha256::new(), Vec::<Finished>::new());
    let (mut judge, mut values, mut listed) = (Judge::new(&job.model), Vec::new(), 0_u64);
    for number in 1.. {
        line.clear();
        let damaged = || format!("it is damaged at line {number}");
        if reader.read_line(&mut line).map_err(|_| damaged())? == 0 {
            break;
        }
        let is_whole = |last: &Finished| job.manifest.task != Goal::All || last.count == listed.into();
        match line.split_once(' ') {
            _ if number == 1 && line == heading(job) => {}
            Some(("minion2smt-result", _)) if number == 1 && line.len() == heading(job).len() => {
                return Err("it belongs to another model, or to another split".to_owned());
            }
            _ if number == 1 => return Err("it is no result of this job".to_owned()),
            Some(("cube", rest)) if finished.last().is_none_or(is_whole) => {
                finished
                    .push(parse_cube(rest).filter(|cube| cube.place < job.cubes.len()).ok_or_else(damaged)?);
                listed = 0;
            }
            Some(("s", rest)) => {
                listed += 1;
                let place = finished.last().ok_or_else(damaged)?.place;
                if let Some(on_solution) = &mut on_solution {
                    // The best solution, by which a cube was bounded, may lie anywhere.
                    let is_inside = |values: &[i64]| {
                        job.manifest.task != Goal::All || lies_in(&job.cubes[place].cube, values)
                    };
                    if !(parse_solution(job, rest, &mut values)
                        && judge.accepts(&values)
                        && is_inside(&values))
                    {
                        return Err(damaged());
                    }
                    on_solution(place, &values);
                }
            }
            Some(("end", rest)) if finished.last().is_none_or(is_whole) => {
                let is_last = reader.fill_buf().is_ok_and(<[u8]>::is_empty);
                let is_right = is_last && rest.trim_end() == hex(&digest.finalize());
                return if is_right {
                    Ok(finished)
                } else {
                    Err("it is damaged: its digest is wrong".to_owned())
                };
            }
            _ => return Err(damaged()),
        }
        digest.update(&line);
    }
    Err("it is cut short".to_owned())
}

fn parse_cube(text: &str) -> Option<Finished> {
    let [number, count, micros] = text.split_whitespace().collect::<Vec<_>>()[..] else { return None };
    let place = number.parse::<usize>().ok()?.checked_sub(1)?;
    Some(Finished { place, count: count.parse().ok()?, time: Duration::from_micros(micros.parse().ok()?) })
}

/// Whether `text` has a value for each variable.
pub fn parse_solution(job: &Job, text: &str, values: &mut Vec<i64>) -> bool {
    values.clear();
    text.split_ascii_whitespace().all(|word| word.parse().map(|value| values.push(value)).is_ok())
        && values.len() == job.model.var_count()
}
