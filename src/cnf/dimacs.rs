//! A CNF as text. Other tools read more in a comment than they should, so users' words are kept harmless there.

use std::borrow::Cow;
use std::io::{self, Write};

use super::{Cnf, Symbol};
use crate::model::Model;
use crate::smt::{CompileOptions, Form, Script};

const CHUNK_BYTES: usize = 1 << 16;
/// After `c`, these start a directive for CryptoMiniSat and its kin,
const SOLVER_DIRECTIVES: [&str; 3] = ["ind", "red", "MUST"];
/// and these for model counters.
const COUNTER_DIRECTIVES: [&str; 2] = ["p", "t"];

/// What a file says beside its clauses.
#[derive(Clone, Default)]
pub struct Preface {
    /// With one, comments give it and what the variables stand for.
    pub title: Option<String>,
    /// The symbols that tell solutions apart, if the CNF is for counting.
    pub counted_symbols: Option<Vec<String>>,
}

impl Preface {
    /// `script` is the one from which the CNF is made. Its declarations must have been written.
    pub fn new(model: &Model, options: &CompileOptions, script: &mut Script) -> Self {
        let mut title = model.compiled_title();
        if let Some(score) = &options.better_than {
            title += &format!(", with an objective better than {score:?}");
        }
        Self {
            title: options.comments.then_some(title),
            counted_symbols: (options.form == Form::Counting)
                .then(|| script.symbols_of(&model.decision_vars())),
        }
    }
}

/// drat-trim takes `cnf` before a number for the header, wherever that stands.
fn resembles_header(word: &str) -> bool {
    let number = word.strip_prefix("cnf").map(|rest| rest.strip_prefix(['+', '-']).unwrap_or(rest));
    number.is_some_and(|number| number.chars().next().is_none_or(|c| c.is_ascii_digit()))
}

fn escaped_if(misleads: bool, word: &str) -> Cow<'_, str> {
    if misleads { Cow::Owned(format!("${word}")) } else { Cow::Borrowed(word) }
}

impl Cnf {
    pub fn write(&self, writer: &mut dyn Write) -> io::Result<()> {
        let mut text = Vec::new();
        let projection = self.projection();
        if projection.is_some() {
            writeln!(text, "c t pmc")?;
        }
        if let Some(title) = &self.preface.title {
            self.push_comments(title, &mut text)?;
        }
        writeln!(text, "p cnf {} {}", self.variable_count, self.clauses().count())?;
        if let Some(variables) = projection {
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

    fn push_comments(&self, title: &str, text: &mut Vec<u8>) -> io::Result<()> {
        let words: Vec<Cow<str>> =
            title.split(' ').map(|word| escaped_if(resembles_header(word), word)).collect();
        writeln!(text, "c {}", words.join(" "))?;
        writeln!(text, "c Each name is followed by its literal, or by those of its bits from the lowest.")?;
        for Symbol { name, literals, .. } in &self.symbols {
            let name = name.trim_matches(['|', '$']);
            let is_directive = SOLVER_DIRECTIVES.contains(&name)
                || (self.preface.counted_symbols.is_some() && COUNTER_DIRECTIVES.contains(&name));
            write!(text, "c {} :", escaped_if(is_directive || resembles_header(name), name))?;
            for literal in literals {
                write!(text, " {literal}")?;
            }
            text.push(b'\n');
        }
        Ok(())
    }
}
