//! Terms as indented text. A large term that is used twice is named once, by `let`.

use crate::smt::names::{Names, push_number};
use crate::smt::term::{TermArena, TermId, TermOperator};

pub const LINE: usize = 100;
/// A term up to this long is repeated rather than named, and shares a line with its siblings.
const SHORT: u32 = 40;
/// A longer chain of last arguments has a line for each link, all indented alike, as `else if` would be.
const LONG_CHAIN: u32 = 5;
/// As an indentation: the term stays on one line, however long it is.
const UNBROKEN: usize = usize::MAX;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum LineBreaks {
    /// Short arguments share their lines.
    Filled,
    /// Each argument of a long term has a line, so that an edit moves nothing after it.
    OnePerArgument,
    /// Each term is one line, for a query that only a solver reads. It must share no large part.
    Unbroken,
}

#[derive(Clone, Copy, Default)]
struct Measure {
    uses: u32,
    /// The length on one line.
    length: u32,
    /// Where the text of its operator lies in `operators`.
    operator: (u32, u32),
    /// How many layers of `let` must surround the term.
    depth: u32,
    /// How many terms are nested in it, by way of last arguments.
    chain: u32,
    /// Its number as a `let` name; 0 if it has none.
    name: u32,
    under_binder: bool,
}

/// Buffers that are kept from one assertion to the next.
pub struct Layout<'a> {
    names: &'a Names,
    lines: LineBreaks,
    /// By how far a term lies below `root`. It reaches only as far as the root's own terms do, so a helper
    /// in the middle of a large assertion costs no more than its own size.
    measures: Vec<Measure>,
    operators: Vec<u8>,
    root: u32,
    named: Vec<TermId>,
}

impl<'a> Layout<'a> {
    pub fn new(names: &'a Names, lines: LineBreaks) -> Self {
        Self { names, lines, measures: Vec::new(), operators: Vec::new(), root: 0, named: Vec::new() }
    }

    /// Appends a term to the command whose line starts at `line_start`.
    pub fn push(&mut self, terms: &TermArena, root: TermId, line_start: usize, out: &mut Vec<u8>) {
        let start = out.len();
        let end = if self.lines == LineBreaks::Unbroken { usize::MAX } else { line_start + LINE };
        if self.push_on_one_line(terms, root, end, out) {
            return;
        }
        out.truncate(start);
        self.measure(terms, root);
        let mut layers = 0;
        for layer in self.named.chunk_by(|a, b| self.of(*a).depth == self.of(*b).depth) {
            layers += 1;
            new_line(out, 2);
            out.extend_from_slice(b"(let (");
            for (index, &term) in layer.iter().enumerate() {
                if index > 0 {
                    new_line(out, 8);
                }
                out.push(b'(');
                self.mention(terms, term, 0, out);
                out.push(b' ');
                self.spell(terms, term, 10, out);
                out.push(b')');
            }
            out.push(b')');
        }
        let indent = if layers == 0 { 2 } else { 4 };
        new_line(out, indent);
        self.spell(terms, root, indent, out);
        out.extend(std::iter::repeat_n(b')', layers));
    }

    /// Appends a blank and the term, unless `out` would then reach `end`. Most terms are that short, and need no measuring.
    fn push_on_one_line(&self, terms: &TermArena, term: TermId, end: usize, out: &mut Vec<u8>) -> bool {
        let arguments = terms.arguments(term);
        if arguments.is_empty() {
            out.push(b' ');
            self.names.push_operator(terms, term, out);
            return out.len() < end;
        }
        out.extend_from_slice(b" (");
        self.names.push_operator(terms, term, out);
        let fits = out.len() < end
            && terms.operator(term) != TermOperator::Rows
            && arguments.iter().all(|&argument| self.push_on_one_line(terms, argument, end, out));
        out.push(b')');
        fits && out.len() < end
    }

    fn of(&self, term: TermId) -> &Measure {
        &self.measures[(self.root - term.0) as usize]
    }

    fn of_mut(&mut self, term: TermId) -> &mut Measure {
        let index = (self.root - term.0) as usize;
        if self.measures.len() <= index {
            self.measures.resize(index + 1, Measure::default());
        }
        &mut self.measures[index]
    }

    fn measure(&mut self, terms: &TermArena, root: TermId) {
        self.named.clear();
        self.measures.clear();
        self.operators.clear();
        self.root = root.0;
        self.count_uses(terms, root);
        for term in (root.0 + 1 - self.measures.len() as u32..=root.0).map(TermId) {
            let mut measure = *self.of(term);
            if measure.uses == 0 {
                continue;
            }
            let start = self.operators.len() as u32;
            self.names.push_operator(terms, term, &mut self.operators);
            measure.operator = (start, self.operators.len() as u32);
            let arguments = terms.arguments(term);
            measure.length = measure.operator.1 - start + if arguments.is_empty() { 0 } else { 2 };
            for &argument in arguments {
                measure.length =
                    measure.length.saturating_add(self.mention_length(argument)).saturating_add(1);
                measure.depth = measure.depth.max(self.of(argument).depth);
            }
            measure.chain = arguments
                .last()
                .map_or(0, |&last| if self.of(last).name > 0 { 1 } else { 1 + self.of(last).chain });
            if terms.operator(term) == TermOperator::Rows {
                measure.length = measure.length.max(LINE as u32 + 1);
            }
            if measure.uses > 1 && measure.length > SHORT && !arguments.is_empty() && !measure.under_binder {
                measure.name = 1;
                measure.depth += 1;
                self.named.push(term);
            }
            *self.of_mut(term) = measure;
        }
        self.named.sort_by_key(|term| self.measures[(root.0 - term.0) as usize].depth);
        for (term, name) in self.named.iter().zip(1..) {
            self.measures[(root.0 - term.0) as usize].name = name;
        }
    }

    fn count_uses(&mut self, terms: &TermArena, root: TermId) {
        self.of_mut(root).uses = 1;
        for term in (0..=root.0).rev().map(TermId) {
            if (root.0 - term.0) as usize == self.measures.len() {
                break;
            }
            if self.of(term).uses > 0 {
                let under_binder =
                    self.of(term).under_binder || matches!(terms.operator(term), TermOperator::Binder(_));
                for &argument in terms.arguments(term) {
                    let measure = self.of_mut(argument);
                    measure.uses += 1;
                    measure.under_binder |= under_binder;
                }
            }
        }
    }

    fn mention_length(&self, term: TermId) -> u32 {
        if self.of(term).name > 0 { 4 } else { self.of(term).length }
    }

    fn mention(&self, terms: &TermArena, term: TermId, indent: usize, out: &mut Vec<u8>) {
        match self.of(term).name {
            0 => self.spell(terms, term, indent, out),
            name => {
                out.push(b'?');
                push_number(name, out);
            }
        }
    }

    fn spell(&self, terms: &TermArena, term: TermId, indent: usize, out: &mut Vec<u8>) {
        let arguments = terms.arguments(term);
        let (start, end) = self.of(term).operator;
        let operator = &self.operators[start as usize..end as usize];
        if arguments.is_empty() {
            return out.extend_from_slice(operator);
        }
        out.push(b'(');
        out.extend_from_slice(operator);
        // Deep indentation still leaves room for something on each line.
        let room = LINE.saturating_sub(indent).max(LINE / 2);
        let one_line = indent == UNBROKEN || self.of(term).length as usize <= room;
        if let [others @ .., last] = arguments
            && !one_line
            && self.of(term).chain > LONG_CHAIN
            && others.iter().map(|&other| self.mention_length(other) as usize).sum::<usize>() < room
        {
            for &other in others {
                out.push(b' ');
                self.mention(terms, other, UNBROKEN, out);
            }
            new_line(out, indent);
            self.mention(terms, *last, indent, out);
            return out.push(b')');
        }
        let fills = !one_line
            && self.lines == LineBreaks::Filled
            && arguments.iter().all(|&argument| self.mention_length(argument) <= SHORT);
        let mut used = 1 + operator.len();
        for &argument in arguments {
            let length = 1 + self.mention_length(argument) as usize;
            used += length;
            if one_line || (fills && used < room) {
                out.push(b' ');
                self.mention(terms, argument, UNBROKEN, out);
            } else {
                new_line(out, indent + 2);
                used = 1 + length;
                let inner = if terms.operator(term) == TermOperator::Rows { UNBROKEN } else { indent + 2 };
                self.mention(terms, argument, inner, out);
            }
        }
        out.push(b')');
    }
}

fn new_line(out: &mut Vec<u8>, indent: usize) {
    out.push(b'\n');
    out.resize(out.len() + indent.min(LINE / 2), b' ');
}
