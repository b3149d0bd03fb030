//! What the forms promise, on generated models.

mod meaning;

use std::collections::{BTreeMap, BTreeSet};

use proptest::prelude::*;

use super::tokens::Tokens;
use super::{CompileOptions, Encoding, Form, Format, ScriptRequest};
use crate::compile::{compile, write_compiled};
use crate::engine::{Backend, Engine};
use crate::fuzz::Generator;
use crate::model::{Model, Objective, Operand, VarId, VariableKind, eval};
use crate::support::stop::Stop;
use crate::testing::{all_assignments, brute_force, model, seeded};
use crate::tuning::Tuning;

fn in_form(form: Form) -> CompileOptions {
    let info =
        if form == Form::Benchmark { vec![("license".to_owned(), "CC0".to_owned())] } else { Vec::new() };
    CompileOptions { form, info, no_objective: true, ..CompileOptions::default() }
}

fn generated(seed: u64) -> String {
    Generator::model(seed, 0, &[], true).to_string()
}

fn z3(commands: String) -> String {
    let Ok(Backend::Smt(z3)) = Backend::locate(Engine::Z3, &[]) else { panic!("no Z3") };
    z3.start().unwrap().ask(commands, &Stop::default()).unwrap()
}

/// The paragraphs of a review, without the one that names the logic.
fn blocks(text: &str) -> Vec<String> {
    let review = compile(&Model::parse(text).unwrap(), &in_form(Form::Review)).unwrap();
    review.split("\n\n").skip(1).map(|block| block.trim().to_owned()).collect()
}

/// How many constraints a block quotes. The declarations are no such block.
fn quotations(block: &str) -> usize {
    block.lines().take_while(|line| line.starts_with("; ") && line.contains('(')).count()
}

/// The blocks of `these` that `those` lack, in order. Fails unless the rest are in the same order in both.
fn only_in<'a>(these: &'a [String], those: &[String]) -> Vec<&'a String> {
    let changes = similar::capture_diff_slices(similar::Algorithm::Myers, these, those);
    let changed = changes.iter().filter(|change| change.tag() != similar::DiffTag::Equal);
    changed.flat_map(|change| &these[change.old_range()]).collect()
}

proptest! {
    #![proptest_config(seeded(1500))]

    #[test]
    fn under_review_a_constraint_changes_only_its_own_block(seed: u64, choice: prop::sample::Index) {
        let text = generated(seed);
        let mut lines: Vec<&str> = text.lines().collect();
        let first = 1 + lines.iter().position(|line| *line == "**CONSTRAINTS**").unwrap();
        lines.remove(first + choice.index(lines.len() - 1 - first));
        let with = blocks(&text);
        let without = blocks(&lines.join("\n"));
        let (helpers, own): (Vec<_>, Vec<_>) =
            only_in(&with, &without).into_iter().partition(|block| block.starts_with("(declare-const |"));
        let freed = only_in(&without, &with);
        if with.iter().chain(&without).all(|block| quotations(block) < 2) {
            prop_assert_eq!((own.len(), freed.len()), (1, 0), "{}", text);
        } else {
            // Its partner now stands alone, or with another that it could have merged with.
            prop_assert!(own.len() <= 2 && freed.len() <= 1, "{}", text);
            prop_assert!(own.len() + freed.len() == 1 || own.iter().any(|block| quotations(block) == 2), "{}", text);
        }
        for helper in helpers {
            let name = helper.split('|').nth(1).unwrap();
            prop_assert!(without.iter().all(|block| !block.contains(&format!("|{name}|"))), "{}", text);
        }
    }

    #[test]
    fn threads_change_no_byte(seed: u64, encoding in prop::sample::select(&[Encoding::Auto, Encoding::Int, Encoding::Bv, Encoding::Bool, Encoding::Array][..])) {
        let model = Model::parse(&generated(seed)).unwrap();
        let tuning = Tuning { piece_bytes: 40, ..Tuning::varied(seed) };
        let options = CompileOptions { encoding, tuning, ..CompileOptions::default() };
        let stop = Stop::default();
        let [alone, shared] = [1, 3].map(|threads| {
            let mut text = Vec::new();
            let request = ScriptRequest { threads, ..ScriptRequest::shipping(&options, &stop) };
            let statistics = write_compiled(&model, &request, &mut text).unwrap().statistics();
            (String::from_utf8(text).unwrap(), statistics)
        });
        prop_assert_eq!(alone, shared);
    }

    #[test]
    fn under_review_comments_and_blanks_change_nothing(seed: u64) {
        let text = generated(seed);
        let spread = format!("# a remark\n\n{}", text.replace(',', " , # a remark\n\n\t").replace("\n*", "\n\n#\n*"));
        prop_assert_eq!(blocks(&text), blocks(&spread));
    }
}

#[test]
fn under_review_a_changed_row_is_one_line() {
    let table = |row: &str| {
        let wide = format!("{}{row}", "1000,".repeat(20));
        let variables = "DISCRETE v[22] {0..2000} DISCRETE x[2] {0..9}";
        let constraints =
            format!("table(x,{{<1,2>,<{row}>,<3,4>}}) negativetable(v,{{<{wide}>,<{}7>}})", "7,".repeat(21));
        compile(&model(variables, &constraints), &in_form(Form::Review)).unwrap()
    };
    let [before, after] = ["1,3", "5,6"].map(table);
    assert_eq!(before.lines().count(), after.lines().count());
    assert_eq!(before.lines().zip(after.lines()).filter(|(old, new)| old != new).count(), 2, "{before}");
}

#[test]
fn under_review_no_assertion_leans_on_another() {
    let variables = "DISCRETE x {0..99} DISCRETE y {0..99} DISCRETE p {0..9999}";
    let review = compile(&model(variables, "eq(x,3) product(x,y,p)"), &in_form(Form::Review)).unwrap();
    assert!(review.contains("; product(x, y, p)\n(assert (= p (* x y)))"), "{review}");
}

/// What is always asserted, and by its name each assertion of a line.
fn background_and_named(script: &str) -> (String, BTreeMap<&str, &str>) {
    let mut tokens = Tokens::new(script);
    let mut background = String::new();
    let mut named = BTreeMap::new();
    while let Some(command) = tokens.expression() {
        match command.split_once(":named |") {
            Some((_, name)) => assert!(named.insert(name.trim_end_matches(['|', ')']), command).is_none()),
            None if command == "(check-sat)" => {}
            None => background += command,
        }
    }
    (background, named)
}

/// As a user would write it. The generator's names are not reserved.
fn symbol_of(model: &Model, var: VarId) -> String {
    let name = model.name(var);
    if name.contains('[') { format!("|{name}|") } else { name }
}

fn numeral(value: i64) -> String {
    if value < 0 { format!("(- {})", value.unsigned_abs()) } else { value.to_string() }
}

/// Fixes each variable, under its own name.
fn fixing(model: &Model, values: &[i64]) -> String {
    let fix = |var: VarId| {
        let value = values[var.index()];
        let is_bool = model.declaration(var).kind == VariableKind::Bool;
        format!(
            "(assert (= {} {}))",
            symbol_of(model, var),
            if is_bool { (value == 1).to_string() } else { numeral(value) }
        )
    };
    model.vars().map(fix).collect()
}

proptest! {
    #![proptest_config(proptest::test_runner::Config { max_shrink_iters: 0, ..seeded(250) })]

    #[test]
    fn each_named_assertion_alone_means_its_line(seed: u64) {
        let model = Model::parse(&generated(seed)).unwrap();
        let script = compile(&model, &in_form(Form::Named)).unwrap();
        let (mut commands, named) = background_and_named(&script);
        prop_assert_eq!(named.len(), model.constraints.len());
        let assignments = all_assignments(&model);
        let mut expected = String::new();
        for stated in &model.constraints {
            commands += &format!("(push 1){}", named[&*format!("line {}", model.source.line(stated.span))]);
            for values in assignments.iter().step_by(1 + assignments.len() / 40) {
                commands += &format!("(push 1){}(check-sat)(pop 1)", fixing(&model, values));
                expected += if eval(&stated.constraint, values) { "sat\n" } else { "unsat\n" };
            }
            commands += "(pop 1)\n";
        }
        let reply = z3(commands);
        prop_assert_eq!(reply.trim(), expected.trim(), "{}", model.source.text());
    }

    #[test]
    fn a_score_can_be_beaten_exactly_if_brute_force_says_so(seed: u64, maximise: bool, choice in 0..6_usize) {
        let mut model = Model::parse(&generated(seed)).unwrap();
        let mut random = fastrand::Rng::with_seed(seed);
        let operands: Vec<Operand> = model.vars().map(Operand::Var).chain([Operand::Constant(1)]).collect();
        let mut terms: Vec<Operand> = (0..random.usize(1..4)).map(|_| *random.choice(&operands).unwrap()).collect();
        if let Some(var) = terms[0].var().filter(|&var| model.domain(var).intervals() == [(0, 1)] && random.bool()) {
            terms[0] = Operand::Not(var);
        }
        let objective = model.search.objective.insert(Objective { maximise, terms }).clone();
        let scores: BTreeSet<Vec<i64>> = brute_force(&model).iter().map(|values| objective.score(values)).collect();
        let best = if maximise { scores.last() } else { scores.first() };
        let mut score = best.cloned().unwrap_or_else(|| vec![0; objective.terms.len()]);
        let index = random.usize(..score.len());
        score[index] = score[index].saturating_add(random.i64(-1..=1));
        let is_beaten = scores.iter().any(|own| objective.is_better(own, &score));
        let mut options = CompileOptions { better_than: Some(score), ..CompileOptions::default() };
        match choice {
            0..3 => options.encoding = [Encoding::Int, Encoding::Bv, Encoding::Bool][choice],
            3 => options.form = Form::Named,
            4 => options.form = Form::Review,
            _ => options.format = Format::Dimacs,
        }
        let text = compile(&model, &options).unwrap();
        let reply = if options.format == Format::Dimacs { z3_on_cnf(&text) } else { z3(text) };
        prop_assert_eq!(reply.trim(), if is_beaten { "sat" } else { "unsat" }, "{:?}\n{}", options.better_than, model.source.text());
    }
}

fn z3_on_cnf(text: &str) -> String {
    let mut lines = text.lines().skip_while(|line| line.starts_with('c'));
    let count: i32 = lines.next().unwrap().split(' ').nth(2).unwrap().parse().unwrap();
    let mut commands: String =
        (1..=count).map(|variable| format!("(declare-const v{variable} Bool)")).collect();
    for clause in lines {
        let literal = |word: &str| {
            word.strip_prefix('-').map_or(format!(" v{word}"), |variable| format!(" (not v{variable})"))
        };
        commands += &format!(
            "(assert (or{}))",
            clause.split(' ').filter(|word| *word != "0").map(literal).collect::<String>()
        );
    }
    z3(commands + "(check-sat)\n")
}
