//! How symbols, sorts and operators are spelt in SMT-LIB.
//!
//! A scalar keeps its name, with `$` in front where a solver would take it for something else. A cell is `|m[1,2]|`, a
//! literal `x=3` or `x<=3`, and a helper `h12!3`. Definitions have a space in their name, and `let` names start with `?`.
//! None of `$`, `[`, `=`, `!`, space and `?` can occur in a MINION name, so all of these are distinct.

use std::io::Write;
use std::sync::LazyLock;

use ethnum::I256;
use rustc_hash::FxHashSet;

use crate::model::{Declaration, Model, VarId};
use crate::smt::Encoding;
use crate::smt::plan::Plan;
use crate::smt::symbol::{Sort, Symbol};
use crate::smt::term::{ArithmeticOperator, TermArena, TermId, TermOperator, Theory};

/// Words that SMT-LIB, Z3, cvc5 or Yices reserve in some logic.
static RESERVED: LazyLock<FxHashSet<&str>> =
    LazyLock::new(|| include_str!("reserved.txt").split_whitespace().collect());

pub const ALL_NARROWED: &str = "all!narrowed";

pub struct Names {
    /// The symbols of all variables, end to end.
    text: Vec<u8>,
    /// Where each variable's symbol starts, and where the last one ends.
    starts: Vec<usize>,
    /// Both without their bars, by their index in the survey.
    quotients: Vec<String>,
    tables: Vec<String>,
}

impl Names {
    pub fn new(plan: &Plan) -> Self {
        let model = plan.model;
        let quotient = |&(x, y)| format!("{} div {}", model.operand_name(x), model.operand_name(y));
        let mut names = Self {
            text: Vec::new(),
            starts: Vec::with_capacity(model.var_count() + 1),
            quotients: plan.survey.quotients.iter().map(quotient).collect(),
            tables: plan.survey.tables.values().enumerate().map(|(index, table)| table.name(index)).collect(),
        };
        names.starts.push(0);
        for declaration in &model.declarations {
            names.add(model, declaration, plan.options.encoding == Encoding::Array);
        }
        names
    }

    fn add(&mut self, model: &Model, declaration: &Declaration, is_array: bool) {
        let name = model.source.slice(declaration.name);
        let mut indices = vec![0; declaration.shape.len()];
        for offset in 0..declaration.variables.len() {
            if declaration.shape.is_empty() {
                push_name(name, &mut self.text);
            } else if is_array {
                // Arrays are flat, with the last index running fastest.
                self.text.extend_from_slice(b"(select ");
                push_name(name, &mut self.text);
                self.text.push(b' ');
                push_number(offset, &mut self.text);
                self.text.push(b')');
            } else {
                push_cell(name, &indices, &mut self.text);
                advance(&mut indices, &declaration.shape);
            }
            self.starts.push(self.text.len());
        }
    }

    #[inline]
    fn variable(&self, var: VarId) -> &[u8] {
        &self.text[self.starts[var.index()]..self.starts[var.index() + 1]]
    }

    #[inline]
    pub fn push_symbol(&self, symbol: Symbol, out: &mut Vec<u8>) {
        match symbol {
            Symbol::Variable(var) => out.extend_from_slice(self.variable(var)),
            Symbol::Equals(var, value) => self.push_literal(var, b"=", value, out),
            Symbol::AtMost(var, value) => self.push_literal(var, b"<=", value, out),
            Symbol::Helper { block, number } => {
                out.push(b'h');
                push_number(block + 1, out);
                out.push(b'!');
                push_number(number, out);
            }
            _ => self.push_rare_symbol(symbol, out),
        }
    }

    #[inline]
    fn push_literal(&self, var: VarId, relation: &[u8], value: i64, out: &mut Vec<u8>) {
        let name = self.variable(var);
        let is_quoted = name[0] == b'|';
        out.extend_from_slice(&name[..name.len() - usize::from(is_quoted)]);
        out.extend_from_slice(relation);
        push_number(value, out);
        if is_quoted {
            out.push(b'|');
        }
    }

    fn push_rare_symbol(&self, symbol: Symbol, out: &mut Vec<u8>) {
        let text = |var| String::from_utf8_lossy(self.variable(var));
        let bare = |var| text(var).replace(['|', '(', ')'], "");
        match symbol {
            Symbol::Narrowed(var) => write!(out, "|{} narrowed|", bare(var)),
            Symbol::AllNarrowed => out.write_all(ALL_NARROWED.as_bytes()),
            Symbol::AsInteger(var) => write!(out, "|{} as Int|", bare(var)),
            Symbol::Bit(var, bit) => write!(out, "|bit {bit} of {}|", bare(var)),
            // Its first cell is `(select NAME 0)`.
            Symbol::Matrix(first) => write!(out, "{}", text(first).split(' ').nth(1).unwrap_or_default()),
            Symbol::Quotient(index) => write!(out, "|{}|", self.quotients[index as usize]),
            Symbol::Table { index, part: 0 } => write!(out, "|{}|", self.tables[index as usize]),
            Symbol::Table { index, part } => {
                write!(out, "|{}, part {}|", self.tables[index as usize], part + 1)
            }
            Symbol::Parameter(index) => write!(out, "?c{index}"),
            Symbol::Condition(number) => {
                out.extend_from_slice(b"c!");
                return push_number(number, out);
            }
            _ => unreachable!("{symbol:?} is not rare"),
        }
        .expect("a vector takes any bytes");
    }

    /// Appends what stands before the arguments of `term`.
    #[inline]
    pub fn push_operator(&self, terms: &TermArena, term: TermId, out: &mut Vec<u8>) {
        let word = match terms.operator(term) {
            TermOperator::Symbol(symbol) => return self.push_symbol(symbol, out),
            TermOperator::Integer(value) => return push_integer(terms.numbers(value)[0], out),
            TermOperator::BitVector { value, width } => {
                return push_bit_vector(terms.numbers(value)[0], width, out);
            }
            TermOperator::Truncate(width) => {
                return push_indexed("extract", &[(width - 1).into(), I256::ZERO], out);
            }
            TermOperator::Extend(bits, Theory::Signed) => {
                return push_indexed("sign_extend", &[bits.into()], out);
            }
            TermOperator::Extend(bits, _) => return push_indexed("zero_extend", &[bits.into()], out),
            TermOperator::Z3Count(name, indices) => return push_indexed(name, terms.numbers(indices), out),
            TermOperator::Truth(true) => "true",
            TermOperator::Truth(false) => "false",
            TermOperator::Not => "not",
            TermOperator::And => "and",
            TermOperator::Or | TermOperator::Rows => "or",
            TermOperator::Xor => "xor",
            TermOperator::Implies => "=>",
            TermOperator::Ite => "ite",
            TermOperator::Equal => "=",
            TermOperator::Distinct => "distinct",
            TermOperator::Arithmetic(operator, theory) => arithmetic_word(operator, theory),
            TermOperator::ArrayWord(word) | TermOperator::Binder(word) => word,
        };
        out.extend_from_slice(word.as_bytes());
    }
}

fn arithmetic_word(operator: ArithmeticOperator, theory: Theory) -> &'static str {
    let [integers, unsigned, signed] = match operator {
        ArithmeticOperator::Add => ["+", "bvadd", "bvadd"],
        ArithmeticOperator::Scale | ArithmeticOperator::Multiply => ["*", "bvmul", "bvmul"],
        ArithmeticOperator::AtMost => ["<=", "bvule", "bvsle"],
        ArithmeticOperator::AtLeast => [">=", "bvuge", "bvsge"],
        ArithmeticOperator::Less => ["<", "bvult", "bvslt"],
    };
    match theory {
        Theory::Integers => integers,
        Theory::Unsigned => unsigned,
        Theory::Signed => signed,
    }
}

pub fn push_sort(sort: Sort, out: &mut Vec<u8>) {
    match sort {
        Sort::Bool => out.extend_from_slice(b"Bool"),
        Sort::Int => out.extend_from_slice(b"Int"),
        Sort::BitVector(width) => push_indexed("BitVec", &[width.into()], out),
        Sort::BoolArray => out.extend_from_slice(b"(Array Int Bool)"),
        Sort::IntArray => out.extend_from_slice(b"(Array Int Int)"),
    }
}

#[inline]
pub fn push_number(number: impl itoa::Integer, out: &mut Vec<u8>) {
    // Numbers are short, so a loop is quicker than a call to `memcpy`.
    out.extend(itoa::Buffer::new().format(number).bytes());
}

fn push_magnitude(value: I256, out: &mut Vec<u8>) {
    match u64::try_from(value.abs()) {
        Ok(small) => push_number(small, out),
        Err(_) => out.extend_from_slice(value.abs().to_string().as_bytes()),
    }
}

fn push_integer(value: I256, out: &mut Vec<u8>) {
    if value >= 0 {
        return push_magnitude(value, out);
    }
    out.extend_from_slice(b"(- ");
    push_magnitude(value, out);
    out.push(b')');
}

fn push_bit_vector(value: I256, width: u32, out: &mut Vec<u8>) {
    out.extend_from_slice(if value < 0 { b"(bvneg (_ bv" } else { b"(_ bv" });
    push_magnitude(value.abs() & ((I256::ONE << width) - 1), out);
    out.push(b' ');
    push_number(width, out);
    out.extend_from_slice(if value < 0 { b"))" } else { b")" });
}

/// As `(_ extract 3 0)`.
fn push_indexed(name: &str, indices: &[I256], out: &mut Vec<u8>) {
    out.extend_from_slice(b"(_ ");
    out.extend_from_slice(name.as_bytes());
    for &index in indices {
        out.push(b' ');
        push_magnitude(index, out);
    }
    out.push(b')');
}

fn push_cell(name: &str, indices: &[usize], out: &mut Vec<u8>) {
    out.push(b'|');
    out.extend_from_slice(name.as_bytes());
    for (axis, &index) in indices.iter().enumerate() {
        out.push(if axis == 0 { b'[' } else { b',' });
        push_number(index, out);
    }
    out.extend_from_slice(b"]|");
}

/// Moves `indices` on to the next cell.
fn advance(indices: &mut [usize], shape: &[usize]) {
    for (index, &size) in indices.iter_mut().zip(shape).rev() {
        *index = (*index + 1) % size;
        if *index > 0 {
            return;
        }
    }
}

fn push_name(name: &str, out: &mut Vec<u8>) {
    // `bv…` covers the operators and the numerals `bv0`, `bv1` and so on.
    if name.starts_with(|c: char| c.is_ascii_digit()) || name.starts_with("bv") || RESERVED.contains(name) {
        out.push(b'$');
    }
    out.extend_from_slice(name.as_bytes());
}
