//! Nesting and negation, and membership of a set.

use smallvec::SmallVec;

use super::BooleanEncoder;
use super::sums::WeightedSum;
use crate::model::{Domain, Operand, Relation, VarId};
use crate::smt::formula::{Formula, Weighted};
use crate::smt::sink::Sink;
use crate::smt::state::EncoderState;
use crate::smt::symbol::{SmtLiteral, Sort};
use crate::tuning::{COPIED_LITERALS, DIRECT_SET_VALUES};

#[derive(Clone, Copy)]
pub struct Helper {
    pub literal: SmtLiteral,
    /// Whether it is known to be false unless its formula fails, and true unless it holds.
    is_defined: [bool; 2],
}

impl Helper {
    pub fn declare(state: &mut EncoderState, sink: &mut dyn Sink) -> Self {
        let symbol = state.new_helper();
        sink.declare(symbol, Sort::Bool);
        Self { literal: SmtLiteral::of(symbol), is_defined: [false; 2] }
    }

    /// The literal that stands for one polarity, and whether its clauses are yet to be written.
    fn claim(&mut self, positive: bool) -> (SmtLiteral, bool) {
        (self.literal.signed(positive), !std::mem::replace(&mut self.is_defined[usize::from(positive)], true))
    }
}

impl BooleanEncoder<'_> {
    /// Unless one of `unless` holds, `formula` holds if `positive` and fails otherwise.
    pub(super) fn post(&mut self, formula: &Formula, positive: bool, unless: &[SmtLiteral]) {
        if unless.contains(&SmtLiteral::TRUE) || self.is_halted() {
            return;
        }
        if let Some(literal) = self.as_literal(formula) {
            return self.clause(unless, &[literal.signed(positive)]);
        }
        match (formula, positive) {
            (Formula::Not(inner), _) => self.post(inner, !positive, unless),
            (Formula::And(parts), true) | (Formula::Or(parts), false) => {
                for part in parts {
                    self.post(part, positive, unless);
                }
            }
            (Formula::Or(parts), true) | (Formula::And(parts), false) => {
                self.post_any(parts, positive, unless)
            }
            (Formula::Iff(sides), _) => {
                for holds in [true, false] {
                    let mut unless = unless.to_vec();
                    unless.push(self.literal_for(&sides[0], !holds));
                    // Posting a nested equivalence in place would double the text at each level.
                    if unless.len() > 1 || sides[1].parts().iter().any(|part| matches!(part, Formula::Iff(_)))
                    {
                        let follows = self.literal_for(&sides[1], holds == positive);
                        self.clause(&unless, &[follows]);
                    } else {
                        self.post(&sides[1], holds == positive, &unless);
                    }
                }
            }
            _ => self.post_leaf(formula, positive, unless),
        }
    }

    fn post_any(&mut self, parts: &[Formula], positive: bool, unless: &[SmtLiteral]) {
        let mut literals: SmallVec<[SmtLiteral; 8]> = SmallVec::from_slice(unless);
        let mut others: SmallVec<[&Formula; 2]> = SmallVec::new();
        for part in parts {
            match self.as_literal(part) {
                Some(literal) => literals.push(literal.signed(positive)),
                None => others.push(part),
            }
        }
        if let [only] = others[..]
            && literals.len() <= COPIED_LITERALS
        {
            return self.post(only, positive, &literals);
        }
        for part in others {
            literals.push(self.literal_for(part, positive));
        }
        self.clause(&[], &literals);
    }

    #[inline(never)]
    fn post_leaf(&mut self, leaf: &Formula, positive: bool, unless: &[SmtLiteral]) {
        if self.costs.admit(leaf, &mut self.memo.spent).is_none() {
            return self.post_compact(leaf, positive, unless);
        }
        match leaf {
            Formula::Member(var, set) if positive => self.post_member(*var, set, unless),
            Formula::Member(var, set) => self.post_member(*var, &set.complement(), unless),
            Formula::Linear(linear) => {
                let sum = self.sum_of(linear).signed(positive);
                self.post_sum(&sum, unless);
            }
            Formula::Atom(constraint) => self.post_atom(constraint, positive, unless),
            _ => unreachable!("{leaf:?} is a literal, or has parts"),
        }
    }

    fn post_compact(&mut self, leaf: &Formula, positive: bool, unless: &[SmtLiteral]) {
        let mut options: Vec<_> = unless.iter().map(|&literal| self.state.terms.literal(literal)).collect();
        let term = match leaf {
            Formula::Linear(linear) if self.costs.adder_clauses(leaf).is_some() => {
                let sum = self.sum_of(linear);
                self.adders(&sum)
            }
            _ => self.words().formula(leaf),
        };
        options.push(self.state.terms.signed(term, positive));
        let any = self.state.terms.or(&options);
        self.words().assert_term(any);
    }

    /// The literal that a formula on one narrow variable is, if it is one.
    pub(super) fn as_literal(&mut self, formula: &Formula) -> Option<SmtLiteral> {
        match formula {
            Formula::Constant(truth) => Some(SmtLiteral::truth(*truth)),
            Formula::Literal(var, truth) => Some(self.is(Operand::Var(*var), i64::from(*truth))),
            Formula::Not(inner) => self.as_literal(inner).map(|literal| !literal),
            Formula::Member(var, set) if self.costs.is_narrow(*var) => self.member_as_literal(*var, set),
            Formula::Linear(linear) if linear.terms.len() == 1 => {
                let Weighted { weight, var } = linear.terms[0];
                self.costs.reach(weight, var).filter(|_| self.costs.is_narrow(var))?;
                let sum = self.sum_of(linear);
                self.sum_as_literal(&sum)
            }
            _ => None,
        }
    }

    fn member_as_literal(&mut self, var: VarId, set: &Domain) -> Option<SmtLiteral> {
        let operand = Operand::Var(var);
        if let Some(value) = set.value() {
            return Some(self.is(operand, value));
        }
        let domain = self.costs.domain(var);
        let inside = domain.intersection(set);
        let outside = domain.difference(set);
        if inside.is_empty() || outside.is_empty() {
            return Some(SmtLiteral::truth(outside.is_empty()));
        }
        match (inside.value(), outside.value()) {
            (Some(only), _) => Some(self.is(operand, only)),
            (_, Some(only)) => Some(!self.is(operand, only)),
            _ if inside.max() < outside.min() => Some(self.at_most(operand, inside.max())),
            _ if outside.max() < inside.min() => Some(self.at_least(operand, inside.min())),
            _ => None,
        }
    }

    fn post_member(&mut self, var: VarId, set: &Domain, unless: &[SmtLiteral]) {
        let operand = Operand::Var(var);
        let values = self.values(Operand::Var(var));
        let (inside, outside): (Vec<i64>, Vec<i64>) = values.iter().partition(|&&value| set.contains(value));
        if values.len() <= DIRECT_SET_VALUES {
            for value in outside {
                let is_value = self.is(operand, value);
                self.clause(unless, &[!is_value]);
            }
            let options: Vec<SmtLiteral> = inside.into_iter().map(|value| self.is(operand, value)).collect();
            return self.clause(unless, &options);
        }
        for gap in values.split(|&value| set.contains(value)).filter(|gap| !gap.is_empty()) {
            let ends = [!self.at_least(operand, gap[0]), !self.at_most(operand, gap[gap.len() - 1])];
            self.clause(unless, &ends);
        }
    }

    /// A literal that implies that `formula` holds, or with `positive` false that it fails.
    pub(super) fn literal_for(&mut self, formula: &Formula, positive: bool) -> SmtLiteral {
        if let Formula::Not(inner) = formula {
            return self.literal_for(inner, !positive);
        }
        if let Some(literal) = self.as_literal(formula) {
            return literal.signed(positive);
        }
        let helpers = &mut self.memo.helpers;
        let new_helper = || Helper::declare(self.state, self.sink);
        let helper = match self.options.simplify.then(|| formula.detached()).flatten() {
            Some(copy) => helpers.by_formula.entry(copy).or_insert_with(new_helper),
            None => helpers.by_address.entry(std::ptr::from_ref(formula).addr()).or_insert_with(new_helper),
        };
        let (literal, is_new) = helper.claim(positive);
        if is_new {
            self.post(formula, positive, &[!literal]);
        }
        literal
    }

    /// As [`Self::literal_for`], for a sum.
    pub(super) fn sum_literal(&mut self, sum: &WeightedSum, positive: bool) -> SmtLiteral {
        if let Some(literal) = self.sum_as_literal(sum) {
            return literal.signed(positive);
        }
        if sum.relation == Relation::Unequal {
            return self.sum_literal(&sum.clone().signed(false), !positive);
        }
        let (literal, is_new) = self
            .memo
            .helpers
            .by_sum
            .entry(sum.clone())
            .or_insert_with(|| Helper::declare(self.state, self.sink))
            .claim(positive);
        if is_new {
            self.post_sum(&sum.clone().signed(positive), &[!literal]);
        }
        literal
    }
}
