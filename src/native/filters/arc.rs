use super::{Filter, Revised, watch_all};
use crate::model::Table;
use crate::native::store::{ANY, Events, Outcome, Store, Var, ones};

/// A binary constraint, given by its pairs, on two distinct narrow domains. Arc consistent, by AC3's
/// revise on a bit matrix. As in AC2001, each value remembers where it last found support.
pub struct BinaryArc([Direction; 2]);

/// The supports that the values of `var` have in `other`.
struct Direction {
    var: Var,
    other: Var,
    /// The values that row 0 and bit 0 stand for.
    least: i64,
    other_least: i64,
    words: usize,
    rows: Box<[u64]>,
    residues: Box<[u8]>,
    /// While `other` has more values than this, every value has a support.
    most_conflicts: u64,
}

impl BinaryArc {
    pub fn new(store: &Store, vars: [Var; 2], pairs: &Table) -> Self {
        Self([0, 1].map(|side| {
            let (var, other) = (vars[side], vars[1 - side]);
            let (least, other_least) = (store.min(var), store.min(other));
            let (height, words) = (store.span(var) as usize + 1, store.span(other) as usize / 64 + 1);
            let mut rows = vec![0_u64; height * words];
            for pair in pairs
                .rows()
                .filter(|pair| store.contains(vars[0], pair[0]) && store.contains(vars[1], pair[1]))
            {
                let (row, bit) = ((pair[side] - least) as usize, (pair[1 - side] - other_least) as usize);
                rows[row * words + bit / 64] |= 1 << (bit % 64);
            }
            let supports = |value: i64| {
                rows[(value - least) as usize * words..][..words]
                    .iter()
                    .map(|word| u64::from(word.count_ones()))
                    .sum()
            };
            let most_conflicts = store.size(other) - store.values(var).map(supports).min().unwrap_or(0);
            Direction {
                var,
                other,
                least,
                other_least,
                words,
                rows: rows.into(),
                residues: vec![0; height].into(),
                most_conflicts,
            }
        }))
    }
}

impl Direction {
    fn has_support(&mut self, store: &Store, value: i64) -> bool {
        let row = (value - self.least) as usize;
        let meets = |word: &usize| {
            self.rows[row * self.words + word]
                & store.window(self.other, self.other_least + 64 * *word as i64)
                != 0
        };
        let found = std::iter::once(usize::from(self.residues[row])).chain(0..self.words).find(meets);
        found.inspect(|&word| self.residues[row] = word as u8).is_some()
    }

    fn revise(&mut self, store: &mut Store) -> Outcome {
        if store.size(self.other) > self.most_conflicts {
            return Ok(());
        }
        for start in (store.min(self.var)..=store.max(self.var)).step_by(64) {
            let supported = ones(store.window(self.var, start))
                .filter(|&bit| self.has_support(store, start + bit as i64));
            let kept = supported.fold(0, |kept, bit| kept | 1 << bit);
            store.keep_window(self.var, start, kept)?;
        }
        Ok(())
    }
}

impl Filter for BinaryArc {
    fn watches(&self, watch: &mut dyn FnMut(Var, Events)) {
        watch_all(&[self.0[0].var, self.0[1].var], ANY, watch);
    }

    fn revise(&mut self, store: &mut Store) -> Outcome<Revised> {
        self.0.iter_mut().try_for_each(|direction| direction.revise(store))?;
        Ok(if self.0.iter().any(|direction| store.is_fixed(direction.var)) {
            Revised::Entailed
        } else {
            Revised::Settled
        })
    }

    fn is_impossible(&mut self, store: &mut Store) -> bool {
        !store.values(self.0[0].var).any(|value| self.0[0].has_support(store, value))
    }
}
