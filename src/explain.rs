//! `explain`: a minimal set of constraints that conflict.

use std::ops::ControlFlow;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use crate::engine::{Backend, Engine, SolveOptions, Status, solve};
use crate::error::Error;
use crate::model::Model;
use crate::model::text::declaration;
use crate::native::{Core, minimal_core};
use crate::support::stop::{Limits, deref_to_limits};
use crate::syntax::Span;
use crate::tuning::CORE_CONFIRMATION_TIME;

/// Options for [`explain`]. Start from `default()` and set fields.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ExplainOptions {
    /// The limits of time and memory, and the flag that cancels.
    pub limits: Limits,
    /// Executables to use in place of those on PATH.
    pub programs: Vec<(Engine, PathBuf)>,
}

deref_to_limits!(ExplainOptions);

/// A statement of a model.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct SourceLine {
    /// Where it starts, counted from 1.
    pub line: usize,
    /// All of it, on one line.
    pub text: String,
}

/// What [`explain`] found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Explanation {
    /// Only for [`Status::Unsat`] is there anything to explain.
    pub status: Status,
    /// Constraints that have no solution together.
    pub constraints: Vec<SourceLine>,
    /// The declarations of their variables.
    pub declarations: Vec<SourceLine>,
    /// Whether each constraint was shown to be needed.
    pub minimal: bool,
    /// The engines that found these constraints to have no solution.
    pub engines: Vec<Engine>,
    /// Whether Z3 found a solution to them, so that one of the two engines is wrong.
    pub disputed: bool,
    /// Why the search ended early, if it did.
    pub undecided: Option<String>,
    /// The constraints as a model of their own.
    pub(crate) excerpt: String,
    /// Why Z3 gave no verdict on them.
    pub(crate) unconfirmed: Option<String>,
}

/// Finds constraints that conflict, and has Z3 confirm that if there is one.
///
/// ```
/// use minion2smt::{ExplainOptions, Model, explain};
///
/// let model = Model::parse("MINION 3 **VARIABLES** BOOL a BOOL b **CONSTRAINTS**\neq(a,1)\neq(b,1)\neq(a,0)\n**EOF**")?;
/// let lines: Vec<usize> = explain(&model, &ExplainOptions::default())?.constraints.iter().map(|each| each.line).collect();
/// assert_eq!(lines, [2, 4]);
/// # Ok::<(), minion2smt::Error>(())
/// ```
pub fn explain(model: &Model, options: &ExplainOptions) -> Result<Explanation, Error> {
    let started = Instant::now();
    let ExplainOptions { limits, programs } = options.clone();
    let mut z3 = SolveOptions { engine: Engine::Z3, limits, programs, ..SolveOptions::default() };
    let has_z3 = Backend::locate_z3_if_any(&z3.programs)?.is_ok();
    let mut explanation = Explanation {
        status: Status::Sat,
        constraints: Vec::new(),
        declarations: Vec::new(),
        minimal: false,
        engines: Vec::new(),
        disputed: false,
        undecided: None,
        excerpt: String::new(),
        unconfirmed: None,
    };
    match minimal_core(model, &[], &z3.stop()) {
        Ok(Some(core)) => explanation.describe(model, &core),
        Ok(None) => {}
        Err(halt) => (explanation.status, explanation.undecided) = (Status::Unknown, Some(halt.to_string())),
    }
    if has_z3 && explanation.minimal {
        let time_left =
            options.timeout.map_or(Duration::MAX, |timeout| timeout.saturating_sub(started.elapsed()));
        z3.timeout = Some(CORE_CONFIRMATION_TIME.max(started.elapsed()).min(time_left));
        let outcome = solve(&Model::parse(&explanation.excerpt)?, &z3, |_| ControlFlow::Break(()))?;
        if outcome.status == Status::Unsat {
            explanation.engines.push(Engine::Z3);
        }
        explanation.disputed = outcome.total > 0.into();
        explanation.unconfirmed = outcome.undecided;
    }
    Ok(explanation)
}

impl Explanation {
    fn describe(&mut self, model: &Model, core: &Core) {
        let quoted = |span: Span| {
            let mut text = Vec::new();
            model.source.quote_into(span, usize::MAX, &mut text);
            SourceLine { line: model.source.line(span), text: String::from_utf8_lossy(&text).into_owned() }
        };
        let declarations = model.declarations_for(&core.constraints).into_iter().map(|declared| SourceLine {
            line: model.source.line(declared.name),
            text: declaration(declared.kind, &model.name_and_shape(declared), &declared.domain),
        });
        self.constraints =
            core.constraints.iter().map(|&index| quoted(model.constraints[index].span)).collect();
        self.declarations = declarations.collect();
        self.excerpt = model.excerpt(&core.constraints);
        self.status = Status::Unsat;
        self.minimal = core.halt.is_none();
        self.engines = vec![Engine::Native];
        self.undecided = core.halt.as_ref().map(ToString::to_string);
    }
}
