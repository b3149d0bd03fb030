//! What the manual and its examples show keeps working: the library, flags, JSON keys and exit codes. The promise for
//! stored data is held by the tests that open `fixtures/jobs`, `fixtures/certificates` and the old baseline.

mod common;

use std::ops::ControlFlow;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use common::{hard, run, run_on, text, write};
use minion2smt::{
    Answer, CheckOptions, CheckReport, CompileOptions, Diagnostic, Dialect, Encoding, Engine, Error, Finding,
    FindingKind, InvalidModel, Model, Outcome, Pass, Solution, SolveOptions, Status, Verdict, check, compile,
    compile_to, solve,
};
use serde_json::Value;

const FARMER: &str = "fixtures/farmer.minion";

const FLAGS: [(&str, &str); 12] = [
    (
        "compile",
        "-o --output --out-dir --check --encoding --no-merge --no-unroll --no-inline --without --dialect --no-comments --keep-unused --stats --format --get-values",
    ),
    (
        "solve",
        "--all --limit --engine --encoding --no-merge --without --timeout --json --stats --search --memory --count -j --jobs --z3 --cvc5 --yices --minion",
    ),
    (
        "check",
        "--json --junit --all --memory --tuning --report --shard -j --jobs --engines --encoding --without --limit --timeout --z3 --cvc5 --yices --minion",
    ),
    (
        "fuzz",
        "--seed --cases --seconds --constraints --out -j --jobs --engines --encoding --limit --timeout --minion",
    ),
    ("shrink", "-o --output --engines --encoding --limit --timeout --minion"),
    ("hve", "--format"),
    ("verify", "--json --encoding --without --format --dialect --timeout"),
    ("explain", "--output --json --timeout --memory --z3"),
    ("prove", "--all --out-dir --sat-solver --checker --timeout --memory"),
    ("split", "--parts --out-dir --count --all --check --memory"),
    ("work", "--timeout --memory --jobs --z3"),
    ("merge", "--json"),
];

#[test]
fn a_program_can_read_and_compile() -> Result<(), Error> {
    let source = std::fs::read_to_string(FARMER).unwrap();
    let models =
        [Model::parse(&source)?, Model::from_path(FARMER)?, Model::from_reader("name", source.as_bytes())?];
    let mut options = CompileOptions::default();
    options.dialect = Dialect::Standard;
    options.comments = false;
    options.keep_unused = true;
    options.without =
        vec![Pass::Merge, Pass::Bounds, Pass::Cardinality, Pass::PerValue, Pass::Compress, Pass::Share];
    for encoding in [Encoding::Auto, Encoding::Int, Encoding::Bv, Encoding::Array] {
        options.encoding = encoding;
        let mut streamed = Vec::new();
        compile_to(&models[0], &options, &mut streamed)?;
        assert_eq!(compile(&models[1], &options)?.as_bytes(), streamed);
    }
    options.dialect = Dialect::Z3;
    options.without = vec![Pass::Unroll, Pass::Inline];
    assert!(compile(&models[2], &options)?.ends_with("(check-sat)\n"));
    Ok(())
}

#[test]
fn a_program_can_take_errors_apart() {
    let words = |error: Error| match error {
        Error::Invalid(invalid) => {
            let Diagnostic { file, line, column, message, help, .. } =
                &InvalidModel::diagnostics(&invalid)[0];
            format!("{file}:{line}:{column} {message} {}", help.is_some())
        }
        Error::Read { name, source, .. } => format!("{name} {:?}", source.kind()),
        Error::Write(source) => source.to_string(),
        Error::MissingEngine { program, advice, .. } => program + &advice,
        Error::WrongSolution { engine, assignment, broken, .. } => engine + &assignment + &broken,
        other => (Box::new(other) as Box<dyn std::error::Error + Send + Sync>).to_string(),
    };
    assert!(words(Model::parse(&text("", "eq(x,1)")).unwrap_err()).starts_with("model.minion:5:4 "));
    assert_eq!(words(Model::from_path("none").unwrap_err()), "none NotFound");
}

#[test]
fn a_program_can_solve() -> Result<(), Error> {
    fn shared_between_threads<T: Send + Sync + Unpin + std::panic::UnwindSafe + std::panic::RefUnwindSafe>(
        value: T,
    ) -> T {
        value
    }
    let model = shared_between_threads(Model::from_path(FARMER)?);
    let mut options = shared_between_threads(SolveOptions::default());
    options.encoding = Encoding::Int;
    options.without = Vec::new();
    options.limit = None;
    options.timeout = Some(Duration::from_secs(60));
    options.cancel = Some(Arc::new(AtomicBool::new(false)));
    options.programs =
        [Engine::Cvc5, Engine::Yices, Engine::Minion].map(|engine| (engine, PathBuf::new())).to_vec();
    for engine in [Engine::Auto, Engine::Native, Engine::Hve, Engine::Z3] {
        options.engine = engine;
        let Outcome { status, complete, total, objective, engine, undecided, .. } =
            solve(&model, &options, |found: Solution| {
                assert_eq!(
                    (found.values("pigs"), found.printed(), found.objective()),
                    (Some(&[4][..]), vec![vec![4], vec![3]], None)
                );
                ControlFlow::Continue(())
            })?;
        assert_eq!(
            (status, complete, total, objective, undecided),
            (Status::Sat, true, 1.into(), None, None)
        );
        assert_ne!(engine.to_string(), "auto");
    }
    assert_eq!(
        [Status::Unsat, Status::Optimal, Status::Unknown].map(|status| status.to_string()),
        ["unsat", "optimal", "unknown"]
    );
    Ok(())
}

#[test]
fn a_program_can_cross_check() -> Result<(), Error> {
    let mut options = CheckOptions::default();
    options.engines = vec![Engine::Native, Engine::Z3];
    options.text.insert(CompileOptions::default()).encoding = Encoding::Bv;
    options.limit = 10;
    options.timeout = None;
    options.cancel = None;
    options.programs = Vec::new();
    let CheckReport { verdict, complete, summary, answers, findings, .. } =
        check(&Model::from_path(FARMER)?, &options)?;
    assert_eq!((verdict, complete, &*summary), (Verdict::Agree, true, "sat, 1 solution (native, z3)"));
    let Answer { engine, status, complete, count, objective, undecided, time, .. } = answers[0].clone();
    assert_eq!(
        (engine, status, complete, count, objective, undecided),
        (Engine::Native, Status::Sat, true, 1, None, None)
    );
    assert!(time > Duration::ZERO);
    let mut faults = findings
        .into_iter()
        .map(|Finding { engine, kind, witness, detail, .. }| (engine, kind, witness.or(detail)));
    assert_eq!(faults.next(), None::<(Engine, FindingKind, Option<String>)>);
    let kinds = [FindingKind::Invented, FindingKind::Missed, FindingKind::Repeated, FindingKind::Crashed];
    assert_eq!(kinds.map(|kind| kind.to_string()), ["invented", "missed", "repeated", "crashed"]);
    assert_eq!(
        [Verdict::Disagree, Verdict::Undecided].map(|verdict| verdict.to_string()),
        ["disagree", "undecided"]
    );
    Ok(())
}

#[test]
fn every_flag_is_still_there() {
    for (command, flags) in FLAGS {
        let help = run(&[command, "--help"]).exits(0).out;
        let words: Vec<&str> = help.split(|c: char| !c.is_ascii_alphanumeric() && c != '-').collect();
        for flag in flags.split(' ') {
            assert!(words.contains(&flag), "{command} {flag}");
        }
    }
    let minions = "-findallsols -sollimit 1 -timelimit 9 -cpulimit 9 -nodelimit 99 -varorder sdf -valorder descend \
        -randomiseorder -randomseed 1 -noprintsols -printsols -printsolsonly -printonlyoptimal -quiet -preprocess SAC \
        -prop-node GAC -noresume -check -parallel -restarts";
    run(&["minion", FARMER].into_iter().chain(minions.split(' ')).collect::<Vec<_>>()).exits(0);
}

#[test]
fn every_json_key_is_still_there() {
    let has = |object: &Value, keys: &str| {
        assert!(keys.split(' ').all(|key| object.get(key).is_some()), "{object}")
    };
    let solved = run(&["solve", FARMER, "--json", "--stats", "--engine", "native"]).exits(0).json();
    has(&solved, "solutions status complete count objective engine undecided stats");
    has(&solved["stats"], "nodes revisions hidden listed conflicts restarts learnt");
    has(&run(&["solve", "fixtures/golomb-6-shortest.minion", "--json"]).exits(0).json(), "bound");
    let verified = run_on("Sol: 4\nSol: 3\n", &["verify", FARMER, "-", "--json"]).exits(0).json();
    has(&verified, "valid solutions count objective wrong faults repeated");
    let explained = run_on(text("", "false()"), &["explain", "-", "--json"]).exits(0).json();
    has(&explained, "status constraints declarations minimal engines undecided");
    let checked = run(&["check", FARMER, "--json"]).exits(0).json();
    has(&checked, "file result summary complete engines findings");
    has(&checked["engines"][0], "engine status complete count objective undecided seconds");
    has(&run_on("", &["check", "-", "--json"]).exits(2).json(), "file result summary");
    let network = run(&["hve", FARMER, "--format", "json"]).exits(0).json();
    has(&network, "variables constraints contradictory");
    has(&network["variables"][0], "name hidden size intervals");
    has(&network["constraints"][0], "kind variables lines tuples");
}

#[test]
fn exit_codes_keep_their_meanings() {
    let folder = tempfile::tempdir().unwrap();
    run_on(text("", "false()"), &["solve", "-"]).exits(0);
    run(&["compile", FARMER, "--check", "-o", &write(folder.path(), "stale.smt2", "")]).exits(1);
    run_on("Sol: 3\nSol: 4\n", &["verify", FARMER, "-"]).exits(1);
    run(&["minion", "no-such.minion"]).exits(1);
    run(&["solve", "no-such.minion"]).exits(2);
    run(&["solve", FARMER, "--no-such-flag"]).exits(2);
    run_on(hard(), &["solve", "-", "--timeout", "0.1"]).exits(3);
}

#[test]
fn a_program_can_choose_the_encoding_the_search_and_the_limits() -> Result<(), Error> {
    let model = Model::from_path(FARMER)?;
    let mut compiling = CompileOptions::default();
    compiling.encoding = Encoding::Bool;
    compiling.without = vec![Pass::Totals];
    compiling.get_values = true;
    assert!(compile(&model, &compiling)?.contains("(get-value"));
    for search in [minion2smt::Search::Model, minion2smt::Search::Free] {
        let mut solving = SolveOptions::default();
        solving.search = Some(search);
        solving.memory = Some(u64::MAX);
        assert_eq!(solve(&model, &solving, |_| ControlFlow::Continue(()))?.status, Status::Sat);
    }
    let mut checking = CheckOptions::default();
    checking.memory = Some(u64::MAX);
    checking.jobs = std::num::NonZeroUsize::new(1);
    assert_eq!(check(&model, &checking)?.verdict, Verdict::Agree);
    Ok(())
}

#[test]
fn a_program_can_count_explain_and_verify() -> Result<(), Error> {
    use minion2smt::{ExplainOptions, ProveOptions, VerifyOptions, count, explain, verify};
    let farmer = Model::from_path(FARMER)?;
    let mut options = SolveOptions::default();
    options.jobs = std::num::NonZeroUsize::new(1);
    let Outcome { total, complete, bound, .. } = count(&farmer, &options)?;
    assert_eq!((total.to_string().as_str(), complete, bound), ("1", true, None));
    let found = verify(&farmer, &b"4 3\n"[..], &VerifyOptions::default(), |_| ControlFlow::Continue(()))?;
    assert_eq!((found.valid, found.count, found.wrong, found.repeated), (true, 1, 0, Some(0)));
    let explanation = explain(&Model::parse(&text("", "false()"))?, &ExplainOptions::default())?;
    assert_eq!((explanation.status, explanation.minimal, explanation.disputed), (Status::Unsat, true, false));
    assert_eq!(explanation.constraints[0].text, "false()");
    let ProveOptions { all, sat_solver, checker, limits, .. } = ProveOptions::default();
    assert_eq!((all, sat_solver, checker, limits.timeout), (false, None, None, None));
    Ok(())
}
