//! A *scope* is what a count is about: some variables within their sets, and what is left of the constraints on them.
//!
//! Invariant: its constraints have no other variables. Both lists keep the model's order.

use std::hash::BuildHasher;
use std::rc::Rc;

use num_bigint::BigUint;
use rustc_hash::FxBuildHasher;

use super::cases::Cases;
use super::expression::Expression;
use crate::model::VarId;

/// An expression that must be 1.
#[derive(PartialEq, Eq)]
pub struct OpenConstraint {
    /// It stands first, so that most comparisons end there.
    pub hash: u64,
    pub expression: Expression,
    pub vars: Box<[VarId]>,
}

impl OpenConstraint {
    pub fn new(expression: Expression) -> Rc<Self> {
        let mut vars = Vec::new();
        expression.for_each_variable(&mut |var| vars.push(var));
        Rc::new(Self { hash: FxBuildHasher.hash_one(&expression), expression, vars: vars.into() })
    }
}

#[derive(Default, PartialEq, Eq)]
pub struct CountScope {
    pub vars: Box<[VarId]>,
    pub constraints: Box<[Rc<OpenConstraint>]>,
}

/// A set of the model's variables that is emptied in constant time.
pub struct VarMarks {
    stamps: Vec<u64>,
    now: u64,
}

impl VarMarks {
    pub fn new(var_count: usize) -> Self {
        Self { stamps: vec![0; var_count], now: 1 }
    }

    /// Leaves only these marked. Variables that are not the model's are passed over.
    pub fn reset_to(&mut self, vars: impl IntoIterator<Item = VarId>) {
        self.now += 1;
        for var in vars {
            if let Some(stamp) = self.stamps.get_mut(var.index()) {
                *stamp = self.now;
            }
        }
    }

    pub fn has(&self, var: VarId) -> bool {
        self.stamps[var.index()] == self.now
    }
}

impl CountScope {
    /// What is left of the constraints, without those that hold. `None` if one fails. If the `changed` variables are
    /// known, only the constraints on those are looked at.
    pub fn residuals(&self, cases: &Cases, changed: Option<&VarMarks>) -> Option<Box<[Rc<OpenConstraint>]>> {
        let mut left = Vec::with_capacity(self.constraints.len());
        for constraint in &self.constraints {
            if changed.is_some_and(|changed| !constraint.vars.iter().any(|&var| changed.has(var))) {
                left.push(Rc::clone(constraint));
                continue;
            }
            let residual = cases.residual(&constraint.expression);
            match residual.constant() {
                Some(value) if *value == 1 => {}
                Some(_) => return None,
                None if residual == constraint.expression => left.push(Rc::clone(constraint)),
                None => left.push(OpenConstraint::new(residual)),
            }
        }
        Some(left.into())
    }

    /// The marked variables with the constraints on them, and the rest. `None` if a constraint has some of each.
    pub fn parted(&self, inside: &VarMarks) -> Option<(Self, Self)> {
        let (own_vars, other_vars): (Vec<_>, Vec<_>) = self.vars.iter().partition(|&&var| inside.has(var));
        let is_touched = |constraint: &Rc<OpenConstraint>| constraint.vars.iter().any(|&var| inside.has(var));
        let (own, others): (Vec<_>, Vec<_>) = self.constraints.iter().cloned().partition(is_touched);
        own.iter().flat_map(|constraint| &constraint.vars).all(|&var| inside.has(var)).then(|| {
            let side = Self { vars: own_vars.into(), constraints: own.into() };
            (side, Self { vars: other_vars.into(), constraints: others.into() })
        })
    }

    /// The sets of its variables. For the same variables, just the same sets give the same bytes.
    pub fn packed_sets(&self, cases: &Cases) -> Box<[u8]> {
        let mut bytes = Vec::with_capacity(3 * self.vars.len());
        for &var in &self.vars {
            let values = cases.values(var);
            bytes = postcard::to_extend(&(values.hull(), values.inner_gaps()), bytes)
                .expect("a vector takes any bytes");
        }
        bytes.into()
    }
}

/// The number of ways to give values to variables of the model that no constraint has.
pub fn free_count(cases: &Cases, vars: impl Iterator<Item = VarId>) -> BigUint {
    let size = |(low, high): (i64, i64)| u128::from(high.abs_diff(low)) + 1;
    let mut count = BigUint::from(1_u8);
    for values in vars.map(|var| cases.values(var)).filter(|values| values.value().is_none()) {
        count *= size(values.hull()) - values.inner_gaps().iter().copied().map(size).sum::<u128>();
    }
    count
}
