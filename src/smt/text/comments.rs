//! What ties the text to its source: comments, and the names of assertions.

use super::layout::LINE;
use crate::model::text::joined;
use crate::model::{Model, VarId};
use crate::smt::Form;
use crate::smt::names::push_number;
use crate::smt::plan::Plan;
use crate::smt::sink::Heading;
use crate::syntax::Span;

const COMMENT_BYTES: usize = 160;
/// Starts the line that names the flags with which a text was written.
pub const FLAGS_LABEL: &str = "Flags: ";

/// The lines at the top of a compiled model, without their comment marks.
pub fn preface(plan: &Plan) -> Vec<String> {
    let model = plan.model;
    let mut lines = vec![model.compiled_title()];
    if !plan.flags.is_empty() {
        lines.push(format!("{FLAGS_LABEL}{}", plan.flags));
    }
    let mut add = |label: &str, vars: &[VarId], is_all: bool| match vars {
        _ if is_all => lines.push(format!("{label}: all variables")),
        [] => lines.push(format!("{label}: no variable")),
        _ => wrap(label, runs(model, vars), &mut lines),
    };
    let deciding = model.decision_vars();
    add("Solutions are told apart by", &deciding, deciding.len() == model.var_count());
    let printed: Vec<VarId> =
        model.search.print.iter().flatten().flatten().filter_map(|item| item.var()).collect();
    add("Printed", &printed, model.search.print.is_none());
    if let Some(objective) = &model.search.objective {
        let terms: Vec<String> = objective.terms.iter().map(|&term| model.operand_name(term)).collect();
        let sense = if objective.maximise { "maximise" } else { "minimise" };
        let treatment = match &plan.options.better_than {
            Some(score) => format!(", better than {}", joined(score, ",")),
            None if plan.states_objective => String::new(),
            None => ", left out".to_owned(),
        };
        lines.push(format!("Objective{treatment}: {sense} {}", terms.join(", then ")));
    }
    let left_out: Vec<VarId> = model.vars().filter(|&var| !plan.declares(var)).collect();
    if !left_out.is_empty() {
        wrap("Unused, so left out", runs(model, &left_out), &mut lines);
    }
    lines
}

/// Names `vars` briefly: a whole matrix by its name, and consecutive cells by the first and the last.
fn runs<'a>(model: &'a Model, vars: &'a [VarId]) -> impl Iterator<Item = String> + 'a {
    let is_next = |a: &VarId, b: &VarId| a.0 + 1 == b.0 && b.0 < model.declaration(*a).variables.end;
    vars.chunk_by(is_next).map(|run| {
        let declaration = model.declaration(run[0]);
        match *run {
            _ if run.len() == declaration.variables.len() => model.source.slice(declaration.name).to_owned(),
            [first, .., last] => format!("{} to {}", model.name(first), model.name(last)),
            _ => model.name(run[0]),
        }
    })
}

/// Each line has the label, so that none starts with a name of the user's.
fn wrap(label: &str, names: impl Iterator<Item = String>, lines: &mut Vec<String>) {
    let mut line = String::new();
    for name in names {
        if line.len() > LINE {
            lines.push(format!("{label}: {}", std::mem::take(&mut line)));
        }
        line += if line.is_empty() { "" } else { ", " };
        line += &name;
    }
    lines.push(format!("{label}: {line}"));
}

pub fn push_heading(plan: &Plan, heading: Heading, text: &mut Vec<u8>) {
    match heading {
        Heading::Variable => {}
        Heading::Definition => text.push(b'\n'),
        Heading::Constraint { index, absorbed } => {
            text.push(b'\n');
            for index in [index].into_iter().chain(absorbed) {
                quote(plan, plan.model.constraints[index].span, text);
            }
        }
        Heading::Score => text.extend(format!("\n; The objective is {}\n", demand(plan)).bytes()),
    }
}

fn demand(plan: &Plan) -> String {
    format!("better than {}", joined(plan.options.better_than.iter().flatten(), ","))
}

/// Under review there is no line number, since any edit above would change it.
fn quote(plan: &Plan, span: Span, text: &mut Vec<u8>) {
    let source = &plan.model.source;
    if plan.options.form == Form::Review {
        text.extend_from_slice(b"; ");
        push_evenly_spaced(source.slice(span), text);
    } else {
        text.extend_from_slice(b"; line ");
        push_number(source.line(span), text);
        text.extend_from_slice(b": ");
        source.quote_into(span, COMMENT_BYTES, text);
    }
    text.push(b'\n');
}

/// The same text, however the constraint was laid out. The rows of a table are left to the assertion.
fn push_evenly_spaced(constraint: &str, text: &mut Vec<u8>) {
    let start = text.len();
    let code = constraint.lines().flat_map(|line| line.bytes().take_while(|&byte| byte != b'#'));
    let mut list_depth = 0;
    let mut is_in_rows = false;
    for byte in code.filter(|byte| !byte.is_ascii_whitespace()) {
        if text.len() - start >= COMMENT_BYTES {
            return text.extend_from_slice(b"...");
        }
        match byte {
            b'[' => list_depth += 1,
            b']' => list_depth -= 1,
            b'}' => is_in_rows = false,
            b'<' if !is_in_rows => {
                is_in_rows = true;
                text.extend_from_slice(b"...");
            }
            _ => {}
        }
        if !is_in_rows {
            text.push(byte);
            if byte == b',' && list_depth == 0 {
                text.push(b' ');
            }
        }
    }
}

/// `line 9`, and then `line 9b`, `line 9c` and so on for further constraints that start on that line.
pub fn assertion_name(plan: &Plan, heading: Heading) -> Option<String> {
    let Model { source, constraints, .. } = plan.model;
    let index = match heading {
        Heading::Constraint { index, .. } => index,
        Heading::Score => return Some(demand(plan)),
        Heading::Variable | Heading::Definition => return None,
    };
    let line = source.line(constraints[index].span);
    let mut earlier_on_line = index - constraints.partition_point(|stated| source.line(stated.span) < line);
    let mut letters = String::new();
    while earlier_on_line > 0 {
        letters.insert(0, char::from(b'a' + (earlier_on_line % 26) as u8));
        earlier_on_line /= 26;
    }
    Some(format!("line {line}{letters}"))
}
