//! Gives workers turns on a bounded number of threads, by stride scheduling (Waldspurger and Weihl, 1995).
//!
//! Each worker has a *pass*: its effort so far, each part divided by the share that it then had. A free thread
//! gives a turn to the worker with the least pass. On one thread nothing depends on the clock.

#[cfg(test)]
mod tests;

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Condvar, Mutex, MutexGuard};
use std::thread::Scope;

use crate::support::stop::Halt;
use crate::support::threads::{self, lock};
use crate::tuning::{IDLE_WAIT, LONGEST_TURN, TURNS, Tuning};

pub trait Worker: Send {
    /// How much time it deserves, relative to the others. At 0 it has nothing to do for now.
    fn share(&mut self) -> f64;

    /// Works for a moment, usually well under a millisecond. Returns its effort, and what should come next.
    fn step(&mut self) -> Result<(u64, Next), Halt>;

    /// Its turn has ended. Only a worker that runs elsewhere need care.
    fn pause(&mut self) {}
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Next {
    GoOn,
    /// Who can work has changed, so the turn ends.
    Yield,
    /// It can be of no more use, and the others go on.
    Retire,
    /// The whole task is done.
    Finish,
}

/// Runs the workers on up to `jobs` threads until one finishes or fails, and returns the index of that one.
/// The calling thread is among the threads, and calls `deliver` between its steps. `is_over` is set at the end, so
/// that a long step can watch it. The workers must not all retire.
pub fn run(
    workers: Vec<&mut (dyn Worker + '_)>,
    jobs: usize,
    tuning: &Tuning,
    is_over: &AtomicBool,
    deliver: &mut dyn FnMut() -> Result<(), Halt>,
) -> Result<usize, Halt> {
    let queued_workers =
        workers.into_iter().map(|worker| QueuedWorker { worker: Some(worker), pass: 0.0, share: 0.0 });
    let queue = RunQueue {
        queued_workers: queued_workers.collect(),
        pass: 0.0,
        effort: 0,
        threads: 1,
        idle: 0,
        end: None,
    };
    let scheduler = Scheduler { queue: Mutex::new(queue), changed: Condvar::new(), jobs, tuning, is_over };
    is_over.store(false, Ordering::Relaxed);
    std::thread::scope(|scope| scheduler.serve(scope, deliver));
    lock(&scheduler.queue).end.take().expect("threads leave only at the end")
}

struct QueuedWorker<'w, 'a> {
    /// `None` during its turn, and once it has retired.
    worker: Option<&'w mut (dyn Worker + 'a)>,
    pass: f64,
    share: f64,
}

struct RunQueue<'w, 'a> {
    queued_workers: Vec<QueuedWorker<'w, 'a>>,
    /// That of the latest turn. A worker that has had nothing to do goes on from here, and so saves up no time.
    pass: f64,
    effort: u64,
    threads: usize,
    idle: usize,
    end: Option<Result<usize, Halt>>,
}

impl RunQueue<'_, '_> {
    /// The indices of the workers that want a turn, the most deserving last.
    fn waiting(&mut self, step_effort: u64) -> Vec<usize> {
        let mut indices = Vec::new();
        for (index, queued) in self.queued_workers.iter_mut().enumerate().rev() {
            let Some(worker) = &mut queued.worker else { continue };
            let was_idle = queued.share == 0.0;
            queued.share = worker.share();
            if was_idle && queued.share > 0.0 {
                // As if it had just had a step, so that a small share does not get a turn in every short run.
                queued.pass = queued.pass.max(self.pass + step_effort as f64 / queued.share);
            }
            if queued.share > 0.0 {
                indices.push(index);
            }
        }
        indices.sort_by(|&a, &b| self.queued_workers[b].pass.total_cmp(&self.queued_workers[a].pass));
        indices
    }

    /// Turns grow with the effort so far, so that switching costs little and shares are soon met.
    fn turn_length(&self, share: f64) -> u64 {
        let greatest = self.queued_workers.iter().map(|queued| queued.share).fold(share, f64::max);
        ((self.effort / TURNS).min(LONGEST_TURN) as f64 * share / greatest) as u64
    }
}

struct Scheduler<'w, 'a> {
    queue: Mutex<RunQueue<'w, 'a>>,
    changed: Condvar,
    jobs: usize,
    tuning: &'w Tuning,
    is_over: &'w AtomicBool,
}

/// Ends the run when a thread leaves, even by a panic.
struct EndOnDrop<'a>(&'a AtomicBool, &'a Condvar);

impl Drop for EndOnDrop<'_> {
    fn drop(&mut self) {
        self.0.store(true, Ordering::Relaxed);
        self.1.notify_all();
    }
}

impl<'w, 'a> Scheduler<'w, 'a> {
    fn is_over(&self) -> bool {
        self.is_over.load(Ordering::Relaxed)
    }

    fn serve<'s>(&'s self, scope: &'s Scope<'s, '_>, deliver: &mut dyn FnMut() -> Result<(), Halt>) {
        let _leaving = EndOnDrop(self.is_over, &self.changed);
        while !self.is_over() {
            if let Err(halt) = deliver().and_then(|()| self.give_turn(scope, deliver)) {
                self.end(Err(halt));
            }
        }
    }

    /// The first end stands: the later ones only follow from it.
    fn end(&self, end: Result<usize, Halt>) {
        lock(&self.queue).end.get_or_insert(end);
        self.is_over.store(true, Ordering::Relaxed);
    }

    fn give_turn<'s>(
        &'s self,
        scope: &'s Scope<'s, '_>,
        deliver: &mut dyn FnMut() -> Result<(), Halt>,
    ) -> Result<(), Halt> {
        let mut queue = lock(&self.queue);
        let mut waiting = queue.waiting(self.tuning.step_effort);
        let Some(index) = waiting.pop() else {
            self.wait(queue);
            return Ok(());
        };
        if !waiting.is_empty() && queue.idle == 0 && queue.threads < self.jobs {
            queue.threads += 1;
            self.add_thread(scope, queue.effort == 0);
        }
        let QueuedWorker { pass, share, .. } = queue.queued_workers[index];
        let worker = queue.queued_workers[index].worker.take().expect("it waits");
        let length = queue.turn_length(share);
        queue.pass = queue.pass.max(pass);
        drop(queue);

        let mut spent = 0;
        let mut next = Next::GoOn;
        while next == Next::GoOn && spent <= length && !self.is_over() {
            let effort;
            (effort, next) = worker.step()?;
            spent += effort.max(1);
            if next == Next::Finish {
                self.end(Ok(index));
                return Ok(());
            }
            deliver()?;
        }
        worker.pause();
        let mut queue = lock(&self.queue);
        queue.effort += spent;
        let (worker, share_left) = if next == Next::Retire { (None, 0.0) } else { (Some(worker), share) };
        queue.queued_workers[index] =
            QueuedWorker { worker, pass: pass + spent as f64 / share, share: share_left };
        self.changed.notify_all();
        Ok(())
    }

    /// Waits for the end of a turn. Not for long, since a worker may also become ready by the clock.
    fn wait(&self, mut queue: MutexGuard<RunQueue>) {
        queue.idle += 1;
        let (mut queue, _) = self.changed.wait_timeout(queue, IDLE_WAIT).unwrap_or_else(|e| e.into_inner());
        queue.idle -= 1;
    }

    /// If the system grants no thread, the others do its work.
    fn add_thread<'s>(&'s self, scope: &'s Scope<'s, '_>, is_first_turn: bool) {
        _ = threads::builder().spawn_scoped(scope, move || {
            if is_first_turn {
                let delay = self.tuning.second_thread_delay;
                drop(self.changed.wait_timeout_while(lock(&self.queue), delay, |_| !self.is_over()));
            }
            self.serve(scope, &mut || Ok(()));
        });
    }
}
