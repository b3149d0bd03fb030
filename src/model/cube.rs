//! Parts of a model's search space.

use super::{Domain, Relation, VarId};

/// A variable relates to a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Condition {
    pub var: VarId,
    pub relation: Relation,
    pub value: i64,
}

impl Condition {
    pub fn holds(self, values: &[i64]) -> bool {
        self.relation.holds(values[self.var.index()], self.value)
    }

    pub fn allowed(self) -> Domain {
        Domain::related(self.relation, self.value)
    }
}

/// The assignments that meet all of some conditions.
pub type Cube = Vec<Condition>;

pub fn lies_in(cube: &[Condition], values: &[i64]) -> bool {
    cube.iter().all(|condition| condition.holds(values))
}
