//! Has an SMT solver confirm a list of solutions: it accepts each, and finds no other in their cube.
//!
//! Each condition gets a Boolean constant as its name. The questions are then short, and a solution can be
//! given as assumptions, for which a solver adds nothing and prints no model.

use std::fmt::Write;
use std::time::{Duration, Instant};

use rustc_hash::FxHashMap;

use super::{Questions, Solving};
use crate::engine::Task;
use crate::engine::session::SmtSolver;
use crate::model::{Condition, Cube, VarId, lies_in};
use crate::stop::Halt;
use crate::tuning::{CONFIRMED_BATCH, CONFIRMED_GROUP, CONFIRMING_SESSION_BYTES, PATIENCE_IN_LOADS};

/// A part of the space, and all the solutions that it is claimed to have.
pub struct Claim {
    pub cube: Cube,
    /// These are no part of it.
    pub left_out: Vec<Cube>,
    /// Sorted by the values of the variables that [`Confirmer::new`] was given.
    pub solutions: Vec<Vec<i64>>,
}

impl Claim {
    /// Its part in which `side` holds.
    pub fn within(&self, side: Condition) -> Self {
        Self {
            cube: self.cube.iter().copied().chain([side]).collect(),
            left_out: self.left_out.clone(),
            solutions: self.solutions.iter().filter(|values| side.holds(values)).cloned().collect(),
        }
    }

    /// Whether it should have the solution `values`, and has not.
    pub fn lacks(&self, values: &[i64], deciding: &[VarId]) -> bool {
        let is_same = |other: &Vec<i64>| deciding.iter().all(|var| other[var.index()] == values[var.index()]);
        lies_in(&self.cube, values)
            && !self.left_out.iter().any(|cube| lies_in(cube, values))
            && !self.solutions.iter().any(is_same)
    }
}

/// What came of the search for a solution that a claim lacks.
pub enum Other {
    None,
    Found(Vec<i64>),
    OutOfPatience,
}

pub struct Confirmer<'a> {
    solving: Solving<'a>,
    deciding: &'a [VarId],
    /// The numbers of the constants that this session has.
    names: FxHashMap<Condition, usize>,
    /// How long a session takes to read the script.
    load_time: Duration,
    /// Whether the solver is given the auxiliary variables too, since finding them took it too long.
    gives_all_values: bool,
}

impl<'a> Confirmer<'a> {
    /// The script of `task` must declare every variable. `deciding` tell solutions apart.
    pub fn new(solver: &'a SmtSolver, task: &'a Task<'a>, deciding: &'a [VarId]) -> Result<Self, Halt> {
        let solving = Solving::start(solver, task, task.model.constraints.len(), Questions::Many)?;
        Ok(Self {
            solving,
            deciding,
            names: FxHashMap::default(),
            load_time: Duration::ZERO,
            gives_all_values: false,
        })
    }

    /// The place of the first of `solutions` that the solver refuses.
    pub fn first_refused(&mut self, solutions: &[Vec<i64>]) -> Result<Option<usize>, Halt> {
        let (all, mut start): (Vec<VarId>, _) = (self.solving.task.model.vars().collect(), 0);
        while start < solutions.len() {
            self.prepare()?;
            let (batch, mut commands) =
                (&solutions[start..solutions.len().min(start + CONFIRMED_BATCH)], String::new());
            for group in batch.chunks(CONFIRMED_GROUP) {
                self.push_acceptance(
                    group,
                    if self.gives_all_values { &all } else { self.deciding },
                    &mut commands,
                );
            }
            let can_give_more = !self.gives_all_values && self.deciding.len() < all.len();
            let patience =
                can_give_more.then(|| self.patience(self.solving.task.compile.tuning.patience) * 4);
            let Some(verdicts) = self.within(patience, |solving| solving.verdicts(&commands, batch.len()))?
            else {
                self.gives_all_values = true;
                continue;
            };
            if let Some(place) = verdicts.iter().position(|is_accepted| !is_accepted) {
                return Ok(Some(start + place));
            }
            start += batch.len();
        }
        Ok(None)
    }

    /// One query for each of `group`. What they share is asserted once, so that the solver propagates it once.
    fn push_acceptance(&mut self, group: &[Vec<i64>], vars: &[VarId], text: &mut String) {
        let is_shared =
            |var: &&VarId| group.iter().all(|values| values[var.index()] == group[0][var.index()]);
        let (shared, differing): (Vec<VarId>, Vec<VarId>) = vars.iter().partition(is_shared);
        *text += "(push 1)\n(assert ";
        self.push_cube(&shared.iter().map(|&var| Condition::as_in(&group[0], var)).collect::<Cube>(), text);
        *text += ")\n";
        for values in group {
            // cvc5 refuses an empty list of assumptions.
            if differing.is_empty() {
                *text += "(check-sat)\n";
                continue;
            }
            *text += "(check-sat-assuming (";
            for &var in &differing {
                self.push_name(Condition::as_in(values, var), text);
            }
            *text += "))\n";
        }
        *text += "(pop 1)\n";
    }

    /// Looks for a solution that `claim` lacks.
    pub fn search_beside(&mut self, claim: &Claim, patience: Option<Duration>) -> Result<Other, Halt> {
        self.prepare()?;
        let mut text = "(push 1)\n(assert ".to_owned();
        self.push_cube(&claim.cube, &mut text);
        text += ")\n(assert (not (or false false";
        for cube in &claim.left_out {
            self.push_cube(cube, &mut text);
        }
        if !claim.solutions.is_empty() {
            self.push_trie(&claim.solutions, 0, &mut text);
        }
        self.solving.pending += &(text + ")))\n");
        let Some(is_found) = self.within(patience.map(|patience| self.patience(patience)), Solving::find)?
        else {
            return Ok(Other::OutOfPatience);
        };
        self.solving.pending += "(pop 1)\n";
        Ok(if is_found { Other::Found(self.solving.values.clone()) } else { Other::None })
    }

    fn patience(&self, usual: Duration) -> Duration {
        usual.max(self.load_time.saturating_mul(PATIENCE_IN_LOADS))
    }

    /// `None` if `patience` ran out. The session is then lost.
    fn within<T>(
        &mut self,
        patience: Option<Duration>,
        ask: impl FnOnce(&mut Solving<'a>) -> Result<T, Halt>,
    ) -> Result<Option<T>, Halt> {
        let usual = self.solving.stop.clone();
        self.solving.stop = usual.clone().after(patience);
        let reply = ask(&mut self.solving);
        self.solving.stop = usual;
        if reply.as_ref().is_err_and(|halt| *halt == Halt::Timeout) && self.solving.stop.check_time().is_ok()
        {
            self.solving.end_session();
            return Ok(None);
        }
        reply.map(Some)
    }

    /// Sees to a session that has read the script, and not too much else.
    fn prepare(&mut self) -> Result<(), Halt> {
        if self.solving.sent > CONFIRMING_SESSION_BYTES + 2 * self.solving.text.len() {
            self.solving.end_session();
        }
        if self.solving.sent == 0 {
            let started = Instant::now();
            self.names.clear();
            self.solving.verdicts("(push 1)\n(pop 1)\n", 0)?;
            self.load_time = started.elapsed();
        }
        Ok(())
    }

    /// Appends a blank and the name. Its declaration goes out before the next query, outside any scope.
    fn push_name(&mut self, condition: Condition, text: &mut String) {
        let next = self.names.len();
        let number = *self.names.entry(condition).or_insert(next);
        if number == next {
            let definition = self
                .solving
                .script
                .name_condition(&format!("c!{number}"), (condition.var, condition.allowed()));
            self.solving.pending += &definition;
        }
        write!(text, " c!{number}").expect("a string takes any text");
    }

    fn push_cube(&mut self, cube: &[Condition], text: &mut String) {
        *text += "(and true true";
        for &condition in cube {
            self.push_name(condition, text);
        }
        text.push(')');
    }

    /// "It is one of `solutions`", which agree on the variables before `depth`.
    fn push_trie(&mut self, solutions: &[Vec<i64>], depth: usize, text: &mut String) {
        let (first, last, deciding) =
            (&solutions[0], &solutions[solutions.len() - 1], &self.deciding[depth..]);
        let shared = deciding.iter().take_while(|var| first[var.index()] == last[var.index()]).count();
        *text += if shared < 2 { "(and true true" } else { "(and" };
        for &var in &deciding[..shared] {
            self.push_name(Condition::as_in(first, var), text);
        }
        if let Some(var) = deciding.get(shared) {
            *text += "(or";
            for branch in solutions.chunk_by(|a, b| a[var.index()] == b[var.index()]) {
                self.push_trie(branch, depth + shared, text);
            }
            text.push(')');
        }
        text.push(')');
    }
}
