//! Every engine against brute force on generated models.

use std::ops::ControlFlow;

use proptest::prelude::*;

use super::generate::Generator;
use super::medium::Medium;
use super::program::LinearProgram;
use crate::check::{CheckOptions, Verdict, check};
use crate::model::catalog;
use crate::testing::{all_solutions, brute_force, essence, model, seeded};
use crate::{Encoding, Engine, Model, Pass, SolveOptions};

fn agrees_with_brute_force(model: &Model, options: &SolveOptions) {
    let expected = essence(model, &brute_force(model));
    let found = all_solutions(model, options);
    assert_eq!(essence(model, &found), expected, "{options:?}\n{}", model.source.text());
    assert!(
        model.search.objective.is_some() || found.len() == expected.len(),
        "a repeat in\n{}",
        model.source.text()
    );
}

fn each_encoding_agrees_with_brute_force(model: &Model) {
    for encoding in [Encoding::Int, Encoding::Bv, Encoding::Bool] {
        agrees_with_brute_force(model, &using(Engine::Z3, encoding));
    }
}

/// One model around each constraint.
fn each_constraint(seed: u64) -> impl Iterator<Item = Model> {
    let around = move |(spec, case)| Generator::model(seed, case, &[spec], true).to_string();
    catalog::specs().iter().zip(0..).map(around).map(|text| Model::parse(&text).unwrap())
}

fn using(engine: Engine, encoding: Encoding) -> SolveOptions {
    SolveOptions { engine, encoding, ..SolveOptions::default() }
}

fn varied(mut options: SolveOptions, seed: u64) -> SolveOptions {
    options.native.tuning = crate::tuning::Tuning::varied(seed);
    options.search = Some(if seed.is_multiple_of(2) { crate::Search::Free } else { crate::Search::Model });
    options
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn native_and_hve_agree_with_brute_force_on_every_constraint(seed: u64) {
        for model in each_constraint(seed) {
            agrees_with_brute_force(&model, &using(Engine::Native, Encoding::Auto));
            agrees_with_brute_force(&model, &varied(using(Engine::Native, Encoding::Auto), seed));
            agrees_with_brute_force(&model, &using(Engine::Hve, Encoding::Auto));
        }
    }
}

proptest! {
    #![proptest_config(proptest::test_runner::Config { max_shrink_iters: 0, ..seeded(8) })]

    #[test]
    fn z3_agrees_with_brute_force_on_every_constraint_in_integers(seed: u64) {
        for model in each_constraint(seed) {
            agrees_with_brute_force(&model, &using(Engine::Z3, Encoding::Int));
        }
    }

    #[test]
    fn z3_agrees_with_brute_force_on_every_constraint_in_bit_vectors(seed: u64) {
        for model in each_constraint(seed) {
            agrees_with_brute_force(&model, &using(Engine::Z3, Encoding::Bv));
        }
    }

    #[test]
    fn z3_agrees_with_brute_force_on_every_constraint_in_clauses(seed: u64) {
        for model in each_constraint(seed) {
            agrees_with_brute_force(&model, &using(Engine::Z3, Encoding::Bool));
            agrees_with_brute_force(&model, &varied(using(Engine::Z3, Encoding::Bool), seed));
        }
    }
}

#[test]
fn under_the_models_order_each_improvement_is_the_first_that_is_better() {
    let variables = "DISCRETE mark[5] {0..13} DISCRETE gap[10] {1..13}";
    let pairs = (0..5).flat_map(|high| (0..high).map(move |low| (low, high)));
    let gaps: String = pairs
        .enumerate()
        .map(|(gap, (low, high))| {
            format!("ineq(mark[{low}],mark[{high}],-1) difference(mark[{low}],mark[{high}],gap[{gap}]) ")
        })
        .collect();
    let ruler = format!("{gaps} alldiff(gap) **SEARCH** VARORDER [mark] VALORDER [d]");
    let mut expected: Vec<Vec<i64>> = Vec::new();
    for solution in all_solutions(&model(variables, &ruler), &using(Engine::Native, Encoding::Auto)) {
        if expected.last().is_none_or(|best| solution[4] < best[4]) {
            expected.push(solution);
        }
    }
    assert_eq!(expected.len(), 3);
    let shortest = model(variables, &format!("{ruler} MINIMISING mark[4]"));
    for seed in (1..40).step_by(2) {
        assert_eq!(all_solutions(&shortest, &varied(using(Engine::Native, Encoding::Auto), seed)), expected);
    }
}

#[test]
fn a_counters_literals_outlast_the_deletion_of_clauses() {
    let queens: String = (0..5)
        .flat_map(|row| (0..row).map(move |above| (above, row)))
        .map(|(a, b)| format!("diseq(q[{a}],q[{b}]) reify(difference(q[{a}],q[{b}],{}),0) ", b - a))
        .collect();
    let model = model("DISCRETE q[5] {0..4} DISCRETE x[4] {0..2}", &format!("{queens} occurrenceleq(x,1,2)"));
    let mut options = using(Engine::Native, Encoding::Auto);
    // Every domain is then wide, so a literal that nothing seems to hold is given to another atom.
    options.native.tuning.bitset_span = 2;
    options.native.tuning.thinning_conflicts = 1;
    agrees_with_brute_force(&model, &options);
}

#[test]
fn a_variable_that_only_a_weaker_bound_fixed_is_still_searched() {
    let table = "table([x,y],{<1,-3>,<0,-2>,<-1,0>,<1,0>,<-1,-1>})";
    let mut options = using(Engine::Native, Encoding::Auto);
    options.search = Some(crate::Search::Model);
    // The table then keeps only one column's bounds, and fixes x at y ≥ -1 but not at y ≥ 0.
    let tuning = &mut options.native.tuning;
    tuning.listed_assignments = 0;
    tuning.listed_pairs = 0;
    tuning.support_words = 0;
    tuning.bitset_span = 2;
    tuning.scanned_rows = 1;
    tuning.tried_values = 1;
    tuning.first_sweeps = 0;
    agrees_with_brute_force(&model("DISCRETE x {-1..1} DISCRETE y {-2..0}", table), &options);
}

#[test]
fn a_reified_frame_update_takes_few_nodes_on_wide_domains() {
    let variables = "BOOL b BOUND s[3] {1..2000000000} BOUND t[3] {1..2000000000}";
    for (order, search) in
        ["a", "d"].into_iter().flat_map(|order| [(order, crate::Search::Model), (order, crate::Search::Free)])
    {
        let constraints =
            format!("reify(frameupdate(s,t,[3],[2],1),b) **SEARCH** VARORDER [b] VALORDER [{order}]");
        let mut options = using(Engine::Native, Encoding::Auto);
        options.limit = None;
        options.search = Some(search);
        options.native.node_limit = Some(2000);
        let outcome =
            crate::solve(&model(variables, &constraints), &options, |_| ControlFlow::Continue(())).unwrap();
        assert_eq!((outcome.total, outcome.undecided), (2.into(), None), "{order} {search:?}");
    }
}

#[test]
fn z3_given_cnf_agrees_with_brute_force_on_every_constraint() {
    for (model, seed) in (1..3).flat_map(each_constraint).zip(0..) {
        let mut options = varied(using(Engine::Z3, Encoding::Auto), seed);
        options.native.tuning.cnf_terms = 0;
        options.programs = vec![(Engine::Z3, "z3".into())];
        // `solve` itself tests any solution against the model.
        let outcome = crate::solve(&model, &options, |_| ControlFlow::Continue(())).unwrap();
        assert_eq!(outcome.undecided, None);
        assert_eq!(outcome.total == 0.into(), brute_force(&model).is_empty(), "{}", model.source.text());
    }
}

const NEEDED_OUTSIDE_ARRAY: [Pass; 2] = [Pass::Unroll, Pass::Inline];

#[test]
fn no_pass_changes_an_answer() {
    let without =
        Pass::ALL.into_iter().filter(|pass| !NEEDED_OUTSIDE_ARRAY.contains(pass)).collect::<Vec<_>>();
    for encoding in [Encoding::Int, Encoding::Bv, Encoding::Bool] {
        let options = SolveOptions { without: without.clone(), ..using(Engine::Z3, encoding) };
        for model in each_constraint(7) {
            agrees_with_brute_force(&model, &options);
        }
    }
}

#[test]
fn the_array_encoding_gives_no_wrong_answer() {
    for without in [vec![], NEEDED_OUTSIDE_ARRAY.to_vec()] {
        // Z3 may say "unknown" on quantifiers, which is no wrong answer.
        let text = Some(crate::CompileOptions { encoding: Encoding::Array, without, ..Default::default() });
        let mut options = CheckOptions { text, tailors_text: true, ..CheckOptions::default() };
        options.timeout = Some(std::time::Duration::from_secs(2));
        let reports: Vec<_> = each_constraint(11).map(|model| check(&model, &options).unwrap()).collect();
        assert!(reports.iter().all(|report| report.verdict != Verdict::Disagree), "{reports:?}");
        assert!(reports.iter().filter(|report| report.verdict == Verdict::Agree).count() > 70);
    }
}

#[test]
fn shared_tables_mean_what_inlined_ones_do() {
    let rows: String =
        (0..120).map(|row| format!("{} {} {} ", row % 5 - 1, row * 7 % 11 % 4, row * row % 13 % 2)).collect();
    let short: String = (0..70).map(|row| format!("[(0,{}),(2,{})]", row % 9 - 3, row % 3)).collect();
    let variables = format!(
        "DISCRETE x[2] {{-2..3}} BOOL b[2] **TUPLELIST** t 120 3 {rows} **SHORTTUPLELIST** s 70 {short}"
    );
    let uses = "table([x,b[0]],t) reify(table([x[1],2,!b[1]],t),b[0]) reifyimply(negativetable([b,1],t),0) haggisgac([x,b[1]],s)\n";
    let model = model(&variables, &uses.repeat(16));
    assert!(
        crate::compile(&model, &crate::CompileOptions { encoding: Encoding::Bv, ..Default::default() })
            .unwrap()
            .matches("define-fun")
            .count()
            == 2
    );
    assert!(!brute_force(&model).is_empty());
    each_encoding_agrees_with_brute_force(&model);
}

#[test]
fn an_index_outside_the_list_breaks_element_in_either_polarity() {
    for constraint in ["element([x,2],i,y)", "reify(element_one([x,2],i,y),b)"] {
        let model = model("DISCRETE x {0..2} DISCRETE y {0..2} DISCRETE i {-1..3} BOOL b", constraint);
        each_encoding_agrees_with_brute_force(&model);
    }
}

#[test]
fn frameupdate_compares_whole_blocks() {
    let model =
        model("BOOL v[4] BOOL w[4] DISCRETE i {1..2} DISCRETE j {1..2}", "frameupdate(v,w,[i],[j],2)");
    each_encoding_agrees_with_brute_force(&model);
}

#[test]
fn long_counts_and_lex_orders_agree_with_brute_force() {
    let constraints = [
        "sumleq(b,1)",
        "sumleq(b,3)",
        "sumgeq(b,8)",
        "occurrence(b,1,5)",
        "occurrence(b,0,9)",
        "weightedsumleq([1,2,3,4,5,-6,7,8,9,1,1],b,0)",
    ];
    for constraint in constraints
        .into_iter()
        .chain(["lexless([b,1],[0,b])", "reify(lexleq([b,b],[1,0,b,b[2],1,0,b[4],1,1,0,b[0],b[1]]),0)"])
    {
        let model = model("BOOL b[11]", &format!("{constraint} eq(b[3],b[7]) diseq(b[1],b[9])"));
        agrees_with_brute_force(&model, &using(Engine::Native, Encoding::Auto));
        each_encoding_agrees_with_brute_force(&model);
    }
}

proptest! {
    #![proptest_config(proptest::test_runner::Config { max_shrink_iters: 0, ..seeded(40) })]

    /// In a test build this also checks every reason that the native solver gives.
    #[test]
    fn native_and_z3_agree_on_medium_models(seed: u64, variation in 0..4_u64) {
        let text = Medium::model(fastrand::Rng::with_seed(seed), &[], true).to_string();
        let limits = crate::Limits { timeout: Some(std::time::Duration::from_secs(5)), ..Default::default() };
        let variation = variation * (seed % 1000);
        let options = CheckOptions { limits, variation, ..CheckOptions::default() };
        let report = check(&Model::parse(&text).unwrap(), &options).unwrap();
        let is_answered = report.answers.iter().any(|answer| answer.complete);
        prop_assert!(report.findings.is_empty() && is_answered, "{report:?}\n{text}");
    }
}

#[test]
fn medium_models_have_matrices_shared_tables_and_hard_searches() {
    let mut slices = 0;
    let mut shared = 0;
    let mut most_conflicts = 0;
    for seed in 0..60 {
        let focus: Vec<_> = catalog::find("table").filter(|_| seed % 4 == 0).into_iter().collect();
        let text = Medium::model(fastrand::Rng::with_seed(seed), &focus, false).to_string();
        slices += usize::from(text.contains(",_]"));
        shared += usize::from(text.matches(",t0)").count() > 1);
        let mut options = SolveOptions { limit: Some(1000), ..using(Engine::Native, Encoding::Auto) };
        options.native.node_limit = Some(5000);
        let outcome =
            crate::solve(&Model::parse(&text).unwrap(), &options, |_| ControlFlow::Continue(())).unwrap();
        most_conflicts = most_conflicts.max(outcome.statistics.unwrap().conflicts);
    }
    assert!(slices > 10 && shared > 2 && most_conflicts > 200, "{slices} {shared} {most_conflicts}");
}

/// The optimum or the verdict, and a bound, with one specialist doing nearly all the work.
fn specialist_agrees_with_the_tree_search(seed: u64, favourite: usize) -> Result<(), TestCaseError> {
    let model =
        Model::parse(&LinearProgram::model(fastrand::Rng::with_seed(seed), true).to_string()).unwrap();
    let answer = |mut options: SolveOptions| {
        options.timeout = Some(std::time::Duration::from_secs(20));
        let incumbent = std::sync::Arc::clone(options.native.incumbent.insert(Default::default()));
        options.native.node_limit = (options.search != Some(crate::Search::Free)).then_some(1000);
        let outcome = crate::solve(&model, &options, |_| ControlFlow::Continue(())).unwrap();
        (outcome.undecided.is_none().then_some((outcome.status, outcome.objective)), incumbent.bound())
    };
    let (Some(expected), _) = answer(using(Engine::Native, Encoding::Auto)) else {
        return Err(TestCaseError::reject("the tree search has given up"));
    };
    let mut options = varied(using(Engine::Native, Encoding::Auto), seed | 2);
    options.search = Some(crate::Search::Free);
    options.native.tuning.favourite = Some(favourite);
    options.native.tuning.step_effort = 20;
    options.native.tuning.first_sweeps = 0;
    let (found, bound) = answer(options);
    assert_eq!(found.as_ref(), Some(&expected), "{}", model.source.text());
    if let (Some(objective), Some(optimum), Some(bound)) = (&model.search.objective, expected.1, bound) {
        assert!(!objective.is_better(&optimum, &bound), "{bound:?} in {}", model.source.text());
    }
    Ok(())
}

proptest! {
    #![proptest_config(proptest::test_runner::Config { max_shrink_iters: 0, ..seeded(200) })]

    #[test]
    fn each_specialist_agrees_with_the_tree_search_on_integer_programs(seed: u64, favourite in 0..crate::tuning::SPECIALISTS) {
        specialist_agrees_with_the_tree_search(seed, favourite)?;
    }
}

#[test]
fn long_lists_pass_each_threshold_and_leave_a_few_solutions() {
    let mut longest = 0;
    let mut names = std::collections::BTreeSet::new();
    for turn in 0..60 {
        let draft = super::long::LongLists::model(fastrand::Rng::with_seed(turn), turn, &[]).unwrap();
        for call in &draft.calls {
            call.for_each_call(&mut |call| {
                names.insert(call.spec.name);
                let lists = call.arguments.iter().filter_map(|argument| match argument {
                    crate::model::Argument::List(list) => Some(list.len()),
                    _ => None,
                });
                longest = lists.fold(longest, usize::max);
            });
        }
        let model = Model::parse(&draft.to_string()).unwrap();
        assert!((1..=1000).contains(&all_solutions(&model, &SolveOptions::default()).len()), "{draft}");
    }
    assert!(longest > 256, "{longest}");
    for spec in catalog::specs().iter().filter(|spec| super::long::can_be_long(spec)) {
        assert!(names.contains(spec.name), "{} never has a long list", spec.name);
    }
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn no_notation_changes_a_model(seed: u64) {
        let mut draft = Generator::bundle_model(seed, 0, &[]);
        let plain = Model::parse(&draft.to_string()).unwrap();
        draft.notation = super::notation::Notation { scalar_aliases: true, list_aliases: true, loose_layout: true, hints: true };
        let noted = Model::parse(&draft.to_string()).unwrap();
        prop_assert!(!noted.aliases.is_empty());
        prop_assert!(plain.constraints.iter().map(|stated| &stated.constraint).eq(noted.constraints.iter().map(|stated| &stated.constraint)));
    }
}
