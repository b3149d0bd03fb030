//! Proof that `check` can fail: one engine is shown a model that differs from the one that it is judged by.

use std::sync::atomic::{AtomicUsize, Ordering};

use super::checker::Views;
use super::{CheckOptions, CheckReport, Checker, FindingKind, Verdict};
use crate::engine::Engine;
use crate::model::Cube;
use crate::testing::model;

/// `faulty` is given `misread` in place of `constraints`.
fn check_with_fault(faulty: Engine, variables: &str, constraints: &str, misread: &str) -> CheckReport {
    let (right, wrong) = (model(variables, constraints), model(variables, misread));
    let checker = Checker::new(CheckOptions::default()).unwrap();
    let report = checker.check_views(&Views { misread: Some((faulty, &wrong)), ..Views::faithful(&right) });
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

/// 7⁶ = 117,649 solutions. The search comes to those with `d[0]` = 6 last.
fn many_solutions(more: &str) -> crate::Model {
    model("DISCRETE d[6] {0..6}", &format!("{more}\n**SEARCH** VARORDER [d]"))
}

/// The one finding of `check --all`, and how many solutions were confirmed before it.
fn late_finding(views: &Views) -> super::Finding {
    let options = CheckOptions { all: true, parallel: false, ..CheckOptions::default() };
    let mut report = Checker::new(options).unwrap().check_views(views);
    assert_eq!(
        (report.verdict, report.complete, report.findings.len()),
        (Verdict::Disagree, false, 1),
        "{report:?}"
    );
    assert!(report.answers[0].count > 100_000, "{report:?}");
    report.findings.remove(0)
}

/// Tampers with the first listing past 105,000 solutions that has both solutions and cubes left over.
fn late_native_fault(tamper: impl Fn(&mut Vec<Vec<i64>>, &mut Vec<(Cube, f64)>) + Sync) -> FindingKind {
    let (model, listed) = (many_solutions(""), AtomicUsize::new(0));
    let tamper = |solutions: &mut Vec<Vec<i64>>, rest: &mut Vec<(Cube, f64)>| {
        if listed.fetch_add(solutions.len(), Ordering::Relaxed) > 103_000 && !rest.is_empty() {
            listed.store(0, Ordering::Relaxed);
            tamper(solutions, rest);
        }
    };
    let finding = late_finding(&Views { tamper: &tamper, ..Views::faithful(&model) });
    assert!(
        finding.engine == Engine::Native && finding.witness.as_ref().unwrap().starts_with("d[0]=6"),
        "{finding}"
    );
    finding.kind
}

#[test]
fn a_dropped_cube_is_caught_late_in_a_long_enumeration() {
    assert_eq!(late_native_fault(|_, rest| _ = rest.pop()), FindingKind::Missed);
}

#[test]
fn cubes_that_overlap_are_caught_late_in_a_long_enumeration() {
    assert_eq!(late_native_fault(|_, rest| rest.push(rest[0].clone())), FindingKind::Repeated);
}

#[test]
fn a_lost_solution_is_caught_late_in_a_long_enumeration() {
    assert_eq!(late_native_fault(|solutions, _| _ = solutions.remove(40)), FindingKind::Missed);
}

#[test]
fn a_repeated_solution_is_caught_late_in_a_long_enumeration() {
    assert_eq!(
        late_native_fault(|solutions, _| solutions.push(solutions[40].clone())),
        FindingKind::Repeated
    );
}

#[test]
fn a_changed_solution_is_caught_late_in_a_long_enumeration() {
    assert_eq!(late_native_fault(|solutions, _| solutions[40][5] = 7), FindingKind::Invented);
}

#[test]
fn an_encoding_that_is_wrong_on_one_solution_is_caught_late_in_a_long_enumeration() {
    let (loose, strict) = (many_solutions("true()"), many_solutions("negativetable(d,{<6,5,0,1,2,3>})"));
    for (right, wrong, kind) in
        [(&loose, &strict, FindingKind::Missed), (&strict, &loose, FindingKind::Invented)]
    {
        let finding = late_finding(&Views { misread: Some((Engine::Z3, wrong)), ..Views::faithful(right) });
        assert_eq!((finding.engine, finding.kind), (Engine::Z3, kind));
        assert_eq!(finding.witness.unwrap(), "d[0]=6 d[1]=5 d[2]=0 d[3]=1 d[4]=2 d[5]=3");
    }
}

#[test]
fn a_stream_that_lacks_one_solution_is_caught_with_that_solution() {
    let (right, wrong) = (many_solutions(""), many_solutions("negativetable(d,{<6,5,0,1,2,3>})"));
    let options =
        CheckOptions { engines: vec![Engine::Native, Engine::Hve], all: true, ..CheckOptions::default() };
    let checker = Checker::new(options).unwrap();
    assert_eq!(checker.check(&right).summary, "sat, 117,649 solutions (native, hve)");
    let report =
        checker.check_views(&Views { misread: Some((Engine::Hve, &wrong)), ..Views::faithful(&right) });
    assert_eq!(
        report.findings[0].to_string(),
        "hve missed the solution d[0]=6 d[1]=5 d[2]=0 d[3]=1 d[4]=2 d[5]=3"
    );
}

#[test]
fn a_search_that_is_too_deep_for_one_claim_is_compared_whole() {
    let deep = model("BOOL v[400] BOOL free[4]", "sumleq(v,1) **SEARCH** VARORDER [v,free]");
    let report = Checker::new(CheckOptions { all: true, ..CheckOptions::default() }).unwrap().check(&deep);
    assert_eq!(report.summary, "sat, 6,416 solutions (native, z3)");
}
