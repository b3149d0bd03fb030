//! A linear constraint, as lowering builds it up.

use ethnum::I256;
use smallvec::SmallVec;

use crate::model::{Operand, Relation};
use crate::native::store::{Store, Var};

pub type SumTerms = SmallVec<[(Var, i128); 4]>;

/// Σ weight·variable relates to `bound`.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Sum {
    pub terms: SumTerms,
    pub relation: Relation,
    pub bound: I256,
}

impl Sum {
    pub fn new(relation: Relation, bound: i64) -> Self {
        Self { terms: SumTerms::new(), relation, bound: bound.into() }
    }

    pub fn plus(mut self, weight: i64, operand: Operand) -> Self {
        match operand {
            Operand::Constant(value) => self.bound -= i128::from(weight) * i128::from(value),
            Operand::Var(var) => self.terms.push((var.into(), weight.into())),
            Operand::Not(var) => return self.plus_complement(weight, var.into()),
        }
        self
    }

    /// Adds `weight`·(1 − `var`).
    pub fn plus_complement(mut self, weight: i64, var: Var) -> Self {
        self.bound -= i128::from(weight);
        self.terms.push((var, -i128::from(weight)));
        self
    }

    pub fn plus_var(mut self, weight: i64, var: Var) -> Self {
        self.terms.push((var, weight.into()));
        self
    }

    /// Adds a multiple of an equality.
    pub fn plus_multiple(mut self, factor: i128, equality: &Self) -> Self {
        self.terms.extend(equality.terms.iter().map(|&(var, weight)| (var, factor * weight)));
        self.bound += equality.bound * factor;
        self
    }

    /// `left` relates to `right + offset`.
    pub fn comparing(left: Var, relation: Relation, right: Var, offset: i64) -> Self {
        Self::new(relation, offset).plus_var(1, left).plus_var(-1, right)
    }

    /// Its relation and its bound with the terms moved across, if they are all fixed and it is no ≠.
    pub fn as_bound(&self, store: &Store) -> Option<(Relation, I256)> {
        let mut bound = self.bound;
        for &(var, weight) in &self.terms {
            bound -= I256::from(weight) * I256::from(store.value(var)?);
        }
        (self.relation != Relation::Unequal).then_some((self.relation, bound))
    }

    /// Whether, once normalised, it is x − y.
    pub fn is_difference(&self) -> bool {
        matches!(self.terms[..], [(_, 1), (_, -1)])
    }

    pub fn signed(mut self, positive: bool) -> Self {
        if !positive {
            let (relation, shift) = self.relation.negated();
            self.relation = relation;
            self.bound += i128::from(shift);
        }
        self
    }
}
