//! What a caller can choose about the SMT-LIB2 text.

use crate::tuning::Tuning;

/// How integers and vectors are represented.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Encoding {
    /// `bool`, `int` or `bv`, whichever suits the model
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

    pub(crate) fn has_bit_vectors(self) -> bool {
        matches!(self, Self::Bv | Self::Bool)
    }
}

/// Which solvers can read the text.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Dialect {
    /// SMT-LIB 2.6, for any solver
    #[default]
    Standard,
    /// With Z3's `QF_FD`, `at-most`, `pble` and `minimize`
    Z3,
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
    /// Bounds stated at top level make products and divisions linear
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
    /// Whether variables that no constraint uses are declared.
    pub keep_unused: bool,
    /// Whether the script ends with the command that makes a solver print its solution.
    pub get_values: bool,
    pub(crate) tuning: Tuning,
}

impl Default for CompileOptions {
    fn default() -> Self {
        Self {
            encoding: Encoding::Auto,
            dialect: Dialect::Standard,
            without: Vec::new(),
            comments: true,
            keep_unused: false,
            get_values: false,
            tuning: Tuning::default(),
        }
    }
}

impl CompileOptions {
    pub(crate) fn runs(&self, pass: Pass) -> bool {
        // `array` is the baseline, so beside the gcd it has only the three published optimisations.
        let is_basic = matches!(pass, Pass::Merge | Pass::Unroll | Pass::Inline | Pass::Gcd);
        (is_basic || self.encoding != Encoding::Array) && !self.without.contains(&pass)
    }
}
