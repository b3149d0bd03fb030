use std::ops::{Add, Div, Mul, Neg, Rem, Sub};

use ethnum::I256;

use super::{Filter, Priority, Revised};
use crate::mistake::{self, Mistake};
use crate::native::elimination::Row;
use crate::native::store::{BOUNDS, Conflict, Events, FIXED, LOWERED, Outcome, RAISED, Store, Var};

/// The type that a sum is computed in: `i64` where no sum can overflow it, and else `I256`.
pub trait Number:
    Copy
    + Ord
    + From<i64>
    + Into<I256>
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Rem<Output = Self>
    + Neg<Output = Self>
{
    /// Takes a value that is known to fit.
    fn narrowed(value: I256) -> Self;
    fn to_i64(self) -> Option<i64>;
}

impl Number for i64 {
    fn narrowed(value: I256) -> Self {
        value.as_i64()
    }

    fn to_i64(self) -> Option<i64> {
        Some(self)
    }
}

impl Number for I256 {
    fn narrowed(value: I256) -> Self {
        value
    }

    fn to_i64(self) -> Option<i64> {
        self.try_into().ok()
    }
}

/// `low` ≤ Σ weight·variable ≤ `high`, over distinct variables. Bounds consistent over the reals.
pub struct Linear<N> {
    pub terms: Box<[(N, Var)]>,
    pub low: Option<N>,
    pub high: Option<N>,
}

impl<N: Number> Linear<N> {
    /// The least and the greatest sum, and the most that one term can vary.
    #[inline]
    fn reach(&self, store: &Store) -> (N, N, N) {
        let zero = N::from(0);
        self.terms.iter().fold((zero, zero, zero), |(least, greatest, widest), &(weight, var)| {
            let (min, max) = store.bounds(var);
            let (at_min, at_max) = (weight * min.into(), weight * max.into());
            let (low, high) = (at_min.min(at_max), at_min.max(at_max));
            (least + low, greatest + high, widest.max(high - low))
        })
    }
}

impl<N: Number> Filter for Linear<N> {
    fn watches(&self, watch: &mut dyn FnMut(Var, Events)) {
        for &(weight, var) in &self.terms {
            let events = match (self.low, self.high) {
                (Some(_), Some(_)) => BOUNDS,
                (_, high) if high.is_some() == (weight > N::from(0)) => RAISED,
                _ => LOWERED,
            };
            watch(var, events);
        }
    }

    fn revise(&mut self, store: &mut Store) -> Outcome<Revised> {
        let (zero, one) = (N::from(0), N::from(1));
        let (least, greatest, widest) = self.reach(store);
        // How far the sum may rise above its least value, and fall below its greatest.
        let rise = self.high.map_or(greatest, |high| high.min(greatest)) - least;
        let fall = greatest - self.low.map_or(least, |low| low.max(least));
        if rise < zero || fall < zero {
            return Err(Conflict);
        }
        if rise.min(fall) >= widest {
            return Ok(if rise.min(fall) == greatest - least { Revised::Entailed } else { Revised::Settled });
        }
        for &(weight, var) in &self.terms {
            let (size, up, down) = if weight > zero { (weight, rise, fall) } else { (-weight, fall, rise) };
            let (min, max) = store.bounds(var);
            let (min, max) = (N::from(min), N::from(max));
            let steps = |room: N| if size == one { room } else { room / size };
            let width = (max - min) * size;
            if width > up {
                let lost = if mistake::made(Mistake::LinearRoundsTooFar) && size > one { one } else { zero };
                store.set_max(var, (min + steps(up) - lost).to_i64().ok_or(Conflict)?)?;
            }
            if width > down {
                store.set_min(var, (max - steps(down)).to_i64().ok_or(Conflict)?)?;
            }
        }
        // An inequality moves only the bounds that it does not read.
        Ok(if self.low.is_some() && self.high.is_some() { Revised::Open } else { Revised::Settled })
    }

    fn is_impossible(&mut self, store: &mut Store) -> bool {
        let (least, greatest, _) = self.reach(store);
        self.high.is_some_and(|high| least > high) || self.low.is_some_and(|low| greatest < low)
    }

    fn priority(&self) -> Priority {
        if self.terms.len() > 3 { Priority::Linear } else { Priority::Cheap }
    }

    fn linear_rows(&self, _: &Store, rows: &mut Vec<Row>) {
        rows.extend(
            small_terms(&self.terms)
                .map(|terms| Row::between(terms, self.low.and_then(small), self.high.and_then(small))),
        );
    }
}

/// Σ weight·variable ≠ `value`, over distinct variables. Arc consistent.
pub struct LinearUnequal<N> {
    pub terms: Box<[(N, Var)]>,
    pub value: N,
}

impl<N: Number> LinearUnequal<N> {
    /// What the one unfixed term, if any, must not be. `None` while two are unfixed.
    fn rest(&self, store: &Store) -> Option<(N, Option<(N, Var)>)> {
        self.terms.iter().try_fold((self.value, None), |(rest, open), &(weight, var)| {
            match store.value(var) {
                Some(value) => Some((rest - weight * value.into(), open)),
                None => open.is_none().then_some((rest, Some((weight, var)))),
            }
        })
    }
}

impl<N: Number> Filter for LinearUnequal<N> {
    fn watches(&self, watch: &mut dyn FnMut(Var, Events)) {
        self.terms.iter().for_each(|&(_, var)| watch(var, FIXED));
    }

    fn revise(&mut self, store: &mut Store) -> Outcome<Revised> {
        match self.rest(store) {
            None => return Ok(Revised::Settled),
            Some((rest, None)) if rest == N::from(0) => return Err(Conflict),
            Some((rest, Some((weight, var)))) if rest % weight == N::from(0) => {
                (rest / weight).to_i64().map_or(Ok(()), |value| store.remove(var, value))?;
            }
            Some(_) => {}
        }
        Ok(Revised::Entailed)
    }

    fn is_impossible(&mut self, store: &mut Store) -> bool {
        self.rest(store).is_some_and(|(rest, open)| open.is_none() && rest == N::from(0))
    }

    fn linear_rows(&self, _: &Store, rows: &mut Vec<Row>) {
        rows.extend(
            small_terms(&self.terms).zip(small(self.value)).map(|(terms, value)| Row::unequal(terms, value)),
        );
    }
}

fn small(number: impl Number) -> Option<i128> {
    number.into().try_into().ok()
}

fn small_terms<N: Number>(terms: &[(N, Var)]) -> Option<impl Iterator<Item = (Var, i64)>> {
    let fits = terms.iter().all(|(weight, _)| weight.to_i64().is_some());
    fits.then(|| terms.iter().filter_map(|&(weight, var)| Some((var, weight.to_i64()?))))
}
