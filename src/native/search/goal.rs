//! The demand for a better solution.

use std::sync::Arc;

use super::order::Phase;
use crate::model::{Direction, Model, Objective};
use crate::native::Incumbent;
use crate::native::propagate::{Failure, Propagation};
use crate::native::store::{Atom, OrConflict, StepId, Store, Var};
use crate::tuning::ORDERED_IMPROVEMENTS;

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
        let improvements = self.incumbent.improvements();
        let is_new = self.improvements_seen != improvements;
        if is_new {
            self.improvements_seen = improvements;
            self.best = self.incumbent.best();
        }
        is_new
    }

    /// Propagates, with the demand for a better solution as one more constraint.
    #[inline]
    pub fn settle(&self, propagation: &mut Propagation) -> Result<(), Failure> {
        loop {
            propagation.propagate()?;
            let Some(best) = &self.best else { return Ok(()) };
            self.demand_better_than(best, &mut propagation.store)?;
            if !propagation.store.has_news() {
                return Ok(());
            }
        }
    }

    /// While the earlier terms can only tie, a term must be at least as good, and the last must be better.
    fn demand_better_than(&self, best: &[i64], store: &mut Store) -> OrConflict {
        let mut ties: smallvec::SmallVec<[Atom; 2]> = smallvec::SmallVec::new();
        for (index, &(var, rises)) in self.terms.iter().enumerate() {
            store.effort += 2;
            let at_least = var.at_least(best[var.index()]);
            let at_most = var.at_most(best[var.index()]);
            let (as_good, no_better) = if rises { (at_least, at_most) } else { (at_most, at_least) };
            let can_improve = !store.entails(no_better);
            let demand = if can_improve && index + 1 == self.terms.len() { !no_better } else { as_good };
            if !store.entails(demand) {
                store.argue(StepId::DEMAND);
                let reason = store.listed(ties.iter().copied());
                store.impose(demand, reason)?;
            }
            if can_improve {
                return Ok(());
            }
            ties.push(no_better);
        }
        store.argue(StepId::DEMAND);
        let reason = store.listed(ties);
        store.fail(reason)
    }

    /// The first term's variable, and whether it is better when greater.
    pub fn first(&self) -> Option<(Var, bool)> {
        self.terms.first().copied()
    }

    /// The best that the first term can still be.
    pub fn hope(&self, store: &Store) -> Option<i64> {
        self.first()
            .map(|(var, rises)| if rises { store.root_bounds(var).1 } else { store.root_bounds(var).0 })
    }

    /// What another search has proved of the first term, if this one does not know it yet.
    pub fn news(&self, store: &Store) -> Option<Atom> {
        let (var, rises) = self.first()?;
        let hope = self.incumbent.hope()?;
        Some(if rises { var.at_most(hope) } else { var.at_least(hope) })
            .filter(|&atom| !store.root().entails(atom))
    }

    /// The first open term, better by `gain` than it has to be. It asks for at most the better half.
    pub fn ahead(&self, store: &Store, gain: u64) -> Option<Atom> {
        let &(var, rises) = self.terms.iter().find(|&&(var, _)| !store.is_fixed(var))?;
        let (min, max) = store.bounds(var);
        let gain = gain.min(store.span(var).div_ceil(2));
        Some(if rises {
            var.at_least(min.wrapping_add_unsigned(gain))
        } else {
            var.at_most(max.wrapping_sub_unsigned(gain))
        })
    }

    /// Whether some term has so many values that improving it one at a time could take for ever.
    pub fn is_wide(&self, store: &Store) -> bool {
        self.terms.iter().any(|&(var, _)| store.is_wide(var))
    }

    /// Whether a wide objective has improved so often that the model's order is best given up.
    pub fn may_be_creeping(&self, store: &Store) -> bool {
        self.improvements_seen >= ORDERED_IMPROVEMENTS.into() && self.is_wide(store)
    }
}
