use super::{Propagated, Propagator, watch_all};
use crate::native::store::{Atom, Cause, Cell, Events, FIXED, OrConflict, Past, Store, Var, ones};

/// No two of some distinct variables are equal. As consistent as a clique of ≠: a fixed value is
/// removed from all the others. [`super::Matching`] does the rest.
pub struct AllDifferent {
    /// The first `done` are fixed, and their values have been removed from the others.
    vars: Box<[Var]>,
    done: Cell,
}

impl AllDifferent {
    pub fn new(store: &mut Store, vars: Box<[Var]>) -> Self {
        Self { vars, done: store.add_cells([0]) }
    }

    /// Two variables that have the same value.
    fn clash(&self, past: Past) -> Option<[Atom; 2]> {
        let mut fixed: Vec<(i64, Var)> =
            self.vars.iter().filter_map(|&var| Some((past.value(var)?, var))).collect();
        fixed.sort_unstable();
        let pair = fixed.windows(2).find(|pair| pair[0].0 == pair[1].0)?;
        Some([pair[0], pair[1]].map(|(value, var)| var.is(value)))
    }
}

impl Propagator for AllDifferent {
    fn watches(&self, watch: &mut dyn FnMut(Var, Events)) {
        watch_all(&self.vars, FIXED, watch);
    }

    fn propagate(&mut self, store: &mut Store, cause: Cause) -> OrConflict<Propagated> {
        let mut done = store.get(self.done) as usize;
        while let Some(index) = (done..self.vars.len()).find(|&index| store.is_fixed(self.vars[index])) {
            self.vars.swap(done, index);
            let value = store.min(self.vars[done]);
            let reason = cause.with(self.vars[done].index());
            done += 1;
            for others in self.vars[done..].chunks(64) {
                // Found first and all at once, since a branch for each could not be predicted.
                let having = others
                    .iter()
                    .rev()
                    .fold(0, |having, &other| having << 1 | u64::from(store.contains(other, value)));
                // x = v ⇒ y ≠ v. [count]
                for index in ones(having) {
                    store.remove(others[index], value, reason)?;
                }
            }
        }
        store.set(self.done, done as u64);
        Ok(if done + 1 >= self.vars.len() { Propagated::Entailed } else { Propagated::Settled })
    }

    fn is_impossible(&mut self, store: &mut Store) -> bool {
        self.clash(store.present()).is_some()
    }

    /// The detail is the variable that has the value.
    fn explain(&self, past: Past, claim: Option<Atom>, detail: usize, atoms: &mut Vec<Atom>) {
        match claim {
            Some(claim) => atoms.push(Var(detail as u32).is(claim.value)),
            None => atoms.extend(self.clash(past).into_iter().flatten()),
        }
    }

    #[cfg(test)]
    fn holds(&self, values: &[i64]) -> bool {
        super::count_distinct(&self.vars, values) == self.vars.len()
    }
}

#[cfg(test)]
mod tests {
    use crate::native::propagators::tests::example;

    #[test]
    fn a_fixed_value_is_removed_from_the_others() {
        example("alldiff([a,b,c])", "a 2, b 1..3, c 1..9", "a 2, b 1 3, c 1 3..9");
    }
}
