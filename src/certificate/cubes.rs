//! The certificate of a job. A tree of splits cuts the space into cubes, which are therefore disjoint and cover it.
//! Each leaf is a *piece*: a certificate of its own, for the model with the cube's conditions as further constraints.

use num_bigint::BigUint;

use super::checker::Conclusion;
use super::step::{Flaw, Proved};
use crate::model::{Condition, Cube, Model};

/// The way from the root to the cube in hand.
#[derive(Default)]
pub struct CubeWalk {
    pub cube: Cube,
    /// Each split whose right side is still to come, as its depth and that side's condition.
    right_sides: Vec<(usize, Condition)>,
}

impl CubeWalk {
    pub fn split(&mut self, atom: Condition) -> Result<(), Flaw> {
        let right = atom.negated().ok_or("that atom holds for every value")?;
        self.right_sides.push((self.cube.len(), right));
        self.cube.push(atom);
        Ok(())
    }

    /// Leaves the cube in hand, and says whether any of the space is left.
    pub fn advance(&mut self) -> bool {
        let Some((depth, right)) = self.right_sides.pop() else { return false };
        self.cube.truncate(depth);
        self.cube.push(right);
        true
    }
}

/// What the pieces so far come to.
pub struct CubeTotal {
    /// `Unsat` until a cube has solutions.
    proved: Proved,
    count: BigUint,
    /// Where an optimum is proved, the score of the solution that has been given.
    best: Option<Vec<i64>>,
}

impl CubeTotal {
    pub fn new(best: Option<Vec<i64>>) -> Self {
        Self { proved: Proved::Unsat, count: BigUint::ZERO, best }
    }

    /// A cube may be refuted under the demand to beat a score, if that is no better than the best.
    pub fn allow_bound(&self, model: &Model, bound: &[i64]) -> Result<(), Flaw> {
        match model.search.objective.as_ref().zip(self.best.as_ref()) {
            None => Err("no best solution has been given".to_owned()),
            Some((objective, best)) if bound.len() != best.len() || objective.is_better(bound, best) => {
                Err("that score is better than the best".to_owned())
            }
            Some(_) => Ok(()),
        }
    }

    pub fn add(&mut self, piece: &Conclusion) -> Result<(), Flaw> {
        match piece.proved {
            Some(Proved::Unsat) => {}
            Some(proved @ (Proved::Complete | Proved::Count))
                if self.best.is_none() && [Proved::Unsat, proved].contains(&self.proved) =>
            {
                self.proved = proved;
                self.count += &piece.count;
            }
            _ => return Err("the conclusions of the cubes do not add up".to_owned()),
        }
        Ok(())
    }

    pub fn conclusion(self) -> Conclusion {
        let (proved, count) =
            if self.best.is_some() { (Proved::Optimal, 1_u8.into()) } else { (self.proved, self.count) };
        Conclusion { proved: Some(proved), count, objective: self.best, minimal: None }
    }
}
