//! Filters: each revises one hidden variable, or one binary arc, against the domains of its variables.
//!
//! A listed hidden variable is revised from its tuples, an unlisted one from its constraint's
//! structure. Each filter's doc comment states its meaning and its consistency, and `tests` holds it to both.

mod all_different;
mod arc;
mod by_eval;
mod compact_table;
mod count;
mod distinct_values;
mod element;
mod equal;
mod extreme;
mod frame_update;
mod function;
mod lex;
mod linear;
mod matching;
mod member;
mod row_scan;
#[cfg(test)]
mod tests;

pub use all_different::AllDifferent;
pub use arc::BinaryArc;
pub use by_eval::ByEval;
pub use compact_table::{CompactTable, Supports};
pub use count::Count;
pub use distinct_values::DistinctValues;
pub use element::Element;
pub use equal::Equal;
pub use extreme::Extreme;
pub use frame_update::FrameUpdate;
pub use function::Function;
pub use lex::Lex;
pub use linear::{Linear, LinearUnequal, Number};
pub use matching::Matching;
pub use member::Member;
pub use row_scan::RowScan;

use super::elimination::Row;
use super::store::{Events, Outcome, Store, Var};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Revised {
    /// Its own removals may let it remove more.
    Open,
    /// Revising again would change nothing.
    Settled,
    /// The constraint holds whatever values are chosen.
    Entailed,
}

/// Cheaper filters run first, so that costly ones see their results.
#[derive(Clone, Copy)]
pub enum Priority {
    Cheap,
    Linear,
    Costly,
}

pub trait Filter {
    /// Names each variable, with the events after which a revision may remove something.
    fn watches(&self, watch: &mut dyn FnMut(Var, Events));

    /// Removes values that have no support. Once all variables are fixed, it fails unless the constraint holds.
    fn revise(&mut self, store: &mut Store) -> Outcome<Revised>;

    /// Whether the constraint can no longer hold; exact once all variables are fixed. It removes nothing.
    fn is_impossible(&mut self, store: &mut Store) -> bool;

    fn priority(&self) -> Priority {
        Priority::Cheap
    }

    /// Appends linear consequences of the constraint within the current domains.
    fn linear_rows(&self, _store: &Store, _rows: &mut Vec<Row>) {}
}

fn watch_all(vars: &[Var], events: Events, watch: &mut dyn FnMut(Var, Events)) {
    vars.iter().for_each(|&var| watch(var, events));
}

/// Whether some unfixed variable comes twice. A removal then reaches the filter by two ways.
pub fn has_repeats(store: &Store, vars: impl IntoIterator<Item = Var>) -> bool {
    let mut sorted: smallvec::SmallVec<[Var; 8]> =
        vars.into_iter().filter(|&var| !store.is_fixed(var)).collect();
    sorted.sort_unstable();
    sorted.windows(2).any(|pair| pair[0] == pair[1])
}
