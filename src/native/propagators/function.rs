use num_integer::Integer;

use super::{LinearContent, Priority, Propagated, Propagator, PropagatorRole, Schedule, watch_all};
use crate::model::{Interval, Operation};
use crate::native::elimination::ConditionalRow;
use crate::native::store::{Atom, BOUNDS, Cause, Events, OrConflict, Past, Reason, Store, Test, Var};

/// Beyond every 64-bit value.
const HUGE: i128 = 1 << 64;

type Range = (i128, i128);
/// Bounds for x, y and z.
type Bounds = [Interval; 3];

/// z = f(x, y). Box consistent: z lies within the interval image of x and y, and the image of each
/// bound of x or y meets z's bounds. Bounds move by bisection, so wide domains cost a logarithm.
pub struct Function {
    pub operation: Operation,
    pub vars: [Var; 3],
}

/// An interval that holds f(x, y) for all of `xs` × `ys`. `None` if f has no value there.
pub fn image_hull(operation: Operation, xs: Interval, ys: Interval) -> Option<Range> {
    signs(ys).filter_map(|ys| image(operation, xs, ys)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))
}

/// As [`image_hull`], where `ys` has one sign.
fn image(operation: Operation, xs: Interval, ys: Interval) -> Option<Range> {
    if xs.0 == xs.1
        && ys.0 == ys.1
        && let Some(value) = operation.apply(xs.0, ys.0)
    {
        return Some((value, value));
    }
    let [a, b, c, d] = [xs.0, xs.1, ys.0, ys.1].map(i128::from);
    let corners = |f: &dyn Fn(i128, i128) -> i128| {
        let values = [f(a, c), f(a, d), f(b, c), f(b, d)];
        values.iter().fold((values[0], values[0]), |(low, high), &value| (low.min(value), high.max(value)))
    };
    Some(match operation {
        Operation::Distance => ((a - d).max(c - b).max(0), (b - c).max(d - a)),
        Operation::Product => corners(&|x, y| x * y),
        Operation::Quotient { zero_by_zero } | Operation::Remainder { zero_by_zero } if c == 0 => {
            return zero_by_zero.then_some((0, 0));
        }
        Operation::Quotient { .. } => corners(&floor),
        Operation::Remainder { .. } => {
            let any = if c > 0 { (0, if a >= 0 { b.min(d - 1) } else { d - 1 }) } else { (c + 1, 0) };
            let (quotient, greatest) = corners(&floor);
            if quotient != greatest {
                return Some(any);
            }
            let (low, high) = corners(&|x, y| x - y * quotient);
            (low.max(any.0), high.min(any.1))
        }
        Operation::Power if d < 0 => {
            let has_unit = (a..=b).contains(&1) || (a..=b).contains(&-1);
            return has_unit.then_some((if a < 0 { -1 } else { 1 }, 1));
        }
        Operation::Power if d == 0 => (1, 1),
        Operation::Power if a >= 0 => (power(a, c), power(b, d)),
        Operation::Power if c == d && c % 2 == 1 => (-power(-a, c), b.signum() * power(b.abs(), c)),
        Operation::Power if c == d => (power((-b).max(0), c), power(b.max(-a), c)),
        Operation::Power => (-power(-a, d), power(b.max(-a), d)),
    })
}

/// The negative, zero and positive parts that are not empty.
fn signs((min, max): Interval) -> impl Iterator<Item = Interval> {
    [(min, max.min(-1)), (min.max(0), max.min(0)), (min.max(1), max)]
        .into_iter()
        .filter(|(low, high)| low <= high)
}

fn floor(x: i128, y: i128) -> i128 {
    // Dividing in 64 bits is several times as fast.
    match (i64::try_from(x), i64::try_from(y)) {
        (Ok(x), Ok(y)) if y != -1 => Integer::div_floor(&x, &y).into(),
        _ => Integer::div_floor(&x, &y),
    }
}

/// For a base ≥ 0 and an exponent ≥ 1. It saturates at `HUGE`.
fn power(base: i128, exponent: i128) -> i128 {
    base.checked_pow(exponent.min(64) as u32).map_or(HUGE, |value| value.min(HUGE))
}

/// The value furthest from `start` towards `end` that passes, given that `start` does.
/// If the test is not monotonic, it is some value that passes.
fn bisect(start: i64, end: i64, passes: impl Fn(i64) -> bool) -> i64 {
    let step = if start < end { 1 } else { -1 };
    let mut good = i128::from(start);
    let mut bad = i128::from(end) + step;
    while good + step != bad {
        let middle = good.midpoint(bad);
        if passes(middle as i64) { good = middle } else { bad = middle }
    }
    good as i64
}

impl Function {
    fn bounds(&self, store: &Store) -> Bounds {
        self.vars.map(|var| store.bounds(var))
    }

    /// `bounds`, with each position that holds `var` cut to `low..=high`.
    fn cut(&self, mut bounds: Bounds, var: Var, (low, high): Interval) -> Bounds {
        for (own, _) in bounds.iter_mut().zip(self.vars).filter(|&(_, own)| own == var) {
            *own = (own.0.max(low), own.1.min(high));
        }
        bounds
    }

    /// Whether f over the bounds of x and y can reach those of z, judged by intervals.
    fn reaches(&self, [xs, ys, zs]: Bounds) -> bool {
        let meets = |xs: Interval, ys: Interval| {
            let Some((low, high)) = image(self.operation, xs, ys) else { return false };
            if self.operation == Operation::Power && xs.1 < 0 {
                // The sign swings with the exponent, but the size is at least that of the least base.
                let least = if ys.0 > 0 { power(-i128::from(xs.1), ys.0.into()) } else { 1 };
                if i128::from(zs.0) > -least && i128::from(zs.1) < least {
                    return false;
                }
            }
            low <= i128::from(zs.1) && high >= i128::from(zs.0)
        };
        // The sign of y is tried apart, because the hull of both sides says much less.
        let is_square = self.vars[0] == self.vars[1];
        xs.0 <= xs.1 && zs.0 <= zs.1 && signs(ys).any(|ys| meets(if is_square { ys } else { xs }, ys))
    }

    /// Moves both bounds of `var` past the longest stretch that reaches nothing.
    fn shave(&self, store: &mut Store, var: Var, reason: Reason) -> OrConflict {
        for is_min in [true, false] {
            let bounds = self.bounds(store);
            let (min, max) = store.bounds(var);
            let (near, far) = if is_min { (min, max) } else { (max, min) };
            let is_barren = |end: i64| !self.reaches(self.cut(bounds, var, (near.min(end), near.max(end))));
            store.effort += 4;
            if is_barren(near) {
                store.effort += 4 * u64::from(store.span(var).max(1).ilog2());
                let last = bisect(near, far, is_barren);
                if last == far {
                    return store.fail(reason);
                }
                // x ≥ a, and f([a, b], y) misses z ⇒ x > b. So for y, and for the upper bounds. [estimate]
                store.impose(if is_min { var.at_least(last + 1) } else { var.at_most(last - 1) }, reason)?;
            }
        }
        Ok(())
    }

    /// Nothing may come closer to the other's whole range than the least distance.
    fn keep_distance(&self, store: &mut Store, reason: Reason) -> OrConflict {
        let [x, y, z] = self.vars;
        let gap = store.min(z) - 1;
        for (var, other) in [(x, y), (y, x)] {
            let low = store.max(other).saturating_sub(gap).max(store.min(var));
            let high = store.min(other).saturating_add(gap).min(store.max(var));
            // |x − y| > gap ⇒ x ∉ [max y − gap, min y + gap]. [estimate]
            if high.abs_diff(low) < store.tuning.tried_values {
                for value in low..=high {
                    store.remove(var, value, reason)?;
                }
            }
        }
        Ok(())
    }
}

impl Propagator for Function {
    fn watches(&self, watch: &mut dyn FnMut(Var, Events)) {
        watch_all(&self.vars, BOUNDS, watch);
    }

    fn propagate(&mut self, store: &mut Store, cause: Cause) -> OrConflict<Propagated> {
        let [x, y, z] = self.vars;
        let bounds = self.bounds(store);
        let reason = cause.plain();
        let was_determined = store.is_fixed(x) && store.is_fixed(y);
        let Some((low, high)) =
            image_hull(self.operation, bounds[0], bounds[1]).filter(|_| self.reaches(bounds))
        else {
            return store.fail(reason);
        };
        // z ∈ f([min x, max x], [min y, max y]). [estimate]
        // The image meets z's bounds, so an end that matters fits in 64 bits.
        store.set_min(z, low.max(i64::MIN.into()) as i64, reason)?;
        store.set_max(z, high.min(i64::MAX.into()) as i64, reason)?;
        if was_determined {
            return Ok(Propagated::Entailed);
        }
        self.shave(store, x, reason)?;
        self.shave(store, y, reason)?;
        if self.operation == Operation::Distance && store.min(z) > 0 {
            self.keep_distance(store, reason)?;
        }
        Ok(Propagated::Open)
    }

    fn is_impossible(&mut self, store: &mut Store) -> bool {
        !self.reaches(self.bounds(store))
    }

    /// The six bounds, less each one that can go back to its root value with the claim still following.
    fn explain(&self, past: Past, claim: Option<Atom>, _: usize, atoms: &mut Vec<Atom>) {
        let follows = |bounds: Bounds| {
            let denied = claim.map(|claim| match claim.test {
                Test::AtLeast => (claim.var, (i64::MIN, claim.value - 1)),
                Test::AtMost => (claim.var, (claim.value + 1, i64::MAX)),
                _ => (claim.var, (claim.value, claim.value)),
            });
            !self.reaches(denied.map_or(bounds, |(var, values)| self.cut(bounds, var, values)))
        };
        let mut bounds = self.vars.map(|var| past.bounds(var));
        for index in (0..3).rev() {
            let (least, greatest) = past.store.root_bounds(self.vars[index]);
            for end in [0, 1] {
                let mut wider = bounds;
                wider[index] = if end == 0 { (least, bounds[index].1) } else { (bounds[index].0, greatest) };
                if wider != bounds && follows(wider) {
                    bounds = wider;
                }
            }
        }
        for (var, (min, max)) in self.vars.into_iter().zip(bounds) {
            atoms.extend([var.at_least(min), var.at_most(max)]);
        }
    }

    fn schedule(&mut self, _: &mut Store) -> Schedule {
        Schedule::on_events(Priority::Linear)
    }

    fn role(&mut self) -> Option<PropagatorRole<'_>> {
        Some(PropagatorRole::LinearContent(self))
    }

    #[cfg(test)]
    fn holds(&self, values: &[i64]) -> bool {
        let [x, y, z] = self.vars.map(|var| values[var.index()]);
        self.operation.apply(x, y) == Some(z.into())
    }
}

impl LinearContent for Function {
    fn linear_rows(&self, store: &Store, rows: &mut Vec<ConditionalRow>) {
        let [x, y, z] = self.vars;
        match (self.operation, store.value(x), store.value(y)) {
            (Operation::Product, Some(factor), _) => {
                rows.push(ConditionalRow::equal([(y, factor), (z, -1)], 0).given([x.is(factor)]))
            }
            (Operation::Product, _, Some(factor)) => {
                rows.push(ConditionalRow::equal([(x, factor), (z, -1)], 0).given([y.is(factor)]))
            }
            (Operation::Power, _, Some(1)) => {
                rows.push(ConditionalRow::equal([(x, 1), (z, -1)], 0).given([y.is(1)]))
            }
            (Operation::Quotient { .. }, _, Some(divisor)) if divisor != 0 => {
                // y·z − x is the remainder, negated.
                let far = -i128::from(divisor - divisor.signum());
                rows.push(
                    ConditionalRow::between([(z, divisor), (x, -1)], Some(far.min(0)), Some(far.max(0)))
                        .given([y.is(divisor)]),
                );
            }
            (Operation::Distance, ..) => {
                for (greater, less) in [(x, y), (y, x)] {
                    let terms = [(greater, 1), (less, -1), (z, -1)];
                    let split = store.max(less);
                    rows.push(ConditionalRow::at_most(terms, 0));
                    if store.min(greater) >= split {
                        rows.push(
                            ConditionalRow::equal(terms, 0)
                                .given([greater.at_least(split), less.at_most(split)]),
                        );
                    }
                }
            }
            _ => {}
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::native::propagators::tests::example;

    #[test]
    fn a_wide_factor_is_found_by_bisection() {
        example("product(a,a,b)", "a 0..1000000000, b 1522756", "a 1234, b 1522756");
    }
}
