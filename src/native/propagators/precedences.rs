use super::{LinearContent, Priority, Propagated, Propagator, PropagatorRole, Schedule};
use crate::native::elimination::ConditionalRow;
use crate::native::store::{Atom, Cause, Events, LOWERED, OrConflict, Past, RAISED, Store, Var};

/// Where `flag` has the value `is_on`, the source and `target` lie at least `gap` apart.
#[derive(Clone, Copy)]
pub struct Precedence {
    pub target: Var,
    pub gap: i64,
    pub flag: Var,
    pub is_on: bool,
}

impl Precedence {
    fn guard(self) -> Atom {
        if self.is_on { self.flag.at_least(1) } else { self.flag.at_most(0) }
    }
}

/// All the guarded differences source + gap ≤ target from one variable, or with `is_backwards` all target + gap ≤ source.
/// Each difference stands in one of each kind, and the two together are bounds consistent. One pass over a list is many
/// times cheaper than waking a propagator for each. The sums fit 64 bits.
pub struct Precedences {
    pub source: Var,
    pub is_backwards: bool,
    pub arcs: Box<[Precedence]>,
}

impl Precedences {
    /// Bounds, and below them atoms, with time running in this propagator's direction.
    #[inline]
    fn oriented(&self, (min, max): (i64, i64)) -> (i64, i64) {
        if self.is_backwards { (-max, -min) } else { (min, max) }
    }

    fn reaches(&self, var: Var, time: i64) -> Atom {
        if self.is_backwards { var.at_most(-time) } else { var.at_least(time) }
    }
}

impl Propagator for Precedences {
    fn watches(&self, watch: &mut dyn FnMut(Var, Events)) {
        watch(self.source, if self.is_backwards { LOWERED } else { RAISED });
        for arc in &self.arcs {
            // The propagator of the other kind is woken for the target.
            watch(arc.target, 0);
            watch(arc.flag, if arc.is_on { RAISED } else { LOWERED });
        }
    }

    fn propagate(&mut self, store: &mut Store, cause: Cause) -> OrConflict<Propagated> {
        let start = self.oriented(store.bounds(self.source)).0;
        for (index, arc) in self.arcs.iter().enumerate() {
            let (earliest, latest) = self.oriented(store.bounds(arc.target));
            if start + arc.gap <= earliest {
                continue;
            }
            match store.value(arc.flag) {
                // guard and source ≥ s ⇒ target ≥ s + gap.
                Some(value) if value == i64::from(arc.is_on) => {
                    store.impose(self.reaches(arc.target, start + arc.gap), cause.with(index))?
                }
                None if start + arc.gap > latest => store.impose(!arc.guard(), cause.with(index))?,
                _ => {}
            }
        }
        Ok(Propagated::Open)
    }

    fn explain(&self, past: Past, claim: Option<Atom>, detail: usize, atoms: &mut Vec<Atom>) {
        let arc = self.arcs[detail];
        match claim.filter(|claim| claim.var == arc.target) {
            Some(claim) => {
                let time = self.oriented((claim.value, claim.value)).0;
                atoms.extend([arc.guard(), self.reaches(self.source, time - arc.gap)]);
            }
            None => {
                let too_late = self.oriented(past.bounds(arc.target)).1 + 1;
                atoms.extend([
                    !self.reaches(arc.target, too_late),
                    self.reaches(self.source, too_late - arc.gap),
                ]);
            }
        }
    }

    /// It has no guard of its own. This says that a revision must not be passed over.
    fn is_impossible(&mut self, store: &mut Store) -> bool {
        let start = self.oriented(store.bounds(self.source)).0;
        self.arcs.iter().any(|arc| {
            start + arc.gap > self.oriented(store.bounds(arc.target)).1 && !store.refutes(arc.guard())
        })
    }

    fn schedule(&mut self, _: &mut Store) -> Schedule {
        Schedule::on_events(Priority::Linear)
    }

    fn role(&mut self) -> Option<PropagatorRole<'_>> {
        Some(PropagatorRole::LinearContent(self))
    }

    #[cfg(test)]
    fn holds(&self, values: &[i64]) -> bool {
        let time = |var: Var| self.oriented((values[var.index()], values[var.index()])).0;
        self.arcs.iter().all(|arc| {
            !arc.guard().allows(values[arc.flag.index()]) || time(self.source) + arc.gap <= time(arc.target)
        })
    }
}

impl LinearContent for Precedences {
    fn linear_rows(&self, store: &Store, rows: &mut Vec<ConditionalRow>) {
        let sign = if self.is_backwards { -1 } else { 1 };
        for arc in self.arcs.iter().filter(|arc| store.entails(arc.guard())) {
            let row = ConditionalRow::at_most([(self.source, sign), (arc.target, -sign)], (-arc.gap).into());
            rows.push(row.given([arc.guard()]));
        }
    }
}
