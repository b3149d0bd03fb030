//! Terms as indented text. A large term that is used twice is named once, by `let`.

use super::term::{TermArena, TermId, TermRole};

const LINE: usize = 100;
/// A term up to this long is repeated rather than named, and shares a line with its siblings.
const SHORT: u32 = 40;
/// In place of an indentation: the term stays on one line, however long.
const UNBROKEN: usize = usize::MAX;

#[derive(Clone, Copy, Default)]
struct Measure {
    uses: u32,
    /// The length on one line.
    length: u32,
    /// How many layers of `let` must surround the term.
    depth: u32,
    /// Its number as a `let` name; 0 if it has none.
    name: u32,
    under_binder: bool,
}

/// Buffers that are kept from one assertion to the next.
pub struct Layout {
    /// Whether short arguments share their lines. An edit then moves all that follow it.
    fills_lines: bool,
    /// By how far a term lies below `root`. It reaches only as far as the root's own terms do, so a helper
    /// in the middle of a large assertion costs no more than its own size.
    measures: Vec<Measure>,
    root: u32,
    named: Vec<TermId>,
}

impl Layout {
    pub fn new(fills_lines: bool) -> Self {
        Self { fills_lines, measures: Vec::new(), root: 0, named: Vec::new() }
    }

    /// Appends `opening`, the term and a closing bracket. `seen` hears the role of each term written.
    pub fn write(
        &mut self,
        terms: &TermArena,
        opening: &str,
        root: TermId,
        out: &mut Vec<u8>,
        seen: impl FnMut(TermRole),
    ) {
        self.measure(terms, root, seen);
        out.extend_from_slice(opening.as_bytes());
        let mut layers = 0;
        for layer in self.named.chunk_by(|a, b| self.of(*a).depth == self.of(*b).depth) {
            layers += 1;
            new_line(out, 2);
            out.extend_from_slice(b"(let (");
            for (place, &term) in layer.iter().enumerate() {
                if place > 0 {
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
        if layers == 0 && opening.len() + 2 + self.of(root).length as usize <= LINE {
            out.push(b' ');
            self.spell(terms, root, 0, out);
        } else {
            let indent = if layers == 0 { 2 } else { 4 };
            new_line(out, indent);
            self.spell(terms, root, indent, out);
        }
        out.extend(std::iter::repeat_n(b')', layers + 1));
        out.push(b'\n');
    }

    fn of(&self, term: TermId) -> Measure {
        self.measures[(self.root - term.0) as usize]
    }

    fn of_mut(&mut self, term: TermId) -> &mut Measure {
        let place = (self.root - term.0) as usize;
        if self.measures.len() <= place {
            self.measures.resize(place + 1, Measure::default());
        }
        &mut self.measures[place]
    }

    fn measure(&mut self, terms: &TermArena, root: TermId, mut seen: impl FnMut(TermRole)) {
        self.named.clear();
        self.measures.clear();
        self.root = root.0;
        self.of_mut(root).uses = 1;
        for term in (0..=root.0).rev().map(TermId) {
            if (root.0 - term.0) as usize == self.measures.len() {
                break;
            }
            if self.of(term).uses > 0 {
                seen(terms.role(term));
                let under_binder = self.of(term).under_binder || terms.role(term) == TermRole::Binder;
                for &argument in terms.arguments(term) {
                    let measure = self.of_mut(argument);
                    measure.uses += 1;
                    measure.under_binder |= under_binder;
                }
            }
        }
        for term in (root.0 + 1 - self.measures.len() as u32..=root.0).map(TermId) {
            let mut measure = self.of(term);
            if measure.uses == 0 {
                continue;
            }
            let arguments = terms.arguments(term);
            measure.length = terms.head(term).len() as u32 + if arguments.is_empty() { 0 } else { 2 };
            for &argument in arguments {
                measure.length =
                    measure.length.saturating_add(self.mention_length(argument)).saturating_add(1);
                measure.depth = measure.depth.max(self.of(argument).depth);
            }
            if terms.role(term) == TermRole::Rows {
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

    fn mention_length(&self, term: TermId) -> u32 {
        if self.of(term).name > 0 { 4 } else { self.of(term).length }
    }

    fn mention(&self, terms: &TermArena, term: TermId, indent: usize, out: &mut Vec<u8>) {
        match self.of(term).name {
            0 => self.spell(terms, term, indent, out),
            name => {
                out.push(b'?');
                out.extend_from_slice(itoa::Buffer::new().format(name).as_bytes());
            }
        }
    }

    fn spell(&self, terms: &TermArena, term: TermId, indent: usize, out: &mut Vec<u8>) {
        let arguments = terms.arguments(term);
        if arguments.is_empty() {
            return out.extend_from_slice(terms.head(term));
        }
        out.push(b'(');
        out.extend_from_slice(terms.head(term));
        // Deep indentation still leaves room for something on each line.
        let room = LINE.saturating_sub(indent).max(LINE / 2);
        let one_line = indent == UNBROKEN || self.of(term).length as usize <= room;
        let fills = !one_line
            && self.fills_lines
            && arguments.iter().all(|&argument| self.mention_length(argument) <= SHORT);
        let mut used = 1 + terms.head(term).len();
        for &argument in arguments {
            let length = 1 + self.mention_length(argument) as usize;
            used += length;
            if one_line || (fills && used < room) {
                out.push(b' ');
                self.mention(terms, argument, UNBROKEN, out);
            } else {
                new_line(out, indent + 2);
                used = 1 + length;
                let inner = if terms.role(term) == TermRole::Rows { UNBROKEN } else { indent + 2 };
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
