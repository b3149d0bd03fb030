//! Solving with an SMT solver: the compiled script, then plain queries that enumerate or optimise.

use rustc_hash::FxHashSet;

use super::Task;
use super::conversation::failure;
use super::session::{Session, SmtSolver};
use crate::error::Error;
use crate::model::{Domain, Objective, Relation, VarId, first_assignment, next_assignment};
use crate::native::Sink;
use crate::smt::{CompileOptions, Condition, Extent, Script, expansion};
use crate::stop::Halt;

/// Solvers slow down with every scope that they have ever seen, so a session is replaced once it
/// has been sent this much, and twice the script, in queries.
const SESSION_BYTES: usize = 200_000;
/// What one term of an encoding comes to in Z3, as measured on large `gcc`s.
const TERM_BYTES: u64 = 1000;
/// An objective with more values than this is improved by growing steps, not by one at a time.
const WALKED_VALUES: u128 = 64;
/// Known solutions tested in one exchange with the solver.
const BATCH: usize = 32;

pub fn solve(
    solver: &SmtSolver,
    task: &Task,
    rejected: &mut Vec<usize>,
    sink: &mut dyn Sink,
) -> Result<(), Halt> {
    let mut solving = Solving::start(solver, task, task.model.constraints.len())?;
    let mut accepted = Vec::new();
    for (batch, known) in task.known.chunks(BATCH).enumerate() {
        for (place, is_accepted) in solving.accepts(known)?.into_iter().enumerate() {
            if is_accepted { accepted.push(&known[place][..]) } else { rejected.push(batch * BATCH + place) }
        }
    }
    match &task.model.search.objective {
        Some(objective) => solving.optimise(objective, &accepted, sink),
        None => solving.enumerate(&accepted, sink),
    }
}

/// The index of the first constraint with whose encoding the solver rejects `solution`.
pub fn rejecting_constraint(solver: &SmtSolver, task: &Task, solution: &[i64]) -> Option<usize> {
    let accepts = |count: usize| {
        Solving::start(solver, task, count).and_then(|mut solving| solving.accepts(&[solution.to_vec()]))
    };
    let (mut accepted, mut rejected) = (0, task.model.constraints.len());
    if accepts(rejected).ok()? == [true] {
        return None;
    }
    while accepted + 1 < rejected {
        let middle = accepted.midpoint(rejected);
        if accepts(middle).ok()? == [true] {
            accepted = middle;
        } else {
            rejected = middle;
        }
    }
    rejected.checked_sub(1)
}

struct Solving<'a> {
    task: &'a Task<'a>,
    script: Script<'a>,
    solver: &'a SmtSolver,
    session: Session,
    /// The script, for the next session, and the bytes sent to this one.
    text: String,
    sent: usize,
    /// Commands that have no reply. They go out with the next query.
    pending: String,
    declared: Vec<VarId>,
    /// The decision variables that the script declares, and those that it leaves out as unused.
    deciding: Vec<VarId>,
    unused: Vec<VarId>,
    values: Vec<i64>,
}

/// A part of the space, with the solutions found in it as values of the deciding variables.
#[derive(Default)]
struct Part {
    conditions: Vec<Condition>,
    found: Vec<Vec<i64>>,
}

impl<'a> Solving<'a> {
    fn start(solver: &'a SmtSolver, task: &'a Task<'a>, constraints: usize) -> Result<Self, Halt> {
        let model = task.model;
        if let Some(memory) = task.stop.memory.filter(|memory| expansion(model) * TERM_BYTES > memory.bytes) {
            return Err(Halt::OutOfMemory(format!("the encoding would not fit, since {memory}")));
        }
        // Started first, so that it loads while the model compiles.
        let session = solver.start()?;
        let options = CompileOptions { dialect: solver.dialect(), comments: false, ..task.compile.clone() };
        // The solver will need several times what the encoding does. So this gives way before any other engine must.
        let stop = task.stop.clone().within(task.stop.memory.map(|memory| memory.bytes / 2));
        let mut text = Vec::new();
        let mut script = Script::encode(model, &options, &Extent { constraints, stop: &stop })?;
        text.extend_from_slice(solver.preamble(script.logic).as_bytes());
        script.write_assertions(&mut text, &stop).map_err(Error::Write)?;
        let declared = model.vars().filter(|&var| script.declares(var)).collect();
        let (deciding, unused) = model.decision_vars().into_iter().partition(|&var| script.declares(var));
        let values = model.vars().map(|var| model.domain(var).min()).collect();
        let text = String::from_utf8(text).expect("a script is ASCII");
        Ok(Self {
            task,
            script,
            solver,
            session,
            pending: text.clone(),
            text,
            sent: 0,
            declared,
            deciding,
            unused,
            values,
        })
    }

    fn ask(&mut self, commands: &str) -> Result<String, Halt> {
        self.sent += self.pending.len() + commands.len();
        self.session.ask(std::mem::take(&mut self.pending) + commands, &self.task.stop)
    }

    /// The replies to `count` queries. Anything but `sat` and `unsat` is no answer.
    fn verdicts(&mut self, commands: &str, count: usize) -> Result<Vec<bool>, Halt> {
        let reply = self.ask(commands)?;
        let lines = reply.lines().map(str::trim).filter(|line| !line.is_empty());
        let verdicts = lines.map(|line| match line {
            "sat" | "unsat" => Ok(line == "sat"),
            "unknown" => Err(Halt::GaveUp("the solver said \"unknown\"".to_owned())),
            _ => Err(unreadable(line)),
        });
        verdicts
            .collect::<Result<Vec<_>, _>>()
            .and_then(|all| if all.len() == count { Ok(all) } else { Err(unreadable(&reply)) })
    }

    /// Looks for a solution, and leaves it in `values`.
    fn find(&mut self) -> Result<bool, Halt> {
        let is_found = self.verdicts("(check-sat)\n", 1)?[0];
        if is_found {
            let request = self.script.get_values(&self.declared);
            let reply = if request.is_empty() { request } else { self.ask(&request)? };
            self.script
                .read_values(&reply, &self.declared, &mut self.values)
                .ok_or_else(|| unreadable(&reply))?;
        }
        Ok(is_found)
    }

    fn accepts(&mut self, solutions: &[Vec<i64>]) -> Result<Vec<bool>, Halt> {
        let mut commands = String::new();
        for values in solutions {
            let assertion = self
                .script
                .assert_all(self.declared.iter().map(|&var| (var, Domain::single(values[var.index()]))));
            commands += &format!("(push 1)\n{assertion}(check-sat)\n(pop 1)\n");
        }
        self.verdicts(&commands, solutions.len())
    }

    fn projection(&self) -> Vec<i64> {
        self.deciding.iter().map(|var| self.values[var.index()]).collect()
    }

    fn block(&mut self, projection: &[i64]) {
        self.pending += &self.script.assert_not_all(
            self.deciding.iter().zip(projection).map(|(&var, &value)| (var, Domain::single(value))),
        );
    }

    /// Sends `values` with every combination of the unused decision variables, for which no solver is needed.
    fn send_each(&mut self, sink: &mut dyn Sink) -> Result<(), Halt> {
        let domains: Vec<&Domain> = self.unused.iter().map(|&var| self.task.model.domain(var)).collect();
        first_assignment(&self.unused, &domains, &mut self.values);
        loop {
            self.task.stop.check()?;
            sink.take(&self.values, 0)?;
            if !next_assignment(&self.unused, &domains, &mut self.values) {
                return Ok(());
            }
        }
    }

    fn enumerate(&mut self, accepted: &[&[i64]], sink: &mut dyn Sink) -> Result<(), Halt> {
        let mut whole = Part::default();
        let mut seen = FxHashSet::default();
        for &values in accepted {
            self.values.copy_from_slice(values);
            if seen.insert(self.projection()) {
                whole.found.push(self.projection());
                self.send_each(sink)?;
            }
        }
        // A first query outside any `push` lets a solver use its stronger one-shot methods.
        if whole.found.is_empty() {
            if !self.find()? {
                return Ok(());
            }
            whole.found.push(self.projection());
            self.send_each(sink)?;
        }
        let mut parts = vec![whole];
        while let Some(mut part) = parts.pop() {
            if self.sent > SESSION_BYTES + 3 * self.text.len() {
                self.session = self.solver.start()?;
                (self.pending, self.sent) = (self.text.clone(), 0);
            }
            if !self.exhaust(&mut part, sink)? {
                parts.extend(self.split(part));
            }
        }
        Ok(())
    }

    /// Finds the rest of a part's solutions. `false` if its pile of blocked ones grew too high first.
    fn exhaust(&mut self, part: &mut Part, sink: &mut dyn Sink) -> Result<bool, Halt> {
        let most_blocked = self.task.compile.tuning.blocked_solutions;
        if part.found.len() >= most_blocked {
            return Ok(false);
        }
        self.pending += "(push 1)\n";
        self.pending += &self.script.assert_all(part.conditions.iter().cloned());
        for projection in &part.found {
            self.block(projection);
        }
        while part.found.len() < most_blocked && self.find()? {
            let projection = self.projection();
            let is_inside = part.conditions.iter().all(|(var, side)| side.contains(self.values[var.index()]));
            if !is_inside || part.found.contains(&projection) {
                return Err(Halt::Crashed("the solver returned a solution that was excluded".to_owned()));
            }
            self.send_each(sink)?;
            self.block(&projection);
            part.found.push(projection);
        }
        self.pending += "(pop 1)\n";
        Ok(part.found.len() < most_blocked)
    }

    /// Cuts a part where its known solutions divide most evenly.
    fn split(&self, part: Part) -> [Part; 2] {
        let cuts = (0..self.deciding.len()).map(|place| {
            let mut column: Vec<i64> = part.found.iter().map(|projection| projection[place]).collect();
            column.sort_unstable();
            let steps = (1..column.len()).filter(|&below| column[below - 1] < column[below]);
            steps.map(|below| (below.abs_diff(column.len() / 2), place, column[below - 1])).min()
        });
        let (_, place, value) = cuts.flatten().min().expect("the solutions of a part all differ");
        let lower = Domain::related(Relation::AtMost, value);
        [lower.complement(), lower].map(|side| Part {
            found: part.found.iter().filter(|projection| side.contains(projection[place])).cloned().collect(),
            conditions: part.conditions.iter().cloned().chain([(self.deciding[place], side)]).collect(),
        })
    }

    /// Passes on `values` as an improvement, and lets any other engine know of it.
    fn improve(&mut self, objective: &Objective, sink: &mut dyn Sink) -> Result<(), Halt> {
        if let Some(incumbent) = &self.task.native.incumbent
            && self.task.model.violation(&self.values).is_none()
        {
            incumbent.offer(objective, &self.values);
        }
        sink.take(&self.values, 0)
    }

    /// Takes over another engine's solution, if it is better than `values` or there is none yet. Says whether it has.
    fn adopt(&mut self, objective: &Objective, has_solution: bool) -> bool {
        let shared = self.task.native.incumbent.as_ref().and_then(|incumbent| incumbent.best());
        let is_better = |other: &[i64]| {
            !has_solution || objective.is_better(&objective.score(other), &objective.score(&self.values))
        };
        let Some(better) = shared.filter(|other| is_better(other)) else { return false };
        self.values.copy_from_slice(&better);
        true
    }

    /// Settles one term after the other.
    fn optimise(
        &mut self,
        objective: &Objective,
        accepted: &[&[i64]],
        sink: &mut dyn Sink,
    ) -> Result<(), Halt> {
        let is_better = |a: &[i64], b: &[i64]| objective.is_better(&objective.score(a), &objective.score(b));
        if let Some(best) =
            accepted.iter().copied().reduce(|best, next| if is_better(next, best) { next } else { best })
        {
            self.values.copy_from_slice(best);
        } else if !self.adopt(objective, false) && !self.find()? {
            return Ok(());
        }
        self.improve(objective, sink)?;
        let goals: Vec<(VarId, bool)> = objective.goals().collect();
        for (place, &(var, rises)) in goals.iter().enumerate() {
            self.optimise_term(objective, (var, rises), place + 1 == goals.len(), sink)?;
            self.pending += &self.script.assert_all([(var, Domain::single(self.values[var.index()]))]);
        }
        Ok(())
    }

    /// On a wide range the demanded gain doubles while it is met, and halves the gap after that.
    fn optimise_term(
        &mut self,
        objective: &Objective,
        (var, rises): (VarId, bool),
        is_last: bool,
        sink: &mut dyn Sink,
    ) -> Result<(), Halt> {
        let (domain, sign) = (self.task.model.domain(var), if rises { 1 } else { -1 });
        // The best value that has not been ruled out.
        let mut hope = i128::from(if rises { domain.max() } else { domain.min() });
        let mut gain = 1;
        loop {
            self.adopt(objective, true);
            let reached = i128::from(self.values[var.index()]);
            let room = (hope - reached) * sign;
            if room <= 0 {
                return Ok(());
            }
            gain = gain.min((room + 1) / 2);
            let target = reached + sign * gain;
            // A demand that need never be taken back stays outside any scope, where a solver is at its strongest.
            let is_final = is_last && gain == 1;
            self.pending += if is_final { "" } else { "(push 1)\n" };
            self.pending += &self.script.assert_all([(
                var,
                Domain::related(if rises { Relation::AtLeast } else { Relation::AtMost }, target as i64),
            )]);
            if self.find()? {
                self.improve(objective, sink)?;
                gain *= if domain.size() > WALKED_VALUES { 2 } else { 1 };
            } else {
                hope = target - sign;
            }
            self.pending += if is_final { "" } else { "(pop 1)\n" };
        }
    }
}

impl From<Error> for Halt {
    /// Why a model could not be encoded.
    fn from(error: Error) -> Self {
        match error {
            Error::Invalid(invalid) => Self::GaveUp(invalid.summary()),
            other => other.halt().unwrap_or_else(|| Self::GaveUp(other.to_string())),
        }
    }
}

fn unreadable(reply: &str) -> Halt {
    let words: String =
        reply.trim().chars().take(200).map(|c| if c.is_control() { ' ' } else { c }).collect();
    failure(format!("the solver replied: {}", if words.is_empty() { "nothing" } else { &words }))
}
