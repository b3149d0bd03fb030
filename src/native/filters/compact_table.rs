use std::rc::Rc;

use super::{Filter, Priority, Revised, has_repeats};
use crate::mistake::{self, Mistake};
use crate::model::Table;
use crate::native::store::{ANY, Cell, Conflict, Events, Outcome, Store, Var, ones};

/// The projections of a hidden variable: for each column and value, the set of tuples that have it.
/// All constraints that use one table share them.
pub struct Supports {
    tuples: usize,
    words: usize,
    columns: Vec<Projection>,
}

struct Projection {
    /// Sorted.
    values: Vec<i64>,
    /// `words` words for each value.
    tuples: Vec<u64>,
}

impl Supports {
    /// `None` if the bitsets would dwarf the table, as when most values occur only once.
    pub fn new(table: &Table) -> Option<Self> {
        let mut rows: Vec<&[i64]> = table.rows().collect();
        rows.sort_unstable();
        rows.dedup();
        if mistake::made(Mistake::TableForgetsLastRow) {
            rows.pop();
        }
        let words = rows.len().div_ceil(64);
        let columns = (0..table.arity).map(|column| {
            let mut values: Vec<i64> = rows.iter().map(|row| row[column]).collect();
            values.sort_unstable();
            values.dedup();
            let mut tuples = (values.len() <= 512 || values.len() * words <= 1 << 16)
                .then(|| vec![0; values.len() * words])?;
            for (index, row) in rows.iter().enumerate() {
                tuples[values.partition_point(|&value| value < row[column]) * words + index / 64] |=
                    1 << (index % 64);
            }
            Some(Projection { values, tuples })
        });
        Some(Self { tuples: rows.len(), words, columns: columns.collect::<Option<_>>()? })
    }
}

/// The variables form a tuple of the table, or with `positive` false form none. This is arc
/// consistency on the hidden variable and its projections, by Compact-Table (Demeulenaere et al., CP 2016):
/// the hidden variable's domain is a reversible bitset. Arc consistent over distinct variables.
pub struct CompactTable {
    supports: Rc<Supports>,
    columns: Box<[Column]>,
    positive: bool,
    has_repeats: bool,
    /// The hidden variable's domain. The first `live_count` of `live_words` name its non-zero words.
    domain: Cell,
    live_count: Cell,
    live_words: Box<[u32]>,
    mask: Box<[u64]>,
    lost: Vec<usize>,
}

struct Column {
    var: Var,
    /// The variable's size when the hidden variable last heard of it; 0 at first.
    known_size: Cell,
    /// A bitset of the projection's values that the variable had then.
    known_values: Cell,
    /// For each value, the word in which it last found a support.
    residues: Box<[u32]>,
}

fn all_ones(bits: usize) -> impl Iterator<Item = u64> {
    (0..bits.div_ceil(64)).map(move |word| u64::MAX >> (64 * (word + 1)).saturating_sub(bits))
}

impl CompactTable {
    pub fn new(store: &mut Store, vars: &[Var], supports: Rc<Supports>, positive: bool) -> Self {
        let columns = vars.iter().zip(&supports.columns).map(|(&var, projection)| Column {
            var,
            known_size: store.add_cells([0]),
            known_values: store.add_cells(all_ones(projection.values.len())),
            residues: vec![0; projection.values.len()].into(),
        });
        Self {
            columns: columns.collect(),
            positive,
            has_repeats: has_repeats(store, vars.iter().copied()),
            domain: store.add_cells(all_ones(supports.tuples)),
            live_count: store.add_cells([supports.words as u64]),
            live_words: (0..supports.words as u32).collect(),
            mask: vec![0; supports.words].into(),
            lost: Vec::new(),
            supports,
        }
    }

    fn live(&self, store: &Store) -> &[u32] {
        &self.live_words[..store.get(self.live_count) as usize]
    }

    fn tuples_with(&self, column: usize, value: usize) -> &[u64] {
        &self.supports.columns[column].tuples[value * self.supports.words..][..self.supports.words]
    }

    /// Revises the hidden variable against each variable that has changed.
    /// Returns that variable's column if there was only one, and it had been seen before.
    fn revise_hidden(&mut self, store: &mut Store) -> Option<usize> {
        let (mut changed, mut last) = (0, None);
        for column in 0..self.columns.len() {
            let Column { var, known_size, .. } = self.columns[column];
            let (known, size) = (store.get(known_size), store.size(var));
            if known != size {
                store.set(known_size, size);
                self.drop_tuples(store, column);
                (changed, last) = (changed + 1, (known > 0).then_some(column));
            }
        }
        last.filter(|_| changed == 1)
    }

    fn drop_tuples(&mut self, store: &mut Store, column: usize) {
        let Column { var, known_values, .. } = self.columns[column];
        let (projection, words) = (&self.supports.columns[column], self.supports.words);
        let value_words = projection.values.len().div_ceil(64);
        let mut remaining = 0;
        self.lost.clear();
        for word in 0..value_words {
            let mut known = store.get(known_values.plus(word));
            for bit in ones(known).filter(|bit| !store.contains(var, projection.values[64 * word + bit])) {
                known ^= 1 << bit;
                self.lost.push(64 * word + bit);
            }
            store.set(known_values.plus(word), known);
            remaining += known.count_ones() as usize;
        }
        if self.lost.is_empty() {
            return;
        }
        // Gather the tuples of the lost values or of the remaining ones, whichever are fewer.
        let mut live_count = store.get(self.live_count) as usize;
        let live = &self.live_words[..live_count];
        live.iter().for_each(|&word| self.mask[word as usize] = 0);
        let mut gather = |value: usize| {
            let tuples = &projection.tuples[value * words..][..words];
            live.iter().for_each(|&word| self.mask[word as usize] |= tuples[word as usize]);
        };
        let flip = if self.lost.len() < remaining {
            self.lost.iter().copied().for_each(gather);
            u64::MAX
        } else {
            (0..value_words).for_each(|word| {
                ones(store.get(known_values.plus(word))).for_each(|bit| gather(64 * word + bit))
            });
            0
        };
        for place in (0..live_count).rev() {
            let word = self.live_words[place] as usize;
            let kept = store.get(self.domain.plus(word)) & (self.mask[word] ^ flip);
            store.set(self.domain.plus(word), kept);
            if kept == 0 {
                live_count -= 1;
                self.live_words.swap(place, live_count);
            }
        }
        store.set(self.live_count, live_count as u64);
    }

    #[inline]
    fn has_support(&mut self, store: &Store, column: usize, value: usize) -> bool {
        let tuples = self.tuples_with(column, value);
        let meets = |word: &u32| tuples[*word as usize] & store.get(self.domain.plus(*word as usize)) != 0;
        if meets(&self.columns[column].residues[value]) {
            return true;
        }
        let found = self.live(store).iter().copied().find(meets);
        found.inspect(|&word| self.columns[column].residues[value] = word).is_some()
    }

    /// Revises one variable against the hidden variable.
    fn revise_projection(&mut self, store: &mut Store, column: usize) -> Outcome {
        let Column { var, known_size, known_values, .. } = self.columns[column];
        let count = self.supports.columns[column].values.len();
        for word in 0..count.div_ceil(64) {
            let mut known = store.get(known_values.plus(word));
            for bit in ones(known) {
                if !self.has_support(store, column, 64 * word + bit) {
                    known ^= 1 << bit;
                    store.remove(var, self.supports.columns[column].values[64 * word + bit])?;
                }
            }
            store.set(known_values.plus(word), known);
        }
        let supported: u32 =
            (0..count.div_ceil(64)).map(|word| store.get(known_values.plus(word)).count_ones()).sum();
        if self.has_repeats || store.size(var) > u64::from(supported) {
            self.remove_strangers(store, column)?;
        }
        if !self.has_repeats {
            store.set(known_size, store.size(var));
        }
        Ok(())
    }

    /// Removes the values that the column does not have at all.
    fn remove_strangers(&self, store: &mut Store, column: usize) -> Outcome {
        let (var, values) = (self.columns[column].var, &self.supports.columns[column].values);
        store.set_min(var, values[0])?;
        store.set_max(var, values[values.len() - 1])?;
        values.windows(2).try_for_each(|pair| store.remove_range(var, pair[0] + 1, pair[1] - 1))
    }

    /// How many tuples the sizes known to the hidden variable allow, leaving out one column.
    fn combinations(&self, store: &Store, left_out: Option<usize>) -> u64 {
        let others = self.columns.iter().enumerate().filter(|&(place, _)| Some(place) != left_out);
        others.fold(1, |product, (_, column)| product.saturating_mul(store.get(column.known_size)))
    }

    fn count_live(&self, store: &Store, among: impl Fn(usize) -> u64) -> u64 {
        let words = self.live(store).iter().map(|&word| word as usize);
        words.map(|word| u64::from((store.get(self.domain.plus(word)) & among(word)).count_ones())).sum()
    }

    /// Removes each value whose every extension is forbidden.
    fn revise_negative(&self, store: &mut Store) -> Outcome<Revised> {
        let forbidden = self.count_live(store, |_| u64::MAX);
        if forbidden == self.combinations(store, None) {
            return Err(Conflict);
        }
        for (place, column) in self.columns.iter().enumerate() {
            let extensions = self.combinations(store, Some(place));
            for (index, &value) in
                self.supports.columns[place].values.iter().enumerate().take_while(|_| extensions <= forbidden)
            {
                let tuples = self.tuples_with(place, index);
                if store.contains(column.var, value)
                    && self.count_live(store, |word| tuples[word]) == extensions
                {
                    store.remove(column.var, value)?;
                }
            }
        }
        Ok(if forbidden == 0 { Revised::Entailed } else { Revised::Open })
    }
}

impl Filter for CompactTable {
    fn watches(&self, watch: &mut dyn FnMut(Var, Events)) {
        self.columns.iter().for_each(|column| watch(column.var, ANY));
    }

    fn revise(&mut self, store: &mut Store) -> Outcome<Revised> {
        let only_change = self.revise_hidden(store);
        if !self.positive {
            return self.revise_negative(store);
        }
        if store.get(self.live_count) == 0 {
            return Err(Conflict);
        }
        let mut open = 0;
        for column in 0..self.columns.len() {
            let var = self.columns[column].var;
            // A variable cannot lose support through its own change.
            if !store.is_fixed(var) && (only_change != Some(column) || self.has_repeats) {
                self.revise_projection(store, column)?;
            }
            open += usize::from(!store.is_fixed(var));
        }
        Ok(match open {
            _ if self.has_repeats => Revised::Open,
            0 | 1 => Revised::Entailed,
            _ => Revised::Settled,
        })
    }

    fn is_impossible(&mut self, store: &mut Store) -> bool {
        self.revise_hidden(store);
        let impossible = match self.positive {
            true => store.get(self.live_count) == 0,
            false => self.count_live(store, |_| u64::MAX) == self.combinations(store, None),
        };
        // The variables have not been revised, so the next revision must pass over none.
        self.columns.iter().take(1).for_each(|column| store.set(column.known_size, 0));
        impossible
    }

    fn priority(&self) -> Priority {
        Priority::Linear
    }
}
