//! Propagators: each revises one hidden variable, or one binary arc, against the domains of its variables.
//!
//! A listed hidden variable is revised from its tuples, an unlisted one from its constraint's structure.
//! Each propagator's doc comment states its meaning and its consistency, and `tests` holds it to both.
//! Above each removal stands its rule, and in brackets the hint of a certificate that covers it.

mod all_different;
mod arc;
mod by_eval;
mod compact_table;
mod count;
mod distinct_values;
mod element;
mod equal;
mod extreme;
mod flow;
mod forbidden_rows;
mod frame_update;
mod function;
mod hall_sets;
mod lazy_all_different;
mod lex;
mod linear;
mod machine;
mod matching;
mod parity;
mod precedences;
mod rest;
mod roles;
mod schedule;
mod short_table;
mod sorted_rows;
mod supports;
#[cfg(test)]
mod tests;

use std::ops::Range;

pub use all_different::AllDifferent;
pub use arc::BinaryArc;
pub use by_eval::ByEval;
pub use compact_table::CompactTable;
pub use count::Occurrences;
pub use distinct_values::DistinctValues;
pub use element::Element;
pub use equal::Equal;
pub use extreme::Extreme;
pub use flow::Flow;
pub use forbidden_rows::ForbiddenRows;
pub use frame_update::FramesAgree;
pub use function::{Function, image_hull};
pub use lazy_all_different::LazyAllDifferent;
pub use lex::Lex;
pub use linear::{Accumulator, Linear, LinearUnequal};
pub use machine::{Machine, MachineTask};
pub use matching::Matching;
pub use parity::{Contradiction, Parity};
pub use precedences::{Precedence, Precedences};
pub use roles::{Advice, Adviser, LinearContent, Listener, PropagatorRole};
pub use schedule::{Priority, RunningSum, Schedule, Waking};
pub use short_table::{SharedShortTable, ShortSupports};
pub use sorted_rows::{RowIndex, SortedRows};
pub use supports::Supports;

use super::store::{Atom, Cause, Events, OrConflict, Past, Store, Var};
use crate::model::Interval;
use crate::tuning::NAMED_HOLES;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Propagated {
    /// Its own removals may let it remove more.
    Open,
    /// Revising again would change nothing.
    Settled,
    /// The constraint holds whatever values are chosen.
    Entailed,
}

/// A new propagator needs the first two methods, and the third if it is to learn well.
pub trait Propagator: Send {
    /// Names each variable, with the events after which a revision may remove something.
    fn watches(&self, watch: &mut dyn FnMut(Var, Events));

    /// Removes values that have no support. Once all variables are fixed, it fails unless the constraint holds.
    fn propagate(&mut self, store: &mut Store, cause: Cause) -> OrConflict<Propagated>;

    /// Appends atoms, true in `past`, that imply `claim` under the constraint. The claim is what the propagator
    /// imposed with `detail`, or a weaker bound. Without a claim, the atoms contradict the constraint.
    ///
    /// All that was known of the variables is always a reason, if a poor one.
    fn explain(&self, past: Past, _claim: Option<Atom>, _detail: usize, atoms: &mut Vec<Atom>) {
        self.watches(&mut |var, _| past.describe(var, atoms));
    }

    /// Whether the constraint can no longer hold. It removes nothing. A propagator that stands alone behind
    /// a guard must have this, and it must be exact once all variables are fixed.
    fn is_impossible(&mut self, _store: &mut Store) -> bool {
        false
    }

    /// Asked once, before the first revision.
    fn schedule(&mut self, _store: &mut Store) -> Schedule {
        Schedule::on_events(Priority::Cheap)
    }

    /// What it does besides narrowing.
    fn role(&mut self) -> Option<PropagatorRole<'_>> {
        None
    }

    /// The constraint's meaning, where variable `i` is `values[i]`. Reasons are checked against it.
    #[cfg(test)]
    fn holds(&self, values: &[i64]) -> bool;
}

fn watch_all(vars: &[Var], events: Events, watch: &mut dyn FnMut(Var, Events)) {
    for &var in vars {
        watch(var, events);
    }
}

/// Whether some unfixed variable comes twice. A removal then reaches the propagator by two ways.
pub fn has_repeats(store: &Store, vars: impl IntoIterator<Item = Var>) -> bool {
    let mut sorted: smallvec::SmallVec<[Var; 8]> =
        vars.into_iter().filter(|&var| !store.is_fixed(var)).collect();
    sorted.sort_unstable();
    sorted.windows(2).any(|pair| pair[0] == pair[1])
}

/// The atoms from `first` on say which values `var` had lost. If it was fixed, one atom may do for many.
fn shorten(past: Past, var: Var, first: usize, atoms: &mut Vec<Atom>) {
    if let Some(value) = past.value(var).filter(|_| atoms.len() - first > NAMED_HOLES) {
        atoms.truncate(first);
        atoms.push(var.is(value));
    }
}

/// The reason of a propagator that waits until all variables but the claim's are fixed.
fn explain_by_values(
    vars: impl Iterator<Item = Var>,
    past: Past,
    claim: Option<Atom>,
    atoms: &mut Vec<Atom>,
) {
    let others = vars.filter(|&var| claim.is_none_or(|claim| claim.var != var));
    atoms.extend(others.map(|var| var.is(past.min(var))));
}

/// The indices of the items whose value lies in `low..=high`, among items that are sorted by value.
#[inline]
pub fn indices_within<T>(sorted: &[T], (low, high): Interval, value: impl Fn(&T) -> i64) -> Range<usize> {
    let first = sorted.partition_point(|item| value(item) < low);
    first..first + sorted[first..].partition_point(|item| value(item) <= high)
}

#[cfg(test)]
fn values_of(vars: &[Var], values: &[i64]) -> Vec<i64> {
    vars.iter().map(|var| values[var.index()]).collect()
}

#[cfg(test)]
fn count_distinct(vars: &[Var], values: &[i64]) -> usize {
    values_of(vars, values).into_iter().collect::<std::collections::BTreeSet<_>>().len()
}
