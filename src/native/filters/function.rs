use super::{Filter, Priority, Revised, watch_all};
use crate::model::{Interval, Operation};
use crate::native::elimination::Row;
use crate::native::store::{BOUNDS, Conflict, Events, Outcome, Store, Var};

/// Beyond every 64-bit value.
const HUGE: i128 = 1 << 64;

type Range = (i128, i128);

/// z = f(x, y). Box consistent: z lies within the interval image of x and y, and the image of each
/// bound of x or y meets z's bounds. Bounds move by bisection, so wide domains cost a logarithm.
pub struct Function {
    pub operation: Operation,
    pub x: Var,
    pub y: Var,
    pub z: Var,
}

impl Function {
    /// Whether f over `xs` × `ys` can reach z, judged by intervals.
    fn reaches(&self, store: &Store, xs: Interval, ys: Interval) -> bool {
        let (min, max) = store.bounds(self.z);
        // The sign of y is tried apart, because the hull of both sides says much less.
        signs(ys).any(|ys| {
            self.image(xs, ys).is_some_and(|(low, high)| low <= i128::from(max) && high >= i128::from(min))
        })
    }

    /// An interval that holds f(x, y) for all of `xs` × `ys`, where `ys` has one sign.
    fn image(&self, xs: Interval, ys: Interval) -> Option<Range> {
        if xs.0 == xs.1 && ys.0 == ys.1 {
            return self.operation.apply(xs.0, ys.0).map(|value| (value, value));
        }
        let [a, b, c, d] = [xs.0, xs.1, ys.0, ys.1].map(i128::from);
        let corners = |f: &dyn Fn(i128, i128) -> i128| {
            let values = [f(a, c), f(a, d), f(b, c), f(b, d)];
            values
                .iter()
                .fold((values[0], values[0]), |(low, high), &value| (low.min(value), high.max(value)))
        };
        Some(match self.operation {
            Operation::Distance => ((a - d).max(c - b).max(0), (b - c).max(d - a)),
            Operation::Product => corners(&|x, y| x * y),
            Operation::Quotient { zero_by_zero } | Operation::Remainder { zero_by_zero } if c == 0 => {
                return zero_by_zero.then_some((0, 0));
            }
            Operation::Quotient { .. } => corners(&floor),
            Operation::Remainder { .. } => {
                let any = if c > 0 { (0, if a >= 0 { b.min(d - 1) } else { d - 1 }) } else { (c + 1, 0) };
                match corners(&floor) {
                    (quotient, same) if quotient == same => {
                        let (low, high) = corners(&|x, y| x - y * quotient);
                        (low.max(any.0), high.min(any.1))
                    }
                    _ => any,
                }
            }
            Operation::Power if d < 0 => {
                return (a <= 1 && b >= -1).then_some((if a < 0 { -1 } else { 1 }, 1));
            }
            Operation::Power if d == 0 => (1, 1),
            Operation::Power if a >= 0 => (power(a, c), power(b, d)),
            Operation::Power if c == d && c % 2 == 1 => (-power(-a, c), b.signum() * power(b.abs(), c)),
            Operation::Power if c == d => (power((-b).max(0), c), power(b.max(-a), c)),
            Operation::Power => (-power(-a, d), power(b.max(-a), d)),
        })
    }

    /// Moves both bounds of `var` past the longest stretch for which `reaches` fails.
    fn shave(store: &mut Store, var: Var, reaches: impl Fn(&Store, Interval) -> bool) -> Outcome {
        let (min, max) = store.bounds(var);
        if !reaches(store, (min, min)) {
            let last_bad = bisect(min, max, |end| !reaches(store, (min, end)));
            store.remove_range(var, min, last_bad)?;
        }
        let (min, max) = store.bounds(var);
        if min < max && !reaches(store, (max, max)) {
            let first_bad = !bisect(!max, !min, |start| !reaches(store, (!start, max)));
            store.remove_range(var, first_bad, max)?;
        }
        Ok(())
    }
}

/// The greatest value up to `high` that passes, given that `low` does.
fn bisect(mut low: i64, mut high: i64, passes: impl Fn(i64) -> bool) -> i64 {
    while low < high {
        let middle = high.wrapping_sub_unsigned(high.abs_diff(low) / 2);
        if passes(middle) { low = middle } else { high = middle - 1 }
    }
    low
}

/// The negative, zero and positive parts that are not empty.
fn signs((min, max): Interval) -> impl Iterator<Item = Interval> {
    [(min, max.min(-1)), (min.max(0), max.min(0)), (min.max(1), max)]
        .into_iter()
        .filter(|(low, high)| low <= high)
}

fn floor(x: i128, y: i128) -> i128 {
    let (x, y) = if y > 0 { (x, y) } else { (-x, -y) };
    match (i64::try_from(x), i64::try_from(y)) {
        (Ok(x), Ok(y)) => x.div_euclid(y).into(),
        _ => x.div_euclid(y),
    }
}

/// For a base ≥ 0 and an exponent ≥ 1. It saturates at `HUGE`.
fn power(base: i128, exponent: i128) -> i128 {
    base.checked_pow(exponent.min(64) as u32).map_or(HUGE, |value| value.min(HUGE))
}

impl Filter for Function {
    fn watches(&self, watch: &mut dyn FnMut(Var, Events)) {
        watch_all(&[self.x, self.y, self.z], BOUNDS, watch);
    }

    fn revise(&mut self, store: &mut Store) -> Outcome<Revised> {
        let Self { x, y, z, .. } = *self;
        let images = signs(store.bounds(y)).filter_map(|ys| self.image(store.bounds(x), ys));
        let (low, high) = images.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).ok_or(Conflict)?;
        let was_determined = store.is_fixed(x) && store.is_fixed(y);
        store.confine(z, low, high)?;
        if was_determined {
            return Ok(Revised::Entailed);
        }
        if x == y {
            Self::shave(store, x, |store, both| signs(both).any(|part| self.reaches(store, part, part)))?;
            return Ok(Revised::Open);
        }
        Self::shave(store, x, |store, xs| self.reaches(store, xs, store.bounds(y)))?;
        Self::shave(store, y, |store, ys| self.reaches(store, store.bounds(x), ys))?;
        if self.operation == Operation::Distance && store.min(z) > 0 {
            // Nothing may come closer to the other's whole range than the least distance.
            for (var, other) in [(x, y), (y, x)] {
                let gap = store.min(z) - 1;
                store.remove_range(
                    var,
                    store.max(other).saturating_sub(gap),
                    store.min(other).saturating_add(gap),
                )?;
            }
        }
        Ok(Revised::Open)
    }

    fn is_impossible(&mut self, store: &mut Store) -> bool {
        !self.reaches(store, store.bounds(self.x), store.bounds(self.y))
    }

    fn priority(&self) -> Priority {
        Priority::Linear
    }

    fn linear_rows(&self, store: &Store, rows: &mut Vec<Row>) {
        let Self { x, y, z, .. } = *self;
        match (self.operation, store.value(x), store.value(y)) {
            (Operation::Product, Some(factor), _) => rows.push(Row::equal([(y, factor), (z, -1)], 0)),
            (Operation::Product, _, Some(factor)) => rows.push(Row::equal([(x, factor), (z, -1)], 0)),
            (Operation::Power, _, Some(1)) => rows.push(Row::equal([(x, 1), (z, -1)], 0)),
            (Operation::Quotient { .. }, _, Some(divisor)) if divisor != 0 => {
                // y·z − x is the remainder, negated.
                let far = -i128::from(divisor - divisor.signum());
                rows.push(Row::between([(z, divisor), (x, -1)], Some(far.min(0)), Some(far.max(0))));
            }
            (Operation::Distance, ..) => {
                for (greater, less) in [(x, y), (y, x)] {
                    let known = (store.min(greater) >= store.max(less)).then_some(0);
                    rows.push(Row::between([(greater, 1), (less, -1), (z, -1)], known, Some(0)));
                }
            }
            _ => {}
        }
    }
}
