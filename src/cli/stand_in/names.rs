//! The output in which Minion names variables: JSON solutions, narrowed domains and mutexes.

use std::fmt::Write;

use crate::model::text::joined;
use crate::model::{Domain, Model, Operand, VariableKind};

/// One list for each printed row, with one object for each value. `!b` goes under the name of `b`.
pub fn json_line(model: &Model, values: &[i64]) -> String {
    let item = |operand: &Operand| {
        let value = operand.value(values);
        format!("{{\"{}\":{value}}}", operand.var().map_or(value.to_string(), |var| model.flat_name(var)))
    };
    let row = |operands: &Vec<Operand>| format!("[{}]", joined(operands.iter().map(item), ", "));
    format!("[{}]", joined(model.printed_operands().iter().map(row), ", "))
}

/// An Essence Prime declaration for each variable, by kind as Minion has them. Without `domains`, all are empty.
pub fn find_lines(model: &Model, domains: Option<&[Domain]>) -> String {
    let mut text = String::new();
    for kind in [VariableKind::Bool, VariableKind::Bound, VariableKind::Discrete, VariableKind::SparseBound] {
        for var in model.vars().filter(|&var| model.declaration(var).kind == kind) {
            let ranges = match domains.map(|domains| &domains[var.index()]) {
                None => String::new(),
                Some(domain) if kind == VariableKind::Discrete => {
                    joined(domain.intervals().iter().map(|(low, high)| format!("{low}..{high}")), ",")
                }
                Some(domain) => format!("{}..{}", domain.min(), domain.max()),
            };
            writeln!(text, "find {} : int({ranges})", model.flat_name(var)).expect("a string takes any text");
        }
    }
    text
}

/// The open Booleans, and none of the pairs that exclude each other. A caller loses only a hint by that.
pub fn mutex_lines(model: &Model, domains: &[Domain]) -> String {
    let booleans = model.vars().filter(|var| domains[var.index()].intervals() == [(0, 1)]);
    format!("BOOLNAMES {}\nAMO 0 \n", joined(booleans.map(|var| model.flat_name(var)), " "))
}
