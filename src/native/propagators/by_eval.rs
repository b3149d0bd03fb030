use super::{Priority, Propagated, Propagator, Schedule, watch_all};
use crate::model::{Constraint, eval};
use crate::native::store::{Atom, Cause, Events, FIXED, OrConflict, Past, Store, Var};

/// The negation of any constraint, by forward checking with `eval`.
pub struct ByEval<'m> {
    pub constraint: &'m Constraint,
    /// The distinct variables that `eval` reads.
    pub scope: Box<[Var]>,
}

enum Unfixed {
    None,
    One(Var),
    Several,
}

impl ByEval<'_> {
    /// Also copies the fixed values for `eval`.
    fn unfixed(&self, store: &mut Store) -> Unfixed {
        let mut unfixed = Unfixed::None;
        for &var in &self.scope {
            store.assignment[var.index()] = store.min(var);
            if !store.is_fixed(var) {
                let Unfixed::None = unfixed else { return Unfixed::Several };
                unfixed = Unfixed::One(var);
            }
        }
        unfixed
    }

    fn accepts(&self, values: &[i64]) -> bool {
        !eval(self.constraint, values)
    }
}

impl Propagator for ByEval<'_> {
    fn watches(&self, watch: &mut dyn FnMut(Var, Events)) {
        watch_all(&self.scope, FIXED, watch);
    }

    fn propagate(&mut self, store: &mut Store, cause: Cause) -> OrConflict<Propagated> {
        match self.unfixed(store) {
            Unfixed::None if !self.accepts(&store.assignment) => return store.fail(cause.plain()),
            Unfixed::None => {}
            Unfixed::One(var) if store.size(var) <= store.tuning.tried_values => {
                let mut next = Some(store.min(var));
                while let Some(value) = next {
                    store.assignment[var.index()] = value;
                    store.effort += self.scope.len() as u64;
                    // The others are fixed, and `eval` refuses x = v ⇒ x ≠ v. [estimate]
                    if !self.accepts(&store.assignment) {
                        store.remove(var, value, cause.plain())?;
                    }
                    next = store.above(var, value);
                }
            }
            _ => return Ok(Propagated::Settled),
        }
        Ok(Propagated::Entailed)
    }

    fn is_impossible(&mut self, store: &mut Store) -> bool {
        matches!(self.unfixed(store), Unfixed::None) && !self.accepts(&store.assignment)
    }

    fn explain(&self, past: Past, claim: Option<Atom>, _: usize, atoms: &mut Vec<Atom>) {
        super::explain_by_values(self.scope.iter().copied(), past, claim, atoms);
    }

    fn schedule(&mut self, _: &mut Store) -> Schedule {
        Schedule::on_events(Priority::Costly)
    }

    #[cfg(test)]
    fn holds(&self, values: &[i64]) -> bool {
        self.accepts(values)
    }
}

#[cfg(test)]
mod tests {
    use crate::native::propagators::tests::example;

    #[test]
    fn the_last_variable_is_tried_value_by_value() {
        // The powers may pass 64 bits, so there is no variable that could hold them.
        example(
            "reify(pow(a,b,c),0) eq(b,70) eq(c,1) eq(a,d)",
            "a -2..2, b 0..99, c 0..1, d -2..2",
            "a -2 0 2, b 70, c 1, d -2 0 2",
        );
    }
}
