//! Compiles MINION constraint models to SMT-LIB2, solves them, and cross-checks solvers against each other.
//!
//! Read a [`Model`], then [`compile`], [`solve`], [`count`], [`certify`], [`check`], [`explain`] or [`prove`] it, or [`verify`] a
//! solver's answer. Nothing here prints or exits.
//!
//! ```
//! use minion2smt::{CheckOptions, CompileOptions, Engine, Model, Verdict, check, compile};
//!
//! let model = Model::parse(
//!     "MINION 3
//!      **VARIABLES** DISCRETE pigs {0..7} DISCRETE hens {0..7}
//!      **CONSTRAINTS** weightedsumleq([4,2],[pigs,hens],22) sumgeq([pigs,hens],7)
//!      **EOF**",
//! )?;
//! assert!(compile(&model, &CompileOptions::default())?.ends_with("(check-sat)\n"));
//!
//! let mut options = CheckOptions::default();
//! options.engines = vec![Engine::Native, Engine::Hve];
//! assert_eq!(check(&model, &options)?.verdict, Verdict::Agree);
//! # Ok::<(), minion2smt::Error>(())
//! ```
#![warn(missing_docs)]

mod answer;
mod baseline;
mod certificate;
mod check;
mod cli;
mod cnf;
mod compile;
mod engine;
mod error;
mod explain;
mod fuzz;
mod job;
mod model;
mod native;
mod proof;
mod report;
mod scheduler;
mod smt;
mod support;
mod syntax;
#[cfg(test)]
mod testing;
mod tuning;

pub use answer::{Verification, VerifyOptions, verify};
pub use certificate::Proved;
pub use check::{Answer, CheckOptions, CheckReport, Finding, FindingKind, Silence, Verdict, check};
#[doc(hidden)]
pub use cli::{out_of_memory, run as run_command_line};
pub use compile::{compile, compile_to};
pub use engine::{
    AddedEngine, Count, Engine, EngineKind, Outcome, Search, Solution, SolveOptions, Status, certify,
    certify_count, count, solve,
};
pub use error::Error;
pub use explain::{ExplainOptions, Explanation, SourceLine, explain};
pub use model::{Minimal, Model};
pub use proof::{Proof, ProofStatus, ProveOptions, prove};
pub use smt::{CompileOptions, Dialect, Encoding, Form, Format, Pass};
pub use support::stop::Limits;
pub use syntax::{Diagnostic, InvalidModel};
