//! The text of a script as it grows, and what that text needs declared. Every encoder borrows this.

use std::collections::BTreeMap;
use std::io::Write;

use rustc_hash::FxHashMap;

use super::backlog::Backlog;
use super::layout::Layout;
use super::term::{TermArena, TermId, TermRole};
use super::{CompileOptions, Form, Pass, symbol};
use crate::error::Error;
use crate::stop::{Halt, Stop};

/// Text is passed on in pieces of about this size.
pub const CHUNK_BYTES: usize = 1 << 16;
/// The clock is read once in this many steps of a large constraint.
const POLL_STEPS: u32 = 4096;
/// A request for values goes on to a new line after this many characters.
const LINE: usize = 100;
/// A helper's description up to this long is its name. A longer one keeps its start, and gets a hash.
const LONGEST_NAME: usize = 60;
const KEPT_START: usize = 24;

/// What the text written so far needs declared.
#[derive(Default)]
pub struct Needs {
    /// By variable, whether it stands as an integer, a bit-vector or a Boolean term.
    pub variables: Vec<bool>,
    pub arithmetic: bool,
    pub non_linear: bool,
    pub z3_extensions: bool,
    pub integer_booleans: bool,
}

/// Text that another thread has written, and that is not yet part of the script.
pub struct Draft {
    text: Vec<u8>,
    applied: BTreeMap<Pass, usize>,
}

pub struct Output {
    /// How many threads may write drafts for it.
    pub threads: usize,
    /// Whether it holds a draft. Only the script itself knows which helpers have been defined.
    is_draft: bool,
    /// Whether the draft has asked for a helper, and so is of no use.
    pub lacks_helper: bool,
    /// What has not yet been passed on.
    pub text: Vec<u8>,
    pub backlog: Backlog,
    pub needs: Needs,
    /// How often each pass changed something.
    pub applied: BTreeMap<Pass, usize>,
    /// Once this is set, terms are left unfinished, and the text must not be used.
    halt: Option<Halt>,
    layout: Layout,
    /// The symbol of each helper defined so far, by a text that describes it fully.
    helpers: FxHashMap<String, String>,
    /// By symbol, the definitions that stand before all constraints, and not before the first that needs them.
    definitions: BTreeMap<String, Vec<u8>>,
    stop: Stop,
    steps: u32,
    /// Where in `text` the current line of a request for values starts.
    line_start: usize,
}

impl Output {
    pub fn new(variable_count: usize, options: &CompileOptions, stop: Stop) -> Self {
        Self {
            threads: 1,
            is_draft: false,
            lacks_helper: false,
            text: Vec::new(),
            backlog: Backlog::new(),
            needs: Needs { variables: vec![false; variable_count], ..Needs::default() },
            applied: BTreeMap::new(),
            halt: None,
            layout: Layout::new(options.form != Form::Review),
            helpers: FxHashMap::default(),
            definitions: BTreeMap::new(),
            stop,
            steps: 0,
            line_start: 0,
        }
    }

    pub fn for_drafts(&self, options: &CompileOptions) -> Self {
        Self { is_draft: true, ..Self::new(self.needs.variables.len(), options, self.stop.clone()) }
    }

    pub fn take_draft(&mut self) -> Draft {
        self.lacks_helper = false;
        let room = Vec::with_capacity(self.text.len());
        Draft { text: std::mem::replace(&mut self.text, room), applied: std::mem::take(&mut self.applied) }
    }

    pub fn push_draft(&mut self, draft: Draft) {
        self.set_aside(0);
        self.backlog.push(&draft.text);
        for (pass, count) in draft.applied {
            *self.applied.entry(pass).or_default() += count;
        }
    }

    /// A draft that was thrown away has been written again, so it needed nothing that the script does not.
    pub fn take_needs_of(&mut self, drafts: Self) {
        let Needs { variables, arithmetic, non_linear, z3_extensions, integer_booleans: _ } = drafts.needs;
        for (is_needed, is_drafted) in self.needs.variables.iter_mut().zip(variables) {
            *is_needed |= is_drafted;
        }
        self.needs.arithmetic |= arithmetic;
        self.needs.non_linear |= non_linear;
        self.needs.z3_extensions |= z3_extensions;
        self.halt = self.halt.take().or(drafts.halt);
    }

    pub fn push_str(&mut self, text: &str) {
        self.text.extend_from_slice(text.as_bytes());
    }

    /// Writes `opening`, the term and a closing bracket.
    pub fn push_command(&mut self, opening: &str, terms: &TermArena, term: TermId) {
        let needs = &mut self.needs;
        self.layout.write(terms, opening, term, &mut self.text, |role| match role {
            TermRole::Variable(var) => needs.variables[var.index()] = true,
            TermRole::Arithmetic => needs.arithmetic = true,
            TermRole::NonLinear => needs.non_linear = true,
            TermRole::Z3Extension => needs.z3_extensions = true,
            _ => {}
        });
    }

    pub fn push_named_assertion(&mut self, name: &str, terms: &TermArena, term: TermId) {
        self.push_command("(assert (!", terms, term);
        self.text.truncate(self.text.len() - ")\n".len());
        self.push_str(&format!(" :named |{name}|))\n"));
    }

    /// Writes the blank or the line break before one more term of a request for values.
    pub fn start_readout(&mut self) {
        self.line_start = self.line_start.min(self.text.len());
        if self.text.len() - self.line_start > LINE {
            self.line_start = self.text.len();
            self.push_str("\n ");
        }
        self.text.push(b' ');
    }

    /// The symbol of the helper that `description` stands for, and whether it still needs defining.
    /// It depends on the description alone, so other constraints never rename it.
    pub fn helper(&mut self, description: String) -> (String, bool) {
        if let Some(symbol) = self.helpers.get(&description) {
            return (symbol.clone(), false);
        }
        let symbol = helper_symbol(&description);
        if self.is_draft {
            self.lacks_helper = true;
            return (symbol, false);
        }
        self.helpers.insert(description, symbol.clone());
        (symbol, true)
    }

    /// Whether [`Self::helper`] would ask for a definition.
    pub fn is_new_helper(&self, description: &str) -> bool {
        !self.is_draft && !self.helpers.contains_key(description)
    }

    /// Takes the text from `start` on as the definition of `symbol`, for [`Self::push_definitions`].
    pub fn hoist_definition(&mut self, symbol: &str, start: usize) {
        self.definitions.insert(symbol.to_owned(), self.text.split_off(start));
    }

    pub fn push_definitions(&mut self) {
        for definition in std::mem::take(&mut self.definitions).into_values() {
            self.text.push(b'\n');
            self.text.extend(definition);
        }
    }

    /// Whether `pass` is on. Ask only where it would change something, since this counts a use.
    pub fn applies(&mut self, pass: Pass, options: &CompileOptions) -> bool {
        let is_on = options.runs(pass);
        if is_on {
            *self.applied.entry(pass).or_default() += 1;
        }
        is_on
    }

    /// Hands over the text, if there is more than `above` bytes of it.
    pub fn drain(&mut self, writer: &mut dyn Write, above: usize) -> Result<(), Error> {
        if self.text.len() > above {
            writer.write_all(&self.text).map_err(Error::Write)?;
            self.text.clear();
        }
        Ok(())
    }

    /// Moves the text to the backlog, if there is more than `above` bytes of it.
    pub fn set_aside(&mut self, above: usize) {
        if self.text.len() > above && !self.is_draft {
            self.backlog.push(&self.text);
            self.text.clear();
        }
    }

    pub fn take_text(&mut self) -> String {
        let text = String::from_utf8_lossy(&self.text).into_owned();
        self.text.clear();
        text
    }

    /// Counts a step, and says whether to give up.
    #[inline]
    pub fn is_halted(&mut self) -> bool {
        self.steps = self.steps.wrapping_add(1);
        if self.steps.is_multiple_of(POLL_STEPS) && self.halt.is_none() {
            self.halt = self.stop.check().err();
        }
        self.halt.is_some()
    }

    /// Fails if an encoder has given up.
    pub fn check(&self) -> Result<(), Halt> {
        self.halt.clone().map_or(Ok(()), Err)
    }
}

pub fn helper_symbol(description: &str) -> String {
    if description.len() > LONGEST_NAME {
        format!("|{}... {:032x}|", &description[..KEPT_START], symbol::fingerprint(description.bytes()))
    } else {
        format!("|{description}|")
    }
}
