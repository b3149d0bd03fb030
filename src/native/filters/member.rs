use super::{Filter, Revised};
use crate::model::Domain;
use crate::native::store::{ANY, Events, FIXED, Literal, Outcome, Store, Var};

/// `literal` ⇔ `var` ∈ set. Arc consistent.
pub struct Member {
    var: Var,
    literal: Literal,
    inside: Domain,
    outside: Domain,
}

impl Member {
    pub fn new(var: Var, set: Domain, literal: Literal) -> Self {
        Self { var, literal, outside: set.complement(), inside: set }
    }

    fn sides(&self) -> [(Literal, &Domain); 2] {
        [(self.literal, &self.inside), (!self.literal, &self.outside)]
    }
}

impl Filter for Member {
    fn watches(&self, watch: &mut dyn FnMut(Var, Events)) {
        watch(self.var, ANY);
        watch(self.literal.var(), FIXED);
    }

    fn revise(&mut self, store: &mut Store) -> Outcome<Revised> {
        for (literal, set) in self.sides() {
            if store.holds(literal) {
                return store.keep(self.var, set.intervals()).map(|()| Revised::Entailed);
            }
            if !store.meets(self.var, set.intervals()) {
                return store.make_true(!literal).map(|()| Revised::Entailed);
            }
        }
        Ok(Revised::Settled)
    }

    fn is_impossible(&mut self, store: &mut Store) -> bool {
        self.sides()
            .iter()
            .any(|(literal, set)| store.holds(*literal) && !store.meets(self.var, set.intervals()))
    }
}
