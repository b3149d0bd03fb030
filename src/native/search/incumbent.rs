//! What all searches know about the optimum: the best solution so far, and a bound that none can beat.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex};

use crate::model::{Model, Objective, Operand};
use crate::native::SolutionSink;
use crate::support::stop::Halt;
use crate::support::threads::lock;

/// Searches on several threads may share it.
#[derive(Debug, Default)]
pub struct Incumbent {
    values: Mutex<Option<Arc<[i64]>>>,
    /// The improvements that have yet to be passed on, each with the nodes searched by then.
    unsent: Mutex<Vec<(Arc<[i64]>, u64)>>,
    improvements: AtomicU64,
    bound: Mutex<Option<Bound>>,
}

#[derive(Debug)]
struct Bound {
    /// The best that the objective's first variable can be in an improvement.
    hope: i64,
    /// No solution has a better one.
    score: Vec<i64>,
}

impl Incumbent {
    /// Keeps `values` if they are better, and says whether they are.
    pub fn offer(&self, objective: &Objective, values: &[i64], nodes: u64) -> bool {
        let mut best = lock(&self.values);
        let is_better = best
            .as_ref()
            .is_none_or(|best| objective.is_better(&objective.score(values), &objective.score(best)));
        if is_better {
            lock(&self.unsent).push((Arc::clone(best.insert(values.into())), nodes));
            self.improvements.fetch_add(1, Ordering::Release);
        }
        is_better
    }

    pub fn best(&self) -> Option<Arc<[i64]>> {
        lock(&self.values).clone()
    }

    #[inline]
    pub fn improvements(&self) -> u64 {
        self.improvements.load(Ordering::Acquire)
    }

    /// Sends those that have come since the last call.
    pub fn send_improvements(&self, sink: &mut dyn SolutionSink) -> Result<(), Halt> {
        let unsent = std::mem::take(&mut *lock(&self.unsent));
        unsent.iter().try_for_each(|(values, nodes)| sink.take(values, *nodes))
    }

    /// Takes note that in no improvement is the objective's first variable better than `hope`.
    /// Returns the part of the gap to the best solution that this closes, from 0 to 1.
    pub fn offer_bound(&self, model: &Model, hope: i64) -> f64 {
        let Some(objective) = &model.search.objective else { return 0.0 };
        let Some((first, rises)) = objective.goals().next() else { return 0.0 };
        let mut bound = lock(&self.bound);
        let old = bound.as_ref().map(|bound| bound.hope);
        if old.is_some_and(|old| if rises { hope >= old } else { hope <= old }) {
            return 0.0;
        }
        let hoped = |&term: &Operand| match (term, model.operand_domain(term)) {
            (Operand::Var(var), _) if var == first && objective.maximise == rises => hope,
            (Operand::Not(var), _) if var == first && objective.maximise != rises => 1 - hope,
            (_, domain) if objective.maximise => domain.max(),
            (_, domain) => domain.min(),
        };
        let mut score: Vec<i64> = objective.terms.iter().map(hoped).collect();
        let best = self.best();
        if let Some(reached) = best.as_ref().map(|best| objective.score(best))
            && objective.is_better(&reached, &score)
        {
            score = reached;
        }
        *bound = Some(Bound { hope, score });
        let worst = if rises { model.domain(first).min() } else { model.domain(first).max() };
        let reached = best.map_or(worst, |best| best[first.index()]);
        old.map_or(0.0, |old| (hope.abs_diff(old) as f64 / reached.abs_diff(old).max(1) as f64).min(1.0))
    }

    /// The best that has been offered as `hope`.
    pub fn hope(&self) -> Option<i64> {
        lock(&self.bound).as_ref().map(|bound| bound.hope)
    }

    /// A score that no solution beats.
    pub fn bound(&self) -> Option<Vec<i64>> {
        lock(&self.bound).as_ref().map(|bound| bound.score.clone())
    }
}
