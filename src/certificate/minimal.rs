//! The list at the start of a certificate of minimal sets.
//!
//! Each of its solutions is right and has at most so many flags set, and no set lies within another. The steps that
//! follow show that every solution of that size contains one of the sets. So they are exactly the minimal ones.

use super::step::Flaw;
use crate::model::{FlagSet, FlagSets, Judge, Model, VarId, nested_pair};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct MinimalList {
    pub question: FlagSets,
    pub sets: Vec<FlagSet>,
}

/// The latest solution of a certificate, from which the next is given by its changes.
pub struct SolutionTrail<'m> {
    model: &'m Model,
    judge: Judge<'m>,
    values: Vec<i64>,
}

impl<'m> SolutionTrail<'m> {
    pub fn new(model: &'m Model) -> Self {
        Self { model, judge: Judge::new(model), values: vec![0; model.var_count()] }
    }

    pub fn latest(&self) -> &[i64] {
        &self.values
    }

    /// Returns the next solution, if it is one.
    pub fn advance(&mut self, changes: &[(VarId, i64)]) -> Result<&[i64], Flaw> {
        for &(var, value) in changes {
            let held = self.values.get_mut(var.index());
            *held.ok_or_else(|| format!("x{} is no variable of the model", var.0))? = value;
        }
        if !self.judge.accepts(&self.values) {
            return Err(format!(
                "it breaks the model's {}",
                self.model.violation(&self.values).unwrap_or_default()
            ));
        }
        Ok(&self.values)
    }
}

/// Where `values` differ from those `before`.
pub fn changes_from(before: &[i64], values: &[i64]) -> Vec<(VarId, i64)> {
    let numbered = (0..).map(VarId).zip(values.iter().copied());
    numbered.filter(|&(var, value)| before[var.index()] != value).collect()
}

impl MinimalList {
    pub fn add(&mut self, solution: &[i64]) -> Result<(), Flaw> {
        let set = self.question.set_in(solution);
        if set.len() > self.question.most_size {
            return Err(format!("it has more than {} flags set", self.question.most_size));
        }
        self.sets.push(set);
        Ok(())
    }

    /// The model that the steps must refute.
    pub fn remainder(&self, model: &Model) -> Result<Model, Flaw> {
        if let Some((inner, outer)) = nested_pair(&self.sets) {
            return Err(format!("solution {} has every flag that solution {} has", outer + 1, inner + 1));
        }
        Ok(self.question.restricted(model, self.question.most_size, &self.sets))
    }
}
