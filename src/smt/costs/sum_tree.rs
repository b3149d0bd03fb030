//! The shape of the tree that adds up a sum in unary, and the clauses that it takes.

use crate::tuning::LONGEST_CHAIN;

/// The thresholds t for which someone may ask "is it at least t?".
pub type Window = (i128, i128);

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

    pub fn ends(reaches: &[Self]) -> (i128, i128) {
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
    pub fn cut(self, length: usize) -> usize {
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
