use super::{Propagated, Propagator, watch_all};
use crate::model::Table;
use crate::native::store::{ANY, Atom, Cause, Events, OrConflict, Past, Store, Var, ones};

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
        Self([0, 1].map(|side| Direction::new(store, vars, side, pairs)))
    }
}

impl Direction {
    fn new(store: &Store, vars: [Var; 2], side: usize, pairs: &Table) -> Self {
        let var = vars[side];
        let other = vars[1 - side];
        let least = store.min(var);
        let other_least = store.min(other);
        let height = store.span(var) as usize + 1;
        let words = store.span(other) as usize / 64 + 1;
        let mut rows = vec![0_u64; height * words].into_boxed_slice();
        for pair in pairs.rows() {
            if store.contains(vars[0], pair[0]) && store.contains(vars[1], pair[1]) {
                let row = (pair[side] - least) as usize;
                let bit = (pair[1 - side] - other_least) as usize;
                rows[row * words + bit / 64] |= 1 << (bit % 64);
            }
        }
        let residues = vec![0; height].into();
        let mut direction = Self { var, other, least, other_least, words, rows, residues, most_conflicts: 0 };
        let fewest_supports = store.values(var).map(|value| direction.supports(value).count()).min();
        direction.most_conflicts = store.size(other) - fewest_supports.unwrap_or(0) as u64;
        direction
    }

    fn supports(&self, value: i64) -> impl Iterator<Item = i64> + '_ {
        let row = &self.rows[(value - self.least) as usize * self.words..][..self.words];
        row.iter()
            .zip(0..)
            .flat_map(|(&bits, word)| ones(bits).map(move |bit| 64 * word + bit as i64))
            .map(|offset| self.other_least + offset)
    }

    fn has_support(&mut self, store: &Store, value: i64) -> bool {
        let row = (value - self.least) as usize;
        let meets = |&word: &usize| {
            self.rows[row * self.words + word] & store.window(self.other, self.other_least + 64 * word as i64)
                != 0
        };
        let Some(word) = std::iter::once(usize::from(self.residues[row])).chain(0..self.words).find(meets)
        else {
            return false;
        };
        self.residues[row] = word as u8;
        true
    }

    fn propagate(&mut self, store: &mut Store, cause: Cause) -> OrConflict {
        if store.size(self.other) > self.most_conflicts {
            return Ok(());
        }
        for start in (store.min(self.var)..=store.max(self.var)).step_by(64) {
            let mut kept = 0;
            for bit in ones(store.window(self.var, start)) {
                store.effort += 1;
                kept |= u64::from(self.has_support(store, start + bit as i64)) << bit;
            }
            // y ≠ w for each allowed pair (v, w) ⇒ x ≠ v. [estimate]
            store.keep_window(self.var, start, kept, cause.plain())?;
        }
        Ok(())
    }
}

impl Propagator for BinaryArc {
    fn watches(&self, watch: &mut dyn FnMut(Var, Events)) {
        watch_all(&[self.0[0].var, self.0[1].var], ANY, watch);
    }

    fn propagate(&mut self, store: &mut Store, cause: Cause) -> OrConflict<Propagated> {
        for direction in &mut self.0 {
            direction.propagate(store, cause)?;
        }
        let is_decided = self.0.iter().any(|direction| store.is_fixed(direction.var));
        Ok(if is_decided { Propagated::Entailed } else { Propagated::Settled })
    }

    /// A value goes because each of its supports has gone, or because the other variable is fixed.
    fn explain(&self, past: Past, claim: Option<Atom>, _: usize, atoms: &mut Vec<Atom>) {
        let claim = claim.expect("it fails only by removing a last value");
        let direction = &self.0[usize::from(claim.var != self.0[0].var)];
        let first = atoms.len();
        atoms.extend(direction.supports(claim.value).map(|support| direction.other.is_not(support)));
        super::shorten(past, direction.other, first, atoms);
    }

    #[cfg(test)]
    fn holds(&self, values: &[i64]) -> bool {
        let forward = &self.0[0];
        forward.supports(values[forward.var.index()]).any(|support| support == values[forward.other.index()])
    }
}

#[cfg(test)]
mod tests {
    use crate::native::propagators::tests::example;

    #[test]
    fn a_value_without_a_partner_goes() {
        example("product(a,b,12)", "a 1..6, b 1..5", "a 3..4 6, b 2..4");
    }
}
