//! Every choice of dialect, encoding and logic, for `compile`, `solve` and `check` alike.

use super::boolean::Costs;
use super::choose::choose;
use super::conjunction::Conjunction;
use super::output::Needs;
use super::survey::Survey;
use super::{CompileOptions, Dialect, Encoding, Form};
use crate::error::Error;
use crate::model::Model;
use crate::stop::Stop;

/// For a Z3 that confirms cubes. Trying "true" first fixes a variable's value, where "false" only removes one.
pub const Z3_OPTIONS_FOR_MANY: &str = "(set-option :smt.relevancy 0)\n(set-option :smt.phase_selection 1)\n";

/// Who reads a script.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Audience {
    /// The text is what `compile` writes, and is fitted to no solver.
    Anyone,
    Z3,
    Cvc5,
    Yices,
    /// A solver of the standard dialect.
    Standard,
    WithoutIntegers,
    WithoutBitVectors,
}

/// How many queries follow a script.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Questions {
    Few,
    /// Small ones, which may speak of any variable.
    Many,
}

/// What a script is wanted for.
#[derive(Clone, Copy)]
pub struct Request<'a> {
    pub options: &'a CompileOptions,
    pub audience: Audience,
    pub questions: Questions,
    /// Only so many leading constraints are written. Fewer than all serve to find which one rejects a solution.
    pub constraints: usize,
    /// How many may encode. They change no byte.
    pub threads: usize,
    pub stop: &'a Stop,
}

impl<'a> Request<'a> {
    /// For the text of `compile`.
    pub fn shipping(options: &'a CompileOptions, stop: &'a Stop) -> Self {
        Self {
            options,
            audience: Audience::Anyone,
            questions: Questions::Few,
            constraints: usize::MAX,
            threads: 1,
            stop,
        }
    }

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

/// What is settled before any constraint is encoded.
pub struct Plan<'m> {
    pub model: &'m Model,
    /// With the encoding chosen, never `Auto`.
    pub options: CompileOptions,
    /// Why it has its encoding.
    pub reason: String,
    pub survey: Survey,
    audience: Audience,
    questions: Questions,
}

impl<'m> Plan<'m> {
    /// Also returns what it has worked out on the way, for the encoders.
    pub fn new(model: &'m Model, request: &Request) -> Result<(Self, Conjunction<'m>, Costs<'m>), Error> {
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
    pub fn prefers_bit_vectors(&self, request: &Request, needs: &Needs) -> bool {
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
