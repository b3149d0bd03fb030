//! Reads the part of QF_BV that our own scripts use, and builds its circuit. Anything else is a bug of ours.

use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use super::gates::{Bits, Circuit, FALSE, TRUE};
use super::{Cnf, Preface, Symbol};
use crate::smt::tokens::Tokens;
use crate::stop::{Halt, Stop};

/// The clock is read once in this many steps.
const POLL_STEPS: u32 = 4096;

/// A shared table: its parameters, and the text of its body.
struct Function<'a> {
    parameters: Vec<&'a str>,
    body: &'a str,
}

pub struct ScriptReader<'a> {
    tokens: Tokens<'a>,
    circuit: Circuit,
    /// A `let` name or a parameter stands here only while it is in scope.
    values: FxHashMap<&'a str, Bits>,
    functions: FxHashMap<&'a str, Function<'a>>,
    symbols: Vec<Symbol>,
    stop: &'a Stop,
    /// Terms and pairs so far.
    steps: u32,
    most_literals: usize,
}

/// What names stood for before they were bound.
type Shadowed<'a> = Vec<(&'a str, Option<Bits>)>;

impl<'a> ScriptReader<'a> {
    pub fn new(text: &'a str, most_literals: usize, stop: &'a Stop) -> Self {
        let values = FxHashMap::from_iter([("true", smallvec![TRUE]), ("false", smallvec![FALSE])]);
        Self {
            tokens: Tokens::new(text),
            circuit: Circuit::new(),
            values,
            functions: FxHashMap::default(),
            symbols: Vec::new(),
            stop,
            steps: 0,
            most_literals,
        }
    }

    pub fn read(mut self) -> Result<Cnf, Halt> {
        while self.tokens.take_if("(") {
            match self.word() {
                "declare-const" => self.declare(),
                "define-fun" => self.define()?,
                "assert" => self.assert()?,
                _ => while self.tokens.peek() != Some(")") && self.tokens.expression().is_some() {},
            }
            self.close();
        }
        let Circuit { variable_count, literals, .. } = self.circuit;
        Ok(Cnf { variable_count, literals, symbols: self.symbols, preface: Preface::default() })
    }

    fn word(&mut self) -> &'a str {
        self.tokens.next().expect("our script is whole")
    }

    fn number(&mut self) -> usize {
        self.word().parse().expect("an index is a number")
    }

    fn close(&mut self) {
        assert_eq!(self.word(), ")");
    }

    fn name(&mut self, name: &'a str, literals: Bits, is_bit_vector: bool) {
        // Only a helper has a space in its name.
        if !name.contains(' ') {
            self.symbols.push(Symbol { name: name.to_owned(), literals: literals.to_vec(), is_bit_vector });
        }
        self.values.insert(name, literals);
    }

    fn declare(&mut self) {
        let name = self.word();
        let sort = self.tokens.expression().unwrap_or_default();
        let width = sort.strip_prefix("(_ BitVec ").and_then(|rest| rest.trim_end_matches(')').parse().ok());
        let literals = (0..width.unwrap_or(1_usize)).map(|_| self.circuit.fresh()).collect();
        self.name(name, literals, width.is_some());
    }

    fn define(&mut self) -> Result<(), Halt> {
        let name = self.word();
        let signature = self.tokens.expression().unwrap_or_default();
        let parameters: Vec<&str> = Tokens::new(signature).filter(|token| token.starts_with('?')).collect();
        let is_bit_vector = self.tokens.expression() != Some("Bool");
        if parameters.is_empty() {
            let literals = self.term()?;
            self.name(name, literals, is_bit_vector);
        } else {
            self.functions
                .insert(name, Function { parameters, body: self.tokens.expression().unwrap_or_default() });
        }
        Ok(())
    }

    /// A conjunction at the top is split, and a disjunction is a clause. They need no gates.
    fn assert(&mut self) -> Result<(), Halt> {
        if self.tokens.take_call("or") {
            let mut clause = SmallVec::<[i32; 16]>::new();
            while !self.tokens.take_if(")") {
                clause.push(self.term()?[0]);
            }
            self.circuit.clause(&clause);
        } else if self.tokens.take_call("and") {
            while !self.tokens.take_if(")") {
                self.assert()?;
            }
        } else {
            let formula = self.term()?;
            self.circuit.clause(&formula);
        }
        Ok(())
    }

    /// The terms up to the next closing bracket, which is taken too.
    fn arguments(&mut self) -> Result<Vec<Bits>, Halt> {
        let mut arguments = Vec::new();
        while !self.tokens.take_if(")") {
            arguments.push(self.term()?);
        }
        Ok(arguments)
    }

    fn step(&mut self) -> Result<(), Halt> {
        if self.circuit.literals.len() > self.most_literals {
            return Err(Halt::TooLarge("the CNF would be too large".to_owned()));
        }
        self.steps = self.steps.wrapping_add(1);
        if self.steps.is_multiple_of(POLL_STEPS) { self.stop.check() } else { Ok(()) }
    }

    fn term(&mut self) -> Result<Bits, Halt> {
        self.step()?;
        let first = self.word();
        if first != "(" {
            return Ok(Bits::from_slice(&self.values[first]));
        }
        match self.word() {
            "_" => Ok(self.numeral()),
            "(" => self.resized(),
            "let" => self.bound_term(),
            "distinct" => self.distinct(),
            "not" => {
                let formula = self.term()?;
                self.close();
                Ok(smallvec![-formula[0]])
            }
            head => {
                let arguments = self.arguments()?;
                if self.functions.contains_key(head) {
                    self.call(head, arguments)
                } else {
                    Ok(self.operate(head, &arguments))
                }
            }
        }
    }

    /// The rest of `(_ bv5 8)`.
    fn numeral(&mut self) -> Bits {
        let value: ethnum::U256 = self.word().trim_start_matches("bv").parse().expect("a numeral has digits");
        let width = self.number() as u32;
        self.close();
        (0..width).map(|bit| if value >> bit & 1 == 1 { TRUE } else { FALSE }).collect()
    }

    /// The rest of `((_ extract 3 0) x)` or of an extension.
    fn resized(&mut self) -> Result<Bits, Halt> {
        let _ = self.word();
        let operator = self.word();
        let amount = self.number();
        while self.word() != ")" {}
        let mut bits = self.arguments()?.remove(0);
        match operator {
            "extract" => bits.truncate(amount + 1),
            "sign_extend" => bits.resize(bits.len() + amount, bits[bits.len() - 1]),
            _ => bits.resize(bits.len() + amount, FALSE),
        }
        Ok(bits)
    }

    /// The rest of a `distinct`. It takes a gate for each pair, so one term can outlast any limit.
    fn distinct(&mut self) -> Result<Bits, Halt> {
        let arguments = self.arguments()?;
        let mut differences = Vec::new();
        for (place, later) in arguments.iter().enumerate() {
            for earlier in &arguments[..place] {
                self.step()?;
                differences.push(-self.circuit.equal(earlier, later));
            }
        }
        Ok(smallvec![self.circuit.and(differences)])
    }

    fn bind(&mut self, bindings: impl IntoIterator<Item = (&'a str, Bits)>) -> Shadowed<'a> {
        bindings.into_iter().map(|(name, value)| (name, self.values.insert(name, value))).collect()
    }

    fn unbind(&mut self, shadowed: Shadowed<'a>) {
        for (name, earlier) in shadowed {
            match earlier {
                Some(value) => self.values.insert(name, value),
                None => self.values.remove(name),
            };
        }
    }

    /// The rest of a `let`.
    fn bound_term(&mut self) -> Result<Bits, Halt> {
        self.word();
        let mut bindings = Vec::new();
        while self.word() == "(" {
            bindings.push((self.word(), self.term()?));
            self.close();
        }
        let shadowed = self.bind(bindings);
        let value = self.term()?;
        self.unbind(shadowed);
        self.close();
        Ok(value)
    }

    fn call(&mut self, name: &str, arguments: Vec<Bits>) -> Result<Bits, Halt> {
        let Function { parameters, body } = &self.functions[name];
        let parameters = parameters.clone();
        let body = Tokens::new(body);
        let shadowed = self.bind(parameters.into_iter().zip(arguments));
        let outer = std::mem::replace(&mut self.tokens, body);
        let value = self.term();
        self.tokens = outer;
        self.unbind(shadowed);
        value
    }

    fn operate(&mut self, operator: &str, arguments: &[Bits]) -> Bits {
        let circuit = &mut self.circuit;
        let formulas = arguments.iter().map(|formula| formula[0]);
        let truth = match (operator, arguments) {
            ("and", _) => circuit.and(formulas),
            ("or", _) => circuit.or(formulas),
            ("=>", [condition, consequence]) => circuit.or([-condition[0], consequence[0]]),
            ("=", [left, right]) => circuit.equal(left, right),
            ("bvule" | "bvsle", [left, right]) | ("bvuge" | "bvsge", [right, left]) => {
                circuit.less(left, right, operator.starts_with("bvs"), true)
            }
            ("bvult" | "bvslt", [left, right]) => circuit.less(left, right, operator == "bvslt", false),
            ("ite", [condition, then, otherwise]) => {
                return then
                    .iter()
                    .zip(otherwise)
                    .map(|(&a, &b)| circuit.choice(condition[0], a, b))
                    .collect();
            }
            ("bvadd", [first, rest @ ..]) => {
                return rest.iter().fold(first.clone(), |sum, next| circuit.add(&sum, next, FALSE));
            }
            ("bvmul", [left, right]) => return circuit.multiply(left, right),
            ("bvneg", [only]) => return circuit.negate(only),
            _ => unreachable!("our scripts do not apply {operator} to {} terms", arguments.len()),
        };
        smallvec![truth]
    }
}
