//! Constraints that give a result: arithmetic, `min` and `max`.
//!
//! To negate one, its result is defined outside the guard, in a variable of its own, and only compared inside.

use super::Lowering;
use super::records::{Literals, Meaning, Primitive};
use super::sum::Sum;
use crate::model::{Constraint, Domain, Operand, Operation, Relation};
use crate::native::propagators::image_hull;
use crate::native::store::{Literal, OrConflict, Var};

impl<'m> Lowering<'m> {
    pub(super) fn post_function(
        &mut self,
        operation: Operation,
        [x, y, z]: [Operand; 3],
        guard: Literal,
    ) -> OrConflict {
        let vars = [self.var(x)?, self.var(y)?, self.var(z)?];
        self.define_function(operation, vars, guard)
    }

    pub(super) fn define_function(
        &mut self,
        operation: Operation,
        [x, y, z]: [Var; 3],
        guard: Literal,
    ) -> OrConflict {
        let is_z = Sum::new(Relation::Equal, 0).plus_var(-1, z);
        match (operation, self.store().value(x), self.store().value(y)) {
            (Operation::Product, Some(factor), _) => return self.post_sum(is_z.plus_var(factor, y), guard),
            (Operation::Product, _, Some(factor)) => return self.post_sum(is_z.plus_var(factor, x), guard),
            // As an equation with a quotient, a remainder can take part in elimination.
            (Operation::Remainder { zero_by_zero }, _, Some(divisor)) if self.is_vast(x) && divisor != 0 => {
                let quotients = self.image_of(Operation::Quotient { zero_by_zero }, x, y);
                if let Some((domain, negated)) = quotients.zip(divisor.checked_neg()) {
                    let of = self.current();
                    let quotient = self.fresh(&domain, || Meaning::Quotient { of, domain: domain.clone() });
                    self.post_sum(is_z.plus_var(1, x).plus_var(negated, quotient), guard)?;
                }
            }
            _ => {}
        }
        self.note_function(operation, [x, y, z], guard);
        self.emit(Primitive::Function(operation, [x, y, z]), guard)
    }

    /// Room for every f(x, y), and for 0 where y is 0. `None` if 64 bits are too few, or there is no such value.
    pub(super) fn image_of(&mut self, operation: Operation, x: Var, y: Var) -> Option<Domain> {
        let (mut low, mut high) = image_hull(operation, self.store().bounds(x), self.store().bounds(y))?;
        if matches!(operation, Operation::Quotient { .. } | Operation::Remainder { .. })
            && self.store().contains(y, 0)
        {
            low = low.min(0);
            high = high.max(0);
        }
        Some(Domain::range(low.try_into().ok()?, high.try_into().ok()?)).filter(|domain| !domain.is_empty())
    }

    /// A variable for what the current constraint computes.
    pub(super) fn fresh_result(&mut self, domain: &Domain) -> Var {
        let of = self.current();
        self.fresh(domain, || Meaning::Result { of, domain: domain.clone() })
    }

    pub(super) fn deny_function(
        &mut self,
        constraint: &'m Constraint,
        operation: Operation,
        [x, y, z]: [Operand; 3],
        guard: Literal,
    ) -> OrConflict {
        let x = self.var(x)?;
        let y = self.var(y)?;
        // A certificate can test a power, but has no name for one.
        let has_name = operation != Operation::Power || !self.proves();
        let Some(results) = self.image_of(operation, x, y).filter(|_| has_name) else {
            return self.emit(Primitive::Denied(constraint), guard);
        };
        let result = self.fresh_result(&results);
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
    pub(super) fn result_among(
        &mut self,
        items: &[Var],
        result: Operand,
        positive: bool,
        guard: Literal,
    ) -> OrConflict<Var> {
        if positive && self.store().holds(guard) {
            return self.var(result);
        }
        let fresh = self.fresh_among(items);
        self.compare_result(fresh, result, positive, guard)?;
        Ok(fresh)
    }

    pub(super) fn compare_result(
        &mut self,
        defined: Var,
        result: Operand,
        positive: bool,
        guard: Literal,
    ) -> OrConflict {
        self.post_sum(
            Sum::new(Relation::Equal, 0).plus_var(1, defined).plus(-1, result).signed(positive),
            guard,
        )
    }

    fn fresh_among(&mut self, items: &[Var]) -> Var {
        let store = self.store();
        let bounds = items.iter().map(|&item| store.bounds(item));
        // The holes between many items would be kept once for each use of the list.
        let domain = if items.len() as u64 > store.tuning.bitset_span {
            Domain::from_intervals(bounds.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))))
        } else {
            Domain::from_intervals(bounds)
        };
        self.fresh_result(&domain)
    }

    pub(super) fn post_extreme(
        &mut self,
        greatest: bool,
        list: &[Operand],
        result: Operand,
        positive: bool,
        guard: Literal,
    ) -> OrConflict {
        let mut items = self.vars(list)?.into_vec();
        if items.is_empty() {
            return if positive { self.clause([!guard]) } else { Ok(()) };
        }
        // A certificate has a name for the extreme of the whole list alone.
        while items.len() > self.tuning.extreme_items && !self.proves() {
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

    fn define_extreme(&mut self, greatest: bool, items: &[Var], result: Var) -> OrConflict {
        self.emit(Primitive::Extreme { greatest, list: items.into(), result }, Literal::TRUE)?;
        if !self.is_vast(result) || !items.iter().any(|&item| self.is_vast(item)) {
            return Ok(());
        }
        // Which item it is, as cases.
        let mut cases = Literals::new();
        for &item in items {
            let relation = if greatest { Relation::AtLeast } else { Relation::AtMost };
            let reaches = Sum::comparing(item, relation, result, 0);
            let case = self.selector(true, || Meaning::Sum { sum: reaches.clone(), also: Literal::TRUE });
            self.post_sum(reaches, case)?;
            cases.push(case);
        }
        self.clause(cases)
    }
}
