//! Adds linear constraints up so that variables cancel: Gauss for equalities, Fourier–Motzkin for the rest.
//!
//! Revising bounds one constraint at a time needs as many rounds as a domain is wide to see that
//! x < y and y < x cannot both hold. Their sum, 0 < 0, shows it at once. Invariant: each end of a row follows
//! from the constraints and the atoms of its origin. So dropping a row is safe, and an origin is a reason.

mod divisibility;
mod origins;
mod row;
#[cfg(test)]
mod tests;

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use self::origins::{Origin, Origins};
pub use self::row::ConditionalRow;
use self::row::{Derived, Ends, RowTerms};
use super::store::{Atom, OrConflict, Reason, Store, TraceStep, Var};
use crate::support::stop::Stop;
use crate::tuning::SPARE_TERMS;

/// The effort of one step, which allocates and hashes.
const STEP_EFFORT: u64 = 30;

/// Narrows domains by what `rows` imply together, in about `steps` for each of their terms.
pub fn eliminate(store: &mut Store, rows: Vec<ConditionalRow>, steps: u64, stop: &Stop) -> OrConflict {
    let terms = rows.iter().map(|row| row.terms.len()).sum::<usize>() + SPARE_TERMS;
    let budget = terms as i64 * steps as i64;
    let mut system = System {
        origins: Origins::new(store.trace.is_some()),
        store,
        stop,
        rows: Vec::new(),
        by_terms: FxHashMap::default(),
        mentions: FxHashMap::default(),
        budget,
        has_checked_divisibility: false,
    };
    let outcome = system.solve(rows);
    system.store.effort += STEP_EFFORT * budget.abs_diff(system.budget);
    outcome
}

struct System<'a> {
    store: &'a mut Store,
    stop: &'a Stop,
    origins: Origins,
    /// `None` once used up.
    rows: Vec<Option<Derived>>,
    by_terms: FxHashMap<RowTerms, usize>,
    mentions: FxHashMap<Var, SmallVec<[usize; 4]>>,
    budget: i64,
    has_checked_divisibility: bool,
}

impl System<'_> {
    fn solve(&mut self, rows: Vec<ConditionalRow>) -> OrConflict {
        for row in rows {
            let row = Derived::new(row, &mut self.origins);
            self.add(row)?;
        }
        self.check_divisibility()?;
        // Equalities first, since they never multiply the rows. The variable in the fewest rows goes first.
        for equalities_only in [true, false] {
            let mut queue: BinaryHeap<_> =
                self.mentions.iter().map(|(&var, rows)| Reverse((rows.len(), var))).collect();
            while let Some(Reverse((count, var))) = queue.pop() {
                if self.budget < 0 || (queue.len().is_multiple_of(64) && self.stop.check().is_err()) {
                    return Ok(());
                }
                let count_now = self.live_rows(var);
                if count_now > count {
                    queue.push(Reverse((count_now, var)));
                } else {
                    self.cancel(var, equalities_only)?;
                }
            }
        }
        Ok(())
    }

    /// It runs once, and only if some weight is not ±1. Cancelling by any other weight forgets that values are integers.
    fn check_divisibility(&mut self) -> OrConflict {
        if self.has_checked_divisibility {
            return Ok(());
        }
        let equalities: Vec<&Derived> = self.rows.iter().flatten().filter(|row| row.is_equality()).collect();
        if equalities.iter().flat_map(|row| &row.terms).all(|&(_, weight)| weight.unsigned_abs() == 1) {
            return Ok(());
        }
        self.has_checked_divisibility = true;
        match divisibility::contradiction(&equalities, &mut self.origins, self.budget) {
            Some(origin) => self.fail(origin),
            None => Ok(()),
        }
    }

    fn reason(&mut self, origin: Origin, claim: Option<Atom>) -> Reason {
        let elimination = self.origins.spell_out(origin, claim);
        self.budget -= elimination.conditions.len() as i64;
        let reason = self.store.listed(elimination.conditions.iter().copied());
        let step = self.store.note(|| TraceStep::Elimination(Box::new(elimination)));
        self.store.argue(step);
        reason
    }

    fn fail(&mut self, origin: Origin) -> OrConflict {
        let reason = self.reason(origin, None);
        self.store.fail(reason)
    }

    fn impose(&mut self, atom: Atom, origin: Origin) -> OrConflict {
        if self.store.entails(atom) {
            return Ok(());
        }
        let reason = self.reason(origin, Some(atom));
        self.store.impose(atom, reason)
    }

    fn add(&mut self, row: Derived) -> OrConflict {
        self.budget -= row.terms.len() as i64 + 1;
        let Some(mut row) = row.normalised(self.store, &mut self.origins) else { return Ok(()) };
        if row.excluded {
            let origin = row.ends.origin(&mut self.origins);
            match (&row.terms[..], row.ends.value().and_then(|value| i64::try_from(value).ok())) {
                ([], Some(0)) => return self.fail(origin),
                (&[(var, _)], Some(value)) => return self.impose(var.is_not(value), origin),
                ([] | [_], _) => return Ok(()),
                _ => {}
            }
        } else {
            if let Some(parallel) = self.by_terms.get(&row.terms).and_then(|&index| self.rows[index].take()) {
                row.ends = row.ends.meet(parallel.ends);
            }
            if !self.compare_with_bounds(&row)? {
                return Ok(());
            }
            self.by_terms.insert(row.terms.clone(), self.rows.len());
        }
        for &(var, _) in &row.terms {
            self.mentions.entry(var).or_default().push(self.rows.len());
        }
        self.rows.push(Some(row));
        Ok(())
    }

    /// Fails if the bounds cannot meet `row`, and imposes it if it has one variable. Says whether it is worth keeping.
    fn compare_with_bounds(&mut self, row: &Derived) -> OrConflict<bool> {
        let mut reach = Ends::exactly(0, Origin::NONE);
        for &(var, weight) in &row.terms {
            let term = Ends::of(var, self.store, &mut self.origins).times(weight);
            reach = reach.plus(term, &mut self.origins);
        }
        let Ends { low, high } = row.ends;
        for (low, high) in [(low, high), (low, reach.high), (reach.low, high)] {
            if let Some((low, high)) = low.zip(high).filter(|(low, high)| low.value > high.value) {
                let origin = self.origins.union(low.origin, high.origin);
                self.fail(origin)?;
            }
        }
        let low = low.filter(|low| reach.low.is_none_or(|least| low.value > least.value));
        let high = high.filter(|high| reach.high.is_none_or(|greatest| high.value < greatest.value));
        let [(var, _)] = row.terms[..] else { return Ok(low.is_some() || high.is_some()) };
        // Both lie within the variable's bounds, so they fit.
        if let Some(low) = low {
            self.impose(var.at_least(low.value as i64), low.origin)?;
        }
        if let Some(high) = high {
            self.impose(var.at_most(high.value as i64), high.origin)?;
        }
        Ok(false)
    }

    fn live_rows(&mut self, var: Var) -> usize {
        let mentions = self.mentions.entry(var).or_default();
        mentions.retain(|index| self.rows[*index].is_some());
        mentions.len()
    }

    /// Replaces the rows that mention `var` by their consequences without it.
    fn cancel(&mut self, var: Var, equalities_only: bool) -> OrConflict {
        let cost = |&index: &usize| {
            let row = self.rows[index].as_ref().filter(|row| row.is_equality())?;
            Some((row.weight(var).unsigned_abs(), row.terms.len(), index))
        };
        let cheapest = self.mentions[&var].iter().filter_map(cost).min();
        if cheapest.is_some_and(|(weight, ..)| weight > 1) {
            self.check_divisibility()?;
        }
        let mentions = &self.mentions[&var];
        let pivot = cheapest.and_then(|(.., index)| self.rows[index].take());
        if pivot.is_none() && equalities_only {
            return Ok(());
        }
        let mut others: Vec<Derived> = mentions.iter().filter_map(|&index| self.rows[index].take()).collect();
        let ends = Ends::of(var, self.store, &mut self.origins);
        others.push(Derived { terms: smallvec![(var, 1)], ends, excluded: false, parts: Vec::new() });
        if let Some(pivot) = pivot {
            for row in &others {
                self.add_combination(row, &pivot, var)?;
            }
            return Ok(());
        }
        others.retain(|row| !row.excluded);
        for (position, row) in others.iter().enumerate() {
            for earlier in &others[..position] {
                if self.budget < 0 {
                    return Ok(());
                }
                self.add_combination(row, earlier, var)?;
            }
        }
        Ok(())
    }

    fn add_combination(&mut self, first: &Derived, second: &Derived, var: Var) -> OrConflict {
        if self.budget < 0 {
            return Ok(());
        }
        match first.cancelling(second, var, &mut self.origins) {
            Some(row) => self.add(row),
            None => Ok(()),
        }
    }
}
