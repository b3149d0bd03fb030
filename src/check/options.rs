//! What a caller can choose about a cross-check.

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use crate::engine::Engine;
use crate::native::Progress;
use crate::smt::{Encoding, Pass};

/// Options for [`check`](crate::check()). Start from `default()` and set fields.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CheckOptions {
    /// The engines to compare: native and Z3 by default. [`Engine::Auto`] counts as native.
    pub engines: Vec<Engine>,
    /// The encoding that SMT solvers are given.
    pub encoding: Encoding,
    /// The optimisations to leave out of that encoding.
    pub without: Vec<Pass>,
    /// How many solutions are compared: 1,000 by default.
    pub limit: u64,
    /// Whether every solution is compared, whatever the `limit`. Engines then agree only once two are complete.
    pub all: bool,
    /// The longest time for each engine.
    pub timeout: Option<Duration>,
    /// The most memory to use, in bytes, as in [`SolveOptions`](crate::SolveOptions).
    pub memory: Option<u64>,
    /// Whether more than one core may be used. On by default.
    pub parallel: bool,
    /// The most threads and solver processes that are busy at once. By default, the cores that this process may use.
    pub jobs: Option<NonZeroUsize>,
    /// Setting this flag, from any thread, ends the check.
    pub cancel: Option<Arc<AtomicBool>>,
    /// Executables to use in place of those on PATH.
    pub programs: Vec<(Engine, PathBuf)>,
    /// The seed from which thresholds and methods are varied. At 0 they are the usual ones.
    pub(crate) variation: u64,
    /// Hears of the solutions that have been confirmed cube by cube.
    pub(crate) progress: Arc<Progress>,
}

impl CheckOptions {
    pub(crate) fn most_solutions(&self) -> u64 {
        if self.all { u64::MAX } else { self.limit }
    }
}

impl Default for CheckOptions {
    fn default() -> Self {
        let engines = vec![Engine::Native, Engine::Z3];
        Self {
            engines,
            encoding: Encoding::Auto,
            without: Vec::new(),
            limit: 1000,
            all: false,
            jobs: None,
            progress: Arc::default(),
            timeout: None,
            memory: None,
            parallel: true,
            variation: 0,
            cancel: None,
            programs: Vec::new(),
        }
    }
}
