//! The files that `split` writes, and that never change.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::cubes::{self, Dealt};
use crate::error::{Error, at_path};
use crate::model::Model;
use crate::support::digest::sha256;
use crate::support::files::{pending_file_in, publish};

/// The version of the folder's format. Any change to what a file means must raise it.
const FORMAT: u64 = 2;
const MANIFEST: &str = "job.json";
const MODEL: &str = "model.minion";
const CUBES: &str = "cubes.txt";

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum JobTask {
    /// One solution, or the optimum.
    Solve,
    Count,
    All,
}

/// What a job is to do.
#[derive(Clone, Copy)]
pub struct JobPlan {
    pub task: JobTask,
    pub check: bool,
    pub certify: bool,
    pub parts: usize,
}

#[derive(Serialize, Deserialize)]
pub struct Manifest {
    pub format: u64,
    pub task: JobTask,
    /// Whether Z3 confirms each cube.
    pub check: bool,
    /// Whether each cube is proved. Format 1 does not have it.
    #[serde(default)]
    pub certify: bool,
    pub parts: usize,
    pub model_sha256: String,
    pub cubes_sha256: String,
    /// Stands for all of the above. Each result carries it.
    pub id: String,
}

pub struct Job {
    pub folder: PathBuf,
    pub manifest: Manifest,
    pub model: Model,
    pub cubes: Vec<Dealt>,
}

pub fn unreadable(path: &Path) -> impl Fn(io::Error) -> Error {
    move |source| Error::Read { name: path.display().to_string(), source }
}

fn damaged(path: &Path, cause: impl ToString) -> Error {
    unreadable(path)(io::Error::new(io::ErrorKind::InvalidData, cause.to_string()))
}

/// Makes the file's folder too.
pub fn write_whole(path: &Path, text: &str) -> Result<(), Error> {
    let folder = path.parent().expect("it lies in the job folder");
    let mut pending =
        std::fs::create_dir_all(folder).and_then(|()| pending_file_in(folder)).map_err(at_path(folder))?;
    pending.write_all(text.as_bytes()).map_err(at_path(path))?;
    publish(pending, path).map_err(at_path(path))
}

impl Manifest {
    fn expected_id(&self) -> String {
        let Self { format, task, check, certify, parts, model_sha256, cubes_sha256, .. } = self;
        let task = serde_json::to_value(task).expect("it is a word");
        sha256(format!(
            "{format} {} {check} {parts} {model_sha256} {cubes_sha256}{}",
            task.as_str().unwrap_or_default(),
            if *certify { " certify" } else { "" }
        ))
    }
}

impl Job {
    /// The manifest comes last, so a folder that has one is whole.
    pub fn write(folder: &Path, model: &Model, cubes: &[Dealt], plan: JobPlan) -> Result<(), Error> {
        let JobPlan { task, check, certify, parts } = plan;
        let model_text = model.source.text();
        let cubes_text = cubes::to_text(model, cubes);
        let model_sha256 = sha256(model_text);
        let cubes_sha256 = sha256(&cubes_text);
        let mut manifest = Manifest {
            format: FORMAT,
            task,
            check,
            certify,
            parts,
            model_sha256,
            cubes_sha256,
            id: String::new(),
        };
        manifest.id = manifest.expected_id();
        let manifest = serde_json::to_string_pretty(&manifest).expect("it is plain data") + "\n";
        let files = [(MODEL, model_text), (CUBES, &cubes_text), (MANIFEST, &manifest)];
        files.iter().try_for_each(|(name, text)| write_whole(&folder.join(name), text))
    }

    pub fn open(folder: &Path) -> Result<Self, Error> {
        let [manifest_path, model_path, cubes_path] = [MANIFEST, MODEL, CUBES].map(|name| folder.join(name));
        let manifest = read_manifest(&manifest_path)?;
        let read = |path: &Path, digest: &str| {
            let text = std::fs::read_to_string(path).map_err(unreadable(path))?;
            if sha256(&text) == digest {
                Ok(text)
            } else {
                Err(damaged(path, "it has changed since the job was split"))
            }
        };
        let model = Model::from_reader(
            &model_path.to_string_lossy(),
            read(&model_path, &manifest.model_sha256)?.as_bytes(),
        )?;
        let cubes = cubes::from_text(&model, manifest.parts, &read(&cubes_path, &manifest.cubes_sha256)?);
        let cubes = cubes.map_err(|cause| damaged(&cubes_path, cause))?;
        Ok(Self { folder: folder.to_owned(), manifest, model, cubes })
    }

    pub fn model_path(&self) -> PathBuf {
        self.folder.join(MODEL)
    }

    /// Whether `path` has a meaning to the job. It must be canonical, if it exists.
    pub fn owns(&self, path: &Path) -> bool {
        let own = [MANIFEST, MODEL, CUBES, "results", "proofs", "found"];
        own.iter().any(|name| self.folder.join(name).canonicalize().is_ok_and(|own| path.starts_with(own)))
    }

    pub fn results(&self) -> PathBuf {
        self.folder.join("results")
    }

    /// The indices of a part's cubes.
    pub fn cubes_of(&self, part: usize) -> impl Iterator<Item = usize> {
        (0..self.cubes.len()).filter(move |&index| self.cubes[index].part == part)
    }
}

fn read_manifest(path: &Path) -> Result<Manifest, Error> {
    let text = crate::syntax::read_text(path).map_err(unreadable(path))?;
    let keys: serde_json::Value = serde_json::from_str(&text).map_err(|error| damaged(path, error))?;
    if let Some(later) = keys["format"].as_u64().filter(|&format| format > FORMAT) {
        let words = format!(
            "the job has format version {later}, and this minion2smt reads only up to {FORMAT}. Use a newer one"
        );
        return Err(damaged(path, words));
    }
    let manifest: Manifest = serde_json::from_value(keys).map_err(|error| damaged(path, error))?;
    if manifest.id != manifest.expected_id() {
        return Err(damaged(path, "it has changed since the job was split"));
    }
    Ok(manifest)
}
