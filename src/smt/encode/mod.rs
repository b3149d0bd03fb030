//! Formulas to terms. Each constraint is encoded once, for integers and bit-vectors alike.
//!
//! A constraint's term is true exactly when the constraint holds, so it can be negated and nested
//! freely. The few helpers are defined at top level, by conditions that can always be met.

mod array;
mod counting;
mod functions;
mod globals;
mod long_sum;
mod number;
mod table;

use self::number::Number;
use super::arithmetic::{Arithmetic, BitVectors, Bounds, Integers};
use super::formula::{Formula, LinearAtom, is_boolean};
use super::output::Output;
use super::plan::Plan;
use super::survey::Survey;
use super::term::{TermArena, TermId, TermRole};
use super::tokens::Value;
use super::{CompileOptions, Encoding, Pass, symbol};
use crate::model::{Constraint, Declaration, Domain, Model, Operand, Relation, VarId};

/// What a script asks of an encoder.
pub trait Encode {
    /// Writes the assertion for `formula`, after any helpers that it is the first to need.
    fn assert(&mut self, formula: &Formula);
    /// Writes an assertion on the values of declared variables, with no new symbol.
    fn assert_query(&mut self, formula: &Formula);
    /// Has `var` declared even if no constraint uses it.
    fn require(&mut self, var: VarId);
    /// Writes a variable's declaration, with whatever keeps it within its domain.
    fn declare(&mut self, var: VarId);
    fn finish_declarations(&mut self) {}
    /// Declares `var` as an integer or a bit-vector too, unless it is one.
    fn make_numeric(&mut self, _var: VarId) {}
    /// Writes the terms whose values give that of `var`.
    fn ask_for(&mut self, var: VarId);
    /// The value of `var`, from the values of those terms.
    fn read(&mut self, var: VarId, next: &mut dyn FnMut() -> Option<Value>) -> Option<i64>;
}

pub struct Encoder<'a> {
    plan: &'a Plan<'a>,
    model: &'a Model,
    options: &'a CompileOptions,
    survey: &'a Survey,
    arithmetic: &'static dyn Arithmetic,
    /// Those of the assertion that is being built.
    terms: &'a mut TermArena,
    out: &'a mut Output,
}

impl<'a> Encoder<'a> {
    pub fn new(plan: &'a Plan<'a>, terms: &'a mut TermArena, out: &'a mut Output) -> Self {
        let Plan { model, options, survey, .. } = plan;
        let arithmetic: &dyn Arithmetic =
            if options.encoding.has_bit_vectors() { &BitVectors } else { &Integers };
        Self { plan, model, options, survey, arithmetic, terms, out }
    }

    /// Asserts a term, and forgets all terms.
    pub fn write_assertion(&mut self, term: TermId) {
        self.write("(assert", term);
        self.terms.clear();
    }

    /// As [`Encode::assert`], under a name for unsat cores.
    pub fn assert_named(&mut self, formula: &Formula, name: &str) {
        let term = self.formula(formula);
        self.out.push_named_assertion(name, self.terms, term);
        self.terms.clear();
    }

    /// Writes Z3's `minimize` or `maximize`.
    pub fn optimise(&mut self, operand: Operand, maximise: bool) {
        let mut number = self.operand(operand);
        // Z3 reads a bit-vector objective as unsigned.
        if self.options.encoding.has_bit_vectors() && number.bounds.low < 0 {
            number = self.sum(&[number, Number::constant(-number.bounds.low)]);
        }
        let term = self.in_sort(number, number.bounds);
        self.write(if maximise { "(maximize" } else { "(minimize" }, term);
        self.terms.clear();
    }

    fn write(&mut self, opening: &str, term: TermId) {
        self.out.push_command(opening, self.terms, term);
    }

    fn applies(&mut self, pass: Pass) -> bool {
        self.out.applies(pass, self.options)
    }

    /// The matrix that holds `var`, if matrices are arrays.
    fn array_of(&self, var: VarId) -> Option<&'a Declaration> {
        let declaration = self.model.declaration(var);
        (self.options.encoding == Encoding::Array && !declaration.shape.is_empty()).then_some(declaration)
    }

    fn variable(&mut self, var: VarId) -> TermId {
        let model = self.model;
        let matrix = self.array_of(var);
        self.terms.written(TermRole::Variable(var), &[], |out| match matrix {
            Some(matrix) => array::push_cell(model, matrix, var, out),
            None => symbol::push_variable(model, var, out),
        })
    }

    fn operand(&mut self, operand: Operand) -> Number {
        let domain = self.model.operand_domain(operand);
        match operand.var().filter(|_| domain.size() > 1) {
            None => Number::constant(domain.min()),
            Some(var) if is_boolean(self.model, var) => {
                let term = self.variable(var);
                Number::flag(self.terms.signed(term, operand == Operand::Var(var)))
            }
            Some(var) => Number::new(self.variable(var), Bounds::of(&domain)),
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
            Formula::Literal(var, truth) => {
                let term = self.variable(*var);
                self.terms.signed(term, *truth)
            }
            Formula::Member(var, set) => self.operand_in(Operand::Var(*var), set),
            Formula::Linear(linear) => self.linear(linear),
            Formula::Atom(constraint) => self.atom(constraint),
            Formula::Not(_) => self.terms.not(parts[0]),
            Formula::Or(_) => self.terms.or(&parts),
            Formula::And(_) => self.terms.and(&parts),
            Formula::Iff(_) => self.terms.iff(parts[0], parts[1]),
        }
    }

    fn operand_in(&mut self, operand: Operand, set: &Domain) -> TermId {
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
        if !self.shows_relaxation()
            && linear.pairs().all(|(_, var)| is_boolean(self.model, var))
            && let Some(term) = self.boolean_sum(linear)
        {
            return term;
        }
        // Negative terms move to the other side, as a person would write them.
        let mut sides = [Vec::new(), Vec::new()];
        let most_items = self.options.tuning.assertion_items;
        if linear.terms.len() > most_items {
            sides[0] = self.parts_of_sum(&linear.terms.chunks(most_items).collect::<Vec<_>>());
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
        let is_shown = self.shows_relaxation() && is_boolean(self.model, var);
        let number = if is_shown { self.as_integer(var) } else { self.operand(Operand::Var(var)) };
        self.product(Number::constant(weight), number)
    }

    /// A sum of `ite` hides the linear relaxation from a solver's simplex.
    fn shows_relaxation(&self) -> bool {
        self.options.encoding == Encoding::Int
            && self.options.runs(Pass::Relaxation)
            && self.survey.is_linear_program()
    }

    /// An integer from 0 to 1 that equals a Boolean variable.
    fn as_integer(&mut self, var: VarId) -> Number {
        let (symbol, is_new) = self.out.helper(format!("{} as Int", self.model.name(var)));
        let term = self.terms.node(TermRole::Arithmetic, &symbol, &[]);
        let bounds = Bounds::new(0, 1);
        if is_new {
            self.out.needs.integer_booleans = self.applies(Pass::Relaxation);
            self.out.push_str(&format!("(declare-const {symbol} Int)\n"));
            self.confine(term, bounds, &[bounds]);
            let is_one = self.at_most(Number::constant(1), Number::new(term, bounds));
            let boolean = self.variable(var);
            let agree = self.terms.iff(boolean, is_one);
            self.write("(assert", agree);
        }
        Number::new(term, bounds)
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
                    let y = self.sum(&[y, Number::constant(*offset)]);
                    self.compare(x, *relation, y)
                });
                let related = related.collect();
                self.count(related, Relation::AtLeast, Number::constant(*least))
            }
            Constraint::Lex { left, right, strict } => self.lex(left, right, *strict),
            Constraint::Table { list, table } => self.table(list, table),
            Constraint::ShortTable { list, table } => self.short_table(list, table),
            Constraint::FrameUpdate(frame) => self.frame_update(frame),
            folded => unreachable!("{folded:?} is folded into a formula of its own"),
        }
    }
}

impl Encode for Encoder<'_> {
    fn assert(&mut self, formula: &Formula) {
        let term = self.formula(formula);
        if self.out.check().is_ok() {
            self.write_assertion(term);
        }
    }

    fn assert_query(&mut self, formula: &Formula) {
        self.assert(formula);
    }

    fn require(&mut self, var: VarId) {
        self.out.needs.variables[var.index()] = true;
    }

    fn declare(&mut self, var: VarId) {
        self.out.text.extend_from_slice(b"(declare-const ");
        symbol::push_variable(self.model, var, &mut self.out.text);
        if is_boolean(self.model, var) {
            return self.out.text.extend_from_slice(b" Bool)\n");
        }
        let domain = self.model.domain(var);
        self.out.push_str(&format!(" {})\n", self.arithmetic.sort(Bounds::of(domain))));
        let term = self.variable(var);
        let intervals: Vec<_> =
            domain.intervals().iter().map(|&(low, high)| Bounds::new(low, high)).collect();
        self.confine(term, Bounds::of(domain), &intervals);
        self.terms.clear();
    }

    fn ask_for(&mut self, var: VarId) {
        self.out.start_readout();
        match self.array_of(var) {
            Some(matrix) => array::push_cell(self.model, matrix, var, &mut self.out.text),
            None => symbol::push_variable(self.model, var, &mut self.out.text),
        }
    }

    fn read(&mut self, var: VarId, next: &mut dyn FnMut() -> Option<Value>) -> Option<i64> {
        next()?.as_number(self.model.domain(var))
    }
}
