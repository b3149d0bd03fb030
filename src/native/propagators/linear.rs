use std::ops::{Add, Div, Mul, Neg, Rem, Sub};

use ethnum::I256;

use super::{LinearContent, Priority, Propagated, Propagator, PropagatorRole, RunningSum, Schedule, Waking};
use crate::native::elimination::ConditionalRow;
use crate::native::store::{Atom, Cause, Cell, Events, FIXED, LOWERED, OrConflict, Past, RAISED, Store, Var};

/// The type that a sum is computed in: the smallest that it cannot overflow.
pub trait Accumulator:
    Copy
    + Send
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
    const FITS_A_CELL: bool;
    /// Takes a value that is known to fit.
    fn narrowed(value: I256) -> Self;
    fn to_i64(self) -> Option<i64>;
}

impl Accumulator for i64 {
    const FITS_A_CELL: bool = true;

    fn narrowed(value: I256) -> Self {
        value.as_i64()
    }

    fn to_i64(self) -> Option<i64> {
        Some(self)
    }
}

impl Accumulator for i128 {
    const FITS_A_CELL: bool = false;

    fn narrowed(value: I256) -> Self {
        value.as_i128()
    }

    fn to_i64(self) -> Option<i64> {
        self.try_into().ok()
    }
}

impl Accumulator for I256 {
    const FITS_A_CELL: bool = false;

    fn narrowed(value: I256) -> Self {
        value
    }

    fn to_i64(self) -> Option<i64> {
        self.try_into().ok()
    }
}

#[derive(Clone, Copy)]
struct Term<N> {
    weight: N,
    var: Var,
    /// How much it could vary at the start.
    width: N,
}

impl<N: Accumulator> Term<N> {
    #[inline]
    fn is_positive(self) -> bool {
        self.weight > N::from(0)
    }

    #[inline]
    fn size(self) -> N {
        if self.is_positive() { self.weight } else { -self.weight }
    }

    /// Its least value within these bounds of its variable.
    #[inline]
    fn least(self, (min, max): (i64, i64)) -> N {
        self.weight * N::from(if self.is_positive() { min } else { max })
    }

    /// min + steps for a positive weight, and max − steps for a negative one. The term is then |weight|·steps above its least.
    #[inline]
    fn bound_after(self, (min, max): (i64, i64), steps: N) -> i64 {
        let bound = if self.is_positive() { N::from(min) + steps } else { N::from(max) - steps };
        bound.to_i64().expect("it lies within the variable's root bounds")
    }
}

/// Σ weight·variable ≤ `limit`, over distinct variables. Bounds consistent. An equality is two of these.
///
/// The *slack* is the limit less the least sum. No term may rise by more than that above its least value.
pub struct Linear<N> {
    /// The widest come first, so a revision stops at the first that the slack covers.
    terms: Box<[Term<N>]>,
    limit: N,
    slack: Option<Cell>,
}

impl<N: Accumulator> Linear<N> {
    pub fn new(store: &Store, terms: impl Iterator<Item = (N, Var)>, limit: N) -> Self {
        let term = |(weight, var): (N, Var)| {
            let term = Term { weight, var, width: weight };
            Term { width: term.size() * (N::from(store.max(var)) - N::from(store.min(var))), ..term }
        };
        let mut terms: Box<[Term<N>]> = terms.map(term).collect();
        terms.sort_by_key(|term| std::cmp::Reverse(term.width));
        Self { terms, limit, slack: None }
    }

    /// Whether a revision may change a domain, or fail. No domain has changed since it was made.
    pub fn can_prune(&self, store: &Store) -> bool {
        self.terms.first().map_or(N::from(0), |term| term.width) > self.slack(store)
    }

    fn running_sum(&mut self, store: &mut Store) -> Option<RunningSum> {
        // Two bounds are read as soon as a cell is, and leave nothing on the trail.
        if !N::FITS_A_CELL || self.terms.len() <= 2 {
            return None;
        }
        let slack = store.add_cells([self.slack(store).to_i64()?.cast_unsigned()]);
        self.slack = Some(slack);
        let terms = self.terms.iter().filter_map(|term| Some((term.weight.to_i64()?, term.var))).collect();
        Some(RunningSum { slack, threshold: self.terms.first()?.width.to_i64()?, terms })
    }

    fn slack_within(&self, bounds: impl Fn(Var) -> (i64, i64)) -> N {
        self.terms.iter().fold(self.limit, |slack, term| slack - term.least(bounds(term.var)))
    }

    #[inline]
    fn slack(&self, store: &Store) -> N {
        let Some(cell) = self.slack else { return self.slack_within(|var| store.bounds(var)) };
        let slack = N::from(store.get(cell).cast_signed());
        debug_assert!(self.terms.len() > 8 || slack == self.slack_within(|var| store.bounds(var)));
        slack
    }
}

impl<N: Accumulator> Propagator for Linear<N> {
    fn watches(&self, watch: &mut dyn FnMut(Var, Events)) {
        for term in &self.terms {
            watch(term.var, if term.is_positive() { RAISED } else { LOWERED });
        }
    }

    fn propagate(&mut self, store: &mut Store, cause: Cause) -> OrConflict<Propagated> {
        let slack = self.slack(store);
        // Σ least > limit ⇒ false. [sum]
        if slack < N::from(0) {
            return store.fail(cause.plain());
        }
        for (index, term) in self.terms.iter().enumerate().take_while(|(_, term)| term.width > slack) {
            let bounds = store.bounds(term.var);
            let size = term.size();
            store.effort += 1;
            // weight·x ≤ its least + slack. [sum]
            if size * (N::from(bounds.1) - N::from(bounds.0)) > slack {
                let bound = term.bound_after(bounds, if size == N::from(1) { slack } else { slack / size });
                let atom =
                    if term.is_positive() { term.var.at_most(bound) } else { term.var.at_least(bound) };
                store.impose(atom, cause.with(index))?;
            }
        }
        // It moves only the bounds that it does not read.
        Ok(Propagated::Settled)
    }

    fn is_impossible(&mut self, store: &mut Store) -> bool {
        self.slack(store) < N::from(0)
    }

    /// The other terms' bounds, each eased towards its root value while the sum stays too large.
    /// The detail is the index of the claim's term.
    ///
    /// With the claim denied, surplus = Σ least − (limit + 1), which is how much the sum can lose and still be too large.
    /// A term's rise = its least now − its least at the root, which is what the sum loses if its bound is left out.
    fn explain(&self, past: Past, claim: Option<Atom>, detail: usize, atoms: &mut Vec<Atom>) {
        let denied = claim.map(|claim| (!claim).value);
        let mut surplus = -self.limit - N::from(1);
        let mut raised = smallvec::SmallVec::<[(&Term<N>, N); 16]>::new();
        for (index, term) in self.terms.iter().enumerate() {
            if let Some(value) = denied.filter(|_| index == detail) {
                surplus = surplus + term.weight * N::from(value);
                continue;
            }
            let bound = if term.is_positive() { past.min(term.var) } else { past.max(term.var) };
            let least = term.weight * N::from(bound);
            let rise = least - term.least(past.store.root_bounds(term.var));
            surplus = surplus + least;
            if rise > N::from(0) {
                raised.push((term, rise));
            }
        }
        debug_assert!(surplus >= N::from(0));
        // Whole terms are left out first, from the narrowest.
        raised.reverse();
        raised.retain(|&mut (_, rise)| {
            let is_needed = rise > surplus;
            surplus = if is_needed { surplus } else { surplus - rise };
            is_needed
        });
        for (term, rise) in raised {
            let size = term.size();
            let steps = if size == N::from(1) { rise - surplus } else { rise / size - surplus / size };
            surplus = surplus - (rise - steps * size);
            let bound = term.bound_after(past.store.root_bounds(term.var), steps);
            atoms.push(if term.is_positive() { term.var.at_least(bound) } else { term.var.at_most(bound) });
        }
    }

    fn schedule(&mut self, store: &mut Store) -> Schedule {
        let priority = if self.terms.len() > 3 { Priority::Linear } else { Priority::Cheap };
        Schedule { priority, waking: self.running_sum(store).map_or(Waking::OnEvents, Waking::RunningSum) }
    }

    fn role(&mut self) -> Option<PropagatorRole<'_>> {
        Some(PropagatorRole::LinearContent(self))
    }

    #[cfg(test)]
    fn holds(&self, values: &[i64]) -> bool {
        self.slack_within(|var| (values[var.index()], values[var.index()])) >= N::from(0)
    }
}

impl<N: Accumulator> LinearContent for Linear<N> {
    fn linear_rows(&self, _: &Store, rows: &mut Vec<ConditionalRow>) {
        if let Some((terms, limit)) = small(self.terms.iter().map(|term| (term.weight, term.var)), self.limit)
        {
            rows.push(ConditionalRow::at_most(terms, limit));
        }
    }
}

/// Σ weight·variable ≠ `value`, over distinct variables. Arc consistent.
pub struct LinearUnequal<N> {
    pub terms: Box<[(N, Var)]>,
    pub value: N,
}

impl<N: Accumulator> LinearUnequal<N> {
    /// The one unfixed term, if any, and what it must not be. `None` while two are unfixed.
    fn rest(&self, store: &Store) -> Option<(Option<(N, Var)>, N)> {
        let mut open = None;
        let mut rest = self.value;
        for &(weight, var) in &self.terms {
            match store.value(var) {
                Some(value) => rest = rest - weight * value.into(),
                None if open.is_some() => return None,
                None => open = Some((weight, var)),
            }
        }
        Some((open, rest))
    }
}

impl<N: Accumulator> Propagator for LinearUnequal<N> {
    fn watches(&self, watch: &mut dyn FnMut(Var, Events)) {
        for &(_, var) in &self.terms {
            watch(var, FIXED);
        }
    }

    fn propagate(&mut self, store: &mut Store, cause: Cause) -> OrConflict<Propagated> {
        // The others are fixed ⇒ weight·x ≠ value − Σ others. [estimate]
        match self.rest(store) {
            None => return Ok(Propagated::Settled),
            Some((None, rest)) if rest == N::from(0) => return store.fail(cause.plain()),
            Some((Some((weight, var)), rest)) if rest % weight == N::from(0) => {
                if let Some(value) = (rest / weight).to_i64() {
                    store.remove(var, value, cause.plain())?;
                }
            }
            Some(_) => {}
        }
        Ok(Propagated::Entailed)
    }

    fn is_impossible(&mut self, store: &mut Store) -> bool {
        self.rest(store).is_some_and(|(open, rest)| open.is_none() && rest == N::from(0))
    }

    fn explain(&self, past: Past, claim: Option<Atom>, _: usize, atoms: &mut Vec<Atom>) {
        super::explain_by_values(self.terms.iter().map(|&(_, var)| var), past, claim, atoms);
    }

    fn role(&mut self) -> Option<PropagatorRole<'_>> {
        Some(PropagatorRole::LinearContent(self))
    }

    #[cfg(test)]
    fn holds(&self, values: &[i64]) -> bool {
        self.terms.iter().fold(N::from(0), |sum, &(weight, var)| sum + weight * values[var.index()].into())
            != self.value
    }
}

impl<N: Accumulator> LinearContent for LinearUnequal<N> {
    fn linear_rows(&self, _: &Store, rows: &mut Vec<ConditionalRow>) {
        if let Some((terms, value)) = small(self.terms.iter().copied(), self.value) {
            rows.push(ConditionalRow::unequal(terms, value));
        }
    }
}

/// The terms and the constant in elimination's smaller numbers, if they fit.
fn small<N: Accumulator>(
    terms: impl Iterator<Item = (N, Var)>,
    constant: N,
) -> Option<(Vec<(Var, i64)>, i128)> {
    let terms = terms.map(|(weight, var)| Some((var, weight.to_i64()?))).collect::<Option<_>>()?;
    Some((terms, constant.into().try_into().ok()?))
}

#[cfg(test)]
mod tests {
    use crate::native::propagators::tests::example;

    #[test]
    fn no_term_rises_past_the_slack() {
        example("weightedsumleq([2,-3],[a,b],1)", "a 2..9000, b -9000..4", "a 2..6, b 1..4");
    }

    #[test]
    fn the_last_term_avoids_one_value() {
        example("diseq(a,b) eq(b,c)", "a 0..9000, b 0..9000, c 7", "a 0..6 8..9000, b 7, c 7");
    }
}
