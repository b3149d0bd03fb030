//! Proof that `check` can fail: one engine is shown a model that differs from the one that it is judged by.

use super::{CheckOptions, CheckReport, Checker, FindingKind, Verdict};
use crate::engine::Engine;
use crate::testing::model;

/// `faulty` is given `misread` in place of `constraints`.
fn check_with_fault(faulty: Engine, variables: &str, constraints: &str, misread: &str) -> CheckReport {
    let (right, wrong) = (model(variables, constraints), model(variables, misread));
    let checker = Checker::new(CheckOptions::default()).unwrap();
    let report = checker.check_with(&right, |engine| if engine == faulty { &wrong } else { &right });
    assert_eq!(
        (report.verdict, report.findings.len(), report.findings[0].engine),
        (Verdict::Disagree, 1, faulty)
    );
    report
}

#[test]
fn a_too_weak_engine_is_caught_with_the_line_that_it_breaks() {
    for engine in [Engine::Native, Engine::Z3] {
        let report = check_with_fault(
            engine,
            "DISCRETE v[3] {1..4}",
            "true()\nalldiff(v)",
            "true()\ndiseq(v[1],v[2])",
        );
        let finding = &report.findings[0];
        assert_eq!(
            (finding.kind, finding.detail.as_deref()),
            (FindingKind::Invented, Some("it breaks line 6: alldiff(v)"))
        );
    }
}

#[test]
fn a_too_strong_encoding_is_caught_with_the_line_that_rejects_a_solution() {
    let constraints = |order: &str| format!("eq(v[0],1)\n{order}(v,w)\neq(w[1],0)");
    let report =
        check_with_fault(Engine::Z3, "BOOL v[2] BOOL w[2]", &constraints("lexleq"), &constraints("lexless"));
    assert_eq!(
        report.findings[0].to_string(),
        "z3 missed the solution v[0]=1 v[1]=0 w[0]=1 w[1]=0; it is rejected by the encoding of line 6: lexleq(v,w)"
    );
}

#[test]
fn a_false_unsat_or_optimum_is_caught() {
    for engine in [Engine::Native, Engine::Z3] {
        for (misread, search) in [("false()", ""), ("eq(x,0)", "**SEARCH** MAXIMISING x")] {
            let [right, wrong] =
                ["w-inset(x,[0,3])", misread].map(|constraint| format!("{constraint} {search}"));
            assert_eq!(
                check_with_fault(engine, "DISCRETE x {0..3}", &right, &wrong).findings[0].kind,
                FindingKind::Missed
            );
        }
    }
}
