//! Cuts a model that shows a fault down to a few lines that still show it.

use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::Arc;

use super::draft::Draft;
use crate::check::{CheckOptions, CheckReport, Checker, Finding, FindingKind};
use crate::engine::Engine;
use crate::model::{Argument, Call, Domain, Model, Operand, ShortTable, Table, VarId, VariableKind};

/// A change that makes something strictly simpler. It may leave the model invalid.
type Edit<T> = Box<dyn Fn(&mut T)>;

/// A model that shows a fault, and cannot be cut further.
pub struct Shrunk {
    /// Faults with the same cause most likely share this, such as `minion-wrong-nested-pow`.
    pub cause: String,
    pub text: String,
    pub report: CheckReport,
    /// The seed of the thresholds with which it shows.
    pub variation: u64,
}

impl Shrunk {
    /// The model, after comments that say what each engine answered and how to repeat it.
    pub fn with_header(&self, origin: &str, repeat: &str) -> String {
        let findings = self.report.findings.iter().map(Finding::to_string);
        let answers = self.report.answers.iter().map(|answer| format!("{}: {answer}", answer.engine));
        let lines = findings.chain(answers).chain([origin.to_owned(), format!("Repeat with: {repeat}")]);
        let header: String =
            lines.map(|line| format!("# {}\n", line.replace(char::is_control, " "))).collect();
        header + &self.text
    }
}

/// `None` if the fault does not show once the model is written out again.
pub fn shrink(checker: &Checker, model: &Model, finding: &Finding) -> Option<Shrunk> {
    shrink_draft(checker, Draft::of(model), finding, |_| false)
}

/// Stops early once the draft has come down to a cause that `is_known`.
pub fn shrink_draft(
    checker: &Checker,
    mut draft: Draft,
    finding: &Finding,
    is_known: impl Fn(&str) -> bool,
) -> Option<Shrunk> {
    // Any witness will do, since `eval` judges it, and native finds one soonest.
    let is_external = !matches!(finding.engine, Engine::Native | Engine::Hve);
    let quick = Checker::new(CheckOptions {
        engines: vec![Engine::Native, finding.engine],
        ..checker.options.clone()
    })
    .ok();
    let judge = quick.as_ref().filter(|_| is_external).unwrap_or(checker);
    let is_crash = |finding: &Finding| finding.kind == FindingKind::Crashed;
    let same_fault = |other: &Finding| other.engine == finding.engine && is_crash(other) == is_crash(finding);
    let fails = |draft: &Draft| {
        Model::parse(&draft.to_string())
            .is_ok_and(|model| judge.check(&model).findings.iter().any(same_fault))
    };
    let cause = |draft: &mut Draft| {
        format!("{}-{}-{}", finding.engine, if is_crash(finding) { "crash" } else { "wrong" }, subject(draft))
    };
    let stop = checker.stop();
    let mut is_smaller = true;
    while std::mem::take(&mut is_smaller) {
        for (stage, edits_of) in [structural_edits, constraint_edits, variable_edits].iter().enumerate() {
            let (mut edits, mut next) = (edits_of(&draft), 0);
            // Until the needless parts are gone, a new fault could pass for a known one.
            let is_settled = |draft: &mut Draft| stage > 0 && is_known(&cause(draft));
            while next < edits.len() && stop.check().is_ok() && !is_settled(&mut draft) {
                let mut candidate = draft.clone();
                edits[next](&mut candidate);
                if fails(&candidate) {
                    (edits, is_smaller) = (edits_of(&candidate), true);
                    draft = candidate;
                } else {
                    next += 1;
                }
            }
        }
    }
    let text = draft.to_string();
    let report = checker.check(&Model::parse(&text).ok()?);
    (!report.findings.is_empty()).then(|| Shrunk {
        cause: cause(&mut draft),
        text,
        report,
        variation: checker.options.variation,
    })
}

/// The innermost constraints, or the search section if the fault needs that.
fn subject(draft: &mut Draft) -> String {
    fn gather(call: &mut Call, names: &mut BTreeSet<String>) {
        if call.inner_calls_mut().next().is_none() {
            names.insert(call.spec.name.replace(['[', ']'], "_"));
        }
        for inner in call.inner_calls_mut() {
            gather(inner, names);
        }
    }
    let mut names = BTreeSet::new();
    for call in &mut draft.calls {
        gather(call, &mut names);
    }
    let is_nested = draft.calls.iter_mut().any(|call| call.inner_calls_mut().next().is_some());
    let names: Vec<String> = names.into_iter().take(4).collect();
    match (&draft.search.objective, draft.search.orders.is_empty()) {
        (Some(_), false) => "objective-with-varorder".to_owned(),
        (Some(objective), _) if objective.terms.len() > 1 => "lexicographic-objective".to_owned(),
        _ if names.is_empty() => "search".to_owned(),
        _ => format!("{}{}", if is_nested { "nested-" } else { "" }, names.join("+")),
    }
}

/// Stretches to cut from a sequence: the whole, then halves, quarters and so on down to single items.
fn cuts(length: usize) -> impl Iterator<Item = Range<usize>> {
    let sizes =
        std::iter::successors((length > 0).then_some(length), |&size| (size > 1).then_some(size.div_ceil(2)));
    sizes.flat_map(move |size| (0..length).step_by(size).map(move |start| start..length.min(start + size)))
}

fn structural_edits(draft: &Draft) -> Vec<Edit<Draft>> {
    let mut edits: Vec<Edit<Draft>> = Vec::new();
    let mut add = |edit| edits.push(edit);
    let search = &draft.search;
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
    for (place, order) in search.orders.iter().enumerate() {
        if !order.directions.is_empty() {
            add(Box::new(move |draft| draft.search.orders[place].directions.clear()));
        }
        for cut in cuts(order.operands.len()) {
            add(Box::new(move |draft| drop(draft.search.orders[place].operands.drain(cut.clone()))));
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

fn constraint_edits(draft: &Draft) -> Vec<Edit<Draft>> {
    let each = draft.calls.iter().enumerate().flat_map(|(place, call)| {
        call_edits(call)
            .into_iter()
            .map(move |edit| Box::new(move |draft: &mut Draft| edit(&mut draft.calls[place])) as Edit<Draft>)
    });
    each.collect()
}

fn call_edits(call: &Call) -> Vec<Edit<Call>> {
    let mut edits: Vec<Edit<Call>> = Vec::new();
    let mut add = |edit| edits.push(edit);
    let inner: Vec<Call> = call.clone().inner_calls_mut().map(|inner| inner.clone()).collect();
    for inner in inner.clone() {
        add(Box::new(move |call| *call = inner.clone()));
    }
    for (place, argument) in call.arguments.iter().enumerate() {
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
                    for argument in call.arguments.iter_mut().skip(place) {
                        cut_positions(argument, length, &cut);
                    }
                }));
            }
            add(Box::new(move |call| cut_items(&mut call.arguments[place], alone.clone())));
        }
    }
    for (place, inner) in inner.iter().enumerate() {
        for edit in call_edits(inner) {
            add(Box::new(move |call| {
                if let Some(inner) = call.inner_calls_mut().nth(place) {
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

fn variable_edits(draft: &Draft) -> Vec<Edit<Draft>> {
    let mut edits: Vec<Edit<Draft>> = Vec::new();
    let mut add = |edit| edits.push(edit);
    for (place, variable) in
        draft.variables.iter().enumerate().filter_map(|(place, variable)| Some((place, variable.as_ref()?)))
    {
        let (min, max) = (variable.domain.min(), variable.domain.max());
        for value in BTreeSet::from([min, max]) {
            add(Box::new(move |draft| substitute(draft, VarId(place as u32), value)));
        }
        if min < max && variable.kind != VariableKind::Bool {
            let middle = min.wrapping_add_unsigned(max.abs_diff(min) / 2);
            for (low, high) in
                BTreeSet::from([(min, middle), (middle + 1, max), (min + 1, max), (min, max - 1)])
            {
                let narrowed = variable.domain.intersection(&Domain::range(low, high));
                add(Box::new(move |draft| {
                    if let Some(variable) = &mut draft.variables[place] {
                        variable.domain = narrowed.clone();
                    }
                }));
            }
        }
        if matches!(variable.kind, VariableKind::Bound | VariableKind::SparseBound)
            && variable.domain.intervals().len() == 1
        {
            add(Box::new(move |draft| {
                if let Some(variable) = &mut draft.variables[place] {
                    variable.kind = VariableKind::Discrete;
                }
            }));
        }
    }
    let mut operands = Vec::new();
    draft.clone().for_each_operand(&mut |operand| operands.push(*operand));
    for (place, operand) in operands.into_iter().enumerate() {
        let simpler = match operand {
            Operand::Not(var) => vec![Operand::Var(var)],
            Operand::Constant(value) if value != 0 => {
                BTreeSet::from([0, value / 2]).into_iter().map(Operand::Constant).collect()
            }
            _ => Vec::new(),
        };
        for replacement in simpler {
            add(Box::new(move |draft| {
                let mut places = 0..;
                draft.for_each_operand(&mut |operand| {
                    if places.next() == Some(place) {
                        *operand = replacement;
                    }
                });
            }));
        }
    }
    edits
}

fn substitute(draft: &mut Draft, var: VarId, value: i64) {
    draft.variables[var.index()] = None;
    draft.for_each_operand(&mut |operand| match *operand {
        Operand::Var(found) if found == var => *operand = Operand::Constant(value),
        Operand::Not(found) if found == var => *operand = Operand::Constant(1 - value),
        _ => {}
    });
}
