//! Where each end of a row came from: the atoms that it rests on, and for a proof the rows too.

use rustc_hash::FxHashSet;

use crate::native::store::{Atom, EliminatedRow, Elimination, RowSource, Var};

/// A set of atoms and rows, as a node of [`Origins`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Origin(u32);

impl Origin {
    pub const NONE: Self = Self(0);
}

enum OriginNode {
    Empty,
    Atom(Atom),
    Row(Box<EliminatedRow>),
    Union(Origin, Origin),
}

/// Multiples of the terms of rows, which add up to those of another.
pub type Parts = Vec<(i128, Vec<(Var, i128)>)>;

/// Sets that share their parts, so that joining two takes one step.
pub struct Origins {
    nodes: Vec<OriginNode>,
    /// Whether rows are noted.
    pub is_traced: bool,
}

impl Origins {
    pub fn new(is_traced: bool) -> Self {
        Self { nodes: vec![OriginNode::Empty], is_traced }
    }

    fn add(&mut self, node: OriginNode) -> Origin {
        self.nodes.push(node);
        Origin(self.nodes.len() as u32 - 1)
    }

    pub fn atom(&mut self, atom: Atom) -> Origin {
        self.add(OriginNode::Atom(atom))
    }

    pub fn row(&mut self, terms: Vec<(Var, i128)>, source: RowSource) -> Origin {
        self.add(OriginNode::Row(Box::new(EliminatedRow { terms, source })))
    }

    pub fn union(&mut self, first: Origin, second: Origin) -> Origin {
        match (first, second) {
            (Origin::NONE, only) | (only, Origin::NONE) => only,
            _ if first == second => first,
            _ => self.add(OriginNode::Union(first, second)),
        }
    }

    /// Its atoms, and its rows in the order in which they were made.
    pub fn spell_out(&self, origin: Origin, claim: Option<Atom>) -> Elimination {
        let mut conditions = Vec::new();
        let mut rows = Vec::new();
        let mut stack = vec![origin];
        let mut seen = FxHashSet::default();
        while let Some(Origin(index)) = stack.pop() {
            match &self.nodes[index as usize] {
                OriginNode::Atom(atom) if seen.insert(index) => conditions.push(*atom),
                OriginNode::Row(row) if seen.insert(index) => rows.push((index, EliminatedRow::clone(row))),
                OriginNode::Union(first, second) if seen.insert(index) => stack.extend([first, second]),
                _ => {}
            }
        }
        rows.sort_by_key(|&(index, _)| index);
        Elimination { conditions, claim, rows: rows.into_iter().map(|(_, row)| row).collect() }
    }
}
