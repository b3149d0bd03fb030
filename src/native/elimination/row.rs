//! Linear rows, each end with its origin.

use num_integer::Integer;
use smallvec::SmallVec;

use super::origins::{Origin, Origins, Parts};
use crate::native::store::{Atom, RowSource, StepId, Store, Var};

pub type RowTerms = SmallVec<[(Var, i64); 4]>;

/// A row's end is dropped once it passes this, which leaves room to add two without overflow.
const LARGEST_END: u128 = 1 << 120;

/// What a propagator says: where `conditions` hold, Σ weight·variable lies within `low..=high`, or with
/// `excluded` is not `low`.
#[derive(Clone, Debug)]
pub struct ConditionalRow {
    pub(super) terms: RowTerms,
    pub(super) low: Option<i128>,
    pub(super) high: Option<i128>,
    pub(super) excluded: bool,
    pub conditions: SmallVec<[Atom; 2]>,
    /// That of the propagator.
    pub step: StepId,
}

impl ConditionalRow {
    pub fn between(
        terms: impl IntoIterator<Item = (Var, i64)>,
        low: Option<i128>,
        high: Option<i128>,
    ) -> Self {
        Self {
            terms: terms.into_iter().collect(),
            low,
            high,
            excluded: false,
            conditions: SmallVec::new(),
            step: StepId::default(),
        }
    }

    pub fn equal(terms: impl IntoIterator<Item = (Var, i64)>, value: i128) -> Self {
        Self::between(terms, Some(value), Some(value))
    }

    pub fn at_most(terms: impl IntoIterator<Item = (Var, i64)>, value: i128) -> Self {
        Self::between(terms, None, Some(value))
    }

    pub fn unequal(terms: impl IntoIterator<Item = (Var, i64)>, value: i128) -> Self {
        Self { excluded: true, ..Self::equal(terms, value) }
    }

    pub fn given(mut self, conditions: impl IntoIterator<Item = Atom>) -> Self {
        self.conditions.extend(conditions);
        self
    }
}

/// One bound of a sum, and the atoms from which it follows.
#[derive(Clone, Copy, Debug)]
pub struct End {
    pub value: i128,
    pub origin: Origin,
}

impl End {
    fn new(value: i128, origin: Origin) -> Option<Self> {
        (value.unsigned_abs() < LARGEST_END).then_some(Self { value, origin })
    }
}

/// The lower and the upper end of a sum. `None` is no bound.
#[derive(Clone, Copy, Debug)]
pub struct Ends {
    pub low: Option<End>,
    pub high: Option<End>,
}

impl Ends {
    pub fn exactly(value: i128, origin: Origin) -> Self {
        Self { low: End::new(value, origin), high: End::new(value, origin) }
    }

    pub fn of(var: Var, store: &Store, origins: &mut Origins) -> Self {
        let (min, max) = store.bounds(var);
        Self {
            low: End::new(min.into(), origins.atom(var.at_least(min))),
            high: End::new(max.into(), origins.atom(var.at_most(max))),
        }
    }

    pub fn times(self, factor: i64) -> Self {
        let scale = |end: Option<End>| End::new(end?.value.checked_mul(factor.into())?, end?.origin);
        let low = scale(self.low);
        let high = scale(self.high);
        if factor < 0 { Self { low: high, high: low } } else { Self { low, high } }
    }

    pub fn plus(self, other: Self, origins: &mut Origins) -> Self {
        let mut add = |a: Option<End>, b: Option<End>| {
            End::new(a?.value + b?.value, origins.union(a?.origin, b?.origin))
        };
        Self { low: add(self.low, other.low), high: add(self.high, other.high) }
    }

    /// Notes that they are those of `row`. A certificate has no atom for an end beyond 64 bits.
    fn of_row(self, row: Origin, origins: &mut Origins) -> Self {
        let [low, high] = [self.low, self.high].map(|end| {
            let end = end.filter(|end| i64::try_from(end.value).is_ok())?;
            Some(End { origin: origins.union(end.origin, row), ..end })
        });
        Self { low, high }
    }

    /// The tighter of each pair of ends.
    pub fn meet(self, other: Self) -> Self {
        Self {
            low: self.low.into_iter().chain(other.low).max_by_key(|end| end.value),
            high: self.high.into_iter().chain(other.high).min_by_key(|end| end.value),
        }
    }

    /// The one value between the ends, if there is exactly one.
    pub fn value(self) -> Option<i128> {
        self.low.map(|end| end.value).filter(|&low| self.high.is_some_and(|high| high.value == low))
    }

    pub fn origin(self, origins: &mut Origins) -> Origin {
        let [low, high] = [self.low, self.high].map(|end| end.map_or(Origin::NONE, |end| end.origin));
        origins.union(low, high)
    }
}

/// A [`ConditionalRow`], or a consequence of several. Once normalised, its terms are sorted and its first weight is positive.
#[derive(Clone, Debug)]
pub struct Derived {
    pub terms: RowTerms,
    pub ends: Ends,
    pub excluded: bool,
    /// For a trace: what it is the sum of, until it is normalised.
    pub parts: Parts,
}

pub fn widened(terms: &RowTerms) -> Vec<(Var, i128)> {
    terms.iter().map(|&(var, weight)| (var, weight.into())).collect()
}

impl Derived {
    pub fn new(row: ConditionalRow, origins: &mut Origins) -> Self {
        let mut origin = Origin::NONE;
        for &condition in &row.conditions {
            let leaf = origins.atom(condition);
            origin = origins.union(origin, leaf);
        }
        let [low, high] = [row.low, row.high].map(|end| End::new(end?, origin));
        let mut ends = Ends { low, high };
        let mut parts = Parts::new();
        if origins.is_traced {
            let [low, high] = [row.low, row.high].map(|end| i64::try_from(end?).ok());
            let source = RowSource::Propagator { step: row.step, low, high, excluded: row.excluded };
            ends = ends.of_row(origins.row(widened(&row.terms), source), origins);
            parts.push((1, widened(&row.terms)));
        }
        Self { terms: row.terms, ends, excluded: row.excluded, parts }
    }

    pub fn is_equality(&self) -> bool {
        self.ends.value().is_some() && !self.excluded
    }

    pub fn weight(&self, var: Var) -> i64 {
        self.terms.binary_search_by_key(&var, |&(var, _)| var).map_or(0, |index| self.terms[index].1)
    }

    /// The combination of two rows in which `var` cancels. `None` on overflow.
    pub fn cancelling(&self, other: &Self, var: Var, origins: &mut Origins) -> Option<Self> {
        let mine = self.weight(var);
        let theirs = other.weight(var);
        let common = i64::try_from(mine.unsigned_abs().gcd(&theirs.unsigned_abs())).ok()?;
        let own_factor = theirs / common;
        let other_factor = (mine / common).checked_neg()?;
        let mut terms = RowTerms::new();
        for (row, factor) in [(self, own_factor), (other, other_factor)] {
            for &(kept, weight) in row.terms.iter().filter(|&&(kept, _)| kept != var) {
                terms.push((kept, weight.checked_mul(factor)?));
            }
        }
        let mut ends = self.ends.times(own_factor).plus(other.ends.times(other_factor), origins);
        let excluded = self.excluded || other.excluded;
        if excluded {
            ends = Ends::exactly(ends.value()?, ends.origin(origins));
        }
        let mut parts = Parts::new();
        if origins.is_traced {
            parts.extend([
                (own_factor.into(), widened(&self.terms)),
                (other_factor.into(), widened(&other.terms)),
            ]);
        }
        Some(Self { terms, ends, excluded, parts })
    }

    /// Sorts and gathers the terms, takes out fixed variables, and divides by the common factor.
    /// `None` if the row overflows, or says nothing.
    pub fn normalised(mut self, store: &Store, origins: &mut Origins) -> Option<Self> {
        self.terms.sort_unstable();
        let mut gathered = RowTerms::new();
        for same in self.terms.chunk_by(|a, b| a.0 == b.0) {
            let var = same[0].0;
            let weight = same.iter().try_fold(0_i64, |sum, &(_, weight)| sum.checked_add(weight))?;
            if weight != 0 && store.is_fixed(var) {
                self.ends = self.ends.plus(Ends::of(var, store, origins).times(-1).times(weight), origins);
            } else if weight != 0 {
                gathered.push((var, weight));
            }
        }
        let common = gathered.iter().fold(0, |common, &(_, weight)| weight.unsigned_abs().gcd(&common));
        let common = i64::try_from(common).ok()?.max(1);
        let sign = gathered.first().map_or(1, |&(_, weight)| weight.signum());
        for (_, weight) in &mut gathered {
            *weight = (*weight / common).checked_mul(sign)?;
        }
        let mut ends = self.ends.times(sign);
        if let Some(low) = &mut ends.low {
            low.value = Integer::div_ceil(&low.value, &common.into());
        }
        if let Some(high) = &mut ends.high {
            high.value = Integer::div_floor(&high.value, &common.into());
        }
        if origins.is_traced {
            let source = RowSource::Sum { divisor: (sign * common).into(), parts: self.parts };
            ends = ends.of_row(origins.row(widened(&gathered), source), origins);
        }
        (!self.excluded || ends.value().is_some()).then_some(Self {
            terms: gathered,
            ends,
            excluded: self.excluded,
            parts: Parts::new(),
        })
    }
}
