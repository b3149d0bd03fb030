use super::{Filter, Priority, Revised, watch_all};
use crate::native::store::{ANY, Atom, BOUNDS, Cause, Events, Outcome, Past, Store, Test, Var};

/// Each value occurs in `list` as often as its count says. For one value, arc consistent on the list and
/// bounds consistent on the count. Several values are each revised so, in one pass over the domains.
/// It serves where a literal for each item and value would be too many.
pub struct Count {
    list: Box<[Var]>,
    /// Sorted by value.
    counts: Box<[(i64, Var)]>,
    /// By the place in `counts`: how many items have the value, and how many can.
    certain: Vec<i64>,
    possible: Vec<i64>,
}

impl Count {
    pub fn new(list: Box<[Var]>, mut counts: Box<[(i64, Var)]>) -> Self {
        counts.sort_unstable();
        Self { list, counts, certain: Vec::new(), possible: Vec::new() }
    }

    /// The places in `counts` of the values within `item`'s bounds.
    fn within_bounds(&self, store: &Store, item: Var) -> std::ops::Range<usize> {
        let (min, max) = store.bounds(item);
        self.counts.partition_point(|&(value, _)| value < min)
            ..self.counts.partition_point(|&(value, _)| value <= max)
    }

    /// An item adds one to a whole run of places, so `possible` is first built as differences.
    fn tally(&mut self, store: &mut Store) {
        self.certain = vec![0; self.counts.len()];
        self.possible = vec![0; self.counts.len() + 1];
        for &item in &self.list {
            let places = self.within_bounds(store, item);
            self.possible[places.start] += 1;
            self.possible[places.end] -= 1;
            if store.is_fixed(item) {
                for certain in &mut self.certain[places] {
                    *certain += 1;
                }
            } else if store.size(item) <= store.span(item) {
                store.effort += places.len() as u64;
                for place in places.filter(|&place| !store.contains(item, self.counts[place].0)) {
                    self.possible[place] -= 1;
                    self.possible[place + 1] += 1;
                }
            }
        }
        for place in 1..self.counts.len() {
            self.possible[place] += self.possible[place - 1];
        }
        store.effort += 8 * self.list.len() as u64;
    }
}

/// The detail of a reason is twice the place in `counts`, and one more if the claim is about an item.
fn detail(place: usize, is_item: bool) -> usize {
    2 * place + usize::from(is_item)
}

impl Filter for Count {
    fn watches(&self, watch: &mut dyn FnMut(Var, Events)) {
        watch_all(&self.list, ANY, watch);
        for &(_, count) in &self.counts {
            watch(count, BOUNDS);
        }
    }

    fn revise(&mut self, store: &mut Store, cause: Cause) -> Outcome<Revised> {
        self.tally(store);
        let start = store.now();
        // The places whose count leaves its undecided items no choice.
        let mut tight = Vec::new();
        for (place, &(_, count)) in self.counts.iter().enumerate() {
            let (certain, possible) = (self.certain[place], self.possible[place]);
            store.set_min(count, certain, cause.with(detail(place, false)))?;
            store.set_max(count, possible, cause.with(detail(place, false)))?;
            if certain < possible && (store.max(count) == certain || store.min(count) == possible) {
                tight.push(place);
            }
        }
        // A count may be an item too, and then the tally is out of date.
        if store.now() > start || tight.is_empty() {
            return Ok(if self.certain.iter().eq(&self.possible[..self.counts.len()]) {
                Revised::Entailed
            } else {
                Revised::Open
            });
        }
        let open: Vec<Var> = self.list.iter().copied().filter(|&item| !store.is_fixed(item)).collect();
        for item in open {
            let places = self.within_bounds(store, item);
            let first = tight.partition_point(|&place| place < places.start);
            for &place in tight[first..].iter().take_while(|&&place| place < places.end) {
                let ((value, count), reason) = (self.counts[place], cause.with(detail(place, true)));
                if store.is_fixed(item) || !store.contains(item, value) {
                    continue;
                }
                if store.max(count) <= self.certain[place] {
                    store.remove(item, value, reason)?;
                } else {
                    store.assign(item, value, reason)?;
                }
            }
        }
        Ok(Revised::Open)
    }

    fn explain(&self, past: Past, claim: Option<Atom>, detail: usize, atoms: &mut Vec<Atom>) {
        let claim = claim.expect("it fails only by emptying a domain");
        let ((value, count), is_item) = (self.counts[detail / 2], detail % 2 == 1);
        let length = self.list.len() as i64;
        // How many items must be shown to have the value, or to lack it.
        let (have_it, needed) = match (is_item, claim.test) {
            (false, Test::AtLeast) => (true, claim.value),
            (false, _) => (false, length - claim.value),
            (true, Test::Unequal) => (true, past.max(count)),
            (true, _) => (false, length - past.min(count)),
        };
        if is_item {
            atoms.push(if have_it {
                count.at_most(past.max(count))
            } else {
                count.at_least(past.min(count))
            });
        }
        let witnesses = self.list.iter().filter_map(|&item| {
            let is_witness =
                if have_it { past.value(item) == Some(value) } else { !past.contains(item, value) };
            is_witness.then(|| if have_it { item.is(value) } else { item.is_not(value) })
        });
        atoms.extend(witnesses.take(needed.max(0) as usize));
    }

    fn priority(&self) -> Priority {
        Priority::Costly
    }

    #[cfg(test)]
    fn holds(&self, values: &[i64]) -> bool {
        let occurrences = |value: i64| self.list.iter().filter(|item| values[item.index()] == value).count();
        self.counts.iter().all(|&(value, count)| occurrences(value) as i64 == values[count.index()])
    }
}

#[test]
fn a_full_value_is_removed_and_a_needed_one_is_taken() {
    let whole = crate::tuning::Tuning { decomposed_literals: 0, ..Default::default() };
    super::tests::example_with(
        whole,
        "gcc([a,b,c],[1,5],[1,d])",
        "a 1, b 1..3, c 1..6, d 1..9",
        "a 1, b 2..3, c 5, d 1",
    );
}
