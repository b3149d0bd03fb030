//! z = f(x, y). Division is stated as a relation between products, because SMT-LIB's `div` rounds
//! otherwise than MINION's and is unspecified at zero.

use ethnum::I256;

use super::Encoder;
use super::number::Number;
use crate::model::{Domain, Operand, Operation, Relation, VarId};
use crate::smt::Pass;
use crate::smt::arithmetic::Bounds;
use crate::smt::symbol::Symbol;
use crate::smt::term::{FALSE, TermId};

/// Above this exponent only the bases −1, 0 and 1 give a 64-bit power.
const LARGEST_EXPONENT: i64 = 63;

/// A number, with the values that it can take where those are known.
#[derive(Clone)]
struct Factor {
    number: Number,
    values: Option<Domain>,
    /// The variable that it is, if it is one.
    var: Option<VarId>,
}

impl Encoder<'_> {
    pub(super) fn function(&mut self, operation: Operation, [x, y, z]: [Operand; 3]) -> TermId {
        match operation {
            Operation::Distance => {
                let [x, y, z] = [x, y, z].map(|operand| self.operand(operand));
                let rises = self.compare(x, Relation::AtLeast, y);
                let [down, up] = [(x, y), (y, x)].map(|(greater, less)| {
                    let reached = self.sum(&[z, less]);
                    self.equal(greater, reached)
                });
                self.state.terms.branch(rises, down, up)
            }
            Operation::Product => {
                let x = self.factor(x);
                let y = self.factor(y);
                let z = self.operand(z);
                let product = self.times(&x, &y);
                self.equal(z, product)
            }
            Operation::Quotient { zero_by_zero } => {
                let x = self.operand(x);
                let y = self.factor(y);
                let z = self.factor(z);
                let divides = self.is_quotient(x, &y, &z);
                self.or_zero_by_zero(divides, zero_by_zero, y.number, z.number)
            }
            Operation::Remainder { zero_by_zero } => {
                let divides = self.is_remainder(x, y, z);
                let y = self.operand(y);
                let z = self.operand(z);
                self.or_zero_by_zero(divides, zero_by_zero, y, z)
            }
            Operation::Power => self.power(x, y, z),
        }
    }

    fn most_cases(&self) -> u128 {
        self.options.tuning.product_cases.into()
    }

    /// An operand with what top-level constraints say of it. Those are encoded without this
    /// knowledge, so the reasoning is never circular.
    fn factor(&mut self, operand: Operand) -> Factor {
        let declared = self.model.operand_domain(operand).into_owned();
        let narrowed = match operand {
            Operand::Var(var) if self.options.simplify => self
                .plan
                .survey
                .narrowed
                .get(&var)
                .filter(|values| values.size() <= self.most_cases())
                .cloned(),
            _ => None,
        };
        let values =
            narrowed.filter(|values| *values != declared && self.applies(Pass::Bounds)).unwrap_or(declared);
        let number = values.value().map_or_else(|| self.operand(operand), Number::constant);
        Factor { number, values: Some(values), var: operand.var() }
    }

    fn times(&mut self, left: &Factor, right: &Factor) -> Number {
        let size = |factor: &Factor| factor.values.as_ref().map_or(u128::MAX, Domain::size);
        let (few, many) = if size(left) <= size(right) { (left, right) } else { (right, left) };
        let is_simple =
            |factor: &Factor| factor.number.value().is_some() || factor.number.bounds == Bounds::new(0, 1);
        if self.has_bit_vectors() || is_simple(few) || is_simple(many) {
            return self.product(left.number, right.number);
        }
        let Some(values) = few.values.as_ref().filter(|_| size(few) <= self.most_cases()) else {
            return if few.var.is_some() {
                self.wide_product(few, many.number)
            } else {
                self.wide_product(many, few.number)
            };
        };
        let cases = values
            .values()
            .map(|value| (self.is(few.number, value), self.product(Number::constant(value), many.number)));
        let mut cases: Vec<_> = cases.collect();
        let (_, last) = cases.pop().expect("a domain is not empty");
        cases.into_iter().rfold(last, |otherwise, (condition, then)| self.select(condition, then, otherwise))
    }

    fn wide_product(&mut self, left: &Factor, right: Number) -> Number {
        match left.var.filter(|_| self.plan.multiplies_by_bits()) {
            Some(var) => {
                let product = self.times_by_bits(var, right);
                self.narrowed(product, left.number.bounds.times(right.bounds))
            }
            None => self.product(left.number, right),
        }
    }

    /// y ≠ 0 and q = ⌊x/y⌋: x lies between y·q, included, and y·q + y.
    fn is_quotient(&mut self, x: Number, y: &Factor, q: &Factor) -> TermId {
        let near = self.times(y, q);
        let far = self.sum(&[near, y.number]);
        let zero = Number::constant(0);
        let positive = [self.less(zero, y.number), self.at_most(near, x), self.less(x, far)];
        let negative = [self.less(y.number, zero), self.less(far, x), self.at_most(x, near)];
        let cases = [self.state.terms.and(&positive), self.state.terms.and(&negative)];
        self.state.terms.or(&cases)
    }

    /// The symbol for ⌊x/y⌋, with bounds that hold it whenever y ≠ 0.
    fn quotient(&mut self, index: u32, x: Number, y: Number) -> Factor {
        let least_divisor = y.bounds.low.max(-y.bounds.high).max(I256::ONE);
        let reach = x.bounds.magnitude() / least_divisor + 1;
        let bounds =
            Bounds::new(if x.bounds.low >= 0 && y.bounds.low >= 0 { I256::ZERO } else { -reach }, reach);
        let values = i64::try_from(reach).ok().map(|reach| Domain::range(bounds.low.as_i64(), reach));
        Factor {
            number: Number::new(self.state.terms.symbol(Symbol::Quotient(index)), bounds),
            values,
            var: None,
        }
    }

    pub fn define_quotient(&mut self, index: u32) {
        let (x, y) = self.plan.survey.quotients[index as usize];
        let x = self.operand(x);
        let y = self.factor(y);
        let quotient = self.quotient(index, x, y.number);
        let bounds = quotient.number.bounds;
        self.sink.declare(Symbol::Quotient(index), self.arithmetic.sort(bounds));
        let term = self.in_sort(quotient.number, bounds);
        let in_range = self.within(term, bounds, &[bounds]);
        let non_zero = self.compare(y.number, Relation::Unequal, Number::constant(0));
        let divides = self.is_quotient(x, &y, &quotient);
        let defined = self.state.terms.implies(non_zero, divides);
        let definition = self.state.terms.and(&[in_range, defined]);
        self.assert_definition(Symbol::Quotient(index), definition);
    }

    /// y ≠ 0 and z = x − y·⌊x/y⌋.
    fn is_remainder(&mut self, x: Operand, y: Operand, z: Operand) -> TermId {
        let index = self.plan.survey.quotients.get_index_of(&(x, y)).expect("the survey has every quotient");
        let x = self.operand(x);
        let y = self.factor(y);
        let z = self.operand(z);
        let quotient = self.quotient(index as u32, x, y.number);
        let non_zero = self.compare(y.number, Relation::Unequal, Number::constant(0));
        let whole = self.times(&y, &quotient);
        let rebuilt = self.sum(&[whole, z]);
        let adds_up = self.equal(x, rebuilt);
        self.state.terms.and(&[non_zero, adds_up])
    }

    fn or_zero_by_zero(&mut self, divides: TermId, zero_by_zero: bool, y: Number, z: Number) -> TermId {
        let both_zero = if zero_by_zero { [self.is(y, 0), self.is(z, 0)] } else { [FALSE; 2] };
        let both_zero = self.state.terms.and(&both_zero);
        self.state.terms.or(&[divides, both_zero])
    }

    /// One case for each exponent that matters.
    fn power(&mut self, x: Operand, y: Operand, z: Operand) -> TermId {
        let base = self.factor(x);
        let exponent = self.factor(y);
        let result = self.operand(z);
        let exponents = exponent.values.expect("an operand has a domain");
        let ordinary = Domain::range(0, LARGEST_EXPONENT);
        let mut cases = Vec::new();
        for value in exponents.intersection(&ordinary).values() {
            let case = [self.is(exponent.number, value), self.is_power(&base, value as u32, result)];
            cases.push(self.state.terms.and(&case));
        }
        if !exponents.is_subset(&ordinary) {
            let base = base.number;
            let exponent = exponent.number;
            let to_one = self.is(result, 1);
            let to_minus_one = self.is(result, -1);
            let one = [self.is(base, 1), to_one];
            let zero = [self.is(base, 0), self.less(Number::constant(0), exponent), self.is(result, 0)];
            cases.extend([self.state.terms.and(&one), self.state.terms.and(&zero)]);
            let minus_one = self.is(base, -1);
            if minus_one != FALSE {
                let even = self.is_remainder(y, Operand::Constant(2), Operand::Constant(0));
                let sign = self.state.terms.branch(even, to_one, to_minus_one);
                cases.push(self.state.terms.and(&[minus_one, sign]));
            }
        }
        self.state.terms.or(&cases)
    }

    fn is_power(&mut self, base: &Factor, exponent: u32, result: Number) -> TermId {
        if exponent < 2 {
            return self.equal(result, if exponent == 0 { Number::constant(1) } else { base.number });
        }
        // Larger bases overshoot every result. Leaving them out keeps the terms within 128 bits.
        let root = root(result.bounds.magnitude().as_u128(), exponent);
        let bases =
            Domain::range(-root, root).intersection(base.values.as_ref().expect("an operand has a domain"));
        if bases.size() <= 2 * self.most_cases() {
            let cases = bases.values().map(|value| {
                let power = Number::constant(i128::from(value).pow(exponent));
                let case = [self.is(base.number, value), self.equal(result, power)];
                self.state.terms.and(&case)
            });
            let cases: Vec<TermId> = cases.collect();
            return self.state.terms.or(&cases);
        }
        let small = self.between(base.number, bases.min(), bases.max());
        let factor =
            Factor { number: self.narrowed(base.number, Bounds::of(&bases)), values: None, var: base.var };
        let power = (1..exponent).fold(factor.number, |power, _| self.wide_product(&factor, power));
        let reached = self.equal(result, power);
        self.state.terms.and(&[small, reached])
    }
}

/// The greatest r with r^exponent ≤ limit, for an exponent of at least 2 and a limit within 64 bits.
fn root(limit: u128, exponent: u32) -> i64 {
    let fits = |base: u128| base.checked_pow(exponent).is_some_and(|power| power <= limit);
    (0..33).rev().fold(0, |root, bit| if fits(root | 1 << bit) { root | 1 << bit } else { root }) as i64
}
