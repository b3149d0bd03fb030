//! Exact arithmetic and comparison on bounded numbers, folded where the bounds decide.

use ethnum::I256;
use smallvec::SmallVec;

use super::Encoder;
use crate::model::{Domain, Relation};
use crate::smt::arithmetic::Bounds;
use crate::smt::term::{ArithmeticOperator, FALSE, TRUE, TermArena, TermId, TermOperator};
use crate::tuning::EQUATED_VALUES;

#[derive(Clone, Copy)]
pub struct Number {
    form: Form,
    pub bounds: Bounds,
}

#[derive(Clone, Copy)]
enum Form {
    /// Written only once its sort is known.
    Constant,
    /// 1 if the formula holds, else 0. Kept as a formula so that Boolean constraints stay Boolean.
    Flag(TermId),
    /// Of the sort that the bounds call for.
    Term(TermId),
}

impl Number {
    pub fn new(term: TermId, bounds: Bounds) -> Self {
        Self { form: Form::Term(term), bounds }
    }

    pub fn constant(value: impl Into<I256>) -> Self {
        let value = value.into();
        Self { form: Form::Constant, bounds: Bounds::new(value, value) }
    }

    pub fn flag(formula: TermId) -> Self {
        match formula {
            TRUE | FALSE => Self::constant(u8::from(formula == TRUE)),
            _ => Self { form: Form::Flag(formula), bounds: Bounds::new(0, 1) },
        }
    }

    pub fn value(self) -> Option<I256> {
        (self.bounds.low == self.bounds.high).then_some(self.bounds.low)
    }

    /// The formula that says that this is 1, if it is a flag or the constant 0 or 1.
    pub fn as_flag(self) -> Option<TermId> {
        match self.form {
            Form::Flag(formula) => Some(formula),
            _ => self
                .value()
                .filter(|value| (I256::ZERO..=I256::ONE).contains(value))
                .map(|value| TermArena::truth(value == 1)),
        }
    }
}

impl Encoder<'_> {
    /// The number as a term of the sort for `sort`.
    pub(super) fn in_sort(&mut self, number: Number, sort: Bounds) -> TermId {
        match number.form {
            Form::Constant => self.arithmetic.numeral(&mut self.state.terms, number.bounds.low, sort),
            Form::Flag(formula) => {
                let [one, zero] = [I256::ONE, I256::ZERO]
                    .map(|value| self.arithmetic.numeral(&mut self.state.terms, value, sort));
                self.state.terms.apply(TermOperator::Ite, &[formula, one, zero])
            }
            Form::Term(term) => self.arithmetic.convert(&mut self.state.terms, term, number.bounds, sort),
        }
    }

    /// The formula that says that `number` is 1, if it can only be 0 or 1.
    pub(super) fn flag_of(&mut self, number: Number) -> Option<TermId> {
        number.as_flag().or_else(|| (number.bounds == Bounds::new(0, 1)).then(|| self.is(number, 1)))
    }

    fn operate(&mut self, operator: ArithmeticOperator, numbers: &[Number], sort: Bounds) -> TermId {
        let terms: SmallVec<[TermId; 4]> = numbers.iter().map(|&number| self.in_sort(number, sort)).collect();
        self.state.terms.apply(self.arithmetic.operator(operator, sort), &terms)
    }

    pub(super) fn sum(&mut self, numbers: &[Number]) -> Number {
        let numbers = match numbers {
            [rest @ .., last] if last.value() == Some(I256::ZERO) => rest,
            _ => numbers,
        };
        if let [only] = numbers {
            return *only;
        }
        // A balanced tree keeps the early adders narrow. A few flags are narrow as they are.
        let is_few_flags = numbers.len() < 8 && numbers.iter().all(|number| number.as_flag().is_some());
        if numbers.len() > 2 && !is_few_flags && self.has_bit_vectors() {
            let (left, right) = numbers.split_at(numbers.len() / 2);
            let halves = [self.sum(left), self.sum(right)];
            return self.sum(&halves);
        }
        let total = |end: fn(&Number) -> I256| numbers.iter().map(end).sum::<I256>();
        let bounds = Bounds::new(total(|number| number.bounds.low), total(|number| number.bounds.high));
        if bounds.low == bounds.high {
            return Number::constant(bounds.low);
        }
        Number::new(self.operate(ArithmeticOperator::Add, numbers, bounds), bounds)
    }

    pub(super) fn product(&mut self, left: Number, right: Number) -> Number {
        // A constant times an integer in {0,1} is linear as it stands.
        let is_scaling = left.value().is_some() || right.value().is_some();
        let flags =
            [left, right].map(|factor| if is_scaling { factor.as_flag() } else { self.flag_of(factor) });
        match flags {
            [Some(TRUE), _] => return right,
            [_, Some(TRUE)] => return left,
            [Some(left), Some(right)] => return Number::flag(self.state.terms.and(&[left, right])),
            [Some(flag), _] => return self.select(flag, right, Number::constant(0)),
            [_, Some(flag)] => return self.select(flag, left, Number::constant(0)),
            _ => {}
        }
        let bounds = left.bounds.times(right.bounds);
        let (operator, factors) = match (left.value(), right.value()) {
            (Some(_), Some(_)) => return Number::constant(bounds.low),
            (Some(_), None) => (ArithmeticOperator::Scale, [left, right]),
            (None, Some(_)) => (ArithmeticOperator::Scale, [right, left]),
            (None, None) => (ArithmeticOperator::Multiply, [left, right]),
        };
        Number::new(self.operate(operator, &factors, bounds), bounds)
    }

    /// `ite` between two numbers.
    pub(super) fn select(&mut self, condition: TermId, then: Number, otherwise: Number) -> Number {
        let bounds = then.bounds.hull(otherwise.bounds);
        match condition {
            _ if bounds.low == bounds.high => then,
            TRUE => then,
            FALSE => otherwise,
            _ => {
                let arguments = [condition, self.in_sort(then, bounds), self.in_sort(otherwise, bounds)];
                Number::new(self.state.terms.apply(TermOperator::Ite, &arguments), bounds)
            }
        }
    }

    pub(super) fn compare(&mut self, left: Number, relation: Relation, right: Number) -> TermId {
        let a = left.bounds;
        let b = right.bounds;
        match relation {
            Relation::Unequal => {
                let equal = self.equal(left, right);
                self.state.terms.not(equal)
            }
            Relation::Equal => self.equal(left, right),
            Relation::AtMost if a.high <= b.low || a.low > b.high => TermArena::truth(a.high <= b.low),
            Relation::AtLeast if a.low >= b.high || a.high < b.low => TermArena::truth(a.low >= b.high),
            _ => match (left.as_flag(), right.as_flag(), relation == Relation::AtMost) {
                (Some(low), Some(high), true) | (Some(high), Some(low), false) => {
                    self.state.terms.implies(low, high)
                }
                (.., true) => self.operate(ArithmeticOperator::AtMost, &[left, right], a.hull(b)),
                (.., false) => self.operate(ArithmeticOperator::AtLeast, &[left, right], a.hull(b)),
            },
        }
    }

    pub(super) fn at_most(&mut self, left: Number, right: Number) -> TermId {
        self.compare(left, Relation::AtMost, right)
    }

    pub(super) fn less(&mut self, left: Number, right: Number) -> TermId {
        let a = left.bounds;
        let b = right.bounds;
        if a.high < b.low || a.low >= b.high {
            return TermArena::truth(a.high < b.low);
        }
        match (left.as_flag(), right.as_flag()) {
            (Some(left), Some(right)) => {
                let zero = self.state.terms.not(left);
                self.state.terms.and(&[zero, right])
            }
            _ => self.operate(ArithmeticOperator::Less, &[left, right], a.hull(b)),
        }
    }

    pub(super) fn equal(&mut self, left: Number, right: Number) -> TermId {
        let a = left.bounds;
        let b = right.bounds;
        if a.high < b.low || b.high < a.low || (left.value().is_some() && a == b) {
            return TermArena::truth(a == b);
        }
        if let (Some(left), Some(right)) = (left.as_flag(), right.as_flag()) {
            return self.state.terms.iff(left, right);
        }
        let sides = [left, right].map(|side| self.in_sort(side, a.hull(b)));
        self.state.terms.apply(TermOperator::Equal, &sides)
    }

    pub(super) fn is(&mut self, number: Number, value: i64) -> TermId {
        let is_by_bounds = self.plan.reasons_by_values
            && number.as_flag().is_none()
            && number.bounds.high - number.bounds.low < I256::from(self.options.tuning.narrow_values);
        if is_by_bounds {
            self.within_bounds(number, value, value)
        } else {
            self.equal(number, Number::constant(value))
        }
    }

    /// As [`Self::equal`]. Where values are few and the plan reasons by them, it says that x ≤ v ⇔ y ≤ v for each v.
    pub(super) fn equal_by_bounds(&mut self, x: Number, y: Number) -> TermId {
        let hull = x.bounds.hull(y.bounds);
        match (x.value(), y.value()) {
            _ if !self.plan.reasons_by_values => self.equal(x, y),
            (Some(value), _) => self.is(y, value.as_i64()),
            (_, Some(value)) => self.is(x, value.as_i64()),
            _ if hull.high - hull.low >= EQUATED_VALUES => self.equal(x, y),
            _ => {
                let agree = |value: i64| {
                    let sides = [x, y].map(|side| self.at_most(side, Number::constant(value)));
                    self.state.terms.iff(sides[0], sides[1])
                };
                let parts: Vec<TermId> = (hull.low.as_i64()..hull.high.as_i64()).map(agree).collect();
                self.state.terms.and(&parts)
            }
        }
    }

    pub(super) fn between(&mut self, number: Number, low: i64, high: i64) -> TermId {
        if low == high { self.is(number, low) } else { self.within_bounds(number, low, high) }
    }

    fn within_bounds(&mut self, number: Number, low: i64, high: i64) -> TermId {
        if self.plan.reasons_by_values {
            // Z3 reads `low − 1 < x` as the negation of `x ≤ low − 1`, so neighbouring values share an atom.
            let ends = [
                self.less(Number::constant(I256::from(low) - 1), number),
                self.at_most(number, Number::constant(high)),
            ];
            return self.state.terms.and(&ends);
        }
        if !self.has_bit_vectors()
            && number.bounds.low < I256::from(low)
            && I256::from(high) < number.bounds.high
        {
            let chain = [Number::constant(low), number, Number::constant(high)];
            return self.operate(ArithmeticOperator::AtMost, &chain, number.bounds);
        }
        let ends =
            [self.at_most(Number::constant(low), number), self.at_most(number, Number::constant(high))];
        self.state.terms.and(&ends)
    }

    /// Says that a number with the values `domain` lies in `set`, or not in the rest if that is shorter.
    pub(super) fn member(&mut self, number: Number, domain: &Domain, set: &Domain) -> TermId {
        if let Some(value) = set.value() {
            return if domain.contains(value) { self.is(number, value) } else { FALSE };
        }
        let inside = domain.intersection(set);
        let outside = domain.difference(set);
        let cost = |part: &Domain| (part.intervals().len(), part.size() > 1);
        let positive = cost(&inside) <= cost(&outside);
        let chosen = if positive { inside } else { outside };
        let parts: Vec<TermId> =
            chosen.intervals().iter().map(|&(low, high)| self.between(number, low, high)).collect();
        let any = self.state.terms.or(&parts);
        self.state.terms.signed(any, positive)
    }

    /// Says that `term`, of the sort for `sort`, lies in one of `intervals`. All folding by bounds
    /// rests on these conditions, so they are built without it.
    pub(super) fn within(&mut self, term: TermId, sort: Bounds, intervals: &[Bounds]) -> TermId {
        let range = self.arithmetic.range(sort);
        let at_most = self.arithmetic.operator(ArithmeticOperator::AtMost, sort);
        let parts = intervals.iter().map(|interval| {
            let [low, high] = [interval.low, interval.high]
                .map(|end| self.arithmetic.numeral(&mut self.state.terms, end, sort));
            if interval.low == interval.high {
                return self.state.terms.apply(TermOperator::Equal, &[term, low]);
            }
            let Some(range) = range else { return self.state.terms.apply(at_most, &[low, term, high]) };
            let above = (range.low < interval.low).then(|| self.state.terms.apply(at_most, &[low, term]));
            let below = (interval.high < range.high).then(|| self.state.terms.apply(at_most, &[term, high]));
            self.state.terms.and(&[above.unwrap_or(TRUE), below.unwrap_or(TRUE)])
        });
        let parts: SmallVec<[TermId; 4]> = parts.collect();
        self.state.terms.or(&parts)
    }

    pub fn within_domain(&mut self, term: TermId, domain: &Domain) -> TermId {
        let intervals: SmallVec<[Bounds; 2]> =
            domain.intervals().iter().map(|&(low, high)| Bounds::new(low, high)).collect();
        self.within(term, Bounds::of(domain), &intervals)
    }

    /// The same number in the sort for `bounds`. It is exact only where it lies within them.
    pub(super) fn narrowed(&mut self, number: Number, bounds: Bounds) -> Number {
        Number::new(self.in_sort(number, bounds), bounds)
    }
}
