//! Edge finding (Carlier and Pinson, 1989): a task that must come after several others starts no sooner than those
//! can end. It is also applied with time running backwards.

use std::cmp::Reverse;

use super::MachineTask;
use crate::model::Interval;
use crate::native::store::{Atom, Edge, OrConflict, Overload, Store, TraceStep};

/// The time within which a task that takes place must lie.
#[derive(Clone, Copy)]
struct Window {
    task: MachineTask,
    /// The task's, among those of the machine.
    index: usize,
    is_backwards: bool,
    release: i64,
    deadline: i64,
}

impl Window {
    fn new(store: &Store, index: usize, task: MachineTask, is_backwards: bool) -> Self {
        let (first, last) = store.bounds(task.start);
        let end = last + task.duration;
        let (release, deadline) = if is_backwards { (-end, -first) } else { (first, end) };
        Self { task, index, is_backwards, release, deadline }
    }

    fn starts_from(&self, time: i64) -> Atom {
        let MachineTask { start, duration, .. } = self.task;
        if self.is_backwards { start.at_most(-time - duration) } else { start.at_least(time) }
    }

    fn ends_by(&self, time: i64) -> Atom {
        !self.starts_from(time - self.task.duration + 1)
    }

    /// The first and the last moment from `release` up to `end`, with time running forwards.
    fn moments(&self, release: i64, end: i64) -> Interval {
        if self.is_backwards { (-end, -release - 1) } else { (release, end - 1) }
    }
}

/// The tasks of a set that start from `release` on cannot all be done before `end`.
#[derive(Clone, Copy)]
struct Block {
    release: i64,
    end: i64,
}

/// The block that ends last. The releases must fall.
fn latest_block<'a>(windows: impl Iterator<Item = &'a Window>) -> Block {
    let mut latest = Block { release: i64::MIN, end: i64::MIN };
    let mut work = 0;
    for window in windows {
        work += window.task.duration;
        if window.release + work > latest.end {
            latest = Block { release: window.release, end: window.release + work };
        }
    }
    latest
}

pub fn narrow(tasks: &[MachineTask], machine: u32, store: &mut Store) -> OrConflict {
    for is_backwards in [false, true] {
        let present =
            tasks.iter().enumerate().filter(|(_, task)| task.presence.is_none_or(|atom| store.entails(atom)));
        let mut windows: Vec<Window> =
            present.map(|(index, &task)| Window::new(store, index, task, is_backwards)).collect();
        windows.sort_by_key(|window| Reverse(window.release));
        find_edges(&windows, machine, store)?;
    }
    Ok(())
}

/// The releases must fall.
fn find_edges(windows: &[Window], machine: u32, store: &mut Store) -> OrConflict {
    store.effort += (windows.len() * windows.len()) as u64;
    for deadline in windows.iter().map(|window| window.deadline) {
        let due = || windows.iter().filter(|window| window.deadline <= deadline);
        let block = latest_block(due());
        // Of the due tasks that have been passed, and so start no sooner than the one in hand.
        let mut work = 0;
        for own in windows {
            if own.deadline <= deadline {
                work += own.task.duration;
                continue;
            }
            let later = Block { release: own.release, end: own.release + work };
            let crowded = if block.release <= own.release { block } else { later };
            if own.release >= block.end || crowded.end + own.task.duration <= deadline {
                continue;
            }
            // release + Σ durations + x's duration > deadline ⇒ x starts after each task that must end by then. [count]
            let last = crowded.end + own.task.duration - 1;
            let mut atoms = vec![own.starts_from(crowded.release)];
            for other in due().take_while(|other| other.release >= crowded.release) {
                let release = if other.release >= block.release { block.release } else { crowded.release };
                atoms.extend([other.starts_from(release), other.ends_by(last)]);
                atoms.extend(other.task.presence);
            }
            atoms.extend(own.task.presence);
            store.effort += 2 * atoms.len() as u64;
            let claim = own.starts_from(block.end);
            let step = store.note(|| {
                let in_block = due().take_while(|other| other.release >= block.release);
                let edge = Edge {
                    task: own.index,
                    is_late: !own.ends_by(last),
                    window: own.moments(crowded.release, last),
                    pushed: in_block.map(|other| (other.index, other.ends_by(block.end - 1))).collect(),
                };
                let clause = atoms.iter().map(|&atom| !atom).chain([claim]).collect();
                let window = own.moments(block.release, block.end - 1);
                TraceStep::Overload(Box::new(Overload { machine, clause, window, edge: Some(edge) }))
            });
            store.argue(step);
            let reason = store.listed(atoms);
            store.impose(claim, reason)?;
        }
    }
    Ok(())
}
