//! Cuts a model down to a few lines that still show what it showed.

use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::Arc;

use super::draft::ModelDraft;
use super::notation::Notation;
use crate::model::{Argument, Call, Domain, Operand, ShortTable, Table, VarId, VariableKind, catalog};
use crate::support::stop::{Halt, Stop};

/// A change that makes something strictly simpler. It may leave the model invalid.
type Edit<T> = Box<dyn Fn(&mut T)>;

/// Makes every edit after which the draft still `shows` it. It ends early once the draft `is_small_enough`.
pub fn shrink(
    draft: &mut ModelDraft,
    shows: impl Fn(&ModelDraft) -> bool,
    is_small_enough: impl Fn(&ModelDraft) -> bool,
    stop: &Stop,
) -> Result<(), Halt> {
    let mut is_smaller = true;
    while is_smaller {
        is_smaller = false;
        for (stage, edits_of) in [structural_edits, constraint_edits, variable_edits].iter().enumerate() {
            let mut edits = edits_of(draft);
            let mut next = 0;
            while next < edits.len() {
                stop.check()?;
                // Until the needless parts are gone, a new fault could pass for a known one.
                if stage > 0 && is_small_enough(draft) {
                    return Ok(());
                }
                let mut candidate = draft.clone();
                edits[next](&mut candidate);
                if shows(&candidate) {
                    edits = edits_of(&candidate);
                    is_smaller = true;
                    *draft = candidate;
                } else {
                    next += 1;
                }
            }
        }
    }
    Ok(())
}

/// Stretches to cut from a sequence: the whole, then halves, quarters and so on down to single items.
fn cuts(length: usize) -> impl Iterator<Item = Range<usize>> {
    let sizes =
        std::iter::successors((length > 0).then_some(length), |&size| (size > 1).then_some(size.div_ceil(2)));
    sizes.flat_map(move |size| (0..length).step_by(size).map(move |start| start..length.min(start + size)))
}

fn structural_edits(draft: &ModelDraft) -> Vec<Edit<ModelDraft>> {
    let mut edits: Vec<Edit<ModelDraft>> = Vec::new();
    let mut add = |edit| edits.push(edit);
    let search = &draft.search;
    for cut in cuts(draft.flags.len()) {
        add(Box::new(move |draft| drop(draft.flags.drain(cut.clone()))));
    }
    let notation = draft.notation;
    for plainer in [
        Notation::default(),
        Notation { scalar_aliases: false, ..notation },
        Notation { list_aliases: false, ..notation },
        Notation { loose_layout: false, hints: false, ..notation },
    ] {
        if plainer != notation {
            add(Box::new(move |draft| draft.notation = plainer));
        }
    }
    if search.print.is_some() {
        add(Box::new(|draft| draft.search.print = None));
    }
    if let Some(objective) = &search.objective {
        add(Box::new(|draft| draft.search.objective = None));
        for cut in cuts(objective.terms.len()).skip(1) {
            add(Box::new(move |draft| {
                if let Some(objective) = &mut draft.search.objective {
                    objective.terms.drain(cut.clone());
                }
            }));
        }
    }
    for cut in cuts(search.orders.len()) {
        add(Box::new(move |draft| drop(draft.search.orders.drain(cut.clone()))));
    }
    for cut in cuts(draft.calls.len()) {
        add(Box::new(move |draft| drop(draft.calls.drain(cut.clone()))));
    }
    for (index, order) in search.orders.iter().enumerate() {
        if !order.directions.is_empty() {
            add(Box::new(move |draft| draft.search.orders[index].directions.clear()));
        }
        for cut in cuts(order.operands.len()) {
            add(Box::new(move |draft| drop(draft.search.orders[index].operands.drain(cut.clone()))));
        }
    }
    let mut is_used = vec![false; draft.variables.len()];
    draft.clone().for_each_operand(&mut |operand| {
        if let Some(var) = operand.var() {
            is_used[var.index()] = true;
        }
    });
    let unused: Vec<usize> =
        (0..is_used.len()).filter(|&var| !is_used[var] && draft.variables[var].is_some()).collect();
    for vars in cuts(unused.len()).map(|cut| unused[cut].to_vec()) {
        add(Box::new(move |draft| {
            for &var in &vars {
                draft.variables[var] = None;
            }
        }));
    }
    edits
}

fn constraint_edits(draft: &ModelDraft) -> Vec<Edit<ModelDraft>> {
    let each = draft.calls.iter().enumerate().flat_map(|(index, call)| {
        call_edits(call).into_iter().map(move |edit| {
            Box::new(move |draft: &mut ModelDraft| edit(&mut draft.calls[index])) as Edit<ModelDraft>
        })
    });
    each.collect()
}

fn call_edits(call: &Call) -> Vec<Edit<Call>> {
    let mut edits: Vec<Edit<Call>> = Vec::new();
    let mut add = |edit| edits.push(edit);
    // A constraint that must only be there, whatever it says, is no part of the cause.
    for truth in [true, false].into_iter().filter(|_| !call.arguments.is_empty()) {
        add(Box::new(move |call| *call = catalog::constant(truth)));
    }
    let inner: Vec<Call> = call.inner_calls().cloned().collect();
    for inner in inner.clone() {
        add(Box::new(move |call| *call = inner.clone()));
    }
    for (index, argument) in call.arguments.iter().enumerate() {
        let length = match argument {
            Argument::List(list) => list.len(),
            Argument::Calls(calls) => calls.len(),
            Argument::Table(table) => table.height,
            Argument::ShortTable(table) => table.rows.len(),
            _ => 0,
        };
        for cut in cuts(length) {
            let alone = cut.clone();
            if matches!(argument, Argument::List(_)) && call.arguments.len() > 1 {
                add(Box::new(move |call| {
                    for argument in call.arguments.iter_mut().skip(index) {
                        cut_positions(argument, length, &cut);
                    }
                }));
            }
            add(Box::new(move |call| cut_items(&mut call.arguments[index], alone.clone())));
        }
    }
    for (index, inner) in inner.iter().enumerate() {
        for edit in call_edits(inner) {
            add(Box::new(move |call| {
                if let Some(inner) = call.inner_calls_mut().nth(index) {
                    edit(inner);
                }
            }));
        }
    }
    edits
}

fn cut_items(argument: &mut Argument, cut: Range<usize>) {
    match argument {
        Argument::List(list) => drop(list.drain(cut)),
        Argument::Calls(calls) => drop(calls.drain(cut)),
        Argument::Table(table) => {
            let values =
                [&table.values[..cut.start * table.arity], &table.values[cut.end * table.arity..]].concat();
            *table = Arc::new(Table::new(None, table.arity, table.height - cut.len(), values));
        }
        Argument::ShortTable(table) => {
            let rows = [&table.rows[..cut.start], &table.rows[cut.end..]].concat();
            *table = Arc::new(ShortTable { name: String::new(), rows, ..**table });
        }
        _ => {}
    }
}

/// Cuts the same positions from an argument that runs parallel to a list of `length` items.
fn cut_positions(argument: &mut Argument, length: usize, cut: &Range<usize>) {
    match argument {
        Argument::List(list) if list.len() == length => drop(list.drain(cut.clone())),
        Argument::Table(table) if table.arity == length => {
            let values = table.rows().flat_map(|row| [&row[..cut.start], &row[cut.end..]].concat()).collect();
            *table = Arc::new(Table::new(None, length - cut.len(), table.height, values));
        }
        Argument::ShortTable(table) => {
            let mut rows = table.rows.clone();
            for row in &mut rows {
                row.retain(|(position, _)| !cut.contains(&(*position as usize)));
                for (position, _) in row.iter_mut().filter(|(position, _)| *position as usize >= cut.end) {
                    *position -= cut.len() as i64;
                }
            }
            *table = Arc::new(ShortTable { name: String::new(), rows, ..**table });
        }
        _ => {}
    }
}

fn variable_edits(draft: &ModelDraft) -> Vec<Edit<ModelDraft>> {
    let mut edits: Vec<Edit<ModelDraft>> = Vec::new();
    let mut add = |edit| edits.push(edit);
    for (index, variable) in
        draft.variables.iter().enumerate().filter_map(|(index, variable)| Some((index, variable.as_ref()?)))
    {
        let min = variable.domain.min();
        let max = variable.domain.max();
        for value in BTreeSet::from([min, max]) {
            add(Box::new(move |draft| substitute(draft, VarId(index as u32), value)));
        }
        if min < max && variable.kind != VariableKind::Bool {
            let middle = min.wrapping_add_unsigned(max.abs_diff(min) / 2);
            for (low, high) in
                BTreeSet::from([(min, middle), (middle + 1, max), (min + 1, max), (min, max - 1)])
            {
                let narrowed = variable.domain.intersection(&Domain::range(low, high));
                add(Box::new(move |draft| {
                    if let Some(variable) = &mut draft.variables[index] {
                        variable.domain = narrowed.clone();
                    }
                }));
            }
        }
        if matches!(variable.kind, VariableKind::Bound | VariableKind::SparseBound)
            && variable.domain.intervals().len() == 1
        {
            add(Box::new(move |draft| {
                if let Some(variable) = &mut draft.variables[index] {
                    variable.kind = VariableKind::Discrete;
                }
            }));
        }
    }
    let mut operands = Vec::new();
    draft.clone().for_each_operand(&mut |operand| operands.push(*operand));
    for (index, operand) in operands.into_iter().enumerate() {
        let simpler = match operand {
            Operand::Not(var) => vec![Operand::Var(var)],
            Operand::Constant(value) if value != 0 => {
                BTreeSet::from([0, value / 2]).into_iter().map(Operand::Constant).collect()
            }
            _ => Vec::new(),
        };
        for replacement in simpler {
            add(Box::new(move |draft| {
                let mut indices = 0..;
                draft.for_each_operand(&mut |operand| {
                    if indices.next() == Some(index) {
                        *operand = replacement;
                    }
                });
            }));
        }
    }
    edits
}

fn substitute(draft: &mut ModelDraft, var: VarId, value: i64) {
    draft.variables[var.index()] = None;
    draft.for_each_operand(&mut |operand| match *operand {
        Operand::Var(found) if found == var => *operand = Operand::Constant(value),
        Operand::Not(found) if found == var => *operand = Operand::Constant(1 - value),
        _ => {}
    });
}
