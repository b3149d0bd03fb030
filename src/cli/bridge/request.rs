//! What the Python package asks for, and the options that this comes to.

use std::collections::BTreeMap;
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::time::Duration;

use clap::ValueEnum;
use serde::Deserialize;

use crate::cli::Failure;
use crate::cli::comparison::select_engines;
use crate::support::stop::Limits;
use crate::{CheckOptions, CompileOptions, Form, Minimal, SolveOptions};

#[derive(Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum BridgeCommand {
    Parse,
    Compile,
    Solve,
    Solutions,
    Count,
    Check,
    Explain,
    Verify,
    Judge,
    Prove,
}

/// A path as the system has it, which need not be UTF-8.
#[derive(Default, Deserialize)]
pub struct PathBytes(Vec<u8>);

impl PathBytes {
    pub fn to_path(&self) -> PathBuf {
        #[cfg(unix)]
        return <std::ffi::OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(&self.0).into();
        #[cfg(not(unix))]
        return String::from_utf8_lossy(&self.0).into_owned().into();
    }
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Text {
    dialect: Option<String>,
    format: Option<String>,
    form: Option<String>,
    better_than: Option<Vec<i64>>,
    info: BTreeMap<String, String>,
    get_values: bool,
    get_core: bool,
    simplify: bool,
}

/// An executable that is older than the package must not pass over what it does not know.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct BridgeRequest {
    pub command: BridgeCommand,
    pub name: String,
    pub length: u64,
    timeout: Option<f64>,
    jobs: Option<NonZeroUsize>,
    limit: Option<u64>,
    minimal: Option<String>,
    most_size: Option<usize>,
    engine: Option<String>,
    engines: Option<Vec<String>>,
    encoding: Option<String>,
    text: Option<Text>,
    #[serde(default)]
    add_engines: Vec<String>,
    #[serde(default)]
    minion_flags: Vec<String>,
    #[serde(default)]
    programs: BTreeMap<String, PathBytes>,
    #[serde(default)]
    pub all: bool,
    #[serde(default)]
    pub no_objective: bool,
    /// The answer to verify, or the folder for a certificate.
    #[serde(default)]
    pub path: PathBytes,
    /// Where the answer's own certificate goes.
    pub certificate: Option<PathBytes>,
    /// To be judged: the cells of variables and of aliases, by name.
    #[serde(default)]
    pub values: BTreeMap<String, Vec<i64>>,
}

fn unknown(what: &str, name: &str) -> Failure {
    Failure::Usage(format!("there is no {what} named '{name}'"))
}

fn spelt<T: ValueEnum + Default>(what: &str, name: Option<&str>) -> Result<T, Failure> {
    name.map_or(Ok(T::default()), |name| T::from_str(name, false).map_err(|_| unknown(what, name)))
}

impl BridgeRequest {
    pub fn limits(&self) -> Limits {
        let timeout = self
            .timeout
            .map(|seconds| Duration::try_from_secs_f64(seconds.max(0.0)).unwrap_or(Duration::MAX));
        Limits { timeout, memory: crate::support::memory::default_limit(1), cancel: None }
    }

    fn minimal(&self) -> Option<Minimal> {
        self.minimal.as_deref().map(|name| Minimal::new(name, self.most_size))
    }

    pub fn compiling(&self) -> Result<CompileOptions, Failure> {
        let usual = Text::default();
        let text = self.text.as_ref().unwrap_or(&usual);
        let form = text.form.as_deref().unwrap_or(Form::default().name());
        Ok(CompileOptions {
            encoding: spelt("encoding", self.encoding.as_deref())?,
            dialect: spelt("dialect", text.dialect.as_deref())?,
            format: spelt("format", text.format.as_deref())?,
            form: Form::ALL
                .into_iter()
                .find(|known| known.name() == form)
                .ok_or_else(|| unknown("form", form))?,
            better_than: text.better_than.clone(),
            info: text.info.clone().into_iter().collect(),
            get_values: text.get_values,
            get_core: text.get_core,
            simplify: text.simplify,
            no_objective: self.no_objective,
            ..CompileOptions::default()
        })
    }

    pub fn solving(&self) -> Result<SolveOptions, Failure> {
        Ok(SolveOptions {
            engine: spelt("engine", self.engine.as_deref())?,
            limit: self.limit,
            minimal: self.minimal(),
            limits: self.limits(),
            jobs: self.jobs,
            ..SolveOptions::default()
        })
    }

    pub fn checking(&self) -> Result<CheckOptions, Failure> {
        let text = self.compiling()?;
        let program =
            |(name, path): (&String, &PathBytes)| Ok((spelt("engine", Some(name))?, path.to_path()));
        let mut options = CheckOptions {
            text: Some(text),
            tailors_text: self.text.is_none(),
            added_engines: self.add_engines.iter().map(|added| added.parse()).collect::<Result<_, _>>()?,
            minion_flags: self.minion_flags.clone(),
            programs: self.programs.iter().map(program).collect::<Result<_, Failure>>()?,
            limits: self.limits(),
            jobs: self.jobs,
            all: self.all,
            minimal: self.minimal(),
            ..CheckOptions::default()
        };
        options.limit = self.limit.unwrap_or(options.limit);
        if let Some(names) = &self.engines {
            select_engines(&mut options, names)?;
        }
        Ok(options)
    }
}
