//! Has an SMT solver confirm, cube by cube, that no solution beats a given one.

use super::checker::Checker;
use super::many::Dissent;
use super::referee::Fault;
use crate::engine::{Backend, Claim, Confirmer, Engine, Other, Task};
use crate::model::{Condition, Cube, Objective, Relation};
use crate::stop::Halt;

/// Takes a cube and the best solution so far, if there is one.
pub type ConfirmBound<'a> = dyn FnMut(&[Condition], Option<&[i64]>) -> Result<(), Dissent> + 'a;

impl Checker {
    /// Runs `work` with a way to put such questions to Z3. The model of `task` must have an objective.
    pub fn confirming_bounds<T>(
        &self,
        task: &Task,
        work: impl FnOnce(&mut ConfirmBound) -> T,
    ) -> Result<T, Halt> {
        let (model, mut task) = (task.model, task.clone());
        let (Some(Backend::Smt(z3)), Some(objective)) = (self.backend(Engine::Z3), &model.search.objective)
        else {
            unreachable!("the caller has asked for Z3, and has an objective")
        };
        task.compile.keep_unused = true;
        let vars: Vec<_> = model.vars().collect();
        let mut confirmer = Confirmer::new(z3, &task, &vars)?;
        Ok(work(&mut |cube, best| {
            let convict = |fault| Err(Dissent::of(model, fault));
            if let Some(best) = best
                && confirmer.first_refused(&[best.to_vec()]).map_err(Dissent::Halted)?.is_some()
            {
                return convict(Fault::Missed(Engine::Z3, best.to_vec()));
            }
            let left_out = best.map_or(Vec::new(), |best| no_better_than(objective, best));
            let claim = Claim { cube: cube.to_vec(), left_out, solutions: Vec::new() };
            match confirmer.search_beside(&claim, None).map_err(Dissent::Halted)? {
                Other::Found(values) if model.violation(&values).is_some() => {
                    convict(Fault::Invented(Engine::Z3, values))
                }
                Other::Found(values) => convict(Fault::Missed(Engine::Native, values)),
                Other::None | Other::OutOfPatience => Ok(()),
            }
        }))
    }
}

/// The cubes in which the earlier terms tie and one is worse, or all tie.
fn no_better_than(objective: &Objective, best: &[i64]) -> Vec<Cube> {
    let (mut cubes, mut ties) = (Vec::new(), Cube::new());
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
