//! The CNF has the model's solutions.

use std::collections::BTreeSet;
use std::fmt::Write;

use proptest::prelude::*;

use super::*;
use crate::answer::{ClaimJudge, read_solution};
use crate::fuzz::Generator;
use crate::smt::Encoding;
use crate::testing::{brute_force, essence, model, seeded};
use crate::tuning::Tuning;

/// Every assignment of the `shown` literals that extends to a solution of the CNF, as `v` lines.
/// Z3 is the SAT solver here: it is given the clauses as they stand.
fn solutions_of(cnf: &Cnf, shown: &[i32]) -> Vec<String> {
    let atom =
        |literal: i32| if literal > 0 { format!("v{literal}") } else { format!("(not v{})", -literal) };
    let mut commands = "(set-logic QF_FD)".to_owned();
    for var in 1..=cnf.variable_count {
        write!(commands, "(declare-const v{var} Bool)").unwrap();
    }
    for clause in cnf.clauses() {
        write!(
            commands,
            "(assert (or {}))",
            clause.iter().map(|&literal| atom(literal)).collect::<Vec<_>>().join(" ")
        )
        .unwrap();
    }
    let Ok(crate::engine::Backend::Smt(z3)) = crate::engine::Backend::locate(crate::Engine::Z3, &[]) else {
        panic!("no Z3")
    };
    let mut session = z3.start().unwrap();
    let mut solutions = Vec::new();
    while session.ask(commands + "(check-sat)\n", &Stop::default()).unwrap().trim() == "sat" {
        let all: String = (1..=cnf.variable_count).map(|var| format!("v{var} ")).collect();
        let reply = session.ask(format!("(get-value ({all}))\n"), &Stop::default()).unwrap();
        let literals: Vec<i32> = reply
            .lines()
            .filter(|line| !line.is_empty())
            .zip(1..)
            .map(|(line, var)| if line.contains("true") { var } else { -var })
            .collect();
        commands = format!(
            "(assert (or false {}))",
            shown
                .iter()
                .map(|literal| atom(-literals[literal.unsigned_abs() as usize - 1]))
                .collect::<Vec<_>>()
                .join(" ")
        );
        solutions.push(format!(
            "s SATISFIABLE\nv {} 0\n",
            literals.iter().map(i32::to_string).collect::<Vec<_>>().join(" ")
        ));
    }
    solutions
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn the_cnf_has_the_models_solutions(seed: u64, variation in 0..50_u64, in_bits: bool) {
        let model = Model::parse(&Generator::model(seed, 0, &[], true).to_string()).unwrap();
        let encoding = if in_bits { Encoding::Bv } else { Encoding::Bool };
        let options = CompileOptions { encoding, keep_unused: true, tuning: Tuning::varied(variation), ..CompileOptions::default() };
        let cnf = Cnf::new(&model, &options, &Stop::default()).unwrap();
        let stop = Stop::default();
        let mut judge = ClaimJudge::new(&model, &stop);
        let named: Vec<i32> = cnf.meanings.iter().flat_map(|meaning| meaning.literals.clone()).collect();
        let claims = solutions_of(&cnf, &named).into_iter().flat_map(|text| read_solution(&model, &cnf, &text, &stop).unwrap());
        let found: Vec<Vec<i64>> = claims.map(|claim| judge.judge(&claim).unwrap().unwrap().values.to_vec()).collect();
        let expected = brute_force(&model);
        prop_assert_eq!(found.len(), expected.len(), "{}", model.source.text());
        prop_assert_eq!(BTreeSet::from_iter(found), BTreeSet::from_iter(expected));
    }

    #[test]
    fn the_counting_form_has_one_projected_model_for_each_solution(seed: u64, variation in 0..50_u64, in_bits: bool) {
        let mut model = Model::parse(&Generator::model(seed, 0, &[], true).to_string()).unwrap();
        model.search.objective = None;
        let encoding = if in_bits { Encoding::Bv } else { Encoding::Auto };
        let tuning = Tuning::varied(variation);
        let options = CompileOptions { encoding, form: Form::Counting, comments: false, tuning, ..CompileOptions::default() };
        let text = crate::compile(&model, &options).unwrap();
        let show = text.lines().find_map(|line| line.strip_prefix("c p show ")?.strip_suffix(" 0")).unwrap();
        let shown: Vec<i32> = show.split(' ').map(|word| word.parse().unwrap()).collect();
        let count = solutions_of(&Cnf::new(&model, &options, &Stop::default()).unwrap(), &shown).len();
        prop_assert_eq!(count, essence(&model, &brute_force(&model)).len(), "{}", model.source.text());
    }
}

#[test]
fn one_long_distinct_heeds_the_limits_of_size_and_time() {
    let model = model("DISCRETE x[200] {0..255}", "alldiff(x)");
    let options = CompileOptions { encoding: Encoding::Bv, ..CompileOptions::default() };
    let script = Script::new(&model, &ScriptRequest::shipping(&options, &Stop::default())).unwrap();
    let halt = |most_literals, stop: Stop| Cnf::of_script(&script, &[], most_literals, &stop).err();
    assert_eq!(halt(usize::MAX, Stop::default()), None);
    assert!(matches!(halt(10_000, Stop::default()), Some(Halt::TooLarge(_))));
    assert_eq!(halt(usize::MAX, Stop::default().after(Some(std::time::Duration::ZERO))), Some(Halt::Timeout));
}

#[test]
fn an_alldiff_with_too_many_pairs_is_refused_before_any_is_built() {
    let model = model("DISCRETE x[3000] {1..3000}", "alldiff(x)");
    let error = Cnf::new(&model, &CompileOptions::default(), &Stop::default()).err().unwrap();
    assert!(error.to_string().contains("expands to more than"), "{error}");
}
