//! How queries reach a solver: in one session, in a new process for each, or as a CNF for each.

use super::replay::Scopes;
use super::transcript::Transcript;
use super::{Solving, first_line_and_rest, is_sat, unreadable};
use crate::cnf::{Assignment, Cnf};
use crate::engine::sat::SatSolver;
use crate::engine::session::Session;
use crate::smt::{Form, SolverCommand};
use crate::support::stop::{EngineFailure, Halt};

const PIECE_BYTES: usize = 4 << 20;
/// A benchmark may set no option, but our questions need this one.
const PRODUCE_MODELS: &str = "(set-option :produce-models true)\n";

/// What has been said to a solver since it was given the script.
#[derive(Default)]
pub struct Dialogue {
    /// With an incremental solver. `None` until it is needed.
    pub session: Option<Session>,
    /// The bytes of the script and of further commands that the session has been sent.
    pub sent: usize,
    has_spoken: bool,
    /// With any other solver.
    scopes: Scopes,
    /// With a CNF for counting: the clause that excludes the latest solution, and those that exclude earlier ones.
    latest: Vec<i32>,
    blocked: Vec<Vec<i32>>,
}

impl Dialogue {
    pub fn is_new(&self) -> bool {
        self.sent == 0 && self.scopes.is_empty()
    }

    /// The next solution must differ from the last on the variables that are counted.
    pub fn block_latest_model(&mut self) {
        self.blocked.push(std::mem::take(&mut self.latest));
    }
}

fn recorded(
    transcript: Option<&Transcript>,
    commands: String,
    is_new: bool,
    ask: impl FnOnce(String) -> Result<String, Halt>,
) -> Result<String, Halt> {
    let Some(transcript) = transcript else { return ask(commands) };
    transcript.add(&commands, is_new);
    ask(commands).inspect(|reply| transcript.add_reply(reply))
}

impl Solving<'_> {
    /// Runs the pending commands, and returns the verdict on each query. Anything but `sat` and `unsat` is no answer.
    pub(super) fn verdicts(&mut self) -> Result<Vec<bool>, Halt> {
        self.run_pending(false)
    }

    /// Looks for a solution, and leaves it in `values`.
    pub(super) fn find(&mut self) -> Result<bool, Halt> {
        self.pending.push(SolverCommand::CheckSat(Vec::new()));
        Ok(self.run_pending(true)? == [true])
    }

    fn run_pending(&mut self, wants_values: bool) -> Result<Vec<bool>, Halt> {
        let commands = std::mem::take(&mut self.pending);
        if !self.task.compile.is_cnf() && self.solver.is_incremental(&self.stop)? {
            return self.run_in_session(&commands, wants_values);
        }
        let mut verdicts = Vec::new();
        for command in commands {
            let Some(in_force) = self.dialogue.scopes.apply(command) else { continue };
            verdicts.push(if self.task.compile.is_cnf() {
                self.decide_as_cnf(&in_force)?
            } else {
                self.decide_in_new_process(&in_force, wants_values)?
            });
        }
        Ok(verdicts)
    }

    fn run_in_session(&mut self, commands: &[SolverCommand], wants_values: bool) -> Result<Vec<bool>, Halt> {
        if self.dialogue.sent == 0 {
            self.send_script()?;
        }
        let text = self.script.commands_text(commands);
        self.dialogue.sent += text.len();
        let reply = self.ask(text)?;
        let lines = reply.lines().map(str::trim).filter(|line| !line.is_empty());
        let verdicts: Vec<bool> = lines.map(is_sat).collect::<Result<_, _>>()?;
        if verdicts.len()
            != commands.iter().filter(|command| matches!(command, SolverCommand::CheckSat(_))).count()
        {
            return Err(unreadable(&reply));
        }
        if wants_values && verdicts == [true] {
            let request = self.script.get_values(&self.declared);
            let reply = if request.is_empty() { request } else { self.ask(request)? };
            self.read_values(&reply)?;
        }
        Ok(verdicts)
    }

    /// In pieces, so that a long script is not held again, here or by a linked Z3.
    fn send_script(&mut self) -> Result<(), Halt> {
        let text = self.text()?;
        self.dialogue.sent = text.len();
        let mut rest = &text[..];
        let mut opening = if self.task.compile.form == Form::Benchmark { PRODUCE_MODELS } else { "" };
        while !rest.is_empty() {
            let cut = rest.get(PIECE_BYTES..).and_then(|later| later.find("\n(assert"));
            let (piece, later) = rest.split_at(cut.map_or(rest.len(), |cut| PIECE_BYTES + cut + 1));
            rest = later;
            let reply = self.ask([std::mem::take(&mut opening), piece].concat())?;
            if !reply.trim().is_empty() {
                return Err(unreadable(&reply));
            }
        }
        Ok(())
    }

    fn ask(&mut self, text: String) -> Result<String, Halt> {
        let session = match self.dialogue.session.take() {
            Some(session) => session,
            None => self.solver.start()?,
        };
        let is_new = !std::mem::replace(&mut self.dialogue.has_spoken, true);
        let session = self.dialogue.session.insert(session);
        recorded(self.task.transcript.as_ref(), text, is_new, |text| session.ask(text, &self.stop))
    }

    /// Gives one whole script to a solver that has seen nothing else.
    pub(super) fn run_once(&self, script: String) -> Result<String, Halt> {
        recorded(self.task.transcript.as_ref(), script, true, |script| {
            if self.task.reuses_solver && self.solver.is_z3() {
                self.solver.start()?.ask(script, &self.stop)
            } else {
                self.solver.run_once(script, &self.stop)
            }
        })
    }

    fn decide_in_new_process(
        &mut self,
        in_force: &[SolverCommand],
        wants_values: bool,
    ) -> Result<bool, Halt> {
        let opening = if self.task.compile.form == Form::Benchmark { PRODUCE_MODELS } else { "" };
        let request = if wants_values { self.script.get_values(&self.declared) } else { String::new() };
        let script =
            [opening, &self.text()?, &self.script.commands_text(in_force), "(check-sat)\n", &request];
        let reply = self.run_once(script.concat())?;
        self.read_reply(&reply, wants_values)
    }

    /// A verdict, and perhaps values. After any verdict but `sat`, the request for those has drawn an error.
    pub(super) fn read_reply(&mut self, reply: &str, has_values: bool) -> Result<bool, Halt> {
        let (verdict, values) = first_line_and_rest(reply);
        let is_found = is_sat(verdict)?;
        if is_found && has_values {
            self.read_values(values)?;
        }
        Ok(is_found)
    }

    fn read_values(&mut self, reply: &str) -> Result<(), Halt> {
        self.script.read_values(reply, &self.declared, &mut self.values).ok_or_else(|| unreadable(reply))
    }

    /// By way of the CNF that `compile` would write.
    fn decide_as_cnf(&mut self, in_force: &[SolverCommand]) -> Result<bool, Halt> {
        let mut command = self
            .solver
            .sat_command()
            .ok_or_else(|| Halt::Failed(EngineFailure::Refused("the solver reads no CNF".to_owned())))?;
        let solver = SatSolver::start(&mut command)?.believing_bare_verdicts();
        let mut cnf = Cnf::of_script(&self.script, in_force, usize::MAX, &self.stop)?;
        for clause in &self.dialogue.blocked {
            cnf.add_clause(clause);
        }
        let Some(assignment) = solver.solve(&cnf, &self.stop)? else { return Ok(false) };
        let denial = |&variable: &i32| if assignment.holds(variable) { -variable } else { variable };
        self.dialogue.latest = cnf.projection.iter().flatten().map(denial).collect();
        self.read_assignment(&cnf, &assignment);
        Ok(true)
    }

    pub(super) fn read_assignment(&mut self, cnf: &Cnf, assignment: &Assignment) {
        let by_symbol: rustc_hash::FxHashMap<_, _> = cnf.values(assignment).collect();
        self.script
            .read_symbols(&self.declared, &mut self.values, &mut |symbol| by_symbol.get(&symbol).copied())
            .expect("a CNF has the symbols of its script");
    }
}
