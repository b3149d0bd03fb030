//! Branch and bound, for one objective or a lexicographic list of them.

use super::branch::{Phase, Test};
use super::{End, Search};
use crate::model::{Direction, Objective, Operand};
use crate::native::store::{Conflict, Outcome, Var};
use crate::stop::Halt;

/// After this many improvements in one tree, the objective may be creeping across a wide range,
/// so the search starts again on the better half of what is left.
const IMPROVEMENTS: u32 = 32;

impl Search<'_, '_> {
    pub(super) fn optimise(
        &mut self,
        objective: &Objective,
        mut phases: Vec<Phase>,
        auxiliary: &Phase,
    ) -> Result<(), Halt> {
        let goals: Vec<(Var, bool)> =
            objective.terms.iter().filter_map(|&term| goal(objective, term)).collect();
        // An auxiliary variable in the objective needs its best value, not just any.
        let direction = |rises| Some(if rises { Direction::Descending } else { Direction::Ascending });
        phases.push(Phase::in_order(goals.iter().map(|&(var, rises)| (var, direction(rises))).collect()));
        let mut probe: Option<(Var, Test)> = None;
        loop {
            let mut improvements = 0;
            let mut at_leaf = |search: &mut Self| {
                if search.demand_improvement().is_ok() && search.complete(auxiliary)? {
                    search.report()?;
                    search.best = Some(objective.score(&search.values));
                    improvements += 1;
                }
                Ok(improvements == IMPROVEMENTS)
            };
            self.propagator.push_level();
            let is_open = probe.map_or(Ok(true), |(var, test)| self.try_test(var, test, true))?;
            let end = if is_open { self.explore(&phases, u64::MAX, &mut at_leaf)? } else { End::Exhausted };
            self.propagator.backtrack(0);
            let alive = match (end, probe) {
                (End::Exhausted, None) => false,
                (End::Exhausted, Some((var, test))) => self.try_test(var, test, false)?,
                _ => self.settle(Ok(()))?,
            };
            if !alive {
                return Ok(());
            }
            let store = &self.propagator.store;
            probe = goals
                .iter()
                .find(|&&(var, _)| !store.is_fixed(var))
                .map(|&(var, rises)| (var, Test::half(store, var, rises)));
        }
    }

    /// Removes what cannot beat the best score so far.
    pub(super) fn demand_improvement(&mut self) -> Outcome {
        let (Some(objective), Some(best)) = (&self.model.search.objective, &self.best) else { return Ok(()) };
        let store = &mut self.propagator.store;
        let last = objective.terms.iter().rposition(|term| term.var().is_some());
        for (place, (&term, &score)) in objective.terms.iter().zip(best).enumerate() {
            let Some((var, rises)) = goal(objective, term) else { continue };
            let value = if matches!(term, Operand::Not(_)) { 1 - score } else { score };
            // Earlier terms may tie, but the last must improve.
            let gain = i128::from(Some(place) == last);
            match rises {
                true => store.confine(var, i128::from(value) + gain, i128::MAX)?,
                false => store.confine(var, i128::MIN, i128::from(value) - gain)?,
            }
            if store.value(var) != Some(value) {
                return Ok(());
            }
        }
        Err(Conflict)
    }
}

/// The variable of an objective's term, and whether it is better when greater.
fn goal(objective: &Objective, term: Operand) -> Option<(Var, bool)> {
    Some((Var(term.var()?.0), objective.maximise != matches!(term, Operand::Not(_))))
}
