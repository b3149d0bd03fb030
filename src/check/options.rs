//! What a caller can choose about a cross-check.

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::sync::Arc;

use super::trial::Trial;
use crate::engine::{AddedEngine, Engine};
use crate::model::{Minimal, Model};
use crate::native::Progress;
use crate::smt::CompileOptions;
use crate::support::stop::{Limits, deref_to_limits};

/// Options for [`check`](crate::check()). Start from `default()` and set fields.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CheckOptions {
    /// The engines to compare: native and Z3 by default. [`Engine::Auto`] counts as native.
    pub engines: Vec<Engine>,
    /// How many solutions are compared: 1,000 by default.
    pub limit: u64,
    /// Whether every solution is compared, whatever the `limit`. Engines then agree only once two are complete.
    pub all: bool,
    /// Compares the lists of minimal sets, and not all solutions.
    pub minimal: Option<Minimal>,
    /// The limits of time and memory, and the flag that cancels.
    pub limits: Limits,
    /// The most threads and solver processes that are busy at once. By default, the cores that this process may use.
    pub jobs: Option<NonZeroUsize>,
    /// Executables to use in place of those on PATH.
    pub programs: Vec<(Engine, PathBuf)>,
    /// Solvers of the caller's own, which are compared beside the `engines`.
    pub added_engines: Vec<AddedEngine>,
    /// If this is set, SMT solvers get exactly the text that [`compile`](crate::compile()) writes with it.
    /// By default each gets the text that suits it, and on a small model
    /// the default text too.
    pub text: Option<CompileOptions>,
    /// Further flags for Minion, and for added engines of its kind.
    pub minion_flags: Vec<String>,
    /// Whether `text` only names an encoding and the passes to leave out, and each solver still gets what suits it.
    pub(crate) tailors_text: bool,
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

deref_to_limits!(CheckOptions);

impl CheckOptions {
    pub(crate) fn most_solutions(&self) -> u64 {
        if self.all { u64::MAX } else { self.limit }
    }

    pub(crate) fn ships_text(&self) -> bool {
        self.text.is_some() && !self.tailors_text
    }

    /// How `model` is compiled. A score to beat does not apply to a model without an objective.
    pub(crate) fn text_for(&self, model: &Model) -> CompileOptions {
        let mut text = self.text.clone().unwrap_or_default();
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
            limit: 1000,
            all: false,
            minimal: None,
            jobs: None,
            progress: Arc::default(),
            limits: Limits::default(),
            variation: 0,
            programs: Vec::new(),
            added_engines: Vec::new(),
            text: None,
            tailors_text: false,
            minion_flags: Vec::new(),
            trials: Trial::all(),
            tries_programs: true,
            is_fuzzing: false,
        }
    }
}
