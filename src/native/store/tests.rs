//! The store against a plain set.

use std::collections::BTreeSet;

use proptest::prelude::*;

use super::*;
use crate::testing::seeded;

proptest! {
    #![proptest_config(seeded(600))]

    #[test]
    fn removals_and_backtracking_agree_with_a_plain_set(
        values in proptest::collection::btree_set(0..40_i64, 1..30),
        stretch in proptest::sample::select(vec![1_i64, 7, 900]),
        offset in proptest::sample::select(vec![0, -13, i64::MIN, i64::MAX - 40 * 900]),
        steps in proptest::collection::vec((0..8, 0..40_i64, 0..6_i64, any::<u64>()), 0..30),
    ) {
        let mut set: BTreeSet<i64> = values.iter().map(|value| offset + value * stretch).collect();
        let mut store = Store::new(0);
        let var = store.add(&Domain::from_values(set.clone()));
        let mut earlier = Vec::new();
        for (operation, place, length, mask) in steps {
            let low = offset + place * stretch;
            let high = low.saturating_add(length * stretch);
            let in_window = |value: i64| value >= low && value.abs_diff(low) < 64;
            earlier.push(set.clone());
            store.push_level();
            let (outcome, kept): (_, &dyn Fn(i64) -> bool) = match operation {
                0 => (store.set_min(var, low), &|value| value >= low),
                1 => (store.set_max(var, high), &|value| value <= high),
                2 => (store.remove(var, low), &|value| value != low),
                3 | 4 => (store.remove_range(var, low, high), &|value| value < low || value > high),
                5 => (store.assign(var, low), &|value| value == low),
                6 => (store.keep(var, &[(offset, low), (high, i64::MAX)]), &|value| value <= low || value >= high),
                _ => (store.keep_window(var, low, mask), &|value| !in_window(value) || mask >> (value - low) & 1 == 1),
            };
            set.retain(|&value| kept(value));
            prop_assert_eq!(outcome.is_err(), set.is_empty());
            if outcome.is_err() || mask % 3 == 0 {
                earlier.truncate(earlier.len() - usize::from(earlier.len() > 1 && mask % 2 == 0));
                set = earlier.pop().unwrap();
                store.backtrack(earlier.len());
            }
            prop_assert_eq!(&store.values(var).collect::<BTreeSet<_>>(), &set);
            prop_assert_eq!((store.size(var), Some(&store.max(var))), (set.len() as u64, set.last()));
            let window = set.iter().filter(|&&value| in_window(value)).fold(0, |window, value| window | 1 << (value - low));
            prop_assert_eq!(store.window(var, low), window);
        }
    }
}
