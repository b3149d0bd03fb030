//! `--engine auto`: the native solver against Z3. Both feed one stream of solutions, without repeats,
//! and with an objective each must beat the best solution of either.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, SyncSender};
use std::time::Duration;

use super::passed_on::PassedOn;
use super::sprint::{self, NATIVE};
use super::{Backend, Engine, Notes, Task};
use crate::native::{Sink, Statistics};
use crate::smt::expansion;
use crate::stop::Halt;

/// Z3 waits once this many of its solutions have yet to be passed on.
const BACKLOG: usize = 1024;
/// On one core the engines take turns, each twice as long as the last.
const FIRST_TURN: Duration = Duration::from_millis(200);
/// With only two cores, Z3 waits this many times as long where a sprint needs the second.
const SPRINT_HEAD_STARTS: u32 = 30;

/// Takes the engine that found a solution, its values, and the native solver's nodes so far.
pub type Deliver<'a> = dyn FnMut(Engine, &[i64], u64) -> Result<(), Halt> + 'a;

/// The engine that had the last word, and how it ended.
pub type Finish = (Engine, Result<(), Halt>);

/// Passes on only what has not been passed on before: a new solution, or a better score.
struct Stream<'a, 'b> {
    deliver: &'a mut Deliver<'b>,
    passed_on: PassedOn<'a>,
    /// How many more solutions native has offered than Z3.
    native_lead: i64,
    /// The engine whose solution made the consumer stop, and why it did.
    ended_by: Option<(Engine, Halt)>,
}

impl<'a, 'b> Stream<'a, 'b> {
    fn new(task: &Task<'a>, deliver: &'a mut Deliver<'b>) -> Self {
        Self { deliver, passed_on: PassedOn::new(task), native_lead: 0, ended_by: None }
    }

    fn offer(&mut self, engine: Engine, values: &[i64], nodes: u64) -> Result<(), Halt> {
        let is_new = self.passed_on.admits(values);
        self.native_lead += if engine == Engine::Native { 1 } else { -1 };
        if is_new && let Err(halt) = (self.deliver)(engine, values, nodes) {
            self.ended_by = Some((engine, halt.clone()));
            return Err(halt);
        }
        Ok(())
    }

    fn run_alone(&mut self, engine: Engine, backend: &Backend, task: &Task, notes: &mut Notes) -> Finish {
        (engine, backend.run(task, notes, &mut |values: &[i64], nodes| self.offer(engine, values, nodes)))
    }
}

/// The native solver's sink, which also passes on what Z3 has found.
struct Host<'s, 'a, 'b> {
    stream: &'s mut Stream<'a, 'b>,
    from_z3: &'s Receiver<Vec<i64>>,
    stop_z3: &'s AtomicBool,
    /// The engine that goes on alone, once the stream can remember no more.
    survivor: Option<Engine>,
}

impl Host<'_, '_, '_> {
    /// Fails if Z3 is to go on alone.
    fn catch_up(&mut self, nodes: u64) -> Result<(), Halt> {
        while !self.stream.passed_on.is_full()
            && let Ok(values) = self.from_z3.try_recv()
        {
            self.stream.offer(Engine::Z3, &values, nodes)?;
        }
        if self.survivor.is_some() || !self.stream.passed_on.is_full() {
            return Ok(());
        }
        if self.stream.native_lead < 0 {
            self.survivor = Some(Engine::Z3);
            return Err(Halt::Interrupted);
        }
        self.survivor = Some(Engine::Native);
        self.stop_z3.store(true, Ordering::Relaxed);
        Ok(())
    }
}

impl Sink for Host<'_, '_, '_> {
    fn take(&mut self, values: &[i64], nodes: u64) -> Result<(), Halt> {
        self.catch_up(nodes)?;
        self.stream.offer(Engine::Native, values, nodes)
    }

    fn between_turns(&mut self, work: &Statistics) -> Result<(), Halt> {
        self.catch_up(work.nodes)
    }
}

/// The native solver runs on the calling thread, and Z3 on another. An engine that fails drops out.
pub fn race(z3: &Backend, task: &Task, notes: &mut Notes, deliver: &mut Deliver) -> Finish {
    let task = &task.sharing_bounds();
    let mut stream = Stream::new(task, deliver);
    let (stop_native, stop_z3) = (Arc::new(AtomicBool::new(false)), Arc::new(AtomicBool::new(false)));
    let (native_task, z3_task) = (task.stopping_on(&stop_native), task.stopping_on(&stop_z3));
    let (to_host, from_z3) = mpsc::sync_channel(BACKLOG);
    let (cancel_start, start) = mpsc::channel::<()>();
    let (native_end, z3_end, survivor) = std::thread::scope(|scope| {
        let (z3_task, stop_native) = (&z3_task, &*stop_native);
        let rival = crate::threads::builder()
            .spawn_scoped(scope, move || run_rival(z3, z3_task, &start, &to_host, stop_native));
        let mut host = Host { stream: &mut stream, from_z3: &from_z3, stop_z3: &stop_z3, survivor: None };
        let native_end = sprint::run(&native_task, notes, &mut host);
        let survivor = host.survivor;

        let is_z3_needed =
            native_end.is_err() && stream.ended_by.is_none() && survivor != Some(Engine::Native);
        if is_z3_needed {
            let nodes = notes.statistics.map_or(0, |work| work.nodes);
            for values in &from_z3 {
                if stream.offer(Engine::Z3, &values, nodes).is_err() {
                    break;
                }
            }
        }
        stop_z3.store(true, Ordering::Relaxed);
        drop((cancel_start, from_z3));
        let z3_end = rival.ok().and_then(|rival| rival.join().ok()).filter(|_| is_z3_needed);
        (native_end, z3_end, survivor)
    });
    // Native may have proved that nothing beats a solution which was still on its way.
    if let Some(best) = task.native.incumbent.as_ref().and_then(|incumbent| incumbent.best())
        && stream.ended_by.is_none()
    {
        _ = stream.offer(Engine::Z3, &best, 0);
    }
    if let Some((engine, halt)) = stream.ended_by.take() {
        return (engine, Err(halt));
    }
    match z3_end {
        None => (Engine::Native, native_end),
        Some(Ok(())) => (Engine::Z3, Ok(())),
        Some(_) if task.stop.check_time().is_err() => (Engine::Auto, task.stop.check_time()),
        Some(z3_end) if survivor == Some(Engine::Z3) => (Engine::Z3, z3_end),
        Some(_) => (Engine::Auto, native_end),
    }
}

/// Runs Z3 once the head start is over, unless `start` is closed first. Stops the native solver if Z3 finishes.
fn run_rival(
    z3: &Backend,
    task: &Task,
    start: &Receiver<()>,
    to_host: &SyncSender<Vec<i64>>,
    stop_native: &AtomicBool,
) -> Result<(), Halt> {
    let mut head_start = task.native.tuning.head_start;
    if sprint::suits(task) && std::thread::available_parallelism().is_ok_and(|cores| cores.get() <= 2) {
        head_start *= SPRINT_HEAD_STARTS;
    }
    // An encoding that is far larger than its model waits longer, since it is dear and the native solver may not need it.
    head_start += Duration::from_micros(expansion(task.model));
    if start.recv_timeout(head_start) != Err(RecvTimeoutError::Timeout) {
        return Err(Halt::Interrupted);
    }
    let mut count = 0;
    let end = z3.run(task, &mut Notes::default(), &mut |values: &[i64], _| {
        to_host.send(values.to_vec()).map_err(|_| Halt::Interrupted)?;
        count += 1;
        if task.limit == Some(count) { Err(Halt::Enough) } else { Ok(()) }
    });
    if matches!(end, Ok(()) | Err(Halt::Enough)) {
        stop_native.store(true, Ordering::Relaxed);
    }
    end
}

/// The race on one core. Each turn starts afresh, but for the best solution so far.
pub fn take_turns(z3: &Backend, task: &Task, notes: &mut Notes, deliver: &mut Deliver) -> Finish {
    let task = &task.sharing_bounds();
    let mut stream = Stream::new(task, deliver);
    let runners = [(Engine::Native, &NATIVE), (Engine::Z3, z3)];
    let mut length = FIRST_TURN;
    loop {
        for (place, (engine, backend)) in runners.into_iter().enumerate() {
            let turn = Task { stop: task.stop.clone().after(Some(length)), ..task.clone() };
            let end = backend.run(&turn, notes, &mut |values: &[i64], nodes| {
                stream.offer(engine, values, nodes)?;
                if stream.passed_on.is_full() { Err(Halt::Timeout) } else { Ok(()) }
            });
            match end {
                Ok(()) | Err(Halt::Enough | Halt::NodeLimit) => return (engine, end),
                Err(_) if task.stop.check_time().is_err() => return (Engine::Auto, task.stop.check_time()),
                Err(Halt::Timeout) if stream.passed_on.is_full() => {
                    return stream.run_alone(engine, backend, task, notes);
                }
                Err(Halt::Timeout) => {}
                Err(_) => return stream.run_alone(runners[1 - place].0, runners[1 - place].1, task, notes),
            }
        }
        length = length.saturating_mul(2);
    }
}
