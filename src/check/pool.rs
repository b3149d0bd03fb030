//! The parts of the space that are still to be compared, which all threads work on.

use std::ops::ControlFlow;
use std::sync::{Condvar, Mutex};
use std::time::Duration;

use super::comparable::NamedEngine;
use super::referee::RawFinding;
use crate::engine::CubeClaim;
use crate::model::Cube;
use crate::support::stop::Halt;
use crate::support::threads::lock;
use crate::tuning::IDLE_WAIT;

/// Why the comparison ended early.
pub enum Stopped {
    Faults(Vec<RawFinding>),
    Halted(NamedEngine, Halt),
    /// The caller has seen enough.
    Enough,
}

/// Solutions on which all engines agree.
pub struct Confirmed<'a> {
    /// The index of the cube that they lie in, among those that were given, and whether that is now done.
    pub root: usize,
    pub is_root_done: bool,
    pub solutions: &'a [Vec<i64>],
    /// An estimate of the part of that cube that is confirmed with them.
    pub weight: f64,
}

pub type CubeListener<'a> = dyn FnMut(Confirmed) -> ControlFlow<()> + Send + 'a;

pub enum PoolWork {
    List(Cube),
    /// What meets the first so many conditions of a cube, and not all the others.
    Around(Cube, usize),
    Confirm(CubeClaim, ConfirmationState),
}

/// How far the confirmation of a claim has come.
#[derive(Clone, Copy)]
pub struct ConfirmationState {
    /// The index of the first solver that has not confirmed it, and whether that has accepted its solutions.
    pub solver: usize,
    pub is_accepted: bool,
    /// How long a solver may search before the claim is cut in two.
    pub patience: Duration,
}

/// Some work, with an estimate of its part of its root.
pub type WeightedWork = (PoolWork, f64);

/// What came of an item.
pub enum Done {
    /// These take its place. The last is to be worked on first.
    Replaced(Vec<WeightedWork>),
    Confirmed(CubeClaim, f64),
}

pub struct Pool<'a, 'l> {
    state: Mutex<State<'a, 'l>>,
    changed: Condvar,
}

/// Invariant: the confirmed claims, the stack and the items in hand cut the roots into disjoint parts.
struct State<'a, 'l> {
    /// Each with the index of its root.
    stack: Vec<(usize, WeightedWork)>,
    /// By root, its items on the stack or in hand.
    unfinished: Vec<usize>,
    in_hand: usize,
    stopped: Option<Stopped>,
    listener: &'a mut CubeListener<'l>,
}

impl<'a, 'l> Pool<'a, 'l> {
    pub fn new(roots: &[Cube], listener: &'a mut CubeListener<'l>) -> Self {
        let stack = roots.iter().map(|cube| (PoolWork::List(cube.clone()), 1.0)).enumerate().rev().collect();
        let state = State { stack, unfinished: vec![1; roots.len()], in_hand: 0, stopped: None, listener };
        Self { state: Mutex::new(state), changed: Condvar::new() }
    }

    /// Does one item after another, until none is left or some thread has stopped.
    pub fn serve(&self, mut work_on: impl FnMut(WeightedWork) -> Result<Done, Stopped>) {
        while let Some((root, item)) = self.next() {
            let done = work_on(item);
            let mut state = lock(&self.state);
            if let Err(stopped) = done.and_then(|done| state.take(root, done)) {
                state.stopped.get_or_insert(stopped);
            }
            state.in_hand -= 1;
            self.changed.notify_all();
        }
    }

    fn next(&self) -> Option<(usize, WeightedWork)> {
        let mut state = lock(&self.state);
        while state.stopped.is_none() {
            if let Some(next) = state.stack.pop() {
                state.in_hand += 1;
                return Some(next);
            }
            if state.in_hand == 0 {
                break;
            }
            state = self
                .changed
                .wait_timeout(state, IDLE_WAIT)
                .unwrap_or_else(|poisoned| poisoned.into_inner())
                .0;
        }
        None
    }

    pub fn stopped(self) -> Option<Stopped> {
        lock(&self.state).stopped.take()
    }
}

impl State<'_, '_> {
    fn take(&mut self, root: usize, done: Done) -> Result<(), Stopped> {
        self.unfinished[root] -= 1;
        match done {
            Done::Replaced(items) => {
                self.unfinished[root] += items.len();
                self.stack.extend(items.into_iter().map(|item| (root, item)));
                Ok(())
            }
            Done::Confirmed(CubeClaim { solutions, .. }, weight) => {
                let is_root_done = self.unfinished[root] == 0;
                match (self.listener)(Confirmed { root, is_root_done, solutions: &solutions, weight }) {
                    ControlFlow::Continue(()) => Ok(()),
                    ControlFlow::Break(()) => Err(Stopped::Enough),
                }
            }
        }
    }
}
