//! The presolve: passes that read the records of the lowering, and add records that follow from them.
//!
//! No pass drops a solution. Each states its rule at its top, and puts a justification among the grounds of what it adds.

mod branches;
mod breaks;
mod cliques;
mod conflicts;
mod different;
mod division;
mod equalities;
mod facts;
mod idle_terms;
mod machines;
mod parities;
#[cfg(test)]
mod tests;

pub use self::facts::Facts;
use super::Lowering;
use crate::native::network::Network;
use crate::native::propagate::Failure;

/// What a pass reads.
struct Input<'a, 'm> {
    network: &'a Network<'m>,
    facts: Facts,
}

pub(super) fn run<'m>(lowering: &mut Lowering<'m>, network: &Network<'m>) -> Result<(), Failure> {
    let input = &Input { network, facts: std::mem::take(&mut lowering.facts).sorted() };
    branches::lift_differences(lowering, input)?;
    equalities::merge_equal_variables(lowering, input)?;
    equalities::equate_mixed_radices(lowering)?;
    division::relate_divisions(lowering, input)?;
    different::gather_disequalities(lowering, input)?;
    machines::find_machines(lowering, input)?;
    parities::find_parities(lowering, input)?;
    conflicts::gather_conflicts(lowering, input)
}
