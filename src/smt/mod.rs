//! A model to SMT-LIB2: fold, merge, survey, plan, encode, lay out.

mod arithmetic;
mod backlog;
pub mod benchmark;
mod boolean;
mod choose;
mod comments;
mod conjunction;
mod drafts;
mod encode;
mod fold;
mod formula;
mod layout;
mod merge;
mod options;
mod output;
mod plan;
mod query;
mod script;
mod sections;
mod statistics;
mod survey;
mod symbol;
mod term;
#[cfg(test)]
mod tests;
pub mod tokens;
mod totals;

#[cfg(feature = "z3")]
pub use choose::Z3_OPTIONS_FOR_MANY;
pub use options::{CompileOptions, Dialect, Encoding, Form, Format, Pass};
pub use plan::{Audience, Questions, ScriptRequest};
pub use query::Membership;
pub use script::Script;
pub use survey::expansion;
