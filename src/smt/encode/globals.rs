//! Constraints over whole lists: min and max, element, alldiff, lex order and frameupdate.

use super::Encoder;
use super::number::Number;
use crate::model::{Domain, FrameUpdate, Operand, Relation};
use crate::smt::arithmetic::Bounds;
use crate::smt::survey::union_of;
use crate::smt::term::{FALSE, TRUE, TermId, TermRole};
use crate::smt::{Encoding, Pass};
use crate::tuning::{LEX_CHAIN, PER_VALUE_ITEMS};

impl Encoder<'_> {
    pub(super) fn extreme(&mut self, greatest: bool, list: &[Operand], result: Operand) -> TermId {
        let items = self.operands(list);
        let result = self.operand(result);
        if let Some(flags) = items.iter().map(|item| item.as_flag()).collect::<Option<Vec<TermId>>>()
            && !flags.is_empty()
        {
            let extreme = if greatest { self.terms.or(&flags) } else { self.terms.and(&flags) };
            return self.equal(result, Number::flag(extreme));
        }
        let relation = if greatest { Relation::AtMost } else { Relation::AtLeast };
        let mut parts: Vec<TermId> = items.iter().map(|&item| self.compare(item, relation, result)).collect();
        let reached: Vec<TermId> = items.iter().map(|&item| self.equal(item, result)).collect();
        parts.push(self.terms.or(&reached));
        self.terms.and(&parts)
    }

    pub(super) fn element(
        &mut self,
        list: &[Operand],
        index: Operand,
        result: Operand,
        first: i64,
        zero_outside: bool,
    ) -> TermId {
        let places = Domain::range(first, first + list.len() as i64 - 1);
        let inside = self.operand_in(index, &places);
        let indices = self.model.operand_domain(index).intersection(&places);
        let index = self.operand(index);
        let result = self.operand(result);
        let outside = if zero_outside { self.is(result, 0) } else { FALSE };
        if let Some(item) = self.array_item(list, index, first) {
            let found = self.equal(item, result);
            return self.terms.branch(inside, found, outside);
        }
        let mut parts = vec![self.terms.or(&[inside, outside])];
        for value in indices.values() {
            let item = self.operand(list[(value - first) as usize]);
            let chosen = self.is(index, value);
            let found = self.equal(item, result);
            parts.push(self.terms.implies(chosen, found));
        }
        self.terms.and(&parts)
    }

    pub(super) fn all_different(&mut self, list: &[Operand]) -> TermId {
        if self.options.encoding == Encoding::Array && list.len() > 1 {
            return self.quantified_all_different(list);
        }
        let items = self.operands(list);
        let distinct = self.distinct(&items);
        let values = union_of(self.model, list);
        let length = list.len() as u128;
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
        self.terms.and(&parts)
    }

    fn distinct(&mut self, items: &[Number]) -> TermId {
        match (items, items.iter().map(|item| item.bounds).reduce(Bounds::hull)) {
            ([first, second], _) => self.compare(*first, Relation::Unequal, *second),
            ([_, _, ..], Some(sort)) => {
                let terms: Vec<TermId> = items.iter().map(|&item| self.in_sort(item, sort)).collect();
                self.terms.node(TermRole::Arithmetic, "distinct", &terms)
            }
            _ => TRUE,
        }
    }

    pub(super) fn lex(&mut self, left: &[Operand], right: &[Operand], strict: bool) -> TermId {
        if self.options.encoding == Encoding::Array && !left.is_empty() {
            return self.recursive_lex(left, right, strict);
        }
        let (less, at_most) = self.lex_orders(left, right);
        if strict { less } else { at_most }
    }

    /// `left < right` and `left ≤ right`. Each part is built once and named where it is used twice.
    fn lex_orders(&mut self, left: &[Operand], right: &[Operand]) -> (TermId, TermId) {
        match (left, right) {
            ([], _) => (FALSE, TRUE),
            ([x], [y]) => {
                let x = self.operand(*x);
                let y = self.operand(*y);
                (self.less(x, y), self.at_most(x, y))
            }
            _ => {
                let cut = if left.len() <= LEX_CHAIN { 1 } else { left.len() / 2 };
                let (less, at_most) = self.lex_orders(&left[..cut], &right[..cut]);
                let rest = self.lex_orders(&left[cut..], &right[cut..]);
                let mut joined = |rest: TermId| {
                    if rest == TRUE {
                        return at_most;
                    }
                    let settled = self.terms.or(&[less, rest]);
                    self.terms.and(&[at_most, settled])
                };
                (joined(rest.0), joined(rest.1))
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
                if self.out.is_halted() {
                    return FALSE;
                }
                let (target_kept, target_shift) = target[to];
                // from − source_shift = to − target_shift
                let shifted = self.sum(&[source_shift, Number::constant(to as i64 - from as i64)]);
                let aligned = self.equal(shifted, target_shift);
                let paired = self.terms.and(&[source_kept, target_kept, aligned]);
                let same = (0..frame.block).map(|place| {
                    let x = self.operand(frame.source[from * frame.block + place]);
                    let y = self.operand(frame.target[to * frame.block + place]);
                    self.equal(x, y)
                });
                let same: Vec<TermId> = same.collect();
                let same = self.terms.and(&same);
                parts.push(self.terms.implies(paired, same));
            }
        }
        self.terms.and(&parts)
    }

    /// Whether `block` is kept, and how many blocks before it are dropped.
    fn kept_and_shift(&mut self, drops: &[Number], block: i64) -> (TermId, Number) {
        let hits: Vec<TermId> = drops.iter().map(|&drop| self.is(drop, block)).collect();
        let dropped = self.terms.or(&hits);
        let earlier: Vec<Number> =
            drops.iter().map(|&drop| Number::flag(self.less(drop, Number::constant(block)))).collect();
        (self.terms.not(dropped), self.sum(&earlier))
    }
}
