//! Guarded differences between variables that have many of them, as the tasks of a large machine do.

use std::collections::BTreeMap;

use ethnum::I256;
use rustc_hash::FxHashMap;

use super::Lowering;
use super::sums::SumRange;
use crate::native::propagators::{Precedence, Precedences};
use crate::native::store::{Literal, StepId, Var};

impl Lowering<'_> {
    /// Enforces those among `ranges` by two propagators for each variable, and returns the rest. A trace has one
    /// step for each propagator, so a search for a proof keeps them apart.
    pub(super) fn bundle_precedences(&mut self, mut ranges: Vec<SumRange>) -> Vec<SumRange> {
        let mut degrees: FxHashMap<Var, usize> = FxHashMap::default();
        for (first, arc) in
            ranges.iter().filter(|_| !self.proves()).filter_map(|range| self.as_precedence(range))
        {
            *degrees.entry(first).or_default() += 1;
            *degrees.entry(arc.target).or_default() += 1;
        }
        let is_busy =
            |var: Var| degrees.get(&var).is_some_and(|&degree| degree >= self.tuning.bundled_precedences);
        let mut bundles: BTreeMap<(Var, bool), Vec<Precedence>> = BTreeMap::new();
        ranges.retain(|range| {
            let bundled =
                self.as_precedence(range).filter(|&(first, arc)| is_busy(first) && is_busy(arc.target));
            if let Some((first, arc)) = bundled {
                bundles.entry((first, false)).or_default().push(arc);
                bundles.entry((arc.target, true)).or_default().push(Precedence { target: first, ..arc });
            }
            bundled.is_none()
        });
        for ((source, is_backwards), arcs) in bundles {
            let propagator = Precedences { source, is_backwards, arcs: arcs.into() };
            self.propagation.add_propagator(propagator, Literal::TRUE, StepId::default());
        }
        ranges
    }

    /// The variable that comes first, if a range is one difference under a flag.
    fn as_precedence(&self, range: &SumRange) -> Option<(Var, Precedence)> {
        let store = &self.propagation.store;
        let &[(x, 1), (y, -1)] = &range.terms[..] else { return None };
        let (first, gap, target) = match (range.low, range.high) {
            (I256::MIN, high) => (x, -high, y),
            (low, I256::MAX) => (y, low, x),
            _ => return None,
        };
        let guard = store.is_open(range.guard).then(|| store.atom(range.guard))?;
        let is_plain = store.is_flag(guard.var)
            && guard.var != x
            && guard.var != y
            && self.fits_a_word(&range.terms, gap);
        is_plain.then(|| {
            (first, Precedence { target, gap: gap.as_i64(), flag: guard.var, is_on: guard.allows(1) })
        })
    }
}
