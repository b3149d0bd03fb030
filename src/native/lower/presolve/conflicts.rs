//! ¬a ∨ ¬b for each pair of some literals ⇒ at most one of them holds. The pairs propagate as much, so this is for the
//! relaxation alone, where they would let each literal be a half.

use super::Input;
use super::cliques::ConflictGraph;
use crate::native::lower::records::{Primitive, RecordId};
use crate::native::lower::{Lowering, RowUse};
use crate::native::propagate::Failure;
use crate::native::store::Literal;

pub(super) fn gather_conflicts(lowering: &mut Lowering, input: &Input) -> Result<(), Failure> {
    let Some(ledger) = lowering.ledger.as_ref().filter(|_| lowering.rows == RowUse::Relaxed) else {
        return Ok(());
    };
    let store = &lowering.propagation.store;
    let is_of_model = |literal: &Literal| {
        store.is_open(*literal) && store.var_of(*literal).index() < input.network.model.var_count()
    };
    let conflicts = ledger.records.iter().zip(0..).filter_map(|(record, index)| match &record.primitive {
        Primitive::Clause(literals) if literals.len() == 2 && literals.iter().all(is_of_model) => {
            Some(([!literals[0], !literals[1]], index))
        }
        _ => None,
    });
    let edges: Vec<([Literal; 2], RecordId)> = conflicts.collect();
    let graph = ConflictGraph::new(edges.iter().map(|&(pair, _)| pair));
    for literals in graph.cliques(|_| true) {
        lowering.spend(literals.len())?;
        let pairs = graph.pairs(&literals, |edge| edges[edge].1);
        lowering.record(Primitive::AtMostOne { literals, pairs }, Literal::TRUE);
    }
    Ok(())
}
