//! Where the encoders put what they make. One sink prints SMT-LIB, one builds a CNF, and one only notes what is used.

use super::symbol::{SmtLiteral, Sort, Symbol};
use super::term::{TermArena, TermId};
use crate::support::stop::Halt;

/// What the commands that follow it encode.
#[derive(Clone, Copy)]
pub enum Heading {
    Variable,
    Definition,
    /// The constraint with this index, and the one that was merged into it.
    Constraint {
        index: usize,
        absorbed: Option<usize>,
    },
    /// The demand of `--better-than`.
    Score,
}

pub trait Sink {
    fn begin(&mut self, _heading: Heading) {}

    /// Until the next call, assertions apply only where [`Symbol::AllNarrowed`] has this value.
    fn assume_all_narrowed(&mut self, value: Option<bool>);

    fn declare(&mut self, symbol: Symbol, sort: Sort);

    /// Defines a function, in whose body [`Symbol::Parameter`] stands for each of the `parameters`.
    fn define(&mut self, symbol: Symbol, parameters: &[Sort], sort: Sort, terms: &TermArena, body: TermId);

    fn assert(&mut self, terms: &TermArena, term: TermId);

    /// Asserts that one of the literals holds. None of them is a truth value.
    fn clause(&mut self, literals: &[SmtLiteral]);

    /// Fails once the sink takes no more, so that the encoder can stop.
    fn check(&self) -> Result<(), Halt> {
        Ok(())
    }
}
