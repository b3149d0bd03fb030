//! A variable under its own name, with its domain and with the symbols that are derived from it.

use ethnum::I256;

use super::Encoder;
use super::number::Number;
use crate::model::{Operand, VarId};
use crate::smt::arithmetic::Bounds;
use crate::smt::symbol::{Sort, Symbol};
use crate::smt::term::{TRUE, TermId};
use crate::smt::usage::Use;
use crate::smt::{Encoding, Pass};

impl Encoder<'_> {
    pub fn declare(&mut self, var: VarId) {
        let declaration = self.model.declaration(var);
        let is_cell = self.options.encoding == Encoding::Array && !declaration.shape.is_empty();
        let is_bool = self.plan.is_bool(var);
        if !is_cell {
            let sort =
                if is_bool { Sort::Bool } else { self.arithmetic.sort(Bounds::of(&declaration.domain)) };
            self.sink.declare(Symbol::Variable(var), sort);
        } else if var.0 == declaration.variables.start {
            self.declare_array(declaration);
        }
        if !(is_bool || (is_cell && self.plan.has_quantifiers())) {
            let term = self.state.terms.symbol(Symbol::Variable(var));
            let is_inside = self.within_domain(term, &declaration.domain);
            self.assert_unless_trivial(is_inside);
        }
        self.declare_derived(var);
    }

    fn assert_unless_trivial(&mut self, term: TermId) {
        if term == TRUE {
            self.state.terms.clear();
        } else {
            self.assert_term(term);
        }
    }

    pub fn declare_derived(&mut self, var: VarId) {
        if self.plan.usage.has(var, Use::AsInteger) && self.applies(Pass::Relaxation) {
            self.declare_as_integer(var);
        }
        if self.plan.usage.has(var, Use::Bits) {
            self.declare_bits(var);
        }
    }

    fn declare_as_integer(&mut self, var: VarId) {
        let bounds = Bounds::new(0, 1);
        self.sink.declare(Symbol::AsInteger(var), Sort::Int);
        let integer = self.state.terms.symbol(Symbol::AsInteger(var));
        let in_range = self.within(integer, bounds, &[bounds]);
        let flag = self.literal(var, true);
        let is_one = self.at_most(Number::constant(1), Number::new(integer, bounds));
        let agree = self.state.terms.iff(flag, is_one);
        let definition = self.state.terms.and(&[in_range, agree]);
        self.assert_term(definition);
    }

    fn declare_bits(&mut self, var: VarId) {
        for bit in 0..self.bit_count(var) {
            self.sink.declare(Symbol::Bit(var, bit), Sort::Bool);
        }
        let own = self.operand(Operand::Var(var));
        let by_bits = self.times_by_bits(var, Number::constant(1));
        let agree = self.equal(own, by_bits);
        self.assert_definition(Symbol::Bit(var, 0), agree);
    }

    pub(super) fn assert_definition(&mut self, symbol: Symbol, definition: TermId) {
        self.sink.assume_all_narrowed(self.plan.usage.assumption_for(symbol));
        self.assert_term(definition);
        self.sink.assume_all_narrowed(None);
    }

    fn bit_count(&self, var: VarId) -> u32 {
        let domain = self.model.domain(var);
        u64::BITS - domain.max().abs_diff(domain.min()).leading_zeros()
    }

    /// x·y as a linear term. With x = min(x) + Σ 2^i·bit_i, it is min(x)·y + Σ (bit_i ? 2^i·y : 0).
    pub(super) fn times_by_bits(&mut self, x: VarId, y: Number) -> Number {
        let mut parts = Vec::new();
        for bit in 0..self.bit_count(x) {
            let is_set = self.state.terms.symbol(Symbol::Bit(x, bit));
            let shifted = self.product(Number::constant(I256::ONE << bit), y);
            parts.push(self.select(is_set, shifted, Number::constant(0)));
        }
        parts.push(self.product(Number::constant(self.model.domain(x).min()), y));
        self.sum(&parts)
    }
}
