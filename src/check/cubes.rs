//! Compares whole solution sets, cube by cube, on every core and in bounded memory.
//!
//! The native solver lists some of a cube's solutions, and names the cubes that hold the rest. An SMT solver must
//! accept each solution, and find no other outside those cubes. So it also shows that they cover what is left.
//! That they do not overlap is checked here, by their conditions alone. Nothing learnt passes between the two.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use rustc_hash::FxHashSet;

use super::checker::{Checker, Unconfirmed};
use super::comparable::{EngineRole, NamedEngine, Question};
use super::engine_run::{EngineReply, EngineRun, decisions};
use super::pool::{ConfirmationState, CubeListener, Done, Pool, PoolWork, Stopped, WeightedWork};
use super::referee::Referee;
use super::{FindingKind, named_engines};
use crate::engine::{CubeClaim, Task};
use crate::model::{Condition, Cube, Model, Relation, VarId, allowed_in, lies_in, overlap};
use crate::native::Region;
use crate::smt::Questions;
use crate::support::stop::Halt;
use crate::support::threads::{self, lock};
use crate::tuning::{CUBE_SOLUTION_BYTES, LEFT_OUT_PER_OPEN_VARIABLE, Tuning};

impl Checker {
    /// The engines that work on cubes, with the lister first. If no built-in one was named, `native` still has to
    /// cut the space.
    pub(super) fn cube_team(&self) -> Vec<NamedEngine> {
        let lister = self.named_engines.iter().find(|named| named.role == EngineRole::Cuts).cloned();
        let solvers = self.named_engines.iter().filter(|named| named.role == EngineRole::Confirms).cloned();
        [lister.unwrap_or_else(named_engines::native)].into_iter().chain(solvers).collect()
    }

    /// Compares the solutions in `roots`, within the limits of `task`.
    pub fn compare_cubes(
        &self,
        task: &Task,
        roots: &[Cube],
        listener: &mut CubeListener,
    ) -> Result<(), Unconfirmed> {
        let mut own = Task { stop: task.stop.clone(), ..self.task(task.model) };
        own.native.tuning.cube_solutions =
            own.native.tuning.cube_solutions.min(task.limit.unwrap_or(u64::MAX));
        match self.compare_by(&self.cube_team(), own, roots, listener).0 {
            None => Ok(()),
            Some(stopped) => Err(self.unconfirmed(task.model, stopped)),
        }
    }

    pub(super) fn unconfirmed(&self, model: &Model, stopped: Stopped) -> Unconfirmed {
        match stopped {
            Stopped::Faults(raw_findings) => Unconfirmed::Found(self.findings(model, raw_findings).remove(0)),
            Stopped::Halted(_, halt) => Unconfirmed::Halted(halt),
            Stopped::Enough => Unconfirmed::Halted(Halt::Enough),
        }
    }

    /// Returns why it stopped early, if it did, and the time of each of the `team`.
    pub(super) fn compare_by(
        &self,
        team: &[NamedEngine],
        mut task: Task,
        roots: &[Cube],
        listener: &mut CubeListener,
    ) -> (Option<Stopped>, Vec<Duration>) {
        let is_over = Arc::new(AtomicBool::new(false));
        task.stop = task.stop.on(Some(Arc::clone(&is_over)));
        task.native.keeps_order = false;
        task.native.jobs = 1;
        let deciding = task.model.decision_order();
        let pool = Pool::new(roots, listener);
        let times = Mutex::new(vec![Duration::ZERO; team.len()]);
        threads::on_each(self.jobs(), || {
            let mut worker = CubeWorker::new(team, &task, &deciding);
            pool.serve(|item| worker.work_on(item));
            is_over.store(true, Ordering::Relaxed);
            for (total, run) in
                lock(&times).iter_mut().zip([&worker.lister].into_iter().chain(&worker.solvers))
            {
                *total += run.time;
            }
        });
        let times = lock(&times).clone();
        (pool.stopped(), times)
    }
}

/// Has `solver` confirm the claim that `lister` has made.
pub fn confirm(
    lister: &NamedEngine,
    solver: &mut EngineRun,
    question: &Question,
    referee: &mut Referee,
) -> Result<(), Stopped> {
    let reply = solver.ask(question);
    referee.hear(&EngineReply::of_claim(lister, question.claim));
    referee.hear(&reply);
    let raw_findings = referee.close();
    if !raw_findings.is_empty() {
        return Err(Stopped::Faults(raw_findings));
    }
    reply.end.map_err(|halt| Stopped::Halted(reply.named.clone(), halt))
}

/// One thread's engines.
struct CubeWorker<'a> {
    model: &'a Model,
    tuning: Tuning,
    deciding: &'a [VarId],
    referee: Referee<'a>,
    lister: EngineRun<'a>,
    solvers: Vec<EngineRun<'a>>,
}

impl<'a> CubeWorker<'a> {
    fn new(team: &'a [NamedEngine], task: &Task<'a>, deciding: &'a [VarId]) -> Self {
        let run = |named| EngineRun::new(named, task.clone(), Questions::Many);
        Self {
            model: task.model,
            tuning: task.native.tuning,
            deciding,
            referee: Referee::new(task.model),
            lister: run(&team[0]),
            solvers: team[1..].iter().map(run).collect(),
        }
    }

    fn work_on(&mut self, (work, weight): WeightedWork) -> Result<Done, Stopped> {
        match work {
            PoolWork::List(cube) => self.list(cube, weight).map(Done::Replaced),
            PoolWork::Around(mut cube, given) => {
                let own = weight / (cube.len() - given) as f64;
                let other = cube.pop().and_then(Condition::negated).expect("it ends in an equality");
                let branch = (PoolWork::List([&cube[..], &[other]].concat()), own);
                let around = (cube.len() > given).then_some((PoolWork::Around(cube, given), weight - own));
                Ok(Done::Replaced(around.into_iter().chain([branch]).collect()))
            }
            PoolWork::Confirm(claim, standing) => self.confirm(claim, standing, weight),
        }
    }

    /// The work that takes the place of `cube`: a claim on a part of it, and the cubes that hold the rest.
    fn list(&mut self, cube: Cube, weight: f64) -> Result<Vec<WeightedWork>, Stopped> {
        let most = self.tuning.cube_solutions.min(self.model.solutions_that_fit(CUBE_SOLUTION_BYTES));
        let (solutions, rest) = self.search(&cube, most)?;
        if let Some(inner) = self.shallow_part(&cube, &solutions, &rest) {
            let own = weight / (1 + inner.len() - cube.len()) as f64;
            return Ok(vec![
                (PoolWork::Around(inner.clone(), cube.len()), weight - own),
                (PoolWork::List(inner), own),
            ]);
        }
        let claim = self.claim(cube, solutions, &rest)?;
        let left_out = claim.left_out.iter().zip(&rest).rev();
        let mut items: Vec<WeightedWork> =
            left_out.map(|(cube, region)| (PoolWork::List(cube.clone()), weight * region.weight)).collect();
        let own = weight * (1.0 - rest.iter().map(|region| region.weight).sum::<f64>()).max(0.0);
        let standing = ConfirmationState { solver: 0, is_accepted: false, patience: self.tuning.patience };
        items.push((PoolWork::Confirm(claim, standing), own));
        Ok(items)
    }

    /// Some solutions in `cube`, each right and none twice, and the cubes that hold the rest.
    fn search(&mut self, cube: &[Condition], most: u64) -> Result<(Vec<Vec<i64>>, Vec<Region>), Stopped> {
        let claim = CubeClaim { cube: cube.to_vec(), ..CubeClaim::default() };
        let reply = self.lister.ask(&Question { wants_rest: true, ..Question::new(&claim, most) });
        self.referee.hear(&reply);
        self.fail_on_charges()?;
        match reply.end {
            Ok(()) | Err(Halt::Enough) => Ok((reply.found, reply.rest)),
            Err(halt) => Err(Stopped::Halted(reply.named.clone(), halt)),
        }
    }

    fn fail_on_charges(&mut self) -> Result<(), Stopped> {
        let raw_findings = self.referee.close();
        if raw_findings.is_empty() { Ok(()) } else { Err(Stopped::Faults(raw_findings)) }
    }

    /// The deciding variables that no condition of `cube` sets to a value.
    fn open_in(&self, cube: &[Condition]) -> Vec<VarId> {
        let equalities = cube.iter().filter(|condition| condition.relation == Relation::Equal);
        let set: FxHashSet<VarId> = equalities.map(|condition| condition.var).collect();
        self.deciding.iter().copied().filter(|var| !set.contains(var)).collect()
    }

    /// A deep search leaves more cubes than a claim can name. This is then a part of `cube` to start with instead,
    /// in which all but a few variables are as in the first solution.
    fn shallow_part(&self, cube: &[Condition], solutions: &[Vec<i64>], rest: &[Region]) -> Option<Cube> {
        let most = self.tuning.left_out_cubes;
        let first = solutions.first().filter(|_| rest.len() > most)?;
        let mut vars = self.open_in(cube);
        vars.truncate(vars.len().saturating_sub(most / LEFT_OUT_PER_OPEN_VARIABLE));
        let equalities = vars.iter().map(|&var| Condition::as_in(first, var));
        (!vars.is_empty()).then(|| cube.iter().copied().chain(equalities).collect())
    }

    /// What the lister claims of `cube`. No solution of that claim or of the cubes that it leaves out comes twice.
    fn claim(
        &mut self,
        cube: Cube,
        mut solutions: Vec<Vec<i64>>,
        rest: &[Region],
    ) -> Result<CubeClaim, Stopped> {
        let mut left_out: Vec<Cube> = rest.iter().map(Region::cube).collect();
        let deciding: FxHashSet<&VarId> = self.deciding.iter().collect();
        for inner in &mut left_out {
            // Whatever the lister says, each is a part of `cube`, and says nothing of auxiliary variables.
            inner.retain(|condition| deciding.contains(&condition.var));
            if !inner.starts_with(&cube) {
                inner.extend_from_slice(&cube);
            }
        }
        let is_elsewhere = |values: &&Vec<i64>| {
            !lies_in(&cube, values) || left_out.iter().any(|inner| lies_in(inner, values))
        };
        let mut repeated = solutions.iter().find(is_elsewhere).cloned();
        for (index, first) in left_out.iter().enumerate() {
            for second in left_out[..index].iter().filter(|second| overlap(first, second)) {
                repeated = repeated.or(self.search(&[&first[..], second].concat(), 2)?.0.pop());
            }
        }
        if let Some(values) = repeated {
            self.referee.blame(self.lister.named, FindingKind::Repeated, Some(&values), None);
        }
        self.fail_on_charges()?;
        solutions.sort_by_cached_key(|values| decisions(self.deciding, values));
        Ok(CubeClaim { cube, left_out, solutions })
    }

    /// A claim that a solver finds too hard is cut in two.
    fn confirm(
        &mut self,
        claim: CubeClaim,
        standing: ConfirmationState,
        weight: f64,
    ) -> Result<Done, Stopped> {
        let cut = self.cut_through(&claim);
        for (index, solver) in self.solvers.iter_mut().enumerate().skip(standing.solver) {
            let question = Question {
                is_accepted: standing.is_accepted && index == standing.solver,
                patience: cut.map(|_| standing.patience),
                ..Question::new(&claim, u64::MAX)
            };
            match (confirm(self.lister.named, solver, &question, &mut self.referee), cut) {
                (Err(Stopped::Halted(_, Halt::OutOfPatience)), Some(sides)) => {
                    let standing = ConfirmationState {
                        solver: index,
                        is_accepted: true,
                        patience: standing.patience * 2,
                    };
                    let half = |side| (PoolWork::Confirm(claim.within(side), standing), weight / 2.0);
                    return Ok(Done::Replaced(sides.map(half).into()));
                }
                (confirmed, _) => confirmed?,
            }
        }
        Ok(Done::Confirmed(claim, weight))
    }

    /// Cuts at the first variable on which the solutions differ, or else at the first that the cube leaves open.
    fn cut_through(&self, claim: &CubeClaim) -> Option<[Condition; 2]> {
        let by_solutions = claim.solutions.first().zip(claim.solutions.last()).and_then(|(first, last)| {
            let &var = self.deciding.iter().find(|var| first[var.index()] != last[var.index()])?;
            Some((var, claim.solutions[claim.solutions.len() / 2][var.index()].min(last[var.index()] - 1)))
        });
        let (var, value) = by_solutions.or_else(|| {
            let mut domains = (self.open_in(&claim.cube).into_iter())
                .map(|var| (var, allowed_in(&claim.cube, var).intersection(self.model.domain(var))));
            let (var, domain) = domains.find(|(_, domain)| domain.size() > 1)?;
            Some((var, domain.min().wrapping_add_unsigned(domain.max().abs_diff(domain.min()) / 2)))
        })?;
        Some([
            Condition { var, relation: Relation::AtLeast, value: value + 1 },
            Condition { var, relation: Relation::AtMost, value },
        ])
    }
}
