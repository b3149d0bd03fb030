//! Each filter against brute force: it removes no supported value, and reaches the consistency that it claims.
//! Filters are reached through MINION text, so their lowering is tested with them.

use proptest::prelude::*;

use crate::check::Generator;
use crate::model::{Domain, Model};
use crate::native::lower::lower;
use crate::native::network::Network;
use crate::native::store::Var;
use crate::native::{Listing, Settings, Statistics, solve};
use crate::stop::Stop;
use crate::testing::{brute_force, essence, model, seeded};

#[derive(Clone, Copy, PartialEq)]
enum Claim {
    /// Every value that is left has a support.
    Arc,
    /// On domains without holes, both bounds of each variable have a support.
    Bounds,
    /// No supported value is removed, and nothing more.
    Sound,
}

/// Bit `i` of a mask stands for the value `i − 2`.
type Masks = [u8; 6];

fn domain(mask: u8, claim: Claim) -> Domain {
    let set = Domain::from_values((0..6).filter(|bit| mask >> bit & 1 == 1).map(|bit| bit - 2));
    if claim == Claim::Bounds { Domain::range(set.min(), set.max()) } else { set }
}

/// Propagates, then removes a value and propagates again, then backtracks and does the same with
/// another value, comparing with brute force each time. The variables are `a` to `f` and the Booleans `p` to `t`.
fn holds(constraint: &str, claim: Claim, listing: Listing, masks: Masks, picks: [usize; 4]) {
    let is_used =
        |name: &char| constraint.split(|c: char| !c.is_alphanumeric()).any(|word| word == name.to_string());
    let listed =
        |mask| domain(mask, claim).values().map(|value| value.to_string()).collect::<Vec<_>>().join(",");
    let integers = ('a'..='f')
        .zip(masks)
        .filter(|(name, _)| is_used(name))
        .map(|(name, mask)| format!("SPARSEBOUND {name} {{{}}}\n", listed(mask)));
    let variables: String =
        integers.chain(('p'..='t').filter(is_used).map(|name| format!("BOOL {name}\n"))).collect();
    let model = model(&variables, constraint);
    let solutions = brute_force(&model);
    let stop = Stop::default();
    let Ok(lowered) = lower(Network::new(&model, &stop).unwrap(), listing, &stop, &mut Statistics::default())
    else {
        return assert!(solutions.is_empty(), "{}", model.source.text());
    };
    let mut propagator = lowered.propagator;
    let compare = |propagator: &mut crate::native::propagate::Propagator, removed: &[(usize, i64)]| {
        let context = format!("{}\nwithout {removed:?}", model.source.text());
        let left: Vec<_> = solutions
            .iter()
            .filter(|values| removed.iter().all(|&(var, value)| values[var] != value))
            .collect();
        if propagator.propagate().is_err() {
            assert!(left.is_empty(), "failed wrongly: {context}");
            return false;
        }
        let all_fixed = model.vars().all(|var| propagator.store.is_fixed(Var(var.0)));
        for var in model.vars() {
            let supported = Domain::from_values(left.iter().map(|values| values[var.index()]));
            let kept = Domain::from_values(propagator.store.values(Var(var.0)));
            assert!(supported.is_subset(&kept), "removed too much: {context}");
            match claim {
                _ if all_fixed || claim == Claim::Arc => assert_eq!(kept, supported, "{context}"),
                Claim::Bounds => {
                    assert!(supported.contains(kept.min()) && supported.contains(kept.max()), "{context}")
                }
                _ => {}
            }
        }
        true
    };
    if !compare(&mut propagator, &[]) {
        return;
    }
    for branch in picks.chunks(2) {
        let mut removed = Vec::new();
        for &pick in branch {
            let var = Var((pick % model.var_count()) as u32);
            let values: Vec<i64> = propagator.store.values(var).collect();
            let value = values[if claim == Claim::Bounds {
                pick / 7 % 2 * (values.len() - 1)
            } else {
                pick / 7 % values.len()
            }];
            propagator.push_level();
            removed.push((var.index(), value));
            if propagator.store.remove(var, value).is_err() || !compare(&mut propagator, &removed) {
                break;
            }
        }
        propagator.backtrack(0);
    }
}

macro_rules! filter_tests {
    ($($name:ident: $claim:ident, $listing:ident, $constraints:expr;)*) => {
        proptest! {
            #![proptest_config(seeded(200))]
            $(
                #[test]
                fn $name(masks in proptest::array::uniform6(1..64_u8), picks in proptest::array::uniform4(0..10_000_usize)) {
                    for constraint in $constraints {
                        holds(constraint, Claim::$claim, Listing::$listing, masks, picks);
                    }
                }
            )*
        }
    };
}

const SHORT_ROWS: &str = "**SHORTTUPLELIST** rows 4 [(0,1),(1,2)] [(0,-1),(2,0)] [(1,0),(1,3),(2,2)] [(0,2),(1,-2),(2,1)] **CONSTRAINTS** shortctuplestr2([a,b,c],rows)";

filter_tests! {
    clauses_are_arc_consistent: Arc, None, ["watchsumgeq([p,!q,r,s],1)", "product(p,q,r)", "max([p,!q,r],s)", "diseq(p,q)"];
    counters_are_arc_consistent: Arc, None, ["sumleq([p,q,r,s,t],2)", "weightedsumgeq([3,-2,2,1],[p,q,r,s],3)", "reifyimply(sumgeq([p,q,r,s],2),t)"];
    member_is_arc_consistent: Arc, None, ["reify(w-inset(a,[-1,1,2]),p)", "watched-or({eq(a,1),ineq(b,0,0)})"];
    equal_is_arc_consistent: Arc, None, ["eq(a,b)", "ineq(a,b,1) ineq(b,a,-1)", "reify(eq(a,b),p)"];
    linear_is_bounds_consistent: Bounds, None, ["weightedsumleq([2,-3,1],[a,b,c],1)", "sumleq([a,b,c],d) sumgeq([a,b,c],d)", "reify(ineq(a,b,-1),p)"];
    linear_is_exact_beyond_64_bits: Bounds, None, ["weightedsumgeq([9223372036854775807,-9223372036854775808,4611686018427387904],[a,b,c],d)"];
    both_halves_are_seen_together_under_a_guard: Bounds, None, ["reifyimply(sumleq([a,b],c),p) reifyimply(sumgeq([b,a],c),p)"];
    linear_unequal_is_arc_consistent: Arc, None, ["diseq(a,b)", "reify(minuseq(a,b),0)"];
    function_is_sound: Sound, None, ["product(a,b,c)", "product(a,a,b)", "div(a,b,c)", "modulo(a,b,c)", "div_undefzero(a,b,a)", "modulo_undefzero(a,b,c)", "pow(a,b,c)", "difference(a,b,c)", "reify(div(a,b,c),p)"];
    extreme_is_bounds_consistent: Bounds, None, ["max([a,b,c],d)", "min([a,b,c],d)"];
    element_is_arc_consistent: Arc, None, ["element([a,b,c],d,e)", "watchelement_one([a,2,c],d,e)"];
    element_is_sound_with_repeats_and_zeros: Sound, None, ["element([a,b,a],a,b)", "element_undefzero([a,b],c,d)"];
    matching_is_arc_consistent: Arc, None, ["gacalldiff([a,b,c,d,e])", "gacalldiff([a,b,c,1])"];
    all_different_is_sound_while_it_rests: Sound, None, ["alldiff([a,b,c,d])", "reify(alldiff([a,b,c]),p)"];
    count_is_arc_consistent_for_one_value: Arc, None, ["occurrence([a,b,c,d],1,2)", "occurrencegeq([a,b,c],0,2)", "occurrenceleq([a,b,c],0,1)"];
    count_is_sound_for_several_values: Sound, None, ["gcc([a,b,c],[0,1],[d,e])", "reify(gcc([a,b],[0,1],[c,1]),p)", "alldiffmatrix([a,b,c,d],1)"];
    distinct_values_is_sound: Sound, None, ["nvalueleq([a,b,c],d)", "nvaluegeq([a,b,c],d)"];
    lex_is_arc_consistent: Arc, None, ["lexleq([a,b,c],[d,e,f])", "lexless([a,b],[c,d])", "reify(lexleq([a,b],[c,d]),p)"];
    frame_update_is_sound: Sound, None, ["frameupdate([a,b],[c,d],[e],[f],1)"];
    by_eval_checks_the_last_variable: Sound, None, ["reify(element([a,b],c,d),0)", "reify(max([a,b],c),p)"];
    compact_table_is_arc_consistent: Arc, None, ["table([a,b,c],{<0,1,2>,<0,2,2>,<1,-1,0>,<3,3,3>,<-2,0,1>,<1,1,1>,<9,0,0>})", "reifyimply(table([a,b],{<0,1>,<2,2>,<-1,3>}),p)"];
    compact_table_is_arc_consistent_over_many_words: Arc, All, ["sumleq([a,b,c,d],e)", "product(a,b,c) sumleq([a,b],c)"];
    negative_table_is_arc_consistent: Arc, None, ["negativetable([a,p,q],{<0,0,0>,<0,0,1>,<0,1,0>,<0,1,1>,<1,0,0>,<1,0,1>,<1,0,1>,<2,0,0>})"];
    compact_table_is_sound_with_repeats: Sound, None, ["table([a,b,a],{<0,1,2>,<0,2,0>,<1,-1,1>,<3,3,2>})", "negativetable([a,a,b],{<0,0,1>,<0,1,1>,<1,1,2>})"];
    row_scan_is_arc_consistent: Arc, None, [SHORT_ROWS];
    binary_arc_is_arc_consistent: Arc, All, ["modulo(a,b,1)", "diseq(a,b) product(a,b,2)", "diseq(a,b)"];
}

fn all_solutions(model: &Model, listing: Listing) -> Vec<Vec<i64>> {
    let (settings, mut found) = (Settings { listing, ..Settings::default() }, Vec::new());
    let stop = Stop::default().after(Some(std::time::Duration::from_secs(120)));
    let mut keep = |values: &[i64], _| {
        found.push(values.to_vec());
        Ok(())
    };
    solve(model, &settings, &stop, &mut Statistics::default(), &mut keep).unwrap();
    found
}

proptest! {
    #![proptest_config(seeded(12_000))]

    #[test]
    fn structural_filters_alone_find_every_solution(seed: u64) {
        let model = Model::parse(&Generator::model(seed, 0, &[], true).to_string()).unwrap();
        prop_assert_eq!(essence(&model, &all_solutions(&model, Listing::None)), essence(&model, &brute_force(&model)), "{}", model.source.text());
    }
}

proptest! {
    #![proptest_config(seeded(60))]

    /// Stretched domains reach the many-word bitsets, the interval lists and the sparse matching.
    #[test]
    fn filters_are_exact_on_wide_domains(
        values in proptest::array::uniform4(proptest::collection::btree_set(-3..6_i64, 1..6)),
        stretch in proptest::sample::select(vec![40_i64, 700, 1 << 33]),
    ) {
        let listed = |values: &std::collections::BTreeSet<i64>| values.iter().map(|value| (value * stretch).to_string()).collect::<Vec<_>>().join(",");
        let variables: String = ('a'..).zip(&values).map(|(name, values)| format!("SPARSEBOUND {name} {{{}}} ", listed(values))).collect();
        let wide = ["gacalldiff([a,b,c,d])", "element([a,b,c],i,d)", "reify(eq(a,b),p) diseq(c,d)", "sumleq([a,b],c) sumgeq([a,b],c)", "difference(a,b,c)", "product(a,i,b)", "div(a,b,i)", "modulo(a,b,c)"];
        for constraint in wide {
            let model = model(&format!("{variables} DISCRETE i {{-1..3}} BOOL p"), constraint);
            for listing in [Listing::None, Listing::All] {
                prop_assert_eq!(essence(&model, &all_solutions(&model, listing)), essence(&model, &brute_force(&model)), "{}", model.source.text());
            }
        }
    }
}

#[test]
fn a_table_with_too_many_values_for_bitsets_is_scanned() {
    let rows: String = (0..3000).map(|row| format!("{row} {} ", row * 7 % 3001)).collect();
    let model = model(
        &format!("BOUND x {{0..5000}} BOUND y {{0..9}} **TUPLELIST** t 3000 2 {rows}"),
        "table([x,y],t)",
    );
    assert_eq!(essence(&model, &all_solutions(&model, Listing::None)).len(), 10);
}
