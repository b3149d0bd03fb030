//! Parts of a model's search space.

use super::{Constraint, Domain, Model, Operand, Relation, Stated, VarId};
use crate::syntax::Span;

/// A variable relates to a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Condition {
    pub var: VarId,
    pub relation: Relation,
    pub value: i64,
}

impl Condition {
    /// `var` has the value that it has in `values`.
    pub fn as_in(values: &[i64], var: VarId) -> Self {
        Self { var, relation: Relation::Equal, value: values[var.index()] }
    }

    /// What it says of a variable that `operand` has `value`. `None` for a constant.
    pub fn that_gives(operand: Operand, value: i64) -> Option<Self> {
        let value = if let Operand::Not(_) = operand { 1_i64.saturating_sub(value) } else { value };
        Some(Self { var: operand.var()?, relation: Relation::Equal, value })
    }

    pub fn holds(self, values: &[i64]) -> bool {
        self.relation.holds(values[self.var.index()], self.value)
    }

    /// `None` if it holds for every 64-bit value.
    pub fn negated(self) -> Option<Self> {
        let (relation, shift) = self.relation.negated();
        Some(Self { relation, value: self.value.checked_add(shift.into())?, ..self })
    }

    pub fn allowed(self) -> Domain {
        Domain::related(self.relation, self.value)
    }
}

/// The assignments that meet all of some conditions.
pub type Cube = Vec<Condition>;

impl Model {
    /// With a further constraint for each condition of `cube`, and then one that the objective must beat `score`.
    pub(crate) fn within(&self, cube: &[Condition], score: Option<&[i64]>) -> Self {
        let conditions = cube.iter().map(|&Condition { var, relation, value }| Constraint::Compare {
            left: Operand::Var(var),
            relation,
            right: Operand::Constant(value),
            offset: 0,
        });
        let demand =
            self.search.objective.as_ref().zip(score).map(|(objective, score)| objective.beats(score));
        let mut narrower = self.copy();
        narrower
            .constraints
            .extend(conditions.chain(demand).map(|constraint| Stated { constraint, span: Span::default() }));
        narrower
    }
}

pub fn lies_in(cube: &[Condition], values: &[i64]) -> bool {
    cube.iter().all(|condition| condition.holds(values))
}

/// The values that `cube` leaves to `var`, whatever its domain.
pub fn allowed_in(cube: &[Condition], var: VarId) -> Domain {
    let own = cube.iter().filter(|condition| condition.var == var);
    own.fold(Domain::range(i64::MIN, i64::MAX), |allowed, condition| {
        allowed.intersection(&condition.allowed())
    })
}

/// Whether some assignment lies in both, whatever the domains.
pub fn overlap(first: &[Condition], second: &[Condition]) -> bool {
    // Cubes from one tree part at the first position where they differ.
    let shared = first.iter().zip(second).take_while(|(a, b)| a == b).count();
    let mut vars =
        first[shared..].iter().chain(&first[..shared]).chain(second).map(|condition| condition.var);
    vars.all(|var| !allowed_in(first, var).intersection(&allowed_in(second, var)).is_empty())
}
