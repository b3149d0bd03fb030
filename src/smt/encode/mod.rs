//! Formulas to terms. Each constraint is encoded once, for integers and bit-vectors alike.
//!
//! A constraint's term is true exactly when the constraint holds, so it can be negated and nested
//! freely. The few helpers are defined at top level, by conditions that can always be met.

mod array;
mod counting;
mod functions;
mod globals;
mod number;
mod table;

use std::collections::BTreeMap;
use std::io::{self, Write};

use rustc_hash::FxHashMap;

use self::number::Number;
use super::arithmetic::{Arithmetic, BitVectors, Bounds, Integers};
use super::backlog::Backlog;
use super::formula::{Formula, Linear, Weighted, is_boolean};
use super::layout::Layout;
use super::survey::Survey;
use super::term::{Role, Term, Terms};
use super::tokens::Value;
use super::{CompileOptions, Encoding, Pass, symbol};
use crate::model::{Constraint, Declaration, Domain, Model, Operand, Relation, VarId};
use crate::stop::{Halt, Stop};

/// The clock is read once in this many steps of a large constraint.
const POLL_STEPS: u32 = 4096;
/// A request for values goes on to a new line after this many characters.
const LINE: usize = 100;

/// What a script asks of an encoder.
pub trait Encode<'m> {
    /// The encoder of integers or bit-vectors, which holds the options and the finished text.
    fn words(&self) -> &Encoder<'m>;
    fn words_mut(&mut self) -> &mut Encoder<'m>;
    /// Writes the assertion for `formula`, after any helpers that it is the first to need.
    fn assert(&mut self, formula: &Formula);
    /// Writes an assertion on the values of declared variables, with no new symbol.
    fn assert_query(&mut self, formula: &Formula);
    /// Has `var` declared even if no constraint uses it.
    fn require(&mut self, var: VarId);
    fn declares(&self, var: VarId) -> bool;
    /// Writes a variable's declaration, with whatever keeps it within its domain.
    fn declare(&mut self, var: VarId);
    fn finish_declarations(&mut self) {}
    /// Declares `var` as an integer or a bit-vector too, unless it is one.
    fn make_numeric(&mut self, _var: VarId) {}
    /// Writes the terms whose values give that of `var`.
    fn ask_for(&mut self, var: VarId);
    /// The value of `var`, from the values of those terms.
    fn read(&self, var: VarId, next: &mut dyn FnMut() -> Option<Value>) -> Option<i64>;
}

/// What the text written so far needs declared.
pub struct Needs {
    pub variables: Vec<bool>,
    pub arithmetic: bool,
    pub non_linear: bool,
    pub z3_extensions: bool,
    pub integer_booleans: bool,
}

pub struct Encoder<'m> {
    pub model: &'m Model,
    /// With the encoding chosen, never `Auto`.
    pub options: CompileOptions,
    pub arithmetic: &'static dyn Arithmetic,
    survey: Survey,
    /// Those of the assertion that is being built.
    pub terms: Terms,
    layout: Layout,
    /// The symbol of each helper defined so far, by a text that describes it fully.
    helpers: FxHashMap<String, String>,
    /// The finished text, which the caller drains.
    pub out: Vec<u8>,
    pub backlog: Backlog,
    pub needs: Needs,
    /// How often each pass changed something.
    pub applied: BTreeMap<Pass, usize>,
    stop: Stop,
    steps: u32,
    /// Once this is set, terms are left unfinished, and the text must not be used.
    pub halt: Option<Halt>,
    /// Where in `out` the current line of a request for values starts.
    line_start: usize,
}

impl<'m> Encoder<'m> {
    pub fn new(model: &'m Model, options: CompileOptions, survey: Survey, stop: Stop) -> Self {
        let arithmetic: &dyn Arithmetic =
            if options.encoding.has_bit_vectors() { &BitVectors } else { &Integers };
        let variables = vec![options.keep_unused; model.var_count()];
        let needs = Needs {
            variables,
            arithmetic: false,
            non_linear: false,
            z3_extensions: false,
            integer_booleans: false,
        };
        let (terms, layout) = (Terms::new(), Layout::default());
        Self {
            model,
            options,
            arithmetic,
            survey,
            terms,
            layout,
            helpers: FxHashMap::default(),
            out: Vec::new(),
            backlog: Backlog::new(),
            needs,
            applied: BTreeMap::new(),
            stop,
            steps: 0,
            halt: None,
            line_start: 0,
        }
    }

    /// Asserts a term, and forgets all terms.
    pub fn write_assertion(&mut self, term: Term) {
        self.write("(assert", term);
        self.terms.clear();
    }

    /// Hands over the finished text, if there is more than `above` bytes of it.
    pub fn drain(&mut self, out: &mut dyn Write, above: usize) -> io::Result<()> {
        if self.out.len() > above {
            out.write_all(&self.out)?;
            self.out.clear();
        }
        Ok(())
    }

    /// Moves the finished text to the backlog, if there is more than `above` bytes of it.
    pub fn set_aside(&mut self, above: usize) {
        if self.out.len() > above {
            self.backlog.push(&self.out);
            self.out.clear();
        }
    }

    /// Counts a step, and says whether to give up.
    #[inline]
    pub fn is_halted(&mut self) -> bool {
        self.steps = self.steps.wrapping_add(1);
        if self.steps.is_multiple_of(POLL_STEPS) && self.halt.is_none() {
            self.halt = self.stop.check().err();
        }
        self.halt.is_some()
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

    /// Writes the blank or the line break before one more term of a request for values.
    pub fn start_readout(&mut self) {
        self.line_start = self.line_start.min(self.out.len());
        if self.out.len() - self.line_start > LINE {
            self.line_start = self.out.len();
            self.out.extend_from_slice(b"\n ");
        }
        self.out.push(b' ');
    }

    pub fn write_text(&mut self, text: &str) {
        self.out.extend_from_slice(text.as_bytes());
    }

    fn write(&mut self, opening: &str, term: Term) {
        let needs = &mut self.needs;
        self.layout.write(&self.terms, opening, term, &mut self.out, |role| match role {
            Role::Variable(var) => needs.variables[var.index()] = true,
            Role::Arithmetic => needs.arithmetic = true,
            Role::NonLinear => needs.non_linear = true,
            Role::Z3Extension => needs.z3_extensions = true,
            _ => {}
        });
    }

    /// Whether `pass` is on. Ask only where it would change something, since this counts a use.
    pub fn applies(&mut self, pass: Pass) -> bool {
        let on = self.options.runs(pass);
        if on {
            *self.applied.entry(pass).or_default() += 1;
        }
        on
    }

    /// The symbol of the helper that `description` stands for, and whether it still needs defining.
    /// It depends on the description alone, so other constraints never rename it.
    fn helper(&mut self, description: String) -> (String, bool) {
        if let Some(symbol) = self.helpers.get(&description) {
            return (symbol.clone(), false);
        }
        let mut symbol = format!("|{description}|");
        if description.len() > 60 {
            symbol = format!("|{}... {:032x}|", &description[..24], symbol::fingerprint(description.bytes()));
        }
        self.helpers.insert(description, symbol.clone());
        (symbol, true)
    }

    /// The matrix that holds `var`, if matrices are arrays.
    pub fn array_of(&self, var: VarId) -> Option<&'m Declaration> {
        let declaration = self.model.declaration(var);
        (self.options.encoding == Encoding::Array && !declaration.shape.is_empty()).then_some(declaration)
    }

    fn variable(&mut self, var: VarId) -> Term {
        let (model, matrix) = (self.model, self.array_of(var));
        self.terms.written(Role::Variable(var), &[], |out| match matrix {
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

    pub fn formula(&mut self, formula: &Formula) -> Term {
        let parts: smallvec::SmallVec<[Term; 8]> =
            formula.parts().iter().map(|part| self.formula(part)).collect();
        match formula {
            Formula::Constant(truth) => Terms::truth(*truth),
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

    fn operand_in(&mut self, operand: Operand, set: &Domain) -> Term {
        let number = self.operand(operand);
        self.member(number, &self.model.operand_domain(operand), set)
    }

    #[inline(never)]
    fn linear(&mut self, linear: &Linear) -> Term {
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
            sides[0].extend(linear.terms.chunks(most_items).map(|part| self.part_of_sum(part)));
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
        let (symbol, is_new) = self.helper(format!("{} as Int", self.model.name(var)));
        let (term, bounds) = (self.terms.node(Role::Arithmetic, &symbol, &[]), Bounds::new(0, 1));
        if is_new {
            self.needs.integer_booleans = self.applies(Pass::Relaxation);
            self.write_text(&format!("(declare-const {symbol} Int)\n"));
            self.confine(term, bounds, &[bounds]);
            let is_one = self.at_most(Number::constant(1), Number::new(term, bounds));
            let boolean = self.variable(var);
            let agree = self.terms.iff(boolean, is_one);
            self.write("(assert", agree);
        }
        Number::new(term, bounds)
    }

    /// Defines some terms of a very long sum under a name, so that they need not be held with the rest.
    fn part_of_sum(&mut self, part: &[Weighted]) -> Number {
        let mark = self.terms.mark();
        let numbers: Vec<Number> = part.iter().map(|term| self.scaled(term.weight, term.var)).collect();
        let sum = self.sum(&numbers);
        let words: Vec<String> = part
            .iter()
            .map(|&Weighted { weight, var }| format!("{weight}*{}", self.model.name(var)))
            .collect();
        let fingerprint = symbol::fingerprint(words.join(" ").into_bytes());
        let (symbol, is_new) = self.helper(format!("part of a sum {fingerprint:032x}"));
        if is_new {
            let term = self.in_sort(sum, sum.bounds);
            self.write(&format!("(define-fun {symbol} () {}", self.arithmetic.sort(sum.bounds)), term);
            self.set_aside(0);
        }
        self.terms.forget_since(mark);
        Number::new(self.terms.node(Role::Arithmetic, &symbol, &[]), sum.bounds)
    }

    #[inline(never)]
    fn atom(&mut self, constraint: &Constraint) -> Term {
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
                    let (x, y) = (self.operand(x), self.operand(y));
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

impl<'m> Encode<'m> for Encoder<'m> {
    fn words(&self) -> &Self {
        self
    }

    fn words_mut(&mut self) -> &mut Self {
        self
    }

    fn assert(&mut self, formula: &Formula) {
        let term = self.formula(formula);
        if self.halt.is_none() {
            self.write_assertion(term);
        }
    }

    fn assert_query(&mut self, formula: &Formula) {
        self.assert(formula);
    }

    fn require(&mut self, var: VarId) {
        self.needs.variables[var.index()] = true;
    }

    fn declares(&self, var: VarId) -> bool {
        self.needs.variables[var.index()]
    }

    fn declare(&mut self, var: VarId) {
        self.out.extend_from_slice(b"(declare-const ");
        symbol::push_variable(self.model, var, &mut self.out);
        if is_boolean(self.model, var) {
            return self.out.extend_from_slice(b" Bool)\n");
        }
        let domain = self.model.domain(var);
        self.write_text(&format!(" {})\n", self.arithmetic.sort(Bounds::of(domain))));
        let term = self.variable(var);
        let intervals: Vec<_> =
            domain.intervals().iter().map(|&(low, high)| Bounds::new(low, high)).collect();
        self.confine(term, Bounds::of(domain), &intervals);
        self.terms.clear();
    }

    fn ask_for(&mut self, var: VarId) {
        self.start_readout();
        match self.array_of(var) {
            Some(matrix) => array::push_cell(self.model, matrix, var, &mut self.out),
            None => symbol::push_variable(self.model, var, &mut self.out),
        }
    }

    fn read(&self, var: VarId, next: &mut dyn FnMut() -> Option<Value>) -> Option<i64> {
        next()?.as_number(self.model.domain(var))
    }
}
