//! Has an SMT solver confirm, cube by cube, that no solution beats a given one.

use super::checker::{Checker, Unconfirmed};
use super::comparable::Question;
use super::cubes::confirm;
use super::engine_run::EngineRun;
use super::referee::Referee;
use crate::engine::{CubeClaim, Task};
use crate::model::{Condition, Cube, Objective, Relation};
use crate::smt::Questions;

/// Takes a cube and the best solution so far, if there is one.
pub type ConfirmBound<'a> = dyn FnMut(&[Condition], Option<&[i64]>) -> Result<(), Unconfirmed> + 'a;

impl Checker {
    /// Runs `work` with a way to put such questions to the SMT solvers.
    pub fn confirming_bounds<T>(
        &self,
        task: &Task,
        objective: &Objective,
        work: impl FnOnce(&mut ConfirmBound) -> T,
    ) -> T {
        let team = self.cube_team();
        let mut solvers: Vec<EngineRun> =
            team[1..].iter().map(|solver| EngineRun::new(solver, task.clone(), Questions::Many)).collect();
        let mut referee = Referee::new(task.model);
        work(&mut |cube, best| {
            let claim = CubeClaim {
                cube: cube.to_vec(),
                left_out: best.map_or(Vec::new(), |best| no_better_than(objective, best)),
                solutions: best.into_iter().map(<[i64]>::to_vec).collect(),
            };
            for solver in &mut solvers {
                confirm(&team[0], solver, &Question::new(&claim, u64::MAX), &mut referee)
                    .map_err(|stopped| self.unconfirmed(task.model, stopped))?;
            }
            Ok(())
        })
    }
}

/// The cubes in which the earlier terms tie and one is worse, or all tie.
fn no_better_than(objective: &Objective, best: &[i64]) -> Vec<Cube> {
    let mut cubes = Vec::new();
    let mut ties = Cube::new();
    for (var, rises) in objective.goals() {
        let as_good = Condition {
            relation: if rises { Relation::AtLeast } else { Relation::AtMost },
            ..Condition::as_in(best, var)
        };
        cubes.extend(as_good.negated().map(|worse| [&ties[..], &[worse]].concat()));
        ties.push(Condition::as_in(best, var));
    }
    cubes.push(ties);
    cubes
}
