//! What is special to the `array` encoding, after MIN2SMT (Frühwirt, Koitz-Hristov, Wotawa, ModRef 2024):
//! matrices are arrays, their domains and `alldiff` are quantified, and lex order is recursive.

use std::io::Write;

use super::Encoder;
use super::number::Number;
use crate::model::{Declaration, Model, Operand, Table, VarId};
use crate::smt::arithmetic::Bounds;
use crate::smt::formula::{LinearAtom, is_boolean};
use crate::smt::symbol;
use crate::smt::term::{TermId, TermRole};

const LEX: &str = "((?v (Array Int Int)) (?w (Array Int Int)) (?i Int) (?n Int) (?tie Bool)) Bool
  (ite (>= ?i ?n)
    ?tie
    (or (< (select ?v ?i) (select ?w ?i))
      (and (= (select ?v ?i) (select ?w ?i)) (|lex order| ?v ?w (+ ?i 1) ?n ?tie)))))";

const SUM: &str = "((?v (Array Int Int)) (?n Int)) Int
  (ite (<= ?n 0) 0 (+ (select ?v (- ?n 1)) (|sum of| ?v (- ?n 1)))))";

/// Arrays are flat, with the last index running fastest.
pub fn push_cell(model: &Model, matrix: &Declaration, var: VarId, out: &mut Vec<u8>) {
    out.extend_from_slice(b"(select ");
    symbol::push_name(model.source.slice(matrix.name), out);
    write!(out, " {})", var.0 - matrix.variables.start).expect("a vector takes any bytes");
}

impl Encoder<'_> {
    /// Writes a matrix's declaration and the assertion of its domain.
    pub fn declare_array(&mut self, matrix: &Declaration) {
        let boolean = is_boolean(self.model, VarId(matrix.variables.start));
        self.out.push_str("(declare-const ");
        symbol::push_name(self.model.source.slice(matrix.name), &mut self.out.text);
        self.out.push_str(if boolean { " (Array Int Bool))\n" } else { " (Array Int Int))\n" });
        if !boolean {
            let array = self.matrix(matrix);
            let index = self.terms.atom("?i");
            let cell = self.terms.apply("select", &[array, index]);
            let intervals: Vec<_> =
                matrix.domain.intervals().iter().map(|&(low, high)| Bounds::new(low, high)).collect();
            let inside = self.is_index(index, matrix.variables.len());
            let allowed = self.within(cell, intervals[0], &intervals);
            let each = self.terms.implies(inside, allowed);
            let all = self.terms.node(TermRole::Binder, "forall ((?i Int))", &[each]);
            self.write_assertion(all);
        }
    }

    fn matrix(&mut self, matrix: &Declaration) -> TermId {
        let name = self.model.source.slice(matrix.name);
        self.terms.written(TermRole::Variable(VarId(matrix.variables.start)), &[], |out| {
            symbol::push_name(name, out)
        })
    }

    fn is_index(&mut self, index: TermId, length: usize) -> TermId {
        let places = Bounds::new(0, length as i64 - 1);
        self.within(index, places, &[places])
    }

    /// The array that `list` names, if it is the whole of one matrix of integers.
    fn declared_array(&mut self, list: &[Operand]) -> Option<(TermId, Bounds)> {
        let first = list.first()?.var().filter(|&var| !is_boolean(self.model, var))?;
        let matrix =
            self.array_of(first).filter(|matrix| matrix.vars().map(Operand::Var).eq(list.iter().copied()))?;
        Some((self.matrix(matrix), Bounds::of(&matrix.domain)))
    }

    /// The item of `list` at `index`, counted from `first`, if the list is a declared array.
    pub(super) fn array_item(&mut self, list: &[Operand], index: Number, first: i64) -> Option<Number> {
        let (array, bounds) = self.declared_array(list)?;
        let place = self.sum(&[index, Number::constant(-first)]);
        let place = self.in_sort(place, place.bounds);
        Some(Number::new(self.terms.apply("select", &[array, place]), bounds))
    }

    fn vector(&mut self, list: &[Operand]) -> TermId {
        if let Some((array, _)) = self.declared_array(list) {
            return array;
        }
        let names: Vec<String> = list.iter().map(|&item| self.model.operand_name(item)).collect();
        self.helper_array(format!("vector {}", names.join(",")), |encoder| encoder.operands(list))
    }

    fn helper_array(&mut self, description: String, items: impl FnOnce(&mut Self) -> Vec<Number>) -> TermId {
        let (symbol, is_new) = self.out.helper(description);
        if is_new {
            self.out.push_str(&format!("(declare-const {symbol} (Array Int Int))\n"));
            let cells = items(self).into_iter().enumerate().map(|(place, item)| {
                let sides =
                    [self.terms.atom(&format!("(select {symbol} {place})")), self.in_sort(item, item.bounds)];
                self.terms.apply("=", &sides)
            });
            let cells: Vec<TermId> = cells.collect();
            let filled = self.terms.and(&cells);
            self.write("(assert", filled);
        }
        self.terms.atom(&symbol)
    }

    fn recursive_function(&mut self, name: &str, definition: &str) -> String {
        let (symbol, is_new) = self.out.helper(name.to_owned());
        if is_new {
            self.out.push_str(&format!("(define-fun-rec {symbol} {definition}\n"));
        }
        symbol
    }

    pub(super) fn quantified_all_different(&mut self, list: &[Operand]) -> TermId {
        let array = self.vector(list);
        let ordered = self.terms.atom(&format!("(and (<= 0 ?i) (< ?i ?j) (< ?j {}))", list.len()));
        let items = ["?i", "?j"].map(|name| {
            let index = self.terms.atom(name);
            self.terms.apply("select", &[array, index])
        });
        let differ = self.terms.apply("distinct", &items);
        let each = self.terms.implies(ordered, differ);
        self.terms.node(TermRole::Binder, "forall ((?i Int) (?j Int))", &[each])
    }

    pub(super) fn recursive_lex(&mut self, left: &[Operand], right: &[Operand], strict: bool) -> TermId {
        let function = self.recursive_function("lex order", LEX);
        let rest = format!("0 {} {}", left.len(), !strict);
        let arguments = [self.vector(left), self.vector(right), self.terms.atom(&rest)];
        self.terms.apply(&function, &arguments)
    }

    pub(super) fn recursive_sum(&mut self, linear: &LinearAtom) -> TermId {
        let function = self.recursive_function("sum of", SUM);
        let names: Vec<String> =
            linear.pairs().map(|(weight, var)| format!("{weight}*{}", self.model.name(var))).collect();
        let array = self.helper_array(format!("terms {}", names.join(",")), |encoder| {
            let weighted = linear.pairs().map(|(weight, var)| {
                let item = encoder.operand(Operand::Var(var));
                encoder.product(Number::constant(weight), item)
            });
            weighted.collect()
        });
        let length = self.terms.atom(&linear.terms.len().to_string());
        // Bounds that straddle the constant, so that the comparison is written, not folded.
        let sum = Number::new(
            self.terms.apply(&function, &[array, length]),
            Bounds::new(linear.constant - 2, linear.constant + 2),
        );
        self.compare(sum, linear.relation, Number::constant(linear.constant))
    }

    pub(super) fn table_as_array(&mut self, list: &[Operand], table: &Table) -> TermId {
        let description = match &table.name {
            Some(name) => format!("table {name}"),
            None => format!("rows {:?}", table.values),
        };
        let array = self.helper_array(description, |_| {
            table.values.iter().map(|&value| Number::constant(value)).collect()
        });
        let row = self.terms.atom("?row");
        let mut parts = vec![self.is_index(row, table.height)];
        for (column, &item) in list.iter().enumerate() {
            let place = self.terms.atom(&format!("(+ (* {} ?row) {column})", table.arity));
            let item = self.operand(item);
            let sides = [self.terms.apply("select", &[array, place]), self.in_sort(item, item.bounds)];
            parts.push(self.terms.apply("=", &sides));
        }
        let matches = self.terms.and(&parts);
        self.terms.node(TermRole::Binder, "exists ((?row Int))", &[matches])
    }
}
