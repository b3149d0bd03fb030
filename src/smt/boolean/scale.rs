//! Partial sums in unary: the generalised totaliser (Joshi, Martins and Manquinho, 2015).
//!
//! A sum is a tree. Each node has a literal "at least v" for the values v that it can reach, and two children
//! that imply them. Only a *window* of values can matter to the root. All below it are one step of the scale, and so
//! are all above, which makes "at most k" cost n·k clauses. Invariant: whichever steps two children are at, their
//! sum lies within one step of their parent.

use std::rc::Rc;

use super::BooleanEncoder;
use super::literals::BooleanLiteral;
use crate::model::{Operand, VarId};
use crate::tuning::LONGEST_CHAIN;

/// The thresholds t for which someone may ask "is it at least t?".
pub type Window = (i128, i128);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Item {
    /// 1 if it holds, and else 0.
    Literal(BooleanLiteral),
    /// A variable with more than two values.
    Var(VarId),
}

/// Invariant: a literal's weight is positive.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct WeightedItem {
    pub weight: i128,
    pub item: Item,
}

/// What is known of a term or a sum before any literal is made: its ends, and at most how many steps it has.
#[derive(Clone, Copy)]
pub struct Reach {
    pub low: i128,
    pub high: i128,
    pub count: u64,
}

impl Reach {
    pub fn width(&self) -> i128 {
        self.high - self.low
    }

    fn ends(reaches: &[Self]) -> (i128, i128) {
        reaches.iter().fold((0, 0), |(low, high), reach| (low + reach.low, high + reach.high))
    }
}

/// Balanced trees have fewer literals. A chain has fewer clauses where weights differ widely.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum TreeShape {
    Balanced,
    Chain,
}

impl TreeShape {
    fn cut(self, length: usize) -> usize {
        if self == Self::Balanced { length / 2 } else { length - 1 }
    }

    /// Where the terms of a whole sum are cut. The widest term, which is last, stands apart if it is no
    /// Boolean: it is mostly the total, and can be the root's scale itself.
    pub fn root_cuts(self, reaches: &[Reach]) -> [usize; 2] {
        let stands_apart = reaches.len() > 2 && reaches[reaches.len() - 1].count > 2;
        let rest = reaches.len() - usize::from(stands_apart);
        [self.cut(rest.max(1)), rest]
    }
}

/// The window of the terms in `part`, within a sum of all `reaches` that has `window`.
pub fn window_of(reaches: &[Reach], part: std::ops::Range<usize>, window: Window) -> Window {
    let all = Reach::ends(reaches);
    let own = Reach::ends(&reaches[part]);
    let clamp = |threshold: i128| threshold.clamp(own.0, own.1 + 1);
    (clamp(window.0 - (all.1 - own.1)), clamp(window.1 - (all.0 - own.0)))
}

/// The shape that takes the fewest clauses for one direction, and how many. The widest terms must come last.
pub fn cheapest_shape(reaches: &[Reach], window: Window) -> (TreeShape, u64) {
    let cost = |shape: TreeShape| {
        let [first, second] = shape.root_cuts(reaches);
        let [left, right] = [0..first, first..second]
            .map(|part| steps_and_clauses(shape, &reaches[part.clone()], window_of(reaches, part, window)));
        let root = if second < reaches.len() { left.0.saturating_mul(right.0) } else { left.0 };
        root.saturating_add(left.1).saturating_add(right.1)
    };
    let balanced = cost(TreeShape::Balanced);
    let is_uneven = reaches.len() > 3
        && reaches.len() <= LONGEST_CHAIN
        && reaches[0].width() != reaches[reaches.len() - 2].width();
    let chain = if is_uneven { cost(TreeShape::Chain) } else { u64::MAX };
    if chain < balanced / 2 { (TreeShape::Chain, chain) } else { (TreeShape::Balanced, balanced) }
}

fn steps_and_clauses(shape: TreeShape, reaches: &[Reach], window: Window) -> (u64, u64) {
    if reaches.len() < 2 {
        return (reaches.first().map_or(1, |only| only.count), 0);
    }
    let cut = shape.cut(reaches.len());
    let [left, right] = [0..cut, cut..reaches.len()]
        .map(|part| steps_and_clauses(shape, &reaches[part.clone()], window_of(reaches, part, window)));
    let pairs = left.0.saturating_mul(right.0);
    let (low, high) = Reach::ends(reaches);
    let most_steps = u64::try_from((window.1 - window.0 + 2).min(high - low + 1)).unwrap_or(u64::MAX);
    (pairs.min(most_steps), pairs.saturating_add(left.1).saturating_add(right.1))
}

#[derive(Clone, Copy)]
pub struct ScaleStep {
    /// The least and the greatest value that it stands for.
    pub low: i128,
    pub high: i128,
    /// The sum is at this step or a later one.
    pub reached: BooleanLiteral,
}

/// A number in unary. Its steps rise, and the first is always reached.
pub struct Scale(pub Vec<ScaleStep>);

impl Scale {
    /// The literal for "at a later step than this".
    pub fn passed(&self, place: usize) -> BooleanLiteral {
        self.0.get(place + 1).map_or(BooleanLiteral::FALSE, |next| next.reached)
    }

    /// The place of the first step that has a value of at least `threshold`.
    pub fn place_of(&self, threshold: i128) -> usize {
        self.0.partition_point(|step| step.high < threshold)
    }

    /// `threshold` must lie within the window.
    pub fn at_least(&self, threshold: i128) -> BooleanLiteral {
        self.0.get(self.place_of(threshold)).map_or(BooleanLiteral::FALSE, |step| step.reached)
    }
}

pub type NodeKey = (Box<[WeightedItem]>, Window, TreeShape);

pub struct SumNode {
    scale: Rc<Scale>,
    /// Whether the clauses have been written by which its children push it down, and up.
    is_tied: [bool; 2],
}

impl BooleanEncoder<'_, '_> {
    fn leaf(&mut self, term: WeightedItem) -> Scale {
        let mut steps = match term.item {
            Item::Literal(literal) => {
                vec![(0, !literal, BooleanLiteral::TRUE), (term.weight, BooleanLiteral::TRUE, literal)]
            }
            Item::Var(var) => {
                let operand = Operand::Var(var);
                let values = self.costs.values(var);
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
    ) -> Rc<Scale> {
        match terms {
            [] => return Rc::new(Scale(vec![ScaleStep { low: 0, high: 0, reached: BooleanLiteral::TRUE }])),
            [only] => return Rc::new(self.leaf(*only)),
            _ => {}
        }
        let key = (terms.into(), window, shape);
        if let Some(node) = self.memo.nodes.get(&key).filter(|node| node.is_tied[usize::from(upward)]) {
            return Rc::clone(&node.scale);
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
        let mut node = match self.memo.nodes.remove(&key) {
            Some(known) => known,
            None => {
                SumNode { scale: Rc::new(self.new_scale(terms, &left, &right, window)), is_tied: [false; 2] }
            }
        };
        self.tie(&left, &right, &node.scale, upward);
        node.is_tied[usize::from(upward)] = true;
        Rc::clone(&self.memo.nodes.entry(key).or_insert(node).scale)
    }

    fn new_scale(&mut self, terms: &[WeightedItem], left: &Scale, right: &Scale, window: Window) -> Scale {
        let mut sums: Vec<(i128, i128)> = Vec::with_capacity(left.0.len() * right.0.len());
        for a in &left.0 {
            sums.extend(right.0.iter().map(|b| (a.low + b.low, a.high + b.high)));
        }
        sums.sort_unstable();
        let class = |&(low, _): &(i128, i128)| low.clamp(window.0 - 1, window.1);
        let description = self.describe_terms(terms);
        let stem = self.names.stem(&description);
        let mut steps: Vec<ScaleStep> = Vec::new();
        for same in sums.chunk_by(|a, b| class(a) == class(b)) {
            let low = same[0].0;
            let high = same.iter().map(|sum| sum.1).max().unwrap_or(same[0].1);
            let mut reached = BooleanLiteral::TRUE;
            if let Some(&before) = steps.last() {
                debug_assert!(before.high < low);
                reached = self.declare_helper(&stem, format_args!(", at least {low}"));
                self.clause(&[], &[!reached, before.reached]);
            }
            steps.push(ScaleStep { low, high, reached });
        }
        Scale(steps)
    }

    /// A pair of steps needs no clause if a weaker pair has the same consequence.
    fn tie(&mut self, left: &Scale, right: &Scale, sum: &Scale, upward: bool) {
        let place = |i: usize, j: usize| Some(sum.place_of(left.0.get(i)?.low + right.0.get(j)?.low));
        let weaker = |k: usize| if upward { k.wrapping_sub(1) } else { k + 1 };
        for i in 0..left.0.len() {
            for j in 0..right.0.len() {
                let own = place(i, j);
                let Some(own) = own.filter(|_| own != place(weaker(i), j) && own != place(i, weaker(j)))
                else {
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
