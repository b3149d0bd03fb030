//! How the default text gains from constraints on one variable, and still keeps each block true to its own constraint.
//!
//! Generated models declare a hull, and cut it down by `w-inintervalset`. Such a *narrowed* variable gets literals only
//! for the values that are left. The flag `|x narrowed|` says that x has one of those, and only then do its literals mean
//! anything. A block that uses them says its constraint twice: by clauses if all such flags hold, and by integers
//! if not. A solver finds at once that they do hold, and drops the second half.

use super::BooleanEncoder;
use crate::model::VarId;
use crate::smt::formula::Formula;
use crate::smt::symbol::{Sort, Symbol};
use crate::smt::term::{TermId, TermOperator};

impl BooleanEncoder<'_> {
    /// Asserts a formula that has a narrowed variable.
    pub(super) fn assert_both_ways(&mut self, formula: &Formula) {
        let model = self.plan.model;
        if let Some((var, allowed)) = formula.as_unary()
            && model.domain(var).intersection(&allowed).is_subset(self.costs.domain(var))
        {
            let is_narrowed = self.state.terms.symbol(Symbol::Narrowed(var));
            self.words().assert_term(is_narrowed);
            return self.post(formula, true, &[]);
        }
        self.sink.assume_all_narrowed(Some(true));
        self.assert_formula(formula);
        self.sink.assume_all_narrowed(Some(false));
        self.words().assert(formula);
        self.sink.assume_all_narrowed(None);
    }

    /// Declares the flag of `var`. The term says that `tie` holds if the flag does, and that `var` has one of its other
    /// values if not.
    pub(super) fn under_flag(&mut self, var: VarId, tie: TermId) -> TermId {
        self.sink.declare(Symbol::Narrowed(var), Sort::Bool);
        let others = self.plan.model.domain(var).difference(self.costs.domain(var));
        let [flag, own] =
            [Symbol::Narrowed(var), Symbol::Variable(var)].map(|symbol| self.state.terms.symbol(symbol));
        let is_outside = self.words().within_domain(own, &others);
        self.state.terms.apply(TermOperator::Ite, &[flag, tie, is_outside])
    }

    pub(super) fn define_all_narrowed(&mut self) {
        let narrowed = self.plan.model.vars().filter(|&var| self.costs.is_narrowed(var));
        let flags: Vec<TermId> = narrowed.map(|var| self.state.terms.symbol(Symbol::Narrowed(var))).collect();
        let sides = [self.state.terms.symbol(Symbol::AllNarrowed), self.state.terms.and(&flags)];
        let definition = self.state.terms.apply(TermOperator::Equal, &sides);
        self.words().assert_term(definition);
    }
}
