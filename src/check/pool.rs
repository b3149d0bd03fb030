//! Runs numbered jobs on several threads, and hands their results back on the calling one.

use std::collections::BTreeMap;
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

/// Runs `work` on 0, 1, … until it returns `None` or `take` breaks. Results are taken in that order,
/// except that none waits much longer than `patience` for a slower one before it.
pub fn run<T: Send>(
    threads: usize,
    patience: Duration,
    work: impl Fn(u64) -> Option<T> + Sync,
    mut take: impl FnMut(T) -> ControlFlow<()>,
) {
    if threads <= 1 {
        _ = (0..).map_while(work).try_for_each(take);
        return;
    }
    let next = AtomicU64::new(0);
    let (sender, results) = mpsc::channel();
    std::thread::scope(|scope| {
        let worker = |sender: mpsc::Sender<(u64, T)>| {
            let numbers = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
            _ = numbers
                .map_while(|number| Some((number, work(number)?)))
                .try_for_each(|result| sender.send(result));
        };
        let spawn = |sender| {
            std::thread::Builder::new()
                .stack_size(crate::STACK_BYTES)
                .spawn_scoped(scope, move || worker(sender))
        };
        // If the system grants no thread at all, this one does the work.
        if (0..threads).map_while(|_| spawn(sender.clone()).ok()).count() == 0 {
            worker(sender.clone());
        }
        drop(sender);
        let (mut waiting, mut expected, mut held_since) = (BTreeMap::new(), 0, std::time::Instant::now());
        loop {
            let received = results.recv_timeout(Duration::from_millis(100));
            let is_over = matches!(received, Err(RecvTimeoutError::Disconnected));
            if waiting.is_empty() {
                held_since = std::time::Instant::now();
            }
            waiting.extend(received);
            let is_overdue = is_over || held_since.elapsed() > patience;
            while let Some(entry) =
                waiting.first_entry().filter(|entry| is_overdue || *entry.key() <= expected)
            {
                expected = expected.max(entry.key() + 1);
                if take(entry.remove()).is_break() {
                    return drop(results);
                }
            }
            if is_over {
                return;
            }
        }
    });
}
