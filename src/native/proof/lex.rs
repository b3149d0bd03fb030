//! Justifies the steps of a lex order, each from the one before.
//!
//! Let hₖ say that the order holds from position k on. That is xₖ − yₖ − hₖ₊₁ ≤ −1, so each has a short definition.
//! The constraint gives h₀, and where the order is still open at k + 1, hₖ gives hₖ₊₁.

use std::rc::Rc;

use super::names::NamedSum;
use super::premises::Premises;
use super::records::{Depth, Records};
use super::script::{Truth, Written};
use crate::certificate::{Expression, Integer, Operator, Term};
use crate::model::Constraint;
use crate::model::Relation::{AtMost, Equal};
use crate::native::lower::{Primitive, RecordId};

fn holds(tail: NamedSum) -> Truth {
    tail.related(AtMost, -1)
}

impl Records<'_> {
    /// What stands for a [`Primitive::LexStep`].
    pub fn show_lex_step(&mut self, record: RecordId) -> Written<Rc<Premises>> {
        let whole = self.record(record).grounds[0];
        let mut order = self.orders.remove(&whole).unwrap_or_default();
        let mut waiting = Vec::new();
        let mut next = Some(record);
        while let Some(step) = next
            && let Primitive::LexStep { position, previous, stays_open } = self.record(step).primitive
            && position >= order.steps.len()
        {
            waiting.push((position, self.record(step).guard, stays_open));
            next = previous;
        }
        for (position, is_open, stays_open) in waiting.into_iter().rev() {
            let is_closed = !self.names.literal(is_open)?;
            let slot = match order.steps.last() {
                None => self.show_whole_order(whole, is_closed, &mut order.tails)?,
                Some(before) => {
                    let truths = [is_closed, holds(order.tails[position])];
                    self.names.script.lemma(&truths, |script| script.refute(before))?
                }
            };
            let stays_open = self.names.literal(stays_open)?.term();
            let mut premises = self.names.definitions_of([stays_open.clone()]);
            self.names.seal_conjunction(&stays_open);
            premises.clauses.extend(slot);
            premises.definitions.extend(order.tails[position].equation);
            self.add_aliases(premises.clone().flat(), stays_open.variable().into_iter(), &mut premises);
            premises.tidy();
            order.steps.push(Rc::new(premises));
        }
        let Primitive::LexStep { position, .. } = self.record(record).primitive else {
            unreachable!("it is one")
        };
        let shown = Rc::clone(&order.steps[position]);
        self.orders.insert(whole, order);
        Ok(shown)
    }

    /// Defines the `tails`, and shows h₀. If it failed, each pair in turn would be equal, and so would the next hₖ fail.
    fn show_whole_order(
        &mut self,
        whole: RecordId,
        is_closed: Truth,
        tails: &mut Vec<NamedSum>,
    ) -> Written<Option<usize>> {
        let Primitive::Constraint { constraint: Constraint::Lex { left, right, strict }, positive } =
            self.record(whole).primitive
        else {
            unreachable!("it is a lex order")
        };
        let (lesser, greater) = if positive { (left, right) } else { (right, left) };
        let indices: Vec<usize> = (0..left.len()).filter(|&index| left[index] != right[index]).collect();
        let mut rest_holds = Truth::of(*strict != positive);
        for &index in indices.iter().rev() {
            let terms = [lesser[index].into(), greater[index].into(), rest_holds.term()];
            let tail =
                self.names.name_terms(terms.into_iter().zip([1, -1, -1].map(Integer::from)).collect())?;
            rest_holds = holds(tail);
            tails.push(tail);
        }
        tails.reverse();
        let stated = self.premises(whole, Depth::Whole)?;
        let sign = self.names.part(whole)?.equation.expect("an order is no atom");
        debug_assert!(matches!(
            self.names.script.equation(sign).expression,
            Expression::Apply(Operator::FirstSign, _)
        ));
        let sign = self.names.opened(sign)?;
        let mut steps: Vec<(Term, Premises)> = Vec::new();
        for (&index, tail) in indices.iter().zip(&*tails) {
            let difference = self.names.part_named(self.names.argument(sign, index));
            let premises = Premises {
                clauses: stated.clauses.clone(),
                nested: vec![sign],
                parts: Vec::from_iter(difference.equation),
                definitions: Vec::from_iter(tail.equation),
                tallies: None,
            };
            steps.push((difference.truth, premises));
        }
        let later_tails = tails[1..].iter().map(|&tail| holds(tail)).chain([Truth::Always]);
        let steps: Vec<_> = steps.into_iter().zip(later_tails).collect();
        self.names.script.lemma(&[is_closed, holds(tails[0])], |script| {
            let level = script.level();
            for ((difference, premises), rest_holds) in &steps {
                for truth in [Truth::that(difference, Equal, 0), !*rest_holds] {
                    script.if_open(level, |script| script.show(truth, |script| script.refute(premises)))?;
                }
            }
            Ok(())
        })
    }
}
