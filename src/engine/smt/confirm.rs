//! Has an SMT solver confirm a list of solutions: it accepts each, and finds no other in their cube.
//!
//! Each condition gets a Boolean constant as its name. The questions are then short, and a solution can be
//! given as assumptions, for which a solver adds nothing and prints no model.

use std::rc::Rc;
use std::time::{Duration, Instant};

use rustc_hash::FxHashMap;

use super::Solving;
use crate::engine::Task;
use crate::engine::session::SmtSolver;
use crate::model::{Condition, Cube, VarId, lies_in};
use crate::smt::{Query, Questions, SolverCommand};
use crate::support::stop::{EngineFailure, Halt};
use crate::tuning::{CONFIRMED_BATCH, CONFIRMED_GROUP, CONFIRMING_SESSION_BYTES, PATIENCE_IN_LOADS};

/// A part of the space, and all the solutions that it is claimed to have.
#[derive(Default)]
pub struct CubeClaim {
    pub cube: Cube,
    /// These are no part of it.
    pub left_out: Vec<Cube>,
    /// For a [`Confirmer`], they are sorted by the decision variables, in the order of the search.
    pub solutions: Vec<Vec<i64>>,
}

impl CubeClaim {
    /// Its part in which `side` holds.
    pub fn within(&self, side: Condition) -> Self {
        Self {
            cube: self.cube.iter().copied().chain([side]).collect(),
            left_out: self.left_out.clone(),
            solutions: self.solutions.iter().filter(|values| side.holds(values)).cloned().collect(),
        }
    }

    /// Whether it should have the solution `values`, and has not.
    fn lacks(&self, values: &[i64], deciding: &[VarId]) -> bool {
        let is_same = |other: &Vec<i64>| deciding.iter().all(|var| other[var.index()] == values[var.index()]);
        lies_in(&self.cube, values)
            && !self.left_out.iter().any(|cube| lies_in(cube, values))
            && !self.solutions.iter().any(is_same)
    }
}

pub struct Confirmer<'a> {
    solving: Solving<'a>,
    /// They tell solutions apart.
    deciding: Rc<[VarId]>,
    /// The numbers of the constants that this session has.
    names: FxHashMap<Condition, u32>,
    /// How long a session takes to read the script.
    load_time: Duration,
    /// Whether the solver is given the auxiliary variables too, since finding them took it too long.
    gives_all_values: bool,
}

impl<'a> Confirmer<'a> {
    pub fn new(solver: &'a SmtSolver, task: Task<'a>) -> Result<Self, Halt> {
        let model = task.model;
        let deciding = if model.search.objective.is_some() {
            model.vars().collect()
        } else {
            model.decision_order().into()
        };
        let solving = Solving::start(solver, task, Questions::Many)?;
        Ok(Self {
            solving,
            deciding,
            names: FxHashMap::default(),
            load_time: Duration::ZERO,
            gives_all_values: false,
        })
    }

    /// For each of `solutions`, whether the solver takes it for one.
    pub fn accepts(&mut self, solutions: &[Vec<i64>]) -> Result<Vec<bool>, Halt> {
        let model = self.solving.task.model;
        let mut verdicts = Vec::new();
        while verdicts.len() < solutions.len() {
            self.prepare()?;
            let rest = &solutions[verdicts.len()..];
            let batch = &rest[..rest.len().min(CONFIRMED_BATCH)];
            let given =
                if self.gives_all_values { model.vars().collect() } else { Rc::clone(&self.deciding) };
            let mut commands = Vec::new();
            for group in batch.chunks(CONFIRMED_GROUP) {
                self.push_acceptance(group, &given, &mut commands)?;
            }
            let can_give_more = given.len() < model.var_count();
            let patience =
                can_give_more.then(|| self.patience(self.solving.task.compile.tuning.patience) * 4);
            self.solving.pending.append(&mut commands);
            match self.within(patience, Solving::verdicts) {
                Err(Halt::OutOfPatience) => self.gives_all_values = true,
                replies => verdicts.extend(replies?),
            }
        }
        Ok(verdicts)
    }

    /// One query for each of `group`. What they share is asserted once, so that the solver propagates it once.
    fn push_acceptance(
        &mut self,
        group: &[Vec<i64>],
        vars: &[VarId],
        commands: &mut Vec<SolverCommand>,
    ) -> Result<(), Halt> {
        self.solving.stop.check()?;
        let is_shared =
            |var: &&VarId| group.iter().all(|values| values[var.index()] == group[0][var.index()]);
        let (shared, differing): (Vec<VarId>, Vec<VarId>) = vars.iter().partition(is_shared);
        let in_common =
            self.cube(&shared.iter().map(|&var| Condition::as_in(&group[0], var)).collect::<Cube>());
        commands.extend([SolverCommand::Push, SolverCommand::Assert(in_common)]);
        for values in group {
            commands.push(SolverCommand::CheckSat(
                differing.iter().map(|&var| self.name(Condition::as_in(values, var))).collect(),
            ));
        }
        commands.push(SolverCommand::Pop);
        Ok(())
    }

    /// Looks for a solution that `claim` lacks.
    pub fn search_beside(
        &mut self,
        claim: &CubeClaim,
        patience: Option<Duration>,
    ) -> Result<Option<Vec<i64>>, Halt> {
        self.prepare()?;
        let inside = self.cube(&claim.cube);
        let mut excluded = Vec::new();
        for cube in &claim.left_out {
            self.solving.stop.check()?;
            excluded.push(self.cube(cube));
        }
        if !claim.solutions.is_empty() {
            excluded.push(self.trie(&claim.solutions, 0));
        }
        let outside = Query::Not(Box::new(Query::Any(excluded)));
        self.solving.pending.extend([
            SolverCommand::Push,
            SolverCommand::Assert(inside),
            SolverCommand::Assert(outside),
        ]);
        let is_found = self.within(patience.map(|patience| self.patience(patience)), Solving::find)?;
        self.solving.pending.push(SolverCommand::Pop);
        let found = &self.solving.values;
        // A wrong solution is the referee's business, wherever it lies.
        if is_found
            && !claim.lacks(found, &self.deciding)
            && self.solving.task.model.violation(found).is_none()
        {
            return Err(Halt::Failed(EngineFailure::Crashed(
                "the solver returned a solution that was excluded".to_owned(),
            )));
        }
        Ok(is_found.then(|| found.clone()))
    }

    fn patience(&self, usual: Duration) -> Duration {
        usual.max(self.load_time.saturating_mul(PATIENCE_IN_LOADS))
    }

    /// If `patience` runs out, the session is lost.
    fn within<T>(
        &mut self,
        patience: Option<Duration>,
        ask: impl FnOnce(&mut Solving<'a>) -> Result<T, Halt>,
    ) -> Result<T, Halt> {
        let usual = self.solving.stop.clone();
        self.solving.stop = usual.clone().after(patience);
        let reply = ask(&mut self.solving);
        self.solving.stop = usual;
        if reply.as_ref().is_err_and(|halt| *halt == Halt::Timeout) && self.solving.stop.check_time().is_ok()
        {
            self.solving.end_session();
            return Err(Halt::OutOfPatience);
        }
        reply
    }

    /// Sees to a session that has read the script, and not too much else.
    fn prepare(&mut self) -> Result<(), Halt> {
        if self.solving.is_worn(CONFIRMING_SESSION_BYTES, 2) {
            self.solving.end_session();
        }
        if self.solving.dialogue.is_new() {
            let started = Instant::now();
            self.names.clear();
            self.solving.pending.extend([SolverCommand::Push, SolverCommand::Pop]);
            self.solving.verdicts()?;
            self.load_time = started.elapsed();
        }
        Ok(())
    }

    /// The number of its name. A new name is declared before the next query, outside any scope.
    fn name(&mut self, condition: Condition) -> u32 {
        let next = self.names.len() as u32;
        let number = *self.names.entry(condition).or_insert(next);
        if number == next {
            self.solving.pending.push(SolverCommand::Name(number, (condition.var, condition.allowed())));
        }
        number
    }

    fn cube(&mut self, cube: &[Condition]) -> Query {
        Query::All(cube.iter().map(|&condition| Query::Named(self.name(condition))).collect())
    }

    /// "It is one of `solutions`", which agree on the variables before `depth`.
    fn trie(&mut self, solutions: &[Vec<i64>], depth: usize) -> Query {
        let first = &solutions[0];
        let last = &solutions[solutions.len() - 1];
        let all_deciding = Rc::clone(&self.deciding);
        let deciding = &all_deciding[depth..];
        let shared = deciding.iter().take_while(|var| first[var.index()] == last[var.index()]).count();
        let mut parts: Vec<Query> = deciding[..shared]
            .iter()
            .map(|&var| Query::Named(self.name(Condition::as_in(first, var))))
            .collect();
        if let Some(var) = deciding.get(shared) {
            let branches = solutions.chunk_by(|a, b| a[var.index()] == b[var.index()]);
            parts.push(Query::Any(branches.map(|branch| self.trie(branch, depth + shared)).collect()));
        }
        Query::All(parts)
    }
}
