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

use rustc_hash::FxHashMap;

use self::number::Number;
use super::arithmetic::{Arithmetic, BitVectors, Bounds, Integers};
use super::formula::{Formula, Linear, is_boolean};
use super::layout::Layout;
use super::survey::Survey;
use super::term::{Role, Term, Terms};
use super::{CompileOptions, Encoding, Pass, symbol};
use crate::model::{Constraint, Declaration, Domain, Model, Operand, Relation, VarId};

/// What the text written so far needs declared.
pub struct Needs {
    pub variables: Vec<bool>,
    pub arithmetic: bool,
    pub non_linear: bool,
    pub z3_extensions: bool,
}

pub struct Encoder<'m> {
    model: &'m Model,
    /// With the encoding chosen, never `Auto`.
    pub options: CompileOptions,
    pub arithmetic: &'static dyn Arithmetic,
    survey: Survey,
    terms: Terms,
    layout: Layout,
    /// The symbol of each helper defined so far, by a text that describes it fully.
    helpers: FxHashMap<String, String>,
    /// The finished text, which the caller drains.
    pub out: Vec<u8>,
    pub needs: Needs,
    /// How often each pass changed something.
    pub applied: BTreeMap<Pass, usize>,
}

impl<'m> Encoder<'m> {
    pub fn new(model: &'m Model, options: CompileOptions, survey: Survey) -> Self {
        let arithmetic: &dyn Arithmetic =
            if options.encoding == Encoding::Bv { &BitVectors } else { &Integers };
        let variables = vec![options.keep_unused; model.var_count()];
        let needs = Needs { variables, arithmetic: false, non_linear: false, z3_extensions: false };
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
            needs,
            applied: BTreeMap::new(),
        }
    }

    /// Writes the assertion for `formula`, after any helpers that it is the first to need.
    pub fn assert(&mut self, formula: &Formula) {
        self.terms.clear();
        let term = self.formula(formula);
        self.write("(assert", term);
    }

    /// Writes a variable's declaration, and the assertion of its domain unless its sort says it all.
    pub fn declare(&mut self, var: VarId) {
        self.terms.clear();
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
    }

    /// Writes Z3's `minimize` or `maximize`.
    pub fn optimise(&mut self, operand: Operand, maximise: bool) {
        self.terms.clear();
        let mut number = self.operand(operand);
        // Z3 reads a bit-vector objective as unsigned.
        if self.options.encoding == Encoding::Bv && number.bounds.low < 0 {
            number = self.sum(&[number, Number::constant(-number.bounds.low)]);
        }
        let term = self.in_sort(number, number.bounds);
        self.write(if maximise { "(maximize" } else { "(minimize" }, term);
    }

    /// Writes the term that reads a variable.
    pub fn mention(&mut self, var: VarId) {
        match self.array_of(var) {
            Some(matrix) => array::push_cell(self.model, matrix, var, &mut self.out),
            None => symbol::push_variable(self.model, var, &mut self.out),
        }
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
    fn applies(&mut self, pass: Pass) -> bool {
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
            // FNV-1a, which unlike a library's hash is the same in every build.
            let step = |hash: u128, byte: u8| (hash ^ u128::from(byte)).wrapping_mul((1 << 88) + 0x13b);
            let hash = description.bytes().fold(0x6c62_272e_07bb_0142_62b8_2175_6295_c58d, step);
            symbol = format!("|{}... {hash:032x}|", &description[..24]);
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

    fn formula(&mut self, formula: &Formula) -> Term {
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
        if linear.terms.iter().all(|&(_, var)| is_boolean(self.model, var))
            && let Some(term) = self.boolean_sum(linear)
        {
            return term;
        }
        // Negative terms move to the other side, as a person would write them.
        let mut sides = [Vec::new(), Vec::new()];
        for &(weight, var) in &linear.terms {
            let number = self.operand(Operand::Var(var));
            sides[usize::from(weight < 0)].push(self.product(Number::constant(weight.abs()), number));
        }
        match linear.constant {
            constant if constant < 0 && !sides[1].is_empty() => sides[0].push(Number::constant(-constant)),
            constant => sides[1].push(Number::constant(constant)),
        }
        let [left, right] = sides.map(|side| self.sum(&side));
        self.compare(left, linear.relation, right)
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
