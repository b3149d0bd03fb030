//! Declares a variable's literals, and ties them to its integer or its bit-vector.

use super::BooleanEncoder;
use super::literals::{equals, has_ladder, value_literals};
use crate::model::{Domain, Operand, Relation, VarId};
use crate::smt::formula::Formula;
use crate::smt::symbol::{SmtLiteral, Sort, Symbol};
use crate::smt::term::{TermId, TermOperator};

impl BooleanEncoder<'_> {
    /// Takes `b ⇔ literal` as the definition of `b`, if it is the first and the literal is an integer's.
    pub(super) fn defines_alias(&mut self, formula: &Formula) -> bool {
        let Formula::Iff(sides) = formula else { return false };
        let [Formula::Literal(flag, truth), named] = &**sides else { return false };
        if matches!(named, Formula::Literal(..)) || self.memo.aliases.contains_key(flag) {
            return false;
        }
        let Some(literal) = self.as_literal(named) else { return false };
        self.memo.aliases.insert(*flag, literal.signed(*truth));
        true
    }

    /// Defines what stands for literals of several variables, or of another one.
    pub fn finish_declarations(&mut self) {
        if self.plan.has_narrowing_flags() {
            self.define_all_narrowed();
        }
        for (&flag, &meaning) in &self.plan.aliases {
            // The dry run could not know which direct literals are the ends of a ladder.
            let declared = match meaning.symbol() {
                Some(Symbol::Equals(var, value)) => {
                    equals(self.plan, var, value.into()).signed(meaning.is_positive())
                }
                _ => meaning,
            };
            let body = self.state.terms.literal(declared);
            self.sink.define(Symbol::Variable(flag), &[], Sort::Bool, &self.state.terms, body);
            self.state.terms.clear();
        }
    }

    pub fn declare_variable(&mut self, var: VarId) {
        let plan = self.plan;
        if plan.aliases.contains_key(&var) {
            return;
        }
        let has_literals = plan.has_literals(var);
        if plan.ties_integers && (has_literals || self.costs.is_narrowed(var)) {
            self.sink.declare(Symbol::Variable(var), Sort::Int);
            self.declare_literals(var);
            return self.tie_integer(var);
        }
        if has_literals {
            self.declare_literals(var);
        }
        if plan.has_own_symbol(var) {
            self.words().declare(var);
            if self.costs.is_narrowed(var) {
                self.words().assert(&Formula::Member(var, plan.costs.domain(var).clone()));
            }
            if has_literals {
                self.tie_bit_vector(var);
            }
        }
    }

    fn declare_literals(&mut self, var: VarId) {
        let mut literals = Vec::new();
        for symbol in value_literals(self.plan, var) {
            self.sink.declare(symbol, Sort::Bool);
            literals.push(SmtLiteral::of(symbol));
        }
        let domain = self.costs.domain(var);
        if has_ladder(self.plan, var, domain) {
            self.define_ladder(var, &literals);
        } else if domain.size() > 2 {
            self.clause(&[], &literals);
            self.at_most_one_by_pairs(&literals, &[]);
        }
    }

    /// x ≤ v implies x ≤ w for the next value w, and x = w holds exactly if x ≤ w and not x ≤ v.
    fn define_ladder(&mut self, var: VarId, ladder: &[SmtLiteral]) {
        let mut direct = vec![ladder[0]];
        for (pair, value) in ladder.windows(2).zip(self.costs.domain(var).values().skip(1)) {
            let (below, within) = (pair[0], pair[1]);
            self.clause(&[!below], &[within]);
            let symbol = Symbol::Equals(var, value);
            if self.plan.usage.has_symbol(symbol) {
                let equal = SmtLiteral::of(symbol);
                self.sink.declare(symbol, Sort::Bool);
                self.clause(&[!equal], &[within]);
                self.clause(&[!equal], &[!below]);
                self.clause(&[equal], &[below, !within]);
                direct.push(equal);
            }
        }
        if direct.len() == ladder.len() {
            self.clause(&direct, &[!ladder[ladder.len() - 1]]);
        }
    }

    /// Asserts x = (the value that its literals give). That also keeps x within its domain.
    fn tie_integer(&mut self, var: VarId) {
        let values = self.values(Operand::Var(var));
        let sides = [self.state.terms.symbol(Symbol::Variable(var)), self.value_among(var, &values)];
        let mut tie = self.state.terms.apply(TermOperator::Equal, &sides);
        if self.costs.is_narrowed(var) {
            tie = self.under_flag(var, tie);
        }
        self.words().assert_term(tie);
        self.words().declare_derived(var);
    }

    /// The value of `var` as a term, given that it is one of `values`. A ladder is searched by halves, to keep the term shallow.
    fn value_among(&mut self, var: VarId, values: &[i64]) -> TermId {
        let operand = Operand::Var(var);
        let (condition, then, otherwise) = match values {
            [only] => return self.state.terms.integer(*only),
            _ if has_ladder(self.plan, var, self.costs.domain(var)) => {
                let (lower, upper) = values.split_at(values.len() / 2);
                (self.at_most(operand, lower[lower.len() - 1]), lower, upper)
            }
            _ => {
                let (others, greatest) = values.split_at(values.len() - 1);
                (self.is(operand, greatest[0]), greatest, others)
            }
        };
        let arguments = [
            self.state.terms.literal(condition),
            self.value_among(var, then),
            self.value_among(var, otherwise),
        ];
        self.state.terms.apply(TermOperator::Ite, &arguments)
    }

    fn tie_bit_vector(&mut self, var: VarId) {
        for symbol in value_literals(self.plan, var) {
            let set = match symbol {
                Symbol::AtMost(_, value) => Domain::related(Relation::AtMost, value),
                Symbol::Equals(_, value) => Domain::single(value),
                _ => unreachable!("{symbol:?} is no literal of a variable"),
            };
            let literal = self.state.terms.symbol(symbol);
            let meaning = self.words().operand_in(Operand::Var(var), &set);
            let tie = self.state.terms.iff(literal, meaning);
            self.words().assert_term(tie);
        }
    }
}
