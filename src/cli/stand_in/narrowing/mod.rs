//! Narrows domains for `-outputCompressedDomains`, and never further than Minion does.
//!
//! Savile Row drops a variable once the narrowed domains leave no constraint on it, and its other values with it.
//! So a stronger propagator, such as the native solver, would make it list fewer solutions than with Minion.

mod propagation;
#[cfg(test)]
mod tests;

use self::propagation::Narrower;
use crate::model::{Domain, Model, VarId};
use crate::support::stop::Stop;

/// At a level that ends in `_limit`, Minion makes at most so many passes.
const LIMITED_PASSES: u32 = 5;

/// Beyond propagation, a level may *probe*: assume one value, propagate, and remove that value if this fails.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Probing {
    #[default]
    None,
    /// The least and the greatest value, in a few passes.
    Limited,
    Bounds,
    AllValues,
}

/// Each variable's domain, which holds its value in every solution. `None` if there is no solution.
/// If it is stopped, it gives the domains as far as it has come.
pub fn narrowed_domains(model: &Model, probing: Probing, stop: &Stop) -> Option<Vec<Domain>> {
    let mut propagation = Narrower::new(model, stop).ok()?;
    let passes = match probing {
        Probing::None => 0,
        Probing::Limited => model.var_count().max(1).ilog2().min(LIMITED_PASSES),
        _ => u32::MAX,
    };
    for _ in 0..passes {
        // All probes of a pass start from the same domains, so no order of Minion's can find less.
        let refuted: Vec<(VarId, Domain)> = model
            .vars()
            .map(|var| (var, refuted_values(&mut propagation, var, probing)))
            .filter(|(_, values)| !values.is_empty())
            .collect();
        if refuted.is_empty() {
            break;
        }
        for (var, values) in refuted {
            propagation.remove(var, &values).ok()?;
        }
    }
    Some(propagation.into_domains())
}

fn refuted_values(propagation: &mut Narrower, var: VarId, probing: Probing) -> Domain {
    let domain = propagation.domain(var).clone();
    let tried = match probing {
        _ if domain.size() == 1 => Domain::default(),
        Probing::AllValues if propagation.has_holes(var) => domain,
        _ => Domain::from_values([domain.min(), domain.max()]),
    };
    let outcomes = tried.values().map_while(|value| Some((value, propagation.refutes(var, value)?)));
    Domain::from_values(outcomes.filter(|&(_, is_refuted)| is_refuted).map(|(value, _)| value))
}
