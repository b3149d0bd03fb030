//! The store against a plain set.

use std::collections::BTreeSet;

use proptest::prelude::*;

use super::*;
use crate::testing::seeded;

proptest! {
    #![proptest_config(seeded(600))]

    #[test]
    fn domains_literals_and_the_past_agree_with_a_plain_set(
        values in proptest::collection::btree_set(0..40_i64, 2..30),
        stretch in proptest::sample::select(vec![1_i64, 1, 7, 900]),
        offset in proptest::sample::select(vec![0, -13, i64::MIN, i64::MAX - 40 * 900]),
        explains: bool,
        steps in proptest::collection::vec((0..6, 0..40_i64, any::<u64>()), 0..30),
    ) {
        let mut set: BTreeSet<i64> = values.iter().map(|value| offset + value * stretch).collect();
        let mut store = Store::new(0, explains, Tuning::default());
        let var = store.add(&Domain::from_values(set.clone()));
        // Each level's set, and where on the trail it ended.
        let mut earlier = Vec::new();
        // Without reasons, atoms get their numbers before the first choice.
        let early = (0..40).filter(|_| !explains).map(|index| offset + index * stretch);
        let mut numbered: Vec<_> = early.flat_map(|value| [var.is(value), var.at_least(value)]).map(|atom| (atom, store.literal(atom))).collect();
        for (operation, index, mask) in steps {
            let value = offset + index * stretch;
            let in_window = |other: i64| other >= value && other.abs_diff(value) < 64;
            while store.next_news().is_some() {}
            earlier.push((set.clone(), store.now()));
            store.push_level();
            let atom = [var.at_least(value), var.at_most(value), var.is(value), var.is_not(value), var.is_not(value), var.is(value)][operation as usize];
            let outcome = if operation == 5 {
                set.retain(|&other| !in_window(other) || mask >> (other - value) & 1 == 1);
                store.keep_window(var, value, mask, Reason::Given)
            } else {
                set.retain(|&other| atom.allows(other));
                store.impose(atom, Reason::Given)
            };
            prop_assert_eq!(outcome.is_err(), set.is_empty());
            let probe = offset + (mask % 40) as i64 * stretch;
            numbered.extend([var.is(probe), var.at_least(probe)].map(|atom| (atom, store.literal(atom))));
            if outcome.is_err() || mask % 3 == 0 {
                earlier.truncate(earlier.len() - usize::from(earlier.len() > 1 && mask % 2 == 0));
                set = earlier.pop().unwrap().0;
                store.backtrack(earlier.len(), |_| {});
            }
            prop_assert_eq!(&store.values(var).collect::<BTreeSet<_>>(), &set);
            prop_assert_eq!((store.size(var), Some(&store.max(var))), (set.len() as u64, set.last()));
            let window = set.iter().filter(|&&other| in_window(other)).fold(0, |window, other| window | 1 << (other - value));
            prop_assert_eq!(store.window(var, value), window);
            for (atom, literal) in &numbered {
                prop_assert_eq!(store.holds(*literal), set.iter().all(|&value| atom.allows(value)));
                prop_assert_eq!(store.holds(!*literal), !set.iter().any(|&value| atom.allows(value)));
                for (past_set, time) in earlier.iter().filter(|_| explains && store.holds(*literal)) {
                    prop_assert_eq!(store.position(*literal) < *time, past_set.iter().all(|&value| atom.allows(value)));
                }
            }
            for (past_set, time) in earlier.iter().filter(|_| explains) {
                prop_assert_eq!(store.before(*time).contains(var, probe), past_set.contains(&probe));
            }
        }
    }
}

#[test]
fn a_removal_from_the_whole_64_bit_range_counts_as_a_change() {
    let mut store = Store::new(0, true, Tuning::default());
    let var = store.add(&Domain::range(i64::MIN, i64::MAX));
    let before = store.changes(var);
    store.remove(var, 5, Reason::Given).unwrap();
    assert_ne!(store.changes(var), before);
}
