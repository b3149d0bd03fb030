use std::sync::Arc;

use smallvec::SmallVec;

use super::{Priority, Propagated, Propagator, Schedule, Supports, has_repeats, shorten};
use crate::model::Interval;
use crate::native::store::{ANY, Atom, Cause, Cell, Events, OrConflict, Past, Store, Test, Var, ones};

/// The variables form a tuple of the table, or with `positive` false form none. This is arc consistency
/// on the hidden variable and its projections, by Compact-Table (Demeulenaere et al., CP 2016): the hidden
/// variable's domain is a reversible bitset. Arc consistent over distinct variables, except that values
/// which a column lacks altogether are taken from a wide domain only at its bounds.
pub struct CompactTable {
    supports: Arc<Supports>,
    columns: Box<[Column]>,
    positive: bool,
    has_repeats: bool,
    /// The hidden variable's domain. The first `live_count` of `live_words` name its non-zero words.
    domain: Cell,
    live_count: Cell,
    live_words: Box<[u32]>,
    /// Whether every variable was revised when the hidden variable last changed.
    is_consistent: Cell,
    mask: Box<[u64]>,
    /// A bitset of the values that one column has just lost.
    lost: Vec<u64>,
}

struct Column {
    var: Var,
    /// The variable's count of changes when the hidden variable last heard of it.
    known_changes: Cell,
    /// A bitset of the projection's values that the variable had then.
    known_values: Cell,
    /// For each value, the word in which it last found a support.
    residues: Box<[u32]>,
}

fn all_ones(bits: usize) -> impl Iterator<Item = u64> {
    (0..bits.div_ceil(64)).map(move |word| u64::MAX >> (64 * (word + 1)).saturating_sub(bits))
}

/// Those of the `known` indices in up to 64 sorted `values` whose value `var` still has.
#[inline]
fn still_possible(store: &Store, var: Var, values: &[i64], known: u64) -> u64 {
    let is_one_run = values[0].abs_diff(values[values.len() - 1]) < values.len() as u64;
    if is_one_run && values.len() > 2 && !store.is_wide(var) {
        return known & store.window(var, values[0]);
    }
    ones(known).filter(|&index| store.contains(var, values[index])).map(|index| 1 << index).sum()
}

impl CompactTable {
    pub fn new(store: &mut Store, vars: &[Var], supports: Arc<Supports>, positive: bool) -> Self {
        let columns = vars.iter().enumerate().map(|(column, &var)| Column {
            var,
            known_changes: store.add_cells([u64::MAX]),
            known_values: store.add_cells(all_ones(supports.values(column).len())),
            residues: vec![0; supports.values(column).len()].into(),
        });
        Self {
            columns: columns.collect(),
            positive,
            has_repeats: has_repeats(store, vars.iter().copied()),
            domain: store.add_cells(all_ones(supports.tuples)),
            live_count: store.add_cells([supports.words as u64]),
            live_words: (0..supports.words as u32).collect(),
            is_consistent: store.add_cells([0]),
            mask: vec![0; supports.words].into(),
            lost: Vec::new(),
            supports,
        }
    }

    fn live(&self, store: &Store) -> &[u32] {
        &self.live_words[..store.get(self.live_count) as usize]
    }

    /// Revises the hidden variable against each variable that has changed. Returns that variable's
    /// column if there was only one.
    fn revise_hidden(&mut self, store: &mut Store) -> Option<usize> {
        let mut changed = 0;
        let mut last = 0;
        for column in 0..self.columns.len() {
            let Column { var, known_changes, .. } = self.columns[column];
            if store.get(known_changes) != u64::from(store.changes(var)) {
                store.set(known_changes, store.changes(var).into());
                self.drop_tuples(store, column);
                changed += 1;
                last = column;
            }
        }
        (changed == 1).then_some(last)
    }

    fn drop_tuples(&mut self, store: &mut Store, column: usize) {
        let Column { var, known_values, .. } = self.columns[column];
        let values = self.supports.values(column);
        let mut remaining = 0;
        let mut lost = 0;
        self.lost.clear();
        for (word, values) in values.chunks(64).enumerate() {
            let known = store.get(known_values.plus(word));
            let kept = still_possible(store, var, values, known);
            store.set(known_values.plus(word), kept);
            self.lost.push(known ^ kept);
            remaining += kept.count_ones() as usize;
            lost += (known ^ kept).count_ones() as usize;
        }
        store.effort += (remaining + lost) as u64 / 2;
        if lost == 0 {
            return;
        }
        // Gather the tuples of the lost values or of the remaining ones, whichever are fewer.
        let mut live_count = store.get(self.live_count) as usize;
        let live = &self.live_words[..live_count];
        for &word in live {
            self.mask[word as usize] = 0;
        }
        let gathers_lost = lost < remaining;
        for value_word in 0..self.lost.len() {
            let gathered =
                if gathers_lost { self.lost[value_word] } else { store.get(known_values.plus(value_word)) };
            for bit in ones(gathered) {
                let tuples = self.supports.tuples_with(column, 64 * value_word + bit);
                for &word in live {
                    self.mask[word as usize] |= tuples[word as usize];
                }
            }
        }
        store.effort += (live_count * (1 + remaining.min(lost) / 2)) as u64;
        for index in (0..live_count).rev() {
            let word = self.live_words[index] as usize;
            let kept = store.get(self.domain.plus(word))
                & if gathers_lost { !self.mask[word] } else { self.mask[word] };
            store.set(self.domain.plus(word), kept);
            if kept == 0 {
                live_count -= 1;
                self.live_words.swap(index, live_count);
            }
        }
        store.set(self.live_count, live_count as u64);
    }

    #[inline]
    fn has_support(&mut self, store: &Store, column: usize, index: usize) -> bool {
        let tuples = self.supports.tuples_with(column, index);
        let meets = |word: &u32| tuples[*word as usize] & store.get(self.domain.plus(*word as usize)) != 0;
        if meets(&self.columns[column].residues[index]) {
            return true;
        }
        let Some(word) = self.live(store).iter().copied().find(meets) else { return false };
        self.columns[column].residues[index] = word;
        true
    }

    /// Revises one variable against the hidden variable.
    fn revise_projection(&mut self, store: &mut Store, column: usize, cause: Cause) -> OrConflict {
        let Column { var, known_changes, known_values, .. } = self.columns[column];
        let mut supported = 0;
        for word in 0..self.supports.values(column).len().div_ceil(64) {
            let mut known = store.get(known_values.plus(word));
            store.effort += u64::from(known.count_ones()) / 2;
            for bit in ones(known) {
                // Each row with x = v has a value that is gone ⇒ x ≠ v. [estimate]
                if !self.has_support(store, column, 64 * word + bit) {
                    known ^= 1 << bit;
                    store.remove(var, self.supports.values(column)[64 * word + bit], cause.with(column))?;
                }
            }
            store.set(known_values.plus(word), known);
            supported += u64::from(known.count_ones());
        }
        if self.has_repeats || store.size(var) > supported {
            self.remove_strangers(store, column, cause)?;
        }
        if !self.has_repeats {
            store.set(known_changes, store.changes(var).into());
        }
        Ok(())
    }

    /// Removes the values that the column does not have at all.
    fn remove_strangers(&self, store: &mut Store, column: usize, cause: Cause) -> OrConflict {
        let var = self.columns[column].var;
        let values = self.supports.values(column);
        let reason = cause.with(column);
        let members = || values.iter().copied().filter(|&value| store.contains(var, value));
        let (Some(min), Some(max)) = (members().next(), members().next_back()) else {
            return store.fail(reason);
        };
        // No row has x = v ⇒ x ≠ v. [estimate]
        store.set_min(var, min, reason)?;
        store.set_max(var, max, reason)?;
        if !store.is_wide(var) {
            for value in min..=max {
                if values.binary_search(&value).is_err() {
                    store.remove(var, value, reason)?;
                }
            }
        }
        Ok(())
    }

    /// How many tuples the domains allow, leaving out one column. It saturates.
    fn combinations(&self, store: &Store, left_out: Option<usize>) -> u64 {
        let others = self.columns.iter().enumerate().filter(|&(index, _)| Some(index) != left_out);
        others.fold(1, |product, (_, column)| product.saturating_mul(store.size(column.var)))
    }

    fn count_live(&self, store: &Store, among: impl Fn(usize) -> u64) -> u64 {
        let words = self.live(store).iter().map(|&word| word as usize);
        words.map(|word| u64::from((store.get(self.domain.plus(word)) & among(word)).count_ones())).sum()
    }

    fn has_no_tuple(&self, store: &Store) -> bool {
        if self.positive {
            store.get(self.live_count) == 0
        } else {
            self.count_live(store, |_| u64::MAX) == self.combinations(store, None)
        }
    }

    /// Removes each value whose every extension is forbidden.
    fn revise_negative(&self, store: &mut Store, cause: Cause) -> OrConflict<Propagated> {
        let forbidden = self.count_live(store, |_| u64::MAX);
        for (column, &Column { var, .. }) in self.columns.iter().enumerate() {
            let extensions = self.combinations(store, Some(column));
            let changes = store.changes(var);
            if extensions > forbidden {
                continue;
            }
            for (index, &value) in self.supports.values(column).iter().enumerate() {
                let tuples = self.supports.tuples_with(column, index);
                store.effort += self.live(store).len() as u64;
                // The live rows with x = v are as many as the others have assignments ⇒ x ≠ v. [estimate]
                if store.contains(var, value) && self.count_live(store, |word| tuples[word]) == extensions {
                    store.remove(var, value, cause.with(column))?;
                }
            }
            // The counts are now out of date.
            if store.changes(var) != changes {
                break;
            }
        }
        Ok(if forbidden == 0 { Propagated::Entailed } else { Propagated::Open })
    }

    /// Appends the removals that had killed `tuples`, taking each only if it kills one that is left.
    fn explain_deaths(&self, past: Past, tuples: &mut [u64], atoms: &mut Vec<Atom>) {
        let bounds: SmallVec<[Interval; 8]> =
            self.columns.iter().map(|column| past.bounds(column.var)).collect();
        let mut removals = SmallVec::<[(usize, i64); 32]>::new();
        for word in 0..tuples.len() {
            while let Some(bit) = ones(tuples[word]).next() {
                let cells = (0..self.columns.len()).map(|column| {
                    let index = self.supports.index_in(64 * word + bit, column);
                    (column, index, self.columns[column].var, self.supports.values(column)[index])
                });
                // What was never in a domain kills for free.
                let never_there = cells.clone().find(|&(.., var, value)| !past.once_contained(var, value));
                let (column, index, _, value) = never_there
                    .or_else(|| {
                        cells.clone().find(|&(column, _, var, value)| {
                            !past.contains_within(var, bounds[column], value)
                        })
                    })
                    .expect("a tuple that breaks the claim was dead");
                if never_there.is_none() {
                    removals.push((column, value));
                }
                for (left, killed) in
                    tuples.iter_mut().zip(self.supports.tuples_with(column, index)).skip(word)
                {
                    *left &= !killed;
                }
            }
        }
        removals.sort_unstable();
        for of_one_column in removals.chunk_by(|a, b| a.0 == b.0) {
            let var = self.columns[of_one_column[0].0].var;
            let first = atoms.len();
            atoms.extend(of_one_column.iter().map(|&(_, value)| var.is_not(value)));
            shorten(past, var, first, atoms);
        }
    }
}

impl Propagator for CompactTable {
    fn watches(&self, watch: &mut dyn FnMut(Var, Events)) {
        for column in &self.columns {
            watch(column.var, ANY);
        }
    }

    fn propagate(&mut self, store: &mut Store, cause: Cause) -> OrConflict<Propagated> {
        let only_change = self.revise_hidden(store);
        if self.has_no_tuple(store) {
            return store.fail(cause.plain());
        }
        if !self.positive {
            return self.revise_negative(store, cause);
        }
        // A variable cannot lose support through its own change, though a wide one's bound may land on a stranger.
        let was_consistent = store.get(self.is_consistent) == 1 && !self.has_repeats;
        let spared = only_change.filter(|&column| was_consistent && !store.is_wide(self.columns[column].var));
        let mut open = 0;
        let mut has_wide = false;
        for column in 0..self.columns.len() {
            let var = self.columns[column].var;
            if !store.is_fixed(var) && spared != Some(column) {
                self.revise_projection(store, column, cause)?;
            }
            open += usize::from(!store.is_fixed(var));
            has_wide |= !store.is_fixed(var) && store.is_wide(var);
        }
        store.set(self.is_consistent, 1);
        Ok(match open {
            _ if self.has_repeats => Propagated::Open,
            0 | 1 if !has_wide => Propagated::Entailed,
            _ => Propagated::Settled,
        })
    }

    fn is_impossible(&mut self, store: &mut Store) -> bool {
        self.revise_hidden(store);
        self.has_no_tuple(store)
    }

    /// The detail is the claim's column.
    fn explain(&self, past: Past, claim: Option<Atom>, detail: usize, atoms: &mut Vec<Atom>) {
        if !self.positive {
            let others =
                self.columns.iter().enumerate().filter(|&(column, _)| claim.is_none() || column != detail);
            for (_, column) in others {
                past.describe(column.var, atoms);
            }
            return;
        }
        let mut tuples: SmallVec<[u64; 8]> = all_ones(self.supports.tuples).collect();
        if let Some(claim) = claim {
            let values = self.supports.values(detail);
            let before = values.partition_point(|&value| value < claim.value);
            let through = values.partition_point(|&value| value <= claim.value);
            let denied = match claim.test {
                Test::AtLeast => 0..before,
                Test::AtMost => through..values.len(),
                _ => before..through,
            };
            tuples.fill(0);
            for index in denied {
                for (all, own) in tuples.iter_mut().zip(self.supports.tuples_with(detail, index)) {
                    *all |= own;
                }
            }
        }
        self.explain_deaths(past, &mut tuples, atoms);
    }

    fn schedule(&mut self, _: &mut Store) -> Schedule {
        Schedule::on_events(Priority::Linear)
    }

    #[cfg(test)]
    fn holds(&self, values: &[i64]) -> bool {
        let has_value = |tuple: usize, column: usize| {
            self.supports.values(column)[self.supports.index_in(tuple, column)]
                == values[self.columns[column].var.index()]
        };
        (0..self.supports.tuples).any(|tuple| (0..self.columns.len()).all(|column| has_value(tuple, column)))
            == self.positive
    }
}

#[cfg(test)]
mod tests {
    use crate::native::propagators::tests::example;

    #[test]
    fn only_the_values_of_live_rows_stay() {
        example("table([a,b,c],{<0,1,2>,<1,1,0>,<2,0,2>})", "a 0..2, b 0..2, c 1..2", "a 0 2, b 0..1, c 2");
        example("negativetable([a,b],{<0,0>,<0,1>,<1,1>})", "a 0..2, b 0..1", "a 1..2, b 0..1");
    }
}
