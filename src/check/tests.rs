//! Proof that `check` can fail: one of its engines is wrapped in a fault.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::comparable::{Comparable, OpenEngine, Question, Searched};
use super::{CheckOptions, CheckReport, Checker, Finding, FindingKind, Verdict};
use crate::engine::{Engine, Task};
use crate::model::Model;
use crate::native::{Region, SolutionSink};
use crate::smt::{CompileOptions, Form, Questions};
use crate::support::stop::Halt;
use crate::testing::model;

/// An engine that reads this model, whichever it is given.
struct Misled(Arc<dyn Comparable>, Model);

impl Comparable for Misled {
    fn open<'a>(&'a self, task: Task<'a>, questions: Questions) -> Result<Box<dyn OpenEngine + 'a>, Halt> {
        self.0.open(Task { model: &self.1, ..task }, questions)
    }

    fn rejecting_constraint(&self, task: &Task, solution: &[i64]) -> Option<usize> {
        self.0.rejecting_constraint(&Task { model: &self.1, ..task.clone() }, solution)
    }
}

type Tamper = dyn Fn(&mut Vec<Vec<i64>>, &mut Vec<Region>) + Send + Sync;

/// An engine, or its work on a model, whose solutions of a cube and whose cubes for the rest are changed.
struct Tampered<E>(E, Arc<Tamper>);

impl Comparable for Tampered<Arc<dyn Comparable>> {
    fn open<'a>(&'a self, task: Task<'a>, questions: Questions) -> Result<Box<dyn OpenEngine + 'a>, Halt> {
        let witness = self.0.open(task, questions)?;
        Ok(if questions == Questions::Many {
            Box::new(Tampered(witness, Arc::clone(&self.1)))
        } else {
            witness
        })
    }
}

impl OpenEngine for Tampered<Box<dyn OpenEngine + '_>> {
    fn accepts(&mut self, solutions: &[Vec<i64>]) -> Result<Vec<bool>, Halt> {
        self.0.accepts(solutions)
    }

    fn search(&mut self, question: &Question, sink: &mut dyn SolutionSink) -> Searched {
        let mut solutions = Vec::new();
        let mut searched = self.0.search(question, &mut |values: &[i64], _| {
            solutions.push(values.to_vec());
            Ok(())
        });
        (self.1)(&mut solutions, &mut searched.rest);
        for values in solutions {
            sink.take(&values, 0).unwrap();
        }
        searched
    }
}

fn with_fault<C: Comparable + 'static>(
    options: CheckOptions,
    faulty: Engine,
    wrap: impl FnOnce(Arc<dyn Comparable>) -> C,
) -> Checker {
    let mut checker = Checker::new(options).unwrap();
    let named = checker.named_engines.iter_mut().find(|named| named.engine == faulty).unwrap();
    named.comparable = Arc::new(wrap(Arc::clone(&named.comparable)));
    checker
}

/// `faulty` is given `misread` in place of `constraints`.
fn check_with_fault(faulty: Engine, variables: &str, constraints: &str, misread: &str) -> CheckReport {
    let checker =
        with_fault(CheckOptions::default(), faulty, |sound| Misled(sound, model(variables, misread)));
    let report = checker.check(&model(variables, constraints));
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
fn many_solutions(more: &str) -> Model {
    model("DISCRETE d[6] {0..6}", &format!("{more}\n**SEARCH** VARORDER [d]"))
}

/// The one finding of `check --all`, and how many solutions were confirmed before it.
fn late_finding<C: Comparable + 'static>(
    model: &Model,
    faulty: Engine,
    wrap: impl FnOnce(Arc<dyn Comparable>) -> C,
) -> Finding {
    let options =
        CheckOptions { all: true, jobs: Some(std::num::NonZeroUsize::MIN), ..CheckOptions::default() };
    let mut report = with_fault(options, faulty, wrap).check(model);
    assert_eq!(
        (report.verdict, report.complete, report.findings.len()),
        (Verdict::Disagree, false, 1),
        "{report:?}"
    );
    assert!(report.answers[0].count > 100_000, "{report:?}");
    report.findings.remove(0)
}

/// Tampers with the first listing past 105,000 solutions that has both solutions and cubes left over.
fn late_native_fault(
    tamper: impl Fn(&mut Vec<Vec<i64>>, &mut Vec<Region>) + Send + Sync + 'static,
) -> FindingKind {
    let listed = AtomicUsize::new(0);
    let tamper = move |solutions: &mut Vec<Vec<i64>>, rest: &mut Vec<Region>| {
        if listed.fetch_add(solutions.len(), Ordering::Relaxed) > 103_000 && !rest.is_empty() {
            listed.store(0, Ordering::Relaxed);
            tamper(solutions, rest);
        }
    };
    let finding =
        late_finding(&many_solutions(""), Engine::Native, |sound| Tampered(sound, Arc::new(tamper)));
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
    let [loose, strict] = ["true()", "negativetable(d,{<6,5,0,1,2,3>})"];
    for (right, wrong, kind) in [(loose, strict, FindingKind::Missed), (strict, loose, FindingKind::Invented)]
    {
        let finding =
            late_finding(&many_solutions(right), Engine::Z3, |sound| Misled(sound, many_solutions(wrong)));
        assert_eq!((finding.engine, finding.kind), (Engine::Z3, kind));
        assert_eq!(finding.witness.unwrap(), "d[0]=6 d[1]=5 d[2]=0 d[3]=1 d[4]=2 d[5]=3");
    }
}

#[test]
fn a_stream_that_lacks_one_solution_is_caught_with_that_solution() {
    let right = many_solutions("");
    let wrong = many_solutions("negativetable(d,{<6,5,0,1,2,3>})");
    let options =
        CheckOptions { engines: vec![Engine::Native, Engine::Hve], all: true, ..CheckOptions::default() };
    let checker = Checker::new(options.clone()).unwrap();
    assert_eq!(checker.check(&right).summary, "sat, 117,649 solutions (native, hve)");
    let report = with_fault(options, Engine::Hve, |sound| Misled(sound, wrong)).check(&right);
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

/// The kinds of finding when Z3 gets the text of `misread`.
fn findings_on_text(text: CompileOptions, constraints: &str, misread: &str) -> Vec<FindingKind> {
    let variables = "DISCRETE x {0..3} BOOL b";
    let options = CheckOptions { text: Some(text), ..CheckOptions::default() };
    let checker = with_fault(options, Engine::Z3, |sound| Misled(sound, model(variables, misread)));
    checker.check(&model(variables, constraints)).findings.iter().map(|finding| finding.kind).collect()
}

#[test]
fn a_wrong_projection_loses_or_repeats_a_solution() {
    let counting = || CompileOptions { form: Form::Counting, ..CompileOptions::default() };
    let [some, all] = ["**SEARCH** VARORDER [x]", "**SEARCH** VARORDER [x,b]"];
    assert_eq!(findings_on_text(counting(), some, some), []);
    assert_eq!(findings_on_text(counting(), some, all), [FindingKind::Repeated]);
    assert_eq!(findings_on_text(counting(), all, some), [FindingKind::Missed]);
}

#[test]
fn a_wrong_demand_on_the_objective_is_caught() {
    let beating = |score| CompileOptions { better_than: Some(vec![score]), ..CompileOptions::default() };
    let [least, most] = ["**SEARCH** MINIMISING x", "**SEARCH** MAXIMISING x"];
    for score in -1..5 {
        assert_eq!(findings_on_text(beating(score), least, least), []);
    }
    assert!(findings_on_text(beating(0), least, most).contains(&FindingKind::Invented));
    assert_eq!(findings_on_text(beating(3), least, most), [FindingKind::Missed]);
}
