//! Threads with room for any model, and a pool that hands its results back in order.

use std::collections::BTreeMap;
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

/// Ample for the deepest nesting allowed.
const STACK_BYTES: usize = 16 << 20;

/// For a thread that works on a model.
pub fn builder() -> std::thread::Builder {
    std::thread::Builder::new().stack_size(STACK_BYTES)
}

/// As many of the `wanted` threads as leave three quarters of `ulimit -v` to other things than their stacks.
pub fn allowed(wanted: usize) -> usize {
    let most = crate::support::memory::address_space_bytes()
        .map_or(u64::MAX, |bytes| bytes / 4 / STACK_BYTES as u64);
    wanted.min(usize::try_from(most).unwrap_or(usize::MAX)).max(1)
}

/// For a thread that only waits and passes things on. Under `ulimit -v`, even a stack that is never touched counts.
pub fn small() -> std::thread::Builder {
    std::thread::Builder::new().stack_size(128 << 10)
}

/// A panic elsewhere is reported where it happened, so a poisoned lock is taken like any other.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Runs `work` on the calling thread, and on as many more as the system grants, up to `threads` in all.
pub fn on_each(threads: usize, work: impl Fn() + Sync) {
    std::thread::scope(|scope| {
        for _ in 1..allowed(threads) {
            _ = builder().spawn_scoped(scope, &work);
        }
        work();
    });
}

/// Runs `work` on each of `0..count`, on one thread for each of the `states`, the calling one included.
/// That one also takes the results, strictly in order, until `take` fails.
pub fn map_in_order<S: Send, T: Send, E>(
    states: &mut [S],
    count: usize,
    work: impl Fn(&mut S, usize) -> T + Sync,
    mut take: impl FnMut(T) -> Result<(), E>,
) -> Result<(), E> {
    // So many results may wait, which bounds their memory.
    let ahead = states.len();
    let next = AtomicUsize::new(0);
    let do_next = |state: &mut S| {
        let number = next.fetch_add(1, Ordering::Relaxed);
        (number < count).then(|| (number, work(state, number)))
    };
    let helpers = allowed(states.len().min(count)) - 1;
    let (own, others) = states.split_first_mut().expect("the calling thread has a state");
    std::thread::scope(|scope| {
        let (sender, results) = mpsc::sync_channel(ahead);
        for state in &mut others[..helpers] {
            let sender = sender.clone();
            _ = builder().spawn_scoped(scope, move || {
                while let Some(result) = do_next(state) {
                    if sender.send(result).is_err() {
                        return;
                    }
                }
            });
        }
        drop(sender);
        let mut waiting = BTreeMap::new();
        for expected in 0..count {
            while !waiting.contains_key(&expected) {
                let mut result = results.try_recv().ok();
                if result.is_none() && waiting.len() < ahead {
                    result = do_next(own);
                }
                let (number, result) =
                    result.or_else(|| results.recv().ok()).expect("no helper has panicked");
                waiting.insert(number, result);
            }
            take(waiting.remove(&expected).expect("it has arrived"))?;
        }
        Ok(())
    })
}

/// Runs `work` on 0, 1, … until it returns `None` or `take` breaks. Results are taken on the calling thread
/// in that order, except that none waits much longer than `patience` for a slower one before it.
pub fn run_numbered<T: Send>(
    threads: usize,
    patience: Duration,
    work: impl Fn(u64) -> Option<T> + Sync,
    take: impl FnMut(T) -> ControlFlow<()>,
) {
    if threads <= 1 {
        _ = (0..).map_while(work).try_for_each(take);
        return;
    }
    let next = AtomicU64::new(0);
    let worker = |sender: Sender<(u64, T)>| {
        loop {
            let number = next.fetch_add(1, Ordering::Relaxed);
            let Some(result) = work(number) else { return };
            if sender.send((number, result)).is_err() {
                return;
            }
        }
    };
    let (sender, results) = mpsc::channel();
    std::thread::scope(|scope| {
        let mut started = 0;
        for _ in 0..allowed(threads) {
            let sender = sender.clone();
            started += usize::from(builder().spawn_scoped(scope, move || worker(sender)).is_ok());
        }
        // If the system grants no thread at all, this one does the work.
        if started == 0 {
            worker(sender.clone());
        }
        drop(sender);
        take_in_order(results, patience, take);
    });
}

fn take_in_order<T>(
    results: Receiver<(u64, T)>,
    patience: Duration,
    mut take: impl FnMut(T) -> ControlFlow<()>,
) {
    let mut waiting = BTreeMap::new();
    let mut expected = 0;
    let mut held_since = Instant::now();
    loop {
        let received = results.recv_timeout(Duration::from_millis(100));
        let is_over = matches!(received, Err(RecvTimeoutError::Disconnected));
        if waiting.is_empty() {
            held_since = Instant::now();
        }
        waiting.extend(received);
        let is_overdue = is_over || held_since.elapsed() > patience;
        while let Some(entry) = waiting.first_entry().filter(|entry| is_overdue || *entry.key() <= expected) {
            expected = expected.max(entry.key() + 1);
            if take(entry.remove()).is_break() {
                return;
            }
        }
        if is_over {
            return;
        }
    }
}
