//! What a few propagators do besides narrowing.

use crate::native::elimination::ConditionalRow;
use crate::native::store::{Atom, Cause, Entry, OrConflict, Store, Var};

pub enum PropagatorRole<'a> {
    Listener(&'a mut dyn Listener),
    LinearContent(&'a dyn LinearContent),
    Adviser(&'a mut dyn Adviser),
}

/// A propagator on a long list hears of each change, so that a revision need not read the list.
pub trait Listener {
    /// Asked once, before the first revision: the variables for which it wants the other two calls.
    fn listen(&mut self, store: &mut Store) -> &[Var];

    /// Tells it of one change, once for each time that it named the variable. It may set only its cells.
    fn hear(&mut self, store: &mut Store, change: &Entry);

    /// Makes the removals from `var` that it has put off, since the search is about to choose a value for it.
    fn before_choice(&mut self, _store: &mut Store, _var: Var, _cause: Cause) -> OrConflict {
        Ok(())
    }
}

/// A propagator that takes part in elimination.
pub trait LinearContent {
    /// Appends linear consequences of the constraint within the current domains.
    fn linear_rows(&self, store: &Store, rows: &mut Vec<ConditionalRow>);
}

/// A propagator that has a say in the choices.
pub trait Adviser {
    /// Asked at a fixpoint. `guide` is a good solution.
    fn advise(&mut self, store: &mut Store, guide: Option<&[i64]>) -> Advice;
}

/// What an adviser would have the search do next.
pub enum Advice {
    None,
    Choose(Atom),
    /// It has more to do at this node.
    PropagateAgain,
}
