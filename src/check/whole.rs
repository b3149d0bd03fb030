//! The comparison on one part, the whole space.
//!
//! SMT solvers come last, because they are given the others' solutions to test. But the first of them also
//! starts at once, on its own. That run stands if it finishes first, or if the others find no solution,
//! since it is then the run that it would have had. So an UNSAT takes only as long as the slower engine.
//!
//! One engine's optimum is a question for the next: does it accept this solution, and can it refute a better one?

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::thread::{Scope, ScopedJoinHandle};
use std::time::Duration;

use super::backends::Racing;
use super::checker::Checker;
use super::comparable::{EngineRole, NamedEngine, Question};
use super::engine_run::{EngineReply, EngineRun};
use super::referee::Referee;
use super::{Answer, CheckReport};
use crate::engine::{CubeClaim, Engine, Status, Task};
use crate::model::Model;
use crate::native::Incumbent;
use crate::smt::Questions;
use crate::support::stop::Halt;
use crate::tuning::{HELD_SOLUTION_BYTES, OWN_SOLUTIONS, RARE_ROUTES, Tuning};

static NO_CLAIM: CubeClaim = CubeClaim { cube: Vec::new(), left_out: Vec::new(), solutions: Vec::new() };

/// What an engine has said, and how long it took.
type Timed<'a> = (EngineReply<'a>, Duration);

/// The run of an SMT solver that starts beside the engines before it.
struct HeadStart<'s, 'a> {
    named: &'a NamedEngine,
    thread: ScopedJoinHandle<'s, Option<Timed<'a>>>,
    cancel: Canceller,
    /// Dropping this calls off a run that has not begun.
    is_wanted: Sender<()>,
}

/// Ends a run when it is dropped.
struct Canceller(Arc<AtomicBool>);

impl Drop for Canceller {
    fn drop(&mut self) {
        self.0.store(true, Ordering::Relaxed);
    }
}

impl<'a> HeadStart<'_, 'a> {
    /// `None` if the run does not stand.
    fn finish(self, has_solutions_to_test: bool) -> Option<Timed<'a>> {
        drop(self.is_wanted);
        self.cancel.0.store(has_solutions_to_test, Ordering::Relaxed);
        let timed = self.thread.join().ok().flatten();
        timed.filter(|(reply, _)| reply.end.is_ok() || !has_solutions_to_test)
    }
}

impl Checker {
    /// `None` as soon as there turn out to be more solutions to compare than are held at once.
    pub(super) fn compare_whole(&self, model: &Model) -> Option<CheckReport> {
        let mut referee = Referee::new(model);
        let mut answers = std::thread::scope(|scope| self.hear_each(scope, model, &mut referee))?;
        if let Some(index) = answers.iter().position(|answer| answer.engine == Engine::Native) {
            let others = answers.iter().map(|answer| answer.time).sum::<Duration>() - answers[index].time;
            let time_left = self.options.timeout.map(|timeout| timeout.saturating_sub(others));
            self.hear_native_again(model, &mut answers[index], time_left, &mut referee);
        }
        if self.options.variation % RARE_ROUTES == 3 {
            self.hear_z3_on_clauses(model, &mut referee);
        }
        self.check_default_text(model, &answers, &mut referee);
        let known = if self.has_minion() { referee.valid_solutions().to_vec() } else { Vec::new() };
        let mut raw_findings = referee.close();
        for (named, answer) in self.named_engines.iter().zip(&answers) {
            if raw_findings.iter().all(|finding| finding.named.name != named.name) {
                raw_findings.extend(self.try_minion(model, named, answer, &known));
            }
        }
        let findings = self.findings(model, raw_findings);
        Some(CheckReport::new(
            answers,
            findings,
            &self.options,
            self.options.text_for(model).better_than,
            None,
        ))
    }

    fn hear_each<'s, 'a: 's>(
        &'a self,
        scope: &'s Scope<'s, '_>,
        model: &'a Model,
        referee: &mut Referee,
    ) -> Option<Vec<Answer>> {
        // Only a whole run's optimum goes in here, never a bound.
        let optimum = Arc::new(Incumbent::default());
        let mut head_start = self.start_ahead(scope, model, Arc::clone(&optimum));
        let mut answers = Vec::new();
        for named in &self.named_engines {
            let solutions = if named.role == EngineRole::Confirms {
                referee.valid_solutions().to_vec()
            } else {
                Vec::new()
            };
            let claim = CubeClaim { solutions, ..CubeClaim::default() };
            let own_head_start = head_start.take_if(|run| run.named.name == named.name);
            let early = own_head_start.and_then(|run| run.finish(!claim.solutions.is_empty()));
            let mut task = self.task(model);
            if named.engine == Engine::Native {
                task.native.incumbent = Some(Arc::clone(&optimum));
                task.native.jobs = self.jobs() - usize::from(head_start.is_some());
            }
            let named = self.on_this_route(named);
            let (reply, time) = early.unwrap_or_else(|| self.ask_whole(&named, task, &claim));
            referee.hear(&reply);
            let has_more =
                reply.end == Err(Halt::Enough) && self.options.most_solutions() > self.held_at_once(model);
            answers.push(self.answer(model, &reply, time));
            if has_more && !referee.has_charges() {
                self.check_default_text(model, &answers, referee);
                if !referee.has_charges() {
                    return None;
                }
            }
        }
        Some(answers)
    }

    /// `fuzz` sometimes has the native solver race Z3, as it does in `solve`.
    fn on_this_route(&self, named: &NamedEngine) -> NamedEngine {
        let races = named.engine == Engine::Native && self.options.variation % RARE_ROUTES == 2;
        match self.z3.clone().filter(|_| races) {
            Some(z3) => NamedEngine { comparable: Arc::new(Racing(z3)), ..named.clone() },
            None => named.clone(),
        }
    }

    /// An optimum that it proves goes into `optimum`, for the native solver to confirm.
    fn start_ahead<'s, 'a: 's>(
        &'a self,
        scope: &'s Scope<'s, '_>,
        model: &'a Model,
        optimum: Arc<Incumbent>,
    ) -> Option<HeadStart<'s, 'a>> {
        let index = self.named_engines.iter().position(|named| named.role == EngineRole::Confirms)?;
        let named = self.named_engines.get(index).filter(|_| index > 0 && self.jobs() > 1)?;
        let cancel = Canceller(Arc::default());
        let mut task = self.task(model);
        task.stop = task.stop.on(Some(Arc::clone(&cancel.0)));
        let (is_wanted, called_off) = mpsc::channel();
        let run = move || {
            if called_off.recv_timeout(task.native.tuning.z3_delay) != Err(RecvTimeoutError::Timeout) {
                return None;
            }
            let (reply, time) = self.ask_whole(named, task.clone(), &NO_CLAIM);
            if let (Ok(()), Some(objective), Some(best)) =
                (&reply.end, &model.search.objective, reply.found.last())
                && model.violation(best).is_none()
                && self.native_accepts(task, best)
            {
                optimum.offer(objective, best, 0);
            }
            Some((reply, time))
        };
        let thread = crate::support::threads::builder().spawn_scoped(scope, run).ok()?;
        Some(HeadStart { named, thread, cancel, is_wanted })
    }

    fn native_accepts(&self, task: Task, solution: &[i64]) -> bool {
        let Some(native) = self.named(Engine::Native) else { return false };
        let claim = CubeClaim { solutions: vec![solution.to_vec()], ..CubeClaim::default() };
        EngineRun::new(native, task, Questions::Few).ask(&Question::new(&claim, 0)).accepted.len() == 1
    }

    fn ask_whole<'a>(&self, named: &'a NamedEngine, task: Task<'a>, claim: &'a CubeClaim) -> Timed<'a> {
        let held = self.held_at_once(task.model);
        let known = claim.solutions.len() as u64;
        // One more than are compared, to tell whether those were all.
        let most = if known > held { known + held.min(OWN_SOLUTIONS) } else { held + 1 };
        let mut run = EngineRun::new(named, task, Questions::Few);
        (run.ask(&Question::new(claim, most)), run.time)
    }

    /// The native solver ran first. If it ran out of time, it still tests the others' solutions, as an SMT solver
    /// does, and has the time that they left to refute a better one.
    fn hear_native_again(
        &self,
        model: &Model,
        answer: &mut Answer,
        time_left: Option<Duration>,
        referee: &mut Referee,
    ) {
        let valid = referee.valid_solutions();
        let known = &valid[..valid.len().min(self.held_at_once(model) as usize)];
        let is_behind = answer.undecided.is_some() && known.len() as u64 > answer.count;
        let Some(native) = self.named(Engine::Native).filter(|_| is_behind) else { return };
        let claim = CubeClaim { solutions: known.to_vec(), ..CubeClaim::default() };
        let mut task = self.task(model);
        let tested = EngineRun::new(native, task.clone(), Questions::Few).ask(&Question::new(&claim, 0));
        referee.hear(&tested);
        if tested.accepted.len() < claim.solutions.len() {
            return;
        }
        if model.search.objective.is_none() {
            answer.status = Status::Sat;
            answer.count = tested.accepted.len() as u64;
            if answer.count >= self.options.most_solutions() {
                answer.set_halt(None);
            }
            return;
        }
        task.stop = task.stop.after(time_left);
        task.native.jobs = self.jobs();
        let mut run = EngineRun::new(native, task, Questions::Few);
        let reply = run.ask(&Question { is_accepted: true, ..Question::new(&claim, u64::MAX) });
        referee.hear(&reply);
        *answer = self.answer(model, &reply, answer.time + run.time);
    }

    /// Asks Z3 for one solution as `solve` does, so that the route by way of CNF is checked too.
    fn hear_z3_on_clauses(&self, model: &Model, referee: &mut Referee) {
        if let Some(z3) = self.named(Engine::Z3).filter(|_| model.search.objective.is_none()) {
            let task = Task { limit: Some(1), ..self.task(model) };
            referee.hear(&EngineRun::new(z3, task, Questions::Few).ask(&Question::new(&NO_CLAIM, 1)));
        }
    }

    /// How many solutions are held and compared at once.
    fn held_at_once(&self, model: &Model) -> u64 {
        if model.search.objective.is_some() {
            return u64::from(u32::MAX);
        }
        let at_once = Tuning::varied(self.options.variation).compared_at_once;
        self.options.most_solutions().min(at_once).min(model.solutions_that_fit(HELD_SOLUTION_BYTES))
    }

    fn answer(&self, model: &Model, reply: &EngineReply, time: Duration) -> Answer {
        let EngineReply { named, accepted, found, end, .. } = reply;
        let Some(objective) = &model.search.objective else {
            let count = (accepted.len() + found.len()) as u64;
            let mut answer = Answer::new(model, named, count, end, time);
            if count >= self.options.most_solutions() {
                answer.set_halt(None);
            }
            return answer;
        };
        let accepted_scores = accepted.iter().map(|values| objective.score(values));
        let best_accepted =
            accepted_scores.reduce(|best, next| if objective.is_better(&next, &best) { next } else { best });
        let score = found.last().map(|last| objective.score(last)).or(best_accepted);
        let count = found.len().max(usize::from(score.is_some())) as u64;
        Answer { objective: score, ..Answer::new(model, named, count, end, time) }
    }
}
