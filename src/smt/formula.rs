//! The simplified form of a constraint, on which the passes work.

use ethnum::I256;

use crate::model::{Constraint, Domain, Relation, VarId};

#[derive(Debug, PartialEq, Eq)]
pub enum Formula<'m> {
    Constant(bool),
    /// A Boolean variable has this truth value.
    Literal(VarId, bool),
    /// An integer variable lies in a set, which is a proper part of its domain.
    Member(VarId, Domain),
    Linear(LinearAtom),
    /// A constraint that the passes leave to the encoder.
    Atom(&'m Constraint),
    Not(Box<Formula<'m>>),
    Or(Vec<Formula<'m>>),
    And(Vec<Formula<'m>>),
    Iff(Box<[Formula<'m>; 2]>),
}

/// Σ weight·variable relates to `constant`. No variable comes twice, and no weight is 0.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct LinearAtom {
    pub terms: Box<[Weighted]>,
    pub relation: Relation,
    pub constant: I256,
}

/// Packed, since padding would be a third of a long sum's memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(Rust, packed(4))]
pub struct Weighted {
    pub weight: i128,
    pub var: VarId,
}

impl LinearAtom {
    pub fn pairs(&self) -> impl ExactSizeIterator<Item = (i128, VarId)> + Clone {
        self.terms.iter().map(|term| (term.weight, term.var))
    }

    /// The constant, cut to a size that no sum of moderate terms can reach.
    pub fn clamped_constant(&self) -> i128 {
        let far = I256::ONE << 120_u32;
        self.constant.clamp(-far, far).as_i128()
    }
}

impl<'m> Formula<'m> {
    pub fn negated(self) -> Self {
        match self {
            Self::Constant(truth) => Self::Constant(!truth),
            Self::Literal(var, truth) => Self::Literal(var, !truth),
            Self::Not(inner) => *inner,
            other => Self::Not(Box::new(other)),
        }
    }

    pub fn or(parts: impl IntoIterator<Item = Self>) -> Self {
        Self::junction(parts, true)
    }

    pub fn and(parts: impl IntoIterator<Item = Self>) -> Self {
        Self::junction(parts, false)
    }

    /// `decisive` is the constant that settles the junction: true for "or", false for "and".
    fn junction(parts: impl IntoIterator<Item = Self>, decisive: bool) -> Self {
        let parts = parts.into_iter();
        let mut kept = Vec::with_capacity(parts.size_hint().0);
        for part in parts {
            match part {
                Self::Constant(truth) if truth == decisive => return part,
                Self::Constant(_) => {}
                Self::Or(inner) if decisive => kept.extend(inner),
                Self::And(inner) if !decisive => kept.extend(inner),
                _ => kept.push(part),
            }
        }
        match kept.len() {
            0 => Self::Constant(!decisive),
            1 => kept.remove(0),
            _ if decisive => Self::Or(kept),
            _ => Self::And(kept),
        }
    }

    pub fn iff(left: Self, right: Self) -> Self {
        match (left, right) {
            (Self::Constant(true), other) | (other, Self::Constant(true)) => other,
            (Self::Constant(false), other) | (other, Self::Constant(false)) => other.negated(),
            (left, right) => Self::Iff(Box::new([left, right])),
        }
    }

    /// If it confines one integer variable to a set or by a bound: that variable, and the values that it allows.
    pub fn as_unary(&self) -> Option<(VarId, Domain)> {
        match self {
            Self::Member(var, set) => Some((*var, set.clone())),
            // Single holes would make each step of narrowing cost as much as all before it, and rarely help.
            Self::Linear(linear) if linear.relation != Relation::Unequal => {
                let [Weighted { weight: sign @ (1 | -1), var }] = linear.terms[..] else { return None };
                let relation = if sign < 0 { linear.relation.mirrored() } else { linear.relation };
                Some((var, Domain::related(relation, i64::try_from(linear.constant * sign).ok()?)))
            }
            _ => None,
        }
    }

    /// A copy that borrows nothing. `None` if it has a global constraint.
    pub fn detached(&self) -> Option<Formula<'static>> {
        let parts = || self.parts().iter().map(Self::detached).collect::<Option<Vec<_>>>();
        Some(match self {
            Self::Constant(truth) => Formula::Constant(*truth),
            Self::Literal(var, truth) => Formula::Literal(*var, *truth),
            Self::Member(var, set) => Formula::Member(*var, set.clone()),
            Self::Linear(linear) => Formula::Linear(linear.clone()),
            Self::Atom(_) => return None,
            Self::Not(inner) => Formula::Not(Box::new(inner.detached()?)),
            Self::Or(_) => Formula::Or(parts()?),
            Self::And(_) => Formula::And(parts()?),
            Self::Iff(sides) => Formula::Iff(Box::new([sides[0].detached()?, sides[1].detached()?])),
        })
    }

    pub fn for_each_var(&self, visit: &mut impl FnMut(VarId)) {
        match self {
            Self::Literal(var, _) | Self::Member(var, _) => visit(*var),
            Self::Linear(linear) => {
                for term in &linear.terms {
                    visit(term.var);
                }
            }
            Self::Atom(constraint) => constraint.for_each_var(visit),
            _ => {
                for part in self.parts() {
                    part.for_each_var(visit);
                }
            }
        }
    }

    pub fn parts(&self) -> &[Self] {
        match self {
            Self::Not(inner) => std::slice::from_ref(inner),
            Self::Or(parts) | Self::And(parts) => parts,
            Self::Iff(sides) => &sides[..],
            _ => &[],
        }
    }

    pub fn parts_mut(&mut self) -> &mut [Self] {
        match self {
            Self::Not(inner) => std::slice::from_mut(inner),
            Self::Or(parts) | Self::And(parts) => parts,
            Self::Iff(sides) => &mut sides[..],
            _ => &mut [],
        }
    }
}
