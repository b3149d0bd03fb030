use super::{Filter, Priority, Revised, watch_all};
use crate::mistake::{self, Mistake};
use crate::native::store::{ANY, Conflict, Events, Outcome, Store, Var, ones};

const NONE: usize = usize::MAX;
/// Values are numbered by their distance from the least while they span no more than this.
const DENSE_SPAN: u64 = 4096;
/// The longest that a filter which finds nothing may rest, in revisions.
const LONGEST_REST: u32 = 64;

/// No two of some distinct variables are equal, by Régin's matching on bitsets. Together with
/// [`super::AllDifferent`], which has removed the fixed values by then, it is arc consistent.
///
/// Unless it is `thorough`, it rests for longer each time that it finds nothing.
#[derive(Default)]
pub struct Matching {
    vars: Box<[Var]>,
    thorough: bool,
    rest: u32,
    resting: u32,
    /// The value that each variable was matched to last time, as a starting point.
    hints: Box<[i64]>,
    graph: Graph,
    /// The places in `vars` of the graph's rows.
    members: Vec<usize>,
    /// The graph's values, unless they are numbered from `least`.
    sparse_values: Vec<i64>,
    least: i64,
}

impl Matching {
    pub fn new(vars: Box<[Var]>, thorough: bool) -> Self {
        Self { hints: vec![0; vars.len()].into(), vars, thorough, ..Self::default() }
    }

    fn value(&self, number: usize) -> i64 {
        if self.sparse_values.is_empty() { self.least + number as i64 } else { self.sparse_values[number] }
    }

    fn number(&self, value: i64) -> usize {
        match self.sparse_values.is_empty() {
            true => value.abs_diff(self.least) as usize,
            false => self.sparse_values.partition_point(|&known| known < value),
        }
    }

    /// Builds and matches the graph of the unfixed variables. One with more values than there are
    /// unfixed variables is in no Hall set, and is left out.
    fn find_matching(&mut self, store: &Store) -> Outcome {
        let open = self.vars.iter().filter(|&&var| !store.is_fixed(var)).count() as u64;
        self.members.clear();
        self.members
            .extend((0..self.vars.len()).filter(|&place| (2..=open).contains(&store.size(self.vars[place]))));
        let members = || self.members.iter().map(|&place| self.vars[place]);
        self.least = members().map(|var| store.min(var)).min().unwrap_or(0);
        let span = members().map(|var| store.max(var).abs_diff(self.least)).max().unwrap_or(0);
        self.sparse_values.clear();
        if span >= DENSE_SPAN {
            self.sparse_values.extend(members().flat_map(|var| store.values(var)));
            self.sparse_values.sort_unstable();
            self.sparse_values.dedup();
            // So many values leave little chance of a Hall set, and would make the graph huge.
            if self.sparse_values.len() as u64 > 4 * DENSE_SPAN {
                self.members.clear();
            }
        }
        let words = if span < DENSE_SPAN { span as usize } else { self.sparse_values.len() } / 64 + 1;
        self.graph.reset(self.members.len(), words);
        for row in 0..self.members.len() {
            let (var, hint) = (self.vars[self.members[row]], self.hints[self.members[row]]);
            if span < DENSE_SPAN {
                (0..words).for_each(|word| {
                    self.graph.rows[row * words + word] = store.window(var, self.least + 64 * word as i64)
                });
            } else {
                store.values(var).for_each(|value| {
                    let number = self.number(value);
                    self.graph.rows[row * words + number / 64] |= 1 << (number % 64);
                });
            }
            if store.contains(var, hint) {
                self.graph.pair_if_free(row, self.number(hint));
            }
        }
        for row in 0..self.members.len() {
            self.graph.augment(row)?;
        }
        (0..self.members.len())
            .for_each(|row| self.hints[self.members[row]] = self.value(self.graph.mates[row]));
        Ok(())
    }

    fn prune(&mut self, store: &mut Store) -> Outcome {
        self.find_matching(store)?;
        self.graph.find_hall_sets();
        let Graph { words, hall, kept, .. } = &self.graph;
        if hall.iter().all(|&word| word == 0) {
            return Ok(());
        }
        let mut rows = self.members.iter().enumerate().peekable();
        for (place, &var) in self.vars.iter().enumerate() {
            let row = rows.next_if(|&(_, &member)| member == place).map(|(row, _)| row);
            for word in (0..*words).filter(|&word| hall[word] != 0) {
                let own = row
                    .filter(|_| !mistake::made(Mistake::HallSetTooEager))
                    .map_or(0, |row| kept[row * words + word]);
                let present = row.map_or(u64::MAX, |row| self.graph.rows[row * words + word]);
                ones(hall[word] & present & !own)
                    .try_for_each(|bit| store.remove(var, self.value(64 * word + bit)))?;
            }
        }
        Ok(())
    }
}

impl Filter for Matching {
    fn watches(&self, watch: &mut dyn FnMut(Var, Events)) {
        watch_all(&self.vars, ANY, watch);
    }

    fn revise(&mut self, store: &mut Store) -> Outcome<Revised> {
        if self.resting > 0 {
            self.resting -= 1;
            return Ok(Revised::Settled);
        }
        let outcome = self.prune(store);
        let was_useful = outcome.is_err() || !store.touched.is_empty();
        self.rest = if was_useful || self.thorough { 0 } else { (2 * self.rest + 1).min(LONGEST_REST) };
        self.resting = self.rest / 4;
        outcome.map(|()| Revised::Settled)
    }

    fn is_impossible(&mut self, store: &mut Store) -> bool {
        self.find_matching(store).is_err()
    }

    fn priority(&self) -> Priority {
        Priority::Costly
    }
}

/// A bipartite graph of rows and values, each row a bitset of `words` words.
#[derive(Default)]
struct Graph {
    words: usize,
    rows: Vec<u64>,
    /// The value matched to each row, and the row matched to each value.
    mates: Vec<usize>,
    owners: Vec<usize>,
    /// The values that lie in a Hall set, and for each row of one, the values of its own component.
    hall: Vec<u64>,
    kept: Vec<u64>,
    // Scratch space, kept to avoid allocation.
    parents: Vec<usize>,
    stack: Vec<usize>,
    unseen: Vec<u64>,
    open: Vec<u64>,
    reach: Vec<u64>,
    open_before: Vec<u64>,
}

fn refill<T: Clone>(vector: &mut Vec<T>, length: usize, value: T) {
    vector.clear();
    vector.resize(length, value);
}

impl Graph {
    fn reset(&mut self, rows: usize, words: usize) {
        self.words = words;
        refill(&mut self.rows, rows * words, 0);
        refill(&mut self.mates, rows, NONE);
        refill(&mut self.owners, 64 * words, NONE);
        self.parents.resize(64 * words, NONE);
    }

    fn pair_if_free(&mut self, row: usize, value: usize) {
        if self.owners[value] == NONE {
            (self.mates[row], self.owners[value]) = (value, row);
        }
    }

    /// Takes the first value of `row` that is still unseen.
    fn next_unseen(&mut self, row: usize) -> Option<usize> {
        let word =
            (0..self.words).find(|&word| self.rows[row * self.words + word] & self.unseen[word] != 0)?;
        let bit = (self.rows[row * self.words + word] & self.unseen[word]).trailing_zeros() as usize;
        self.unseen[word] ^= 1 << bit;
        Some(64 * word + bit)
    }

    /// Matches `start`, if it is not yet matched, along an augmenting path.
    fn augment(&mut self, start: usize) -> Outcome {
        if self.mates[start] != NONE {
            return Ok(());
        }
        refill(&mut self.unseen, self.words, u64::MAX);
        refill(&mut self.stack, 1, start);
        while let Some(row) = self.stack.pop() {
            while let Some(mut value) = self.next_unseen(row) {
                self.parents[value] = row;
                if self.owners[value] != NONE {
                    self.stack.push(self.owners[value]);
                    continue;
                }
                while value != NONE {
                    self.owners[value] = self.parents[value];
                    value = std::mem::replace(&mut self.mates[self.parents[value]], value);
                }
                return Ok(());
            }
        }
        Err(Conflict)
    }

    /// Finds the strongly connected components that reach no free value. A matched value stands for its row.
    fn find_hall_sets(&mut self) {
        let (words, cells) = (self.words, self.rows.len());
        refill(&mut self.hall, words, 0);
        refill(&mut self.open, words, 0);
        refill(&mut self.unseen, words, 0);
        refill(&mut self.kept, cells, 0);
        self.reach.resize(cells, 0);
        self.open_before.resize(cells, 0);
        self.mates.iter().for_each(|&value| self.unseen[value / 64] |= 1 << (value % 64));
        for root in 0..self.mates.len() {
            let value = self.mates[root];
            if self.unseen[value / 64] >> (value % 64) & 1 == 1 {
                self.unseen[value / 64] ^= 1 << (value % 64);
                self.explore(root);
            }
        }
    }

    fn explore(&mut self, root: usize) {
        let words = self.words;
        self.stack.clear();
        let mut entering = Some(root);
        loop {
            if let Some(row) = entering {
                let mut escapes = false;
                for word in 0..words {
                    let values = self.rows[row * words + word];
                    (self.open_before[row * words + word], self.reach[row * words + word]) =
                        (self.open[word], values);
                    self.open[word] |=
                        if self.mates[row] / 64 == word { 1 << (self.mates[row] % 64) } else { 0 };
                    escapes |= values & !(self.unseen[word] | self.open[word] | self.hall[word]) != 0;
                }
                // Everything open leads here, and so to a free value: none of it is in a Hall set.
                if escapes {
                    return self.open.fill(0);
                }
                self.stack.push(row);
            }
            let Some(&row) = self.stack.last() else { return };
            entering = self.next_unseen(row).map(|value| self.owners[value]);
            if entering.is_none() {
                self.stack.pop();
                self.leave(row);
            }
        }
    }

    fn leave(&mut self, row: usize) {
        let (words, start) = (self.words, row * self.words);
        let leads_back =
            (0..words).any(|word| self.reach[start + word] & self.open_before[start + word] != 0);
        if let Some(&parent) = self.stack.last().filter(|_| leads_back) {
            return (0..words).for_each(|word| self.reach[parent * words + word] |= self.reach[start + word]);
        }
        let component = |word: usize| self.open[word] & !self.open_before[start + word];
        for word in 0..words {
            for member in ones(component(word)).map(|bit| self.owners[64 * word + bit]) {
                (0..words).for_each(|word| self.kept[member * words + word] = component(word));
            }
            self.hall[word] |= component(word);
        }
        self.open.copy_from_slice(&self.open_before[start..start + words]);
    }
}
