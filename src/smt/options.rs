//! What a caller can choose about a compiled model.

use super::benchmark::Header;
use crate::error::Error;
use crate::model::Model;
use crate::model::text::joined;
use crate::support::limits::counted;
use crate::tuning::Tuning;

/// How integers and vectors are represented.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Encoding {
    /// `int`, or clauses that are tied to integers, whichever suits the model
    #[default]
    Auto,
    /// Integers, linear wherever they can be
    Int,
    /// Bit-vectors, each term as wide as its bounds need
    Bv,
    /// Arrays and quantifiers, as published for MIN2SMT
    Array,
    /// Clauses over `x=v` and `x<=v` literals; bit-vectors for wide variables
    Bool,
}

impl Encoding {
    /// As the command line spells it.
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::Int => "int",
            Self::Bv => "bv",
            Self::Array => "array",
            Self::Bool => "bool",
        }
    }
}

/// Which solvers can read the text.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Dialect {
    /// SMT-LIB 2.6, for any solver
    #[default]
    Standard,
    /// With Z3's own logics, options and operators, such as `QF_FD` and `at-most`
    Z3,
}

/// The language of a compiled model.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// SMT-LIB2
    #[default]
    Smt2,
    /// CNF for a SAT solver, from the `bool` or the `bv` encoding
    Dimacs,
}

/// What a compiled model is for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Form {
    /// For a solver, and for programs that load the script
    #[default]
    Solving,
    /// For people and snapshots: a change to one constraint changes only its own lines
    Review,
    /// For unsat cores and further assertions: each assertion is named by its line
    Named,
    /// For the SMT-LIB benchmark library, with the header that it asks for
    Benchmark,
    /// For model counters: a CNF with one projected model for each solution. It implies [`Format::Dimacs`]
    Counting,
}

impl Form {
    pub(crate) const ALL: [Self; 5] =
        [Self::Solving, Self::Review, Self::Named, Self::Benchmark, Self::Counting];

    /// As the command line spells it.
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Solving => "solving",
            Self::Review => "review",
            Self::Named => "named",
            Self::Benchmark => "benchmark",
            Self::Counting => "counting",
        }
    }

    /// Whether each constraint is one assertion, whose text does not depend on the other constraints.
    pub(crate) fn is_local(self) -> bool {
        matches!(self, Self::Review | Self::Named)
    }
}

/// An optimisation that can be switched off. None changes an answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Pass {
    /// Both halves of an equality become one assertion
    Merge,
    /// In the `array` encoding, a sum is written out, not a recursive function
    Unroll,
    /// In the `array` encoding, a table is written out, not an array
    Inline,
    /// Constraints on one variable spare it literals, and with `--simplify` make products linear
    Bounds,
    /// Sums of Booleans become clauses, counters or cardinality constraints
    Cardinality,
    /// An `alldiff` that must use every value says so for each value
    PerValue,
    /// Table rows with common parts are factored
    Compress,
    /// A large table that is used several times is defined once
    Share,
    /// `gcc` and `nvaluegeq` state the totals that they imply
    Totals,
    /// A sum is divided by the greatest common divisor of its weights
    Gcd,
    /// In the `int` encoding of a linear program, sums count each Boolean as an integer from 0 to 1
    Relaxation,
}

impl Pass {
    pub(crate) const ALL: [Self; 11] = [
        Self::Merge,
        Self::Unroll,
        Self::Inline,
        Self::Bounds,
        Self::Cardinality,
        Self::PerValue,
        Self::Compress,
        Self::Share,
        Self::Totals,
        Self::Gcd,
        Self::Relaxation,
    ];

    /// As the command line spells it.
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Merge => "merge",
            Self::Unroll => "unroll",
            Self::Inline => "inline",
            Self::Bounds => "bounds",
            Self::Cardinality => "cardinality",
            Self::PerValue => "per-value",
            Self::Compress => "compress",
            Self::Share => "share",
            Self::Totals => "totals",
            Self::Gcd => "gcd",
            Self::Relaxation => "relaxation",
        }
    }
}

/// Options for [`compile`](crate::compile). Start from `default()` and set fields.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CompileOptions {
    /// How integers and vectors are represented.
    pub encoding: Encoding,
    /// Which solvers can read the text.
    pub dialect: Dialect,
    /// The optimisations to leave out.
    pub without: Vec<Pass>,
    /// Whether each assertion follows a comment with its source. On by default.
    pub comments: bool,
    /// Whether the text may reason across constraints, and leave out variables. It is then only as satisfiable as the
    /// model. A CNF is always simplified.
    pub simplify: bool,
    /// Whether a simplified text declares the variables that no constraint uses.
    pub keep_unused: bool,
    /// Whether the script ends with the command that makes a solver print its solution.
    pub get_values: bool,
    /// Whether a script of [`Form::Named`] turns unsat cores on, and ends by asking for one.
    pub get_core: bool,
    /// Whether the model is taken without its objective, so that any solution will do.
    pub no_objective: bool,
    /// SMT-LIB2 or CNF.
    pub format: Format,
    /// What the text is for.
    pub form: Form,
    /// A score, with a number for each term of the objective. Only solutions that beat it are left.
    pub better_than: Option<Vec<i64>>,
    /// Keys and values for the header of [`Form::Benchmark`], such as `status` and `Generated by`. `license` is required.
    pub info: Vec<(String, String)>,
    pub(crate) tuning: Tuning,
}

impl Default for CompileOptions {
    fn default() -> Self {
        Self {
            encoding: Encoding::Auto,
            dialect: Dialect::Standard,
            without: Vec::new(),
            comments: true,
            simplify: false,
            keep_unused: false,
            get_values: false,
            get_core: false,
            no_objective: false,
            format: Format::Smt2,
            form: Form::Solving,
            better_than: None,
            info: Vec::new(),
            tuning: Tuning::default(),
        }
    }
}

impl CompileOptions {
    pub(crate) fn runs(&self, pass: Pass) -> bool {
        let is_basic = matches!(pass, Pass::Merge | Pass::Unroll | Pass::Inline | Pass::Gcd);
        let suits = match self.form {
            // A core would blame both halves for the fault of one.
            Form::Named => !matches!(pass, Pass::Merge | Pass::Bounds),
            Form::Review => is_basic,
            // `array` is the baseline, so beside the gcd it has only the three published optimisations.
            _ => is_basic || self.encoding != Encoding::Array,
        };
        suits && !self.without.contains(&pass)
    }

    /// The flags of `compile` that give these options, apart from `--info`. None needs quotes in a shell.
    pub(crate) fn flags(&self) -> String {
        let mut passes = self.without.clone();
        passes.sort_unstable();
        passes.dedup();
        let passes = joined(passes.iter().map(|pass| pass.name()), ",");
        let score = self.better_than.as_ref().map(|score| joined(score, ","));
        let flags = [
            (self.form.name().to_owned(), self.form != Form::Solving),
            ("format dimacs".to_owned(), self.format == Format::Dimacs && self.form != Form::Counting),
            (format!("encoding {}", self.encoding.name()), self.encoding != Encoding::Auto),
            ("dialect z3".to_owned(), self.dialect == Dialect::Z3),
            (format!("without {passes}"), !passes.is_empty()),
            (format!("better-than {}", score.as_deref().unwrap_or_default()), score.is_some()),
            ("simplify".to_owned(), self.simplify),
            ("no-objective".to_owned(), self.no_objective),
            ("no-comments".to_owned(), !self.comments),
            ("keep-unused".to_owned(), self.keep_unused),
            ("get-values".to_owned(), self.get_values),
            ("get-core".to_owned(), self.get_core),
        ];
        joined(flags.iter().filter(|(_, is_set)| *is_set).map(|(flag, _)| format!("--{flag}")), " ")
    }

    /// Only what `solve` can be asked for.
    pub(crate) fn for_solving(&self) -> Self {
        Self {
            encoding: self.encoding,
            without: self.without.clone(),
            simplify: true,
            tuning: self.tuning,
            ..Self::default()
        }
    }

    pub(crate) fn is_cnf(&self) -> bool {
        self.format == Format::Dimacs || self.form == Form::Counting
    }

    /// Only arrays can leave sums rolled or tables stored.
    pub(crate) fn needs_arrays(&self) -> bool {
        self.without.contains(&Pass::Unroll) || self.without.contains(&Pass::Inline)
    }

    /// What keeps the text from ending in `minimize` or `maximize`, in words.
    pub(crate) fn obstacle_to_objective(&self) -> Option<&'static str> {
        match self.form {
            Form::Counting => Some("a count"),
            Form::Benchmark => Some("a benchmark"),
            _ if self.is_cnf() => Some("a CNF"),
            _ if self.needs_arrays() => Some("a script with rolled sums or stored tables"),
            _ => None,
        }
    }

    /// Whether the text of `model` ends in `minimize` or `maximize`. A score to beat takes their place, except for Z3.
    pub(crate) fn states_objective(&self, model: &Model) -> bool {
        model.search.objective.is_some()
            && !self.no_objective
            && self.obstacle_to_objective().is_none()
            && (self.better_than.is_none() || self.dialect == Dialect::Z3)
    }

    /// Fails if the text would lose the objective of `model`, and the caller has not asked for that.
    pub(crate) fn require_room_for_objective(&self, model: &Model) -> Result<(), Error> {
        let is_wanted = model.search.objective.is_some() && !self.no_objective && self.better_than.is_none();
        let obstacle = self.obstacle_to_objective().filter(|_| is_wanted);
        obstacle.map_or(Ok(()), |form| Err(Error::objective_lost(model.source.name(), form)))
    }

    pub(crate) fn require_license(&self) -> Result<(), Error> {
        if self.form == Form::Benchmark { Header::new(&self.info)?.require_license() } else { Ok(()) }
    }

    /// Fails if the options contradict each other, or do not fit `model`.
    pub(crate) fn validate_for(&self, model: &Model) -> Result<(), Error> {
        self.validate()?;
        let Some(score) = &self.better_than else { return Ok(()) };
        let name = model.source.name();
        match &model.search.objective {
            None => Err(Error::unsuitable(format!("--better-than needs an objective, and {name} has none"))),
            Some(objective) if objective.terms.len() != score.len() => Err(Error::unsuitable(format!(
                "--better-than has {}, but the objective of {name} has {}",
                counted(score.len(), "number"),
                counted(objective.terms.len(), "term")
            ))),
            Some(_) => Ok(()),
        }
    }

    /// Fails if the options contradict each other.
    pub(crate) fn validate(&self) -> Result<(), Error> {
        let form = self.form.name();
        let has_arrays = self.encoding == Encoding::Array || self.needs_arrays();
        let is_benchmark = self.form == Form::Benchmark;
        let cause = if self.is_cnf() && (has_arrays || self.encoding == Encoding::Int) {
            "--format dimacs needs --encoding bool or bv".to_owned()
        } else if self.is_cnf() && (self.form.is_local() || is_benchmark) {
            format!("--{form} is a form of SMT-LIB2, and not of --format dimacs")
        } else if self.form.is_local() && (has_arrays || self.encoding == Encoding::Bool) {
            format!("--{form} needs --encoding int or bv, where a constraint is one assertion")
        } else if self.form.is_local() && self.simplify {
            format!("--{form} keeps each constraint to itself, so it cannot go with --simplify")
        } else if self.get_core && self.form != Form::Named {
            "--get-core needs --named".to_owned()
        } else if self.no_objective && self.better_than.is_some() {
            "--better-than needs the objective, which --no-objective leaves out".to_owned()
        } else if is_benchmark && (has_arrays || self.dialect != Dialect::Standard || self.get_values) {
            "the benchmark library does not take --encoding array, --dialect z3 or --get-values".to_owned()
        } else if !is_benchmark && !self.info.is_empty() {
            "--info needs --benchmark".to_owned()
        } else {
            return Header::new(&self.info).map(drop);
        };
        Err(Error::unsuitable(cause))
    }
}
