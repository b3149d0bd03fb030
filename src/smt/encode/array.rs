//! What is special to the `array` encoding, after MIN2SMT (Frühwirt, Koitz-Hristov, Wotawa, ModRef 2024):
//! matrices are arrays, their domains and `alldiff` are quantified, and lex order is recursive.

use super::Encoder;
use super::number::Number;
use crate::model::{Declaration, Operand, Table, VarId};
use crate::smt::arithmetic::Bounds;
use crate::smt::formula::LinearAtom;
use crate::smt::plan::Plan;
use crate::smt::symbol::{Sort, Symbol};
use crate::smt::term::{TermArena, TermId, TermOperator};
use crate::smt::{Encoding, Pass};

const LEX: &str = "(define-fun-rec |lex order| ((?v (Array Int Int)) (?w (Array Int Int)) (?i Int) (?n Int) (?tie Bool)) Bool
  (ite (>= ?i ?n)
    ?tie
    (or (< (select ?v ?i) (select ?w ?i))
      (and (= (select ?v ?i) (select ?w ?i)) (|lex order| ?v ?w (+ ?i 1) ?n ?tie)))))\n\n";

const SUM: &str = "(define-fun-rec |sum of| ((?v (Array Int Int)) (?n Int)) Int
  (ite (<= ?n 0) 0 (+ (select ?v (- ?n 1)) (|sum of| ?v (- ?n 1)))))\n\n";

/// The definitions that a script starts with.
pub fn recursive_functions(plan: &Plan) -> String {
    let has_lex = plan.survey.has_lex || plan.options.better_than.is_some();
    let wanted = [(LEX, has_lex), (SUM, !plan.options.runs(Pass::Unroll))];
    wanted
        .into_iter()
        .filter(|&(_, is_wanted)| is_wanted && plan.has_quantifiers())
        .map(|(text, _)| text)
        .collect()
}

impl Encoder<'_> {
    fn word(&mut self, word: &'static str, arguments: &[TermId]) -> TermId {
        self.state.terms.apply(TermOperator::ArrayWord(word), arguments)
    }

    /// Declares a matrix, and where quantifiers are allowed asserts its domain.
    pub(super) fn declare_array(&mut self, matrix: &Declaration) {
        let first = VarId(matrix.variables.start);
        let is_bool = self.plan.is_bool(first);
        self.sink.declare(Symbol::Matrix(first), if is_bool { Sort::BoolArray } else { Sort::IntArray });
        if !is_bool && self.plan.has_quantifiers() {
            let array = self.state.terms.symbol(Symbol::Matrix(first));
            let index = self.word("?i", &[]);
            let cell = self.word("select", &[array, index]);
            let inside = self.is_index(index, matrix.variables.len());
            let allowed = self.within_domain(cell, &matrix.domain);
            let each = self.state.terms.implies(inside, allowed);
            let all = self.state.terms.apply(TermOperator::Binder("forall ((?i Int))"), &[each]);
            self.assert_term(all);
        }
    }

    fn is_index(&mut self, index: TermId, length: usize) -> TermId {
        let indices = Bounds::new(0, length as i64 - 1);
        self.within(index, indices, &[indices])
    }

    /// The array that `list` names, if it is the whole of one matrix of integers.
    fn declared_array(&mut self, list: &[Operand]) -> Option<(TermId, Bounds)> {
        let first = list.first()?.var().filter(|_| self.options.encoding == Encoding::Array)?;
        let matrix = self.model.declaration(first);
        let is_whole = !matrix.shape.is_empty() && matrix.vars().map(Operand::Var).eq(list.iter().copied());
        (is_whole && !self.plan.is_bool(first))
            .then(|| (self.state.terms.symbol(Symbol::Matrix(first)), Bounds::of(&matrix.domain)))
    }

    /// The item of `list` at `index`, counted from `first`, if the list is a declared array.
    pub(super) fn array_item(&mut self, list: &[Operand], index: Number, first: i64) -> Option<Number> {
        let (array, bounds) = self.declared_array(list)?;
        let offset = self.sum(&[index, Number::constant(-first)]);
        let offset = self.in_sort(offset, offset.bounds);
        Some(Number::new(self.word("select", &[array, offset]), bounds))
    }

    fn vector(&mut self, list: &[Operand]) -> TermId {
        if let Some((array, _)) = self.declared_array(list) {
            return array;
        }
        let items = self.operands(list);
        self.helper_array(items)
    }

    fn helper_array(&mut self, items: Vec<Number>) -> TermId {
        let helper = self.state.new_helper();
        self.declare_filled_array(helper, items);
        self.state.terms.symbol(helper)
    }

    pub(super) fn declare_filled_array(&mut self, symbol: Symbol, items: Vec<Number>) {
        self.sink.declare(symbol, Sort::IntArray);
        let array = self.state.terms.symbol(symbol);
        let cells = items.into_iter().zip(0_u64..).map(|(item, index)| {
            let index = self.state.terms.integer(index);
            let sides = [self.word("select", &[array, index]), self.in_sort(item, item.bounds)];
            self.state.terms.apply(TermOperator::Equal, &sides)
        });
        let cells: Vec<TermId> = cells.collect();
        let filled = self.state.terms.and(&cells);
        self.sink.assert(&self.state.terms, filled);
    }

    pub(super) fn quantified_all_different(&mut self, list: &[Operand]) -> TermId {
        let array = self.vector(list);
        let [i, j] = ["?i", "?j"].map(|name| self.word(name, &[]));
        let [zero, length] = [0, list.len() as u64].map(|end| self.state.terms.integer(end));
        let ordered = [self.word("<=", &[zero, i]), self.word("<", &[i, j, length])];
        let ordered = self.state.terms.and(&ordered);
        let items = [i, j].map(|index| self.word("select", &[array, index]));
        let differ = self.state.terms.apply(TermOperator::Distinct, &items);
        let each = self.state.terms.implies(ordered, differ);
        self.state.terms.apply(TermOperator::Binder("forall ((?i Int) (?j Int))"), &[each])
    }

    pub(super) fn recursive_lex(&mut self, left: &[Operand], right: &[Operand], strict: bool) -> TermId {
        let [start, length] = [0, left.len() as u64].map(|end| self.state.terms.integer(end));
        let arguments = [self.vector(left), self.vector(right), start, length, TermArena::truth(!strict)];
        self.word("|lex order|", &arguments)
    }

    pub(super) fn recursive_sum(&mut self, linear: &LinearAtom) -> TermId {
        let items = linear.pairs().map(|(weight, var)| self.scaled(weight, var)).collect();
        let arguments = [self.helper_array(items), self.state.terms.integer(linear.terms.len() as u64)];
        // Bounds that straddle the constant, so that the comparison is written, not folded.
        let sum = Number::new(
            self.word("|sum of|", &arguments),
            Bounds::new(linear.constant - 2, linear.constant + 2),
        );
        self.compare(sum, linear.relation, Number::constant(linear.constant))
    }

    /// `items` are a row of the table with this `index` in the survey, which an array holds row after row.
    pub(super) fn is_row_of_array(&mut self, items: &[Number], table: &Table, index: u32) -> TermId {
        let array = self.state.terms.symbol(Symbol::Table { index, part: 0 });
        let row = self.word("?row", &[]);
        let mut parts = vec![self.is_index(row, table.height)];
        for (&item, column) in items.iter().zip(0..) {
            let [arity, column] = [table.arity as u64, column].map(|number| self.state.terms.integer(number));
            let start = self.word("*", &[arity, row]);
            let offset = self.word("+", &[start, column]);
            let sides = [self.word("select", &[array, offset]), self.in_sort(item, item.bounds)];
            parts.push(self.state.terms.apply(TermOperator::Equal, &sides));
        }
        let matches = self.state.terms.and(&parts);
        self.state.terms.apply(TermOperator::Binder("exists ((?row Int))"), &[matches])
    }
}
