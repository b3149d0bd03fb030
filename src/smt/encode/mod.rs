//! Formulas to terms. Each constraint is encoded once, for integers and bit-vectors alike.
//!
//! A constraint's term is true exactly when the constraint holds, so it can be negated and nested freely. Quotients and
//! shared tables are defined before all constraints, by conditions that can always be met.

mod array;
mod counting;
mod declarations;
mod functions;
mod globals;
mod number;
mod table;

pub use self::array::recursive_functions;
use self::number::Number;
use super::arithmetic::{Arithmetic, Bounds};
use super::formula::{Formula, LinearAtom, Weighted};
use super::plan::Plan;
use super::sink::Sink;
use super::state::EncoderState;
use super::survey::Rows;
use super::symbol::Symbol;
use super::term::{TermArena, TermId};
use super::{CompileOptions, Encoding, Pass};
use crate::model::{Constraint, Domain, Model, Operand, Relation, VarId};

pub struct Encoder<'a> {
    plan: &'a Plan<'a>,
    model: &'a Model,
    options: &'a CompileOptions,
    arithmetic: Arithmetic,
    state: &'a mut EncoderState,
    sink: &'a mut dyn Sink,
}

impl<'a> Encoder<'a> {
    pub fn new(plan: &'a Plan<'a>, state: &'a mut EncoderState, sink: &'a mut dyn Sink) -> Self {
        Self { plan, model: plan.model, options: &plan.options, arithmetic: plan.arithmetic(), state, sink }
    }

    pub fn assert(&mut self, formula: &Formula) {
        let term = self.formula(formula);
        self.assert_term(term);
    }

    /// Asserts a term, and forgets all terms.
    pub fn assert_term(&mut self, term: TermId) {
        if !self.is_halted() {
            self.sink.assert(&self.state.terms, term);
        }
        self.state.terms.clear();
    }

    /// What follows `minimize` or `maximize`.
    pub fn objective_term(&mut self, operand: Operand) -> TermId {
        let mut number = self.operand(operand);
        // Z3 reads a bit-vector objective as unsigned.
        if self.has_bit_vectors() && number.bounds.low < 0 {
            number = self.sum(&[number, Number::constant(-number.bounds.low)]);
        }
        self.in_sort(number, number.bounds)
    }

    fn applies(&mut self, pass: Pass) -> bool {
        self.state.applies(pass, self.plan)
    }

    fn is_halted(&mut self) -> bool {
        self.state.is_halted(self.sink)
    }

    fn has_bit_vectors(&self) -> bool {
        self.arithmetic == Arithmetic::BitVectors
    }

    fn operand(&mut self, operand: Operand) -> Number {
        let var = match operand {
            Operand::Constant(value) => return Number::constant(value),
            Operand::Not(var) => return Number::flag(self.literal(var, false)),
            Operand::Var(var) => var,
        };
        let domain = self.model.domain(var);
        match (self.plan.flag(var), domain.value()) {
            (Some(flag), _) => Number::flag(self.state.terms.symbol(flag)),
            (None, Some(value)) => Number::constant(value),
            (None, None) => Number::new(self.state.terms.symbol(Symbol::Variable(var)), Bounds::of(domain)),
        }
    }

    /// A variable in {0,1} is 1, or with `truth` false 0.
    fn literal(&mut self, var: VarId, truth: bool) -> TermId {
        let number = self.operand(Operand::Var(var));
        match number.as_flag() {
            Some(flag) => self.state.terms.signed(flag, truth),
            None => self.is(number, truth.into()),
        }
    }

    fn operands(&mut self, list: &[Operand]) -> Vec<Number> {
        list.iter().map(|&operand| self.operand(operand)).collect()
    }

    pub fn formula(&mut self, formula: &Formula) -> TermId {
        let parts: smallvec::SmallVec<[TermId; 8]> =
            formula.parts().iter().map(|part| self.formula(part)).collect();
        match formula {
            Formula::Constant(truth) => TermArena::truth(*truth),
            Formula::Literal(var, truth) => self.literal(*var, *truth),
            Formula::Member(var, set) => self.operand_in(Operand::Var(*var), set),
            Formula::Linear(linear) => self.linear(linear),
            Formula::Atom(constraint) => self.atom(constraint),
            Formula::Not(_) => self.state.terms.not(parts[0]),
            Formula::Or(_) => self.state.terms.or(&parts),
            Formula::And(_) => self.state.terms.and(&parts),
            Formula::Iff(_) => self.state.terms.iff(parts[0], parts[1]),
        }
    }

    pub fn operand_in(&mut self, operand: Operand, set: &Domain) -> TermId {
        let number = self.operand(operand);
        self.member(number, &self.model.operand_domain(operand), set)
    }

    #[inline(never)]
    fn linear(&mut self, linear: &LinearAtom) -> TermId {
        if self.options.encoding == Encoding::Array
            && !self.options.runs(Pass::Unroll)
            && linear.terms.len() > 2
        {
            return self.recursive_sum(linear);
        }
        if !self.plan.shows_relaxation()
            && linear.pairs().all(|(_, var)| self.plan.flag(var).is_some())
            && let Some(term) = self.boolean_sum(linear)
        {
            return term;
        }
        // Negative terms move to the other side, as a person would write them.
        let mut sides = [Vec::new(), Vec::new()];
        let most_items = self.options.tuning.assertion_items;
        if linear.terms.len() > most_items {
            sides[0] = linear.terms.chunks(most_items).map(|part| self.part_of_sum(part)).collect();
        } else {
            for (weight, var) in linear.pairs() {
                sides[usize::from(weight < 0)].push(self.scaled(weight.abs(), var));
            }
        }
        match linear.constant {
            constant if constant < 0 && !sides[1].is_empty() => sides[0].push(Number::constant(-constant)),
            constant => sides[1].push(Number::constant(constant)),
        }
        let [left, right] = sides.map(|side| self.sum(&side));
        self.compare(left, linear.relation, right)
    }

    fn scaled(&mut self, weight: i128, var: VarId) -> Number {
        let number = if self.plan.is_bool(var) && self.plan.shows_relaxation() {
            Number::new(self.state.terms.symbol(Symbol::AsInteger(var)), Bounds::new(0, 1))
        } else {
            self.operand(Operand::Var(var))
        };
        self.product(Number::constant(weight), number)
    }

    /// Defines a helper as a part of a very long sum, so that the terms of that are never all held.
    fn part_of_sum(&mut self, part: &[Weighted]) -> Number {
        let mark = self.state.terms.mark();
        let numbers: Vec<Number> = part.iter().map(|term| self.scaled(term.weight, term.var)).collect();
        let sum = self.sum(&numbers);
        let body = self.in_sort(sum, sum.bounds);
        let helper = self.state.new_helper();
        self.sink.define(helper, &[], self.arithmetic.sort(sum.bounds), &self.state.terms, body);
        self.state.terms.forget_since(mark);
        Number::new(self.state.terms.symbol(helper), sum.bounds)
    }

    #[inline(never)]
    fn atom(&mut self, constraint: &Constraint) -> TermId {
        match constraint {
            Constraint::Function(operation, operands) => self.function(*operation, *operands),
            Constraint::Extreme { greatest, list, result } => self.extreme(*greatest, list, *result),
            Constraint::Element { list, index, result, first, zero_outside } => {
                self.element(list, *index, *result, i64::from(*first), *zero_outside)
            }
            Constraint::AllDifferent { list, .. } => self.all_different(list),
            Constraint::OncePerLine { cells, value } => self.once_per_line(cells, *value),
            Constraint::Occurrences { list, relation, counts } => self.occurrences(list, *relation, counts),
            Constraint::DistinctValues { list, relation, count } => {
                self.distinct_values(list, *relation, *count)
            }
            Constraint::Pairwise { left, relation, right, offset, least } => {
                let related = left.iter().zip(right).map(|(&x, &y)| {
                    let x = self.operand(x);
                    let y = self.operand(y);
                    if (*relation, *offset) == (Relation::AtMost, -1) {
                        return self.less(x, y);
                    }
                    let y = self.sum(&[y, Number::constant(*offset)]);
                    self.compare(x, *relation, y)
                });
                let related = related.collect();
                self.count(related, Relation::AtLeast, Number::constant(*least))
            }
            Constraint::Lex { left, right, strict } => self.lex(left, right, *strict),
            Constraint::Table { list, table } => self.table(list, Rows::Full(table)),
            Constraint::ShortTable { list, table } => self.table(list, Rows::Short(table)),
            Constraint::FrameUpdate(frame) => self.frame_update(frame),
            folded => unreachable!("{folded:?} is folded into a formula of its own"),
        }
    }
}
