//! Constraints on how often values occur: `alldiff`, `occurrence`, `gcc` and `nvalue`.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::Arc;

use super::Lowering;
use super::records::{Literals, Meaning, Primitive, Strength};
use super::sum::Sum;
use crate::model::{Domain, Interval, Operand, Relation};
use crate::native::propagators::{
    AllDifferent, Flow, LazyAllDifferent, Matching, Occurrences, has_repeats, indices_within,
};
use crate::native::store::{Literal, OrConflict, Var};
use crate::tuning::LITERALS_PER_PAIR;

impl Lowering<'_> {
    /// The number of true `literals` relates to `count`, or with `positive` false does not.
    pub(super) fn post_count(
        &mut self,
        literals: &[Literal],
        relation: Relation,
        count: Operand,
        positive: bool,
        guard: Literal,
    ) -> OrConflict {
        self.post_total(literals, Sum::new(relation, 0).plus(-1, count).signed(positive), guard)
    }

    /// Posts `rest` with 1 added for each true literal.
    pub(super) fn post_total(&mut self, literals: &[Literal], rest: Sum, guard: Literal) -> OrConflict {
        if let Some((relation, bound)) = rest.as_bound(&self.propagation.store) {
            return self.emit(Primitive::Count { literals: literals.to_vec(), relation, bound }, guard);
        }
        let mut total = rest;
        for &literal in literals {
            total = total.plus_var(1, self.indicator(literal)?);
        }
        self.post_sum(total, guard)
    }

    /// For each item that can have `value`, the literal which says that it has.
    fn takers(&mut self, items: impl Iterator<Item = Var>, value: i64) -> Vec<Literal> {
        let mut literals = Vec::new();
        for item in items {
            if self.store().contains(item, value) {
                literals.push(self.literal(item.is(value)));
            }
        }
        literals
    }

    pub(super) fn post_all_different(
        &mut self,
        list: &[Operand],
        thorough: bool,
        guard: Literal,
    ) -> OrConflict {
        let vars = self.vars(list)?;
        let strength = if thorough { Strength::Thorough } else { Strength::Usual };
        self.emit(Primitive::AllDifferent { vars, strength }, guard)
    }

    pub(super) fn enforce_all_different(
        &mut self,
        vars: Box<[Var]>,
        strength: Strength,
        guard: Literal,
    ) -> OrConflict {
        let store = &self.propagation.store;
        if has_repeats(store, vars.iter().copied())
            || is_overfull(vars.iter().map(|&var| store.bounds(var)).collect())
        {
            return self.clause([!guard]);
        }
        if let [x, y] = vars[..] {
            return self.post_sum(Sum::comparing(x, Relation::Unequal, y, 0), guard);
        }
        self.note_all_different(&vars, guard);
        if vars.len() > self.tuning.eager_items {
            if strength != Strength::Implied {
                self.build(guard, |store| LazyAllDifferent::new(store, vars));
            }
            return Ok(());
        }
        if strength != Strength::Implied {
            self.build(guard, |store| AllDifferent::new(store, vars.clone()));
        }
        // Where every value must be used, a clause says so with a far shorter reason than a Hall set.
        if self.learns && vars.len().pow(2) <= self.tuning.decomposed_literals {
            let store = &self.propagation.store;
            let values =
                Domain::from_intervals(vars.iter().flat_map(|&var| store.domain(var).intervals().to_vec()));
            if values.size() == vars.len() as u128 {
                for value in values.values() {
                    let takers = self.takers(vars.iter().copied(), value);
                    self.clause(takers.into_iter().chain([!guard]))?;
                }
            }
        }
        let thorough = strength == Strength::Thorough && !self.has_cheap_nodes;
        self.build(guard, |store| Matching::new(store, vars, thorough));
        Ok(())
    }

    /// Some pair is equal. For a long list: it has fewer values than items.
    pub(super) fn deny_all_different(&mut self, list: &[Operand], guard: Literal) -> OrConflict {
        if LITERALS_PER_PAIR * list.len().pow(2) / 2 > self.tuning.decomposed_literals {
            let found = self.distinct_count(list)?;
            return self.require(guard, found.at_most(list.len() as i64 - 1));
        }
        let mut repeats = Literals::from_slice(&[!guard]);
        for (index, &x) in list.iter().enumerate() {
            for &y in &list[..index] {
                repeats.push(self.sum_literal(Sum::new(Relation::Equal, 0).plus(1, x).plus(-1, y))?);
            }
        }
        self.clause(repeats)
    }

    /// A variable for the number of different values in `list`.
    pub(super) fn distinct_count(&mut self, list: &[Operand]) -> OrConflict<Var> {
        // A repeated variable adds no value, but the propagator would count on one from it.
        let mut items = self.vars(list)?.into_vec();
        items.sort_unstable();
        items.dedup();
        let found = self.fresh_result(&Domain::range(0, items.len() as i64));
        self.emit(Primitive::DistinctValues { list: items.into(), count: found }, Literal::TRUE)?;
        Ok(found)
    }

    pub(super) fn post_once_per_line(
        &mut self,
        cells: &[Operand],
        value: i64,
        positive: bool,
        guard: Literal,
    ) -> OrConflict {
        let side = cells.len().isqrt();
        let cells = self.vars(cells)?;
        let mut faults = Literals::from_slice(&[!guard]);
        for (start, step) in (0..side).flat_map(|line| [(line * side, 1), (line, side)]) {
            let takers = self.takers(cells[start..].iter().copied().step_by(step).take(side), value);
            if positive {
                self.post_total(&takers, Sum::new(Relation::Equal, 1), guard)?;
                continue;
            }
            for (relation, bound) in [(Relation::AtMost, 0), (Relation::AtLeast, 2)] {
                let selector =
                    self.fresh_literal(|| Meaning::Count { literals: takers.clone(), relation, bound });
                self.post_total(&takers, Sum::new(relation, bound), selector)?;
                faults.push(selector);
            }
        }
        if positive { Ok(()) } else { self.clause(faults) }
    }

    pub(super) fn post_occurrences(
        &mut self,
        list: &[Operand],
        relation: Relation,
        counts: &[(i64, Operand)],
        positive: bool,
        guard: Literal,
    ) -> OrConflict {
        let items = self.vars(list)?;
        if let [(value, count)] = *counts {
            let takers = self.takers(items.iter().copied(), value);
            return self.post_count(&takers, relation, count, positive, guard);
        }
        // Counting is a total function, so it is defined outside the guard, and only compared inside.
        let is_direct = positive && relation == Relation::Equal && self.store().holds(guard);
        let shared_items: Arc<[Var]> = Arc::from(&items[..]);
        let mut tallies = Vec::new();
        let mut faults = vec![!guard];
        for &(value, count) in counts {
            if is_direct {
                tallies.push((value, self.var(count)?));
                continue;
            }
            let meaning = || Meaning::Occurrences { items: Arc::clone(&shared_items), value };
            let found = self.fresh(&Domain::range(0, list.len() as i64), meaning);
            let comparison = Sum::new(relation, 0).plus_var(1, found).plus(-1, count);
            if positive {
                self.post_sum(comparison, guard)?;
            } else {
                faults.push(!self.sum_literal(comparison)?);
            }
            tallies.push((value, found));
        }
        if !positive {
            self.clause(faults)?;
        }
        tallies.sort_unstable();
        self.emit(Primitive::Tallies { items, tallies }, Literal::TRUE)
    }

    pub(super) fn enforce_tallies(&mut self, items: Box<[Var]>, mut tallies: Vec<(i64, Var)>) -> OrConflict {
        let store = &self.propagation.store;
        let indices = |item: Var| indices_within(&tallies, store.bounds(item), |&(value, _)| value);
        let indices: Vec<_> = items.iter().map(|&item| indices(item)).collect();
        if indices.iter().map(ExactSizeIterator::len).sum::<usize>() <= self.tuning.decomposed_literals {
            let mut takers = vec![Vec::new(); tallies.len()];
            for (&item, indices) in items.iter().zip(indices) {
                for index in indices {
                    takers[index].extend(self.takers([item].into_iter(), tallies[index].0));
                }
            }
            for (takers, &(_, found)) in takers.iter().zip(&tallies) {
                self.post_total(takers, Sum::new(Relation::Equal, 0).plus_var(-1, found), Literal::TRUE)?;
            }
        } else {
            self.build(Literal::TRUE, |store| Occurrences::new(store, items.clone(), tallies.clone().into()));
        }
        tallies.dedup_by_key(|&mut (value, _)| value);
        if !tallies.is_empty() {
            self.post_totals(&items, &tallies)?;
            if items.len() * tallies.len() <= 2 * self.tuning.decomposed_literals.max(100) {
                self.add(Flow::new(items, tallies), Literal::TRUE);
            }
        }
        Ok(())
    }

    /// Each item has one value. So the tallies share the list between them, and if no item can escape
    /// them, they give its sum.
    fn post_totals(&mut self, items: &[Var], tallies: &[(i64, Var)]) -> OrConflict {
        let store = &self.propagation.store;
        let uncounted = Domain::from_values(tallies.iter().map(|&(value, _)| value)).complement();
        let may_escape = items.iter().filter(|&&item| store.meets(item, uncounted.intervals())).count();
        let is_open = tallies.iter().any(|&(_, found)| !store.is_fixed(found));
        for (relation, bound) in
            [(Relation::AtMost, items.len()), (Relation::AtLeast, items.len() - may_escape)]
        {
            let total = tallies
                .iter()
                .fold(Sum::new(relation, bound as i64), |total, &(_, found)| total.plus_var(1, found));
            self.post_sum(total, Literal::TRUE)?;
        }
        if may_escape > 0 || !is_open {
            return Ok(());
        }
        let weighted = tallies
            .iter()
            .fold(Sum::new(Relation::Equal, 0), |sum, &(value, found)| sum.plus_var(value, found));
        self.post_sum(items.iter().fold(weighted, |sum, &item| sum.plus_var(-1, item)), Literal::TRUE)
    }
}

/// Whether some run of values holds more of `ranges` than it is long. Giving each value to the waiting
/// range that ends soonest fails only then.
fn is_overfull(mut ranges: Vec<Interval>) -> bool {
    ranges.sort_unstable_by_key(|&range| Reverse(range));
    let mut waiting = BinaryHeap::new();
    let mut value = i128::MIN;
    while let Some(next_start) =
        ranges.last().map(|range| i128::from(range.0)).or(waiting.peek().map(|_| value))
    {
        if waiting.is_empty() {
            value = value.max(next_start);
        }
        while let Some((_, end)) = ranges.pop_if(|range| i128::from(range.0) <= value) {
            waiting.push(Reverse(end));
        }
        if waiting.pop().is_some_and(|Reverse(end)| i128::from(end) < value) {
            return true;
        }
        value += 1;
    }
    false
}
