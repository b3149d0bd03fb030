//! Partial sums in unary: the generalised totaliser (Joshi, Martins and Manquinho, 2015).
//!
//! A sum is a tree. Each node has a literal "at least v" for the values v that it can reach, and two children
//! that imply them. Only a *window* of values can matter to the root. All below it are one step of the scale, and so
//! are all above, which makes "at most k" cost n·k clauses. Invariant: whichever steps two children are at, their
//! sum lies within one step of their parent.

use std::sync::Arc;

use super::BooleanEncoder;
use crate::model::{Operand, VarId};
use crate::smt::costs::sum_tree::{Reach, TreeShape, Window, window_of};
use crate::smt::symbol::SmtLiteral;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Item {
    /// 1 if it holds, and else 0.
    Literal(SmtLiteral),
    /// A variable with more than two values.
    Var(VarId),
}

/// Invariant: a literal's weight is positive.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct WeightedItem {
    pub weight: i128,
    pub item: Item,
}

#[derive(Clone, Copy)]
pub struct ScaleStep {
    /// The least and the greatest value that it stands for.
    pub low: i128,
    pub high: i128,
    /// The sum is at this step or a later one.
    pub reached: SmtLiteral,
}

/// A number in unary. Its steps rise, and the first is always reached.
pub struct Scale(pub Vec<ScaleStep>);

impl Scale {
    /// The literal for "at a later step than this".
    pub fn passed(&self, step: usize) -> SmtLiteral {
        self.0.get(step + 1).map_or(SmtLiteral::FALSE, |next| next.reached)
    }

    /// The index of the first step that has a value of at least `threshold`.
    pub fn step_of(&self, threshold: i128) -> usize {
        self.0.partition_point(|step| step.high < threshold)
    }

    /// `threshold` must lie within the window.
    pub fn at_least(&self, threshold: i128) -> SmtLiteral {
        self.0.get(self.step_of(threshold)).map_or(SmtLiteral::FALSE, |step| step.reached)
    }
}

pub type NodeKey = (Box<[WeightedItem]>, Window, TreeShape);

pub struct SumNode {
    scale: Arc<Scale>,
    /// Whether the clauses have been written by which its children push it down, and up.
    is_tied: [bool; 2],
}

impl BooleanEncoder<'_> {
    fn leaf(&mut self, term: WeightedItem) -> Scale {
        let mut steps = match term.item {
            Item::Literal(literal) => {
                vec![(0, !literal, SmtLiteral::TRUE), (term.weight, SmtLiteral::TRUE, literal)]
            }
            Item::Var(var) => {
                let operand = Operand::Var(var);
                let values = self.values(Operand::Var(var));
                let step = |&value: &i64| {
                    (
                        term.weight * i128::from(value),
                        self.at_most(operand, value),
                        self.at_least(operand, value),
                    )
                };
                values.iter().map(step).collect()
            }
        };
        if term.weight < 0 {
            steps.reverse();
        }
        let step = |(value, at_most, at_least)| ScaleStep {
            low: value,
            high: value,
            reached: if term.weight < 0 { at_most } else { at_least },
        };
        Scale(steps.into_iter().map(step).collect())
    }

    /// The sum of `terms`. With `upward`, its literals are true if the terms are that large. Without,
    /// they are false unless the terms are.
    pub(super) fn scale(
        &mut self,
        terms: &[WeightedItem],
        reaches: &[Reach],
        window: Window,
        shape: TreeShape,
        upward: bool,
    ) -> Arc<Scale> {
        match terms {
            [] => return Arc::new(Scale(vec![ScaleStep { low: 0, high: 0, reached: SmtLiteral::TRUE }])),
            [only] => return Arc::new(self.leaf(*only)),
            _ => {}
        }
        let key = (terms.into(), window, shape);
        if let Some(node) = self.memo.helpers.nodes.get(&key).filter(|node| node.is_tied[usize::from(upward)])
        {
            return Arc::clone(&node.scale);
        }
        let cut = shape.cut(terms.len());
        let [left, right] = [0..cut, cut..terms.len()].map(|part| {
            self.scale(
                &terms[part.clone()],
                &reaches[part.clone()],
                window_of(reaches, part, window),
                shape,
                upward,
            )
        });
        let mut node = match self.memo.helpers.nodes.remove(&key) {
            Some(known) => known,
            None => SumNode { scale: Arc::new(self.new_scale(&left, &right, window)), is_tied: [false; 2] },
        };
        self.tie(&left, &right, &node.scale, upward);
        node.is_tied[usize::from(upward)] = true;
        Arc::clone(&self.memo.helpers.nodes.entry(key).or_insert(node).scale)
    }

    fn new_scale(&mut self, left: &Scale, right: &Scale, window: Window) -> Scale {
        let mut sums: Vec<(i128, i128)> = Vec::with_capacity(left.0.len() * right.0.len());
        for a in &left.0 {
            sums.extend(right.0.iter().map(|b| (a.low + b.low, a.high + b.high)));
        }
        sums.sort_unstable();
        let class = |&(low, _): &(i128, i128)| low.clamp(window.0 - 1, window.1);
        let mut steps: Vec<ScaleStep> = Vec::new();
        for same in sums.chunk_by(|a, b| class(a) == class(b)) {
            let low = same[0].0;
            let high = same.iter().map(|sum| sum.1).max().unwrap_or(same[0].1);
            let mut reached = SmtLiteral::TRUE;
            if let Some(&before) = steps.last() {
                debug_assert!(before.high < low);
                reached = self.new_helper();
                self.clause(&[], &[!reached, before.reached]);
            }
            steps.push(ScaleStep { low, high, reached });
        }
        Scale(steps)
    }

    /// A pair of steps needs no clause if a weaker pair has the same consequence.
    fn tie(&mut self, left: &Scale, right: &Scale, sum: &Scale, upward: bool) {
        let step = |i: usize, j: usize| Some(sum.step_of(left.0.get(i)?.low + right.0.get(j)?.low));
        let weaker = |k: usize| if upward { k.wrapping_sub(1) } else { k + 1 };
        for i in 0..left.0.len() {
            for j in 0..right.0.len() {
                let own = step(i, j);
                let Some(own) = own.filter(|_| own != step(weaker(i), j) && own != step(i, weaker(j))) else {
                    continue;
                };
                if upward {
                    self.clause(&[], &[!left.0[i].reached, !right.0[j].reached, sum.0[own].reached]);
                } else {
                    self.clause(&[], &[left.passed(i), right.passed(j), !sum.passed(own)]);
                }
            }
        }
    }
}
