//! Constraints on how many formulas hold.

use ethnum::I256;

use super::Encoder;
use super::number::Number;
use crate::model::{Domain, Operand, Relation};
use crate::smt::formula::LinearAtom;
use crate::smt::survey::union_of;
use crate::smt::term::{FALSE, Numbers, TRUE, TermArena, TermId, TermOperator};
use crate::smt::{Dialect, Encoding, Pass};
use crate::tuning::UNARY_COUNT;

/// Z3 takes the weights and the bound of `pble` as 32-bit integers.
const Z3_WEIGHT: i128 = 1 << 30;

impl Encoder<'_> {
    /// Z3's bit-vector solver does better with plain circuits than with its counting operators.
    fn counts_natively(&self) -> bool {
        self.options.dialect == Dialect::Z3 && self.options.encoding == Encoding::Int
    }

    /// A sum over Booleans only, where something better than arithmetic exists for it.
    pub(super) fn boolean_sum(&mut self, linear: &LinearAtom) -> Option<TermId> {
        let unweighted = linear.pairs().all(|(weight, _)| weight.abs() == 1);
        let total: i128 = linear.pairs().map(|(weight, _)| weight.abs()).sum();
        let has_z3_form = self.counts_natively() && total < Z3_WEIGHT;
        if !(unweighted || (has_z3_form && self.applies(Pass::Cardinality))) {
            return None;
        }
        // −w·b is w·¬b − w.
        let bound = linear.constant - linear.pairs().map(|(weight, _)| weight.min(0)).sum::<i128>();
        let literals: Vec<TermId> =
            linear.pairs().map(|(weight, var)| self.literal(var, weight > 0)).collect();
        if unweighted {
            return Some(self.count(literals, linear.relation, Number::constant(bound)));
        }
        if bound < 0 || bound > total {
            return Some(TermArena::truth(linear.relation.holds(I256::ZERO, bound)));
        }
        let weights = linear.pairs().map(|(weight, _)| weight.abs().into());
        let indices = self.state.terms.add_numbers([bound].into_iter().chain(weights));
        Some(self.z3_count(&literals, linear.relation, ["pble", "pbge"], indices))
    }

    /// The number of `formulas` that hold relates to `bound`.
    pub(super) fn count(&mut self, mut formulas: Vec<TermId>, relation: Relation, bound: Number) -> TermId {
        let certain = formulas.iter().filter(|&&formula| formula == TRUE).count();
        formulas.retain(|&formula| formula != TRUE && formula != FALSE);
        if let Some(bound) = bound.value()
            && let Some(term) = self.count_to(&formulas, relation, bound - certain as i128)
        {
            return term;
        }
        let flags: Vec<Number> =
            formulas.into_iter().map(Number::flag).chain([Number::constant(certain as u64)]).collect();
        let total = self.sum(&flags);
        self.compare(total, relation, bound)
    }

    fn count_to(&mut self, formulas: &[TermId], relation: Relation, bound: I256) -> Option<TermId> {
        let length = formulas.len();
        let Some(bound) = usize::try_from(bound).ok().filter(|&bound| bound <= length) else {
            return Some(TermArena::truth(relation.holds(I256::ZERO, bound)));
        };
        if let ([first, second], Relation::Equal | Relation::Unequal, 1) = (formulas, relation, bound) {
            let opposite = self.state.terms.not(*second);
            return Some(
                self.state.terms.iff(*first, if relation == Relation::Equal { opposite } else { *second }),
            );
        }
        // "At least `low`, and not at least `high`" covers all four relations.
        let (low, high) = match relation {
            Relation::AtMost => (0, bound + 1),
            Relation::AtLeast => (bound, length + 1),
            Relation::Equal | Relation::Unequal => (bound, bound + 1),
        };
        let is_clausal = |least: usize| least <= 1 || least >= length;
        let clausal = is_clausal(low) && is_clausal(high);
        let z3 = self.counts_natively();
        if !(clausal || z3 || bound.min(length - bound) <= UNARY_COUNT)
            || (length > 2 && !self.applies(Pass::Cardinality))
        {
            return None;
        }
        if (relation, bound) == (Relation::AtMost, 1) && !clausal && !z3 {
            let mut clashes = Vec::new();
            self.any_with_clashes(formulas, &mut clashes);
            let some_clash = self.state.terms.or(&clashes);
            return Some(self.state.terms.not(some_clash));
        }
        let ends = if clausal {
            [low, high].map(|least| match least {
                0 => TRUE,
                _ if least > length => FALSE,
                1 => self.state.terms.or(formulas),
                _ => self.state.terms.and(formulas),
            })
        } else if z3 {
            let indices = self.state.terms.add_numbers([I256::from(bound as u64)]);
            return Some(self.z3_count(formulas, relation, ["at-most", "at-least"], indices));
        } else {
            self.unary_thresholds(formulas, [low, high], bound)
        };
        let below = self.state.terms.not(ends[1]);
        let inside = self.state.terms.and(&[ends[0], below]);
        Some(self.state.terms.signed(inside, relation != Relation::Unequal))
    }

    /// "One of `formulas` holds". It adds to `clashes` what holds if two of them do: for each halving, that both halves have one.
    fn any_with_clashes(&mut self, formulas: &[TermId], clashes: &mut Vec<TermId>) -> TermId {
        if let [only] = formulas {
            return *only;
        }
        let (left, right) = formulas.split_at(formulas.len() / 2);
        let halves = [left, right].map(|half| self.any_with_clashes(half, clashes));
        clashes.push(self.state.terms.apply(TermOperator::And, &halves));
        self.state.terms.apply(TermOperator::Or, &halves)
    }

    fn z3_count(
        &mut self,
        formulas: &[TermId],
        relation: Relation,
        [at_most, at_least]: [&'static str; 2],
        indices: Numbers,
    ) -> TermId {
        let mut side = |name: &'static str, skipped: Relation| {
            if relation == skipped {
                TRUE
            } else {
                self.state.terms.apply(TermOperator::Z3Count(name, indices), formulas)
            }
        };
        let sides = [side(at_most, Relation::AtLeast), side(at_least, Relation::AtMost)];
        let inside = self.state.terms.and(&sides);
        self.state.terms.signed(inside, relation != Relation::Unequal)
    }

    /// "At least so many hold", for each threshold. Near the top it counts those that fail instead.
    fn unary_thresholds(&mut self, formulas: &[TermId], thresholds: [usize; 2], bound: usize) -> [TermId; 2] {
        let length = formulas.len();
        if bound > UNARY_COUNT {
            let failures: Vec<TermId> =
                formulas.iter().map(|&formula| self.state.terms.not(formula)).collect();
            let mirrored =
                self.unary_thresholds(&failures, thresholds.map(|least| length + 1 - least), length - bound);
            return mirrored.map(|too_many| self.state.terms.not(too_many));
        }
        let counter = self.unary_counter(formulas, bound + 1);
        thresholds.map(|least| counter.get(least).copied().unwrap_or(FALSE))
    }

    /// A totaliser: item `k` of the result says that at least `k` hold, up to `most`.
    fn unary_counter(&mut self, formulas: &[TermId], most: usize) -> Vec<TermId> {
        if let [only] = formulas {
            return vec![TRUE, *only];
        }
        let (left, right) = formulas.split_at(formulas.len() / 2);
        let left = self.unary_counter(left, most);
        let right = self.unary_counter(right, most);
        let at_least = (0..=most.min(formulas.len())).map(|least| {
            let splits =
                (0..=least).rev().filter_map(|part| Some([*left.get(part)?, *right.get(least - part)?]));
            let ways: Vec<TermId> = splits.map(|split| self.state.terms.and(&split)).collect();
            self.state.terms.or(&ways)
        });
        at_least.collect()
    }

    /// For each item, whether it has `value`.
    pub(super) fn matches(&mut self, list: impl Iterator<Item = Operand>, value: i64) -> Vec<TermId> {
        list.map_while(|item| (!self.is_halted()).then(|| self.operand_in(item, &Domain::single(value))))
            .collect()
    }

    pub(super) fn occurrences(
        &mut self,
        list: &[Operand],
        relation: Relation,
        counts: &[(i64, Operand)],
    ) -> TermId {
        let mut each = Vec::new();
        for &(value, count) in counts {
            let found = self.matches(list.iter().copied(), value);
            let count = self.operand(count);
            each.push(self.count(found, relation, count));
        }
        self.state.terms.and(&each)
    }

    pub(super) fn once_per_line(&mut self, cells: &[Operand], value: i64) -> TermId {
        let side = cells.len().isqrt();
        let rows_and_columns =
            (0..side).map(|row| (row * side, 1)).chain((0..side).map(|column| (column, side)));
        let lines = rows_and_columns.map(|(start, step)| {
            let found = self.matches(cells[start..].iter().copied().step_by(step).take(side), value);
            self.count(found, Relation::Equal, Number::constant(1))
        });
        let lines: Vec<TermId> = lines.collect();
        self.state.terms.and(&lines)
    }

    /// Counts the values that are taken, or the items that are the first with their value if that is smaller.
    pub(super) fn distinct_values(&mut self, list: &[Operand], relation: Relation, count: Operand) -> TermId {
        let values = union_of(self.model, list);
        let counted = if values.size() <= list.len() as u128 {
            values.values().map(|value| self.is_taken(list, value)).collect()
        } else {
            let items = self.operands(list);
            let firsts = items.iter().enumerate().map(|(index, &item)| {
                let repeats: Vec<TermId> = items[..index]
                    .iter()
                    .map_while(|&earlier| (!self.is_halted()).then(|| self.equal(earlier, item)))
                    .collect();
                let repeated = self.state.terms.or(&repeats);
                self.state.terms.not(repeated)
            });
            firsts.collect()
        };
        let count = self.operand(count);
        self.count(counted, relation, count)
    }

    pub(super) fn is_taken(&mut self, list: &[Operand], value: i64) -> TermId {
        let found = self.matches(list.iter().copied(), value);
        self.state.terms.or(&found)
    }
}
