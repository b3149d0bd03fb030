//! The few clauses and equations from which the hints for one inference are sought.

use std::rc::Rc;

use crate::certificate::Term;

#[derive(Clone, Default)]
pub struct Premises {
    pub clauses: Vec<usize>,
    /// Equations with operators inside operators. They are only estimated.
    pub nested: Vec<usize>,
    /// Equations over terms: first for the parts of the model's constraints, and then for the solver's own
    /// variables. In each list, one that defines a variable comes before those that use it.
    pub parts: Vec<usize>,
    pub definitions: Vec<usize>,
    pub tallies: Option<Rc<Tallies>>,
}

/// How often each of some values occurs among the items.
pub struct Tallies {
    pub items: Vec<Term>,
    /// They rise by value.
    pub counts: Vec<CountedValue>,
}

pub struct CountedValue {
    pub value: i64,
    pub count: Term,
    /// The items with the value, less the count, are a variable that is 0.
    pub equation: usize,
}

impl Premises {
    pub fn of_clause(slot: Option<usize>) -> Self {
        Self { clauses: Vec::from_iter(slot), ..Self::default() }
    }

    pub fn include(&mut self, other: &Self) {
        self.clauses.extend(&other.clauses);
        self.nested.extend(&other.nested);
        self.parts.extend(&other.parts);
        self.definitions.extend(&other.definitions);
        self.tallies = self.tallies.take().or(other.tallies.clone());
    }

    /// A definition has a greater number than those that it uses.
    pub fn tidy(&mut self) {
        for list in [&mut self.clauses, &mut self.definitions] {
            list.sort_unstable();
            list.dedup();
        }
    }

    pub fn flat(&self) -> impl DoubleEndedIterator<Item = usize> + Clone + '_ {
        self.parts.iter().chain(&self.definitions).copied()
    }

    pub fn equations(&self) -> impl Iterator<Item = usize> + '_ {
        self.nested.iter().copied().chain(self.flat())
    }
}
