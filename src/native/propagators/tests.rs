//! Each propagator against brute force: it removes no supported value, and reaches the consistency that it claims.
//! Propagators are reached through MINION text, so their lowering is tested with them.

use proptest::prelude::*;

use crate::fuzz::Generator;
use crate::model::{Constraint, Domain, Model, Operation};
use crate::native::lower::{LoweringRequest, RowUse, lower};
use crate::native::network::Network;
use crate::native::propagate::Propagation;
use crate::native::store::Var;
use crate::native::{Listing, Portfolio, Settings, Statistics};
use crate::support::stop::Stop;
use crate::testing::{brute_force, essence, model, seeded};
use crate::tuning::Tuning;

/// Which of a constraint's lowerings is tested.
#[derive(Clone, Copy)]
enum Form {
    Listed,
    /// Nothing but tables is listed, so that small models reach the structural propagators.
    Unlisted,
    /// The propagators for constraints that are too large for anything else.
    Large,
}

impl Form {
    fn settings(self) -> Settings {
        let unlisted = Tuning { listed_assignments: 0, ..Tuning::default() };
        let large = Tuning {
            support_words: 0,
            eager_items: 2,
            decomposed_literals: 0,
            extreme_items: 2,
            lex_mentions: 0,
            ..unlisted
        };
        match self {
            Self::Listed => Settings { listing: Listing::All, ..Settings::default() },
            Self::Unlisted => Settings { tuning: unlisted, ..Settings::default() },
            Self::Large => Settings { tuning: large, ..Settings::default() },
        }
    }
}

/// `None` if lowering finds that there is no solution.
fn propagation<'m>(
    model: &'m Model,
    Settings { listing, tuning, .. }: &Settings,
    learns: bool,
) -> Option<Propagation<'m>> {
    let request = LoweringRequest {
        listing: *listing,
        learns,
        has_cheap_nodes: learns,
        rows: RowUse::Ignored,
        tuning: *tuning,
        stop: &Stop::default(),
    };
    let network = Network::new(model, tuning, request.stop).unwrap();
    Some(lower(&network, &request, &mut Statistics::default()).ok()?.propagation)
}

/// Propagation takes the domains `before` to those `after`. Both are written as in "a 1 3..5, b 2".
#[track_caller]
pub fn example(constraints: &str, before: &str, after: &str) {
    example_with(Tuning::default(), constraints, before, after);
}

#[track_caller]
pub fn example_with(tuning: Tuning, constraints: &str, before: &str, after: &str) {
    let mut variables = String::new();
    for (name, parts) in before.split(", ").filter_map(|each| each.split_once(' ')) {
        let ends: Vec<&str> = parts
            .split(' ')
            .flat_map(|part| <[&str; 2]>::from(part.split_once("..").unwrap_or((part, part))))
            .collect();
        let least = ends[0];
        let greatest = ends[ends.len() - 1];
        let all = ends.join(",");
        variables += &format!(
            "**VARIABLES** BOUND {name} {{{least}..{greatest}}} **CONSTRAINTS** w-inintervalset({name},[{all}]) "
        );
    }
    let model = model(&variables, constraints);
    let settled = propagation(&model, &Settings { tuning, ..Settings::default() }, false)
        .and_then(|mut propagation| propagation.propagate().is_ok().then_some(propagation));
    let shown = settled.map_or("no solution".to_owned(), |propagation| {
        let domain = |var| {
            propagation.store.domain(Var::from(var)).to_string().replace(['{', '}'], "").replace(',', " ")
        };
        model.vars().map(|var| format!("{} {}", model.name(var), domain(var))).collect::<Vec<_>>().join(", ")
    });
    assert_eq!(shown, after);
}

#[derive(Clone, Copy, PartialEq)]
enum Claim {
    /// Every value that is left has a support.
    Arc,
    /// On domains without holes, both bounds of each variable have a support.
    Bounds,
    /// For z = f(x, y) on domains without holes: with x or y at either bound, f's interval image meets z's bounds.
    Box,
    /// No supported value is removed, and nothing more.
    Sound,
}

/// Bit `i` of a mask stands for the value `i − 2`.
type Masks = [u8; 6];

fn domain(mask: u8, claim: Claim) -> Domain {
    let set = Domain::from_values((0..6).filter(|bit| mask >> bit & 1 == 1).map(|bit| bit - 2));
    if matches!(claim, Claim::Bounds | Claim::Box) { Domain::range(set.min(), set.max()) } else { set }
}

/// Propagates, then removes a value and propagates again, then backtracks and does the same with
/// another value, comparing with brute force each time. The variables are `a` to `f` and the Booleans `p` to `t`.
fn holds(constraint: &str, claim: Claim, form: Form, masks: Masks, picks: [usize; 4]) {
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
    // A learning search lets the matching rest.
    let learns = claim != Claim::Arc || !constraint.starts_with("gacalldiff");
    let Some(mut propagation) = propagation(&model, &form.settings(), learns) else {
        return assert!(solutions.is_empty(), "{}", model.source.text());
    };
    let compare = |propagation: &mut Propagation, removed: &[(usize, i64)]| {
        let context = format!("{}\nwithout {removed:?}", model.source.text());
        let left: Vec<_> = solutions
            .iter()
            .filter(|values| removed.iter().all(|&(var, value)| values[var] != value))
            .collect();
        if propagation.propagate().is_err() {
            assert!(left.is_empty(), "failed wrongly: {context}");
            return false;
        }
        let all_fixed = model.vars().all(|var| propagation.store.is_fixed(var.into()));
        for var in model.vars() {
            let supported = Domain::from_values(left.iter().map(|values| values[var.index()]));
            let kept = Domain::from_values(propagation.store.values(var.into()));
            assert!(supported.is_subset(&kept), "removed too much: {context}");
            match claim {
                _ if all_fixed || claim == Claim::Arc => assert_eq!(kept, supported, "{context}"),
                Claim::Bounds => {
                    assert!(supported.contains(kept.min()) && supported.contains(kept.max()), "{context}")
                }
                _ => {}
            }
        }
        assert!(claim != Claim::Box || is_box_consistent(&model, &propagation.store), "{context}");
        true
    };
    if !compare(&mut propagation, &[]) {
        return;
    }
    for branch in picks.chunks(2) {
        let mut removed = Vec::new();
        for &pick in branch {
            let var = Var((pick % model.var_count()) as u32);
            let values: Vec<i64> = propagation.store.values(var).collect();
            let value = values[if matches!(claim, Claim::Bounds | Claim::Box) {
                pick / 7 % 2 * (values.len() - 1)
            } else {
                pick / 7 % values.len()
            }];
            if values.len() == 1 {
                break;
            }
            propagation.choose(var.is_not(value));
            removed.push((var.index(), value));
            if !compare(&mut propagation, &removed) {
                break;
            }
        }
        propagation.backtrack(0, |_| {});
    }
}

/// The image is worked out by trying every pair, and is split by the sign of y as the propagator's is.
fn is_box_consistent(model: &Model, store: &crate::native::store::Store) -> bool {
    let Constraint::Function(operation, operands) = model.constraints[0].constraint else {
        panic!("no function")
    };
    let [xs, ys, zs] = operands.map(|operand| store.bounds(operand.var().unwrap().into()));
    let meets = |operation: Operation, xs: (i64, i64), ys: (i64, i64)| {
        (-1..=1).any(|sign| {
            let pairs = (xs.0..=xs.1)
                .flat_map(|x| (ys.0..=ys.1).filter(move |y| y.signum() == sign).map(move |y| (x, y)));
            let image: Vec<i128> = pairs.filter_map(|(x, y)| operation.apply(x, y)).collect();
            image.iter().any(|&z| z <= i128::from(zs.1)) && image.iter().any(|&z| z >= i128::from(zs.0))
        })
    };
    [xs.0, xs.1].iter().all(|&x| meets(operation, (x, x), ys))
        && [ys.0, ys.1].iter().all(|&y| meets(operation, xs, (y, y)))
}

macro_rules! propagator_tests {
    ($($name:ident: $claim:ident, $form:ident, $constraints:expr;)*) => {
        proptest! {
            #![proptest_config(seeded(200))]
            $(
                #[test]
                fn $name(masks in proptest::array::uniform6(1..64_u8), picks in proptest::array::uniform4(0..10_000_usize)) {
                    for constraint in $constraints {
                        holds(constraint, Claim::$claim, Form::$form, masks, picks);
                    }
                }
            )*
        }
    };
}

const SHORT_ROWS: &str = "**SHORTTUPLELIST** rows 4 [(0,1),(1,2)] [(0,-1),(2,0)] [(1,0),(1,3),(2,2)] [(0,2),(1,-2),(2,1)] **CONSTRAINTS** shortctuplestr2([a,b,c],rows)";

propagator_tests! {
    clauses_are_arc_consistent: Arc, Unlisted, ["watchsumgeq([p,!q,r,s],1)", "product(p,q,r)", "max([p,!q,r],s)", "diseq(p,q)"];
    counters_are_arc_consistent: Arc, Unlisted, ["sumleq([p,q,r,s,t],2)", "weightedsumgeq([3,-2,2,1],[p,q,r,s],3)", "reifyimply(sumgeq([p,q,r,s],2),t)"];
    member_is_arc_consistent: Arc, Unlisted, ["reify(w-inset(a,[-1,1,2]),p)", "watched-or({eq(a,1),ineq(b,0,0)})"];
    equal_is_arc_consistent: Arc, Unlisted, ["eq(a,b)", "ineq(a,b,1) ineq(b,a,-1)", "reify(eq(a,b),p)"];
    linear_is_bounds_consistent: Bounds, Unlisted, ["weightedsumleq([2,-3,1],[a,b,c],1)", "sumleq([a,b,c],d) sumgeq([a,b,c],d)", "reify(ineq(a,b,-1),p)"];
    linear_is_exact_beyond_64_bits: Bounds, Unlisted, ["weightedsumgeq([9223372036854775807,-9223372036854775808,4611686018427387904],[a,b,c],d)"];
    both_halves_are_seen_together_under_a_guard: Bounds, Unlisted, ["reifyimply(sumleq([a,b],c),p) reifyimply(sumgeq([b,a],c),p)"];
    linear_unequal_is_arc_consistent: Arc, Unlisted, ["diseq(a,b)", "reify(minuseq(a,b),0)"];
    function_is_box_consistent: Box, Unlisted, ["product(a,b,c)", "div(a,b,c)", "div_undefzero(a,b,c)"];
    function_is_sound: Sound, Unlisted, ["product(a,b,c)", "product(a,a,b)", "div(a,b,c)", "modulo(a,b,c)", "div_undefzero(a,b,a)", "modulo_undefzero(a,b,c)", "pow(a,b,c)", "difference(a,b,c)", "reify(div(a,b,c),p)"];
    extreme_is_bounds_consistent: Bounds, Unlisted, ["max([a,b,c],d)", "min([a,b,c],d)"];
    element_is_arc_consistent: Arc, Unlisted, ["element([a,b,c],d,e)", "watchelement_one([a,2,c],d,e)"];
    element_is_sound_with_repeats_and_zeros: Sound, Unlisted, ["element([a,b,a],a,b)", "element_undefzero([a,b],c,d)"];
    matching_is_arc_consistent: Arc, Unlisted, ["gacalldiff([a,b,c,d,e])", "gacalldiff([a,b,c,1])"];
    all_different_is_sound_while_it_rests: Sound, Unlisted, ["alldiff([a,b,c,d])", "reify(alldiff([a,b,c]),p)"];
    count_is_arc_consistent_for_one_value: Arc, Unlisted, ["occurrence([a,b,c,d],1,2)", "occurrencegeq([a,b,c],0,2)", "occurrenceleq([a,b,c],0,1)"];
    count_is_sound_for_several_values: Sound, Unlisted, ["gcc([a,b,c],[0,1],[d,e])", "reify(gcc([a,b],[0,1],[c,1]),p)", "alldiffmatrix([a,b,c,d],1)"];
    distinct_values_is_sound: Sound, Unlisted, ["nvalueleq([a,b,c],d)", "nvaluegeq([a,b,c],d)"];
    lex_is_arc_consistent: Arc, Unlisted, ["lexleq([a,b,c],[d,e,f])", "lexless([a,b],[c,d])", "reify(lexleq([a,b],[c,d]),p)"];
    frame_update_is_sound: Sound, Unlisted, ["frameupdate([a,b],[c,d],[e],[f],1)"];
    negations_are_sound: Sound, Unlisted, ["reify(element([a,b],c,d),0)", "reify(max([a,b],c),p)", "reify(pow(a,b,c),p)", "reify(frameupdate([a,b],[c,d],[e],[1],1),p)"];
    the_large_forms_are_sound: Sound, Large, ["reify(alldiff([a,b,c,d]),p)", "gcc([a,b,c],[0,1],[d,e])", "gcc([a,b,c],[0,1,2],[a,b,c])", "min([a,b,c],d)", "nvaluegeq([a,b,c],d)", "reify(frameupdate([a,b],[c,d],[e],[1],1),p)", "reify(table([a,b],{<0,1>,<2,2>,<-1,3>}),p)"];
    the_large_count_is_arc_consistent_for_one_value: Arc, Large, ["gcc([a,b,p,q],[1,7],[2,0])", "gcc([a,b,c,d],[-9,0],[0,1])"];
    sorted_rows_are_arc_consistent_when_few: Arc, Large, ["table([a,b,c],{<0,1,2>,<0,2,2>,<1,-1,0>,<3,3,3>,<-2,0,1>,<1,1,1>,<9,0,0>})"];
    compact_table_is_arc_consistent: Arc, Unlisted, ["table([a,b,c],{<0,1,2>,<0,2,2>,<1,-1,0>,<3,3,3>,<-2,0,1>,<1,1,1>,<9,0,0>})", "reifyimply(table([a,b],{<0,1>,<2,2>,<-1,3>}),p)"];
    compact_table_is_arc_consistent_over_many_words: Arc, Listed, ["sumleq([a,b,c,d],e)", "product(a,b,c) sumleq([a,b],c)"];
    negative_table_is_arc_consistent: Arc, Unlisted, ["negativetable([a,p,q],{<0,0,0>,<0,0,1>,<0,1,0>,<0,1,1>,<1,0,0>,<1,0,1>,<1,0,1>,<2,0,0>})"];
    compact_table_is_sound_with_repeats: Sound, Unlisted, ["table([a,b,a],{<0,1,2>,<0,2,0>,<1,-1,1>,<3,3,2>})", "negativetable([a,a,b],{<0,0,1>,<0,1,1>,<1,1,2>})"];
    a_short_table_is_arc_consistent: Arc, Unlisted, [SHORT_ROWS];
    a_shared_short_table_is_arc_consistent: Arc, Large, [SHORT_ROWS];
    binary_arc_is_arc_consistent: Arc, Listed, ["modulo(a,b,1)", "diseq(a,b) product(a,b,2)", "diseq(a,b)"];
}

fn all_solutions(model: &Model, form: Form) -> Vec<Vec<i64>> {
    let settings = form.settings();
    let mut found = Vec::new();
    let stop = Stop::default().after(Some(std::time::Duration::from_secs(120)));
    let mut keep = |values: &[i64], _| {
        found.push(values.to_vec());
        Ok(())
    };
    Portfolio::new(model, &settings, &stop).unwrap().run(&[], None, None, &mut keep).end.unwrap();
    found
}

proptest! {
    #![proptest_config(seeded(12_000))]

    #[test]
    fn structural_propagators_alone_find_every_solution(seed: u64) {
        let model = Model::parse(&Generator::model(seed, 0, &[], true).to_string()).unwrap();
        prop_assert_eq!(essence(&model, &all_solutions(&model, Form::Unlisted)), essence(&model, &brute_force(&model)), "{}", model.source.text());
    }
}

proptest! {
    #![proptest_config(seeded(60))]

    /// Stretched domains reach the many-word bitsets, the interval lists and the sparse matching.
    #[test]
    fn propagators_are_exact_on_wide_domains(
        values in proptest::array::uniform4(proptest::collection::btree_set(-3..6_i64, 1..6)),
        stretch in proptest::sample::select(vec![40_i64, 700, 1 << 33]),
    ) {
        let listed = |values: &std::collections::BTreeSet<i64>| values.iter().map(|value| (value * stretch).to_string()).collect::<Vec<_>>().join(",");
        let variables: String = ('a'..).zip(&values).map(|(name, values)| format!("SPARSEBOUND {name} {{{}}} ", listed(values))).collect();
        let wide = ["gacalldiff([a,b,c,d])", "element([a,b,c],i,d)", "reify(eq(a,b),p) diseq(c,d)", "sumleq([a,b],c) sumgeq([a,b],c)", "difference(a,b,c)", "product(a,i,b)", "div(a,b,i)", "modulo(a,b,c)"];
        for constraint in wide {
            let model = model(&format!("{variables} DISCRETE i {{-1..3}} BOOL p"), constraint);
            for form in [Form::Unlisted, Form::Listed] {
                prop_assert_eq!(essence(&model, &all_solutions(&model, form)), essence(&model, &brute_force(&model)), "{}", model.source.text());
            }
        }
    }
}

#[test]
fn a_table_with_too_many_values_for_bitsets_is_looked_up() {
    let rows: String = (0..3000).map(|row| format!("{row} {} ", row * 7 % 3001)).collect();
    let model = model(
        &format!("BOUND x {{0..5000}} BOUND y {{0..9}} **TUPLELIST** t 3000 2 {rows}"),
        "table([x,y],t)",
    );
    assert_eq!(essence(&model, &all_solutions(&model, Form::Unlisted)).len(), 10);
}
