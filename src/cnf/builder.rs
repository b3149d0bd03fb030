//! The sink that builds a CNF. A clause stays a clause, and any other term becomes gates.

use std::rc::Rc;

use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use super::gates::{Bits, Circuit, FALSE, TRUE};
use super::{Cnf, Meaning};
use crate::smt::sink::Sink;
use crate::smt::symbol::{SmtLiteral, Sort, Symbol};
use crate::smt::term::{ArithmeticOperator, TermArena, TermId, TermOperator, Theory};
use crate::support::stop::{Halt, Stop};

/// The limits are checked once in this many steps.
const POLL_STEPS: u32 = 4096;

/// A shared table.
struct Function {
    terms: TermArena,
    body: TermId,
}

/// One evaluation of the terms in an arena.
struct Frame<'t> {
    terms: &'t TermArena,
    parameters: Vec<Bits>,
    known: FxHashMap<TermId, Bits>,
}

impl<'t> Frame<'t> {
    fn new(terms: &'t TermArena, parameters: Vec<Bits>) -> Self {
        Self { terms, parameters, known: FxHashMap::default() }
    }
}

pub struct CnfBuilder {
    circuit: Circuit,
    values: FxHashMap<Symbol, Bits>,
    functions: FxHashMap<Symbol, Rc<Function>>,
    meanings: Vec<Meaning>,
    stop: Stop,
    /// Terms and pairs so far.
    steps: u32,
    most_literals: usize,
    /// Once this is set, nothing more is built.
    halt: Option<Halt>,
}

impl CnfBuilder {
    /// It gives up soon after `most_literals`.
    pub fn new(most_literals: usize, stop: &Stop) -> Self {
        Self {
            circuit: Circuit::new(),
            values: FxHashMap::default(),
            functions: FxHashMap::default(),
            meanings: Vec::new(),
            stop: stop.clone(),
            steps: 0,
            most_literals,
            halt: None,
        }
    }

    pub fn finish(self) -> Result<Cnf, Halt> {
        self.check()?;
        let Circuit { variable_count, literals, .. } = self.circuit;
        Ok(Cnf { variable_count, literals, meanings: self.meanings, comments: Vec::new(), projection: None })
    }

    fn bind(&mut self, symbol: Symbol, sort: Sort, literals: Bits) {
        if let Symbol::Variable(_) | Symbol::Equals(..) | Symbol::AtMost(..) = symbol {
            self.meanings.push(Meaning { symbol, sort, literals: literals.clone() });
        }
        self.values.insert(symbol, literals);
    }

    fn step(&mut self) -> Result<(), Halt> {
        self.check()?;
        self.steps = self.steps.wrapping_add(1);
        if self.steps.is_multiple_of(POLL_STEPS) { self.stop.check() } else { Ok(()) }
    }

    /// A conjunction at the top is split, and a disjunction is a clause. They need no gates.
    fn require(&mut self, frame: &mut Frame, term: TermId) -> Result<(), Halt> {
        let parts = match frame.terms.operator(term) {
            TermOperator::And => {
                return frame.terms.arguments(term).iter().try_for_each(|&part| self.require(frame, part));
            }
            TermOperator::Or => frame.terms.arguments(term),
            _ => &[term],
        };
        let clause = parts.iter().map(|&part| Ok(self.evaluate(frame, part)?[0]));
        let clause = clause.collect::<Result<SmallVec<[i32; 16]>, Halt>>()?;
        self.circuit.clause(&clause);
        Ok(())
    }

    fn evaluate(&mut self, frame: &mut Frame, term: TermId) -> Result<Bits, Halt> {
        self.step()?;
        let terms = frame.terms;
        if terms.arguments(term).is_empty() {
            return Ok(self.constant(frame, term));
        }
        if let Some(known) = frame.known.get(&term) {
            return Ok(known.clone());
        }
        let arguments = terms.arguments(term).iter().map(|&argument| self.evaluate(frame, argument));
        let arguments = arguments.collect::<Result<Vec<Bits>, Halt>>()?;
        let value = match terms.operator(term) {
            TermOperator::Symbol(name) => {
                let function = Rc::clone(&self.functions[&name]);
                self.evaluate(&mut Frame::new(&function.terms, arguments), function.body)?
            }
            TermOperator::Distinct => self.distinct(&arguments)?,
            operator => self.operate(operator, &arguments),
        };
        frame.known.insert(term, value.clone());
        Ok(value)
    }

    fn constant(&self, frame: &Frame, term: TermId) -> Bits {
        let bit = |is_set: bool| if is_set { TRUE } else { FALSE };
        match frame.terms.operator(term) {
            TermOperator::Truth(truth) => smallvec![bit(truth)],
            TermOperator::Symbol(Symbol::Parameter(index)) => frame.parameters[index as usize].clone(),
            TermOperator::Symbol(symbol) => Bits::from_slice(&self.values[&symbol]),
            TermOperator::BitVector { value, width } => {
                let value = frame.terms.numbers(value)[0];
                (0..width).map(|index| bit(value >> index & 1 == 1)).collect()
            }
            other => unreachable!("`bool` and `bv` have no {other:?}"),
        }
    }

    /// It takes a gate for each pair, so one term can outlast any limit.
    fn distinct(&mut self, arguments: &[Bits]) -> Result<Bits, Halt> {
        let mut differences = Vec::new();
        for (index, later) in arguments.iter().enumerate() {
            for earlier in &arguments[..index] {
                self.step()?;
                differences.push(-self.circuit.equal(earlier, later));
            }
        }
        Ok(smallvec![self.circuit.and(differences)])
    }

    fn operate(&mut self, operator: TermOperator, arguments: &[Bits]) -> Bits {
        let circuit = &mut self.circuit;
        let formulas = arguments.iter().map(|formula| formula[0]);
        match (operator, arguments) {
            (TermOperator::Not, [only]) => smallvec![-only[0]],
            (TermOperator::And, _) => smallvec![circuit.and(formulas)],
            (TermOperator::Or, _) => smallvec![circuit.or(formulas)],
            (TermOperator::Implies, [condition, consequence]) => {
                smallvec![circuit.or([-condition[0], consequence[0]])]
            }
            (TermOperator::Xor, [left, right]) => smallvec![-circuit.equal(left, right)],
            (TermOperator::Equal, [left, right]) => smallvec![circuit.equal(left, right)],
            (TermOperator::Ite, [condition, then, otherwise]) => {
                then.iter().zip(otherwise).map(|(&a, &b)| circuit.choice(condition[0], a, b)).collect()
            }
            (TermOperator::Truncate(width), [bits]) => Bits::from_slice(&bits[..width as usize]),
            (TermOperator::Extend(count, theory), [bits]) => {
                let top = if theory == Theory::Signed { bits[bits.len() - 1] } else { FALSE };
                bits.iter().copied().chain(std::iter::repeat_n(top, count as usize)).collect()
            }
            (TermOperator::Arithmetic(operator, theory), [left, right, further @ ..]) => {
                let is_signed = theory == Theory::Signed;
                match operator {
                    ArithmeticOperator::Add => {
                        further.iter().fold(circuit.add(left, right), |sum, next| circuit.add(&sum, next))
                    }
                    ArithmeticOperator::Scale | ArithmeticOperator::Multiply => circuit.multiply(left, right),
                    ArithmeticOperator::AtMost => smallvec![circuit.less(left, right, is_signed, true)],
                    ArithmeticOperator::AtLeast => smallvec![circuit.less(right, left, is_signed, true)],
                    ArithmeticOperator::Less => smallvec![circuit.less(left, right, is_signed, false)],
                }
            }
            _ => unreachable!("`bool` and `bv` do not apply {operator:?} to {} terms", arguments.len()),
        }
    }
}

impl Sink for CnfBuilder {
    fn assume_all_narrowed(&mut self, value: Option<bool>) {
        assert!(value.is_none(), "a CNF is simplified, so it takes its narrowed domains for granted");
    }

    fn declare(&mut self, symbol: Symbol, sort: Sort) {
        let width = if let Sort::BitVector(width) = sort { width } else { 1 };
        let literals = (0..width).map(|_| self.circuit.fresh()).collect();
        self.bind(symbol, sort, literals);
    }

    fn define(&mut self, symbol: Symbol, parameters: &[Sort], sort: Sort, terms: &TermArena, body: TermId) {
        if !parameters.is_empty() {
            self.functions.insert(symbol, Rc::new(Function { terms: terms.clone(), body }));
            return;
        }
        match self.evaluate(&mut Frame::new(terms, Vec::new()), body) {
            Ok(literals) => self.bind(symbol, sort, literals),
            Err(halt) => self.halt = Some(halt),
        }
    }

    fn assert(&mut self, terms: &TermArena, term: TermId) {
        self.halt = self.require(&mut Frame::new(terms, Vec::new()), term).err();
    }

    fn clause(&mut self, literals: &[SmtLiteral]) {
        if self.halt.is_some() {
            return;
        }
        let number = |literal: &SmtLiteral| {
            let variable = literal.symbol().map_or(TRUE, |symbol| self.values[&symbol][0]);
            if literal.is_positive() { variable } else { -variable }
        };
        let clause: SmallVec<[i32; 16]> = literals.iter().map(number).collect();
        self.circuit.clause(&clause);
    }

    fn check(&self) -> Result<(), Halt> {
        if self.circuit.literals.len() > self.most_literals {
            return Err(Halt::TooLarge("the CNF would be too large".to_owned()));
        }
        self.halt.clone().map_or(Ok(()), Err)
    }
}
