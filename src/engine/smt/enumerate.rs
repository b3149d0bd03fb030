//! All solutions from an SMT solver. Each one found is blocked, and the space is cut in two wherever the
//! blocked ones pile up. Invariant: the parts that are left do not overlap, and hold every solution not yet sent.

use rustc_hash::FxHashSet;

use super::Solving;
use crate::model::{Domain, Relation, first_assignment, next_assignment};
use crate::native::SolutionSink;
use crate::smt::{Membership, Query, SolverCommand};
use crate::support::stop::{EngineFailure, Halt};
use crate::tuning::SESSION_BYTES;

/// A part of the space, with the solutions found in it as values of the deciding variables.
#[derive(Default)]
struct Part {
    conditions: Vec<Membership>,
    found: Vec<Vec<i64>>,
}

impl Solving<'_> {
    fn projection(&self) -> Vec<i64> {
        self.deciding.iter().map(|var| self.values[var.index()]).collect()
    }

    fn block(&mut self, projection: &[i64]) {
        self.assert(Query::excluding(&self.deciding, projection));
    }

    /// Sends `values` with every combination of the unused decision variables, for which no solver is needed.
    fn send_each(&mut self, sink: &mut dyn SolutionSink) -> Result<(), Halt> {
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

    /// One solution for each model that a counter would count, so that a wrong projection loses or repeats one.
    pub(super) fn enumerate_projected(&mut self, sink: &mut dyn SolutionSink) -> Result<(), Halt> {
        while self.find()? {
            sink.take(&self.values, 0)?;
            self.dialogue.block_latest_model();
        }
        Ok(())
    }

    pub(super) fn enumerate(&mut self, known: &[Vec<i64>], sink: &mut dyn SolutionSink) -> Result<(), Halt> {
        let mut whole = Part::default();
        let mut seen = FxHashSet::default();
        for values in known {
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
            if self.is_worn(SESSION_BYTES, 3) {
                self.end_session();
            }
            if !self.exhaust(&mut part, sink)? {
                parts.extend(self.split(part));
            }
        }
        Ok(())
    }

    /// Finds the rest of a part's solutions. `false` if its pile of blocked ones grew too high first.
    fn exhaust(&mut self, part: &mut Part, sink: &mut dyn SolutionSink) -> Result<bool, Halt> {
        let most_blocked = self.task.compile.tuning.blocked_solutions;
        if part.found.len() >= most_blocked {
            return Ok(false);
        }
        self.pending.push(SolverCommand::Push);
        self.assert(Query::all(part.conditions.iter().cloned()));
        for projection in &part.found {
            self.block(projection);
        }
        while part.found.len() < most_blocked && self.find()? {
            let projection = self.projection();
            let is_inside = part.conditions.iter().all(|(var, side)| side.contains(self.values[var.index()]));
            if !is_inside || part.found.contains(&projection) {
                return Err(Halt::Failed(EngineFailure::Crashed(
                    "the solver returned a solution that was excluded".to_owned(),
                )));
            }
            self.send_each(sink)?;
            self.block(&projection);
            part.found.push(projection);
        }
        self.pending.push(SolverCommand::Pop);
        Ok(part.found.len() < most_blocked)
    }

    /// Cuts a part where its known solutions divide most evenly.
    fn split(&self, part: Part) -> [Part; 2] {
        let cuts = (0..self.deciding.len()).map(|index| {
            let mut column: Vec<i64> = part.found.iter().map(|projection| projection[index]).collect();
            column.sort_unstable();
            let steps = (1..column.len()).filter(|&below| column[below - 1] < column[below]);
            steps.map(|below| (below.abs_diff(column.len() / 2), index, column[below - 1])).min()
        });
        let (_, index, value) = cuts.flatten().min().expect("the solutions of a part all differ");
        let lower = Domain::related(Relation::AtMost, value);
        [lower.complement(), lower].map(|side| Part {
            found: part.found.iter().filter(|projection| side.contains(projection[index])).cloned().collect(),
            conditions: part.conditions.iter().cloned().chain([(self.deciding[index], side)]).collect(),
        })
    }
}
