//! Constraints over whole lists: min and max, element, alldiff, lex order and frameupdate.

use super::Encoder;
use super::number::Number;
use crate::model::{Domain, FrameUpdate, Operand, Relation};
use crate::smt::Pass;
use crate::smt::arithmetic::Bounds;
use crate::smt::survey::union_of;
use crate::smt::term::{FALSE, TRUE, TermId, TermOperator};
use crate::tuning::{PER_VALUE_ITEMS, PER_VALUE_TERMS};

impl Encoder<'_> {
    pub(super) fn extreme(&mut self, greatest: bool, list: &[Operand], result: Operand) -> TermId {
        let items = self.operands(list);
        let result = self.operand(result);
        if let Some(flags) = items.iter().map(|item| item.as_flag()).collect::<Option<Vec<TermId>>>()
            && !flags.is_empty()
        {
            let extreme = if greatest { self.state.terms.or(&flags) } else { self.state.terms.and(&flags) };
            return self.equal(result, Number::flag(extreme));
        }
        let relation = if greatest { Relation::AtMost } else { Relation::AtLeast };
        let mut parts: Vec<TermId> = items.iter().map(|&item| self.compare(item, relation, result)).collect();
        let reached: Vec<TermId> = items.iter().map(|&item| self.equal(item, result)).collect();
        parts.push(self.state.terms.or(&reached));
        self.state.terms.and(&parts)
    }

    pub(super) fn element(
        &mut self,
        list: &[Operand],
        index: Operand,
        result: Operand,
        first: i64,
        zero_outside: bool,
    ) -> TermId {
        let positions = Domain::range(first, first + list.len() as i64 - 1);
        let inside = self.operand_in(index, &positions);
        let indices = self.model.operand_domain(index).intersection(&positions);
        let item_at = |value: i64| list[(value - first) as usize];
        if !zero_outside
            && indices.values().all(|value| item_at(value).var().is_none())
            && self.applies(Pass::Compress)
        {
            let mut pairs: Vec<[i64; 2]> =
                indices.values().map(|value| [item_at(value).value(&[]), value]).collect();
            pairs.sort_by_key(|pair| pair[0]);
            return self.is_one_of_pairs([result, index], &pairs);
        }
        let index = self.operand(index);
        let result = self.operand(result);
        let outside = if zero_outside { self.is(result, 0) } else { FALSE };
        if let Some(item) = self.array_item(list, index, first) {
            let found = self.equal(item, result);
            return self.state.terms.branch(inside, found, outside);
        }
        let mut parts = vec![self.state.terms.or(&[inside, outside])];
        for value in indices.values() {
            let item = self.operand(item_at(value));
            let chosen = self.is(index, value);
            let found = self.equal_by_bounds(item, result);
            parts.push(self.state.terms.implies(chosen, found));
        }
        self.state.terms.and(&parts)
    }

    pub(super) fn all_different(&mut self, list: &[Operand]) -> TermId {
        if self.plan.has_quantifiers() && list.len() > 1 {
            return self.quantified_all_different(list);
        }
        let items = self.operands(list);
        let values = union_of(self.model, list);
        let length = list.len() as u128;
        let is_by_values =
            self.plan.reasons_by_values && list.len() > 2 && values.size() * length <= PER_VALUE_TERMS;
        let distinct =
            if is_by_values { self.distinct_by_values(list, &values) } else { self.distinct(&items) };
        let is_tight = values.size() < length || (values.size() == length && list.len() <= PER_VALUE_ITEMS);
        if list.len() < 3 || !is_tight || !self.applies(Pass::PerValue) {
            return distinct;
        }
        // Solvers find the pigeonhole argument only by exhausting the cases, so it is spelt out.
        if values.size() < length {
            return FALSE;
        }
        let parts: Vec<TermId> =
            [distinct].into_iter().chain(values.values().map(|value| self.is_taken(list, value))).collect();
        self.state.terms.and(&parts)
    }

    /// At most one item has each value.
    fn distinct_by_values(&mut self, list: &[Operand], values: &Domain) -> TermId {
        let mut conditions = Vec::new();
        for value in values.values() {
            let takers = self.matches(list.iter().copied(), value);
            conditions.push(self.count(takers, Relation::AtMost, Number::constant(1)));
        }
        self.state.terms.and(&conditions)
    }

    fn distinct(&mut self, items: &[Number]) -> TermId {
        match (items, items.iter().map(|item| item.bounds).reduce(Bounds::hull)) {
            ([first, second], _) => self.compare(*first, Relation::Unequal, *second),
            ([_, _, ..], Some(sort)) => {
                let terms: Vec<TermId> = items.iter().map(|&item| self.in_sort(item, sort)).collect();
                self.state.terms.apply(TermOperator::Distinct, &terms)
            }
            _ => TRUE,
        }
    }

    pub(super) fn lex(&mut self, left: &[Operand], right: &[Operand], strict: bool) -> TermId {
        if self.plan.has_quantifiers() && !left.is_empty() {
            return self.recursive_lex(left, right, strict);
        }
        let (less, at_most) = self.lex_orders(left, right);
        if strict { less } else { at_most }
    }

    /// `left < right` and `left ≤ right`. A long order is halved, to keep its terms shallow.
    fn lex_orders(&mut self, left: &[Operand], right: &[Operand]) -> (TermId, TermId) {
        if left.len() > self.options.tuning.lex_chain {
            let half = left.len() / 2;
            let (less, at_most) = self.lex_orders(&left[..half], &right[..half]);
            let rest = self.lex_orders(&left[half..], &right[half..]);
            return (self.lex_step(less, at_most, rest.0), self.lex_step(less, at_most, rest.1));
        }
        let mut orders = (FALSE, TRUE);
        for (&x, &y) in left.iter().zip(right).rev().filter(|(x, y)| x != y) {
            let (x, y) = (self.operand(x), self.operand(y));
            orders = if let (Some(x), Some(y), None, None) = (x.as_flag(), y.as_flag(), x.value(), y.value())
            {
                // Where two Booleans differ, x < y says no more than y.
                let differ = self.state.terms.apply(TermOperator::Xor, &[x, y]);
                (self.state.terms.branch(differ, y, orders.0), self.state.terms.branch(differ, y, orders.1))
            } else {
                let (less, at_most) = (self.less(x, y), self.at_most(x, y));
                (self.lex_step(less, at_most, orders.0), self.lex_step(less, at_most, orders.1))
            };
        }
        orders
    }

    /// A start is less, or it is equal and the `rest` is in order.
    fn lex_step(&mut self, less: TermId, at_most: TermId, rest: TermId) -> TermId {
        match rest {
            TRUE => at_most,
            FALSE => less,
            _ => {
                let settled = self.state.terms.or(&[less, rest]);
                self.state.terms.and(&[at_most, settled])
            }
        }
    }

    /// Two kept blocks must be equal if as many blocks are kept before the one as before the other.
    pub(super) fn frame_update(&mut self, frame: &FrameUpdate) -> TermId {
        let blocks = frame.source.len() / frame.block;
        let mut parts = Vec::new();
        let [source, target] = [&frame.source_drops, &frame.target_drops].map(|drops| {
            let drops = self.operands(drops);
            parts.push(self.distinct(&drops));
            parts.extend(drops.iter().map(|&drop| self.between(drop, 1, frame.source.len() as i64)));
            (1..=blocks as i64).map(|block| self.kept_and_shift(&drops, block)).collect::<Vec<_>>()
        });
        for (from, &(source_kept, source_shift)) in source.iter().enumerate() {
            let reachable = from.saturating_sub(frame.source_drops.len())
                ..blocks.min(from + frame.target_drops.len() + 1);
            for to in reachable {
                if self.is_halted() {
                    return FALSE;
                }
                let (target_kept, target_shift) = target[to];
                // from − source_shift = to − target_shift
                let shifted = self.sum(&[source_shift, Number::constant(to as i64 - from as i64)]);
                let aligned = self.equal(shifted, target_shift);
                let paired = self.state.terms.and(&[source_kept, target_kept, aligned]);
                let same = (0..frame.block).map(|offset| {
                    let x = self.operand(frame.source[from * frame.block + offset]);
                    let y = self.operand(frame.target[to * frame.block + offset]);
                    self.equal(x, y)
                });
                let same: Vec<TermId> = same.collect();
                let same = self.state.terms.and(&same);
                parts.push(self.state.terms.implies(paired, same));
            }
        }
        self.state.terms.and(&parts)
    }

    /// Whether `block` is kept, and how many blocks before it are dropped.
    fn kept_and_shift(&mut self, drops: &[Number], block: i64) -> (TermId, Number) {
        let hits: Vec<TermId> = drops.iter().map(|&drop| self.is(drop, block)).collect();
        let dropped = self.state.terms.or(&hits);
        let earlier: Vec<Number> =
            drops.iter().map(|&drop| Number::flag(self.less(drop, Number::constant(block)))).collect();
        (self.state.terms.not(dropped), self.sum(&earlier))
    }
}
