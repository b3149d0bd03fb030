//! `--engine auto`: the native solver against Z3. Both feed one stream of solutions, without repeats.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError, SyncSender, TrySendError};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use rustc_hash::FxHashSet;

use super::{Backend, Engine, Notes, Task};
use crate::model::{Model, VarId};
use crate::native::Listing;
use crate::stop::Halt;

/// Most small models are solved within this, and then Z3 is never started.
const HEAD_START: Duration = Duration::from_millis(10);
/// If Z3 finds this many solutions while native finds none, native is stopped.
const LEAD: usize = 1024;
/// Once the solutions sent so far fill this, one engine goes on alone, so that memory stays bounded.
const REMEMBERED_BYTES: usize = 16 << 20;
/// On one core the engines take turns, each twice as long as the last.
const FIRST_TURN: Duration = Duration::from_millis(200);

const NATIVE: Backend = Backend::Native(Listing::Small);

/// Takes the engine that found a solution, its values, and the native solver's nodes so far.
pub type Deliver<'a> = dyn FnMut(Engine, &[i64], u64) -> Result<(), Halt> + 'a;

/// The engine that had the last word, and how it ended.
pub type Finish = (Engine, Result<(), Halt>);

/// Passes on only what has not been passed on before: a new solution, or a better score.
struct Stream<'a, 'b> {
    model: &'a Model,
    deliver: &'a mut Deliver<'b>,
    deciding: Vec<VarId>,
    sent: FxHashSet<Box<[i64]>>,
    best: Option<Vec<i64>>,
    /// The engine whose solution made the consumer stop.
    ended_by: Option<Engine>,
}

impl<'a, 'b> Stream<'a, 'b> {
    fn new(model: &'a Model, deliver: &'a mut Deliver<'b>) -> Self {
        Self {
            model,
            deliver,
            deciding: model.decision_vars(),
            sent: FxHashSet::default(),
            best: None,
            ended_by: None,
        }
    }

    /// From here on, solutions are not remembered, so only one engine may add more.
    fn is_full(&self) -> bool {
        self.sent.len() * (48 + 8 * self.deciding.len()) > REMEMBERED_BYTES
    }

    fn offer(&mut self, engine: Engine, values: &[i64], nodes: u64) -> Result<(), Halt> {
        let is_new = match &self.model.search.objective {
            Some(objective) => {
                let score = objective.score(values);
                let is_better = self.best.as_ref().is_none_or(|best| objective.is_better(&score, best));
                self.best = is_better.then_some(score).or(self.best.take());
                is_better
            }
            None => {
                let key: Box<[i64]> = self.deciding.iter().map(|var| values[var.index()]).collect();
                if self.is_full() { !self.sent.contains(&key) } else { self.sent.insert(key) }
            }
        };
        if is_new {
            (self.deliver)(engine, values, nodes).inspect_err(|_| self.ended_by = Some(engine))
        } else {
            Ok(())
        }
    }

    fn run_alone(&mut self, engine: Engine, backend: &Backend, task: &Task, notes: &mut Notes) -> Finish {
        (engine, backend.run(task, notes, &mut |values, nodes| self.offer(engine, values, nodes)))
    }
}

pub fn race(z3: &Backend, task: &Task, notes: &mut Notes, deliver: &mut Deliver) -> Finish {
    let mut stream = Stream::new(task.model, deliver);
    let [stop_native, stop_z3] = [(); 2].map(|()| Arc::new(AtomicBool::new(false)));
    let with_flag =
        |flag: &Arc<AtomicBool>| Task { stop: task.stop.clone().on(Some(Arc::clone(flag))), ..task.clone() };
    let (native_task, z3_task) = (with_flag(&stop_native), with_flag(&stop_z3));
    let (found, from_z3) = mpsc::sync_channel::<Vec<i64>>(LEAD);
    let (cancel_start, start) = mpsc::channel::<()>();
    // The engine that goes on alone. Whichever claims it first keeps it.
    let winner = OnceLock::new();
    let (native_end, z3_end) = std::thread::scope(|scope| {
        let (z3_task, winner, stop_native) = (&z3_task, &winner, &*stop_native);
        let rival = std::thread::Builder::new().stack_size(crate::STACK_BYTES).spawn_scoped(
            scope,
            move || match start.recv_timeout(HEAD_START) {
                Err(RecvTimeoutError::Timeout) => run_rival(z3, z3_task, &found, winner, stop_native),
                _ => Err(Halt::Interrupted),
            },
        );
        let native_end = NATIVE.run(&native_task, notes, &mut |values, nodes| {
            while let Some(values) = (!stream.is_full()).then(|| from_z3.try_recv().ok()).flatten() {
                stream.offer(Engine::Z3, &values, nodes)?;
            }
            if stream.is_full() {
                if *winner.get_or_init(|| Engine::Native) == Engine::Z3 {
                    return Err(Halt::Interrupted);
                }
                stop_z3.store(true, Ordering::Relaxed);
            }
            stream.offer(Engine::Native, values, nodes)
        });
        let hands_over =
            native_end.is_err() && stream.ended_by.is_none() && winner.get() != Some(&Engine::Native);
        let nodes = notes.statistics.map_or(0, |statistics| statistics.nodes);
        drop(cancel_start);
        let drained = if hands_over {
            from_z3.iter().try_for_each(|values| stream.offer(Engine::Z3, &values, nodes))
        } else {
            Ok(())
        };
        stop_z3.store(true, Ordering::Relaxed);
        drop(from_z3);
        let z3_end = rival.ok().and_then(|rival| rival.join().ok()).unwrap_or(Err(Halt::Interrupted));
        (native_end, hands_over.then(|| drained.and(z3_end)))
    });
    match (stream.ended_by, z3_end) {
        (Some(engine), _) => (engine, Err(Halt::Enough)),
        (_, None) => (Engine::Native, native_end),
        (_, Some(Ok(()))) => (Engine::Z3, Ok(())),
        _ if task.stop.check().is_err() => (Engine::Auto, task.stop.check()),
        // Z3 took over and then gave up.
        _ if !stream.is_full() => stream.run_alone(Engine::Native, &NATIVE, task, notes),
        (_, Some(end)) => (Engine::Z3, end),
    }
}

/// Runs Z3, and stops the native solver once Z3 has finished or is far ahead.
fn run_rival(
    z3: &Backend,
    task: &Task,
    found: &SyncSender<Vec<i64>>,
    winner: &OnceLock<Engine>,
    stop_native: &AtomicBool,
) -> Result<(), Halt> {
    let take_over = || _ = winner.set(Engine::Z3).inspect(|()| stop_native.store(true, Ordering::Relaxed));
    let mut count = 0;
    let end = z3.run(task, &mut Notes::default(), &mut |values, _| {
        count += 1;
        if let Err(TrySendError::Full(values)) = found.try_send(values.to_vec()) {
            take_over();
            found.send(values).map_err(|_| Halt::Interrupted)?;
        }
        if task.limit == Some(count) { Err(Halt::Enough) } else { Ok(()) }
    });
    if matches!(end, Ok(()) | Err(Halt::Enough)) {
        take_over();
    }
    end
}

/// The race on one core.
pub fn take_turns(z3: &Backend, task: &Task, notes: &mut Notes, deliver: &mut Deliver) -> Finish {
    let mut stream = Stream::new(task.model, deliver);
    let mut turn = FIRST_TURN;
    loop {
        for (engine, backend) in [(Engine::Native, &NATIVE), (Engine::Z3, z3)] {
            let limited = Task { stop: task.stop.clone().after(Some(turn)), ..task.clone() };
            let end = backend.run(&limited, notes, &mut |values, nodes| {
                stream.offer(engine, values, nodes)?;
                if stream.is_full() { Err(Halt::Timeout) } else { Ok(()) }
            });
            match end {
                Err(Halt::Timeout | Halt::Interrupted) if task.stop.check().is_err() => {
                    return (Engine::Auto, task.stop.check());
                }
                Err(Halt::Timeout) if stream.is_full() => {
                    return stream.run_alone(engine, backend, task, notes);
                }
                Err(Halt::Timeout) => {}
                Err(Halt::GaveUp(_) | Halt::Crashed(_)) => {
                    return stream.run_alone(Engine::Native, &NATIVE, task, notes);
                }
                end => return (engine, end),
            }
        }
        turn = turn.saturating_mul(2);
    }
}
