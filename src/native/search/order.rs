//! The model's own order: which variable to branch on, and how to divide its domain.

use crate::model::{Direction, Model, Operand, VariableHeuristic};
use crate::native::propagate::Propagation;
use crate::native::store::{Atom, Store, Test, Var};
use crate::tuning::{LONGEST_LOOK, SHORTEST_LOOK};

/// Variables that are all fixed before the next phase starts.
#[derive(Clone)]
pub struct Phase {
    /// Without a direction, the search picks the value.
    vars: Vec<(Var, Option<Direction>)>,
    /// Without one, the search is free to choose.
    heuristic: Option<VariableHeuristic>,
}

impl Phase {
    pub fn free(vars: impl IntoIterator<Item = Var>) -> Self {
        Self { vars: vars.into_iter().map(|var| (var, None)).collect(), heuristic: None }
    }

    pub fn in_order(vars: impl IntoIterator<Item = (Var, Direction)>) -> Self {
        let vars = vars.into_iter().map(|(var, direction)| (var, Some(direction))).collect();
        Self { vars, heuristic: Some(VariableHeuristic::Static) }
    }

    /// The phases over the decision variables.
    pub fn for_decisions(model: &Model) -> Vec<Self> {
        if model.search.orders.is_empty() {
            return vec![Self::free(model.vars().map(Var::from))];
        }
        let mut phases = Vec::new();
        for order in model.search.orders.iter().filter(|order| !order.auxiliary) {
            let directed = order.operands.iter().enumerate().filter_map(|(index, &operand)| {
                let direction = match (operand, order.direction(index)) {
                    (Operand::Not(_), Direction::Ascending) => Direction::Descending,
                    (Operand::Not(_), Direction::Descending) => Direction::Ascending,
                    (_, direction) => direction,
                };
                Some((operand.var()?.into(), direction))
            });
            phases.push(Self { heuristic: Some(order.heuristic), ..Self::in_order(directed) });
        }
        phases
    }

    /// The model's variables that none of `phases` has.
    pub fn for_the_rest(model: &Model, phases: &[Self]) -> Self {
        let mut is_left = vec![true; model.var_count()];
        for var in phases.iter().flat_map(Self::vars).filter(|var| var.index() < model.var_count()) {
            is_left[var.index()] = false;
        }
        Self::free(model.vars().filter(|var| is_left[var.index()]).map(Var::from))
    }

    /// Takes its variables in a random order, with random values.
    pub fn shuffle(&mut self, random: &mut fastrand::Rng) {
        random.shuffle(&mut self.vars);
        for (_, direction) in &mut self.vars {
            *direction = Some(Direction::Random);
        }
    }

    pub fn vars(&self) -> impl Iterator<Item = Var> + '_ {
        self.vars.iter().map(|&(var, _)| var)
    }
}

/// A position in a list of phases.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Cursor {
    pub phase: usize,
    index: usize,
}

pub struct Order {
    phases: Vec<Phase>,
    /// For each variable, its number of constraints plus the failures that it took part in.
    /// Empty if every phase is static.
    weights: Vec<f32>,
    /// For `SRF`: the size of each domain at the start.
    first_sizes: Vec<u64>,
    look: usize,
    /// For `CONFLICT`: the last variable whose choice failed.
    pub last_conflict: Option<Cursor>,
    random: fastrand::Rng,
}

impl Order {
    pub fn new(phases: Vec<Phase>, propagation: &Propagation, seed: u64) -> Self {
        let store = &propagation.store;
        let uses = |wanted: fn(Option<VariableHeuristic>) -> bool| {
            phases.iter().any(|phase| !phase.vars.is_empty() && wanted(phase.heuristic))
        };
        let mut weights = Vec::new();
        let mut first_sizes = Vec::new();
        if uses(|heuristic| heuristic != Some(VariableHeuristic::Static)) {
            weights = vec![0.5; store.var_count()];
            propagation.for_each_mention(|var| weights[var.index()] += 1.0);
        }
        if uses(|heuristic| heuristic == Some(VariableHeuristic::SmallestRatio)) {
            first_sizes = (0..store.var_count() as u32).map(|var| store.size(Var(var))).collect();
        }
        let random = fastrand::Rng::with_seed(seed);
        Self { phases, weights, first_sizes, look: SHORTEST_LOOK, last_conflict: None, random }
    }

    /// The phase must be static.
    pub fn put_first(&mut self, phase: Phase) {
        self.phases.insert(0, phase);
    }

    pub fn var_at(&self, at: Cursor) -> (Var, Option<Direction>) {
        self.phases[at.phase].vars[at.index]
    }

    /// Each variable with its position, in order. One may come several times.
    pub fn cursors(&self) -> impl Iterator<Item = (Var, Cursor)> {
        let phases = self.phases.iter().enumerate();
        phases.flat_map(|(phase, own)| {
            own.vars().enumerate().map(move |(index, var)| (var, Cursor { phase, index }))
        })
    }

    /// Notes that propagation has failed, perhaps just after a `choice`.
    pub fn note_conflict(&mut self, propagation: &Propagation, choice: Option<Cursor>) {
        if self.has_weights() {
            self.last_conflict = choice.or(self.last_conflict);
            propagation.for_each_culprit(|var| self.blame(var));
        }
    }

    pub fn has_weights(&self) -> bool {
        !self.weights.is_empty()
    }

    /// Notes that `var` took part in a failure.
    pub fn blame(&mut self, var: Var) {
        if let Some(weight) = self.weights.get_mut(var.index()) {
            *weight += 1.0;
        }
        self.look = LONGEST_LOOK;
    }

    /// Moves `cursor` to the first unfixed variable, and returns the position of the one to branch on.
    pub fn pick(&mut self, store: &mut Store, cursor: &mut Cursor) -> Option<Cursor> {
        let phase = loop {
            let phase = self.phases.get(cursor.phase)?;
            let skipped =
                phase.vars[cursor.index..].iter().take_while(|&&(var, _)| store.is_fixed(var)).count();
            store.effort += skipped as u64 / 2;
            cursor.index += skipped;
            if cursor.index < phase.vars.len() {
                break phase;
            }
            *cursor = Cursor { phase: cursor.phase + 1, index: 0 };
        };
        let first = *cursor;
        let candidates = (first.index..phase.vars.len()).map(|index| Cursor { index, ..first });
        self.best_of(store, first, candidates)
    }

    /// The same, among some `cursors` that rise.
    pub fn pick_among(
        &mut self,
        store: &mut Store,
        cursors: impl Iterator<Item = Cursor> + Clone,
        cursor: &mut Cursor,
    ) -> Option<Cursor> {
        let skipped = cursors.clone().position(|at| !store.is_fixed(self.var_at(at).0))?;
        store.effort += skipped as u64 / 2;
        let first = cursors.clone().nth(skipped)?;
        *cursor = first;
        let candidates = cursors.skip(skipped).take_while(|at| at.phase == first.phase);
        if self.phases[first.phase].heuristic == Some(VariableHeuristic::Conflict) {
            self.last_conflict =
                self.last_conflict.filter(|&failed| candidates.clone().any(|at| at == failed));
        }
        self.best_of(store, first, candidates)
    }

    /// The `candidates` are of one phase, and start with `first`, which is not fixed.
    #[inline]
    fn best_of(
        &mut self,
        store: &mut Store,
        first: Cursor,
        candidates: impl Iterator<Item = Cursor> + Clone,
    ) -> Option<Cursor> {
        let phase = &self.phases[first.phase];
        let look = match phase.heuristic {
            Some(VariableHeuristic::Static) => return Some(first),
            Some(_) => LONGEST_LOOK,
            None => self.look,
        };
        self.look = SHORTEST_LOOK.max(self.look - self.look / 32);
        let candidates = candidates.take(look);
        store.effort += candidates.size_hint().1.unwrap_or(look) as u64;
        let least = |score: &dyn Fn(Var) -> f32| {
            let vars = candidates.clone().map(|at| (phase.vars[at.index].0, at));
            let scored = vars.filter(|&(var, _)| !store.is_fixed(var)).map(|(var, at)| (score(var), at));
            scored.reduce(|best, next| if next.0 < best.0 { next } else { best }).map(|(_, at)| at)
        };
        let is_open = |at: &Cursor| at.phase == first.phase && !store.is_fixed(self.var_at(*at).0);
        let size = |var: Var| store.size(var) as f32;
        let weight = |var: Var| self.weights[var.index()];
        match phase.heuristic {
            Some(VariableHeuristic::Static | VariableHeuristic::Conflict) => {
                self.last_conflict.filter(is_open).or(Some(first))
            }
            Some(VariableHeuristic::SmallestDomain) => least(&size),
            Some(VariableHeuristic::LargestDomain) => least(&|var| -size(var)),
            Some(VariableHeuristic::SmallestRatio) => {
                least(&|var| size(var) / self.first_sizes[var.index()] as f32)
            }
            Some(VariableHeuristic::WeightedDegree) => least(&|var| -weight(var)),
            Some(VariableHeuristic::DomainOverWeightedDegree) | None => least(&|var| size(var) / weight(var)),
        }
    }

    /// The first value to try for the variable at `at`.
    pub fn first_value(&mut self, propagation: &Propagation, at: Cursor) -> i64 {
        let store = &propagation.store;
        let (var, direction) = self.var_at(at);
        let (min, max) = store.bounds(var);
        match direction {
            Some(Direction::Descending) => max,
            Some(Direction::Random) => store.at_or_above(var, self.random.i64(min..=max)).unwrap_or(max),
            // Small numbers are the least likely to push a sum or a product out of its range.
            None if is_halved(store, var) && !propagation.is_pruned_lazily(var) => {
                store.at_or_above(var, 0).unwrap_or(max)
            }
            Some(Direction::Ascending) | None => min,
        }
    }

    /// The half of its range that holds the first values. So halving finds the same first solution as walking.
    pub fn first_half(&mut self, store: &Store, at: Cursor) -> Atom {
        let (var, direction) = self.var_at(at);
        let is_upper = match direction {
            Some(Direction::Random) => self.random.bool(),
            Some(direction) => direction == Direction::Descending,
            None => store.max(var).unsigned_abs() < store.min(var).unsigned_abs(),
        };
        half(store, var, is_upper)
    }
}

/// Whether a domain is too large to walk through once a value has failed.
pub fn is_halved(store: &Store, var: Var) -> bool {
    store.span(var) >= store.tuning.walked_values
        && (store.is_wide(var) || store.size(var) > store.tuning.walked_values)
}

/// The lower or the upper half of an unfixed variable's range.
pub fn half(store: &Store, var: Var, is_upper: bool) -> Atom {
    let lower = var.at_most(store.min(var).wrapping_add_unsigned(store.span(var) / 2));
    if is_upper { !lower } else { lower }
}

/// The choice of `value`. At an end of a wide domain it is a bound, so that its refutation leaves no hole.
pub fn choice_of(store: &Store, var: Var, value: i64) -> Atom {
    if store.is_wide(var) && value == store.min(var) {
        var.at_most(value)
    } else if store.is_wide(var) && value == store.max(var) {
        var.at_least(value)
    } else {
        var.is(value)
    }
}

/// Whether an open `atom` leaves its variable a single value.
pub fn is_one_value(store: &Store, atom: Atom) -> bool {
    match atom.test {
        Test::AtMost => atom.value == store.min(atom.var),
        Test::AtLeast => atom.value == store.max(atom.var),
        Test::Equal => true,
        Test::Unequal => false,
    }
}
