//! A bipartite graph on bitsets: its matching, and the Hall sets that follow from it.

use crate::native::store::ones;

pub const NONE: usize = usize::MAX;

/// Rows, which are variables, against values. Each row is a bitset of `words` words.
/// Invariant: `mates` and `owners` are inverse to each other, and a row has its mate.
#[derive(Default)]
pub struct Graph {
    pub words: usize,
    pub rows: Vec<u64>,
    /// The value matched to each row, and the row matched to each value.
    pub mates: Vec<usize>,
    pub owners: Vec<usize>,
    /// The values that lie in a Hall set, and for each row of one, the values of its own component.
    pub hall: Vec<u64>,
    pub kept: Vec<u64>,
    /// For augmenting: the row from which each value was reached.
    parents: Vec<usize>,
    stack: Vec<usize>,
    /// The values that the current search has yet to visit.
    unseen: Vec<u64>,
    /// The values that have been visited, and are not yet in a finished component.
    open: Vec<u64>,
    /// By row: `open` as it was on entering the row, and the values that the row and its descendants have.
    open_before: Vec<u64>,
    reach: Vec<u64>,
}

fn refill<T: Clone>(vector: &mut Vec<T>, length: usize, value: T) {
    vector.clear();
    vector.resize(length, value);
}

impl Graph {
    pub fn reset(&mut self, rows: usize, words: usize) {
        self.words = words;
        refill(&mut self.rows, rows * words, 0);
        refill(&mut self.mates, rows, NONE);
        refill(&mut self.owners, 64 * words, NONE);
        self.parents.resize(64 * words, NONE);
    }

    pub fn pair_if_free(&mut self, row: usize, value: usize) {
        if self.owners[value] == NONE {
            self.mates[row] = value;
            self.owners[value] = row;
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

    /// Matches `start`, if it is not yet matched, along an augmenting path. Says whether there is one.
    pub fn augment(&mut self, start: usize) -> bool {
        if self.mates[start] != NONE {
            return true;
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
                return true;
            }
        }
        false
    }

    /// Fills `hall` and `kept`. Every row must be matched.
    ///
    /// Let each row lead to the owners of its values. The rows that cannot lead to a free value use up all
    /// of their values, and each can take only those of its own strongly connected component. The components
    /// are found by one depth-first search, as in Tarjan's method, with a row named by its mate so that sets
    /// of rows are bitsets. A row closes a component if nothing below it leads to a row that was open before it.
    pub fn find_hall_sets(&mut self) {
        debug_assert!(self.mates.iter().enumerate().all(|(row, &value)| self.owners[value] == row));
        let words = self.words;
        let cells = self.rows.len();
        refill(&mut self.hall, words, 0);
        refill(&mut self.open, words, 0);
        refill(&mut self.unseen, words, 0);
        refill(&mut self.kept, cells, 0);
        self.reach.resize(cells, 0);
        self.open_before.resize(cells, 0);
        for &value in &self.mates {
            self.unseen[value / 64] |= 1 << (value % 64);
        }
        for root in 0..self.mates.len() {
            let value = self.mates[root];
            if self.unseen[value / 64] >> (value % 64) & 1 == 1 {
                self.unseen[value / 64] ^= 1 << (value % 64);
                self.explore(root);
            }
        }
    }

    fn explore(&mut self, root: usize) {
        self.stack.clear();
        let mut is_closed = self.enter(root);
        while is_closed && let Some(&row) = self.stack.last() {
            match self.next_unseen(row) {
                Some(value) => is_closed = self.enter(self.owners[value]),
                None => self.leave(),
            }
        }
        // Everything still open leads to the row that escaped, so none of it is in a Hall set.
        self.open.fill(0);
    }

    /// Opens `row`. Says whether it stays among the matched values, and does not escape: to a free value,
    /// or to a row that an earlier search found to reach one.
    fn enter(&mut self, row: usize) -> bool {
        let start = row * self.words;
        let mate = self.mates[row];
        let mut escapes = false;
        for word in 0..self.words {
            let values = self.rows[start + word];
            self.open_before[start + word] = self.open[word];
            self.reach[start + word] = values;
            self.open[word] |= u64::from(mate / 64 == word) << (mate % 64);
            escapes |= values & !(self.unseen[word] | self.open[word] | self.hall[word]) != 0;
        }
        self.stack.push(row);
        !escapes
    }

    /// Ends the visit to the row on top of the stack.
    fn leave(&mut self) {
        let words = self.words;
        let start = self.stack.pop().expect("a row is being visited") * self.words;
        let leads_back =
            (0..words).any(|word| self.reach[start + word] & self.open_before[start + word] != 0);
        if leads_back && let Some(&parent) = self.stack.last() {
            for word in 0..words {
                self.reach[parent * words + word] |= self.reach[start + word];
            }
            return;
        }
        let component = |word: usize| self.open[word] & !self.open_before[start + word];
        for word in 0..words {
            for member in ones(component(word)).map(|bit| self.owners[64 * word + bit]) {
                for word in 0..words {
                    self.kept[member * words + word] = component(word);
                }
            }
            self.hall[word] |= component(word);
        }
        self.open.copy_from_slice(&self.open_before[start..start + words]);
    }
}
