//! Tests the text that `compile` writes by default. Engines otherwise get a simplified text that suits them.

use std::time::Duration;

use super::Answer;
use super::checker::Checker;
use super::comparable::{EngineRole, Question};
use super::engine_run::EngineRun;
use super::referee::Referee;
use crate::engine::{CubeClaim, Engine, Task};
use crate::model::Model;
use crate::smt::Questions;
use crate::tuning::{
    DEFAULT_TEXT_BYTES, DEFAULT_TEXT_SAMPLE, DEFAULT_TEXT_SOLUTIONS, DEFAULT_TEXT_TIME,
    DEFAULT_TEXT_VARIABLES,
};

impl Checker {
    /// Has each SMT solver that we know decide that text, and test some of the solutions found so far against it.
    pub(super) fn check_default_text(&self, model: &Model, answers: &[Answer], referee: &mut Referee) {
        // With a seed, `check` repeats a case of `fuzz`.
        let is_fuzzing = self.options.is_fuzzing || self.options.variation != 0;
        if self.options.ships_text() || !(is_fuzzing || is_cheap(model, answers)) {
            return;
        }
        let solvers = self
            .named_engines
            .iter()
            .filter(|named| named.role == EngineRole::Confirms && named.engine != Engine::Added);
        for named in solvers {
            let mut task = Task { ships_text: true, reuses_solver: true, ..self.task(model) };
            if !is_fuzzing {
                let timeout =
                    self.options.timeout.map_or(DEFAULT_TEXT_TIME, |timeout| timeout.min(DEFAULT_TEXT_TIME));
                task.stop = task.stop.after(Some(timeout));
            }
            let known = referee.valid_solutions();
            let tested =
                if known.len() <= DEFAULT_TEXT_SOLUTIONS { known } else { &known[..DEFAULT_TEXT_SAMPLE] };
            let solutions = tested.to_vec();
            let claim = CubeClaim { solutions, ..CubeClaim::default() };
            let most =
                if model.search.objective.is_some() { u64::MAX } else { claim.solutions.len() as u64 + 1 };
            referee.hear(&EngineRun::new(named, task, Questions::Few).ask(&Question::new(&claim, most)));
        }
    }
}

/// Whether the model is short, and the engines have answered it quickly.
fn is_cheap(model: &Model, answers: &[Answer]) -> bool {
    let bytes: usize = model.constraints.iter().map(|stated| stated.span.end() - stated.span.start()).sum();
    bytes <= DEFAULT_TEXT_BYTES
        && model.var_count() <= DEFAULT_TEXT_VARIABLES
        && answers.iter().map(|answer| answer.time).sum::<Duration>() <= DEFAULT_TEXT_TIME / 4
}
