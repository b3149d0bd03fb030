//! Elimination against brute force.

use proptest::prelude::*;

use super::*;
use crate::model::Domain;
use crate::native::store::Reason;
use crate::testing::seeded;
use crate::tuning::Tuning;

fn store_with<const N: usize>(domain: Domain) -> (Store, [Var; N]) {
    let mut store = Store::new(0, true, Tuning::default());
    let vars = [(); N].map(|()| store.add(&domain));
    (store, vars)
}

#[test]
fn a_cycle_of_strict_inequalities_fails_at_once() {
    let (mut store, vars) = store_with::<50>(Domain::range(i64::MIN, i64::MAX));
    let rows =
        (0..50).map(|index| ConditionalRow::at_most([(vars[index], 1), (vars[(index + 1) % 50], -1)], -1));
    assert!(eliminate(&mut store, rows.collect(), 8, &Stop::default()).is_err());
}

#[test]
fn a_remainder_is_seen_though_no_weight_is_one() {
    for (difference, is_possible) in [(1, false), (2, true)] {
        let (mut store, [x, y, z]) = store_with(Domain::range(0, 1 << 40));
        let rows = vec![
            ConditionalRow::equal([(x, 2), (z, -3)], 0),
            ConditionalRow::equal([(y, 4), (z, -3)], difference),
        ];
        assert_eq!(eliminate(&mut store, rows, 8, &Stop::default()).is_ok(), is_possible);
    }
}

proptest! {
    #![proptest_config(seeded(1500))]

    #[test]
    fn every_removal_and_failure_follows_from_its_reason(
        rows in proptest::collection::vec((proptest::array::uniform3(-3..4_i64), -6..7_i128, 0..4_i128, 0..4), 1..5),
        scale in proptest::sample::select(vec![1_i64, 1, 1 << 61]),
        bounds in proptest::array::uniform3((-3..1_i64, 0..4_i64)),
    ) {
        let (mut store, vars) = store_with::<3>(Domain::range(-3, 3));
        store.push_level();
        for (var, (min, max)) in vars.into_iter().zip(bounds) {
            store.set_min(var, min, Reason::Given).and(store.set_max(var, max, Reason::Given)).unwrap();
        }
        let rows: Vec<ConditionalRow> = rows.into_iter().map(|(weights, low, length, kind)| {
            let terms = vars.into_iter().zip(weights.map(|weight| weight * scale));
            let low = low * i128::from(scale);
            match kind {
                0 => ConditionalRow::unequal(terms, low),
                1 => ConditionalRow::at_most(terms, low),
                _ => ConditionalRow::between(terms, Some(low), Some(low + length * i128::from(scale))),
            }
        }).collect();
        let outcome = eliminate(&mut store, rows.clone(), 64, &Stop::default());
        let mut claims: Vec<_> = (1..store.now()).map(|time| (Some(store.entry(time).atom()), store.entry(time).reason)).collect();
        claims.extend(outcome.err().map(|_| store.conflict()));
        for point in (0..343_i64).map(|code| [code % 7 - 3, code / 7 % 7 - 3, code / 49 - 3]) {
            let holds = |row: &ConditionalRow| {
                let sum: i128 = row.terms.iter().map(|&(var, weight)| i128::from(weight) * i128::from(point[var.index()])).sum();
                (row.low.is_none_or(|low| low <= sum) && row.high.is_none_or(|high| sum <= high)) != row.excluded
            };
            let meets = |atom: &Atom| atom.allows(point[atom.var.index()]);
            for (claim, reason) in &claims {
                if let Reason::Listed(index) = *reason && rows.iter().all(holds) && store.listed_atoms(index).iter().all(meets) {
                    prop_assert!(claim.as_ref().is_some_and(meets));
                }
            }
        }
    }
}
