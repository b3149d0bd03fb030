//! What lets `check` and `fuzz` gate a release: added engines, required ones, baselines and Minion's flags.
//! Minion is played by our own stand-in, behind scripts that spoil it.
#![cfg(unix)]

mod common;

use std::fs::read_to_string;
use std::path::Path;

use common::{BINARY, Ran, finish, run, script, text, write};
use serde_json::{Value, json};
use tempfile::TempDir;

const FARMER: &str = "fixtures/farmer.minion";
/// Each is shell code that has the model in `$model`.
const MISREADS_DISEQ: &str = "model=$(echo \"$model\" | sed 's/\\bdiseq(/watchless(/g')";
const LOOSENS_INEQ: &str =
    "model=$(echo \"$model\" | sed 's/\\bineq(\\([^,]*\\),\\([^,]*\\),/ineq(\\1,\\1,/g')";
const REFUSES_ALLDIFF: &str = "case $model in *alldiff\\(*) echo 'Error in input.' >&2; exit 1;; esac";
const REFUSES_MAX: &str = "case $model in *max\\(*) echo 'Error in input.' >&2; exit 1;; esac";

struct Bench(TempDir);

impl Bench {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    fn path(&self, name: &str) -> String {
        self.0.path().join(name).to_str().unwrap().to_owned()
    }

    fn minion(&self, faults: &[&str]) -> String {
        let body = format!(
            "model=$(cat)\n{}\necho \"$model\" | MINION2SMT_ENGINE=native '{BINARY}' minion \"$@\"",
            faults.join("\n")
        );
        script(self.0.path(), "my minion", &body)
    }

    fn fuzz(&self, faults: &[&str], flags: &[&str]) -> Ran {
        let minion = self.minion(faults);
        let out = self.path("findings");
        let usual =
            ["fuzz", "--engines", "minion,native", "--minion", &minion, "--out", &out, "--cases", "40"];
        run(&[&usual[..], &["--constraints", "diseq,ineq,alldiff,max"], flags].concat())
    }

    /// Runs the command in a saved finding, as it is printed.
    fn repeat(&self, name: &str) -> Ran {
        let finding = read_to_string(self.path(name)).unwrap();
        let command = finding.lines().find_map(|line| line.strip_prefix("# Repeat with: ")).unwrap();
        let path =
            format!("{}:{}", Path::new(BINARY).parent().unwrap().display(), std::env::var("PATH").unwrap());
        finish(assert_cmd::Command::new("sh").args(["-c", command]).env("PATH", path))
    }
}

fn last_line(out: &str) -> Value {
    serde_json::from_str(out.lines().last().unwrap()).unwrap()
}

#[test]
fn silence_is_counted_in_every_report_and_fails_a_required_engine() {
    let bench = Bench::new();
    write(bench.0.path(), "models/a.minion", text("BOOL v[2]", "alldiff(v)"));
    write(bench.0.path(), "models/b.minion", text("BOOL v[2]", "sumleq(v,1)"));
    write(bench.0.path(), "models/c.minion", text("BOOL v[2]", "eq(v[0],1)"));
    let minion = bench.minion(&[REFUSES_ALLDIFF, "case $model in *sumleq*) sleep 600;; esac"]);
    let [models, junit, page] = ["models", "junit.xml", "page.html"].map(|name| bench.path(name));
    let usual = ["check", &models, "--engines", "minion,native,hve", "--minion", &minion, "--timeout", "3"];
    let ran = run(&[&usual[..], &["--json", "--junit", &junit, "--report", &page]].concat()).exits(0);
    let line = "minion: 1 answered, 1 refused, 1 timed out, 0 failed";
    assert!(ran.err.contains(line) && read_to_string(&page).unwrap().contains(line), "{}", ran.err);
    assert_eq!(
        last_line(&ran.out)["totals"][2],
        json!({"engine": "minion", "answered": 1, "refused": 1, "timed_out": 1, "failed": 0})
    );
    assert!(read_to_string(&junit).unwrap().contains(r#"<property name="minion.refused" value="1"/>"#));

    run(&[&usual[..], &["--require", "minion", "--junit", &junit]].concat()).exits(3);
    assert!(read_to_string(&junit).unwrap().contains(r#"tests="3" failures="2""#));
    assert!(run(&["check", FARMER, "--require", "minion"]).exits(2).err.contains("not among the engines"));
}

#[test]
fn a_baseline_excuses_known_kinds_on_other_seeds_and_nothing_else() {
    let bench = Bench::new();
    let baseline = bench.path("baseline.toml");
    let known = [MISREADS_DISEQ, REFUSES_ALLDIFF];
    bench.fuzz(&known, &["--save-baseline", &baseline]).exits(0);
    let gated = |faults: &[&str]| {
        bench.fuzz(faults, &["--seed", "2", "--baseline", &baseline, "--require", "minion"])
    };
    assert!(gated(&known).exits(0).out.contains("no new findings"));

    let loosened = gated(&[MISREADS_DISEQ, REFUSES_ALLDIFF, LOOSENS_INEQ]).exits(1).out;
    assert!(loosened.contains("minion-wrong-ineq") && !loosened.contains("wrong-diseq"), "{loosened}");
    bench.repeat("findings/minion-wrong-ineq.minion").exits(1);
    assert!(
        gated(&[MISREADS_DISEQ, REFUSES_ALLDIFF, REFUSES_MAX]).exits(3).out.contains("minion-refusal-max")
    );
    bench.repeat("findings/minion-refusal-max.minion").exits(3);
    assert!(gated(&[REFUSES_ALLDIFF]).exits(0).out.contains("mended: minion wrong with diseq\n"));
}

#[test]
fn an_engine_that_hangs_ends_the_campaign() {
    let out = Bench::new().fuzz(&["sleep 600"], &["--require", "minion", "--timeout", "0.2"]).exits(3).out;
    assert!(out.contains("ended early") && out.contains("0 answered"), "{out}");
}

#[test]
fn in_a_users_model_a_known_fault_hides_no_other() {
    let bench = Bench::new();
    let baseline = bench.path("baseline.toml");
    let variables = "DISCRETE v[2] {0..2} DISCRETE w[2] {0..2}";
    write(bench.0.path(), "models/both.minion", text(variables, "ineq(w[0],w[1],0)\ndiseq(v[0],v[1])"));
    write(bench.0.path(), "models/refused.minion", text(variables, "alldiff(v)"));
    let check = |faults: &[&str], flag: &str| {
        let minion = bench.minion(faults);
        run(&[
            "check",
            &bench.path("models"),
            "--engines",
            "minion,native",
            "--minion",
            &minion,
            flag,
            &baseline,
        ])
    };
    check(&[MISREADS_DISEQ, REFUSES_ALLDIFF], "--save-baseline").exits(0);
    assert!(
        check(&[MISREADS_DISEQ, REFUSES_ALLDIFF], "--baseline").exits(0).err.contains("1 disagree (1 known)")
    );
    assert!(check(&[MISREADS_DISEQ, LOOSENS_INEQ], "--baseline").exits(1).out.contains("new: minion wrong"));
    std::fs::write(&baseline, "format = 1\n[[known]]\nengine = 3\n").unwrap();
    assert!(check(&[], "--baseline").exits(2).err.contains("line 3"));
}

#[test]
fn a_stored_baseline_of_format_1_is_read() {
    let bench = Bench::new();
    let flags = ["--engines", "native,minion", "--baseline", "fixtures/baselines/format-1.toml"];
    let out = run(&[&["check", FARMER, "--minion", &bench.minion(&[])], &flags[..]].concat()).exits(0).err;
    assert!(out.contains("mended: minion wrong with gccweak\n"), "{out}");
}

#[test]
fn a_finding_keeps_only_the_flag_that_it_needs() {
    let bench = Bench::new();
    let fault = format!("case \"$*\" in *'-valorder descend'*) {MISREADS_DISEQ};; esac");
    bench.fuzz(&[&fault], &[]).exits(0);
    bench.fuzz(&[&fault], &["--vary-flags"]).exits(1);
    let name = "findings/minion-wrong-diseq-under-valorder-descend.minion";
    assert!(read_to_string(bench.path(name)).unwrap().contains(" --minion-flags '-valorder descend'\n"));
    bench.repeat(name).exits(1);
}

#[test]
fn two_builds_of_minion_can_be_compared() {
    let bench = Bench::new();
    let model = write(bench.0.path(), "m.minion", text("BOOL a BOOL b", "diseq(a,b)"));
    let old = format!("old=minion:'{BINARY}' minion -preprocess SAC");
    let new = format!("new=minion:'{}'", bench.minion(&[MISREADS_DISEQ]));
    let flags = ["--engines", "old,new", "--add-engine", &old, "--add-engine", &new];
    assert!(run(&[&["check", &model], &flags[..]].concat()).exits(1).out.contains("at fault: new\n"));
    run(&[&["shrink", &model, "-o", &bench.path("small.minion")], &flags[..]].concat()).exits(1);
    bench.repeat("small.minion").exits(1);
}

#[test]
fn an_engine_that_cannot_start_is_bad_input() {
    let bench = Bench::new();
    let wrapper = script(bench.0.path(), "wrapper", "exec /no/such/solver");
    for (added, words) in [
        ("mine=smt:no-such-solver -in", "no-such-solver was not found"),
        (&format!("mine=minion:{wrapper}"), "/no/such/solver"),
        ("mine=smt:'z3 -in", "missing closing quote"),
        ("mine=sat:z3", "NAME=KIND:COMMAND"),
        ("z3=smt:z3 -in", "already an engine named z3"),
        ("../up=smt:z3 -in", "no name for an engine"),
    ] {
        let ran = run(&["check", FARMER, "--add-engine", added]).exits(2);
        assert!(ran.err.contains(words), "{}", ran.err);
    }
    assert!(run(&["check", FARMER, "--engines", "native,z4"]).exits(2).err.contains("no engine named 'z4'"));
}

#[test]
fn a_solver_without_scopes_or_a_logic_is_driven_another_way_or_quoted() {
    let bench = Bench::new();
    let refusing = |word: &str| {
        let body = format!(
            "text=$(cat)\ncase $text in *'{word}'*) echo '(error \"no {word} here\")';; *) echo \"$text\" | z3 -in;; esac"
        );
        format!("mine=smt:{}", script(bench.0.path(), "solver", &body))
    };
    let check = |model: &str, added: &str, flags: &[&str]| {
        run(&[&["check", model, "--engines", "native,mine", "--add-engine", added], flags].concat())
    };
    check("fixtures/golomb-4.minion", "mine=smt:z3 -in", &[]).exits(0);
    check("fixtures/golomb-4.minion", &refusing("(push"), &["--all", "--tuning", "6"]).exits(0);
    check("fixtures/golomb-6-shortest.minion", &refusing("(push"), &[]).exits(0);
    check("fixtures/budget-diagnosis.minion", &refusing("QF_LIA"), &[]).exits(0);
    let refused = check(FARMER, &refusing("QF_LIA"), &["--encoding", "int", "--json"]).exits(3).json();
    assert_eq!(refused["engines"][1]["outcome"], "refused");
    assert!(refused["engines"][1]["undecided"].as_str().unwrap().contains("no QF_LIA here"), "{refused}");
}

#[test]
fn with_the_flags_of_compile_the_solver_gets_exactly_its_text() {
    let bench = Bench::new();
    let inputs = bench.path("inputs");
    let spy = script(bench.0.path(), "spy", &format!("tee \"$(mktemp '{inputs}/XXXXXX')\" | z3 \"$@\""));
    let ruler = "fixtures/golomb-6-shortest.minion";
    for (model, flags) in [
        (FARMER, &["--dialect", "standard"][..]),
        (FARMER, &["--format", "dimacs"]),
        (FARMER, &["--counting"]),
        (FARMER, &["--review", "--get-values"]),
        (FARMER, &["--named"]),
        (ruler, &["--dialect", "z3", "--get-values"]),
        (ruler, &["--better-than", "17"]),
    ] {
        std::fs::create_dir(&inputs).unwrap();
        run(&[&["check", model, "--z3", &spy], flags].concat()).exits(0);
        let compiled = run(&[&["compile", model], flags].concat()).exits(0).out;
        let mut given =
            std::fs::read_dir(&inputs).unwrap().map(|entry| read_to_string(entry.unwrap().path()).unwrap());
        assert!(given.any(|input| input == compiled), "{flags:?}");
        std::fs::remove_dir_all(&inputs).unwrap();
    }
}

#[test]
fn fuzz_finds_no_fault_in_any_form() {
    for flags in
        [&["--review"][..], &["--named"], &["--benchmark"], &["--counting"], &["--better-than", "1,0"]]
    {
        let out = run(&[&["fuzz", "--cases", "24"], flags].concat()).exits(0).out;
        assert!(out.contains(" 0 undecided"), "{flags:?}: {out}");
    }
}

#[test]
fn a_solver_that_is_slow_to_start_is_still_asked_what_it_can_do() {
    let bench = Bench::new();
    let body = "sleep 2.2; text=$(cat)\ncase $text in *Int*) echo '(error \"no integers\")';; *) echo \"$text\" | z3 -in;; esac";
    let added = format!("mine=smt:{}", script(bench.0.path(), "solver", body));
    let model = write(
        bench.0.path(),
        "m.minion",
        text("BOUND x {0..90000} BOUND y {0..90000}", "ineq(x,y,-1) ineq(y,x,0)"),
    );
    run(&["check", &model, "--engines", "native,mine", "--add-engine", &added]).exits(0);
}

#[test]
fn the_time_limit_ends_the_questions_to_a_solver_that_hangs() {
    let bench = Bench::new();
    let starts = bench.path("starts");
    let added =
        format!("mine=smt:{}", script(bench.0.path(), "solver", &format!("echo >> '{starts}'; sleep 600")));
    let flags =
        ["--engines", "native,mine", "--add-engine", &added, "--timeout", "1", "--jobs", "1", "--json"];
    let report = run(&[&["check", FARMER], &flags[..]].concat()).exits(3).json();
    assert_eq!(report["engines"][1]["outcome"], "timed_out");
    // Once to see that it starts, and once for each of two theories.
    assert!(read_to_string(starts).unwrap().lines().count() <= 3);
}

#[test]
fn an_engine_is_not_blamed_for_its_partners_refusal() {
    let bench = Bench::new();
    let added = format!(
        "mine=smt:{}",
        script(bench.0.path(), "solver", "cat >/dev/null; echo '(error \"not mine\")'")
    );
    let model = write(bench.0.path(), "m.minion", text("BOOL b[18]", "sumleq(b,17)"));
    let report =
        run(&["check", &model, "--all", "--engines", "native,mine", "--add-engine", &added, "--json"])
            .exits(3)
            .json();
    assert_eq!(
        (&report["totals"][0]["failed"], &report["totals"][1]["refused"]),
        (&json!(0), &json!(1)),
        "{report}"
    );
}

#[test]
fn a_known_oddity_of_objectives_excuses_no_other() {
    let bench = Bench::new();
    let reverses =
        "case $model in *VARORDER*) model=$(echo \"$model\" | sed 's/MAXIMISING/MINIMISING/');; esac";
    let model = write(bench.0.path(), "m.minion", text("BOOL b", "**SEARCH** VARORDER [b] MAXIMISING b"));
    let flags = ["--engines", "native,minion", "--baseline", "fixtures/baselines/format-1.toml"];
    let ran =
        run(&[&["check", &model, "--minion", &bench.minion(&[reverses])], &flags[..]].concat()).exits(1);
    assert!(ran.out.contains("new: minion wrong with objective, varorder"), "{}", ran.out);
}

#[test]
fn a_constraint_that_is_no_longer_answered_fails_the_run() {
    let bench = Bench::new();
    let baseline = write(
        bench.0.path(),
        "baseline.toml",
        "format = 2\n[[known]]\nengine = 'minion'\nkind = 'refusal'\nneeds = []\n[answered.minion]\nmax = [99, 100]\n",
    );
    bench.fuzz(&[], &["--baseline", &baseline]).exits(0);
    assert!(
        bench
            .fuzz(&[REFUSES_MAX], &["--baseline", &baseline])
            .exits(3)
            .out
            .contains("minion no longer answers max")
    );
}

#[test]
fn fuzz_reports_as_check_does() {
    let bench = Bench::new();
    let junit = bench.path("junit.xml");
    let ran = bench.fuzz(&[MISREADS_DISEQ], &["--json", "--junit", &junit]).exits(1);
    let records: Vec<Value> = ran.out.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    assert_eq!((records.len(), &records[39]["totals"][0]["answered"]), (40, &json!(40)));
    let finding = records.iter().find(|record| record["result"] == "disagree").unwrap();
    assert!(Path::new(finding["file"].as_str().unwrap()).exists(), "{finding}");
    assert!(finding["summary"].as_str().unwrap().ends_with("the model has diseq"), "{finding}");
    assert!(!ran.out.contains("no variables") && !ran.err.contains("no variables"));
    assert!(read_to_string(junit).unwrap().contains(r#"name="minion2smt fuzz" tests="40""#));
}

#[test]
fn an_smt_solvers_fault_is_saved_as_its_dialogue_and_not_laid_on_the_encoding() {
    let bench = Bench::new();
    let solver = script(bench.0.path(), "solver", "sed -u 's/(not (= /(not (>= /' | z3 -in");
    let model = write(bench.0.path(), "m.minion", text("BOUND x {0..2} BOUND y {0..2}", "diseq(x,y)"));
    let added = format!("mine=smt:{solver}");
    let flags = ["--engines", "native,mine", "--add-engine", &added, "--encoding", "int"];
    let out = run(&[&["check", &model], &flags[..]].concat()).exits(1).out;
    assert!(out.contains("z3 accepts it on the same text") && !out.contains("encoding"), "{out}");
    run(&[&["shrink", &model, "-o", &bench.path("small.minion")], &flags[..]].concat()).exits(1);
    let dialogue = read_to_string(bench.path("small.smt2")).unwrap();
    let replies = |program: &str| {
        finish(assert_cmd::Command::new("sh").args(["-c", program]).write_stdin(dialogue.clone())).out
    };
    let recorded: Vec<&str> = dialogue.lines().filter_map(|line| line.strip_prefix("; replied: ")).collect();
    assert_eq!(replies(&solver).lines().collect::<Vec<_>>(), recorded);
    assert_ne!(replies("z3 -in"), replies(&solver));
}
