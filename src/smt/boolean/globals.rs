//! Sends each global constraint to its clauses, and has those of lex order and `frameupdate`.

use rustc_hash::FxHashMap;

use super::BooleanEncoder;
use super::sums::WeightedSum;
use crate::model::{Constraint, FrameUpdate, Operand, Relation};
use crate::smt::symbol::SmtLiteral;

impl BooleanEncoder<'_> {
    pub(super) fn post_atom(&mut self, constraint: &Constraint, positive: bool, unless: &[SmtLiteral]) {
        let sums = match constraint {
            Constraint::Function(operation, operands) => {
                return self.post_function(*operation, *operands, positive, unless);
            }
            Constraint::Extreme { greatest, list, result } => {
                return self.post_extreme(*greatest, list, *result, positive, unless);
            }
            Constraint::Element { list, index, result, first, zero_outside } => {
                return self.post_element(
                    list,
                    [*index, *result],
                    (*first).into(),
                    *zero_outside,
                    positive,
                    unless,
                );
            }
            Constraint::Lex { left, right, strict } => {
                let (left, right) = if positive { (left, right) } else { (right, left) };
                return self.post_lex(left, right, *strict == positive, unless);
            }
            Constraint::Table { list, table } => {
                return self.post_table(list, table, positive, unless);
            }
            Constraint::ShortTable { list, table } => {
                return self.post_short_table(list, table, positive, unless);
            }
            Constraint::FrameUpdate(frame) => self.frame_update(frame, positive),
            Constraint::AllDifferent { list, .. } => self.all_different(list),
            Constraint::OncePerLine { cells, value } => self.once_per_line(cells, *value),
            Constraint::Occurrences { list, relation, counts } => {
                counts.iter().map(|&(value, count)| self.occurrences(list, *relation, value, count)).collect()
            }
            Constraint::DistinctValues { list, relation, count } => {
                vec![self.distinct_values(list, *relation, *count)]
            }
            Constraint::Pairwise { left, relation, right, offset, least } => {
                let related = left.iter().zip(right).map(|(&x, &y)| {
                    let pair = self.comparison(x, *relation, y, (*offset).into());
                    self.monotone_literal(&pair, positive)
                });
                vec![WeightedSum::count(related, Relation::AtLeast, *least)]
            }
            folded => unreachable!("{folded:?} is folded into a formula of its own"),
        };
        self.post_sums(&sums, positive, unless);
    }

    /// A literal for `sum`, inside a constraint that only gains if it holds. That constraint's polarity
    /// tells which direction of the definition is needed.
    fn monotone_literal(&mut self, sum: &WeightedSum, positive: bool) -> SmtLiteral {
        self.sum_literal(sum, positive).signed(positive)
    }

    /// A helper for each position says that all earlier pairs are equal. Where it holds, x ≤ y, and x ≥ y makes the next hold.
    ///
    /// In a long order a helper also holds *only* then. Otherwise a solver has to choose a value for each one past the
    /// first difference, in every solution, and a model with an order for each symmetry has hundreds of thousands.
    fn post_lex(&mut self, left: &[Operand], right: &[Operand], strict: bool, unless: &[SmtLiteral]) {
        let mut unless = unless.to_vec();
        let is_long = left.len() > self.options.tuning.short_lex;
        let mut pairs: Vec<_> = left.iter().copied().zip(right.iter().copied()).collect();
        if is_long {
            drop_implied_ties(&mut pairs);
        }
        for (index, &(x, y)) in pairs.iter().enumerate() {
            let is_last = index + 1 == pairs.len();
            let is_tied = if is_last { SmtLiteral::truth(!strict) } else { self.new_helper() };
            for &value in self.values(x).iter() {
                let x_reaches = self.at_least(x, value);
                let y_reaches = self.at_least(y, value);
                let y_passes = !self.at_most(y, value);
                self.clause(&unless, &[!x_reaches, y_reaches]);
                self.clause(&unless, &[!x_reaches, y_passes, is_tied]);
            }
            if is_long && !is_last {
                for excuse in unless {
                    self.clause(&[!is_tied], &[!excuse]);
                }
                for &value in self.values(y).iter() {
                    let y_reaches = self.at_least(y, value);
                    let x_reaches = self.at_least(x, value);
                    self.clause(&[!is_tied], &[!y_reaches, x_reaches]);
                }
            }
            unless = vec![!is_tied];
        }
        if pairs.is_empty() && strict {
            self.clause(&unless, &[]);
        }
    }

    /// The drops are distinct and in range. And for each two blocks: one is dropped, or they differ in
    /// how many are kept before them, or they are equal.
    fn frame_update(&mut self, frame: &FrameUpdate, positive: bool) -> Vec<WeightedSum> {
        let mut sums = Vec::new();
        for drops in [&frame.source_drops, &frame.target_drops] {
            sums.extend(self.all_different(drops));
            let length = frame.source.len() as i64;
            let ends: Vec<SmtLiteral> =
                drops.iter().flat_map(|&drop| [self.at_least(drop, 1), self.at_most(drop, length)]).collect();
            sums.push(WeightedSum::count(ends, Relation::AtLeast, 2 * drops.len() as i64));
        }
        for (source, from) in frame.source.chunks(frame.block).zip(1..) {
            let is_near = |&(_, to): &(_, i64)| {
                from - to <= frame.source_drops.len() as i64 && to - from <= frame.target_drops.len() as i64
            };
            for (target, to) in frame
                .target
                .chunks(frame.block)
                .zip(1..)
                .skip((from as usize - 1).saturating_sub(frame.source_drops.len()))
                .take_while(is_near)
            {
                let mut excuses = Vec::new();
                let mut ranks_differ = WeightedSum::new(Relation::Unequal, from - to);
                for (drops, block, sign) in [(&frame.source_drops, from, 1), (&frame.target_drops, to, -1)] {
                    for &drop in drops {
                        excuses.push(self.is(drop, block));
                        ranks_differ.add_literal(sign, self.at_most(drop, block - 1));
                    }
                }
                excuses.push(self.monotone_literal(&ranks_differ, positive));
                for (&x, &y) in source.iter().zip(target) {
                    let equal = self.comparison(x, Relation::Equal, y, 0);
                    let equal = self.monotone_literal(&equal, positive);
                    sums.push(WeightedSum::count(
                        excuses.iter().copied().chain([equal]),
                        Relation::AtLeast,
                        1,
                    ));
                }
            }
        }
        sums
    }
}

/// Drops each pair of a lex order that is equal whenever those before it are (Frisch and Harvey, 2003).
fn drop_implied_ties(pairs: &mut Vec<(Operand, Operand)>) {
    let mut parents = FxHashMap::default();
    pairs.retain(|&(x, y)| {
        let [x, y] = [x, y].map(|mut operand| {
            while let Some(&parent) = parents.get(&operand) {
                if let Some(&grandparent) = parents.get(&parent) {
                    parents.insert(operand, grandparent);
                }
                operand = parent;
            }
            operand
        });
        if x != y {
            parents.insert(x, y);
        }
        x != y
    });
}
