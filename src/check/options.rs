//! What a caller can choose about a cross-check.

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use super::trial::Trial;
use crate::engine::{AddedEngine, Engine};
use crate::model::{Minimal, Model};
use crate::native::Progress;
use crate::smt::{CompileOptions, Encoding, Pass};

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
    /// Compares the lists of minimal sets, and not all solutions.
    pub minimal: Option<Minimal>,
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
    /// Solvers of the caller's own, which are compared beside the `engines`.
    pub added_engines: Vec<AddedEngine>,
    /// If this is set, SMT solvers get exactly the text that [`compile`](crate::compile()) writes with it, and
    /// `encoding` and `without` do not apply. By default each gets the text that suits it, and on a small model
    /// the default text too.
    pub text: Option<CompileOptions>,
    /// Further flags for Minion, and for added engines of its kind.
    pub minion_flags: Vec<String>,
    /// The other ways in which a Minion is run.
    pub(crate) trials: Vec<Trial>,
    /// Whether each executable that was named is started once, to see that it can be.
    pub(crate) tries_programs: bool,
    /// Whether the default text is tested on every model, and a score to beat is cut or repeated to the length of
    /// each model's objective.
    pub(crate) is_fuzzing: bool,
    /// The seed from which thresholds and methods are varied. At 0 they are the usual ones.
    pub(crate) variation: u64,
    /// Hears of the solutions that have been confirmed cube by cube.
    pub(crate) progress: Arc<Progress>,
}

impl CheckOptions {
    pub(crate) fn most_solutions(&self) -> u64 {
        if self.all { u64::MAX } else { self.limit }
    }

    /// How `model` is compiled. A score to beat does not apply to a model without an objective.
    pub(crate) fn text_for(&self, model: &Model) -> CompileOptions {
        let Some(mut text) = self.text.clone() else {
            return CompileOptions {
                encoding: self.encoding,
                without: self.without.clone(),
                ..CompileOptions::default()
            };
        };
        // No solver is sent the header of a benchmark.
        text.info.clear();
        match (&model.search.objective, &mut text.better_than) {
            (None, score) => *score = None,
            (Some(objective), Some(score)) if self.is_fuzzing => {
                *score = score.iter().copied().cycle().take(objective.terms.len()).collect();
            }
            _ => {}
        }
        text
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
            minimal: None,
            jobs: None,
            progress: Arc::default(),
            timeout: None,
            memory: None,
            parallel: true,
            variation: 0,
            cancel: None,
            programs: Vec::new(),
            added_engines: Vec::new(),
            text: None,
            minion_flags: Vec::new(),
            trials: Trial::all(),
            tries_programs: true,
            is_fuzzing: false,
        }
    }
}
