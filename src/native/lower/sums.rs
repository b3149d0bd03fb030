//! Linear constraints, each given the cheapest filter that fits it.

use ethnum::I256;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::Lowering;
use crate::model::{Constraint, Domain, Operand, Relation};
use crate::native::filters::{Equal, Linear, LinearUnequal, Number};
use crate::native::network::item_at;
use crate::native::store::{Literal, Outcome, Var};

type Terms = SmallVec<[(Var, i128); 4]>;

/// Σ weight·variable relates to `bound`.
#[derive(Clone)]
pub struct Sum {
    terms: Terms,
    relation: Relation,
    bound: I256,
}

/// Sums wait until everything has been posted, so that both halves of an equality under one guard
/// become one filter, however far apart they stand.
#[derive(Default)]
pub struct PendingSums {
    places: FxHashMap<(Literal, Terms), usize>,
    ranges: Vec<(Literal, Terms, I256, I256)>,
}

impl Sum {
    pub fn new(relation: Relation, bound: i64) -> Self {
        Self { terms: Terms::new(), relation, bound: bound.into() }
    }

    pub fn plus(mut self, weight: i64, operand: Operand) -> Self {
        match operand {
            Operand::Constant(value) => self.bound -= i128::from(weight) * i128::from(value),
            Operand::Var(var) => self.terms.push((Var(var.0), weight.into())),
            Operand::Not(var) => {
                self.bound -= i128::from(weight);
                self.terms.push((Var(var.0), -i128::from(weight)));
            }
        }
        self
    }

    pub fn plus_var(mut self, var: Var) -> Self {
        self.terms.push((var, 1));
        self
    }

    pub fn plus_literal(mut self, literal: Literal) -> Self {
        self.bound -= i128::from(!literal.is_positive());
        self.terms.push((literal.var(), if literal.is_positive() { 1 } else { -1 }));
        self
    }

    pub fn signed(mut self, positive: bool) -> Self {
        if !positive {
            (self.relation, self.bound) = match self.relation {
                Relation::AtMost => (Relation::AtLeast, self.bound + 1),
                Relation::AtLeast => (Relation::AtMost, self.bound - 1),
                Relation::Equal => (Relation::Unequal, self.bound),
                Relation::Unequal => (Relation::Equal, self.bound),
            };
        }
        self
    }
}

impl Lowering<'_> {
    pub(super) fn as_sum(&self, constraint: &Constraint) -> Option<Sum> {
        let difference =
            |relation, bound, left, right| Sum::new(relation, bound).plus(1, left).plus(-1, right);
        Some(self.normalised(match *constraint {
            Constraint::Compare { left, relation, right, offset } => {
                difference(relation, offset, left, right)
            }
            Constraint::Opposite(x, y) => Sum::new(Relation::Equal, 0).plus(1, x).plus(1, y),
            Constraint::Sum { ref weights, ref terms, relation, total } => {
                let weight = |place: usize| weights.as_ref().map_or(1, |weights| weights[place]);
                terms.iter().enumerate().fold(Sum::new(relation, 0).plus(-1, total), |sum, (place, &term)| {
                    sum.plus(weight(place), term)
                })
            }
            Constraint::Element {
                ref list,
                index: Operand::Constant(index),
                result,
                first,
                zero_outside,
            } => match item_at(list, index, first).or(zero_outside.then_some(Operand::Constant(0))) {
                Some(item) => difference(Relation::Equal, 0, item, result),
                None => Sum::new(Relation::Unequal, 0),
            },
            _ => return None,
        }))
    }

    /// Each unfixed variable once and in order, the first weight positive, and no common factor.
    pub(super) fn normalised(&self, mut sum: Sum) -> Sum {
        sum.terms.sort_unstable_by_key(|&(var, _)| var);
        sum.terms.dedup_by(|next, kept| {
            kept.1 += if next.0 == kept.0 { next.1 } else { 0 };
            next.0 == kept.0
        });
        sum.terms.retain(|&mut (var, weight)| match self.propagator.store.value(var) {
            Some(value) => {
                sum.bound -= I256::from(weight) * I256::from(value);
                false
            }
            None => weight != 0,
        });
        if sum.terms.first().is_some_and(|&(_, weight)| weight < 0) {
            sum.terms.iter_mut().for_each(|(_, weight)| *weight = -*weight);
            (sum.relation, sum.bound) = (sum.relation.mirrored(), -sum.bound);
        }
        let common = sum.terms.iter().fold(0, |common, &(_, weight)| gcd(weight.abs(), common));
        if common > 1 {
            sum.terms.iter_mut().for_each(|(_, weight)| *weight /= common);
            let (floor, exact) =
                (sum.bound.div_euclid(common.into()), sum.bound.rem_euclid(common.into()) == 0);
            sum.bound = floor + i128::from(!exact && sum.relation == Relation::AtLeast);
            if !exact && matches!(sum.relation, Relation::Equal | Relation::Unequal) {
                return Sum::new(sum.relation, 1);
            }
        }
        sum
    }

    /// The literal for a normalised sum of at most one variable.
    pub(super) fn unary_literal(&mut self, sum: &Sum) -> Option<Literal> {
        match sum.terms[..] {
            [] => Some(self.always.signed(sum.relation.holds(I256::ZERO, sum.bound))),
            [(var, _)] => Some(self.member(var, allowed(sum.relation, sum.bound))),
            _ => None,
        }
    }

    /// A literal that is true exactly when `sum` holds.
    pub(super) fn sum_literal(&mut self, sum: Sum) -> Outcome<Literal> {
        let sum = self.normalised(sum);
        if let Some(literal) = self.unary_literal(&sum) {
            return Ok(literal);
        }
        let holds = self.fresh_literal();
        self.post_normalised(sum.clone().signed(false), !holds)?;
        self.post_normalised(sum, holds).map(|()| holds)
    }

    pub(super) fn post_sum(&mut self, sum: Sum, guard: Literal) -> Outcome {
        self.post_normalised(self.normalised(sum), guard)
    }

    pub(super) fn post_normalised(&mut self, sum: Sum, guard: Literal) -> Outcome {
        if let ([(var, _)], true) = (&sum.terms[..], self.store().holds(guard)) {
            return self.store().keep(*var, allowed(sum.relation, sum.bound).intervals());
        }
        if let Some(literal) = self.unary_literal(&sum) {
            return self.clause([!guard, literal]);
        }
        let store = &self.propagator.store;
        let is_boolean =
            sum.terms.iter().all(|&(var, weight)| store.is_boolean(var) && weight.abs() < 1 << 32);
        match (sum.relation, &sum.terms[..]) {
            (Relation::Equal | Relation::Unequal, &[(x, a), (y, b)]) if is_boolean => {
                let cases = [(false, false, 0), (false, true, b), (true, false, a), (true, true, a + b)];
                let mut broken = cases
                    .into_iter()
                    .filter(|&(.., total)| !sum.relation.holds(I256::from(total), sum.bound));
                broken
                    .try_for_each(|(p, q, _)| self.clause([!guard, Literal::new(x, !p), Literal::new(y, !q)]))
            }
            (Relation::Unequal, _) => {
                match self.fits_a_word(&sum.terms, sum.bound) {
                    true => self.add(
                        LinearUnequal::<i64> { terms: narrowed(&sum.terms), value: sum.bound.as_i64() },
                        guard,
                    ),
                    false => self
                        .add(LinearUnequal::<I256> { terms: narrowed(&sum.terms), value: sum.bound }, guard),
                }
                Ok(())
            }
            (relation, _) if is_boolean => {
                let mut signs = [(1, Relation::AtMost), (-1, Relation::AtLeast)]
                    .into_iter()
                    .filter(|&(_, opposite)| opposite != relation);
                signs.try_for_each(|(sign, _)| self.post_at_least(&sum, sign, guard))
            }
            (relation, _) => {
                let pending = &mut self.sums;
                let place = *pending.places.entry((guard, sum.terms)).or_insert_with_key(|(_, terms)| {
                    pending.ranges.push((guard, terms.clone(), I256::MIN, I256::MAX));
                    pending.ranges.len() - 1
                });
                let (.., low, high) = &mut pending.ranges[place];
                *low = if relation == Relation::AtMost { *low } else { sum.bound.max(*low) };
                *high = if relation == Relation::AtLeast { *high } else { sum.bound.min(*high) };
                Ok(())
            }
        }
    }

    /// `sign`·sum ≥ `sign`·bound over Booleans, as a clause or a counter.
    fn post_at_least(&mut self, sum: &Sum, sign: i128, guard: Literal) -> Outcome {
        let store = &self.propagator.store;
        let mut needed = sum.bound * sign;
        let mut terms: Vec<(u64, Literal)> = Vec::with_capacity(sum.terms.len() + 1);
        // The guard goes in as a term heavy enough to meet the bound alone. It may be among the others.
        for &(var, weight) in &sum.terms {
            let (weight, literal) = (weight * sign, Literal::new(var, weight * sign > 0));
            needed -= weight.min(0);
            if store.holds(literal) || literal == guard {
                needed -= weight.abs();
            } else if !store.holds(!literal) && literal != !guard {
                terms.push((weight.unsigned_abs() as u64, literal));
            }
        }
        let total: u64 = terms.iter().map(|&(weight, _)| weight).sum();
        if needed <= 0 || store.holds(!guard) {
            return Ok(());
        }
        if needed > i128::from(total) {
            return self.clause([!guard]);
        }
        let (needed, lightest) =
            (needed.as_u64(), terms.iter().map(|&(weight, _)| weight).min().unwrap_or(0));
        if needed <= lightest {
            return self.clause(terms.iter().map(|&(_, literal)| literal).chain([!guard]));
        }
        if total - needed < lightest {
            return terms.iter().try_for_each(|&(_, literal)| self.clause([!guard, literal]));
        }
        let slack = if store.holds(guard) { total - needed } else { total };
        terms.extend((!store.holds(guard)).then_some((needed, !guard)));
        self.propagator.booleans.add_counter(&mut self.propagator.store, terms, slack)
    }

    /// The least and the greatest value of a sum.
    fn reach(&self, terms: &Terms) -> (I256, I256) {
        terms.iter().fold((I256::ZERO, I256::ZERO), |(least, greatest), &(var, weight)| {
            let (min, max) = self.propagator.store.bounds(var);
            let [at_min, at_max] = [min, max].map(|value| I256::from(weight) * I256::from(value));
            (least + at_min.min(at_max), greatest + at_min.max(at_max))
        })
    }

    /// Whether every partial sum, and the difference of any two, fits in 64 bits.
    fn fits_a_word(&self, terms: &Terms, bound: I256) -> bool {
        let size = |&(var, weight): &(Var, i128)| {
            let (min, max) = self.propagator.store.bounds(var);
            weight.unsigned_abs().saturating_mul(min.unsigned_abs().max(max.unsigned_abs()).max(1).into())
        };
        bound.abs() < 1 << 61 && terms.iter().map(size).fold(0, u128::saturating_add) < 1 << 61
    }

    pub(super) fn flush_sums(&mut self) -> Outcome {
        for (guard, terms, low, high) in std::mem::take(&mut self.sums).ranges {
            let (least, greatest) = self.reach(&terms);
            let ends = [(low > least).then_some(low), (high < greatest).then_some(high)];
            match (&terms[..], i64::try_from(low)) {
                _ if low.max(least) > high.min(greatest) => self.clause([!guard])?,
                _ if ends == [None, None] => {}
                (&[(left, 1), (right, -1)], Ok(offset)) if low == high => {
                    self.add(Equal { left, right, offset }, guard)
                }
                _ if self.fits_a_word(&terms, I256::ZERO) => self.add(linear::<i64>(&terms, ends), guard),
                _ => self.add(linear::<I256>(&terms, ends), guard),
            }
        }
        Ok(())
    }
}

fn linear<N: Number>(terms: &Terms, ends: [Option<I256>; 2]) -> Linear<N> {
    let [low, high] = ends.map(|end| end.map(N::narrowed));
    Linear { terms: narrowed(terms), low, high }
}

fn narrowed<N: Number>(terms: &Terms) -> Box<[(N, Var)]> {
    terms.iter().map(|&(var, weight)| (N::narrowed(weight.into()), var)).collect()
}

/// The 64-bit values that relate to `bound`.
fn allowed(relation: Relation, bound: I256) -> Domain {
    match (relation, i64::try_from(bound)) {
        (_, Err(_)) if relation.holds(I256::ZERO, bound) => Domain::range(i64::MIN, i64::MAX),
        (_, Err(_)) => Domain::default(),
        (_, Ok(bound)) => Domain::related(relation, bound),
    }
}

fn gcd(a: i128, b: i128) -> i128 {
    match b {
        0 => a,
        1 => 1,
        _ => gcd(b, a % b),
    }
}
