use super::{Filter, Priority, Revised, watch_all};
use crate::model::{Constraint, eval};
use crate::native::store::{Conflict, Events, FIXED, Outcome, Store, Var};

/// The last unfixed variable is tried value by value if it has no more than this.
const TRIED_VALUES: u64 = 256;

/// Any constraint, or its negation, by forward checking with `eval`.
pub struct ByEval<'m> {
    pub constraint: &'m Constraint,
    pub positive: bool,
    /// The distinct variables that `eval` reads.
    pub scope: Box<[Var]>,
}

impl ByEval<'_> {
    /// Copies the fixed values for `eval`, and returns the one unfixed variable. `None` while there are two.
    fn last_open(&self, store: &mut Store) -> Option<Option<Var>> {
        self.scope.iter().try_fold(None, |open, &var| {
            store.assignment[var.index()] = store.min(var);
            if store.is_fixed(var) { Some(open) } else { open.is_none().then_some(Some(var)) }
        })
    }

    fn holds(&self, store: &Store) -> bool {
        eval(self.constraint, &store.assignment) == self.positive
    }
}

impl Filter for ByEval<'_> {
    fn watches(&self, watch: &mut dyn FnMut(Var, Events)) {
        watch_all(&self.scope, FIXED, watch);
    }

    fn revise(&mut self, store: &mut Store) -> Outcome<Revised> {
        match self.last_open(store) {
            Some(None) if !self.holds(store) => return Err(Conflict),
            Some(None) => {}
            Some(Some(var)) if store.size(var) <= TRIED_VALUES => {
                let mut next = Some(store.min(var));
                while let Some(value) = next {
                    store.assignment[var.index()] = value;
                    if !self.holds(store) {
                        store.remove(var, value)?;
                    }
                    next = store.above(var, value);
                }
            }
            _ => return Ok(Revised::Settled),
        }
        Ok(Revised::Entailed)
    }

    fn is_impossible(&mut self, store: &mut Store) -> bool {
        self.last_open(store) == Some(None) && !self.holds(store)
    }

    fn priority(&self) -> Priority {
        Priority::Costly
    }
}
