//! The text of one solution, as `solve`, `verify` and `prove` print it.

use crate::model::Model;
use crate::model::text::push_numbers;

/// The `PRINT` values in one flat list.
pub fn push_json(model: &Model, values: &[i64], text: &mut Vec<u8>) {
    text.push(b'[');
    model.for_each_printed_row(values, |row| push_numbers(text, row, b','));
    text.pop_if(|last| *last == b',');
    text.push(b']');
}

/// The `PRINT` rows, or without a `PRINT` each variable by name, and then an empty line.
pub fn push_text(model: &Model, values: &[i64], text: &mut Vec<u8>) {
    if model.search.print.is_none() {
        return push_named(model, values, text);
    }
    let start = text.len();
    model.for_each_printed_row(values, |row| push_row(row, text));
    if text.len() > start {
        text.push(b'\n');
    }
}

/// Each variable by name, and then an empty line.
pub fn push_named(model: &Model, values: &[i64], text: &mut Vec<u8>) {
    for declared in model.declarations.iter().filter(|declared| !declared.variables.is_empty()) {
        text.extend_from_slice(model.source.slice(declared.name).as_bytes());
        text.extend_from_slice(if declared.shape.len() > 1 { b" =\n" } else { b" = " });
        for row in declared.cells(values).chunks(declared.row_length()) {
            push_row(row, text);
        }
    }
    if !values.is_empty() {
        text.push(b'\n');
    }
}

fn push_row(row: &[i64], text: &mut Vec<u8>) {
    push_numbers(text, row, b' ');
    text.pop_if(|last| *last == b' ');
    text.push(b'\n');
}
