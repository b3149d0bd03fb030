//! Narrows domains without searching, as Minion's `-preprocess` does.
//!
//! Beyond propagation it *probes*: it assumes part of a domain, propagates, and removes that part if this fails.

use crate::model::{Domain, Model};
use crate::native::Statistics;
use crate::native::lower::{LoweringRequest, lower};
use crate::native::network::Network;
use crate::native::propagate::{Failure, Propagator};
use crate::native::store::{Atom, Reason, Var};
use crate::stop::{Halt, Stop};
use crate::tuning::PROBING_EFFORT;

#[derive(Clone, Copy, Debug, Default)]
pub struct Probing {
    /// 0 is propagation alone. At 2, each probe is itself followed by probes.
    pub depth: u8,
    pub bounds_only: bool,
    /// Stops short of the fixpoint where that is far.
    pub is_limited: bool,
}

/// Each variable's domain, which holds its value in every solution. `None` if there is no solution.
/// If it is stopped, it gives the domains as far as it has come.
pub fn narrowed_domains(model: &Model, probing: Probing, stop: &Stop) -> Result<Option<Vec<Domain>>, Halt> {
    let request = LoweringRequest::usual(false, stop);
    let propagator =
        match lower(&Network::new(model, &request.tuning, stop)?, &request, &mut Statistics::default()) {
            Ok(lowered) => lowered.propagator,
            Err(Failure::Conflict) => return Ok(None),
            Err(Failure::Halted(halt)) => return Err(halt),
        };
    let mut prober = Prober { vars: model.vars().map(Var::from).collect(), propagator, probing };
    if let Err(Failure::Conflict) = prober.settle(probing.depth) {
        return Ok(None);
    }
    prober.propagator.backtrack(0, |_| {});
    Ok(Some(prober.vars.iter().map(|&var| prober.propagator.store.domain(var)).collect()))
}

struct Prober<'m> {
    vars: Vec<Var>,
    propagator: Propagator<'m>,
    probing: Probing,
}

impl Prober<'_> {
    fn settle(&mut self, depth: u8) -> Result<(), Failure> {
        self.propagator.propagate()?;
        let mut has_changed = depth > 0;
        while has_changed {
            has_changed = false;
            for place in 0..self.vars.len() {
                has_changed |= self.probe(self.vars[place], depth)?;
            }
            has_changed &= !self.probing.is_limited || self.propagator.store.effort < PROBING_EFFORT;
        }
        Ok(())
    }

    /// Says whether the domain has changed.
    fn probe(&mut self, var: Var, depth: u8) -> Result<bool, Failure> {
        let before = self.propagator.store.domain(var);
        for from_below in [true, false] {
            // The stretch that is tried doubles while it fails, so a wide domain costs a logarithm.
            let mut length = 0_u64;
            while !self.propagator.store.is_fixed(var) {
                let (min, max) = self.propagator.store.bounds(var);
                length = length.min(max.abs_diff(min) - 1);
                let end = if from_below {
                    var.at_most(min.wrapping_add_unsigned(length))
                } else {
                    var.at_least(max.wrapping_sub_unsigned(length))
                };
                if self.removes(end, depth)? {
                    length = length.saturating_mul(2) | 1;
                } else if length > 0 {
                    length = 0;
                } else {
                    break;
                }
                if self.probing.is_limited && self.propagator.store.effort > PROBING_EFFORT {
                    break;
                }
            }
        }
        let store = &self.propagator.store;
        if !self.probing.bounds_only && store.size(var) <= store.tuning.unary_values {
            for value in store.values(var).skip(1).collect::<Vec<_>>() {
                self.removes(var.is(value), depth)?;
            }
        }
        Ok(self.propagator.store.domain(var) != before)
    }

    /// Assumes `atom`, and if that fails, denies it and says so.
    fn removes(&mut self, atom: Atom, depth: u8) -> Result<bool, Failure> {
        let level = self.propagator.store.level();
        if self.propagator.store.entails(atom) || self.propagator.store.refutes(atom) {
            return Ok(false);
        }
        self.propagator.choose(atom);
        let outcome = self.settle(depth - 1);
        self.propagator.backtrack(level, |_| {});
        let Err(Failure::Conflict) = outcome else { return outcome.map(|()| false) };
        self.propagator.store.impose(!atom, Reason::Given)?;
        self.propagator.propagate()?;
        Ok(true)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::fuzz::Generator;
    use crate::testing::{brute_force, model, seeded};

    #[test]
    fn each_level_removes_more() {
        let model = model(
            "DISCRETE x {0..4} BOOL a BOOL b",
            "reifyimply(w-inset(x,[1,2,3]),a) reifyimply(w-inset(x,[1,3,4]),!a) \
             reifyimply(w-notliteral(x,2),a) reifyimply(w-notliteral(x,4),b) reifyimply(w-notliteral(x,4),!b)",
        );
        let narrowed = |depth, bounds_only| {
            let probing = Probing { depth, bounds_only, is_limited: false };
            narrowed_domains(&model, probing, &Stop::default()).unwrap().unwrap()[0].to_string()
        };
        assert_eq!(
            [narrowed(0, false), narrowed(1, true), narrowed(1, false)],
            ["{0..4}", "{1..3}", "{1,3}"]
        );
    }

    proptest! {
        #![proptest_config(seeded(1000))]

        #[test]
        fn no_solution_is_lost(seed: u64, depth in 0..3_u8, bounds_only: bool) {
            let model = Model::parse(&Generator::model(seed, 0, &[], true).to_string()).unwrap();
            let domains = narrowed_domains(&model, Probing { depth, bounds_only, is_limited: true }, &Stop::default()).unwrap();
            for solution in brute_force(&model) {
                prop_assert!(domains.as_ref().is_some_and(|domains| domains.iter().zip(&solution).all(|(domain, &value)| domain.contains(value))));
            }
        }
    }
}
