//! Gates and arithmetic circuits, by Tseitin's definitions. Constants are folded, and equal gates are shared.

use rustc_hash::FxHashMap;

/// Variable 1 is true by a clause of its own.
pub const TRUE: i32 = 1;
pub const FALSE: i32 = -1;

/// Literals, from the lowest bit. A formula is one literal.
pub type Bits = smallvec::SmallVec<[i32; 4]>;

#[derive(PartialEq, Eq, Hash)]
enum Gate {
    And(Bits),
    Xor(i32, i32),
    Choice(i32, i32, i32),
    Majority([i32; 3]),
}

pub struct Circuit {
    pub variable_count: i32,
    /// Each clause ends in a 0.
    pub literals: Vec<i32>,
    gates: FxHashMap<Gate, i32>,
}

impl Circuit {
    pub fn new() -> Self {
        Self { variable_count: 1, literals: vec![TRUE, 0], gates: FxHashMap::default() }
    }

    pub fn fresh(&mut self) -> i32 {
        self.variable_count += 1;
        self.variable_count
    }

    /// A clause with no literal left is written as "false", since not every tool reads an empty one.
    pub fn clause(&mut self, literals: &[i32]) {
        if literals.contains(&TRUE) {
            return;
        }
        let start = self.literals.len();
        self.literals.extend(literals.iter().filter(|&&literal| literal != FALSE));
        if self.literals.len() == start {
            self.literals.push(FALSE);
        }
        self.literals.push(0);
    }

    /// The output of `gate`. If it is new, `define` is given it, to write its clauses.
    fn gate(&mut self, gate: Gate, define: impl FnOnce(&mut Self, i32)) -> i32 {
        if let Some(&known) = self.gates.get(&gate) {
            return known;
        }
        let output = self.fresh();
        define(self, output);
        self.gates.insert(gate, output);
        output
    }

    pub fn and(&mut self, inputs: impl IntoIterator<Item = i32>) -> i32 {
        let mut inputs: Bits = inputs.into_iter().filter(|&input| input != TRUE).collect();
        inputs.sort_unstable_by_key(|&input| (input.abs(), input));
        inputs.dedup();
        match inputs[..] {
            [] => TRUE,
            [only] => only,
            _ if inputs[0] == FALSE || inputs.windows(2).any(|pair| pair[0] == -pair[1]) => FALSE,
            _ => self.gate(Gate::And(inputs.clone()), |circuit, output| {
                for &input in &inputs {
                    circuit.clause(&[-output, input]);
                }
                circuit.clause(&inputs.iter().map(|&input| -input).chain([output]).collect::<Bits>());
            }),
        }
    }

    pub fn or(&mut self, inputs: impl IntoIterator<Item = i32>) -> i32 {
        -self.and(inputs.into_iter().map(|input| -input))
    }

    fn xor(&mut self, a: i32, b: i32) -> i32 {
        // Negating an input negates the output, so only the variables tell gates apart.
        let sign = a.signum() * b.signum();
        let (a, b) = if a.abs() < b.abs() { (a.abs(), b.abs()) } else { (b.abs(), a.abs()) };
        if a == b || a == TRUE {
            return sign * if a == b { FALSE } else { -b };
        }
        sign * self.gate(Gate::Xor(a, b), |circuit, output| {
            for clause in [[-a, -b, -output], [a, b, -output], [a, -b, output], [-a, b, output]] {
                circuit.clause(&clause);
            }
        })
    }

    pub fn choice(&mut self, condition: i32, then: i32, otherwise: i32) -> i32 {
        if then == otherwise {
            return then;
        }
        if [condition, then, otherwise].iter().any(|input| input.abs() == TRUE) {
            let cases = [self.and([condition, then]), self.and([-condition, otherwise])];
            return self.or(cases);
        }
        self.gate(Gate::Choice(condition, then, otherwise), |circuit, output| {
            for sign in [1, -1] {
                circuit.clause(&[-condition, -sign * then, sign * output]);
                circuit.clause(&[condition, -sign * otherwise, sign * output]);
            }
        })
    }

    fn majority(&mut self, mut inputs: [i32; 3]) -> i32 {
        inputs.sort_unstable_by_key(|input| input.abs());
        match inputs {
            [TRUE, b, c] => self.or([b, c]),
            [FALSE, b, c] => self.and([b, c]),
            [a, b, c] => self.gate(Gate::Majority(inputs), |circuit, output| {
                for (x, y) in [(a, b), (a, c), (b, c)] {
                    circuit.clause(&[-x, -y, output]);
                    circuit.clause(&[x, y, -output]);
                }
            }),
        }
    }

    pub fn equal(&mut self, left: &[i32], right: &[i32]) -> i32 {
        let same: Bits = left.iter().zip(right).map(|(&a, &b)| -self.xor(a, b)).collect();
        self.and(same)
    }

    /// `left` < `right`, or with `or_equal` ≤. It is the borrow of their difference, in which a sign bit weighs negatively.
    pub fn less(&mut self, left: &[i32], right: &[i32], is_signed: bool, or_equal: bool) -> i32 {
        let mut borrow = if or_equal { TRUE } else { FALSE };
        for (index, (&a, &b)) in left.iter().zip(right).enumerate() {
            let sign = if is_signed && index + 1 == left.len() { -1 } else { 1 };
            borrow = self.majority([-sign * a, sign * b, borrow]);
        }
        borrow
    }

    /// A ripple-carry adder, which wraps as SMT-LIB's does.
    pub fn add(&mut self, left: &[i32], right: &[i32]) -> Bits {
        let mut carry = FALSE;
        let mut sum = Bits::new();
        for (&a, &b) in left.iter().zip(right) {
            let half = self.xor(a, b);
            sum.push(self.xor(half, carry));
            if sum.len() < left.len() {
                carry = self.majority([a, b, carry]);
            }
        }
        sum
    }

    /// Adds `right`, shifted, for each bit of `left`.
    pub fn multiply(&mut self, left: &[i32], right: &[i32]) -> Bits {
        let mut product: Bits = smallvec::smallvec![FALSE; left.len()];
        for (shift, &bit) in left.iter().enumerate().filter(|&(_, &bit)| bit != FALSE) {
            let row: Bits = right[..left.len() - shift].iter().map(|&other| self.and([bit, other])).collect();
            let upper = self.add(&product[shift..], &row);
            product[shift..].copy_from_slice(&upper);
        }
        product
    }
}
