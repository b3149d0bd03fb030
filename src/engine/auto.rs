//! `--engine auto`: the native solver, with Z3 as one more worker.
//!
//! Z3 works on the whole model, and holds its solutions back. If it gets ahead, the native workers stop, and of
//! its solutions only those are passed on that lie in the cubes which they left open. So none comes twice.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::thread::Scope;
use std::time::{Duration, Instant};

use super::child::POLL;
use super::session::SmtSolver;
use super::{Backend, Engine, Notes, Task};
use crate::native::{Portfolio, Region, SolutionSink};
use crate::scheduler::{Next, Worker};
use crate::smt::expansion;
use crate::support::stop::{EngineFailure, Halt, PauseGate};
use crate::tuning::{EFFORT_PER_SECOND, FIRST_UNPAUSED_TURN, Z3_DELAYS_BESIDE_PLAIN};

/// Returns the engine that had the last word, and how it ended.
pub fn race(
    z3: &SmtSolver,
    task: &Task,
    notes: &mut Notes,
    sink: &mut dyn SolutionSink,
) -> (Engine, Result<(), Halt>) {
    let mut task = task.clone();
    let incumbent = Arc::clone(task.native.incumbent.get_or_insert_default());
    let task = &task;
    std::thread::scope(|scope| {
        let mut smt_worker = SmtWorker::new(scope, z3, task);
        let (rest, native_end) = match Portfolio::for_whole_space(task.model, &task.native, &task.stop) {
            Ok(mut portfolio) => {
                if portfolio.starts_with_plain_search() && task.native.jobs <= 2 {
                    smt_worker.start_at += task.native.tuning.z3_delay * Z3_DELAYS_BESIDE_PLAIN;
                }
                let ending = portfolio.run(&[], task.limit, Some(&mut smt_worker), sink);
                notes.statistics = Some(portfolio.statistics());
                notes.counted = ending.counted;
                (ending.rest, (!ending.is_by_guest || ending.end.is_err()).then_some(ending.end))
            }
            Err(halt) => (vec![Region::whole()], Some(Err(halt))),
        };
        let mut pass_on = |values: &[i64]| match &task.model.search.objective {
            Some(_) => incumbent.send_improvements(sink),
            None if rest.iter().any(|region| region.contains(values)) => sink.take(values, 0),
            None => Ok(()),
        };
        match native_end {
            None => (Engine::Z3, smt_worker.go_on_alone(&mut pass_on)),
            Some(Err(Halt::Failed(EngineFailure::WrongSolution(_)))) if smt_worker.was_wrong => {
                (Engine::Z3, native_end.expect("it is Some"))
            }
            Some(Err(halt @ (Halt::Timeout | Halt::Interrupted))) => {
                (Engine::Auto, smt_worker.held.iter().try_for_each(|values| pass_on(values)).and(Err(halt)))
            }
            Some(Err(halt @ (Halt::OutOfMemory(_) | Halt::TooLarge(_)))) => {
                match smt_worker.go_on_alone(&mut pass_on) {
                    end @ (Ok(()) | Err(Halt::Enough | Halt::Failed(EngineFailure::WrongSolution(_)))) => {
                        (Engine::Z3, end)
                    }
                    Err(_) => (Engine::Auto, task.stop.check_time().and(Err(halt))),
                }
            }
            Some(end) => (Engine::Native, end),
        }
    })
}

enum Message {
    Solution(Vec<i64>),
    End(Result<(), Halt>),
}

/// One run of Z3, on a thread that only waits for it. Dropping this ends it.
struct Run {
    messages: Receiver<Message>,
    gate: Arc<PauseGate>,
    cancel: Arc<AtomicBool>,
}

impl Drop for Run {
    fn drop(&mut self) {
        self.cancel.store(true, Ordering::Relaxed);
        self.gate.set_open(true);
    }
}

struct SmtWorker<'s, 'e> {
    scope: &'s Scope<'s, 'e>,
    solver: &'s SmtSolver,
    task: &'s Task<'s>,
    start_at: Instant,
    run: Option<Run>,
    /// How its run has ended, if it has.
    end: Option<Result<(), Halt>>,
    held: Vec<Vec<i64>>,
    was_wrong: bool,
    /// On one core, a Z3 that cannot be paused starts afresh at each turn, which is twice as long as the last.
    unpaused_turn: Option<Duration>,
}

impl<'s, 'e> SmtWorker<'s, 'e> {
    fn new(scope: &'s Scope<'s, 'e>, solver: &'s SmtSolver, task: &'s Task<'s>) -> Self {
        // An encoding that is far larger than its model waits longer, since the native solver may not need it.
        let delay = task.native.tuning.z3_delay + Duration::from_micros(expansion(task.model));
        Self {
            scope,
            solver,
            task,
            start_at: Instant::now() + delay,
            run: None,
            end: None,
            held: Vec::new(),
            was_wrong: false,
            unpaused_turn: (task.native.jobs == 1 && !solver.can_pause()).then_some(FIRST_UNPAUSED_TURN),
        }
    }

    fn start(&self) -> Run {
        const BACKLOG: usize = 64;
        let (sender, messages) = mpsc::sync_channel(BACKLOG);
        let gate = Arc::new(PauseGate::default());
        let cancel = Arc::new(AtomicBool::new(false));
        let stop = self.task.stop.clone().on(Some(Arc::clone(&cancel))).behind(Arc::clone(&gate));
        let backend = Backend::Smt(self.solver.clone());
        let task = Task { stop, ..self.task.clone() };
        // Without a thread the channel is closed, and that is taken as a failure.
        _ = crate::support::threads::builder().spawn_scoped(self.scope, move || {
            let end = backend.run(&task, &mut Notes::default(), &mut |values: &[i64], _| {
                sender.send(Message::Solution(values.to_vec())).map_err(|_| Halt::Enough)
            });
            _ = sender.send(Message::End(end));
        });
        Run { messages, gate, cancel }
    }

    /// Lets Z3 run until it has a solution, or has ended, or `patience` has passed.
    fn next_solution(&mut self, patience: Duration) -> Result<Option<Vec<i64>>, Halt> {
        let run = self.run.take().unwrap_or_else(|| self.start());
        let run = self.run.insert(run);
        run.gate.set_open(true);
        match run.messages.recv_timeout(patience) {
            Ok(Message::Solution(values)) if self.task.model.violation(&values).is_none() => {
                return Ok(Some(values));
            }
            Ok(Message::Solution(values)) => {
                self.was_wrong = true;
                return Err(Halt::Failed(EngineFailure::WrongSolution(values)));
            }
            Ok(Message::End(end)) => self.end = Some(end),
            Err(RecvTimeoutError::Disconnected) => {
                self.end = Some(Err(Halt::Failed(EngineFailure::NotStarted("Z3 has no thread".to_owned()))))
            }
            Err(RecvTimeoutError::Timeout) => {}
        }
        Ok(None)
    }

    fn go_on_alone(&mut self, pass_on: &mut dyn FnMut(&[i64]) -> Result<(), Halt>) -> Result<(), Halt> {
        std::mem::take(&mut self.held).iter().try_for_each(|values| pass_on(values))?;
        loop {
            if let Some(end) = self.end.take() {
                return end;
            }
            if let Some(values) = self.next_solution(Duration::MAX)? {
                pass_on(&values)?;
            }
        }
    }

    /// Holds a solution back, and says what follows from that.
    fn hold(&mut self, values: Vec<i64>) -> Next {
        let bytes = (self.held.len() + 1) * (size_of_val(&values) + size_of_val(&values[..]));
        self.held.push(values);
        let count = self.held.len() as u64;
        let is_full = bytes > self.task.native.tuning.waiting_bytes;
        if self.task.limit == Some(count)
            || (is_full && self.task.native.progress.now().solutions < count.into())
        {
            Next::Finish
        } else if is_full {
            self.run = None;
            self.end = Some(Err(Halt::SteppedAside("Z3 fell behind".to_owned())));
            Next::Retire
        } else {
            Next::GoOn
        }
    }
}

impl Worker for SmtWorker<'_, '_> {
    fn share(&mut self) -> f64 {
        f64::from(Instant::now() >= self.start_at)
    }

    fn step(&mut self) -> Result<(u64, Next), Halt> {
        let started = Instant::now();
        let length = self.unpaused_turn.unwrap_or(POLL);
        let mut next = Next::GoOn;
        while next == Next::GoOn && started.elapsed() < length {
            next = match (self.next_solution(POLL)?, &self.end) {
                (Some(values), _) if self.task.model.search.objective.is_none() => self.hold(values),
                (_, Some(Ok(()))) => Next::Finish,
                (_, Some(Err(_))) => Next::Retire,
                _ => Next::GoOn,
            };
        }
        Ok(((started.elapsed().as_secs_f64() * EFFORT_PER_SECOND) as u64, next))
    }

    fn pause(&mut self) {
        if let Some(turn) = self.unpaused_turn.as_mut().filter(|_| self.end.is_none()) {
            self.run = None;
            self.held = Vec::new();
            *turn = turn.saturating_mul(2);
        } else if let Some(run) = &self.run {
            run.gate.set_open(false);
        }
    }
}
