//! Splits what is left of a model into components, and writes a key for each.
//!
//! Invariant: two components with the same key have the same variables, with the same domains, and the same values
//! of those satisfy their constraints. A key may say more than it must, which only costs a lookup its success.

use num_bigint::BigUint;

use super::residual::{Residual, push_domain, push_number};
use crate::model::Model;
use crate::native::search::order::{Cursor, Order};
use crate::native::store::{Store, Var};
use crate::support::union_find::root_of;

/// A variable's position in the order of the search, among those of the model.
pub type Rank = u32;

/// Some variables, and every constraint that may still bear on them. Both lists rise.
#[derive(Clone, Default)]
pub struct ComponentScope {
    pub ranks: Vec<Rank>,
    pub constraints: Vec<u32>,
    /// About what it costs to split it.
    pub effort: u64,
}

#[derive(Clone, Default)]
pub struct Component {
    pub scope: ComponentScope,
    pub key: Vec<u8>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    Fixed,
    /// It has the domain with which the search began.
    Untouched,
    Narrowed,
}

/// A constraint that can still fail.
struct Open {
    constraint: u32,
    /// One of its unfixed variables.
    rank: Rank,
    /// Where its description lies. There is none if no variable of it is fixed, since the domains then say it all.
    description: std::ops::Range<usize>,
}

const NO_COMPONENT: u32 = u32::MAX;
const VARIABLE_EFFORT: u64 = 3;
const CONSTRAINT_EFFORT: u64 = 3;
const SPLIT_EFFORT: u64 = 80;

pub struct Splitter<'m> {
    model: &'m Model,
    residual: Residual,
    /// By rank.
    vars: Vec<Var>,
    cursors: Vec<Cursor>,
    first_sizes: Vec<u64>,
    /// So many of the first ranks are decision variables.
    decisions: Rank,
    /// By constraint: the ranks of its variables, and the effort of describing it.
    scopes: Vec<(Box<[Rank]>, u64)>,

    /// By rank. Between two splits, all are `Fixed`.
    states: Vec<State>,
    /// By rank: a union-find forest, and for each root its index among the components.
    parents: Vec<Rank>,
    owners: Vec<u32>,
    unfixed: Vec<Rank>,
    open: Vec<Open>,
    /// Those of the last split come first. The rest keep their room for the next.
    components: Vec<Component>,
}

/// What a scope has fallen into.
pub struct Pieces<'a> {
    pub components: &'a [Component],
    /// The number of ways to choose the decision variables that are in no component.
    pub factor: BigUint,
    /// Whether one component has every unfixed variable.
    pub is_in_one_piece: bool,
}

impl<'m> Splitter<'m> {
    pub fn new(model: &'m Model, store: &Store, order: &Order, first_auxiliary_phase: usize) -> Self {
        let mut ranks = vec![Rank::MAX; model.var_count()];
        let mut vars = Vec::new();
        let mut cursors = Vec::new();
        for (var, index) in order.cursors() {
            if let Some(rank) = ranks.get_mut(var.index()).filter(|rank| **rank == Rank::MAX) {
                *rank = vars.len() as Rank;
                vars.push(var);
                cursors.push(index);
            }
        }
        let scopes = model.constraints.iter().map(|stated| {
            let mut scope = Vec::new();
            stated.constraint.for_each_var(&mut |var| scope.push(ranks[var.index()]));
            let effort = CONSTRAINT_EFFORT + scope.len() as u64;
            scope.sort_unstable();
            scope.dedup();
            (scope.into(), effort)
        });
        Self {
            model,
            residual: Residual::new(model),
            first_sizes: vars.iter().map(|&var| store.size(var)).collect(),
            decisions: cursors.partition_point(|index| index.phase < first_auxiliary_phase) as Rank,
            scopes: scopes.collect(),
            states: vec![State::Fixed; vars.len()],
            parents: vec![0; vars.len()],
            owners: vec![NO_COMPONENT; vars.len()],
            vars,
            cursors,
            unfixed: Vec::new(),
            open: Vec::new(),
            components: Vec::new(),
        }
    }

    pub fn whole_scope(&self) -> ComponentScope {
        let constraints: u64 = self.scopes.iter().map(|(_, effort)| effort).sum();
        ComponentScope {
            ranks: (0..self.vars.len() as Rank).collect(),
            constraints: (0..self.scopes.len() as u32).collect(),
            effort: SPLIT_EFFORT + VARIABLE_EFFORT * self.vars.len() as u64 + constraints,
        }
    }

    /// The positions in the order of those of a scope's variables that do not lie before `cursor`.
    pub fn cursors_in<'a>(
        &'a self,
        scope: &'a ComponentScope,
        cursor: Cursor,
    ) -> impl Iterator<Item = Cursor> + Clone + 'a {
        let start = scope.ranks.partition_point(|&rank| self.cursors[rank as usize] < cursor);
        scope.ranks[start..].iter().map(|&rank| self.cursors[rank as usize])
    }

    /// The ranks below this are those of decision variables.
    pub fn decisions(&self) -> Rank {
        self.decisions
    }

    /// `None` if some constraint fails. Unless `is_thorough`, one on untouched variables is taken to be open.
    pub fn split(&mut self, store: &Store, scope: &ComponentScope, is_thorough: bool) -> Option<Pieces<'_>> {
        self.note_states(store, scope);
        let found = self.join_by_open_constraints(store, scope, is_thorough).map(|()| self.gather(store));
        for &rank in &self.unfixed {
            self.states[rank as usize] = State::Fixed;
        }
        let (count, factor) = found?;
        let components = &self.components[..count];
        let is_in_one_piece = matches!(components, [only] if only.scope.ranks.len() == self.unfixed.len());
        Some(Pieces { components, factor, is_in_one_piece })
    }

    fn note_states(&mut self, store: &Store, scope: &ComponentScope) {
        self.unfixed.clear();
        for &rank in &scope.ranks {
            let index = rank as usize;
            let size = store.size(self.vars[index]);
            if size > 1 {
                // The size saturates.
                let is_untouched = size == self.first_sizes[index] && size < u64::MAX;
                self.states[index] = if is_untouched { State::Untouched } else { State::Narrowed };
                self.parents[index] = rank;
                self.owners[index] = NO_COMPONENT;
                self.unfixed.push(rank);
            }
        }
    }

    fn join_by_open_constraints(
        &mut self,
        store: &Store,
        scope: &ComponentScope,
        is_thorough: bool,
    ) -> Option<()> {
        self.open.clear();
        self.residual.bytes.clear();
        for &constraint in &scope.constraints {
            let (ranks, _) = &self.scopes[constraint as usize];
            let state = |rank: &Rank| self.states[*rank as usize];
            let start = self.residual.bytes.len();
            if is_thorough || ranks.iter().any(|rank| state(rank) != State::Untouched) {
                let truth =
                    self.residual.describe(store, &self.model.constraints[constraint as usize].constraint);
                if truth.is_some() || ranks.iter().all(|rank| state(rank) != State::Fixed) {
                    self.residual.bytes.truncate(start);
                }
                match truth {
                    Some(true) => continue,
                    Some(false) => return None,
                    None => {}
                }
            }
            let mut unfixed = ranks.iter().copied().filter(|rank| state(rank) != State::Fixed);
            let rank =
                root_of(&mut self.parents, unfixed.next().expect("fixed variables decide a constraint"));
            for other in unfixed {
                let root = root_of(&mut self.parents, other);
                self.parents[root as usize] = rank;
            }
            self.open.push(Open { constraint, rank, description: start..self.residual.bytes.len() });
        }
        Some(())
    }

    /// Returns how many components there are, and the factor for the variables that are in none.
    fn gather(&mut self, store: &Store) -> (usize, BigUint) {
        let mut count = 0;
        for open in &self.open {
            let owner = &mut self.owners[root_of(&mut self.parents, open.rank) as usize];
            if *owner == NO_COMPONENT {
                *owner = count as u32;
                count += 1;
                self.components.resize_with(count.max(self.components.len()), Component::default);
                self.components[count - 1].clear();
            }
            let scope = &mut self.components[*owner as usize].scope;
            scope.constraints.push(open.constraint);
            scope.effort += self.scopes[open.constraint as usize].1;
        }
        let mut factor = BigUint::from(1_u8);
        for &rank in &self.unfixed {
            let var = self.vars[rank as usize];
            match self.owners[root_of(&mut self.parents, rank) as usize] {
                NO_COMPONENT if rank >= self.decisions => {}
                NO_COMPONENT if store.size(var) == u64::MAX => factor *= store.domain(var).size(),
                NO_COMPONENT => factor *= store.size(var),
                owner => self.components[owner as usize].scope.ranks.push(rank),
            }
        }
        for Component { scope, key } in &mut self.components[..count] {
            scope.effort += VARIABLE_EFFORT * scope.ranks.len() as u64;
            push_variables(key, store, &scope.ranks, &self.vars, &self.states);
        }
        // A description can be read only once it is known which variables are unfixed.
        for open in self.open.iter().filter(|open| !open.description.is_empty()) {
            let owner = self.owners[root_of(&mut self.parents, open.rank) as usize];
            let key = &mut self.components[owner as usize].key;
            push_number(key, open.constraint.into());
            key.extend_from_slice(&self.residual.bytes[open.description.clone()]);
        }
        (count, factor)
    }
}

impl Component {
    fn clear(&mut self) {
        self.scope.ranks.clear();
        self.scope.constraints.clear();
        self.scope.effort = SPLIT_EFFORT;
        self.key.clear();
    }

    pub fn bytes(&self) -> usize {
        self.key.len() + size_of_val(&self.scope.ranks[..]) + size_of_val(&self.scope.constraints[..])
    }
}

/// Writes the number of variables, and then an item for each narrowed variable and for each run of untouched ones. An item
/// is 2·(its rank − the last item's) + 1 and the run's length, or 2·(its rank − the last item's) and the variable's domain.
fn push_variables(key: &mut Vec<u8>, store: &Store, ranks: &[Rank], vars: &[Var], states: &[State]) {
    let is_untouched = |rank: Rank| states[rank as usize] == State::Untouched;
    push_number(key, ranks.len() as u64);
    let mut last = 0;
    for run in ranks.chunk_by(|&a, &b| a + 1 == b && is_untouched(a) && is_untouched(b)) {
        let rank = run[0];
        push_number(key, 2 * u64::from(rank - last) + u64::from(is_untouched(rank)));
        last = rank;
        if is_untouched(rank) {
            push_number(key, run.len() as u64);
        } else {
            push_domain(key, store, vars[rank as usize]);
        }
    }
}
