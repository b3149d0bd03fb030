//! Every choice of dialect, encoding and logic, for `compile`, `solve` and `check` alike.
//! docs/encodings.md has the measurements behind `--encoding auto`.

use super::boolean::{ClauseForecast, Costs};
use super::conjunction::Conjunction;
use super::fold::Folder;
use super::output::Needs;
use super::plan::{Audience, Plan, Questions, ScriptRequest};
use super::survey::Survey;
use super::{CompileOptions, Dialect, Encoding, Form};
use crate::error::Error;
use crate::limits::with_commas;
use crate::model::{Constraint, Model};
use crate::tuning::{BIT_VECTOR_VALUES, CLAUSAL_PER_COMPACT, MOST_CLAUSES, SHORT_SUM, SYMBOLIC_VALUES};

/// For a Z3 that confirms cubes. Trying "true" first fixes a variable's value, where "false" only removes one.
pub const Z3_OPTIONS_FOR_MANY: &str = "(set-option :smt.relevancy 0)\n(set-option :smt.phase_selection 1)\n";

impl ScriptRequest<'_> {
    /// The options as they suit the form and the audience. The encoding may still be `Auto`.
    fn settled_options(&self) -> CompileOptions {
        let mut options = self.options.clone();
        if self.audience != Audience::Anyone {
            options.dialect = if self.audience == Audience::Z3 { Dialect::Z3 } else { Dialect::Standard };
        }
        if self.audience == Audience::Yices {
            // Unlike Z3, Yices is far slower with adders than with a large totaliser.
            options.tuning.heavy_clauses = u64::MAX;
        }
        if options.is_cnf() {
            options.dialect = Dialect::Standard;
        }
        // The benchmark library's check reads comments as commands.
        options.comments &=
            self.audience == Audience::Anyone && !options.is_cnf() && options.form != Form::Benchmark;
        options.keep_unused |=
            self.questions == Questions::Many || options.form.is_local() || options.form == Form::Counting;
        if options.form.is_local() {
            options.tuning.assertion_items = usize::MAX;
        }
        options
    }

    /// The encoding, and the reason for it, where that does not depend on the model.
    fn forced_encoding(&self) -> Option<(Encoding, &'static str)> {
        let options = self.options;
        Some(match self.audience {
            _ if options.encoding != Encoding::Auto => (options.encoding, "asked for"),
            _ if options.is_cnf() => (Encoding::Bool, "a CNF is made from clauses"),
            _ if options.needs_arrays() => {
                (Encoding::Array, "only arrays can leave sums rolled or tables stored")
            }
            _ if options.form.is_local() => (Encoding::Int, "the form has integers"),
            Audience::WithoutIntegers => (Encoding::Bool, "the solver has no integers"),
            Audience::WithoutBitVectors => (Encoding::Int, "the solver has no bit-vectors"),
            _ => return None,
        })
    }
}

impl<'m> Plan<'m> {
    /// Also returns what it has worked out on the way, for the encoders.
    pub fn new(
        model: &'m Model,
        request: &ScriptRequest,
    ) -> Result<(Self, Conjunction<'m>, Costs<'m>), Error> {
        request.options.validate_for(model)?;
        let mut options = request.settled_options();
        let forced = request.forced_encoding();
        options.encoding = forced.map_or(Encoding::Auto, |(encoding, _)| encoding);
        let count = request.constraints.min(model.constraints.len());
        let (conjunction, survey) = Conjunction::new(model, count, &options, request.stop)?;
        let mut costs = Costs::new(model, &options, &survey);
        let (encoding, reason) = match forced {
            Some((encoding, reason)) => (encoding, reason.to_owned()),
            None => choose(model, &survey, &conjunction, &mut costs, &options),
        };
        options.encoding = encoding;
        let plan =
            Self { model, options, reason, survey, audience: request.audience, questions: request.questions };
        Ok((plan, conjunction, costs))
    }

    /// Whether the script ends in Z3's `minimize` or `maximize`.
    pub fn states_objective(&self) -> bool {
        self.options.dialect == Dialect::Z3 && self.model.search.objective.is_some()
    }

    /// Whether it does so over non-linear integers, where Z3 may stop short of the optimum.
    pub fn optimises_unreliably(&self, needs: &Needs) -> bool {
        self.states_objective() && needs.non_linear && !self.options.encoding.has_bit_vectors()
    }

    /// Whether `auto` should think again, now that it knows what the constraints need.
    pub fn prefers_bit_vectors(&self, request: &ScriptRequest, needs: &Needs) -> bool {
        self.audience == Audience::Anyone
            && request.forced_encoding().is_none()
            && self.optimises_unreliably(needs)
    }

    fn asks_z3_many(&self) -> bool {
        self.audience == Audience::Z3
            && self.questions == Questions::Many
            && self.options.encoding != Encoding::Array
    }

    pub fn logic(&self, needs: &Needs) -> &'static str {
        let CompileOptions { encoding, dialect, form, .. } = self.options;
        match encoding {
            Encoding::Array => "ALL",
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
            _ if needs.arithmetic => "QF_LIA",
            _ => "QF_UF",
        }
    }

    /// Options of the solver's own, to go before the script.
    pub fn preamble(&self) -> &'static str {
        if self.asks_z3_many() {
            Z3_OPTIONS_FOR_MANY
        } else if self.audience == Audience::Cvc5 && self.options.encoding.has_bit_vectors() {
            // cvc5's default, lazy bit-blasting, takes minutes on small puzzles. It refuses this in other logics.
            "(set-option :bitblast eager)\n"
        } else {
            ""
        }
    }
}

/// Clauses, bit-vectors or integers by the model's features, and the reason.
fn choose<'m>(
    model: &'m Model,
    survey: &Survey,
    conjunction: &Conjunction<'m>,
    costs: &mut Costs,
    options: &CompileOptions,
) -> (Encoding, String) {
    if survey.is_linear_program() {
        return (Encoding::Int, "it is a linear program".to_owned());
    }
    let widest = model.declarations.iter().map(|declared| declared.domain.size()).max().unwrap_or(0);
    let widest_narrowed = model.vars().map(|var| costs.domain(var).size()).max().unwrap_or(0);
    let is_heavy =
        |forecast: &ClauseForecast| widest <= 2 && forecast.heavy_clauses > options.tuning.heavy_clauses;
    let is_too_large = |forecast: &ClauseForecast| forecast.clauses > MOST_CLAUSES || is_heavy(forecast);
    let mut forecast = ClauseForecast::default();
    if widest_narrowed <= SYMBOLIC_VALUES {
        let folder = &mut Folder::new(model, options);
        let formulas = conjunction.walk(folder, conjunction.indices()).map(|conjunct| conjunct.formula);
        forecast = costs.forecast(formulas, is_too_large);
        if !is_too_large(&forecast) && CLAUSAL_PER_COMPACT * forecast.compact <= forecast.clausal {
            let clauses = with_commas(forecast.clauses);
            return (
                Encoding::Bool,
                format!("about {clauses} clauses say it, over at most {widest_narrowed} values"),
            );
        }
    }
    let any = |test: fn(&Constraint) -> bool| model.constraints.iter().any(|stated| test(&stated.constraint));
    let is_long_sum = |constraint: &Constraint| matches!(constraint, Constraint::Sum { terms, .. } if terms.len() > SHORT_SUM);
    let is_symbolic = |constraint: &Constraint| {
        matches!(constraint, Constraint::AllDifferent { .. } | Constraint::Table { .. })
    };
    match widest {
        ..=2 if options.dialect == Dialect::Z3 && (is_heavy(&forecast) || any(is_long_sum)) => {
            (Encoding::Int, "Z3 counts many Booleans best with its own operators".to_owned())
        }
        ..=BIT_VECTOR_VALUES => {
            (Encoding::Bv, format!("clauses would be too many, but no domain has more than {widest} values"))
        }
        ..=SYMBOLIC_VALUES if any(is_symbolic) => {
            (Encoding::Bv, format!("it has alldiff or tables over at most {widest} values"))
        }
        _ => (Encoding::Int, format!("a domain has {widest} values")),
    }
}
