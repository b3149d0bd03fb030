//! What Minion is known to refuse. It gets no such constraint, since that would leave the whole model untested, and
//! since the rare forms among them would keep turning up as new to a baseline.

use super::draft::ModelDraft;
use crate::baseline::feature;
use crate::model::catalog::Spec;
use crate::model::{Argument, Call, Domain, Operand, SearchSection, VariableKind};

/// Minion takes no `BOUND` variable in the constraints whose names start so, or in their negations.
const NEEDING_HOLES: [&str; 16] = [
    "alldiffmatrix",
    "gacalldiff",
    "gaceq",
    "gacschema",
    "gcc",
    "haggisgac",
    "lighttable",
    "litsumgeq",
    "mddc",
    "negative",
    "occurrence",
    "short",
    "str2plus",
    "table",
    "watchelement",
    "watchneq",
];

pub fn takes_bound_kinds(spec: &Spec) -> bool {
    !NEEDING_HOLES.iter().any(|start| spec.name.starts_with(start))
}

pub fn drop_refused_constraints(draft: &mut ModelDraft) {
    let mut calls = std::mem::take(&mut draft.calls);
    calls.retain(|whole| {
        let mut is_taken = !feature::of_causes(std::slice::from_ref(whole), &SearchSection::default())
            .any(|cause| cause == feature::REPEATED_VALUE);
        whole.for_each_call(&mut |call| is_taken &= !is_refused(draft, call));
        is_taken
    });
    draft.calls = calls;
}

fn is_refused(draft: &ModelDraft, call: &Call) -> bool {
    let variable = |operand: &Operand| draft.variables[operand.var()?.index()].as_ref();
    let mut has_bound_kind = false;
    call.clone().for_each_operand(&mut |operand| {
        let kind = variable(operand).map(|variable| variable.kind);
        has_bound_kind |= matches!(kind, Some(VariableKind::Bound | VariableKind::SparseBound));
    });
    let is_flag = |operand: &Operand| match variable(operand) {
        Some(variable) => variable.domain.is_subset(&Domain::range(0, 1)),
        None => matches!(operand, Operand::Constant(0 | 1)),
    };
    match (call.spec.name, &call.arguments[..]) {
        _ if has_bound_kind && !takes_bound_kinds(call.spec) => true,
        ("watchsumleq" | "watchsumgeq", [Argument::List(items), _]) => !items.iter().all(is_flag),
        ("w-inintervalset", [_, Argument::List(ends)]) => {
            let ends: Vec<i64> = ends.iter().map(|end| end.value(&[])).collect();
            let is_apart = |next: usize| ends[next - 1].saturating_add(1) < ends[next];
            ends.is_empty() || !(2..ends.len()).step_by(2).all(is_apart)
        }
        (_, [Argument::Calls(parts)]) => parts.is_empty(),
        _ => false,
    }
}
