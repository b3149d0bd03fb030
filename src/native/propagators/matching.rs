use smallvec::SmallVec;

use super::hall_sets::{Graph, NONE};
use super::rest::Rest;
use super::{Priority, Propagated, Propagator, Schedule, indices_within, watch_all};
use crate::native::store::{ANY, Atom, Cause, Cell, Events, OrConflict, Past, Store, Var, ones};

/// No two of some distinct variables are equal, by Régin's matching on bitsets. Together with
/// [`super::AllDifferent`], which has removed the fixed values by then, it is arc consistent.
///
/// Unless it is `thorough`, it rests while it finds nothing.
pub struct Matching {
    vars: Box<[Var]>,
    thorough: bool,
    rest: Rest,
    /// The value that each variable was matched to last time, as a starting point.
    hints: Box<[i64]>,
    graph: Graph,
    /// The indices in `vars` of the graph's rows.
    members: Vec<usize>,
    /// The graph's values, unless they are numbered from `least`.
    sparse_values: Vec<i64>,
    least: i64,
    /// The matchings with which it has pruned, from which reasons are worked out. Backtracking
    /// shortens `kept_count`, and whatever lies past that is stale.
    kept: Vec<Snapshot>,
    kept_count: Cell,
}

/// A matching, as values with their variables, sorted. After a failure, `unmatched` has no value.
#[derive(Default)]
struct Snapshot {
    owners: Vec<(i64, Var)>,
    unmatched: Option<Var>,
}

impl Matching {
    pub fn new(store: &mut Store, vars: Box<[Var]>, thorough: bool) -> Self {
        Self {
            hints: vec![0; vars.len()].into(),
            vars,
            thorough,
            rest: Rest::default(),
            graph: Graph::default(),
            members: Vec::new(),
            sparse_values: Vec::new(),
            least: 0,
            kept: Vec::new(),
            kept_count: store.add_cells([0]),
        }
    }

    fn value(&self, number: usize) -> i64 {
        if self.sparse_values.is_empty() { self.least + number as i64 } else { self.sparse_values[number] }
    }

    fn number(&self, value: i64) -> usize {
        if self.sparse_values.is_empty() {
            value.abs_diff(self.least) as usize
        } else {
            self.sparse_values.partition_point(|&known| known < value)
        }
    }

    /// Builds the graph of the unfixed variables. One with more values than there are unfixed variables
    /// is in no Hall set, and is left out.
    fn build_graph(&mut self, store: &Store) {
        let open = self.vars.iter().filter(|&&var| !store.is_fixed(var)).count() as u64;
        self.members.clear();
        self.members
            .extend((0..self.vars.len()).filter(|&index| (2..=open).contains(&store.size(self.vars[index]))));
        let members = || self.members.iter().map(|&index| self.vars[index]);
        self.least = members().map(|var| store.min(var)).min().unwrap_or(0);
        let span = members().map(|var| store.max(var).abs_diff(self.least)).max().unwrap_or(0);
        let is_dense = span < store.tuning.dense_span;
        self.sparse_values.clear();
        if !is_dense {
            self.sparse_values.extend(members().flat_map(|var| store.values(var)));
            self.sparse_values.sort_unstable();
            self.sparse_values.dedup();
            // So many values leave little chance of a Hall set, and would make the graph huge.
            if self.sparse_values.len() as u64 > 4 * store.tuning.dense_span {
                self.members.clear();
            }
        }
        let words = if is_dense { span as usize } else { self.sparse_values.len() } / 64 + 1;
        self.graph.reset(self.members.len(), words);
        for row in 0..self.members.len() {
            let var = self.vars[self.members[row]];
            let hint = self.hints[self.members[row]];
            if is_dense {
                for word in 0..words {
                    self.graph.rows[row * words + word] = store.window(var, self.least + 64 * word as i64);
                }
            } else {
                for value in store.values(var) {
                    let number = self.number(value);
                    self.graph.rows[row * words + number / 64] |= 1 << (number % 64);
                }
            }
            if store.contains(var, hint) {
                self.graph.pair_if_free(row, self.number(hint));
            }
        }
    }

    /// Stores the matching, and returns the detail that names it.
    fn keep(&mut self, store: &mut Store, unmatched: Option<Var>) -> usize {
        let index = if store.level() == 0 { 0 } else { store.get(self.kept_count) as usize };
        self.kept.resize_with(self.kept.len().max(index + 1), Snapshot::default);
        let mut owners = std::mem::take(&mut self.kept[index].owners);
        owners.clear();
        let matched = self.graph.owners.iter().enumerate().filter(|&(_, &row)| row != NONE);
        owners.extend(matched.map(|(number, &row)| (self.value(number), self.vars[self.members[row]])));
        self.kept[index] = Snapshot { owners, unmatched };
        store.set(self.kept_count, index as u64 + 1);
        index
    }

    fn prune(&mut self, store: &mut Store, cause: Cause) -> OrConflict {
        self.build_graph(store);
        store.effort += 4 * (self.vars.len() + self.graph.rows.len()) as u64;
        for row in 0..self.members.len() {
            // k + 1 variables lie within k values ⇒ false. [count]
            if !self.graph.augment(row) {
                let detail = self.keep(store, Some(self.vars[self.members[row]]));
                return store.fail(cause.with(detail));
            }
        }
        for row in 0..self.members.len() {
            self.hints[self.members[row]] = self.value(self.graph.mates[row]);
        }
        self.graph.find_hall_sets();
        if self.graph.hall.iter().all(|&word| word == 0) {
            return Ok(());
        }
        let words = self.graph.words;
        let mut next_row = 0;
        let mut detail = None;
        for index in 0..self.vars.len() {
            let var = self.vars[index];
            let row = (self.members.get(next_row) == Some(&index)).then_some(next_row);
            next_row += usize::from(row.is_some());
            if row.is_none() && store.is_fixed(var) {
                continue;
            }
            for word in 0..words {
                let foreign = row.map_or(u64::MAX, |row| {
                    self.graph.rows[row * words + word] & !self.graph.kept[row * words + word]
                });
                for bit in ones(self.graph.hall[word] & foreign) {
                    // k other variables lie within a set H of k values, and v ∈ H ⇒ x ≠ v. [count]
                    let value = self.value(64 * word + bit);
                    if store.contains(var, value) {
                        let detail = *detail.get_or_insert_with(|| self.keep(store, None));
                        store.remove(var, value, cause.with(detail))?;
                    }
                }
            }
        }
        Ok(())
    }
}

impl Propagator for Matching {
    fn watches(&self, watch: &mut dyn FnMut(Var, Events)) {
        watch_all(&self.vars, ANY, watch);
    }

    fn propagate(&mut self, store: &mut Store, cause: Cause) -> OrConflict<Propagated> {
        if self.rest.skips() {
            return Ok(Propagated::Settled);
        }
        let outcome = self.prune(store, cause);
        self.rest
            .after(outcome.is_err() || store.has_news() || self.thorough, 1 + self.vars.len() as u32 / 64);
        outcome.map(|()| Propagated::Settled)
    }

    /// The least Hall set that holds the lost value, or the unmatched variable: start there, and take in
    /// the owner of every value of every variable so far. Their domains are the reason.
    fn explain(&self, past: Past, claim: Option<Atom>, detail: usize, atoms: &mut Vec<Atom>) {
        let Snapshot { owners, unmatched } = &self.kept[detail];
        let index_of = |value: i64| owners.binary_search_by_key(&value, |&(value, _)| value).ok();
        let mut is_inside: SmallVec<[bool; 64]> = smallvec::smallvec![false; owners.len()];
        let mut members: SmallVec<[Var; 32]> = unmatched.iter().copied().collect();
        if let Some(index) = claim.and_then(|claim| index_of(claim.value)) {
            is_inside[index] = true;
            members.push(owners[index].1);
        }
        let mut next = 0;
        let mut hull = (i64::MAX, i64::MIN);
        while let Some(&var) = members.get(next) {
            next += 1;
            let (min, max) = past.bounds(var);
            hull = (hull.0.min(min), hull.1.max(max));
            for index in indices_within(owners, (min, max), |&(value, _)| value) {
                let (value, owner) = owners[index];
                if !is_inside[index] && past.contains_within(var, (min, max), value) {
                    is_inside[index] = true;
                    members.push(owner);
                }
            }
        }
        for var in members {
            past.confine(var, hull, |value| index_of(value).is_some_and(|index| is_inside[index]), atoms);
        }
    }

    fn schedule(&mut self, _: &mut Store) -> Schedule {
        Schedule::on_events(Priority::Costly)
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
    fn two_variables_use_up_two_values() {
        example("gacalldiff([a,b,c])", "a 1 3, b 1 3, c 1..4", "a 1 3, b 1 3, c 2 4");
    }
}
