//! Solving with an SMT solver: the compiled script, then plain queries that enumerate or optimise.

mod confirm;
mod dialogue;
mod enumerate;
mod optimise;
mod replay;
mod shipped;
mod transcript;

use std::rc::Rc;

pub use self::confirm::{Confirmer, CubeClaim};
use self::dialogue::Dialogue;
pub use self::transcript::Transcript;
use super::Task;
use super::conversation::{failure, in_one_line};
use super::sat::SatSolver;
use super::session::SmtSolver;
use crate::cnf::Cnf;
use crate::error::{Error, Unfinished};
use crate::model::{Domain, VarId};
use crate::native::SolutionSink;
use crate::smt::{
    CompileOptions, Encoding, Form, Query, Questions, Script, ScriptRequest, SolverCommand, TargetSolver,
    expansion,
};
use crate::support::stop::{EngineFailure, Halt, Stop};
use crate::tuning::{CNF_LITERALS_PER_TERM, TERM_BYTES, TESTED_BATCH};

/// Whether one query is the whole task, and no encoding was named. A CNF has no room for a second query.
fn may_go_as_cnf(task: &Task) -> bool {
    task.limit == Some(1)
        && !task.ships_text
        && task.model.search.objective.is_none()
        && task.compile.encoding == Encoding::Auto
}

/// The solver will need several times the memory that the encoding does. So this gives way before any other engine must.
fn encoding_stop(task: &Task) -> Stop {
    task.stop.clone().within(task.stop.memory.map(|memory| memory.bytes / 2))
}

/// The index of the first constraint with whose encoding the solver rejects `solution`.
pub fn rejecting_constraint(solver: &SmtSolver, task: &Task, solution: &[i64]) -> Option<usize> {
    let accepts = |count: usize| {
        let mut solving = Solving::start_on([solver; 2], task.clone(), Questions::Few, count).ok()?;
        Some(solving.accepts(&[solution.to_vec()]).ok()? == [true])
    };
    let mut accepted = 0;
    let mut rejected = task.model.constraints.len();
    if accepts(rejected)? || !accepts(accepted)? {
        return None;
    }
    while accepted + 1 < rejected {
        let middle = accepted.midpoint(rejected);
        if accepts(middle)? {
            accepted = middle;
        } else {
            rejected = middle;
        }
    }
    Some(accepted)
}

/// Whether `second` takes `solution` for one, on the very text that `first` is given.
pub fn is_accepted_by(first: &SmtSolver, second: &SmtSolver, task: &Task, solution: &[i64]) -> bool {
    let solving = Solving::start_on([second, first], task.clone(), Questions::Few, usize::MAX);
    solving
        .and_then(|mut solving| solving.accepts(&[solution.to_vec()]))
        .is_ok_and(|verdicts| verdicts == [true])
}

/// One solver at work on one script.
pub struct Solving<'a> {
    task: Task<'a>,
    /// That of the task, unless a query has less time.
    stop: Stop,
    script: Script<'a>,
    solver: &'a SmtSolver,
    dialogue: Dialogue,
    /// The script without its ending, once it has been needed.
    text: Option<Rc<str>>,
    /// They go out with the next query.
    pending: Vec<SolverCommand>,
    declared: Vec<VarId>,
    /// The decision variables that the script declares, and those that it leaves out as unused.
    deciding: Vec<VarId>,
    unused: Vec<VarId>,
    values: Vec<i64>,
}

impl<'a> Solving<'a> {
    pub fn start(solver: &'a SmtSolver, task: Task<'a>, questions: Questions) -> Result<Self, Halt> {
        Self::start_on([solver; 2], task, questions, usize::MAX)
    }

    /// With the text that suits `addressee`, and only so many of the first constraints.
    fn start_on(
        [solver, addressee]: [&'a SmtSolver; 2],
        task: Task<'a>,
        questions: Questions,
        constraints: usize,
    ) -> Result<Self, Halt> {
        let model = task.model;
        if let Some(memory) = task.stop.memory.filter(|memory| expansion(model) * TERM_BYTES > memory.bytes) {
            return Err(Halt::OutOfMemory(format!("the encoding would not fit, since {memory}")));
        }
        // Started first, so that it loads while the model compiles.
        let mut dialogue = Dialogue::default();
        if !may_go_as_cnf(&task) && !task.ships_text && solver.is_incremental(&task.stop)? {
            dialogue.session = Some(solver.start()?);
        }
        let target_solver =
            if task.ships_text { TargetSolver::Anyone } else { addressee.target_solver(&task.stop)? };
        let stop = encoding_stop(&task);
        // Only Z3 is sure to know `minimize`. For other solvers, queries find the optimum.
        let no_objective =
            task.compile.better_than.is_none() && (task.compile.no_objective || !solver.is_z3());
        let options = CompileOptions { no_objective, ..task.compile.clone() };
        let script = Script::new(
            model,
            &ScriptRequest {
                options: &options,
                target_solver,
                questions,
                bounds_objective: true,
                constraints,
                threads: 1,
                stop: &stop,
            },
        )?;
        let (deciding, unused) = model.decision_vars().into_iter().partition(|&var| script.declares(var));
        Ok(Self {
            stop: task.stop.clone(),
            task,
            declared: script.declared(),
            script,
            solver,
            dialogue,
            text: None,
            pending: Vec::new(),
            deciding,
            unused,
            values: model.vars().map(|var| model.domain(var).min()).collect(),
        })
    }

    /// Sends each solution, or with an objective each improvement. It takes those that are `known` as found.
    pub fn search(&mut self, known: &[Vec<i64>], sink: &mut dyn SolutionSink) -> Result<(), Halt> {
        if self.task.ships_text {
            return self.search_as_shipped(known, sink);
        }
        match self.find_as_cnf()? {
            Some(true) => sink.take(&self.values, 0).and(Err(Halt::Enough)),
            Some(false) => Ok(()),
            None => self.search_by_queries(known, sink),
        }
    }

    fn search_by_queries(&mut self, known: &[Vec<i64>], sink: &mut dyn SolutionSink) -> Result<(), Halt> {
        match &self.task.model.search.objective {
            Some(objective) => self.optimise(objective, known, sink),
            None if self.task.compile.form == Form::Counting => self.enumerate_projected(sink),
            None => self.enumerate(known, sink),
        }
    }

    fn text(&mut self) -> Result<Rc<str>, Halt> {
        if let Some(text) = &self.text {
            return Ok(Rc::clone(text));
        }
        let mut text = Vec::new();
        self.script.write_assertions(&mut text, &encoding_stop(&self.task))?;
        Ok(Rc::clone(
            self.text.insert(String::from_utf8(text).expect("it is made of strings and ASCII").into()),
        ))
    }

    /// Whether the session has been sent `bytes` of queries, beyond so many times the script.
    fn is_worn(&self, bytes: usize, scripts: usize) -> bool {
        self.dialogue.sent > bytes + scripts * self.text.as_ref().map_or(0, |text| text.len())
    }

    /// The next query starts another, with nothing but the script.
    fn end_session(&mut self) {
        self.dialogue = Dialogue::default();
        self.pending.clear();
    }

    fn assert(&mut self, query: Query) {
        self.pending.push(SolverCommand::Assert(query));
    }

    /// As [`Self::find`], by way of CNF. `None` if that does not suit, or brings no answer.
    fn find_as_cnf(&mut self) -> Result<Option<bool>, Halt> {
        let suits = may_go_as_cnf(&self.task)
            && self.solver.is_z3()
            && self.script.options().encoding == Encoding::Bool
            && self.script.size() > self.task.compile.tuning.cnf_terms;
        let Some(mut command) = self.solver.sat_command().filter(|_| suits) else { return Ok(None) };
        // Started first, so that it loads while the CNF is made. Dropping it ends it.
        let solver = SatSolver::start(&mut command)?;
        let most_literals = CNF_LITERALS_PER_TERM * self.script.size();
        let cnf = match Cnf::of_script(&self.script, &self.pending, most_literals, &encoding_stop(&self.task))
        {
            Err(Halt::TooLarge(_)) => return Ok(None),
            other => other?,
        };
        match solver.solve(&cnf, &self.task.stop) {
            Ok(assignment) => {
                Ok(Some(assignment.map(|assignment| self.read_assignment(&cnf, &assignment)).is_some()))
            }
            // As from a Z3 that words its answers otherwise. The script can still be tried.
            Err(_) => self.task.stop.check().map(|()| None),
        }
    }

    /// For each of `solutions`, whether the solver takes it for one.
    pub fn accepts(&mut self, solutions: &[Vec<i64>]) -> Result<Vec<bool>, Halt> {
        let mut verdicts = Vec::new();
        for batch in solutions.chunks(TESTED_BATCH) {
            for values in batch {
                let fixed =
                    Query::all(self.declared.iter().map(|&var| (var, Domain::single(values[var.index()]))));
                self.pending.extend([
                    SolverCommand::Push,
                    SolverCommand::Assert(fixed),
                    SolverCommand::CheckSat(Vec::new()),
                    SolverCommand::Pop,
                ]);
            }
            verdicts.extend(self.verdicts()?);
        }
        Ok(verdicts)
    }
}

fn first_line_and_rest(reply: &str) -> (&str, &str) {
    let reply = reply.trim_start();
    reply.split_once('\n').unwrap_or((reply, ""))
}

fn is_sat(line: &str) -> Result<bool, Halt> {
    match line.trim() {
        "sat" => Ok(true),
        "unsat" => Ok(false),
        "unknown" => Err(Halt::Failed(EngineFailure::NoAnswer("the solver said \"unknown\"".to_owned()))),
        other => Err(unreadable(other)),
    }
}

impl From<Unfinished> for Halt {
    fn from(unfinished: Unfinished) -> Self {
        match unfinished {
            Unfinished::Halted(halt) => halt,
            Unfinished::Failed(error) => error.into(),
        }
    }
}

impl From<Error> for Halt {
    /// Why a model could not be encoded.
    fn from(error: Error) -> Self {
        match error {
            Error::Invalid(invalid) => Self::TooLarge(invalid.summary()),
            Error::UnsuitableOptions { cause } => Halt::Failed(EngineFailure::Refused(cause)),
            other => Halt::Failed(EngineFailure::NoAnswer(other.to_string())),
        }
    }
}

fn unreadable(reply: &str) -> Halt {
    let words = in_one_line(reply);
    failure(format!("the solver replied: {}", if words.is_empty() { "nothing" } else { &words }))
}
