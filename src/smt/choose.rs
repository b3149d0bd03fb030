//! Every choice of dialect, encoding and logic, for `compile`, `solve` and `check` alike.
//! docs/encodings.md has the measurements behind `--encoding auto`.

use std::collections::BTreeMap;

use super::arithmetic::Arithmetic;
use super::conjunction::Conjunction;
use super::costs::{ClauseForecast, Costs};
use super::fold::Folder;
use super::plan::Plan;
use super::request::{Questions, ScriptRequest, TargetSolver};
use super::usage::SymbolUsage;
use super::{CompileOptions, Dialect, Encoding, Form, Pass};
use crate::error::Unfinished;
use crate::model::{Constraint, Model};
use crate::support::limits::with_commas;
use crate::tuning::{
    BIT_VECTOR_VALUES, CLAUSAL_PER_COMPACT, MOST_ARITHMETIC_CLAUSES, MOST_CLAUSES, SHORT_SUM,
    SMALL_MODEL_OPERANDS, SYMBOLIC_VALUES, TINY_MODEL_BITS,
};

/// For a Z3 that confirms cubes. Trying "true" first fixes a variable's value, where "false" only removes one.
pub const Z3_OPTIONS_FOR_MANY: &str = "(set-option :smt.relevancy 0)\n(set-option :smt.phase_selection 1)\n";

impl ScriptRequest<'_> {
    /// The options as they suit the form and the target solver. The encoding may still be `Auto`.
    fn settled_options(&self) -> CompileOptions {
        let mut options = self.options.clone();
        if self.target_solver != TargetSolver::Anyone {
            options.dialect =
                if self.target_solver == TargetSolver::Z3 { Dialect::Z3 } else { Dialect::Standard };
            options.simplify = true;
            // An engine finds the optimum by queries.
            options.no_objective = true;
        }
        if self.target_solver == TargetSolver::Yices {
            // Unlike Z3, Yices is far slower with adders than with a large totaliser.
            options.tuning.heavy_clauses = u64::MAX;
        }
        if options.is_cnf() {
            options.dialect = Dialect::Standard;
            options.simplify = true;
        }
        // The benchmark library's check reads comments as commands.
        options.comments &= self.target_solver == TargetSolver::Anyone && options.form != Form::Benchmark;
        options.keep_unused |= self.questions == Questions::Many || options.form == Form::Counting;
        if options.form.is_local() {
            options.tuning.assertion_items = usize::MAX;
        }
        options
    }

    /// The encoding, and the reason for it, where that does not depend on the model.
    fn forced_encoding(&self) -> Option<(Encoding, &'static str)> {
        let options = self.options;
        Some(match self.target_solver {
            _ if options.encoding != Encoding::Auto => (options.encoding, "asked for"),
            _ if options.is_cnf() => (Encoding::Bool, "a CNF is made from clauses"),
            _ if options.needs_arrays() => {
                (Encoding::Array, "only arrays can leave sums rolled or tables stored")
            }
            _ if options.form.is_local() => (Encoding::Int, "the form has integers"),
            TargetSolver::WithoutIntegers => (Encoding::Bool, "the solver has no integers"),
            TargetSolver::WithoutBitVectors => (Encoding::Int, "the solver has no bit-vectors"),
            _ => return None,
        })
    }
}

impl<'m> Plan<'m> {
    /// Everything but what the dry run finds.
    pub fn new(model: &'m Model, request: &ScriptRequest) -> Result<Self, Unfinished> {
        request.options.validate_for(model)?;
        let mut options = request.settled_options();
        let forced = request.forced_encoding();
        options.encoding = forced.map_or(Encoding::Auto, |(encoding, _)| encoding);
        let (conjunction, survey) = Conjunction::new(model, &options, request)?;
        let mut plan = Self {
            model,
            flags: request.options.flags(),
            reason: forced.map_or("", |(_, reason)| reason).to_owned(),
            ties_integers: false,
            reasons_by_values: false,
            states_objective: options.states_objective(model),
            target_solver: request.target_solver,
            questions: request.questions,
            costs: Costs::new(model, &options, &survey),
            options,
            conjunction,
            survey,
            usage: SymbolUsage::default(),
            aliases: BTreeMap::new(),
        };
        if plan.options.encoding == Encoding::Auto {
            (plan.options.encoding, plan.reason) = plan.choose_encoding(request.threads);
            plan.ties_integers = plan.options.encoding == Encoding::Bool && !plan.options.simplify;
        } else if plan.options.encoding == Encoding::Bool {
            plan.forecast_clauses(request.threads, |_| false);
        }
        plan.reasons_by_values = plan.options.encoding == Encoding::Int
            && plan.options.runs(Pass::PerValue)
            && plan.survey.has_symbolic_constraint
            && !plan.is_small();
        Ok(plan)
    }

    /// Whether a solver needs no help with it, so that its text may as well read well.
    fn is_small(&self) -> bool {
        let bits = search_space_bits(self.model);
        bits <= self.options.tuning.small_model_bits
            && (bits <= TINY_MODEL_BITS || self.survey.operands <= SMALL_MODEL_OPERANDS)
    }

    /// Stops early once the forecast `is_too_large`.
    fn forecast_clauses(
        &mut self,
        threads: usize,
        is_too_large: impl Fn(&ClauseForecast) -> bool,
    ) -> ClauseForecast {
        let folders =
            Folder::for_threads(self.model, &self.options, threads.min(self.conjunction.runs.len()));
        self.costs.forecast(&self.conjunction, folders, is_too_large)
    }

    /// Clauses, bit-vectors or integers by the model's features, and the reason.
    fn choose_encoding(&mut self, threads: usize) -> (Encoding, String) {
        let model = self.model;
        let CompileOptions { simplify, dialect, tuning, .. } = self.options;
        if self.survey.is_linear_program() {
            return (Encoding::Int, "it is a linear program".to_owned());
        }
        if !simplify && self.is_small() {
            return (Encoding::Int, "it is small".to_owned());
        }
        let widest = model.declarations.iter().map(|declared| declared.domain.size()).max().unwrap_or(0);
        let widest_narrowed = model.vars().map(|var| self.costs.domain(var).size()).max().unwrap_or(0);
        let is_heavy =
            |forecast: &ClauseForecast| widest <= 2 && forecast.heavy_clauses > tuning.heavy_clauses;
        let is_too_large = |forecast: &ClauseForecast| {
            forecast.clauses > MOST_CLAUSES
                || is_heavy(forecast)
                || (!simplify && forecast.arithmetic_clauses > MOST_ARITHMETIC_CLAUSES)
        };
        let mut forecast = ClauseForecast::default();
        if widest_narrowed <= SYMBOLIC_VALUES {
            forecast = self.forecast_clauses(threads, is_too_large);
            if !is_too_large(&forecast) && CLAUSAL_PER_COMPACT * forecast.compact <= forecast.clausal {
                let clauses = with_commas(forecast.clauses);
                return (
                    Encoding::Bool,
                    format!("about {clauses} clauses say it, over at most {widest_narrowed} values"),
                );
            }
        }
        let any =
            |test: fn(&Constraint) -> bool| model.constraints.iter().any(|stated| test(&stated.constraint));
        let is_long_sum = |constraint: &Constraint| matches!(constraint, Constraint::Sum { terms, .. } if terms.len() > SHORT_SUM);
        let is_symbolic = |constraint: &Constraint| {
            matches!(constraint, Constraint::AllDifferent { .. } | Constraint::Table { .. })
        };
        match widest {
            ..=2 if dialect == Dialect::Z3 && (is_heavy(&forecast) || any(is_long_sum)) => {
                (Encoding::Int, "Z3 counts many Booleans best with its own operators".to_owned())
            }
            ..=BIT_VECTOR_VALUES if !simplify => (Encoding::Int, "clauses would be too many".to_owned()),
            ..=BIT_VECTOR_VALUES => (
                Encoding::Bv,
                format!("clauses would be too many, but no domain has more than {widest} values"),
            ),
            ..=SYMBOLIC_VALUES if simplify && any(is_symbolic) => {
                (Encoding::Bv, format!("it has alldiff or tables over at most {widest} values"))
            }
            _ => (Encoding::Int, format!("a domain has {widest} values")),
        }
    }

    fn asks_z3_many(&self) -> bool {
        self.target_solver == TargetSolver::Z3
            && self.questions == Questions::Many
            && self.options.encoding != Encoding::Array
    }

    pub fn logic(&self) -> &'static str {
        let needs = &self.usage.theories;
        let has_integers = || self.model.vars().any(|var| self.declares(var) && !self.is_bool(var));
        let CompileOptions { encoding, dialect, form, .. } = self.options;
        match encoding {
            Encoding::Array => "ALL",
            _ if self.ties_integers && !needs.arithmetic && !has_integers() => "QF_BV",
            // Here Z3 solves the ties for the integers, and then searches clauses. In QF_LIA it spends longer preparing.
            _ if self.ties_integers => "QF_AUFLIA",
            // For many small questions, Z3's general core is several times as fast as the SAT solver that a narrow
            // logic selects. It must not be `ALL`, where Z3 5.5 reads every assertion again in each scope.
            Encoding::Bool | Encoding::Bv if self.asks_z3_many() => "QF_AUFBV",
            // These two take Z3 straight to its SAT solver, which QF_UF does not.
            Encoding::Bool if dialect == Dialect::Z3 => "QF_FD",
            Encoding::Bool | Encoding::Bv => "QF_BV",
            // Z3 does not know its own operators in any narrower logic.
            _ if needs.z3_extensions => "ALL",
            _ if needs.non_linear => "QF_NIA",
            // The user's own assertions may need more than ours.
            _ if form == Form::Named => "ALL",
            // In QF_LIA, Z3 would turn those integers back into Booleans. A benchmark is filed by what it uses.
            _ if needs.integer_booleans && form != Form::Benchmark => "QF_AUFLIA",
            // In QF_LIA, Z3 spends long on simplifying in context, and starts its search again every five seconds.
            _ if self.reasons_by_values && form != Form::Benchmark && has_integers() => "QF_AUFLIA",
            _ if needs.arithmetic || has_integers() => "QF_LIA",
            _ => "QF_UF",
        }
    }

    /// Options of the solver's own, to go before the script.
    pub fn preamble(&self) -> &'static str {
        if self.asks_z3_many() {
            Z3_OPTIONS_FOR_MANY
        } else if self.usage.theories.z3_extensions {
            // What Z3 would choose by itself in a quantifier-free logic.
            "(set-option :smt.relevancy 0)\n"
        } else if self.target_solver == TargetSolver::Cvc5 && self.arithmetic() == Arithmetic::BitVectors {
            // cvc5's default, lazy bit-blasting, takes minutes on small puzzles. It refuses this in other logics.
            "(set-option :bitblast eager)\n"
        } else {
            ""
        }
    }
}

/// log2 of the number of assignments.
fn search_space_bits(model: &Model) -> f64 {
    model
        .declarations
        .iter()
        .map(|declared| declared.variables.len() as f64 * (declared.domain.size() as f64).log2())
        .sum()
}
