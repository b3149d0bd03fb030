//! The filters for each kind of constraint that holds no other constraint.

use std::rc::Rc;
use std::sync::Arc;

use super::Lowering;
use super::sums::Sum;
use crate::model::{self, Constraint, Domain, Operand, Operation, Relation, Table};
use crate::native::filters::{
    AllDifferent, ByEval, CompactTable, Count, DistinctValues, Element, Extreme, FrameUpdate, Function, Lex,
    Matching, RowScan, Supports, has_repeats,
};
use crate::native::network::scope_of;
use crate::native::store::{Literal, Outcome, Var};

/// The matching's graph is quadratic in the length of an `alldiff`, so it stops here.
const MATCHED_ITEMS: usize = 4096;

impl<'m> Lowering<'m> {
    #[inline(never)]
    pub(super) fn post_leaf(
        &mut self,
        constraint: &'m Constraint,
        positive: bool,
        guard: Literal,
    ) -> Outcome {
        if let Some(sum) = self.as_sum(constraint) {
            return self.post_normalised(sum.signed(positive), guard);
        }
        if let Some(literal) = self.as_literal(constraint) {
            return self.clause([!guard, literal.signed(positive)]);
        }
        if let Some((result, parts)) = self.as_conjunction(constraint) {
            return self.equate(guard, result.signed(positive), &parts);
        }
        match constraint {
            Constraint::Lex { left, right, strict } => {
                let (left, right) = if positive {
                    (self.vars(left)?, self.vars(right)?)
                } else {
                    (self.vars(right)?, self.vars(left)?)
                };
                self.build(guard, |store| Lex::new(store, left.into_iter().zip(right), *strict == positive));
            }
            Constraint::Pairwise { left, relation, right, offset, least } => {
                let mut total = Sum::new(Relation::AtLeast, *least);
                for (&x, &y) in left.iter().zip(right) {
                    total = total.plus_literal(
                        self.sum_literal(Sum::new(*relation, (*offset).into()).plus(1, x).plus(-1, y))?,
                    );
                }
                self.post_sum(total.signed(positive), guard)?;
            }
            Constraint::Occurrences { list, relation, counts } => {
                self.post_occurrences(list, *relation, counts, positive, guard)?
            }
            Constraint::DistinctValues { list, relation, count } => {
                let (list, found) =
                    (self.vars(list)?, self.store().add(&Domain::range(0, list.len() as i64)));
                self.add(DistinctValues::new(list, found), self.always);
                self.post_sum(
                    Sum::new(*relation, 0).plus_var(found).plus(-1, *count).signed(positive),
                    guard,
                )?;
            }
            Constraint::Table { list, table } => {
                let (vars, supports) = (self.vars(list)?.into_vec(), self.shared_supports(table));
                match (positive, supports) {
                    (true, supports) => self.post_tuples(vars, supports, table.clone(), guard),
                    (false, Some(supports)) => {
                        self.build(guard, |store| CompactTable::new(store, &vars, supports, false))
                    }
                    (false, None) => self.post_by_eval(constraint, false, guard),
                }
            }
            _ if positive => self.post_positive(constraint, guard)?,
            _ => self.post_by_eval(constraint, false, guard),
        }
        Ok(())
    }

    fn post_by_eval(&mut self, constraint: &'m Constraint, positive: bool, guard: Literal) {
        let scope = scope_of(constraint).iter().map(|var| Var(var.0)).collect();
        self.add(ByEval { constraint, positive, scope }, guard);
    }

    fn shared_supports(&mut self, table: &Arc<Table>) -> Option<Rc<Supports>> {
        self.supports.entry(Arc::as_ptr(table)).or_insert_with(|| Supports::new(table).map(Rc::new)).clone()
    }

    /// Products, minima and maxima of Booleans, as "result ⇔ all parts".
    fn as_conjunction(&self, constraint: &Constraint) -> Option<(Literal, Vec<Literal>)> {
        match constraint {
            Constraint::Function(Operation::Product, [x, y, z]) => {
                Some((self.flag(*z)?, self.flags(&[*x, *y])?))
            }
            Constraint::Extreme { greatest, list, result } if !list.is_empty() => {
                let parts = self.flags(list)?.iter().map(|part| part.signed(!greatest)).collect();
                Some((self.flag(*result)?.signed(!greatest), parts))
            }
            _ => None,
        }
    }

    fn post_positive(&mut self, constraint: &'m Constraint, guard: Literal) -> Outcome {
        match constraint {
            Constraint::Function(operation, [x, y, z]) => {
                let filter =
                    Function { operation: *operation, x: self.var(*x)?, y: self.var(*y)?, z: self.var(*z)? };
                match (*operation, self.store().value(filter.x), self.store().value(filter.y)) {
                    (Operation::Product, Some(factor), _) => {
                        self.post_sum(Sum::new(Relation::Equal, 0).plus(factor, *y).plus(-1, *z), guard)?
                    }
                    (Operation::Product, _, Some(factor)) => {
                        self.post_sum(Sum::new(Relation::Equal, 0).plus(factor, *x).plus(-1, *z), guard)?
                    }
                    _ => self.add(filter, guard),
                }
            }
            Constraint::Extreme { list, .. } if list.is_empty() => self.clause([!guard])?,
            Constraint::Extreme { greatest, list, result } => {
                let filter =
                    Extreme { greatest: *greatest, list: self.vars(list)?, result: self.var(*result)? };
                self.add(filter, guard);
            }
            Constraint::Element { list, index, result, first, zero_outside } => {
                let (items, index, first) = (self.vars(list)?, self.var(*index)?, i64::from(*first));
                let mut guard = guard;
                if *zero_outside {
                    let inside = self.member(index, Domain::range(first, first + items.len() as i64 - 1));
                    let outside = self.conjunction([guard, !inside].into_iter().collect())?;
                    self.post_sum(Sum::new(Relation::Equal, 0).plus(1, *result), outside)?;
                    guard = self.conjunction([guard, inside].into_iter().collect())?;
                }
                let result = self.var(*result)?;
                self.build(guard, |store| Element::new(store, items, index, result, first));
            }
            Constraint::AllDifferent { list, thorough } => self.post_all_different(list, *thorough, guard)?,
            Constraint::OncePerLine { cells, value } => {
                let side = cells.len().isqrt();
                for (start, step) in (0..side).flat_map(|line| [(line * side, 1), (line, side)]) {
                    let line: Vec<Operand> =
                        cells[start..].iter().copied().step_by(step).take(side).collect();
                    self.post_occurrences(
                        &line,
                        Relation::Equal,
                        &[(*value, Operand::Constant(1))],
                        true,
                        guard,
                    )?;
                }
            }
            Constraint::ShortTable { list, table } => {
                let vars = self.vars(list)?;
                self.build(guard, |store| RowScan::new(store, vars, table.clone()));
            }
            Constraint::FrameUpdate(frame) => self.post_frame_update(frame, guard)?,
            _ => self.post_by_eval(constraint, true, guard),
        }
        Ok(())
    }

    fn post_all_different(&mut self, list: &[Operand], thorough: bool, guard: Literal) -> Outcome {
        let vars = self.vars(list)?;
        if has_repeats(self.store(), vars.iter().copied()) {
            return self.clause([!guard]);
        }
        if let [x, y] = *list {
            return self.post_sum(Sum::new(Relation::Unequal, 0).plus(1, x).plus(-1, y), guard);
        }
        self.build(guard, |store| AllDifferent::new(store, vars.clone()));
        if vars.len() <= MATCHED_ITEMS {
            self.add(Matching::new(vars, thorough), guard);
        }
        Ok(())
    }

    fn post_occurrences(
        &mut self,
        list: &[Operand],
        relation: Relation,
        counts: &[(i64, Operand)],
        positive: bool,
        guard: Literal,
    ) -> Outcome {
        if let (&[(value @ (0 | 1), count)], Some(flags)) = (counts, self.flags(list)) {
            let total = flags.iter().fold(Sum::new(relation, 0).plus(-1, count), |total, flag| {
                total.plus_literal(flag.signed(value == 1))
            });
            return self.post_sum(total.signed(positive), guard);
        }
        // Counting is a total function, so it is defined outside the guard, and only compared inside.
        let is_direct = positive && relation == Relation::Equal && self.store().holds(guard);
        let (mut tallies, mut failures) = (Vec::new(), vec![!guard]);
        for &(value, count) in counts {
            let found = if is_direct {
                self.var(count)?
            } else {
                self.store().add(&Domain::range(0, list.len() as i64))
            };
            let comparison = Sum::new(relation, 0).plus_var(found).plus(-1, count);
            match positive {
                _ if is_direct => {}
                true => self.post_sum(comparison, guard)?,
                false => failures.push(!self.sum_literal(comparison)?),
            }
            tallies.push((value, found));
        }
        if !positive {
            self.clause(failures)?;
        }
        let items = self.vars(list)?;
        let values = Domain::from_values(counts.iter().map(|&(value, _)| value));
        if counts.len() > 1 && values.size() == counts.len() as u128 {
            // Each item has one value, so the counts share the list between them.
            let uncounted = values.complement();
            let may_escape = items
                .iter()
                .filter(|&&item| self.propagator.store.meets(item, uncounted.intervals()))
                .count();
            for (relation, bound) in
                [(Relation::AtMost, items.len()), (Relation::AtLeast, items.len() - may_escape)]
            {
                let total = tallies
                    .iter()
                    .fold(Sum::new(relation, bound as i64), |total, &(_, found)| total.plus_var(found));
                self.post_sum(total, self.always)?;
            }
        }
        self.add(Count { list: items, counts: tallies.into() }, self.always);
        Ok(())
    }

    fn post_frame_update(&mut self, frame: &model::FrameUpdate, guard: Literal) -> Outcome {
        for drops in [&frame.source_drops, &frame.target_drops] {
            self.post_all_different(drops, false, guard)?;
            for drop in self.vars(drops)? {
                let in_range = self.member(drop, Domain::range(1, frame.source.len() as i64));
                self.clause([!guard, in_range])?;
            }
        }
        let lists = [self.vars(&frame.source)?, self.vars(&frame.target)?];
        let drops = [self.vars(&frame.source_drops)?, self.vars(&frame.target_drops)?];
        self.add(FrameUpdate { lists, drops, block: frame.block }, guard);
        Ok(())
    }
}
