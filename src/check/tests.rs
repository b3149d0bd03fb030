//! Every engine against brute force on generated models, and proof that `check` and `fuzz` can fail.

use std::ops::ControlFlow;

use proptest::prelude::*;

use super::fuzz::{Campaign, fuzz};
use super::generate::Generator;
use super::{CheckOptions, Checker, FindingKind, Verdict, check};
use crate::mistake::{Mistake, while_making};
use crate::model::catalog;
use crate::testing::{all_solutions, brute_force, essence, model, seeded};
use crate::{Encoding, Engine, Model, Pass, SolveOptions};

fn agrees_with_brute_force(model: &Model, options: &SolveOptions) {
    let (expected, found) = (essence(model, &brute_force(model)), all_solutions(model, options));
    assert_eq!(essence(model, &found), expected, "{options:?}\n{}", model.source.text());
    assert!(
        model.search.objective.is_some() || found.len() == expected.len(),
        "a repeat in\n{}",
        model.source.text()
    );
}

/// One model around each constraint.
fn each_constraint(seed: u64) -> impl Iterator<Item = Model> {
    let around = move |(spec, case)| Generator::model(seed, case, &[spec], true).to_string();
    catalog::specs().iter().zip(0..).map(around).map(|text| Model::parse(&text).unwrap())
}

fn using(engine: Engine, encoding: Encoding) -> SolveOptions {
    SolveOptions { engine, encoding, ..SolveOptions::default() }
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn native_and_hve_agree_with_brute_force_on_every_constraint(seed: u64) {
        for model in each_constraint(seed) {
            agrees_with_brute_force(&model, &using(Engine::Native, Encoding::Auto));
            agrees_with_brute_force(&model, &using(Engine::Hve, Encoding::Auto));
        }
    }
}

proptest! {
    #![proptest_config(proptest::test_runner::Config { max_shrink_iters: 0, ..seeded(8) })]

    #[test]
    fn z3_agrees_with_brute_force_on_every_constraint_in_integers(seed: u64) {
        each_constraint(seed).for_each(|model| agrees_with_brute_force(&model, &using(Engine::Z3, Encoding::Int)));
    }

    #[test]
    fn z3_agrees_with_brute_force_on_every_constraint_in_bit_vectors(seed: u64) {
        each_constraint(seed).for_each(|model| agrees_with_brute_force(&model, &using(Engine::Z3, Encoding::Bv)));
    }
}

#[test]
fn no_pass_changes_an_answer() {
    let without =
        vec![Pass::Merge, Pass::Bounds, Pass::Cardinality, Pass::PerValue, Pass::Compress, Pass::Share];
    for encoding in [Encoding::Int, Encoding::Bv] {
        let options = SolveOptions { without: without.clone(), ..using(Engine::Z3, encoding) };
        each_constraint(7).for_each(|model| agrees_with_brute_force(&model, &options));
    }
}

#[test]
fn the_array_encoding_gives_no_wrong_answer() {
    for without in [vec![], vec![Pass::Unroll, Pass::Inline]] {
        // Z3 may say "unknown" on quantifiers, which is no wrong answer.
        let timeout = Some(std::time::Duration::from_secs(2));
        let options = CheckOptions { encoding: Encoding::Array, without, timeout, ..CheckOptions::default() };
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
        crate::compile(&model, &crate::CompileOptions::default()).unwrap().matches("define-fun").count() == 2
    );
    assert!(!brute_force(&model).is_empty());
    [Encoding::Int, Encoding::Bv]
        .into_iter()
        .for_each(|encoding| agrees_with_brute_force(&model, &using(Engine::Z3, encoding)));
}

#[test]
fn long_counts_and_lex_orders_agree_with_brute_force() {
    let constraints = [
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
        [Encoding::Int, Encoding::Bv]
            .into_iter()
            .for_each(|encoding| agrees_with_brute_force(&model, &using(Engine::Z3, encoding)));
    }
}

#[test]
fn a_too_weak_encoding_is_caught_with_the_line_that_it_breaks() {
    let model = model("DISCRETE v[3] {1..4}", "true()\nalldiff(v)");
    let report =
        while_making(Mistake::AllDifferentSkipsFirst, || check(&model, &CheckOptions::default()).unwrap());
    let [finding] = &report.findings[..] else { panic!("{report:?}") };
    assert_eq!(
        (report.verdict, finding.engine, finding.kind),
        (Verdict::Disagree, Engine::Z3, FindingKind::Invented)
    );
    assert_eq!(finding.detail.as_deref(), Some("it breaks line 6: alldiff(v)"));
}

#[test]
fn a_too_strong_encoding_is_caught_with_the_line_that_rejects_a_solution() {
    let model = model("BOOL v[2] BOOL w[2]", "eq(v[0],1)\nlexleq(v,w)\neq(w[1],0)");
    let report = while_making(Mistake::LexAlwaysStrict, || check(&model, &CheckOptions::default()).unwrap());
    assert_eq!(
        report.findings.iter().map(ToString::to_string).collect::<Vec<_>>(),
        [
            "z3 missed the solution v[0]=1 v[1]=0 w[0]=1 w[1]=0; it is rejected by the encoding of line 6: lexleq(v,w)"
        ]
    );
}

#[test]
fn a_false_unsat_or_optimum_from_the_native_solver_is_caught() {
    for search in ["", "**SEARCH** MAXIMISING x"] {
        let model =
            model("DISCRETE x {0..3} DISCRETE y {0..3}", &format!("table([x,y],{{<0,1>,<3,3>}}) {search}"));
        let report =
            while_making(Mistake::TableForgetsLastRow, || check(&model, &CheckOptions::default()).unwrap());
        assert_eq!(
            (report.findings[0].engine, report.findings[0].kind),
            (Engine::Native, FindingKind::Missed)
        );
    }
}

#[test]
fn fuzz_catches_each_seeded_mistake_and_blames_the_right_engine() {
    use Mistake::*;
    let in_encodings = [
        MergeIgnoresGuard,
        AllDifferentSkipsFirst,
        ElementAllowsAnyIndex,
        QuotientIgnoresSign,
        SignedBitsZeroExtended,
        LexAlwaysStrict,
        CounterOffByOne,
    ];
    let in_filters = [
        LinearRoundsTooFar,
        HallSetTooEager,
        TableForgetsLastRow,
        MaximumAssumesOneSupport,
        GuardFailsTooEarly,
    ];
    let blamed = in_encodings
        .map(|mistake| (mistake, Engine::Z3))
        .into_iter()
        .chain(in_filters.map(|mistake| (mistake, Engine::Native)));
    for (mistake, engine) in blamed {
        // The plain encoding is as good a witness against a filter as Z3, and far quicker.
        let engines = vec![Engine::Native, if engine == Engine::Z3 { Engine::Z3 } else { Engine::Hve }];
        let engines = if mistake == TableForgetsLastRow { vec![Engine::Native, Engine::Z3] } else { engines };
        let checker =
            Checker::new(CheckOptions { engines, encoding: Encoding::Bv, ..CheckOptions::default() })
                .unwrap();
        let campaign = Campaign { seed: 1, cases: 20_000, time: None, focus: Vec::new(), threads: 1 };
        let until_found = |group: Option<&_>| {
            if group.is_some() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        };
        let tally = while_making(mistake, || fuzz(&checker, &campaign, until_found));
        let found = &tally.groups.first().unwrap_or_else(|| panic!("{mistake:?} was not caught")).example;
        println!("{mistake:?} was caught in case {}", tally.cases);
        assert_eq!(found.report.findings[0].engine, engine, "{mistake:?}");
        assert!(
            Model::parse(&found.text).unwrap().constraints.len() <= 2,
            "{mistake:?} was not shrunk:\n{}",
            found.text
        );
    }
}
