//! Adds linear constraints up so that variables cancel: Gauss for equalities, Fourier–Motzkin for the rest.
//!
//! Revising bounds one constraint at a time needs as many rounds as a domain is wide to see that
//! x < y and y < x cannot both hold. Their sum, 0 < 0, shows it at once. Every row here follows from
//! the constraints and the current domains, so dropping one (on overflow, or for lack of budget) is safe.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::store::{Conflict, Outcome, Store, Var};
use crate::stop::Stop;

type Terms = SmallVec<[(Var, i64); 4]>;

/// Stands for "no bound". Rows are kept only while their numbers stay far below it.
const INFINITY: i128 = 1 << 120;

/// Σ weight·variable lies within `low..=high`, or with `excluded` is not `low`.
#[derive(Clone, Debug)]
pub struct Row {
    terms: Terms,
    low: i128,
    high: i128,
    excluded: bool,
}

impl Row {
    pub fn between(
        terms: impl IntoIterator<Item = (Var, i64)>,
        low: Option<i128>,
        high: Option<i128>,
    ) -> Self {
        let finite = |end: &i128| end.unsigned_abs() < INFINITY as u128;
        let (low, high) = (low.filter(finite).unwrap_or(-INFINITY), high.filter(finite).unwrap_or(INFINITY));
        Self { terms: terms.into_iter().collect(), low, high, excluded: false }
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

    fn is_equality(&self) -> bool {
        self.low == self.high && !self.excluded
    }

    fn weight(&self, var: Var) -> i64 {
        self.terms.binary_search_by_key(&var, |&(var, _)| var).map_or(0, |place| self.terms[place].1)
    }

    fn scaled_ends(&self, factor: i64) -> (i128, i128) {
        let (low, high) = if factor < 0 { (-self.high, -self.low) } else { (self.low, self.high) };
        let scale = |end: i128, unbounded: i128| {
            end.checked_mul(i128::from(factor).abs())
                .filter(|end| end.unsigned_abs() < INFINITY as u128)
                .unwrap_or(unbounded)
        };
        (scale(low, -INFINITY), scale(high, INFINITY))
    }

    fn shift(&mut self, (low, high): (i128, i128)) {
        let add = |a: i128, b: i128, unbounded: i128| {
            if [a, b, a + b].iter().any(|end| end.abs() >= INFINITY) { unbounded } else { a + b }
        };
        (self.low, self.high) = (add(self.low, low, -INFINITY), add(self.high, high, INFINITY));
    }

    /// The combination of two rows in which `var` cancels.
    fn cancelling(&self, other: &Self, var: Var) -> Option<Self> {
        let (mine, theirs) = (self.weight(var), other.weight(var));
        let common = i64::try_from(gcd(mine.unsigned_abs(), theirs.unsigned_abs())).ok()?;
        let (own_factor, other_factor) = (theirs / common, (mine / common).checked_neg()?);
        let mut terms = Terms::new();
        for (row, factor) in [(self, own_factor), (other, other_factor)] {
            for &(kept, weight) in row.terms.iter().filter(|&&(kept, _)| kept != var) {
                terms.push((kept, weight.checked_mul(factor)?));
            }
        }
        let (low, high) = self.scaled_ends(own_factor);
        let mut row = Self { terms, low, high, excluded: self.excluded || other.excluded };
        row.shift(other.scaled_ends(other_factor));
        Some(row)
    }

    /// Sorts and gathers the terms, takes out fixed variables, and divides by the common factor.
    fn normalised(mut self, store: &Store) -> Option<Self> {
        self.terms.sort_unstable();
        let mut gathered = Terms::new();
        for (var, weight) in std::mem::take(&mut self.terms) {
            match (store.value(var), gathered.last_mut()) {
                (Some(value), _) => {
                    let known = (-i128::from(weight) * i128::from(value)).clamp(-INFINITY, INFINITY);
                    self.shift((known, known));
                }
                (None, Some((last, sum))) if *last == var => *sum = sum.checked_add(weight)?,
                _ => gathered.push((var, weight)),
            }
        }
        gathered.retain(|&mut (_, weight)| weight != 0);
        let common =
            i64::try_from(gathered.iter().fold(0, |common, &(_, weight)| gcd(common, weight.unsigned_abs())))
                .ok()?
                .max(1);
        let sign = gathered.first().map_or(1, |&(_, weight)| weight.signum());
        for (_, weight) in &mut gathered {
            *weight = (*weight / common).checked_mul(sign)?;
        }
        let (mut low, mut high) = self.scaled_ends(sign);
        if common > 1 {
            low = if low == -INFINITY { low } else { -(-low).div_euclid(common.into()) };
            high = if high == INFINITY { high } else { high.div_euclid(common.into()) };
        }
        (!self.excluded || low == high).then_some(Self {
            terms: gathered,
            low,
            high,
            excluded: self.excluded,
        })
    }

    /// The least and the greatest sum that the current bounds allow.
    fn reach(&self, store: &Store) -> (i128, i128) {
        let mut reach = Self::equal([], 0);
        for &(var, weight) in &self.terms {
            reach.shift(bounds_row(store, var).scaled_ends(weight));
        }
        (reach.low, reach.high)
    }
}

fn bounds_row(store: &Store, var: Var) -> Row {
    Row::between([(var, 1)], Some(store.min(var).into()), Some(store.max(var).into()))
}

fn gcd(a: u64, b: u64) -> u64 {
    if b == 0 { a } else { gcd(b, a % b) }
}

/// Narrows domains by what `rows` imply together, in about `effort` steps for each of their terms.
pub fn eliminate(store: &mut Store, rows: Vec<Row>, effort: u64, stop: &Stop) -> Outcome {
    let budget = (rows.iter().map(|row| row.terms.len() as i64).sum::<i64>() + 64)
        .saturating_mul(effort.min(1 << 20) as i64);
    let mut system = System {
        store,
        rows: Vec::new(),
        by_terms: FxHashMap::default(),
        mentions: FxHashMap::default(),
        budget,
    };
    rows.into_iter().try_for_each(|row| system.add(row))?;
    // Equalities first, since they lose nothing and never multiply the rows.
    for equalities_only in [true, false] {
        let mut queue: BinaryHeap<_> =
            system.mentions.iter().map(|(&var, rows)| Reverse((rows.len(), var))).collect();
        while let Some(Reverse((count, var))) = queue.pop() {
            if system.budget < 0 || (queue.len().is_multiple_of(64) && stop.check().is_err()) {
                return Ok(());
            }
            match system.live_rows(var) {
                now if now > count => queue.push(Reverse((now, var))),
                _ => system.cancel(var, equalities_only)?,
            }
        }
    }
    Ok(())
}

struct System<'a> {
    store: &'a mut Store,
    /// `None` once used up.
    rows: Vec<Option<Row>>,
    by_terms: FxHashMap<Terms, usize>,
    mentions: FxHashMap<Var, SmallVec<[usize; 4]>>,
    budget: i64,
}

impl System<'_> {
    fn add(&mut self, row: Row) -> Outcome {
        self.budget -= row.terms.len() as i64 + 1;
        let Some(mut row) = row.normalised(self.store) else { return Ok(()) };
        match (&row.terms[..], row.excluded) {
            ([], true) if row.low == 0 => return Err(Conflict),
            ([], true) => return Ok(()),
            (&[(var, _)], true) => {
                return i64::try_from(row.low).map_or(Ok(()), |value| self.store.remove(var, value));
            }
            (&[(var, _)], false) => return self.store.confine(var, row.low, row.high),
            (_, true) => {}
            (_, false) => {
                if let Some(twin) = self.by_terms.get(&row.terms).and_then(|&index| self.rows[index].take()) {
                    (row.low, row.high) = (row.low.max(twin.low), row.high.min(twin.high));
                }
                let (least, greatest) = row.reach(self.store);
                if row.low.max(least) > row.high.min(greatest) {
                    return Err(Conflict);
                }
                if row.low <= least && greatest <= row.high {
                    return Ok(());
                }
                self.by_terms.insert(row.terms.clone(), self.rows.len());
            }
        }
        row.terms.iter().for_each(|&(var, _)| self.mentions.entry(var).or_default().push(self.rows.len()));
        self.rows.push(Some(row));
        Ok(())
    }

    fn live_rows(&mut self, var: Var) -> usize {
        let mentions = self.mentions.entry(var).or_default();
        mentions.retain(|index| self.rows[*index].is_some());
        mentions.len()
    }

    /// Replaces the rows that mention `var` by their consequences without it.
    fn cancel(&mut self, var: Var, equalities_only: bool) -> Outcome {
        let mentions = &self.mentions[&var];
        let cost = |index: &usize| {
            self.rows[*index]
                .as_ref()
                .filter(|row| row.is_equality())
                .map(|row| (row.weight(var).unsigned_abs(), row.terms.len()))
        };
        let pivot = mentions.iter().copied().filter(|index| cost(index).is_some()).min_by_key(cost);
        if pivot.is_none() && equalities_only {
            return Ok(());
        }
        let pivot = pivot.and_then(|index| self.rows[index].take());
        let mut others: Vec<Row> = mentions.iter().filter_map(|&index| self.rows[index].take()).collect();
        others.push(bounds_row(self.store, var));
        if let Some(pivot) = pivot {
            return others
                .iter()
                .filter_map(|row| row.cancelling(&pivot, var))
                .try_for_each(|row| self.add(row));
        }
        others.retain(|row| !row.excluded);
        for (place, row) in others.iter().enumerate() {
            if self.budget >= 0 {
                others[..place]
                    .iter()
                    .filter_map(|earlier| row.cancelling(earlier, var))
                    .try_for_each(|row| self.add(row))?;
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::model::Domain;
    use crate::testing::seeded;

    #[test]
    fn a_cycle_of_strict_inequalities_fails_at_once() {
        let mut store = Store::new(0);
        let vars: Vec<Var> = (0..50).map(|_| store.add(&Domain::range(i64::MIN, i64::MAX))).collect();
        let rows = (0..50).map(|place| Row::at_most([(vars[place], 1), (vars[(place + 1) % 50], -1)], -1));
        assert_eq!(eliminate(&mut store, rows.collect(), 8, &Stop::default()), Err(Conflict));
    }

    proptest! {
        #![proptest_config(seeded(1500))]

        #[test]
        fn no_solution_is_ever_removed(
            rows in proptest::collection::vec((proptest::array::uniform3(-3..4_i64), -6..7_i128, 0..4_i128, 0..4), 1..5),
            scale in proptest::sample::select(vec![1_i64, 1, 1 << 61]),
        ) {
            let mut store = Store::new(0);
            let vars = [(); 3].map(|()| store.add(&Domain::range(-3, 3)));
            let rows: Vec<Row> = rows.into_iter().map(|(weights, low, length, kind)| {
                let (terms, low) = (vars.into_iter().zip(weights.map(|weight| weight * scale)), low * i128::from(scale));
                match kind {
                    0 => Row::unequal(terms, low),
                    1 => Row::at_most(terms, low),
                    _ => Row::between(terms, Some(low), Some(low + length * i128::from(scale))),
                }
            }).collect();
            let outcome = eliminate(&mut store, rows.clone(), 64, &Stop::default());
            for point in (0..343_i64).map(|code| [code % 7 - 3, code / 7 % 7 - 3, code / 49 - 3]) {
                let holds = |row: &Row| {
                    let sum: i128 = row.terms.iter().map(|&(var, weight)| i128::from(weight) * i128::from(point[var.index()])).sum();
                    (row.low..=row.high).contains(&sum) != row.excluded
                };
                if rows.iter().all(holds) {
                    prop_assert!(outcome.is_ok() && vars.iter().all(|&var| store.contains(var, point[var.index()])));
                }
            }
        }
    }
}
