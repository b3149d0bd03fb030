//! The script is the model: each block means its constraint, and the objective gives the optimum. Z3 is asked, and `eval` judges.

use proptest::prelude::*;

use super::{fixing, z3};
use crate::compile::compile;
use crate::fuzz::Generator;
use crate::model::text::joined;
use crate::model::{Domain, Model, Objective, Operand, VariableKind, eval};
use crate::smt::{CompileOptions, Encoding, Query, Script, ScriptRequest, SolverCommand};
use crate::support::stop::Stop;
use crate::testing::{all_assignments, brute_force, essence, seeded};
use crate::tuning::Tuning;

const SAMPLED_ASSIGNMENTS: usize = 30;

/// With further constraints that leave a variable only some of its values, as generated models have.
fn narrowed_model(seed: u64) -> Model {
    let text = Generator::model(seed, 0, &[], true).to_string();
    let model = Model::parse(&text).unwrap();
    let mut random = fastrand::Rng::with_seed(seed);
    let mut narrowing = String::new();
    for var in model.vars() {
        if random.u8(..3) == 0 {
            let kept = model.domain(var).values().filter(|_| random.u8(..3) > 0);
            narrowing += &format!("w-inset({},[{}])\n", model.name(var), joined(kept, ","));
        }
    }
    Model::parse(&text.replace("**EOF**", &(narrowing + "**EOF**"))).unwrap()
}

/// Half the time the usual thresholds, but never so that the default takes every model for small.
fn tuning(seed: u64) -> Tuning {
    let tuning = Tuning::varied(seed % 2 * seed);
    Tuning { small_model_bits: if seed.is_multiple_of(5) { tuning.small_model_bits } else { 0.0 }, ..tuning }
}

/// Checks each block alone beside the declarations. `fix` gives the assertions that fix every variable.
fn check_blocks(model: &Model, script: &str, fix: impl Fn(&[i64]) -> String) -> Result<(), TestCaseError> {
    let mut parts = script.strip_suffix("(check-sat)\n").unwrap().split("\n\n; line ");
    let mut commands = parts.next().unwrap().to_owned();
    let assignments = all_assignments(model);
    let sample = || assignments.iter().step_by(1 + assignments.len() / SAMPLED_ASSIGNMENTS);
    let mut expected = String::new();
    let mut quoted = 0;
    for block in parts.map(|part| format!("\n; line {part}\n")) {
        let is_quoted = |stated: &&crate::model::Stated| {
            block.contains(&format!("\n; line {}:", model.source.line(stated.span)))
        };
        let constraints: Vec<_> = model.constraints.iter().filter(is_quoted).collect();
        quoted += constraints.len();
        commands += &format!("\n(push 1){block}");
        for values in sample() {
            commands += &format!("(push 1){}(check-sat)(pop 1)", fix(values));
            expected += if constraints.iter().all(|stated| eval(&stated.constraint, values)) {
                "sat\n"
            } else {
                "unsat\n"
            };
        }
        commands += "(pop 1)";
    }
    prop_assert_eq!(quoted, model.constraints.len());
    let reply = z3(commands + "\n");
    prop_assert_eq!(reply.trim(), expected.trim(), "{}\n{}", model.source.text(), script);
    Ok(())
}

proptest! {
    #![proptest_config(proptest::test_runner::Config { max_shrink_iters: 0, ..seeded(400) })]

    #[test]
    fn by_default_each_block_means_its_constraint_on_the_models_own_names(seed: u64) {
        let model = narrowed_model(seed);
        let options = CompileOptions { no_objective: true, tuning: tuning(seed), ..CompileOptions::default() };
        check_blocks(&model, &compile(&model, &options).unwrap(), |values| fixing(&model, values))?;
    }

    #[test]
    fn by_default_each_variable_is_declared_with_its_sort_and_its_domain(seed: u64) {
        let model = narrowed_model(seed);
        let options = CompileOptions { tuning: tuning(seed), ..CompileOptions::default() };
        let script = compile(&model, &options).unwrap();
        let mut commands = script.split("\n\n; line ").next().unwrap().to_owned();
        let mut expected = String::new();
        for var in model.vars() {
            let is_bool = model.declaration(var).kind == VariableKind::Bool;
            let name = super::symbol_of(&model, var);
            let declaration = format!("(declare-const {name} {})", if is_bool { "Bool" } else { "Int" });
            prop_assert!(script.contains(&declaration), "{}", script);
            let ends = model.domain(var).intervals().iter().flat_map(|&(low, high)| [low, high]);
            for value in ends.flat_map(|end| [end.saturating_sub(1), end, end.saturating_add(1)]).filter(|_| !is_bool) {
                commands += &format!("\n(push 1)(assert (= {name} {}))(check-sat)(pop 1)", super::numeral(value));
                expected += if model.domain(var).contains(value) { "sat\n" } else { "unsat\n" };
            }
        }
        let reply = z3(commands + "\n");
        prop_assert_eq!(reply.trim(), expected.trim(), "{}", script);
    }

    #[test]
    fn in_a_named_encoding_each_block_means_its_constraint(
        seed: u64,
        encoding in prop::sample::select(&[Encoding::Int, Encoding::Bv, Encoding::Bool][..]),
    ) {
        let model = narrowed_model(seed);
        let options = CompileOptions { encoding, no_objective: true, tuning: tuning(seed), ..CompileOptions::default() };
        let script = Script::new(&model, &ScriptRequest::shipping(&options, &Stop::default())).unwrap();
        check_blocks(&model, &compile(&model, &options).unwrap(), |values| {
            let fixed = Query::all(model.vars().map(|var| (var, Domain::single(values[var.index()]))));
            script.commands_text(&[SolverCommand::Assert(fixed)])
        })?;
    }

    #[test]
    fn z3_finds_the_optimum_in_every_encoding(
        seed: u64,
        maximise: bool,
        encoding in prop::sample::select(&[Encoding::Auto, Encoding::Auto, Encoding::Int, Encoding::Bv, Encoding::Bool, Encoding::Array][..]),
    ) {
        let mut model = narrowed_model(seed);
        let mut random = fastrand::Rng::with_seed(seed);
        let operands: Vec<Operand> = model.vars().map(Operand::Var).chain([Operand::Constant(1)]).collect();
        let terms = (0..random.usize(1..4)).map(|_| *random.choice(&operands).unwrap()).collect();
        model.search.objective = Some(Objective { maximise, terms });
        let options = CompileOptions { encoding, get_values: true, tuning: tuning(seed), ..CompileOptions::default() };
        let script = Script::new(&model, &ScriptRequest::shipping(&options, &Stop::default())).unwrap();
        let text = compile(&model, &options).unwrap();
        let reply = z3(text.clone());
        let mut found = Vec::new();
        if let Some(values) = reply.strip_prefix("sat") {
            found.push(vec![0; model.var_count()]);
            let is_read = script.read_values(values, &script.declared(), &mut found[0]).is_some();
            prop_assert!(is_read || script.symbols_of(&script.declared()).is_empty(), "{}", reply);
            prop_assert_eq!(model.violation(&found[0]), None, "{}", text);
        } else {
            prop_assert!(reply.starts_with("unsat"), "{}\n{}", reply, text);
        }
        prop_assert_eq!(essence(&model, &found), essence(&model, &brute_force(&model)), "{}", text);
    }
}
