//! A CNF as text. Other tools read more in a comment than they should, so none starts with a word of the user's.

use std::io::{self, Write};

use super::{Cnf, Meaning};
use crate::smt::Script;

const CHUNK_BYTES: usize = 1 << 16;

/// drat-trim takes `cnf` before a number for the header, wherever that stands.
fn resembles_header(word: &str) -> bool {
    let number = word.strip_prefix("cnf").map(|rest| rest.strip_prefix(['+', '-']).unwrap_or(rest));
    number.is_some_and(|number| number.chars().next().is_none_or(|c| c.is_ascii_digit()))
}

impl Cnf {
    /// Has comments say where it comes from, and what its variables stand for.
    pub(super) fn describe(&mut self, script: &Script) {
        self.comments = script.preface();
        self.comments.push(
            "Each name is followed by its literal, or by those of its bits from the lowest.".to_owned(),
        );
        for Meaning { symbol, literals, .. } in &self.meanings {
            let mut line = format!("Name {} :", script.spell(*symbol).trim_matches(['|', '$']));
            for &literal in literals {
                line.push(' ');
                line += itoa::Buffer::new().format(literal);
            }
            self.comments.push(line);
        }
    }

    pub fn write(&self, writer: &mut dyn Write) -> io::Result<()> {
        let mut text = Vec::new();
        if self.projection.is_some() {
            writeln!(text, "c t pmc")?;
        }
        for comment in &self.comments {
            text.push(b'c');
            for word in comment.split(' ') {
                text.extend_from_slice(if resembles_header(word) { b" $" } else { b" " });
                text.extend_from_slice(word.as_bytes());
            }
            text.push(b'\n');
        }
        writeln!(text, "p cnf {} {}", self.variable_count, self.clauses().count())?;
        if let Some(variables) = &self.projection {
            write!(text, "c p show")?;
            for variable in variables {
                write!(text, " {variable}")?;
            }
            writeln!(text, " 0")?;
        }
        for &literal in &self.literals {
            text.extend_from_slice(itoa::Buffer::new().format(literal).as_bytes());
            text.push(if literal == 0 { b'\n' } else { b' ' });
            if text.len() > CHUNK_BYTES {
                writer.write_all(&text)?;
                text.clear();
            }
        }
        writer.write_all(&text)?;
        writer.flush()
    }
}
