//! Which variable to branch on, and how to divide its domain.

use crate::model::{Direction, Heuristic, Model, Operand};
use crate::native::store::{Outcome, Store, Var};

/// A domain with more values than this is halved after a value fails, not walked value by value.
const WALKED_VALUES: u64 = 64;
/// How many variables a dynamic order looks at for one choice, before and after the first failure.
/// Without a bound, a model of a million easy variables would take quadratic time.
const LOOKAHEAD: [usize; 2] = [64, 4096];

/// Variables that are all fixed before the next phase starts.
pub struct Phase {
    /// Without a direction, the search picks the value.
    pub vars: Vec<(Var, Option<Direction>)>,
    /// Without one, the search is free to choose.
    pub heuristic: Option<Heuristic>,
    /// For `SRF`: the size of each domain at the start.
    first_sizes: Vec<u64>,
}

impl Phase {
    pub fn free(vars: impl IntoIterator<Item = Var>) -> Self {
        Self {
            vars: vars.into_iter().map(|var| (var, None)).collect(),
            heuristic: None,
            first_sizes: Vec::new(),
        }
    }

    pub fn in_order(vars: Vec<(Var, Option<Direction>)>) -> Self {
        Self { vars, heuristic: Some(Heuristic::Static), first_sizes: Vec::new() }
    }

    /// The phases over the decision variables.
    pub fn for_decisions(model: &Model, store: &Store) -> Vec<Self> {
        if model.search.orders.is_empty() {
            return vec![Self::free(model.vars().map(|var| Var(var.0)))];
        }
        let phases = model.search.orders.iter().filter(|order| !order.auxiliary).map(|order| {
            let directed = order.operands.iter().enumerate().filter_map(|(place, &operand)| {
                let direction = match (operand, order.direction(place)) {
                    (Operand::Not(_), Direction::Ascending) => Direction::Descending,
                    (Operand::Not(_), Direction::Descending) => Direction::Ascending,
                    (_, direction) => direction,
                };
                Some((Var(operand.var()?.0), Some(direction)))
            });
            let vars: Vec<_> = directed.collect();
            Self {
                first_sizes: vars.iter().map(|&(var, _)| store.size(var)).collect(),
                vars,
                heuristic: Some(order.heuristic),
            }
        });
        phases.collect()
    }
}

/// A place in a list of phases. Everything before it is fixed.
#[derive(Clone, Copy, Default)]
pub struct Cursor {
    pub phase: usize,
    pub place: usize,
}

#[derive(Clone, Copy)]
pub enum Test {
    Equals(i64),
    AtMost(i64),
    Above(i64),
}

impl Test {
    pub fn apply(self, store: &mut Store, var: Var, holds: bool) -> Outcome {
        match (self, holds) {
            (Self::Equals(value), true) => store.assign(var, value),
            (Self::Equals(value), false) => store.remove(var, value),
            (Self::AtMost(value), true) | (Self::Above(value), false) => store.set_max(var, value),
            (Self::AtMost(value), false) | (Self::Above(value), true) => store.set_min(var, value + 1),
        }
    }

    /// The lower or the upper half of an unfixed variable's range.
    pub fn half(store: &Store, var: Var, upper: bool) -> Self {
        let middle = store.min(var).wrapping_add_unsigned(store.span(var) / 2);
        if upper { Self::Above(middle) } else { Self::AtMost(middle) }
    }
}

pub struct Brancher {
    /// For each variable, its number of constraints plus the failures that it took part in.
    pub weights: Vec<f32>,
    pub has_failed: bool,
    pub random: fastrand::Rng,
}

impl Brancher {
    /// Moves `cursor` to the first unfixed variable, and returns the place of the one to branch on.
    /// `suspect` is the last whose choice failed.
    pub fn pick(
        &self,
        store: &Store,
        phases: &[Phase],
        cursor: &mut Cursor,
        suspect: Option<Cursor>,
    ) -> Option<Cursor> {
        let phase = loop {
            let phase = phases.get(cursor.phase)?;
            match phase.vars[cursor.place..].iter().position(|&(var, _)| !store.is_fixed(var)) {
                Some(skipped) => {
                    cursor.place += skipped;
                    break phase;
                }
                None => *cursor = Cursor { phase: cursor.phase + 1, place: 0 },
            }
        };
        let is_open = |place: &usize| !store.is_fixed(phase.vars[*place].0);
        let suspect = suspect.filter(|suspect| suspect.phase == cursor.phase && is_open(&suspect.place));
        let size = |place: usize| store.size(phase.vars[place].0) as f32;
        let weight = |place: usize| self.weights[phase.vars[place].0.index()];
        let lookahead = LOOKAHEAD[usize::from(self.has_failed || phase.heuristic.is_some())];
        let least = |score: &dyn Fn(usize) -> f32| {
            let candidates = (cursor.place..phase.vars.len()).take(lookahead).filter(is_open);
            let best = candidates
                .map(|place| (score(place), place))
                .reduce(|best, next| if next.0 < best.0 { next } else { best });
            best.map(|(_, place)| Cursor { place, ..*cursor })
        };
        match phase.heuristic {
            Some(Heuristic::Static) => Some(*cursor),
            Some(Heuristic::Conflict) => suspect.or(Some(*cursor)),
            Some(Heuristic::SmallestDomain) => least(&size),
            Some(Heuristic::LargestDomain) => least(&|place| -size(place)),
            Some(Heuristic::SmallestRatio) => least(&|place| size(place) / phase.first_sizes[place] as f32),
            Some(Heuristic::WeightedDegree) => least(&|place| -weight(place)),
            Some(Heuristic::DomainOverWeightedDegree) | None => {
                suspect.or_else(|| least(&|place| size(place) / weight(place)))
            }
        }
    }

    /// Halving keeps the order of the values, so the first solution is the same as by walking them.
    pub fn test(&mut self, store: &Store, var: Var, direction: Option<Direction>, just_failed: bool) -> Test {
        let (min, max) = store.bounds(var);
        let is_wide = store.span(var) >= WALKED_VALUES;
        if just_failed && is_wide && store.size(var) > WALKED_VALUES {
            let upper = match direction {
                Some(Direction::Random) => self.random.bool(),
                Some(direction) => direction == Direction::Descending,
                None => max.unsigned_abs() < min.unsigned_abs(),
            };
            return Test::half(store, var, upper);
        }
        Test::Equals(match direction {
            Some(Direction::Descending) => max,
            Some(Direction::Random) => store.at_or_above(var, self.random.i64(min..=max)).unwrap_or(max),
            // Small numbers are the least likely to push a sum or a product out of its range.
            None if is_wide => store.at_or_above(var, 0).unwrap_or(max),
            Some(Direction::Ascending) | None => min,
        })
    }
}
