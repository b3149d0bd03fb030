//! How the library's enums are spelt on the command line. They are tied to clap here, so that no lower layer knows of it.

use clap::ValueEnum;
use clap::builder::PossibleValue;

use crate::engine::{Engine, Search};
use crate::smt::{Dialect, Encoding, Format, Pass};

/// Takes how a value is spelt, and each variant with its help.
macro_rules! spelt {
    ($type:ident by $name:expr; $($variant:ident: $help:literal,)*) => {
        impl ValueEnum for $type {
            fn value_variants<'a>() -> &'a [Self] {
                &[$(Self::$variant),*]
            }

            fn to_possible_value(&self) -> Option<PossibleValue> {
                let (_, help) = [$((Self::$variant, $help)),*].into_iter().find(|(variant, _)| variant == self)?;
                Some(PossibleValue::new($name(*self)).help(help))
            }
        }
    };
}

spelt! { Encoding by Encoding::name;
    Auto: "`bool`, `int` or `bv`, whichever suits the model",
    Int: "Integers, linear wherever they can be",
    Bv: "Bit-vectors, each term as wide as its bounds need",
    Array: "Arrays and quantifiers, as published for MIN2SMT",
    Bool: "Clauses over `x=v` and `x<=v` literals; bit-vectors for wide variables",
}

spelt! { Dialect by |dialect| if dialect == Dialect::Z3 { "z3" } else { "standard" };
    Standard: "SMT-LIB 2.6, for any solver",
    Z3: "With Z3's `QF_FD`, `at-most`, `pble` and `minimize`",
}

spelt! { Format by |format| if format == Format::Dimacs { "dimacs" } else { "smt2" };
    Smt2: "SMT-LIB2",
    Dimacs: "CNF for a SAT solver, from the `bool` encoding",
}

spelt! { Pass by Pass::name;
    Merge: "Both halves of an equality become one assertion",
    Unroll: "In the `array` encoding, a sum is written out, not a recursive function",
    Inline: "In the `array` encoding, a table is written out, not an array",
    Bounds: "Bounds stated at top level narrow domains, and make products and divisions linear",
    Cardinality: "Sums of Booleans become clauses, counters or cardinality constraints",
    PerValue: "An `alldiff` that must use every value says so for each value",
    Compress: "Table rows with common parts are factored",
    Share: "A large table that is used several times is defined once",
    Totals: "`gcc` and `nvaluegeq` state the totals that they imply",
    Gcd: "A sum is divided by the greatest common divisor of its weights",
    Relaxation: "In the `int` encoding of a linear program, sums count each Boolean as an integer from 0 to 1",
}

spelt! { Engine by Engine::name;
    Auto: "`native`, raced against Z3 if there is one",
    Native: "The built-in solver",
    Hve: "The built-in solver with every hidden variable's tuples listed, and no learning",
    Z3: "Z3, linked or as a process",
    Cvc5: "The `cvc5` executable",
    Yices: "The `yices-smt2` executable",
    Minion: "The `minion` executable",
}

spelt! { Search by |search| if search == Search::Free { "free" } else { "model" };
    Model: "Follow the model's VARORDER and VALORDER",
    Free: "Whatever is quickest",
}
