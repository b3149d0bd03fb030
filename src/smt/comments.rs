//! What ties the text to its source: comments, and the names of assertions.

use super::Form;
use super::conjunction::Conjunct;
use super::output::Output;
use super::plan::Plan;
use crate::model::Declaration;
use crate::syntax::{Span, clipped};

const COMMENT_BYTES: usize = 160;

/// Under review there is no line number, since any edit above would change it.
fn start_comment(plan: &Plan, span: Span, out: &mut Output) {
    out.push_str("; ");
    if plan.options.form != Form::Review {
        out.push_str("line ");
        out.push_str(itoa::Buffer::new().format(plan.model.source.line(span)));
        out.push_str(": ");
    }
}

/// Writes its constraints as comments, if those are wanted.
pub fn quote_conjunct(plan: &Plan, conjunct: &Conjunct, out: &mut Output) {
    if plan.options.comments {
        out.push_str("\n");
        for index in [conjunct.index].into_iter().chain(conjunct.absorbed) {
            quote(plan, plan.model.constraints[index].span, out);
        }
    }
}

fn quote(plan: &Plan, span: Span, out: &mut Output) {
    start_comment(plan, span, out);
    if plan.options.form == Form::Review {
        push_evenly_spaced(plan.model.source.slice(span), &mut out.text);
    } else {
        plan.model.source.quote_into(span, COMMENT_BYTES, &mut out.text);
    }
    out.push_str("\n");
}

pub fn quote_declaration(plan: &Plan, declaration: &Declaration, out: &mut Output) {
    start_comment(plan, declaration.name, out);
    out.push_str(&format!(
        "{} {} {}\n",
        declaration.kind.keyword(),
        plan.model.name_and_shape(declaration),
        clipped(&declaration.domain.to_string())
    ));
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

/// Gives `line 9`, and then `line 9b`, `line 9c` and so on to further constraints that start on that line.
#[derive(Default)]
pub struct AssertionNames {
    line: usize,
    earlier_on_line: usize,
}

impl AssertionNames {
    pub fn next(&mut self, line: usize) -> String {
        self.earlier_on_line = if line == self.line { self.earlier_on_line + 1 } else { 0 };
        self.line = line;
        let mut letters = String::new();
        let mut rest = self.earlier_on_line;
        while rest > 0 {
            letters.insert(0, char::from(b'a' + (rest % 26) as u8));
            rest /= 26;
        }
        format!("line {line}{letters}")
    }
}
