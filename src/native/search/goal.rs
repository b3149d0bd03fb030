//! The objective: the best solution so far, and the demand for a better one.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex};

use super::order::{Phase, half};
use crate::model::{Direction, Model, Objective};
use crate::native::Sink;
use crate::native::propagate::{Failure, Propagator};
use crate::native::store::{Atom, Outcome, Store, Var};
use crate::stop::Halt;
use crate::threads::lock;
use crate::tuning::ORDERED_IMPROVEMENTS;

/// The best solution that any search has found. Searches on several threads may share it.
#[derive(Debug, Default)]
pub struct Incumbent {
    values: Mutex<Option<Arc<[i64]>>>,
    /// The improvements that have yet to be passed on, each with the nodes searched by then.
    unsent: Mutex<Vec<(Arc<[i64]>, u64)>>,
    improvements: AtomicU64,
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

    /// Sends those that have come since the last call.
    pub fn send_improvements(&self, sink: &mut dyn Sink) -> Result<(), Halt> {
        let unsent = std::mem::take(&mut *lock(&self.unsent));
        unsent.iter().try_for_each(|(values, nodes)| sink.take(values, *nodes))
    }
}

/// One search's view of the objective. Without an objective it demands nothing.
pub struct Goal {
    /// The variables of the objective's terms, each with whether it is better when greater.
    terms: Vec<(Var, bool)>,
    incumbent: Arc<Incumbent>,
    improvements_seen: u64,
    /// The solution to beat.
    pub best: Option<Arc<[i64]>>,
}

impl Goal {
    pub fn new(model: &Model, incumbent: Arc<Incumbent>) -> Self {
        let terms =
            model.search.objective.iter().flat_map(Objective::goals).map(|(var, rises)| (var.into(), rises));
        Self { terms: terms.collect(), incumbent, improvements_seen: 0, best: None }
    }

    /// An auxiliary variable in the objective needs its best value, not just any.
    pub fn phase(&self) -> Phase {
        let direction = |rises| if rises { Direction::Descending } else { Direction::Ascending };
        Phase::in_order(self.terms.iter().map(|&(var, rises)| (var, direction(rises))))
    }

    /// Takes over the incumbent if it has improved, and says whether it has.
    #[inline]
    pub fn refresh(&mut self) -> bool {
        let improvements = self.incumbent.improvements.load(Ordering::Acquire);
        let is_new = std::mem::replace(&mut self.improvements_seen, improvements) != improvements;
        if is_new {
            self.best = self.incumbent.best();
        }
        is_new
    }

    /// Propagates, with the demand for a better solution as one more constraint.
    #[inline]
    pub fn settle(&self, propagator: &mut Propagator) -> Result<(), Failure> {
        loop {
            propagator.propagate()?;
            let Some(best) = &self.best else { return Ok(()) };
            self.demand_better_than(best, &mut propagator.store)?;
            if !propagator.store.has_news() {
                return Ok(());
            }
        }
    }

    /// While the earlier terms can only tie, a term must be at least as good, and the last must be better.
    fn demand_better_than(&self, best: &[i64], store: &mut Store) -> Outcome {
        let mut ties: smallvec::SmallVec<[Atom; 2]> = smallvec::SmallVec::new();
        for (place, &(var, rises)) in self.terms.iter().enumerate() {
            let (at_least, at_most) = (var.at_least(best[var.index()]), var.at_most(best[var.index()]));
            let (as_good, no_better) = if rises { (at_least, at_most) } else { (at_most, at_least) };
            let can_improve = !store.entails(no_better);
            let demand = if can_improve && place + 1 == self.terms.len() { !no_better } else { as_good };
            if !store.entails(demand) {
                let reason = store.listed(ties.iter().copied());
                store.impose(demand, reason)?;
            }
            if can_improve {
                return Ok(());
            }
            ties.push(no_better);
        }
        let reason = store.listed(ties);
        store.fail(reason)
    }

    /// Whether some term has so many values that improving it one at a time could take for ever.
    pub fn is_wide(&self, store: &Store) -> bool {
        self.terms.iter().any(|&(var, _)| store.is_wide(var))
    }

    /// Whether a wide objective has improved so often that the model's order is best given up.
    pub fn may_be_creeping(&self, store: &Store) -> bool {
        self.improvements_seen >= ORDERED_IMPROVEMENTS.into() && self.is_wide(store)
    }

    /// The better half of the first term that is open. Trying it keeps a wide objective from creeping.
    pub fn probe(&self, store: &Store) -> Option<Atom> {
        let &(var, rises) = self.terms.iter().find(|&&(var, _)| !store.is_fixed(var))?;
        Some(half(store, var, rises))
    }
}
