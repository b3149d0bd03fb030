//! The optimum from an SMT solver, by plain queries that each demand a better solution.

use super::Solving;
use crate::model::{Domain, Objective, Relation, VarId};
use crate::native::SolutionSink;
use crate::smt::{Query, SolverCommand};
use crate::support::stop::Halt;
use crate::tuning::WALKED_OBJECTIVE_VALUES;

impl Solving<'_> {
    /// Passes on `values` as an improvement, and lets any other engine know of it.
    fn improve(&mut self, objective: &Objective, sink: &mut dyn SolutionSink) -> Result<(), Halt> {
        if let Some(incumbent) = &self.task.native.incumbent
            && self.task.model.violation(&self.values).is_none()
        {
            incumbent.offer(objective, &self.values, 0);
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
    pub(super) fn optimise(
        &mut self,
        objective: &Objective,
        known: &[Vec<i64>],
        sink: &mut dyn SolutionSink,
    ) -> Result<(), Halt> {
        let is_better = |a: &[i64], b: &[i64]| objective.is_better(&objective.score(a), &objective.score(b));
        if let Some(best) = known.iter().reduce(|best, next| if is_better(next, best) { next } else { best })
        {
            self.values.copy_from_slice(best);
        } else if !self.adopt(objective, false) && !self.find()? {
            return Ok(());
        }
        self.improve(objective, sink)?;
        let goals: Vec<(VarId, bool)> = objective.goals().collect();
        for (index, &(var, rises)) in goals.iter().enumerate() {
            self.optimise_term(objective, (var, rises), (index == 0, index + 1 == goals.len()), sink)?;
            self.assert(Query::In((var, Domain::single(self.values[var.index()]))));
        }
        Ok(())
    }

    /// On a wide range the demanded gain doubles while it is met, and halves the gap after that.
    fn optimise_term(
        &mut self,
        objective: &Objective,
        (var, rises): (VarId, bool),
        (is_first, is_last): (bool, bool),
        sink: &mut dyn SolutionSink,
    ) -> Result<(), Halt> {
        let domain = self.task.model.domain(var);
        let sign = if rises { 1 } else { -1 };
        // The best value that has not been ruled out.
        let mut hope = i128::from(if rises { domain.max() } else { domain.min() });
        let mut gain = 1;
        loop {
            if let Some(incumbent) = self.task.native.incumbent.as_ref().filter(|_| is_first) {
                incumbent.offer_bound(self.task.model, hope as i64);
            }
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
            self.pending.extend((!is_final).then_some(SolverCommand::Push));
            let relation = if rises { Relation::AtLeast } else { Relation::AtMost };
            self.assert(Query::In((var, Domain::related(relation, target as i64))));
            if self.find()? {
                self.improve(objective, sink)?;
                gain *= if domain.size() > WALKED_OBJECTIVE_VALUES { 2 } else { 1 };
            } else {
                hope = target - sign;
            }
            self.pending.extend((!is_final).then_some(SolverCommand::Pop));
        }
    }
}
