//! A part of the space that is still to be searched.

use std::sync::Arc;

use crate::model::Cube;
use crate::native::store::Atom;

/// A cube, and an estimate of its part of the whole space. The untried branches of a path share its atoms,
/// or together they would take the square of its depth.
#[derive(Clone)]
pub struct Region {
    path: Arc<[Atom]>,
    /// The cube is the path up to here,
    depth: usize,
    /// with its last atom negated if this is set.
    turns_off: bool,
    pub weight: f64,
}

impl Region {
    pub fn new(cube: &[Atom], weight: f64) -> Self {
        Self::along(&cube.into(), cube.len(), weight)
    }

    pub fn whole() -> Self {
        Self::new(&[], 1.0)
    }

    /// What lies beneath the first `depth` atoms of `path`.
    pub(super) fn along(path: &Arc<[Atom]>, depth: usize, weight: f64) -> Self {
        Self { path: Arc::clone(path), depth, turns_off: false, weight }
    }

    /// The other branch of the choice at `index` in `path`.
    pub(super) fn beside(path: &Arc<[Atom]>, index: usize, weight: f64) -> Self {
        Self { turns_off: true, ..Self::along(path, index + 1, weight) }
    }

    fn atom(&self, index: usize) -> Atom {
        if self.turns_off && index + 1 == self.depth { !self.path[index] } else { self.path[index] }
    }

    pub fn atoms(&self) -> impl DoubleEndedIterator<Item = Atom> {
        (0..self.depth).map(|index| self.atom(index))
    }

    pub fn cube(&self) -> Cube {
        self.atoms().map(Atom::condition).collect()
    }

    /// This and the next start at the deep end, where the branches of one path differ.
    pub fn contains(&self, values: &[i64]) -> bool {
        self.atoms().rev().all(|atom| atom.allows(values[atom.var.index()]))
    }

    pub fn lies_in(&self, outer: &Self) -> bool {
        outer.depth <= self.depth && (0..outer.depth).rev().all(|index| self.atom(index) == outer.atom(index))
    }

    pub fn has_cube_of(&self, other: &Self) -> bool {
        self.depth == other.depth && self.lies_in(other)
    }
}
