//! x ≠ y for each pair of some variables ⇒ `alldiff`. Its matching sees that k variables need k values, which takes
//! exponentially many clauses to learn.

use super::Input;
use super::cliques::ConflictGraph;
use super::facts::Disequality;
use crate::model::Domain;
use crate::native::lower::Lowering;
use crate::native::lower::records::{Primitive, Strength};
use crate::native::propagate::Failure;
use crate::native::store::{Literal, Store, Var};

pub(super) fn gather_disequalities(lowering: &mut Lowering, input: &Input) -> Result<(), Failure> {
    if !lowering.learns || !lowering.store().takes_lemmas() {
        return Ok(());
    }
    let is_plain = |own: &&Disequality| own.offset == 0 && lowering.propagation.store.holds(own.guard);
    let edges: Vec<&Disequality> = input.facts.disequalities.iter().filter(is_plain).collect();
    let graph = ConflictGraph::new(edges.iter().map(|edge| edge.pair));
    let mut cliques = graph.cliques(|_| true);
    cliques.retain(|clique| {
        clique.len() >= lowering.tuning.different_items && lowering.can_justify_pairs(clique.len())
    });
    // An objective or a search may take values away, and then the largest clique is the first to run short.
    let largest =
        cliques.iter().map(Vec::len).enumerate().max_by_key(|&(_, size)| size).map(|(index, _)| index);
    for (index, clique) in cliques.into_iter().enumerate() {
        if Some(index) != largest && !is_crowded(lowering.store(), &clique) {
            continue;
        }
        let grounds = lowering.justified_by(Literal::TRUE, || Primitive::PairsDiffer {
            vars: clique[..].into(),
            pairs: graph.pairs(&clique, |edge| edges[edge].record),
        });
        let implied = Primitive::AllDifferent { vars: clique.into(), strength: Strength::Implied };
        lowering.following_from(grounds, |lowering| lowering.emit(implied, Literal::TRUE))?;
    }
    Ok(())
}

/// Whether the variables need at least three quarters of their values. With more to spare, a matching seldom prunes.
fn is_crowded(store: &Store, vars: &[Var]) -> bool {
    let values = Domain::from_intervals(vars.iter().flat_map(|&var| store.domain(var).intervals().to_vec()));
    4 * vars.len() as u128 >= 3 * values.size()
}
