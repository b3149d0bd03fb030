//! What a caller can choose about a cross-check.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use crate::engine::Engine;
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
    /// The longest time for each engine.
    pub timeout: Option<Duration>,
    /// The most memory to use, in bytes, as in [`SolveOptions`](crate::SolveOptions).
    pub memory: Option<u64>,
    /// Whether an SMT solver may run beside the other engines, on a second core. On by default.
    pub parallel: bool,
    /// Setting this flag, from any thread, ends the check.
    pub cancel: Option<Arc<AtomicBool>>,
    /// Executables to use in place of those on PATH.
    pub programs: Vec<(Engine, PathBuf)>,
    /// The seed from which thresholds and methods are varied. At 0 they are the usual ones.
    pub(crate) variation: u64,
}

impl Default for CheckOptions {
    fn default() -> Self {
        let engines = vec![Engine::Native, Engine::Z3];
        Self {
            engines,
            encoding: Encoding::Auto,
            without: Vec::new(),
            limit: 1000,
            timeout: None,
            memory: None,
            parallel: true,
            variation: 0,
            cancel: None,
            programs: Vec::new(),
        }
    }
}
