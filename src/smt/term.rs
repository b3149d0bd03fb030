//! The terms of one assertion, in an arena that is emptied before the next.

use crate::model::VarId;

/// A term's arguments always come before it in the arena.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct TermId(pub u32);

pub const TRUE: TermId = TermId(0);
pub const FALSE: TermId = TermId(1);

/// What a term means to Boolean simplification, or to the choice of logic and declarations.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TermRole {
    Plain,
    Not,
    And,
    Or,
    /// An "or" whose parts each stand on one line of their own.
    Rows,
    Variable(VarId),
    Arithmetic,
    NonLinear,
    Z3Extension,
    /// A quantifier. Terms under it mention its variables, so they cannot be named outside it.
    Binder,
}

struct TermNode {
    role: TermRole,
    head: (u32, u32),
    arguments: (u32, u32),
}

/// A junction inside one of its own kind is spliced in, unless copying it would cost much.
const SPLICED_ARGUMENTS: usize = 16;

#[derive(Clone, Copy)]
pub struct ArenaMark {
    nodes: usize,
    heads: usize,
    arguments: usize,
}

pub struct TermArena {
    nodes: Vec<TermNode>,
    heads: Vec<u8>,
    arguments: Vec<TermId>,
}

impl TermArena {
    pub fn new() -> Self {
        let mut terms = Self { nodes: Vec::new(), heads: Vec::new(), arguments: Vec::new() };
        terms.clear();
        terms
    }

    pub fn clear(&mut self) {
        self.nodes.clear();
        self.heads.clear();
        self.arguments.clear();
        self.atom("true");
        self.atom("false");
    }

    /// How full the arena is.
    pub fn mark(&self) -> ArenaMark {
        ArenaMark { nodes: self.nodes.len(), heads: self.heads.len(), arguments: self.arguments.len() }
    }

    /// Forgets the terms that were made since `mark`.
    pub fn forget_since(&mut self, mark: ArenaMark) {
        self.nodes.truncate(mark.nodes);
        self.heads.truncate(mark.heads);
        self.arguments.truncate(mark.arguments);
    }

    pub fn role(&self, term: TermId) -> TermRole {
        self.nodes[term.0 as usize].role
    }

    pub fn head(&self, term: TermId) -> &[u8] {
        let (start, end) = self.nodes[term.0 as usize].head;
        &self.heads[start as usize..end as usize]
    }

    pub fn arguments(&self, term: TermId) -> &[TermId] {
        let (start, end) = self.nodes[term.0 as usize].arguments;
        &self.arguments[start as usize..end as usize]
    }

    /// A term whose head `write` appends to a buffer.
    pub fn written(
        &mut self,
        role: TermRole,
        arguments: &[TermId],
        write: impl FnOnce(&mut Vec<u8>),
    ) -> TermId {
        let first_argument = self.arguments.len();
        self.arguments.extend_from_slice(arguments);
        self.finish(role, first_argument, write)
    }

    fn finish(&mut self, role: TermRole, first_argument: usize, write: impl FnOnce(&mut Vec<u8>)) -> TermId {
        let start = self.heads.len() as u32;
        write(&mut self.heads);
        let arguments = (first_argument as u32, self.arguments.len() as u32);
        self.nodes.push(TermNode { role, head: (start, self.heads.len() as u32), arguments });
        TermId(self.nodes.len() as u32 - 1)
    }

    pub fn node(&mut self, role: TermRole, head: &str, arguments: &[TermId]) -> TermId {
        self.written(role, arguments, |out| out.extend_from_slice(head.as_bytes()))
    }

    pub fn apply(&mut self, head: &str, arguments: &[TermId]) -> TermId {
        self.node(TermRole::Plain, head, arguments)
    }

    pub fn atom(&mut self, text: &str) -> TermId {
        self.apply(text, &[])
    }

    pub fn truth(value: bool) -> TermId {
        if value { TRUE } else { FALSE }
    }

    pub fn not(&mut self, term: TermId) -> TermId {
        match term {
            TRUE => FALSE,
            FALSE => TRUE,
            _ if self.role(term) == TermRole::Not => self.arguments(term)[0],
            _ => self.node(TermRole::Not, "not", &[term]),
        }
    }

    /// `term` if `positive`, and else its negation.
    pub fn signed(&mut self, term: TermId, positive: bool) -> TermId {
        if positive { term } else { self.not(term) }
    }

    pub fn and(&mut self, parts: &[TermId]) -> TermId {
        self.junction(TermRole::And, "and", FALSE, TRUE, parts)
    }

    pub fn or(&mut self, parts: &[TermId]) -> TermId {
        self.junction(TermRole::Or, "or", TRUE, FALSE, parts)
    }

    pub fn rows(&mut self, rows: &[TermId]) -> TermId {
        self.junction(TermRole::Rows, "or", TRUE, FALSE, rows)
    }

    fn junction(
        &mut self,
        role: TermRole,
        head: &str,
        decisive: TermId,
        neutral: TermId,
        parts: &[TermId],
    ) -> TermId {
        if parts.contains(&decisive) {
            return decisive;
        }
        let mut kept = parts.iter().copied().filter(|&part| part != neutral);
        if kept.clone().nth(1).is_none() {
            return kept.next().unwrap_or(neutral);
        }
        let first_argument = self.arguments.len();
        for part in kept {
            let (start, end) = self.nodes[part.0 as usize].arguments;
            if self.role(part) == role && (end - start) as usize <= SPLICED_ARGUMENTS {
                self.arguments.extend_from_within(start as usize..end as usize);
            } else {
                self.arguments.push(part);
            }
        }
        self.finish(role, first_argument, |out| out.extend_from_slice(head.as_bytes()))
    }

    pub fn implies(&mut self, condition: TermId, consequence: TermId) -> TermId {
        match (condition, consequence) {
            (FALSE, _) | (_, TRUE) => TRUE,
            (TRUE, _) => consequence,
            (_, FALSE) => self.not(condition),
            _ => self.apply("=>", &[condition, consequence]),
        }
    }

    pub fn iff(&mut self, left: TermId, right: TermId) -> TermId {
        match (left, right) {
            (TRUE | FALSE, _) => self.signed(right, left == TRUE),
            (_, TRUE | FALSE) => self.signed(left, right == TRUE),
            _ if self.role(left) == TermRole::Not && self.role(right) == TermRole::Not => {
                self.iff(self.arguments(left)[0], self.arguments(right)[0])
            }
            _ => self.apply("=", &[left, right]),
        }
    }

    /// `ite` between two formulas.
    pub fn branch(&mut self, condition: TermId, then: TermId, otherwise: TermId) -> TermId {
        match (condition, then, otherwise) {
            (TRUE, ..) => then,
            (FALSE, ..) => otherwise,
            (_, _, FALSE) => self.and(&[condition, then]),
            (_, _, TRUE) => self.implies(condition, then),
            _ => self.apply("ite", &[condition, then, otherwise]),
        }
    }
}
