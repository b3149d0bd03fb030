use super::{Filter, Revised};
use crate::mistake::{self, Mistake};
use crate::native::elimination::Row;
use crate::native::store::{Cell, Conflict, Events, LOWERED, Outcome, RAISED, Store, Var};

/// The left sides of `pairs` come before the right sides in lexicographic order, or with `strict`
/// false may equal them. Arc consistent over distinct variables.
pub struct Lex {
    pairs: Box<[(Var, Var)]>,
    strict: bool,
    /// How many leading pairs are known to be equal.
    equal_prefix: Cell,
}

impl Lex {
    pub fn new(store: &mut Store, pairs: impl Iterator<Item = (Var, Var)>, strict: bool) -> Self {
        Self { pairs: pairs.filter(|(x, y)| x != y).collect(), strict, equal_prefix: store.add_cells([0]) }
    }

    /// Whether the pairs from `start` on are out of order even at best.
    fn fails_from(&self, store: &Store, start: usize) -> bool {
        let mut at_best = self.pairs[start..].iter().map(|&(x, y)| store.min(x).cmp(&store.max(y)));
        at_best.find(|order| order.is_ne()).map_or(self.strict, |order| order.is_gt())
    }
}

impl Filter for Lex {
    fn watches(&self, watch: &mut dyn FnMut(Var, Events)) {
        for &(x, y) in &self.pairs {
            watch(x, RAISED);
            watch(y, LOWERED);
        }
    }

    fn revise(&mut self, store: &mut Store) -> Outcome<Revised> {
        for place in store.get(self.equal_prefix) as usize..self.pairs.len() {
            let (x, y) = self.pairs[place];
            // Unless they can only be equal, this is the pair that decides.
            let decides = store.min(x) < store.max(y);
            let gap = i128::from(decides && self.fails_from(store, place + 1));
            store.confine(x, i128::MIN, i128::from(store.max(y)) - gap)?;
            store.confine(y, i128::from(store.min(x)) + gap, i128::MAX)?;
            if store.max(x) < store.min(y) {
                return Ok(Revised::Entailed);
            }
            if decides {
                store.set(self.equal_prefix, place as u64);
                return Ok(Revised::Open);
            }
        }
        if self.strict { Err(Conflict) } else { Ok(Revised::Entailed) }
    }

    fn is_impossible(&mut self, store: &mut Store) -> bool {
        let open_but_doubted = || self.pairs.first().is_some_and(|&(x, y)| store.max(x) > store.max(y));
        self.fails_from(store, 0) || (mistake::made(Mistake::GuardFailsTooEarly) && open_but_doubted())
    }

    fn linear_rows(&self, store: &Store, rows: &mut Vec<Row>) {
        let place = store.get(self.equal_prefix) as usize;
        if let Some(&(x, y)) = self.pairs.get(place) {
            rows.push(Row::at_most([(x, 1), (y, -1)], -i128::from(self.fails_from(store, place + 1))));
        }
    }
}
