use super::{Filter, Revised, watch_all};
use crate::native::store::{Cell, Events, FIXED, Outcome, Store, Var};

/// No two of some distinct variables are equal. As consistent as a clique of ≠: a fixed value is
/// removed from all the others. [`super::Matching`] does the rest.
pub struct AllDifferent {
    /// Those whose value has been removed from the others come first.
    vars: Box<[Var]>,
    done: Cell,
    values: Vec<i64>,
}

impl AllDifferent {
    pub fn new(store: &mut Store, vars: Box<[Var]>) -> Self {
        Self { vars, done: store.add_cells([0]), values: Vec::new() }
    }
}

impl Filter for AllDifferent {
    fn watches(&self, watch: &mut dyn FnMut(Var, Events)) {
        watch_all(&self.vars, FIXED, watch);
    }

    fn revise(&mut self, store: &mut Store) -> Outcome<Revised> {
        let mut done = store.get(self.done) as usize;
        while let Some(place) = (done..self.vars.len()).find(|&place| store.is_fixed(self.vars[place])) {
            self.vars.swap(done, place);
            let value = store.min(self.vars[done]);
            done += 1;
            self.vars[done..].iter().try_for_each(|&other| store.remove(other, value))?;
        }
        store.set(self.done, done as u64);
        Ok(if done + 1 >= self.vars.len() { Revised::Entailed } else { Revised::Settled })
    }

    fn is_impossible(&mut self, store: &mut Store) -> bool {
        self.values.clear();
        self.values.extend(self.vars.iter().filter_map(|&var| store.value(var)));
        self.values.sort_unstable();
        self.values.windows(2).any(|pair| pair[0] == pair[1])
    }
}
