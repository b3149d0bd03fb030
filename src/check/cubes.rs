//! Compares whole solution sets, cube by cube, on every core and in bounded memory.
//!
//! The native solver lists some of a cube's solutions, and names the cubes that hold the rest. An SMT solver must
//! accept each solution, and find no other outside those cubes. So it also shows that they cover what is left.
//! That they do not overlap is checked here, by their conditions alone. Nothing learnt passes between the two.

use std::ops::ControlFlow;
use std::sync::{Condvar, Mutex};
use std::time::{Duration, Instant};

use rustc_hash::FxHashSet;

use super::referee::Fault;
use crate::engine::{Claim, Confirmer, Engine, Other, SmtSolver, Task};
use crate::model::{Condition, Cube, Judge, Model, Relation, VarId, allowed_in, lies_in, overlap};
use crate::native::{Portfolio, Region};
use crate::stop::Halt;
use crate::threads::{self, lock};
use crate::tuning::{IDLE_WAIT, LEFT_OUT_PER_OPEN_VARIABLE};

/// The engines, each with the task that it is given.
pub struct Sides<'a> {
    /// Solutions are judged by this one.
    pub model: &'a Model,
    pub lister: (Engine, Task<'a>),
    pub solvers: Vec<(Engine, &'a SmtSolver, Task<'a>)>,
    pub jobs: usize,
    /// Changes what the native solver says of a cube, to show that this is noticed.
    #[cfg(test)]
    pub tamper: &'a Tamper<'a>,
}

#[cfg(test)]
pub type Tamper<'a> = dyn Fn(&mut Vec<Vec<i64>>, &mut Vec<(Cube, f64)>) + Sync + 'a;

/// Why the comparison ended early.
pub enum Stopped {
    Fault(Fault),
    Halted(Engine, Halt),
    /// The caller has seen enough.
    Enough,
}

/// Solutions on which all engines agree.
pub struct Confirmed<'a> {
    /// The place of the cube that they lie in, among those that were given, and whether that is now done.
    pub root: usize,
    pub is_root_done: bool,
    pub solutions: &'a [Vec<i64>],
    /// An estimate of the part of that cube that is confirmed with them.
    pub weight: f64,
}

pub type Listener<'a> = dyn FnMut(Confirmed) -> ControlFlow<()> + Send + 'a;

enum Work {
    List(Cube),
    /// What meets the first so many conditions of a cube, and not all the others.
    Around(Cube, usize),
    /// With how long a solver may search before the claim is cut in two.
    Confirm(Claim, Duration),
}

struct Item {
    root: usize,
    weight: f64,
    work: Work,
}

/// Invariant: the confirmed claims, the stack and the items in hand cut the roots into disjoint parts.
struct Pool<'a, 'l> {
    stack: Vec<Item>,
    /// By root, its items on the stack or in hand.
    unfinished: Vec<usize>,
    in_hand: usize,
    stopped: Option<Stopped>,
    /// The time that the lister has taken, and then each solver.
    times: Vec<Duration>,
    listener: &'a mut Listener<'l>,
}

impl Sides<'_> {
    /// Returns why it stopped early, if it did, and each engine's time.
    pub fn compare(&self, roots: &[Cube], listener: &mut Listener) -> (Option<Stopped>, Vec<Duration>) {
        let items = roots.iter().enumerate().map(|(root, cube)| Item {
            root,
            weight: 1.0,
            work: Work::List(cube.clone()),
        });
        let pool = Mutex::new(Pool {
            stack: items.rev().collect(),
            unfinished: vec![1; roots.len()],
            in_hand: 0,
            stopped: None,
            times: vec![Duration::ZERO; 1 + self.solvers.len()],
            listener,
        });
        let (changed, is_over) = (Condvar::new(), std::sync::Arc::default());
        let stopping = |task: &Task<'_>| task.stop.clone().on(Some(std::sync::Arc::clone(&is_over)));
        let tasks: Vec<Task> = [&self.lister.1]
            .into_iter()
            .chain(self.solvers.iter().map(|(.., task)| task))
            .map(|task| Task { stop: stopping(task), ..task.clone() })
            .collect();
        let deciding = self.model.decision_order();
        threads::on_each(self.jobs, || {
            let mut worker = Worker::new(self, &tasks, &deciding);
            while let Some(item) = next_item(&pool, &changed) {
                let (root, done) = (item.root, worker.work_on(item));
                let mut pool = lock(&pool);
                if let Err(stopped) = done.and_then(|done| pool.take(root, done)) {
                    pool.stopped.get_or_insert(stopped);
                    is_over.store(true, std::sync::atomic::Ordering::Relaxed);
                }
                pool.in_hand -= 1;
                changed.notify_all();
            }
            for (total, own) in lock(&pool).times.iter_mut().zip(worker.times) {
                *total += own;
            }
        });
        let mut pool = lock(&pool);
        (pool.stopped.take(), std::mem::take(&mut pool.times))
    }
}

fn next_item(pool: &Mutex<Pool>, changed: &Condvar) -> Option<Item> {
    let mut pool = lock(pool);
    while pool.stopped.is_none() {
        if let Some(item) = pool.stack.pop() {
            pool.in_hand += 1;
            return Some(item);
        }
        if pool.in_hand == 0 {
            break;
        }
        pool = changed.wait_timeout(pool, IDLE_WAIT).unwrap_or_else(|poisoned| poisoned.into_inner()).0;
    }
    None
}

/// What came of an item.
enum Done {
    /// These take its place. The last is to be worked on first.
    Replaced(Vec<Item>),
    Confirmed(Claim, f64),
}

impl Pool<'_, '_> {
    fn take(&mut self, root: usize, done: Done) -> Result<(), Stopped> {
        self.unfinished[root] -= 1;
        match done {
            Done::Replaced(items) => {
                self.unfinished[root] += items.len();
                self.stack.extend(items);
                Ok(())
            }
            Done::Confirmed(Claim { solutions, .. }, weight) => {
                let confirmed = Confirmed {
                    root,
                    is_root_done: self.unfinished[root] == 0,
                    solutions: &solutions,
                    weight,
                };
                if (self.listener)(confirmed).is_break() { Err(Stopped::Enough) } else { Ok(()) }
            }
        }
    }
}

/// One thread's engines. Each is started when it is first needed.
struct Worker<'a> {
    sides: &'a Sides<'a>,
    tasks: &'a [Task<'a>],
    deciding: &'a [VarId],
    judge: Judge<'a>,
    portfolio: Option<Portfolio<'a>>,
    confirmers: Vec<Confirmer<'a>>,
    times: Vec<Duration>,
}

impl<'a> Worker<'a> {
    fn new(sides: &'a Sides<'a>, tasks: &'a [Task<'a>], deciding: &'a [VarId]) -> Self {
        let (judge, times) = (Judge::new(sides.model), vec![Duration::ZERO; tasks.len()]);
        Self { sides, tasks, deciding, judge, portfolio: None, confirmers: Vec::new(), times }
    }

    fn work_on(&mut self, Item { root, weight, work }: Item) -> Result<Done, Stopped> {
        let item = |weight, work| Item { root, weight, work };
        match work {
            Work::List(cube) => {
                let started = Instant::now();
                let listed = self.search(&cube, self.solutions_per_claim());
                self.times[0] += started.elapsed();
                let (solutions, rest) = listed?;
                if let Some(inner) = self.shallow_part(&cube, &solutions, &rest) {
                    let own = weight / (1 + inner.len() - cube.len()) as f64;
                    let around = item(weight - own, Work::Around(inner.clone(), cube.len()));
                    return Ok(Done::Replaced(vec![around, item(own, Work::List(inner))]));
                }
                let (claim, shares) = self.claim(cube, solutions, &rest)?;
                let rest = claim.left_out.iter().zip(&shares).rev();
                let mut items: Vec<Item> =
                    rest.map(|(cube, share)| item(weight * share, Work::List(cube.clone()))).collect();
                let own = weight * (1.0 - shares.iter().sum::<f64>()).max(0.0);
                items.push(item(own, Work::Confirm(claim, self.tasks[0].compile.tuning.patience)));
                Ok(Done::Replaced(items))
            }
            Work::Around(mut cube, given) => {
                let own = weight / (cube.len() - given) as f64;
                let other = cube.pop().and_then(Condition::negated).expect("it ends in an equality");
                let branch = item(own, Work::List([&cube[..], &[other]].concat()));
                let around = (cube.len() > given).then(|| item(weight - own, Work::Around(cube, given)));
                Ok(Done::Replaced(around.into_iter().chain([branch]).collect()))
            }
            Work::Confirm(claim, patience) => Ok(match self.confirm(&claim, patience)? {
                None => Done::Confirmed(claim, weight),
                Some(cut) => {
                    let half = |claim| item(weight / 2.0, Work::Confirm(claim, patience * 2));
                    Done::Replaced(cut.into_iter().map(|side| half(claim.within(side))).collect())
                }
            }),
        }
    }

    /// Some solutions in `cube`, and the cubes that hold the rest.
    fn search(&mut self, cube: &[Condition], limit: u64) -> Result<(Vec<Vec<i64>>, Vec<Region>), Stopped> {
        let (engine, task) = (self.sides.lister.0, &self.tasks[0]);
        let halted = |halt| match halt {
            Halt::WrongSolution(values) => Stopped::Fault(Fault::Invented(engine, values)),
            halt => Stopped::Halted(engine, halt),
        };
        let portfolio = match &mut self.portfolio {
            Some(portfolio) => portfolio,
            None => {
                self.portfolio.insert(Portfolio::new(task.model, &task.native, &task.stop).map_err(halted)?)
            }
        };
        let mut solutions = Vec::new();
        let ending = portfolio.run(cube, Some(limit), None, &mut |values: &[i64], _| {
            solutions.push(values.to_vec());
            Ok(())
        });
        match ending.end {
            Ok(()) | Err(Halt::Enough) => Ok((solutions, ending.rest)),
            Err(halt) => Err(halted(halt)),
        }
    }

    fn solutions_per_claim(&self) -> u64 {
        const CLAIM_BYTES: u64 = 16 << 20;
        let that_fit = 2 + CLAIM_BYTES / 8 / (1 + self.sides.model.var_count() as u64);
        self.tasks[0].native.tuning.cube_solutions.min(that_fit)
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
        let most = self.tasks[0].native.tuning.left_out_cubes;
        let first = solutions.first().filter(|_| rest.len() > most)?;
        let mut vars = self.open_in(cube);
        vars.truncate(vars.len().saturating_sub(most / LEFT_OUT_PER_OPEN_VARIABLE));
        let equalities = vars.iter().map(|&var| Condition::as_in(first, var));
        (!vars.is_empty()).then(|| cube.iter().copied().chain(equalities).collect())
    }

    /// What the lister claims of `cube`, with each left-out cube's share of it. The claim repeats no solution.
    fn claim(
        &mut self,
        cube: Cube,
        mut solutions: Vec<Vec<i64>>,
        rest: &[Region],
    ) -> Result<(Claim, Vec<f64>), Stopped> {
        let engine = self.sides.lister.0;
        #[cfg_attr(not(test), expect(unused_mut))]
        let mut rest: Vec<_> = rest.iter().map(|region| (region.cube(), region.weight)).collect();
        #[cfg(test)]
        (self.sides.tamper)(&mut solutions, &mut rest);
        if let Some(wrong) = solutions.iter().find(|values| !self.judge.accepts(values)) {
            return Err(Stopped::Fault(Fault::Invented(engine, wrong.clone())));
        }
        let (mut left_out, shares): (Vec<Cube>, _) = rest.into_iter().unzip();
        let deciding: FxHashSet<&VarId> = self.deciding.iter().collect();
        for inner in &mut left_out {
            // Whatever the lister says, each is a part of `cube`, and says nothing of auxiliary variables.
            inner.retain(|condition| deciding.contains(&condition.var));
            if !inner.starts_with(&cube) {
                inner.extend_from_slice(&cube);
            }
        }
        let key =
            |values: &'_ Vec<i64>| self.deciding.iter().map(|var| values[var.index()]).collect::<Vec<i64>>();
        solutions.sort_by_cached_key(key);
        let repeat = solutions
            .windows(2)
            .find(|pair| self.deciding.iter().all(|var| pair[0][var.index()] == pair[1][var.index()]));
        let is_elsewhere = |values: &&Vec<i64>| {
            !lies_in(&cube, values) || left_out.iter().any(|inner| lies_in(inner, values))
        };
        let mut repeated = repeat.map(|pair| &pair[0]).or(solutions.iter().find(is_elsewhere)).cloned();
        for (place, first) in left_out.iter().enumerate() {
            for second in left_out[..place].iter().filter(|second| overlap(first, second)) {
                repeated = repeated.or(self.search(&[&first[..], second].concat(), 2)?.0.pop());
            }
        }
        match repeated {
            Some(values) => Err(Stopped::Fault(Fault::Repeated(engine, values))),
            None => Ok((Claim { cube, left_out, solutions }, shares)),
        }
    }

    /// If a solver finds the claim too hard, returns the two sides of a cut through it.
    fn confirm(&mut self, claim: &Claim, patience: Duration) -> Result<Option<[Condition; 2]>, Stopped> {
        let cut = self.cut_through(claim);
        for (place, &(engine, ..)) in self.sides.solvers.iter().enumerate() {
            let started = Instant::now();
            let asked = self.ask(place, claim, cut.map(|_| patience));
            self.times[1 + place] += started.elapsed();
            match asked.map_err(|halt| Stopped::Halted(engine, halt))? {
                Ok(true) => {}
                Ok(false) => return Ok(cut),
                Err(fault) => return Err(Stopped::Fault(fault)),
            }
        }
        Ok(None)
    }

    /// Whether the solver at `place` has confirmed the claim within `patience`.
    fn ask(
        &mut self,
        place: usize,
        claim: &Claim,
        patience: Option<Duration>,
    ) -> Result<Result<bool, Fault>, Halt> {
        let (engine, solver, _) = self.sides.solvers[place];
        if self.confirmers.len() == place {
            self.confirmers.push(Confirmer::new(solver, &self.tasks[1 + place], self.deciding)?);
        }
        let confirmer = &mut self.confirmers[place];
        Ok(match confirmer.search_beside(claim, patience)? {
            Other::OutOfPatience => Ok(false),
            Other::Found(values) if self.sides.model.violation(&values).is_some() => {
                Err(Fault::Invented(engine, values))
            }
            Other::Found(values) if claim.lacks(&values, self.deciding) => {
                Err(Fault::Missed(self.sides.lister.0, values))
            }
            Other::Found(_) => {
                return Err(Halt::Crashed("the solver returned a solution that was excluded".to_owned()));
            }
            Other::None => match confirmer.first_refused(&claim.solutions)? {
                Some(refused) => Err(Fault::Missed(engine, claim.solutions[refused].clone())),
                None => Ok(true),
            },
        })
    }

    /// Cuts at the first variable on which the solutions differ, or else at the first that the cube leaves open.
    fn cut_through(&self, claim: &Claim) -> Option<[Condition; 2]> {
        let by_solutions = claim.solutions.first().zip(claim.solutions.last()).and_then(|(first, last)| {
            let &var = self.deciding.iter().find(|var| first[var.index()] != last[var.index()])?;
            Some((var, claim.solutions[claim.solutions.len() / 2][var.index()].min(last[var.index()] - 1)))
        });
        let (var, value) = by_solutions.or_else(|| {
            let mut domains = (self.open_in(&claim.cube).into_iter())
                .map(|var| (var, allowed_in(&claim.cube, var).intersection(self.sides.model.domain(var))));
            let (var, domain) = domains.find(|(_, domain)| domain.size() > 1)?;
            Some((var, domain.min().wrapping_add_unsigned(domain.max().abs_diff(domain.min()) / 2)))
        })?;
        Some([
            Condition { var, relation: Relation::AtLeast, value: value + 1 },
            Condition { var, relation: Relation::AtMost, value },
        ])
    }
}
