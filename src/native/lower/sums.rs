//! Linear constraints, each given the cheapest propagator that fits it.

use ethnum::I256;
use num_integer::Integer;
use rustc_hash::FxHashMap;

use super::Lowering;
use super::records::{Grounds, Meaning, Primitive, RecordId, RecordMultiples};
use super::sum::{Sum, SumTerms};
use crate::model::item_at;
use crate::model::{Constraint, Operand, Relation};
use crate::native::propagate::Failure;
use crate::native::propagators::{Accumulator, Equal, Linear, LinearUnequal};
use crate::native::store::{Literal, OrConflict, Var};
use crate::tuning::SEARCHED_TERMS;

/// What the sums over some terms say together, under one guard.
pub struct SumRange {
    pub guard: Literal,
    pub terms: SumTerms,
    pub low: I256,
    pub high: I256,
    /// The records that the two ends come from.
    ends: [Option<RecordId>; 2],
}

impl SumRange {
    /// This and the next are for an equality.
    pub fn sum(&self) -> Sum {
        Sum { terms: self.terms.clone(), relation: Relation::Equal, bound: self.low }
    }

    /// Both ends must be shown, though their terms count once.
    pub fn times(&self, factor: i128) -> RecordMultiples {
        [factor, 0].into_iter().zip(self.grounds()).collect()
    }

    pub fn grounds(&self) -> Grounds {
        let mut grounds: Grounds = self.ends.iter().flatten().copied().collect();
        grounds.dedup();
        grounds
    }
}

#[derive(Default)]
pub struct SumRanges {
    indices: FxHashMap<(Literal, SumTerms), usize>,
    pub ranges: Vec<SumRange>,
}

impl SumRanges {
    /// The relation is not ≠.
    pub fn add(&mut self, sum: Sum, guard: Literal, record: RecordId) -> &SumRange {
        let index = *self.indices.entry((guard, sum.terms)).or_insert_with_key(|(_, terms)| {
            let terms = terms.clone();
            self.ranges.push(SumRange { guard, terms, low: I256::MIN, high: I256::MAX, ends: [None; 2] });
            self.ranges.len() - 1
        });
        let range = &mut self.ranges[index];
        if sum.relation != Relation::AtMost && sum.bound > range.low {
            range.low = sum.bound;
            range.ends[0] = Some(record);
        }
        if sum.relation != Relation::AtLeast && sum.bound < range.high {
            range.high = sum.bound;
            range.ends[1] = Some(record);
        }
        range
    }
}

/// Sums wait until everything has been posted, so that both halves of an equality under one guard
/// become one propagator, however far apart they stand.
#[derive(Default)]
pub struct PendingSums {
    pub waiting: SumRanges,
    /// Long sums of Booleans are posted at once. Their ranges are kept, in case two halves leave no value.
    of_booleans: SumRanges,
    /// The literals that [`Lowering::sum_literal`] has made.
    literals: FxHashMap<Sum, Literal>,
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
                let weight = |position: usize| weights.as_ref().map_or(1, |weights| weights[position]);
                terms
                    .iter()
                    .enumerate()
                    .fold(Sum::new(relation, 0).plus(-1, total), |sum, (position, &term)| {
                        sum.plus(weight(position), term)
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
        sum.terms.retain(|&mut (var, weight)| match self.propagation.store.value(var) {
            Some(value) => {
                sum.bound -= I256::from(weight) * I256::from(value);
                false
            }
            None => weight != 0,
        });
        if sum.terms.first().is_some_and(|&(_, weight)| weight < 0) {
            for (_, weight) in &mut sum.terms {
                *weight = -*weight;
            }
            sum.relation = sum.relation.mirrored();
            sum.bound = -sum.bound;
        }
        let common = sum
            .terms
            .iter()
            .fold(0, |common, &(_, weight)| if common == 1 { 1 } else { weight.gcd(&common) });
        if common > 1 {
            for (_, weight) in &mut sum.terms {
                *weight /= common;
            }
            let floor = sum.bound.div_euclid(common.into());
            let exact = sum.bound.rem_euclid(common.into()) == 0;
            sum.bound = floor + i128::from(!exact && sum.relation == Relation::AtLeast);
            if !exact && matches!(sum.relation, Relation::Equal | Relation::Unequal) {
                return Sum::new(sum.relation, 1);
            }
        }
        sum
    }

    /// Also gives the factor that takes the normalised terms back to the given ones.
    pub(super) fn normalised_with_weight(&self, sum: Sum) -> (Sum, i128) {
        let normalised = self.normalised(sum.clone());
        let weight = normalised.terms.first().map_or(1, |&(first, own)| {
            sum.terms.iter().filter(|&&(var, _)| var == first).map(|&(_, weight)| weight).sum::<i128>() / own
        });
        (normalised, weight)
    }

    /// The literal for a normalised sum of at most one variable.
    pub(super) fn unary_literal(&mut self, sum: &Sum) -> Option<Literal> {
        let (var, bound) = match (&sum.terms[..], i64::try_from(sum.bound)) {
            (&[(var, _)], Ok(bound)) => (var, bound),
            // A bound beyond 64 bits relates to every value as it does to 0.
            ([] | [_], _) => return Some(Literal::TRUE.signed(sum.relation.holds(I256::ZERO, sum.bound))),
            _ => return None,
        };
        Some(self.literal(var.related(sum.relation, bound)))
    }

    /// A literal that is true exactly when `sum` holds.
    pub(super) fn sum_literal(&mut self, sum: Sum) -> OrConflict<Literal> {
        let sum = self.normalised(sum);
        if matches!(sum.relation, Relation::AtLeast | Relation::Unequal) {
            return Ok(!self.sum_literal(sum.signed(false))?);
        }
        if let Some(literal) = self.unary_literal(&sum).or(self.sums.literals.get(&sum).copied()) {
            return Ok(literal);
        }
        let is_vast = sum.terms.iter().any(|&(var, _)| self.is_vast(var));
        let holds = self.selector(is_vast, || Meaning::Sum { sum: sum.clone(), also: Literal::TRUE });
        self.sums.literals.insert(sum.clone(), holds);
        self.post_normalised(sum.clone().signed(false), !holds)?;
        self.post_normalised(sum, holds)?;
        Ok(holds)
    }

    pub(super) fn post_sum(&mut self, sum: Sum, guard: Literal) -> OrConflict {
        self.post_normalised(self.normalised(sum), guard)
    }

    pub(super) fn post_normalised(&mut self, sum: Sum, guard: Literal) -> OrConflict {
        self.emit(Primitive::Sum(sum), guard)
    }

    pub(super) fn enforce_sum(&mut self, sum: Sum, guard: Literal) -> OrConflict {
        if let Some(literal) = self.unary_literal(&sum) {
            return self.clause([!guard, literal]);
        }
        self.note_sum(&sum, guard);
        let store = &self.propagation.store;
        let is_boolean = sum.terms.iter().all(|&(var, weight)| store.is_flag(var) && weight.abs() < 1 << 32);
        match (sum.relation, &sum.terms[..]) {
            (Relation::Equal | Relation::Unequal, &[(x, a), (y, b)]) if is_boolean => {
                let [x, y] = [x, y].map(|var| self.literal(var.at_least(1)));
                for (p, q, total) in
                    [(false, false, 0), (false, true, b), (true, false, a), (true, true, a + b)]
                {
                    if !sum.relation.holds(I256::from(total), sum.bound) {
                        self.clause([!guard, x.signed(!p), y.signed(!q)])?;
                    }
                }
            }
            (Relation::Unequal, terms) if self.fits_a_word(terms, sum.bound) => {
                self.add(
                    LinearUnequal { terms: narrowed(terms, 1).collect(), value: sum.bound.as_i64() },
                    guard,
                );
            }
            (Relation::Unequal, terms) => {
                self.add(LinearUnequal { terms: narrowed(terms, 1).collect(), value: sum.bound }, guard)
            }
            (relation, terms) if is_boolean => {
                let terms =
                    terms.iter().map(|&(var, weight)| (weight, self.literal(var.at_least(1)))).collect();
                self.post_weighted(terms, relation, sum.bound, guard)?;
                if sum.terms.len() > SEARCHED_TERMS {
                    let record = self.current();
                    let range = self.sums.of_booleans.add(sum, guard, record);
                    if range.low > range.high {
                        let grounds = range.grounds();
                        self.following_from(grounds, |lowering| lowering.clause([!guard]))?;
                    }
                }
            }
            _ => {
                let record = self.current();
                self.sums.waiting.add(sum, guard, record);
            }
        }
        Ok(())
    }

    /// The weight of the true ones among `terms` relates to `bound`. The relation is not ≠.
    pub(super) fn post_weighted(
        &mut self,
        terms: Vec<(i128, Literal)>,
        relation: Relation,
        bound: I256,
        guard: Literal,
    ) -> OrConflict {
        // Far beyond any total of such weights, and far from overflow.
        let bound = bound.clamp(-(I256::ONE << 100_u32), I256::ONE << 100_u32).as_i128();
        if relation != Relation::AtLeast {
            self.post_at_least(
                terms.iter().map(|&(weight, literal)| (-weight, literal)).collect(),
                -bound,
                guard,
            )?;
        }
        if relation != Relation::AtMost {
            self.post_at_least(terms, bound, guard)?;
        }
        Ok(())
    }

    /// The least and the greatest value of a sum.
    pub(super) fn reach(&self, terms: &[(Var, i128)]) -> (I256, I256) {
        terms.iter().fold((I256::ZERO, I256::ZERO), |(least, greatest), &(var, weight)| {
            let (min, max) = self.propagation.store.bounds(var);
            let [at_min, at_max] = [min, max].map(|value| I256::from(weight) * I256::from(value));
            (least + at_min.min(at_max), greatest + at_min.max(at_max))
        })
    }

    /// No weight and no partial sum is greater than this in size.
    pub(super) fn magnitude(&self, terms: &[(Var, i128)]) -> u128 {
        let size = |&(var, weight): &(Var, i128)| {
            let (min, max) = self.propagation.store.bounds(var);
            weight.unsigned_abs().saturating_mul(min.unsigned_abs().max(max.unsigned_abs()).max(1).into())
        };
        terms.iter().map(size).fold(0, u128::saturating_add)
    }

    /// Whether every partial sum, and the difference of any two, fits in 64 bits.
    pub(super) fn fits_a_word(&self, terms: &[(Var, i128)], bound: I256) -> bool {
        bound.abs() < 1 << 61 && self.magnitude(terms) < 1 << 61
    }

    pub(super) fn flush_sums(&mut self) -> Result<(), Failure> {
        // An equality may fall into further ones.
        while !self.sums.waiting.ranges.is_empty() {
            let ranges = std::mem::take(&mut self.sums.waiting).ranges;
            for range in self.bundle_precedences(ranges) {
                self.spend(range.terms.len())?;
                let grounds = range.grounds();
                let SumRange { guard, terms, low, high, .. } = range;
                self.following_from(grounds, |lowering| {
                    lowering.emit(Primitive::Range { terms, low, high }, guard)
                })?;
            }
        }
        self.sums = PendingSums::default();
        Ok(())
    }

    pub(super) fn enforce_range(
        &mut self,
        terms: &SumTerms,
        low: I256,
        high: I256,
        guard: Literal,
    ) -> OrConflict {
        let (least, greatest) = self.reach(terms);
        if low.max(least) > high.min(greatest) {
            return self.clause([!guard]);
        }
        if let (&[(left, 1), (right, -1)], Ok(offset)) = (&terms[..], i64::try_from(low))
            && low == high
        {
            self.add(Equal { left, right, offset }, guard);
            return Ok(());
        }
        if let Some((part, rest, divisor)) = (low == high).then(|| self.digits_apart(terms, low)).flatten() {
            let whole = terms.clone();
            let grounds =
                self.justified_by(guard, || Primitive::HighPart { whole, part: part.clone(), divisor });
            return self.following_from(grounds, |lowering| {
                [part, rest].into_iter().try_for_each(|sum| lowering.post_sum(sum, guard))
            });
        }
        if high < greatest {
            self.add_inequality(terms, 1, high, guard);
        }
        if low > least {
            self.add_inequality(terms, -1, -low, guard);
        }
        Ok(())
    }

    /// Splits Σ `terms` = `total` as the digits of a number are, and also returns the base.
    ///
    /// Let g divide the heaviest weights, so that the sum is g·h + r. If only one multiple g·q lies within the reach of
    /// total − r, then h = q and r = total − g·q. Bounds alone do not see that where h has terms of both signs.
    pub(super) fn digits_apart(&self, terms: &SumTerms, total: I256) -> Option<(Sum, Sum, i128)> {
        if terms.len() < 3
            || terms.iter().all(|&(_, weight)| weight.abs() == 1)
            || !self.fits_a_word(terms, total)
        {
            return None;
        }
        let mut sorted = terms.clone();
        sorted.sort_by_key(|&(_, weight)| std::cmp::Reverse(weight.abs()));
        let (mut least, mut greatest) = self.reach(terms);
        let mut divisor = 0;
        for count in 1..sorted.len() {
            let heavy = self.reach(&sorted[count - 1..count]);
            (least, greatest) = (least - heavy.0, greatest - heavy.1);
            divisor = sorted[count - 1].1.gcd(&divisor);
            let quotient = (total - least).div_euclid(divisor.into());
            if divisor > 1 && count > 1 && (quotient - 1) * divisor < total - greatest {
                let equality = |terms: SumTerms, bound| Sum { terms, relation: Relation::Equal, bound };
                let high = sorted[..count].iter().map(|&(var, weight)| (var, weight / divisor)).collect();
                return Some((
                    equality(high, quotient),
                    equality(sorted[count..].into(), total - quotient * divisor),
                    divisor,
                ));
            }
        }
        None
    }

    /// `sign`·Σ `terms` ≤ `limit`.
    fn add_inequality(&mut self, terms: &SumTerms, sign: i128, limit: I256, guard: Literal) {
        if self.fits_a_word(terms, limit) {
            self.build(guard, |store| Linear::new(store, narrowed(terms, sign), limit.as_i64()));
        } else {
            self.build(guard, |store| Linear::new(store, narrowed(terms, sign), limit));
        }
    }
}

fn narrowed<N: Accumulator>(terms: &[(Var, i128)], sign: i128) -> impl Iterator<Item = (N, Var)> {
    terms.iter().map(move |&(var, weight)| (N::narrowed((sign * weight).into()), var))
}
