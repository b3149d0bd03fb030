//! Constraints that give a result: arithmetic, `min`, `max` and `element`.
//!
//! To negate one, its result is defined outside the guard, in a variable of its own, and only compared inside.

use super::Lowering;
use super::literals::Literals;
use super::sums::Sum;
use crate::model::{Constraint, Domain, Operand, Operation, Relation};
use crate::native::filters::{Element, Extreme, Function, image_hull};
use crate::native::store::{Literal, Outcome, Var};

impl<'m> Lowering<'m> {
    pub(super) fn post_function(
        &mut self,
        operation: Operation,
        [x, y, z]: [Operand; 3],
        guard: Literal,
    ) -> Outcome {
        let vars = [self.var(x)?, self.var(y)?, self.var(z)?];
        self.define_function(operation, vars, guard)
    }

    fn define_function(&mut self, operation: Operation, [x, y, z]: [Var; 3], guard: Literal) -> Outcome {
        let is_z = Sum::new(Relation::Equal, 0).plus_var(-1, z);
        match (operation, self.store().value(x), self.store().value(y)) {
            (Operation::Product, Some(factor), _) => return self.post_sum(is_z.plus_var(factor, y), guard),
            (Operation::Product, _, Some(factor)) => return self.post_sum(is_z.plus_var(factor, x), guard),
            // As an equation with a quotient, a remainder can take part in elimination.
            (Operation::Remainder { zero_by_zero }, _, Some(divisor)) if self.is_vast(x) && divisor != 0 => {
                if let (Some(quotient), Some(negated)) =
                    (self.result_of(Operation::Quotient { zero_by_zero }, x, y), divisor.checked_neg())
                {
                    self.post_sum(is_z.plus_var(1, x).plus_var(negated, quotient), guard)?;
                }
            }
            _ => {}
        }
        self.add(Function { operation, vars: [x, y, z] }, guard);
        Ok(())
    }

    /// A fresh variable with room for every f(x, y). `None` if 64 bits are too few, or there is no such value.
    fn result_of(&mut self, operation: Operation, x: Var, y: Var) -> Option<Var> {
        let (low, high) = image_hull(operation, self.store().bounds(x), self.store().bounds(y))?;
        let domain = Domain::range(low.try_into().ok()?, high.try_into().ok()?);
        (!domain.is_empty()).then(|| self.store().add(&domain))
    }

    pub(super) fn deny_function(
        &mut self,
        constraint: &'m Constraint,
        operation: Operation,
        [x, y, z]: [Operand; 3],
        guard: Literal,
    ) -> Outcome {
        let (x, y) = (self.var(x)?, self.var(y)?);
        let Some(result) = self.result_of(operation, x, y) else {
            return self.deny_by_eval(constraint, guard);
        };
        let is_defined = match operation {
            Operation::Quotient { zero_by_zero: false } | Operation::Remainder { zero_by_zero: false } => {
                self.literal(y.is_not(0))
            }
            Operation::Power => {
                let is_unit = self.member(x, &Domain::from_values([-1, 1]))?;
                let is_negative = self.literal(y.at_most(-1));
                !self.conjunction([!is_unit, is_negative])?
            }
            _ => Literal::TRUE,
        };
        self.define_function(operation, [x, y, result], is_defined)?;
        let guard = self.conjunction([guard, is_defined])?;
        self.post_sum(Sum::new(Relation::Unequal, 0).plus_var(1, result).plus(-1, z), guard)
    }

    /// The variable in which to define a result that is one of `items`: the constraint's own if it always
    /// holds, and else a fresh one that is compared with it.
    fn result_among(
        &mut self,
        items: &[Var],
        result: Operand,
        positive: bool,
        guard: Literal,
    ) -> Outcome<Var> {
        if positive && self.store().holds(guard) {
            return self.var(result);
        }
        let fresh = self.fresh_among(items);
        self.compare_result(fresh, result, positive, guard)?;
        Ok(fresh)
    }

    fn compare_result(&mut self, defined: Var, result: Operand, positive: bool, guard: Literal) -> Outcome {
        self.post_sum(
            Sum::new(Relation::Equal, 0).plus_var(1, defined).plus(-1, result).signed(positive),
            guard,
        )
    }

    fn fresh_among(&mut self, items: &[Var]) -> Var {
        let store = self.store();
        store.add(&Domain::from_intervals(items.iter().map(|&item| store.bounds(item))))
    }

    pub(super) fn post_extreme(
        &mut self,
        greatest: bool,
        list: &[Operand],
        result: Operand,
        positive: bool,
        guard: Literal,
    ) -> Outcome {
        let mut items = self.vars(list)?.into_vec();
        if items.is_empty() {
            return if positive { self.clause([!guard]) } else { Ok(()) };
        }
        while items.len() > self.tuning.extreme_items {
            let mut winners = Vec::new();
            for group in items.chunks(self.tuning.extreme_items) {
                let winner = self.fresh_among(group);
                self.define_extreme(greatest, group, winner)?;
                winners.push(winner);
            }
            items = winners;
        }
        let result = self.result_among(&items, result, positive, guard)?;
        self.define_extreme(greatest, &items, result)
    }

    fn define_extreme(&mut self, greatest: bool, items: &[Var], result: Var) -> Outcome {
        self.add(Extreme { greatest, list: items.into(), result }, Literal::TRUE);
        if !self.is_vast(result) || !items.iter().any(|&item| self.is_vast(item)) {
            return Ok(());
        }
        // Which item it is, as cases.
        let mut cases = Literals::new();
        for &item in items {
            let case = self.selector(true);
            let relation = if greatest { Relation::AtLeast } else { Relation::AtMost };
            self.post_sum(Sum::comparing(item, relation, result, 0), case)?;
            cases.push(case);
        }
        self.clause(cases)
    }

    pub(super) fn post_element(
        &mut self,
        list: &[Operand],
        [index, result]: [Operand; 2],
        first: i64,
        zero_outside: bool,
        positive: bool,
        mut guard: Literal,
    ) -> Outcome {
        let (mut items, mut index) = (self.vars(list)?.into_vec(), self.var(index)?);
        let places = Domain::range(first, first + items.len() as i64 - 1);
        if positive && !zero_outside && self.store().holds(guard) {
            self.store().restrict(index, &places)?;
        }
        let inside = self.member(index, &places)?;
        if !zero_outside && positive {
            self.clause([!guard, inside])?;
        } else if !zero_outside {
            guard = self.conjunction([guard, inside])?;
        }
        // Every index outside the list leads to one more item, a zero.
        if self.store().min(index) < first || self.store().max(index) >= first + items.len() as i64 {
            let extra = first + items.len() as i64;
            items.push(self.constant(0));
            let safe = self.store().add(&Domain::range(first, extra));
            let is_ordinary = self.literal(safe.at_most(extra - 1));
            self.equate(Literal::TRUE, inside, &[is_ordinary])?;
            self.post_sum(Sum::comparing(safe, Relation::Equal, index, 0), inside)?;
            index = safe;
        }
        // The cases of a disjunction often ask for the same item, each with another result.
        let key = (items.clone(), index, first);
        if let Some(&defined) = self.elements.get(&key) {
            return self.compare_result(defined, result, positive, guard);
        }
        let result = self.result_among(&items, result, positive, guard)?;
        self.elements.insert(key, result);
        if self.is_vast(result) {
            self.selectors.push(index);
        }
        self.build(Literal::TRUE, |store| Element::new(store, items.into(), index, result, first));
        Ok(())
    }
}
