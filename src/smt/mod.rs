//! A model to SMT-LIB2 or to CNF: fold, merge, survey, plan, and encode into a sink.

pub mod arithmetic;
mod benchmark;
mod boolean;
mod choose;
mod conjunction;
mod costs;
mod emitter;
mod encode;
mod fold;
mod formula;
mod merge;
mod names;
mod options;
mod plan;
mod query;
mod request;
mod script;
pub mod sink;
mod state;
mod statistics;
mod survey;
pub mod symbol;
pub mod term;
#[cfg(test)]
mod tests;
mod text;
pub mod tokens;
mod totals;
mod usage;

#[cfg(feature = "z3")]
pub use choose::Z3_OPTIONS_FOR_MANY;
pub use names::ALL_NARROWED;
pub use options::{CompileOptions, Dialect, Encoding, Form, Format, Pass};
pub use query::{Membership, Query, SolverCommand};
pub use request::{Questions, ScriptRequest, TargetSolver};
pub use script::Script;
pub use survey::expansion;
pub use text::FLAGS_LABEL;
