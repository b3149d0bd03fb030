//! Solving with an SMT solver: the compiled script, then plain queries that enumerate or optimise.

mod confirm;
mod enumerate;
mod optimise;
mod shipped;

pub use self::confirm::{Confirmer, CubeClaim};
use super::Task;
use super::conversation::{failure, in_one_line};
use super::sat::SatSolver;
use super::session::{Session, SmtSolver};
use crate::cnf::{Cnf, Preface};
use crate::error::Error;
use crate::model::{Domain, VarId};
use crate::native::Sink;
use crate::smt::{Audience, Encoding, Form, Questions, Script, ScriptRequest, expansion};
use crate::stop::{Halt, Stop};
use crate::tuning::{TERM_BYTES, TESTED_BATCH};

const PIECE_BYTES: usize = 4 << 20;
/// A benchmark may set no option, but our questions need this one.
const PRODUCE_MODELS: &str = "(set-option :produce-models true)\n";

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
        let mut solving = Solving::start_on(solver, task.clone(), Questions::Few, count).ok()?;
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

/// One solver at work on one script.
pub struct Solving<'a> {
    task: Task<'a>,
    /// That of the task, unless a query has less time.
    stop: Stop,
    script: Script<'a>,
    solver: &'a SmtSolver,
    /// `None` until it is needed.
    session: Option<Session>,
    /// The script, with which each session begins.
    text: String,
    /// The bytes of the script and of further assertions that this session has been sent.
    sent: usize,
    /// Commands that have no reply. They go out with the next query.
    pending: String,
    declared: Vec<VarId>,
    /// The decision variables that the script declares, and those that it leaves out as unused.
    deciding: Vec<VarId>,
    unused: Vec<VarId>,
    values: Vec<i64>,
}

impl<'a> Solving<'a> {
    pub fn start(solver: &'a SmtSolver, task: Task<'a>, questions: Questions) -> Result<Self, Halt> {
        Self::start_on(solver, task, questions, usize::MAX)
    }

    /// With only so many of the first constraints.
    fn start_on(
        solver: &'a SmtSolver,
        task: Task<'a>,
        questions: Questions,
        constraints: usize,
    ) -> Result<Self, Halt> {
        let model = task.model;
        if let Some(memory) = task.stop.memory.filter(|memory| expansion(model) * TERM_BYTES > memory.bytes) {
            return Err(Halt::OutOfMemory(format!("the encoding would not fit, since {memory}")));
        }
        // Started first, so that it loads while the model compiles.
        let session =
            if may_go_as_cnf(&task) || task.ships_text { None } else { Some(solver.start(&task.stop)?) };
        let audience = if task.ships_text { Audience::Anyone } else { solver.audience(&task.stop) };
        let stop = encoding_stop(&task);
        let mut script = Script::new(
            model,
            &ScriptRequest {
                options: &task.compile,
                audience,
                questions,
                constraints,
                threads: 1,
                stop: &stop,
            },
        )?;
        let mut text = Vec::new();
        script.write_assertions(&mut text, &stop)?;
        let (deciding, unused) = model.decision_vars().into_iter().partition(|&var| script.declares(var));
        Ok(Self {
            stop: task.stop.clone(),
            task,
            declared: script.declared(),
            script,
            solver,
            session,
            pending: String::new(),
            text: String::from_utf8(text).expect("it is made of strings and ASCII"),
            sent: 0,
            deciding,
            unused,
            values: model.vars().map(|var| model.domain(var).min()).collect(),
        })
    }

    /// Sends each solution, or with an objective each improvement. It takes those that are `known` as found.
    pub fn search(&mut self, known: &[Vec<i64>], sink: &mut dyn Sink) -> Result<(), Halt> {
        if self.task.ships_text {
            return self.search_as_shipped(known, sink);
        }
        match self.find_as_cnf()? {
            Some(true) => sink.take(&self.values, 0).and(Err(Halt::Enough)),
            Some(false) => Ok(()),
            None => self.search_by_queries(known, sink),
        }
    }

    fn search_by_queries(&mut self, known: &[Vec<i64>], sink: &mut dyn Sink) -> Result<(), Halt> {
        match &self.task.model.search.objective {
            Some(objective) => self.optimise(objective, known, sink),
            None if self.task.compile.form == Form::Counting => self.enumerate_projected(sink),
            None => self.enumerate(known, sink),
        }
    }

    fn start_session(&mut self) -> Result<Session, Halt> {
        if self.task.compile.is_cnf() {
            let preface = Preface::new(self.task.model, &self.task.compile, &mut self.script);
            return self.solver.start_through_cnf(preface);
        }
        let mut session = self.solver.start(&self.stop)?;
        if self.task.compile.form == Form::Benchmark {
            session.ask(PRODUCE_MODELS.to_owned(), &self.stop)?;
        }
        Ok(session)
    }

    fn ask(&mut self, commands: &str) -> Result<String, Halt> {
        let session = match self.session.take() {
            Some(session) => session,
            None => self.start_session()?,
        };
        let session = self.session.insert(session);
        // In pieces, so that a long script is not held again, here or by a linked Z3.
        let mut script = if self.sent == 0 { &self.text[..] } else { "" };
        self.sent += script.len() + self.pending.len();
        while let Some(cut) = script.get(PIECE_BYTES..).and_then(|rest| rest.find("\n(assert")) {
            let (piece, rest) = script.split_at(PIECE_BYTES + cut + 1);
            let reply = session.ask(piece.to_owned(), &self.stop)?;
            if !reply.trim().is_empty() {
                return Err(unreadable(&reply));
            }
            script = rest;
        }
        let commands = [script, &std::mem::take(&mut self.pending), commands].concat();
        session.ask(commands, &self.stop)
    }

    /// The next query starts another, with nothing but the script.
    fn end_session(&mut self) {
        self.session = None;
        self.pending.clear();
        self.sent = 0;
    }

    /// As [`Self::find`], by way of CNF. `None` if that does not suit, or brings no answer.
    fn find_as_cnf(&mut self) -> Result<Option<bool>, Halt> {
        let suits = may_go_as_cnf(&self.task)
            && self.solver.is_z3()
            && self.script.options().encoding == Encoding::Bool
            && self.text.len() > self.task.compile.tuning.cnf_bytes;
        let Some(mut command) = self.solver.sat_command().filter(|_| suits) else { return Ok(None) };
        // Started first, so that it loads while the CNF is made. Dropping it ends it.
        let solver = SatSolver::start(&mut command)?;
        // A CNF with more literals than the script has bytes is nearly all gates, which are best left to Z3.
        let most_literals = self.text.len();
        let cnf = match Cnf::from_script(&self.text, most_literals, &encoding_stop(&self.task)) {
            Err(Halt::TooLarge(_)) => return Ok(None),
            other => other?,
        };
        match solver.solve(&cnf, &self.task.stop) {
            Ok(Some(assignment)) => {
                let symbols = cnf.values(&assignment).collect();
                Ok(self.script.read_symbols(&symbols, &self.declared, &mut self.values).map(|()| true))
            }
            Ok(None) => Ok(Some(false)),
            // As from a Z3 that words its answers otherwise. The script can still be tried.
            Err(_) => self.task.stop.check().map(|()| None),
        }
    }

    /// The replies to `count` queries. Anything but `sat` and `unsat` is no answer.
    fn verdicts(&mut self, commands: &str, count: usize) -> Result<Vec<bool>, Halt> {
        let reply = self.ask(commands)?;
        let lines = reply.lines().map(str::trim).filter(|line| !line.is_empty());
        let verdicts: Vec<bool> = lines.map(is_sat).collect::<Result<_, _>>()?;
        if verdicts.len() == count { Ok(verdicts) } else { Err(unreadable(&reply)) }
    }

    /// Looks for a solution, and leaves it in `values`.
    fn find(&mut self) -> Result<bool, Halt> {
        // A solver that is started anew for each question must be asked for both at once.
        if self.task.compile.is_cnf() || !self.solver.is_incremental(&self.stop) {
            let request = self.script.get_values(&self.declared);
            let reply = self.ask(&format!("(check-sat)\n{request}"))?;
            return self.read_verdict_and_values(&reply);
        }
        let is_found = self.verdicts("(check-sat)\n", 1)?[0];
        if is_found {
            let request = self.script.get_values(&self.declared);
            let reply = if request.is_empty() { request } else { self.ask(&request)? };
            self.read_values(&reply)?;
        }
        Ok(is_found)
    }

    fn read_verdict_and_values(&mut self, reply: &str) -> Result<bool, Halt> {
        let (verdict, values) = first_line_and_rest(reply);
        let is_found = is_sat(verdict)?;
        if is_found {
            self.read_values(values)?;
        }
        Ok(is_found)
    }

    fn read_values(&mut self, reply: &str) -> Result<(), Halt> {
        self.script.read_values(reply, &self.declared, &mut self.values).ok_or_else(|| unreadable(reply))
    }

    /// For each of `solutions`, whether the solver takes it for one.
    pub fn accepts(&mut self, solutions: &[Vec<i64>]) -> Result<Vec<bool>, Halt> {
        let mut verdicts = Vec::new();
        for batch in solutions.chunks(TESTED_BATCH) {
            let mut commands = String::new();
            for values in batch {
                let conditions = self.declared.iter().map(|&var| (var, Domain::single(values[var.index()])));
                commands +=
                    &format!("(push 1)\n{}(check-sat)\n(pop 1)\n", self.script.assert_all(conditions));
            }
            verdicts.extend(self.verdicts(&commands, batch.len())?);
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
        "unknown" => Err(Halt::NoAnswer("the solver said \"unknown\"".to_owned())),
        other => Err(unreadable(other)),
    }
}

impl From<Error> for Halt {
    /// Why a model could not be encoded.
    fn from(error: Error) -> Self {
        match error {
            Error::Invalid(invalid) => Self::TooLarge(invalid.summary()),
            Error::Halted(halt) => halt,
            Error::UnsuitableOptions { cause } => Self::Refused(cause),
            other => Self::NoAnswer(other.to_string()),
        }
    }
}

fn unreadable(reply: &str) -> Halt {
    let words = in_one_line(reply);
    failure(format!("the solver replied: {}", if words.is_empty() { "nothing" } else { &words }))
}
